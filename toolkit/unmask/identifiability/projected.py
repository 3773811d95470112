"""One outlier as a linear combination of the variables shows it."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_discrete_lyapunov, solve_toeplitz
from scipy.optimize import minimize

from unmask._typing import Floats, Ints
from unmask.errors import InputError
from unmask.identifiability.building import detector_of
from unmask.identifiability.detector import Detector
from unmask.models.dynamics import Dynamics, companion, spectral_radius
from unmask.models.linear import LinearFit
from unmask.models.process import Process
from unmask.problem.types import Outlier

_LAGS_FOR_A_THRESHOLD = 12
_WINDOW = 500  # each direction costs the square of the length
_FORGOTTEN = 1e-9
_TRIALS_A_VARIABLE, _BEST_TRIALS = 24, 4


def autocovariances(dynamics: Dynamics, count: int) -> Floats:
    """Return E w[t + h] w[t]' for h below `count`, where w is the differenced series."""
    if spectral_radius(dynamics.ar) >= 1 - 1e-10:
        raise InputError(
            "The autoregression is not stationary, so a projection has no variance. State its unit roots "
            "with Process(diff=...)."
        )
    if len(dynamics.parts) > 1:
        return dynamics.cov * _lagged_products(dynamics.parts, count)
    width, lags = len(dynamics.cov), max(len(dynamics.ar), len(dynamics.ma) + 1)
    ar, ma = np.zeros((2, lags, width, width))
    ar[: len(dynamics.ar)], ma[0], ma[1 : len(dynamics.ma) + 1] = dynamics.ar, np.eye(width), dynamics.ma
    # In units of the noise, so that the variables' scales cannot cost digits.
    root, inverse_root = dynamics.whitener.root, dynamics.whitener.inverse_root
    transition, gain = companion(inverse_root @ ar @ root), (inverse_root @ ma @ root).reshape(-1, width)
    lagged = [solve_discrete_lyapunov(transition, gain @ gain.T)[:, :width]]
    for _ in range(count - 1):
        lagged.append(transition @ lagged[-1])
    return root @ np.array([state[:width] for state in lagged]) @ root.T


def _lagged_products(parts: Sequence[Dynamics], count: int) -> Floats:
    """Return Σ ψᵢ[k + h] ψⱼ[k] of each pair's responses to a shock, without the state of all variables."""
    lags = max(len(parts[0].ar), len(parts[0].ma) + 1)
    ar, gains = np.zeros((2, len(parts), lags))
    for at, part in enumerate(parts):
        ar[at, : len(part.ar)], gains[at, : len(part.ma) + 1] = part.ar.ravel(), np.append(1, part.ma)
    transitions = np.array([companion(own[:, None, None]) for own in ar])
    products = np.empty((count, len(parts), len(parts)))
    powers = [transitions]  # each doubles the length of the past that is summed
    while np.abs(powers[-1]).max() > _FORGOTTEN:
        powers.append(powers[-1] @ powers[-1])
    for at in range(len(parts)):
        states = gains[at, :, None] * gains[:, None, :]
        for power in powers:
            states += power[at] @ states @ power.swapaxes(1, 2)
        lagged = states[:, :, 0]
        for lag in range(count):
            products[lag, at], lagged = lagged[:, 0], lagged @ transitions[at].T
    return products


def _steady(fit: LinearFit, position: int) -> Process:
    """Return the noise alone, on the model's scale, as loud throughout as it is at this position."""
    parts = fit.parts or [fit] * fit.design.width
    scales = np.array([1.0 if part.setup.scale is None else part.setup.scale[position] for part in parts])
    process = fit.commonly_differenced()
    changes = {"cov": process.cov * np.outer(scales, scales), "inherited": None}
    return Process.from_settings(process.settings() | changes)


class Projected:
    """The noncentrality of an outlier's test in the series d'y, for any d, exact for a finite series.

    It is x'T⁻¹x, with x the projected effect and T the projection's covariance, both after differencing.
    Directions are kept in coordinates in which the variables are uncorrelated and of unit variance.
    """

    @classmethod
    def around(cls, detector: Detector, candidate: Ints, size: Floats, noncentrality: float) -> "Projected":
        """Take the noise as steady, and scale the effect to this `noncentrality` in all variables."""
        fit, catalogue = detector.fit, detector.problem.catalogue
        ((position, shape),), n = catalogue.described(candidate), detector.series.n
        process, length = _steady(fit, position), min(n, _WINDOW)
        outlier = Outlier(position - int(np.clip(position - length // 2, 0, n - length)), shape.name)
        steady = detector_of(process, (outlier,), n=length, decay=catalogue.decay)
        own = steady.candidates((outlier,))
        reached = size @ steady.checked_gram((outlier,), own) @ size
        return cls(process, steady.fit.effects(own, size[None], length) * np.sqrt(noncentrality / reached))

    def __init__(self, process: Process, effect: Floats) -> None:
        weights = process.dynamics.differencing
        differenced = np.column_stack([np.convolve(column, weights, "valid") for column in effect.T])
        covariances = autocovariances(process.dynamics, len(differenced))
        self.process, self.variance = process, covariances[0]
        self.root = np.linalg.cholesky(self.variance)
        self.basis = np.linalg.inv(self.root).T
        self._effect = differenced @ self.basis
        self._covariances = self.basis.T @ (covariances + covariances.swapaxes(1, 2)) @ self.basis / 2

    def unit(self, direction: Floats) -> Floats:
        standard = self.root.T @ (direction / np.abs(direction).max())
        return standard / np.linalg.norm(standard)

    def noncentrality(self, unit: Floats) -> float:
        effect = self._effect @ unit
        return float(effect @ solve_toeplitz(self._covariances @ unit @ unit, effect, check_finite=False))

    def best(self, starts: list[Floats]) -> Floats:
        """Climb from the given directions, and from the best of some special and some random ones."""
        width = len(self.root)
        if width == 1:
            return np.ones(1)
        trials = np.random.default_rng(0).standard_normal((min(_TRIALS_A_VARIABLE * width, 200), width))
        special = [np.eye(width), *(np.linalg.eigh(lagged)[1].T for lagged in self._covariances[1:3])]
        chosen = list(starts)
        for pool in (np.vstack(special), trials):
            chosen += sorted(pool, key=self.noncentrality)[-_BEST_TRIALS:]
        visible = [start / np.linalg.norm(start) for start in chosen if self.noncentrality(start) > 0]
        peaks = [
            minimize(self._loss, start, jac=True, method="BFGS", options={"gtol": 1e-7}) for start in visible
        ]
        best = min(peaks, key=lambda peak: peak.fun).x
        return best / np.linalg.norm(best)

    def _loss(self, direction: Floats) -> tuple[float, Floats]:
        """Return minus the logarithm of the noncentrality, and its gradient."""
        effect, slopes = self._effect @ direction, self._covariances @ direction
        weighted = solve_toeplitz(slopes @ direction, effect, check_finite=False)
        value = max(effect @ weighted, 1e-300)
        products = np.correlate(weighted, weighted, "full")[len(weighted) - 1 :]
        products[1:] *= 2
        return -np.log(value), -2 * (weighted @ self._effect - products @ slopes) / value

    def as_autoregression(self, unit: Floats) -> Process:
        """Return a process with the projection's first autocovariances, on which to calibrate a threshold."""
        lagged = (self._covariances @ unit @ unit)[: _LAGS_FOR_A_THRESHOLD + 1]
        ar = solve_toeplitz(lagged[:-1], lagged[1:]) if len(lagged) > 1 else ()
        like = self.process
        return Process(ar, diff=like.diff, seasonal_diff=like.seasonal_diff, period=like.period)
