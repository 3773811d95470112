"""Critical values and p-values from the largest statistics of simulated clean series."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from unmask._typing import Floats, Ints
from unmask.problem.penalty import Penalty


@dataclass(frozen=True, eq=False)
class NullDistribution:
    """Each replicate's largest statistic of each kind, (replicates, kinds); zero for kinds not searched.

    Every kind is tested at the same level, and that level is set by how often any kind passes. So the
    p-values allow for the search over both times and types.
    """

    maxima: Floats

    def penalty(self, alpha: float) -> Penalty:
        """Return the critical values."""
        ranks = np.arange(1, len(self.maxima) + 1)
        rank = np.interp(alpha, self._levels, ranks)
        return Penalty(tuple(float(np.interp(rank, ranks, column)) for column in self._descending.T))

    def p_values(self, statistics: Floats, kinds: Ints) -> Floats:
        """Return how often a clean series yields anything as extreme: at least 1 / (replicates + 1)."""
        pairs, least = zip(statistics, kinds, strict=True), 1 / (len(self.maxima) + 1)
        return np.array(
            [np.interp(-s, -self._descending[:, kind], self._levels, least, 1) for s, kind in pairs]
        )

    @cached_property
    def _descending(self) -> Floats:
        return -np.sort(-self.maxima, axis=0)

    @cached_property
    def _levels(self) -> Floats:
        """For each rank, the share of replicates that reach it in some kind."""
        count, searched = len(self.maxima), self.maxima[:, self.maxima.any(axis=0)]
        best = np.argsort(np.argsort(-searched, axis=0, kind="stable"), axis=0).min(axis=1, initial=count - 1)
        return np.bincount(best, minlength=count).cumsum() / (count + 1)
