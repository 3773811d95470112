"""From a fit's innovations to its noise."""

from dataclasses import replace

import numpy as np

from unmask._typing import Ints
from unmask.models.linear import LinearFit
from unmask.models.noise.noise import Noise
from unmask.models.noise.scale import estimate_scale
from unmask.models.noise.tails import tail_degrees
from unmask.models.setup import Setup

_FEWEST = 30
_MOST_PHASES = 24
_LEAST_CONCENTRATION = 0.1
# Each event shows in several innovations until it is taken out. Tails that are plain even so spare the first
# search from flagging thousands of values.
_UNSEARCHED_MARGIN = 30.0


def estimate_noise(fit: LinearFit, searched: bool = True) -> Noise:
    """Return the scale and the tails that a fit shows.

    Each outlier is put back as its statistic, so that flagging a value cannot make the noise look calmer.
    Until the series has been `searched`, events could pass for a changing scale, and then hide in it.
    """
    setup, width, readings = fit.setup, fit.design.width, fit.treatment.noise.readings_alone()
    flagged, judged = setup.catalogue.positions(fit.pattern), fit.judged_rows()
    squares = np.square(fit.innovations()).mean(axis=1)
    squares[flagged] = fit.estimate.pattern_statistics / width
    judged[flagged[np.diff(flagged, prepend=-2) > 1]] = True  # a patch is one event
    squares *= 1.0 if setup.scale is None else setup.scale**2
    squares += fit.rounding_variance
    if np.count_nonzero(judged) < _FEWEST or not squares[judged].any():
        return readings
    noise = estimate_scale(squares, judged, *_phases(setup), width) if searched else Noise()
    squares /= 1.0 if noise.scale is None else noise.scale**2
    # Heavy tails could have given an outlier's statistic only by one innovation that is so much larger.
    squares[flagged] /= fit.design.concentrations[setup.catalogue.kinds(fit.pattern)].clip(
        _LEAST_CONCENTRATION
    )
    return replace(
        noise,
        tail_degrees=tail_degrees(width * squares[judged], width, 0.0 if searched else _UNSEARCHED_MARGIN),
        stuck=readings.stuck,
        ordinary_step=readings.ordinary_step,
        closes=readings.closes,
    )


def _phases(setup: Setup) -> tuple[Ints | None, int]:
    """Return each time's place in the shortest season, in at most 24 parts, and that season's length."""
    cycle = setup.catalogue.period or next(iter(setup.series.cycles), 1)
    if cycle < 2:
        return None, 1
    time = np.arange(setup.series.n) if setup.clock is None else setup.clock
    parts = min(round(cycle), _MOST_PHASES)
    return (time % cycle * parts // cycle).astype(np.int64), round(cycle)
