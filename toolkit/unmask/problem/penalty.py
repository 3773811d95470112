"""What a pattern costs."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import chdtrc, chdtri

from unmask._typing import Floats, Ints
from unmask.problem.prior import Odds
from unmask.problem.types import Catalogue, among

TIE_BREAK = 1e-6
"""Engines add this much a kind to the costs, so that equivalent patterns resolve to the earlier type."""
VARIABLE_PRICE = 6.63
"""What a variable must add to an outlier's statistic to count as touched: the 1% point of χ²(1)."""
NEAR_MISS = 2 / 3
"""The share of its cost's evidence at which a candidate is worth a look."""
CLOSE = 4.0
"""An objective worse by less than this cannot be ruled out. It is about the 5% point of χ²(1)."""


def share_of(cost: float, share: float, width: int) -> float:
    """Return the gain that carries this share of a cost's evidence, the logarithm of its p-value.

    In a few variables that is the same share of the cost. In many, chance alone would give as much.
    """
    p_value = chdtrc(width, cost)
    if width <= 3 or not 0 < p_value < 0.5:
        return share * cost
    return float(chdtri(width, p_value**share))


def evidence_shares(gains: Floats, costs: Floats, degrees: Ints) -> Floats:
    """Return the share of each cost's evidence that its gain carries, which undoes `share_of`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        in_many = np.log(chdtrc(degrees, gains)) / np.log(chdtrc(degrees, costs))
    return np.where((degrees > 3) & np.isfinite(in_many), in_many, gains / costs)


@dataclass(frozen=True)
class Penalty:
    """The cost of an outlier of each kind, less a `discount` for an AO straight after another.

    Where subsets are searched, an outlier in k variables costs `by_support[k - 1]` times that of one in all.
    Under the probability model, the costs are the statistics at which the `odds` are even.
    """

    costs: tuple[float, ...]
    discount: float = 0.0
    by_support: tuple[float, ...] = ()
    odds: Odds | None = None
    reach = 1  # steps from an outlier at which another's cost can differ

    @classmethod
    def flat(cls, cost: float, catalogue: Catalogue) -> "Penalty":
        return cls((cost,) * len(catalogue))

    def scaled(self, factor: float) -> Self:
        costs = tuple(float(cost * factor) for cost in self.costs)
        return replace(self, costs=costs, discount=float(self.discount * factor))

    def renumbered(self, old: Catalogue, new: Catalogue) -> "Penalty":
        """Return the same costs for another catalogue, in which a new shape is as dear as any."""
        costs = dict(zip(old.shapes, self.costs, strict=True))
        dearest = max(self.costs[: len(old.types)])
        return replace(self, costs=tuple(costs.get(shape, dearest) for shape in new.shapes))

    def log_odds(self, statistics: Any, costs: Any, log_shares: Floats) -> Floats:
        """Of each outlier against none. A penalised criterion is read as -2 times a log posterior."""
        return self.odds.at(statistics / costs, log_shares) if self.odds else (statistics - costs) / 2

    def ranked_costs(self) -> Floats:
        return np.array(self.costs) + TIE_BREAK * np.arange(len(self.costs))

    def total(self, pattern: Ints, catalogue: Catalogue, n_variables: Ints | None = None) -> float:
        positions, kinds = catalogue.split(pattern)
        factors, additive = self.factors(len(pattern), n_variables), kinds == catalogue.kind("AO")
        adjacent = (np.diff(positions[additive]) == 1) * np.minimum(
            factors[additive][1:], factors[additive][:-1]
        )
        return float(np.array(self.costs)[kinds] @ factors - self.discount * adjacent.sum())

    def factors(self, count: int, n_variables: Ints | None) -> Floats:
        return (
            np.ones(count)
            if n_variables is None or not self.by_support
            else np.take(self.by_support, n_variables - 1)
        )

    def marginal(self, candidates: Ints, pattern: Ints, catalogue: Catalogue) -> Floats:
        """Return what each candidate costs beside the pattern's other outliers."""
        kinds, step = catalogue.kinds(candidates), len(catalogue)
        costs = np.array(self.costs)[kinds]
        if self.discount and len(pattern):
            neighbours = among(candidates - step, pattern).astype(int) + among(candidates + step, pattern)
            costs -= self.discount * neighbours * (kinds == catalogue.kind("AO"))
        return costs
