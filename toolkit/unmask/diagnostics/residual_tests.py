"""Tests that standardised residuals are Gaussian white noise.

Residuals are (n, width), with rows of zeros where there is none to judge. Each test is blind to the scale
and to the order of the variables, and returns an effect's size beside its p-value, since a long series makes
harmless departures significant.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from unmask._typing import Floats

_VOLATILITY_WEIGHTS = 0.85 ** np.arange(16)


class Evidence(NamedTuple):
    effect: float
    p_value: float
    where: float = 0.0
    """A lag, a cycle or a position."""


def autocorrelation(residuals: Floats, squares: Floats, lags: list[int], fitted: int = 0) -> Evidence:
    """A portmanteau test that stays valid when the variance changes. The effect is the variance explained.

    `squares` are the rows' squared lengths; `fitted` counts each variable's lag coefficients.
    """
    width = residuals.shape[1]
    products = np.array([residuals[lag:].T.dot(residuals[:-lag]) for lag in lags])
    strengths = np.einsum("kij,kij->k", products, products)
    parts = width**2 * strengths / np.maximum([squares[lag:].dot(squares[:-lag]) for lag in lags], 1e-300)
    degrees = width * max(width * len(lags) - fitted, width)
    explained = width * strengths.sum() / squares.sum() ** 2
    return Evidence(explained, chdtrc(degrees, parts.sum()), lags[parts.argmax()])


def periodicity(residuals: Floats) -> Evidence:
    """Test the periodogram's highest peak against its surroundings. The effect is its share of variance."""
    n, width = residuals.shape
    length = 1 << (2 * n - 1).bit_length()
    waves = np.fft.rfft(residuals, length, axis=0)
    power = (waves.real**2 + waves.imag**2).sum(axis=1)
    slowest = math.ceil(2.5 * length / n)  # a cycle must be seen to repeat
    peak, span = slowest + int(power[slowest:].argmax()), 12 * length // n
    around = np.sort(power[max(peak - span, 0) : peak + span + 1])
    average = power.mean()
    ratio = power[peak] / max(average, around[len(around) // 2] / (1 - 0.31 / width))
    # Rice's count of the crossings of a level, over all frequencies.
    crossings = n / 2 * math.sqrt(width * ratio) * chdtrc(2 * width, 2 * width * ratio)
    return Evidence(2 * power[peak] / (n * average), min(crossings, 1.0), length / peak)


def heavy_tails(magnitudes: Floats, width: int) -> Evidence:
    """Geary's test, on the rows' lengths. The effect is how far mean / root mean square falls short."""
    n = len(magnitudes)
    expected = math.sqrt(2 / width) * math.exp(math.lgamma((width + 1) / 2) - math.lgamma(width / 2))
    shortfall = expected - magnitudes.sum() / math.sqrt(n * magnitudes.dot(magnitudes))
    variance = 1 - expected**2 * (1 + 0.5 / width)
    return Evidence(shortfall, ndtr(-shortfall * math.sqrt(n / variance)))


def clustering(magnitudes: Floats) -> Evidence:
    """Test the correlation, which is the effect, of each magnitude with an average of those before it."""
    centred = magnitudes - magnitudes.sum() / len(magnitudes)
    recent = np.convolve(centred, _VOLATILITY_WEIGHTS)[: len(centred) - 1]
    scale = math.sqrt(
        centred.dot(centred) * _VOLATILITY_WEIGHTS.dot(_VOLATILITY_WEIGHTS) * centred.dot(centred)
    )
    correlation = centred[1:].dot(recent) / scale if scale else 0.0
    return Evidence(correlation, ndtr(-correlation * math.sqrt(len(centred))))


def variance_change(magnitudes: Floats) -> Evidence:
    """Test the best split, by Miller and Siegmund's formula. The effect is the later spread's ratio."""
    n, total = len(magnitudes), magnitudes.sum()
    margin, spread = max(10, n // 20), magnitudes.dot(magnitudes) - total**2 / n
    before = np.arange(margin, n - margin + 1, 1 + n // 20_000)
    sums, after = magnitudes.cumsum()[before - 1], n - before
    early, late = np.maximum(sums / before, 1e-150), np.maximum((total - sums) / after, 1e-150)
    height = math.sqrt(((late - early) ** 2 * before * after).max() / max(spread, 1e-12 * total**2 / n))
    # The test's own peak drifts into the noisier part, so the change is dated by likelihood.
    split = (before * np.log(early) + after * np.log(late)).argmin()
    density, p_value = math.exp(-(height**2) / 2) / math.sqrt(2 * math.pi), 1.0
    if height > 1.5:
        p_value = density * ((height - 1 / height) * 2 * math.log((n - margin) / margin) + 4 / height)
    return Evidence(late[split] / early[split], min(p_value, 1.0), before[split])


def excess_variance(squares: Floats, width: int) -> Evidence:
    """Test that the variance, which is the effect, is no more than the model's."""
    mean = squares.sum() / len(squares)
    spread = math.sqrt(max(squares.dot(squares) / len(squares) - mean**2, 1e-300) / len(squares))
    return Evidence(mean / width, ndtr((width - mean) / spread))
