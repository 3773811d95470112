"""The transfer functions' denominators, delays and orders, with the noise model held."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import sqrt
from typing import NamedTuple

import numpy as np

from unmask._typing import Floats
from unmask.models.arima import coordinates
from unmask.models.arima.fit import ARIMAFit
from unmask.models.arima.optimiser import minimise
from unmask.models.arima.regression import Likelihood
from unmask.models.armax.transfer import Shape, Transfer, all_rows, price

Wanted = tuple[int | None, int | None, int | None]
"""A shape, with None for what is to be chosen."""

_HIGHEST = Shape(0, 5, 2)  # degrees that may be chosen
_NUDGE = 1e-6
_PRECISE, _ROUGH = 1e-4, 0.1  # of the deviance
_SLOWEST = 3.0  # a denominator's coordinate: a decay of 0.995


class Scored(NamedTuple):
    criterion: float
    transfers: tuple[Transfer, ...]


def within(shape: Shape, wanted: Wanted) -> Shape:
    return Shape(*(own if fixed is None else fixed for own, fixed in zip(shape, wanted, strict=True)))


class TransferSearch:
    """The likelihood as a function of the transfer functions. Numerators and outliers are profiled out."""

    def __init__(self, noise: ARIMAFit, inputs: Floats) -> None:
        self._base = noise.regression(with_exog=False)
        self._parameters = noise.parameters
        self._inputs = inputs

    def likelihood(self, transfers: Sequence[Transfer]) -> tuple[float, Likelihood]:
        regression = self._base.with_effects(all_rows(transfers, self._inputs))
        likelihood = regression.surface(self._parameters.form)
        return likelihood.at(self._parameters.coefficients), likelihood

    def criterion(self, transfers: Sequence[Transfer]) -> float:
        return self.likelihood(transfers)[0] + self._price(transfers)

    def tuned(self, transfers: Sequence[Transfer], only: int | None = None) -> Scored:
        """Return these shapes with their best denominators, or roughly that of `only` one input."""
        surface = _Denominators(self, transfers, range(len(transfers)) if only is None else [only])
        bounds, tolerance = np.full(len(surface.start), _SLOWEST), _PRECISE if only is None else _ROUGH
        point = minimise(surface, surface.start, bounds, tolerance).point
        deviance = surface.value(point)
        # The last weight is the response's, and those before it the negatives of the coefficients.
        counts = [transfer.shape.n_coefficients for transfer in transfers]
        weights = -self._base.scale * surface.likelihood.weights[-1 - sum(counts) : -1]
        groups = zip(surface.at(point), np.split(weights, np.cumsum(counts)[:-1]), strict=True)
        return Scored(deviance + self._price(transfers), tuple(replace(t, weights=own) for t, own in groups))

    def chosen(self, best: Scored, wanted: Sequence[Wanted], max_delay: int) -> Scored:
        """Change one input's shape at a time, for as long as that helps."""
        tried = {tuple(transfer.shape for transfer in best.transfers)}
        room = (self._base.n_observed - len(self._base.rows) - self._parameters.form.n_lost) / 3
        # Correlated inputs mislead prewhitening, so every delay is tried once beside the other inputs.
        delays = [Shape(delay, 0, 0) for delay in range(max_delay + 1)]
        while True:
            before = best
            for index, fixed in enumerate(wanted):
                origin = best.transfers
                for shape in (*_neighbours(origin[index].shape, max_delay), *delays):
                    changed = _reshaped(origin[index], within(shape, fixed))
                    transfers = (*origin[:index], changed, *origin[index + 1 :])
                    shapes = tuple(transfer.shape for transfer in transfers)
                    spent = sum(s.n_coefficients for s in shapes) + max(s.n_unexplained for s in shapes)
                    if shapes not in tried and spent <= room:
                        tried.add(shapes)
                        best = min(best, self.tuned(transfers, index), key=lambda scored: scored.criterion)
            if best is before:
                return best
            delays = []

    def _price(self, transfers: Sequence[Transfer]) -> float:
        return price([transfer.shape for transfer in transfers], self._base.n_observed)


class _Denominators:
    """The surface over the denominators of the `moving` inputs."""

    def __init__(self, search: TransferSearch, transfers: Sequence[Transfer], moving: Sequence[int]) -> None:
        self._search, self._transfers, self._moving = search, transfers, moving
        self.start = np.concatenate([transfers[index].point for index in moving])
        self._point: Floats | None = None

    def at(self, point: Floats) -> list[Transfer]:
        transfers = list(self._transfers)
        for index in self._moving:
            count = transfers[index].shape.denominator
            transfers[index], point = replace(transfers[index], point=point[:count]), point[count:]
        return transfers

    def value(self, point: Floats) -> float:
        if point is not self._point:
            self._point, (self._deviance, self.likelihood) = point, self._search.likelihood(self.at(point))
        return self._deviance

    def slope(self, point: Floats) -> tuple[Floats, Floats]:
        base = self.likelihood
        gradient, jacobian = np.empty(len(point)), np.empty((len(point), len(base.residuals)))
        for i, nudge in enumerate(_NUDGE * np.eye(len(point))):
            deviance, nudged = self._search.likelihood(self.at(point + nudge))
            gradient[i] = (deviance - self._deviance) / _NUDGE
            jacobian[i] = (nudged.residuals - base.residuals) / (_NUDGE * sqrt(base.variance / 2))
        return gradient, jacobian @ jacobian.T


def _neighbours(shape: Shape, max_delay: int) -> Iterator[Shape]:
    steps = [(-1, 0, 0), (1, 0, 0), (-1, 1, 0), (1, -1, 0), (0, -1, 0), (0, 1, 0), (0, 2, 0)]
    steps += [(0, 0, -1), (0, 0, 1), (0, -1, 1), (0, 1, -1), (0, -2, 1)]
    for step in steps:
        near = Shape(*(own + more for own, more in zip(shape, step, strict=True)))
        highest = (
            max_delay,
            max(_HIGHEST.numerator, shape.numerator),
            max(_HIGHEST.denominator, shape.denominator),
        )
        if all(0 <= own <= top for own, top in zip(near, highest, strict=True)):
            yield near


def _reshaped(transfer: Transfer, shape: Shape) -> Transfer:
    guess, have = Transfer.guess(shape, transfer.centre), transfer.shape.denominator
    if not have:
        return guess
    return replace(
        guess, point=coordinates.resized(transfer.point, (have, 0, 0, 0), (shape.denominator, 0, 0, 0))
    )
