"""Choosing a treatment for one fit: the calendar and the transform, then the noise."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from unmask import tuning
from unmask._typing import Bools, Ints
from unmask.models.linear import LinearFit
from unmask.models.setup import Setup
from unmask.models.suitability import NoNoise
from unmask.models.treatment.calendar_choice import choose_calendar
from unmask.models.treatment.days import days_of
from unmask.models.treatment.noise import Noise
from unmask.models.treatment.noise_choice import choose_scale
from unmask.models.treatment.routine import is_gaussian
from unmask.models.treatment.tails import tail_degrees
from unmask.models.treatment.transform import Transform
from unmask.models.treatment.treatment import Treatment

_MOST_PHASES = 24


Refit = Callable[[Treatment, LinearFit], LinearFit]
"""Estimates a fit's model again, with its pattern and orders, under another treatment."""


def with_calendar(fit: LinearFit, refit: Refit) -> LinearFit:
    treatment = fit.treatment
    if (days := days_of(fit.setup.series.axis)) is None:
        return fit
    days = days.under(treatment.calendar.holidays)
    bare = replace(treatment, calendar=replace(treatment.calendar, effects=()))
    chosen = choose_calendar(fit.on(fit.setup.treated(bare)) if treatment.calendar.effects else fit, days)
    unchanged = set(chosen.effects) == set(treatment.calendar.effects)
    return fit if unchanged else refit(replace(treatment, calendar=chosen), fit)


def with_transform(fit: LinearFit, logarithms: Transform, refit: Refit) -> LinearFit:
    """Return this fit or the one on the other scale. If this one's noise varies, so may the other's."""
    treatment, noise = fit.treatment, fit.treatment.noise
    other = replace(treatment, transform=Transform() if treatment.transform else logarithms)
    with suppress(NoNoise):
        rival = refit(replace(other, noise=noise.readings_alone()), fit)
        if noise.scale is not None:
            rival = refit(replace(other, noise=choose_noise(rival, searched=True)), rival)
        gain = fit.criterion - rival.criterion
        best = rival if gain > 0 else fit
        return best.on(best.setup.treated(replace(best.treatment, transform_gain=abs(gain))))
    return fit


def has_bursts(fit: LinearFit) -> bool:
    """Whether the series keeps to one level, and its noise is not Gaussian.

    Logarithms are for a spread that follows a moving level. Here they would only shrink the peaks.
    """
    return not (fit.dynamics.n_diffuse or fit.terms.trend or is_gaussian(fit))


def choose_noise(fit: LinearFit, searched: bool) -> Noise:
    """Return the scale and the tails that the fit's innovations show. Its outliers count as wild values."""
    squares, present = _Squares(fit), fit.treatment.noise
    # Before a search, outliers could pass for a changing scale, and then hide in it.
    margin, slowest = 0.0 if searched else tuning.STRONG_EVIDENCE, int(tuning.BRIEFEST_SHARE * fit.design.n)
    # Where even a quick scale leaves heavy tails, its bursts are no noise but the events that are sought.
    for season, briefest in ((_phases(fit.setup), 0), ((None, 1), slowest)):
        noise = choose_scale(
            squares.cleaned, squares.counted, squares.flagged, *season, fit.design.width, margin, briefest
        )
        # A new scale may show outliers that no search has met, and those would pass for a tail.
        degrees = squares.tail_degrees(noise, searched and noise.form == present.form)
        if np.isinf(degrees) or noise.scale is None:
            break
    return replace(
        noise,
        tail_degrees=degrees,
        stuck=present.stuck,
        ordinary_step=present.ordinary_step,
        closes=present.closes,
    )


def choose_tails(fit: LinearFit) -> float:
    """Return the degrees of freedom of the tails, after a search under the fit's own scale."""
    return _Squares(fit).tail_degrees(fit.treatment.noise, searched=True)


class _Squares:
    """A fit's mean squared innovations under a constant scale, with each outlier's statistic at its time.

    A patch is one event, so only its first time is `counted`.
    """

    def __init__(self, fit: LinearFit) -> None:
        setup, judged, self._width = fit.setup, fit.judged_rows(), fit.design.width
        relative = 1.0 if setup.scale is None else setup.scale**2
        self.flagged = setup.catalogue.positions(fit.pattern)
        self.cleaned = np.square(fit.innovations()).mean(axis=1)
        self.cleaned[self.flagged] = fit.estimate.pattern_statistics / self._width
        self.cleaned *= relative
        self.counted = _including(judged, self.flagged[np.diff(self.flagged, prepend=-2) > 1])
        self._rows = _including(judged, self.flagged)
        self._uncleaned = np.square(fit.problem.baseline.residuals).mean(axis=1) * relative

    def tail_degrees(self, noise: Noise, searched: bool) -> float:
        variances, rows = 1.0 if noise.scale is None else noise.scale**2, self._rows
        cleaned = (self.cleaned * self.counted / variances)[rows]
        uncleaned = (self._uncleaned / variances)[rows] if searched else None
        return tail_degrees(cleaned, uncleaned, self._width, noise.scale is not None)


def _including(rows: Bools, positions: Ints) -> Bools:
    rows = rows.copy()
    rows[positions] = True
    return rows


def _phases(setup: Setup) -> tuple[Ints | None, int]:
    """Return each time's place in the shortest season, in at most 24 parts, and that season's length."""
    cycle = setup.catalogue.period or next(iter(setup.series.cycles), 1)
    if cycle < 2:
        return None, 1
    time = np.arange(setup.series.n) if setup.clock is None else setup.clock
    parts = min(round(cycle), _MOST_PHASES)
    return (time % cycle * parts // cycle).astype(np.int64), round(cycle)
