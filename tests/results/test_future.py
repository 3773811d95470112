"""Regressors, forecasts and the test of new observations."""

import numpy as np
import pandas as pd
import pytest

import unmask
from support import dense
from unmask import Outlier, Process

AR = Process(ar=[0.6])


def test_regressors_have_their_shapes_and_rebuild_the_effects(planted):
    result = unmask.detect(planted, AR, known=[Outlier(190, "IO")])
    regressors = result.regressors(horizon=5)
    assert list(regressors) == ["AO 50", "LS 100", "TC 150", "IO 190"]
    expected = np.hstack([dense.column(AR, 205, each.time, each.type) for each in result.pattern])
    np.testing.assert_allclose(regressors, expected, atol=1e-12)
    np.testing.assert_allclose(
        regressors[:200] @ result.outliers["size"].to_numpy(), result.effects, atol=1e-9
    )


def test_an_innovation_outlier_has_a_regressor_for_each_variable(three):
    result = unmask.detect(three.simulate(50), three, known=[Outlier(20, "IO")], max_outliers=0)
    np.testing.assert_allclose(result.regressors(), result.effects, atol=1e-12)


@pytest.mark.parametrize("diff", [0, 1])
def test_forecasts_match_the_kalman_filter(diff):
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    process = Process(ar=[0.5], ma=[0.4], cov=2.0, diff=diff)
    values = process.simulate(80, 0)[:, 0]
    values[[30, 79]] = np.nan
    forecast = unmask.detect(values, process, max_outliers=0).forecast(6)
    expected = SARIMAX(values, order=(1, diff, 1)).filter([0.5, 0.4, 2.0]).get_forecast(6)
    np.testing.assert_allclose(forecast["forecast"], expected.predicted_mean, atol=1e-5)
    np.testing.assert_allclose(forecast["std_error"], expected.se_mean, atol=1e-5)
    assert forecast.index.tolist() == list(range(80, 86))


def test_forecasts_carry_trend_regressors_and_shifts_on():
    rng, time = np.random.default_rng(0), np.arange(64)
    columns = np.column_stack([np.ones(64), time, time >= 30, rng.normal(size=64)])
    values = columns[:60] @ [50, 0.3, 12, 2] + rng.normal(size=60)
    model = unmask.VAR(0, trend=True)
    result = unmask.detect(
        values, model, ["LS"], exog=columns[:60, 3], known=[Outlier(30, "LS")], max_outliers=0
    )
    forecast = result.forecast(4, exog=columns[60:, 3])
    past, future = columns[:60], columns[60:]
    np.testing.assert_allclose(forecast["forecast"], future @ np.linalg.lstsq(past, values)[0])
    leverage = np.einsum("ti,ij,tj->t", future, np.linalg.inv(past.T @ past), future)
    np.testing.assert_allclose(forecast["std_error"] ** 2, result.process.cov.item() * (1 + leverage))


def test_forecasts_of_logarithms_are_in_the_users_units():
    values = np.exp(5 + 0.1 * AR.simulate(100, 0)[:, 0])
    logged = unmask.detect(np.log(values), unmask.ARIMA((1, 0, 0))).forecast(3)
    forecast = unmask.detect(values, unmask.ARIMA((1, 0, 0), transform="log")).forecast(3)
    np.testing.assert_allclose(forecast["forecast"], np.exp(logged["forecast"]), rtol=1e-6)
    np.testing.assert_allclose(forecast["std_error"], forecast["forecast"] * logged["std_error"], rtol=1e-4)


@pytest.mark.parametrize("model", [None, unmask.VAR()], ids=["default", "VAR"])
def test_only_the_altered_month_is_flagged(monthly, model):
    result = unmask.detect(monthly[:179], model)
    before = result.summary(), result.process
    assert result.check(monthly[179:])["flagged"].tolist() == [False]
    (row,) = result.check(monthly[179:] + 8).to_dict("records")
    assert row["flagged"] and row["time"] == monthly.index[179] and row["size"] == pytest.approx(8, abs=3)
    assert (result.summary(), result.process) == before


def test_new_data_move_neither_the_trend_nor_a_past_shift():
    rng, time = np.random.default_rng(0), np.arange(100)
    columns = np.column_stack([np.ones(100), time, time >= 30, rng.normal(size=100)])
    values = columns @ [1e6, 0.3, 12, 2] + rng.normal(size=100) + 1.0 * (time >= 60)
    model, price = unmask.VAR(0, trend=True), pd.Series(columns[:, 3], name="price")
    result = unmask.detect(
        values[:60], model, ["AO"], exog=price[:60], known=[Outlier(30, "LS")], max_outliers=0
    )
    errors = values[60:] - columns[60:] @ np.linalg.lstsq(columns[:60], values[:60])[0]
    for exog in (price, price[60:], columns[60:, 3]):
        table = result.check(values[60:], exog)
        np.testing.assert_allclose(table["size"], errors, atol=1e-6)
        np.testing.assert_allclose(table["statistic"], errors**2 / result.process.cov.item(), atol=1e-5)


def test_a_new_shift_is_typed_and_gaps_are_skipped():
    values = AR.simulate(130, 0, [Outlier(99, "AO", 12), Outlier(110, "LS", 7)])[:, 0]
    values[104] = np.nan
    table = unmask.detect(values[:100], AR).check(values[100:])
    assert table.loc[table["flagged"], ["time", "type"]].to_numpy().tolist() == [[110, "LS"]]
    assert len(table) == 29


def test_refusals_name_the_cause(planted):
    plain = unmask.detect(planted, AR)
    regression = unmask.detect(planted, AR, exog=pd.Series(np.sin(np.arange(200)), name="wave"))
    refusals = {
        "horizon": lambda: plain.forecast(0),
        "without regressors": lambda: plain.check([1.0], exog=[2.0]),
        "no values to test": lambda: plain.check([np.nan]),
        "no values at 200": lambda: regression.forecast(2),
        "3 rows for 2": lambda: regression.forecast(2, exog=[1.0, 2.0, 3.0]),
        "other": lambda: regression.check([1.0], exog=pd.DataFrame({"other": [1.0]})),
    }
    for cause, call in refusals.items():
        with pytest.raises(unmask.InputError, match=cause):
            call()


@pytest.mark.filterwarnings("ignore:The noise has heavy tails")
def test_heavy_tails_do_not_decide_the_type_of_the_last_value():
    values = np.random.default_rng(0).standard_t(4, 500)
    values[-1] = 40
    result = unmask.detect(values)
    assert result.thresholds["AO"] > 1.2 * result.thresholds["TC"]
    # The three have one effect so far, so only their priors count, and TC has its variants too.
    assert result.probabilities.iloc[-1].tolist() == pytest.approx(np.array([1, 1, 1.2]) / 3.2, abs=0.01)
    lower, upper = result.forecast(1).iloc[0][["lower", "upper"]]
    assert lower < 0 < 40 < upper
