"""Rational transfer functions, as columns of a regression.

Given its denominator, a transfer function is linear in its numerator. What the inputs did before the data
begin is unknown, and is linear too: a few more columns, with free coefficients.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from unmask._typing import Floats
from unmask.data.regressors import Regressors
from unmask.models.arima.likelihood import to_coefficients
from unmask.models.setup import Setup
from unmask.problem.filters import LagPolynomial


class Shape(NamedTuple):
    """B^delay ω(B) / δ(B), by the degrees of ω and δ."""

    delay: int
    numerator: int
    denominator: int

    @property
    def n_coefficients(self) -> int:
        return self.numerator + 1 + self.denominator

    @property
    def n_unexplained(self) -> int:
        """How many first values depend freely on the input's unseen past."""
        return max(self.delay + self.numerator - self.denominator, 0)


@dataclass(frozen=True, eq=False)
class Transfer:
    """One input's transfer function.

    Attributes
    ----------
    centre : float
        Taken from the input first.
    point : array
        The denominator, in the coordinates of an autoregression.
    weights : array
        Of the `rows`: the numerator, then the transients.
    """

    shape: Shape
    centre: float
    point: Floats
    weights: Floats

    @classmethod
    def guess(cls, shape: Shape, centre: float) -> "Transfer":
        return cls(shape, centre, 0.5 * np.eye(1, shape.denominator)[0], np.zeros(shape.n_coefficients))

    @property
    def denominator(self) -> Floats:
        """δ(B) = 1 - Σ denominator[j] B^(j+1)."""
        return to_coefficients(self.point, np.array([len(self.point), 0, 0, 0, 1]))

    def _divided(self, values: Floats) -> Floats:
        feedback = LagPolynomial.dense(self.denominator[:, None, None], first_lag=1)
        return feedback.feed_back(values[:, None, None])[:, 0, 0]

    def rows(self, values: Floats) -> Floats:
        """Return the input's effect through each term of the numerator, then the transients of its past."""
        delay, numerator, denominator = self.shape
        effects = _lagged(self._divided(values - self.centre), delay, numerator + 1)
        if not denominator:
            return effects
        transient = self._divided(np.eye(1, len(values))[0])
        transient[np.abs(transient) < 1e-30] = 0.0
        return np.vstack([effects, _lagged(transient, self.shape.n_unexplained, denominator)])

    def derivatives(self, values: Floats) -> Floats:
        """Return those of the input's whole effect, by each coefficient of the denominator."""
        return _lagged(self._divided(self.weights @ self.rows(values)), 1, self.shape.denominator)

    def state(self) -> dict[str, Any]:
        arrays = {"point": self.point.tolist(), "weights": self.weights.tolist()}
        return {**self.shape._asdict(), "centre": self.centre, **arrays}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Transfer":
        shape = Shape(*(state[name] for name in Shape._fields))
        return cls(shape, state["centre"], np.array(state["point"], float), np.array(state["weights"], float))


def _lagged(values: Floats, first: int, count: int) -> Floats:
    rows = np.zeros((count, len(values)))
    for row, lag in enumerate(range(first, min(first + count, len(values)))):
        rows[row, lag:] = values[: len(values) - lag]
    return rows


def all_rows(transfers: Sequence[Transfer], inputs: Floats) -> Floats:
    """Return a row for each first value that is unexplained, then each transfer function's rows."""
    unexplained = np.eye(max(transfer.shape.n_unexplained for transfer in transfers), len(inputs))
    return np.vstack([unexplained, *map(Transfer.rows, transfers, inputs.T)])


def price(shapes: Sequence[Shape], n: int) -> float:
    """Return Schwarz's price for the coefficients, and Akaike's for each value given up to the past."""
    given_up = max(shape.n_unexplained for shape in shapes) + sum(shape.denominator for shape in shapes)
    return float(np.log(n)) * sum(shape.n_coefficients for shape in shapes) + 2.0 * given_up


@dataclass(frozen=True, eq=False)
class Filtered(Regressors):
    """The columns that stand for the `inputs`. Those that only take up the unseen past have no name."""

    inputs: Regressors


def inputs_of(setup: Setup) -> Regressors:
    return setup.exog.inputs if isinstance(setup.exog, Filtered) else setup.exog


def filtered(setup: Setup, transfers: Sequence[Transfer], derivatives: bool = False) -> Setup:
    """Return the setup as a plain regression; with `derivatives`, linearised in the denominators too."""
    inputs = inputs_of(setup)
    values = np.vstack([inputs.values, inputs.future])
    rows = [all_rows(transfers, values)]
    names: list[Hashable] = [""] * max(transfer.shape.n_unexplained for transfer in transfers)
    for name, (delay, numerator, denominator) in zip(inputs.names, (t.shape for t in transfers), strict=True):
        names += [f"{name}: lag {delay + lag}" for lag in range(numerator + 1)] + [""] * denominator
    if derivatives:
        for name, transfer, column in zip(inputs.names, transfers, values.T, strict=True):
            rows.append(transfer.derivatives(column))
            names += [f"{name}: denominator {lag + 1}" for lag in range(transfer.shape.denominator)]
    past, future = np.split(np.vstack(rows).T.copy(), [setup.series.n])
    return replace(setup, exog=Filtered(past, tuple(names), future, inputs))
