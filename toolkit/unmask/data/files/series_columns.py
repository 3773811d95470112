"""Which columns are series: those of numbers that vary, and that say more than the time or the row."""

import contextlib
import re

import numpy as np
import pandas as pd

from unmask._typing import Floats, Ints
from unmask.data.files.cells import Column, Kind
from unmask.data.files.date_forms import role
from unmask.data.files.marks import unmarked
from unmask.errors import InputError

# Three equal values in a row are too often chance.
_FEWEST_TO_BE_CONSTANT = 4


def varying(columns: list[Column], series: Ints) -> list[Column]:
    """The columns of numbers that vary within some series, or all of them if none does."""
    numeric = [column for column in columns if column.kind == Kind.NUMBER or _is_in_units(column)]
    numeric = numeric or [column for column in columns if column.kind == Kind.MARKED]
    return [column for column in numeric if _varies(column, series)] or numeric


def measurements(values: dict[Column, Floats], index: pd.Index) -> dict[Column, Floats]:
    """Without identifiers and restatements of the time, unless that would leave nothing."""
    return {
        column: numbers
        for column, numbers in values.items()
        if not (_repeats_time(column.name, numbers, index) or _identifies_rows(column.name, numbers))
    } or values


def _is_in_units(column: Column) -> bool:
    """Whether cells like "5 kg" are measurements, rather than codes such as 3rd or 10Y."""
    with contextlib.suppress(InputError):
        return column.kind == Kind.MARKED and bool((unmarked(column)[0].kinds <= Kind.NUMBER).all())
    return False


def _varies(column: Column, series: Ints) -> bool:
    rows = np.flatnonzero(column.present)
    # The first rows nearly always settle it.
    for some in (rows[:1000], rows):
        codes = column.text.take(some).dictionary_encode().indices.to_numpy()
        count = len(pd.unique(series[some]))
        if len(pd.unique(series[some] * len(some) + codes)) > count:
            return True
    return len(rows) < _FEWEST_TO_BE_CONSTANT * count


def _identifies_rows(name: str, values: Floats) -> bool:
    if re.fullmatch(r"[iI]d|.*[_ ](?i:id)", name):
        return bool((values % 1 == 0).all())
    is_counter = re.fullmatch(r"(?i)id|index|row|record|n[or]\.?|#|obs", name)
    return bool(is_counter) and len(values) > 2 and bool((np.diff(values) == 1).all())


def _repeats_time(name: str, values: Floats, index: pd.Index) -> bool:
    """Whether numbers only say the time again: as a part of it, a decimal year, 20200331 or Unix time."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex):
        return len(index) > 1 and index[0] in range(1000, 3000) and bool((values == index).all())
    rows = np.linspace(0, len(index) - 1, min(len(index), 1000)).astype(int)
    index, values = index[rows], values[rows]
    seconds = index.as_unit("s").asi8
    months, years = 100 * index.year + index.month, index.year + (index.day_of_year - 1) / 366
    exact = [index.year, months, 100 * months + index.day, seconds, 1000 * seconds]
    if role(name) or re.search("(?i)week|day|dow", name):
        # Small counts could be measurements by chance, so they must be named for the calendar too.
        exact += [index.quarter, index.month, index.day, index.hour, index.minute, index.day_of_year]
        exact += [index.isocalendar().week, index.day_of_week, index.day_of_week + 1]
    # A decimal year may name the middle or the end of its period, but does so throughout, to within a week.
    late = values - years
    decimal_year = np.ptp(late) < 0.02 and -0.01 < late[0] <= 1 and np.ptp(years) > 0.1
    return bool(decimal_year and len(rows) > 2) or any((values == spelling).all() for spelling in exact)
