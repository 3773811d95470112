"""A regression with VARMA errors, at given dynamics. Every linear family fits into this."""

import copy
from abc import abstractmethod
from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
import pandas as pd

from unmask import tuning
from unmask._compile import LONG
from unmask._typing import Bools, Floats, Ints
from unmask.models.base import Fit
from unmask.models.dynamics import Dynamics
from unmask.models.linear_problem import RegressionColumns, design_of, nuisance_of
from unmask.models.noise.tails import clean_scores
from unmask.models.robust import interpolated
from unmask.models.setup import Setup
from unmask.models.suitability import rows_absorbed
from unmask.models.terms import Terms
from unmask.models.treatment.inherited import Inherited
from unmask.models.treatment.transform import Transform
from unmask.problem.linear_design import LinearDesign
from unmask.problem.prior import Mixture
from unmask.problem.problem import Problem, Supports
from unmask.problem.types import Catalogue

if TYPE_CHECKING:
    from unmask.models.process import Process

_LONGEST_RESPONSE = 200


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
        self._level_is_free = terms.constant or len(dynamics.differencing) > 1
        self._known_mean = known_mean

    @property
    def as_linear(self) -> Self:
        return self

    @cached_property
    def n_regressors(self) -> int:
        return self._regression.count

    @cached_property
    def offset(self) -> Floats:
        return self.setup.centre * self._level_is_free if self._known_mean is None else self._known_mean

    @cached_property
    def design(self) -> LinearDesign:
        # Only a wide known process has a separate one, and what asks for more than a `Design` never meets it.
        return cast(LinearDesign, design_of(self.dynamics, self.setup))

    @cached_property
    def _regression(self) -> RegressionColumns:
        return RegressionColumns(self.setup, self.terms, self._level_is_free)

    @cached_property
    def regressors(self) -> Floats:
        """The terms, the calendar and the user's regressors, (n, k). Each acts on each variable."""
        return self._regression.columns

    def regression_path(self, used: slice = slice(None)) -> Floats:
        """Return what these of the regressors add to the series, (n, width)."""
        return self._regression.path(self.regression_coefficients, used)

    @cached_property
    def problem(self) -> Problem:
        nuisance = nuisance_of(self.dynamics, self.design, self._regression)
        whitened = self.design.whiten(self._centred()[:, :, None])[:, :, 0]
        return Problem(whitened, nuisance, self.setup.constraints)

    def _centred(self) -> Floats:
        centred = self.setup.centred_on(self.offset)
        if len(self.setup.constraints.gap_positions):
            centred[self.setup.missing] = 0.0
        return centred

    @property
    def correlation(self) -> Floats:
        """Of the innovations."""
        spreads = np.sqrt(self.dynamics.cov.diagonal())
        return self.dynamics.cov / spreads / spreads[:, None]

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
            self.design.deduct_effects(completed, estimate.outliers[taken], estimate.sizes[taken])
        return completed

    @property
    @abstractmethod
    def process(self) -> "Process": ...

    def commonly_differenced(self) -> "Process":
        """Return `process` with one set of differences, as a combination of the variables has."""
        return self.process

    @property
    def may_yet_difference(self) -> bool:
        """Whether differences were there to be chosen, and were not."""
        return False

    def noise_series(self, keep: str | None = None) -> Floats:
        """Return `completed` less the terms and the regressors."""
        return self.completed(keep) - self.regression_path()

    @property
    def calendar_rows(self) -> slice:
        """The calendar's place among the regressors."""
        first = len(self.terms.names())
        return slice(first, first + len(self.treatment.calendar.names()))

    def calendar_effects(self) -> tuple[Floats, Floats, Floats]:
        """Under logarithms that were chosen, a size is the effect at the series' median."""
        if not self.treatment.calendar.effects:
            return super().calendar_effects()
        transform, level = self.treatment.transform, np.median(self.levels, axis=0)
        own = self.regression_coefficients[self.calendar_rows]
        errors = self.estimate.coefficient_errors.reshape(-1, self.design.width)[self.calendar_rows]
        sizes = transform.size_as_reported(own, level)
        errors = transform.size_as_reported(own + errors, level) - sizes
        level = np.where((level > 0) & (self.levels.min(axis=0) >= 0), level, np.nan)
        return sizes, errors, 100 * np.where(transform.logged, np.expm1(own * transform.logged), own / level)

    def inherited(self) -> Inherited | None:
        """Return what a process needs to treat other data alike, short of logarithms that were asked for."""
        treatment, noise = self.treatment, self.treatment.noise
        transform = treatment.transform if treatment.transform.in_data_units else Transform()
        degrees = noise.tail_degrees if np.isfinite(noise.tail_degrees) else None
        # A mean or a drift is the process's own; other terms are not.
        own = len(self.terms.names()) <= (len(self.dynamics.differencing) > 1) + self.terms.constant
        terms = None if own and not (self.terms.seasons or self.terms.fourier) else self.terms
        if not (
            terms
            or transform
            or treatment.calendar.effects
            or noise.scale is not None
            or degrees
            or noise.habit
        ):
            return None
        level = transform.backward(
            self.completed()[-1] + np.broadcast_to(self.offset, self.setup.missing.shape)[-1]
        )
        sizes = tuple(map(tuple, self.regression_coefficients[self.calendar_rows].tolist()))
        return Inherited(
            transform,
            tuple(level.tolist()),
            treatment.calendar,
            sizes,
            noise.scale is not None,
            degrees,
            terms,
            noise.habit,
        )

    @cached_property
    def levels(self) -> Floats:
        """The data, with lines across the gaps."""
        return interpolated((self.setup.source or self.setup).series.values)

    def cleaned(self) -> Floats:
        data = (self.setup.source or self.setup).series.values
        return self.treatment.transform.without(data, self.removed_effects())

    def cleaned_to_latest(self, cleaned: Floats, members: Ints) -> Floats:
        catalogue, estimate, time = self.setup.catalogue, self.estimate, np.arange(len(cleaned))[:, None]
        lasting = np.zeros(cleaned.shape)
        described = catalogue.described(estimate.outliers[members])
        for (position, shape), size in zip(described, estimate.sizes[members], strict=True):
            if shape.lasts:
                elapsed, period = time - position, catalogue.period or 1
                shapes = {"LS": 1.0, "RS": shape.length or elapsed + 1, "SLS": elapsed % period == 0}
                lasting += size * shapes[shape.name]
        return self.treatment.transform.without(cleaned, -lasting)

    def in_reported_units(self, candidates: Ints, sizes: Floats) -> tuple[Floats, Floats]:
        transform = self.treatment.transform
        if not (transform and transform.in_data_units):
            return super().in_reported_units(candidates, sizes)
        observed = self.levels[self.setup.catalogue.positions(candidates)]
        clean = transform.floored(observed) / np.exp(sizes * transform.logged)
        return np.where(transform.logged, observed - clean, sizes), np.where(transform.logged, clean, 1.0)

    def percentages(self, candidates: Ints, sizes: Floats) -> Floats:
        logged, clean = (
            self.treatment.transform.logged,
            self.levels[self.setup.catalogue.positions(candidates)] - sizes,
        )
        # A share means nothing in a variable that changes sign.
        clean = np.where((clean > 0) & (self.levels.min(axis=0) >= 0), clean, np.nan)
        return 100 * np.where(logged, np.expm1(sizes * logged), sizes / clean)

    def judged_rows(self) -> Bools:
        judged = super().judged_rows()
        judged[: self.dynamics.n_diffuse] = judged[self.setup.closed] = False
        return judged

    @property
    def clean_scores(self) -> Mixture:
        return clean_scores(self.treatment.noise.degrees, round(self.n_effective))

    @property
    def least_threshold(self) -> float:
        return self.treatment.noise.habit

    @cached_property
    def rounding_variance(self) -> float:
        """What rounding alone gives the score of one value at the usual level, where the scale is 1."""
        if not (step := self.treatment.noise.ordinary_step):
            return 0.0
        if self.treatment.transform:
            step /= max(float(np.median(self.levels)), step)
        impulse = np.eye(min(self.design.n, _LONGEST_RESPONSE), 1)[:, :, None]
        return step**2 / 12 * float(np.square(self.dynamics.whitener.whiten(impulse)).sum())

    @property
    def rounding_inflation(self) -> float:
        """By how much the fit understates the noise, which is never less than that of rounding."""
        if not self.rounding_variance:
            return 1.0
        scale = 1.0 if self.setup.scale is None else float(np.median(self.setup.scale))
        return max(self.rounding_variance / scale**2, 1.0)

    def differenced_mean(self) -> Floats:
        """Return the average of the differenced series that the terms and regressors explain."""
        weights = self.dynamics.differencing
        explained = self.regression_path() + self.offset
        rows = self.calendar_rows  # which a process carries apart
        explained -= self.setup.regressors[:, : rows.stop - rows.start] @ self.regression_coefficients[rows]
        return np.array([np.convolve(column, weights, "valid").mean() for column in explained.T])

    def effects(self, candidates: Ints, sizes: Floats, length: int) -> Floats:
        return self.design.effects(candidates, sizes, length)

    @cached_property
    def deviance(self) -> float:
        n, width = self.design.n, self.design.width
        observed = n * width - self.setup.n_missing - self.dynamics.n_diffuse * width
        scale = 2 * n * np.log(self.dynamics.whitener.root.diagonal()).sum()
        scale += 0.0 if self.setup.scale is None else 2 * width * np.log(self.setup.scale).sum()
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

    def inflation(self, n_outliers: float) -> float:
        """Bartlett's correction, exact to first order for a regression with an estimated covariance."""
        width = self.design.width
        outliers = (len(self.setup.known) + n_outliers) * (1 + rows_absorbed(width)) / 2
        spent = self.n_parameters + outliers + 1 + width / 2 + len(self.setup.closed)
        # In a short series, lags and chosen orders also bend towards an outlier.
        bending = 1 + (1 + self.orders_were_chosen) / 2 * (tuning.BENDING_ROWS / (self.n_effective + 15)) ** 2
        return self.rounding_inflation * bending * self.n_effective / max(self.n_effective - spent, 1.0)

    def inflation_in_new_rows(self) -> float:
        """Return the variance of a new row's score, where the fit and its `inflation` say 1."""
        return 1.0

    @property
    def orders_were_chosen(self) -> bool:
        return False

    def shift_inflation(self, chosen: bool) -> float:
        has_memory = chosen or self.n_parameters > self.n_regressors or len(self.dynamics.differencing) > 1
        return 1 + has_memory * tuning.SHIFT_INFLATION / np.sqrt(1 + self.design.n / 200)

    def coefficients(self) -> pd.DataFrame:
        estimates = self.regression_coefficients.copy()
        if self.terms.constant:
            estimates[0] += np.atleast_2d(self.offset).mean(axis=0)  # a known process has a whole path
        names = [*self.terms.names(), *self.setup.regressor_names]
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
        return {
            "dynamics": dynamics,
            "terms": asdict(self.terms),
            "treatment": self.treatment.state(),
            **self.support_state(),
        }

    def support_state(self) -> dict[str, Any]:
        if (supports := self.setup.supports) is None:
            return {}
        catalogue, present = self.setup.catalogue, {*self.pattern.tolist(), *self.setup.known.tolist()}
        return {
            "supports": listed_supports({key: supports[key] for key in supports if key in present}, catalogue)
        }

    def with_pattern(self, pattern: Ints) -> Self:
        if np.array_equal(pattern, self.pattern):
            return self
        other = copy.copy(self)
        other.pattern, other.design, other.problem = pattern, self.design, self.problem
        return other

    def release(self) -> None:
        if self.setup.series.n > LONG:
            for name in ("design", "regressors", "_regression", "problem", "estimate"):
                vars(self).pop(name, None)

    def on(self, setup: Setup) -> Self:
        """Return the same parameters and pattern under another treatment."""
        if setup is self.setup:
            return self
        other = copy.copy(self)  # which leaves out all that was worked out
        other.setup = setup
        return other


def linear_fit(fit: Fit) -> LinearFit:
    """Return a fit that is known to be of a linear model, as that."""
    assert fit.as_linear is not None
    return fit.as_linear


def listed_supports(supports: Supports, catalogue: Catalogue) -> list[list]:
    """Return JSON values, for `Setup.with_supports_of`."""
    described = catalogue.described(np.array(list(supports), np.int64))
    return [
        [t, shape.name, list(own), *shape[1:]]
        for (t, shape), own in zip(described, supports.values(), strict=True)
    ]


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
