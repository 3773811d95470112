"""The normal equations of many variables, with a column only for each variable that an effect touches.

Such a column is a *cell*. Each variable has its own filter, so the product of two cells is that of their own
whitened columns, times one entry of the innovations' precision. No column is ever mixed across the variables.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtri

from unmask._compile import WIDE
from unmask._typing import Bools, Floats, Ints
from unmask.problem import skyline
from unmask.problem.nuisance import Nuisance
from unmask.problem.separate_design import SeparateDesign
from unmask.problem.system import System
from unmask.progress import checkpoint

_LOADINGS_AT_A_TIME = 2_000_000
# The columns are held whole, and the Gram matrix is dense.
_MOST_ROWS, _MOST_VALUES, _MOST_GAPS = 30_000, 1_000_000, 3000
_ROWS_A_PAIR = 1000  # a matrix product over so many rows costs about what a lone block does


def takes_cells(values: Floats) -> bool:
    is_small = len(values) <= _MOST_ROWS and values.size <= _MOST_VALUES
    return values.shape[1] >= WIDE and is_small and np.isnan(values).sum() <= _MOST_GAPS


def _inverse_factor(gram: Floats, lengths: Floats) -> tuple[Floats, Floats]:
    """Return the inverse of the Cholesky factor, and the pivots. A redundant column has zeros in both."""
    if not len(gram):
        return gram, np.empty(0)
    factor = None
    with suppress(np.linalg.LinAlgError):
        factor = cholesky(gram, lower=True, check_finite=False)
    if factor is None or (factor.diagonal() ** 2 <= skyline.PIVOT_TOLERANCE * lengths).any():
        factor = np.ascontiguousarray(np.tril(gram))
        skyline.factorize(factor.reshape(-1), *skyline.dense_layout(len(gram)), lengths)
    pivots = factor.diagonal().copy()
    np.fill_diagonal(factor, np.where(pivots > 0, pivots, 1.0))
    inverse = dtrtri(factor, lower=1, overwrite_c=1)[0]
    inverse[pivots == 0] = 0.0
    return inverse, pivots


class CellNuisance(Nuisance):
    """The nuisance of each of the `parts`: all their starts, and then all their regressions.

    If they have the same regressors, those may be ordered `by_regressor`, as a plain `Nuisance` has them.
    """

    design: SeparateDesign

    def __init__(self, design: SeparateDesign, parts: Sequence[Nuisance], by_regressor: bool = False) -> None:
        self.design, self.parts, self._by_regressor, self._is_small = design, parts, by_regressor, False
        starts = [np.pad(part.start[:, 0], [(0, design.n - len(part.start)), (0, 0)]) for part in parts]
        own = [*starts, *(part.regression[:, 0] for part in parts)]
        self._columns = np.hstack(own)
        self._owners = np.repeat(np.tile(np.arange(len(parts)), 2), [each.shape[1] for each in own])
        self.count, self.n_start = len(self._owners), sum(part.n_start for part in parts)
        self.n_regression = self.count - self.n_start
        if by_regressor:
            order = np.arange(self.n_start, self.count).reshape(len(parts), -1).T.ravel()
            self._columns[:, self.n_start :] = self._columns[:, order]
            self._owners[self.n_start :] = self._owners[order]
        self.precision = np.concatenate(
            [*(part.precision[: part.n_start] for part in parts), np.zeros(self.n_regression)]
        )

    def system(self, members: Ints, free: Bools, last: Bools) -> System:
        return CellSystem(self, members, free)

    def without_regression(self) -> "CellNuisance":
        return CellNuisance(self.design, [part.without_regression() for part in self.parts])

    def with_regression_of(self, longer: Nuisance) -> "CellNuisance":
        if not isinstance(longer, CellNuisance):
            return super().with_regression_of(longer)  # type: ignore[return-value]
        pairs = zip(self.parts, longer.parts, strict=True)
        parts = [part.with_regression_of(other) for part, other in pairs]
        return CellNuisance(self.design, parts, longer._by_regressor)

    @property
    def gram(self) -> Floats:  # type: ignore[override]
        gram = self._products(self._columns.T, self._owners)
        gram[np.diag_indices(self.count)] += self.precision
        return gram

    @property
    def start(self) -> Floats:  # type: ignore[override]
        return self._mixed(slice(self.n_start))[: max(len(part.start) for part in self.parts)]

    @property
    def regression(self) -> Floats:  # type: ignore[override]
        return self._mixed(slice(self.n_start, None))

    def _mixed(self, run: slice) -> Floats:
        return self._columns[:, None, run] * self.design.mixing[:, self._owners[run]]

    def project(self, whitened: Floats) -> Floats:
        return np.einsum("nk,nk->k", self._columns, (whitened @ self.design.mixing)[:, self._owners])

    def deduct(self, whitened: Floats, coefficients: Floats) -> None:
        whitened -= (self._columns * coefficients) @ self.design.mixing.T[self._owners]

    def deduct_regression(self, whitened: Floats, coefficients: Floats) -> None:
        self.deduct(whitened, np.concatenate([np.zeros(self.n_start), coefficients]))

    def _products(self, columns: Floats, variables: Ints) -> Floats:
        products = columns @ self._columns
        products *= self.design.precision[np.ix_(variables, self._owners)]
        return products

    def cross(self, candidates: Ints) -> Floats:
        cells = self.design.cells(candidates, np.ones((len(candidates), self.design.width), bool))
        return self._products(*cells).reshape(len(candidates), self.design.width, self.count)

    def cell_loadings(self, columns: Floats, variables: Ints) -> Floats:
        return self._products(columns, variables) @ self._inverse_root.T

    def loadings(self, first: int, stop: int) -> Floats:
        return self.loadings_at(np.arange(first, stop))

    @cached_property
    def _factor(self) -> tuple[Floats, Floats]:
        gram = self.gram
        return _inverse_factor(gram, gram.diagonal().copy())

    @property
    def _inverse_root(self) -> Floats:
        return self._factor[0]


class CellSystem(System):
    """The nuisance, whose factor all systems share, then the members' cells, then one void column.

    The void stands for every variable in which a member is not free.
    """

    nuisance: CellNuisance

    def __init__(self, nuisance: CellNuisance, members: Ints, free: Bools) -> None:
        self.nuisance, self.members, self._free = nuisance, members, free
        self._cells = nuisance.design.cells(members, free)
        self.size, self.nuisance_columns = nuisance.count + len(self._cells[1]) + 1, slice(0, nuisance.count)
        self.columns = np.full(free.shape, self.size - 1)
        self.columns[free] = np.arange(nuisance.count, self.size - 1)
        gram, self._loadings = self._products(*self._cells), nuisance.cell_loadings(*self._cells)
        self._root, pivots = _inverse_factor(gram - self._loadings @ self._loadings.T, gram.diagonal().copy())
        self.pivots = np.concatenate([nuisance._factor[1], pivots, [0.0]])

    def _products(self, columns: Floats, variables: Ints) -> Floats:
        own, owners = self._cells
        return (own @ columns.T) * self.nuisance.design.precision[np.ix_(owners, variables)]

    @property
    def work(self) -> int:
        design = self.nuisance.design
        return max(super().work, self.size * design.width * design.n // _ROWS_A_PAIR)

    def solve(self, member_scores: Floats, nuisance_scores: Floats) -> tuple[Floats, Floats]:
        shared, sizes = self.nuisance._inverse_root @ nuisance_scores, np.zeros(self._free.shape)
        own = sizes[self._free] = (
            self._root @ (member_scores[self._free] - self._loadings @ shared) @ self._root
        )
        return sizes, (shared - own @ self._loadings) @ self.nuisance._inverse_root

    def explained(self, candidates: Ints) -> Floats:
        return self._explained(candidates, np.ones(self.nuisance.design.width, bool))

    def _explained(self, candidates: Ints, variables: Bools) -> Floats:
        cells = self.nuisance.design.cells(candidates, np.tile(variables, (len(candidates), 1)))
        shared = self.nuisance.cell_loadings(*cells).T
        own = self._root @ (self._products(*cells) - self._loadings @ shared)
        return np.vstack([shared, own, np.zeros((1, own.shape[1]))])

    def loadings(self, kinds: Sequence[int]) -> Iterator[Floats]:
        """Yield `explained` of these kinds at every time, a few rows at a time: (n, kinds, width, rows).

        Each row is one pass of the filters, where each candidate would take a product with the whole factor.
        """
        nuisance, design = self.nuisance, self.nuisance.design
        shared, (cells, variables) = nuisance._inverse_root, self._cells
        columns, owners = np.vstack([nuisance._columns.T, cells]), np.r_[nuisance._owners, variables]
        by_owner = [np.flatnonzero(owners == variable) for variable in range(design.width)]
        step = max(_LOADINGS_AT_A_TIME // (design.n * len(design.catalogue) * design.width), 1)
        beside = -self._root @ self._loadings @ shared
        for rows in (np.pad(shared, [(0, 0), (0, len(cells))]), np.hstack([beside, self._root])):
            for start in range(0, len(rows), step):
                checkpoint("Profiling", start / len(rows))
                unmixed = [columns[own].T @ rows[start : start + step, own].T for own in by_owner]
                yield design.correlate(design.mixing @ np.stack(unmixed, axis=1)).take(kinds, axis=1)

    def gram_in(self, variables: Bools, candidates: Ints) -> Floats:
        design, explained = self.nuisance.design, self._explained(candidates, variables)
        columns, owners = design.cells(candidates, np.tile(variables, (len(candidates), 1)))
        return columns @ columns.T * design.precision[np.ix_(owners, owners)] - explained.T @ explained

    def gram_with_first(self, candidates: Ints, variables: Bools) -> tuple[Floats, Floats]:
        design, count, chosen = self.nuisance.design, len(candidates), np.flatnonzero(variables)
        own = design.cells(candidates, np.tile(variables, (count, 1)))[0].reshape(count, len(chosen), -1)
        explained = self._explained(candidates, variables).T.reshape(count, len(chosen), -1)
        precision = design.precision[np.ix_(chosen, chosen)]
        raw = precision * (own @ own.swapaxes(1, 2))
        net = raw - explained @ explained.swapaxes(1, 2)
        live = np.einsum("cii->ci", net) > skyline.PIVOT_TOLERANCE * np.einsum("cii->ci", raw)
        information, shared = np.zeros((2, count, design.width, design.width))
        information[:, chosen[:, None], chosen] = net * (live[:, :, None] & live[:, None])
        shared[:, chosen[:, None], chosen] = precision * (own @ own[0].T) - explained @ explained[0].T
        return information, shared

    def covariance(self, rows: Ints, columns: Ints) -> Floats:
        rows, columns = np.broadcast_arrays(rows, columns)
        used = np.union1d(rows, columns)
        count, inverse = self.nuisance.count, self.nuisance._inverse_root
        shared, own = used[used < count], used[(used >= count) & (used < self.size - 1)] - count
        lower = np.hstack([-self._root @ (self._loadings @ inverse[:, shared]), self._root[:, own]])
        entries = np.zeros((len(used) + 1, len(used) + 1))
        entries[: lower.shape[1], : lower.shape[1]] = lower.T @ lower
        entries[: len(shared), : len(shared)] += inverse[:, shared].T @ inverse[:, shared]
        return entries[used.searchsorted(rows), used.searchsorted(columns)]
