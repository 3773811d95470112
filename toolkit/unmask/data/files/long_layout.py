"""Tables with one row for each time and series, spread into one column for each series."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from unmask._typing import Floats, Ints
from unmask.data import long_tables
from unmask.data.files.cells import Column, Kind, series_numbers
from unmask.data.files.options import Options
from unmask.data.files.source import check_cells
from unmask.data.stamps import time_text
from unmask.errors import InputError


def find_keys(times: pd.Index, columns: Sequence[Column]) -> list[Column]:
    """The fewest columns of labels that tell the series apart; none if there are no such."""
    if times.is_unique and (times.is_monotonic_increasing or times.is_monotonic_decreasing):
        return []
    keys = [it for it in _labels(columns) if it.kind >= Kind.MARKED or it.name == long_tables.SERIES]
    keys = [key for key in keys if not re.match(r"(?i)tz|time.?zone", key.name)]
    if times.is_unique:
        return [key for key in keys if _restarts(times, key)][:1]
    moments = pd.factorize(times)[0]

    def repeats(some: list[Column]) -> int:
        return int(_repeats(moments, some).sum())

    # Keys part most of the times that rows share, however often each series then repeats them.
    fewest = repeats(keys)
    if 2 * (repeats([]) - fewest) < np.count_nonzero(np.bincount(moments) > 1):
        return []
    for key in sorted(keys, key=lambda column: column.kind == Kind.MARKED):
        if repeats([key]) == fewest:
            return [key]
    for key in keys[::-1]:
        fewer = [other for other in keys if other is not key]
        keys = fewer if repeats(fewer) == fewest else keys
    return keys


def _labels(columns: Sequence[Column]) -> list[Column]:
    """A column that differs in most rows is a remark or an identifier, not the name of a series."""
    return [
        column for column in columns if column.kinds.all() and 1 < column.distinct <= len(column.kinds) / 2
    ]


def _restarts(times: pd.Index, key: Column) -> bool:
    """Whether each label goes through the same stretch of time, as do sensors on clocks of their own."""
    series = series_numbers([key], len(times))
    rises, changes = times[1:] > times[:-1], np.diff(series) != 0
    overlap = np.count_nonzero(np.diff(series[times.argsort()])) >= key.distinct
    return bool(overlap and changes.sum() < key.distinct and len(np.unique(rises == changes)) == 1)


def check_distinct(
    times: pd.Index, keys: Sequence[Column], time: Column, others: Sequence[Column], options: Options
) -> None:
    """Rows may share a time only if a `step` averages them, and it should not blend several series."""
    if times.is_unique or not (repeats := _repeats(moments := pd.factorize(times)[0], keys)).any():
        return
    row, numeric = int(repeats.argmax()), [it for it in others if it.kind == Kind.NUMBER]
    fault = f"The time {time_text(times[row])} comes again"
    fault += f" for {_title(keys, row)!r}" * bool(keys) + f" in {time.place} {time.lines[row]}."
    # A number names series if it tells all rows apart, or if most times come with each of its values.
    for column in sorted(_labels(numeric) if len(numeric) > 1 else [], key=lambda it: it.distinct):
        parted = np.sum(~_repeats(moments, [*keys, column]))
        if parted == len(times) or parted > 0.75 * column.distinct * np.sum(~repeats):
            names = [key.name for key in (*keys, column)]
            remedy = f"If {column.name!r} names series, set key={names if keys else column.name!r}"
            if not options.may_repeat:
                raise InputError(f"{fault} {remedy}; if it is a part of the time, list it in time.")
            options.doubts.append(f"{fault} {remedy}, or they are averaged together.")
            return
    if not options.may_repeat:
        raise InputError(f'{fault} Correct it, or set step="auto" to average the rows of each time.')


def spread(times: pd.Index, keys: Sequence[Column], values: dict[str, Floats]) -> pd.DataFrame:
    """Name each column for its key, after the name of the value column if there are several."""
    for key in keys:
        key.require(key.kinds > Kind.EMPTY, "where a series' name belongs. Fill it in.")
    moments, series = pd.factorize(times)[0], series_numbers(keys, len(times))
    titles = [_title(keys, row) for row in np.unique(series, return_index=True)[1]]
    rows = long_tables.wide_rows(moments, series, lambda n, width: check_cells(n, width * len(values)))
    table = np.hstack([np.where(rows < 0, np.nan, each[rows]) for each in values.values()])
    names = [title if len(values) == 1 else f"{name} {title}" for name in values for title in titles]
    return pd.DataFrame(table, times[rows.max(axis=1)], names)


def doubt_stray_keys(keys: Sequence[Column], options: Options) -> None:
    """A misspelt name would take its row away from the series that it belongs to."""
    series = series_numbers(keys, len(keys[0].kinds))
    counts = np.bincount(series)
    if 5 * counts.min() < counts.max() and counts.min() <= 2:
        row = (series == counts.argmin()).argmax()
        options.doubts.append(f"{keys[0].cell(row)}, a series with hardly any rows. Check its spelling.")


def _repeats(moments: Ints, keys: Sequence[Column]) -> np.ndarray:
    return pd.Index(moments * len(moments) + series_numbers(keys, len(moments))).duplicated()


def _title(keys: Sequence[Column], row: int) -> str:
    return " ".join(key.text[int(row)].as_py() for key in keys)
