"""Outlier columns where each variable has its own filter and noise scale, and their innovations correlate."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, next_fast_len, rfft

from unmask._compile import WIDE, kernel
from unmask._typing import Bools, Floats, Ints
from unmask.problem.design import Design
from unmask.problem.linear_design import LinearDesign

_SETTLED = 1e-12  # of a response's largest value


@kernel
def _blocks(
    responses: Floats, settled: Ints, weights: Floats, remaining: Floats, precision: Floats, first: Ints,
    second: Ints,
) -> Floats:  # fmt: skip
    """`responses` are (kind, variable, lag), and stay at their last value from the lag that is `settled`.

    `weights` are (variable, n), and `remaining` the sums of their products from each time on.
    """
    kinds, width, n = responses.shape
    blocks = np.zeros((len(first), width, width))
    for pair in range(len(first)):
        t, a, u, b = first[pair] // kinds, first[pair] % kinds, second[pair] // kinds, second[pair] % kinds
        for i in range(width):
            for j in range(width):
                tails, ends = (
                    (responses[a, i, -1], responses[b, j, -1]),
                    (t + settled[a, i], u + settled[b, j]),
                )
                stop = min(max(ends), n if tails[0] else ends[0], n if tails[1] else ends[1], n)
                total = tails[0] * tails[1] * remaining[stop, i, j]
                for time in range(np.uint64(max(t, u)), np.uint64(stop)):
                    left, right = responses[a, i, time - np.uint64(t)], responses[b, j, time - np.uint64(u)]
                    total += left * right * weights[i, time] * weights[j, time]
                blocks[pair, i, j] = total * precision[i, j]
    return blocks


class SeparateDesign(Design):
    """Each variable is whitened by its own design, and the rows then multiplied by `mixing`."""

    def __init__(self, parts: Sequence[LinearDesign], mixing: Floats) -> None:
        self.parts, self.mixing, self.precision = parts, mixing, mixing.T @ mixing
        self.n, self.width, self.catalogue = parts[0].n, len(parts), parts[0].catalogue
        self.reach = np.max([part.reach for part in parts], axis=0)
        self.persistent = np.any([p.persistent for p in parts], axis=0)
        self._weights = np.array([np.ones(self.n) if p.weights is None else p.weights[:, 0] for p in parts])
        self.weights = np.ascontiguousarray(self._weights.T)
        first = [
            [part.synthesize(np.array([kind]), np.ones((1, 1)))[:, 0] for part in parts]
            for kind in range(len(self.catalogue))
        ]
        self._responses = np.array(first) / self._weights

    def blocks(self, first: Ints, second: Ints) -> Floats:
        if self.width < WIDE:
            return _blocks(
                self._responses, self._settled, self._weights, self._remaining, self.precision, first, second
            )
        blocks = np.empty((len(first), self.width, self.width))
        for at, pair in enumerate(
            zip(*self.catalogue.split(first), *self.catalogue.split(second), strict=True)
        ):
            t, a, u, b = map(int, pair)
            rows = slice(max(t, u), min(t + self.reach[a], u + self.reach[b]))
            left = self._delayed[a, :, self.n - t, rows] * self._weights[:, rows]
            right = self._delayed[b, :, self.n - u, rows] * self._weights[:, rows]
            blocks[at] = left @ right.T
        return np.multiply(blocks, self.precision, out=blocks)

    def diagonal(self, start: int, stop: int) -> Floats:
        return super().diagonal(start, stop) if self.width >= WIDE else self._diagonal[start:stop].copy()

    @cached_property
    def _diagonal(self) -> Floats:
        """By Fourier transforms, since a moving average near a unit root takes very long to settle."""
        blocks, size = (
            np.empty((self.n, len(self.catalogue), self.width, self.width)),
            next_fast_len(2 * self.n),
        )
        for i, j in zip(*np.triu_indices(self.width), strict=True):
            spectra = rfft(self._responses[:, i] * self._responses[:, j], size).conj()
            sums = irfft(spectra * rfft(self._weights[i] * self._weights[j], size), size)[:, : self.n]
            blocks[:, :, i, j] = blocks[:, :, j, i] = self.precision[i, j] * sums.T
        return blocks

    @cached_property
    def _settled(self) -> Ints:
        sizes = np.abs(self._responses).max(axis=2, keepdims=True)
        moving = np.abs(self._responses - self._responses[:, :, -1:]) > _SETTLED * sizes
        return (moving * np.arange(1, self.n + 1)).max(axis=2)

    @cached_property
    def _remaining(self) -> Floats:
        products = np.pad(np.einsum("it,jt->tij", self._weights, self._weights), [(0, 1), (0, 0), (0, 0)])
        return np.ascontiguousarray(products[::-1].cumsum(axis=0)[::-1])

    def cells(self, candidates: Ints, free: Bools) -> tuple[Floats, Ints]:
        """Return a row for each variable in which each is free, before the mixing, and those variables."""
        rows, variables = np.nonzero(free)
        positions, kinds = self.catalogue.split(candidates[rows])
        return self._delayed[kinds, variables, self.n - positions] * self._weights[variables], variables

    def reached(self, candidate: int) -> tuple[slice, Floats]:
        """Return the times that a candidate touches, and its `cells` in all variables at those alone."""
        position, kind = divmod(candidate, len(self.catalogue))
        rows = slice(position, position + self.reach[kind])
        return rows, self._delayed[kind, :, self.n - position, rows] * self._weights[:, rows]

    @cached_property
    def _delayed(self) -> Floats:
        """A view of the responses by kind, variable, n less the position, and time."""
        return sliding_window_view(np.pad(self._responses, [(0, 0), (0, 0), (self.n, 0)]), self.n, axis=2)

    def whiten(self, columns: Floats) -> Floats:
        own = [part.whiten(columns[:, [at]]) for at, part in enumerate(self.parts)]
        return self.mixing @ np.concatenate(own, axis=1)

    def correlate(self, columns: Floats) -> Floats:
        unmixed = self.mixing.T @ columns
        own = [part.correlate(np.ascontiguousarray(unmixed[:, [at]])) for at, part in enumerate(self.parts)]
        return np.concatenate(own, axis=2)

    def synthesize(self, candidates: Ints, sizes: Floats) -> Floats:
        own = [part.synthesize(candidates, np.asarray(sizes)[:, [at]]) for at, part in enumerate(self.parts)]
        return np.hstack(own) @ self.mixing.T

    def effects(self, candidates: Ints, sizes: Floats, length: int) -> Floats:
        return np.hstack(
            [part.effects(candidates, sizes[:, [at]], length) for at, part in enumerate(self.parts)]
        )

    def deduct_effects(self, values: Floats, candidates: Ints, sizes: Floats) -> None:
        values -= self.effects(candidates, sizes, len(values))
