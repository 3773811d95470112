"""The likelihood ratio test of outliers in several variables, which a search at fixed parameters lacks.

Lags and correlations that were fitted with an outlier favour it, and those fitted without it favour none.
Among sixty variables its two statistics can differ by a factor of three. Their geometric mean is the
likelihood ratio where the other parameters are linear, and is close to it for a variance.
"""

from collections.abc import Callable, Iterator

import numpy as np

from unmask import tuning
from unmask._typing import Floats, Ints
from unmask.models.linear import LinearFit
from unmask.problem.estimate import Estimate
from unmask.problem.penalty import Penalty
from unmask.problem.problem import Supports
from unmask.problem.skyline import inverse_forms
from unmask.search.subsets import costs_of, pattern_of


def unconfirmed(
    fit: LinearFit, present: Supports, penalty: Penalty, refit: Callable[[Supports], LinearFit]
) -> set[int]:
    """Return the outliers that pay only under their own parameters.

    One refit tests a group in each variable, since a variable's parameters hardly feel another's outliers.
    """
    catalogue, pattern = fit.setup.catalogue, fit.pattern
    counts = np.array([len(present[each]) for each in pattern.tolist()], np.int64)
    rejected: set[int] = set()
    for groups in _doubtful_groups(fit, present, costs_of(fit.problem, penalty, present)):
        left_out = rejected.union(*(pattern[group].tolist() for group in groups))
        without = refit({key: own for key, own in present.items() if key not in left_out})
        null = without.problem.with_supports(present).estimate(pattern_of(present))
        for group in groups:
            if likelihood_ratio(fit.estimate, null, group) < penalty.total(
                pattern[group], catalogue, counts[group]
            ):
                rejected.update(pattern[group].tolist())
        if rejected:
            break
    return rejected


def likelihood_ratio(fitted: Estimate, null: Estimate, group: Ints) -> float:
    """Of a group of outliers, from estimates under parameters that were `fitted` with it, and without."""
    return float(np.sqrt(_joint_statistic(fitted, group) * _joint_statistic(null, group)))


def _doubtful_groups(fit: LinearFit, present: Supports, costs: Floats) -> Iterator[list[Ints]]:
    """Yield the weakest outlier of each variable, and then all its doubtful ones, which may prop each other.

    They are indices into the pattern. The doubt is that of `refits.py` for one series.
    """
    problem, shares = fit.problem, fit.estimate.pattern_statistics / costs
    shifts = problem.design.persistent[problem.catalogue.kinds(fit.pattern)]
    bias = 1 + np.where(shifts, tuning.REFIT_REACH, tuning.SHORT_REFIT_REACH) / problem.n
    doubtful = np.flatnonzero(shares < bias * fit.inflation(0))
    groups: dict[tuple[int, ...], list[int]] = {}
    for at in doubtful[np.argsort(shares[doubtful], kind="stable")].tolist():
        own = present[fit.pattern[at]]
        if own in groups or not any(set(own) & set(other) for other in groups):
            groups.setdefault(own, []).append(at)
    if groups:
        yield [np.array(group[:1]) for group in groups.values()]
    if several := [np.sort(group) for group in groups.values() if len(group) > 1]:
        yield several


def _joint_statistic(estimate: Estimate, group: Ints) -> float:
    """How much worse the fit is without these of its pattern."""
    rows = group - len(estimate.pattern)
    live = estimate.estimable[rows]
    columns, sizes = estimate.system.columns[rows][live], estimate.sizes[rows][live]
    covariance = estimate.system.covariance(columns[:, None], columns)
    return inverse_forms(covariance[None], sizes[None]).item()
