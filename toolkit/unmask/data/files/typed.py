"""Parquet, Stata and netCDF, whose columns come with names and types."""

import contextlib
import io
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from unmask import limits
from unmask.data.files.cells import Column, Kind, classify, tidy
from unmask.data.files.options import Options
from unmask.data.files.source import DECORATION, check_cells, damaged
from unmask.data.stamps import is_clock
from unmask.data.xarray_containers import time_dimension
from unmask.errors import InputError

# NC_FILL_* of netcdf.h. The netCDF guide advises against taking a byte's default for a gap.
_DEFAULT_FILLS = {"f4": 15 * 2.0**119, "f8": 15 * 2.0**119, "i2": 1 - 2**15, "u2": 2**16 - 1}
_DEFAULT_FILLS |= {"i4": 1 - 2**31, "u4": 2**32 - 1, "i8": 2.0 - 2**63, "u8": 2.0**64 - 2}


def parquet_columns(content: bytes, options: Options) -> tuple[list[Column], str | None]:
    """Return the columns, and the name of the one that was saved as the index."""
    import pyarrow.parquet

    with damaged("Parquet"):
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
        check_cells(file.metadata.num_rows, file.metadata.num_columns)
        return _frame_columns(file.read().to_pandas(date_as_object=False), options)


def stata_columns(content: bytes, options: Options) -> tuple[list[Column], str | None]:
    with damaged("Stata"), pd.read_stata(io.BytesIO(content), iterator=True) as file:
        width = len(file.variable_labels())
        frame = file.read(min(limits.MAX_LENGTH, 2 * limits.MAX_VALUES // width) + DECORATION + 1)
        check_cells(*frame.shape)
        return _frame_columns(frame, options)


def _frame_columns(frame: pd.DataFrame, options: Options) -> tuple[list[Column], str | None]:
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    # Unnamed whole numbers out of order are row numbers left over from a sort or a filter.
    labels = [level for level in levels if level.name is not None or not _row_numbers(level)]
    columns = [_column(level.name, level, options) for level in labels]
    columns += [_column(name, pd.Index(values), options) for name, values in frame.items()]
    dated = any(column.kind == Kind.DATE for column in columns)
    return columns, columns[0].name if len(labels) == 1 and not dated else None


def _row_numbers(index: pd.Index) -> bool:
    return index.dtype.kind == "i" and (index.empty or index.min() == 0 or not index.is_monotonic_increasing)


def netcdf_columns(content: bytes, options: Options) -> tuple[list[Column], str | None]:
    """Return the columns, and the name of the time coordinate if there is one."""
    with damaged("netCDF"), _open_netcdf(content, options) as dataset:
        if not dataset.dims:
            raise InputError("The file's root group holds no series. Save one with a time dimension.")
        time = _netcdf_time(dataset, options)
        along = dataset[time].dims[0]
        columns = [_column(time, dataset[time].to_index(), options)] if time in dataset.variables else []
        bounds = {variable.attrs.get("bounds") for variable in dataset.variables.values()}
        lone = {dim for dim, size in dataset.sizes.items() if size == 1} - {along}
        series = {
            name: variable.squeeze([dim for dim in variable.dims if dim in lone])
            for name, variable in dataset.data_vars.items()
            if along in variable.dims and name != time and name not in bounds
        }
        if options.columns and set(options.columns) <= set(series):
            series = {name: series[name] for name in options.columns}
        for name, variable in series.items():
            if variable.ndim > 2:
                raise InputError(
                    f"The variable {name!r} has the dimensions {variable.dims}; only time and one other can "
                    "be read. Set columns to other variables, or select a place with xarray first."
                )
        length = dataset.sizes[along]
        check_cells(length, sum(variable.size for variable in series.values()) // max(length, 1))
        for name, variable in series.items():
            table = _written(variable).transpose(along, ...).to_numpy()
            if variable.ndim == 1:
                columns.append(_column(name, pd.Index(table), options))
                continue
            other = next(dim for dim in variable.dims if dim != along)
            for label, values in zip(variable[other].to_numpy(), table.T, strict=True):
                title = _spelled(label) if len(series) == 1 else f"{name} {_spelled(label)}"
                columns.append(_column(title, pd.Index(values), options))
        return columns, str(time) if time in dataset.variables else ""


def _written(variable: Any) -> Any:
    """Values that were never written hold their type's default fill, which xarray leaves in place."""
    packing = variable.encoding
    fill = _DEFAULT_FILLS.get(np.dtype(packing.get("dtype", object)).str[1:])
    if fill is None or "_FillValue" in packing or variable.dtype.kind not in "iuf":
        return variable
    stored = (variable.astype(float) - packing.get("add_offset", 0)) / packing.get("scale_factor", 1)
    return variable.where(np.abs(stored - fill) > 0.5)


def _netcdf_time(dataset: Any, options: Options) -> Any:
    if options.time and options.time[0] in (*dataset.variables, *dataset.dims):
        return options.time[0]
    dated = [name for name, item in dataset.variables.items() if item.dtype.kind == "M" and item.ndim == 1]
    dimension = time_dimension(dataset)
    return dated[0] if dated and dimension not in dated else dimension


def _open_netcdf(content: bytes, options: Options) -> Any:
    import h5py
    import xarray as xr

    if content.startswith(b"CDF\x05"):
        raise InputError("The format CDF-5 is not read. Convert it to netCDF-4, as nccopy -k nc4 does.")
    engine = "scipy" if content.startswith(b"CDF") else "h5netcdf"
    if engine == "h5netcdf":
        # xarray loads coordinates on opening, and a small file can declare enormous ones.
        with h5py.File(io.BytesIO(content)) as file:
            for item in file.values():
                if isinstance(item, h5py.Dataset) and item.ndim == 1:
                    check_cells(item.shape[0], 1)
    opened = partial(xr.open_dataset, engine=engine, decode_timedelta=False)
    with contextlib.suppress(ValueError, ImportError, OverflowError):
        dataset = opened(io.BytesIO(content))
        if not any(isinstance(index, xr.CFTimeIndex) for index in dataset.indexes.values()):
            return dataset
    options.doubts.append("The times are not dates of the standard calendar, so they are kept as numbers.")
    return opened(io.BytesIO(content), decode_times=False)


def _column(name: Any, values: pd.Index, options: Options) -> Column:
    if isinstance(values, pd.CategoricalIndex):
        values = pd.Index(np.asarray(values))
    absent, stored = np.asarray(values.isna()), values.dtype.kind in "biuf"
    if is_clock(values):
        text = pa.repeat(pa.scalar("", pa.large_string()), len(values))
        kinds = np.where(absent, Kind.EMPTY, Kind.DATE).astype(np.int8)
    else:
        if stored:
            exact = values.dtype.kind in "iu"
            cells = pa.array(values if exact else values.to_numpy(float, na_value=np.nan), from_pandas=True)
        else:
            cells = pa.array(list(map(_spelled, values)), pa.large_string(), mask=absent)
        text = tidy(cells.cast(pa.large_string()).fill_null(""))
        kinds = classify(text, options.missing)
    lines, times = np.arange(1, len(values) + 1), values if is_clock(values) else None
    title = "time" if name is None else " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
    return Column(title, text, kinds, np.full(len(values), stored), lines, "row", name is not None, times)


def _spelled(cell: Any) -> str:
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


READERS = {"parquet": parquet_columns, "stata": stata_columns, "netcdf": netcdf_columns}
