"""Searching for outliers that hit one variable, a few, or all, at fixed parameters.

An outlier is a candidate with a support. Two may share a time if their supports do not overlap. The series is
cut into windows, and in each some outliers are taken out and the pattern grown again, each step with the
best candidate on its best support.
"""

from functools import lru_cache
from itertools import pairwise, product

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.problem.estimate import Estimate
from unmask.problem.penalty import NEAR_MISS, TIE_BREAK, VARIABLE_PRICE, Penalty, evidence_shares
from unmask.problem.problem import Problem, Supports
from unmask.problem.skyline import PIVOT_TOLERANCE, inverse_forms
from unmask.problem.types import among
from unmask.progress import checkpoint

_MOST_ROUNDS = 12
PROMISING = 0.6  # of the cost
_APART, _LONGEST_WINDOW = 3, 12  # times
_ALL_SUPPORTS_UP_TO = 4  # variables
_LOSING_STEPS = 2


def best_supports(problem: Problem, penalty: Penalty, start: Supports, cap: int) -> Supports:
    """Return the best outliers found, each with its variables."""

    def objective(supports: Supports) -> float:
        return problem.with_supports(supports).objective(pattern_of(supports), penalty)

    best, lowest = start, objective(start)
    searched: set[tuple] = set()
    for _ in range(_MOST_ROUNDS):
        checkpoint("Searching")
        estimate, edits = problem.with_supports(best).estimate(pattern_of(best)), []
        for listed in _windows(problem, estimate, penalty):
            inside = {candidate: best[candidate] for candidate in listed.tolist() if candidate in best}
            if (key := (listed.tobytes(), *inside.items())) not in searched:
                searched.add(key)
                change, found = _Window(problem, estimate, penalty, listed).improved(inside)
                edits += [(change, inside, found)] * (change < -1e-7)
        edits.sort(key=lambda edit: edit[0])
        # Each window held the others still, so their edits may not all help together.
        while edits:
            proposed = {key: own for key, own in best.items() if not any(key in edit[1] for edit in edits)}
            proposed |= {key: own for edit in edits for key, own in edit[2].items()}
            if len(proposed) <= max(cap, len(best)) and (value := objective(proposed)) < lowest:
                best, lowest = proposed, value
                break
            edits = edits[: len(edits) // 2]
        if not edits:
            break
    return best


def thinned(problem: Problem, penalty: Penalty, found: Supports) -> Supports:
    """Keep, of each outlier's variables, those that pay a price of their own.

    Costs are set for finding outliers, and by them a variable that adds next to nothing comes almost free.
    If the rest would not even be a near miss, the shock is spread thinly over them all, and stays whole.
    """
    shared = pattern_of({candidate: own for candidate, own in found.items() if len(own) > 1})
    if not len(shared):
        return found
    pattern = pattern_of(found)
    fewer = found | paying_variables(problem.with_supports(found).estimate(pattern), shared)
    statistics = problem.with_supports(fewer).estimate(pattern).pattern_statistics
    counts = np.array([len(fewer[candidate]) for candidate in pattern.tolist()])
    spread = evidence_shares(statistics, costs_of(problem, penalty, fewer), counts) < NEAR_MISS
    return fewer | {candidate: found[candidate] for candidate in pattern[spread].tolist()}


def costs_of(problem: Problem, penalty: Penalty, found: Supports) -> Floats:
    """Return what each outlier costs beside the others, in the order of their pattern."""
    pattern = pattern_of(found)
    counts = np.array([len(found[each]) for each in pattern.tolist()], np.int64)
    return penalty.marginal(pattern, pattern, problem.catalogue) * penalty.factors(len(pattern), counts)


def paying_variables(estimate: Estimate, outliers: Ints) -> Supports:
    """Return the supports of these of the estimate's outliers. Each keeps at least one variable."""
    supports: Supports = {}
    for row in np.flatnonzero(np.isin(estimate.outliers, outliers)).tolist():
        live = np.flatnonzero(estimate.covariances[row].diagonal() > 0)
        kept = those_that_pay(estimate.sizes[row, live], estimate.covariances[row][np.ix_(live, live)])[0]
        supports[int(estimate.outliers[row])] = tuple(live[kept].tolist()) or (0,)
    return supports


def those_that_pay(sizes: Floats, covariance: Floats) -> tuple[Ints, float]:
    """Drop the weakest size while it does not pay. Return those that are left, and the gain that is lost.

    Adding the strongest instead would lose a common shock, which is small in any variable given the others.
    """
    left, lost = np.arange(len(sizes)), 0.0
    while len(left) > 1 and (worths := sizes**2 / covariance.diagonal()).min() < VARIABLE_PRICE:
        weakest = worths.argmin()
        slopes, kept = covariance[weakest] / covariance[weakest, weakest], left != left[weakest]
        sizes, covariance = (
            sizes - slopes * sizes[weakest],
            covariance - np.outer(slopes, covariance[weakest]),
        )
        left, sizes, covariance, lost = (
            left[kept],
            sizes[kept],
            covariance[kept][:, kept],
            lost + worths.min(),
        )
    return left, lost


def pattern_of(supports: Supports) -> Ints:
    return np.array(sorted(supports), np.int64)


def _windows(problem: Problem, estimate: Estimate, penalty: Penalty) -> list[Ints]:
    """List all types at and beside the outliers and the promising times, in runs that hardly interact."""
    catalogue, allowed, n = problem.catalogue, problem.constraints.allowed, problem.n
    alone = problem.single_information
    singly = (estimate.scores**2 / np.where(alone > 0, alone, np.inf)).max(axis=1).reshape(n, -1)
    shares = np.maximum(singly / penalty.by_support[0], estimate.screening_gains) / penalty.costs * allowed
    best = np.pad(shares.max(axis=1), 1)
    peaks = np.flatnonzero((best[1:-1] > PROMISING) & (best[1:-1] >= np.maximum(best[:-2], best[2:])))
    peaks = peaks[np.argsort(-best[peaks + 1], kind="stable")[: 8 + n // 20]]
    times = np.unique(
        (np.r_[peaks, catalogue.positions(estimate.pattern)][:, None] + [-1, 0, 1]).clip(0, n - 1)
    )
    runs = np.split(times, np.flatnonzero(np.diff(times) > _APART) + 1) if len(times) else []
    pieces = (piece for run in runs for piece in np.array_split(run, -(-len(run) // _LONGEST_WINDOW)))
    listed = ((piece[:, None] * len(catalogue) + np.arange(len(catalogue))).ravel() for piece in pieces)
    return [own for each in listed if len(own := each[allowed.ravel()[each]])]


@lru_cache(maxsize=8)
def _all_supports(width: int) -> Bools:
    return np.array(list(product([False, True], repeat=width))[1:])


class _Window:
    """Some candidates with their Gram matrix, and their scores with the window's own outliers put back."""

    def __init__(self, problem: Problem, estimate: Estimate, penalty: Penalty, listed: Ints) -> None:
        self.listed, self.penalty, self.catalogue, self.width = (
            listed,
            penalty,
            problem.catalogue,
            problem.width,
        )
        self.gram, sizes = problem.gram(listed), np.zeros((len(listed), problem.width))
        sizes[among(listed, estimate.pattern)] = estimate.pattern_sizes[among(estimate.pattern, listed)]
        self.score = estimate.scores[listed].ravel() + self.gram @ sizes.ravel()
        self.floor = PIVOT_TOLERANCE * np.einsum("cii->ci", problem.design.blocks(listed, listed))
        self.positions, self.kinds = self.catalogue.split(listed)

    def improved(self, inside: Supports) -> tuple[float, Supports]:
        """Return the change in the objective, and the window's outliers."""
        best = np.zeros((len(self.listed), self.width), bool)
        for candidate, variables in inside.items():
            best[self.listed.searchsorted(candidate), list(variables)] = True
        first = lowest = self._step(best)[0]
        tried: set[bytes] = set()
        while True:
            members = np.flatnonzero(best.any(axis=1)).tolist()
            for removed in ([], *([member] for member in members), *map(list, pairwise(members)), members):
                base = best.copy()
                base[removed] = False
                value, found = self._regrown(base, tried)
                if value < lowest - 1e-7:
                    best, lowest = found, value
                    break
            else:
                return lowest - first, {
                    int(self.listed[at]): tuple(np.flatnonzero(best[at]).tolist()) for at in members
                }

    def _regrown(self, chosen: Bools, tried: set[bytes]) -> tuple[float, Bools]:
        best, lowest, losses = chosen, np.inf, 0
        while losses < _LOSING_STEPS and chosen.tobytes() not in tried:
            tried.add(chosen.tobytes())
            value, following = self._step(chosen)
            best, lowest, losses = (chosen, value, 0) if value < lowest else (best, lowest, losses + 1)
            chosen = following
        return lowest, best

    def _step(self, chosen: Bools) -> tuple[float, Bools]:
        """Return the objective of these cells, and the cells with the best further outlier."""
        count, width = chosen.shape
        cells, members = np.flatnonzero(chosen), chosen.sum(axis=1) > 0
        variances, axes = np.linalg.eigh(
            self.gram[np.ix_(cells, cells)] / self._units(cells) / self._units(cells)[:, None]
        )
        live = variances > PIVOT_TOLERANCE
        root = (axes[:, live] / np.sqrt(variances[live])).T / self._units(cells)
        explained, solved = root @ self.gram[cells], root @ self.score[cells]
        value = self._cost(members, chosen.sum(axis=1)) - solved @ solved

        explained = explained.reshape(-1, count, width)
        blocks = np.einsum("aiaj->aij", self.gram.reshape(count, width, count, width)) - np.einsum(
            "kai,kaj->aij", explained, explained
        )
        scores = self.score.reshape(count, width) - np.einsum("k,kai->ai", solved, explained)
        taken = (self.positions[:, None] == self.positions) @ chosen
        free = ~taken & ~members[:, None] & (np.einsum("aii->ai", blocks) > self.floor)
        supports, gains = candidate_supports(blocks * free[:, :, None] * free[:, None, :], scores * free)
        supports = supports & free[:, None]
        sizes = supports.sum(axis=2)
        changes = np.where(
            sizes > 0, self._marginal_costs(members, chosen.sum(axis=1), sizes) - gains, np.inf
        )
        at, option = np.unravel_index(changes.argmin(), changes.shape)
        following = chosen.copy()
        following[at] |= supports[at, option]
        return float(value), following

    def _units(self, cells: Ints) -> Floats:
        return np.sqrt(self.floor.ravel()[cells] / PIVOT_TOLERANCE + 1e-300)

    def _cost(self, members: Bools, sizes: Ints) -> float:
        total = self.penalty.total(self.listed[members], self.catalogue, sizes[members])
        return total + TIE_BREAK * float(self.kinds[members].sum())

    def _marginal_costs(self, members: Bools, present: Ints, sizes: Ints) -> Floats:
        factors, additive = np.array(self.penalty.by_support), self.kinds == self.catalogue.kind("AO")
        costs = self.penalty.ranked_costs()[self.kinds, None] * factors[sizes - 1]
        for member in np.flatnonzero(members & additive):
            beside = additive & (np.abs(self.positions - self.positions[member]) == 1)
            costs[beside] -= self.penalty.discount * np.minimum(
                factors[sizes[beside] - 1], factors[present[member] - 1]
            )
        return costs


def candidate_supports(blocks: Floats, scores: Floats) -> tuple[Bools, Floats]:
    """Return supports for each candidate, and their gains: all, or in many variables a nested sequence."""
    count, width = scores.shape
    if width <= _ALL_SUPPORTS_UP_TO:
        masks = _all_supports(width)
        masked = blocks[:, None] * (masks[:, :, None] & masks[:, None, :])
        gains = inverse_forms(masked.reshape(-1, width, width), (scores[:, None] * masks).reshape(-1, width))
        return np.broadcast_to(masks, (count, *masks.shape)), gains.reshape(count, len(masks))
    rows, floor = np.arange(count), PIVOT_TOLERANCE * np.einsum("aii->ai", blocks)
    added, gains = np.zeros((count, width, width), bool), np.empty((count, width))
    for step in range(width):  # forward selection, by sweeping out one variable at a time
        pivots = np.where(np.einsum("aii->ai", blocks) > floor, np.einsum("aii->ai", blocks), np.inf)
        at = (scores**2 / pivots).argmax(axis=1)
        added[rows, step, at], gains[:, step] = True, scores[rows, at] ** 2 / pivots[rows, at]
        slopes = blocks[rows, at] / pivots[rows, at, None]
        scores, blocks = (
            scores - slopes * scores[rows, at, None],
            blocks - slopes[:, :, None] * blocks[rows, at][:, None],
        )
    return added.cumsum(axis=1) > 0, gains.cumsum(axis=1)
