"""Estimates against the truth, a general optimiser and brute force."""

import numpy as np
import pytest
from scipy.optimize import minimize

import unmask
from unmask.data.series import as_series
from unmask.models.recursive.likelihood import Likelihood
from unmask.models.setup import Setup


def plain_fit(model, values, **options):
    return model.fit_to(Setup.build(as_series(values), model.default_types, **options))


def test_long_series_return_the_true_parameters(process):
    fit = plain_fit(process.family, process.simulate(5000, seed=0))
    errors = np.nan_to_num(fit.standard_errors, nan=0.01)  # a threshold has none
    assert np.all(np.abs(fit.parameters - process.vector) < 3.5 * errors)
    assert np.median(errors) < 0.1


def test_a_general_optimiser_finds_nothing_better(process):
    outlier = unmask.Outlier(150, process.default_types[0], 9.0)
    fit = plain_fit(process.family, process.simulate(400, seed=0, outliers=[outlier]), known=[outlier])
    likelihood = Likelihood(fit.family, fit.values[None], fit.shapes, fit.outliers)
    region = fit.family.region(fit.values).extended(1)
    best = minimize(
        lambda point: likelihood.linearise(point[None]).deviance[0],
        np.append(process.vector, 9.0),
        method="L-BFGS-B",
        bounds=list(zip(region.lower, np.where(region.summed, 0.9, region.upper), strict=True)),
    )
    assert fit.deviance < best.fun + 1e-3


def test_expar_fits_are_stable_far_from_the_mean():
    process = unmask.EXPAR().with_parameters(mean=0, ar=0.9, near=-1.4, gamma=0.3, variance=1)
    slopes = [plain_fit(process.family, process.simulate(100, seed)).parameters[1] for seed in range(15)]
    assert 0.999 < max(slopes) < 1


@pytest.mark.parametrize("order", [1, 3])
def test_the_threshold_is_the_best_of_all(order, processes):
    y = processes["SETAR"].simulate(120, seed=3)[:, 0]
    terms = np.column_stack([np.ones(120 - order), *(y[order - lag : -lag] for lag in range(1, order + 1))])
    target, switch = y[order:], y[order - 1 : -1]
    fewest = int(0.15 * len(target))
    squares = [
        sum(
            np.linalg.lstsq(terms[side], target[side], rcond=None)[1][0] for side in (switch <= r, switch > r)
        )
        for r in np.sort(switch)[fewest - 1 : -fewest]
    ]
    assert unmask.SETAR(order).fit(y).parameters["variance"] == pytest.approx(min(squares) / len(target))
