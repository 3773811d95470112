"""Give each column its part (time, key, values or none), and build the DataFrame."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pandas as pd

from unmask._typing import Floats, Ints
from unmask.data.axis import put_on_grid
from unmask.data.files import long_layout
from unmask.data.files.cells import Column, Kind, series_numbers
from unmask.data.files.numbers import CORRECT_OR_MISSING, doubt_sentinels, to_numbers, unmarked
from unmask.data.files.options import NO_ROWS, Options
from unmask.data.files.times.choice import find_time, repeats_time
from unmask.data.files.times.index import finest_rows, in_local_zone, to_index
from unmask.data.files.times.numeric import as_numbers
from unmask.data.files.times.parts import as_one, with_marks
from unmask.errors import InputError

# Three equal values in a row are too often chance.
_FEWEST_TO_BE_CONSTANT = 4


def build_frame(
    columns: list[Column], delimiter: str | None, options: Options, empty_rows: Ints | None = None
) -> pd.DataFrame:
    if not columns or not len(columns[0].kinds):
        raise InputError(NO_ROWS)
    columns, parts = _with_time(columns, options)
    rest = [column for column in columns if column not in parts]
    if not parts:
        if options.key:
            raise InputError("A table with a key needs a time column, and none was found. Set time.")
        if options.step is not None:
            options.doubts.append("No time column was found, so step is not applied. Set time.")
        frame = pd.DataFrame(_values(rest, pd.RangeIndex(len(rest[0].kinds)), [], delimiter, options))
        return _with_empty_rows(frame, empty_rows, options)

    time = as_one(parts)
    if any(it.name == time.name and it.kind == Kind.DATE and it.text != time.text for it in rest):
        # Tables side by side, each with times of its own.
        rest = list(takewhile(lambda it: it.name != time.name, columns[columns.index(parts[0]) + 1 :]))
        options.doubts.append(f"Of tables side by side, only {_listed([it.name for it in rest])} is read.")
    wanted = [column.present for column in rest if column.name in (options.columns or ())]
    finest = finest_rows(time, np.any(wanted or [np.ones(len(time.kinds), bool)], axis=0), options)
    if finest is not None:
        time, *rest = (column.take(np.flatnonzero(finest)) for column in (time, *rest))
    index = to_index(time, options)
    keys = _named(rest, options.key, "key") if options.key else long_layout.find_keys(index, rest)
    # A column that says summer or winter time looks like a key, so a single series is tried first.
    for some in () if options.may_repeat or index.is_unique else (keys if options.key else [], keys):
        if (zoned := in_local_zone(index, series_numbers(some, len(index)), time, options)) is not None:
            index, keys = zoned, some
            break
    rest = [column for column in rest if column not in keys]
    long_layout.check_distinct(index, keys, time, rest, options)
    if not keys:
        frame = pd.DataFrame(_values(rest, index, keys, delimiter, options), index)
        return _on_grid(_oldest_first(frame, time, options), options)

    # In a long table, `columns` may name the series instead of the file's own columns.
    names_series = not set(options.columns or ()) <= {column.name for column in rest}
    of_values = replace(options, columns=None) if names_series else options
    frame = long_layout.spread(index, keys, _values(rest, index, keys, delimiter, of_values))
    _check_names(list(frame))
    long_layout.doubt_stray_keys(keys, options)
    if names_series:
        _check_available(options.columns or (), list(frame), "columns")
        frame = frame[list(options.columns or ())]
    elif (empty := frame.isna().all()).any() and not empty.all():
        options.doubts.append(f"Series with no values are left out: {_listed(list(frame.columns[empty]))}.")
        frame = frame.loc[:, ~empty]
    return _on_grid(frame if _are_names(index) else frame.sort_index(kind="stable"), options)


def _with_time(columns: list[Column], options: Options) -> tuple[list[Column], list[Column]]:
    """The columns, and those that are time. A row of marks alone counts only where rows are the time."""
    filled = np.flatnonzero(np.any([column.present for column in columns], axis=0))
    has_blank_rows = 0 < len(filled) < len(columns[0].kinds)
    trimmed = [column.take(filled) for column in columns] if has_blank_rows else columns
    if options.time != ():
        trimmed = with_marks(trimmed, [*(options.columns or ()), *(options.key or ())])
    if options.time is not None:
        time = _named(trimmed, options.time, "time")
    else:
        time = find_time([column for column in trimmed if column.name not in (options.key or ())])
        if len(time) == 1 and time[0].kind == Kind.NUMBER and time[0].name in (options.columns or ()):
            time = []
    return trimmed if time else columns, time


def _named(columns: Sequence[Column], names: Sequence[str], option: str) -> list[Column]:
    available = [column.name for column in columns]
    _check_available(names, available, option)
    _check_names([name for name in available if name in names])
    return [columns[available.index(name)] for name in names]


def _check_available(names: Sequence[str], available: list[str], option: str) -> None:
    for name in names:
        if name not in available:
            raise InputError(f"There is no column {name!r} for {option}. Choose from {_listed(available)}.")


def _check_names(names: list[str]) -> None:
    repeated = pd.Index(names).duplicated()
    if repeated.any():
        raise InputError(f"Two columns are named {names[repeated.argmax()]!r}. Rename one.")


def _values(
    columns: list[Column], index: pd.Index, keys: list[Column], delimiter: str | None, options: Options
) -> dict[str, Floats]:
    """The columns that were asked for, or else those of numbers that vary and do not repeat the time."""
    if options.columns:
        columns = chosen = _named(columns, options.columns, "columns")
    else:
        is_dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
        columns = columns[1:] if is_dated and columns[1:] and _is_row_numbers(columns[0]) else columns
        chosen = _varying(columns, series_numbers(keys, len(index)))
    if not chosen:
        worded = next((column for column in columns if column.present.any()), None)
        text = (
            f" {worded.cell((worded.kinds > Kind.NUMBER).argmax())}. {CORRECT_OR_MISSING}" if worded else ""
        )
        raise InputError(f"No column of numbers stands beside the time.{text} For no time, set time=False.")
    values = dict(zip(chosen, to_numbers(chosen, delimiter, options), strict=True))
    values = values if options.columns or len(values) == 1 else _measurements(values, index)
    if left_out := [column.name for column in columns if column not in values]:
        options.doubts.append(
            f"Columns that hold no measurements are left out: {_listed(left_out)}. Set columns to choose."
        )
    _check_names([column.name for column in values])
    for column, array in values.items():
        doubt_sentinels(column.name, array, options)
    return {column.name: array for column, array in values.items()}


def _with_empty_rows(frame: pd.DataFrame, empty_rows: Ints | None, options: Options) -> pd.DataFrame:
    if empty_rows is None or not len(empty_rows):
        return frame
    options.doubts.append(
        f"There is no time column, so empty rows are read as missing observations ({len(empty_rows)} of "
        f"them, the first at position {empty_rows[0]}). Delete them if they are only spacing."
    )
    return pd.DataFrame(np.insert(frame.to_numpy(), empty_rows, np.nan, axis=0), columns=frame.columns)


def _on_grid(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    if options.step is None:
        return frame
    axis, values = put_on_grid(frame.index, frame.to_numpy(), options.step)
    # The note on absent rows is left to the analysis, which finds them again.
    options.doubts.extend(note for note in axis.notes if "readings" in note)
    return pd.DataFrame(values, axis.row_labels, frame.columns)


def _are_names(index: pd.Index) -> bool:
    return index.inferred_type == "string"


def _oldest_first(frame: pd.DataFrame, time: Column, options: Options) -> pd.DataFrame:
    index = frame.index
    if _are_names(index) or index.is_monotonic_increasing:
        return frame
    if not index.is_monotonic_decreasing:
        backwards = index[1:] < index[:-1]
        row = 1 + (backwards.argmax() if backwards.mean() < 0.5 else backwards.argmin())
        options.doubts.append(
            f"The rows are out of order, first in {time.place} {time.lines[row]}. They are sorted by time."
        )
    return frame.sort_index(kind="stable")


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:12])) + (f" and {len(names) - 12} more" if len(names) > 12 else "")


def _varying(columns: list[Column], series: Ints) -> list[Column]:
    """The columns of numbers that vary within some series, or all of them if none does."""
    numeric = [column for column in columns if column.kind == Kind.NUMBER or _is_in_units(column)]
    numeric = numeric or [column for column in columns if column.kind == Kind.MARKED]
    return [column for column in numeric if _varies(column, series)] or numeric


def _measurements(values: dict[Column, Floats], index: pd.Index) -> dict[Column, Floats]:
    """Without identifiers and restatements of the time, unless that would leave nothing."""
    return {
        column: numbers
        for column, numbers in values.items()
        if not (repeats_time(column.name, numbers, index) or _identifies_rows(column.name, numbers))
    } or values


def _is_row_numbers(column: Column) -> bool:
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
        codes = column.take(some).codes
        count = len(pd.unique(series[some]))
        if len(pd.unique(series[some] * len(some) + codes)) > count:
            return True
    return len(rows) < _FEWEST_TO_BE_CONSTANT * count


def _identifies_rows(name: str, values: Floats) -> bool:
    if re.fullmatch(r"[iI]d|.*[_ ](?i:id)", name):
        return bool((values % 1 == 0).all())
    is_counter = re.fullmatch(r"(?i)id|index|row|record|n[or]\.?|#|obs", name)
    return bool(is_counter) and len(values) > 2 and bool((np.diff(values) == 1).all())
