"""The one form in which the rest of unmask sees data."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from unmask._checks import whole_number
from unmask._typing import Floats, Ints
from unmask._wording import abridged, counted
from unmask.data import storage
from unmask.data.axis import TimeAxis, put_on_grid
from unmask.data.containers import Container, is_xarray, unpack
from unmask.data.spelling import find_position
from unmask.data.stamps import is_numeric, time_text
from unmask.data.values import check_size
from unmask.errors import InputError
from unmask.limits import MAX_LENGTH

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class LabelledSeries:
    """Observations on a regular grid, with all that is needed to answer in the user's own terms."""

    values: Floats
    """(n, s), C-contiguous, oldest first, NaN for gaps. Writeable only to spare numba a second signature."""
    names: tuple[Hashable, ...]
    axis: TimeAxis
    container: Container

    @classmethod
    def unlabelled(cls, values: Floats) -> "LabelledSeries":
        """Wrap an (n,) or (n, s) array of our own, with no checks and no needless copy."""
        table = np.ascontiguousarray(values, dtype=np.float64).reshape(len(values), -1)
        container = Container("array", {"flat": np.ndim(values) == 1})
        return cls(table, tuple(range(table.shape[1])), TimeAxis.positional(len(table)), container)

    @property
    def n(self) -> int:
        return self.values.shape[0]

    @property
    def width(self) -> int:
        return self.values.shape[1]

    @property
    def index(self) -> pd.Index:
        return self.axis.index

    @property
    def cycles(self) -> tuple[float, ...]:
        """The seasonal cycles that the index implies, in steps, shortest first."""
        return self.axis.cycles

    @property
    def period(self) -> int | None:
        """The shortest cycle, if it is a whole number of steps."""
        return self.cycles[0] if self.cycles and isinstance(self.cycles[0], int) else None

    @property
    def notes(self) -> tuple[str, ...]:
        """Doubts about the input, worded as warnings."""
        return self.axis.notes

    def position(self, time: Any) -> int:
        """Find a label, or a natural spelling of it such as "1983-02"."""
        return int(find_position(self.axis, time))

    def time(self, position: int) -> Any:
        label = self.index[position]
        return label.item() if isinstance(label, np.generic) else label

    def label(self, position: int) -> str:
        """Short text for a time, which `position` reads back."""
        return self.axis.label(position)

    def label_runs(self, runs: tuple[tuple[int, int], ...]) -> str:
        """Short text for the first few of these (start, stop) pairs."""
        return abridged(runs, 5, lambda run: f"{self.label(run[0])} to {self.label(run[1] - 1)}")

    def future_index(self, horizon: int) -> pd.Index:
        check_size(
            self.n + whole_number("horizon", horizon, 0, MAX_LENGTH), self.width, "data and the horizon"
        )
        return self.axis.future(horizon)

    def with_values(self, values: Floats) -> "LabelledSeries":
        return replace(self, values=self._copied(values))

    def in_trading_time(self) -> "LabelledSeries":
        """Return a daily series with its absent days left out, so that its rows follow each other."""
        axis, rows = self.axis, self.axis.row_positions
        if len(rows) == self.n or not {5, 6, 7} & set(axis.cycles[:1]) or not axis.daily_or_slower:
            return self
        kept = np.sort(rows)
        note = (
            f"The market is taken to be closed on {counted(self.n - len(kept), 'absent day')}: the rows are "
            "treated as following each other."
        )
        ranks = None if np.array_equal(kept, rows) else kept.searchsorted(rows)
        # The last note is the one that calls them gaps.
        closed = replace(axis, index=axis.index[kept], grid=None, rows=ranks, notes=(*axis.notes[:-1], note))
        return replace(self, values=self.values[kept], axis=closed)

    def restore(self, values: Floats) -> Any:
        """Return (n, s) values in the input's kind of container, with its labels and order of rows."""
        table = self._copied(values)
        if self.axis.rows is not None:
            table = table[self.axis.rows]
        return self.container.build(table, self.axis.row_labels, self.names)

    def extend(self, new_data: Any, revise: bool = False) -> "LabelledSeries":
        """Return the history followed by new observations; unlabelled ones take the next times.

        To `revise` is to let those with the history's own labels take the place of its values.
        """
        new = unpack(self.as_rows(new_data), "new data", may_repeat=self.axis.gridding is not None)
        if self.axis.gridding is None:  # before any copy is made. At most the history can be revised
            revised = self.n * (revise and new.labels is not None and not new.has_default_labels)
            check_size(self.n + len(new.values) - revised, self.width, "history and the new data")
        labels, columns, history = new.labels, new.in_order_of(self.names, "new data"), self
        if new.has_default_labels and not is_numeric(self.index):
            labels = None
        # Row numbers from 0 are no claim to the history's times, unless they cover them all.
        revise = revise and not (new.has_default_labels and len(columns) < self.n)
        if labels is not None and self.axis.gridding is not None:
            history, labels, columns = self._with_readings(labels, columns, revise)
        if labels is not None and revise:
            positions, found = self.axis.locate(labels)
            if (early := found & (positions < 0)).any():
                raise InputError(
                    f"The new time {time_text(labels[early.argmax()])} is before the history, which starts "
                    f"at {self.label(0)}. Leave out the earlier rows, or run detect on the longer series."
                )
            if (past := found & (positions < self.n)).any():
                history = history._revised(positions[past], columns[past])
                labels, columns = labels[~past], columns[~past]
            if not len(labels):
                return history
        check_size(self.n + len(columns), self.width, "history and the new data")  # before labels are made
        axis, positions = history.axis.extended(self.axis.future(len(columns)) if labels is None else labels)
        check_size(len(axis.index), self.width)
        values = np.full((len(axis.index), self.width), np.nan)
        values[: self.n] = history.values
        values[positions] = columns
        return replace(self, values=values, axis=axis, container=self.container.for_other_rows())

    def _with_readings(
        self, labels: pd.Index, values: Floats, revise: bool
    ) -> tuple["LabelledSeries", pd.Index, Floats]:
        """Put readings on the grid. Those of their first step may be only some that the history had there."""
        labels, values, notes = self.gridded(labels, values)
        averages = revise and self.axis.gridding is not None and self.axis.gridding.step is not None
        if len(labels) > 1 and (labels[0] == self.index[-1] or (averages and labels[0] in self.index)):
            step = "last step" if labels[0] == self.index[-1] else "step"
            if not np.array_equal(values[0], self.values[self.index.get_loc(labels[0])], equal_nan=True):
                notes += (f"New readings that fall on the history's {step}, {labels[0]}, are left out.",)
            labels, values = labels[1:], values[1:]
        return replace(self, axis=replace(self.axis, notes=self.notes + notes)), labels, values

    def _revised(self, positions: Ints, given: Floats) -> "LabelledSeries":
        """A missing value is no news, so that a table with blanks erases nothing."""
        if len(np.unique(positions)) < len(positions):
            raise InputError("Two of the new times fall on the same step of the series. Keep one of them.")
        values, axis, container, blank = self.values.copy(), self.axis, self.container, np.isnan(given)
        values[positions] = np.where(blank, values[positions], given)
        if (unmatched := (blank & ~np.isnan(values[positions])).any(axis=1)).any():
            note = (
                f"The new data are blank at {counted(unmatched.sum(), 'time')} where the history has values, "
                f"the first at {self.label(positions[unmatched].min())}. The history's values stay."
            )
            axis = replace(axis, notes=(*axis.notes, note))
        if axis.rows is not None and not np.isin(filled := positions[~blank.all(axis=1)], axis.rows).all():
            rows = np.union1d(axis.rows, filled)
            axis = replace(axis, rows=rows[::-1] if axis.rows[0] > axis.rows[-1] else rows)
            container = container.for_other_rows()
        return replace(self, values=values, axis=axis, container=container)

    def gridded(self, labels: pd.Index, values: Floats) -> tuple[pd.Index, Floats, tuple[str, ...]]:
        """Put other readings on the grid as the series' own were, and say how."""
        axis = self.axis
        if axis.gridding is None or (comparable := axis.comparable(labels) if axis.grid else labels) is None:
            return labels, values, ()
        return axis.gridding.apply(comparable, values)

    def to_dataset(self) -> "xr.Dataset":
        """Return "observed" (time, variable) and a JSON attribute "series", fit for netCDF."""
        return storage.to_dataset(self.values, self.names, self.axis, self.container)

    @classmethod
    def from_dataset(cls, dataset: "xr.Dataset") -> "LabelledSeries":
        return cls(*storage.from_dataset(dataset))

    def _copied(self, values: Floats) -> Floats:
        table = np.array(values, dtype=np.float64, order="C")
        if table.shape != self.values.shape and (self.width, table.shape) != (1, (self.n,)):
            raise ValueError(f"Expected values of shape {self.values.shape}, not {table.shape}.")
        return table.reshape(self.values.shape)

    def as_rows(self, data: Any) -> Any:
        """Give a lone observation the shape of a table with one row."""
        if isinstance(data, LabelledSeries):
            return data.restore(data.values)
        if is_xarray(data):
            time = self.container.details.get("time", "time")
            return data if time in data.dims else data.expand_dims(time) if time in data.coords else data
        if isinstance(data, Real | Decimal) or getattr(data, "ndim", None) == 0:
            return [data]
        if isinstance(data, pd.Series):
            is_row = set(self.names) <= set(data.index) and (self.width > 1 or not is_numeric(data.index))
            return pd.DataFrame([data]) if is_row else data
        if self.width > 1 and isinstance(data, list | tuple | np.ndarray) and len(data):
            return [data] if np.ndim(data[0]) == 0 else data
        return data


def as_series(data: Any, step: Any = None) -> LabelledSeries:
    """Check a user's data and copy them onto a regular grid. Time runs down the rows.

    Irregular or repeated stamps need a `step`: "auto", a pandas offset or timedelta, or a number for a
    numeric index. `restore` then gives the gridded series. A `LabelledSeries` is on its grid already.
    """
    if isinstance(data, LabelledSeries):
        return data
    table = unpack(data, may_repeat=step is not None)
    values, container = table.values, table.container
    for at in np.flatnonzero(np.isnan(values[0])):
        if np.isnan(values[:, at]).all():
            raise InputError(f"Column {table.names[at]!r} of the data has no values at all. Leave it out.")
    if table.labels is None:
        if step is not None and not (isinstance(step, str) and step == "auto"):
            raise InputError(
                "The data have no time stamps to put on a grid. Give them some, or leave step out."
            )
        axis = TimeAxis.positional(len(values))
    elif step is None:
        axis = TimeAxis.from_labels(table.labels)
    else:
        axis, values = put_on_grid(table.labels, values, step)
        if not axis.row_labels.equals(table.labels):
            container = container.for_other_rows()
    if axis.rows is not None:
        check_size(len(axis.index), values.shape[1])
        given, values = values, np.full((len(axis.index), values.shape[1]), np.nan)
        values[axis.rows] = given
    return LabelledSeries(values, table.names, axis, container)
