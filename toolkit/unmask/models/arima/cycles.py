"""Which harmonics of the long cycles are in a series."""

from collections.abc import Iterable
from itertools import groupby

import numpy as np
from scipy.fft import next_fast_len, rfft

from unmask._typing import Floats
from unmask.models.arima.form import Waves

_FEWEST_REPEATS = 1.9
_NEIGHBOURS = 40  # Fourier frequencies on each side
_PADDING = 4
# Noise passes this multiple of its mean power about once in ten thousand tries.
_PROMINENT = 11.0
_WORTHWHILE = 2.0  # Akaike's price of a harmonic, in the same unit


def distinct_waves(harmonics: Iterable[tuple[float, int]], period: int = 1) -> Waves:
    """List each cycle's first harmonics, but none that a shorter cycle or the `period` already has."""
    taken, waves = set(), []
    for cycle, count in sorted(harmonics):
        for k in range(1, min(count, int(cycle / 2)) + 1):
            frequency = round(k / cycle, 12)
            if frequency not in taken and frequency != round(round(frequency * period) / period, 12):
                taken.add(frequency)
                waves.append((cycle, k))
    return tuple(waves)


def prominent_waves(values: Floats, cycles: dict[float, int], period: int, most: int) -> Waves:
    """Return the `most` highest harmonics that stand out from the spectrum.

    `cycles` gives the highest harmonic of each.
    This needs no model, which could itself pass a cycle off as persistence.
    """
    n = len(values)
    waves = distinct_waves(((c, k) for c, k in cycles.items() if n >= _FEWEST_REPEATS * c), period)
    if not waves:
        return ()
    steps = np.diff(values)
    # Clipped, so that a spike or a shift cannot drown the lines; tapered, so that no line leaks into another.
    seasons = np.arange(n - 1) % period
    seen = ~np.isnan(steps)
    steps -= np.array([np.median(np.append(steps[seen & (seasons == at)], 0)) for at in range(period)])[
        seasons
    ]
    steps[~seen] = 0.0
    limit = 3 * np.quantile(np.abs(steps), 0.98)
    steps = np.clip(steps, -limit, limit)
    size = next_fast_len(_PADDING * n, real=True)
    power = np.abs(rfft((steps - steps.mean()) * np.sin(np.pi * np.arange(1, n) / n), size)) ** 2
    # Beside the strongest line, less than this is rounding or leakage.
    floor = 1e-13 * power.max() + np.finfo(float).tiny
    taken = [k / period for k in range(1, period)]

    def height(cycle: float, k: int) -> float:
        """A harmonic's power over the mean power around it; zero if it cannot be told from one taken."""
        if any(abs(k / cycle - frequency) <= _FEWEST_REPEATS / n for frequency in taken):
            return 0.0
        at = min(round(size * k / cycle), len(power) - 1)
        around = power[max(at - _NEIGHBOURS * _PADDING, 0) : at + _NEIGHBOURS * _PADDING + 1]
        return float(power[at] / (np.median(around) / np.log(2) + floor))

    prominent: dict[tuple[float, int], float] = {}
    for cycle, group in groupby(waves, key=lambda wave: wave[0]):
        faint = {}
        for _, k in group:
            if (own := height(cycle, k)) > _PROMINENT:
                prominent[cycle, k] = own
                taken.append(k / cycle)
            elif own:
                faint[k] = own
        # A sharp edge, such as a weekend's, spreads over many harmonics that stand out only together.
        surplus = np.cumsum([0.0, *(own - _WORTHWHILE for own in faint.values())])
        together = list(faint)[: surplus.argmax()] if surplus.max() > _PROMINENT else []
        prominent |= {(cycle, k): faint[k] for k in together}
        taken += [k / cycle for k in together]
    return tuple(sorted(sorted(prominent, key=lambda wave: -prominent[wave])[:most]))
