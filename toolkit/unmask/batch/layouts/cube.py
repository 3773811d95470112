"""Splitting a collection into its series."""

import sys
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import accumulate, pairwise, product
from typing import Any

import pandas as pd

from unmask._checks import as_list
from unmask.data import long_tables
from unmask.data.containers import is_xarray
from unmask.data.other_frames import Converted, to_pandas
from unmask.data.xarray_containers import time_dimension
from unmask.errors import InputError


@dataclass(frozen=True)
class Chunk:
    """What one task is sent: a series, or a block of an xarray object with the place of each series in it."""

    data: Any
    places: dict[Hashable, dict[Hashable, int] | None]

    def unpack(self) -> dict[Hashable, Any]:
        data = _loaded(self.data) if _is_lazy(self.data) else self.data
        return {key: data if place is None else data.isel(place) for key, place in self.places.items()}


@dataclass(frozen=True)
class Collection:
    """The chunks, the keys in the user's order, and a name for each part of a key."""

    chunks: list[Chunk]
    keys: list[Hashable]
    key_names: tuple[Hashable, ...]
    lazy: bool = False


def split(data: Any, key: Any, time: Hashable | None) -> Collection:
    data, library = to_pandas(data, one_model=False)
    if isinstance(data, pd.DataFrame):
        return _from_long_frame(data, key, time, library)
    if is_xarray(data):
        return _from_xarray(data, key, time)
    if not isinstance(data, Mapping):
        raise InputError(
            "detect_many takes a mapping of names to series, a long DataFrame with a key column, or an "
            f"xarray object, not a {type(data).__name__}."
        )
    if key is not None or time is not None:
        raise InputError("key and time name columns or dimensions, and a mapping has none. Leave them out.")
    return _from_mapping(data)


def _from_mapping(series: Mapping[Any, Any], key_names: tuple[Hashable, ...] = ("series",)) -> Collection:
    return Collection([Chunk(data, {key: None}) for key, data in series.items()], list(series), key_names)


def _from_long_frame(frame: pd.DataFrame, key: Any, time: Hashable | None, library: str | None) -> Collection:
    if long_tables.is_long(frame) and key is None and time in (None, long_tables.TIME):
        key, time = long_tables.SERIES, long_tables.TIME
        frame = frame.assign(**{time: long_tables.as_times(frame[time])})
    if key is None:
        raise InputError(
            "A DataFrame needs key=, the column that says which series a row belongs to. For one series a "
            "column, pass dict(frame.items())."
        )
    keys = as_list(key)
    levels = [name for name in keys if name in frame.index.names and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    _check_present([*keys, *([] if time is None else [time])], [*frame.columns, *frame.index.names], "column")
    if frame[keys].isna().any(axis=None):
        row = frame.index[frame[keys].isna().any(axis=1)][0]
        raise InputError(
            f"Row {row!r} has no value for {key!r}, so belongs to no series. Fill it or drop it."
        )
    if time in frame.columns:
        frame = frame.set_index(time)
    # Row numbers of the whole table are not the times of its parts.
    unlabelled = time is None and frame.index.name is None and frame.index.dtype.kind in "iu"
    series = {}
    for name, rows in frame.groupby(keys if len(keys) > 1 else keys[0], sort=False, observed=True):
        rows = rows.drop(columns=keys)
        rows = rows.reset_index(drop=True) if unlabelled else rows
        series[name] = rows if library is None else Converted(rows, library)
    return _from_mapping(series, tuple(keys))


def _from_xarray(data: Any, key: Any, time: Hashable | None) -> Collection:
    if not data.dims:
        raise InputError("The data have no dimensions. Give them one for time and one for the series.")
    time = time_dimension(data) if time is None else time
    dims = [dim for dim in data.dims if dim not in (time, "variable")] if key is None else as_list(key)
    _check_present([time, *dims], list(data.dims), "dimension")
    if not dims or time in dims:
        raise InputError(
            f"The data need a dimension for the series, besides {time!r}. For one series, use detect."
        )
    labels = [data.get_index(dim) for dim in dims]
    for dim, index in zip(dims, labels, strict=True):
        if index.has_duplicates:
            raise InputError(
                f"The label {index[index.duplicated()][0]!r} is repeated along {dim!r}. Make them unique."
            )
    data, lazy = data.transpose(time, ...), _is_lazy(data)
    if time_dimension(data.isel(dict.fromkeys(dims, slice(1))).squeeze(dims)) != time:
        raise InputError(
            f"Another dimension looks more like time than {time!r}. Add it to key, or rename it."
        )
    names = [index.tolist() for index in labels]

    def key_at(positions: tuple[int, ...]) -> Hashable:
        parts = tuple(along[position] for along, position in zip(names, positions, strict=True))
        return parts if len(parts) > 1 else parts[0]

    sizes = data.unify_chunks().chunksizes if lazy else {}
    edges = [pairwise([0, *accumulate(sizes.get(dim, [1] * data.sizes[dim]))]) for dim in dims]
    chunks = []
    for block in product(*edges):
        places: dict[Hashable, dict[Hashable, int] | None] = {
            key_at(at): {dim: position - low for dim, position, (low, _) in zip(dims, at, block, strict=True)}
            for at in product(*(range(*span) for span in block))
        }
        selection = {dim: slice(*span) for dim, span in zip(dims, block, strict=True)}
        chunks.append(Chunk(_culled(data.isel(selection)), places))
    keys = [key_at(at) for at in product(*(range(len(along)) for along in names))]
    return Collection(chunks, keys, tuple(dims), lazy)


def _is_lazy(data: Any) -> bool:
    return is_xarray(data) and data.__dask_graph__() is not None


def _futures_of(block: Any) -> list[Any]:
    return sys.modules["distributed"].futures_of(block) if "distributed" in sys.modules else []


def _loaded(block: Any) -> Any:
    """Compute a block on the worker that its task is on, unless a cluster holds its chunks already."""
    if not (held := _futures_of(block)):
        return block.compute(scheduler="synchronous")
    import distributed

    try:
        distributed.get_worker()
    except ValueError:
        if held[0].client is None:
            raise InputError(
                "The data are persisted on a Dask cluster, which this process cannot reach. Pass its client "
                "as the executor."
            ) from None
        return block.compute(scheduler=held[0].client)
    with distributed.worker_client() as client:
        return block.compute(scheduler=client)


def _culled(block: Any) -> Any:
    """Keep a block from carrying the whole array's graph to its worker."""
    if not _is_lazy(block) or _futures_of(block):  # optimising would drop the references to persisted chunks
        return block
    import dask

    return dask.optimize(block)[0]


def _check_present(wanted: list[Any], present: list[Any], noun: str) -> None:
    for name in wanted:
        if name not in present:
            listed = ", ".join(repr(other) for other in present if other is not None)
            raise InputError(f"The data have no {noun} {name!r}. They have {listed}.")
