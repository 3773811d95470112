"""The default method where an outlier may hit only some of the variables.

It starts from the answers for each variable alone, or for all together, and then takes turns to search
supports and to refit, as the descent does.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from unmask.errors import InputError
from unmask.models.base import Fit
from unmask.models.linear import LinearFit, linear_fit
from unmask.models.several import Multivariate
from unmask.models.suitability import derived_notes
from unmask.problem.penalty import Penalty
from unmask.problem.problem import Supports
from unmask.problem.types import NO_OUTLIERS
from unmask.search.confirmation import unconfirmed
from unmask.search.contract import Job, Outcome, Request, Solution
from unmask.search.local import Local
from unmask.search.subsets import pattern_of, paying_variables, thinned
from unmask.search.sweeps import searched_supports
from unmask.search.threshold import inflated, most_outliers

_MOST_TURNS = 4
_JOINT_START_UP_TO = 4  # variables; in more, that search costs more than all the rest


def with_subsets(job: Job, in_all_variables: Callable[[Job], Outcome]) -> Outcome:
    """`in_all_variables` solves a job as if its model had no subsets."""
    fit, notes = _first_fit(job, in_all_variables)
    if isinstance(job.model, Multivariate) or job.model.has_priors:
        notes = (*derived_notes(job.setup.series), *fit.notes, *notes)
        fit = _with_known_thinned(job, fit)
    cap = job.setup.series.n * job.setup.series.width if job.max_outliers is None else job.max_outliers
    cap = cap if fit.parts else most_outliers(job, fit)
    # The calibration is dear in many variables, and hardly moves with a refit.
    penalty_for = partial(_stepped_up, job, fit)
    fit = _descended(job, fit, penalty_for, cap)
    return Outcome(fit, penalty_for(fit), Solution((fit.pattern,), notes=notes))


def _descended(job: Job, fit: LinearFit, penalty_for: Callable[[Fit], Penalty], cap: int) -> LinearFit:
    """Search, refit, and drop what the likelihood ratio does not bear out, until that changes nothing."""
    is_separate = bool(fit.parts)
    for turn in range(_MOST_TURNS):
        penalty, present = penalty_for(fit), supports_of(fit)
        starts, is_first = [present], is_separate and not turn and job.start is None
        if is_first and fit.design.width <= _JOINT_START_UP_TO:
            # A patch in all variables can mask itself in each.
            joint = Local().search(fit.problem.with_supports({}), Request(penalty, job.max_outliers)).best
            starts.append(dict.fromkeys(joint.tolist(), tuple(range(fit.design.width))))
        if is_lenient := is_first and job.refits:
            # Under parameters fitted without it, an outlier's statistic lacks the inflation that it must pay.
            penalty = penalty.scaled(1 / fit.inflation(0))
        ends = [searched_supports(fit.problem, penalty, start, cap) for start in starts]
        found = min(ends, key=lambda end: fit.problem.with_supports(end).objective(pattern_of(end), penalty))
        if (found := thinned(fit.problem, penalty, found)) != present:
            fit = _refitted(job, fit, found)
        while is_separate and job.refits:
            if not (rejected := unconfirmed(fit, found, penalty_for(fit), partial(_refitted, job, fit))):
                break
            found = {candidate: own for candidate, own in found.items() if candidate not in rejected}
            fit = _refitted(job, fit, found)
        if found == present and not is_lenient:
            break
    return fit


def _refitted(job: Job, fit: LinearFit, found: Supports) -> LinearFit:
    known = {key: own for key, own in (fit.setup.supports or {}).items() if key in fit.setup.known}
    setup, pattern = replace(fit.setup, supports=found | known), pattern_of(found)
    if not job.refits:
        return fit.on(setup).with_pattern(pattern)
    return linear_fit(job.model.fit_to(setup, pattern, fit, choose=False))


def _with_known_thinned(job: Job, fit: LinearFit) -> LinearFit:
    """A known outlier too acts only in the variables that show it."""
    known, supports = fit.setup.known, fit.setup.supports or {}
    estimable = fit.estimate.estimable[: len(known)].any(axis=1)
    if not len(unchosen := np.setdiff1d(known[estimable], list(supports))):
        return fit
    supports = supports | paying_variables(fit.estimate, unchosen)
    state = fit.on(replace(fit.setup, supports=supports)).state()
    return linear_fit(job.model.restore(job.setup, fit.pattern, state))


def _stepped_up(job: Job, first: Fit, fit: Fit) -> Penalty:
    """Return the costs that give k times the false alarms, if k outliers in single variables pass at those.

    This is Benjamini and Hochberg's step up, which leaves a clean series' chance of an alarm at alpha. It
    ends where each variable is tested as it would be alone.
    """
    alone = fit.estimate.pattern_statistics[fit.setup.constraints.free(fit.pattern).sum(axis=1) == 1]
    for count in range(min(len(alone), job.setup.series.width), 1, -1):
        penalty = inflated(replace(job, alpha=1 - (1 - job.alpha) ** count).penalty_for(first), job, fit)
        if np.count_nonzero(alone > max(penalty.costs) * penalty.factors(1, np.ones(1, int))) >= count:
            return penalty
    return inflated(job.penalty_for(first), job, fit)


def supports_of(fit: Fit) -> Supports:
    masks = fit.setup.constraints.free(fit.pattern)
    return {
        int(own): tuple(np.flatnonzero(mask).tolist()) for own, mask in zip(fit.pattern, masks, strict=True)
    }


def _first_fit(job: Job, in_all_variables: Callable[[Job], Outcome]) -> tuple[LinearFit, tuple[str, ...]]:
    model, setup = job.model, job.setup
    if job.start is not None and job.start.length == setup.series.n:
        return linear_fit(model.restore(setup, job.start.pattern_in(setup), job.start.state)), ()
    if isinstance(model, Multivariate):
        alone = replace(job, model=model.alone, n_best=1, start=None)
        parts = []
        for at, name in enumerate(setup.series.names):
            try:
                parts.append(
                    in_all_variables(replace(alone, setup=model.part_of(setup, NO_OUTLIERS, at)[0])).fit
                )
            except InputError as refusal:
                raise type(refusal)(str(refusal).replace("The series", f"Column {name!r}")) from None
        supports: Supports = {}
        for at, part in enumerate(parts):
            supports |= {candidate: (*supports.get(candidate, ()), at) for candidate in part.pattern.tolist()}
        if job.max_outliers is not None and len(supports) > job.max_outliers:
            supports = {}
            parts = [model.alone.fit_to(part.setup, NO_OUTLIERS, part, choose=False) for part in parts]
        fit = model.better_of_both(replace(setup, supports=supports), pattern_of(supports), parts)
        if fit.parts:
            return fit, ()
        model = model.together
    outcome = in_all_variables(replace(job, model=replace(model, subsets=False), n_best=1, start=None))  # type: ignore[type-var]
    return linear_fit(outcome.fit).on(replace(outcome.fit.setup, supports={})), outcome.solution.notes
