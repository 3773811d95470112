"""Warnings that the model does not fit. benchmarks/fit_warnings.py measures their rates through detect."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import unmask
from unmask.diagnostics import residual_tests

AR = unmask.Process(ar=[0.6])


def advice(data, model, **options):
    table = unmask.detect(data, model, alternatives=1, **options).diagnostics
    return table.loc[table["warns"], "advice"].to_dict()


@pytest.mark.parametrize("width", [1, 3])
def test_p_values_hold_their_level_on_white_noise(width):
    rng, p_values = np.random.default_rng(0), []
    for _ in range(1500):
        noise = rng.standard_normal((200, width))
        squares = (noise**2).sum(axis=1)
        evidence = [
            residual_tests.autocorrelation(noise, squares, list(range(1, 11))),
            residual_tests.periodicity(noise),
            residual_tests.heavy_tails(np.sqrt(squares), width),
            residual_tests.clustering(np.sqrt(squares)),
            residual_tests.variance_change(np.sqrt(squares)),
            residual_tests.excess_variance(squares, width),
        ]
        p_values.append([each.p_value for each in evidence])
    rates = (np.array(p_values) < 0.05).mean(axis=0)
    # At most three standard errors over; the scans over frequencies and splits may be cautious.
    assert (rates < 0.067).all() and (rates > 0.005).all(), rates


@pytest.mark.slow
def test_clean_series_seldom_warn():
    rng = np.random.default_rng(0)
    assert sum(bool(advice(AR.simulate(200, rng), unmask.VAR(1))) for _ in range(150)) <= 3


def test_detect_issues_the_advice():
    with pytest.warns(unmask.UnmaskWarning, match="autocorrelated, most at lag 1"):
        result = unmask.detect(AR.simulate(400, 0), unmask.VAR(0), types=["AO"])
    assert result.diagnostics["advice"]["autocorrelation"] in result.warnings


def test_the_remedies_for_seasonality_work(monthly):
    for model in (unmask.VAR(1, trend=True, seasonal=False), unmask.ARIMA((1, 0, 0), trend=True)):
        result = unmask.detect(monthly, model)
        (remedy,) = (remedy for remedy in result.remedies if "every 12 steps" in remedy.warning)
        assert eval(re.search(r"model=(.*)\.$", remedy.warning)[1]) == remedy.settings["model"]
        assert not result.apply(remedy).warnings


def test_an_unlabelled_cycle_is_named():
    values = 2 * np.sin(2 * np.pi * np.arange(400) / 7) + np.random.default_rng(0).normal(size=400)
    assert "every 7 steps" in advice(values, unmask.VAR(1))["seasonality"]


def test_unmodelled_cycles_in_hourly_data():
    time = np.arange(3 * 8766)
    values = sum(size * np.sin(2 * np.pi * time / cycle) for size, cycle in [(5, 24), (3, 168), (8, 8766)])
    values += np.random.default_rng(0).normal(size=len(time))
    hourly = pd.Series(values, pd.date_range("2020", periods=len(time), freq="h"))
    assert "24.0: 3, 168.0: 3" in advice(hourly, unmask.VAR(2), types=["AO"])["seasonality"]


def test_heavy_tails_explain_detections():
    rng = np.random.default_rng(0)
    found = [
        " ".join(advice(rng.standard_t(3, 1000), unmask.VAR(0), types=["AO"]).values()) for _ in range(10)
    ]
    assert sum("heavy tails" in text and "GARCH" in text for text in found) >= 8


def test_clustered_volatility_explains_detections():
    values, variance = np.random.default_rng(0).normal(size=1500), 1.0
    for time in range(len(values)):
        values[time] *= np.sqrt(variance)
        variance = 0.05 + 0.15 * values[time] ** 2 + 0.8 * variance
    assert "GARCH" in advice(values, unmask.VAR(0))["volatility clustering"]


def test_a_variance_change_is_dated():
    text = advice(np.random.default_rng(0).normal(0, np.repeat([1, 2], 300)), unmask.VAR(0))[
        "variance change"
    ]
    assert int(re.search(r"near (\d+)", text)[1]) == pytest.approx(300, abs=20)


def test_small_counts_point_to_a_count_model():
    rng = np.random.default_rng(0)
    assert (
        "INGARCH" in advice(np.r_[rng.poisson(0.03, 240), rng.poisson(6, 80)], unmask.VAR())["small counts"]
    )
    assert not advice(rng.poisson(500, 200), unmask.VAR(0))


def test_too_little_noise_and_too_many_outliers():
    noise = np.random.default_rng(0).normal(size=200)
    assert {"noise level", "share of outliers"} <= set(advice(3 * noise, unmask.Process(), types=["AO"]))


def test_many_true_outliers_are_no_cause_for_doubt():
    rng = np.random.default_rng(0)
    values = AR.simulate(2000, rng)[:, 0]
    values[rng.choice(2000, 100, replace=False)] += rng.choice([-10, 10], 100)
    assert not advice(values, unmask.VAR(1))


def test_units_and_column_order_change_no_test(three):
    values = three.simulate(300, 0)
    first, second = (
        unmask.detect(each, unmask.VAR(1)) for each in (values, values[:, ::-1] * [1e-6, 1, 1e6])
    )
    pd.testing.assert_frame_equal(first.diagnostics, second.diagnostics, rtol=1e-4)


@pytest.mark.parametrize(("factor", "warns"), [(0.25, True), (0.85, False)])
def test_a_shift_that_scales_the_cleaned_series_out_of_range_is_named(factor, warns):
    values = 100 * np.exp(np.random.default_rng(0).normal(0.01, 0.02, 240).cumsum())
    values[150:] *= factor
    with warnings.catch_warnings(action="ignore"):
        result = unmask.detect(values)
    assert [150, "LS"] in result.outliers[["position", "type"]].to_numpy().tolist()
    assert any("the largest at 150" in text for text in result.warnings) == warns
