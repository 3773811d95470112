import numpy as np
import pytest

import unmask
from unmask import Outlier
from unmask.data.series import LabelledSeries, as_series
from unmask.identifiability.nonlinear.sizes import SizeScan
from unmask.identifiability.nonlinear.trials import Trials
from unmask.models.setup import Setup

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")

N = 60


@pytest.mark.parametrize("name", ["GARCH", "INGARCH", "SETAR", "Bilinear"])
def test_the_detectable_size_is_found_with_the_stated_power(name, processes):
    process = processes[name]
    kind = process.default_types[0]
    table = unmask.mdb(process, n=N, power=0.8, types=[kind])
    assert "simulated" in table.attrs["method"]
    outlier = Outlier(25, kind, table["mdb"].values[25].item())
    series = (process.simulate(N, seed, [outlier]) for seed in range(500))
    statistics = [process.fit_to(Setup.build(as_series(values), [kind])).scan()[25, 0] for values in series]
    # Both sides are simulated, with a standard error of 0.018 each.
    assert np.mean(np.array(statistics) > 3.841) == pytest.approx(0.8, abs=0.075)
    assert unmask.detectability(process, [outlier], n=N).power == pytest.approx(0.8, abs=0.075)


def test_a_linear_function_gets_the_exact_linear_verdict():
    model = unmask.Nonlinear(lambda coefficients, values, errors: coefficients[0] * values[0], [0.5])
    patch = [Outlier(time, "AO", 4.5) for time in (30, 31, 32)]
    ours, exact = (
        unmask.detectability(process, patch, n=N, types=["AO"], penalty=11)
        for process in (model.with_parameters(coefficients=0.8, variance=1), unmask.Process(ar=[0.8]))
    )
    assert ours.noncentrality == pytest.approx(exact.noncentrality)
    assert (ours.masked, ours.swamped) == (exact.masked, exact.swamped) == ([31], [29, 33])
    curves = [verdict.power_curve([0.5, 1]) for verdict in (ours, exact)]
    np.testing.assert_allclose(curves[0]["point"], curves[1]["point"], atol=0.06)
    np.testing.assert_allclose(curves[0]["series"], curves[1]["series"], atol=0.06)


@pytest.mark.slow
@pytest.mark.parametrize(
    "pattern", [[Outlier(time, "SO", 9) for time in (30, 31, 50)], [Outlier(35, "LS", 1.6)]]
)
def test_the_series_power_is_the_chance_that_whole_searches_raise_an_alarm(pattern, processes):
    verdict = unmask.detectability(processes["INGARCH"], pattern, n=70)
    # Shares of 500 and of 300 series differ by a standard error of up to 0.037.
    assert verdict.series_power == pytest.approx(verdict.identify()._chances[0], abs=0.09)
    assert verdict.chances["alarm"] == verdict.series_power
    assert verdict.power_curve([verdict.scale_for("alarm", 0.7)])["series"].item() == pytest.approx(
        0.7, abs=0.02
    )


def test_in_a_result_more_can_hide_where_volatility_is_high(processes):
    process = processes["GARCH"]
    result = unmask.detect(process.simulate(200), process)
    sizes = unmask.mdb(result, types=["VO"])["mdb"].values.ravel()
    exact = np.sqrt(10.5074) / result._findings.fit.linear.precision_roots[0]
    assert exact.max() > 1.5 * exact.min()
    np.testing.assert_allclose(sizes, exact, rtol=0.07)


def test_a_result_finds_its_own_outlier_detectable(processes):
    process = processes["INGARCH"]
    result = unmask.detect(process.simulate(100, 0, [Outlier(50, "SO", 30)]), process.family)
    verdict = unmask.detectability(result)
    assert verdict.series_power > 0.95
    assert verdict.identify(draws=30).probability > 0.6


def test_a_first_value_cannot_hold_an_innovation_outlier(processes):
    with pytest.raises(unmask.InputError, match="does not predict"):
        unmask.detectability(processes["SETAR"], [Outlier(0, "IO", 5)], n=N)


@pytest.mark.parametrize(("name", "kind", "size"), [("INGARCH", "SO", 9.3), ("GARCH", "LO", -3.7)])
def test_another_size_reuses_the_simulations_and_agrees_with_its_own(
    name, kind, size, processes, monkeypatch
):
    def verdict(size):
        return unmask.detectability(processes[name], [Outlier(30, kind, size)], n=60, penalty=16)

    first = verdict(size)
    verdict(1.3 * size)
    with monkeypatch.context() as patch:
        patch.setattr(Trials, "series", None)
        assert verdict(1.1 * size).noncentrality == pytest.approx(1.21 * first.noncentrality)
    fit = unmask.detect(processes[name].simulate(60), processes[name], penalty=99)._findings.fit
    statistics = Trials(fit, 60).statistics(np.array([fit.setup.catalogue.candidate(30, kind)]), [size])
    assert first.point_power == pytest.approx(np.mean(statistics > 3.841), abs=0.045)  # two standard errors


def test_the_power_at_any_size_is_that_of_simulating_that_size():
    process = unmask.INGARCH().with_parameters(intercept=2, past_obs=0.4, past_mean=0.3)
    counts = LabelledSeries.unlabelled(process.simulate(100))
    trials, spike = Trials(process.fit_to(Setup.build(counts, ["SO"])), 100, draws=2000), np.array([50])
    scan, thresholds = SizeScan(trials, spike, np.ones(1), None), np.array([3.84, 14.0])
    sizes = np.array([2.0, 5.0, 9.0, 16.0])
    direct = [(trials.statistics(spike, size * scan.sizes) > thresholds[:, None]).mean(1) for size in sizes]
    # Two shares of 2,000 series each differ by a standard error of up to 0.016.
    interpolated = [scan.power(sizes, threshold) for threshold in thresholds]
    np.testing.assert_allclose(np.transpose(interpolated), direct, atol=0.04)
