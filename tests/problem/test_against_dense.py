import numpy as np
import pytest

import unmask
from support import dense

TYPES = ("AO", "LS", "TC", "IO", "RS", "SLS")
SHAPES = {
    "white noise": {"width": 1, "p": 0},
    "AR(2)": {"width": 1, "p": 2},
    "VAR(2)": {"width": 3, "p": 2},
    "VMA(2)": {"width": 2, "p": 0, "q": 2},
    "VARMA(2,1)": {"width": 2, "p": 2, "q": 1},
    "ARIMA(1,1,1)": {"width": 1, "p": 1, "q": 1, "diff": 1},
    "integrated VAR": {"width": 2, "p": 1, "diff": 2},
    "seasonal": {"width": 1, "p": 1, "q": 5, "diff": 1, "seasonal_diff": 1},
}


def case(name, n, gaps, regressors, scaled=False):
    rng = np.random.default_rng([n, len(name)])
    process = dense.random_process(rng, period=4, **SHAPES[name])
    values = process.simulate(n, rng)
    if gaps:
        values[[0, 7, 8, n - 1]] = np.nan
        values[12:16, 0] = np.nan
    exog = rng.normal(size=(n, 2)) if regressors else None
    scale = rng.lognormal(0, 0.7, n) if scaled else None
    problem = dense.problem_of(process, values, TYPES, scale, exog=exog)
    weights = dense.precision(process, n, np.isnan(values), exog, scale)

    def columns(candidates):
        positions, kinds = problem.catalogue.split(candidates)
        names = [problem.catalogue.names[kind] for kind in kinds]
        return np.hstack(
            [dense.column(process, n, *pair, period=4) for pair in zip(positions, names, strict=True)]
        )

    return problem, weights, columns, np.nan_to_num(values).ravel()


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize(
    ("n", "gaps", "regressors"), [(24, False, False), (25, True, True), (260, True, False)]
)
@pytest.mark.parametrize("scaled", [False, True])
def test_score_and_gram_of_every_type(name, n, gaps, regressors, scaled):
    problem, weights, columns, values = case(name, n, gaps, regressors, scaled)
    positions = np.unique(np.r_[0:6, 9, 13, n // 2, n - 7, n - 3 : n])
    candidates = (positions[:, None] * len(TYPES) + np.arange(len(TYPES))).ravel()
    design = columns(candidates)
    gram, score = design.T @ weights @ design, design.T @ weights @ values
    scale = np.sqrt(np.abs(gram.diagonal()) + 1)
    np.testing.assert_allclose((problem.gram(candidates) - gram) / scale / scale[:, None], 0, atol=2e-6)
    np.testing.assert_allclose((problem.baseline.scores[candidates].ravel() - score) / scale, 0, atol=2e-6)


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("scaled", [False, True])
def test_joint_estimates_and_their_tests(name, scaled):
    problem, weights, columns, values = case(name, 150, gaps=True, regressors=True, scaled=scaled)
    listed = [(9, "AO"), (10, "AO"), (20, "TC"), (30, "LS"), (33, "IO"), (60, "RS"), (90, "SLS"), (140, "AO")]
    pattern = np.array([problem.catalogue.candidate(*item) for item in listed])
    design, width = columns(pattern), problem.width
    covariance = np.linalg.inv(design.T @ weights @ design)
    sizes = covariance @ design.T @ weights @ values
    residual = values - design @ sizes
    estimate = problem.estimate(pattern)

    np.testing.assert_allclose(estimate.sizes.ravel(), sizes, rtol=1e-5, atol=1e-6)
    assert estimate.sum_of_squares == pytest.approx(residual @ weights @ residual, rel=1e-6)
    for index in range(len(pattern)):
        block = slice(index * width, (index + 1) * width)
        np.testing.assert_allclose(
            estimate.covariances[index], covariance[block, block], rtol=1e-5, atol=1e-9
        )
        loss = problem.estimate(np.delete(pattern, index)).sum_of_squares - estimate.sum_of_squares
        assert estimate.statistics[index] == pytest.approx(loss, rel=1e-5, abs=1e-7)

    others = np.array([problem.catalogue.candidate(t, kind) for t in (11, 13, 70) for kind in TYPES])
    gains = [
        estimate.sum_of_squares - problem.estimate(np.sort([*pattern, c])).sum_of_squares for c in others
    ]
    np.testing.assert_allclose(estimate.gains(others), gains, rtol=1e-4, atol=1e-6)
    assert (estimate.screening_gains.ravel()[others] <= np.array(gains) + 1e-6).all()


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("scaled", [False, True])
def test_the_screen_is_exact_when_nothing_else_is_estimated(name, scaled):
    problem, *_ = case(name, 300, gaps=False, regressors=True, scaled=scaled)
    candidates = np.arange(20 * len(TYPES), 300 * len(TYPES))
    screened = problem.baseline.screening_gains.ravel()[candidates]
    np.testing.assert_allclose(screened, problem.baseline.gains(candidates), rtol=1e-6, atol=1e-8)


def test_a_shift_before_a_variable_starts_has_no_size_in_it():
    process = unmask.Process(cov=np.eye(2), diff=1)
    values = process.simulate(40, seed=0) + np.array([0, 1000])
    values[:20, 1] = np.nan
    problem = dense.problem_of(process, values, ["LS"])
    estimate = problem.estimate(np.array([problem.catalogue.candidate(10, "LS")]))
    assert estimate.estimable.tolist() == [[True, False]]
    assert estimate.sizes[0] == pytest.approx([values[10, 0] - values[9, 0], 0])


@pytest.mark.parametrize("name", ["VARMA(2,1)", "seasonal"])
@pytest.mark.parametrize("scaled", [False, True])
def test_whole_columns_give_the_same_information_as_blocks(name, scaled, monkeypatch):
    problem = case(name, 150, gaps=True, regressors=True, scaled=scaled)[0]
    pattern = np.array([problem.catalogue.candidate(*item) for item in [(9, "AO"), (30, "LS"), (33, "IO")]])
    every, system = np.arange(150 * len(TYPES)), problem.estimate(pattern).system
    by_blocks = system.explained(every)
    monkeypatch.setattr("unmask.problem.system._SHORT", 0)
    monkeypatch.setattr("unmask.problem.system._ROWS_A_FILTER_STEP", 0)
    np.testing.assert_allclose(system.explained(every), by_blocks, rtol=1e-6, atol=1e-5)
    assert "_all_products" in vars(system)
