"""A profile that repeats, such as a week of hours, in a long series and without its columns.

A filter turns a periodic column into another, but for what its start from rest leaves behind. That is one of
the start's own effects. So each whitened column is a row of a small table, by the phase of its time, plus a
combination of the few columns that are held whole.
"""

from functools import cached_property

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.problem.linear_design import LinearDesign
from unmask.problem.nuisance import Nuisance
from unmask.progress import checkpoint

_COLUMNS_AT_A_TIME = 16
_FOLDS_FOR_A_FILTER = 10  # a column's pass through the filters costs about as much as so many folds
_EXACT = 1e-9


class CycleNuisance(Nuisance):
    """The nuisance of one variable. Call `of` to make one."""

    @staticmethod
    def of(others: Nuisance, table: Floats, is_periodic: Bools) -> Nuisance:
        """Add columns that repeat the rows of `table`, at these places among the `others`' regression."""
        design = others.design
        assert isinstance(design, LinearDesign)
        rows = min(2 * (design.whitener.order + design.whitener.ma_order) + 1, design.n)
        steady, phases = design.whitener.whiten_periodic(table), np.arange(rows) % len(table)
        left = design.whiten(table[phases, None]) - design.weighted(steady[phases, None])
        start = np.pad(others.start[:rows, 0], [(0, max(rows - len(others.start), 0)), (0, 0)])
        fading = np.linalg.lstsq(start, left[:, 0], rcond=None)[0].astype(float)
        nuisance = CycleNuisance(others, steady, fading, is_periodic)
        if np.allclose(start @ fading, left[:, 0], 0, _EXACT * np.abs(steady).max()):
            return nuisance
        # The start lacks a direction, as where lags all but cancel.
        columns = nuisance.regression
        columns[:, :, is_periodic] = design.whiten(table[np.arange(design.n) % len(table), None])
        return Nuisance(design, others.start, others.precision[: others.n_start], columns)

    def __init__(self, others: Nuisance, steady: Floats, fading: Floats, is_periodic: Bools) -> None:
        design, split = others.design, others.n_start
        self._others, self._known_products = others, dict[int, Floats]()
        self._weights = np.ones(design.n) if design.weights is None else design.weights[:, 0]
        self._table = np.zeros((len(steady), len(is_periodic)))
        self._mixing = np.zeros((others.count, len(is_periodic)))
        self._table[:, is_periodic], self._mixing[:split, is_periodic] = steady, fading
        self._mixing[split:, ~is_periodic] = np.eye(others.n_regression)
        self._assemble(design, others.start, others.precision[:split], len(is_periodic))

    def _folded(self, columns: Floats) -> Floats:
        """Return the weighted sums of (rows, k) over each phase."""
        cycle, weighted = len(self._table), columns * self._weights[: len(columns), None]
        whole = len(columns) // cycle * cycle
        sums = weighted[:whole].reshape(whole // cycle, cycle, columns.shape[1]).sum(axis=0)
        sums[: len(columns) - whole] += weighted[whole:]
        return sums

    def _combined(self, coefficients: Floats) -> Floats:
        """Return the columns, (n, 1, k), that these coefficients of the start and the regression give."""
        others, split = self._others, self.n_start
        held, n = self._mixing @ coefficients[split:], self.design.n
        columns = np.tile(self._table @ coefficients[split:], (n // len(self._table) + 1, 1))[:n]
        columns *= self._weights[:, None]
        columns[: len(self.start)] += self.start[:, 0] @ (held[:split] + coefficients[:split])
        if others.n_regression:
            columns += others.regression[:, 0] @ held[split:]
        return columns[:, None]

    @cached_property
    def regression(self) -> Floats:  # type: ignore[override]
        return self._combined(np.eye(self.count)[:, self.n_start :])

    def deduct(self, whitened: Floats, coefficients: Floats) -> None:
        whitened -= self._combined(coefficients[:, None])[:, 0]

    def deduct_regression(self, whitened: Floats, coefficients: Floats) -> None:
        self.deduct(whitened, np.r_[np.zeros(self.n_start), coefficients])

    def _project_regression(self, whitened: Floats) -> Floats:
        return self._products(whitened)[0]

    def _products(self, columns: Floats) -> Floats:
        """Return those of whitened columns, (n, k), with the regression's."""
        whole = columns[: len(self.start)].T @ self.start[:, 0], columns.T @ self._others.regression[:, 0]
        return self._folded(columns).T @ self._table + np.hstack(whole) @ self._mixing

    def _regression_gram(self) -> tuple[Floats, Floats]:
        others = self._others
        across = self._table.T @ np.hstack(
            [self._folded(others.start[:, 0]), self._folded(others.regression[:, 0])]
        )
        with_others = across + self._mixing.T @ (others.gram - np.diag(others.precision))
        own = self._table.T @ (self._folded(self._weights[:, None]) * self._table)
        return with_others[:, : self.n_start], own + with_others @ self._mixing + (across @ self._mixing).T

    def _cross_regression(self, candidates: Ints) -> Floats:
        known = self._known_products
        new = [candidate for candidate in dict.fromkeys(candidates.tolist()) if candidate not in known]
        if len(known) + len(new) > _FOLDS_FOR_A_FILTER * self.n_regression:
            return self._regression_products[candidates]
        for first in range(0, len(new), _COLUMNS_AT_A_TIME):
            some = new[first : first + _COLUMNS_AT_A_TIME]
            rows = [self.design.synthesize(np.array([each]), np.ones((1, 1)))[:, 0] for each in some]
            known.update(zip(some, self._products(np.array(rows).T), strict=True))
        return np.reshape([known[each] for each in candidates.tolist()], (-1, 1, self.n_regression))

    def loadings(self, first: int, stop: int) -> Floats:
        """In one variable, only the length of a candidate's loadings counts, so one column holds it."""
        return self._lengths[first:stop, None, None]

    @cached_property
    def _lengths(self) -> Floats:
        squares = np.zeros(self.design.n * len(self.design.catalogue))
        for first in range(0, self.count, _COLUMNS_AT_A_TIME):
            checkpoint("Searching")
            products = self._by_candidate(
                self._combined(self._inverse_root[first : first + _COLUMNS_AT_A_TIME].T)
            )
            squares += np.einsum("cik,cik->c", products, products)
        return np.sqrt(squares)
