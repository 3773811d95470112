"""Maximum likelihood for any form, on one series with one set of regressors and outliers."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from math import inf, isfinite, log
from typing import NamedTuple

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.models.arima import coordinates
from unmask.models.arima.form import Form
from unmask.models.arima.likelihood import Filter, Series, to_coefficients
from unmask.models.arima.optimiser import minimise
from unmask.models.terms import Terms

PRECISE = 1e-5
"""How much of the deviance a final fit may leave."""
_FEW_GAPS = 0.03
_LONGEST_KEPT = 1000


class Peak(NamedTuple):
    """The maximum of one form's likelihood, in the data's units."""

    form: Form
    point: Floats
    deviance: float
    variance: float
    criterion: float
    converged: bool

    @property
    def coefficients(self) -> Floats:
        return to_coefficients(self.point, self.form.layout)


@dataclass(frozen=True, eq=False)
class Regression:
    """A response and the effects to estimate with it, a row each. Each form adds its own terms.

    Attributes
    ----------
    rows : array (effects + 1, n)
        The response comes last, with any finite value in a gap.
    shocks : array (effects + 1, n) or (0, n)
        What each row adds to the innovations.
    row_weights : array (n,) or (0,)
        The reciprocal of the noise scale, unless that is constant.
    clock : array (n,), optional
        The time that seasons follow.
    has_waves : bool
        False if the forms' waves have been taken out of the response already.
    """

    rows: Floats
    shocks: Floats
    observed: Bools
    row_weights: Floats
    clock: Ints | None = None
    has_waves: bool = True
    _layouts: dict[tuple, "_Layout"] = field(default_factory=dict, init=False)

    @cached_property
    def n_observed(self) -> int:
        return int(np.count_nonzero(self.observed))

    @cached_property
    def scale(self) -> float:
        """A typical size of the response. Working in this unit makes every step free of the data's."""
        sizes = np.abs(self.rows[-1][self.observed][:: 1 + self.n_observed // 500])
        sizes = np.sort(sizes[sizes > 0])
        return float(sizes[len(sizes) // 2]) if len(sizes) else 1.0

    def stretch(self, length: int) -> "Regression":
        """Return the last of the stretches of this length that have the fewest gaps."""
        seen = np.concatenate([[0], np.cumsum(self.observed)])
        stop = len(self.observed) - int((seen[length:] - seen[:-length])[::-1].argmax())
        run = slice(stop - length, stop)
        varies = np.ptp(self.rows[:, run], axis=1) > 0
        if len(self.shocks):
            varies |= self.shocks[:, run].any(axis=1)
        varies[-1] = True
        shocks = self.shocks[varies[: len(self.shocks)], run]
        clock = None if self.clock is None else self.clock[run]
        return Regression(
            self.rows[varies, run], shocks, self.observed[run], self.row_weights[run], clock, self.has_waves
        )

    def bridged(self) -> "Regression":
        """Return the regression with lines across its gaps, if they are too few to sway the orders."""
        gaps, seen = np.flatnonzero(~self.observed), np.flatnonzero(self.observed)
        if not 0 < len(gaps) <= _FEW_GAPS * len(self.observed):
            return self
        rows = self.rows.copy()
        for row in rows:
            row[gaps] = np.interp(gaps, seen, row[seen])
        return replace(self, rows=rows, observed=np.ones(len(self.observed), bool))

    def with_effects(self, rows: Floats) -> "Regression":
        """Return the regression with these rows just before the response."""
        shocks = np.insert(self.shocks, [-1] * len(rows), 0.0, axis=0) if len(self.shocks) else self.shocks
        return replace(self, rows=np.vstack([self.rows[:-1], rows, self.rows[-1:]]), shocks=shocks)

    def maximise(
        self, form: Form, starts: Iterable[Floats], tolerance: float = PRECISE, to_beat: float = inf
    ) -> Peak:
        """Return the best of the peaks reached from these points. White noise is the last resort.

        A climb is given up once its criterion has no hope of falling below `to_beat`.
        """
        surface, bounds = self.surface(form), coordinates.bounds(form.orders)
        units = 2 * (self.n_observed - form.n_lost) * log(self.scale)

        def needed() -> float:
            return to_beat - form.criterion(units, surface.variance * self.scale**2, self.n_observed)

        climbs = (
            minimise(surface, start, bounds, tolerance, needed if to_beat < inf else None) for start in starts
        )
        best = min(climbs, key=lambda climb: climb.value)
        point = best.point if isfinite(best.value) else np.zeros(len(bounds))
        deviance = surface.value(point) + units
        variance = surface.variance * self.scale**2
        criterion = form.criterion(deviance, variance, self.n_observed) if isfinite(deviance) else inf
        return Peak(form, point, deviance, variance, criterion, best.converged)

    def surface(self, form: Form) -> "Likelihood":
        # A gap costs the filter the square of its lags at every step, or as a row of its own their number.
        lags = form.n_lost + max(
            form.p + form.seasonal_p * form.period, form.q + form.seasonal_q * form.period
        )
        gaps_as_rows = 0 < 3 * (len(self.observed) - self.n_observed) <= lags
        key = form.d, form.seasonal_d, form[Form._fields.index("period") :], gaps_as_rows
        if key not in self._layouts:
            if len(self.observed) > 10_000:
                self._layouts.clear()
            self._layouts[key] = self._lay_out(
                form if self.has_waves else form._replace(waves=()), gaps_as_rows
            )
        return Likelihood(form, *self._layouts[key])

    def _lay_out(self, form: Form, gaps_as_rows: bool) -> "_Layout":
        n = len(self.observed)
        # The filter conditions on the first values, so a gap among them is an unknown to integrate out.
        gaps = (~self.observed[: None if gaps_as_rows else form.n_lost]).nonzero()[0]
        is_small = self.clock is None and n <= _LONGEST_KEPT
        terms = _kept_columns(form.terms, n) if is_small else form.terms.columns(n, clock=self.clock)
        rows = np.zeros((len(gaps) + terms.shape[1] + len(self.rows), n))
        rows[len(gaps) : -len(self.rows)], rows[-len(self.rows) :] = terms.T, self.rows
        if len(gaps):
            rows[np.arange(len(gaps)), gaps] = 1.0
        rows[-1] /= self.scale
        shocks = np.zeros((len(rows) if len(self.shocks) else 0, n))
        if len(shocks):
            shocks[-len(self.shocks) :] = self.shocks
            shocks[-1] /= self.scale
        return _Layout(
            Series.of(form.differencing, self.observed | gaps_as_rows, self.row_weights, len(gaps)),
            rows,
            shocks,
        )


@lru_cache(maxsize=32)
def _kept_columns(terms: Terms, n: int) -> Floats:
    return terms.columns(n)


class _Layout(NamedTuple):
    series: Series
    rows: Floats
    shocks: Floats


class Likelihood:
    """The deviance of one form as a function of its coordinates, with all else profiled out."""

    def __init__(self, form: Form, series: Series, rows: Floats, shocks: Floats) -> None:
        self._filter = Filter(form.layout, series, len(rows))
        self._rows, self._shocks, self._n_diffuse = rows, shocks, series.n_diffuse
        self.weights, self.residuals = np.empty(len(rows)), rows[-1]
        self.variance = self._deviance = inf
        self._point: Floats | None = None

    def at(self, coefficients: Floats, is_folded: bool = False) -> float:
        """Return the deviance, and keep the `variance`, the `residuals` and the rows' `weights`."""
        self._point = None
        deviance, self.variance, self.residuals, self.weights = self._filter.profile(
            coefficients, is_folded, self._rows, self._shocks
        )
        return deviance if isfinite(deviance) else inf

    def value(self, point: Floats) -> float:
        if point is not self._point:
            self._deviance = self.at(point, is_folded=True)
            self._point = point
        return self._deviance

    def slope(self, point: Floats) -> tuple[Floats, Floats]:
        # At their optimum the effects' sizes add nothing to the gradient, so one row stands for them all.
        rows, shocks = self._combined(self._rows), self._combined(self._shocks)
        gradient, changes, variance = self._filter.slope(point, rows, shocks)
        return gradient, changes @ changes.T * (2 / variance)

    def _combined(self, rows: Floats) -> Floats:
        if len(rows) <= self._n_diffuse + 1:
            return rows
        combined = (self.weights @ rows)[None]
        return np.vstack([rows[: self._n_diffuse], combined]) if self._n_diffuse else combined

    def standard_errors(self, coefficients: Floats) -> Floats:
        """Return those of the observed information, or NaN where it is not positive."""
        size = len(coefficients)
        steps, hessian = 2e-5 * np.eye(size), np.empty((size, size))
        for i, j in zip(*np.tril_indices(size), strict=True):
            corners = [
                a * b * self.at(coefficients + a * steps[i] + b * steps[j]) for a in (1, -1) for b in (1, -1)
            ]
            hessian[i, j] = hessian[j, i] = sum(corners) / (4 * steps[i, i] * steps[j, j])
        if not np.isfinite(hessian).all():
            return np.full(size, np.nan)
        variances = 2 * np.linalg.pinv(hessian).diagonal()
        return np.sqrt(np.where(variances > 0, variances, np.nan))
