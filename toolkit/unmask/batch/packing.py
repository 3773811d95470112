"""Arrays, tables and xarray objects as JSON values, and back. Nothing is pickled.

netCDF takes five times as long to write a monthly result as the search took to find it, so a collection
does not use it.
"""

import base64
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr

from unmask.data import tagged
from unmask.data.other_frames import from_arrow, to_pandas


def pack(item: Any) -> list[Any]:
    """Return the name of its kind, and then its parts."""
    if isinstance(item, np.ma.MaskedArray):
        return ["masked", pack(item.data), pack(np.ma.getmaskarray(item))]
    if isinstance(item, np.ndarray) and item.dtype.kind in "biufcUMm":
        return ["array", item.dtype.str, item.shape, base64.b64encode(item.tobytes()).decode()]
    if isinstance(item, np.ndarray):  # pandas' own markers of a gap would be kept as their text
        cells = [None if cell is pd.NA or cell is pd.NaT else cell for cell in item.ravel().tolist()]
        return ["objects", item.shape, tagged.encode(cells)]
    if isinstance(item, pd.api.extensions.ExtensionArray):
        return ["column", _as_text(pa.Table.from_pandas(pd.DataFrame({"column": item})))]
    if isinstance(item, pd.Index):
        levels = [_pack_column(item.get_level_values(level)) for level in range(item.nlevels)]
        return ["index", levels, tagged.encode(list(item.names))]
    if isinstance(item, pd.Series):
        return ["series", _pack_column(item), pack(item.index), tagged.encode([item.name, item.attrs])]
    if isinstance(item, pd.DataFrame):
        columns = [_pack_column(column) for _, column in item.items()]
        return ["frame", columns, pack(item.columns), pack(item.index), tagged.encode(item.attrs)]
    if isinstance(item, xr.Dataset):
        return ["dataset", _pack_variables(item.data_vars), _pack_variables(item.coords), pack(item.attrs)]
    if isinstance(item, xr.DataArray):
        return ["data array", pack(item.to_dataset(name=_VALUES)), tagged.encode(item.name)]
    if isinstance(item, dict):
        return ["mapping", [[tagged.encode(key), pack(value)] for key, value in item.items()]]
    if library := to_pandas(item, one_model=False).library:
        wrapped = nw.from_native(item, allow_series=True)
        is_series = isinstance(wrapped, nw.Series)
        return [
            "table",
            _as_text((wrapped.to_frame() if is_series else wrapped).to_arrow()),
            library,
            is_series,
        ]
    return ["plain", tagged.encode(item)]


def unpack(packed: list[Any]) -> Any:
    match packed:
        case ["masked", values, mask]:
            return np.ma.masked_array(unpack(values), unpack(mask))
        case ["array", dtype, shape, text]:
            return np.frombuffer(base64.b64decode(text), dtype).reshape(shape).copy()
        case ["objects", shape, cells]:
            return np.fromiter(tagged.decode(cells), object, len(cells)).reshape(shape)
        case ["column", text]:
            return _from_text(text).to_pandas()["column"].array
        case ["index", levels, names]:
            parts = [pd.Index(each, each.dtype, tupleize_cols=False) for each in map(unpack, levels)]
            index = pd.MultiIndex.from_arrays(parts) if parts[1:] else parts[0]
            return index.set_names(tagged.decode(names))
        case ["series", column, index, rest]:
            series = _series(column).set_axis(unpack(index))
            series.name, series.attrs = tagged.decode(rest)
            return series
        case ["frame", columns, names, index, attrs]:
            frame = pd.DataFrame(dict(enumerate(map(_series, columns))))
            frame.columns, frame.index, frame.attrs = unpack(names), unpack(index), tagged.decode(attrs)
            return frame
        case ["dataset", variables, coords, attrs]:
            return xr.Dataset(_variables(variables), _variables(coords), unpack(attrs))
        case ["data array", dataset, name]:
            array = unpack(dataset)[_VALUES]
            array.name = tagged.decode(name)
            return array
        case ["mapping", items]:
            return {tagged.decode(key): unpack(value) for key, value in items}
        case ["table", text, library, is_series]:
            return from_arrow(_from_text(text), library, is_series)
        case ["plain", item]:
            return tagged.decode(item)
    raise ValueError(f"it holds a part of the unknown kind {packed[0]!r}")


_VALUES = "__values__"


def _pack_column(column: pd.Series | pd.Index) -> list[Any]:
    return pack(column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array)


def _series(packed: list[Any]) -> pd.Series:
    cells = unpack(packed)
    return pd.Series(cells, dtype=cells.dtype)


def _pack_variables(arrays: Any) -> list[Any]:
    def cells(variable: Any) -> list[Any]:
        is_pandas = not isinstance(variable.dtype, np.dtype) or variable.dtype == object
        return (
            _pack_column(variable.to_index()) if is_pandas and variable.ndim == 1 else pack(variable.values)
        )

    variables = {name: arrays.variables[name] for name in arrays}
    return [[tagged.encode([name, each.dims, each.attrs]), cells(each)] for name, each in variables.items()]


def _variables(packed: list[Any]) -> dict[Any, Any]:
    described = ((tagged.decode(labels), unpack(cells)) for labels, cells in packed)
    return {
        name: (dims, cells if isinstance(cells, np.ndarray) else pd.Index(cells), attrs)
        for (name, dims, attrs), cells in described
    }


def _as_text(table: pa.Table) -> str:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return base64.b64encode(sink.getvalue()).decode()


def _from_text(text: str) -> pa.Table:
    return pa.ipc.open_stream(base64.b64decode(text)).read_all()
