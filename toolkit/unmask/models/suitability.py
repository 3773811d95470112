"""Checks that data can bear an estimated model at all."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from unmask._typing import Floats, Ints
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.models.setup import Setup

MIN_LENGTH = 12
_RANGE = 1e11
_WIDEST_SPREAD = 1e140  # its square, summed over any series or divided by any noise, stays below 1e308
_MOST_NAMED = 3
# Shares of a column's size below which what is left of it is taken for rounding.
_COLLINEAR, _NOISELESS, _RESOLUTION = 1e-7, 1e-10, 1e-15


class NoNoise(InputError):
    """The model predicts a variable exactly."""


def check_estimable(setup: Setup, takes_derived: bool = False) -> None:
    """Refuse series that are too short, constant or collinear, and regressors that repeat each other.

    A model that `takes_derived` columns, which combine several others, still refuses copies.
    """
    series = setup.series
    counts = series.n - (setup.missing.sum(axis=0) if setup.n_missing else np.zeros(series.width, int))
    if counts.min() < MIN_LENGTH:
        which = f"Column {series.names[counts.argmin()]!r}" if counts.max() >= MIN_LENGTH else "The series"
        hint = " Time runs down the rows: the data may need transposing." if series.width > series.n else ""
        raise InputError(
            f"{which} is too short: {counts.min()} observation(s), and estimating a model takes at least "
            f"{MIN_LENGTH}. Supply more, or pass known parameters as model=unmask.Process(...).{hint}"
        )
    for name, column in zip(series.names, series.values.T, strict=True):
        _check_spread(f"Column {name!r}" if series.width > 1 else "The series", column)
    _check_range(setup)
    complete = ~setup.missing.any(axis=1) if len(setup.constraints.gap_positions) else slice(None)
    values, exog = series.values[complete], setup.exog.values
    if exog.size:
        _check_independent(exog, setup.exog.names, "Regressor")
    if len(values) > series.width + exog.shape[1] + 1 and series.width + exog.shape[1] > 1:
        columns, names = np.hstack([exog[complete], values]), (*setup.exog.names, *series.names)
        _check_independent(columns, names, "Column", exog.shape[1], takes_derived)


def _check_spread(which: str, column: Floats) -> None:
    low, high = float(np.nanmin(column)), float(np.nanmax(column))
    if (spread := high - low) <= _RESOLUTION * max(-low, high):
        but = " but for rounding" * (spread > 0)
        raise InputError(
            f"{which} is constant{but}, so it has no noise to judge outliers against. Leave it out."
        )
    if not 1 / _WIDEST_SPREAD < spread < _WIDEST_SPREAD:
        raise InputError(
            f"{which} runs from {low:g} to {high:g}, and its variance cannot be held in floating point. "
            "Change its units, or make any code for a missing value NaN."
        )


def _check_range(setup: Setup) -> None:
    """Refuse a value beside which the others would be lost in rounding."""
    series = setup.series
    ends = np.array([np.nanmin(series.values), np.nanmax(series.values)])
    sample = np.abs(series.values[:: 1 + series.n // 500] - setup.centre)
    ordered = np.sort(np.nan_to_num(sample), axis=0)
    spreads = ordered[len(ordered) * 3 // 4]
    for variable in np.flatnonzero(
        (np.abs(ends[:, None] - setup.centre).max(axis=0) > _RANGE * spreads) & (spreads > 0)
    ):
        distances = np.abs(series.values[:, variable] - setup.centre[variable])
        position = int(np.nanargmax(distances))
        if distances[position] > _RANGE * spreads[variable]:
            raise InputError(
                f"The value {series.values[position, variable]:g} at {series.label(position)} is over "
                f"{_RANGE:g} times farther out than is usual, so the rest would be lost in rounding. If it "
                "is a code for a missing value, make it NaN; if the series grows that much, take logarithms."
            )


def dependent_columns(columns: Floats) -> dict[int, list[int]]:
    """For each column that follows from earlier ones and a constant, list those."""
    centred = columns - columns[0]
    centred -= np.ones(len(centred)) @ centred / len(centred)
    gram = centred.T @ centred
    lengths = np.sqrt(gram.diagonal())
    if lengths.all() and np.linalg.eigvalsh(gram / lengths / lengths[:, None])[0] > 1e-9:
        return {}
    factor: Any = np.linalg.qr(centred / np.where(lengths > 0, lengths, 1.0), mode="r")
    kept: list[int] = []
    dependent = {}
    for column in range(len(factor)):
        # A copy is named as one, also where its original is a sum.
        for basis in (
            *([at] for at in range(column) if abs(factor[:, at] @ factor[:, column]) > 0.999),
            kept,
        ):
            weights = np.linalg.lstsq(factor[:, basis], factor[:, column], rcond=None)[0]
            if np.linalg.norm(factor[:, column] - factor[:, basis] @ weights) <= _COLLINEAR:
                dependent[column] = [basis[at] for at in np.flatnonzero(np.abs(weights) > 1e-5)]
                break
        else:
            kept.append(column)
    return dependent


def derived_notes(series: LabelledSeries) -> tuple[str, ...]:
    """Name the columns that are sums or differences of others, if there are any."""
    values, names = series.values[~np.isnan(series.values).any(axis=1)], series.names
    dependent = dependent_columns(values) if len(values) > series.width + 1 else {}
    derived = {column: others for column, others in dependent.items() if len(others) > 1}
    listed = (
        repr(names[column])
        + f" (of {', '.join(repr(names[at]) for at in others)})" * (len(derived) <= _MOST_NAMED)
        for column, others in derived.items()
    )
    note = (
        f"Some columns are sums or differences of others: {', '.join(listed)}. Each is analysed as a "
        "variable of its own, so the cleaned values need not add up."
    )
    return (note,) if derived else ()


def _check_independent(
    columns: Floats, names: Sequence[Hashable], noun: str, first: int = 0, takes_derived: bool = False
) -> None:
    faults = []
    for column, others in dependent_columns(columns).items():
        if takes_derived and len(others) > 1 and min(others) >= first:
            continue
        if column >= first and others:
            listed = ", ".join(repr(names[at]) for at in others)
            faults.append((column, f"{noun} {names[column]!r} is collinear with {listed}: it repeats them."))
        elif not first:
            faults.append((column, f"{noun} {names[column]!r} is constant, and the model has its own mean."))
    if faults:
        faulty = [column for column, _ in faults]
        usable = [names[column] for column in range(first, len(names)) if column not in faulty]
        more = f" So do {len(faults) - _MOST_NAMED} more." if len(faults) > _MOST_NAMED else ""
        remedy = f"These {noun.lower()}s would work together: {usable}." if usable else "Leave it out."
        raise InputError(f"{' '.join(text for _, text in faults[:_MOST_NAMED])}{more} {remedy}")


def check_capacity(model: str, coefficients: int, rows: float, width: int) -> None:
    """Refuse a model that leaves too few observations for its noise covariance."""
    needed = int(1.25 * coefficients) + width + 4
    if rows < needed:
        raise InputError(
            f"{model} has more parameters than the data can bear: {coefficients} coefficient(s) for each of "
            f"{width} variable(s) take at least {needed} usable observations, and there are "
            f"{max(int(rows), 0)}. Use a lower order, fewer variables or terms, or a longer series."
        )


def rows_absorbed(width: int) -> int:
    """How many residuals of one variable an outlier can cancel, with its sizes in all of them."""
    return min(width, 3)


def check_noise(setup: Setup, pattern: Ints, cov: Floats, spread: Floats) -> None:
    """Refuse a fit that leaves no noise. `spread` is the typical size of the values that were fitted."""
    noise = np.sqrt(cov.diagonal())
    silent = noise <= _RESOLUTION * np.abs(setup.centre) + _NOISELESS * spread
    if not silent.any():
        correlation = cov / noise / noise[:, None] + 1e-14 * np.eye(len(cov))
        silent = np.linalg.cholesky(correlation).diagonal() < 10 * _COLLINEAR
    if not silent.any():
        return
    series = setup.series
    which = f"Column {series.names[silent.argmax()]!r}" if series.width > 1 else "The series"
    times = [series.label(position) for position in setup.catalogue.positions(pattern)[:8]]
    apart = f" apart from {', '.join(times)}{', ...' if len(pattern) > 8 else ''}" if times else ""
    raise NoNoise(
        f"{which} has no noise{apart}: the model predicts it exactly, so there is no scale to judge outliers "
        "against. Leave it out, give the noise level as model=unmask.Process(cov=...), or use "
        "unmask.INGARCH for counts."
    )
