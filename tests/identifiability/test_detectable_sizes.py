"""Minimal detectable bias, against dense matrices and against simulation."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2, ncx2

import unmask
from support import dense
from unmask import Outlier, Process
from unmask.identifiability import (
    detectable_ellipsoid,
    information,
    interpolator,
    inverse_covariances,
    power_of_test,
)

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning", "error::RuntimeWarning")

TYPES = Process.supported_types
FORMS = [
    {"width": 1, "p": 2},
    {"width": 2, "p": 1, "q": 1},
    {"width": 3, "p": 2},
    {"width": 2, "p": 1, "diff": 1},
    {"width": 1, "p": 0, "q": 2, "diff": 1, "seasonal_diff": 1},
]


def make(form, seed=0):
    return dense.random_process(np.random.default_rng(seed), period=4, **form)


def dense_sizes(process, weights, time, kind, missing):
    column = dense.column(process, len(missing), time, kind, period=4)
    gram = column.T @ weights @ column
    degrees = np.linalg.matrix_rank(gram, 1e-7)
    if missing[time].all() or not degrees:
        return np.full(process.width, np.inf)
    required = unmask.identifiability.required_noncentrality(int(degrees))
    return np.array([np.sqrt(required / cell) if cell > 1e-7 else np.inf for cell in gram.diagonal()])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("with_gaps", [False, True])
def test_profile_equals_the_dense_one_at_every_time(form, with_gaps):
    process, n = make(form), 30
    missing = np.zeros((n, process.width), bool)
    missing[[11, 12, 28]], missing[20, 0] = with_gaps, with_gaps
    sizes = unmask.mdb(process, n, types=TYPES, gaps=missing)["mdb"]
    weights = dense.precision(process, n, missing)
    for kind in TYPES:
        expected = [dense_sizes(process, weights, time, kind, missing) for time in range(n)]
        assert_allclose(sizes.sel(type=kind), expected, rtol=1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_windows_equal_the_direct_computation(form, monkeypatch):
    monkeypatch.setattr(information, "_DIRECT_UP_TO", 0)
    monkeypatch.setattr(information, "_LONGEST_WINDOW", 150)
    process, rng, n = make(form, 1), np.random.default_rng(2), 1200
    values = process.simulate(n, rng)
    values[rng.random(values.shape) < 0.04] = values[300:360] = values[700:900:2, 0] = np.nan
    values[[150, 500, 1000]] = 0.0
    known = [Outlier(150, "LS"), Outlier(500, "TC"), Outlier(1000, "RS")]
    problem = dense.problem_of(process, values, TYPES, known=known, exog=rng.normal(size=(n, 1)))
    seen = ~np.isnan(values).all(axis=1)
    profile = information.information_profile(problem, problem.baseline, range(len(problem.catalogue)))
    direct = problem.baseline.information(np.arange(n * len(TYPES))).reshape(profile.shape)
    scale = problem.design.diagonal(0, n).max(axis=(2, 3), keepdims=True)
    assert_allclose((profile / scale)[seen], (direct / scale)[seen], atol=1e-7)


def test_a_local_gram_ignores_only_gaps_that_do_not_matter():
    process, rng = Process([0.95], [0.5]), np.random.default_rng(0)
    values = np.where(rng.random(3000) < 0.3, np.nan, 0.0)
    values[1500:1502], values[1502:1900] = 0.0, np.nan
    problem, candidates = dense.problem_of(process, values, ["AO"]), np.array([1500, 1501])
    assert_allclose(information.local_gram(problem, candidates), problem.gram(candidates), rtol=1e-8)


PLACES = {"middle": (30, []), "last": (59, []), "beside a gap": (30, [28, 29, 31])}


@pytest.fixture(scope="module")
def clean_series():
    process, rng = make(FORMS[1], 3), np.random.default_rng(4)
    return process, np.array([process.simulate(60, rng).ravel() for _ in range(5000)])


@pytest.mark.slow
@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("scope", ["point", "series"])
def test_a_planted_outlier_is_found_at_the_stated_power(clean_series, scope, place):
    (process, clean), (time, gaps) = clean_series, PLACES[place]
    missing = np.repeat(np.isin(np.arange(60), gaps)[:, None], 2, axis=1)
    sizes = unmask.mdb(process, 60, power=0.8, scope=scope, types=TYPES, gaps=gaps).sel(time=time)
    weights = dense.precision(process, 60, missing)
    for kind in TYPES:
        outlier = Outlier(time, kind, [0, sizes["mdb"].sel(type=kind)[1]])
        planted = (process.simulate(60, 0, outlier) - process.simulate(60, 0)).ravel()
        passes = np.zeros(len(clean), bool)
        # In a search, any outlier that is near, or that explains half of the effect, raises the alarm.
        for at, name in [(time, kind)] if scope == "point" else product(set(range(60)) - set(gaps), TYPES):
            column = dense.column(process, 60, at, name, period=4)
            inverse, shown = np.linalg.pinv(column.T @ weights @ column, 1e-9), planted @ weights @ column
            if abs(at - time) <= 3 or shown @ inverse @ shown >= planted @ weights @ planted / 2:
                scores = (clean + planted) @ weights @ column
                threshold = (
                    chi2.isf(0.05, 2) if scope == "point" else sizes["threshold"].sel(type=name).item()
                )
                passes |= (scores @ inverse * scores).sum(axis=1) > threshold
        # The series' scope is itself simulated, from 2,000 draws.
        error = np.sqrt(0.16 / len(clean) + 0.16 / 2000 * (scope == "series"))
        assert passes.mean() == pytest.approx(0.8, abs=3.5 * error)


@pytest.mark.parametrize("types", [["AO"], ["AO", "LS", "TC"], TYPES])
def test_the_series_threshold_is_the_one_that_detect_applies(types):
    """Without noise, an outlier is reported as soon as its noncentrality passes the threshold."""
    process, gaps = Process([0.6], period=4), [48, 49]
    sizes = unmask.mdb(process, 100, scope="series", types=types, gaps=gaps).sel(time=50, variable=0)
    just_enough = sizes["mdb"] * np.sqrt(sizes["threshold"] / sizes["noncentrality"])
    for kind in types:
        for factor, expected in [(0.999, []), (1.001, [[50, kind]])]:
            values = (
                factor * just_enough.sel(type=kind).item() * dense.column(process, 100, 50, kind, period=4)
            )
            values[gaps] = np.nan
            assert (
                unmask.detect(values, process, types).outliers[["time", "type"]].values.tolist() == expected
            )


def test_a_result_shows_what_could_hide_beside_its_outliers():
    values = Process([0.5]).simulate(120, 1, [Outlier(40, "AO", 9), Outlier(80, "LS", 6)])[:, 0]
    values[60] = np.nan
    series = pd.Series(values, pd.period_range("2000-01", periods=120, freq="M"), name="sales")
    result = unmask.detect(series, unmask.VAR(1, trend=False, seasonal=False))
    assert result.outliers["position"].tolist() == [40, 80]
    sizes = unmask.mdb(result, scope="series", types=["AO", "LS"], estimated=False)
    assert sizes.indexes["time"].equals(series.index)
    assert sizes["threshold"][0, 0] == result._findings.outcome.penalty.costs[0]
    assert sizes["threshold"][41, 0] < sizes["threshold"][42, 0]

    found = {(40, "AO"): np.arange(120) == 40, (80, "LS"): np.arange(120) >= 80}
    for time, kind in [(10, "AO"), (41, "AO"), (40, "AO"), (82, "LS"), (80, "LS")]:
        others = [np.ones(120), *(effect for key, effect in found.items() if key != (time, kind))]
        weights = dense.precision(result.process, 120, np.isnan(values)[:, None], np.column_stack(others))
        column, own = dense.column(result.process, 120, time, kind), sizes.isel(time=time).sel(type=kind)
        reached = own["mdb"].item() ** 2 * (column.T @ weights @ column).item()
        assert reached == pytest.approx(own["noncentrality"].item())
        assert 0.8 < ncx2.sf(own["threshold"], 1, reached) <= 0.9 + 1e-9  # rivals raise the other alarms
    assert np.isinf(sizes["mdb"].values[[0, 60], [1, 0]]).all()


def test_beside_an_outlier_the_threshold_is_that_of_the_search():
    values = Process([0.5]).simulate(100, 0, Outlier(50, "AO", 12))
    result = unmask.detect(values, unmask.ARIMA((1, 0, 0), noise="auto"), ["AO"])
    thresholds = result.hidden()["threshold"].values[44:57, 0]
    assert_allclose(thresholds, [result.explain(time).threshold for time in range(44, 57)])


def test_a_result_answers_for_other_types_and_levels():
    result = unmask.detect(Process([0.5]).simulate(150, 2), unmask.VAR(1), ["AO"], exclude=[7])
    usual, wider, stricter = (
        unmask.mdb(result, scope="series", **changes)
        for changes in ({}, {"types": ["IO", "TC"]}, {"alpha": 0.01})
    )
    assert wider["type"].values.tolist() == ["TC", "IO"]
    assert usual["threshold"].max() < wider["threshold"].max() < stricter["threshold"].max()
    assert np.isinf(usual["mdb"][7]).all()
    assert np.isfinite(unmask.mdb(result)["mdb"][7]).all()


def test_the_ellipsoid_holds_the_sizes_with_that_power():
    process, patch = make(FORMS[2]), [Outlier(50), Outlier(51, "TC")]
    for scope in ("point", "series"):
        free = detectable_ellipsoid(process, patch, power=0.7, scope=scope)
        tied = detectable_ellipsoid(process, patch, power=0.7, scope=scope, weights=[1, -0.5])
        along = tied.along([1, 2, 0]).to_numpy()
        on_boundary = np.r_[free.boundary().iloc[17], np.zeros(4)]
        for sizes in (free.easiest, free.hardest, on_boundary, [along, -0.5 * along]):
            rows = np.reshape(np.array(sizes), (2, 3))
            pattern = [Outlier(o.time, o.type, row) for o, row in zip(patch, rows, strict=True)]
            assert power_of_test(process, pattern, pattern)[f"{scope}_power"] == pytest.approx(0.7)
            assert unmask.detectability(process, pattern, scope=scope).power > 0.7 - 1e-6
    lengths = [np.linalg.norm(free.along(row)) for row in np.random.default_rng(0).normal(size=(50, 6))]
    assert np.linalg.norm(free.easiest) < min(lengths) < max(lengths) < np.linalg.norm(free.hardest)


def test_the_ellipsoid_and_the_profile_agree():
    process, missing = make(FORMS[1]), np.zeros((200, 2), bool)
    missing[9, 0] = True
    for time in (8, 9):
        own = unmask.mdb(process, direction=[1, -2], gaps=missing).sel(time=time, type="AO")
        ellipsoid = detectable_ellipsoid(process, Outlier(time), gaps=missing)
        assert_allclose(ellipsoid.by_variable, own["mdb"])
        assert_allclose(ellipsoid.along([1, -2]), own["along"].item() * np.array([1, -2]))
    assert ellipsoid.hardest.tolist() == [np.inf, 0]


@pytest.mark.parametrize("form", FORMS)
def test_inverse_covariances_are_the_middle_of_a_dense_precision(form):
    process, n, width = make(form), 241, form["width"]
    row = dense.precision(process, n).reshape(n, width, n, width)[120].swapaxes(0, 1)
    assert_allclose(inverse_covariances(process, 9), row[120:130], atol=1e-6)
    expected = -np.linalg.inv(row[120]) @ row[111:130]
    expected[9] = 0
    best = interpolator(process, 9)
    assert_allclose(best["weights"], expected, atol=1e-6)
    assert_allclose(best["error_covariance"], np.linalg.inv(row[120]), atol=1e-6)


@pytest.mark.slow
def test_a_shift_of_the_detectable_size_does_not_pass_for_a_unit_root():
    rng, found = np.random.default_rng(0), []
    for _ in range(40):
        size = (
            unmask.detect(Process([0.6]).simulate(200, rng)).hidden()["mdb"].sel(time=100, type="LS").item()
        )
        result = unmask.detect(Process([0.6]).simulate(200, rng, [Outlier(100, "LS", size)]), alternatives=1)
        found.append((abs(result.outliers["position"] - 100) <= 33).any())  # such a shift explains half
    assert np.mean(found) > 0.75
