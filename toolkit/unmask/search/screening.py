"""Which candidates deserve a place on the local search's short list."""

from typing import Any

import numpy as np

from unmask._compile import LONG, WIDE, lean_kernel
from unmask._typing import Bools, Floats, Ints
from unmask.problem.estimate import Estimate
from unmask.problem.penalty import Penalty, share_of
from unmask.problem.problem import Problem
from unmask.problem.skyline import inverse_forms
from unmask.problem.types import NO_OUTLIERS, union
from unmask.search.isolated import isolated_times

_LIST_EVERYTHING_UP_TO = 128
_SHIFT_STRETCHES = 256
_FEW_MEMBERS = 100
# Shares of the cost. An end of a masked patch shows only about a quarter of the patch's gain.
_FAINT, _PROMISING, _STRONG = 0.1, 0.3, 0.7
LONGEST_BRIDGED = 12
"""Between suspects this close, every time is listed too, since it may be the inside of a patch."""
_SCANNED_AT_A_TIME = 2048  # rows, which stay in the processor's cache for all lengths of episode


def promising_candidates(problem: Problem, estimate: Estimate, penalty: Penalty, at_least: int) -> Ints:
    """Return all types at and around unsettled outliers and the best `at_least` other times."""
    allowed, kinds = problem.constraints.allowed, len(problem.catalogue)
    if allowed.size * problem.width <= _LIST_EVERYTHING_UP_TO:
        return np.flatnonzero(allowed)
    members = problem.catalogue.positions(estimate.pattern)
    hot, n_strong = _hot_times(problem, estimate, penalty, at_least)
    if problem.n > LONG and problem.design.time_invariant and len(members) > _FEW_MEMBERS:
        members = np.setdiff1d(members, isolated_times(problem, estimate, penalty, hot, at_least))
    seeds, likely = union(members, hot), np.concatenate([members, hot[:n_strong]])
    times = np.concatenate([_around(likely, 2 if problem.n <= LONG else 1), _around(seeds, 1)])
    times = times[(times >= 0) & (times < problem.n)]
    listed = [(times[:, None] * kinds + np.arange(len(problem.catalogue.types))).ravel()]
    if problem.catalogue.variants:
        listed.append(_promising_variants(problem, estimate, penalty, members))
    if problem.n <= LONG and problem.design.persistent.any():  # else they have rounds of their own
        listed.append(shift_candidates(problem, estimate, penalty))
    if "AO" in problem.catalogue.names:
        close = (seeds[1:] - seeds[:-1] <= LONGEST_BRIDGED).nonzero()[0]
        inside = np.minimum(seeds[close, None] + np.arange(LONGEST_BRIDGED), seeds[close + 1, None])
        listed.append(problem.catalogue.candidate(inside.ravel(), "AO"))
    return _allowed(problem, np.concatenate(listed))


def _promising_variants(problem: Problem, estimate: Estimate, penalty: Penalty, members: Ints) -> Ints:
    """Return the variants that could take a member's place, or that gain much on their own."""
    promising = estimate.rough_gains > _STRONG * np.array(penalty.costs)
    promising[_around(members, 1).clip(0, problem.n - 1)] = True
    promising[:, : len(problem.catalogue.types)] = False
    return np.flatnonzero(promising)


def _hot_times(problem: Problem, estimate: Estimate, penalty: Penalty, at_least: int) -> tuple[Ints, int]:
    """Return times, best first, and how many of them are likely to be outliers."""
    short = [kind for kind in problem.constraints.searched_kinds if not problem.design.persistent[kind]]
    weights = np.zeros(len(problem.catalogue))
    weights[short] = 1 / np.array(penalty.costs)[short]
    shares = np.empty(problem.n)
    _largest_shares(estimate.rough_gains, problem.constraints.allowed, weights, shares)
    if len(problem.gaps):  # the screen takes interpolated values for observed ones, so understates these
        shares[np.clip(_around(problem.constraints.gap_positions, 1), 0, problem.n - 1)] *= 2
    cost = min(penalty.costs)
    levels = [share_of(cost, level, problem.width) / cost for level in (_FAINT, _PROMISING, _STRONG)]
    times = np.flatnonzero(shares > levels[problem.n > LONG])
    shares = shares[times]
    promising = min(np.count_nonzero(shares > levels[1]), _fewer_if_wide(16, problem) + problem.n // 10_000)
    strong = min(int((shares > levels[2]).sum()), 200 + problem.n // 100)
    return times[np.argsort(-shares, kind="stable")[: max(at_least, promising, strong)]], min(strong, 4)


def _fewer_if_wide(count: int, problem: Problem) -> int:
    return -(-count * WIDE // max(problem.width, WIDE))


@lean_kernel
def _largest_shares(gains: Floats, allowed: Bools, weights: Floats, shares: Floats) -> None:
    for t in range(len(gains)):
        largest = 0.0
        for kind in range(len(weights)):
            largest = max(largest, gains[t, kind] * weights[kind] * allowed[t, kind])
        shares[t] = largest


@lean_kernel
def _best_of_each_stretch(gains: Floats, allowed: Bools, kind: int, length: int, times: Ints) -> None:
    """Enter a time for each stretch in which any is allowed."""
    for stretch in range(len(times)):
        best = -1.0
        for t in range(stretch * length, min((stretch + 1) * length, len(gains))):
            if allowed[t, kind] and gains[t, kind] > best:
                times[stretch], best = t, gains[t, kind]


def shift_gains(problem: Problem, estimate: Estimate, candidates: Ints) -> Floats:
    """Return what each persistent candidate would gain. Many short outliers and gaps keep their sizes."""
    if len(estimate.system.members) <= _FEW_MEMBERS:
        return estimate.gains(candidates)
    shifts = estimate.pattern[problem.design.persistent[problem.catalogue.kinds(estimate.pattern)]]
    return inverse_forms(problem.information(candidates, shifts, gap_margin=2), estimate.scores[candidates])


def shift_candidates(problem: Problem, estimate: Estimate, penalty: Penalty, shortest: int = 2) -> Ints:
    """Return the pattern's persistent outliers and the best others, also those that pay only in pairs."""
    kinds, n = len(problem.catalogue), problem.n
    listed = [estimate.pattern[problem.design.persistent[problem.catalogue.kinds(estimate.pattern)]]]
    for kind in problem.constraints.searched_kinds:
        if not problem.design.persistent[kind]:
            continue
        # The screen is far too low beside another shift, so it only picks one time from each stretch.
        length = -(-n // _fewer_if_wide(_SHIFT_STRETCHES, problem))
        times = np.full(-(-n // length), -1)
        _best_of_each_stretch(estimate.rough_gains, problem.constraints.allowed, kind, length, times)
        times = times[times >= 0]
        gains = shift_gains(problem, estimate, times * kinds + kind)
        padded = np.concatenate([[0.0], gains, [0.0]])
        peaks = np.flatnonzero((gains >= padded[:-2]) & (gains >= padded[2:]))
        peaks = peaks[np.argsort(-gains[peaks], kind="stable")]
        wanted = max(3, min(np.count_nonzero(gains[peaks] > penalty.costs[kind]), 24))
        best = times[np.concatenate([peaks[:wanted], np.argsort(-gains, kind="stable")[:4]])]
        if problem.catalogue.names[kind] == "LS":
            best = np.concatenate(
                [best, _episode_ends(problem, estimate, kind, penalty.costs[kind], shortest)]
            )
        listed.append(np.clip(_around(best, 1), 0, n - 1) * kinds + kind)
    return _allowed(problem, np.concatenate(listed))


def _episode_ends(problem: Problem, estimate: Estimate, kind: int, cost: float, shortest: int) -> Ints:
    """Return the ends of the best stretches at another level. Neither end need stand out alone."""
    kinds, n = len(problem.catalogue), problem.n
    shortest = shortest if n <= LONG else 32  # a shorter one shows among the hot times
    if n < 4 * shortest:
        return NO_OUTLIERS
    lengths = np.unique(
        (shortest * 1.4 ** np.arange(np.log(n / 2 / shortest) / np.log(1.4))).astype(np.int64)
    )
    opens = (n - lengths) // 2 * kinds + kind
    closes = opens + lengths * kinds
    first, second = np.concatenate([opens, closes, opens]), np.concatenate([opens, closes, closes])
    both_open, both_close, mixed = np.split(problem.design.blocks(first, second), 3)
    weights: Any = np.linalg.inv(both_open + both_close - mixed - mixed.swapaxes(1, 2))
    starts, gains = np.zeros(len(lengths), np.int64), np.zeros(len(lengths))
    _scan_episodes(estimate.scores.reshape(n, kinds, -1), kind, lengths, weights, starts, gains)
    best = np.argsort(-gains, kind="stable")[:3]
    best = best[gains[best] > cost]
    return np.concatenate([starts[best], starts[best] + lengths[best]])


@lean_kernel
def _scan_episodes(
    scores: Floats, kind: int, lengths: Ints, weights: Floats, starts: Ints, gains: Floats
) -> None:
    n, _, width = scores.shape
    for first in range(0, n, _SCANNED_AT_A_TIME):
        for index, length in enumerate(lengths):
            step = 1 + length // 5
            for t in range(first + -first % step, min(first + _SCANNED_AT_A_TIME, n - length), step):
                gain, start, stop = 0.0, np.uint64(t), np.uint64(t + length)
                for i in range(width):
                    left = scores[start, kind, i] - scores[stop, kind, i]
                    for j in range(i + 1):
                        right = scores[start, kind, j] - scores[stop, kind, j]
                        gain += (2 - (i == j)) * left * weights[index, i, j] * right
                if gain > gains[index]:
                    starts[index], gains[index] = t, gain


def _around(times: Ints, radius: int) -> Ints:
    return (times[:, None] + np.arange(-radius, radius + 1)).ravel()


def _allowed(problem: Problem, candidates: Ints) -> Ints:
    return union(candidates[problem.constraints.allowed.ravel()[candidates]])
