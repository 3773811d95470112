"""A result's outliers as the masking report examines them: patches time by time, and each shift by itself."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.identifiability.information import restricted
from unmask.identifiability.masking.clusters import LONGEST_BRIDGE, Cluster
from unmask.models.arima.effects import are_shifts
from unmask.models.base import Fit
from unmask.problem.problem import Problem
from unmask.results.outlier_table import listed_rows


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of a result, weakest first, with the variables in which each is `free`."""

    candidates: Ints
    sizes: Floats
    free: Bools

    @classmethod
    def of(cls, fit: Fit) -> "Rows":
        estimate, (members, candidates, signs) = fit.estimate, listed_rows(fit)
        order = np.argsort(estimate.statistics[members], kind="stable")
        free = fit.setup.constraints.free(estimate.outliers[members])
        return cls(candidates, estimate.sizes[members] * signs[:, None], free)[order]

    def __getitem__(self, which: Ints | Bools) -> "Rows":
        return Rows(self.candidates[which], self.sizes[which], self.free[which])


def with_patches(rows: Rows, fit: Fit) -> tuple[Rows, dict[int, tuple[int, int]]]:
    """Restate a shift that is soon more than half undone as a patch of AOs, and a shift of what is left.

    Also return, for each time of such a patch, the times of its two shifts.
    """
    catalogue, shift = fit.setup.catalogue, fit.setup.catalogue.kind("LS")
    positions, kinds = catalogue.split(rows.candidates)
    sizes, kept = rows.sizes.copy(), np.ones(len(kinds), bool)
    patches = []
    covered: dict[int, tuple[int, int]] = {}
    for first, second in pairwise(sorted(np.flatnonzero(kinds == shift), key=positions.__getitem__)):
        left = sizes[first] + sizes[second]
        whole, remaining = (
            fit.problem.design.blocks(*[rows.candidates[[first]]] * 2)[0] @ size @ size
            for size in (sizes[first], left)
        )
        if positions[second] - positions[first] <= LONGEST_BRIDGE and remaining < whole / 4:
            times = np.arange(positions[first], positions[second])
            patches.append(
                replace(rows[np.full(len(times), first)], candidates=catalogue.candidate(times, "AO"))
            )
            covered |= dict.fromkeys(times.tolist(), (int(times[0]), int(positions[second])))
            sizes[second], kept[first] = left, False
    parts = [*patches, replace(rows, sizes=sizes)[kept]]
    return Rows(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True))), covered


class Shifts:
    """The tests of lasting outliers. Each allows for the result's others, with the regression free."""

    def __init__(self, problem: Problem, rows: Rows, taken: Bools) -> None:
        self._problem, self._rows = problem, rows
        positions = problem.catalogue.positions(rows.candidates)
        self._all_at = {position: row for row, position in enumerate(positions.tolist())}
        self.rows_at = {int(positions[row]): int(row) for row in np.flatnonzero(taken)}

    def cluster(self, positions: Ints) -> Cluster | None:
        """Test these times as the outliers that the result has there, and the rest as its first shift there.

        A lone time is paired with the neighbour at which the shift fits best.
        """
        if not (own := [self.rows_at[at] for at in positions.tolist() if at in self.rows_at]):
            return None
        problem, rows, catalogue = self._problem, self._rows, self._problem.catalogue
        times = (
            np.unique((positions[0] + np.arange(-1, 2)).clip(0, problem.n - 1))
            if len(positions) < 2
            else positions
        )
        like = rows[np.array([self.rows_at.get(at, self._all_at.get(at, own[0])) for at in times.tolist()])]
        candidates = times * len(catalogue) + catalogue.kinds(like.candidates)
        others = np.setdiff1d(rows.candidates, candidates)
        gram = problem.gram(candidates, others)
        live = like.free & (np.einsum("cii->ci", problem.information(candidates, others)) > 0)
        scores = problem.estimate(others).scores[candidates] * live
        types = tuple(catalogue.names[kind] for kind in catalogue.kinds(candidates))
        cluster = Cluster(times, restricted(gram, live), scores, types)
        if len(positions) > 1:
            return cluster
        is_own = times == positions[0]
        best = np.lexsort((-cluster.statistics, ~is_own))[:2]
        return cluster.part(np.sort(best))


def lasting(rows: Rows, fit: Fit, tested: str) -> Bools:
    """Say which rows must be taken out of the series before every time is tested as this type."""
    return are_shifts(fit.setup, rows.candidates) & (
        fit.setup.catalogue.kinds(rows.candidates) != fit.setup.catalogue.kind(tested)
    )
