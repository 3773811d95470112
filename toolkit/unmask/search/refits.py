"""Patterns that look no better under the present parameters, but may be once the model is refitted.

A pattern can sustain itself: spurious shifts make a persistent series look calm, and so themselves
significant. And the reverse: a shift that was missed passes for persistence.
"""

from collections.abc import Iterator

import numpy as np

from unmask import tuning
from unmask._compile import WIDE
from unmask._typing import Ints
from unmask.models.base import Fit
from unmask.problem.penalty import Penalty
from unmask.problem.types import among
from unmask.search.descent import Descent
from unmask.search.screening import shift_candidates, shift_gains
from unmask.search.threshold import lenient

_CLUSTER_GAP = 3


def refitted_rivals(descent: Descent, fit: Fit) -> Iterator[Fit]:
    """Yield refitted rivals, the likeliest first. A shift can change the differences, so orders are free."""
    catalogue, has_room = fit.setup.catalogue, len(fit.pattern) < descent.cap
    for pattern in _rival_patterns(fit, descent.penalty(fit)):
        if (has_room or len(pattern) <= len(fit.pattern)) and catalogue.are_apart(pattern):
            yield descent.refit(fit, pattern)
            changed = catalogue.kinds(np.setxor1d(pattern, fit.pattern))
            may_change = not len(pattern) or any(catalogue.shapes[kind].lasts for kind in changed)
            if may_change and not descent.is_long:
                yield descent.refit(fit, pattern, choose=True)


def _rival_patterns(fit: Fit, penalty: Penalty) -> Iterator[Ints]:
    yield from _without_doubtful(fit, penalty)
    yield from _with_hidden_shift(fit, penalty)
    yield from _reshaped(fit, penalty)
    yield from _with_best_candidate(fit)


def _without_doubtful(fit: Fit, penalty: Penalty) -> Iterator[Ints]:
    pattern, problem, catalogue = fit.pattern, fit.problem, fit.setup.catalogue
    if not len(pattern):
        return
    shifts = problem.design.persistent[catalogue.kinds(pattern)]
    bias = 1 + np.where(shifts, tuning.REFIT_REACH, tuning.SHORT_REFIT_REACH) / problem.n
    shares = fit.estimate.pattern_statistics / penalty.marginal(pattern, pattern, catalogue)
    doubtful = shares < bias
    for index in sorted(np.flatnonzero(doubtful), key=shares.__getitem__)[: tuning.MOST_REFITS]:
        yield np.delete(pattern, index)
    # Several can hold each other up.
    for group in (doubtful & shifts, doubtful):
        if group.sum() > 1:
            yield pattern[~group]


def _with_hidden_shift(fit: Fit, penalty: Penalty) -> Iterator[Ints]:
    pattern, problem, catalogue = fit.pattern, fit.problem, fit.setup.catalogue
    if problem.design.persistent[problem.constraints.searched_kinds].any():
        candidates = shift_candidates(problem, fit.estimate, penalty)
    elif "LS" in fit.setup.types and fit.as_linear and fit.as_linear.dynamics.n_diffuse == 1:
        # One shift may be all that a lone difference is there for.
        kind = catalogue.kind("LS")
        gains = fit.estimate.rough_gains[:, kind] * problem.constraints.allowed[:, kind]
        candidates = catalogue.candidate(np.flatnonzero((gains == gains.max()) & (gains > 0)), "LS")
    else:
        return
    candidates = candidates[~among(catalogue.positions(candidates), catalogue.positions(pattern))]
    costs = lenient(penalty, tuning.HIDDEN_SHIFT_SHARE, fit).marginal(candidates, pattern, catalogue)
    shares = shift_gains(problem, fit.estimate, candidates) / costs
    if len(shares) and shares.max() > 1:
        yield np.sort(np.append(pattern, candidates[shares.argmax()]))


def _reshaped(fit: Fit, penalty: Penalty) -> list[Ints]:
    """Put one outlier in a cluster's place, where the lags may have bent to the present type.

    An IO follows the lags. And many variables' lags can learn a shift's direction as a unit root.
    """
    pattern, problem, catalogue = fit.pattern, fit.problem, fit.setup.catalogue
    bends = problem.width >= WIDE or ("IO" in fit.setup.types and problem.n <= tuning.REFIT_REACH)
    if not (bends and 0 < len(pattern) <= tuning.MOST_REFITS):
        return []
    positions, statistics = catalogue.positions(pattern), fit.estimate.pattern_statistics
    present, scored = problem.objective(pattern, penalty), []
    for cluster in np.split(np.arange(len(pattern)), np.flatnonzero(np.diff(positions) > _CLUSTER_GAP) + 1):
        first = positions[cluster[0]]
        for kind in np.flatnonzero(problem.constraints.allowed[first]):
            rival = np.sort(np.append(np.delete(pattern, cluster), first * len(catalogue) + kind))
            # A shift that passed for persistence can win back all that the cluster gains.
            bound = max(problem.design.persistent[kind] * statistics[cluster].max(), penalty.costs[kind])
            if not np.array_equal(rival, pattern) and (
                problem.width < WIDE or problem.design.persistent[kind]
            ):
                scored.append(((problem.objective(rival, penalty) - present) / bound, rival))
    scored.sort(key=lambda pair: pair[0])
    return [rival for excess, rival in scored[: tuning.MOST_REFITS] if excess < 1 or problem.width >= WIDE]


def _with_best_candidate(fit: Fit) -> Iterator[Ints]:
    """With few rows for each variable, the variance stretches to cover any one outlier."""
    problem = fit.problem
    if problem.n < 20 * problem.width:
        gains = fit.estimate.screening_gains * problem.constraints.allowed
        gains[problem.catalogue.positions(fit.pattern)] = 0.0
        if gains.max() > 0:
            yield np.sort(np.append(fit.pattern, gains.argmax()))
