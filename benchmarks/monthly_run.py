"""A monthly run on the real series: forecasts after a last outlier, updates with overlap, and X-13 specs.

    python benchmarks/monthly_run.py forecasts updates x13 plots [--part held-out] [--every 2]

`forecasts` also runs on a release whose forecasts have no `lower` and `upper`, to compare widths with.
"""

import argparse
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import unmask
from real_series import PARTS, monthly_series, noise_level, stream, with_outliers
from x13_runner import x13_estimates

SIZE, HORIZON = 12.0, 6
TITLES = {"CUMFNS": "Use of factory capacity, %", "UEMP15T26": "Unemployed for 15 to 26 weeks, thousands"}


def interval(result):
    table = result.forecast(HORIZON)
    if "lower" in table:
        return table["lower"], table["upper"]
    return (table["forecast"] + side * 1.96 * table["std_error"] for side in (-1, 1))


def forecasts(collection):
    """Cut each series at a random time in its last five years, and plant an outlier at the last point."""
    rows = []
    for series in collection:
        rng = stream(series, 0, 4)
        last, size = (
            len(series) - HORIZON - 1 - rng.integers(60),
            rng.choice([-SIZE, SIZE]) * noise_level(series),
        )
        truths = {"none": series} | {
            kind: with_outliers(series, [(last, kind, size)]) for kind in ("AO", "TC", "LS")
        }
        # Up to the last point the three planted series are the same.
        intervals = {
            kind: tuple(interval(unmask.detect(truths[kind][: last + 1]))) for kind in ("none", "AO")
        }
        for kind, truth in truths.items():
            (lower, upper), future = intervals.get(kind, intervals["AO"]), truth[last + 1 :][:HORIZON]
            width = ((upper - lower) / series[last + 1 :][:HORIZON]).mean() / noise_level(series)
            rows.append(
                (
                    kind,
                    future.index[-1].year >= 2020 and future.index[0].year <= 2021,
                    future.between(lower, upper).mean(),
                    np.log(width),
                )
            )
    table = pd.DataFrame(rows, columns=["outlier", "pandemic", "covered", "width"])
    print("Coverage of the 95% interval, and its geometric mean width in noise levels")
    for title, cases in (("All", table), ("Outside 2020 and 2021", table[~table["pandemic"]])):
        means = cases.drop(columns="pandemic").groupby("outlier", sort=False).mean()
        print(
            f"{title}: {len(cases) // len(means)} series",
            means.assign(width=np.exp(means["width"])).round(3),
            sep="\n",
        )


def updates(collection):
    same = rewritten = 0
    for series in collection:
        history = unmask.detect(series[:-12])
        updated = history.update(series[-12:])
        same += history.update(series).to_xarray().identical(updated.to_xarray())
        rewritten += bool((updated.changes["position"] < len(series) - 24).any())
    print(f"An update with the unchanged history equals one without it on {same} of {len(collection)} series")
    print(f"A year of new values changes an outlier before the history's last year on {rewritten}")


def x13_gaps(result):
    """Return X-13's estimates less ours, which the spec's comments hold, in our standard errors."""
    spec = result.to_x13()
    ours = re.findall(r"# (\S+): .*, size (\S+), standard error (\S+)", spec.replace("\n  #   ", " "))
    theirs = x13_estimates(spec)["size"]
    return np.array([(theirs[name] - float(size)) / float(error) for name, size, error in ours])


def x13(collection):
    rows = []
    for series in collection:
        result = unmask.detect(series)
        noise = "changing" if result.noise_scale.std() else "constant"
        try:
            rows += [(noise, abs(gap)) for gap in x13_gaps(result)]
        except RuntimeError as error:
            print(f"X-13 refused the spec of {series.name}: {error}")
    gaps = pd.DataFrame(rows, columns=["noise", "gap"]).groupby("noise")["gap"]
    print(f"X-13's estimates against ours, in standard errors, on {len(collection)} series")
    print(
        gaps.agg(
            outliers="size", median="median", largest="max", within_two=lambda gap: (gap < 2).mean()
        ).round(3)
    )


def plots(collection):
    """Draw each cleaned series through its data: all on sheets of twenty, and two for the manual."""
    cleaned = {series.name: (series, unmask.detect(series).cleaned) for series in collection}
    names, folder = list(cleaned), Path("build")
    sheets = {folder / f"cleaned-{at // 20}.png": names[at : at + 20] for at in range(0, len(names), 20)}
    folder.mkdir(exist_ok=True)
    for path, own in (sheets | {folder / "crisis.png": [name for name in TITLES if name in names]}).items():
        columns = 4 if len(own) > 2 else 2
        rows = max(-(-len(own) // columns), 1)
        figure = Figure((4.4 * columns, 3 * rows), layout="constrained")
        for ax, name in zip(figure.subplots(rows, columns).flat, own, strict=False):
            for series, label, colour in zip(cleaned[name], ("data", "cleaned"), ("0.6", "C0"), strict=True):
                recent = series["2016":] if path.stem == "crisis" else series
                ax.plot(recent.index.to_timestamp(), recent, color=colour, label=label)
            ax.set_title(TITLES.get(name, name), loc="left", fontsize=10)
            ax.legend(frameon=False)
        figure.savefig(path, dpi=140)


if __name__ == "__main__":
    studies = {study.__name__: study for study in (forecasts, updates, x13, plots)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="+", choices=studies)
    parser.add_argument("--part", choices=PARTS, default="all")
    parser.add_argument("--every", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", unmask.UnmaskWarning)
    for name in arguments.studies:
        studies[name]([series for _, series in monthly_series(arguments.part, arguments.every)])
