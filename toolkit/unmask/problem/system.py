"""The normal equations of a set of effects, solved in time linear in their number."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from unmask._compile import WIDE, lean_kernel
from unmask._typing import Bools, Floats, Ints
from unmask.problem import skyline

if TYPE_CHECKING:
    from unmask.problem.nuisance import Nuisance

_BLOCK_BUDGET = 400_000
_MOST_DENSE = 1_500
_ROWS_A_FILTER_STEP, _MOST_PRODUCTS, _SHORT = 100, 20_000_000, 1_000


def _lay_out(order: Ints, starts: Ints, ends: Ints, banded: int, width: int, shared: int) -> tuple:
    """Return each member's columns, the skyline's `first` and `base`, and the pairs of members in it."""
    count, size, band = len(order), len(order) * width + shared, order[:banded]
    if not count:
        ranks = np.arange(size + 1)
        return np.empty((0, width), np.int64), np.zeros(size, np.int64), ranks.cumsum(), (order, order)
    ranks, earliest = np.arange(count), np.zeros(count, np.int64)
    reaching = np.maximum.accumulate(ends[band]).searchsorted(starts[band], "right")
    earliest[:banded] = np.minimum(reaching, ranks[:banded])
    columns, ranked = np.empty((count, width), np.int64), np.arange(count * width).reshape(count, width)
    ranked[banded:] += shared
    first, base = np.zeros(size, np.int64), np.zeros(size + 1, np.int64)
    columns[order], first[ranked] = ranked, earliest[:, None] * width
    (np.arange(1, size + 1) - first).cumsum(out=base[1:])  # the last is the number of entries
    base[:-1] -= first
    n_partners = ranks + 1 - earliest
    partners = (ranks + 1 - n_partners.cumsum()).repeat(n_partners)
    partners += np.arange(len(partners))
    return columns, first, base, (order.repeat(n_partners), order[partners])


@lean_kernel
def _fill(
    base: Ints, columns: Ints, free: Bools, pairs: tuple[Ints, Ints], blocks: Floats, cross: Floats,
    gram: Floats, offset: int, values: Floats, lengths: Floats,
) -> None:  # fmt: skip
    """Enter the skyline's values, and its columns' squared lengths. The nuisance starts at `offset`."""
    count, width, shared = cross.shape
    for pair in range(len(blocks)):
        for i in range(width):
            for j in range(width):
                row, column = columns[pairs[0][pair], i], columns[pairs[1][pair], j]
                if column <= row:
                    values[base[row] + column] = blocks[pair, i, j]
    for k in range(shared):
        for other in range(k + 1):
            values[base[offset + k] + offset + other] = gram[k, other]
        lengths[offset + k] = gram[k, k]
    for member in range(count):
        for i in range(width):
            row = columns[member, i]
            lengths[row] = values[base[row] + row] if free[member, i] else np.inf
            for k in range(shared):
                values[base[max(row, offset + k)] + min(row, offset + k)] = cross[member, i, k]


class System:
    """The factored Gram matrix of some candidates, its members, and the nuisance.

    Members that die out form a band, in order of time. The nuisance and the `last` members follow as
    full rows. A redundant column is dropped in favour of those before it.

    Parameters
    ----------
    free : array (members, width) of bool
        The variables in which each member may act. A gap is an AO in the missing variables alone.
    """

    def __init__(self, nuisance: "Nuisance", members: Ints, free: Bools, last: Bools) -> None:
        self.nuisance, self.members, self._rows_multiplied = nuisance, members, 0
        design, width = nuisance.design, nuisance.design.width
        positions, kinds = design.catalogue.split(members)
        banded = len(members) - int(np.count_nonzero(last))
        order, ends = np.lexsort((positions, last)), positions + design.reach[kinds]
        self.columns, self._first, base, pairs = _lay_out(
            order, positions, ends, banded, width, nuisance.count
        )
        self._base, self._banded, self.size = base[:-1], banded * width, len(self._first)
        self.nuisance_columns = slice(self._banded, self._banded + nuisance.count)

        blocks, cross = np.empty((0, width, width)), np.empty((0, width, nuisance.count))
        if len(members):
            blocks = np.ascontiguousarray(design.blocks(members[pairs[0]], members[pairs[1]]))
            cross = nuisance.cross(members)
        self._values, lengths = np.zeros(base[-1]), np.empty(self.size)
        _fill(
            base, self.columns, free, pairs, blocks, cross, nuisance.gram, self._banded, self._values, lengths
        )
        self.pivots = skyline.factorize(self._values, self._base, self._first, lengths, self._banded)

    @property
    def work(self) -> int:
        """What one candidate's `information` costs, in pairs of a candidate and an effect."""
        width = self.nuisance.design.width
        return self.size * max(width, width**3 // 16)

    def _entries(self, rows: Ints, columns: Ints) -> Ints:
        return self._base[np.maximum(rows, columns)] + np.minimum(rows, columns)

    def solve(self, member_scores: Floats, nuisance_scores: Floats) -> tuple[Floats, Floats]:
        """Return the members' sizes and the nuisance's coefficients."""
        right = np.empty((self.size, 1))
        right[self.columns, 0] = member_scores
        right[self.nuisance_columns, 0] = nuisance_scores
        for backward in (False, True):
            skyline.substitute(self._values, self._base, self._first, right, backward)
        return right[self.columns, 0], right[self.nuisance_columns, 0]

    def explained(self, candidates: Ints) -> Floats:
        """Return V, (size, candidates * width), where V'V is the part of X'X that the system explains."""
        design, count = self.nuisance.design, len(candidates)
        cross = np.empty((self.size, count, design.width))
        cross[self.nuisance_columns] = self.nuisance.cross(candidates).transpose(2, 0, 1)
        if len(self.members):
            cross[self.columns] = self._with_members(candidates)
        explained = cross.reshape(self.size, count * design.width)
        if design.width >= WIDE and 0 < self.size <= _MOST_DENSE:
            return self._inverse_root @ explained
        skyline.substitute(self._values, self._base, self._first, explained, False)
        return explained

    def _with_members(self, candidates: Ints) -> Floats:
        """Return the members' blocks with these candidates: (members, width, candidates, width).

        A block costs as many rows as the responses last. Once the blocks have cost as much as filtering each
        member's whole column, that is done instead, which gives its blocks with every candidate.
        """
        design, count = self.nuisance.design, len(candidates)
        every = design.n * len(design.catalogue)
        self._rows_multiplied += count * int(design.reach[~design.persistent].max(initial=0))
        is_dear = self._rows_multiplied > _ROWS_A_FILTER_STEP * every and design.n > _SHORT
        if is_dear and len(self.members) * design.width**2 * every <= _MOST_PRODUCTS:
            return self._all_products[candidates].transpose(2, 3, 0, 1)
        blocks = design.blocks(np.repeat(self.members, count), np.tile(candidates, len(self.members)))
        return blocks.reshape(len(self.members), count, design.width, design.width).swapaxes(1, 2)

    @cached_property
    def _all_products(self) -> Floats:
        design, units = self.nuisance.design, np.eye(self.nuisance.design.width)[:, None]
        columns = [design.synthesize(member[None], unit) for member in self.members for unit in units]
        products = design.correlate(np.stack(columns, axis=2))
        return products.reshape(-1, design.width, len(self.members), design.width)

    @cached_property
    def _inverse_root(self) -> Floats:
        """Worth forming for many columns at a time, which a matrix product does several times sooner."""
        inverse = np.eye(self.size)
        skyline.substitute(self._values, self._base, self._first, inverse, False)
        return inverse

    def gram(self, candidates: Ints) -> Floats:
        """Return what the system leaves of X'X, with a row for each variable of each candidate."""
        design, explained = self.nuisance.design, self.explained(candidates)
        gram = explained.T @ explained
        if (whitened := design.columns(candidates)) is not None:
            return np.subtract(whitened @ whitened.T, gram, out=gram)
        rows, columns = _lower_triangle(len(candidates))
        blocks = design.blocks(candidates[rows], candidates[columns])
        _subtract_from_blocks(gram, np.ascontiguousarray(blocks))
        return gram

    def gram_in(self, variables: Bools, candidates: Ints) -> Floats:
        cells = np.tile(variables, len(candidates))
        return self.gram(candidates)[np.ix_(cells, cells)]

    def information(self, candidates: Ints, explained: Floats | None = None) -> Floats:
        """Return what the system leaves of each candidate's own block, with zeros where that is nothing."""
        width = self.nuisance.design.width
        blocks = self.nuisance.design.blocks(candidates, candidates)
        floor = skyline.PIVOT_TOLERANCE * np.einsum("cii->ci", blocks)
        step = max(1, _BLOCK_BUDGET // (max(self.size, 1) * width))
        for start in range(0, len(candidates), step):
            run = slice(start, start + step)
            part = self.explained(candidates[run]) if explained is None else explained[:, run]
            part = part.reshape(self.size, len(candidates[run]), width)
            blocks[run] -= part.transpose(1, 2, 0) @ part.transpose(1, 0, 2)
        live = np.einsum("cii->ci", blocks) > floor
        return blocks * (live[:, :, None] & live[:, None, :])

    def gram_with_first(self, candidates: Ints, variables: Bools) -> tuple[Floats, Floats]:
        """Return `information` in these variables, and what is left of each one's block with the first."""
        design, count = self.nuisance.design, len(candidates)
        explained = self.explained(candidates).reshape(self.size, count, design.width)
        blocks = design.blocks(candidates, np.full(count, candidates[0]))
        blocks -= explained.transpose(1, 2, 0) @ explained[:, 0]
        return self.information(candidates, explained) * (variables & variables[:, None]), blocks

    def covariance(self, rows: Ints, columns: Ints) -> Floats:
        """Return entries of the inverse.

        All those in the skyline cost as much as a solve for each full row, so a few are solved for alone.
        """
        used = np.union1d(rows, columns)
        are_stored = (np.minimum(rows, columns) >= self._first[np.maximum(rows, columns)]).all()
        if are_stored and (self.size <= _SHORT or len(used) > self.size - self._banded):
            return self._inverse[self._entries(rows, columns)]
        roots = np.zeros((self.size, len(used)))
        roots[used, np.arange(len(used))] = 1.0
        skyline.substitute(self._values, self._base, self._first, roots, False)
        return (roots.T @ roots)[used.searchsorted(rows), used.searchsorted(columns)]

    @cached_property
    def _inverse(self) -> Floats:
        return skyline.selected_inverse(self._values, self._base, self._first, self._banded)


_SMALL_TRIANGLE = np.tril_indices(256)


def _lower_triangle(count: int) -> tuple[Ints, ...]:
    pairs = count * (count + 1) // 2
    return tuple(index[:pairs] for index in (_SMALL_TRIANGLE if count <= 256 else np.tril_indices(count)))


@lean_kernel
def _subtract_from_blocks(matrix: Floats, blocks: Floats) -> None:
    """Replace a symmetric matrix by the one whose lower blocks are given, row by row, less itself."""
    width, pair = blocks.shape[1], 0
    for row in range(0, len(matrix), width):
        for column in range(0, row + 1, width):
            for i in range(width):
                for j in range(width if column < row else i + 1):
                    value = blocks[pair, i, j] - matrix[row + i, column + j]
                    matrix[row + i, column + j] = matrix[column + j, row + i] = value
            pair += 1
