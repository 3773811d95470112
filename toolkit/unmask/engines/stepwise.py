"""What the classical procedures for one variable share: locate by separate statistics, then prune jointly."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask._wording import counted
from unmask.models.arima.likelihood import prediction_errors
from unmask.models.base import Fit
from unmask.models.linear import LinearFit
from unmask.problem.penalty import TIE_BREAK, Penalty
from unmask.problem.types import NO_OUTLIERS
from unmask.progress import checkpoint
from unmask.search.contract import Job, Outcome, Solution
from unmask.search.notes import stopped_at
from unmask.search.threshold import most_outliers

Arbiter = Callable[[int, Bools, Ints], int]
"""Names the candidate to add, given the leader, which candidates are significant, and the pattern."""

_MAD_TO_DEVIATION = 1.483


class Steps:
    """The steps of one run, at one critical value. `at_once`, a step takes or drops all that qualify."""

    def __init__(self, job: Job, at_once: bool = False) -> None:
        self.job, self.catalogue, self.at_once = job, job.setup.catalogue, at_once
        checkpoint("Fitting")
        self.plain = job.model.fit_to(job.setup)
        self.cost = max(job.penalty_for(self.plain).costs)
        if job.penalty is None:
            self.cost *= self.plain.inflation(0)
        self.capacity = most_outliers(replace(job, max_outliers=None), self.plain)
        self._notes: list[str] = []

    def refit(self, fit: Fit, pattern: Ints, choose: bool = False) -> Fit:
        """Estimate the parameters jointly with the pattern."""
        if not self.job.refits:
            return fit.with_pattern(pattern)
        return self.job.model.fit_to(self.job.setup, pattern, fit, choose) if len(pattern) else self.plain

    def locate(self, fit: Fit, rounds: int, arbiter: Arbiter | None = None) -> Ints:
        """From the fit's parameters and no outliers: find, clean and refit, until nothing more is found."""
        pattern = NO_OUTLIERS
        for _ in range(rounds):
            assert isinstance(fit, LinearFit)
            found, sizes = self._locate_under(
                fit, pattern, rounds if self.at_once else self.capacity, arbiter
            )
            pattern = np.sort(np.concatenate([pattern, found]))
            if not (len(found) and self.job.refits):
                return pattern
            series = fit.setup.series
            cleaned = series.with_values(series.values - fit.effects(found, sizes, series.n))
            fit = self.job.model.fit_to(replace(fit.setup, series=cleaned), NO_OUTLIERS, fit)
        self._notes.append(
            f"Outliers were still being located after {counted(rounds, 'refit')}, so some may be missing. "
            "The default engine has no such limit."
        )
        return pattern

    def _locate_under(
        self, fit: LinearFit, pattern: Ints, steps: int, arbiter: Arbiter | None
    ) -> tuple[Ints, Floats]:
        """Return new outliers and their sizes, each estimated alone from what the earlier ones leave."""
        design, kinds = fit.design, len(self.catalogue)
        residuals, information = _prediction_errors(fit), design.diagonal(0, design.n)[:, :, 0, 0]
        found, sizes = NO_OUTLIERS, np.empty((0, 1))
        for _ in range(steps):
            checkpoint("Searching")
            scores = design.correlate(residuals[:, None, None])[:, :, 0, 0]
            statistics = scores**2 / information * (1 - TIE_BREAK * np.arange(kinds))
            statistics *= self.job.setup.constraints.allowed
            statistics /= self._robust_variance(fit, residuals)
            present = np.sort(np.concatenate([pattern, found]))
            if self.at_once:
                new = _peaks(statistics, self.cost)
                beside = np.isin(new - kinds, present) | np.isin(new + kinds, present)
                new = new[
                    ~(beside | np.isin(self.catalogue.positions(new), self.catalogue.positions(present)))
                ]
            else:
                statistics[self.catalogue.positions(present)] = 0.0
                new = _peaks(statistics, self.cost)[:1]
            new = new[: max(self.capacity - len(present), 0)]
            if not len(new):
                break
            if arbiter:
                new[0] = arbiter(int(new[0]), statistics > self.cost, present)
            new_sizes = (scores.ravel()[new] / information.ravel()[new])[:, None]
            residuals = residuals - design.synthesize(new, new_sizes)[:, 0]
            found, sizes = np.append(found, new), np.vstack([sizes, new_sizes])
        return found, sizes

    def _robust_variance(self, fit: LinearFit, residuals: Floats) -> float:
        if not self.job.model.estimated:
            return 1.0
        # The zeros that differencing leaves count, as in tsoutliers, up to a tenth of the series.
        first = max(fit.dynamics.n_diffuse - len(residuals) // 10, 0)
        residuals = residuals[first:][~self.job.setup.missing[first:, 0]]
        deviation = np.median(np.abs(residuals - np.median(residuals)))
        # Where most residuals are equal, their median says nothing of the noise.
        return float((_MAD_TO_DEVIATION * deviation) ** 2) if deviation > 1e-9 * residuals.std() else 1.0

    def prune(self, fit: Fit, pattern: Ints) -> Fit:
        """Estimate the pattern jointly with the model, and drop outliers until all are significant."""
        cap = self.job.max_outliers
        while True:
            checkpoint("Searching")
            fit = self.refit(fit, pattern, choose=True)
            if not len(pattern):
                return fit
            statistics = fit.estimate.pattern_statistics
            if statistics.min() > self.cost and (cap is None or len(pattern) <= cap):
                return fit
            dropped = (statistics <= self.cost) & self.at_once
            dropped[statistics.argmin()] = True
            pattern = pattern[~dropped]

    def outcome(self, fit: Fit) -> Outcome:
        if len(fit.pattern) >= self.capacity > 0:
            self._notes.append(stopped_at(self.capacity))
        details: dict[str, float | str | Floats] = {"critical_value": float(np.sqrt(self.cost))}
        solution = Solution((fit.pattern,), notes=tuple(dict.fromkeys(self._notes)), details=details)
        return Outcome(fit, Penalty.flat(self.cost, self.catalogue), solution)


def _prediction_errors(fit: LinearFit) -> Floats:
    """Return the standardised one-step errors with the fit's pattern left in, and gaps interpolated."""
    dynamics, n = fit.dynamics, fit.design.n
    noise = (fit.noise_series() + fit.effects(fit.pattern, fit.estimate.pattern_sizes, n))[:, 0]
    ar, ma, differencing = np.append(1, -dynamics.ar), np.append(1, dynamics.ma), dynamics.differencing
    if dynamics.n_diffuse >= len(differencing):  # an autoregression that is not stationary has no past either
        ar, differencing = np.ones(1), np.convolve(ar, differencing)
    return prediction_errors(ar, ma, differencing, noise) / np.sqrt(dynamics.cov.item())


def _peaks(statistics: Floats, cost: float) -> Ints:
    """Return the best of each run of times at which one type leads and is significant, best first."""
    kinds, heights = statistics.argmax(axis=1), statistics.max(axis=1)
    times = np.flatnonzero(heights > cost)
    runs = np.cumsum((np.diff(times, prepend=-2) > 1) | (np.diff(kinds[times], prepend=-1) != 0))
    order = np.argsort(-heights[times], kind="stable")
    times = times[order[np.sort(np.unique(runs[order], return_index=True)[1])]]
    return times * statistics.shape[1] + kinds[times]
