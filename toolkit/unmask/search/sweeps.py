"""Searching many variables at fixed parameters, at a cost that grows with their number alone.

Given the others' innovations, one variable is a single series with less noise, which the usual search takes.
A sweep does that for each in turn. Then the outliers that may be shared choose their variables afresh.
"""

from dataclasses import replace

import numpy as np

from unmask._typing import Floats
from unmask.problem.cells import CellNuisance
from unmask.problem.penalty import Penalty
from unmask.problem.problem import Constraints, Problem, Supports
from unmask.progress import checkpoint
from unmask.search.contract import Request
from unmask.search.local import Local
from unmask.search.subsets import PROMISING, best_supports, candidate_supports, costs_of, pattern_of

_MOST_SWEEPS = 4


def searched_supports(problem: Problem, penalty: Penalty, start: Supports, cap: int) -> Supports:
    """Return the best outliers found: by sweeps where the problem is made of cells, and else by windows."""
    if not isinstance(problem.nuisance, CellNuisance):
        return best_supports(problem, penalty, start, cap)
    best, lowest = start, problem.with_supports(start).objective(pattern_of(start), penalty)
    for _ in range(_MOST_SWEEPS):
        found = _paying(problem, penalty, _shared(problem, penalty, _swept(problem, penalty, best)), cap)
        value = problem.with_supports(found).objective(pattern_of(found), penalty)
        if value > lowest - 1e-7:
            break
        best, lowest = found, value
    return best


def _swept(problem: Problem, penalty: Penalty, present: Supports) -> Supports:
    """Search each variable for outliers of its own, beside those that it shares."""
    nuisance, given = problem.nuisance, problem.constraints
    assert isinstance(nuisance, CellNuisance)
    design, unmixing = nuisance.design, np.linalg.inv(nuisance.design.mixing).T
    whitened = problem.whitened @ unmixing
    residuals = problem.with_supports(present).estimate(pattern_of(present)).residuals @ unmixing
    found = {candidate: own for candidate, own in present.items() if len(own) > 1}
    alone = replace(penalty.scaled(penalty.by_support[0]), by_support=())
    shared, known = dict(found), given.free(given.known)
    for variable, part in enumerate(nuisance.parts):
        checkpoint("Searching")
        precision = design.precision[variable]
        expected = residuals[:, variable] - residuals @ precision / precision[variable]
        held = pattern_of({candidate: own for candidate, own in shared.items() if variable in own})
        allowed = given.allowed & ~given.missing[:, [variable]]
        allowed[problem.catalogue.positions(held)] = False
        scope = Constraints(
            allowed, given.missing[:, [variable]], np.union1d(held, given.known[known[:, variable]])
        )
        single = Problem((whitened[:, variable] - expected)[:, None], part, scope)
        start = pattern_of({candidate: own for candidate, own in present.items() if own == (variable,)})
        pattern = Local().search(single, Request(alone.scaled(1 / precision[variable]), start=start)).best
        residuals[:, variable] = single.estimate(pattern).residuals[:, 0] + expected
        found |= {each: tuple(sorted((*found.get(each, ()), variable))) for each in pattern.tolist()}
    return found


def _shared(problem: Problem, penalty: Penalty, present: Supports) -> Supports:
    """Give the outliers, and then the promising times, their best variables with all else held."""
    nuisance, catalogue = problem.nuisance, problem.catalogue
    assert isinstance(nuisance, CellNuisance)
    design, estimate = nuisance.design, problem.with_supports(present).estimate(pattern_of(present))
    sizes = dict(zip(estimate.pattern.tolist(), estimate.pattern_sizes, strict=True))
    found, weighted = dict(present), (estimate.residuals @ design.mixing).T
    taken = problem.constraints.missing.copy()
    for candidate, own in present.items():
        taken[catalogue.positions(candidate), list(own)] = True
    factors = np.array(penalty.by_support)
    for candidate in dict.fromkeys([*sizes, *_promising(problem, penalty, estimate.scores)]):
        checkpoint("Searching")
        (position, kind), size = (
            divmod(candidate, len(catalogue)),
            sizes.get(candidate, np.zeros(problem.width)),
        )
        taken[position, list(found.pop(candidate, ()))] = False
        (rows, columns), free = design.reached(candidate), ~taken[position]
        block = design.precision * (columns @ columns.T)
        score = np.einsum("in,in->i", columns, weighted[:, rows]) + block @ size
        free &= block.diagonal() > 0
        supports, gains = candidate_supports((block * free * free[:, None])[None], (score * free)[None])
        supports = supports[0] & free
        worth = gains[0] - penalty.costs[kind] * factors[supports.sum(axis=1) - 1]
        refitted = np.zeros(problem.width)
        if worth.max() > 0 or size.any():  # whether a member pays is left to the exact test
            chosen = np.flatnonzero(supports[worth.argmax()])
            refitted[chosen] = np.linalg.solve(block[np.ix_(chosen, chosen)], score[chosen])
            found |= {candidate: tuple(chosen.tolist())} if len(chosen) else {}
            taken[position, chosen] = True
        if (change := refitted - size).any():
            weighted[:, rows] -= design.precision @ (columns * change[:, None])
    return found


def _promising(problem: Problem, penalty: Penalty, scores: Floats) -> list[int]:
    """Rank candidates by their gain in all variables, were their whitened columns alike but for length."""
    nuisance = problem.nuisance
    assert isinstance(nuisance, CellNuisance)
    design = nuisance.design
    lengths = np.sqrt(np.column_stack([part.diagonal(0, problem.n).ravel() for part in design.parts]))
    ratios = scores / np.where(lengths > 0, lengths, np.inf)
    gains = (ratios @ np.linalg.inv(design.precision) * ratios).sum(axis=1).reshape(problem.n, -1)
    shares = (gains / penalty.costs * problem.constraints.allowed).ravel()
    best = np.argsort(-shares, kind="stable")[: 8 + problem.n // 20]
    return best[shares[best] > PROMISING].tolist()


def _paying(problem: Problem, penalty: Penalty, found: Supports, cap: int) -> Supports:
    """Drop the weakest outlier while it gains less than it costs, or while there are too many."""
    while found:
        pattern = pattern_of(found)
        margins = problem.with_supports(found).estimate(pattern).pattern_statistics
        margins = margins - costs_of(problem, penalty, found)
        if margins.min() > 0 and len(found) <= cap:
            break
        # Outliers in different variables hardly stand in for each other, so each variable can lose one.
        dropped: set[int] = set()
        spent: set[int] = set()
        for rank, at in enumerate(np.argsort(margins, kind="stable").tolist()):
            if (margins[at] <= 0 or rank < len(found) - cap) and spent.isdisjoint(found[pattern[at]]):
                dropped.add(pattern[at])
                spent.update(found[pattern[at]])
        found = {candidate: own for candidate, own in found.items() if candidate not in dropped}
    return found
