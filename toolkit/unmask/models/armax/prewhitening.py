"""The impulse response of an input, estimated from cross-correlations after prewhitening."""

import numpy as np

from unmask._typing import Bools, Floats
from unmask.models.arima.choice import Space, choose_form
from unmask.models.arima.form import Form
from unmask.models.arima.regression import Regression

_SIGNIFICANT = 2.5  # standard errors; a dozen lags are looked at


def impulse_response(
    driver: Floats, response: Floats, period: int, lags: int
) -> tuple[Floats, Floats, Floats]:
    """Return the weight of each lag from 0, its standard error if there is no effect, and the correlation.

    The ARIMA model that whitens the input filters both series. The response may have gaps.
    """
    observed = ~np.isnan(response)
    free = {"p", "d", "q", "trend"}
    if 1 < period <= min(len(driver) / 3, 60):
        free |= {"seasonal_p", "seasonal_d", "seasonal_q"}
    whole = _alone(driver, np.ones(len(driver), bool))
    peak = choose_form(whole, Space(Form(period=period), frozenset(free)), {}, None)
    peak = whole.maximise(peak.form, [peak.point])

    whitened = []
    for regression in (whole, _alone(response, observed)):
        likelihood = regression.surface(peak.form)
        likelihood.at(peak.coefficients)
        whitened.append(regression.scale * likelihood.residuals[peak.form.n_lost :])
    shocks, filtered = whitened
    observed = observed[peak.form.n_lost :]
    shocks, filtered = shocks - shocks.mean(), (filtered - filtered[observed].mean()) * observed
    count = np.count_nonzero(observed)
    # The floor is for an input that its own past predicts exactly, and so shows nothing this way.
    spreads = max(shocks.std(), 1e-12 * whole.scale), max(np.sqrt(filtered @ filtered / count), 1e-150)
    products = np.array([shocks[: max(len(shocks) - lag, 0)] @ filtered[lag:] for lag in range(lags + 1)])
    correlations = products / (count * spreads[0] * spreads[1])
    ratio = spreads[1] / spreads[0]
    return correlations * ratio, np.full(lags + 1, ratio / np.sqrt(count)), correlations


def _alone(values: Floats, observed: Bools) -> Regression:
    centred = np.where(observed, values - np.nanmedian(values), 0.0)
    return Regression(centred[None], np.empty((0, len(values))), observed, np.empty(0))


def first_effect(weights: Floats, errors: Floats) -> int:
    """Return the lag at which the run of significant weights that holds the largest begins."""
    lag = int(np.abs(weights).argmax())
    while lag and abs(weights[lag - 1]) > _SIGNIFICANT * errors[lag - 1]:
        lag -= 1
    return lag
