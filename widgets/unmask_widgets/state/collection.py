"""Many series: the columns of a wide table, the groups of a long one, a mapping, or `Results`."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

import unmask
from unmask.presentation import rows_by_key
from unmask_widgets.state.code import literal
from unmask_widgets.state.source import Source, labelled
from unmask_widgets.state.traced import Traced


@dataclass(frozen=True, eq=False)
class Collection:
    """Its series go by their numbers, from 0. Each is taken out only when it is asked for."""

    source: Source
    keys: list[Hashable]
    take: Callable[[int], Traced]
    """Gives a series' data, or its result."""
    whole: Callable[[], Traced]
    """Gives what `detect_many` takes, along with `arguments`."""
    arguments: dict[str, Any] = field(default_factory=dict)
    is_wide: bool = False
    """Whether the series can also be analysed together."""
    _members: dict[int, Source] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, source: Source, key: Any = None, time: Hashable | None = None) -> "Collection | None":
        """Return None for a single series. `key` and `time` name the columns of a long table."""
        data, traced = source.data, source.traced
        if isinstance(data, pd.DataFrame):
            if key is None and {"unique_id", "ds"} <= set(data.columns):
                key, time = "unique_id", time or "ds"
            if time is None and len(source.times) == 1:
                time = data.columns[source.times[0]]
            if keys := _key_columns(source, key, time):
                return _of_long_table(source, keys, time)
        elif key is not None or time is not None:
            raise unmask.InputError("key and time name the columns of a long table. Leave them out.")
        elif isinstance(data, Mapping) and not hasattr(data, "data_vars"):
            if not (names := list(data)):
                raise unmask.InputError("There are no series to show.")
            return cls(
                source,
                names,
                lambda at: traced.then(data[names[at]], f"[{literal(names[at])}]"),
                lambda: traced,
            )
        return _of_wide_table(source) if len(source.variables) > 1 else None

    @property
    def results(self) -> unmask.Results | None:
        return self.source.data if isinstance(self.source.data, unmask.Results) else None

    @cached_property
    def names(self) -> list[str]:
        return list(self.source.labels) if self.is_wide else labelled(self.keys)

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    @property
    def notes(self) -> tuple[str, ...]:
        """What was left out, or had to be assumed."""
        if self.results is None or (failures := self.results.failures).empty:
            return self.source.notes if self.is_wide else ()
        first = f"{failures.iloc[0, 0]}: {failures['reason'].iloc[0]}"
        return (f"{len(failures):,} more series failed, and are not listed. {first}",)

    def member(self, number: int) -> Source:
        if number not in self._members:
            traced, name = self.take(number), self.names[number]
            is_result = isinstance(traced.value, unmask.Result)
            self._members[number] = (
                Source.of_result(traced, name) if is_result else Source(traced, name, step=self.source.step)
            )
        return self._members[number]


def _of_wide_table(source: Source) -> Collection:
    data, places, names = source.data, list(source.variables), list(source.variables.values())
    plain = isinstance(data, pd.DataFrame) and not source.times and data.columns.is_unique

    def take(number: int) -> Traced:
        if plain:
            return source.traced.then(data.iloc[:, places[number]], f"[{literal(names[number])}]")
        return source.select((places[number],))

    def whole() -> Traced:
        series = {name: take(number).value for number, name in enumerate(keys)}
        return source.select(None).then(series, ".items())", before="dict(") if plain else Traced(series)

    keys: list[Any] = names if len(set(names)) == len(names) else list(source.labels)
    return Collection(source, keys, take, whole, is_wide=True)


def _key_columns(source: Source, key: Any, time: Hashable | None) -> list[Hashable]:
    """Return the columns that were named, or else the columns of words that tell repeated times apart."""
    table = source.data
    named = [] if key is None else list(key) if isinstance(key, list | tuple) else [key]
    for name in (*named, *[time] * (time is not None)):
        if name not in table.columns:
            raise unmask.InputError(
                f"The table has no column {name!r}. It has {', '.join(map(repr, table.columns))}."
            )
    times = table.index if time is None else pd.Index(table[time])
    if named or times.is_unique:
        return named
    words = table.columns[source.words].drop(time, errors="ignore").tolist()
    candidates = sorted(([name] for name in words), key=lambda names: table[names[0]].nunique())
    for names in (*candidates, words):
        # A column that differs in every row is a remark, and names no series.
        groups = table.groupby(names, observed=True).ngroup() if names else None
        if (
            groups is not None
            and not groups.is_unique
            and pd.MultiIndex.from_arrays([times, groups]).is_unique
        ):
            return names
    return []


def _of_long_table(source: Source, columns: list[Hashable], time: Hashable | None) -> Collection:
    table, by = source.data, columns if columns[1:] else columns[0]
    rows = rows_by_key(table, columns)
    values = [name for name in source.variables.values() if name not in (*columns, time)]
    kept = [*columns, *[time] * (time is not None), *values]
    traced = (
        source.traced
        if len(kept) == table.shape[1]
        else source.traced.then(table[kept], f"[{literal(kept)}]")
    )
    keys = list(rows)
    # Row numbers of the whole table are not the times of its parts.
    unlabelled = time is None and table.index.name is None and table.index.dtype.kind in "iu"

    def take(number: int) -> Traced:
        part = table.iloc[rows[keys[number]]]
        code = f".groupby({literal(by)}).get_group({literal(keys[number])})"
        if time is not None:
            part, code = part.set_index(time), f"{code}.set_index({literal(time)})"
        elif unlabelled:
            part, code = part.reset_index(drop=True), f"{code}.reset_index(drop=True)"
        return source.traced.then(part[values], f"{code}[{literal(values)}]")

    return Collection(
        source, keys, take, lambda: traced, {"key": by} | ({} if time is None else {"time": time})
    )
