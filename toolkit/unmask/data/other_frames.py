"""Tables of polars, Arrow and the other libraries that narwhals knows, to pandas and back."""

import importlib.util
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from unmask.data.values import check_size
from unmask.errors import InputError


class Converted(NamedTuple):
    """Data in pandas, and the library that they came from, if any."""

    data: Any
    library: str | None


def to_pandas(data: Any, what: str = "data", one_model: bool = True) -> Converted:
    """Data that are no such table come back as they are."""
    if isinstance(data, Converted):
        return data
    if isinstance(data, pd.Series | pd.DataFrame | np.ndarray | list | tuple):
        return Converted(data, None)
    import narwhals.stable.v2 as nw

    wrapped = nw.from_native(data, allow_series=True, pass_through=True)
    if isinstance(wrapped, nw.LazyFrame):
        raise InputError(f"The {what} are a query that has not been run. Collect or compute it first.")
    if not isinstance(wrapped, nw.DataFrame | nw.Series):
        return Converted(data, None)
    if one_model:
        check_size(len(wrapped), 1, what)
    frame = wrapped.to_frame() if isinstance(wrapped, nw.Series) else wrapped
    for name, dtype in frame.schema.items():
        if dtype in (nw.Int128, nw.UInt128):  # Arrow, which carries them to pandas, has no such type.
            fits = (frame[name].min() or 0) >= -(2**63) and (frame[name].max() or 0) < 2**63
            frame = frame.with_columns(frame[name].cast(nw.Int64 if fits else nw.Float64))
    converted = frame.to_pandas()
    for name, dtype in frame.schema.items():
        # polars makes times of dates, and they would come back as such. Arrow may have made them the index.
        if dtype == nw.Date and name in converted:
            converted[name] = pd.to_datetime(converted[name]).dt.date
    library = str(wrapped.implementation)
    if isinstance(wrapped, nw.Series):
        converted = converted.iloc[:, 0].rename(wrapped.name or None)
    return Converted(converted, library)


def from_pandas(data: pd.Series | pd.DataFrame, library: str, index_is_time: bool = False) -> Any:
    """Gaps become nulls. A saved result that is opened without its library answers in pandas."""
    import pyarrow as pa

    if not _is_installed(library):
        return data
    table = pd.DataFrame({data.name or "": data}) if isinstance(data, pd.Series) else data
    unnamed_times = table.index.name is None and not table.index.equals(pd.RangeIndex(len(table)))
    if library == "pyarrow" and index_is_time and unnamed_times and isinstance(data, pd.DataFrame):
        return pa.Table.from_pandas(table)  # It came as such an index, which Arrow notes beside the columns.
    table = table if table.index.name is None else table.reset_index()
    arrow = pa.Table.from_pandas(table, preserve_index=False).replace_schema_metadata()
    return from_arrow(arrow, library, isinstance(data, pd.Series))


def from_arrow(table: Any, library: str, is_series: bool) -> Any:
    import narwhals.stable.v2 as nw

    frame = nw.from_arrow(table, backend=cast(Any, library if _is_installed(library) else "pandas"))
    return (frame[:, 0] if is_series else frame).to_native()


def _is_installed(library: str) -> bool:
    return library in ("polars", "pyarrow", "modin", "cudf") and importlib.util.find_spec(library) is not None
