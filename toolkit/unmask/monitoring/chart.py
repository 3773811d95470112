"""The generalised likelihood ratio chart for a shift in one variable, from any recent row on.

A shift that began at the latest row is a spike so far, so the one chart serves for both.

References
----------
Lorden (1971), Procedures for reacting to a change in distribution.
Willsky and Jones (1976), A generalized likelihood ratio approach to the detection and estimation of jumps in
linear systems.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, logsumexp

from unmask._compile import kernel
from unmask._typing import Bools, Floats, Ints
from unmask.progress import checkpoint

WINDOW = 100
"""How far back a shift may have begun. One that takes longer to show is under a third of a deviation."""

_MOST_ALARMS, _FEWEST_ALARMS = 1000, 400  # to simulate, which give their rate to 3% and 5%
_MOST_SIMULATED = 8_000_000  # values; rarer alarms than these can show are extrapolated


class Peak(NamedTuple):
    """The likeliest shift: twice its log likelihood ratio, its age in rows, its variable and its size."""

    score: float
    age: int
    variable: int
    size: float


@kernel
def _scan(
    projected: Floats, information: Floats, own: Floats, sums: Floats, age: int, threshold: float
) -> tuple[int, float, int, int]:
    """Add rows to `sums`, the b and G of each variable and age, until the score passes the threshold.

    Return the number of rows taken, and the last one's score, age and variable.
    """
    best, best_age, best_variable, settled = 0.0, 0, 0, projected.shape[1] - 1
    for row in range(len(projected)):
        best, best_age, best_variable = 0.0, 0, 0
        for variable in range(len(own)):
            for lag in range(min(age + row, own.shape[1] - 1), -1, -1):
                weight, at = own[variable, lag], min(lag, settled)
                b, g = weight * projected[row, at, variable], weight * weight * information[at, variable]
                if lag:
                    b, g = b + sums[0, variable, lag - 1], g + sums[1, variable, lag - 1]
                sums[0, variable, lag], sums[1, variable, lag] = b, g
                if b * b > best * g:
                    # The size is at least 1, so no false alarms are spent on shifts too small to matter.
                    score = b * b / g if abs(b) >= g else 2 * abs(b) - g
                    if score > best:
                        best, best_age, best_variable = score, lag, variable
        if best > threshold:
            return row + 1, best, best_age, best_variable
    return len(projected), best, best_age, best_variable


class Chart:
    """The sums since the last alarm, over innovations of unit variance with this `correlation`.

    A unit shift in variable j adds `own[j, lag] * cross[lag, :, j]` to the innovations, `lag` rows on. The
    last matrix of `cross` holds for all later lags.
    """

    def __init__(self, own: Floats, cross: Floats, correlation: Floats) -> None:
        self.cross, self.correlation, self.width = cross, correlation, len(correlation)
        self.units = 1 / np.sqrt(np.linalg.inv(correlation).diagonal())  # the deviation, given the others
        self.own = np.ascontiguousarray(own * self.units[:, None])
        self._sums, self._age = np.zeros((2, self.width, WINDOW)), 0

    def restarted(self) -> "Chart":
        return Chart(self.own / self.units[:, None], self.cross, self.correlation)

    def add(self, innovations: Floats, threshold: float) -> tuple[int, Peak]:
        """Take rows up to the first alarm, and then start afresh. Return how many, and the last one's peak.

        The same variables must be missing in all the rows.
        """
        seen = ~np.isnan(innovations[0])
        weights, information = self._complete if seen.all() else self._weights(seen)
        projected = (innovations[:, seen] @ weights).reshape(len(innovations), -1, self.width)
        taken, score, age, variable = _scan(
            projected, information, self.own, self._sums, self._age, threshold
        )
        self._age = 0 if score > threshold else self._age + taken
        b, g = self._sums[:, variable, age]
        return taken, Peak(score, age, variable, b / g * self.units[variable] if score else np.nan)

    def signature(self, variable: int) -> Floats:
        """What a unit shift adds to the innovations: (WINDOW, width)."""
        return self.cross[self._lags, :, variable] * self.own[variable, :, None] / self.units[variable]

    def noise(self, rows: int, rng: np.random.Generator) -> Floats:
        return rng.standard_normal((rows, self.width)) @ self._root.T

    def threshold(self, run_length: float, seed: int) -> float:
        """Return the score that noise passes once in so many rows.

        The chances that each variable and age passes add up to too much, since they overlap. Simulation
        gives the factor, which changes only slowly with the threshold.
        """
        rng, log_overlap = np.random.default_rng(seed), 0.0
        rows = min(_MOST_ALARMS * run_length, _MOST_SIMULATED / self.width)
        simulated = min(run_length, rows / _FEWEST_ALARMS)
        for share in (1 / 16, 1 / 4, 1):
            threshold = self._passed_with(log_overlap - np.log(simulated))
            length = int(share * rows)
            alarms = max(sum(self.restarted()._alarms(length, threshold, rng)), 1)
            log_overlap = self._log_chances(threshold) - np.log(alarms / length)
        return self._passed_with(log_overlap - np.log(run_length))

    def _alarms(self, length: int, threshold: float, rng: np.random.Generator) -> Iterator[bool]:
        while length > 0:
            checkpoint("Simulating")
            taken, peak = self.add(self.noise(min(length, WINDOW), rng), threshold)
            length -= taken
            yield peak.score > threshold

    def _log_chances(self, threshold: float) -> float:
        """Of passing the threshold at one row, summed over the variables and ages."""
        root, errors = np.sqrt(threshold), np.sqrt((self.own**2 * self._complete[1][self._lags].T).cumsum(1))
        critical = np.where(errors <= root, root, (threshold + errors**2) / (2 * errors))
        return float(np.log(2) + logsumexp(log_ndtr(-critical)))

    def _passed_with(self, log_chances: float) -> float:
        return float(brentq(lambda threshold: self._log_chances(threshold) - log_chances, 0, 200))

    @cached_property
    def _lags(self) -> Ints:
        return np.minimum(np.arange(WINDOW), len(self.cross) - 1)

    @cached_property
    def _root(self) -> Floats:
        return np.asarray(np.linalg.cholesky(self.correlation), float)

    @cached_property
    def _complete(self) -> tuple[Floats, Floats]:
        return self._weights(np.ones(self.width, bool))

    def _weights(self, seen: Bools) -> tuple[Floats, Floats]:
        """Return what takes innovations to their parts of b, and each row's part of G."""
        cross = self.cross[:, seen]
        weights = np.linalg.inv(self.correlation[np.ix_(seen, seen)]) @ cross
        flat = weights.swapaxes(0, 1).reshape(len(weights[0]), len(cross) * self.width)
        return flat, (weights * cross).sum(axis=1)
