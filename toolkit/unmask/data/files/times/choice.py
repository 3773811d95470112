"""Which columns of a table are its time, and which only say it again."""

import re
from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa

from unmask._typing import Floats
from unmask.data.files.cells import Column, Kind, series_numbers
from unmask.data.files.options import Options
from unmask.data.files.patterns import matches, replaced
from unmask.data.files.times.dates import to_dates
from unmask.data.files.times.forms import BARE_CLOCK, NUMERIC_DATE_FORMS, bare_years, role
from unmask.data.files.times.numeric import (
    as_numbers,
    date_form,
    holds_years,
    is_ordered,
    steps_evenly,
    whole_numbers,
)
from unmask.data.files.times.parts import find_parts, is_clock, with_finer
from unmask.data.stamps import period_starts

FEWEST_TIMES = 3


def find_time(columns: Sequence[Column]) -> list[Column]:
    """Dates come first, then a year and its parts, then numbers named or stepping like time, then labels."""
    clocks = list(filter(is_clock, columns))
    if dates := [column for column in columns if column.kind == Kind.DATE and column not in clocks]:
        return _from_dates(columns, dates, clocks)
    if len(columns) < 2:
        return []
    if parts := find_parts(columns) or clocks[:1]:
        return parts
    named = [column for column in columns if role(column.name) and column.kind != Kind.EMPTY]
    first = columns[0]
    for column in sorted(named, key=_distinctness, reverse=True):
        in_order = column is first or is_ordered(column)
        if (role(column.name) in ("time", "year") and in_order) or _is_named_years(column):
            return [column]
    counts_time = role(first.name) and is_ordered(first) and first.is_unique
    if first.kind == Kind.NUMBER and (counts_time or steps_evenly(first) or date_form(first)):
        return [first]
    if holds_years(first) and steps_evenly(first):
        return [first]
    if first.kind >= Kind.MARKED and first.is_unique and not _has_units(first):
        return [first]
    # A station's number or name may stand before the dates.
    spelled = [column for column in columns[1:3] if date_form(column) and first.distinct < column.distinct]
    return (spelled or list(filter(steps_evenly, named)))[:1]


def _from_dates(columns: Sequence[Column], dates: list[Column], clocks: list[Column]) -> list[Column]:
    date = max(dates, key=_distinctness) if len(dates) > 1 else dates[0]
    others = [column for column in columns if column not in dates]
    if not clocks and not any(role(column.name) for column in others):
        return [date]
    # The date of publication repeats, and says less than the years beside it.
    years = find_parts(others) or [*filter(_is_named_years, others)][:1]
    if years and date.distinct < min(len(date.kinds) / 2, years[0].distinct + 1) and not role(date.name):
        return years
    if date.is_unique or _has_clock(date):
        return [date]
    if not clocks:
        return with_finer([date], columns, "hour")
    pairs = list(product([date for date in dates if not _has_clock(date)], clocks))
    if len(pairs) == 1:
        return list(pairs[0])
    times = {clock: _time_of_day(clock) for clock in clocks}

    def fit(pair: tuple[Column, Column]) -> tuple[bool, ...]:
        """A date's own clock runs one way while the date stays. A span ends a step after its start."""
        date, clock = pair
        rows = np.unique(series_numbers(pair, len(date.kinds)), return_index=True)[1]
        steps = np.diff(times[clock][rows])[np.diff(date.codes[rows]) == 0]
        step = np.abs(steps[np.abs(steps) > 0]).min(initial=np.inf)
        is_end = any(np.mean(times[clock] - other == step) > 0.5 for other in times.values())
        return (steps > 0).any() != (steps < 0).any(), not is_end, bool(role(date.name))

    return list(max(pairs, key=fit))


def _has_clock(date: Column) -> bool:
    return bool(matches(date.text, r"\d:\d\d").any())


def _time_of_day(clock: Column) -> Floats:
    rows, times = np.flatnonzero(matches(clock.text, BARE_CLOCK)), np.full(len(clock.kinds), np.nan)
    times[rows] = to_dates(clock.take(rows), Options(), [BARE_CLOCK]).total_seconds()
    return times


def _distinctness(column: Column) -> tuple[int, bool]:
    return column.distinct, role(column.name) == "time"


def _is_named_years(column: Column) -> bool:
    if role(column.name) not in ("time", "year", "period") or not holds_years(column):
        return False
    return column.distinct > 1 and np.median(np.diff(np.unique(as_numbers(column)))) == 1


def _has_units(column: Column) -> bool:
    return column.kind == Kind.MARKED and not steps_evenly(
        column.rewritten(replaced(column.text, r"[^\d.]", ""))
    )


def count_time(heads: pa.Array, label: str | None) -> bool:
    """Whether numbers across the page are times. `label` is the heading to their left, if there is one."""
    if label is not None and any(matches(heads, form).all() for form in NUMERIC_DATE_FORMS.values()):
        return True
    numbers = whole_numbers(heads if matches(heads, r"^\d+$").all() else bare_years(heads))
    numbers = numbers[numbers >= 0]
    if len(numbers) < max(0.9 * len(heads) - 1, FEWEST_TIMES):
        return False
    steps = np.diff(numbers)
    even = len(set(steps)) == 1 and steps[0] != 0
    years = min(numbers) >= 1600 and max(numbers) <= 2200 and (np.abs(steps) == 1).mean() > 0.5
    return bool(years or (even and (len(numbers) > 12 or role(label or ""))))


def repeats_time(name: str, values: Floats, index: pd.Index) -> bool:
    """Whether numbers only say the time again: as a part of it, a decimal year, or a count from an epoch."""
    if isinstance(index, pd.PeriodIndex):
        index = period_starts(index)
    if not isinstance(index, pd.DatetimeIndex):
        return len(index) > 1 and index[0] in range(1000, 3000) and bool((values == index).all())
    rows = np.linspace(0, len(index) - 1, min(len(index), 1000)).astype(int)
    index, values = index[rows], values[rows]
    seconds = index.as_unit("ms").asi8 / 1000
    months, years = 100 * index.year + index.month, index.year + (index.day_of_year - 1) / 366
    exact = [index.year, months, 100 * months + index.day, seconds, 1000 * seconds]
    # Small counts could be measurements by chance, unless they are named for the calendar or have gone round.
    gone_round = len(rows) > 12 and np.ptp(np.sign(np.diff(values))) == 2
    if gone_round or role(name) or re.search("(?i)week|day|dow", name):
        exact += [index.quarter, index.month, index.day, index.hour, index.minute, index.day_of_year]
        exact += [index.isocalendar().week, *((index.day_of_week + first) % 7 for first in (0, 1))]
        exact += [index.day_of_week + 1, 100 * index.hour + index.minute]
    # A decimal year may name the middle or the end of its period, but does so throughout, to within a week.
    late = values - years
    decimal_year = np.ptp(late) < 0.02 and -0.01 < late[0] <= 1 and np.ptp(years) > 0.1 and len(rows) > 2
    # Julian and Excel's days, GPS weeks and seconds in any zone are large, and keep pace with the time.
    paces = (values - seconds / unit for unit in (0.001, 1, 86_400, 7 * 86_400))
    counts = values.min() > 1000 and np.ptp(values) > 3 and any(np.ptp(lead) < 1 for lead in paces)
    return bool(decimal_year or counts) or any((values == spelling).all() for spelling in exact)
