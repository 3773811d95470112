"""The default method: its main criterion, and the steps that lower it. docs/method.md gives the formulas.

    criterion = -2 log-likelihood + the price of the model + the cost of the outliers

At fixed parameters that is the objective which an engine minimises, and at a fixed pattern it is what
fitting minimises. Taking turns ends in a local minimum, so there are several starts, and rival
patterns are refitted.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from unmask import tuning
from unmask._blas import one_blas_thread
from unmask._typing import Ints
from unmask.errors import InputError
from unmask.models.base import Fit
from unmask.models.suitability import NoNoise
from unmask.problem.types import NO_OUTLIERS
from unmask.progress import checkpoint
from unmask.search import notes
from unmask.search.contract import Engine, Job, Outcome, Procedure, Search
from unmask.search.descent import MOST_TURNS, Descent
from unmask.search.refits import refitted_rivals
from unmask.search.returns import gradual_return
from unmask.search.several import with_subsets
from unmask.search.updating import continued

_MOST_CHOICES = 3


@one_blas_thread()
def solve(job: Job, engine: Engine) -> Outcome:
    """Return parameters, and the pattern that is best under them and with which they were estimated."""
    job.model.check(job.setup)
    checkpoint("Fitting")
    if isinstance(engine, Procedure):
        return _checked(engine.run(job))
    assert isinstance(engine, Search)
    if job.start is not None and not job.refits and job.start.searched < job.setup.series.n:
        return _checked(continued(job, engine))
    if job.model.searches_subsets and job.setup.series.width > 1:
        return _checked(with_subsets(job, partial(_in_all_variables, engine=engine)))
    return _checked(_in_all_variables(job, engine))


def _in_all_variables(job: Job, engine: Search) -> Outcome:
    try:
        descent, fit = _minimise(job) if job.refits else _fit_once(job)
        outcome = descent.answer(fit, engine)
        bridges = job.model.has_priors and job.refits and job.max_outliers is None
        patch = gradual_return(outcome.fit, outcome.penalty.costs[0]) if bridges else NO_OUTLIERS
        return _around(patch, job, engine) if len(patch) else outcome
    except NoNoise:
        descent, fit = _fit_once(replace(job, refit=False))
        return descent.answer(fit, engine).noting(notes.NO_NOISE_LEFT)


def _around(patch: Ints, job: Job, engine: Search) -> Outcome:
    """Solve the job with these outliers taken as given, and then count them among those found."""
    held = replace(job.setup, known=np.union1d(job.setup.known, patch))
    outcome = _in_all_variables(replace(job, setup=held), engine)
    patterns = tuple(np.union1d(pattern, patch) for pattern in outcome.solution.patterns)
    fit = job.model.restore(job.setup, patterns[0], outcome.fit.state())
    return Outcome(fit, outcome.penalty, replace(outcome.solution, patterns=patterns, certified=False))


def _fit_once(job: Job) -> tuple[Descent, Fit]:
    gross = job.model.gross_errors(job.setup) if job.refits else NO_OUTLIERS
    bearable = job.setup.series.n // 4 if job.max_outliers is None else job.max_outliers
    fit_first = job.model.first_fit if job.refits else job.model.fit_to
    fit = fit_first(job.setup, gross if len(gross) <= bearable else NO_OUTLIERS)
    return Descent(job, fit), fit


def _minimise(job: Job) -> tuple[Descent, Fit]:
    if job.start is not None and job.start.length == job.setup.series.n:
        return _resume(job)
    # 1. Choose the model, with no outliers but any gross errors.
    descent, chosen = _fit_once(job)
    is_new = True
    for turn in range(_MOST_CHOICES + 1):
        # 2. Descend from several starts.
        fit = descent.from_starts(_starts(descent, chosen, is_first=not turn, is_new=is_new))
        # 3. Make the changes that show their worth only after a refit, unless the model is about to change.
        if not descent.met_a_habit and (turn == _MOST_CHOICES or not _has_moved(job, chosen, fit)):
            fit = _improved_by_refits(descent, fit)
        if turn == _MOST_CHOICES:
            break
        # 4. Choose the model again if the outliers have changed much, and the noise if they have at all.
        changed = not (turn and np.array_equal(chosen.pattern, fit.pattern))
        moved = _has_moved(job, chosen, fit)
        chosen, is_new = descent.choose_again(fit, orders=moved, noise=changed), moved and not descent.is_long
        if chosen is fit:
            break
        descent = Descent(job, chosen)
    return descent, fit


def _resume(job: Job) -> tuple[Descent, Fit]:
    """After `accept` or `reject`: keep the earlier answer's choices, and descend from its pattern alone."""
    assert job.start is not None
    earlier = job.model.restore(job.setup, job.start.pattern_in(job.setup), job.start.state)
    fit = job.model.fit_to(earlier.setup, earlier.pattern, earlier, choose=False)
    descent = Descent(job, fit)
    return descent, descent.descend(fit)


def _starts(descent: Descent, fit: Fit, is_first: bool, is_new: bool) -> list[Fit]:
    """The present answer; more outliers than it has; and at first, the wild values and any earlier answer."""
    job = descent.job
    # Under the probability model, only new orders in a short series can unmask more.
    larger = descent.lenient_pattern(fit) if is_new or not job.model.has_priors else NO_OUTLIERS
    patterns = [] if descent.is_crowded(larger) else [larger]
    if is_first or not len(fit.pattern):
        patterns += [job.model.suspects(fit.setup), *([job.start.pattern_in(fit.setup)] if job.start else [])]
    return [fit, *(descent.refit(fit, pattern) for pattern in patterns if 0 < len(pattern) <= descent.cap)]


def _improved_by_refits(descent: Descent, fit: Fit) -> Fit:
    for _ in range(MOST_TURNS):
        to_beat = descent.criterion(fit) - 1e-6
        better = (rival for rival in refitted_rivals(descent, fit) if descent.criterion(rival) < to_beat)
        if (rival := next(better, None)) is None:
            break
        fit = descent.best([rival, descent.descend(rival)])
    return fit


def _has_moved(job: Job, chosen: Fit, fit: Fit) -> bool:
    if fit.treatment.provisional:
        return True
    if not job.model.chooses or np.array_equal(chosen.pattern, fit.pattern):
        return False
    described = job.setup.catalogue.described
    shifts = [any(shape.lasts for _, shape in described(each.pattern)) for each in (chosen, fit)]
    # The first shift may be all that the differences were there for.
    return (
        shifts[0] != shifts[1]
        or abs(chosen.deviance - fit.deviance) > tuning.CHOOSE_AGAIN * job.setup.series.n
    )


def _checked(outcome: Outcome) -> Outcome:
    setup = outcome.fit.setup
    estimable = outcome.fit.problem.baseline.estimable if len(setup.known) else ()
    for outlier, variables in zip(setup.to_outliers(setup.known), estimable, strict=True):
        if not variables.any():
            raise InputError(
                f"The known {outlier.type} at {outlier.time} cannot be estimated: it falls on a gap, or "
                "repeats the model's mean, a regressor or another known outlier. Leave it out."
            )
    return outcome
