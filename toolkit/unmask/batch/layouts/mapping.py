"""Series by name, each in a container of its own."""

import copy
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from unmask._checks import as_list
from unmask.batch.layouts.base import Chunk, Layout, Roles
from unmask.data.other_frames import from_pandas, to_pandas
from unmask.data.series import as_series
from unmask.errors import InputError
from unmask.result import Result


class Members(Layout):
    title = "a mapping of series"

    def __init__(self, data: Any, roles: Roles) -> None:
        if not isinstance(data, Mapping):
            raise InputError(
                "detect_many takes a mapping of names to series, a long DataFrame with a key column, or an "
                f"xarray object, not a {type(data).__name__}."
            )
        if roles.key is not None or roles.time is not None:
            raise InputError(
                "key and time name columns or dimensions, and a mapping has none. Leave them out."
            )
        if roles.values is not None or roles.exog:
            raise InputError(
                "Only a long table or a Dataset has values and regressors by name. Pass exog as a mapping "
                "with the same keys, or stack the tables: pandas.concat(tables, names=['series']), with "
                "key='series'."
            )
        self.data, self.roles, self.keys, self.key_names = dict(data), roles, list(data), ("series",)

    def chunks(self) -> list[Chunk]:
        return [Chunk(data, {key: None}) for key, data in self.data.items()]

    def joined(self, new: "Members", results: Mapping[Hashable, Result]) -> "Members":
        members = dict(self.data)
        for key, later in new.data.items():
            history = results[key].data if key in results else members.get(key)
            members[key] = later if history is None else _followed_by(history, later)
        return Members(members, self.roles)

    def cleaned(self, results: Mapping[Hashable, Result], flagged: Collection[Hashable], version: str) -> Any:
        return {
            key: getattr(results[key], version) if key in results else copy.deepcopy(data)
            for key, data in self.data.items()
        }

    def stacked(self, tables: dict[Hashable, pd.DataFrame]) -> Any:
        def like_member(table: pd.DataFrame, member: Any) -> Any:
            library = to_pandas(member).library
            return from_pandas(table.rename_axis(table.index.name or "time"), library) if library else table

        return {key: like_member(table, self.data[key]) for key, table in tables.items()}


def _followed_by(history: Any, later: Any) -> Any:
    """What cannot be read as a series is still strung together, so that a later correction can mend it."""
    try:
        series = as_series(history).extend(later, revise=True)
        return series.restore(series.values)
    except InputError:
        if isinstance(history, list | tuple | np.ndarray):
            return [*history, *as_list(later)]
        if not (isinstance(history, pd.Series | pd.DataFrame) and type(later) is type(history)):
            return history
        if later.index.equals(pd.RangeIndex(len(later))):
            return pd.concat([history, later], ignore_index=True)
        return pd.concat([history[~history.index.isin(later.index)], later]).sort_index(kind="stable")
