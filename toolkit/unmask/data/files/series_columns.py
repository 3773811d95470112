"""Which columns are series: those of numbers that vary, and that say more than the time or the row."""

import contextlib
import re

import numpy as np
import pandas as pd

from unmask._typing import Floats, Ints
from unmask.data.files.cells import Column, Kind
from unmask.data.files.numbers import unmarked
from unmask.data.files.times.choice import repeats_time
from unmask.data.files.times.numeric import as_numbers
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
        if not (repeats_time(column.name, numbers, index) or _identifies_rows(column.name, numbers))
    } or values


def is_row_numbers(column: Column) -> bool:
    """The unnamed first column that pandas and R write."""
    numbers = as_numbers(column) if not column.named else np.full(1, np.nan)
    return numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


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
