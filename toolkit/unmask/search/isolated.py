"""The outliers of a long series that no move can improve, found all at once and not by a search of each."""

import numpy as np

from unmask._typing import Ints
from unmask.problem.estimate import Estimate
from unmask.problem.penalty import Penalty
from unmask.problem.problem import Problem
from unmask.problem.skyline import inverse_forms

ISOLATED = 30
"""Outliers that are this many times apart hardly interact."""

# By how much every move must fail, since what the nuisance explains is ignored here.
_MARGIN = 3.0


def isolated_times(problem: Problem, estimate: Estimate, penalty: Penalty, hot: Ints, spared: int) -> Ints:
    """Return the times of lone, short outliers that are not to be dropped, replaced or given a neighbour.

    The `spared` closest calls are left out, to give the runners-up.
    """
    design, pattern, catalogue = problem.design, estimate.pattern, problem.catalogue
    kinds, times = len(catalogue), catalogue.positions(pattern)
    busy = np.sort(np.concatenate([catalogue.positions(estimate.system.members), hot, [0, problem.n]]))
    lone = np.searchsorted(busy, times + ISOLATED, "right") - np.searchsorted(busy, times - ISOLATED) == 1
    lone &= ~design.persistent[catalogue.kinds(pattern)]
    members, sizes = pattern[lone], estimate.pattern_sizes[lone]

    nearby = ((catalogue.positions(members) - 1) * kinds)[:, None] + np.arange(3 * kinds)
    nearby = nearby[nearby != members[:, None]]
    owner = np.repeat(np.arange(len(members)), 3 * kinds - 1)
    own, blocks = design.blocks(members, members), design.blocks(nearby, nearby)
    shared, scores = design.blocks(nearby, members[owner]), estimate.scores[nearby]
    costs = np.array(penalty.costs)
    worth = np.einsum("mi,mij,mj->m", sizes, own, sizes) - costs[catalogue.kinds(members)]

    instead = inverse_forms(blocks, scores + np.einsum("cij,cj->ci", shared, sizes[owner]))
    replacing = worth[owner] - instead + costs[catalogue.kinds(nearby)]
    beside = inverse_forms(blocks - shared @ np.linalg.inv(own)[owner] @ shared.swapaxes(1, 2), scores)
    adding = penalty.marginal(nearby, pattern, catalogue) - beside
    margins = np.minimum(np.minimum(replacing, adding).reshape(-1, 3 * kinds - 1).min(axis=1), worth)
    clear = np.argsort(margins, kind="stable")[spared:]
    return members[clear[margins[clear] > _MARGIN]] // kinds
