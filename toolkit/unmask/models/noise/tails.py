"""The tails of a clean score: heavy, perhaps, but they end.

Student's t is a Gaussian whose variance is drawn afresh each time. Here that variance is cut off where about
ten values of the series would reach it, since an unbounded t would excuse a spike of any size.

References
----------
Andrews and Mallows (1974), Scale mixtures of normal distributions.
"""

from functools import lru_cache
from math import inf, isinf

import numpy as np
from scipy.special import chdtrc, chdtri, kolmogi, ndtr

from unmask._typing import Floats, Ints
from unmask.problem import prior
from unmask.problem.prior import GAUSSIAN, Mixture

VALUES_AT_THE_CUT = 10
"""Fewer values than this cannot show that a variance belongs to the noise, and not to outliers."""
WIDEST = (15 / 6) ** 2
"""However long the series, a spike of 15 deviations is to be six of the widest variance's own."""
DEGREES = (inf, 12.0, 6.0, 4.0, 3.0)
GAUSSIAN_SHARE = 0.5
"""The prior chance of Gaussian noise. The other degrees share the rest equally."""

EXPOSURES = np.array([8.0, 1, 1, 1, 1, 1])
"""The weight of each class's prior rate, in series lengths. In a few hundred values, many lesser outliers and
heavy tails look alike, and the first of these sets which is believed: see docs/method.md."""
_BIN = 0.25  # of the logarithm of a squared length
_EM_STEPS = 8
_MOST_TESTED = 50_000


@lru_cache(maxsize=256)
def clean_scores(degrees: float, n: int) -> Mixture:
    """Return the distribution of a clean score in a series of n values. Its variance is 1."""
    if isinf(degrees):
        return GAUSSIAN
    degrees, cut = max(degrees, DEGREES[-1]), min(VALUES_AT_THE_CUT / n, 0.25)
    exceeded = np.r_[np.geomspace(cut, 0.5, 6), 0.75, 0.92, 1.0]  # the share of variances above each edge
    variances = degrees / chdtri(degrees, 1 - np.r_[cut, np.sqrt(exceeded[1:] * exceeded[:-1])])
    weights = np.diff(exceeded, prepend=0.0)
    for _ in range(_EM_STEPS):
        variances = np.minimum(variances / (weights @ variances), WIDEST)
    return Mixture(variances / (weights @ variances), weights)


def p_values(statistics: Floats, width: Ints, clean: Mixture) -> Floats:
    return (
        chdtrc(np.maximum(width, 1)[..., None], statistics.clip(0)[..., None] / clean.variances)
        @ clean.weights
    )


def looks_gaussian(innovations: Floats) -> bool:
    """Whether they pass Kolmogorov's test at the 1% level, which outliers hardly move."""
    values = np.sort(innovations.ravel()[:: 1 + innovations.size // _MOST_TESTED])
    low, centre, high = np.quantile(values, ndtr([-1, 0, 1]))
    if low == high:
        return False
    distances = ndtr(2 * (values - centre) / (high - low)) - (np.arange(len(values)) + 0.5) / len(values)
    return bool(np.abs(distances).max() * np.sqrt(len(values)) < kolmogi(0.01))


def tail_degrees(cleaned: Floats, with_lesser: Floats, width: int, margin: float = 0.0) -> float:
    """Return the degrees of freedom, from the posterior mean of their reciprocal.

    Both arrays hold each time's squared standardised innovation, or an outlier's statistic in its place.
    Gaussian noise needs all the outliers that were found. Heavy tails are to explain the lesser ones too, so
    they are judged with those left in. Each gets its best level and its best rates of outliers, so clear
    spikes are no evidence of heavy tails. Those must win by the `margin`, in log odds.
    """
    n, usual = len(cleaned), np.median(cleaned) / chdtri(width, 0.5)
    if not usual > 0:
        return inf
    bins = np.rint(np.log((np.stack([cleaned, with_lesser]) / usual).clip(1e-2, 1e7)) / _BIN).astype(np.int64)
    histograms = np.array([np.bincount(own - bins.min(), minlength=np.ptp(bins) + 1) for own in bins])
    used = np.flatnonzero(histograms.any(axis=0))
    values, counts = np.exp(_BIN * (bins.min() + used)), histograms[np.isfinite(DEGREES).astype(int)][:, used]

    variances, weights = _all_mixtures(n)
    prior_counts = prior.EXPECTED_EVENTS * prior.SIZE_SHARES
    levels = 1 / np.exp((weights * np.log(variances)).sum(axis=2))
    rates = np.tile(prior_counts / (EXPOSURES * n), (len(DEGREES), 1, 1))
    for _ in range(_EM_STEPS):
        scaled = values / levels
        clean = np.exp(prior.clean_log_densities(scaled[:, :, None], variances, width)) * weights
        clean *= 1 - rates.sum(axis=2, keepdims=True)
        events = np.exp(prior.event_log_densities(scaled, width)) * rates
        densities = clean.sum(axis=2) + events.sum(axis=2) + 1e-300
        posterior = ((np.log(densities) - width / 2 * np.log(levels)) * counts).sum(axis=1)
        posterior += (prior_counts * np.log(rates) - EXPOSURES * n * rates).sum(axis=(1, 2))
        shares = counts / densities
        squares = ((clean / variances).sum(axis=2) * shares) @ values
        levels = (squares / width / (clean.sum(axis=2) * shares).sum(axis=1))[:, None]
        rates = (prior_counts + (events * shares[:, :, None]).sum(axis=1, keepdims=True)) / (
            (1 + EXPOSURES) * n
        )
    posterior[0] += np.log(GAUSSIAN_SHARE / (1 - GAUSSIAN_SHARE) * (len(DEGREES) - 1)) + margin
    chances = np.exp(posterior - np.logaddexp.reduce(posterior))
    return inf if chances[0] > 0.5 else float(f"{chances[1:].sum() / (chances @ np.reciprocal(DEGREES)):.2g}")


@lru_cache(maxsize=16)
def _all_mixtures(n: int) -> tuple[Floats, Floats]:
    """Return the variances and the weights for each of the degrees, of shape (degrees, 1, components)."""
    heavy = [clean_scores(degrees, n) for degrees in DEGREES[1:]]
    variances = np.array([np.ones(len(heavy[0].variances)), *(each.variances for each in heavy)])
    return variances[:, None], np.broadcast_to(heavy[0].weights, variances[:, None].shape)
