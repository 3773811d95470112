"""A problem laid out for compiled random search, in memory that is linear in the series' length."""

import numpy as np
from numpy.random import Generator

from unmask._typing import Floats, Ints
from unmask.engines.stochastic import scoring
from unmask.engines.stochastic.scoring import Factor, Ranking, Table
from unmask.errors import InputError
from unmask.problem import skyline
from unmask.problem.design import Design
from unmask.problem.penalty import Penalty
from unmask.problem.problem import Problem
from unmask.progress import checkpoint
from unmask.search.contract import Request

_MOST_NUMBERS = 50_000_000
_MOST_COLUMNS = 2_000
_BLOCKS_AT_A_TIME = 100_000
_RANDOM_OUTLIERS = 5  # the papers' cap, which here only sizes a random start


class Objective:
    """Scores patterns of up to `cap` outliers, and remembers the best distinct ones."""

    def __init__(self, problem: Problem, request: Request) -> None:
        self.table = _tabulate(problem, request.penalty)
        self.allowed = np.flatnonzero(problem.constraints.allowed)
        self.loci = np.flatnonzero(problem.constraints.allowed.any(axis=1))
        self.kinds = np.array(problem.constraints.searched_kinds, np.int64)
        wanted = min(len(self.loci), problem.n if request.max_outliers is None else request.max_outliers)
        self.cap = min(wanted, _MOST_COLUMNS // problem.width)
        self.cap_is_ours = self.cap < wanted
        self._most_drawn = self.cap if request.max_outliers else min(self.cap, _RANDOM_OUTLIERS)
        size = self.cap * problem.width
        self._factor = Factor(
            np.empty(size * (size + 1) // 2),
            np.empty(size),
            np.zeros(self.cap + 1),
            np.zeros(self.cap, np.int64),
            np.zeros(1, np.int64),
            np.zeros(len(self.table.costs), bool),
        )
        places = request.n_best
        self._ranking = Ranking(
            np.full(places, np.inf), np.zeros((places, self.cap), np.int64), np.full(places, -1)
        )
        self._ranking.values[0] = self._ranking.counts[0] = 0  # no search needs to find the empty pattern

    def score(self, patterns: Ints, counts: Ints) -> Floats:
        """Return the objective of each `patterns[i, :counts[i]]`."""
        return scoring.score_patterns(self.table, self._factor, self._ranking, patterns, counts)

    def draw(self, number: int, rng: Generator) -> tuple[Ints, Ints]:
        """Return random patterns in the even rows, and a random neighbour of each in the odd ones."""
        return scoring.draw_patterns(
            number, self._most_drawn, self.cap, self.allowed, self.table.positions, rng
        )

    def sample_changes(self, number: int, rng: Generator) -> Floats:
        """Return how far the objective moves between random patterns and their neighbours. None is ranked."""
        closed = self._ranking._replace(values=np.array([-np.inf]))
        values = scoring.score_patterns(self.table, self._factor, closed, *self.draw(number, rng))
        return np.abs(values[1::2] - values[::2])

    def walk(self, pattern: Ints, count: int, limits: Floats, rng: Generator) -> tuple[Floats, int]:
        return scoring.walk(
            self.table, self._factor, self._ranking, self.allowed, pattern, count, limits, rng
        )

    def best_patterns(self) -> tuple[Ints, ...]:
        places = zip(self._ranking.patterns, self._ranking.counts, strict=True)
        return tuple(pattern[:count].copy() for pattern, count in places if count >= 0)


def _tabulate(problem: Problem, penalty: Penalty) -> Table:
    design, baseline, width = problem.design, problem.baseline, problem.width
    candidates = np.arange(problem.n * len(problem.catalogue))
    positions, kinds = problem.catalogue.split(candidates)
    depths = np.array([_depth(design, kind) for kind in range(len(problem.catalogue))])
    if len(candidates) * width * ((depths + 1).sum() * width + baseline.system.size) > _MOST_NUMBERS:
        raise InputError(
            f"A random search of this series would need a table of over {8 * _MOST_NUMBERS // 10**6} MB. "
            "Use engine='auto' or 'local', or fewer types: TC, RS, SLS and gaps cost the most."
        )
    blocks, slots = _lagged_blocks(design, depths), np.cumsum(depths + 1) - depths - 1
    own = np.ascontiguousarray(blocks[candidates, slots[kinds]])
    explained = baseline.system.explained(candidates).reshape(-1, len(candidates), width)
    loadings = np.ascontiguousarray(explained.transpose(1, 2, 0))
    scores = np.ascontiguousarray(baseline.scores)

    ends = np.where(design.persistent[kinds], problem.n, positions + depths[kinds])
    touched = np.count_nonzero(explained, axis=2) > 0
    for loaded in touched:  # candidates that share a nuisance column interact through it
        ends[loaded] = np.maximum(ends[loaded], positions[loaded].max(initial=0) + 1)
    return Table(
        blocks,
        slots,
        depths,
        loadings,
        touched.sum(axis=0) > 0,
        scores,
        skyline.PIVOT_TOLERANCE * np.einsum("cii->ci", own),
        skyline.quadratic_forms(own, loadings, scores),
        penalty.ranked_costs()[kinds],
        positions,
        ends,
        problem.catalogue.kind("AO"),
        float(penalty.discount) * ("AO" in problem.catalogue.names),
    )


def _depth(design: Design, kind: int) -> int:
    """Return the gap from which a candidate's block with a later one no longer depends on the gap."""
    n, kinds = design.n, len(design.catalogue)
    if not design.persistent[kind]:
        return int(min(design.reach[kind], n))
    depth = 1
    while depth < n - 1:
        late = np.arange((depth + 1) * kinds, n * kinds)
        nearest = (late // kinds - depth) * kinds + kind
        near, farther, farthest = (
            design.blocks(late, early) for early in (nearest, nearest - kinds, np.full(len(late), kind))
        )
        tolerance = 1e-10 * np.abs(near).max(axis=0)
        if (np.abs(near - farther) <= tolerance).all() and (np.abs(near - farthest) <= tolerance).all():
            return depth
        depth *= 2
    return n


def _lagged_blocks(design: Design, depths: Ints) -> Floats:
    kinds, width = len(depths), design.width
    early_kinds = np.repeat(np.arange(kinds), depths + 1)
    gaps = np.concatenate([np.arange(depth + 1) for depth in depths])
    blocks = np.empty((design.n * kinds, len(gaps), width, width))
    step = max(_BLOCKS_AT_A_TIME // len(gaps), 1)
    for start in range(0, len(blocks), step):
        checkpoint("Preparing", start / len(blocks))
        late = np.arange(start, min(start + step, len(blocks)))
        early = np.maximum(late[:, None] // kinds - gaps, 0) * kinds + early_kinds
        blocks[late] = design.blocks(np.repeat(late, len(gaps)), early.ravel()).reshape(-1, *blocks.shape[1:])
    return blocks
