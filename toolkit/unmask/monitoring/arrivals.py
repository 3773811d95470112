"""Where new rows belong, found without passing over the rows before them."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from unmask._typing import Floats, Ints
from unmask.data.containers import unpack
from unmask.data.regressors import Regressors
from unmask.data.series import LabelledSeries
from unmask.data.stamps import is_numeric, time_text
from unmask.errors import InputError, UnmaskWarning


class Rows(NamedTuple):
    """New rows, oldest first."""

    positions: Ints
    times: pd.Index
    values: Floats
    exog: Floats


class Arrivals:
    """`axis` runs on past the history, and `stop` is the position after the latest row that was taken."""

    def __init__(self, history: LabelledSeries, exog: Regressors) -> None:
        self.history, self.axis, self._exog = history, history.axis, exog
        self.stop, self.latest, self._scheduled = history.n, history.index[-1], np.empty(0, np.int64)

    def read(self, new_data: Any, exog: Any) -> Rows:
        history = self.history
        new = unpack(history.as_rows(new_data), "new data", may_repeat=history.axis.gridding is not None)
        labels, values = new.labels, new.in_order_of(history.names, "new data")
        if labels is None or (new.has_default_labels and not is_numeric(history.index)):
            first = int(self._scheduled.searchsorted(self.stop))
            self._reach(first + len(values))
            positions = self._scheduled[first : first + len(values)]
            times = self.axis.index[positions]
        else:
            labels, values, notes = history.gridded(labels, values)
            for note in notes:
                warnings.warn(note, UnmaskWarning, stacklevel=4)
            positions = history.axis.later_positions(labels)
            if history.axis.grid is None:  # names, which say nothing of their place
                positions = positions + self.stop - history.n
            if positions.min() < self.stop:
                raise InputError(
                    f"The new time {time_text(labels[positions.argmin()])} is not after "
                    f"{time_text(self.latest)}, which the monitor has already seen. Pass only the later "
                    "observations."
                )
            self._reach(int(positions.max()) + 1 - history.n)
            times = labels if history.axis.grid is None else self.axis.index[positions]
        order = np.argsort(positions)
        regressors = self._regressors(exog, positions, times, ~np.isnan(values).all(axis=1))
        return Rows(positions[order], times[order], values[order], regressors[order])

    def _reach(self, count: int) -> None:
        """Lay out at least so many times. Doubling keeps the average cost of a row constant."""
        if count > len(self._scheduled):
            future = self.history.future_index(max(count, 2 * len(self._scheduled)))
            self.axis, self._scheduled = self.history.axis.extended(future)

    def _regressors(self, exog: Any, positions: Ints, times: pd.Index, needed: Any) -> Floats:
        history, names, ahead = self.history, self._exog.names, positions - self.history.n
        rows = np.full((len(positions), len(names)), np.nan)
        if exog is not None and not names:
            raise InputError("The model was fitted without regressors. Leave exog out.")
        if (ran_on := ahead < len(self._exog.future)).any():
            rows[ran_on] = self._exog.future[ahead[ran_on]]
        if exog is not None:
            table = unpack(exog, "regressors", may_repeat=history.axis.gridding is not None)
            values = table.in_order_of(names, "regressors")
            if table.labels is None or (table.has_default_labels and len(values) == len(rows)):
                if len(values) != len(rows):
                    raise InputError(
                        f"exog has {len(values):,} rows for {len(rows):,} new times. Give a row for each."
                    )
                rows = values
            else:
                labels, values, _ = history.gridded(table.labels, values)
                if history.axis.grid is None:
                    places = times.get_indexer(labels)
                else:
                    located, found = history.axis.locate(labels)
                    places = np.where(found, pd.Index(positions).get_indexer(located), -1)
                rows[places[places >= 0]] = values[places >= 0]
        if (absent := np.isnan(rows).any(axis=1) & needed).any():
            raise InputError(
                f"The model has the regressors {list(names)}, which have no values at "
                f"{time_text(times[absent.argmax()])}. Pass them as exog."
            )
        return np.nan_to_num(rows)
