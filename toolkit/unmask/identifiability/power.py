"""The power of a χ² test, and the noncentrality that a wanted power takes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import chdtrc, chdtri, chndtr, chndtrinc, ndtr

from unmask._checks import probability, whole_number
from unmask._typing import Floats, Ints
from unmask.identifiability.arguments import check_power

SCOPES = ("point", "series")
NEAR = 3
"""Under an estimated model, a shift counts as found if it is dated within this many steps."""
SWAMPING_LEVEL = 0.01
"""The level at which Battaglia and Cucina judge swamping and masking in data."""

_SURELY_DATED = 200.0
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)


def critical_value(degrees: Any, alpha: float) -> Any:
    return chdtri(np.maximum(degrees, 1), alpha)


def power_at(threshold: Any, degrees: Any, noncentrality: Any) -> Any:
    """Return the chance that a noncentral χ² exceeds the threshold."""
    # Twenty standard deviations past the threshold the power is 1, and the series converges slowly.
    capped = np.clip(noncentrality, 0.0, (np.sqrt(threshold) + 20) ** 2)
    return 1 - chndtr(threshold, np.maximum(degrees, 1), capped)


@lru_cache(maxsize=1024)
def noncentrality_at(threshold: float, degrees: int, power: float) -> float:
    """Invert `power_at`. With no degrees of freedom there is no test, and no size is enough."""
    if not degrees:
        return np.inf
    return 0.0 if chdtrc(degrees, threshold) >= power else float(chndtrinc(threshold, degrees, 1 - power))


def required_noncentrality(degrees_of_freedom: int = 1, alpha: float = 0.05, power: float = 0.9) -> float:
    """Return the noncentrality at which a χ² test of level `alpha` has this power.

    Parameters
    ----------
    degrees_of_freedom : int
        The number of variables times the number of outliers tested.
    alpha, power : float

    Examples
    --------
    >>> round(required_noncentrality(1, alpha=0.001, power=0.8), 4)
    17.0746
    """
    degrees, alpha = whole_number("degrees_of_freedom", degrees_of_freedom, 1), probability("alpha", alpha)
    return noncentrality_at(float(critical_value(degrees, alpha)), degrees, check_power(power, alpha))


def dating_chance(distances: Floats) -> Floats:
    """Return the chance that a shift is dated within `NEAR` steps.

    `distances` (..., 2) are the noncentralities that part it from the first shift too early and the first
    too late. The best date is the peak of a two-sided random walk with drift, whose distribution is in Yao,
    "Approximating the distribution of the maximum likelihood estimate of the change-point" (1987).
    """
    far = np.clip(distances * (NEAR + 0.5) / (NEAR + 1), 0.0, _SURELY_DATED)
    root = np.sqrt(far)
    beyond = (far + 5) / 2 * ndtr(-root / 2) - np.sqrt(far / (2 * np.pi)) * np.exp(-far / 8)
    return 1 - (beyond - 1.5 * np.exp(far) * ndtr(-1.5 * root)).sum(axis=-1)


def uncertain_power(threshold: Any, degrees: Any, noncentrality: Any, variance: Any) -> Any:
    """Return `power_at`, averaged over an error of this variance in the noncentrality's logarithm."""
    if not np.any(variance):
        return power_at(threshold, degrees, noncentrality)
    return sum(
        weight * power_at(threshold, degrees, noncentrality * np.exp(node * np.sqrt(variance)))
        for node, weight in zip(_NODES, _WEIGHTS / _WEIGHTS.sum(), strict=True)
    )


def least_noncentrality(power_of: Callable[[Floats], Floats], power: float, count: int) -> Floats:
    """Invert `count` rising power functions at once, to six digits."""
    low, high = np.full(count, -12.0), np.full(count, 20.0)
    for _ in range(25):
        middle = (low + high) / 2
        enough = power_of(np.exp(middle)) >= power
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.where(high < 20, np.exp(high), np.inf)


def least_scale(
    found: Callable[[float], float], wanted: float, first: float, low: float = 0.0
) -> tuple[float, float]:
    """Bisect to 1%, or return infinity and where the chance levels off. One seed keeps the curve smooth."""
    high = first
    while (reached := found(high)) < wanted:
        if high > 200 * first:
            return np.inf, reached
        low, high = high, 3 * high
    while high - low > 0.01 * max(high, 0.01 * first):
        middle = (low + high) / 2
        low, high = (low, middle) if found(middle) >= wanted else (middle, high)
    return float(high), reached


@dataclass(frozen=True)
class JointTest:
    """The χ² test of all the outliers in one pattern.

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
    """Return `JointTest.required` for many single outliers. Those that are all but alike are solved once."""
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
