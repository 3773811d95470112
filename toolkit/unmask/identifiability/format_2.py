"""Detectable sizes as the releases that wrote formats 1 and 2 gave them, for results opened from those files.

They counted an outlier's own test alone, and under an estimated model asked that a shift be dated too.

References
----------
Yao (1987), Approximating the distribution of the maximum likelihood estimate of the change-point.
"""

import numpy as np
from scipy.special import ndtr

from unmask._typing import Floats, Ints
from unmask.identifiability.least_sizes import LeastSizes
from unmask.identifiability.power import NEAR, least_noncentralities, uncertain_power

_SURELY_DATED, _NO_RIVAL = 200.0, 1e9


class Format2Sizes(LeastSizes):
    def _share_left_by_rivals(self, at: int, directions: Floats, required: Floats) -> Floats:
        return np.ones(required.shape)

    def _required(self, thresholds: Floats, dof: Ints, variance: float, at: int, direction: Floats) -> Floats:
        if not (variance and self.kinds[at] == self._catalogue.kind("LS")):
            return super()._required(thresholds, dof, variance, at, direction)
        reached = np.maximum(self.information[:, at] @ direction @ direction, 1e-200)
        distances = self._misdated_gram() @ direction @ direction / reached[:, None]
        # Thresholds within 0.2% and distances within 2% count as alike.
        keys = dof + 1024 * np.rint(500 * np.log1p(thresholds)).astype(np.int64)
        for side in distances.T:
            keys = 2048 * keys + np.rint(50 * np.log(side.clip(1e-9, 1e3) / 1e-9)).astype(np.int64)
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)

        def power_of(noncentrality: Floats) -> Floats:
            dated = _dating_chance(noncentrality[:, None] * distances[first])
            return dated * uncertain_power(thresholds[first], dof[first], noncentrality, variance)

        return least_noncentralities(power_of, self._power, dof[first])[inverse]

    def _misdated_gram(self) -> Floats:
        """Return G of a shift less the first that is too early, and too late: (times, 2, width, width)."""
        design = self._detector.problem.design
        times = np.arange(design.n)
        rivals = (times[:, None] + [-NEAR - 1, NEAR + 1]).ravel()
        own, other = (
            self._catalogue.candidate(t, "LS") for t in (times.repeat(2), rivals.clip(0, times[-1]))
        )
        across = design.blocks(own, other)
        gram = design.blocks(own, own) + design.blocks(other, other) - across - across.swapaxes(1, 2)
        gram[(rivals < 1) | (rivals >= design.n)] = _NO_RIVAL * (gram.max() + 1) * np.eye(design.width)
        return gram.reshape(design.n, 2, *gram.shape[1:])


def _dating_chance(distances: Floats) -> Floats:
    """The best date is the peak of a two-sided random walk with drift."""
    far = np.clip(distances * (NEAR + 0.5) / (NEAR + 1), 0.0, _SURELY_DATED)
    root = np.sqrt(far)
    beyond = (far + 5) / 2 * ndtr(-root / 2) - np.sqrt(far / (2 * np.pi)) * np.exp(-far / 8)
    return 1 - (beyond - 1.5 * np.exp(far) * ndtr(-1.5 * root)).sum(axis=-1)
