"""A verdict's three chances beside `detect` on random patterns, `impact` beside refits, and the cost."""

import argparse
from itertools import count, product

import numpy as np
import pandas as pd

import studies_command
import unmask
from airline import AIRLINE_ORDERS
from timing import cpu_seconds
from unmask import Outlier, Process

LENGTH = 120
DECAYS = {"AO": 0.0, "TC": 0.7, "LS": 1.0}
CHANCES = ["alarm", "date", "shape"]


def random_process(rng):
    width = int(rng.integers(1, 4))

    def lag():
        matrix = np.eye(width) * rng.uniform(-0.5, 0.9) + rng.normal(0, 0.15, (width, width))
        return [matrix * min(1, 0.85 / np.abs(np.linalg.eigvals(matrix)).max())]

    root = np.eye(width) + np.tril(rng.normal(0, 0.4, (width, width)), -1)
    ar, ma = (lag() if rng.random() < share else () for share in (0.7, 0.3))
    return Process(ar, ma, root @ root.T, diff=int(rng.random() < 0.25))


def random_pattern(process, rng):
    """One to four outliers, scaled so that the chances are neither all 0 nor all 1."""
    steps = rng.choice([1, 1, 1, 2, 3, 6, 20], rng.integers(0, 4))
    times = rng.integers(10, LENGTH - steps.sum()) + np.r_[0, steps.cumsum()]
    size, is_level = rng.normal(size=process.width), rng.random() < 0.3
    pattern = [
        Outlier(time, "AO", size)
        if is_level
        else Outlier(
            time, str(rng.choice(["AO", "TC", "LS"])), size * rng.choice([-1, 1]) * rng.uniform(0.7, 1.3)
        )
        for time in times.tolist()
    ]
    wanted = rng.uniform(10, 28) * len(pattern)
    factor = np.sqrt(wanted / unmask.detectability(process, pattern, LENGTH).noncentrality)
    return [Outlier(each.time, each.type, factor * np.array(each.size)) for each in pattern]


def column(outlier):
    since = np.arange(LENGTH) - outlier.time
    return (since >= 0) * DECAYS[outlier.type] ** since.clip(0)


def marks(answer, pattern):
    """Mark an answer from its rows and their effects alone, with no code of the verdict's.

    A shift that is flagged at any date counts as near a planted one.
    """
    times = np.array([each.time for each in pattern])
    has_shift = any(each.type == "LS" for each in pattern)
    near = [each for each in answer if abs(each.time - times).min() <= 3 or (has_shift and each.type == "LS")]
    onsets = times[np.diff(times, prepend=-99) > 3]
    date = set(onsets) <= {each.time for each in near}
    shape = [(each.time, each.type) for each in near] == [(each.time, each.type) for each in pattern]
    if date and not shape:
        columns = np.column_stack([column(each) for each in near])
        effect = sum(np.outer(column(each), each.size) for each in pattern)
        sizes = np.linalg.lstsq(columns, effect, rcond=None)[0]
        shape = np.allclose(columns @ sizes, effect) and (np.abs(sizes).max(axis=1) > 1e-9).all()
    return bool(near), date, shape


def patterns(arguments):
    """Stated chances less the shares from `detect`, over random pairs of a known process and a pattern."""
    rows = []
    for number in range(arguments.pairs):
        rng = np.random.default_rng([7, number])
        process = random_process(rng)
        pattern = random_pattern(process, rng)
        stated = unmask.detectability(process, pattern, LENGTH).chances
        series = (process.simulate(LENGTH, rng, pattern) for _ in range(arguments.series))
        found = [marks(unmask.detect(each, process, alternatives=1).pattern, pattern) for each in series]
        rows.append([*stated, *np.mean(found, axis=0)])
        if arguments.verbose:
            print(
                number,
                process.width,
                [(each.time, each.type) for each in pattern],
                np.round(rows[-1], 2),
                flush=True,
            )
    stated, observed = (pd.DataFrame(half, columns=CHANCES) for half in np.hsplit(np.array(rows), 2))
    differences, errors = stated - observed, np.sqrt(observed * (1 - observed) / arguments.series)
    return pd.DataFrame(
        {
            "mean difference": differences.mean(),
            "root mean square": np.sqrt((differences**2).mean()),
            "that of simulation alone": np.sqrt((errors**2).mean()),
            "largest": differences.abs().max(),
            "pairs beyond 0.05": (differences.abs() > 0.05).sum(),
            "and two errors": (differences.abs() > 0.05 + 2 * errors).sum(),
        }
    )


def impact(arguments):
    """The stated change in the forecast, where over one error, against planting the outlier and refitting."""
    retail, rows = unmask.datasets.us_retail(), {}
    cases = {
        "AR(1), 200 values": [(Process([0.6]).simulate(200, seed)[:, 0], unmask.VAR(1)) for seed in range(5)],
        "airline, retail": [
            (np.log(retail[name].to_numpy()), unmask.ARIMA(*AIRLINE_ORDERS, 12)) for name in retail
        ],
    }
    for name, fits in cases.items():
        errors = []
        for values, model in fits:
            result, n = unmask.detect(values, model, max_outliers=0), len(values)
            stated, (before, error) = result.impact(), result.forecast(1)[["forecast", "std_error"]].iloc[0]
            for back, (kind, decay) in product((1, 2, 3, 6, 12), DECAYS.items()):
                own, planted = stated.isel(time=n - back).sel(type=kind), values.copy()
                if abs(own["forecast"]) > 1:
                    planted[-back:] += own["size"].item() * decay ** np.arange(back)
                    refits = (
                        unmask.detect(planted, each, max_outliers=0) for each in (result.process, model)
                    )
                    moved = [(each.forecast(1)["forecast"].item() - before) / error for each in refits]
                    errors.append(np.abs(own["forecast"].item() / np.array(moved) - 1))
        for refit, own in zip(("process held", "all refitted"), np.transpose(errors), strict=True):
            rows[name, refit] = len(own), np.median(own), own.max(), np.mean(own <= 0.05)
    return pd.DataFrame(rows, ["cases", "median relative error", "largest", "share within 5%"]).T


def speed(arguments=None):
    """The cost of a verdict on a patch of three whose size has just changed, in plain calls of `detect`."""
    rows, steps = {}, count()
    for name, series in {
        "Nile": unmask.datasets.nile(),
        "retail": unmask.datasets.us_retail().iloc[:, 0],
    }.items():
        result, times = unmask.detect(series), series.index[len(series) // 2 :][:3]
        size = result.hidden()["mdb"].sel(type="AO").median().item() / 2

        def verdict(result=result, times=times, size=size):
            nudged = size * (1 + 1e-3 * next(steps))
            return unmask.detectability(result, [Outlier(time, "AO", nudged) for time in times])

        plain = cpu_seconds(lambda series=series: unmask.detect(series).outliers, 3)
        rows[name] = {
            "headline": cpu_seconds(lambda: verdict().text, 5) / plain,
            "all three chances": cpu_seconds(lambda: verdict().chances, 5) / plain,
        }
    return pd.DataFrame(rows).T


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=40)
    parser.add_argument("--series", type=int, default=400, help="for each pair")
    parser.add_argument("--verbose", action="store_true", help="print each pair")
    studies_command.run(parser, patterns, impact, speed)


if __name__ == "__main__":
    main()
