"""One-step errors of new rows under a fit's dynamics, by the Kalman filter.

The search's own filter needs the whole series at once. This one carries a state of fixed size, which holds
what is not known of the level and the regression too. So its errors stay white beside gaps, after a recent
shift, and far from the history.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from unmask._typing import Floats
from unmask.data.axis import TimeAxis
from unmask.data.regressors import as_regressors
from unmask.models.linear import LinearFit
from unmask.models.setup import Setup
from unmask.monitoring.chart import WINDOW
from unmask.problem.prior import GAUSSIAN, Mixture
from unmask.problem.types import NO_OUTLIERS
from unmask.progress import checkpoint

_UNKNOWN = 1e6  # a variance, in those of the noise; the estimates are subtracted first, so this is ample
_MOST_HISTORY = 1000  # rows; from more, the regression is known well enough to be held


class State(NamedTuple):
    """The part of the next values already decided, then the errors of the level and of the coefficients."""

    mean: Floats
    covariance: Floats


class Step(NamedTuple):
    """A row's standardised errors, -2 times its log density, and the state that has seen it."""

    errors: Floats
    deviance: float
    state: State


class Filter:
    """It works in deviations of the noise, on the values less all that the fit expects of them."""

    def __init__(self, fit: LinearFit, inflation: float = 1.0) -> None:
        """`inflation` widens the variance for whatever was estimated beyond this fit."""
        self.fit, dynamics, self.width = fit, fit.dynamics, fit.setup.series.width
        spreads = np.sqrt(dynamics.cov.diagonal())
        self.deviations = spreads * np.sqrt(inflation * fit.inflation(len(fit.pattern)))
        self.correlation = fit.correlation
        self._root = np.linalg.cholesky(self.correlation)

        lags, eye = max(dynamics.whitener.order, len(dynamics.ma) + 1), np.eye(self.width)
        ar, ma = np.zeros((2, lags + 1, self.width, self.width))
        for lag, weight in enumerate(dynamics.differencing):
            ar[lag : lag + len(dynamics.ar) + 1] -= weight * np.concatenate([[eye], -dynamics.ar])
        ma[: len(dynamics.ma) + 1] = np.concatenate([[eye], dynamics.ma])
        self._ar, gain = (
            (each * spreads / spreads[:, None]).reshape(-1, self.width) for each in (ar[1:], ma[:-1])
        )
        self._shocks = gain @ self.correlation @ gain.T
        self._level = slice(len(gain), len(gain) + self.width)

        self._first = max(fit.setup.series.n - max(_MOST_HISTORY, 4 * lags), 0)
        sizes = np.abs(fit.regressors).max(axis=0, initial=0.0)
        self._learnt = np.flatnonzero(sizes * (not self._first))
        self._column_sizes = sizes[self._learnt]

    def lay_out(self, axis: TimeAxis) -> None:
        """Work out all that is known ahead of the values, up to the end of this axis."""
        fit, setup, estimate = self.fit, self.fit.setup, self.fit.estimate
        n, length = setup.series.n, len(axis.index)
        series = replace(setup.series, values=np.ones((length, self.width)), axis=axis)
        bare = Setup(series, as_regressors(None, series), setup.catalogue, setup.types)
        longer = replace(bare, treatment=setup.treatment)
        exog = np.pad(setup.exog.values, [(0, length - n), (0, 0)])
        columns = np.hstack([fit.terms.columns(n, 0, length, longer.clock), longer.regressors, exog])
        self._columns = columns + (fit.regressors[0] - columns[0])  # centred as the fit's are
        offset = fit.offset
        if offset.ndim > 1:  # the path of a known mean
            known = fit.process.restore(bare, NO_OUTLIERS, fit.state())
            assert isinstance(known, LinearFit)
            offset = known.offset
        self._expected = offset + fit.effects(estimate.outliers, estimate.sizes, length)
        self._coefficients = fit.regression_coefficients
        self.scale = np.ones(length) if longer.scale is None else longer.scale

    def after_history(self) -> State:
        """An additive outlier is a gap, and a shift makes the level unknown again."""
        setup, outliers = self.fit.setup, self.fit.estimate.outliers
        values, shifts = setup.series.values.copy(), np.zeros(setup.missing.shape, bool)
        free = setup.constraints.free(outliers)
        for (position, shape), variables in zip(setup.catalogue.described(outliers), free, strict=True):
            if shape.name == "AO":
                values[position, variables] = np.nan
            shifts[position] |= variables & (shape.name == "LS" and not shape.length)
        variances = np.full(self._level.stop + self.width * len(self._learnt), _UNKNOWN)
        variances[self._level] = 0.0
        state, level = State(np.zeros(len(variances)), np.diag(variances)), np.r_[self._level]
        for position in range(self._first, len(values)):
            checkpoint("Filtering")
            state.covariance[level, level] += _UNKNOWN * shifts[position]
            state = self.step(state, position, values[position], np.empty(0)).state
        return state

    def step(self, state: State, position: int, values: Floats, exog: Floats) -> Step:
        """Take one row, on the model's scale. `exog` is empty within the history."""
        columns = self._columns[position].copy()
        columns[len(columns) - len(exog) :] += exog
        mean, covariance = self._advanced(state.mean), self._advanced(self._advanced(state.covariance).T)
        covariance[: len(self._ar), : len(self._ar)] += self.scale[position] ** 2 * self._shocks
        errors = (values - self._expected[position] - columns @ self._coefficients) / self.deviations
        if not (seen := ~np.isnan(errors)).any():
            return Step(errors, 0.0, State(mean, covariance))

        weights = np.concatenate([[1.0], columns[self._learnt] / self._column_sizes])
        shared = self._observed(covariance, weights)[seen]
        root = np.linalg.cholesky(self._observed(shared.T, weights)[seen])
        inverse_root = np.linalg.inv(root)
        white, gain = inverse_root @ (errors - self._observed(mean, weights))[seen], inverse_root @ shared
        usual = self._root if seen.all() else np.linalg.cholesky(self.correlation[np.ix_(seen, seen)])
        errors[seen] = usual @ white
        covariance -= gain.T @ gain
        state = State(mean + white @ gain, (covariance + covariance.T) / 2)
        return Step(errors, float(white @ white + 2 * np.log(root.diagonal()).sum()), state)

    def signature(self) -> Floats:
        """What a shift of one deviation adds to the errors: (WINDOW, error's variable, shift's variable)."""
        whitener = self.fit.dynamics.whitener
        steps = np.tile(np.diag(self.deviations), (WINDOW, 1, 1))
        return whitener.root @ whitener.whiten(steps) / self.deviations[:, None]

    def _advanced(self, rows: Floats) -> Floats:
        moved, decided = rows.copy(), len(self._ar)
        moved[:decided] = self._ar @ rows[: self.width]
        moved[: decided - self.width] += rows[self.width : decided]
        return moved

    def _observed(self, rows: Floats, weights: Floats) -> Floats:
        constant = weights @ rows[self._level.start :].reshape(len(weights), -1)
        return rows[: self.width] + constant.reshape(rows[: self.width].shape)


def normal_scores(errors: Floats, clean: Mixture) -> Floats:
    """Return the Gaussian values that are as rare as these errors are in the noise."""
    if clean is GAUSSIAN:
        return errors
    tails = log_ndtr(-np.abs(errors)[..., None] / np.sqrt(clean.variances)) + np.log(clean.weights)
    with np.errstate(invalid="ignore"):  # gaps
        return np.copysign(ndtri_exp(np.logaddexp.reduce(tails, axis=-1)), errors)
