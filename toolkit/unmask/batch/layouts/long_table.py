"""A table with a row for each series and time, of pandas or of a library that narwhals knows.

The table is kept as it came, so that the columns that are not cleaned are never converted.
"""

from collections.abc import Collection, Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from unmask._checks import as_list
from unmask.batch.layouts import frames
from unmask.batch.layouts.base import Chunk, Layout, Roles, check_roles, cleaned_rows, values_note
from unmask.data.containers import unpack
from unmask.data.long_tables import (
    SERIES,
    TIME,
    VALUE,
    as_times,
    counts_rows,
    holds_times,
    is_long,
    rows_by_key,
)
from unmask.data.other_frames import Converted, from_pandas, to_pandas
from unmask.errors import InputError
from unmask.result import Result


class LongTable(Layout):
    title = "a long table"

    def __init__(self, data: Any, frame: pd.DataFrame, library: str | None, roles: Roles) -> None:
        """`frame` is `data` in pandas."""
        self.data, self.library = frames.copy_of(data), library
        frame = frame if library else self.data
        if is_long(frame) and roles.key is None and roles.time in (None, TIME):
            roles = roles._replace(key=SERIES, time=TIME)
        if roles.key is None:
            raise InputError(
                "A DataFrame needs key=, the column that says which series a row belongs to. For one series "
                "a column, pass dict(frame.items())."
            )
        keys, values = as_list(roles.key), [] if roles.values is None else as_list(roles.values)
        levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
        named = [*keys, *[roles.time] * (roles.time is not None), *values, *roles.exog]
        check_roles(named, [*frame.columns, *levels], "column")
        in_index = [name for name in levels if name in named and name != roles.time]
        self._frame = frame.reset_index(in_index) if in_index else frame
        self._time = self._time_column(roles.time, named)
        values = values or self._value_columns(
            [name for name in frame if name not in (*named, self._time)], roles
        )
        self.roles, self.key_names = Roles(keys, roles.time, values, roles.exog), tuple(keys)
        self._rows = rows_by_key(self._frame, keys)
        self.keys = list(self._rows)
        self._n_before: dict[Hashable, int] = {}

    def follow(self, history: "LongTable") -> None:
        if self._has_times != history._has_times:
            raise InputError("Only one of the history and the new data has times. Lay them out alike.")
        self._n_before = {key: len(rows) for key, rows in history._rows.items()}

    @property
    def _has_times(self) -> bool:
        return self._time is not None or not counts_rows(self._frame.index)

    def _time_column(self, time: Hashable | None, named: list[Hashable]) -> Hashable | None:
        """Return None if the times are in the index, or if there are none."""
        if time is not None or not counts_rows(self._frame.index):
            return time if time in self._frame.columns else None
        free = {name: column for name, column in self._frame.items() if name not in named}
        dated = [name for name, column in free.items() if holds_times(column)]
        if len(dated) > 1:
            raise InputError(f"The columns {dated} all hold times. Name the series' own as time=.")
        return dated[0] if dated else TIME if TIME in free and VALUE in self._frame else None

    def _value_columns(self, free: list[Hashable], roles: Roles) -> list[Hashable]:
        check_roles(list(dict.fromkeys(free)), free, "column")
        has_target = self._time == TIME and VALUE in free
        values: list[Hashable] = [VALUE] if has_target and roles.exog else []
        values = values or [
            name for name in free if frames.holds_numbers(self._frame[name]) or (has_target and name == VALUE)
        ]
        if not values and len(free) != 1:
            raise InputError(f"None of the columns {free} holds numbers to search. Name one as values=.")
        values = values or free
        self.notes = values_note(values, [name for name in free if name not in values], "column")
        return values

    @cached_property
    def _parsed(self) -> pd.DataFrame:
        """The values and regressors by time. Text is read, but for the cells that are no number or date."""
        names = [*self.roles.values, *self.roles.exog]
        columns = pd.concat([frames.numbers_in(self._frame[name]) for name in names], axis=1)
        if self._time is not None:
            times = self._frame[self._time]
            columns.index = pd.Index(frames.dates_in(times) if self._time == TIME else times)
        return columns.rename_axis(columns=self._frame.columns.names)

    def _part(self, key: Hashable, names: Collection[Hashable]) -> pd.DataFrame:
        part = self._parsed.iloc[self._rows[key], self._parsed.columns.get_indexer(list(names))]
        if not self._has_times:
            first = self._n_before.get(key, 0)
            part.index = pd.RangeIndex(first, first + len(part))
        return part

    def _series(self, key: Hashable) -> Any:
        part = self._part(key, self.roles.values)
        if self._time == TIME and part.index.dtype == object and part.index.inferred_type != "date":
            if words := [time for time in part.index if isinstance(time, str)]:
                return InputError(f"The column {TIME!r} holds {words[0]!r}, which is no date. Correct it.")
            part.index = pd.Index(as_times(part.index.to_series()).infer_objects())
        is_plain = part.index.dtype.kind not in "iuf" or list(part) == [VALUE]
        if self._time is not None and self.roles.time is None and is_plain:
            # A time column that was not named stays a column, which `detect` finds in its turn.
            part = part.reset_index()[[name for name in self._frame if name in (self._time, *part)]]
        return part if self.library is None else Converted(part, self.library)

    def chunks(self) -> list[Chunk]:
        return [Chunk(self._series(key), {key: None}) for key in self.keys]

    def regressors(self) -> dict[Hashable, Any]:
        return {key: self._part(key, self.roles.exog) for key in self.keys if self.roles.exog}

    def by_key(self, exog: Any) -> Any:
        frame, library = to_pandas(exog, "regressors", one_model=False)
        if not isinstance(frame, pd.DataFrame) or not {*self.key_names} <= {*frame, *frame.index.names}:
            return exog
        time = self.roles.time if self._time is None else self._time
        table = LongTable(exog, frame, library, Roles(self.roles.key, time, list(self.roles.exog) or None))
        return {key: table._part(key, table.roles.values) for key in table.keys}

    def joined(self, new: "LongTable", results: Mapping[Hashable, Result]) -> "LongTable":
        kept = np.ones(len(self._frame), bool)
        if self._has_times:
            kept = ~self._identities().isin(new._identities())
        later = new.data if new.library == self.library else to_pandas(new.data, one_model=False).data
        later = from_pandas(later, self.library) if self.library not in (None, new.library) else later
        table = frames.concatenated(self.data, np.flatnonzero(kept), later)
        frame, library = to_pandas(table, one_model=False)
        return LongTable(table, frame, library, self.roles)

    def _identities(self) -> pd.MultiIndex:
        times = self._parsed.index
        times = pd.to_datetime(times) if times.inferred_type == "date" else times
        return pd.MultiIndex.from_arrays([*(self._frame[name] for name in self.key_names), times])

    def cleaned(self, results: Mapping[Hashable, Result], flagged: Collection[Hashable], version: str) -> Any:
        changes = np.full((len(self._frame), len(self.roles.values)), np.nan)
        for key in flagged:
            rows = unpack(self._series(key), may_repeat=True)
            values = cleaned_rows(results[key], version, rows)
            changes[self._rows[key]] = np.where(values != rows.values, values, np.nan)
        columns = {}
        for name, changed in zip(self.roles.values, changes.T, strict=True):
            column, kept = self._parsed[name], np.isnan(changed)
            if column.dtype == object:  # A failed series' words must stay, and so the column stays text.
                column = self._frame[name]
                cells = changed.astype(str) if pd.api.types.infer_dtype(column) == "string" else changed
                columns[name] = np.where(kept, column.to_numpy(object), cells.astype(object))
            else:
                columns[name] = np.where(kept, column.to_numpy(float, na_value=np.nan), changed)
        return frames.with_columns(self.data, columns)

    def stacked(self, tables: dict[Hashable, pd.DataFrame]) -> Any:
        time = self._time if self._time is not None else self._frame.index.name or "time"
        table = pd.concat(tables.values()).rename_axis(time)
        if self._parsed.index.inferred_type == "date":
            table.index = pd.Index(table.index.date, name=time)
        rows = np.repeat([self._rows[key][0] for key in tables], [len(each) for each in tables.values()])
        if clash := {*table.columns} & {time, *self.key_names}:
            raise InputError(f"The forecasts have a column {clash.pop()!r} of their own. Rename yours.")
        if self.library is not None:
            return frames.beside(self.data, self.key_names, rows, from_pandas(table, self.library))
        keys = self._frame.iloc[rows][list(self.key_names)].reset_index(drop=True)
        table = pd.concat([keys, table.reset_index()], axis=1)
        levels = [name for name in self.data.index.names if name in table.columns[: len(self.key_names) + 1]]
        return table.set_index(levels) if levels else table
