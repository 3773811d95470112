"""From a fit's innovations to its noise."""

from dataclasses import replace

import numpy as np

from unmask._typing import Floats, Ints
from unmask.models.linear import LinearFit
from unmask.models.noise.noise import Noise
from unmask.models.noise.scale import estimate_scale
from unmask.models.noise.tails import tail_degrees
from unmask.models.setup import Setup
from unmask.problem import prior

_FEWEST = 30
_MOST_PHASES = 24
# Each event shows in several innovations until it is taken out. Tails that are plain even so spare the first
# search from flagging thousands of values.
_UNSEARCHED_MARGIN = 30.0


def estimate_noise(fit: LinearFit, searched: bool = True) -> Noise:
    """Return the scale and the tails that a fit shows.

    Each outlier is put back as its statistic, so that flagging a value cannot make the noise look calmer.
    Until the series has been `searched`, events could pass for a changing scale, and then hide in it.
    """
    width, readings = fit.design.width, fit.treatment.noise.readings_alone()
    flagged, judged = fit.setup.catalogue.positions(fit.pattern), fit.judged_rows()
    judged[flagged[np.diff(flagged, prepend=-2) > 1]] = True  # a patch is one event
    cleaned = with_lesser = _squares(fit)
    if np.count_nonzero(judged) < _FEWEST or not cleaned[judged].any():
        return readings
    noise = estimate_scale(cleaned, judged, *_phases(fit.setup), width) if searched else Noise()
    variances = 1.0 if noise.scale is None else noise.scale**2
    # Judged by the new scale, by which a flag in a noisy stretch may be no outlier at all.
    statistics = width * (cleaned / variances)[flagged] / np.mean((cleaned / variances)[fit.judged_rows()])
    if (lesser := prior.are_lesser(statistics, width)).any():
        with_lesser = _squares(fit.with_pattern(fit.pattern[~lesser]))
    cleaned, with_lesser = (width * (squares / variances)[judged] for squares in (cleaned, with_lesser))
    return replace(
        noise,
        tail_degrees=tail_degrees(cleaned, with_lesser, width, 0.0 if searched else _UNSEARCHED_MARGIN),
        stuck=readings.stuck,
        ordinary_step=readings.ordinary_step,
        closes=readings.closes,
    )


def _squares(fit: LinearFit) -> Floats:
    """Return the mean squared innovations under a constant scale, or at an outlier its statistic."""
    squares = np.square(fit.innovations()).mean(axis=1)
    squares[fit.setup.catalogue.positions(fit.pattern)] = fit.estimate.pattern_statistics / fit.design.width
    return squares * (1.0 if fit.setup.scale is None else fit.setup.scale**2) + fit.rounding_variance


def _phases(setup: Setup) -> tuple[Ints | None, int]:
    """Return each time's place in the shortest season, in at most 24 parts, and that season's length."""
    cycle = setup.catalogue.period or next(iter(setup.series.cycles), 1)
    if cycle < 2:
        return None, 1
    time = np.arange(setup.series.n) if setup.clock is None else setup.clock
    parts = min(round(cycle), _MOST_PHASES)
    return (time % cycle * parts // cycle).astype(np.int64), round(cycle)
