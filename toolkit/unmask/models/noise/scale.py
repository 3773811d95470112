"""The noise's scale over time: a level that drifts and now and then jumps, times a factor for each season.

The logarithm of the variance is a hidden Markov chain on a grid. How fast it drifts, and how much the seasons
differ, are learnt with priors that favour none at all. No time takes part in its own scale, so an outlier
cannot hide by raising it.

References
----------
Fridman and Harris (1998), A maximum likelihood approach for non-Gaussian stochastic volatility models.
"""

from functools import lru_cache
from math import log
from typing import NamedTuple

import numpy as np

from unmask._compile import lean_kernel
from unmask._typing import Bools, Floats, Ints
from unmask.models.noise.noise import Noise, event_reach
from unmask.problem import prior

CONSTANT_SHARE = 0.7
"""The prior chance of no change over time, and again of none between seasons."""
DRIFTS = (0.0, 2e-5, 2e-4, 2e-3, 2e-2)
"""Variances of one step of the log variance. The last is about that of a GARCH model of daily returns."""
SEASONAL_SPREADS = (0.4, 0.8, 1.6)
"""Standard deviations of the log variance among the seasons."""
EMISSION_DEGREES, EMISSION_OUTLIERS = 8.0, 0.01
"""Given the scale, innovations are Student's t with this share of outliers, so that neither can move it."""

_STEP = 0.2
_LEVELS = _STEP * np.arange(-30, 31)
_BINS = _STEP * np.arange(-60, 61)
_MOST_BLOCKS = 10_000
_FEWEST_SEASONS = 4
_DATING = 10  # steps to either side, over which a jump's chance is summed


class _Factor(NamedTuple):
    """The posterior of one part of the log variance, at each time, and its log odds against a constant."""

    mean: Floats
    variance: Floats
    log_odds: float
    form: str
    breaks: tuple[tuple[int, float], ...] = ()


def estimate_scale(squares: Floats, judged: Bools, phases: Ints | None, cycle: int, width: int) -> Noise:
    """`squares` are the mean squared innovations of each time, of which only the `judged` count."""
    logarithms = np.log(np.maximum(squares, 1e-300))
    slow, seasonal = _slow(logarithms, judged, width), None
    if phases is not None and len(squares) >= _FEWEST_SEASONS * cycle:
        seasonal = _seasonal(logarithms - (slow.mean if slow else 0.0), judged, phases, width)
    if seasonal:
        slow = _slow(logarithms - seasonal.mean, judged, width)
    if not (factors := [factor for factor in (slow, seasonal) if factor]):
        return Noise()
    mean, variance = sum(each.mean for each in factors), sum(each.variance for each in factors)
    # One deviation above the mean, so that the larger variance holds wherever a jump's date is uncertain.
    variances = np.exp(mean + np.sqrt(variance))
    return Noise(
        scale=np.sqrt(variances / variances.mean()),
        form=" and ".join(each.form for each in factors),
        cycle=cycle if seasonal else 1,
        breaks=slow.breaks if slow else (),
        gain=2 * sum(each.log_odds for each in factors),
        scale_degrees=2 / max(float(np.median(variance)), 1 / len(squares)),
    )


def _slow(logarithms: Floats, judged: Bools, width: int) -> _Factor | None:
    n = len(logarithms)
    block = -(-n // _MOST_BLOCKS)
    blocks = np.arange(n) // block
    likelihoods = _log_likelihoods(_binned(logarithms, judged, width), judged, blocks, width)
    likelihoods -= likelihoods.max(axis=1, keepdims=True)
    constant = np.logaddexp.reduce(likelihoods.sum(axis=0)) - log(len(_LEVELS))
    emissions, count = np.exp(likelihoods), len(likelihoods)
    forward, backward, jump = np.empty(emissions.shape), np.empty(emissions.shape), 1 / count
    moves = [min(drift * block / (2 * _STEP**2), 0.25) for drift in DRIFTS]
    evidence = [_predict(emissions, move, jump, forward) for move in moves]
    log_odds = np.logaddexp.reduce(evidence) - constant + _log_prior_odds(len(DRIFTS))
    if log_odds < 0:
        return None

    best = int(np.argmax(evidence))
    _predict(emissions, moves[best], jump, forward)
    _predict(np.ascontiguousarray(emissions[::-1]), moves[best], jump, backward)
    backward, times, reach = backward[::-1], np.arange(count), event_reach(n) // block
    mean, variance = _moments(
        forward[np.maximum(times - reach, 0)] * backward[np.minimum(times + reach, count - 1)]
    )
    later = emissions * backward
    jumps = jump * later.mean(axis=1) / (forward * later).sum(axis=1)
    breaks = tuple((at * block, ratio) for at, ratio in _breaks(jumps, mean))
    form = "with breaks" if breaks else "clustered" if best == len(DRIFTS) - 1 else "smoothly varying"
    return _Factor(mean[blocks], variance[blocks], float(log_odds), form, breaks)


def _seasonal(logarithms: Floats, judged: Bools, phases: Ints, width: int) -> _Factor | None:
    bins = _binned(logarithms, judged, width)
    likelihoods = _log_likelihoods(bins, judged, phases, width)
    # The seasons spread about the mean of their own levels, which one noisy season hardly moves.
    centre = np.median(_LEVELS[likelihoods[np.bincount(phases, judged) > 0].argmax(axis=1)])
    priors = -((_LEVELS - centre) ** 2) / (2 * np.square(SEASONAL_SPREADS)[:, None])
    priors -= np.logaddexp.reduce(priors, axis=1, keepdims=True)
    evidence = np.logaddexp.reduce(likelihoods + priors[:, None], axis=2).sum(axis=1)
    log_odds = np.logaddexp.reduce(evidence) - likelihoods.sum(axis=0).max() + _log_prior_odds(len(evidence))
    if log_odds < 0:
        return None
    posteriors, rows = likelihoods + priors[evidence.argmax()], phases
    if len(bins) <= _MOST_BLOCKS:  # in a longer series one time hardly moves its season
        posteriors = posteriors[phases] - judged[:, None] * _emission_table(width)[bins]
        rows = np.arange(len(bins))
    mean, variance = _moments(np.exp(posteriors - posteriors.max(axis=1, keepdims=True)))
    return _Factor(mean[rows], variance[rows], float(log_odds), "seasonal")


def _log_prior_odds(forms: int) -> float:
    return log((1 - CONSTANT_SHARE) / CONSTANT_SHARE / forms)


def _binned(logarithms: Floats, judged: Bools, width: int) -> Ints:
    """Centre on the best constant level, so that no drift is needed to reach it from the grid."""
    sample = logarithms[judged][:: 1 + len(logarithms) // _MOST_BLOCKS]
    level = float(np.median(sample))
    for _ in range(6):  # the EM algorithm for Student's t
        squares = np.exp((sample - level).clip(max=_BINS[-1]))
        weights = 1 / (EMISSION_DEGREES + width * squares)
        level += log(max(weights @ squares / weights.sum(), 1e-3))
    return np.rint((logarithms - level - _BINS[0]) / _STEP).clip(0, len(_BINS) - 1).astype(np.int64)


@lru_cache(maxsize=8)
def _emission_table(width: int) -> Floats:
    """Return the log density of the logarithm of a mean square, by its bin and the level."""
    grid = np.arange(_BINS[0] - _LEVELS[-1], _BINS[-1] - _LEVELS[0] + _STEP / 2, _STEP)
    lengths = width * np.exp(grid)
    student = width / 2 * grid - (EMISSION_DEGREES + width) / 2 * np.log1p(lengths / EMISSION_DEGREES)
    events = np.logaddexp.reduce(
        prior.event_log_densities(lengths, width) + np.log(prior.SIZE_SHARES), axis=1
    )
    student, events = (part - np.logaddexp.reduce(part) for part in (student, events + width / 2 * grid))
    densities = np.logaddexp(student, log(EMISSION_OUTLIERS) + events)
    return densities[np.arange(len(_BINS))[:, None] + np.arange(len(_LEVELS))[::-1]]


def _log_likelihoods(bins: Ints, judged: Bools, groups: Ints, width: int) -> Floats:
    """Return the log-likelihood of each group of times at each level."""
    count = int(groups.max()) + 1
    if count == len(groups):
        return _emission_table(width)[bins] * judged[:, None]
    histograms = np.bincount(groups * len(_BINS) + bins, judged, count * len(_BINS))
    return histograms.reshape(count, -1) @ _emission_table(width)


@lean_kernel
def _predict(emissions: Floats, move: float, jump: float, predicted: Floats) -> float:
    """Enter the chance of each level at each time, given the times before. Return the log-likelihood.

    At each step the level goes up one with chance `move`, down one likewise, and anywhere with chance `jump`.
    """
    count, levels = emissions.shape
    total = 0.0
    for level in range(levels):
        predicted[0, level] = 1 / levels
    for t in range(count):
        mass = 0.0
        for level in range(levels):
            mass += predicted[t, level] * emissions[t, level]
        total += np.log(mass)
        for level in range(levels if t + 1 < count else 0):
            below, above = max(level - 1, 0), min(level + 1, levels - 1)
            drifted = (1 - 2 * move) * predicted[t, level] * emissions[t, level] + move * (
                predicted[t, below] * emissions[t, below] + predicted[t, above] * emissions[t, above]
            )
            predicted[t + 1, level] = (1 - jump) / mass * drifted + jump / levels
    return total


def _moments(weights: Floats) -> tuple[Floats, Floats]:
    totals = weights.sum(axis=1)
    mean = weights @ _LEVELS / totals
    return mean, np.maximum(weights @ _LEVELS**2 / totals - mean**2, 0.0)


def _breaks(jumps: Floats, mean: Floats) -> list[tuple[int, float]]:
    """Return the likeliest date of each jump that is more likely than not, and the ratio of the spreads."""
    jumps, breaks = np.r_[0.0, jumps[1:]], []
    while (masses := np.convolve(jumps, np.ones(2 * _DATING + 1))[_DATING:-_DATING]).max() > 0.5:
        first, stop = max(int(masses.argmax()) - _DATING, 0), int(masses.argmax()) + _DATING + 1
        at = first + int(jumps[first:stop].argmax())
        before, after = mean[max(at - _DATING, 0)], mean[min(at + _DATING, len(mean) - 1)]
        breaks.append((at, float(np.exp((after - before) / 2))))
        jumps[max(at - _DATING, 0) : at + _DATING + 1] = 0.0
    return sorted(breaks)
