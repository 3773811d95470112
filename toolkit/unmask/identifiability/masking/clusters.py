"""Neighbouring suspect times, tested one at a time and together."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.identifiability.information import (
    information_profile,
    local_gram,
    own_blocks,
    rank,
    ranks,
    restricted,
    solve,
    unique_shares,
)
from unmask.identifiability.power import critical_value
from unmask.problem.problem import Problem
from unmask.problem.skyline import inverse_forms
from unmask.problem.types import NO_OUTLIERS
from unmask.progress import checkpoint

LONGEST_RUN = 100
"""A longer run of suspects is examined in pieces of this length."""
LONGEST_BRIDGE = 8
"""The most times between the two ends of one patch."""

_CELLS_AT_A_TIME = 400_000


@dataclass(frozen=True, eq=False)
class Cluster:
    """The Gram matrix of some times, their scores, (times, width), and the types as which they are tested."""

    positions: Ints
    gram: Floats
    scores: Floats
    types: tuple[str, ...]

    @cached_property
    def blocks(self) -> Floats:
        return own_blocks(self.gram, self.scores.shape[1])

    @cached_property
    def dof(self) -> Ints:
        return ranks(self.blocks)

    @cached_property
    def joint_dof(self) -> int:
        return rank(self.gram)

    @cached_property
    def statistics(self) -> Floats:
        """Of each time tested alone."""
        return inverse_forms(self.blocks, self.scores)

    @cached_property
    def joint_statistic(self) -> float:
        return float(np.vdot(self.joint_sizes, self.scores))

    @cached_property
    def single_sizes(self) -> Floats:
        return np.array([solve(block, score) for block, score in zip(self.blocks, self.scores, strict=True)])

    @cached_property
    def joint_sizes(self) -> Floats:
        return solve(self.gram, self.scores.ravel()).reshape(self.scores.shape)

    @cached_property
    def spill(self) -> Floats:
        """Entry (i, j) is the noncentrality at time j if there is an outlier at time i alone."""
        count, width = self.scores.shape
        shown = np.einsum("ia,iajb->ijb", self.single_sizes, self.gram.reshape(count, width, count, width))
        blocks = np.tile(self.blocks, (count, 1, 1))
        return inverse_forms(blocks, shown.reshape(-1, width)).reshape(count, count)

    def noncentralities(self, sizes: str) -> tuple[Floats, Floats]:
        """Return each time's noncentrality if its outlier stood alone, and with the others beside it."""
        used = self.joint_sizes if sizes == "joint" else self.single_sizes
        within = inverse_forms(self.blocks, (self.gram @ used.ravel()).reshape(used.shape))
        return np.einsum("ai,aij,aj->a", used, self.blocks, used), within

    def swamps(self, alpha: float) -> Bools:
        """Entry (i, j) says whether time i swamps time j, by Definition 1."""
        return (self.spill > critical_value(self.dof, alpha)) & ~np.eye(len(self.positions), dtype=bool)

    def masked(self, alpha: float, sizes: str) -> Bools:
        """Say which times are masked, by Definition 2."""
        (alone, within), critical = self.noncentralities(sizes), critical_value(self.dof, alpha)
        return (alone > critical) & (within < critical)

    def needed(self, alpha: float) -> Ints:
        """Return the members that are left once those that add nothing significant are dropped in turn."""
        kept, part = np.arange(len(self.positions)), self
        while len(kept):
            shares = unique_shares(part.gram, part.joint_sizes) / critical_value(self.dof[kept], alpha)
            if shares.min() > 1:
                break
            kept = np.delete(kept, shares.argmin())
            part = self.part(kept)
        return kept

    def part(self, members: Ints) -> "Cluster":
        cells = np.arange(self.scores.size).reshape(self.scores.shape)[members].ravel()
        types = tuple(self.types[at] for at in members)
        return Cluster(self.positions[members], self.gram[np.ix_(cells, cells)], self.scores[members], types)


class Scan:
    """The test of one type of outlier at every time, with no other outlier allowed for.

    The times of the `own` candidates are tested as those instead, in the variables that they have `touched`.
    """

    def __init__(
        self, problem: Problem, type: str, own: Ints = NO_OUTLIERS, touched: Bools | bool = True
    ) -> None:
        self.problem, self.type, catalogue = problem, type, problem.catalogue
        usual = catalogue.candidate(np.arange(problem.n), type)
        self.candidates, self.touched = usual.copy(), np.ones((problem.n, problem.width), bool)
        self.candidates[catalogue.positions(own)], self.touched[catalogue.positions(own)] = own, touched
        self.is_mixed = not (np.array_equal(self.candidates, usual) and self.touched.all())
        self.blocks = information_profile(problem, problem.baseline, [catalogue.kind(type)])[:, 0]
        if len(others := np.flatnonzero(self.candidates != usual)):
            self.blocks[others] = problem.baseline.information(self.candidates[others])
        self.blocks *= self.touched[:, :, None] & self.touched[:, None]
        self.scores = problem.baseline.scores[self.candidates] * self.touched
        self.dof = ranks(self.blocks)
        self.statistics = inverse_forms(self.blocks, self.scores)

    def significant(self, alpha: float) -> Bools:
        return self.statistics > critical_value(np.arange(self.problem.width + 1), alpha)[self.dof]

    def sizes(self, positions: Ints) -> Floats:
        sizes = [solve(self.blocks[position], self.scores[position]) for position in positions]
        return np.reshape(sizes, (len(positions), self.problem.width))

    def cluster(self, positions: Ints) -> Cluster:
        gram = restricted(local_gram(self.problem, self.candidates[positions]), self.touched[positions])
        catalogue = self.problem.catalogue
        types = tuple(catalogue.names[kind] for kind in catalogue.kinds(self.candidates[positions]))
        return Cluster(positions, gram, self.scores[positions], types)

    def suspect_clusters(self, alpha: float) -> list[Cluster]:
        """Group the times that are significant, alone or only with their neighbours."""
        suspect = self.significant(alpha)
        suspect[self._masked_pairs(suspect, alpha)] = True
        if self.type == "AO":
            self._bridge_patches(suspect, alpha)
        return self.paired(_runs(np.flatnonzero(suspect)))

    def clusters_at(self, positions: Ints) -> list[Cluster]:
        """Group these times. One between two of them joins in, since it is swamped from both sides."""
        between = np.intersect1d(positions + 1, positions - 1)
        members = np.union1d(positions, between)
        return self.paired(_runs(members[self.dof[members] > 0]))

    def paired(self, runs: list[Ints]) -> list[Cluster]:
        """Give each lone time its more anomalous neighbour, since it takes two to mask or swamp."""
        testable, groups = np.flatnonzero(self.dof), {}
        for run in runs:
            if len(run) == 1:
                at = int(np.searchsorted(testable, run[0]))
                beside = np.setdiff1d(testable[max(at - 1, 0) : at + 2], run)
                run = np.sort(np.r_[run, beside[np.argsort(-self.statistics[beside], kind="stable")[:1]]])
            if len(run) > 1:
                groups[run.tobytes()] = run
        clusters = []
        for done, group in enumerate(groups.values()):
            checkpoint("Examining suspects", done / len(groups))
            clusters.append(self.cluster(group))
        return clusters

    def _masked_pairs(self, significant: Bools, alpha: float) -> Ints:
        """Return adjacent times that are significant only together, away from any that is so alone."""
        n, width, design = self.problem.n, self.problem.width, self.problem.design
        near = np.convolve(significant, np.ones(4))[2 : n + 1] > 0
        firsts = np.flatnonzero(~near & (self.dof[:-1] > 0) & (self.dof[1:] > 0))
        found = []
        for some in np.array_split(firsts, 1 + len(firsts) * 4 * width**2 // _CELLS_AT_A_TIME):
            # Blocks that ignore gaps and the start are too large, so this screen errs on the low side.
            pair = [self.problem.catalogue.candidate(some + step, self.type) for step in (0, 1)]
            grams = np.block([[design.blocks(row, column) for column in pair] for row in pair])
            joint = inverse_forms(grams, np.hstack([self.scores[some], self.scores[some + 1]]))
            for first in some[joint > critical_value(2 * width, alpha)]:
                if self.cluster(np.arange(first, first + 2)).masked(alpha, "joint").any():
                    found += [first, first + 1]
        return np.array(found, np.int64)

    def _bridge_patches(self, suspect: Bools, alpha: float) -> None:
        """Add the inside of a patch, of which only the ends may show."""
        for before, after in pairwise(_runs(np.flatnonzero(suspect))):
            inside = np.arange(before[-1] + 1, after[0])
            if 0 < len(inside) <= LONGEST_BRIDGE and self.dof[inside].all():
                whole = self.cluster(np.r_[before, inside, after])
                ends = whole.part(np.flatnonzero(~np.isin(whole.positions, inside)))
                critical = critical_value(whole.joint_dof - ends.joint_dof, alpha)
                suspect[inside] = whole.joint_statistic - ends.joint_statistic > critical


def _runs(positions: Ints) -> list[Ints]:
    runs = np.split(positions, np.flatnonzero(np.diff(positions) > 1) + 1)
    return [run[start : start + LONGEST_RUN] for run in runs for start in range(0, len(run), LONGEST_RUN)]
