"""A converted result must give the likelihood that statsmodels gives it."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR, VARMAX, AutoReg
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX

import unmask
from unmask.data.series import as_series
from unmask.models.default import as_model
from unmask.models.setup import Setup

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")

VALUES = unmask.Process(ar=[0.5], ma=[0.3], mean=3.0).simulate(120, 0)[:, 0]
PAIR = unmask.Process(ar=[[[0.5, 0.2], [-0.1, 0.3]]], cov=[[1, 0.4], [0.4, 2]], mean=[1, -2]).simulate(120, 1)


def converted(result, values):
    return as_model(result, as_series(values))


def deviance(process, values):
    return process.fit_to(Setup.build(as_series(values), ["AO"])).deviance


@pytest.mark.parametrize(
    ("family", "settings", "parameters"),
    [
        (ARIMA, {"order": (1, 0, 1)}, [3, 0.5, 0.3, 1.2]),
        (ARIMA, {"order": ([1, 3], 0, 0), "trend": "n"}, [0.5, 0.2, 1.2]),
        (ARIMA, {"order": (1, 1, 1), "trend": "t"}, [0.4, 0.5, -0.3, 1.2]),
        (
            ARIMA,
            {"order": (1, 0, 0), "seasonal_order": (1, 1, 1, 4), "trend": "t"},
            [0.1, 0.5, 0.2, -0.6, 1.2],
        ),
        (ARIMA, {"order": (0, 1, 1), "seasonal_order": (0, 1, 0, 4), "trend": [0, 0, 1]}, [0.05, -0.6, 1.2]),
        (
            SARIMAX,
            {"order": (2, 0, 0), "seasonal_order": (1, 0, 0, 4), "trend": "c"},
            [1, 0.5, 0.1, 0.3, 1.2],
        ),
        (SARIMAX, {"order": (1, 1, 1), "trend": "c", "simple_differencing": True}, [0.2, 0.5, -0.3, 1.2]),
        (SARIMAX, {"order": (1, 0, 0), "concentrate_scale": True}, [0.5]),
        (SARIMAX, {"order": (2, 0, 0), "enforce_stationarity": False}, [0.5, 0.2, 1.2]),
        (
            SARIMAX,  # left to itself it burns a fourth value, although three settle the state
            {"order": (1, 1, 2), "enforce_stationarity": False, "loglikelihood_burn": 3},
            [0.5, -0.3, 0.2, 1.2],
        ),
        (ARIMA, {"order": (1, 0, 1), "enforce_stationarity": False}, [3, 0.5, 0.3, 1.2]),
        (SARIMAX, {"order": (1, 0, 3), "enforce_invertibility": False}, [0.5, 0.4, 2.5, 0.3, 1.2]),
        (
            SARIMAX,
            {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12), "enforce_invertibility": False},
            [-1, -1, 1.2],
        ),
        (
            SARIMAX,
            {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12), "enforce_invertibility": False},
            [-0.4, -1.0001, 1.2],
        ),
    ],
)
def test_arima_results(family, settings, parameters):
    result = family(VALUES, **settings).filter(np.array(parameters, float))
    # statsmodels starts a differenced series from a wide prior, not a flat one.
    assert deviance(converted(result, VALUES), VALUES) == pytest.approx(-2 * result.llf, abs=2e-3)


@pytest.mark.parametrize(
    ("order", "trend", "parameters"),
    [
        ((1, 1), "c", [1, -1, 0.5, 0.2, -0.1, 0.3, 0.2, 0.1, -0.3, 0.1, 1, 0.4, 1.3]),
        ((0, 1), "n", [0.2, 0.1, -0.3, 0.1, 1, 0.4, 1.3]),
        ((0, 1), "n", [1.2, 0.9, -0.8, 1.1, 1, 0.4, 1.3]),  # not invertible
        ((0, 2), "n", [1.9, 0.1, 0.2, 0.0, -0.3, 0.1, 0.1, 0.3, 1, 0.4, 1.3]),  # nor this
    ],
)
def test_varmax_results(order, trend, parameters):
    result = VARMAX(PAIR, order=order, trend=trend).filter(np.array(parameters, float))
    assert deviance(converted(result, PAIR), PAIR) == pytest.approx(-2 * result.llf, abs=1e-5)


@pytest.mark.parametrize("trend", ["c", "n"])
def test_var_results(trend):
    result = VAR(PAIR).fit(2, trend=trend)
    process = converted(result, PAIR)
    centred = PAIR - process.mean
    residuals = centred[2:] - centred[1:-1] @ process.ar[0].T - centred[:-2] @ process.ar[1].T
    np.testing.assert_allclose(residuals, result.resid, atol=1e-10)
    np.testing.assert_allclose(process.cov, result.sigma_u)


@pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")
def test_a_var_conditions_on_its_first_rows():
    macro = np.log(unmask.datasets.us_macro().iloc[:, :3])
    fitted = VAR(macro.to_numpy()).fit(2)
    process = converted(fitted, macro)
    squares = np.sum(fitted.resid @ np.linalg.inv(fitted.sigma_u) * fitted.resid)
    expected = fitted.nobs * np.linalg.slogdet(2 * np.pi * fitted.sigma_u)[1] + squares
    assert deviance(process, macro) == pytest.approx(expected, abs=1e-4)
    assert all(outlier.time > macro.index[2] for outlier in unmask.detect(macro, fitted).pattern)


@pytest.mark.parametrize("fit", [lambda frame: VAR(frame).fit(1), lambda frame: VARMAX(frame).fit(disp=0)])
def test_variables_are_matched_by_name(fit):
    frame = pd.DataFrame(PAIR, columns=["a", "b"])
    fitted, swapped = fit(frame), frame[["b", "a"]]
    expected = pytest.approx(deviance(converted(fitted, frame), frame))
    for same in (swapped, PAIR, frame.set_axis(["x", "y"], axis=1)):
        assert deviance(converted(fitted, same), same) == expected
    with pytest.raises(unmask.InputError, match=r"fitted to the columns \['a', 'b'\]"):
        converted(fitted, frame.set_axis(["b", "c"], axis=1))


def without_data(result):
    file = io.BytesIO()
    result.save(file, remove_data=True)
    return pickle.loads(file.getvalue())


@pytest.mark.parametrize(
    "model",
    [
        lambda: ARIMA(VALUES, order=(1, 0, 1)),
        lambda: SARIMAX(VALUES, order=(2, 1, 1), enforce_stationarity=False),
        lambda: VARMAX(PAIR, order=(1, 1)),
        lambda: VARMAX(PAIR, error_cov_type="diagonal"),
    ],
)
def test_a_result_saved_without_its_data_is_the_same_model(model):
    result = model().filter(model().start_params)
    values = result.model.endog
    expected, llf = converted(result, values), result.llf
    assert converted(without_data(result), values) == expected
    assert deviance(expected, values) == pytest.approx(-2 * llf, abs=2e-3)


@pytest.mark.parametrize("family", [ARIMA, SARIMAX])
def test_regressors_are_noticed_in_a_result_saved_without_its_data(family):
    model = family(VALUES, PAIR, (1, 0, 0))
    with pytest.warns(unmask.UnmaskWarning, match="has regressors"):
        converted(without_data(model.filter(model.start_params)), VALUES)


@pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")
@pytest.mark.parametrize(
    "model",
    [
        lambda values: ARIMA(values, order=(1, 0, 0), trend="t"),
        lambda values: ARIMA(values + 0.5 * 40, order=(1, 0, 0), trend="t", trend_offset=41),
        lambda values: SARIMAX(values, order=(1, 0, 0), trend="t"),
    ],
)
def test_a_trend_without_a_constant_starts_from_zero(model):
    values = 0.5 * np.arange(1, 201) + unmask.Process(ar=[0.3]).simulate(200, 2)[:, 0]
    fitted = model(values).fit()
    ours = converted(fitted, values).fit(fitted.model.endog)
    assert ours.ar.item() == pytest.approx(fitted.arparams[0], abs=0.02)


def test_detect_takes_a_result():
    values = VALUES + 9 * (np.arange(120) == 60)
    assert unmask.detect(values, ARIMA(VALUES, order=(1, 0, 1)).fit()).outliers["time"].tolist() == [60]


def test_a_trend_or_regressors_leave_the_orders_with_a_warning():
    with pytest.warns(unmask.UnmaskWarning, match="has a trend"):
        model = converted(ARIMA(VALUES, order=(1, 0, 0), trend="ct").fit(), VALUES)
    assert model == unmask.ARIMA((1, 0, 0), trend=True)
    with pytest.warns(unmask.UnmaskWarning, match="as exog"):
        model = converted(
            SARIMAX(VALUES, PAIR, (0, 0, 1), (1, 0, 0, 4)).filter([1, 1, 0.2, 0.2, 1.0]), VALUES
        )
    assert model == unmask.ARIMA((0, 0, 1), (1, 0, 0), 4, trend=False, mean=False)
    with pytest.warns(unmask.UnmaskWarning, match="has a trend"):
        assert converted(VAR(PAIR).fit(2, trend="ct"), PAIR) == unmask.VAR(2, trend=True)
    model = VARMAX(PAIR, order=(1, 1), trend="ct")
    with pytest.warns(unmask.UnmaskWarning, match="has a trend"):
        assert converted(model.filter(model.start_params), PAIR) == unmask.VARMA(1, 1, trend=True)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda: ARIMA(VALUES, order=(1, 0, 0)), "not fitted"),
        (lambda: AutoReg(VALUES, 1).fit(), "cannot be used"),
        (lambda: SARIMAX(VALUES, measurement_error=True).filter([0.5, 1, 1]), "measurement error"),
        (lambda: unmask.ARIMA, "Call it"),
        (lambda: "arima", "model must be"),
    ],
)
def test_what_cannot_be_converted_is_refused(model, message):
    with pytest.raises(unmask.InputError, match=message):
        unmask.detect(VALUES, model())
