"""Between pandas labels and the plain numbers that grids work on."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from unmask.data.grids import Grid, Months, Stamps, Steps

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_PERIODS_A_DAY = {"D": 1, "h": 24, "min": 1440} | {unit: 86_400 * n for unit, n in _PER_SECOND.items()}


def is_clock(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)


def is_numeric(index: pd.Index) -> bool:
    return index.dtype.kind in "iuf"


def time_text(label: Any, grid: Grid | None = None, by_day: bool = True) -> str:
    """The shortest text that tells a time from others on its grid. `by_day`, a midnight goes by its date."""
    if isinstance(label, float | np.floating) and isinstance(grid, Steps):
        return np.format_float_positional(
            label, max(0, 2 - int(np.floor(np.log10(grid.step) + 0.5))), trim="-"
        )
    if not isinstance(label, datetime.datetime):
        return str(label)
    label = pd.Timestamp(label)
    if isinstance(grid, Months) and len(grid.days) == 1:
        if grid.step % 12 == 0:
            return str(label.year)
        return f"{label.year}Q{label.quarter}" if grid.step == 3 else f"{label.year:04}-{label.month:02}"
    whole_minute = not (label.second or label.microsecond or label.nanosecond)
    if by_day and whole_minute and not (label.hour or label.minute):
        return label.date().isoformat()
    return label.isoformat(" ", "minutes" if whole_minute else "auto")


def period_unit(index: pd.PeriodIndex) -> str:
    """The unit of the ordinals, without its anchor: "Q" for "Q-DEC"."""
    return index.freqstr.lstrip("0123456789").partition("-")[0]


def period_starts(index: pd.PeriodIndex) -> pd.DatetimeIndex:
    """Before pandas 3, `to_timestamp` counts nanoseconds, which reach only from 1677 to 2262."""
    try:
        return index.to_timestamp()
    except pd.errors.OutOfBoundsDatetime:
        return pd.DatetimeIndex(index.asfreq("us", "start").asi8.view("M8[us]"), name=index.name)


def day_length(index: pd.Index) -> int | None:
    """How many stamps make a day, where that is fixed."""
    if isinstance(index, pd.PeriodIndex):
        return _PERIODS_A_DAY.get(period_unit(index))
    return 86_400 * _PER_SECOND[index.unit] if is_clock(index) else None


def to_stamps(index: pd.Index, wall_clock: bool = False) -> Stamps:
    if not is_clock(index):
        return index.to_numpy(np.float64 if index.dtype.kind == "f" else np.int64)
    if wall_clock and getattr(index, "tz", None) is not None:
        index = index.tz_localize(None)
    return index.array.asi8


def from_stamps(stamps: Stamps, like: pd.Index, wall_clock: bool = False) -> pd.Index:
    if isinstance(like, pd.PeriodIndex):
        return pd.PeriodIndex(pd.arrays.PeriodArray(stamps, dtype=like.dtype), name=like.name)
    if isinstance(like, pd.TimedeltaIndex):
        return pd.TimedeltaIndex(stamps.view(f"m8[{like.unit}]"), name=like.name)
    if not isinstance(like, pd.DatetimeIndex):
        return pd.Index(stamps, name=like.name)
    index = pd.DatetimeIndex(stamps.view(f"M8[{like.unit}]"), name=like.name)
    if like.tz is None:
        return index
    if wall_clock:
        return index.tz_localize(like.tz, ambiguous=np.ones(len(index), bool), nonexistent="shift_forward")
    return index.tz_localize("UTC").tz_convert(like.tz)
