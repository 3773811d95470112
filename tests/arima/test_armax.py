"""Transfer functions: against published estimates, a dense optimum and simulations."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import toeplitz
from scipy.optimize import minimize
from scipy.signal import lfilter

import unmask
from unmask import ARMAX, InputError, Outlier, Process

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")


def plain_fit(response, model, exog):
    return unmask.detect(response, model, exog=exog, max_outliers=0)._findings.fit


def driven(seed, n=300, outliers=()):
    """Two correlated inputs, which began long before the data."""
    rng = np.random.default_rng(seed)
    inputs = 10 + Process(ar=[0.5 * np.eye(2)], cov=[[1, 0.5], [0.5, 1]]).simulate(n + 100, rng)
    effect = lfilter([0, 0, 3], [1, -0.7], inputs[:, 0]) + lfilter([0] * 5 + [2, -1], 1, inputs[:, 1])
    noise = Process(ar=[0.5]).simulate(n, rng, outliers)[:, 0]
    return pd.Series(effect[100:] + noise), pd.DataFrame(inputs[100:], columns=["price", "weather"])


@pytest.mark.slow
def test_the_gas_furnace_model_of_box_and_jenkins():
    gas = unmask.datasets.gas_furnace()
    table = plain_fit(gas.iloc[:, 1], ARMAX((2, 0, 0), transfer=(3, 2, 1)), gas.iloc[:, 0]).coefficients()
    # Their section 11.4: -(0.53 + 0.37B + 0.51B²) / (1 - 0.57B), with noise 1 - 1.53B + 0.63B².
    assert table["estimate"].to_numpy()[1:] == pytest.approx(
        [-0.53, -0.37, -0.51, 0.57, 1.53, -0.63], abs=0.025
    )
    assert plain_fit(gas.iloc[:, 1], ARMAX(), gas.iloc[:, 0]).transfers[0].shape.delay == 3


def test_the_estimates_maximise_a_dense_likelihood():
    rng = np.random.default_rng(1)
    driver = rng.normal(size=130)
    response = (lfilter([0, 2], [1, -0.6], driver) + Process(ar=[0.4]).simulate(130, rng)[:, 0])[30:]
    driver = driver[30:]

    def deviance(parameters):
        weight, decay, root, mean, past = parameters
        noise = response - lfilter([0, weight], [1, -decay], driver) - mean - past * decay ** np.arange(100)
        covariance = toeplitz(root ** np.arange(100))
        variance = noise @ np.linalg.solve(covariance, noise) / 100
        return 100 * (np.log(2 * np.pi * variance) + 1) + np.linalg.slogdet(covariance)[1]

    limits = [(None, None), (-0.9, 0.9), (-0.9, 0.9), (None, None), (None, None)]
    dense = minimize(deviance, [2, 0.6, 0.4, 0, 0], bounds=limits)
    fit = plain_fit(response, ARMAX((1, 0, 0), transfer=(1, 0, 1)), driver)
    assert fit.deviance == pytest.approx(dense.fun, abs=0.01)
    assert fit.coefficients()["estimate"].to_numpy()[1:] == pytest.approx(dense.x[:3], abs=0.003)


def test_prewhitening_recovers_the_impulse_response():
    rng = np.random.default_rng(2)
    driver = Process(ar=[0.5], diff=1).simulate(3000, rng)[:, 0]
    response = lfilter([0, 0, 2], [1, -0.5], driver) + Process(diff=1).simulate(3000, rng)[:, 0]
    table = ARMAX().impulse_response(response, driver, lags=8)
    truth = lfilter([0, 0, 2], [1, -0.5], np.eye(1, 9)[0])
    assert (np.abs(table["estimate"] - truth) < 3.5 * table["std_error"]).all()
    assert table["std_error"].max() < 0.06


def test_shapes_and_outliers_of_two_inputs_are_mostly_found():
    outliers, shapes, patterns = [Outlier(100, "AO", 8), Outlier(200, "IO", 10)], 0, 0
    for seed in range(4):
        response, inputs = driven(seed, outliers=outliers)
        result = unmask.detect(response, ARMAX(), exog=inputs)
        shapes += [transfer.shape for transfer in result._findings.fit.transfers] == [(2, 0, 1), (5, 1, 0)]
        patterns += result.outliers[["time", "type"]].to_numpy().tolist() == [[100, "AO"], [200, "IO"]]
    assert shapes >= 3
    assert patterns >= 3


def test_example_a_of_chen_and_chen_is_mostly_recovered():
    planted = [(29, "AO", -4), (30, "AO", 5), (39, "IO", 6), (79, "AO", -5), (89, "AO", -4)]
    exact = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        driver = Process(ar=[0.8, -0.3]).simulate(101, rng)[:, 0]
        noise = Process(ar=[0.6], ma=[-0.36, 0.85]).simulate(100, rng, [Outlier(*one) for one in planted])
        response = driver[1:] - 0.5 * driver[:-1] + noise[:, 0]
        table = unmask.detect(response, ARMAX((1, 0, 2), transfer=(0, 1, 0)), exog=driver[1:]).outliers
        exact += table[["time", "type"]].to_numpy().tolist() == [list(one[:2]) for one in planted]
    assert exact >= 13


def test_forecasts_follow_the_inputs_and_survive_saving(tmp_path):
    response, inputs = driven(7, outliers=[Outlier(100, "AO", 8)])
    response[[3, 150]] = np.nan
    result = unmask.detect(response[:280], ARMAX((1, 0, 0), transfer=[(2, 0, 1), (5, 1, 0)]), exog=inputs)
    errors = result.forecast(20).iloc[:, 0].to_numpy() - response[280:].to_numpy()
    assert np.sqrt(np.mean(errors**2)) < 2 < response.std() / 3
    result.save(tmp_path / "result.nc")
    loaded = unmask.load(tmp_path / "result.nc")
    pd.testing.assert_frame_equal(loaded.forecast(20), result.forecast(20))
    pd.testing.assert_frame_equal(loaded.outliers, result.outliers)
    assert np.isfinite(unmask.mdb(loaded)["mdb"].sel(type="AO", time=50)).all()


def test_a_step_input_is_an_intervention():
    step = (np.arange(200) >= 90).astype(float)
    response = (
        lfilter([0, 5], [1, -0.6], step) + Process(ar=[0.3]).simulate(200, 3, [Outlier(40, "AO", 8)])[:, 0]
    )
    result = unmask.detect(response, ARMAX(), exog=step)
    assert result.outliers["time"].tolist() == [40]
    (transfer,) = result._findings.fit.transfers
    gain = transfer.weights[: transfer.shape.numerator + 1].sum() / (1 - transfer.denominator.sum())
    assert transfer.shape.delay == 1
    assert gain == pytest.approx(5 / (1 - 0.6), abs=0.6)  # three standard errors


@pytest.mark.parametrize(
    ("settings", "exog", "message"),
    [
        ({}, None, "needs inputs"),
        ({"transfer": (1, 0)}, 1, "transfer must be"),
        ({"transfer": (-1, 0, 0)}, 1, "delay"),
        ({"transfer": [(0, 0, 0)] * 3}, 2, "3 shapes for 2"),
        ({"transfer": (45, 0, 0)}, 1, "more parameters"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, exog, message):
    values = np.random.default_rng(0).normal(size=(50, 3))
    with pytest.raises(InputError, match=message):
        unmask.detect(values[:, 2], ARMAX(**settings), exog=exog and values[:, :exog])
