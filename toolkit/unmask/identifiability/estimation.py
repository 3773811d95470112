"""What it costs in power that the model is estimated from the series that holds the outlier.

A fit that leaves an outlier out absorbs a part of it: into the variance, the dynamics and the noise scale.
A statistic F at fixed parameters then gives a likelihood ratio of only log(1 + bF) / b. For the variance
alone that is exact, with b = 1/m in m observations. Each coefficient adds to b twice the square of the
outlier's own autocorrelation in that coefficient's direction, over m: the second-order term of the
likelihood. That is slight for a spike, and large for a shift, which looks like persistence.

The same errors of estimation leave the true noncentrality uncertain, with a variance of 2b in its logarithm.
"""

from functools import cached_property

import numpy as np
from scipy.signal import lfilter

from unmask._typing import Floats, Ints
from unmask.models.arima.choice import EDGE
from unmask.models.linear import LinearFit, linear_fit
from unmask.models.process import Process
from unmask.models.setup import Setup
from unmask.models.terms import Terms
from unmask.problem.problem import Problem
from unmask.problem.types import NO_OUTLIERS

# Both were fitted to outliers planted in the tuning part of the real series; see benchmarks/promises.py.
CHOICE_VARIANCE = 0.03
"""What choosing the model afresh adds to that variance."""
NOISE_HOLDS = 0.65
"""The chance that a changing scale or heavy tails, chosen again beside a new outlier, flag no other time."""

_LAGS, _NEGLIGIBLE = 200, 1e-6
_MOST_ABSORBED = 12.0  # stands in for infinity


class EstimationLoss:
    """The b of one fit, by an outlier's time and type."""

    def __init__(self, fit: LinearFit) -> None:
        self._fit = fit
        self._of_noise = 1 / fit.n_effective + 1 / fit.treatment.noise.scale_degrees
        self._curves: dict[int, tuple[Ints, list[float]]] = {}

    @property
    def variance(self) -> float:
        """Of the logarithm of a noncentrality."""
        return 2 * self._of_noise + CHOICE_VARIANCE * self._fit.orders_were_chosen

    def raised(self, costs: Floats, positions: Ints, kind: int) -> Floats:
        """Return the statistics at fixed parameters that give likelihood ratios of these costs."""
        absorbed = self._at(positions, kind)
        raised = np.expm1(np.minimum(absorbed * costs, _MOST_ABSORBED)) / absorbed
        return np.maximum(raised, self._to_beat_differencing(costs, positions, kind))

    def _to_beat_differencing(self, costs: Floats, positions: Ints, kind: int) -> Floats:
        """A shift in a stationary series must also beat a model with a difference, if that may be chosen.

        A moving average of 1 - λ follows a step of δ long-run deviations at a deviance of nλ/2 + δ²/2λ. That
        is least at λ = δ/√n, where it is δ√n, and the coefficient costs log n. The step's statistic is
        δ²t(n - t)/n.
        """
        fit, n = self._fit, self._fit.design.n
        if not (fit.may_yet_difference and kind == fit.setup.catalogue.kind("LS")):
            return np.zeros(1)
        deviances = costs - np.log(n)
        return np.where(deviances / n > 1 - EDGE, deviances**2 * positions * (n - positions) / n**2, 0.0)

    def _at(self, positions: Ints, kind: int) -> Floats:
        if kind not in self._curves:
            n, lasting = self._fit.design.n, self._fit.design.persistent[kind]
            # A lasting effect is as short as what is left of the series, on either side.
            steps = [0, 4, n // 8, n // 2, n - n // 8, n - 2] if lasting else [n // 2]
            knots = np.unique((n - 1 - np.array(steps)).clip(0, n - 1))
            self._curves[kind] = knots, [self._of_dynamics(knot, kind) for knot in knots]
        return self._of_noise + np.interp(positions, *self._curves[kind])

    def _of_dynamics(self, position: int, kind: int) -> float:
        problem = self._fit.problem
        candidate, size = position * len(problem.catalogue) + kind, np.sqrt(self._fit.dynamics.cov.diagonal())
        whitened = problem.design.synthesize(np.array([candidate]), size[None])
        effect = Problem(whitened, problem.nuisance, problem.constraints).baseline.residuals
        if (length := np.vdot(effect, effect)) <= 1e-12 * np.vdot(whitened, whitened):
            return 0.0
        lags = 1 + np.flatnonzero((np.abs(self._directions) > _NEGLIGIBLE).any(axis=1))
        along = (
            np.array([np.vdot(effect[lag:], effect[:-lag]) for lag in lags])
            @ self._directions[lags - 1]
            / length
        )
        return 2 * float(along @ along) / self._fit.n_effective

    @cached_property
    def _directions(self) -> Floats:
        """Return an orthonormal basis, over the lags, of the changes that the coefficients make to noise."""
        dynamics, lags = self._fit.dynamics, min(_LAGS, self._fit.design.n - 1)
        pulses = np.eye(lags)
        columns = [pulses[: int(self._fit.orders_were_chosen)]]
        for matrices in (-dynamics.ar, dynamics.ma):
            weights = np.einsum("lii->l", matrices) / len(dynamics.cov)
            if len(used := np.flatnonzero(weights[:lags])):
                columns.append(lfilter([1.0], np.r_[1.0, weights], pulses[used]))
        return np.linalg.qr(np.vstack(columns).T)[0]


class ToBeEstimated(LinearFit):
    """A process as `detect` would have it after estimating its mean and its coefficients that are not 0."""

    def __init__(self, process: Process, setup: Setup) -> None:
        known = linear_fit(process.fit_to(setup))
        terms = known.terms if known.terms.names() else Terms(len(process.dynamics.differencing) == 1)
        super().__init__(known.setup, NO_OUTLIERS, process.dynamics, terms, (), known.offset)
        self._process = process

    @property
    def process(self) -> Process:
        return self._process

    @property
    def description(self) -> str:
        return "a process that is to be estimated"

    @property
    def n_parameters(self) -> int:
        coefficients = np.count_nonzero(self._process.ar) + np.count_nonzero(self._process.ma)
        return self.n_regressors + -(-int(coefficients) // self._process.width)
