"""Take a user's container apart into a table, and put one of the same kind together again."""

import copy
import math
import sys
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from unmask._typing import Floats
from unmask.data import long_tables, other_frames, xarray_containers
from unmask.data.axis import checked_labels
from unmask.data.values import check_size, float_table
from unmask.errors import InputError


@dataclass(frozen=True, eq=False)
class Container:
    """What it takes, beyond values and labels, to rebuild the input. It is saved with results."""

    kind: str
    details: dict[str, Any] = field(default_factory=dict)

    def build(self, values: Floats, labels: pd.Index, names: tuple[Hashable, ...]) -> Any:
        """Wrap an (n, s) array that nothing else refers to."""
        details = copy.deepcopy(self.details)
        if self.kind in ("dataarray", "dataset"):
            return xarray_containers.build(self.kind, details, values, labels, names)
        if self.kind in ("series", "frame"):
            built = _build_pandas(self.kind, details, values, labels, names)
            if "library" not in details:
                return built
            return other_frames.from_pandas(
                built, details["library"], not {"long", "time_column"} & {*details}
            )
        array = values[:, 0] if details.get("flat") else values
        if self.kind == "masked":
            return np.ma.masked_invalid(array, copy=False)
        return array.tolist() if self.kind == "list" else array

    def for_other_rows(self) -> "Container":
        """The container without the side labels that only the present rows have."""
        return replace(self, details={key: item for key, item in self.details.items() if key != "along_time"})


@dataclass(frozen=True, eq=False)
class Table:
    """Checked values, in the user's order of rows."""

    values: Floats
    labels: pd.Index | None
    """None if the container has no labels for time."""
    names: tuple[Hashable, ...]
    container: Container

    @property
    def has_default_labels(self) -> bool:
        labels = self.labels
        return labels is None or (labels.dtype.kind == "i" and labels.equals(pd.RangeIndex(len(labels))))

    def in_order_of(self, names: tuple[Hashable, ...], what: str) -> Floats:
        """The columns matched by name, or else by place if either side has only numbered them."""
        if set(self.names) == set(names):
            return self.values[:, [self.names.index(name) for name in names]]
        if len(self.names) != len(names) or tuple(range(len(names))) not in (self.names, names):
            raise InputError(
                f"The {what} have the columns {list(self.names)}, but the history has {list(names)}. "
                "Give the same columns."
            )
        return self.values


def unpack(data: Any, what: str = "data", may_repeat: bool = False) -> Table:
    data, library = other_frames.to_pandas(data, what)
    if isinstance(data, pd.Series):
        kind, parts = "series", _series_parts(data)
    elif isinstance(data, pd.DataFrame):
        kind, parts = "frame", _frame_parts(data, what)
    elif is_xarray(data):
        parts = xarray_containers.parts(data, what)
        kind = "dataset" if hasattr(data, "data_vars") else "dataarray"
    else:
        kind = (
            "masked" if np.ma.isMaskedArray(data) else "list" if isinstance(data, list | tuple) else "array"
        )
        parts = _array_parts(data, what)
    columns, names, labels, details = parts
    if library is not None:
        details["library"] = library
    check_size(len(columns[0]) if columns else 0, len(columns), what)
    if labels is not None:
        if labels.dtype == object and labels.inferred_type == "date":
            details["plain_dates"] = True
        labels = checked_labels(labels, what, may_repeat)
    values = float_table(columns, names, pd.RangeIndex(len(columns[0])) if labels is None else labels, what)
    return Table(values, labels, tuple(names), Container(kind, copy.deepcopy(details)))


def is_xarray(data: Any) -> bool:
    # Whoever holds an xarray object has imported xarray; the others need not wait for it.
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(data, xarray.DataArray | xarray.Dataset)


def _column(series: pd.Series) -> Any:
    return series.to_numpy() if isinstance(series.dtype, np.dtype) else series.array


def _series_parts(series: pd.Series) -> xarray_containers.Parts:
    name = 0 if series.name is None else series.name
    return [_column(series)], [name], series.index, {"name": series.name, "attrs": series.attrs}


def _frame_parts(frame: pd.DataFrame, what: str) -> xarray_containers.Parts:
    details: dict[str, Any] = {"column_levels": list(frame.columns.names), "attrs": frame.attrs}
    if long_tables.is_long(frame):
        frame, layout = long_tables.spread(frame, what)
        details |= layout
    at = _time_column(frame)
    check_size(len(frame), frame.shape[1] - (at is not None), what)
    columns, names, labels = [_column(column) for _, column in frame.items()], list(frame), frame.index
    if at is not None:
        details["time_column"] = at
        if not labels.equals(pd.RangeIndex(len(labels))):
            details["along_time"] = labels.to_numpy()
        labels = pd.Index(long_tables.as_times(pd.Series(columns.pop(at), name=names.pop(at))))
    return columns, names, labels, details


def _time_column(frame: pd.DataFrame) -> int | None:
    """Where the index only numbers the rows: the one column of times, or Prophet's "ds" beside "y"."""
    if not long_tables.counts_rows(frame.index):
        return None
    times = [
        at
        for at, dtype in enumerate(frame.dtypes)
        if dtype.kind != "f" and long_tables.holds_times(frame.iloc[:, at])
    ]
    if not times and list(frame) == [long_tables.TIME, long_tables.VALUE]:
        return 0
    return times[0] if len(times) == 1 else None


def _array_parts(data: Any, what: str) -> xarray_containers.Parts:
    # As an array, a table of an unknown kind would lose its names, and have its times taken for values.
    is_table = hasattr(data, "columns") or hasattr(data, "schema")
    if is_table or not (isinstance(data, list | tuple | range) or hasattr(data, "__array__")):
        is_file = isinstance(data, str) or hasattr(data, "open")
        remedy = "Convert it to pandas." if is_table else "Read a file with unmask.read first." * is_file
        raise InputError(
            f"The {what} must be a Series, DataFrame, DataArray, Dataset, array or list, not "
            f"{type(data).__name__}. {remedy}".strip()
        )
    _check_declared_size(data, what)
    try:
        array = data if np.ma.isMaskedArray(data) else np.asarray(data)
    except ValueError:
        raise InputError(f"The rows of the {what} differ in length. Fill the short ones with NaN.") from None
    if array.dtype.kind in "US" and isinstance(data, list | tuple):
        # One word turns every number into text; keep them apart so that the word gets the blame.
        array = np.array(data, dtype=object)
    if array.ndim not in (1, 2):
        raise InputError(
            f"The {what} have {array.ndim} dimensions. Give one (time) or two (time, then variable)."
        )
    table = array[:, None] if array.ndim == 1 else array
    check_size(len(table), table.shape[1], what)
    return list(table.T), list(range(table.shape[1])), None, {"flat": array.ndim == 1}


def _check_declared_size(data: Any, what: str) -> None:
    """A range, a lazy array or a list of one row over and over is small until it is made an array."""
    if isinstance(data, range):
        check_size(max(0, -((data.start - data.stop) // data.step)), 1, what)
    elif isinstance(data, list | tuple):
        first = data[0] if data else 0
        check_size(len(data), len(first) if isinstance(first, list | tuple | range) else np.size(first), what)
    elif (shape := getattr(data, "shape", ())) and all(isinstance(size, int) for size in shape):
        check_size(shape[0], math.prod(shape[1:]), what)


def _build_pandas(
    kind: str, details: dict[str, Any], values: Floats, labels: pd.Index, names: tuple[Hashable, ...]
) -> Any:
    if details.get("plain_dates"):
        labels = pd.Index(labels.date, name=labels.name)
    if kind == "series":
        built = pd.Series(values[:, 0], labels, name=details["name"], copy=False)
    else:
        levels = details["column_levels"]
        if len(levels) > 1:
            columns = pd.MultiIndex.from_tuples(names, names=levels)
        else:
            columns = pd.Index(names, name=levels[0], tupleize_cols=False)
        built = pd.DataFrame(values, labels, columns, copy=False)
        if "long" in details:
            built = long_tables.gather(built, details)
        elif "time_column" in details:
            built.index = pd.Index(details.get("along_time", range(len(labels))))
            built.insert(details["time_column"], labels.name, labels)
    built.attrs = details["attrs"]
    return built
