"""The worker processes and the BLAS threads under `detect_many` and studies."""

import subprocess
import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import unmask
from unmask._cores import available_cores

pytestmark = pytest.mark.filterwarnings("ignore:.*series have doubts")

SCRIPT = """
import os, pathlib, signal, sys, threading, time
from unmask import _cores
from unmask._parallel import run_tasks

HOME, UNSENDABLE, SEEN = os.getpid(), threading.Lock(), pathlib.Path("seen")

def square(number):
    time.sleep(0.02 if os.getpid() == HOME and not SEEN.exists() else 0)
    if os.getpid() != HOME:
        SEEN.touch()
        if sys.argv[1] == "dies":
            os.kill(os.getpid(), signal.SIGKILL)
    return number**2, os.getpid()

assert {pid for _, pid in run_tasks(square, range(5))} == {HOME} and "joblib" not in sys.modules
squares, pids = zip(*run_tasks(square, range(3000)))
assert squares == tuple(number**2 for number in range(3000))
assert run_tasks(lambda item: item[0], [(number, UNSENDABLE) for number in range(300)]) == list(range(300))
_cores._pool(1).submit(int).result()  # A pool is left at the exit, and these modules are torn down by force.
sys.kept = _cores, sys.modules["multiprocessing"]
print(SEEN.exists(), len(set(pids)) > 1)
"""


@pytest.mark.skipif(available_cores() < 2, reason="takes two cores")
@pytest.mark.parametrize(("worker", "printed"), [("lives", "True True\n"), ("dies", "True False\n")])
def test_workers_join_a_long_job_in_a_script_with_no_main_guard(tmp_path, worker, printed):
    (tmp_path / "script.py").write_text(SCRIPT)
    ended = subprocess.run(
        [sys.executable, "script.py", worker], cwd=tmp_path, capture_output=True, text=True
    )
    assert ended.stdout == printed and "weakref_cb" not in ended.stderr, ended.stderr


def counts():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_blas_has_one_thread_during_a_call_and_its_own_number_after():
    during = set()
    with threadpool_limits(2):
        before = counts()
        with unmask.watch(lambda stage, share: during.update(counts())):
            unmask.detect([0.1, 5.0, 0.3], unmask.Process())
        unmask.detect_many(dict.fromkeys(range(8), np.arange(30.0) % 7), model=unmask.Process(cov=50))
        assert during == {1}
        assert counts() == before


def test_other_threads_may_set_blas_limits_during_and_after_our_calls():
    # In a process of its own, since the limit that these tests run under belongs to the main thread.
    program = """
from concurrent.futures import ThreadPoolExecutor
from threadpoolctl import threadpool_info, threadpool_limits
import unmask
from unmask._blas import one_blas_thread

counts = lambda: {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}
with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
    first.submit(threadpool_limits, 2).result()
    blocks = {first: one_blas_thread(), second: one_blas_thread()}
    for step in (lambda block: block.__enter__(), lambda block: block.__exit__(None, None, None)):
        for thread, block in blocks.items():  # the first in is also the first out
            thread.submit(step, block).result()
        print(counts())
    unmask.detect([0.1, 5.0, 0.3], unmask.Process())
    second.submit(threadpool_limits, 1).result()
    print(counts())
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert ended.stdout.split() == ["{1}", "{2}", "{1}"], ended.stderr
