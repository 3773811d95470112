"""The Poisson and negative binomial likelihoods of counts with given means, for a batch of series.

The negative binomial's variance is mean + dispersion · mean².
"""

import numpy as np
from scipy.special import gammaln

from unmask._typing import Floats

LEAST_DISPERSION = 1e-6
"""Below this, the differences of log-gamma functions lose their digits."""

_TABULATED_FACTORIALS = gammaln(np.arange(1000) + 1.0)
# Newton's method on the dispersion's logarithm, by central differences. The last step's error is its square.
_NUDGE, _LONGEST_STEP, _LAST_STEP, _MOST_STEPS = 0.01, 2.0, 1e-3, 30


def poisson_deviance(counts: Floats, means: Floats) -> Floats:
    return 2 * (means - counts * np.log(means) + _log_factorials(counts)).sum(axis=1)


def negative_binomial_deviance(counts: Floats, means: Floats, dispersion: Floats) -> Floats:
    """`dispersion` is (series, 1)."""
    shape, odds = 1 / dispersion, dispersion * means
    terms = gammaln(counts + shape) - gammaln(shape) - _log_factorials(counts)
    return -2 * (terms - counts * np.log1p(1 / odds) - shape * np.log1p(odds)).sum(axis=1)


def best_dispersion(counts: Floats, means: Floats, start: Floats) -> Floats:
    """Return the maximum likelihood estimate of each series, (series, 1)."""
    least = np.log(LEAST_DISPERSION)
    logarithms, live = np.log(start[:, 0]), np.arange(len(start))
    for _ in range(_MOST_STEPS):
        below, at, above = _around(counts[live], means[live], logarithms[live, None])
        slope, curvature = (above - below) / (2 * _NUDGE), (above - 2 * at + below) / _NUDGE**2
        steps = np.nan_to_num(-slope / np.maximum(curvature, np.abs(slope) / _LONGEST_STEP))
        logarithms[live] = np.maximum(logarithms[live] + steps, least)
        if not len(live := live[(np.abs(steps) > _LAST_STEP) & (logarithms[live] > least)]):
            break
    return np.exp(logarithms)[:, None]


def dispersion_error(counts: Floats, means: Floats, dispersion: float) -> float:
    """Return one series' standard error, from the observed information."""
    below, at, above = _around(counts[None], means[None], np.log([[dispersion]]))
    curvature = (above - 2 * at + below).item() / _NUDGE**2
    return dispersion * np.sqrt(2 / curvature) if curvature > 0 else np.nan


def _around(counts: Floats, means: Floats, logarithms: Floats) -> list[Floats]:
    return [negative_binomial_deviance(counts, means, np.exp(logarithms + k * _NUDGE)) for k in (-1, 0, 1)]


def _log_factorials(counts: Floats) -> Floats:
    if counts.max() < len(_TABULATED_FACTORIALS):
        return _TABULATED_FACTORIALS.take(counts.astype(np.intp))
    return gammaln(counts + 1)
