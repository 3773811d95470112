"""Searching and refitting in turn, under one treatment of the series and one threshold."""

from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from unmask import tuning
from unmask._compile import LONG
from unmask._typing import Ints
from unmask.models.base import Fit
from unmask.problem.penalty import Penalty
from unmask.problem.types import NO_OUTLIERS, SHIFTS
from unmask.search import notes
from unmask.search.auto import Auto
from unmask.search.contract import Job, Outcome, Request, Search, Solution
from unmask.search.decision import HABIT_EVENTS, with_habit
from unmask.search.local import Local
from unmask.search.threshold import inflated, lenient, most_outliers

MOST_TURNS = 12


class Descent:
    """It remembers its fits and searches, since descents from different starts soon meet.

    Attributes
    ----------
    cap : int
        The most outliers that a pattern may have.
    minima : list of Fit
        Where each descent ended.
    is_long : bool
        Whether the probability model has so many values that one outlier cannot sway its orders.
    met_a_habit : bool
        Whether a search found events so frequent that the lesser ones were left to the noise.
    """

    def __init__(self, job: Job, first: Fit) -> None:
        self.job, self._base = job, job.penalty_for(first)
        given = job.setup.series.n if job.max_outliers is None else job.max_outliers
        self.cap = most_outliers(job, first) if job.refits else given
        self.minima: list[Fit] = []
        self.met_a_habit = False
        # Past these lengths, a refit moves a statistic near the threshold by less than 1.
        n, cost = job.setup.series.n, min(self._base.costs)
        self._is_steady = n > max(cost * tuning.REFIT_REACH, LONG)
        without_shifts = set(SHIFTS).isdisjoint(job.setup.types) and n > cost * tuning.SHORT_REFIT_REACH
        self._descents_meet = self._is_steady or without_shifts
        self.is_long = job.model.has_priors and n > tuning.REFIT_REACH
        self._runaways: list[Fit] = []
        # Branch and bound is slow at a low penalty, but in a long series it skips the quiet stretches.
        self._quick_engine = Auto() if self._descents_meet or n > LONG else Local()
        self._fits = {(first.pattern.tobytes(), choose): first for choose in (False, True)}
        self._solutions: dict[tuple, Solution] = {}
        self._held = [first]
        self._criteria: WeakKeyDictionary[Fit, float] = WeakKeyDictionary()
        self._penalties: WeakKeyDictionary[Fit, dict[float, Penalty]] = WeakKeyDictionary()

    def criterion(self, fit: Fit) -> float:
        if fit not in self._criteria:
            # Each outlier costs a little more than the one before, so the middle one gives their average.
            penalty = self.penalty(fit, (len(fit.pattern) + 1) / 2)
            self._criteria[fit] = fit.criterion + penalty.total(fit.pattern, fit.setup.catalogue)
        return self._criteria[fit]

    def penalty(self, fit: Fit, n_outliers: float | None = None) -> Penalty:
        """Return the cost of the last of so many outliers, by default the fit's."""
        if self.job.penalty is not None:
            return self._base
        count = (len(fit.pattern) if n_outliers is None else n_outliers) if self.job.refits else 0
        count, known = max(count, 1), self._penalties.setdefault(fit, {})  # the first costs the same as none
        if count not in known:
            known[count] = inflated(self._base, self.job, fit, count)
        return known[count]

    def refit(self, fit: Fit, pattern: Ints, choose: bool = False) -> Fit:
        """Estimate the parameters with this pattern, and with `choose` the orders too."""
        key = (pattern.tobytes(), choose and self.job.model.chooses)
        known = self._fits.get(key)
        if known is None or (not key[1] and known.description != fit.description):
            self._hold_only(fit)
            known = self.job.model.fit_to(fit.setup, pattern, fit, choose)
            self._held.append(known)
            if fit.setup.series.n > LONG:  # a fit holds several copies of the series
                self._fits = {own: kept for own, kept in self._fits.items() if not own[0]}
            self._fits[key] = known
        return known

    def choose_again(self, fit: Fit, orders: bool, noise: bool) -> Fit:
        """Choose the `orders` and the treatment if asked, and then the `noise`."""
        model = self.job.model
        self._hold_only(fit)
        if orders:
            self._hold_only(fit := model.fit_to(self.job.setup, fit.pattern, fit))
        if noise:
            self._hold_only(fit := model.choose_noise(fit))
        return fit

    def _hold_only(self, fit: Fit) -> None:
        """In a very long series, free all copies of it but this fit's residuals. They can be had again."""
        if self._is_steady:
            for other in self._held:
                if other is not fit:
                    other.release()
            fit.problem.hold_only(fit.estimate)
        self._held = [fit]

    def lenient_pattern(self, fit: Fit) -> Ints:
        """Outliers inflate the variance enough to hide each other, so look once at a lower cost."""
        if self._is_steady:  # the cost could hardly be lowered
            return NO_OUTLIERS
        penalty = lenient(self.penalty(fit), tuning.LENIENT_SHARE, fit)
        return self._listed(fit, self._search(self._quick_engine, fit, penalty, 1).best)

    def _with_habit(self, fit: Fit, pattern: Ints) -> Fit | None:
        """Return the fit with those of the pattern that stand out, if the others are the series' habit."""
        if not self.job.model.has_priors or self.job.penalty is not None or len(pattern) < HABIT_EVENTS:
            return None
        return with_habit(fit.with_pattern(pattern), min(self.penalty(fit).costs))

    def _listed(self, fit: Fit, pattern: Ints) -> Ints:
        return habitual.pattern if (habitual := self._with_habit(fit, pattern)) else pattern

    def from_starts(self, starts: Sequence[Fit]) -> Fit:
        """Return the lowest minimum.

        The lowest start's will do where descents meet, and must where one search spends its whole budget.
        """
        if (
            self._descents_meet
            or self.is_long
            or any(solution.notes for solution in self._solutions.values())
        ):
            end = self.descend(min(starts, key=self.criterion))
            if end not in self._runaways:
                return end
        return self.best([self.descend(start) for start in starts])

    def descend(self, start: Fit) -> Fit:
        """Return the local minimum below a fit, or that fit if each refit only flags more of the noise."""
        fit, seen, growths = start, {start.pattern.tobytes()}, 0
        for _ in range(MOST_TURNS):
            pattern = self._search(self._quick_engine, fit, self.penalty(fit), self.job.n_best).best
            if len(kept := self._listed(fit, pattern)) < len(pattern):
                pattern, self.met_a_habit = kept, True
            if pattern.tobytes() in seen:
                break
            seen.add(pattern.tobytes())
            # Heavy contamination shows itself at once, from a fit without it or in one more turn.
            growths += len(pattern) > len(fit.pattern)
            if self.is_crowded(pattern) and growths > (1 if len(start.pattern) else 2):
                self._runaways.append(start)
                return start
            fit = self.refit(fit, pattern)
        self.minima.append(fit)
        return fit

    def is_crowded(self, pattern: Ints) -> bool:
        return len(pattern) > max(tuning.RUNAWAY_SHARE * self.job.setup.series.n, MOST_TURNS)

    def best(self, fits: Sequence[Fit]) -> Fit:
        """Return the lowest of the fits that did not run away, or else the first."""
        return min((fit for fit in fits if fit not in self._runaways), key=self.criterion, default=fits[0])

    def answer(self, fit: Fit, engine: Search) -> Outcome:
        """Let the caller's engine answer, refitting until the parameters and its pattern agree."""
        job, ran_away = self.job, fit in self._runaways
        refits = job.refits and not ran_away
        seen: set[bytes] = set()
        while True:
            penalty = self.penalty(fit)
            solution = self._search(engine, fit, penalty, job.n_best)
            if habitual := self._with_habit(fit, solution.best):
                fit, refits = habitual, False
                continue
            # A banded search holds the regression, which only `refit=False` asks to leave as first estimated.
            holds_regression = job.refit and fit.problem.band is not None and fit.n_parameters > 0
            if np.array_equal(solution.best, fit.pattern) or not (refits or holds_regression):
                break
            if solution.best.tobytes() in seen or len(seen) == MOST_TURNS:
                solution = solution.noting(notes.CYCLING)
                break
            seen.add(solution.best.tobytes())
            fit = self.refit(fit, solution.best) if refits else fit.with_pattern(solution.best)
        fit = fit.with_pattern(solution.best)
        remarks = [notes.other_answer(fit, self.minima, self.criterion)] * bool(self.minima)
        remarks += [notes.stopped_at(self.cap)] * (
            job.max_outliers is None and len(fit.pattern) >= self.cap > 0
        )
        remarks += [notes.RAN_AWAY] * ran_away
        remarks += [notes.linearised(engine.name)] * (job.model.default_engine != Auto.name)
        return Outcome(fit, penalty, solution).noting(*filter(None, remarks))

    def _search(self, engine: Search, fit: Fit, penalty: Penalty, n_best: int) -> Solution:
        engine = engine.delegate(fit.problem)
        question = (fit.pattern.tobytes(), fit.deviance, engine, penalty, n_best)
        if question not in self._solutions:
            problem = fit.problem.for_search(fit.pattern)
            request = Request(penalty, self.job.max_outliers, n_best, fit.pattern, self.job.seed)
            self._hold_only(fit)
            solution = engine.search(problem, request)
            if len(solution.best) > self.cap:
                solution = engine.search(problem, replace(request, max_outliers=self.cap))
            self._solutions[question] = solution
        return self._solutions[question]
