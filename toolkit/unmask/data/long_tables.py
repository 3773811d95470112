"""Long tables, with a row for each series and time: which rows are which series, and their wide form."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from unmask import limits
from unmask._typing import Ints
from unmask.data.values import check_size
from unmask.errors import InputError

SERIES, TIME, VALUE = "unique_id", "ds", "y"
"""The columns that forecasting libraries expect."""


def is_long(frame: pd.DataFrame) -> bool:
    return frame.columns.is_unique and {SERIES, TIME, VALUE} <= set(frame.columns)


def series_numbers(keys: Sequence[Any], length: int) -> Ints:
    """Number the distinct combinations of some columns, in order of first appearance."""
    numbers = np.zeros(length, np.int64)
    for key in keys:
        numbers = pd.factorize(numbers * length + pd.factorize(key, use_na_sentinel=False)[0])[0]
    return numbers


def rows_by_key(frame: pd.DataFrame, keys: list[Hashable]) -> dict[Hashable, Ints]:
    """Return each series' row numbers, in order of first appearance."""
    if (blank := frame[keys].isna().any(axis=1)).any():
        raise InputError(
            f"Row {frame.index[blank][0]!r} has no value for {keys if keys[1:] else keys[0]!r}, so belongs "
            "to no series. Fill it or drop it."
        )
    numbers = series_numbers([frame[key] for key in keys], len(frame))
    groups = np.split(np.argsort(numbers, kind="stable"), np.bincount(numbers).cumsum())[:-1]
    names = frame[keys].iloc[[rows[0] for rows in groups]].itertuples(index=False, name=None)
    return {name if keys[1:] else name[0]: rows for name, rows in zip(names, groups, strict=True)}


def wide_rows(moments: Ints, series: Ints, check: Callable[[int, int], None]) -> Ints:
    """Return the row behind each cell of the wide form, or -1. `check` may refuse its shape.

    A series' second reading at one time takes a further row, after all the first ones.
    """
    repeats = pd.Series(0, moments * len(series) + series).groupby(level=0).cumcount().to_numpy()
    distinct, places = np.unique(repeats * len(series) + moments, return_inverse=True)
    check(*(shape := (len(distinct), int(series.max(initial=-1)) + 1)))
    rows = np.full(shape, -1)
    rows[places, series] = np.arange(len(series))
    return rows


def spread(frame: pd.DataFrame, what: str) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return a column for each series, and what `gather` needs to undo it."""
    if others := [name for name in frame if name not in (SERIES, TIME, VALUE)]:
        raise InputError(
            f"Beside {SERIES}, {TIME} and {VALUE}, the {what} have the columns {others}. Leave them out, and "
            "pass any regressors as exog."
        )
    if (blank := frame[[SERIES, TIME]].isna().any(axis=1)).any():
        raise InputError(
            f"Row {blank.argmax()} of the {what} has no {SERIES} or no {TIME}. Fill it or drop it."
        )
    if (repeated := frame.duplicated([SERIES, TIME])).any():
        name, time = frame.loc[repeated.to_numpy(), [SERIES, TIME]].iloc[0]
        raise InputError(f"The time {time} is repeated for {name!r} in the {what}. Keep or average one row.")
    series, names = pd.factorize(frame[SERIES])
    moments, times = pd.factorize(as_times(frame[TIME]), sort=True)
    if len(names) > limits.MAX_VARIABLES:
        raise InputError(
            f"The {what} hold {len(names):,} series; the limit for one model is {limits.MAX_VARIABLES}. "
            "Use detect_many to analyse each on its own."
        )
    rows = wide_rows(moments, series, partial(check_size, what=what))
    columns = {name: frame[VALUE].array.take(rows[:, at], allow_fill=True) for at, name in enumerate(names)}
    details = {"long": list(frame), "along_time": (moments * len(names) + series, frame.index.to_numpy())}
    return pd.DataFrame(columns, pd.Index(times, name=TIME)), details


def gather(wide: pd.DataFrame, details: dict[str, Any]) -> pd.DataFrame:
    """The user's own rows if they still stand, and otherwise every time for each series in turn."""
    every = np.arange(wide.size).reshape(wide.shape).ravel(order="F"), np.arange(wide.size)
    cells, index = details.get("along_time", every)
    moments, series = np.divmod(cells, wide.shape[1])
    columns = {
        SERIES: wide.columns[series],
        TIME: wide.index[moments],
        VALUE: wide.to_numpy()[moments, series],
    }
    return pd.DataFrame({name: columns[name] for name in details["long"]}).set_axis(index)


def as_times(column: pd.Series) -> pd.Series:
    """Read ISO dates that are still text, as they are in a table fresh from a CSV file."""
    if pd.api.types.infer_dtype(column) != "string":
        return column
    try:
        return pd.to_datetime(column, format="ISO8601")
    except ValueError:
        raise InputError(
            f"The column {column.name!r} holds text such as {column.iloc[0]!r}. Convert it to dates first."
        ) from None


def holds_times(column: pd.Series) -> bool:
    if column.dtype == object:
        return pd.api.types.infer_dtype(column) in ("date", "datetime")
    return column.dtype.kind in "Mm" or isinstance(column.dtype, pd.PeriodDtype)


def counts_rows(index: pd.Index) -> bool:
    """Whether an index only numbers the rows of a table, and so holds no times."""
    return index.name is None and index.dtype.kind in "iu"
