"""Effects that are estimated along with the outliers: the unseen past, and regression terms."""

from functools import cached_property

import numpy as np

from unmask._compile import LONG
from unmask._typing import Bools, Floats, Ints
from unmask.problem import skyline
from unmask.problem.design import Design
from unmask.problem.system import System

_ONE_TABLE_UP_TO = 30_000


class Nuisance:
    """Whitened columns, the start's first.

    Parameters
    ----------
    start : array (rows, width, k)
        How the time before the series shows in the first rows. It is integrated out.
    start_precision : array (k,)
        1 for a coefficient that is standard normal, 0 for one that is diffuse.
    regression : array (n, width, k)
        Columns with free coefficients.
    """

    def __init__(
        self,
        design: Design,
        start: Floats | None = None,
        start_precision: Floats | None = None,
        regression: Floats | None = None,
    ) -> None:
        self.regression = np.empty((design.n, design.width, 0)) if regression is None else regression
        self._assemble(design, start, start_precision, self.regression.shape[2])

    def _assemble(
        self, design: Design, start: Floats | None, precision: Floats | None, n_regression: int
    ) -> None:
        self.design = design
        self.start = np.empty((0, design.width, 0)) if start is None else start
        self.n_start = split = self.start.shape[2]
        self.n_regression, self.count = n_regression, split + n_regression
        self._is_small = design.n * design.width * self.count <= _ONE_TABLE_UP_TO and design.n <= LONG
        self.precision = np.zeros(self.count)
        if precision is not None:
            self.precision[:split] = precision
        self.gram = np.diag(self.precision)
        self.gram[:split, :split] += _flat(self.start).T @ _flat(self.start)
        if n_regression:
            self.gram[split:, :split], self.gram[split:, split:] = self._regression_gram()
            self.gram[:split, split:] = self.gram[split:, :split].T

    def without_regression(self) -> "Nuisance":
        return Nuisance(self.design, self.start, self.precision[: self.n_start])

    def with_regression_of(self, longer: "Nuisance") -> "Nuisance":
        """Return this start beside the first rows of a longer series' regression."""
        return Nuisance(
            self.design, self.start, self.precision[: self.n_start], longer.regression[: self.design.n]
        )

    def system(self, members: Ints, free: Bools, last: Bools) -> System:
        return System(self, members, free, last)

    def project(self, whitened: Floats) -> Floats:
        """Return N' whitened."""
        head = whitened[: len(self.start)].reshape(-1)
        return np.concatenate([head @ _flat(self.start), self._project_regression(whitened)])

    def deduct(self, whitened: Floats, coefficients: Floats) -> None:
        """Take N coefficients from `whitened`, in place."""
        whitened[: len(self.start)] -= self.start @ coefficients[: self.n_start]
        self.deduct_regression(whitened, coefficients[self.n_start :])

    def deduct_regression(self, whitened: Floats, coefficients: Floats) -> None:
        if len(coefficients):
            whitened -= (_flat(self.regression) @ coefficients).reshape(whitened.shape)

    def _project_regression(self, whitened: Floats) -> Floats:
        return whitened.reshape(-1) @ _flat(self.regression)

    def _regression_gram(self) -> tuple[Floats, Floats]:
        """Return the regression columns' products with the start's, and with each other."""
        columns = _flat(self.regression)
        return self._with_start(self.regression), columns.T @ columns

    def _with_start(self, columns: Floats) -> Floats:
        return _flat(columns[: len(self.start)]).T @ _flat(self.start)

    def _cross_regression(self, candidates: Ints) -> Floats:
        return self._regression_products[candidates]

    def cross(self, candidates: Ints) -> Floats:
        """Return X' N, of shape (candidates, width, count)."""
        if self._is_small:
            return self._all_products.take(candidates, axis=0)
        start = self._start_products
        cross = np.zeros((len(candidates), self.design.width, self.count))
        early = candidates < len(start)
        cross[early, :, : self.n_start] = start[candidates[early]]
        cross[:, :, self.n_start :] = self._cross_regression(candidates)
        return cross

    def loadings_at(self, candidates: Ints) -> Floats:
        """Return U, where UU' is the part of X'X that the nuisance explains."""
        cross = self.cross(candidates)
        return (_flat(cross) @ self._inverse_root.T).reshape(cross.shape)

    def loadings(self, first: int, stop: int) -> Floats:
        """Return U for a run of candidates, without the start's columns once they are zero."""
        if self._is_small:
            return self._all_loadings[first:stop]
        if first < len(self._start_products):
            return self.loadings_at(np.arange(first, stop))
        cross, weights = (
            self._cross_regression(np.arange(first, stop)),
            self._inverse_root[self.n_start :, self.n_start :],
        )
        return (_flat(cross) @ weights.T).reshape(cross.shape)

    def solve(self, scores: Floats) -> Floats:
        """Return the coefficients for each column of scores, were nothing else estimated."""
        return self._inverse_root.T @ (self._inverse_root @ scores)

    @property
    def start_pivots(self) -> Floats:
        return self._factor[1][: self.n_start]

    @cached_property
    def _all_products(self) -> Floats:
        columns = np.zeros((self.design.n, self.design.width, self.count))
        columns[: len(self.start), :, : self.n_start], columns[:, :, self.n_start :] = (
            self.start,
            self.regression,
        )
        return self._by_candidate(columns)

    @cached_property
    def _all_loadings(self) -> Floats:
        return (_flat(self._all_products) @ self._inverse_root.T).reshape(self._all_products.shape)

    @cached_property
    def _start_products(self) -> Floats:
        return self._by_candidate(self.start)

    @cached_property
    def _regression_products(self) -> Floats:
        return self._by_candidate(self.regression)

    def _by_candidate(self, columns: Floats) -> Floats:
        shape = (len(columns) * len(self.design.catalogue), *columns.shape[1:])
        return (
            np.ascontiguousarray(self.design.correlate(columns)).reshape(shape)
            if columns.size
            else np.empty(shape)
        )

    @cached_property
    def _factor(self) -> tuple[Floats, Floats]:
        return skyline.dense_factor(self.gram)

    @cached_property
    def _inverse_root(self) -> Floats:
        inverse = np.eye(self.count)
        skyline.substitute(self._factor[0].ravel(), *skyline.dense_layout(self.count), inverse, False)
        return inverse


def _flat(columns: Floats) -> Floats:
    return columns.reshape(columns.shape[0] * columns.shape[1], columns.shape[2])
