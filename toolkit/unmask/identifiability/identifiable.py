"""The minimal identifiable bias: how large one outlier must be for the search to get its date and type."""

import numpy as np

from unmask._typing import Floats
from unmask.identifiability.detector import Detector
from unmask.identifiability.identification import identify
from unmask.identifiability.parts import parts_of
from unmask.identifiability.power import least_scale
from unmask.progress import checkpoint, watch

_DRAWS = 2000
_FROM_THE_START, _FROM_THE_END = np.array([0, 1, 4]), np.array([0, 1, 2, 3, 5, 10])


def identifiable_sizes(detector: Detector, kinds: list[int], detectable: Floats, power: float) -> Floats:
    """Return sizes on the model's scale, shaped like the `detectable` ones: (times, kinds, width).

    What tells one shape from another is the few values around it. So the search is simulated at some times,
    closer together near the ends, and between those the size follows the standard error of one value.
    """
    problem, n = detector.problem, detector.problem.n
    precisions = np.sqrt(np.einsum("tii->ti", detector.information[:, problem.catalogue.kind("AO")]))
    wanted = np.r_[_FROM_THE_START, n // 2, n - 1 - _FROM_THE_END]
    sizes = np.full(detectable.shape, np.inf)
    for done, (at, variable) in enumerate(np.ndindex(detectable.shape[1:])):
        checkpoint("Simulating the search", done / detectable[0].size)
        least, precision = detectable[:, at, variable], precisions[:, variable]
        if not len(usable := np.flatnonzero(np.isfinite(least) & (precision > 0))):
            continue
        times = np.unique(usable[usable.searchsorted(wanted).clip(max=len(usable) - 1)])
        found = np.array(
            [_at(detector, time, kinds[at], variable, least.item(time), power) for time in times]
        )
        # Reciprocals, since at some times no size is enough.
        with np.errstate(divide="ignore"):
            between = 1 / (precision * np.interp(np.arange(n), times, 1 / (found * precision[times])))
        sizes[:, at, variable] = np.maximum(between, least)
    return sizes


def _at(detector: Detector, time: int, kind: int, variable: int, least: float, power: float) -> float:
    candidate, unit = (
        np.array([time * len(detector.problem.catalogue) + kind]),
        np.eye(detector.problem.width),
    )

    def shape_chance(size: float) -> float:
        with watch(None):
            return identify(parts_of(detector, candidate, size * unit[[variable]]), 1, _DRAWS, 0)._chances[2]

    return least_scale(shape_chance, power, 1.5 * least, least)[0]
