"""Whether standardised innovations have heavy tails, or are Gaussian with some outliers.

Three accounts are compared by their likelihood: Gaussian noise with outliers, Student's t with none, and
Student's t with outliers. An outlier has the same cost in the first and the last, so clear spikes are no
evidence of heavy tails. Only the shoulders of the distribution are, where a Gaussian has next to nothing.
"""

from math import inf, log

import numpy as np
from scipy.special import chdtri, gammaln

from unmask import tuning
from unmask._typing import Floats

_FEWEST, _MOST = 30, 50_000
_PASSES = 6
_GAUSSIAN = 1e6  # degrees of freedom
_TESTS_A_TIME, _ALPHA = 3, 0.05  # which give an outlier its usual cost


def usual_cost(n: int, width: int) -> float:
    return float(chdtri(width, _ALPHA / (_TESTS_A_TIME * n)))


def tail_degrees(cleaned: Floats, uncleaned: Floats | None, width: int, is_scaled: bool) -> float:
    """Return the degrees of freedom of the best account, which are infinite for Gaussian noise.

    Both arrays hold mean squared innovations: with each outlier's statistic in its place, and with the
    outliers left in. The second is None before any search.
    """
    if len(cleaned) < _FEWEST or not cleaned.any():
        return inf
    every, degrees = 1 + len(cleaned) // _MOST, np.array(tuning.TAIL_DEGREES)
    lengths = width * cleaned[::every]
    usual = float(np.median(lengths) / chdtri(width, 0.5) or lengths.mean() / width)
    cost = usual_cost(len(lengths), width)
    # Where outliers are k times as common, each is 2 log k less surprising.
    outlier = width * log(2 * usual) + cost - 2 * log(np.count_nonzero(lengths > 2 * cost * usual) or 1)
    gaussian, *losses = _losses(lengths, width, np.append(_GAUSSIAN, degrees), usual, outlier)
    heavy = np.array(losses) + tuning.STRONG_EVIDENCE
    if uncleaned is not None:
        # The errors of an estimated scale thicken the tails too, so beside one they pay Schwarz's price.
        price = is_scaled * log(len(lengths))
        heavy = np.minimum(heavy, _losses(width * uncleaned[::every], width, degrees, usual, inf) + price)
    return float(degrees[heavy.argmin()]) if heavy.min() < gaussian else inf


def _losses(lengths: Floats, width: int, degrees: Floats, level: float, outlier: float) -> Floats:
    """Return -2 log-likelihood at the best level for each of the degrees. No time loses over `outlier`."""
    degrees, levels = degrees[:, None], np.full((len(degrees), 1), level)
    constants = 2 * (gammaln(degrees / 2) - gammaln((degrees + width) / 2)) + width * np.log(degrees)
    for _ in range(_PASSES):  # the EM algorithm
        losses = (
            constants + width * np.log(levels) + (degrees + width) * np.log1p(lengths / (levels * degrees))
        )
        shares = (losses < outlier) * (degrees + width) / (degrees + lengths / levels)
        levels = np.maximum(shares @ lengths / width / np.maximum(shares.sum(axis=1), 1e-9), 1e-6 * level)[
            :, None
        ]
    return np.minimum(losses, outlier).sum(axis=1)
