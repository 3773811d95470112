"""Projections, against the dense covariance of the projected series."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import unmask
from support import dense
from unmask import Process


@pytest.mark.parametrize("kind", Process.supported_types)
@pytest.mark.parametrize("diff", [0, 1])
def test_noncentrality_equals_the_dense_one(kind, diff):
    rng, n = np.random.default_rng(diff), 30
    process, size = dense.random_process(rng, 3, 2, 1, diff=diff, period=4), rng.normal(size=3)
    best = unmask.best_projection(process, size, kind, n=n, position=26)
    effect = (dense.column(process, n, 26, kind, period=4) @ size).reshape(n, 3)
    shift = (dense.difference_matrix(process, n) @ effect @ best.direction)[diff:]
    weights = np.kron(np.eye(n - diff), best.direction)
    covariance = weights @ dense.stationary_covariance(process, n - diff) @ weights.T
    assert covariance[0, 0] == pytest.approx(1)
    assert best.noncentrality == pytest.approx(shift @ np.linalg.solve(covariance, shift))


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32 - 1), st.integers(2, 4), st.sampled_from(["AO", "TC", "LS", "IO"]))
def test_no_direction_beats_the_optimum_or_the_bound(seed, width, kind):
    rng = np.random.default_rng(seed)
    process = dense.random_process(rng, width, *rng.integers(0, 3, 2))
    best = unmask.best_projection(process, rng.normal(size=width), kind, n=60)
    for towards in rng.normal(size=(4, width)):
        sweep = best.sweep(91, towards)
        assert (sweep["noncentrality"].values <= sweep["bound"].values + 1e-10 * best.bound).all()
        assert sweep["noncentrality"].max() == pytest.approx(best.noncentrality)
        assert sweep["bound"].max() <= best.bound * (1 + 1e-8)


@pytest.mark.parametrize("scope", ["point", "series"])
def test_in_white_noise_the_closed_form_loses_nothing_and_gains_power(scope):
    best = unmask.best_projection(Process(cov=[[2, 1, 0], [1, 2, 0], [0, 0, 1]]), [3, -2, 1], scope=scope)
    assert_allclose(best.direction, best.directions.loc["variance"], atol=1e-6)
    assert best.noncentrality == pytest.approx(best.bound)
    single = unmask.detectability(Process(), unmask.Outlier(100, size=np.sqrt(best.bound)), scope=scope)
    own = unmask.identifiability.power_of_test(Process(), single.pattern, single.pattern)
    assert best.power == pytest.approx(own[f"{scope}_power"])
    assert best.power > best.multivariate_power


def test_the_angle_is_the_correlation_of_two_projections():
    process = dense.random_process(np.random.default_rng(0), 2, 1, 1)
    best, variance = unmask.best_projection(process, [1, 2]), dense.stationary_covariance(process, 1)
    assert best.turned(60) @ variance @ best.direction == pytest.approx(0.5)
    for row in best.to_frame().dropna().itertuples():
        assert best.evaluate(best.turned(row.angle))["noncentrality"] == pytest.approx(row.noncentrality)


@pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")
def test_data_are_projected_by_the_names_of_their_columns():
    gas = unmask.datasets.gas_furnace()
    best = unmask.best_projection(unmask.detect(gas, unmask.VAR(6), ["AO"]), [0.4, 0])
    expected = (gas @ best.direction).rename("projection")
    pd.testing.assert_series_equal(best.project(gas.iloc[:, ::-1]), expected)


@pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")
def test_a_results_projection_has_the_noise_and_the_level_of_its_date():
    sales = unmask.datasets.us_retail().iloc[:, :2]
    result = unmask.detect(sales)
    for time in sales.index[[30, 190]]:
        size = 0.03 * sales.loc[time]
        best = unmask.best_projection(result, size, time=time)
        verdict = unmask.detectability(result, unmask.Outlier(time, "AO", size))
        assert best.bound == pytest.approx(verdict.noncentrality)
        assert best.bound / 2 < best.noncentrality <= best.bound
