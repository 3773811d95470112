"""The power of a χ² test, and the noncentrality that a wanted power takes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri, chndtr, chndtrinc

from unmask._checks import probability, whole_number
from unmask._typing import Floats, Ints
from unmask.identifiability.arguments import check_power

SCOPES = ("point", "series")
NEAR = 3
"""A flag within this many steps of an outlier is near it."""
SWAMPING_LEVEL = 0.01
"""The level at which Battaglia and Cucina judge swamping and masking in data."""

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)


def critical_value(dof: Any, alpha: float) -> Any:
    return chdtri(np.maximum(dof, 1), alpha)


def power_at(threshold: Any, dof: Any, noncentrality: Any) -> Any:
    """Return the chance that a noncentral χ² exceeds the threshold."""
    # Twenty standard deviations past the threshold the power is 1, and the series converges slowly.
    capped = np.clip(noncentrality, 0.0, (np.sqrt(threshold) + 20) ** 2)
    return 1 - chndtr(threshold, np.maximum(dof, 1), capped)


@lru_cache(maxsize=1024)
def noncentrality_at(threshold: float, dof: int, power: float) -> float:
    """Invert `power_at`. With no degrees of freedom there is no test, and no size is enough."""
    if not dof:
        return np.inf
    return 0.0 if chdtrc(dof, threshold) >= power else float(chndtrinc(threshold, dof, 1 - power))


def required_noncentrality(degrees_of_freedom: int = 1, alpha: float = 0.05, power: float = 0.9) -> float:
    """Return the noncentrality at which a χ² test of level `alpha` has this power.

    Parameters
    ----------
    degrees_of_freedom : int
        The number of variables times the number of outliers tested.
    alpha, power : float

    References
    ----------
    Baarda (1968), A testing procedure for use in geodetic networks.

    Examples
    --------
    >>> round(required_noncentrality(1, alpha=0.001, power=0.8), 4)
    17.0746
    """
    dof, alpha = whole_number("degrees_of_freedom", degrees_of_freedom, 1), probability("alpha", alpha)
    return noncentrality_at(float(critical_value(dof, alpha)), dof, check_power(power, alpha))


def uncertain_power(threshold: Any, dof: Any, noncentrality: Any, variance: Any) -> Any:
    """Return `power_at`, averaged over an error of this variance in the noncentrality's logarithm."""
    if not np.any(variance):
        return power_at(threshold, dof, noncentrality)
    return sum(
        weight * power_at(threshold, dof, noncentrality * np.exp(node * np.sqrt(variance)))
        for node, weight in zip(_NODES, _WEIGHTS / _WEIGHTS.sum(), strict=True)
    )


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
    """

    threshold: float
    dof: int
    variance: float = 0.0

    def power(self, noncentrality: Floats | float) -> Floats:
        return uncertain_power(self.threshold, self.dof, noncentrality, self.variance)

    def required(self, power: float) -> float:
        return required_of_each(np.array([self.threshold]), np.array([self.dof]), power, self.variance).item()


def required_of_each(thresholds: Floats, dof: Ints, power: float, variance: float = 0.0) -> Floats:
    """Return the noncentrality at which each test has this power, solving once for those that are alike."""
    # Under estimation every time has a threshold of its own, and those within 0.2% count as alike.
    alike = np.rint(500 * np.log1p(thresholds)) if variance else thresholds
    keys = pd.factorize(pd.factorize(alike)[0] * (dof.max() + 1) + dof)[0]
    first = np.empty(keys.max() + 1, np.int64)
    first[keys] = np.arange(len(keys))
    thresholds, dof = thresholds[first], dof[first]
    if not variance:
        tests = zip(thresholds.tolist(), dof.tolist(), strict=True)
        return np.array([noncentrality_at(*test, power) for test in tests]).clip(np.finfo(float).tiny)[keys]
    low, high = np.full(len(first), -12.0), np.full(len(first), 20.0)
    for _ in range(25):  # bisect the logarithm, to six digits
        middle = (low + high) / 2
        enough = uncertain_power(thresholds, dof, np.exp(middle), variance) >= power
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.where((high < 20) & (dof > 0), np.exp(high), np.inf)[keys]
