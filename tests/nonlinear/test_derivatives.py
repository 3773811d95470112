"""Scores against finite differences, and the recursions against dense algebra."""

import numpy as np
import pytest
from scipy import stats

import unmask
from unmask.data.series import as_series
from unmask.models.recursive.likelihood import Likelihood
from unmask.models.recursive.linearisation import Shapes
from unmask.models.setup import Setup
from unmask.problem.types import NO_OUTLIERS, Catalogue

N = 40


def every_candidate(process):
    """A likelihood with every outlier in it, at small sizes, so that no derivative is taken at zero."""
    shapes = Shapes(Catalogue.of(process.default_types))
    candidates = np.arange(N * len(shapes.catalogue))
    sizes = np.random.default_rng(0).uniform(0, 0.05, len(candidates))
    likelihood = Likelihood(process.family, process.simulate(N, seed=1).T, shapes, candidates)
    return likelihood, np.concatenate([process.vector, sizes])[None]


def test_every_score_agrees_with_finite_differences(process):
    likelihood, point = every_candidate(process)
    linear = likelihood.linearise(point)
    scores = likelihood.columns(linear, parameters=True)[0] @ linear.residuals[0]
    steps = 1e-6 * np.eye(point.size)
    expected = (
        likelihood.linearise(point - steps).deviance - likelihood.linearise(point + steps).deviance
    ) / 4e-6
    # The variance is concentrated out, not scored.
    scored = np.array(
        [name != "variance" for name in process.family.names] + [True] * len(likelihood.outliers)
    )
    np.testing.assert_allclose(scores[scored], expected[scored], rtol=1e-5, atol=1e-6)
    assert np.count_nonzero(np.abs(expected) > 1e-3) > 0.85 * point.size


def test_backward_passes_agree_with_dense_products(process):
    likelihood, point = every_candidate(process)
    linear, shapes = likelihood.linearise(point), likelihood.shapes
    columns, nuisance = linear.outlier_columns(shapes, likelihood.outliers)[0], linear.parameter_columns()
    net = columns.T - nuisance[0].T @ np.linalg.lstsq(nuisance[0].T, columns.T, rcond=None)[0]
    scores, information = linear.efficient_scores(shapes, nuisance)
    np.testing.assert_allclose(scores[0].T.ravel(), linear.residuals[0] @ net, atol=1e-7)
    np.testing.assert_allclose(information[0].T.ravel(), (net**2).sum(axis=0), atol=1e-7)


def test_information_is_the_variance_of_the_score(process):
    shapes, count = Shapes(Catalogue.of(process.default_types)), 6000
    values = process.family.sample(process.vector, np.zeros((2, count, 100)), np.random.default_rng(0))
    likelihood = Likelihood(process.family, values, shapes, NO_OUTLIERS, estimated=False)
    linear = likelihood.linearise(np.tile(process.vector, (count, 1)))
    scores, information = linear.efficient_scores(shapes, likelihood.nuisance(linear))
    np.testing.assert_allclose(scores[:, :, 70].var(axis=0), information[:, :, 70].mean(axis=0), rtol=0.1)


def test_under_heavy_tails_the_variance_has_the_score_of_students_t():
    process = unmask.GARCH(degrees_of_freedom=5).with_parameters(mu=0, omega=0.1, alpha=0.2, beta=0.7)
    linear = process.fit_to(Setup.build(as_series(process.simulate(20_000)), ("LO",))).linear
    noise, scores = np.split(process.family.for_tests(linear).residuals[0], 2)
    wider, narrower = (stats.t.logpdf(noise, 5, scale=np.sqrt(0.6 * (1 + step))) for step in (1e-6, -1e-6))
    assert np.corrcoef(scores, wider - narrower)[0, 1] == pytest.approx(1)
    np.testing.assert_allclose([scores.mean(), scores.std()], [0, 1], atol=0.03)


def test_the_problem_has_the_same_scores_and_gram(process):
    setup = Setup.build(as_series(process.simulate(80, seed=2)), process.default_types)
    fit = process.fit_to(setup)
    candidates = np.array([30, 31, 33, 50, 101])
    columns = fit.linear.outlier_columns(fit.shapes, candidates)[0]
    np.testing.assert_allclose(fit.problem.gram(candidates), columns @ columns.T, atol=1e-10)
    np.testing.assert_allclose(fit.estimate.screening_gains[10:], fit.scan()[10:], atol=1e-8)


def test_arch_statistics_are_those_of_hotta_and_tsay():
    omega, alpha = 0.5, 0.4
    process = unmask.GARCH(1, 0, mean=False).with_parameters(omega=omega, alpha=alpha)
    y = process.simulate(60, seed=1)[:, 0]
    now, after = omega + alpha * y[:-2] ** 2, omega + alpha * y[1:-1] ** 2
    volatility = y[1:-1] ** 2 / now
    level = volatility * (1 + alpha * now * (1 / after - y[2:] ** 2 / after**2)) ** 2
    level /= 1 + 2 * alpha**2 * now * y[1:-1] ** 2 / after**2
    scan = process.fit_to(Setup.build(as_series(y), ("LO", "VO"))).scan()
    np.testing.assert_allclose(scan[1:-1], np.column_stack([level, volatility]))


@pytest.mark.parametrize("following", [0.3, -3.0])
def test_arch_sizes_are_those_of_hotta_and_tsay(following):
    omega, alpha = 0.5, 0.4
    process = unmask.GARCH(1, 0, mean=False).with_parameters(omega=omega, alpha=alpha)
    y = process.simulate(60, seed=1)[:, 0]
    y[30:32] = 9.0, following
    h = omega + alpha * y[29] ** 2
    quadratic = [
        alpha**2,
        2 * omega * alpha + alpha**2 * h,
        omega**2 + omega * alpha * h - alpha * following**2 * h,
    ]
    remainder = np.sqrt(max(np.roots(quadratic).real.max(), 0))
    assert (remainder > 0) == (following == -3)
    for name, expected in (("VO", 9.0), ("LO", 9.0 - remainder)):
        setup = Setup.build(as_series(y), ("LO", "VO"), known=[unmask.Outlier(30, name)])
        assert process.fit_to(setup).estimate.sizes.item() == pytest.approx(expected, abs=2e-3)


def test_ingarch_likelihood_is_that_of_a_plain_loop():
    process = unmask.INGARCH([1], [2]).with_parameters(intercept=2, past_obs=0.4, past_mean=0.2)
    counts = process.simulate(50, seed=1)[:, 0]
    means = [5.0, 5.0]
    for previous in [5.0, *counts[:-1]]:
        means.append(2 + 0.4 * previous + 0.2 * means[-2])
    fit = process.fit_to(Setup.build(as_series(counts), ("SO",)))
    assert fit.deviance == pytest.approx(-2 * stats.poisson.logpmf(counts, means[2:]).sum())


def test_a_linear_function_gives_the_linear_statistics():
    values = unmask.Process(ar=[0.6]).simulate(60, seed=1)
    setup = Setup.build(as_series(values), ("AO", "IO"))
    model = unmask.Nonlinear(lambda coefficients, past, errors: coefficients[0] * past[0], [0.5])
    scan = model.with_parameters(coefficients=0.6, variance=1).fit_to(setup).scan()
    expected = unmask.Process(ar=[0.6]).fit_to(setup).estimate.screening_gains
    np.testing.assert_allclose(scan[1:], expected[1:], atol=1e-7)
