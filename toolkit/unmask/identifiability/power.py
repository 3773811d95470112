"""The power of a χ² test, and the noncentrality that a wanted power takes."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import chdtrc, chdtri, chndtr, chndtrinc, ndtr

from unmask._checks import probability, whole_number
from unmask._typing import Floats
from unmask.errors import InputError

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


def check_power(power: Any, alpha: float) -> float:
    if probability("power", power) <= alpha:
        raise InputError(
            f"power ({power:g}) must be above alpha ({alpha:g}), which the test reaches with no outlier at "
            "all. Ask for more power, or lower alpha."
        )
    return float(power)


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
