"""What else could explain an outlier: another type, or a date close by."""

from dataclasses import dataclass

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.problem.skyline import inverse_forms
from unmask.problem.types import among
from unmask.search.contract import Outcome

_IDENTICAL = 0.05
STEPS_AWAY, _STEPS_AWAY_FOR_SHIFTS = 3, 12
# Outliers and gaps beyond these are held at their estimates, so that the cost stays linear in their number.
_NEIGHBOURS, _GAP_MARGIN = 16, 200


@dataclass(frozen=True)
class Rivals:
    """Candidates in one outlier's place, best first, with their statistics and the objective's rise."""

    candidates: Ints
    statistics: Floats
    excess: Floats
    same_effect: Bools
    """Whether it is another type with the same effect, so that only the costs can differ."""
    own_cost: float


def rivals_of(outcome: Outcome, outlier: int, refine: bool = True) -> Rivals:
    """Score the replacements for one of the pattern. To `refine`, a nonlinear fit refits the closest."""
    fit, penalty = outcome.fit, outcome.penalty
    problem, catalogue = fit.problem, fit.setup.catalogue
    kinds, rank = len(catalogue), int(fit.pattern.searchsorted(outlier))
    others = np.delete(
        fit.pattern[max(rank - _NEIGHBOURS, 0) : rank + _NEIGHBOURS + 1], min(rank, _NEIGHBOURS)
    )
    steps = _STEPS_AWAY_FOR_SHIFTS if problem.design.persistent[catalogue.kinds(outlier)] else STEPS_AWAY
    first = max(catalogue.positions(outlier) - steps, 0)
    nearby = first * kinds + np.flatnonzero(
        problem.constraints.allowed[first : catalogue.positions(outlier) + steps + 1]
    )
    group = np.append(
        outlier,
        nearby[(nearby != outlier) & ~among(catalogue.positions(nearby), catalogue.positions(others))],
    )

    free = problem.constraints.free(group[:1])[0]
    information, shared = problem.gram_with_first(group, others, _GAP_MARGIN)
    gains = inverse_forms(information, fit.estimate.scores[group] + shared @ fit.estimate.pattern_sizes[rank])
    misfit = gains[0] - gains[1:]
    misfit[np.abs(misfit) < 1e-9 * gains[0]] = 0.0
    if refine:
        misfit = fit.exact_excess(outlier, group[1:], misfit)
    costs = penalty.marginal(group, others, catalogue) * penalty.factors(1, free.sum(keepdims=True))
    excess = misfit + costs[1:] - costs[0]
    same_effect = (catalogue.positions(group[1:]) == catalogue.positions(outlier)) & (
        np.abs(misfit) < _IDENTICAL
    )
    order = np.argsort(excess.round(6), kind="stable")
    return Rivals(group[1:][order], gains[1:][order], excess[order], same_effect[order], costs[0])
