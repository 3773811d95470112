"""What an outlier must do to be found, and its chance to do so."""

from dataclasses import dataclass

import numpy as np

from unmask._typing import Floats, Ints
from unmask.identifiability.power import dating_chance, least_noncentrality, noncentrality_at, uncertain_power


@dataclass(frozen=True)
class Hurdle:
    """The test of one pattern.

    Attributes
    ----------
    threshold : float
        What its statistic at fixed parameters must exceed.
    variance : float
        Of the error in the logarithm of its noncentrality.
    sharpness : tuple of (float, float)
        For each shift that must also be dated, the distances of `dating_chance` per unit of noncentrality.
    """

    threshold: float
    degrees: int
    variance: float = 0.0
    sharpness: tuple[tuple[float, float], ...] = ()

    def power(self, noncentrality: Floats | float) -> Floats:
        power = uncertain_power(self.threshold, self.degrees, noncentrality, self.variance)
        for sides in self.sharpness:
            power = power * dating_chance(np.multiply.outer(np.maximum(noncentrality, 1e-300), sides))
        return power

    def required(self, power: float) -> float:
        if self.degrees and (self.variance or self.sharpness):
            return least_noncentrality(self.power, power, 1).item()
        return noncentrality_at(self.threshold, self.degrees, power)


def required_of_each(
    thresholds: Floats, degrees: Ints, variance: float, sharpness: Floats | None, power: float
) -> Floats:
    """Return `Hurdle.required` for many single outliers. Those that are all but alike are solved once."""
    if not variance:
        required, left = np.full(degrees.shape, np.inf), degrees > 0
        while left.any():  # there are only a few distinct tests
            threshold, count = float(thresholds[left.argmax()]), int(degrees[left.argmax()])
            alike = (thresholds == threshold) & (degrees == count)
            required[alike] = max(noncentrality_at(threshold, count, power), np.finfo(float).tiny)
            left &= ~alike
        return required
    # Thresholds within 0.2% and distances within 2% count as alike.
    keys = degrees + 1024 * np.rint(500 * np.log1p(thresholds)).astype(np.int64)
    for side in () if sharpness is None else sharpness.T:
        keys = 2048 * keys + np.rint(50 * np.log(side.clip(1e-9, 1e3) / 1e-9)).astype(np.int64)
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)

    def power_of(noncentrality: Floats) -> Floats:
        dated = 1.0 if sharpness is None else dating_chance(noncentrality[:, None] * sharpness[first])
        return dated * uncertain_power(thresholds[first], degrees[first], noncentrality, variance)

    return np.where(degrees > 0, least_noncentrality(power_of, power, len(first))[inverse], np.inf)
