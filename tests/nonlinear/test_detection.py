import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy.stats import chi2

import unmask
from unmask import Outlier
from unmask.engines.iterative import Iterative
from unmask.problem.null_distribution import NullDistribution

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")

QUICK = Iterative(replicates=99)
COUNTS = unmask.INGARCH().with_parameters(intercept=2, past_obs=0.4, past_mean=0.2)
RETURNS = unmask.GARCH().with_parameters(mu=0, omega=0.1, alpha=0.2, beta=0.7)


def found(result):
    return list(zip(result.outliers["time"], result.outliers["type"], strict=True))


def planted(process, n=300, seed=0):
    """One large outlier of the family's first type, and one of its second."""
    size = 30 if "SO" in process.default_types else 12
    outliers = [
        Outlier(time, name, size) for time, name in zip((80, 200), process.default_types, strict=False)
    ]
    return process.simulate(n, seed, outliers)[:, 0], outliers


@pytest.mark.parametrize("known_parameters", [False, True])
def test_large_outliers_are_found_typed_and_sized(process, known_parameters):
    values, outliers = planted(process)
    result = unmask.detect(values, process if known_parameters else process.family, penalty=25)
    assert found(result) == [(outlier.time, outlier.type) for outlier in outliers]
    fit = result._findings.fit
    np.testing.assert_allclose(fit.estimate.sizes[:, 0], fit.sizes)
    assert np.all(np.abs(fit.sizes - outliers[0].size) < 3.5 * np.sqrt(fit.estimate.covariances.ravel()))


@pytest.mark.parametrize("name", ["GARCH", "SETAR", "EXPAR", "Bilinear", "Nonlinear"])
def test_taking_out_the_true_sizes_gives_the_clean_series(name, processes):
    process = processes[name]
    values, outliers = planted(process)
    setup = unmask.detect(values, process, penalty=25)._findings.fit.setup
    fit = process.restore(
        setup, np.array([160, 401]), {"sizes": [[o.time, o.type, o.size] for o in outliers]}
    )
    np.testing.assert_allclose(fit.cleaned()[60:], process.simulate(300, 0)[60:], atol=1e-3)


@pytest.mark.parametrize("size", [4.0, -1.7])
def test_cleaned_counts_are_counts_at_the_old_level(size):
    counts = COUNTS.simulate(400, 0, [Outlier(60, "SO", 30), Outlier(200, "LS", size)])[:, 0]
    result = unmask.detect(counts, unmask.INGARCH(), engine=QUICK)
    cleaned = np.asarray(result.cleaned)
    assert {name for _, name in found(result)} >= {"SO", "LS"}
    assert np.all(cleaned >= 0) and np.all(cleaned == np.rint(cleaned))
    assert abs(cleaned[220:].mean() - 5) < 1 < 3 < abs(counts[220:].mean() - 5)
    np.testing.assert_array_equal(cleaned[:60], counts[:60])
    latest = result.cleaned_to_latest
    assert np.all(latest >= 0) and np.all(latest == np.rint(latest))
    np.testing.assert_allclose([latest[:200].mean(), latest[220:].mean()], counts[220:].mean(), rtol=0.1)


@pytest.mark.parametrize("rates", [(0.03, 6), (6, 0.03)])
def test_a_jump_between_rare_and_common_counts_is_one_shift(rates):
    lengths = [240 if rate < 1 else 80 for rate in rates]
    counts = np.random.default_rng(0).poisson(np.repeat(rates, lengths))
    assert found(unmask.detect(counts, unmask.INGARCH(), engine=QUICK)) == [(lengths[0], "LS")]


@pytest.mark.parametrize("rates", [(2, 20), (20, 2)])
def test_a_step_is_not_taken_for_a_spike_that_never_fades(rates):
    for seed in range(6):
        counts = np.random.default_rng(seed).poisson(np.repeat(rates, 100))
        assert found(unmask.detect(counts, unmask.INGARCH(), penalty=30)) == [(100, "LS")]


def test_parameters_on_a_bound_do_not_blur_a_shift():
    counts = np.concatenate([np.tile([3, 7], 50), np.tile([16, 24], 50)])
    row = unmask.detect(counts, unmask.INGARCH([1], []), known=[Outlier(100, "LS")], penalty=30).outliers
    assert row["size"].item() == pytest.approx(15, rel=1e-3)
    assert row["std_error"].item() == pytest.approx(np.sqrt(5 / 100 + 20 / 100), rel=1e-3)


@pytest.mark.parametrize("name", ["GARCH", "SETAR", "EXPAR", "Bilinear"])
def test_units_do_not_matter(name, processes):
    values, _ = planted(processes[name])
    model = processes[name].family
    tables = [
        unmask.detect(v, model, penalty=25).outliers
        for v in (values, values * 1e-6, values * 1e6, values + 1e5)
    ]
    for table in tables[1:]:
        pd.testing.assert_frame_equal(table[["time", "type"]], tables[0][["time", "type"]])
        np.testing.assert_allclose(table["statistic"], tables[0]["statistic"], rtol=0.02)


@pytest.mark.parametrize("position", [0, 150, 299])
def test_a_wild_value_is_found_anywhere(process, position):
    values = process.simulate(300, seed=0)[:, 0]
    values[position] += 1000
    result = unmask.detect(values, process.family, penalty=30)
    assert position in result.outliers["time"].tolist()
    assert abs(result.cleaned[position]) < 30


def test_critical_values_hold_for_the_search_over_types():
    rng = np.random.default_rng(0)

    def maxima(count):  # correlated, and on different scales
        return (rng.standard_normal((count, 1)) + rng.standard_normal((count, 3))) ** 2 * [1, 3, 10]

    fresh, rates = maxima(20_000), []
    for _ in range(300):
        null = NullDistribution(maxima(199))
        costs = np.array(null.penalty(0.05).costs)
        rates.append((fresh > costs).any(axis=1).mean())
    assert np.mean(rates) == pytest.approx(0.05, abs=0.005)
    np.testing.assert_allclose(null.p_values(costs, np.arange(3)), 0.05)


@pytest.mark.slow
def test_series_do_not_share_the_error_of_one_set_of_draws():
    """Under one seed their critical values vary about the true one, as those of different seeds do."""
    process = unmask.GARCH().with_parameters(mu=0, omega=1, alpha=0, beta=0)  # plain Gaussian noise
    costs = [
        unmask.detect(process.simulate(50, seed), process, ["VO"], Iterative(19), alpha=0.25).thresholds["VO"]
        for seed in range(200)
    ]
    levels = 1 - chi2.cdf(costs, 1) ** 50
    # The fifth largest of 19 has the level Beta(5, 15), with a mean of 0.25 and a deviation of 0.094.
    assert levels.mean() == pytest.approx(0.25, abs=3 * 0.094 / np.sqrt(200))
    assert levels.std() == pytest.approx(0.094, rel=0.2)


@pytest.mark.slow
def test_clean_series_alarm_at_the_stated_rate():
    """At a high alpha, where few series tell; the benchmark covers 0.05."""
    alarms = [
        len(
            unmask.detect(
                COUNTS.simulate(80, seed), unmask.INGARCH(), engine=Iterative(39), alpha=0.25, seed=seed
            ).outliers
        )
        > 0
        for seed in range(120)
    ]
    assert np.mean(alarms) == pytest.approx(0.25, abs=3 * np.sqrt(0.25 * 0.75 / 120))


def test_a_known_time_is_tested_against_chi_squared():
    counts = COUNTS.simulate(200, 0, [Outlier(80, "SO", 8)])
    scan = unmask.detect(counts, unmask.INGARCH(), penalty=99)._findings.fit.scan()
    row = unmask.detect(
        counts, unmask.INGARCH(), engine=QUICK, known=[Outlier(80, "SO")], max_outliers=0
    ).outliers
    assert row["statistic"].item() == pytest.approx(scan[80, 0], rel=0.01)
    assert row["p_value"].item() == pytest.approx(chi2.sf(row["statistic"].item(), 1))


def test_known_times_are_also_tested_together():
    """Innovation outliers have orthogonal columns, so the joint statistic is a sum of squared errors."""
    process = unmask.SETAR(1, threshold=0).with_parameters(low=[0, 0.5], high=[0, 0.5], variance=1)
    values, times = process.simulate(100)[:, 0], np.array([20, 21, 70])
    known = [Outlier(time, "IO") for time in times.tolist()]
    details = unmask.detect(values, process, known=known, penalty=99).details
    expected = np.sum((values[times] - 0.5 * values[times - 1]) ** 2)
    assert details["known_statistic"] == pytest.approx(expected)
    assert details["known_p_value"] == pytest.approx(chi2.sf(expected, 3))


def test_options_of_detect_are_obeyed():
    values, _ = planted(RETURNS)
    options = {"model": unmask.GARCH(), "penalty": 25}
    assert len(unmask.detect(values, max_outliers=1, **options).outliers) == 1
    assert 80 not in unmask.detect(values, exclude=[80], **options).outliers["time"].tolist()
    assert set(unmask.detect(values, types=["VO"], **options).outliers["type"]) == {"VO"}
    assert unmask.detect(values, refit=False, **options).process == unmask.GARCH().fit(values)
    assert unmask.detect(values, **options).alternatives["objective"].is_monotonic_increasing


def test_the_seed_fixes_the_critical_values():
    counts = COUNTS.simulate(100)
    first, again, other = (
        unmask.detect(counts, COUNTS, seed=seed)._findings.outcome.penalty for seed in (1, 1, 2)
    )
    assert first == again != other


def test_an_arch_result_gives_the_orders_mean_and_tails():
    values, _ = planted(RETURNS)
    fitted = arch_model(values, mean="Zero", p=2, q=1, dist="t").fit(disp="off")
    family = unmask.detect(values, fitted, penalty=25).process.family
    assert family == unmask.GARCH(2, 1, mean=False, degrees_of_freedom=fitted.params["nu"])


def test_heavy_tails_raise_the_critical_values():
    values = RETURNS.simulate(300)
    light, heavy = (
        unmask.detect(values, unmask.GARCH(degrees_of_freedom=tails), engine=QUICK) for tails in (None, 5)
    )
    assert min(heavy._findings.outcome.penalty.costs) > 1.5 * max(light._findings.outcome.penalty.costs)


def test_under_heavy_tails_a_far_return_casts_no_blame_on_the_one_before():
    process = unmask.GARCH(degrees_of_freedom=6).with_parameters(**RETURNS.parameters)
    values = process.simulate(100)[:, 0]
    values[49:51] = 2, 30
    statistics = unmask.detect(values, process, penalty=25, max_outliers=0).statistics["LO"]
    assert statistics[49] < 25 < statistics[50]


def test_a_fit_that_explodes_falls_back_on_bonferroni():
    noise, values = np.random.default_rng(0).standard_normal(100), np.ones(100)
    for t in range(1, 100):
        values[t] = 1.09 * values[t - 1] + noise[t] + 15 * (t == 40)
    result = unmask.detect(values, unmask.Nonlinear(lambda slope, past, errors: slope[0] * past[0], [0.5]))
    assert found(result) == [(40, "IO")]
    assert result.thresholds["IO"] == pytest.approx(chi2.isf(0.05 / 200, 1))
    assert any("explode, so there is no bootstrap" in warning for warning in result.warnings)


def test_a_function_that_numba_refuses_runs_in_python():
    class Slope:
        def __call__(self, coefficients, values, errors):
            return coefficients[0] * values[0]

    values = unmask.Process(ar=[0.6]).simulate(100, 0, [Outlier(50, "AO", 9)])
    result = unmask.detect(values, unmask.Nonlinear(Slope(), [0.1]), penalty=20)
    assert found(result) == [(50, "AO")]
    assert any("ran in Python" in warning for warning in result.warnings)


def test_calibration_can_be_cancelled():
    def cancel(stage, share):
        if stage == "Calibrating" and share:
            raise KeyboardInterrupt

    with unmask.watch(cancel), pytest.raises(KeyboardInterrupt):
        unmask.detect(COUNTS.simulate(200), COUNTS)
