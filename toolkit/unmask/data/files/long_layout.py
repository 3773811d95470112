"""Tables with one row for each time and series, spread into one column for each series."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from unmask._typing import Floats, Ints
from unmask.data import long_tables
from unmask.data.files.cells import Column, Kind
from unmask.data.files.options import Options
from unmask.data.files.source import check_cells
from unmask.errors import InputError


def find_keys(times: pd.Index, columns: Sequence[Column]) -> list[Column]:
    """The fewest columns of labels that tell rows with the same time apart; none if there are no such."""
    if times.is_unique:
        return []
    moments = pd.factorize(times)[0]
    # A column that differs in most rows is a remark or an identifier, not the name of a series.
    labels = [column for column in columns if column.kinds.all() and 1 < column.distinct <= len(times) / 2]
    keys = [column for column in labels if column.kind >= Kind.MARKED or column.name == long_tables.SERIES]
    keys = [key for key in keys if not re.match(r"(?i)tz|time.?zone", key.name)]

    def repeats(some: list[Column]) -> int:
        return int(_repeats(moments, some).sum())

    fewest = repeats(keys)
    if 2 * fewest > repeats([]):
        return []
    for key in sorted(keys, key=lambda column: column.kind == Kind.MARKED):
        if repeats([key]) == fewest:
            return [key]
    for key in keys[::-1]:
        fewer = [other for other in keys if other is not key]
        keys = fewer if repeats(fewer) == fewest else keys
    return keys


def check_distinct(times: pd.Index, keys: Sequence[Column], time: Column, others: Sequence[Column]) -> None:
    if times.is_unique:
        return
    moments = pd.factorize(times)[0]
    if (repeats := _repeats(moments, keys)).any():
        row = int(repeats.argmax())
        series = f" for {_title(keys, row)!r}" if keys else ""
        few = (column for column in others if column.distinct <= len(times) / 2 and column not in keys)
        key = next((f", such as {it.name!r}" for it in few if not _repeats(moments, [*keys, it]).any()), "")
        raise InputError(
            f"The time {str(times[row]).removesuffix(' 00:00:00')} comes again{series} in {time.place} "
            f"{time.lines[row]}. If a column names the series of each row{key}, set key to it; if time takes "
            'other columns, set time; to average the rows of each time, set step="auto".'
        )


def spread(times: pd.Index, keys: Sequence[Column], values: dict[str, Floats]) -> pd.DataFrame:
    """Name each column for its key, after the name of the value column if there are several."""
    for key in keys:
        key.require(key.kinds > Kind.EMPTY, "where a series' name belongs. Fill it in.")
    moments, series = pd.factorize(times)[0], series_numbers(keys, len(times))
    titles = [_title(keys, row) for row in np.unique(series, return_index=True)[1]]
    # A series' second reading at one time takes a second row, which is left for `step` to average.
    repeat = pd.Series(0, moments * len(titles) + series).groupby(level=0).cumcount().to_numpy()
    _, firsts, rows = np.unique(repeat * len(times) + moments, return_index=True, return_inverse=True)
    check_cells(len(firsts), len(titles) * len(values))
    table = np.full((len(firsts), len(values), len(titles)), np.nan)
    table[rows, :, series] = np.column_stack(list(values.values()))
    names = [title if len(values) == 1 else f"{name} {title}" for name in values for title in titles]
    return pd.DataFrame(table.reshape(len(firsts), -1), times[firsts], names)


def doubt_stray_keys(keys: Sequence[Column], options: Options) -> None:
    """A misspelt name would take its row away from the series that it belongs to."""
    series = series_numbers(keys, len(keys[0].kinds))
    counts = np.bincount(series)
    if 5 * counts.min() < counts.max() and counts.min() <= 2:
        row = (series == counts.argmin()).argmax()
        options.doubts.append(f"{keys[0].cell(row)}, a series with hardly any rows. Check its spelling.")


def series_numbers(keys: Sequence[Column], length: int) -> Ints:
    """Number the distinct combinations of keys in order of first appearance."""
    numbers = np.zeros(length, np.int64)
    for key in keys:
        codes = key.text.dictionary_encode().indices.to_numpy()
        numbers = pd.factorize(numbers * len(numbers) + codes)[0]
    return numbers


def _repeats(moments: Ints, keys: Sequence[Column]) -> np.ndarray:
    return pd.Index(moments * len(moments) + series_numbers(keys, len(moments))).duplicated()


def _title(keys: Sequence[Column], row: int) -> str:
    return " ".join(key.text[int(row)].as_py() for key in keys)
