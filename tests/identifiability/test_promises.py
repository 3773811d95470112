"""Estimated models, the experiment, the end of the series, and outliers in some of the variables."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import unmask
from support import dense
from unmask import InputError, Outlier, Process
from unmask.identifiability import delay, detectable_ellipsoid, experiment

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning", "error::RuntimeWarning")

AR = Process([0.6])
PAIR = Process([np.diag([0.5, 0.5])], cov=[[1, 0.8], [0.8, 1]])


@pytest.fixture(scope="module")
def of_pair():
    values = PAIR.simulate(150, 0, Outlier(40, "AO", [7, 0]))
    return unmask.detect(pd.DataFrame(values, columns=["a", "b"]), unmask.VAR(1, subsets=True))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["AO", "LS"])
def test_the_power_holds_when_the_process_has_to_be_estimated(kind):
    sizes = unmask.mdb(AR, 120, scope="series", power=0.8, estimated=True)["mdb"]
    planted = Outlier(60, kind, sizes.sel(time=60, type=kind).item())
    rng, series = np.random.default_rng(1), 100
    verdict = unmask.detectability(AR, planted, 120, estimated=True)
    assert verdict.series_power == pytest.approx(0.8, abs=0.02)
    assert verdict.series_power < unmask.detectability(AR, planted, 120).series_power - 0.03
    model = unmask.VAR(1, trend=False)
    answers = [
        unmask.detect(AR.simulate(120, rng, planted), model, alternatives=1).pattern for _ in range(series)
    ]
    # A shift explains half of another's effect from up to 20 steps away.
    found = [any(abs(each.time - 60) <= (20 if kind == "LS" else 3) for each in answer) for answer in answers]
    assert np.mean(found) == pytest.approx(0.8, abs=3 * np.sqrt(0.8 * 0.2 / series))


def test_detectable_always_means_the_stated_power():
    outlier = Outlier(100, size=unmask.mdb(AR, power=0.83, scope="series")["mdb"][100, 0].item())
    short, enough = (unmask.detectability(AR, outlier, power=power, scope="series") for power in (0.9, 0.8))
    assert (short.detectable, enough.detectable) == (False, True)
    assert short.text.startswith("Doubtful, and short of power 0.9 in a search")
    assert enough.text.startswith("Detectable with power 0.8 in a search")
    assert unmask.detectability(AR, outlier).text.startswith("If the time is known, the χ² test")


@pytest.mark.slow
def test_an_experiment_finds_what_is_promised_and_can_be_repeated_by_hand():
    result = unmask.detect(AR.simulate(300, 2, Outlier(50, "AO", 9)), AR)
    outcome = result.experiment("TC", 120, power=0.7)
    table, trials = outcome.to_frame(), outcome.trials
    assert table.loc["found", "promised"] == pytest.approx(0.7, abs=0.01)
    assert (abs(table["observed"] - table["promised"]) < 3 * table["std_error"]).all()
    assert (abs(trials["time"] - 50) > 3).all()
    for trial in trials.head(5).itertuples():
        again = unmask.detect(result.data + AR.simulate(300, 0, trial.pattern) - AR.simulate(300, 0), AR)
        assert (trial.time in again.outliers["time"].tolist()) == trial.dated


def test_an_experiment_moves_a_pattern_whole():
    result, patch = unmask.detect(AR.simulate(60, 3), AR), [Outlier(20, size=9), Outlier(22, size=-9)]
    trials = experiment(result, patch, 6).trials
    assert {second.time - first.time for first, second in trials["pattern"]} == {2}
    assert trials["found"].min() == 1
    for cause, call in {
        "room for": lambda: experiment(unmask.detect(AR.simulate(8), AR), "AO", 50),
        "needs data": lambda: experiment(AR),
        "leaves out IO": lambda: experiment(result, "IO"),
    }.items():
        with pytest.raises(InputError, match=cause):
            call()


@pytest.mark.slow
def test_a_short_episode_is_one_event_to_the_verdict_as_it_is_to_the_plain_call():
    result = unmask.detect(Process(diff=1).simulate(150, 0), unmask.ARIMA((0, 1, 0), noise="auto"))
    table = result.experiment([Outlier(70, "LS", 3.5), Outlier(74, "LS", -3.5)], 30).to_frame()
    assert (abs(table["observed"] - table["promised"]) < 3 * table["std_error"]).all()


def test_the_delay_is_that_of_dense_least_squares_on_simulated_series():
    n, size, names, rng = 40, 4.0, ["AO", "LS", "TC"], np.random.default_rng(4)
    curve = delay(AR, size, n, horizon=4, penalty=12.0).curve
    assert curve.xs(0, level="more")["typed"].tolist() == pytest.approx([1 / 3] * 3)
    for more in (1, 4):
        weights = dense.precision(AR, n + more, np.zeros((n + more, 1), bool))
        columns = np.hstack([dense.column(AR, n + more, n - 1, name) for name in names])
        near = np.hstack(
            [dense.column(AR, n + more, time, name) for time in range(n - 4, n + more) for name in names]
        )
        noise = rng.multivariate_normal(np.zeros(n + more), np.linalg.inv(weights), 20_000)
        for at, name in enumerate(names):
            gains = ((noise + size * columns[:, at]) @ weights @ columns) ** 2
            alarms = ((noise + size * columns[:, at]) @ weights @ near) ** 2 / np.diag(
                near.T @ weights @ near
            )
            gains /= np.diag(columns.T @ weights @ columns)
            simulated = [np.mean(alarms.max(axis=1) > 12), np.mean(gains.argmax(axis=1) == at)]
            assert curve.loc[(name, more), ["power", "typed"]].tolist() == pytest.approx(simulated, abs=0.02)


def test_a_results_delay_starts_from_its_verdict_and_runs_past_its_regressors():
    index = pd.period_range("2010-01", periods=100, freq="M")
    price = pd.Series(np.random.default_rng(5).normal(size=100), index, name="price")
    result = unmask.detect(price + AR.simulate(100, 5)[:, 0], unmask.VAR(1), exog=price)
    waiting = result.delay(6, horizon=6)
    now = unmask.detectability(result, Outlier("2018-04", "AO", 6))
    assert waiting.curve.loc[("AO", 0), "power"] == pytest.approx(now.series_power)
    assert waiting.to_frame().loc["AO", "to_type"] == 1
    assert "at 2018-04" in waiting.text
    assert len(waiting.plot().axes[0].lines) == 10


def test_the_delay_has_the_three_chances_of_a_verdict_on_the_longer_series():
    waiting = delay(AR, 6.0, 60, horizon=6)
    for name, more in [("AO", 0), ("LS", 1), ("TC", 5)]:
        verdict = unmask.detectability(AR, Outlier(59, name, 6.0), 60 + more)
        chances = waiting.curve.loc[(name, more), ["power", "date", "shape"]]
        assert chances.tolist() == pytest.approx(verdict.chances.tolist())
    # All types have one effect at first, which must not count as knowing the shape.
    assert waiting.curve.loc[("LS", 0), "shape"] > 0.9 > waiting.curve.loc[("LS", 1), "shape"]
    waits = waiting.to_frame().loc["LS"]
    assert waits["to_detect"] == 0
    assert waits["to_shape"] == 1 + np.flatnonzero(waiting.curve.loc["LS", "shape"] < 0.9).max()


@pytest.mark.parametrize("name", ["AO", "LS"])
def test_a_size_on_the_ellipsoid_raises_an_alarm_with_its_power(name):
    process = Process(ar=[0.5 * np.eye(2)], cov=[[1, 0.5], [0.5, 1]])
    ellipsoid = unmask.identifiability.detectable_ellipsoid(process, Outlier(100, name), scope="series")
    size = ellipsoid.along([1, -0.3]).to_numpy()
    verdict = unmask.detectability(process, Outlier(100, name, size))
    assert verdict.series_power == pytest.approx(0.9, abs=0.02)


def test_an_outlier_in_one_variable_has_one_degree_and_the_threshold_of_one(of_pair):
    sizes = unmask.mdb(of_pair, scope="series", estimated=False).sel(time=90, type="AO")
    assert sizes["threshold"] < of_pair.thresholds["AO"]
    outlier = Outlier(90, "AO", [sizes["mdb"].sel(variable="a").item(), 0])
    verdict = unmask.detectability(of_pair, outlier, estimated=False)
    assert verdict.degrees_of_freedom == 1
    assert stats.ncx2.sf(sizes["threshold"], 1, verdict.noncentrality) == pytest.approx(0.9, abs=0.005)
    assert verdict.series_power == pytest.approx(0.9, abs=0.005)
    assert unmask.detectability(of_pair, Outlier(90, "AO", [2, 2])).degrees_of_freedom == 2
    alone = detectable_ellipsoid(of_pair, outlier, scope="series").by_variable
    np.testing.assert_allclose(alone, of_pair.hidden()["mdb"].sel(time=90, type="AO"), rtol=0.005)


def test_the_help_from_other_variables_is_the_ratio_of_two_detectable_sizes():
    np.testing.assert_allclose(unmask.mdb(PAIR)["help"], 1 / np.sqrt(1 - 0.8**2))
    leading = Process([[[0.0, 0.0], [0.9, 0.0]]])  # alone, each variable is white noise
    together, alone = unmask.mdb(leading), unmask.mdb(Process(cov=np.diag([1, 1.81])))
    ratio = np.sqrt(alone["mdb"] ** 2 / alone["noncentrality"] * together["noncentrality"]) / together["mdb"]
    np.testing.assert_allclose(together["help"], ratio.sel(time=100), rtol=0.01)
