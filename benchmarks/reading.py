"""Reading files: a million rows beside pandas, and the refusal of input past a limit, under a memory cap.

The second part needs Linux.
"""

import gzip
import io
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import unmask
from timing import cpu_seconds
from unmask import limits

ROWS = 1_000_000
CAP_BYTES = 2**31
PROGRAM = """
import resource, sys, time, unmask
unmask.read(b"t,x\\n1,2\\n2,3")
resource.setrlimit(resource.RLIMIT_DATA, (int(sys.argv[2]),) * 2)
start = time.process_time()
try:
    outcome = f"read {len(unmask.read(sys.argv[1])):,} rows"
except unmask.InputError:
    outcome = "refused"
seconds = time.process_time() - start
print(seconds, int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) // 1024, outcome)
"""


def tables():
    """For each name, a file's content and what pandas must be told to get the same table from it."""
    times = pd.date_range("2020", periods=ROWS, freq="min", name="time")
    frame = pd.DataFrame(np.random.default_rng(0).normal(100, 10, (ROWS, 5)), times, list("abcde")).round(4)
    dated = {"index_col": 0, "parse_dates": True}
    german = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"}
    yield "ISO times, one column", frame[["a"]].to_csv(), dated
    yield "ISO times, five columns", frame.to_csv(), dated
    yield "day first, decimal commas", frame[["a"]].to_csv(**german), dated | german
    yield "no times, one column", frame[["a"]].to_csv(index=False), {}
    yield "no times, five columns", frame.to_csv(index=False), {}
    yield "numbered rows, one column", frame[["a"]].reset_index(drop=True).to_csv(), {"index_col": 0}


def beside_pandas():
    for name, text, told in tables():
        content = text.encode()

        def by_pandas(content=content, told=told):
            return pd.read_csv(io.BytesIO(content), **told)

        pd.testing.assert_frame_equal(unmask.read(content), by_pandas(), check_index_type=False)
        ours, theirs = cpu_seconds(partial(unmask.read, content)), cpu_seconds(by_pandas)
        print(f"{name}: {ours / theirs:.2f} times pandas' {theirs:.2f} s")


def in_a_process(path, opener, block, count, cap):
    with opener(path, "wb") as file:
        for _ in range(count):
            file.write(block)
    command = [sys.executable, "-c", PROGRAM, path, str(cap)]
    seconds, megabytes, outcome = subprocess.check_output(command, text=True).split(maxsplit=2)
    return float(seconds), f"{outcome.strip()}, with a peak of {megabytes} MB"


def past_the_limits():
    rows, packed = b"1.5\n2.5\n" * (ROWS // 2), partial(gzip.open, compresslevel=1)
    at_limit = limits.MAX_LENGTH // ROWS
    cases = {
        "five times the rows": (open, rows, 5 * at_limit),
        "the same, gzipped": (packed, rows, 5 * at_limit),
        "one line of 100 million cells": (open, b"1," * ROWS, 100),
        "3 GB on one line, gzipped": (packed, b"1" * ROWS, 3000),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data"
        baseline, outcome = in_a_process(path, open, rows, at_limit, -1)
        print(f"at the limit, with no cap: {outcome}, in {baseline:.1f} s")
        for name, case in cases.items():
            seconds, outcome = in_a_process(path, *case, CAP_BYTES)
            print(f"{name}: {outcome}, in {seconds / baseline:.2f} times that")


def main():
    beside_pandas()
    past_the_limits()


if __name__ == "__main__":
    main()
