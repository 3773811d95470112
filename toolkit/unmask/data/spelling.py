"""The position that a time means, however people spell it."""

import contextlib
import datetime
import re
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from unmask.data.axis import TimeAxis
from unmask.data.stamps import is_clock, is_numeric
from unmask.errors import InputError

_DAY_OR_MONTH_FIRST = re.compile(r"\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4}\b")


def find_position(axis: TimeAxis, time: Any) -> int:
    is_dated = axis.grid is not None or is_clock(axis.index)
    if isinstance(time, str) and is_dated and _DAY_OR_MONTH_FIRST.match(time):
        raise InputError(f"Write the time {time!r} year first, as in 2020-03-31, so that it has one reading.")
    matches: range = range(0)
    # pandas refuses what cannot be a time in many ways; all mean that it is not in the series.
    with contextlib.suppress(ValueError, TypeError, KeyError, OverflowError, pd.errors.InvalidIndexError):
        matches = _matches(axis, time)
    if len(matches) == 1:
        return matches[0]
    if matches:
        first, last = axis.label(matches[0]), axis.label(matches[-1])
        raise InputError(
            f"The time {time!r} covers {len(matches)} observations, {first} to {last}. Name one."
        )
    shown = repr(time) if isinstance(time, str) else time
    raise InputError(
        f"The time {shown} is not in the series, which runs from {axis.label(0)} to "
        f"{axis.label(-1)}. Name one of its times."
    )


def _matches(axis: TimeAxis, time: Any) -> range:
    index = axis.index
    if axis.grid is None and not is_clock(index):
        position = index.get_loc(time)
        return range(position, position + 1)
    if isinstance(time, bool | np.bool_):
        return range(0)
    if is_numeric(index):
        number = pd.to_numeric(time) if isinstance(time, str) else time
        usable = isinstance(number, Real) and abs(float(number)) < 2**63
        return _exact(axis, number) if usable else range(0)
    if isinstance(index, pd.TimedeltaIndex):
        return range(0) if isinstance(time, Real) else _exact(axis, pd.Timedelta(time))
    if isinstance(time, Integral) and 1000 <= int(time) <= 9999:
        time = str(time)
    if not isinstance(time, str | pd.Period | datetime.date | np.datetime64):
        return range(0)
    return _calendar_matches(axis, time)


def _calendar_matches(axis: TimeAxis, time: Any) -> range:
    index = axis.index
    if isinstance(time, str):
        time = re.sub(r"^(\d{4})M(\d\d?)$", r"\1-\2", time.strip())
    if isinstance(index, pd.PeriodIndex) and isinstance(time, str):
        # Fiscal quarters and weeks are spelled in the index's own way.
        own = pd.Period(time.partition("/")[0], freq=index.freq)
        if str(own) == time:
            return _exact(axis, own)
    zoned_text = isinstance(time, str) and ":" in time and pd.Timestamp(time).tz is not None
    if zoned_text or not isinstance(time, str | pd.Period):
        return _exact(axis, pd.Timestamp(time))
    span = pd.Period(time)
    if span is pd.NaT:
        return range(0)
    if isinstance(index, pd.PeriodIndex):
        starts = index.asfreq(span.freq, "start")
    else:
        starts = index.tz_localize(None).to_period(span.freq)
    inside = np.flatnonzero(starts == span)
    if len(inside):
        return range(int(inside[0]), int(inside[-1]) + 1)
    within_a_day = span.end_time - span.start_time < pd.Timedelta(days=1)
    return _exact(axis, span.start_time) if within_a_day or axis.is_monthly else range(0)


def _exact(axis: TimeAxis, label: Any) -> range:
    if label is pd.NaT:
        return range(0)
    (position,), (found,) = axis.locate(pd.Index([label]))
    return range(position, position + 1) if found and 0 <= position < len(axis.index) else range(0)
