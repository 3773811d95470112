"""The time axis: the user's labels laid on a regular grid, oldest first."""

import contextlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from unmask import limits
from unmask._typing import Bools, Floats, Ints
from unmask.data.gridding import Gridding, find_gridding
from unmask.data.grids import Grid, Months, Steps
from unmask.data.spacing import find_grid, locate_labels, seasonal_cycles
from unmask.data.stamps import (
    day_length,
    from_stamps,
    is_clock,
    is_numeric,
    period_starts,
    time_text,
    to_stamps,
)
from unmask.errors import InputError


@dataclass(frozen=True, eq=False)
class TimeAxis:
    index: pd.Index
    """A label for every position, absent rows included."""
    grid: Grid | None
    """None for labels that are only names."""
    rows: Ints | None = None
    """The position of each of the user's rows; None if they are simply 0, 1, 2 and so on."""
    notes: tuple[str, ...] = ()
    gridding: Gridding | None = None
    """How readings are taken to the grid, if the user gave a `step`."""
    calendar: Any = None
    """The user's offset, if it has holidays of its own. The index loses it once those are gaps."""

    @classmethod
    def positional(cls, n: int) -> "TimeAxis":
        return cls(pd.RangeIndex(n), Steps(origin=0, step=1))

    @classmethod
    def from_labels(cls, labels: pd.Index) -> "TimeAxis":
        """Lay out labels that `checked_labels` has passed."""
        if not is_clock(labels) and not is_numeric(labels):
            return cls(labels, None)
        order, notes = _chronological_order(labels)
        ordered = labels if order is None else labels[order]
        grid, positions = find_grid(ordered)
        if isinstance(labels, pd.DatetimeIndex) and isinstance(grid, Steps) and grid.tolerance:
            notes += ("The time stamps are slightly uneven; they are treated as evenly spaced.",)
        axis = cls(ordered, grid, None, notes)
        freq = getattr(labels, "freq", None)
        freq = -freq if freq is not None and freq.n < 0 else freq
        calendar = freq if getattr(freq, "calendar", None) else None
        if positions is not None:
            index = axis._filled(ordered, positions, 0)
            axis = cls(index, grid, positions, (*notes, _absence_note(index, positions)))
        if order is not None:
            rows = np.empty(len(labels), np.int64)
            rows[order] = axis.row_positions
            axis = replace(axis, rows=rows)
        return replace(axis, calendar=calendar)

    @cached_property
    def cycles(self) -> tuple[float, ...]:
        return seasonal_cycles(self.grid, self.index)

    @property
    def row_positions(self) -> Ints:
        return np.arange(len(self.index)) if self.rows is None else self.rows

    @property
    def row_labels(self) -> pd.Index:
        """The labels as the user gave them."""
        labels = self.index.copy() if self.rows is None else self.index[self.rows]
        if self.calendar is not None:
            with contextlib.suppress(ValueError):  # Later rows, or their order, may not keep to it.
                return pd.DatetimeIndex(labels, freq=self.calendar)
        return labels

    def label(self, position: int) -> str:
        return time_text(self.index[position], self.grid, self.daily_or_slower)

    def future(self, horizon: int) -> pd.Index:
        """The next labels. Names have no successors, so positions stand in for them."""
        n = len(self.index)
        freq = self.calendar or (self.index.freq if isinstance(self.index, pd.DatetimeIndex) else None)
        if freq is not None and freq.n > 0:
            # The user's own offset knows of holidays and rules that the stamps cannot show.
            return _continued(self.index, freq, horizon, self.grid is None or self.grid.wall_clock)
        if self.grid is None:
            return pd.RangeIndex(n, n + horizon, name=self.index.name)
        if isinstance(self.index, pd.RangeIndex):
            step = abs(self.index.step)
            start = self.index[-1] + step
            return pd.RangeIndex(start, start + step * horizon, step, name=self.index.name)
        return self._labels(np.arange(n, n + horizon))

    def locate(self, labels: pd.Index) -> tuple[Ints, Bools]:
        """Return the labels' positions, which may lie beyond either end, and which labels have one."""
        if self.grid is None:
            positions = self.index.get_indexer(labels)
            return positions, positions >= 0
        comparable = self.comparable(labels)
        if comparable is None:
            return np.zeros(len(labels), np.int64), np.zeros(len(labels), bool)
        positions, found = locate_labels(self.grid, comparable)
        if not found.any() and self.is_monthly and len(np.unique(positions)) == len(positions):
            # Month starts, month ends and periods all name the same months.
            found = ~found
        return positions, found

    @property
    def is_monthly(self) -> bool:
        """Whether each label is a date that stands for one or more whole months."""
        return isinstance(self.grid, Months) and len(self.grid.days) == 1

    def extended(self, labels: pd.Index) -> tuple["TimeAxis", Ints]:
        """Return the axis with later labels added, and their positions."""
        n = len(self.index)
        positions = self.later_positions(labels)
        order = np.argsort(positions)
        ordered = labels[order]
        if self.grid is None:
            added = ordered
        elif ordered.dtype == self.index.dtype:
            added = self._filled(ordered, positions[order], n)
        else:
            added = self._labels(np.arange(n, positions.max() + 1))
        index = self.index.append(added).rename(self.index.name)
        notes = self.notes
        if len(added) > len(labels):
            notes += (_absence_note(added, positions - n),)
        if self.rows is None and len(added) == len(labels):
            return replace(self, index=index, notes=notes), positions
        rows = self.row_positions
        newest_first = rows[0] > rows[-1]
        rows = np.concatenate([positions[order][::-1], rows] if newest_first else [rows, positions[order]])
        return replace(self, index=index, rows=rows, notes=notes), positions

    def later_positions(self, labels: pd.Index) -> Ints:
        n = len(self.index)
        positions, found = self.locate(labels)
        if self.grid is None:
            positions, found = np.where(found, positions, n + np.arange(len(labels))), np.ones_like(found)
        if not found.all():
            raise InputError(
                f"The new time {time_text(labels[found.argmin()])} does not continue the series' steps: "
                f"after {time_text(self.index[-1])} comes {time_text(self.future(1)[0])}. Label the new data "
                "like the history."
            )
        if positions.min() < n:
            raise InputError(
                f"The new time {time_text(labels[positions.argmin()])} is not after the history, which ends "
                f"at {self.label(-1)}. Pass only the later observations."
            )
        if len(np.unique(positions)) < len(positions):
            raise InputError("Two of the new times fall on the same step of the series. Keep one of them.")
        return positions

    def comparable(self, labels: pd.Index) -> pd.Index | None:
        """The labels in this axis' own type, or None if they are another kind of thing."""
        index = self.index
        if is_numeric(index):
            return labels if is_numeric(labels) else None
        if isinstance(index, pd.TimedeltaIndex):
            return labels.as_unit(index.unit) if isinstance(labels, pd.TimedeltaIndex) else None
        if isinstance(labels, pd.PeriodIndex):
            if isinstance(index, pd.PeriodIndex):
                return labels if labels.dtype == index.dtype else None
            labels = period_starts(labels)
        if not isinstance(labels, pd.DatetimeIndex):
            return None
        if isinstance(index, pd.PeriodIndex):
            return labels.tz_localize(None).to_period(index.freq)
        if labels.tz is not None and index.tz is not None:
            return labels.tz_convert(index.tz).as_unit(index.unit)
        wall_stamps = to_stamps(labels.as_unit(index.unit), wall_clock=True)
        return from_stamps(wall_stamps, index, wall_clock=True)

    def _labels(self, positions: Ints) -> pd.Index:
        assert self.grid is not None
        return from_stamps(self.grid.stamps(positions), self.index, self.grid.wall_clock)

    def _filled(self, labels: pd.Index, positions: Ints, start: int) -> pd.Index:
        """Labels for every position from `start`: the user's where given, the grid's between."""
        stop = int(positions[-1]) + 1
        if stop - start == len(labels):
            return labels
        if stop > limits.MAX_LENGTH:
            raise InputError(
                f"With its absent rows, the series up to {labels[-1]} has {stop:,} steps; the limit is "
                f"{limits.MAX_LENGTH:,}. Check that time stamp, or analyse the stretches separately."
            )
        stamps = to_stamps(self._labels(np.arange(start, stop))).copy()
        stamps[positions - start] = to_stamps(labels)
        return from_stamps(stamps, self.index)

    @cached_property
    def daily_or_slower(self) -> bool:
        """Whether the date alone tells the labels apart."""
        day = day_length(self.index)
        return day is None or not (to_stamps(self.index, wall_clock=True) % day).any()


def put_on_grid(labels: pd.Index, values: Floats, step: Any) -> tuple[TimeAxis, Floats]:
    """Return the axis, and a row of values for each of its `row_positions`."""
    if isinstance(step, str) and step == "auto":
        with contextlib.suppress(InputError):
            if labels.is_unique:
                return replace(TimeAxis.from_labels(labels), gridding=Gridding(None)), values
            return _on_axis(Gridding(None), labels, values)
    return _on_axis(*find_gridding(labels, step), values)


def _on_axis(gridding: Gridding, labels: pd.Index, values: Floats) -> tuple[TimeAxis, Floats]:
    times, means, notes = gridding.apply(labels, values)
    axis = TimeAxis.from_labels(times)
    return replace(axis, notes=notes + axis.notes, gridding=gridding), means


def _continued(index: pd.DatetimeIndex, freq: Any, horizon: int, wall_clock: bool) -> pd.DatetimeIndex:
    """pandas counts days on the local clock, and then refuses a time that the clock skips or repeats."""
    on_clock = index.tz is not None and (wall_clock or not isinstance(freq, pd.offsets.Tick))
    last = index[-1].tz_localize(None) if on_clock else index[-1]
    times = pd.date_range(last + freq, periods=horizon, freq=freq, name=index.name, unit=index.unit)
    if not on_clock:
        return times
    times = from_stamps(to_stamps(times), index, wall_clock=True)
    with contextlib.suppress(Exception):  # pandas 2 refuses with pytz's own errors.
        return pd.DatetimeIndex(times, freq=freq)
    return times


def checked_labels(labels: pd.Index, what: str = "data", may_repeat: bool = False) -> pd.Index:
    """Return our own copy of the labels, in a type that can be ordered if they have one."""
    if isinstance(labels, pd.MultiIndex):
        raise InputError(
            f"The index of the {what} has {labels.nlevels} levels. Keep time alone in the index, and move "
            "the others to the columns with unstack()."
        )
    if isinstance(labels, pd.RangeIndex):
        return labels.copy()
    labels = _plain_type(labels)
    unusable = labels.isna() | np.isinf(labels) if labels.dtype.kind == "f" else labels.isna()
    if unusable.any():
        raise InputError(
            f"Row {unusable.argmax()} of the {what} (counting from 0) has no time stamp. Give it one, or "
            "drop the row."
        )
    if is_numeric(labels) and not isinstance(labels.dtype, np.dtype):
        labels = labels.astype(labels.dtype.numpy_dtype)
    # Asked first, the order settles uniqueness without a hash table.
    if not may_repeat and not (labels.is_monotonic_increasing and labels.is_unique) and labels.has_duplicates:
        raise InputError(
            f"The time stamp {labels[labels.duplicated().argmax()]} is repeated in the {what}. Pass "
            'step="auto" to average the rows of each time; if the rows belong to different variables, give '
            "each a column; if the clocks went back, give the times their zone."
        )
    return labels.copy(deep=True)


def _plain_type(labels: pd.Index) -> pd.Index:
    if isinstance(labels, pd.CategoricalIndex):
        labels = pd.Index(np.asarray(labels), name=labels.name)
    if labels.dtype.kind == "M" and not isinstance(labels, pd.DatetimeIndex):
        return pd.DatetimeIndex(labels.tolist(), name=labels.name)
    if labels.dtype.kind == "m" and not isinstance(labels, pd.TimedeltaIndex):
        return pd.TimedeltaIndex(labels.to_numpy(), name=labels.name)
    if labels.dtype != object:
        return labels
    if type(labels).__name__ == "CFTimeIndex":
        raise InputError(
            f"The times use the {labels.calendar} calendar. Convert them with "
            "convert_calendar('standard', use_cftime=False), or drop the time coordinate."
        )
    if labels.inferred_type in ("date", "datetime"):
        # Fixed offsets that change with the season share no zone but UTC.
        zones = {getattr(label, "tzinfo", None) for label in labels}
        # pytz has an object for each of a zone's offsets, all under the zone's name.
        names = {getattr(zone, "zone", zone) for zone in zones}
        return pd.to_datetime(labels, utc=len(names) > 1)
    return labels.infer_objects()


def _chronological_order(labels: pd.Index) -> tuple[Ints | None, tuple[str, ...]]:
    if labels.is_monotonic_increasing:
        return None, ()
    # Bare row numbers may be left over from a sort, and then the order of the rows is the true one.
    row_numbers = labels.dtype.kind in "iu" and labels.name is None
    if labels.is_monotonic_decreasing:
        note = (
            "The index counts down, so the last row is taken as the oldest. If it is not, use "
            "reset_index(drop=True)."
        )
        return np.arange(len(labels))[::-1], (note,) if row_numbers and labels[-1] <= 1 else ()
    stamps = to_stamps(labels)
    at = int((np.diff(stamps) < 0).argmax())
    disorder = f"out of order: {labels[at + 1]} follows {labels[at]}"
    if row_numbers:
        raise InputError(
            f"The index is {disorder}. Use sort_index() if it is time, or reset_index(drop=True) if the "
            "rows are already in order."
        )
    return np.argsort(stamps), (f"The rows were {disorder}. They are analysed in order of time.",)


def _absence_note(index: pd.Index, positions: Ints) -> str:
    absent = np.ones(len(index), bool)
    absent[positions] = False
    count, first = int(absent.sum()), time_text(index[absent.argmax()])
    if count == 1:
        return f"The row for {first} is absent; it is treated as a gap."
    return f"{count:,} rows are absent, the first at {first}; they are treated as gaps."
