"""Matrix polynomials in the lag operator, applied to arrays of shape (time, variable, column)."""

from dataclasses import dataclass

import numpy as np

from unmask._compile import LONG, WIDE, in_two_halves, lean_kernel, unrolled
from unmask._typing import Floats, Ints

# A dying recursion would otherwise sit on denormal numbers, which are very slow.
_TINY = 1e-290


@lean_kernel
def _accumulate(source: Floats, target: Floats, lags: Ints, weights: Floats, backward: bool) -> None:
    """Add weights[j] @ source[t - lags[j]] to target[t]. It is a recursion if source is target."""
    n, width, columns = source.shape
    for step in range(n):
        t = n - 1 - step if backward else step
        for j in range(len(lags)):
            if lags[j] > step:
                break
            other = t + lags[j] if backward else t - lags[j]
            for row in range(width):
                if columns == 1:
                    total = target[t, row, 0]
                    for inner in range(width):
                        total += weights[j, row, inner] * source[other, inner, 0]
                    target[t, row, 0] = 0.0 if abs(total) < _TINY else total
                    continue
                for inner in range(width):
                    weight = weights[j, row, inner]
                    for column in range(columns):
                        total = target[t, row, column] + weight * source[other, inner, column]
                        target[t, row, column] = 0.0 if abs(total) < _TINY else total


@lean_kernel
def _convolve(
    source: Floats, target: Floats, offsets: Ints, weights: Floats, fixed: tuple, start: int, stop: int
) -> None:
    """Set target[t] to the sum of weights[j] @ source[t + offsets[j]], for a run of t and one column."""
    width = len(fixed) or source.shape[1]
    for t in range(start, stop):
        for row in range(width):
            total = 0.0
            for j in range(len(offsets)):
                other = t + offsets[j]
                if 0 <= other < len(source):
                    for inner in range(width):
                        total += weights[j, row, inner] * source[np.uint64(other), inner]
            target[np.uint64(t), row] = total


@lean_kernel
def _recur_backwards(source: Floats, target: Floats, lags: Ints, weights: Floats, fixed: tuple) -> None:
    n, cells = len(source), len(fixed) or source.shape[1]
    for step in range(n):
        t = np.uint64(n - 1 - step)
        for slot in range(len(lags)):
            for cell in range(cells):
                target[t, slot, cell] = source[t, cell]
            for j in range(lags.shape[1]):
                later, weight = t + np.uint64(lags[slot, j]), weights[slot, j]
                if weight != 0.0 and lags[slot, j] <= step:
                    for cell in range(cells):
                        total = target[t, slot, cell] + weight * target[later, slot, cell]
                        target[t, slot, cell] = 0.0 if abs(total) < _TINY else total


def fed_backwards(values: Floats, lags: Ints, weights: Floats) -> Floats:
    """Return y, where y[t, k] is values[t] plus the sum of weights[k, j] * y[t + lags[k, j], k]."""
    source = np.ascontiguousarray(values).reshape(len(values), -1)
    n, cells = source.shape
    target = np.empty((n, len(lags), cells))
    _recur_backwards(source, target, lags, weights, unrolled(cells) if n > LONG else ())
    return target.reshape(n, len(lags), *values.shape[1:])


@dataclass(frozen=True)
class LagPolynomial:
    """Weights at increasing lags. Weights of shape (1, 1) act on each variable alike.

    Values before the first row count as zero. With `adjoint`, the transposed operator is applied.
    """

    lags: Ints
    weights: Floats

    @classmethod
    def dense(cls, weights: Floats, first_lag: int = 0) -> "LagPolynomial":
        (used,) = np.nonzero(weights.any(axis=(1, 2)))
        return cls(used + first_lag, weights[used])

    @classmethod
    def scalar(cls, weights: dict[int, float]) -> "LagPolynomial":
        lags = sorted(weights)
        return cls(
            np.array(lags, np.int64), np.array([weights[lag] for lag in lags], float).reshape(-1, 1, 1)
        )

    def apply(self, values: Floats, adjoint: bool = False) -> Floats:
        """Return the weighted sum of lagged values."""
        values = np.ascontiguousarray(values)
        n, width, columns = values.shape
        if n > LONG and columns == 1 and self.weights.shape[1] == width:
            column, offsets = np.empty((n, width)), self.lags if adjoint else -self.lags
            source, weights = values.reshape(n, width), self._oriented(adjoint)
            in_two_halves(n, _convolve, source, column, offsets, weights, unrolled(width))
            return column.reshape(values.shape)
        filtered = np.zeros(values.shape)
        if self.weights.shape[1] >= WIDE and columns > 1:
            for lag, weight in zip(self.lags[self.lags < n], self._oriented(adjoint), strict=False):
                early, late = slice(n - lag), slice(lag, n)
                filtered[early if adjoint else late] += weight @ values[late if adjoint else early]
            return filtered
        self._run(values, filtered, adjoint)
        return filtered

    def feed_back(self, values: Floats, adjoint: bool = False) -> Floats:
        """Return the series that equals `values` plus the weighted sum of its own lags."""
        filtered = np.array(values, order="C")
        self._run(filtered, filtered, adjoint)
        return filtered

    def _oriented(self, adjoint: bool) -> Floats:
        return np.ascontiguousarray(self.weights.swapaxes(1, 2) if adjoint else self.weights)

    def _run(self, source: Floats, target: Floats, adjoint: bool) -> None:
        if len(self.lags) and source.size:
            shape = (len(source), self.weights.shape[1], -1)
            _accumulate(
                source.reshape(shape), target.reshape(shape), self.lags, self._oriented(adjoint), adjoint
            )
