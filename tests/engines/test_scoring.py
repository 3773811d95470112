"""The compiled objectives, against plain NumPy."""

import numpy as np
import pytest
from scipy.linalg import toeplitz

import unmask
from support import dense
from unmask.data.series import as_series
from unmask.engines.stochastic import reestimation
from unmask.engines.stochastic.genetic_typed import _Fitness
from unmask.engines.stochastic.objective import Objective
from unmask.models.setup import Setup
from unmask.problem.penalty import Penalty
from unmask.search.contract import Request

N, COST, DISCOUNT, CAP = 40, 7.0, 2.0, 8
TYPES = [("AO",), ("AO", "IO"), ("AO", "IO", "LS", "TC"), ("AO", "LS", "RS", "SLS")]


def random_case(seed):
    """Return a scorer, and the same objective from dense matrices."""
    rng, types = np.random.default_rng(seed), TYPES[seed % 4]
    width = int(rng.integers(1, 4))
    process = dense.random_process(
        rng, width, int(rng.integers(3)), int(rng.integers(2)), diff=int(seed % 5 == 0), period=4
    )
    values = process.simulate(N, rng)
    if seed % 3 == 0:
        values[rng.integers(N, size=4), rng.integers(width, size=4)] = np.nan
    known = [(int(np.flatnonzero(~np.isnan(values).any(axis=1))[15]), "LS")] if seed % 7 < 2 else []
    problem = dense.problem_of(process, values, types, known=[unmask.Outlier(*item) for item in known])
    names, weights = problem.catalogue.names, dense.precision(process, N, np.isnan(values))

    def gain(outliers):
        if not outliers:
            return 0.0
        columns = np.hstack([dense.column(process, N, *outlier, period=4) for outlier in outliers])
        scores = columns.T @ weights @ np.nan_to_num(values).ravel()
        return dense.explained(columns.T @ weights @ columns, scores)

    def objective(pattern):
        outliers = [(candidate // len(names), names[candidate % len(names)]) for candidate in pattern]
        patches = sum(kind == "AO" and (time + 1, "AO") in outliers for time, kind in outliers)
        return COST * len(outliers) - DISCOUNT * patches - gain(known + outliers) + gain(known)

    request = Request(Penalty((COST,) * len(names), DISCOUNT), CAP, n_best=6)
    return Objective(problem, request), objective, rng


@pytest.mark.parametrize("seed", range(28))
def test_incremental_scores_equal_the_dense_objective(seed):
    scorer, objective, rng = random_case(seed)
    patterns, counts = scorer.draw(15, rng)
    expected = [objective(pattern[:count]) for pattern, count in zip(patterns, counts, strict=True)]
    assert scorer.score(patterns, counts) == pytest.approx(expected, abs=1e-3)

    # Each step of a walk reuses the factor that the last one left.
    pattern, count = patterns[0], counts[0]
    for _ in range(30):
        values, count = scorer.walk(pattern, count, np.full(7, np.inf), rng)
        assert values[-1] == pytest.approx(objective(pattern[:count]), abs=1e-3)


@pytest.mark.parametrize("seed", [1, 4, 8])
def test_the_ranking_holds_the_best_distinct_patterns_scored(seed):
    scorer, objective, rng = random_case(seed)
    patterns, counts = scorer.draw(30, rng)
    for _ in range(2):
        scorer.score(patterns, counts)
    scored = {(), *(tuple(pattern[:count]) for pattern, count in zip(patterns, counts, strict=True))}
    ranked = [objective(pattern) for pattern in scorer.best_patterns()]
    assert ranked == pytest.approx(sorted(map(objective, scored))[:6], abs=1e-3)


def least_squares_deviance(values, order):
    rows = len(values) - order
    lags = np.hstack([np.ones((rows, 1)), *(values[lag : lag + rows] for lag in range(order))])
    residuals = values[order:] - lags @ np.linalg.lstsq(lags, values[order:], rcond=None)[0]
    return rows * np.linalg.slogdet(residuals.T @ residuals)[1]


@pytest.mark.parametrize(("width", "order", "diff"), [(1, 0, 0), (2, 1, 0), (3, 3, 0), (2, 2, 1)])
def test_the_typed_fitness_is_the_likelihood_of_a_var_refitted_without_the_outliers(width, order, diff):
    rng, types, n = np.random.default_rng(order), ("AO", "IO", "LS", "TC"), 80
    values = dense.random_process(rng, width, 1, diff=diff).simulate(n, rng)
    fit = unmask.VAR(order, diff=diff, trend=False).fit_to(Setup.build(as_series(values), types))
    outliers, catalogue = [(10, "TC"), (30, "AO"), (31, "AO"), (50, "LS"), (60, "IO")], fit.setup.catalogue
    genes = np.array([catalogue.candidate(*outlier) for outlier in outliers])
    fitness = _Fitness(fit, genes, Penalty((COST,) * 4, DISCOUNT), cap=4)
    weights = dense.precision(fit.process, n, regressors=None if diff else np.ones((n, 1)))

    for chromosome in range(1, 31):
        chosen = [outlier for gene, outlier in enumerate(outliers) if chromosome >> gene & 1]
        columns = np.hstack([dense.column(fit.process, n, *outlier) for outlier in chosen])
        sizes = np.linalg.solve(columns.T @ weights @ columns, columns.T @ weights @ values.ravel())
        after, before = (
            least_squares_deviance(np.diff(series, diff, axis=0), order)
            for series in (values - (columns @ sizes).reshape(n, width), values)
        )
        price = COST * len(chosen) - DISCOUNT * (chromosome & 0b110 == 0b110)
        assert fitness(chromosome) == pytest.approx(after - before + price, abs=1e-4)
    assert fitness(0b11111) == np.inf


COSINES = np.cos(np.outer(np.linspace(0, np.pi, 65), [1, 2]))


def interpolator(series):
    """Return the inverse autocorrelations and the error variance, by regression on two neighbours a side."""
    neighbours = np.column_stack([series[1:-3] + series[3:-1], series[:-4] + series[4:]])
    weights, squares, *_ = np.linalg.lstsq(neighbours, series[2:-2], rcond=None)
    return np.append(1, -weights), squares[0] / len(neighbours)


def test_the_interpolator_estimates_the_inverse_autocorrelations_and_psi_weights():
    series = unmask.Process(ar=[0.5]).simulate(100_000)[:, 0].copy()
    correlations, psi = np.empty(3), np.empty(10)
    assert reestimation.interpolate(series, COSINES, correlations) == pytest.approx(1 / 1.25, abs=0.02)
    assert correlations == pytest.approx([1, -0.5 / 1.25, 0], abs=0.01)
    reestimation.psi_weights(np.array([1, -0.5 / 1.25, 0]), psi)
    assert psi == pytest.approx(0.5 ** np.arange(10), abs=0.002)


@pytest.mark.parametrize("outliers", [[], [(20, 0)], [(20, 0), (21, 0), (40, 1)], [(3, 1), (95, 1)]])
def test_the_interpolator_deviance_is_minus_log_det_of_the_inverse_covariance(outliers):
    n, series = 100, unmask.Process(ar=[0.4]).simulate(100, outliers=[unmask.Outlier(20, "AO", 5)])[:, 0]
    centred, (correlations, variance) = series.copy(), interpolator(series)
    for _ in range(3 if outliers else 0):
        inverse = toeplitz(np.pad(correlations, (0, n - 3)))
        psi = np.append(1, np.linalg.solve(inverse[:9, :9], -inverse[0, 1:10]))
        columns = np.column_stack([np.convolve(np.eye(n)[at], psi if io else [1])[:n] for at, io in outliers])
        sizes = np.linalg.solve(columns.T @ inverse @ columns, columns.T @ inverse @ centred)
        centred -= (centred - columns @ sizes).mean()
        correlations, variance = interpolator(centred - columns @ sizes)
    expected = -np.linalg.slogdet(toeplitz(np.pad(correlations, (0, n - 3))) / variance)[1]

    shapes, patterns = np.eye(1, 10).repeat(2, axis=0), np.zeros((1, 4), np.int64)
    patterns[0, : len(outliers)] = [2 * at + io for at, io in outliers]
    counts = np.array([len(outliers)])
    found = reestimation.interpolator_deviances(
        series.copy(), patterns, counts, 4, shapes, shapes[1], COSINES, 3
    )
    assert found[0] == pytest.approx(expected, abs=1e-4)
