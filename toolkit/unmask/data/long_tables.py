"""Long tables as forecasting libraries hold them: the series' name, the time and the value in each row."""

from typing import Any

import numpy as np
import pandas as pd

from unmask import limits
from unmask.data.values import check_size
from unmask.errors import InputError

SERIES, TIME, VALUE = "unique_id", "ds", "y"


def is_long(frame: pd.DataFrame) -> bool:
    return frame.columns.is_unique and {SERIES, TIME, VALUE} <= set(frame.columns)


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
            f"The {what} hold {len(names):,} series; the limit for one model is {limits.MAX_VARIABLES}. Use "
            "detect_many to analyse each on its own."
        )
    check_size(len(times), len(names), what)
    rows = np.full((len(times), len(names)), -1)
    rows[moments, series] = np.arange(len(frame))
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
