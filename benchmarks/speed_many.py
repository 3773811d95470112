"""Many series: two cores against one, what a handful pays, and memory when only the tables are kept."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import psutil
from nbclient import NotebookClient

import unmask

AIRLINE = unmask.Process(ma=[-0.4, *[0] * 10, -0.6, 0.24], diff=1, seasonal_diff=1, period=12)
MONTHS = pd.period_range("2010-01", periods=144, freq="M")
# No main guard. The first call is timed from cold, so it pays for loading kernels and starting workers.
PROGRAM = """
import json, sys, time, warnings
sys.path.insert(0, {folder!r})
import pandas as pd, unmask
from speed_many import fleet

warnings.simplefilter("ignore")
data, seconds = fleet({count}), []
for _ in range(2):
    start = time.perf_counter()
    table = unmask.detect_many(data).outliers
    seconds.append(time.perf_counter() - start)
print(json.dumps([seconds, int(pd.util.hash_pandas_object(table).sum())]))
"""


def fleet(count):
    """Monthly series of twelve years, each with one outlier."""
    rng = np.random.default_rng(0)
    planted = ([unmask.Outlier(int(time), "AO", 6)] for time in rng.integers(12, 132, count))
    return {key: pd.Series(AIRLINE.simulate(144, rng, one)[:, 0], MONTHS) for key, one in enumerate(planted)}


def in_script(program, environment):
    with tempfile.TemporaryDirectory() as folder:
        (script := Path(folder, "script.py")).write_text(program)
        return subprocess.run(
            [sys.executable, script], env=environment, check=True, capture_output=True
        ).stdout


def in_notebook(program, environment):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(program)])
    NotebookClient(notebook, timeout=None).execute(env=environment)
    return next(output.text for output in notebook.cells[0].outputs if output.get("name") == "stdout")


def two_cores_against_one(count, run):
    program = PROGRAM.format(folder=str(Path(__file__).resolve().parent), count=count)
    (one, first), (two, second) = (
        json.loads(run(program, os.environ | {"LOKY_MAX_CPU_COUNT": cores})) for cores in "12"
    )
    print(
        f"{count} series {run.__name__.replace('_', ' a ')}: two cores are {one[0] / two[0]:.2f} times as "
        f"fast as one in a first call and {one[1] / two[1]:.2f} in a second ({count / two[1]:.0f} series a "
        f"second against {count / one[1]:.0f}), with {'the same' if first == second else 'ANOTHER'} table"
    )


def memory(count, keep):
    """Print the resident memory of this process and its workers as the series go by."""
    data, process, readings = fleet(count), psutil.Process(), {}

    def read(stage, share):
        if (fifth := int(5 * share + 0.5)) not in readings:
            readings[fifth] = sum(each.memory_info().rss for each in [process, *process.children()]) / 1e6

    with unmask.watch(read), warnings.catch_warnings(action="ignore"):
        unmask.detect_many(data, model=unmask.ARIMA((0, 1, 1), (0, 1, 1)), keep=keep)
    early, late = readings[1], readings[5]
    print(
        f"{count:,} series, keep={keep!r}: {early:.0f} MB after a tenth and {late:.0f} MB after nine tenths, "
        f"or {1000 * (late - early) / (0.8 * count):.1f} kB a series"
    )


def main(series=500, for_memory=20_000):
    unmask.detect(fleet(1)[0])  # so that nobody compiles
    for count, run in [(series, in_script), (series, in_notebook), (5, in_script)]:
        two_cores_against_one(count, run)
    memory(for_memory, "tables")
    memory(for_memory // 5, "results")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=500)
    parser.add_argument("--for-memory", type=int, default=20_000)
    main(**vars(parser.parse_args()))
