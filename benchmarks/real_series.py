"""The real series, and the outliers planted in them. Nothing here uses unmask or X-13."""

import hashlib
import json
import os
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from dateutil.easter import easter
from statsmodels.tsa.statespace.sarimax import SARIMAX

REFERENCE = Path(os.environ.get("UNMASK_REFERENCE", Path(__file__).resolve().parents[2] / "shared"))
CACHE = Path(os.environ.get("UNMASK_BENCH_CACHE", Path(__file__).with_name(".cache")))
COLLECTIONS = {
    "retail": ("us_retail", None),
    "exports": ("belgian_exports", None),
    "macro": ("fred_md", "2003-10"),
}
PARTS = {"tuning": slice(0, None, 2), "held-out": slice(1, None, 2), "all": slice(None)}
SIZE, MARGIN, DECAY = 5.0, 15, 0.7


def cached(key, compute):
    """Keep a JSON value between runs, under a digest of all that it depends on."""
    path = CACHE / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.json"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps(compute()))
        draft.replace(path)
    return json.loads(path.read_text())


def collection(name):
    """Return the complete, positive columns of one collection of monthly series."""
    file, start = COLLECTIONS[name]
    path = REFERENCE / "real" / f"{file}.csv"
    if not path.exists():
        raise FileNotFoundError("The real series are absent. Set UNMASK_REFERENCE to their folder.")
    frame = pd.read_csv(path, index_col=0)
    frame = frame.set_axis(pd.PeriodIndex(frame.index, freq="M")).loc[start:]
    return frame.loc[:, (frame > 0).all()]


def monthly_series(part="all", every=1):
    """Yield (collection, series). Alternate columns are for tuning, and the others for reporting."""
    for name in COLLECTIONS:
        frame = collection(name)
        for column in frame.columns[PARTS[part]][::every]:
            yield name, frame[column]


def calendar_terms(months):
    """Six trading-day contrasts, the length of the month, and the share of the eight days before Easter."""
    days = pd.date_range(months[0].start_time, months[-1].end_time)
    counts = pd.crosstab(days.to_period("M"), days.dayofweek).to_numpy(float)
    eves = [
        pd.Timestamp(easter(year)) - pd.Timedelta(days=k) for year in set(months.year) for k in range(1, 9)
    ]
    before_easter = pd.Series(days.isin(eves) / 8).groupby(days.to_period("M")).sum()
    return np.column_stack([counts[:, :6] - counts[:, 6:], counts.sum(axis=1), before_easter])


def noise_level(series):
    """Return 1.483 median absolute deviations of an airline model's innovations, in logarithms."""

    def compute():
        model = SARIMAX(
            100 * np.log(series.to_numpy()),
            calendar_terms(series.index),
            order=(0, 1, 1),
            seasonal_order=(0, 1, 1, 12),
            simple_differencing=True,
            concentrate_scale=True,
        )
        with warnings.catch_warnings(action="ignore"):
            innovations = model.fit(disp=False, maxiter=200).resid / 100
        return 1.483 * float(np.median(np.abs(innovations - np.median(innovations))))

    return cached(f"noise level {series.to_csv()}", compute)


def stream(series, *purpose):
    return np.random.default_rng([zlib.crc32(str(series.name).encode()), *purpose])


def with_outliers(series, outliers):
    """Plant (position, type, size in the logarithms)."""
    effect = np.zeros(len(series))
    for position, kind, size in outliers:
        effect[position:] += size * {"AO": 0.0, "TC": DECAY, "LS": 1.0}[kind] ** np.arange(
            len(series) - position
        )
    return series * np.exp(effect)


def far_apart(series, seed=0):
    """Return a copy with an AO, a TC and an LS, each in its own third, and their (position, type)."""
    rng, third = stream(series, seed, 0), (len(series) - MARGIN) // 3
    positions = rng.permutation(MARGIN + third * np.arange(3) + rng.integers(0, third - MARGIN, 3)).tolist()
    sizes = rng.choice([-SIZE, SIZE], 3) * noise_level(series)
    outliers = list(zip(positions, ("AO", "TC", "LS"), sizes, strict=True))
    return with_outliers(series, outliers), {outlier[:2] for outlier in outliers}


def patch(series, seed=0):
    """Return a copy with three AOs in a row, and the answers that count as right."""
    rng = stream(series, seed, 1)
    first, size = (
        int(rng.integers(MARGIN, len(series) - MARGIN)),
        rng.choice([-SIZE, SIZE]) * noise_level(series),
    )
    spikes = {(first + step, "AO") for step in range(3)}
    return with_outliers(series, [(*spike, size) for spike in spikes]), [
        spikes,
        {(first, "LS"), (first + 3, "LS")},
    ]


def sensor_series(part="all", every=1):
    """Yield each series with its labelled windows, as (start, end)."""
    folder = REFERENCE / "real" / "sensors"
    windows = json.loads((folder / "windows.json").read_text())
    for name in sorted(windows)[PARTS[part]][::every]:
        series = pd.read_csv(folder / name, index_col=0, parse_dates=True).iloc[:, 0]
        yield (
            series.rename(name.removesuffix(".csv.gz")),
            [tuple(map(pd.Timestamp, w)) for w in windows[name]],
        )


def crisis(series, seed=0):
    """Return a copy with a fall that holds and then fades, its start, and its depth in the logarithms."""
    rng, time = stream(series, seed, 3), np.arange(len(series))
    start, hold = int(rng.integers(2 * MARGIN, len(series) - 4 * MARGIN)), int(rng.integers(1, 5))
    depth, rate = min(rng.uniform(20, 40) * noise_level(series), np.log(5)), rng.uniform(0.3, 0.9)
    fall = depth * rate ** np.maximum(time - start - hold + 1, 0) * (time >= start)
    return series * np.exp(-fall), start, depth


def is_mended(cleaned, untouched_cleaned, start, depth, noise):
    """Within a quarter of the depth for two years, and within one noise level over the last year."""
    with np.errstate(invalid="ignore", divide="ignore"):
        errors = np.log(np.asarray(cleaned, float) / np.asarray(untouched_cleaned, float))
    return bool(np.abs(errors[start : start + 24]).max() < depth / 4 and np.abs(errors[-12:]).mean() < noise)
