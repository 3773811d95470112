"""The sequential alarm for new rows."""

import pickle

import numpy as np
import pandas as pd
import pytest

import unmask
from support import dense
from unmask import InputError, Monitor, Outlier, Process
from unmask.monitoring.chart import Chart
from unmask.monitoring.innovations import Filter

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")


def known(process, n=50, run_length=200):
    return Monitor(unmask.detect(process.simulate(n), process, alpha=1e-6), run_length)


@pytest.fixture(scope="module")
def retail():
    data = unmask.datasets.us_retail()[["groceries", "furniture"]].iloc[:156]
    return unmask.detect(data[:-12]), data[-12:]


def test_the_first_errors_are_those_of_the_forecast():
    rng, time = np.random.default_rng(0), pd.period_range("2000-01", periods=121, freq="M")
    price = pd.Series(rng.normal(size=121), time, name="price")
    airline = Process(ma=np.r_[-0.4, np.zeros(10), -0.6, 0.24], diff=1, seasonal_diff=1, period=12)
    values = pd.Series(airline.simulate(121, rng)[:, 0] + 2 * price, time)
    values.iloc[117:] += 12
    values.iloc[[50, 119]] = np.nan
    model = unmask.ARIMA((0, 1, 1), (0, 1, 1))
    result = unmask.detect(values[:-1], model, exog=price, known=[Outlier(time[117], "LS")])
    forecast, error = result.forecast(1)[["forecast", "std_error"]].iloc[0]
    fit = result._findings.fit
    expected = 9 / fit.inflation(len(fit.pattern))
    assert result.monitor(forecast + 3 * error)["score"].item() == pytest.approx(expected, rel=0.02)


def test_the_filter_gives_the_conditional_density_beside_gaps():
    process, rng = Process([[[0.5, 0.3], [0, 0.6]]], [[[0.4, 0], [0.2, 0.3]]], [[1, 1], [1, 4]]), 0
    values = process.simulate(41, rng)
    values[37, 0] = values[38] = values[39, 1] = np.nan
    result = unmask.detect(values[:40], process, alpha=1e-6)
    own = Filter(result._findings.fit)
    own.lay_out(result._findings.series.extend(values[40:]).axis)
    step = own.step(own.after_history(), 40, values[40], np.empty(0))

    seen = ~np.isnan(values.ravel())
    precision = np.linalg.inv(np.linalg.inv(dense.precision(process, 41))[np.ix_(seen, seen)])
    score = (precision @ values.ravel()[seen])[-2:]
    expected = score @ np.linalg.solve(precision[-2:, -2:], score)
    assert step.errors @ np.linalg.solve(own.correlation, step.errors) == pytest.approx(expected, rel=1e-5)


@pytest.mark.slow
def test_the_score_is_the_largest_likelihood_ratio_of_a_shift():
    process = Process([[[0.5, 0.3], [0, 0.6]]], cov=[[1, 1], [1, 4]])
    values, weights = process.simulate(60, 1), dense.precision(process, 60)
    monitor = Monitor(unmask.detect(values[:40], process, alpha=1e-6), 1e6)
    ratios = []
    for start in range(40, 60):
        for column, unit in zip(dense.column(process, 60, start, "LS").T, [0.75**0.5, 3**0.5], strict=True):
            b, g = abs(column @ weights @ values.ravel()), column @ weights @ column
            size = max(b / g, unit)
            ratios.append(2 * size * b - size**2 * g)
    assert monitor.update(values[40:])["score"].iloc[-1] == pytest.approx(max(ratios))


@pytest.mark.parametrize("process", [Process(ar=[0.8]), Process(cov=(np.eye(3) + 1) / 2)])
def test_false_alarms_come_at_the_rate_that_was_set(process):
    values = process.simulate(8050, 1)
    alarms = unmask.detect(values[:50], process, alpha=1e-6).monitor(values[50:], run_length=25)["alarm"]
    assert 1 / alarms.mean() == pytest.approx(25, rel=0.2)


@pytest.mark.slow
def test_a_threshold_for_one_row_in_a_walk_is_near_the_normal_quantile():
    # Every shift in a random walk shows in one innovation, so an alarm is one large innovation.
    chart = Chart(np.eye(1, 100), np.ones((1, 1, 1)), np.eye(1))
    assert chart.threshold(100_000, 0) == pytest.approx(19.51, abs=0.25)


def test_the_stated_delay_is_the_one_observed():
    process, rng = Process(ar=[0.3], cov=4), np.random.default_rng(0)
    monitor = known(process, 5)
    fresh, delays = pickle.dumps(monitor), []
    for _ in range(120):
        delays.append(pickle.loads(fresh).update(process.simulate(25, rng) + 4)["alarm"].argmax() + 1)
    assert monitor.delay(4) == pytest.approx(np.mean(delays), rel=0.15)


def test_a_spike_alarms_once_and_a_shift_keeps_its_start():
    walk = known(Process(diff=1))
    level = walk._levels.item()
    table = walk.update(level + np.array([0, 9, 0, 0, 9, 9, 9]))
    assert table["alarm"].tolist() == [False, True, False, False, True, False, False]
    table = known(Process()).update([0, 9, 9, 9, 0])
    assert table["since"].tolist() == [None, 51, 51, 51, None]
    assert table["type"].tolist() == [None, "AO", "LS", "LS", None]


def test_it_names_the_variable_the_start_and_the_size(retail):
    result, new = retail
    moved = new.copy()
    moved.iloc[4, 1] *= 1.3
    alarms = result.monitor(moved).query("alarm").drop(result.monitor(new).query("alarm").index)
    assert alarms[["since", "variable", "type"]].to_numpy().tolist() == [[new.index[4], "furniture", "AO"]]
    assert alarms["size"].item() == pytest.approx(0.3 * new.iloc[4, 1], rel=0.25)


def test_rows_one_at_a_time_and_after_saving_give_the_same(retail, tmp_path):
    result, new = retail
    new = new.drop(new.index[3]) * np.linspace([1, 1], [1.2, 1], 11)
    new.iloc[6, 1] = np.nan
    result.save(tmp_path / "result.nc")
    monitor = Monitor(unmask.load(tmp_path / "result.nc"))
    with pytest.raises(InputError, match="'other'"):
        monitor.update(new.assign(other=1.0))
    rows = pd.concat([monitor.update(row[::-1]) for _, row in new.iterrows()])
    pd.testing.assert_frame_equal(rows, result.monitor(new), check_freq=False)
    assert set(rows.query("alarm")["variable"]) == {"groceries"}
    with pytest.raises(InputError, match=f"{new.index[5]} is not after {new.index[-1]}"):
        monitor.update(new[5:])


def test_regressors_are_matched_to_the_new_rows():
    rng = np.random.default_rng(0)
    price = pd.Series(rng.normal(size=110), pd.date_range("2020", periods=110), name="price")
    sales = 10 * price + rng.normal(size=110)
    result = unmask.detect(sales[:100], unmask.VAR(0), exog=price[:100])
    table = result.monitor(sales[100:], price[::-1])
    assert not table["alarm"].any()
    pd.testing.assert_frame_equal(
        table, result.monitor(sales[100:].to_numpy(), price[100:].to_numpy()), check_freq=False
    )
    with pytest.raises(InputError, match=r"\['price'\], which have no values at 2020-04-10"):
        result.monitor(sales[100:])


def test_refusals(retail):
    result, new = retail
    with pytest.raises(InputError, match=f"{result.data.index[-2]} is not after the history"):
        result.monitor(result.data[-2:])
    with pytest.raises(InputError, match="'sofas'"):
        result.monitor(new.rename(columns={"furniture": "sofas"}))
    with pytest.raises(InputError, match="run_length"):
        result.monitor(new, run_length=0.05)
    with pytest.raises(InputError, match="variable must be one of"):
        Monitor(result, 20).delay(100)
    with pytest.raises(InputError, match="result of detect"):
        Monitor(new)
