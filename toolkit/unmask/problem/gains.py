"""What each candidate of a whole series would gain on its own, net of the nuisance."""

from itertools import pairwise
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from unmask._compile import WIDE, in_two_halves, lean_kernel, unrolled
from unmask._typing import Floats, Ints
from unmask.problem import skyline
from unmask.problem.nuisance import Nuisance

_CELLS_AT_A_TIME = 400_000
_EXACT_AT_THE_START = 200
_DEAR = 2_000_000

_interpolators: "WeakKeyDictionary[Nuisance, _InterpolatedGains]" = WeakKeyDictionary()
_unit_gains: "WeakKeyDictionary[Nuisance, Floats]" = WeakKeyDictionary()


def screening_gains(nuisance: Nuisance, scores: Floats) -> Floats:
    """Return `single_gains`, or in a wide series, where each costs a factorisation, nearly those."""
    design = nuisance.design
    if design.width == 1:  # a gain is then the squared score times that of a unit score
        if nuisance not in _unit_gains:
            _unit_gains[nuisance] = single_gains(nuisance, np.ones(scores.shape))
        gains = np.square(scores).reshape(design.n, -1)
        return np.multiply(gains, _unit_gains[nuisance], out=gains)
    if design.width < WIDE or design.n * design.width**3 < _DEAR or "SLS" in design.catalogue.names:
        return single_gains(nuisance, scores)
    if nuisance not in _interpolators:
        _interpolators[nuisance] = _InterpolatedGains(nuisance)
    return _interpolators[nuisance](scores)


def single_gains(nuisance: Nuisance, scores: Floats, positions: int | None = None) -> Floats:
    """Return b'G⁻¹b for every candidate, or for those at the first `positions`: (positions, kinds)."""
    design = nuisance.design
    n, kinds, width = positions or design.n, len(design.catalogue), design.width
    step = max(1, _CELLS_AT_A_TIME // (kinds * width * max(width, nuisance.count)))
    gains = np.empty(n * kinds)
    for start in range(0, n, step):
        stop = min(start + step, n)
        run = slice(start * kinds, stop * kinds)
        blocks = design.diagonal(start, stop).reshape(-1, width, width)
        gains[run] = skyline.quadratic_forms(blocks, nuisance.loadings(run.start, run.stop), scores[run])
    return gains.reshape(n, kinds)


def rough_gains(nuisance: Nuisance, scores: Floats) -> Floats:
    """Bound the gains from below, with one block for each stretch in which the rows left differ by 2%."""
    design = nuisance.design
    n, kinds, width = design.n, len(design.catalogue), design.width
    edges = np.append(np.unique(n - np.rint(np.geomspace(1, n, int(50 * np.log(n)))).astype(np.int64)), n)
    leaders = (edges[:-1, None] * kinds + np.arange(kinds)).ravel()
    weights: Any = np.linalg.inv(design.blocks(leaders, leaders)).reshape(-1, kinds, width, width)
    gains = np.empty((n, kinds))
    in_two_halves(
        n, _weighted_squares, scores.reshape(n, kinds, width), weights, edges, gains, unrolled(width)
    )
    gains[:_EXACT_AT_THE_START] = single_gains(nuisance, scores, _EXACT_AT_THE_START)
    return gains


class _InterpolatedGains:
    """Gains in a wide series, from exact blocks at a few times that crowd towards the ends.

    Between them the reciprocal of the gain is interpolated, since information changes about linearly.
    """

    def __init__(self, nuisance: Nuisance) -> None:
        design = nuisance.design
        n, kinds, width = design.n, len(design.catalogue), design.width
        steps = np.rint(np.geomspace(1, n / 2, int(4 * np.log(n)))).astype(np.int64)
        self._knots = np.unique(np.concatenate([[0], steps, n - steps]))
        candidates = (self._knots[:, None] * kinds + np.arange(kinds)).ravel()
        own, loadings = design.blocks(candidates, candidates), nuisance.loadings_at(candidates)
        # The ridge gives no gain to a candidate that only repeats the nuisance, as its score is zero.
        information = own * (1 + 1e-9 * np.eye(width)) - loadings @ loadings.swapaxes(1, 2)
        self._weights = np.linalg.inv(information).reshape(-1, kinds, width, width)

    def __call__(self, scores: Floats) -> Floats:
        kinds, width = self._weights.shape[1:3]
        by_kind = scores.reshape(-1, kinds, width).swapaxes(0, 1)
        gains = np.empty(by_kind.shape[:2])
        for index, (first, last) in enumerate(pairwise(self._knots)):
            run = by_kind[:, first : last + 1]
            early, late = ((run @ self._weights[index : index + 2]) * run).sum(axis=-1) + 1e-300
            share = np.linspace(0, 1, last - first + 1)
            gains[:, first : last + 1] = 1 / ((1 - share) / early + share / late)
        return np.ascontiguousarray(gains.T)


@lean_kernel
def _weighted_squares(
    scores: Floats, weights: Floats, edges: Ints, gains: Floats, fixed: tuple, start: int, stop: int
) -> None:
    width = len(fixed) or scores.shape[2]
    for stretch in range(len(edges) - 1):
        for t in range(np.uint64(max(edges[stretch], start)), np.uint64(min(edges[stretch + 1], stop))):
            for kind in range(scores.shape[1]):
                total = 0.0
                for i in range(width):
                    for j in range(width):
                        total += scores[t, kind, i] * weights[stretch, kind, i, j] * scores[t, kind, j]
                gains[t, kind] = total
