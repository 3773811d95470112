"""Between pandas labels and the plain numbers that grids work on."""

from typing import Any

import numpy as np
import pandas as pd

from unmask.data.grids import Stamps

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_PERIODS_A_DAY = {"D": 1, "h": 24, "min": 1440} | {unit: 86_400 * n for unit, n in _PER_SECOND.items()}


def is_clock(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)


def is_numeric(index: pd.Index) -> bool:
    return index.dtype.kind in "iuf"


def time_text(label: Any) -> str:
    """A label for a message, where no axis says how much of it matters."""
    return str(label).removesuffix(" 00:00:00")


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
