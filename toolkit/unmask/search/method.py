"""Fitting and searching in turn.

Outliers bias a fit enough to hide themselves, so the first searches use a low penalty. But a pattern can
also sustain itself: spurious shifts make a persistent series look calm, and the shifts significant. So
every doubtful outlier is finally judged by the likelihood ratio, with the model refitted without it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from unmask._blas import one_blas_thread
from unmask._compile import LONG
from unmask._typing import Ints
from unmask.errors import InputError
from unmask.models.base import Fit
from unmask.models.suitability import NoNoise
from unmask.problem.penalty import Penalty
from unmask.progress import checkpoint
from unmask.search.auto import Auto
from unmask.search.challenges import MOST_TRIALS, SHORT, leniency, rival_patterns
from unmask.search.contract import Engine, Job, Outcome, Procedure, Request, Search, Solution
from unmask.search.local import Local
from unmask.search.threshold import inflated, most_outliers

_WARM_UP = 0.55  # of the penalty
_MOST_ALTERNATIONS = 12
_RUNAWAY_SHARE = 0.15
_NOT_REFITTED = (
    "Refitting without the outliers {}, so the model was fitted once, to the data as they are, and only the "
    "clearest outliers show. The noise is not of one size throughout: try unmask.INGARCH for counts, "
    "unmask.GARCH for changing volatility, or unmask.Process(cov=...) if the noise level is known."
)
_LINEARISED = (
    "The {} engine searches only a linearisation of this model, and can miss or mistype even large outliers. "
    "Use engine='auto' for an answer."
)
_UNSETTLED = (
    "Fitting and searching did not settle on one pattern. The answer is the best pattern under the last "
    "parameters, which were estimated with a slightly different one. Fixing the model's orders may help."
)


@one_blas_thread()
def solve(job: Job, engine: Engine) -> Outcome:
    job.model.check(job.setup)
    if isinstance(engine, Procedure):
        outcome = engine.run(job)
    else:
        assert isinstance(engine, Search)
        outcome = alternate(job, engine)
    _check_known(outcome.fit)
    return outcome


def _check_known(fit: Fit) -> None:
    known = fit.setup.known
    if not len(known):
        return
    for outlier, estimable in zip(fit.setup.to_outliers(known), fit.problem.baseline.estimable, strict=True):
        if not estimable.any():
            raise InputError(
                f"The known {outlier.type} at {outlier.time} cannot be estimated: it falls on a gap, or "
                "repeats the model's mean, a regressor or another known outlier. Leave it out."
            )


def alternate(job: Job, engine: Search) -> Outcome:
    """Return parameters, and the pattern that is best under them and with which they were estimated."""
    run = _Alternation(job)
    try:
        if run.refits:
            run.warm_up()
            run.cross_examine()
        return run.settle(engine)
    except (NoNoise, _Runaway) as collapse:
        outcome = _Alternation(replace(job, refit=False)).settle(engine)
        cause = (
            "left no noise at all"
            if isinstance(collapse, NoNoise)
            else "kept shrinking the noise and flagging more"
        )
        notes = (_NOT_REFITTED.format(cause), *outcome.solution.notes)
        return replace(outcome, solution=replace(outcome.solution, notes=notes))


class _Runaway(Exception):
    """Each refit finds a smaller variance, and with it more outliers."""


class _Alternation:
    def __init__(self, job: Job) -> None:
        self.job = job
        checkpoint("Fitting")
        self.fit = self.plain = job.model.fit_to(job.setup)
        self._base = job.penalty_for(self.fit)
        # Branch and bound is slow at a low penalty, but in a long series it skips the quiet stretches.
        self._scout = Auto() if job.setup.series.n > LONG else Local()
        self._growths = 0
        self.refits = job.refit and job.model.estimated
        given = job.setup.series.n if job.max_outliers is None else job.max_outliers
        self._cap = most_outliers(job, self.plain) if self.refits else given
        self._latest: tuple[tuple, Solution] | None = None

    def penalty(self, fit: Fit) -> Penalty:
        if self.job.penalty is not None:
            return self._base
        return inflated(self._base, fit, self.plain.shift_inflation, None if self.refits else 0)

    def warm_up(self) -> None:
        """Reach a generous pattern, from a fit without the wildest values if that is better."""
        suspects = self.job.model.suspects(self.job.setup)
        if 0 < len(suspects) <= self._cap:
            self._adopt_if_better(self.job.model.fit_to(self.job.setup, suspects))
        for _ in range(_MOST_ALTERNATIONS):
            before, penalty = self.fit, self.penalty(self.fit)
            lowered = penalty.scaled(leniency(_WARM_UP, penalty, before.problem))
            pattern = self._hopeful(self._search(self._scout, lowered, n_best=1).best, penalty)
            if np.array_equal(pattern, before.pattern):
                break
            self.fit = self._refit(pattern, choose=True)
            if not self._differs(before):
                break
        if self._differs(self.plain):
            self._base = self.job.penalty_for(self.fit)
        self._converge()
        if len(self.fit.pattern) > 3 and self.job.setup.series.n <= SHORT:
            # A generous start can end among outliers that hold each other up, so try a strict one too.
            generous, self.fit, self._growths = self.fit, self.plain, 0
            self._converge()
            self._adopt_if_better(generous)

    def _hopeful(self, pattern: Ints, penalty: Penalty) -> Ints:
        """Drop lone, short outliers that no refit could lift to the full penalty."""
        problem, catalogue = self.fit.problem, self.job.setup.catalogue
        if not 0 < len(pattern) <= MOST_TRIALS or len(self.fit.pattern):
            return pattern
        estimate, (positions, kinds) = problem.estimate(pattern), catalogue.split(pattern)
        statistics = estimate.pattern_statistics
        variance = max(1 - statistics.sum() / problem.n, 0.1)
        close = np.diff(positions) <= 3
        keep = np.append(close, False) | np.append(False, close) | problem.design.persistent[kinds]
        return pattern[
            keep | (statistics / variance * (1.1 + 30 / problem.n) > np.array(penalty.costs)[kinds])
        ]

    def _differs(self, earlier: Fit) -> bool:
        """Whether the fit has improved by enough to have a noticeably smaller variance."""
        price = max(self._base.costs) * (len(self.fit.pattern) - len(earlier.pattern))
        return earlier.criterion - self.fit.criterion - price > 0.2 * self.job.setup.series.n

    def _converge(self) -> None:
        seen = [self.fit.pattern.tobytes()]
        for _ in range(_MOST_ALTERNATIONS):
            pattern = self._search(self._scout, self.penalty(self.fit), self.job.n_best).best
            if pattern.tobytes() in seen:
                return
            seen.append(pattern.tobytes())
            self.fit = self._refit(pattern, choose=True)

    def cross_examine(self) -> None:
        """Make the changes that only show their worth once the model is refitted."""
        for _ in range(_MOST_ALTERNATIONS):
            rivals = rival_patterns(self.fit, self.penalty(self.fit), self._cap)
            if not any(self._adopt_if_better(trial) for rival in rivals for trial in self._trials(rival)):
                return
            if not len(self.fit.pattern):
                self.plain = self.fit
            self._converge()

    def _trials(self, rival: Ints) -> Iterator[Fit]:
        """Fit a rival pattern with the present orders, and with its own where those could well differ."""
        present, catalogue = self.fit, self.job.setup.catalogue
        if not len(rival):
            yield self.plain
            if len(present.pattern) > 3 or self.plain.description == present.description:
                return
        yield self.job.model.fit_to(self.job.setup, rival, present, choose=False)
        differing = {catalogue.names[kind] for kind in np.setxor1d(rival, present.pattern) % len(catalogue)}
        if len(rival) and differing & {"LS", "RS", "SLS"} and self.job.model.chooses:
            yield self._refit(rival, choose=True)

    def _adopt_if_better(self, rival: Fit) -> bool:
        larger = max(self.fit, rival, key=lambda fit: len(fit.pattern))
        penalty, catalogue = self.penalty(larger), self.job.setup.catalogue
        present, proposed = (
            fit.criterion + penalty.total(fit.pattern, catalogue) for fit in (self.fit, rival)
        )
        if proposed < present - 1e-6:
            self.fit = rival
        return self.fit is rival

    def settle(self, engine: Search) -> Outcome:
        """Let the chosen engine answer, refitting until the parameters and its pattern agree."""
        seen: list[bytes] = []
        while True:
            penalty = self.penalty(self.fit)
            solution = self._search(engine, penalty, self.job.n_best)
            # A banded search holds the regression, which only `refit=False` asks to leave as first estimated.
            holds_regression = (
                self.job.refit and self.fit.problem.band is not None and self.fit.n_parameters > 0
            )
            if np.array_equal(solution.best, self.fit.pattern) or not (self.refits or holds_regression):
                break
            if solution.best.tobytes() in seen or len(seen) == _MOST_ALTERNATIONS:
                solution = solution.noting(_UNSETTLED)
                break
            seen.append(solution.best.tobytes())
            self.fit = (
                self._refit(solution.best, choose=False)
                if self.refits
                else self.fit.with_pattern(solution.best)
            )
        if self.job.max_outliers is None and len(solution.best) >= self._cap > 0:
            note = f"The search stopped at {self._cap} outliers, the most that the series can bear."
            solution = solution.noting(note + " The model probably does not fit.")
        if self.job.model.default_engine != Auto.name:
            solution = solution.noting(_LINEARISED.format(engine.name))
        return Outcome(self.fit.with_pattern(solution.best), penalty, solution)

    def _search(self, engine: Search, penalty: Penalty, n_best: int) -> Solution:
        engine = engine.delegate(self.fit.problem)
        question = (self.fit, engine, penalty, n_best)
        if self._latest is None or self._latest[0] != question:
            problem = self.fit.problem.for_search(self.fit.pattern)
            request = Request(penalty, self.job.max_outliers, n_best, self.fit.pattern, self.job.seed)
            solution = engine.search(problem, request)
            if len(solution.best) > self._cap:
                solution = engine.search(problem, replace(request, max_outliers=self._cap))
            self._latest = question, solution
        return self._latest[1]

    def _refit(self, pattern: Ints, choose: bool) -> Fit:
        if not len(pattern):
            return self.plain
        # Heavy contamination shows itself within a step or two. A pattern that creeps up is eating the noise.
        self._growths += len(pattern) > 1.15 * len(self.fit.pattern) + 1
        if self._growths > 2 and len(pattern) > max(_RUNAWAY_SHARE * self.job.setup.series.n, 12):
            raise _Runaway
        return self.job.model.fit_to(self.job.setup, pattern, self.fit, choose)
