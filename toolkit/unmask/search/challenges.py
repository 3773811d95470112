"""Patterns that look no better under the present parameters, but may be once the model is refitted."""

from collections.abc import Iterator

import numpy as np

from unmask._compile import LONG, WIDE
from unmask._typing import Ints
from unmask.models.base import Fit
from unmask.problem.penalty import Penalty, share_of
from unmask.problem.problem import Problem
from unmask.problem.types import NO_OUTLIERS, among
from unmask.search.screening import shift_candidates, shift_gains

_REFIT_GAIN = 12.0
MOST_TRIALS = 12
SHORT = 2000
"""Past this length, one outlier biases a fit ever less."""


def leniency(share: float, penalty: Penalty, problem: Problem) -> float:
    """Return the share of its cost at which an outlier that biases the fit deserves a trial."""
    # In a long series the bias is slight, and a low penalty would only let in false alarms.
    short, cost = SHORT if problem.width < WIDE else SHORT / 4, min(penalty.costs)
    return share_of(cost, max(share, 1 - short / problem.n), problem.width) / cost


def rival_patterns(fit: Fit, penalty: Penalty, cap: int) -> Iterator[Ints]:
    """Yield the patterns that are worth a refit, the likeliest first."""
    if len(fit.pattern):
        yield from _without_doubtful(fit, penalty)
    if len(fit.pattern) < cap:
        yield from _with_hidden_shift(fit, penalty)
    if "IO" in fit.setup.types and 0 < len(fit.pattern) <= MOST_TRIALS and fit.problem.n <= SHORT:
        yield from _reshaped(fit, penalty)
    if fit.problem.width >= WIDE:
        yield from _retyped_as_shifts(fit, penalty)
        if len(fit.pattern) < cap:
            yield from _with_best_candidate(fit)


def _without_doubtful(fit: Fit, penalty: Penalty) -> list[Ints]:
    pattern, problem, catalogue = fit.pattern, fit.problem, fit.setup.catalogue
    statistics = fit.estimate.pattern_statistics
    costs = penalty.marginal(pattern, pattern, catalogue)
    shifts = problem.design.persistent[catalogue.kinds(pattern)]
    # A lower bound on the ratio, were only the variance refitted; a shift can lose far more.
    n = max(problem.n - fit.n_parameters - len(pattern), 1)
    ratios = n * np.log1p(statistics / n) / np.where(shifts, 1 + SHORT / n, 1 + 60 / n)
    doubtful = np.flatnonzero(ratios < costs)
    doubtful = doubtful[np.argsort((statistics / costs)[doubtful], kind="stable")]
    rivals = [np.delete(pattern, index) for index in doubtful[:MOST_TRIALS]]
    weak = statistics < 1.5 * costs  # several of these can hold each other up
    if len(pattern) > 3 and 1 < weak.sum() < len(pattern) and problem.n <= LONG:
        rivals.append(pattern[~weak])
    if shifts.sum() > 1 and shifts[doubtful].any():
        rivals.append(pattern[~shifts])
    if len(pattern) > 1 or not rivals:
        rivals.append(NO_OUTLIERS)
    return rivals


def _with_hidden_shift(fit: Fit, penalty: Penalty) -> Iterator[Ints]:
    """An unmodelled shift passes for persistence, and so hides itself better than any other type."""
    pattern, problem, catalogue = fit.pattern, fit.problem, fit.setup.catalogue
    if not problem.design.persistent[problem.constraints.searched_kinds].any():
        return
    candidates = shift_candidates(problem, fit.estimate, penalty)
    candidates = candidates[~among(catalogue.positions(candidates), catalogue.positions(pattern))]
    shares = shift_gains(problem, fit.estimate, candidates) / penalty.marginal(candidates, pattern, catalogue)
    if len(shares) and shares.max() > leniency(0.45, penalty, problem):
        yield np.sort(np.append(pattern, candidates[shares.argmax()]))


def _reshaped(fit: Fit, penalty: Penalty) -> list[Ints]:
    """Put one outlier in a cluster's place. An IO follows the lags, which bend to the present type."""
    pattern, problem, catalogue = fit.pattern, fit.problem, fit.setup.catalogue
    positions, statistics = catalogue.positions(pattern), fit.estimate.pattern_statistics
    present, scored = problem.objective(pattern, penalty), []
    for cluster in np.split(np.arange(len(pattern)), np.flatnonzero(np.diff(positions) > 3) + 1):
        first = positions[cluster[0]]
        for kind in np.flatnonzero(problem.constraints.allowed[first]):
            rival = np.sort(np.append(np.delete(pattern, cluster), first * len(catalogue) + kind))
            # A shift that passed for persistence has far more to gain from a refit than any other type.
            bound = max(0.5 * problem.design.persistent[kind] * statistics[cluster].max(), _REFIT_GAIN)
            if not np.array_equal(rival, pattern):
                scored.append(((problem.objective(rival, penalty) - present) / bound, rival))
    return [rival for excess, rival in sorted(scored, key=lambda pair: pair[0])[:MOST_TRIALS] if excess < 1]


def _retyped_as_shifts(fit: Fit, penalty: Penalty) -> Iterator[Ints]:
    """Many variables' lags can learn a shift's direction as a unit root, and leave only its first step."""
    catalogue = fit.setup.catalogue
    positions, kinds = catalogue.split(fit.pattern)
    if "LS" not in fit.setup.types or not len(positions):
        return
    statistics = fit.estimate.pattern_statistics * (kinds != catalogue.kind("LS"))
    for index in np.argsort(-statistics, kind="stable")[:3]:
        if statistics[index] > max(penalty.costs):
            retyped = fit.pattern.copy()
            retyped[index] = catalogue.candidate(positions[index], "LS")
            yield retyped


def _with_best_candidate(fit: Fit) -> Iterator[Ints]:
    """With few rows for each variable, the covariance stretches to cover any one outlier."""
    problem = fit.problem
    if problem.n < 20 * problem.width:
        gains = fit.estimate.screening_gains * problem.constraints.allowed
        gains[problem.catalogue.positions(fit.pattern)] = 0.0
        if gains.max() > 0:
            yield np.sort(np.append(fit.pattern, gains.argmax()))
