"""A likelihood as a weighted regression: residuals, and the columns of parameters and outliers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.models.recursive import filters
from unmask.problem.types import Catalogue

_REDUNDANT = 1e-9  # the share of a column's squared length below which nothing in it is new


class Shapes:
    """How each type of a catalogue acts: on its own row directly, through the recursion, or both."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        self.direct = np.array([name in ("LO", "VO", "IO") for name in catalogue.names])
        self.recursive = np.array([name not in ("VO", "IO") for name in catalogue.names])
        self.decays = np.array([catalogue.feedback(shape).get(1, 0.0) for shape in catalogue.shapes])
        self.persistent = self.decays == 1

    def is_shift(self, candidates: Ints) -> Bools:
        return self.persistent[self.catalogue.kinds(candidates)]

    def disturbances(self, candidates: Ints, sizes: Floats, n: int) -> Floats:
        """Add up outliers with sizes (series, outliers) into (2, series, n): recursive types, then others."""
        disturbances = np.zeros((2, len(sizes), n))
        for position, kind, size in zip(*self.catalogue.split(candidates), sizes.T, strict=True):
            if self.decays[kind]:
                disturbances[0, :, position:] += size[:, None] * self.decays[kind] ** np.arange(n - position)
            else:
                disturbances[int(not self.recursive[kind]), :, position] += size
        return disturbances


@dataclass(frozen=True)
class Linearisation:
    """For a batch of series: columns X and residuals r such that X'r is the score and X'X the information.

    There are n rows, or 2n where the variance has a recursion of its own: first the rows of the mean, then
    those of the variance. The recursion always drives the last n.

    Attributes
    ----------
    deviance : array (series,)
    residuals : array (series, rows)
    precision_roots : array (series, n)
        One over each observation's conditional standard deviation.
    weights : array (series, n)
        What turns a derivative of the recursion into an entry of a column.
    feedback, lags, taps
        See `filters`.
    inputs : callable
        Returns the recursion's partial derivatives by the parameters, (series, parameters, n).
    mean_parameter : int, optional
        A parameter that also acts on the rows of the mean.
    opening : int
        How many values start the recursion. Their rows compare them with the series' own spread, so an
        outlier in the values acts there directly, and one in the noise not at all.
    """

    deviance: Floats
    residuals: Floats
    precision_roots: Floats
    weights: Floats
    feedback: Floats
    lags: Ints
    taps: Floats
    inputs: Callable[[], Floats]
    mean_parameter: int | None = None
    opening: int = 0

    @property
    def n(self) -> int:
        return self.weights.shape[1]

    def parameter_columns(self) -> Floats:
        """(series, parameters, rows)"""
        columns = self._respond(self.inputs())
        if self.mean_parameter is not None:
            columns[:, self.mean_parameter, : self.n] = self.precision_roots
        return columns

    def outlier_columns(self, shapes: Shapes, candidates: Ints) -> Floats:
        """(series, candidates, rows)"""
        n, (positions, kinds) = self.n, shapes.catalogue.split(candidates)
        inputs = np.zeros((len(self.weights), len(candidates), n))
        for column, (position, kind) in enumerate(zip(positions.tolist(), kinds.tolist(), strict=True)):
            if shapes.decays[kind]:
                inputs[:, column, position:] = shapes.decays[kind] ** np.arange(n - position)
            elif shapes.recursive[kind]:
                taps = self.taps[:, min(position, self.taps.shape[1] - 1), : n - position]
                inputs[:, column, position : position + taps.shape[1]] = taps
        columns = self._respond(inputs)
        direct = np.flatnonzero(
            np.where(positions < self.opening, shapes.recursive[kinds], shapes.direct[kinds])
        )
        columns[:, direct, positions[direct]] += self.precision_roots[:, positions[direct]]
        return columns

    def net_columns(self, shapes: Shapes, candidates: Ints, nuisance: Floats) -> Floats:
        """Return what is left of `outlier_columns` after a regression on some other columns."""
        columns, basis = self.outlier_columns(shapes, candidates), orthonormal(nuisance)
        return columns - columns @ basis.swapaxes(1, 2) @ basis

    def correlate(self, shapes: Shapes, columns: Floats) -> Floats:
        """Return every candidate's product with (series, k, rows) columns: (series, k, kinds, n)."""
        weighted = columns[:, :, -self.n :] * self.weights[:, None]
        products = filters.correlate(weighted, self.feedback, self.lags, self.taps, shapes.decays)
        return self._by_shape(shapes, products, columns[:, :, : self.n] * self.precision_roots[:, None])

    def information(self, shapes: Shapes) -> Floats:
        """Return every candidate's squared length: (series, kinds, n)."""
        lengths = filters.squared_lengths(self.weights, self.feedback, self.lags, self.taps, shapes.decays)
        return self._by_shape(shapes, lengths, self.precision_roots**2)

    def efficient_scores(self, shapes: Shapes, nuisance: Floats) -> tuple[Floats, Floats]:
        """Return every candidate's score and information net of some columns, both (series, kinds, n)."""
        basis, residuals = orthonormal(nuisance), self.residuals[:, None]
        if basis.size:
            residuals = residuals - residuals @ basis.swapaxes(1, 2) @ basis
        products = self.correlate(shapes, np.concatenate([residuals, basis], axis=1))
        own = self.information(shapes)
        information = own - np.einsum("bckt,bckt->bkt", products[:, 1:], products[:, 1:])
        return products[:, 0], np.where(information > _REDUNDANT * own, information, 0.0)

    def statistics(self, shapes: Shapes, nuisance: Floats) -> Floats:
        """Return every candidate's score statistic, (series, n, kinds): zero if it cannot be estimated."""
        scores, information = self.efficient_scores(shapes, nuisance)
        return (scores**2 / np.where(information > 0, information, np.inf)).swapaxes(1, 2)

    def _respond(self, inputs: Floats) -> Floats:
        filters.propagate(inputs, self.feedback, self.lags)
        columns = np.zeros((*inputs.shape[:2], self.residuals.shape[1]))
        np.multiply(inputs, self.weights[:, None], out=columns[:, :, -self.n :])
        return columns

    def _by_shape(self, shapes: Shapes, recursive: Floats, direct: Floats) -> Floats:
        recursive[..., ~shapes.recursive, :] = 0.0
        recursive[..., shapes.recursive, : self.opening] += direct[..., None, : self.opening]
        for kind in np.flatnonzero(shapes.direct):
            recursive[..., kind, self.opening :] += direct[..., self.opening :]
        return recursive


def orthonormal(columns: Floats) -> Floats:
    """Return a basis for each series' columns, (series, k, rows), with zeros in place of redundant ones."""
    if not columns.size:
        return columns
    gram = np.nan_to_num(columns @ columns.swapaxes(1, 2), posinf=0.0, neginf=0.0)
    scale = inverse_lengths(gram)
    values, vectors = np.linalg.eigh(gram * scale[:, :, None] * scale[:, None, :])
    roots = np.sqrt(np.where(values > _REDUNDANT, values, np.inf))
    return (vectors * scale[:, :, None] / roots[:, None, :]).swapaxes(1, 2) @ columns


def inverse_lengths(gram: Floats) -> Floats:
    """Return what scales each column to length one, or zero for a void column."""
    squares = np.diagonal(gram, axis1=-2, axis2=-1)
    return 1 / np.sqrt(np.where(squares > 0, squares, np.inf))
