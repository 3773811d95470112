"""Blocks of the Gram matrix at every time, at a cost that is linear in the length, gaps or not.

What the estimated effects explain of a candidate has two orthogonal parts. Gaps and outliers that die out
explain something only nearby, so they are solved in windows. The few columns that span the series (the
start, the regression and the shifts) are made orthogonal to those, and take one filter pass each.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.problem.cells import CellSystem
from unmask.problem.estimate import Estimate
from unmask.problem.linear_design import LinearDesign
from unmask.problem.nuisance import Nuisance
from unmask.problem.problem import Problem
from unmask.problem.skyline import PIVOT_TOLERANCE, dense_factor, dense_layout, inverse_forms, substitute
from unmask.problem.system import System
from unmask.progress import checkpoint

_DIRECT_UP_TO = 500_000  # pairs of a candidate and an estimated effect
_CELLS_AT_A_TIME = 400_000
_MEMBERS_IN_A_WINDOW, _LONGEST_WINDOW = 16, 20_000
_FEW_GAPS = 200
_SETTLED = 1e-10


def information_profile(problem: Problem, estimate: Estimate, kinds: Sequence[int]) -> Floats:
    """Return `estimate.information` of these kinds at every time, (n, kinds, width, width): 0 in a gap."""
    n, every, width, system = problem.n, len(problem.catalogue), problem.width, estimate.system
    candidates = (np.arange(n)[:, None] * every + kinds).ravel()
    are_few = len(system.members) * len(candidates) <= _DIRECT_UP_TO
    if isinstance(system, CellSystem):
        blocks = problem.design.blocks(candidates, candidates).reshape(n, -1, width, width)
        floors = PIVOT_TOLERANCE * np.einsum("tkii->tki", blocks)
        for loadings in system.loadings(kinds):
            blocks -= loadings @ loadings.swapaxes(2, 3)
        _zero_below(floors, blocks)
    elif len(system.members) and (are_few or not isinstance(problem.design, LinearDesign)):
        blocks = estimate.information(candidates).reshape(n, -1, width, width)
    else:
        blocks = _in_linear_time(problem, system)
        blocks = blocks if list(kinds) == [*range(every)] else blocks.take(kinds, axis=1)
    if len(problem.gaps):
        blocks[problem.constraints.missing.all(axis=1)] = 0.0
    return blocks


def information_by_variable(problem: Problem, estimate: Estimate, kinds: Sequence[int]) -> Floats:
    """Return the diagonals of `information_profile`, which in a wide series are far less than it."""
    if not isinstance(system := estimate.system, CellSystem):
        return np.einsum("tkii->tki", information_profile(problem, estimate, kinds))
    design = system.nuisance.design
    own = np.concatenate([part.diagonal(0, problem.n)[:, kinds, 0] for part in design.parts], axis=2)
    own *= design.precision.diagonal()
    left = own - sum(np.einsum("tkir,tkir->tki", each, each) for each in system.loadings(kinds))
    return left * (left > PIVOT_TOLERANCE * own)


def _zero_below(floors: Floats, blocks: Floats) -> None:
    live = np.einsum("tkii->tki", blocks) > floors
    blocks *= live[..., None] & live[..., None, :]


def local_gram(problem: Problem, candidates: Ints) -> Floats:
    """Return G, with exact zeros for what the data say nothing about. Of many gaps, only near ones count."""
    design, kinds = problem.design, problem.catalogue.kinds(candidates)
    lengths = np.einsum("cii->ci", design.blocks(candidates, candidates)).ravel()
    holds_all = problem.nuisance.count > problem.nuisance.n_start or design.persistent[kinds].any()
    if len(problem.gaps) <= _FEW_GAPS or holds_all:
        gram = problem.gram(candidates)
    else:
        margin = 32 + 2 * int(design.reach[~design.persistent].max())
        before, gram = (problem.gram(candidates, gap_margin=near) for near in (margin, 4 * margin))
        while (np.abs(gram - before).diagonal() > _SETTLED * lengths).any():
            margin *= 4
            before, gram = gram, problem.gram(candidates, gap_margin=4 * margin)
    live = gram.diagonal() > PIVOT_TOLERANCE * lengths
    return gram if live.all() else np.where(live & live[:, None], gram, 0.0)


def restricted(gram: Floats, touched: Bools) -> Floats:
    """Return G with zeros for the variables in which an outlier is not tested."""
    return gram if touched.all() else gram * np.outer(touched, touched)


def rank(gram: Floats) -> int:
    return int(np.count_nonzero(dense_factor(gram)[1]))


def solve(gram: Floats, right: Floats) -> Floats:
    """Return G⁻¹ right, with zeros for redundant columns. The variables' units cost no digits."""
    factor, solution = dense_factor(gram)[0].reshape(-1), np.array(right, float, order="C")
    for backward in (False, True):
        substitute(factor, *dense_layout(len(gram)), solution.reshape(len(gram), -1), backward)
    return solution


def orthonormal_basis(gram: Floats) -> Floats:
    """Return B with B'GB = I: a column of sizes for each effect that the data can tell apart."""
    (factor, pivots), basis = dense_factor(gram), np.eye(len(gram))
    substitute(factor.reshape(-1), *dense_layout(len(gram)), basis, True)
    return basis[:, pivots > 0]


def own_blocks(gram: Floats, width: int) -> Floats:
    """Return the blocks on the diagonal: (outliers, width, width)."""
    count = len(gram) // width
    return np.einsum("aiaj->aij", gram.reshape(count, width, count, width))


def unique_shares(gram: Floats, sizes: Floats) -> Floats:
    """Return what ω'Gω loses without each outlier, once the others' sizes have made up what they can."""
    return inverse_forms(own_blocks(solve(gram, np.eye(len(gram))), sizes.shape[1]), sizes)


def ranks(blocks: Floats) -> Ints:
    """Return the rank of each semidefinite matrix in the last two axes."""
    width = blocks.shape[-1]
    flat = blocks.reshape(-1, width, width)
    counts, step = np.zeros(len(flat), np.int64), max(_CELLS_AT_A_TIME // width**2, 1)
    for start in range(0, len(flat), step):
        left = own = flat[start : start + step]
        for variable in range(width):
            live = left[:, 0, 0] > PIVOT_TOLERANCE * own[:, variable, variable]
            counts[start : start + step] += live
            column = left[:, 1:, :1] / np.where(live, left[:, 0, 0], np.inf)[:, None, None]
            left = left[:, 1:, 1:] - column * left[:, :1, 1:]
    return counts.reshape(blocks.shape[:-2])


def _in_linear_time(problem: Problem, system: System) -> Floats:
    n, kinds, width = problem.n, len(problem.catalogue), problem.width
    blocks, floors = np.empty((n, kinds, width, width)), np.empty((n, kinds, width))
    step = max(1, _CELLS_AT_A_TIME // (kinds * width * max(width, problem.nuisance.count)))
    for start in range(0, n, step):
        checkpoint("Profiling", start / n)
        stop = min(start + step, n)
        blocks[start:stop] = own = problem.design.diagonal(start, stop)
        floors[start:stop] = PIVOT_TOLERANCE * np.einsum("tkii->tki", own)
        if not len(system.members):
            loadings = problem.nuisance.loadings(start * kinds, stop * kinds)
            blocks[start:stop] -= (loadings @ loadings.swapaxes(1, 2)).reshape(own.shape)
    if len(system.members):
        lasting = problem.design.persistent[problem.catalogue.kinds(system.members)]
        lasting[: len(problem.gaps)] = False
        for column in _spanning_columns(problem, system, lasting):
            checkpoint("Profiling")
            loading = problem.design.correlate(column[:, :, None])
            blocks -= loading * loading.swapaxes(2, 3)
        if not lasting.all():
            _Windows(problem, system, ~lasting).subtract_from(blocks)
    _zero_below(floors, blocks)
    return blocks


def _spanning_columns(problem: Problem, system: System, lasting: Bools) -> Iterator[Floats]:
    """Yield an orthonormal basis of what the nuisance and the lasting members add to the other members."""
    cells = system.columns.size
    chosen = np.flatnonzero(np.r_[np.repeat(lasting, problem.width), np.ones(problem.nuisance.count, bool)])
    solutions = np.zeros((len(chosen), system.size))
    for solution, index in zip(solutions, chosen, strict=True):
        solution[index] = 1.0
        sizes, coefficients = system.solve(solution[:cells].reshape(-1, problem.width), solution[cells:])
        solution[:] = np.r_[sizes.ravel(), coefficients]
    for weights in orthonormal_basis(solutions[:, chosen]).T @ solutions:
        column = problem.design.synthesize(system.members, weights[:cells].reshape(-1, problem.width))
        problem.nuisance.deduct(column, -weights[cells:])
        yield column


class _Windows:
    """What the members that die out explain of each candidate, a stretch of time at a time."""

    def __init__(self, problem: Problem, system: System, fading: Bools) -> None:
        self.design, self.nothing = problem.design, Nuisance(problem.design)
        order = np.flatnonzero(fading)[np.argsort(system.members[fading], kind="stable")]
        self.members, self.free = system.members[order], system.pivots[system.columns[order]] > 0
        self.positions, kinds = problem.catalogue.split(self.members)
        self.reach = int(self.design.reach[~self.design.persistent].max())
        # At a break, no earlier member overlaps a later one.
        ends = np.maximum.accumulate(self.positions + self.design.reach[kinds])
        self.breaks = np.r_[0, np.flatnonzero(ends[:-1] <= self.positions[1:]) + 1, len(ends)]
        self.cycle = (problem.catalogue.period or 1) if "SLS" in problem.catalogue.names else 1
        self.ramps = np.array(problem.catalogue.names)[self.design.persistent] == "RS"

    def subtract_from(self, blocks: Floats) -> None:
        n, lasting = len(blocks), self.design.persistent
        explained = np.zeros_like(blocks[:, lasting])
        cuts = np.unique(np.r_[0:n:_LONGEST_WINDOW, self.positions[::_MEMBERS_IN_A_WINDOW], n])
        for start, stop in zip(cuts[-2::-1], cuts[:0:-1], strict=True):
            checkpoint("Profiling", 1 - stop / n)
            # A shift also meets every later member. What those explain is a quadratic in its time, season
            # by season (a constant, but for ramps), so three times that are done already determine it.
            room = min(stop - start, (n - stop) // 3) if self.ramps.any() else 0
            stride = self.cycle * max(room // (3 * self.cycle), 1)
            anchored = lasting.any() and stop + 2 * stride + self.cycle <= n
            anchors = (stop + stride * np.arange(3)[:, None] + np.arange(self.cycle)).ravel()
            times = np.r_[start:stop, anchors] if anchored else np.arange(start, stop)
            local = self._explained(times, times[-1] if anchored or not lasting.any() else n)
            near = local[: stop - start]
            if anchored:
                far = (explained[anchors] - local[stop - start :, lasting]).reshape(3, self.cycle, -1)
                seasons, phases = np.divmod(np.arange(start - stop, 0), self.cycle)
                near[:, lasting] += self._extrapolated(far, seasons * self.cycle / stride, phases)
            explained[start:stop] = near[:, lasting]
            blocks[start:stop] -= near

    def _extrapolated(self, far: Floats, steps: Floats, phases: Ints) -> Floats:
        shape = (len(steps), -1, self.design.width, self.design.width)
        values = far[0, phases].reshape(shape)
        if self.ramps.any():
            slope, bend = (np.diff(far, order, axis=0)[0, phases] for order in (1, 2))
            growth = steps[:, None] * (slope + (steps[:, None] - 1) / 2 * bend)
            values[:, self.ramps] += growth.reshape(shape)[:, self.ramps]
        return values

    def _explained(self, times: Ints, last: int) -> Floats:
        """Take in members on both sides until a break, or until more of them change nothing."""
        low, high = np.searchsorted(self.positions, [times[0] - self.reach, last + self.reach + self.cycle])
        first = self.breaks[np.searchsorted(self.breaks, low, side="right") - 1]
        final = self.breaks[np.searchsorted(self.breaks, high)]
        extra, before = _MEMBERS_IN_A_WINDOW, None
        while True:
            used = slice(max(low - extra, first), min(high + extra, final))
            explained = self._explained_by(used, times)
            fading = explained[:, ~self.design.persistent]
            whole = (used.start, used.stop) == (first, final)
            if whole or (before is not None and np.allclose(fading, before, _SETTLED, 1e-13 * before.max())):
                return explained
            extra, before = 3 * extra, fading

    def _explained_by(self, used: slice, times: Ints) -> Floats:
        kinds, width, members = len(self.design.catalogue), self.design.width, self.members[used]
        if not len(members):
            return np.zeros((len(times), kinds, width, width))
        system = System(self.nothing, members, self.free[used], np.zeros(len(members), bool))
        candidates = (times[:, None] * kinds + np.arange(kinds)).ravel()
        pieces = np.array_split(candidates, 1 + len(candidates) * system.size * width // _CELLS_AT_A_TIME)
        roots = (system.explained(piece).reshape(system.size, len(piece), width) for piece in pieces)
        squares = np.concatenate([np.einsum("mci,mcj->cij", root, root) for root in roots])
        return squares.reshape(len(times), kinds, width, width)
