"""Outlier columns where each variable has its own filter and noise scale, and their innovations correlate."""

from collections.abc import Sequence

import numpy as np

from unmask._compile import kernel
from unmask._typing import Floats, Ints
from unmask.problem.design import Design
from unmask.problem.linear_design import LinearDesign


@kernel
def _blocks(
    responses: Floats, reach: Ints, weights: Floats, precision: Floats, first: Ints, second: Ints
) -> Floats:
    """`responses` are (kind, variable, lag) and end at their `reach`. `weights` are (variable, n)."""
    kinds, width, n = responses.shape
    blocks = np.zeros((len(first), width, width))
    for pair in range(len(first)):
        t, a, u, b = first[pair] // kinds, first[pair] % kinds, second[pair] // kinds, second[pair] % kinds
        for i in range(width):
            for j in range(width):
                total = 0.0
                for time in range(np.uint64(max(t, u)), np.uint64(min(t + reach[a, i], u + reach[b, j], n))):
                    left, right = responses[a, i, time - np.uint64(t)], responses[b, j, time - np.uint64(u)]
                    total += left * right * weights[i, time] * weights[j, time]
                blocks[pair, i, j] = total * precision[i, j]
    return blocks


class SeparateDesign(Design):
    """Each variable is whitened by its own design, and the rows then multiplied by a symmetric `mixing`."""

    def __init__(self, parts: Sequence[LinearDesign], mixing: Floats) -> None:
        self.parts, self.mixing, self._precision = parts, mixing, mixing.T @ mixing
        self.n, self.width, self.catalogue = parts[0].n, len(parts), parts[0].catalogue
        self._reaches = np.column_stack([part.reach for part in parts])
        self.reach, self.persistent = self._reaches.max(axis=1), np.any([p.persistent for p in parts], axis=0)
        self._weights = np.array([np.ones(self.n) if p.weights is None else p.weights[:, 0] for p in parts])
        self.weights = np.ascontiguousarray(self._weights.T)
        first = [
            [part.synthesize(np.array([kind]), np.ones((1, 1)))[:, 0] for part in parts]
            for kind in range(len(self.catalogue))
        ]
        self._responses = np.array(first) / self._weights

    def blocks(self, first: Ints, second: Ints) -> Floats:
        return _blocks(self._responses, self._reaches, self._weights, self._precision, first, second)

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
