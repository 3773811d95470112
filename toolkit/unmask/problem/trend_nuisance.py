"""A mean, a trend and seasonal means in a large series, without their columns."""

from functools import cached_property

import numpy as np

from unmask._typing import Floats, Ints
from unmask.problem.linear_design import LinearDesign
from unmask.problem.nuisance import Nuisance
from unmask.problem.types import Catalogue


class TrendNuisance(Nuisance):
    """A design has these terms: a level shift and a ramp at the first position, and seasonal shifts.

    Parameters
    ----------
    first_rows : array (rows, k)
        The terms' values, for one season and one row more.
    period : int
        Of the seasonal means, or 0.
    """

    def __init__(
        self, design: LinearDesign, start: Floats, start_precision: Floats, first_rows: Floats, period: int
    ) -> None:
        own, cycle = design.catalogue, max(period, 1)
        level, grows = "SLS" if period else "LS", bool((first_rows[cycle] != first_rows[0]).any())
        catalogue = Catalogue.of([*own.shapes, level, *["RS"] * grows], own.decay, period or own.period)
        self._wider = LinearDesign(design.whitener, catalogue, design.n)
        self._kinds = np.array([catalogue.kind(shape) for shape in own.shapes])
        anchors = [(season, level) for season in range(cycle)] + [(0, "RS")] * grows
        self._anchors = np.array([catalogue.candidate(*anchor) for anchor in anchors])
        ramp = (first_rows[cycle] - first_rows[0]) / cycle
        levels = first_rows[:cycle] - np.arange(1, cycle + 1)[:, None] * ramp
        self._mixing = np.kron(np.vstack([levels, ramp])[: len(anchors)], np.eye(design.width))
        self._assemble(design, start, start_precision, self._mixing.shape[1])

    @cached_property
    def regression(self) -> Floats:  # type: ignore[override]
        return self._columns(self.design.n)

    def _columns(self, rows: int) -> Floats:
        columns = np.zeros((self.count - self.n_start, rows, self.design.width))
        for column, coefficients in zip(columns, -np.eye(len(columns)), strict=True):
            self.deduct_regression(column, coefficients)
        return columns.transpose(1, 2, 0)

    def deduct_regression(self, whitened: Floats, coefficients: Floats) -> None:
        self._wider.deduct(
            whitened, self._anchors, (self._mixing @ coefficients).reshape(len(self._anchors), -1)
        )

    def _project_regression(self, whitened: Floats) -> Floats:
        return self._wider.project(self._anchors, whitened).ravel() @ self._mixing

    def _regression_gram(self) -> tuple[Floats, Floats]:
        products = self._with_anchors(self._anchors).reshape(len(self._mixing), -1)
        return self._with_start(self._columns(len(self.start))), self._mixing.T @ products

    def _cross_regression(self, candidates: Ints) -> Floats:
        positions, kinds = self.design.catalogue.split(candidates)
        return self._with_anchors(positions * len(self._wider.catalogue) + self._kinds[kinds])

    def _with_anchors(self, candidates: Ints) -> Floats:
        blocks = [
            self._wider.blocks(candidates, np.full(len(candidates), anchor)) for anchor in self._anchors
        ]
        products = np.concatenate(blocks, axis=2)
        return (products.reshape(-1, len(self._mixing)) @ self._mixing).reshape(
            *products.shape[:2], self._mixing.shape[1]
        )
