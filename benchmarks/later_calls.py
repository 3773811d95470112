"""How `detect` and the calls that follow it grow with ten times the length, outliers, gaps and variables."""

import argparse
import pickle
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import unmask
from timing import peak_megabytes

NEW_ROWS = 5


def with_spikes(values, count, size):
    values[np.linspace(0, len(values), count + 2).astype(int)[1:-1]] += size
    return values


def noise(n):
    return unmask.Process(ar=[0.6]).simulate(n + NEW_ROWS, seed=1)[:, 0]


def daily(n):
    """A week, a year, and two holidays."""
    days = pd.date_range("1990-01-01", periods=n + NEW_ROWS)
    holidays = ((days.month == 12) & (days.day == 25)) | (days.day_of_year == 1)
    level = (
        100 + 5 * np.sin(2 * np.pi * days.day_of_year / 365.25) - 12 * (days.day_of_week > 4) - 15 * holidays
    )
    return pd.Series(with_spikes(noise(n), 5, 10) + level, days)


def hourly(n):
    """A daily cycle, and a step at weekends."""
    hours = pd.date_range("2010-01-01", periods=n + NEW_ROWS, freq="h")
    level = 100 + 10 * np.sin(2 * np.pi * hours.hour / 24) - 20 * (hours.day_of_week > 4)
    return pd.Series(with_spikes(noise(n), 5, 10) + level, hours)


def outliers(count):
    return pd.Series(with_spikes(noise(20_000), count, 10))


def gaps(count):
    values = with_spikes(noise(20_000), 5, 10)
    values[np.random.default_rng(2).choice(20_000, count, replace=False)] = np.nan
    return pd.Series(values)


def variables(width):
    process = unmask.Process(ar=[0.5 * np.eye(width)], cov=0.7 * np.eye(width) + 0.3)
    values = process.simulate(500 + NEW_ROWS, seed=1)
    with_spikes(values[:, 0], 5, 10)
    return pd.DataFrame(values).add_prefix("x")


CASES = {
    "daily length": (daily, 1461),
    "hourly length": (hourly, 8766),
    "outliers": (outliers, 20),
    "gaps": (gaps, 200),
    "variables": (variables, 5),
}


def calls(data, path):
    """Each takes a result on which nothing else has been asked."""
    return {
        "detect": lambda _: unmask.detect(data.iloc[:-NEW_ROWS]).outliers,
        "probabilities": lambda result: result.probabilities,
        "hidden": lambda result: result.hidden(),
        "impact": lambda result: result.impact(),
        "masking_report": unmask.masking_report,
        "save": lambda result: result.save(path),
        "load": lambda _: unmask.load(path).outliers,
        "update": lambda result: result.update(data.iloc[-NEW_ROWS:]).outliers,
        "forecast": lambda result: result.forecast(12),
        "to_html": lambda result: result.to_html(),
    }


def costs(data, repeats):
    """Return the least CPU seconds of each call, and its peak megabytes."""
    fresh, rows = pickle.dumps(unmask.detect(data.iloc[:-NEW_ROWS])), {}
    with tempfile.TemporaryDirectory() as folder:
        for name, call in calls(data, Path(folder) / "result.nc").items():
            seconds = []
            for result in (pickle.loads(fresh) for _ in range(repeats)):
                start = time.process_time()
                call(result)
                seconds.append(time.process_time() - start)
            rows[name] = min(seconds), peak_megabytes(lambda: call(pickle.loads(fresh)))  # noqa: B023
    return pd.DataFrame.from_dict(rows, "index", columns=["time", "memory"])


def main(cases=tuple(CASES), repeats=2):
    for case in cases:
        make, size = CASES[case]
        small, large = costs(make(size), repeats), costs(make(10 * size), repeats)
        table = (large / small).assign(seconds=large["time"], megabytes=large["memory"])
        table["over detect"] = large["time"] / large.at["detect", "time"]
        print(f"\n{case}: {10 * size:,} over {size:,}", table.round(2).to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    warnings.simplefilter("ignore", unmask.UnmaskWarning)
    main(parser.parse_args().cases)
