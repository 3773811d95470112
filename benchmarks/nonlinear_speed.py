"""A bootstrap replicate against a plain fit, and the whole procedure on campy against tscount. CPU time."""

import json
import warnings
from functools import partial

import pandas as pd

import unmask
from nonlinear import CASES
from real_series import REFERENCE
from timing import cpu_seconds
from unmask.data.series import as_series
from unmask.models.setup import Setup

REPLICATES = 100


def seconds(function, *arguments):
    return cpu_seconds(partial(function, *arguments), 5)


def compare(name, model, data):
    """A replicate simulates, refits, and scans every time and type."""
    setup = Setup.build(as_series(data), model.default_types)
    plain = seconds(model.fit_to, setup)
    replicate = seconds(model.fit_to(setup).bootstrap, REPLICATES, 0) / REPLICATES
    print(
        f"{name:14}n = {len(data):4}: replicate {1e3 * replicate:.2f} ms, plain fit {1e3 * plain:.1f} ms, "
        f"ratio {replicate / plain:.3f}"
    )
    return replicate


def campy():
    cases, model = pd.read_csv(REFERENCE / "data" / "campy.csv")["cases"], unmask.INGARCH([1], [13])
    runs = json.loads((REFERENCE / "reference" / "tscount.json").read_text())["runs"]
    theirs = next(run["seconds_median"] for run in runs if run["id"] == "ingarch_1_13/detect_delta0_B100")
    ours = REPLICATES * compare("campy", model, cases)
    print(
        f"campy, {REPLICATES} replicates: {ours:.3f} s for 3 types at 140 times; tscount's recorded time is "
        f"{theirs:.0f} s for 1 type at 41 times, ratio {theirs / ours:,.0f}"
    )
    whole = seconds(lambda: unmask.detect(cases, model).outliers)
    print(f"campy, detect with its table: {whole:.2f} s")


def main():
    with warnings.catch_warnings(action="ignore", category=unmask.UnmaskWarning):
        for name, (process, n, _) in CASES.items():
            compare(name, process.family, process.simulate(n))
        if (REFERENCE / "reference").is_dir():
            campy()
        else:
            print("campy is left out: set UNMASK_REFERENCE to the folder of the reference series")


if __name__ == "__main__":
    main()
