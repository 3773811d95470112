"""Observations that arrive in a file: later rows, and perhaps revised values of earlier ones."""

import contextlib
from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

import unmask
from unmask.presentation import counted, gridded, time_text
from unmask_widgets.state.code import literal
from unmask_widgets.state.source import File, Source
from unmask_widgets.state.stretch import indexed_by_time
from unmask_widgets.state.traced import Traced

_OF_ONE_FORMAT = ("sheet", "header", "delimiter", "encoding")
_TEXT_PRECISION = 1e-12  # A number that was written to a file and read back may differ in its last digits.


@dataclass(frozen=True, eq=False)
class Arrival:
    """What a file brings to one set of data."""

    source: Source
    """The data with the file's rows."""
    news: Traced
    """Its rows from the first that revises the data, or goes on from them."""
    revised: pd.Index
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Addition:
    rows: Source
    base_length: int
    """Of the data that were opened. Should they grow, they are newer than this file, and overrule it."""
    series: tuple[str, ...] | None = None
    """Those that it is for, if not all."""
    _arrivals: WeakKeyDictionary[Source, Arrival] = field(default_factory=WeakKeyDictionary, init=False)

    def columns_for(self, source: Source, by_name: bool = False) -> dict[str, Hashable]:
        """Return the file's column for each variable that it has."""
        theirs = {str(name): name for name in self.rows.variables.values()}
        found = {label: theirs[label] for label in source.labels if label in theirs}
        if found or by_name:
            return found
        if len(source.labels) == 1 and source.title in theirs:
            return dict.fromkeys(source.labels, theirs[source.title])
        unnamed = list(source.variables.values()) == list(range(len(theirs)))
        return dict(zip(source.labels, theirs.values(), strict=True)) if unnamed else {}

    def onto(self, source: Source, columns: dict[str, Hashable], may_revise: bool = True) -> Arrival:
        if source not in self._arrivals:
            self._arrivals[source] = self._arrival(source, columns, may_revise)
        return self._arrivals[source]

    def _arrival(self, source: Source, columns: dict[str, Hashable], may_revise: bool) -> Arrival:
        history = table_of(source)
        names = [source.variables[source.labels[label]] for label in columns]
        rows = _labelled_like(picked(self.rows.traced, list(columns.values()), names), history.value)
        index, known = rows.value.index, history.value.index
        is_old = index.isin(known) if known.inferred_type == "string" else index <= known.max()
        first = int(np.flatnonzero(is_old).max(initial=-1)) + 1
        later = _rows_from(rows, first)
        revised = _differing(rows.value.iloc[: first * may_revise], history.value)
        news, notes = later, self.rows.doubts
        if len(revised):
            joined = _merged(_joined(_merged(history, "mean"), _merged(rows, "mean")), "last")
            count = counted(len(revised), "earlier observation")
            notes += (f"{self.rows.title} revises {count}, from {time_text(revised[0])} on.",)
            news = _rows_from(rows, int(index.isin(revised).argmax()))
        else:
            joined = _joined(history, later)
        if known.inferred_type != "string" and not joined.value.index.is_monotonic_increasing:
            joined = joined.then(joined.value.sort_index(kind="stable"), ".sort_index(kind='stable')")
        if isinstance(source.data, pd.Series):
            joined = joined.then(joined.value.iloc[:, 0], ".iloc[:, 0]")
        return Arrival(Source(joined, source.title, step=source.step), news, revised, notes)


def following(name: str, content: bytes, earlier: File | None) -> File:
    """Return a file that is to be read as the one before it was."""
    options = dict(earlier.options) if earlier else {}
    if earlier and PurePath(name).suffix.lower() != PurePath(earlier.name).suffix.lower():
        options = {key: value for key, value in options.items() if key not in _OF_ONE_FORMAT}
    return File(name, content, options)


def read_after(file: File, source: Source, step: Any) -> Source:
    """Read a file whose rows go on from these data. They settle what a few rows alone leave open."""
    file = file.having(step=source.step) if source.step else file
    try:
        return file.read()
    except unmask.InputError as refusal:
        guesses: list[dict[str, Any]] = [{"dayfirst": True}, {"dayfirst": False}, {"step": step}]
        readings = []
        for guess in (each for each in guesses if not each.keys() & file.options.keys()):
            with contextlib.suppress(unmask.InputError):
                addition = Addition(file.having(**guess).read(), 0)
                arrival = addition.onto(source, addition.columns_for(source))
                misfit = len(arrival.revised), gridded(arrival.source.data, step).n
                readings.append((misfit, addition.rows))
        readings.sort(key=lambda reading: reading[0])
        if not readings or (readings[1:] and readings[0][0] == readings[1][0]):
            raise refusal from None
        return readings[0][1]


def table_of(source: Source) -> Traced:
    """Return the variables as a table that is indexed by time."""
    traced = indexed_by_time(source.select(None))
    is_single = isinstance(traced.value, pd.Series)
    return traced.then(traced.value.to_frame(), ".to_frame()") if is_single else traced


def picked(table: Traced, columns: list[Hashable], names: list[Hashable]) -> Traced:
    """Return these columns under these names. One that the table lacks is all gaps."""
    if list(table.value) != columns:
        has_all = set(columns) <= set(table.value)
        code = f"[{literal(columns)}]" if has_all else f".reindex(columns={literal(columns)})"
        table = table.then(table.value.reindex(columns=columns), code)
    if columns != names:
        table = table.then(table.value.set_axis(names, axis=1), f".set_axis({literal(names)}, axis=1)")
    return table


def _rows_from(rows: Traced, first: int) -> Traced:
    return rows.then(rows.value.iloc[first:], f".iloc[{first}:]") if first else rows


def _labelled_like(rows: Traced, history: pd.DataFrame) -> Traced:
    """Give the rows the history's kind of times. Rows with none are the next, or the whole series again."""
    theirs, ours = rows.value.index, history.index
    times = theirs
    if isinstance(theirs, pd.RangeIndex) and theirs.name is None:
        opening = history[list(rows.value)].head(1)
        again = len(theirs) >= len(ours) and _differing(rows.value.head(1).set_axis(ours[:1]), opening).empty
        series = gridded(history)
        start = 0 if again else series.n
        times = series.extended(max(start + len(theirs) - series.n, 1)).index[start:][: len(theirs)]
    elif isinstance(ours, pd.PeriodIndex) and isinstance(theirs, pd.DatetimeIndex):
        times = theirs.tz_localize(None).to_period(ours.freq)
    elif isinstance(ours, pd.DatetimeIndex) and isinstance(theirs, pd.DatetimeIndex | pd.PeriodIndex):
        if isinstance(theirs, pd.DatetimeIndex) and _are_months(ours) and _are_months(theirs):
            times = theirs.tz_localize(None).to_period("M")
        if isinstance(times, pd.PeriodIndex):
            times = times.to_timestamp(how="end" if ours.is_month_end.all() else "start").normalize()
        times = times.tz_convert(ours.tz) if times.tz and ours.tz else times.tz_localize(ours.tz)
    elif ours.inferred_type == "string":
        times = theirs.astype(str)
    elif ours.dtype != theirs.dtype and not {ours.dtype.kind, theirs.dtype.kind} <= set("iufm"):
        raise unmask.InputError(
            f"The file's times, such as {theirs[0]}, are of another kind than the series' {ours[-1]}. Write "
            "them alike, or name the time column under File options."
        )
    if times.dtype == theirs.dtype and times.equals(theirs) and theirs.name == ours.name:
        return rows
    times = times.rename(ours.name)
    return rows.then(rows.value.set_axis(times), f".set_axis({literal(times)})")


def _are_months(times: pd.DatetimeIndex) -> bool:
    """A month goes by its first day in one file, and by its last in another."""
    return times.is_normalized and bool(times.is_month_start.all() or times.is_month_end.all())


def _differing(rows: pd.DataFrame, history: pd.DataFrame) -> pd.Index:
    """Return the times at which the rows have a value that the history has not."""
    if rows.empty:
        return rows.index
    new, old = (_merged(Traced(table), "mean").value for table in (rows, history[list(rows)]))
    values, before = (table.to_numpy(float, na_value=np.nan) for table in (new, old.reindex(new.index)))
    same = np.isnan(values) | np.isclose(values, before, rtol=_TEXT_PRECISION, atol=0)
    return new.index[~same.all(axis=1)]


def _merged(table: Traced, how: str) -> Traced:
    """Make one row of those that share a time."""
    if table.value.index.is_unique:
        return table
    return table.then(
        table.value.groupby(level=0, sort=False).agg(how), f".groupby(level=0, sort=False).{how}()"
    )


def _joined(first: Traced, second: Traced) -> Traced:
    return Traced(
        pd.concat([first.value, second.value]),
        f"pd.concat([{first.expression}, {second.expression}])",
        lambda: first.holds() and second.holds(),
    )
