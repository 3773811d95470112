from itertools import product

import numpy as np
import pytest
from scipy.stats import chi2, ks_2samp

import unmask
from support import dense
from unmask import Outlier, studies
from unmask.engines import TPP
from unmask.engines.multivariate import tpp

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")

TYPES = ("AO", "IO", "LS", "TC")
MODELS = studies.meta_heuristics_models()


def dense_statistics(process, names, series):
    """Return J and C² of every candidate in each of some series: (2, n, kinds, series)."""
    n = series.shape[1]
    weights, values = dense.precision(process, n), np.empty((2, n, len(names), len(series)))
    for time, kind in np.ndindex(n, len(names)):
        column = dense.column(process, n, time, names[kind])
        covariance = np.linalg.inv(column.T @ weights @ column)
        scores = column.T @ weights @ series.reshape(len(series), -1).T
        sizes = covariance @ scores
        values[:, time, kind] = (
            (sizes * scores).sum(axis=0),
            (sizes**2 / np.diag(covariance)[:, None]).max(axis=0),
        )
    return values


def test_joint_and_component_statistics_equal_their_dense_forms():
    process = dense.random_process(np.random.default_rng(0), 3, 1, 1)
    values = process.simulate(20)
    problem = dense.problem_of(process, values, TYPES)
    covariances = tpp.size_covariances(problem.information(np.arange(80)))
    found = tpp.statistics(covariances, problem.baseline.scores[:, :, None])
    expected = dense_statistics(process, problem.catalogue.names, values[None])
    assert found.ravel() == pytest.approx(expected.ravel(), rel=1e-6)


def test_simulated_maxima_have_the_law_of_those_of_real_clean_series():
    # So short that the unseen past matters.
    process, n, rng = MODELS[4], 6, np.random.default_rng(0)
    series = rng.multivariate_normal(np.zeros(2 * n), dense.stationary_covariance(process, n), 20_000)
    problem = dense.problem_of(process, series[0].reshape(n, 2), TYPES)
    expected = dense_statistics(process, problem.catalogue.names, series.reshape(-1, n, 2)).max(axis=1)
    simulated = tpp.null_maxima(problem, 20_000, False, rng)
    assert min(ks_2samp(simulated[cell], expected[cell]).pvalue for cell in np.ndindex(2, 4)) > 0.001


def test_the_critical_value_of_independent_statistics_is_the_exact_quantile():
    process = unmask.Process(cov=np.eye(2))
    details = unmask.detect(process.simulate(100), process, ["AO"], TPP(level=0.05, simulations=8000)).details
    assert details["critical_joint_AO"] == pytest.approx(chi2.ppf(0.95**0.01, 2), abs=0.3)
    assert details["critical_component_AO"] ** 2 == pytest.approx(chi2.ppf(0.95**0.005, 1), abs=0.3)


@pytest.mark.parametrize("model", [unmask.VAR(2), unmask.VAR(1, diff=1)])
def test_critical_values_do_not_depend_on_units_or_column_order(model):
    values, engine = MODELS[7].simulate(60), TPP(simulations=200)
    first, second = (
        unmask.detect(data, model, TYPES, engine).details
        for data in (values, values[:, [2, 0, 1]] * [1e3, -1, 0.1])
    )
    assert second == pytest.approx(first, rel=1e-6)


@pytest.mark.slow
def test_alpha_is_the_chance_of_any_false_alarm_and_the_papers_level_is_not():
    engines = {"alpha": TPP(simulations=100), "level": TPP(simulations=100, level=0.2, stages=1)}
    options = {"model": unmask.VAR(1), "types": TYPES, "alpha": 0.2}
    study = studies.run_study(MODELS[1], [], engines, n=60, replications=200, **options)
    alarms = studies.table(study, "wrong", errors=False).iloc[0]
    assert alarms["alpha"] == pytest.approx(0.2, abs=3 * np.sqrt(0.2 * 0.8 / 200))
    assert alarms["level"] > 0.35


def test_components_find_an_outlier_in_one_of_many_variables():
    process, values = unmask.Process(cov=np.eye(8)), np.zeros((100, 8))
    values[40, 3] = 4.8  # J = 23 is under the critical value for eight variables; C is over its own
    counts = [
        len(unmask.detect(values, process, ["AO"], TPP(components=on)).outliers) for on in (True, False)
    ]
    assert counts == [1, 0]


def test_stage_two_drops_what_later_outliers_explain():
    # Two spikes with a clean value between them make that value look the worst.
    process, values = unmask.Process(ar=[0.9]), np.zeros(60)
    values[30:33] = 10, -1, 10
    first, later = (
        unmask.detect(values, process, ["AO"], TPP(stages=stages), penalty=8) for stages in (1, 2)
    )
    assert 31 in first.outliers["time"].tolist()
    assert later.outliers["time"].tolist() == [30, 32]


def test_stage_three_ends_with_nothing_significant_left_in_the_cleaned_series():
    process, patch = unmask.Process(ar=[0.9]), [Outlier(time, "AO", 6) for time in range(20, 24)]
    weights, left = dense.precision(process, 40), {2: [], 3: []}
    for seed, stages in product(range(20), left):
        values = process.simulate(40, seed, patch)
        result = unmask.detect(values, process, ["AO"], TPP(stages=stages), penalty=3)
        assert (result.outliers["statistic"] > 3).all()
        left[stages].append(((weights @ result.cleaned.ravel()) ** 2 / weights.diagonal()).max())
    assert max(left[3]) < 3 < max(left[2])


@pytest.mark.slow
def test_it_has_its_published_weakness_on_patches():
    patterns = {name: studies.meta_heuristics_patterns()[name] for name in ("two isolated", "patch of two")}
    options = {"model": unmask.VAR(1), "types": "AO", "penalty": 15.8}
    study = studies.run_study(MODELS[1], patterns, [TPP(stages=1), "exact"], replications=50, **options)
    exact = study["share"].sel(outcome="exact").squeeze().to_pandas()
    assert exact.loc["two isolated", "tpp"] > 0.75
    assert exact.loc["patch of two", "tpp"] == pytest.approx(
        0.23, abs=3 * np.sqrt(0.23 * 0.77 * (1 / 50 + 1 / 100))
    )
    assert exact.loc["patch of two", "exact"] > exact.loc["patch of two", "tpp"] + 0.25
