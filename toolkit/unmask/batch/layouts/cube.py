"""An xarray object with dimensions besides time, which is read a chunk at a time if Dask backs it."""

import sys
from collections.abc import Collection, Hashable, Mapping
from itertools import accumulate, pairwise, product
from typing import Any

import pandas as pd

from unmask._checks import as_list
from unmask.batch.layouts.base import Chunk, Layout, Roles, check_roles, cleaned_rows, values_note
from unmask.data.containers import is_xarray, unpack
from unmask.data.xarray_containers import time_dimension
from unmask.errors import InputError
from unmask.result import Result


class Cube(Layout):
    title = "an xarray object"

    def __init__(self, data: Any, roles: Roles) -> None:
        if roles.time in data.coords and not data[roles.time].ndim:  # one new observation
            data = data.expand_dims(roles.time)
        if not data.dims:
            raise InputError("The data have no dimensions. Give them one for time and one for the series.")
        time = time_dimension(data) if roles.time is None else roles.time
        others = [dim for dim in data.dims if dim not in (time, "variable")]
        dims = others if roles.key is None else as_list(roles.key)
        if not dims or time in dims:
            raise InputError(
                f"The data need a dimension for the series, besides {time!r}. For one series, use detect."
            )
        check_roles([time, *dims], list(data.dims), "dimension")
        self._labels = {dim: data.get_index(dim) for dim in dims}
        for dim, index in self._labels.items():
            if index.has_duplicates:
                raise InputError(
                    f"The label {index[index.duplicated()][0]!r} is repeated along {dim!r}. Make them unique."
                )
        self.lazy = _is_lazy(data)
        self.data = data if self.lazy else data.copy()
        self.roles, self.key_names = (
            Roles(dims, time, self._value_names(roles, time), roles.exog),
            tuple(dims),
        )
        self._values = (self.data[self.roles.values] if self.roles.values else self.data).transpose(time, ...)
        if time_dimension(self._values.isel(dict.fromkeys(dims, slice(1))).squeeze(dims)) != time:
            raise InputError(
                f"Another dimension looks more like time than {time!r}. Add it to key, or rename it."
            )
        self._names = [index.tolist() for index in self._labels.values()]
        cells = product(*(range(len(along)) for along in self._names))
        self._places = {self._key_at(at): dict(zip(dims, at, strict=True)) for at in cells}
        self.keys = list(self._places)

    def _value_names(self, roles: Roles, time: Hashable) -> list[Hashable] | None:
        """Return None for the whole object, with whatever has no time."""
        variables = getattr(self.data, "data_vars", {})
        named = [] if roles.values is None else as_list(roles.values)
        check_roles([*named, *roles.exog], list(variables), "variable")
        if named or not variables:
            return named or None
        timed = [name for name, each in variables.items() if time in each.dims and name not in roles.exog]
        if not timed:
            raise InputError(f"The data have no variable along {time!r} to search, besides the regressors.")
        self.notes = values_note(timed, [], "variable")
        return timed if roles.exog else None

    def _key_at(self, positions: tuple[int, ...]) -> Hashable:
        parts = tuple(along[position] for along, position in zip(self._names, positions, strict=True))
        return parts if len(parts) > 1 else parts[0]

    def chunks(self) -> list[Chunk]:
        data, dims = self._values, self.key_names
        sizes = data.unify_chunks().chunksizes if self.lazy else {}
        edges = [pairwise([0, *accumulate(sizes.get(dim, [1] * data.sizes[dim]))]) for dim in dims]
        chunks = []
        for block in product(*edges):
            places: dict[Hashable, dict[Hashable, int] | None] = {
                self._key_at(at): {dim: i - low for dim, i, (low, _) in zip(dims, at, block, strict=True)}
                for at in product(*(range(*span) for span in block))
            }
            selection = {dim: slice(*span) for dim, span in zip(dims, block, strict=True)}
            chunks.append(Chunk(_culled(data.isel(selection)), places, _loaded if self.lazy else None))
        return chunks

    def regressors(self) -> dict[Hashable, Any]:
        if not self.roles.exog:
            return {}
        named = self.data[list(self.roles.exog)]
        return {key: _culled(named.isel(at, missing_dims="ignore")) for key, at in self._places.items()}

    def by_key(self, exog: Any) -> Any:
        dims = [dim for dim in self.key_names if is_xarray(exog) and dim in exog.dims]
        if not (dims and self.roles.exog):
            return exog
        exog = exog if hasattr(exog, "data_vars") else exog.to_dataset(name=exog.name or self.roles.exog[0])
        labels = {dim: exog.get_index(dim).get_indexer(self._labels[dim]) for dim in dims}
        places = {key: {dim: labels[dim][at[dim]] for dim in dims} for key, at in self._places.items()}
        return {key: exog.isel(at) for key, at in places.items() if min(at.values()) >= 0}

    def joined(self, new: "Cube", results: Mapping[Hashable, Result]) -> "Cube":
        import xarray as xr

        time, later = self.roles.time, new.data
        if time not in self.data.indexes:
            both = xr.concat([self.data, later], time, coords="minimal", compat="override", join="outer")
            return Cube(both, self.roles)
        if time not in later.indexes:
            raise InputError(f"The new data have no labels along {time!r}. Label them like the history.")
        # Not sorted, as xarray would: the series keep their order, and new ones follow.
        labels = {
            dim: index.append(later.get_index(dim)).unique()
            for dim, index in self.data.indexes.items()
            if dim == time or dim in self.key_names
        }
        return Cube(later.combine_first(self.data).reindex(labels), self.roles)

    def cleaned(self, results: Mapping[Hashable, Result], flagged: Collection[Hashable], version: str) -> Any:
        whole = (_loaded(self.data) if self.lazy else self.data).copy()
        values = whole[self.roles.values] if self.roles.values else whole
        cleaned = {}
        for name, array in getattr(values, "data_vars", {None: values}).items():
            if self.roles.time in array.dims and flagged:
                shared = {dim: whole.sizes[dim] for dim in self.key_names if dim not in array.dims}
                cleaned[name] = array.expand_dims(shared).astype(float).copy()
        for key in flagged:
            rows = unpack(values.isel(self._places[key]), may_repeat=True)
            own = rows.container.build(cleaned_rows(results[key], version, rows), rows.labels, rows.names)
            for name, array in cleaned.items():
                array.variable[self._places[key]] = (own if name is None else own[name]).variable
        return whole.assign(cleaned) if hasattr(whole, "data_vars") else cleaned.get(None, whole)

    def stacked(self, tables: dict[Hashable, pd.DataFrame]) -> Any:
        table = pd.concat(tables, names=[*self.key_names, self.roles.time])
        return table.to_xarray().reindex(self._labels).transpose(*self.data.dims, missing_dims="ignore")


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
