"""What the probability model believes of outliers before it sees the data: shapes, sizes and their rate.

docs/method.md has the formulas. The shares were set on the tuning half of the real monthly series.

References
----------
Johnson and Rossell (2010), On the use of non-local prior densities in Bayesian hypothesis tests.
Liang, Paulo, Molina, Clyde and Berger (2008), Mixtures of g priors for Bayesian variable selection.
Scott and Berger (2010), Bayes and empirical-Bayes multiplicity adjustment in the variable-selection problem.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unmask._typing import Bools, Floats
from unmask.problem.types import Catalogue, Shape

USUAL_DECAY = 0.7
VARIANT_SHARES = {
    Shape("TC", decay=0.4): 0.08,
    Shape("TC", decay=0.82): 0.08,
    Shape("TC", decay=0.9): 0.04,
    Shape("LS", length=2): 0.15,
    Shape("LS", length=3): 0.15,
    Shape("LS", length=4): 0.06,
    Shape("LS", length=5): 0.03,
    Shape("LS", length=6): 0.03,
}
"""How often each variant occurs, where each plain type occurs once."""

LONGEST_WITH_VARIANTS = 1500
"""A longer series has the plain types alone, and a discount for patches. With variants, a search of a real sensor
series costs up to twenty times as much."""

SIZE_VARIANCES = 10.0 * 16.0 ** np.arange(6)
"""Classes of size, in squared standard errors. The first peaks at 4.5, and each is four times as wide."""
SIZE_SHARES = 0.75 * 0.25 ** np.arange(6)
"""A class four times as wide is four times as rare, which gives sizes the tail of a Cauchy distribution."""
EXPECTED_EVENTS = 5.0
"""The shape of the Gamma prior on the rate: as many events as this double it."""

_KNOTS, _EVEN = np.r_[0.0, 2.0 ** (np.r_[-16:-2:2, -2:12, 12:60:2] / 4)], 10  # multiples of the Gaussian cost
_EM_STEPS = 5


class Mixture(NamedTuple):
    """The standardised score of a clean time: Gaussian, with one of these variances."""

    variances: Floats
    weights: Floats

    def diluted(self, concentration: Floats | float) -> "Mixture":
        """Return that of a score which takes only this share of its variance from any one innovation."""
        return Mixture(1 + np.multiply.outer(concentration, self.variances - 1), self.weights)


GAUSSIAN = Mixture(np.ones(1), np.ones(1))


def searched_variants(types: tuple[str, ...], decay: float) -> list[Shape]:
    """Return the variants that can be listed as these types. A decay that was given is the only one."""
    fades, ends = "TC" in types and decay == USUAL_DECAY, "AO" in types and "LS" in types
    return [shape for shape in VARIANT_SHARES if (ends if shape.length else fades)]


def log_shares(catalogue: Catalogue) -> Floats:
    return np.log([VARIANT_SHARES.get(shape, 1.0) for shape in catalogue.shapes])


def clean_log_densities(statistics: Floats, variances: Floats, width: int) -> Floats:
    """Of a score with this squared length, less the constant that all densities here share."""
    return -(statistics / variances + width * np.log(variances)) / 2


def event_log_densities(statistics: Floats, width: int) -> Floats:
    """The same given an outlier of each class of size, along a new last axis, with its size integrated out.

    The prior is a Gaussian times the squared size, so that an outlier of no size has no weight.
    """
    statistics, variances = statistics[..., None], 1 + SIZE_VARIANCES
    moment = (width + statistics * SIZE_VARIANCES / variances) / (width * variances)
    return clean_log_densities(statistics, variances, width) + np.log(moment)


def are_lesser(statistics: Floats, width: int) -> Bools:
    """Say which outliers most likely belong to the first class of size."""
    return (event_log_densities(statistics.clip(0), width) + np.log(SIZE_SHARES)).argmax(axis=1) == 0


def class_counts(statistics: Floats, width: int) -> Floats:
    """Share these outliers among the classes of size, by the EM algorithm."""
    densities = event_log_densities(np.maximum(statistics, 0.0), width)
    densities, counts = np.exp(densities - densities.max(axis=1, keepdims=True)), np.zeros(len(SIZE_SHARES))
    for _ in range(_EM_STEPS if len(statistics) else 0):
        weighted = densities * (EXPECTED_EVENTS * SIZE_SHARES + counts)
        counts = (weighted / weighted.sum(axis=1, keepdims=True)).sum(axis=0)
    return counts


def odds_curves(
    gaussian_cost: float, width: int, clean: Mixture, counts: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """Return statistics, and the log odds at each of a plain outlier against none, for each row of `clean`.

    The prior rate is the one that gives even odds at `gaussian_cost`, in a series without events. Each
    class's rate is learnt from its own `counts`, so a gross error says nothing of lesser ones.
    """
    statistics, prior_counts = gaussian_cost * _KNOTS, EXPECTED_EVENTS * SIZE_SHARES
    events = event_log_densities(statistics, width)
    log_rate = -gaussian_cost / 2 - np.logaddexp.reduce(events[_EVEN] + np.log(prior_counts))
    noise = clean_log_densities(statistics[:, None], np.atleast_2d(clean.variances)[:, None], width)
    log_odds = np.logaddexp.reduce(events + np.log(prior_counts + counts), axis=1) + log_rate
    log_odds = log_odds - np.logaddexp.reduce(noise + np.log(clean.weights), axis=2)
    # Between two classes the ratio can dip. A larger statistic must never be weaker evidence.
    lowest_beyond = np.minimum.accumulate(log_odds[:, ::-1], axis=1)[:, ::-1]
    return statistics, lowest_beyond + 1e-9 * (np.arange(len(statistics)) - _EVEN)


def raised_cost(gaussian_cost: float, width: int, clean: Mixture) -> float:
    """Return the statistic at which the odds are even under this noise."""
    statistics, log_odds = odds_curves(gaussian_cost, width, clean)
    return float(np.interp(0.0, log_odds[0], statistics))


@dataclass(frozen=True)
class Odds:
    """The log odds of an outlier against none, by its statistic's ratio to the threshold of a plain type."""

    ratios: tuple[float, ...]
    log_odds: tuple[float, ...]

    def at(self, ratios: Floats, log_shares: Floats) -> Floats:
        """Of outliers with these shares, whose statistics are these multiples of their own thresholds."""
        even = np.interp(-log_shares, self.log_odds, self.ratios)
        return np.interp(ratios * even, self.ratios, self.log_odds) + log_shares
