"""The exact likelihood of a VARMA process with mean zero, its maximum and its information.

It is a Kalman filter of our own because it runs inside the search, for every parameter at every refit.
"""

from dataclasses import dataclass

import numpy as np

from unmask._compile import kernel
from unmask._typing import Floats, Ints
from unmask.models.dynamics import companion
from unmask.models.recursive.scoring import Region, maximise
from unmask.progress import checkpoint

_NUDGE = 1e-7  # of parameters in units of the noise: about the root of the deviance's rounding error
_TOLERANCE, _MOST_STEPS = 1e-3, 50  # in deviance
_ROWS_FOR_INFORMATION = 2_000
_STEADY = 1e-13


@kernel
def _filter(
    ar: Floats, loadings: Floats, root: Floats, past: Floats, values: Floats, shocks: Floats, recorded: Floats
) -> float:
    """Return the deviance less its constant, and record the last rows' prediction errors and variances.

    The state moves by `companion(ar)` and takes the noise through `loadings`; `past` is its covariance in
    equilibrium. Variables are observed one at a time, so that any of them may be missing.
    """
    (n, width), size = values.shape, len(past)
    impact = np.zeros((size, width))
    for i in range(size):
        for j in range(width):
            for k in range(width):
                impact[i, j] += loadings[i, k] * root[k, j]
    state, head = np.zeros(size), np.zeros(width)
    covariance, previous, moved = past.copy(), past.copy(), past.copy()
    gains, variances, logarithms = np.zeros((width, size)), np.ones(width), np.zeros(width)
    deviance, steady = 0.0, False
    for t in range(n):
        complete, row = True, t - n + recorded.shape[1]
        for j in range(width):
            complete &= values[t, j] == values[t, j]
            for i in range(size if shocks[t, j] else 0):
                state[i] += loadings[i, j] * shocks[t, j]
        steady &= complete
        for j in range(width):
            if values[t, j] != values[t, j]:
                continue
            if not steady:
                variances[j], logarithms[j] = covariance[j, j], np.log(covariance[j, j])
                for i in range(size):
                    gains[j, i] = covariance[i, j] / variances[j]
                for i in range(size):
                    for k in range(size):
                        covariance[i, k] -= gains[j, i] * gains[j, k] * variances[j]
            error = values[t, j] - state[j]
            deviance += logarithms[j] + error * error / variances[j]
            for i in range(size):
                state[i] += gains[j, i] * error
            if row >= 0:
                recorded[0, row, j], recorded[1, row, j] = error, variances[j]
        for j in range(width):
            head[j] = state[j]
        for i in range(size):
            state[i] = state[i + width] if i + width < size else 0.0
            for j in range(width):
                state[i] += ar[i, j] * head[j]
        if steady:
            continue
        for i in range(size):
            for k in range(size):
                moved[i, k] = covariance[i + width, k] if i + width < size else 0.0
                for j in range(width):
                    moved[i, k] += ar[i, j] * covariance[j, k]
        steady = complete
        for i in range(size):
            for k in range(i + 1):
                total = moved[i, k + width] if k + width < size else 0.0
                for j in range(width):
                    total += moved[i, j] * ar[k, j] + impact[i, j] * impact[k, j]
                steady &= abs(total - previous[i, k]) < _STEADY
                covariance[i, k] = covariance[k, i] = previous[i, k] = total
    return deviance


def _equilibrium(ar: Floats, impact: Floats) -> Floats | None:
    """Return the state's covariance, or None if the process is not stationary."""
    transition, covariance = companion(ar), impact @ impact.T
    for _ in range(25):  # each pass doubles the length of the past that is summed
        covariance = covariance + transition @ covariance @ transition.T
        transition = transition @ transition
        if not 1e-9 < (largest := np.abs(transition).max()) < 1e12:
            break
    return covariance if largest <= 1e-9 else None


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Of `values`, (n, width) with NaN for gaps, whose innovations hold the known `shocks`.

    A *point* is the lag matrices, then the lower triangle of a root of the covariance, with the variables in
    `units` that make all of these of the order of one.
    """

    p: int
    q: int
    values: Floats
    shocks: Floats
    units: Floats

    def point(self, ar: Floats, ma: Floats, cov: Floats) -> Floats:
        root = np.linalg.cholesky(cov / self.units / self.units[:, None])
        lags = np.concatenate([ar, ma]) * self.units / self.units[:, None]
        return np.concatenate([lags.ravel(), root[np.tril_indices(len(root))]])

    def parameters(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the autoregression, the moving average and the covariance, in the data's units."""
        lags, root = self._split(point)
        lags, root = lags * self.units[:, None] / self.units, root * self.units[:, None]
        return lags[: self.p], lags[self.p :], root @ root.T

    def maximise(self, starts: Floats) -> tuple[Floats, Floats, bool]:
        """Return the best point reached from these, its lags' standard errors, and whether it converged."""

        def evaluate(points: Floats, _: Ints) -> tuple[Floats, Floats, Floats]:
            checkpoint("Fitting")
            deviances, scores, information = zip(*map(self._expansion, points), strict=True)
            return np.array(deviances), np.array(scores), np.array(information)

        anywhere = Region.unbounded(starts.shape[1])
        points, deviances, converged = maximise(evaluate, starts, anywhere, _TOLERANCE, _MOST_STEPS)
        best = int(deviances.argmin())
        information = self._expansion(points[best])[2]
        # The ridge leaves a huge error, and no failure, where the two polynomials cancel.
        variances = np.linalg.inv(information + 1e-9 * np.eye(len(information))).diagonal()
        errors = self._split(np.sqrt(np.abs(variances)))[0] * self.units[:, None] / self.units
        return points[best], errors, bool(converged[best])

    def _split(self, point: Floats) -> tuple[Floats, Floats]:
        width = len(self.units)
        count, root = (self.p + self.q) * width**2, np.zeros((width, width))
        root[np.tri(width, dtype=bool)] = point[count:]
        return point[:count].reshape(-1, width, width), root

    def _expansion(self, point: Floats) -> tuple[float, Floats, Floats]:
        """Return the deviance, the score and Fisher's information, by forward differences."""
        values, shocks = self.values / self.units, self.shocks / self.units
        points = point + _NUDGE * np.eye(len(point) + 1, len(point), k=-1)
        rows = min(len(values), _ROWS_FOR_INFORMATION)
        records, deviances = np.ones((len(points), 2, rows, len(self.units))), np.empty(len(points))
        for index, nudged in enumerate(points):
            deviances[index] = self._deviance(nudged, values, shocks, records[index])
            if not np.isfinite(deviances[index]):
                return np.inf, np.zeros(len(point)), np.eye(len(point))
        weights = np.stack([records[0, 1] ** -0.5, np.sqrt(0.5) / records[0, 1]])
        slopes = ((records[1:] - records[0]) * weights / _NUDGE).reshape(len(point), -1)
        scores = (deviances[0] - deviances[1:]) / (2 * _NUDGE)
        return deviances[0], scores, slopes @ slopes.T * len(values) / rows

    def _deviance(self, point: Floats, values: Floats, shocks: Floats, recorded: Floats) -> float:
        (lags, root), width = self._split(point), len(self.units)
        ar, loadings = np.zeros((2, max(self.p, self.q + 1), width, width))
        ar[: self.p], loadings[0], loadings[1 : self.q + 1] = lags[: self.p], np.eye(width), lags[self.p :]
        loadings = loadings.reshape(-1, width)
        if (past := _equilibrium(ar, loadings @ root)) is None:
            return np.inf
        return _filter(ar.reshape(-1, width), loadings, root, past, values, shocks, recorded)
