"""The plain call on real series, beside X-13 and simple baselines. docs/real-series.md gives the method."""

import argparse
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from statsmodels.tsa.arima.model import ARIMA

import unmask
from real_series import (
    PARTS,
    collection,
    crisis,
    far_apart,
    is_mended,
    monthly_series,
    noise_level,
    patch,
    sensor_series,
    stream,
)
from timing import cpu_seconds
from unmask._blas import one_blas_thread
from x13_runner import run_x13, x13_answer, x13_cleaned

SAME_EVENT = 12


def unmask_answer(series, **options):
    table = unmask.detect(series, **options).outliers
    return set(zip(table["position"].tolist(), table["type"], strict=True))


def monthly(options):
    """The share of planted outliers and patches found, and the flags on the untouched series."""
    tools = {"unmask": unmask_answer, "X-13": x13_answer} if options.x13 else {"unmask": unmask_answer}
    tools |= {f"unmask, alpha {alpha:g}": partial(unmask_answer, alpha=alpha) for alpha in options.alpha}
    rows = []
    for name, series in monthly_series(options.series, options.every):
        for tool, answer in tools.items():
            row = {"tool": tool, "collection": name, "flags": len(answer(series))}
            for seed in range(options.seeds):
                (planted, truth), (patched, right) = far_apart(series, seed), patch(series, seed)
                found, in_patched = answer(planted), answer(patched)
                near = np.mean([any(abs(at - other) <= 1 for other, _ in found) for at, _ in truth])
                by_type = {outlier[1]: outlier in found for outlier in sorted(truth, key=lambda o: o[1])}
                patches = any(each <= in_patched for each in right)
                rows.append(
                    row | {"found": len(truth & found) / 3, **by_type, "near": near, "patch": patches}
                )
    runs = pd.DataFrame(rows)
    table = pd.concat([runs.assign(collection="all"), runs]).groupby(["collection", "tool"]).mean()
    table["standard error of found"] = runs.groupby("tool")["found"].sem().reindex(table.index, level="tool")
    return table.assign(**{table.columns[-1]: table.iloc[:, -1].where(table.index.isin(["all"], level=0))})


def calibration(options):
    """For flags beside a planted outlier: the stated chance of date and type, and the share right."""
    rows = []
    for _, series in monthly_series(options.series, options.every):
        for planted, truth in (far_apart(series, seed) for seed in range(options.seeds)):
            result = unmask.detect(planted)
            chances = result.probabilities
            for at, kind, near in result.outliers[["position", "type", "probability"]].to_numpy():
                if any(abs(at - other) <= 1 for other, _ in truth):
                    rows.append((chances[kind].iloc[at] / near, (at, kind) in truth))
    flags = pd.DataFrame(rows, columns=["stated", "right"])
    groups = flags.groupby(pd.cut(flags["stated"].clip(upper=1), [0, 0.6, 0.8, 0.95, 1]), observed=True)
    return groups.mean().assign(flags=groups.size(), standard_error=groups["right"].sem())


def crises(options):
    """The share of planted crises after which the cleaned series is that of the untouched one."""
    tools = {"unmask": lambda series: unmask.detect(series).cleaned, "X-13": x13_cleaned}
    rows = []
    for name, series in monthly_series(options.series, options.every):
        for tool, clean in list(tools.items())[: 1 + options.x13]:
            untouched = clean(series)
            for planted, start, depth in (crisis(series, seed) for seed in range(options.seeds)):
                mended = is_mended(clean(planted), untouched, start, depth, noise_level(series))
                rows.append((name, tool, mended))
    runs = pd.DataFrame(rows, columns=["collection", "tool", "mended"])
    return pd.concat([runs.assign(collection="all"), runs]).groupby(["collection", "tool"]).mean()


def steadiness(options):
    """The overlap of the answers (shared over all outliers) as each of the last months is dropped."""
    rows = []
    for _, series in monthly_series(options.series, 3 * options.every):
        for tool, answer in list({"unmask": unmask_answer, "X-13": x13_answer}.items())[: 1 + options.x13]:
            answers = [answer(series.iloc[: len(series) - dropped]) for dropped in range(13)]
            for dropped in range(1, 13):
                shorter = answers[dropped]
                longer = {outlier for outlier in answers[dropped - 1] if outlier[0] < len(series) - dropped}
                overlap = len(longer & shorter) / len(longer | shorter) if longer | shorter else 1.0
                rows.append((tool, overlap, len(longer ^ shorter), longer == shorter))
    return pd.DataFrame(rows, columns=["tool", "overlap", "changes", "unchanged"]).groupby("tool").mean()


def speed(options):
    """CPU seconds for an untouched series, after a warm-up."""
    chosen = [series for _, series in monthly_series(options.series, 2 * options.every)]
    unmask_answer(chosen[0])
    times = pd.DataFrame(
        {"unmask": cpu_seconds(partial(unmask_answer, series)), "X-13": run_x13(series)[1]}
        for series in chosen
    )
    table = times.agg(["median", "mean", "max"])
    return table.assign(ratio=table["unmask"] / table["X-13"])


def panels(options):
    """Four series of a collection, outliers planted in the first: searched together, and each alone."""
    rows = []
    for name, series in monthly_series(options.series, options.every):
        frame, (planted, truth) = collection(name), far_apart(series)
        others = frame[stream(series, 2).choice(frame.columns.drop(series.name), 3, replace=False)]
        table = unmask.detect(others.assign(**{series.name: planted})).outliers
        together = {
            (*row[:2], variable)
            for row in table[["position", "type", "variables"]].values
            for variable in row[2]
        }
        alone = {
            (*outlier, each.name)
            for each in (planted, *(others[c] for c in others))
            for outlier in unmask_answer(each)
        }
        truth = {(*outlier, series.name) for outlier in truth}
        changes = np.log(others.assign(own=series)).diff().diff(12).corr()["own"].iloc[:3]
        group = "move together" if changes.abs().max() > 0.5 else "move apart"
        for search, found in (("together", together), ("alone", alone)):
            rows.append(
                (
                    group,
                    search,
                    len(found & truth) / 3,
                    len({each[:2] for each in found - truth} if search == "together" else found - truth),
                )
            )
    runs = pd.DataFrame(rows, columns=["series", "search", "found", "other flags"])
    return pd.concat([runs.assign(series="all"), runs]).groupby(["series", "search"]).mean()


def largest_residuals(series, count=5, lags=6):
    """The baseline: the times of an autoregression's largest residuals, more than an event apart."""
    windows = np.lib.stride_tricks.sliding_window_view(series.to_numpy(), lags + 1)
    past = np.column_stack([np.ones(len(windows)), windows[:, :-1]])
    sizes = np.abs(windows[:, -1] - past @ np.linalg.lstsq(past, windows[:, -1], rcond=None)[0])
    chosen = []
    while len(chosen) < count:
        chosen.append(sizes.argmax())
        sizes[max(chosen[-1] - SAME_EVENT, 0) : chosen[-1] + SAME_EVENT + 1] = -1
    return series.index[np.sort(chosen) + lags]


def sensor_flags(series):
    try:
        return unmask.detect(series).outliers["time"]
    except unmask.InputError:
        return unmask.detect(series, step="auto").outliers["time"]


def window_score(series, windows, times):
    times = pd.DatetimeIndex(times)
    inside = np.array([(times >= start) & (times <= end) for start, end in windows]).reshape(
        len(windows), len(times)
    )
    false = series.index.sort_values().searchsorted(times[~inside.any(axis=0)])
    return inside.any(axis=1).sum(), np.count_nonzero(np.diff(false, prepend=-np.inf) > SAME_EVENT)


def sensors(options):
    """Labelled windows hit, false events, and CPU time over that of one ARIMA(2,0,2) fit by statsmodels."""
    rows = {}
    for series, windows in sensor_series(options.series, options.every):
        if not rows:
            sensor_flags(series)
        start = time.process_time()
        flags = sensor_flags(series)
        seconds = time.process_time() - start
        with one_blas_thread():  # other threads would only spin, and be counted
            fit = cpu_seconds(ARIMA(series.to_numpy(), order=(2, 0, 2)).fit, 1)
        scores = (
            window_score(series, windows, flags),
            window_score(series, windows, largest_residuals(series)),
        )
        rows[series.name] = (len(windows), *scores[0], *scores[1], seconds, seconds / fit)
    columns = ["windows", "hit", "false", "baseline hit", "baseline false", "seconds", "time ratio"]
    table = pd.DataFrame(rows, columns).T
    summary = table.agg(["mean", "median", "max"])
    summary.loc["share", ["hit", "baseline hit"]] = (
        table[["hit", "baseline hit"]].sum() / table["windows"].sum()
    )
    return pd.concat([table, summary])


SECTIONS = {
    section.__name__: section
    for section in (monthly, calibration, crises, steadiness, speed, panels, sensors)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; by default all")
    parser.add_argument(
        "--series", choices=PARTS, default="held-out", help="tune on one part, report on the other"
    )
    parser.add_argument(
        "--quick", dest="every", action="store_const", const=4, default=1, help="one series in four"
    )
    parser.add_argument("--seeds", type=int, default=1, help="plantings in each monthly series")
    parser.add_argument("--alpha", type=float, nargs="*", default=[], help="further levels to score")
    parser.add_argument("--no-x13", dest="x13", action="store_false", help="score the monthly series alone")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in options.sections or SECTIONS:
        print(f"\n{name}: {SECTIONS[name].__doc__}")
        print(SECTIONS[name](options).round(3).to_string(na_rep=""), flush=True)


if __name__ == "__main__":
    main()
