"""Many variables: the shortcuts agree with the plain way, and shrinkage keeps alpha."""

import numpy as np
import pytest
from scipy.stats import binom

import unmask
from support import dense
from unmask.data.series import as_series
from unmask.models.lag_regression import Form, LagRegression
from unmask.models.setup import Setup
from unmask.models.shrinkage import Shrinkage
from unmask.models.terms import Terms
from unmask.problem.gains import single_gains
from unmask.problem.nuisance import Nuisance
from unmask.problem.problem import Problem
from unmask.problem.trend_nuisance import TrendNuisance
from unmask.problem.types import NO_OUTLIERS


def chain(width):
    return unmask.Process(ar=[0.5 * np.eye(width) + 0.2 * np.eye(width, k=1)], cov=(np.eye(width) + 1) / 2)


@pytest.mark.parametrize("terms", [{"trend": True}, {"trend": True, "seasonal": True}, {"seasonal": True}])
def test_gram_matrices_equal_those_of_explicit_columns(terms):
    n, width = 2600, 20
    setup = Setup.build(as_series(chain(width).simulate(n)), ["AO", "LS", "TC", "RS"], period=3)
    fit = unmask.VAR(1, **{"trend": False, "seasonal": False} | terms).fit_to(setup)
    whiten, catalogue = fit.dynamics.whitener.whiten, setup.catalogue
    regression = whiten(np.kron(fit.regressors, np.eye(width)).reshape(n, width, -1))
    nuisance = Nuisance(fit.design, *fit.dynamics.start_columns(n), regression)
    plain = Problem(fit.problem.whitened, nuisance, setup.constraints)
    times = [3, 500, 501, 502, 900, 901, 902, n - 9, n - 3]
    names = ["LS", "TC", "AO", "RS", "TC", "AO", "LS", "TC", "AO"]
    pattern = np.array([catalogue.candidate(*pair) for pair in zip(times, names, strict=True)])
    steps = np.arange(n)[:, None] - times
    shapes = {"AO": steps == 0, "LS": steps >= 0, "TC": 0.7 ** abs(steps) * (steps >= 0), "RS": steps + 1}
    effects = np.column_stack([(shapes[name] * (steps >= 0))[:, at] for at, name in enumerate(names)])
    columns = whiten(np.kron(effects, np.eye(width)).reshape(n, width, -1)).reshape(n * width, -1)

    assert isinstance(fit.problem.nuisance, TrendNuisance)
    blocks = fit.design.blocks(np.repeat(pattern, 9), np.tile(pattern, 9)).reshape(9, 9, width, width)
    np.testing.assert_allclose(blocks.swapaxes(1, 2).reshape(180, 180), columns.T @ columns, 1e-7, 1e-6)
    np.testing.assert_allclose(fit.problem.gram(pattern), plain.gram(pattern), 1e-5, 1e-4)
    np.testing.assert_allclose(fit.problem.estimate(pattern).sizes, plain.estimate(pattern).sizes, atol=1e-5)


def test_interpolated_gains_are_near_the_exact_ones():
    values = dense.random_process(np.random.default_rng(0), 16, 1).simulate(600)
    fit = unmask.VAR(1).fit_to(Setup.build(as_series(values), ["AO", "LS", "TC"]))
    exact, quick = single_gains(fit.problem.nuisance, fit.estimate.scores), fit.estimate.screening_gains
    assert not np.array_equal(exact, quick)
    np.testing.assert_allclose(quick, exact, rtol=0.04, atol=1e-3)


def test_shrinkage_is_the_ridge_regression_that_it_describes():
    values, form = chain(4).simulate(50) * [1, 10, 100, 1000], Form(2, 0, Terms())
    ar, cov, *_ = Shrinkage(7.0, 12.0, 0.8).solve(LagRegression(values, 2, Terms(), NO_OUTLIERS), form)

    past, response = (x - x.mean(axis=0) for x in (np.hstack([values[1:-1], values[:-2]]), values[2:]))
    separate = np.zeros((8, 4))
    for j in range(4):
        separate[j::4, j] = np.linalg.lstsq(past[:, j::4], response[:, j], rcond=None)[0]
    variances = (response - past @ separate).var(axis=0)
    ridge = 7.0 * np.diag(np.concatenate([variances, 4 * variances]))
    expected = np.linalg.solve(past.T @ past + ridge, past.T @ response + ridge @ separate)
    residuals, moved = response - past @ expected, expected - separate
    squares = residuals.T @ residuals + moved.T @ ridge @ moved + 12 * 0.8 * np.diag(variances)
    np.testing.assert_allclose(np.hstack(list(ar)).T, expected, rtol=1e-7)
    np.testing.assert_allclose(cov, squares / (48 + 12), rtol=1e-7)


@pytest.mark.slow
def test_shrinkage_keeps_alpha_where_least_squares_could_not_fit():
    rng, model, runs = np.random.default_rng(0), unmask.VAR(5), 60
    with pytest.raises(unmask.InputError, match="more parameters than the data can bear"):
        unmask.detect(chain(12).simulate(70), unmask.VAR(5, shrink=False))
    results = [
        unmask.detect(chain(12).simulate(70, rng), model, alpha=0.2, alternatives=1) for _ in range(runs)
    ]
    assert results[0].description.startswith("Shrunk VAR(5)")
    low, high = binom.interval(0.99, runs, 0.2)
    assert low <= sum(bool(result.pattern) for result in results) <= high


@pytest.mark.slow
def test_a_shrunk_answer_follows_units_and_order_and_survives_saving(tmp_path):
    rng = np.random.default_rng(1)
    planted = [
        unmask.Outlier(30, "AO", 3 * rng.normal(size=20)),
        unmask.Outlier(60, "LS", 3 * rng.normal(size=20)),
    ]
    values = chain(20).simulate(100, rng, planted)
    model = unmask.VAR(noise="auto")
    result = unmask.detect(values, model)
    other = unmask.detect((values * np.geomspace(1e-4, 1e4, 20) + 5)[:, ::-1], model)
    assert result.description.startswith("Shrunk")
    assert [(o.time, o.type) for o in result.pattern] == [(30, "AO"), (60, "LS")]
    np.testing.assert_allclose(other.outliers["statistic"], result.outliers["statistic"], rtol=1e-4)
    result.save(tmp_path / "wide.nc")
    assert unmask.load(tmp_path / "wide.nc").hidden().equals(result.hidden())


@pytest.mark.slow
def test_fifty_variables():
    rng = np.random.default_rng(2)
    planted = [unmask.Outlier(t, kind, 2 * rng.normal(size=50)) for t, kind in [(400, "AO"), (900, "LS")]]
    result = unmask.detect(chain(50).simulate(1500, rng, planted), unmask.VAR(1), alpha=0.01, alternatives=1)
    assert result.outliers[["time", "type"]].to_numpy().tolist() == [[400, "AO"], [900, "LS"]]
