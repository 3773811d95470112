"""The compiled likelihood and its maximum, against dense algebra, the core and statsmodels."""

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA as TheirARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX

import unmask
from unmask import ARIMA, Outlier, Process
from unmask.data.series import as_series
from unmask.models.arima import coordinates, effects, optimiser
from unmask.models.arima.fit import ARIMAFit, Parameters
from unmask.models.arima.form import Form
from unmask.models.arima.likelihood import to_coefficients
from unmask.models.setup import Setup, to_candidates

TYPES = ("AO", "LS", "TC", "IO", "RS", "SLS")
FORMS = [
    Form(period=4),
    Form(2, 0, 0, period=4, trend=True),
    Form(1, 0, 2, period=4, mean=False),
    Form(0, 1, 1, 0, 1, 1, 4),
    Form(2, 2, 1, period=4, trend=True),
    Form(1, 1, 1, 2, 0, 1, 4, seasonal_means=True),
    Form(1, 0, 0, 1, 1, 0, 4, waves=((17.5, 1), (17.5, 3))),
]
GAPS = {"none": [], "inside": [20, 21, 40, 69], "at the start": [0, 2, 3, 30]}


def fitted(model, values, outliers=(), exog=None):
    setup = Setup.build(as_series(values), TYPES[: 5 + bool(model.period)], exog=exog, period=model.period)
    return model.fit_to(setup, np.sort(to_candidates(outliers, setup.series, setup.catalogue)))


def dense_deviance(fit, columns):
    """The likelihood of the differences, with each gap's unknown value integrated out."""
    values, dynamics = fit.setup.series.values[:, 0], fit.dynamics
    n, lost = len(values), len(dynamics.differencing) - 1
    psi = lfilter(np.append(1, dynamics.ma), np.append(1, -dynamics.ar), np.eye(1, 20_000)[0])
    root = np.linalg.cholesky(toeplitz([psi[lag:] @ psi[: len(psi) - lag] for lag in range(n - lost)]))
    whiten = np.linalg.solve(root, lfilter(dynamics.differencing, 1, np.eye(n), axis=0)[lost:])
    gaps, response = whiten[:, np.isnan(values)], whiten @ np.nan_to_num(values)
    design = np.hstack([gaps, whiten @ columns])
    residuals = response - design @ np.linalg.lstsq(design, response, rcond=None)[0]
    degrees = n - lost - gaps.shape[1]
    determinants = 2 * np.log(root.diagonal()).sum() + np.linalg.slogdet(gaps.T @ gaps)[1]
    return degrees * (np.log(2 * np.pi * residuals @ residuals / degrees) + 1) + determinants


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("form", FORMS, ids=str)
def test_the_kernel_and_the_core_agree_with_dense_algebra(form, gaps):
    rng = np.random.default_rng(1)
    values, exog = rng.normal(size=70).cumsum(), rng.normal(size=(70, 1))
    values[GAPS[gaps]] = np.nan
    setup = Setup.build(as_series(values), TYPES, exog=exog, period=4)
    outliers = list(map(Outlier, (9, 15, 28, 33, 47, 55), TYPES))
    pattern = to_candidates(outliers, setup.series, setup.catalogue)
    coefficients = to_coefficients(rng.uniform(-0.8, 0.8, sum(form.orders)), form.layout)

    regression = effects.free_regression(setup, pattern, form.mean)
    likelihood = regression.surface(form)
    deviance = likelihood.at(coefficients) + 2 * (regression.n_observed - form.n_lost) * np.log(
        regression.scale
    )
    fit = ARIMAFit(setup, pattern, Parameters(form, coefficients, likelihood.variance * regression.scale**2))
    shapes = [fit.effects(pattern[[index]], np.ones((1, 1)), 70) for index in range(len(pattern))]
    expected = dense_deviance(fit, np.hstack([form.terms.columns(70), exog, *shapes]))
    assert deviance == pytest.approx(expected, abs=1e-6)
    assert fit.deviance == pytest.approx(expected, abs=1e-6)


def test_the_steady_state_is_left_at_each_gap():
    values = Process(ar=[0.5], ma=[0.4]).simulate(900, 2)[:, 0]
    values[[300, 301, 700]] = np.nan
    fit = fitted(ARIMA((1, 0, 1), mean=False), values)
    peak = fit.regression().maximise(fit.form, [fit.parameters.memory[fit.form]])
    theirs = SARIMAX(values, order=(1, 0, 1)).loglike([*peak.coefficients, peak.variance])
    assert peak.deviance == pytest.approx(-2 * theirs, abs=1e-6)


def test_every_corner_of_the_box_is_stationary_and_invertible():
    form = Form(3, 0, 3)
    for signs in np.ndindex(*[2] * 6):
        point = (2 * np.array(signs) - 1) * coordinates.bounds(form.orders) * ([0.5] * 3 + [1] * 3)
        coefficients = to_coefficients(point, form.layout)
        assert np.abs(np.roots([1, *-coefficients[:3]])).max() < 1
        assert np.abs(np.roots([1, *coefficients[3:]])).max() < 0.9991


@pytest.mark.reference
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning", "ignore::UserWarning")
def test_likelihoods_and_estimates_agree_with_statsmodels(reference_folder, benchmark_module):
    table = benchmark_module("arima_fit").agreement(reference_folder)
    assert len(table) == 17
    assert (table["log-likelihoods apart, same parameters"] < 5e-6).all()
    assert (table["our maximum less theirs"] > -5e-4).all()
    assert (table["estimates apart, in standard errors"] < 0.25).all()


def test_regressors_outliers_and_standard_errors_agree_with_statsmodels():
    rng = np.random.default_rng(3)
    exog, step = rng.normal(size=(300, 1)), (np.arange(300) >= 120)[:, None]
    values = Process(ar=[0.6], ma=[0.3]).simulate(300, rng)[:, 0] + 2 * exog[:, 0] + 4 * step[:, 0]
    values[[7, 200]] = np.nan
    table = fitted(ARIMA((1, 0, 1)), values, [Outlier(120, "LS")], exog).coefficients()
    theirs = TheirARIMA(values, np.hstack([exog, step]), (1, 0, 1)).fit(cov_type="approx")
    assert table["estimate"].to_numpy()[1:] == pytest.approx(theirs.params[[1, 3, 4]], abs=1e-3)
    assert table["std_error"].to_numpy()[1:] == pytest.approx(theirs.bse[[1, 3, 4]], rel=0.02)


def test_holding_many_effects_reaches_the_same_maximum(monkeypatch):
    rng = np.random.default_rng(4)
    kinds = ("AO", "TC", "IO", "LS") * 3
    outliers = [Outlier(20 + 30 * index, kind, 7) for index, kind in enumerate(kinds)]
    exog = rng.normal(size=(400, 1))
    values = Process(ar=[0.5], ma=[0.4]).simulate(400, rng, outliers) + exog
    model = ARIMA((1, 0, 1), fourier={50: 2})
    free = fitted(model, values, outliers, exog)
    for most_shifts in (24, 0):
        monkeypatch.setattr(effects, "_MOST_ROWS", 0)
        monkeypatch.setattr(effects, "_MOST_SHIFTS", most_shifts)
        held = fitted(model, values, outliers, exog)
        assert held.deviance == pytest.approx(free.deviance, abs=0.02)
        assert held.parameters.coefficients == pytest.approx(free.parameters.coefficients, abs=0.01)


@pytest.mark.parametrize(("ar", "ma"), [(0.6, 0.3), (0.97, -0.93), (-0.5, 0.45)])
def test_a_long_series_reaches_the_peak_that_every_start_on_the_whole_of_it_gives(ar, ma):
    fit = fitted(ARIMA((1, 0, 1)), Process([ar], [ma]).simulate(25_000, 6))
    starts = [*coordinates.cold_starts(fit.form.orders), np.array([np.arctanh(ar), -ma])]
    assert fit.deviance == pytest.approx(fit.regression().maximise(fit.form, starts).deviance, abs=1e-3)


def test_an_overdifferenced_series_gives_an_invertible_process():
    noise = np.random.default_rng(0).normal(size=(20, 100))
    roots = np.array([ARIMA((0, 1, 1)).fit(values).ma.item() for values in noise])
    assert roots.min() == pytest.approx(-0.999)
    assert np.median(roots) < -0.98


def test_a_fit_that_does_not_converge_falls_back_and_says_so(monkeypatch):
    values = Process(ar=[1.2, -0.7], ma=[0.5]).simulate(200, 5, [Outlier(80, "AO", 15)])
    monkeypatch.setattr(optimiser, "MOST_ITERATIONS", 1)
    with pytest.warns(unmask.UnmaskWarning) as caught:
        result = unmask.detect(values, ARIMA((2, 0, 1)))
    assert any("did not converge" in str(warning.message) for warning in caught)
    assert 80 in result.outliers["position"].tolist()


def test_a_likelihood_that_cannot_be_evaluated_falls_back_on_white_noise():
    fit = fitted(ARIMA((1, 0, 0)), Process().simulate(50, 0))
    peak = fit.regression().maximise(fit.form, [np.array([np.nan])])
    assert not peak.converged
    assert peak.coefficients.tolist() == [0.0]
    assert np.isfinite(peak.deviance)
