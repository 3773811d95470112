"""The penalty at which a clean series yields any outlier with probability alpha.

Statistics of neighbouring candidates are correlated, so exceedances come in clumps. The expected number
of clumps is the sum over candidates of P(χ² > c) times the chance that the candidate is the first of its
clump, which follows from its correlation with the candidates just before it.
"""

from dataclasses import replace
from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import chdtrc, chdtri, comb, erf, ndtr

from unmask import tuning
from unmask._typing import Floats, Ints
from unmask.problem.penalty import Penalty
from unmask.problem.prior import log_shares
from unmask.problem.problem import Problem

_KNOTS_FROM_EACH_END = 7

_correlations: "WeakKeyDictionary[Problem, tuple[Floats, Floats]]" = WeakKeyDictionary()


def calibrate(problem: Problem, alpha: float) -> Penalty:
    """Return the cost of a plain type for known parameters, where a rarer shape must gain more."""
    catalogue, width, kinds = problem.catalogue, problem.width, problem.constraints.searched_kinds
    patch = float(chdtri(width, tuning.PATCH_LEVEL * min(alpha / 0.05, 1.0)))
    if catalogue.lengths[kinds].any():  # a patch is then a shape of its own, and needs no discount
        patch = np.inf
    if not kinds:
        return Penalty.flat(float(chdtri(width, alpha)), catalogue)
    knots, weights = _knots(problem.n)
    if problem not in _correlations:
        _correlations[problem] = _neighbour_correlations(problem, knots)
    along, across = _correlations[problem]
    extra_costs = -2 * log_shares(catalogue)[kinds]
    weights = weights[:, None] * problem.constraints.allowed[:, kinds].mean(axis=0)
    n_pairs = weights[:, 0].sum() if catalogue.names[kinds[0]] == "AO" else 0.0

    expected = -np.log1p(-alpha)
    cost = float(chdtri(width, min(expected / weights.sum(), alpha)))
    for _ in range(4):
        height = max(cost - width + 1, 1.0)
        leads = _escape_along(along, height) * erf(np.sqrt(height / 2 * (1 - across) / (1 + across)))
        # Two adjacent AOs can pay their way together; about half such pairs hold one that passes alone.
        pairs = n_pairs * chdtrc(2 * width, 2 * cost - _discount(cost, patch)) / 2
        rarities = chdtrc(width, cost + extra_costs) / chdtrc(width, cost) if extra_costs.any() else 1.0
        effective = (((weights * leads).sum(axis=0) + 1) * rarities).sum() + pairs / chdtrc(width, cost)
        cost = float(chdtri(width, min(expected / effective, alpha)))
    return Penalty((cost,) * len(catalogue), _discount(cost, patch))


def for_subsets(penalty: Penalty, width: int) -> Penalty:
    """Share a search's false alarms among single variables, all variables, and the other subsets.

    The first two find much the same, so their shares add to more than one.
    """
    cost, sizes = min(penalty.costs), np.arange(1, width + 1)
    shares = np.where(
        (sizes == 1) | (sizes == width), tuning.SUPPORT_SHARE, (1 - tuning.SUPPORT_SHARE) / width
    )
    costs = chdtri(sizes, chdtrc(width, cost) * shares / comb(width, sizes))
    costs = np.minimum(costs, costs[-1])
    return replace(penalty.scaled(costs[-1] / cost), by_support=tuple((costs / costs[-1]).tolist()))


def typical_cost(n: int) -> float:
    """About what an outlier costs at the default false-alarm rate."""
    return 2 * float(np.log(n)) + 4


def _discount(cost: float, patch: float) -> float:
    return min(max(cost - patch, 0.0), tuning.LARGEST_DISCOUNT * cost)


@lru_cache(maxsize=64)
def _knots(n: int) -> tuple[Ints, Floats]:
    """Positions that crowd towards the ends, where a shift's statistic changes fastest, and their weights."""
    steps = np.rint(max(n / 2, 1) ** np.linspace(0, 1, _KNOTS_FROM_EACH_END)).astype(np.int64)
    knots = np.unique(np.clip(np.concatenate([steps, n - steps]), min(1, n - 1), n - 1))
    edges = np.concatenate([[0.5], np.sqrt(knots[1:] * knots[:-1]), [n - 0.5]])
    late = n - np.sqrt((n - knots[1:]) * (n - knots[:-1]))
    edges[1:-1] = np.where(knots[1:] > n / 2, late, edges[1:-1])
    return knots, np.maximum(np.diff(edges), 0.5)


def _neighbour_correlations(problem: Problem, knots: Ints) -> tuple[Floats, Floats]:
    """Return each kind's correlation with itself one step (or season) back, and with any earlier kind."""
    catalogue, kinds = problem.catalogue, np.array(problem.constraints.searched_kinds)
    steps = np.array([catalogue.period if catalogue.names[kind] == "SLS" else 1 for kind in kinds])
    here = knots[:, None] * len(catalogue) + kinds
    before = np.maximum(knots[:, None] - steps, 0) * len(catalogue) + kinds
    group = np.concatenate([here, before], axis=1)
    size, width, count = group.shape[1], problem.width, len(kinds)

    blocks = problem.design.blocks(np.repeat(group, size, axis=1).ravel(), np.tile(group, size).ravel())
    blocks = blocks.reshape(len(knots), size, size, width, width)
    scale = np.sqrt(np.einsum("kaaii->kai", blocks))
    loadings = problem.nuisance.loadings_at(group.ravel()).reshape(len(knots), size, width, -1)
    blocks = blocks - loadings[:, :, None] @ loadings[:, None].swapaxes(-1, -2)
    blocks /= scale[:, :, None, :, None] * scale[:, None, :, None, :]

    # The root mean square of the canonical correlations; the ridge gives a void candidate none.
    own = np.einsum("kaaij->kaij", blocks) + 1e-9 * np.eye(width)
    regressions = np.linalg.inv(own)[:, :, None] @ blocks
    squared = np.einsum("kabij,kbaji->kab", regressions, regressions) / width
    correlation = np.sqrt(np.clip(squared, 0, 1))
    along = np.einsum("kaa->ka", correlation[:, :count, count:])
    along = np.where(knots[:, None] >= steps, along, 0.0)
    earlier = np.tile(np.tri(count, k=-1), 2)
    return along, (correlation[:, :count] * earlier).max(axis=2)


def _escape_along(correlation: Floats, height: float) -> Floats:
    """The chance that no earlier value of a Gaussian chain is over the threshold, given that this one is.

    This is Siegmund's overshoot correction, in the closed form of Siegmund and Yakir.
    """
    half = np.sqrt(height * np.maximum(1 - correlation, 1e-12) / (1 + correlation))
    density = np.exp(-(half**2) / 2) / np.sqrt(2 * np.pi)
    return 2 * half * (ndtr(half) - 0.5) / (half * ndtr(half) + density)
