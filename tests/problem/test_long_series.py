"""A long series takes shortcuts. Each must agree with the plain way."""

import numpy as np
import pytest
from statsmodels.tsa.api import VAR as ReferenceVAR

import unmask
from support import dense
from unmask._compile import LONG
from unmask.data.series import as_series
from unmask.models.setup import Setup
from unmask.problem.nuisance import Nuisance
from unmask.problem.problem import Problem
from unmask.problem.trend_nuisance import TrendNuisance
from unmask.search import screening
from unmask.search.descent import Descent
from unmask.search.isolated import isolated_times

N = LONG + 5_001
PROCESS = dense.random_process(np.random.default_rng(3), 3, 2)


@pytest.mark.parametrize("diff", [0, 1])
def test_a_trend_without_columns_equals_one_with_them(diff):
    values = PROCESS.simulate(N) + 0.01 * np.arange(N)[:, None]
    values[[0, 500], 1] = np.nan
    fit = unmask.VAR(2, diff=diff, trend=True).fit_to(
        Setup.build(as_series(values), ["AO", "LS", "TC", "IO"])
    )
    quick = fit.problem
    columns = fit.dynamics.whitener.whiten(np.kron(fit.regressors, np.eye(3)).reshape(N, 3, -1))
    plain = Problem(
        quick.whitened, Nuisance(fit.design, *fit.dynamics.start_columns(N), columns), quick.constraints
    )
    listed = [(1, "AO"), (40, "LS"), (9000, "TC"), (9003, "IO"), (20000, "LS"), (N - 1, "AO")]
    pattern = np.array([quick.catalogue.candidate(*item) for item in listed])

    assert isinstance(quick.nuisance, TrendNuisance)
    np.testing.assert_allclose(quick.gram(pattern), plain.gram(pattern), rtol=1e-6, atol=1e-7)
    ours, theirs = quick.estimate(pattern), plain.estimate(pattern)
    np.testing.assert_allclose(ours.sizes, theirs.sizes, atol=1e-6)
    np.testing.assert_allclose(ours.coefficients, theirs.coefficients, atol=1e-6)
    np.testing.assert_allclose(ours.residuals, theirs.residuals, atol=1e-6)
    assert (ours.rough_gains <= theirs.screening_gains * (1 + 1e-6) + 1e-9).all()
    np.testing.assert_allclose(ours.rough_gains[:, 0], theirs.screening_gains[:, 0], rtol=1e-3, atol=1e-12)


def test_least_squares_by_moments_matches_statsmodels():
    values = PROCESS.simulate(N) + 100
    ours, theirs = unmask.VAR(2).fit(values), ReferenceVAR(values).fit(2)
    np.testing.assert_allclose(ours.ar, theirs.coefs, atol=1e-9)
    np.testing.assert_allclose(ours.cov, theirs.sigma_u_mle, atol=1e-9)


@pytest.mark.parametrize("types", [("AO",), ("AO", "LS", "TC")])
def test_planted_outliers_are_found(types):
    rng = np.random.default_rng(0)
    times = np.sort(rng.choice(np.arange(100, N, 100), 40, replace=False))
    planted = [unmask.Outlier(int(t), str(rng.choice(types)), rng.choice([-12, 12], 3)) for t in times]
    result = unmask.detect(PROCESS.simulate(N, rng, planted), unmask.VAR(2), types, alpha=0.001)
    assert {(o.time, o.type) for o in planted} <= set(
        zip(result.outliers.time, result.outliers.type, strict=True)
    )
    assert len(result.outliers) <= 42
    assert result.certified == (types == ("AO",))
    assert len(result.alternatives) == 5
    assert result.alternatives.objective.is_monotonic_increasing


@pytest.mark.slow
def test_passing_over_settled_outliers_changes_no_answer(monkeypatch):
    rng = np.random.default_rng(1)
    times = rng.choice(np.arange(50, N, 50), 300, replace=False)
    planted = [unmask.Outlier(int(t), str(rng.choice(["AO", "TC"])), rng.normal(0, 5, 3)) for t in times]
    values, settled = PROCESS.simulate(N, rng, planted), []

    def spy(*arguments):
        settled.append(isolated_times(*arguments))
        return settled[-1]

    monkeypatch.setattr(screening, "isolated_times", spy)
    quick = unmask.detect(values, unmask.VAR(2))
    monkeypatch.setattr(screening, "isolated_times", lambda *arguments: [])
    plain = unmask.detect(values, unmask.VAR(2))
    assert max(map(len, settled)) > 100
    assert quick.outliers[["time", "type"]].equals(plain.outliers[["time", "type"]])
    np.testing.assert_allclose(quick.alternatives.objective, plain.alternatives.objective)


def test_effects_without_filtering_are_the_shapes_of_their_types():
    known = [(5, "AO"), (100, "TC"), (9000, "LS"), (N - 50, "RS")]
    result = unmask.detect(PROCESS.simulate(N), PROCESS, known=known, max_outliers=0)
    steps = np.arange(N)[:, None] - [time for time, _ in known]
    shapes = np.column_stack([steps[:, 0] == 0, 0.7 ** abs(steps[:, 1]), np.ones(N), steps[:, 3] + 1])
    expected = (shapes * (steps >= 0)) @ [outlier.size for outlier in result.pattern]
    np.testing.assert_allclose(result.effects, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("model", "n", "types"),
    [
        (unmask.VAR(1), 90_001, ("AO", "TC", "LS")),
        (unmask.ARIMA((1, 0, 1), noise="auto"), 90_001, ("AO", "TC", "LS")),
        (unmask.VAR(1), 3_000, ("AO",)),
    ],
)
def test_one_descent_ends_where_several_starts_do(model, n, types, monkeypatch):
    planted = [unmask.Outlier(n // 13 * k, types[k % len(types)], 9 * (-1) ** k) for k in range(1, 13)]
    values, descents, descend = unmask.Process([0.6]).simulate(n, 0, planted), [], Descent.descend
    monkeypatch.setattr(Descent, "descend", lambda *both: descents.append(1) or descend(*both))
    steady, n_descents = unmask.detect(values, model, types).outliers, len(descents)
    for shortcut in ("_is_steady", "_descents_meet", "is_long"):
        monkeypatch.setattr(Descent, shortcut, property(lambda _: False, lambda *_: None), raising=False)
    thorough = unmask.detect(values, model, types).outliers
    assert len(descents) > 2 * n_descents
    assert steady["position"].tolist() == [outlier.time for outlier in planted]
    assert steady["type"].tolist() == thorough["type"].tolist()
    np.testing.assert_allclose(steady["size"], thorough["size"], rtol=1e-3)
