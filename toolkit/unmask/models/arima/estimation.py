"""Maximum likelihood for a seasonal ARIMA model, jointly with its regressors and outliers."""

import numpy as np

from unmask._typing import Floats, Ints
from unmask.models.arima import coordinates, effects
from unmask.models.arima.choice import Memory, Space, choose_form, stretch_length
from unmask.models.arima.fit import ARIMAFit, Parameters
from unmask.models.arima.form import Form
from unmask.models.arima.likelihood import to_coefficients
from unmask.models.arima.regression import Peak, Regression
from unmask.models.setup import Setup
from unmask.models.suitability import check_noise

_MOST_ROUNDS = 20
_SETTLED = 0.2  # of the deviance; the next round would gain a small share of it
_SAME_PEAK, _HOPELESS = 0.02, 20.0  # in the coordinates, and of the deviance


def estimate(setup: Setup, pattern: Ints, space: Space, start: ARIMAFit | None, choose: bool) -> ARIMAFit:
    """Fit the start's form, or the best of the space if there is no start or `choose` is set."""
    memory = dict(start.parameters.memory) if start else {}
    choose = choose or start is None
    form = space.nearest(start.form) if start else space.simplest
    if effects.are_few(setup, pattern, len(form.waves)):
        regression = effects.free_regression(setup, pattern, form.mean or form.n_lost > 0)
        peak = climb(regression, space, form, memory, choose)
        return _fit(setup, pattern, regression, peak, space, memory)

    if start and choose and start.parameters.edge_price and form.d and effects.holds_shifts(setup, pattern):
        # This difference is all but cancelled. Held at the sizes that it gives them, shifts would sustain it.
        form, start = space.nearest(form._replace(d=form.d - 1, q=max(form.q - 1, 0))), None
    if start and start.setup is setup and start.form == form:
        fit = start.with_pattern(pattern)
    else:
        fit = ARIMAFit(setup, pattern, start.parameters if start and start.form == form else _guess(form))
    # The first sizes come from dynamics that are only a guess, so a first fit chooses twice.
    choices = 2 if start is None else int(choose)
    for done in range(_MOST_ROUNDS):
        regression = fit.regression()
        peak = climb(regression, space, fit.form, memory, done < choices)
        settled = peak.form == fit.form and fit.deviance - peak.deviance < _SETTLED
        fit = _fit(setup, pattern, regression, peak, space, memory)
        if settled and done + 1 >= choices:
            return fit
    fit.notes = (_unconverged(fit.form),)
    return fit


def climb(regression: Regression, space: Space, form: Form, memory: Memory, choose: bool) -> Peak:
    """Maximise the likelihood from where it last peaked. With `choose`, also try other forms and peaks."""
    starts: list[Floats]
    if choose and space.free:
        rough = choose_form(regression, space, memory, form if form in memory else None)
        form, starts = rough.form, [rough.point]
    else:
        cold = list(coordinates.cold_starts(form.orders))
        warm = [coordinates.pulled_in(memory[form], form.orders)] if form in memory else []
        starts = warm + (cold if not warm or (choose and len(cold) > 1) else [])
    peak = regression.maximise(form, _worth_climbing(regression, form, starts))
    if not peak.converged:
        again = [coordinates.pulled_in(peak.point, form.orders), *coordinates.cold_starts(form.orders)]
        retried = regression.maximise(form, again)
        peak = retried if retried.deviance < peak.deviance + 0.01 else peak
    memory[form] = peak.point
    return peak


def _worth_climbing(regression: Regression, form: Form, starts: list[Floats]) -> list[Floats]:
    """In a long series, climb on a stretch first, and keep one start for each peak that could be the best."""
    length = stretch_length(form)
    if len(starts) == 1 or len(regression.observed) < 5 * length:
        return starts
    stretch, whole = regression.stretch(length), regression.surface(form)
    peaks = [stretch.maximise(form, [start]) for start in starts]
    lowest = min(peak.deviance for peak in peaks)
    kept: list[Floats] = []
    for index, (start, peak) in enumerate(zip(starts, peaks, strict=True)):
        met = any(np.allclose(peak.point, earlier.point, 0, _SAME_PEAK) for earlier in peaks[:index])
        # The first start may be where the whole series peaked before, whatever the stretch says.
        if not index or (not met and peak.deviance < lowest + _HOPELESS):
            kept.append(min(start, coordinates.pulled_in(peak.point, form.orders), key=whole.value))
    return kept


def _guess(form: Form) -> Parameters:
    point = coordinates.cold_starts(form.orders)[0]
    return Parameters(form, to_coefficients(point, form.layout), 1.0)


def _fit(
    setup: Setup, pattern: Ints, regression: Regression, peak: Peak, space: Space, memory: Memory
) -> ARIMAFit:
    check_noise(setup, pattern, np.array([[peak.variance]]), np.array([regression.scale]))
    parameters = Parameters(
        peak.form, peak.coefficients, peak.variance, None, memory, space.free, space.edge_price(peak)
    )
    return ARIMAFit(setup, pattern, parameters, () if peak.converged else (_unconverged(peak.form),))


def _unconverged(form: Form) -> str:
    return (
        f"The likelihood of {form} did not converge, so the fit fell back on the best parameters that were "
        "reached. Lower orders, or another number of differences, may suit the series better."
    )
