"""The worker processes and the BLAS threads under `detect_many` and studies."""

import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import unmask
from unmask._cores import available_cores
from unmask._parallel import run_tasks
from unmask.progress import checkpoint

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


@pytest.mark.slow
@pytest.mark.skipif(available_cores() < 2, reason="takes two cores")
@pytest.mark.parametrize(("worker", "printed"), [("lives", "True True\n"), ("dies", "True False\n")])
def test_workers_join_a_long_job_in_a_script_with_no_main_guard(tmp_path, worker, printed):
    (tmp_path / "script.py").write_text(SCRIPT)
    ended = subprocess.run(
        [sys.executable, "script.py", worker], cwd=tmp_path, capture_output=True, text=True
    )
    assert ended.stdout == printed and "weakref_cb" not in ended.stderr, ended.stderr


@pytest.mark.parametrize("executor", [lambda: None, lambda: ThreadPoolExecutor(1)])
def test_work_in_this_process_stops_with_its_caller(executor):
    begun, ended = threading.Event(), threading.Event()

    def endless(item):
        try:
            for _ in range(6000):
                begun.set()
                checkpoint("Searching")
                time.sleep(0.01)
        finally:
            ended.set()

    def interrupt(stage, share):
        if begun.is_set():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), unmask.watch(interrupt):
        run_tasks(endless, [0], executor())
    assert ended.wait(20)


LONG_TASKS = """
import os, time
from unmask._parallel import run_tasks

HOME = os.getpid()

def task(number):
    if os.getpid() != HOME:
        print(os.getpid(), flush=True)
        time.sleep(120)
    time.sleep(0.02)

try:
    run_tasks(task, range(5000))
except KeyboardInterrupt:
    input()  # as a notebook does, this process lives on
"""


@pytest.mark.slow
@pytest.mark.skipif(available_cores() < 2, reason="takes two cores")
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_busy_worker_ends_with_the_call(ending):
    program = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler){LONG_TASKS}"
    with subprocess.Popen(
        [sys.executable, "-c", program], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as run:
        try:
            worker = psutil.Process(int(run.stdout.readline()))
            run.send_signal(ending)
            for _ in range(300):
                if ended := _has_ended(worker):
                    break
                time.sleep(0.1)
            assert ended and (run.poll() is None) == (ending == signal.SIGINT)
        finally:
            run.kill()


def _has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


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
