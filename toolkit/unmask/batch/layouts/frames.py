"""The few things that a long table needs of its library, and its columns of text read cell by cell."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from unmask._lazy import lazy_module
from unmask._typing import Ints
from unmask.data.long_tables import as_times, counts_rows, holds_times

nw = lazy_module("narwhals.stable.v2")


def holds_numbers(column: pd.Series) -> bool:
    """Whether most cells are numbers. One word makes a whole column of a CSV file text."""
    if column.dtype.kind in "biufc" or holds_times(column):
        return column.dtype.kind in "biufc"
    return 2 * pd.to_numeric(column.astype(object), errors="coerce").count() > column.count()


def numbers_in(column: pd.Series) -> pd.Series:
    """Return numbers for the text that spells them. Any other cell stays, for its own series to refuse."""
    if column.dtype.kind in "biufcMm":
        return column
    cells = column.astype(object)
    read = pd.to_numeric(cells, errors="coerce").notna().to_numpy() & (cells.map(type) == str).to_numpy()  # noqa: E721
    cells = cells.mask(cells.isna(), np.nan).to_numpy(copy=True)
    cells[read] = cells[read].astype(float)  # exact, where to_numeric may miss the last digit
    numbers = pd.Series(cells, column.index, object, column.name)
    is_whole = pd.api.types.infer_dtype(cells) in ("floating", "integer", "mixed-integer-float", "decimal")
    return numbers.astype(float) if is_whole else numbers


def dates_in(column: pd.Series) -> pd.Series:
    """Return dates for ISO text. If most cells are such, the others stay, for their own series to refuse."""
    if pd.api.types.infer_dtype(column) not in ("string", "mixed"):
        return column
    try:
        dates = pd.to_datetime(column, format="ISO8601", errors="coerce")
    except ValueError:  # several offsets from UTC
        return as_times(column)
    if 2 * dates.count() <= column.count():
        return as_times(column)
    return dates if dates.count() == column.count() else dates.astype(object).fillna(column.astype(object))


def copy_of(table: Any) -> Any:
    return table.copy() if isinstance(table, pd.DataFrame) else nw.from_native(table).clone().to_native()


def with_columns(table: Any, columns: dict[Hashable, Any]) -> Any:
    """Return a copy with other values in these columns, which are floats or else of the column's own kind."""
    if isinstance(table, pd.DataFrame):
        table = table.copy()
        for name, cells in columns.items():
            is_text = cells.dtype == object and isinstance(table[name].dtype, pd.StringDtype)
            table[name] = pd.Series(cells, table.index, table[name].dtype if is_text else cells.dtype)
        return table
    frame = nw.from_native(table)
    for name, cells in columns.items():
        listed = pd.Series(cells, dtype=object).mask(pd.isna(cells), None).tolist()
        dtype = nw.String if cells.dtype == object else nw.Float64
        frame = frame.with_columns(nw.new_series(name, listed, dtype, backend=frame.implementation))
    return frame.to_native()


def beside(table: Any, names: Sequence[Hashable], rows: Ints, other: Any) -> Any:
    """Return some columns and rows of a table that is not pandas', and then the columns of another."""
    frame, added = nw.from_native(table), nw.from_native(other)
    time = added.columns[0]
    if time in frame.columns and frame.schema[time].is_temporal():
        added = added.with_columns(nw.col(time).cast(frame.schema[time]))
    return frame.select(*names)[rows].with_columns(*added.iter_columns()).to_native()


def concatenated(table: Any, rows: Ints, later: Any) -> Any:
    """Return some rows of a table, and then all of another of the same library."""
    if not isinstance(table, pd.DataFrame):
        first, second = nw.from_native(table)[rows], nw.from_native(later)
        shared = [name for name in first.columns if name in second.columns]
        for name in shared:
            if first[name].dtype.is_temporal() and second[name].dtype == nw.String:
                with suppress(Exception):  # each library has its own error for a cell that is no date
                    second = second.with_columns(nw.col(name).str.to_datetime())
        casts = [nw.col(name).cast(_common_type(first[name], second[name])) for name in shared]
        return nw.concat([first.with_columns(casts), second.with_columns(casts)], how="diagonal").to_native()
    if later.index.names != table.index.names:
        later = later.reset_index(drop=not any(later.index.names))
        later = later.set_index(table.index.names) if all(table.index.names) else later
    both = pd.concat([table.iloc[rows], later], ignore_index=counts_rows(table.index))
    for name, column in table.items():
        if isinstance(column.dtype, pd.CategoricalDtype) and both[name].dtype != column.dtype:
            added = pd.Index(both[name].dropna().unique()).difference(column.cat.categories)
            both[name] = both[name].astype(object).astype(column.cat.add_categories(added).dtype)
        elif both[name].dtype == object and "M" in (column.dtype.kind, later.get(name, column).dtype.kind):
            both[name] = dates_in(both[name].map(str, na_action="ignore"))  # one side came as text or dates
    return both


def _common_type(first: Any, second: Any) -> Any:
    if first.dtype == second.dtype or second.null_count() == len(second):
        return first.dtype
    if first.dtype.is_numeric() and second.dtype.is_numeric():
        return nw.Int64 if first.dtype.is_integer() and second.dtype.is_integer() else nw.Float64
    both_times = first.dtype.is_temporal() and second.dtype.is_temporal()
    return first.dtype if both_times or first.dtype == nw.Categorical else nw.String
