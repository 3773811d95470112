"""Explanatory variables, aligned to a series."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from unmask._typing import Floats, Ints
from unmask.data.containers import Table, unpack
from unmask.data.series import LabelledSeries
from unmask.data.stamps import is_numeric
from unmask.errors import InputError


@dataclass(frozen=True, eq=False)
class Regressors:
    values: Floats
    """(n, k), all finite. Where the series is wholly missing, missing regressors are interpolated."""
    names: tuple[Hashable, ...]
    future: Floats
    """(h, k): the complete, consecutive labelled rows that follow the series' end."""


def as_regressors(exog: Any, series: LabelledSeries) -> Regressors:
    """Align labelled regressors by label, and unlabelled ones by the user's order of rows."""
    if isinstance(exog, Regressors):
        return exog
    if exog is None:
        return Regressors(np.empty((series.n, 0)), (), np.empty((0, 0)))
    table = unpack(exog, "regressors", may_repeat=series.axis.gridding is not None)
    if table.has_default_labels:
        by_order = table.labels is None or not is_numeric(series.index)
    else:
        by_order = series.container.kind in ("array", "masked", "list")
    positions, rows = _by_order(table, series) if by_order else _by_time(table.labels, table.values, series)
    # One spare row, always missing, marks the end of the future.
    aligned = np.full((series.n + len(positions) + 1, len(table.names)), np.nan)
    found = (positions >= 0) & (positions < len(aligned) - 1)
    if np.bincount(positions[found], minlength=1).max() > 1:
        raise InputError(
            "The regressors have several rows for one time of the series. Resample them to match."
        )
    aligned[positions[found]] = rows[found]
    values, later = aligned[: series.n].copy(), aligned[series.n :]
    _fill_unneeded(values, table.names, series)
    return Regressors(values, table.names, later[: np.isnan(later).any(axis=1).argmax()].copy())


def _by_order(table: Table, series: LabelledSeries) -> tuple[Ints, Floats]:
    rows, values = series.axis.row_positions, table.values
    if len(values) != len(rows):
        raise InputError(
            f"The regressors have {len(values):,} rows and the data {len(rows):,}. Give a row for each "
            "row of the data, or label both by time."
        )
    return rows, values


def _by_time(labels: pd.Index, values: Floats, series: LabelledSeries) -> tuple[Ints, Floats]:
    """The positions and values of the rows that lie on the series' grid, once put there as its own were."""
    labels, values, _ = series.gridded(labels, values)
    positions, found = series.axis.locate(labels)
    return positions[found], values[found]


def _fill_unneeded(values: Floats, names: tuple[Hashable, ...], series: LabelledSeries) -> None:
    missing = np.isnan(values)
    if not missing.any():
        return
    needed = missing & ~np.isnan(series.values).all(axis=1, keepdims=True)
    if needed.any():
        position, column = divmod(int(needed.argmax()), len(names))
        raise InputError(
            f"The regressor {names[column]!r} has no value at {series.label(position)}, where the series "
            "has one. Fill it in, check that both are labelled alike, or make the series NaN there too."
        )
    for regressor, gaps in zip(values.T, missing.T, strict=True):
        regressor[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), regressor[~gaps])


def longer_regressors(
    history: Regressors, series: LabelledSeries, exog: Any, needed: Ints, revise: bool = False
) -> Regressors:
    """Follow the history's regressors with the given ones, or else with those that already ran on.

    To `revise` is to take the given ones at the history's own times too.
    """
    n, earlier = len(history.values), history.values.copy()
    if exog is not None and not history.names:
        raise InputError("The model was fitted without regressors. Leave exog out.")
    later = np.full((series.n - n, len(history.names)), np.nan)
    if history.names:
        later[: len(history.future)] = history.future[: len(later)]
    if exog is not None:
        rows, values = _later_rows(exog, history, series, n, needed)
        past = rows < 0
        later[rows[~past]] = values[~past]
        if revise:
            earlier[rows[past]] = np.where(np.isnan(values[past]), earlier[rows[past]], values[past])
    if (absent := np.isnan(later[needed]).any(axis=1)).any():
        raise InputError(
            f"The model has the regressors {list(history.names)}, which have no values at "
            f"{series.label(n + needed[absent.argmax()])}. Pass them as exog."
        )
    return Regressors(np.vstack([earlier, np.nan_to_num(later)]), history.names, history.future[len(later) :])


def _later_rows(
    exog: Any, history: Regressors, series: LabelledSeries, n: int, needed: Ints
) -> tuple[Ints, Floats]:
    """Count the rows from the first new time, so that the history's are negative."""
    table = unpack(exog, "regressors", may_repeat=series.axis.gridding is not None)
    values = table.in_order_of(history.names, "regressors")
    if table.labels is None or (
        table.has_default_labels and (len(values) <= n or not is_numeric(series.index))
    ):
        if len(values) not in (len(needed), series.n - n):
            raise InputError(
                f"exog has {len(values):,} rows for {series.n - n:,} new times. Give a row for each."
            )
        return (needed if len(values) == len(needed) else np.arange(len(values))), values
    positions, values = _by_time(table.labels, values, series)
    inside = (positions >= 0) & (positions < series.n)
    return positions[inside] - n, values[inside]
