"""unmask beside the real X-13ARIMA-SEATS: exact recovery of planted outliers, and time on real series."""

import argparse
import time
import warnings

import numpy as np
import pandas as pd

import unmask
from airline import AIRLINE, AIRLINE_ORDERS
from real_series import REFERENCE
from unmask import Outlier, Process
from x13_runner import run_x13

LENGTH, SIZE, MARGIN = 192, 5.0, 15
MONTHS = pd.period_range("2000-01", periods=LENGTH, freq="M")
MODELS = {
    "AR(1)": (Process(ar=[0.6]), (1, 0, 0), (0, 0, 0)),
    "AR(2)": (Process(ar=[1.0, -0.5]), (2, 0, 0), (0, 0, 0)),
    "IMA(1,1)": (Process(ma=[-0.5], diff=1), (0, 1, 1), (0, 0, 0)),
    "airline": (AIRLINE, *AIRLINE_ORDERS),
}


def far_apart(rng):
    """Like each pattern: the outliers, and the answers that count as right."""
    thirds = MARGIN + 60 * np.arange(3) + rng.integers(0, 42, 3)
    signs = rng.choice([-SIZE, SIZE], 3)
    outliers = list(map(Outlier, rng.permutation(thirds).tolist(), ("AO", "TC", "LS"), signs))
    return outliers, [answer(outliers)]


def patch(rng):
    first, size = int(rng.integers(MARGIN, LENGTH - MARGIN)), rng.choice([-SIZE, SIZE])
    outliers = [Outlier(first + step, "AO", size) for step in range(3)]
    return outliers, [answer(outliers), {(first, "LS"), (first + 3, "LS")}]


def shift_and_spike(rng):
    first, size = int(rng.integers(MARGIN, LENGTH - MARGIN)), rng.choice([-SIZE, SIZE])
    outliers = [Outlier(first, "LS", size), Outlier(first + 2, "AO", -size)]
    return outliers, [answer(outliers)]


def clean(rng):
    return [], [set()]


def answer(outliers):
    return {(outlier.time, outlier.type) for outlier in outliers}


PATTERNS = {"far apart": far_apart, "patch": patch, "shift and spike": shift_and_spike, "clean": clean}


def x13_settings(orders, log=False):
    """With no orders X-13 chooses them."""
    lines = ["transform{function=log}"] * log
    if orders is None:
        return [*lines, "automdl{}"]
    lines.append("arima{{model=({} {} {})({} {} {})}}".format(*orders[0], *orders[1]))
    return lines + ["regression{variables=const}"] * (orders[0][1] + orders[1][1] == 0)


def run_unmask(series, model):
    before = time.process_time()
    table = unmask.detect(series, model).outliers
    return set(zip(table["position"], table["type"], strict=True)), time.process_time() - before


def accuracy(count, tools, seed):
    """Return a row for each run: whether the tool gave a right answer, and whether it gave none."""
    rows = []
    for row, (name, (process, *orders)) in enumerate(MODELS.items()):
        for column, (pattern, plant) in enumerate(PATTERNS.items()):
            rng = np.random.default_rng([seed, row, column])
            for _ in range(count * (2 if pattern == "clean" else 1)):
                outliers, right = plant(rng)
                series = pd.Series(100 + process.simulate(LENGTH, rng, outliers)[:, 0], MONTHS)
                for tool in tools:
                    if tool == "x13":
                        found, _ = run_x13(series, x13_settings(orders))
                    else:
                        found, _ = run_unmask(series, unmask.ARIMA(*orders) if tool == "unmask" else None)
                    rows.append((tool, name, pattern, found in right, found is None))
    return pd.DataFrame(rows, columns=["tool", "model", "pattern", "right", "failed"])


def shares(runs):
    """Tabulate one tool's runs, with the standard error of each column's average."""
    table, counts = (
        runs.pivot_table("right", "model", "pattern", aggfunc=how)[list(PATTERNS)]
        for how in ("mean", "count")
    )
    variances = (table * (1 - table) / counts).sum() / len(table) ** 2
    table.loc["all"] = table.mean()
    table.insert(3, "mean", table.iloc[:, :3].mean(axis=1))
    table["clean"], variances["mean"] = 1 - table["clean"], variances.iloc[:3].sum() / 9
    table.loc["standard error"] = np.sqrt(variances)
    return table.rename(columns={"clean": "false alarms"})


def real_monthly_series():
    paths = sorted((REFERENCE / "data").glob("*.csv"))
    found = {
        path.stem: unmask.read(path).iloc[:, 0] for path in paths if path.read_text().startswith("date,")
    }
    if not found:
        raise FileNotFoundError("The real series are absent. Set UNMASK_REFERENCE to their folder.")
    return found


def speed():
    """Return CPU milliseconds after warm-up on each real monthly series, in logarithms, and their median.

    The columns are ("given" or "chosen" orders, "unmask" or "x13"). The given model is the airline.
    """
    rows = {}
    with warnings.catch_warnings(action="ignore"):
        for name, series in real_monthly_series().items():
            for label, orders, repeats in (("given", AIRLINE_ORDERS, 5), ("chosen", None, 1)):
                model, settings = unmask.ARIMA(*orders or (), transform="log"), x13_settings(orders, True)
                run_unmask(series, model)
                ours = np.median([run_unmask(series, model)[1] for _ in range(repeats)])
                theirs = np.median([run_x13(series.to_period("M"), settings)[1] for _ in range(repeats)])
                rows.setdefault(name, {}).update({(label, "unmask"): ours, (label, "x13"): theirs})
    table = 1000 * pd.DataFrame(rows).T
    table.loc["median"] = table.median()
    return table


def speed_ratios(times):
    """Return the median time of `speed` as a share of X-13's, with the orders "given" and "chosen"."""
    medians = times.loc["median"].unstack()
    return medians["unmask"] / medians["x13"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speed", action="store_true", help="only the times")
    parser.add_argument("--accuracy", action="store_true", help="only the recovery")
    parser.add_argument("--series", type=int, default=100, help="series in each cell; twice as many clean")
    parser.add_argument(
        "--tools", nargs="+", default=["unmask", "x13"], choices=["unmask", "automatic", "x13"]
    )
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore", unmask.UnmaskWarning)
    if options.accuracy or not options.speed:
        runs = accuracy(options.series, options.tools, options.seed)
        for tool, own in runs.groupby("tool"):
            print(f"\n{tool}: share found exactly, leaving out {own['failed'].sum()} failed run(s)")
            print(shares(own[~own["failed"]]).round(3).to_string())
    if options.speed or not options.accuracy:
        times = speed()
        print("\nCPU milliseconds on the real monthly series, in logarithms")
        print(times.round(1).to_string())
        for label, ratio in speed_ratios(times).items():
            print(f"Model {label}: {ratio:.2f} of X-13's median time")


if __name__ == "__main__":
    main()
