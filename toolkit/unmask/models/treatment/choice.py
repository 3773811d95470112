"""Choosing the calendar and the transform of one fit."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import lgamma

import numpy as np

from unmask import tuning
from unmask._typing import Floats
from unmask.models.linear import LinearFit
from unmask.models.noise.estimation import estimate_noise
from unmask.models.suitability import NoNoise
from unmask.models.treatment.calendar_choice import choose_calendar
from unmask.models.treatment.days import days_of
from unmask.models.treatment.transform import Transform
from unmask.models.treatment.treatment import Treatment
from unmask.problem.calibration import typical_cost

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


def with_transform(fit: LinearFit, logarithms: Transform, refit: Refit, may_wait: bool) -> LinearFit:
    """Return this fit or the one on the other scale. If this one's noise varies, so may the other's.

    A fall is far deeper in logarithms, so one that is still in the data speaks against them. If it shows on
    both scales, so clearly that the model will be chosen again, and the caller allows, they stay for now.
    """
    if fit.treatment.provisional:
        fit = fit.on(fit.setup.treated(replace(fit.treatment, provisional=False)))
    treatment, noise = fit.treatment, fit.treatment.noise
    other = replace(treatment, transform=Transform() if treatment.transform else logarithms)
    with suppress(NoNoise):
        rival = refit(replace(other, noise=noise.readings_alone()), fit)
        days = days_of(fit.setup.series.axis)
        if treatment.calendar.effects and days and days.span > 1 and not days.are_months:
            rival = with_calendar(rival, refit)  # in weekly totals, a window of days fits one scale only
        if noise.scale is not None:
            rival = refit(replace(other, noise=estimate_noise(rival)), rival)
        gain = _criterion_of_the_data(fit) - _criterion_of_the_data(rival)
        if gain > 0 and may_wait and treatment.transform and all(map(_holds_a_large_event, (fit, rival))):
            return fit.on(fit.setup.treated(replace(treatment, provisional=True)))
        best = rival if gain > 0 else fit
        return best.on(best.setup.treated(replace(best.treatment, transform_gain=abs(gain))))
    return fit


def _holds_a_large_event(fit: LinearFit) -> bool:
    return bool(fit.estimate.rough_gains.max() > tuning.CHOOSE_AGAIN * fit.setup.series.n)


def _criterion_of_the_data(fit: LinearFit) -> float:
    """Return a criterion that compares across transforms, with those outliers in place that pay on each.

    Logarithms get no credit for shrinking an outlier, nor for skewed noise that is not lognormal, where they
    would only hide the peaks that are sought.
    """
    setup, cost, transform = fit.setup, typical_cost(fit.setup.series.n), fit.treatment.transform
    listed = fit.with_pattern(fit.pattern[fit.estimate.pattern_statistics > cost])
    criterion = listed.criterion + cost * len(listed.pattern)
    # No search has been made on this scale, so the outlier that would help it most may still be in the data.
    estimate = listed.estimate
    share = (estimate.rough_gains * setup.constraints.allowed).max() / estimate.sum_of_squares
    criterion += min(fit.n_effective * np.log1p(-min(share, 1 - 1e-9)) + cost * listed.inflation(0), 0.0)
    if not transform:
        return criterion
    # An outlier's own value is left unexplained, so its Jacobian is taken at the value without it.
    positions = setup.catalogue.positions(listed.estimate.outliers)
    clean = (setup.series.values[positions] - listed.estimate.sizes).sum()
    criterion += 2 * clean - transform.jacobian(fit.levels[positions])
    spreads = np.sqrt(fit.dynamics.cov.item()) * (1.0 if setup.scale is None else setup.scale)
    return criterion + _gain_of_skewness((listed.innovations()[:, 0] * spreads)[listed.judged_rows()])


def _gain_of_skewness(log_errors: Floats) -> float:
    """Return what a Gamma distribution takes off the deviance of a Gaussian, for these relative errors."""
    log_errors = np.sort(log_errors)[:-1]  # the largest may be that outlier
    ratios = np.exp(log_errors.clip(max=30.0))
    spread = np.log(ratios.mean()) - log_errors.mean()
    if not spread > 1e-8:
        return 0.0
    shape = (3 - spread + np.sqrt((spread - 3) ** 2 + 24 * spread)) / (12 * spread)  # Minka's estimate
    gamma = 2 * (lgamma(shape) + shape * (1 + spread - np.log(shape)) + log_errors.mean())
    return max(len(ratios) * float(np.log(2 * np.pi * ratios.var()) + 1 - gamma), 0.0)
