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
from scipy.special import chdtrc, chdtri

from unmask._typing import Floats, Ints
from unmask.problem import prior
from unmask.problem.prior import GAUSSIAN, Mixture

VALUES_AT_THE_CUT = 10
"""Fewer values than this cannot show that a variance belongs to the noise, and not to outliers."""
DEGREES = (inf, 12.0, 6.0, 4.0, 3.0, 2.0, 1.0)
GAUSSIAN_SHARE = 0.8
"""The prior chance of Gaussian noise. The other degrees share the rest equally."""

LIGHT = 20
KEEP = 0.0
EXPOSURE = 1.0
_BIN = 0.25  # of the logarithm of a squared length
_EM_STEPS = 8


@lru_cache(maxsize=256)
def clean_scores(degrees: float, n: int) -> Mixture:
    """Return the distribution of a clean score in a series of n values. Its variance is 1."""
    if isinf(degrees):
        return GAUSSIAN
    cut = min(VALUES_AT_THE_CUT / n, 0.25)
    exceeded = np.r_[np.geomspace(cut, 0.5, 6), 0.75, 0.92, 1.0]  # the share of variances above each edge
    variances = degrees / chdtri(degrees, 1 - np.r_[cut, np.sqrt(exceeded[1:] * exceeded[:-1])])
    weights = np.diff(exceeded, prepend=0.0)
    return Mixture(variances / (weights @ variances), weights)


def p_values(statistics: Floats, width: Ints, clean: Mixture) -> Floats:
    return (
        chdtrc(np.maximum(width, 1)[..., None], statistics.clip(0)[..., None] / clean.variances)
        @ clean.weights
    )


def tail_degrees(lengths: Floats, width: int, margin: float = 0.0) -> float:
    """Return the most probable degrees of freedom, given each time's squared standardised innovation.

    Each is judged with its best level, and with outliers at their best rates. So clear spikes are no evidence
    of heavy tails. Only the shoulders of the distribution are, where a Gaussian has next to nothing.
    Heavy tails must win by the `margin`, in log odds.
    """
    n, usual = len(lengths), np.median(lengths) / chdtri(width, 0.5)
    if not usual > 0:
        return inf
    bins = np.rint(np.log((lengths / usual).clip(1e-2, 1e7)) / _BIN).astype(np.int64)
    counts = np.bincount(bins - bins.min())
    values, counts = np.exp(_BIN * (bins.min() + np.flatnonzero(counts))), counts[counts > 0]

    variances, weights = _all_mixtures(n)
    prior_counts = prior.EXPECTED_EVENTS * prior.SIZE_SHARES
    # Start each at the level that gives it the median of the data.
    levels, rates = (
        1 / np.exp((weights * np.log(variances)).sum(axis=2)),
        np.tile(prior_counts / n, (len(DEGREES), 1, 1)),
    )
    for _ in range(_EM_STEPS):
        scaled = values / levels
        clean = np.exp(prior.clean_log_densities(scaled[:, :, None], variances, width)) * weights
        clean *= 1 - rates.sum(axis=2, keepdims=True)
        events = np.exp(prior.event_log_densities(scaled, width)) * rates
        events[1:, :, 0] *= KEEP
        densities = clean.sum(axis=2) + events.sum(axis=2) + 1e-300
        posterior = (np.log(densities) - width / 2 * np.log(levels)) @ counts
        posterior += (prior_counts * np.log(rates) - EXPOSURE * n * rates).sum(axis=(1, 2))
        shares = counts / densities
        squares = ((clean / variances).sum(axis=2) * shares) @ values
        levels = (squares / width / (clean.sum(axis=2) * shares).sum(axis=1))[:, None]
        rates = (prior_counts + (events * shares[:, :, None]).sum(axis=1, keepdims=True)) / (
            (1 + EXPOSURE) * n
        )
    posterior[0] += np.log(GAUSSIAN_SHARE / (1 - GAUSSIAN_SHARE) * (len(DEGREES) - 1)) + margin
    chances = np.exp(posterior - np.logaddexp.reduce(posterior))
    degrees = 1 / max(float(chances @ np.reciprocal(DEGREES)), 1e-9)
    return float(f"{degrees:.2g}") if degrees < LIGHT else inf


@lru_cache(maxsize=16)
def _all_mixtures(n: int) -> tuple[Floats, Floats]:
    """Return the variances and the weights for each of the degrees, of shape (degrees, 1, components)."""
    heavy = [clean_scores(degrees, n) for degrees in DEGREES[1:]]
    variances = np.array([np.ones(len(heavy[0].variances)), *(each.variances for each in heavy)])
    return variances[:, None], np.broadcast_to(heavy[0].weights, variances[:, None].shape)
