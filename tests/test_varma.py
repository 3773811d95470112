"""Estimated VARMA models, against statsmodels' VARMAX and a general optimiser."""

import numpy as np
import pytest
from scipy.optimize import minimize
from statsmodels.tsa.api import VARMAX

import unmask
from unmask import VARMA, Outlier, Process

pytestmark = [
    pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning"),
    pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning"),
]

AR, MA, COV = [[0.6, 0.2], [0.2, 0.4]], [[0.7, -0.2], [0.1, 0.4]], [[1, 0.4], [0.4, 2]]
PROCESS = Process([AR], [MA], COV, mean=[3, -1])


def without_search(values, model, **options):
    return unmask.detect(values, model, penalty=99, max_outliers=0, **options)


def as_varmax(process):
    intercept = (np.eye(2) - process.ar.sum(axis=0)) @ process.mean
    lags = [np.hstack([np.empty((2, 0)), *side]).ravel() for side in (process.ar, process.ma)]
    return np.concatenate([intercept, *lags, np.linalg.cholesky(process.cov)[np.tril_indices(2)]])


@pytest.mark.parametrize(("p", "q", "gaps"), [(1, 1, False), (1, 1, True), (0, 2, False), (2, 0, False)])
def test_the_estimates_are_at_the_maximum_of_statsmodels_likelihood(p, q, gaps):
    values = PROCESS.simulate(150, 1)
    if gaps:
        values[[0, 40, 41, 90], [0, 1, 1, 0]] = values[120] = np.nan
    ours = without_search(values, VARMA(p, q))
    theirs = VARMAX(values, order=(p, q), enforce_stationarity=False, enforce_invertibility=False)
    assert theirs.loglike(as_varmax(ours.process)) == pytest.approx(ours.log_likelihood, abs=1e-5)
    polished = theirs.fit(as_varmax(ours.process), disp=False, cov_type="oim")
    assert polished.llf == pytest.approx(ours.log_likelihood, abs=0.01)
    errors = ours.coefficients["std_error"].to_numpy()[2:]
    np.testing.assert_allclose(np.sort(errors), np.sort(polished.bse[2:-3]), rtol=0.05)


def test_statsmodels_finds_no_higher_peak_from_its_own_start():
    values = PROCESS.simulate(150, 2)
    theirs = VARMAX(values, order=(1, 1)).fit(disp=False, maxiter=200)
    ours = without_search(values, VARMA(1, 1))
    assert ours.log_likelihood > theirs.llf - 0.01
    np.testing.assert_allclose(ours.process.ma, theirs.coefficient_matrices_vma, atol=0.02)


def test_outliers_and_dynamics_are_estimated_together():
    known = [Outlier(30, "IO", 7), Outlier(60, "AO", -6), Outlier(90, "LS", 8)]
    values = Process([0.5], [0.4], diff=1).simulate(120, 0, known)

    def deviance(point):
        process = Process([point[0]], [point[1]], point[2], diff=1)
        return -2 * without_search(values, process, known=known).log_likelihood

    best = minimize(deviance, [0.5, 0.4, 1.0], bounds=[(0, 0.9), (0, 0.9), (0.5, 2)])
    assert -2 * without_search(values, VARMA(1, 1, diff=1), known=known).log_likelihood < best.fun + 0.02


@pytest.mark.parametrize("engine", ["auto", unmask.engines.TPP(stages=1, simulations=100)])
def test_outliers_are_found_in_any_units_and_saved(engine, tmp_path):
    values = PROCESS.simulate(200, 0, [Outlier(50, "AO", [6, -6]), Outlier(140, "IO", [8, 8])])
    for data in (values, values[:, ::-1] * [1e6, 1e-6]):
        result = unmask.detect(data, VARMA(1, 1), ["AO", "IO"], engine)
        assert [(outlier.time, outlier.type) for outlier in result.pattern] == [(50, "AO"), (140, "IO")]
    result.save(tmp_path / "result.nc")
    loaded = unmask.load(tmp_path / "result.nc")
    assert loaded.process == result.process and loaded.explain(50).text == result.explain(50).text


@pytest.mark.parametrize(
    ("shape", "model", "cause"),
    [((20, 3), VARMA(2, 2), "more parameters than"), ((500, 15), VARMA(), "limit is 400")],
)
def test_too_large_a_model_is_refused(shape, model, cause):
    with pytest.raises(unmask.InputError, match=cause):
        unmask.detect(np.random.default_rng(0).normal(size=shape), model)
