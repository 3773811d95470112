"""A regression with VARMA errors, at given dynamics. Every linear family fits into this."""

import copy
from dataclasses import asdict
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from unmask._compile import LONG
from unmask._typing import Floats, Ints
from unmask.errors import InputError
from unmask.limits import MAX_REGRESSION
from unmask.models.base import Fit
from unmask.models.dynamics import Dynamics
from unmask.models.setup import Setup
from unmask.models.suitability import rows_absorbed
from unmask.models.terms import Terms
from unmask.problem.linear_design import LinearDesign
from unmask.problem.nuisance import Nuisance
from unmask.problem.problem import Problem
from unmask.problem.trend_nuisance import TrendNuisance

_MANY_CELLS = 1_000_000


class LinearFit(Fit):
    """The dynamics are given; terms, regressors, gaps and outliers are estimated by exact GLS.

    A family adds `process`, `description`, and its own parameters to `coefficients` and `state`.
    """

    def __init__(
        self,
        setup: Setup,
        pattern: Ints,
        dynamics: Dynamics,
        terms: Terms,
        notes: tuple[str, ...] = (),
        known_mean: Floats | None = None,
    ) -> None:
        super().__init__(setup, pattern, notes)
        self.dynamics, self.terms = dynamics, terms
        self.n_regressors = len(terms.names()) + len(setup.exog.names)
        self._level_is_free = terms.constant or len(dynamics.differencing) > 1
        self.offset = setup.centre * self._level_is_free if known_mean is None else known_mean
        self.design = LinearDesign(dynamics.whitener, setup.catalogue, setup.series.n)

    @cached_property
    def regressors(self) -> Floats:
        """The terms and the user's regressors, (n, k). Each acts on each variable."""
        exog = self.setup.exog.values
        return np.hstack([self.terms.columns(len(exog)), exog - exog.mean(axis=0) * self._level_is_free])

    @cached_property
    def problem(self) -> Problem:
        n, width, whitener, terms = self.design.n, self.design.width, self.dynamics.whitener, self.terms
        start = self.dynamics.start_columns(n)
        cells = n * width**2 * self.n_regressors
        periodic = self.n_regressors and terms.trend <= 1 and not (terms.fourier or self.setup.exog.names)
        if periodic and (cells > _MANY_CELLS or (n > LONG and not terms.seasons)):
            first_rows = terms.columns(n, 0, terms.seasons + 2)
            nuisance: Nuisance = TrendNuisance(self.design, *start, first_rows, terms.seasons)
        elif cells > MAX_REGRESSION:
            raise InputError(
                f"The length times the regressors and terms times the square of the number of variables is "
                f"{cells:,}, and may be at most {MAX_REGRESSION:,}. Use fewer of one of them."
            )
        elif self.n_regressors:
            columns = (self.regressors[:, None, :, None] * np.eye(width)[:, None, :]).reshape(n, width, -1)
            nuisance = Nuisance(self.design, *start, whitener.whiten(columns))
        else:
            nuisance = Nuisance(self.design, *start)
        return Problem(
            whitener.whiten(self._centred()[:, :, None])[:, :, 0], nuisance, self.setup.constraints
        )

    def _centred(self) -> Floats:
        centred = self.setup.series.values - self.offset
        if len(self.setup.constraints.gap_positions):
            centred[self.setup.missing] = 0.0
        return centred

    @property
    def regression_coefficients(self) -> Floats:
        """(regressors, width), for the series less `offset`."""
        return self.estimate.coefficients.reshape(-1, self.design.width)

    def completed(self, keep: str | None = None) -> Floats:
        """Return the cleaned series less `offset`, with gaps interpolated. Effects of type `keep` stay in."""
        estimate, catalogue = self.estimate, self.setup.catalogue
        completed = self._centred()
        completed[self.setup.constraints.gap_positions] -= estimate.gap_sizes
        taken = catalogue.kinds(estimate.outliers) != catalogue.kind(keep or "")
        if taken.any():
            completed -= self.effects(estimate.outliers[taken], estimate.sizes[taken], len(completed))
        return completed

    def differenced_mean(self) -> Floats:
        """Return the average of the differenced series that the terms and regressors explain."""
        weights = self.dynamics.differencing
        explained = self.regressors @ self.regression_coefficients + self.offset
        return np.array([np.convolve(column, weights, "valid").mean() for column in explained.T])

    def effects(self, candidates: Ints, sizes: Floats, length: int) -> Floats:
        return self.design.effects(candidates, sizes, length)

    @cached_property
    def deviance(self) -> float:
        n, width = self.design.n, self.design.width
        observed = n * width - self.setup.n_missing - self.dynamics.n_diffuse * width
        scale = 2 * n * np.log(self.dynamics.whitener.root.diagonal()).sum()
        return float(
            observed * np.log(2 * np.pi) + scale + self.problem.log_determinant + self.estimate.sum_of_squares
        )

    @property
    def n_parameters(self) -> int:
        return self.n_regressors

    @property
    def n_effective(self) -> float:
        """The number of observations from which the innovation variance is estimated."""
        return self.design.n - self.setup.n_missing / self.design.width - self.dynamics.n_diffuse

    def inflation(self, n_outliers: int) -> float:
        # Bartlett's correction for a likelihood ratio with an estimated covariance.
        width = self.design.width
        outliers = (len(self.setup.known) + n_outliers) * (1 + rows_absorbed(width)) / 2
        spent = self.n_parameters + outliers + 1 + width / 2
        # That is exact to first order for a fixed regression. The rest is from simulated autoregressions.
        remainder = 1 + 4 / (self.n_effective + 60)
        return remainder * self.n_effective / max(self.n_effective - spent, 1.0)

    @property
    def shift_inflation(self) -> float:
        # No closed form is known; this follows simulations of autoregressions of 50 to 200 points.
        has_memory = self.n_parameters > self.n_regressors or len(self.dynamics.differencing) > 1
        return 1 + has_memory * 0.15 / np.sqrt(1 + self.design.n / 200)

    def coefficients(self) -> pd.DataFrame:
        estimates = self.regression_coefficients.copy()
        if self.terms.constant:
            estimates[0] += self.offset
        names = [*self.terms.names(), *map(str, self.setup.exog.names)]
        errors = self.estimate.coefficient_errors
        return parameter_table(self.by_variable(names), estimates.ravel(), errors)

    def by_variable(self, names: list[str]) -> list[str]:
        """Name each parameter once for each variable."""
        variables = self.setup.series.names
        return (
            names
            if len(variables) == 1
            else [f"{variable}: {name}" for name in names for variable in variables]
        )

    def state(self) -> dict[str, Any]:
        dynamics = {
            name: getattr(self.dynamics, name).tolist() for name in ("ar", "ma", "cov", "differencing")
        }
        return {"dynamics": dynamics, "terms": asdict(self.terms)}

    def with_pattern(self, pattern: Ints) -> Self:
        if np.array_equal(pattern, self.pattern):
            return self
        other = copy.copy(self)
        other.pattern, other.problem = pattern, self.problem
        return other


def restore_linear(state: dict[str, Any]) -> tuple[Dynamics, Terms]:
    """Undo `LinearFit.state`."""
    arrays = {name: np.array(values, float) for name, values in state["dynamics"].items()}
    shape = (-1, *arrays["cov"].shape)
    dynamics = Dynamics(
        arrays["ar"].reshape(shape), arrays["ma"].reshape(shape), arrays["cov"], arrays["differencing"]
    )
    return dynamics, Terms(**state["terms"])


def parameter_table(names: list[str], estimates: Any, errors: Any) -> pd.DataFrame:
    return pd.DataFrame(
        {"estimate": estimates, "std_error": errors}, pd.Index(names, name="parameter"), dtype=float
    )
