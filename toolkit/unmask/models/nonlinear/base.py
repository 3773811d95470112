"""y[t] = f(past values, past errors) + e[t], with Gaussian e of constant variance.

See Battaglia and Orfei, "Outlier detection and estimation in nonlinear time series". An AO is added to one
observation; an IO is added to one error, and so enters f.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from unmask._typing import Floats
from unmask._wording import counted
from unmask.errors import InputError
from unmask.models.recursive.family import RecursiveModel
from unmask.models.recursive.linearisation import Linearisation
from unmask.models.recursive.recursion import FittedPath

_CENTRAL_90 = 3.29  # standard deviations
_NOISELESS = 1e-9
_RUN_IN = 4


class Derivatives(NamedTuple):
    """The errors, (series, n), and the partial derivatives of f. The first `longest_lag` rows are zero."""

    errors: Floats
    by_values: Floats
    """(series, n, lags), lag 1 first."""
    by_errors: Floats
    """(series, n, error lags), lag 1 first."""
    by_parameters: Callable[[], Floats]
    """Returns (series, parameters, n), with zeros for the variance."""


class Autoregression(RecursiveModel):
    """The last parameter is the variance."""

    default_types: ClassVar[tuple[str, ...]] = ("AO", "IO")
    supported_types: ClassVar[tuple[str, ...]] = default_types

    @abstractmethod
    def differentiate(self, parameters: Floats, values: Floats) -> Derivatives: ...

    @abstractmethod
    def run(self, parameters: Floats, values: Floats, errors: Floats) -> None:
        """Fill in each series after its first `longest_lag` values, from one set of parameters."""

    @property
    def has_error_lags(self) -> bool:
        return False

    @property
    def first_counted(self) -> int:
        """The first position that is predicted. Errors before the series are unknown, and fade slowly."""
        return self.longest_lag + _RUN_IN * self.has_error_lags

    def resting_value(self, parameters: Floats) -> float:
        """Where a simulation starts."""
        return float(parameters[0])

    def linearise(
        self, parameters: Floats, values: Floats, disturbances: Floats, profile: bool
    ) -> Linearisation:
        found = self.differentiate(parameters, values - disturbances[0])
        first = self.first_counted
        n = values.shape[1]
        counted = np.arange(n) >= first
        errors = (found.errors - disturbances[1]) * counted
        squares = np.einsum("bt,bt->b", errors, errors)
        variance = squares / (n - first) if profile else parameters[:, -1]
        weights = counted / np.sqrt(variance)[:, None]
        taps = np.zeros((*values.shape, found.by_values.shape[2] + 1))
        taps[:, self.longest_lag :, 0] = 1.0
        for lag in range(1, taps.shape[2]):
            taps[:, :-lag, lag] = -found.by_values[:, lag:, lag - 1]
        residuals, precision_roots = errors * weights, weights.copy()
        # Left unchecked, a wild first value would bend the parameters until its successors looked ordinary.
        centre, spread = _bulk(values)
        precision_roots[:, :first] = 1 / spread
        residuals[:, :first] = (values[:, :first] - disturbances[0, :, :first] - centre) / spread
        opening = (np.log(2 * np.pi * spread**2) + residuals[:, :first] ** 2).sum(axis=1)
        return Linearisation(
            deviance=opening + (n - first) * np.log(2 * np.pi * variance) + squares / variance,
            residuals=residuals,
            precision_roots=precision_roots,
            weights=weights,
            feedback=-found.by_errors,
            lags=np.arange(1, found.by_errors.shape[2] + 1),
            taps=taps,
            inputs=found.by_parameters,
            opening=first,
        )

    def concentrate(self, parameters: Floats, values: Floats, disturbances: Floats) -> Floats:
        errors = self.differentiate(parameters, values - disturbances[0]).errors - disturbances[1]
        parameters[:, -1] = np.mean(errors[:, self.first_counted :] ** 2, axis=1)
        return parameters

    def standard_errors(self, path: FittedPath, errors: Floats) -> Floats:
        return np.append(
            errors[:-1], path.parameters[-1] * np.sqrt(2 / (len(path.values) - self.first_counted))
        )

    def check_parameters(self, parameters: Floats) -> None:
        if parameters[-1] <= 0:
            raise InputError(f"variance must be above 0, not {parameters[-1]:g}.")

    def check_fit(self, path: FittedPath) -> None:
        if np.sqrt(path.parameters[-1]) <= _NOISELESS * np.std(path.values):
            apart = f" apart from {counted(len(path.outliers), 'outlier')}" if len(path.outliers) else ""
            raise InputError(
                f"The series has no noise{apart}: {self.title} predicts it exactly, so there is no scale to "
                "judge outliers against. Give the noise level through with_parameters(...)."
            )

    def draw(self, parameters: Floats, disturbances: Floats, rng: np.random.Generator) -> Floats:
        errors = np.sqrt(parameters[-1]) * rng.standard_normal(disturbances.shape[1:])
        return self._forwards(parameters, self.resting_value(parameters), errors, disturbances)

    def effect(self, path: FittedPath, disturbances: Floats) -> Floats:
        if not disturbances[1].any():
            return disturbances[0, 0]
        values, errors = path.values - path.disturbances[0], np.zeros(disturbances.shape[1:])
        errors[:, : values.size] = (
            self.differentiate(path.parameters[None], values).errors - path.disturbances[1]
        )
        head = values[:, : self.longest_lag]
        with_them, without = (
            self._forwards(path.parameters, head, errors, some) for some in (disturbances, 0 * disturbances)
        )
        return (with_them - without)[0]

    def _forwards(
        self, parameters: Floats, head: Floats | float, errors: Floats, disturbances: Floats
    ) -> Floats:
        values, errors = np.empty(errors.shape), errors + disturbances[1]
        values[:, : self.longest_lag], errors[:, : self.longest_lag] = head, 0.0
        self.run(parameters, values, errors)
        return values + disturbances[0]


def _bulk(values: Floats) -> tuple[Floats, Floats]:
    """Return each series' median and a robust standard deviation."""
    ordered, tail = np.sort(values, axis=1), max(values.shape[1] // 20, 1)
    spread = (ordered[:, [-1 - tail]] - ordered[:, [tail]]) / _CENTRAL_90
    whole = ordered[:, [-1]] - ordered[:, [0]]
    return ordered[:, [values.shape[1] // 2]], np.where(spread > 0, spread, np.where(whole > 0, whole, 1.0))


def lag_table(values: Floats, order: int, first: int) -> Floats:
    """Return each time's earlier values, (series, order, n), with zeros before the time `first`."""
    table = np.zeros((len(values), order, values.shape[1]))
    for lag in range(1, order + 1):
        table[:, lag - 1, first:] = values[:, first - lag : -lag]
    return table


def least_squares(columns: Floats, target: Floats) -> Floats:
    """Regress one series on rows of columns."""
    return np.asarray(np.linalg.lstsq(columns.T, target, rcond=None)[0], np.float64)
