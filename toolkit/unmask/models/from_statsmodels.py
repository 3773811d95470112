"""Fitted statsmodels results as models. statsmodels itself is never imported."""

import warnings
from typing import Any

import numpy as np

from unmask._typing import Floats
from unmask.data.series import LabelledSeries
from unmask.errors import InputError, UnmaskWarning
from unmask.models.arima import ARIMA
from unmask.models.base import Model, column_names
from unmask.models.invertibility import invertible_form
from unmask.models.process import Process
from unmask.models.var import VAR
from unmask.models.varma import VARMA


def from_statsmodels(result: Any, series: LabelledSeries) -> Model:
    """Return the fitted parameters as a `Process` for the columns of this series.

    A Process has no trend in levels and no regressors. A result with either gives its orders alone,
    with a warning, and the parameters are estimated again.
    """
    if not hasattr(result, "params") and hasattr(result, "fit"):
        raise InputError(
            f"This statsmodels {type(result).__name__} is not fitted. Pass the result of its fit()."
        )
    families = [family.__name__ for family in type(getattr(result, "model", None)).__mro__]
    for name, convert in (("SARIMAX", _from_arima), ("VARMAX", _from_varmax), ("VAR", _from_var)):
        if name in families:
            if getattr(result.model, "measurement_error", False):
                raise InputError(f"A {name} with measurement error cannot be used. Fit it without.")
            return convert(result, series)
    raise InputError(
        f"statsmodels' {type(result).__name__} cannot be used as a model. Pass a fitted ARIMA, SARIMAX, VAR "
        "or VARMAX, or give the parameters as unmask.Process(...)."
    )


def _from_arima(result: Any, series: LabelledSeries) -> Model:
    model = result.model
    named = dict(zip(model.param_names, np.asarray(result.params), strict=True))
    period = model.seasonal_periods or None
    # With simple differencing the model's own counts are reset, and its order keeps them.
    d, seasonal_d = model.order[1], model.seasonal_order[1]
    differences = d + seasonal_d
    ar, ma = -result.polynomial_reduced_ar[1:], result.polynomial_reduced_ma[1:]

    # ARIMA puts its trend among the regressors, in levels; SARIMAX puts it in the differenced equation.
    in_levels = hasattr(model, "_spec_arima")
    powers = [int(power) for power in model._spec_arima.trend_terms] if in_levels else []
    as_given = model._spec_arima if in_levels else model
    regressors = as_given.k_exog
    if not in_levels:
        powers = [int(power) + differences for power in np.flatnonzero(model.polynomial_trend)]
    if max(powers, default=0) > max(differences, 1):
        raise InputError("A trend of this degree cannot be used. Pass it to unmask.ARIMA as exog instead.")
    if regressors or max(powers, default=0) > differences:
        order = (model.k_ar, d, model.k_ma)
        seasonal = (
            (model.k_seasonal_ar // period, seasonal_d, model.k_seasonal_ma // period) if period else None
        )
        trend = max(powers, default=0) > 0
        # A trend that passes through an autoregression, or counts from elsewhere, misses our origin.
        has_mean = 0 in powers or (trend and (as_given.trend_offset != 1 or (not in_levels and ar.size > 0)))
        return _estimated_again(ARIMA(order, seasonal, period, trend, has_mean), bool(regressors))

    mean = 0.0
    if differences in powers and in_levels:
        leading = np.prod(np.arange(1, differences + 1)) * (period or 1) ** seasonal_d
        mean = named[model.exog_names[powers.index(differences)]] * leading
    elif differences in powers:
        mean = named["intercept"] / (1 - ar.sum())
    variance = np.full((1, 1), named.get("sigma2", result.scale))
    ma, variance = invertible_form(ma.reshape(-1, 1, 1), variance)
    start = _start(model, "stationary" if model.enforce_stationarity else "diffuse")
    return Process(ar, ma, variance, mean, diff=d, seasonal_diff=seasonal_d, period=period, start=start)


def _from_var(result: Any, series: LabelledSeries) -> Model:
    if result.trend == "ctt":
        raise InputError("A quadratic trend cannot be used. Pass it to unmask.VAR as exog instead.")
    if result.k_exog_user or result.trend == "ct":
        return _estimated_again(VAR(result.k_ar, trend=result.trend == "ct"), bool(result.k_exog_user))
    intercept = np.asarray(result.params)[0] if result.trend == "c" else np.zeros(result.neqs)
    # Least squares conditions on the first rows.
    process = Process(result.coefs, (), result.sigma_u, _mean(result.coefs, intercept), start="diffuse")
    return _matched(process, result.names, series)


def _from_varmax(result: Any, series: LabelledSeries) -> Model:
    model, width = result.model, result.model.k_endog
    powers = np.flatnonzero(model.polynomial_trend)
    if model.k_exog or powers.any():
        if powers.max(initial=0) > 1:
            raise InputError("A quadratic trend cannot be used. Pass it to unmask.VARMA as exog instead.")
        trend = bool(powers.any())
        family = VARMA(model.k_ar, model.k_ma, trend=trend) if model.k_ma else VAR(model.k_ar, trend=trend)
        return _estimated_again(family, bool(model.k_exog))
    parameters, none = np.asarray(result.params), np.empty((0, width, width))
    ar = result.coefficient_matrices_var if model.k_ar else none
    ma = result.coefficient_matrices_vma if model.k_ma else none
    intercept = parameters[:width] if len(powers) else np.zeros(width)
    # From the parameters, which are all that `remove_data` leaves.
    if model.error_cov_type == "diagonal":
        cov = np.diag(parameters[-width:])
    else:
        root = np.zeros((width, width))
        root[np.tril_indices(width)] = parameters[-width * (width + 1) // 2 :]
        cov = root @ root.T
    process = Process(ar, *invertible_form(ma, cov), _mean(ar, intercept), start=_start(model, "stationary"))
    return _matched(process, model.endog_names, series)


def _start(model: Any, default: str) -> str:
    """Of a start that the user chose, only a stationary one can be assumed."""
    chosen = model._init_kwargs.get("initialization") or default
    return "stationary" if getattr(chosen, "initialization_type", chosen) == "stationary" else "diffuse"


def _matched(process: Process, names: list[Any], series: LabelledSeries) -> Process:
    """Put the variables in the order of the series' columns. Without names in common, order is all."""
    fitted, given = tuple(map(str, names)), column_names(series)
    moved = any(name in fitted and fitted[place:][:1] != (name,) for place, name in enumerate(given))
    if moved and sorted(fitted) != sorted(given):
        raise InputError(
            f"The statsmodels result was fitted to the columns {names}, but the data have "
            f"{list(series.names)}. Pass the same columns."
        )
    return process.named(fitted).in_order_of(series)


def _mean(ar: Floats, intercept: Floats) -> Floats:
    return np.linalg.solve(np.eye(len(intercept)) - ar.sum(axis=0), intercept)


def _estimated_again(model: Model, has_regressors: bool) -> Model:
    cause = "regressors" if has_regressors else "a trend"
    remedy = " Pass the same regressors as exog." * has_regressors
    warnings.warn(
        f"The statsmodels result has {cause}, so only its orders are kept, and the parameters are estimated "
        f"again. To silence this, pass model=unmask.{model!r}.{remedy}",
        UnmaskWarning,
        stacklevel=5,
    )
    return model
