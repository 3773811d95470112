"""The test of new observations, under the history's model and thresholds."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from unmask.errors import InputError
from unmask.models.base import Fit
from unmask.models.linear import LinearFit
from unmask.problem.problem import BANDED_TYPES, Problem
from unmask.results.candidates import candidate_tests, estimates_if_added
from unmask.results.future import longer_fit
from unmask.search.contract import Job, Outcome, Request
from unmask.search.local import Local

_MOST_LINEARISATIONS = 5


def check_table(job: Job, outcome: Outcome, new_data: Any, exog: Any) -> pd.DataFrame:
    n, series = job.setup.series.n, job.setup.series.extend(new_data)
    positions = n + np.flatnonzero(~np.isnan(series.values[n:]).all(axis=1))
    if not len(positions):
        raise InputError("The new data hold no values to test.")
    longer = longer_fit(job, outcome.fit, series, exog, positions - n)
    catalogue = longer.setup.catalogue
    penalty = outcome.penalty.renumbered(job.setup.catalogue, catalogue)
    for _ in range(_MOST_LINEARISATIONS):
        problem = _held(outcome.fit, longer) if isinstance(longer, LinearFit) else longer.problem
        pattern = Local().search(problem, Request(penalty, start=longer.pattern, seed=job.seed)).best
        if isinstance(longer, LinearFit) or np.array_equal(pattern, longer.pattern):
            break
        longer = longer.with_pattern(pattern)

    # An unflagged time shows the test of its own value, which is the first of the types.
    estimate, flagged = problem.estimate(pattern), np.isin(positions, catalogue.positions(pattern))
    candidates = catalogue.candidate(positions, job.setup.types[0])
    candidates[flagged] = pattern
    sizes, covariances, statistics = estimates = estimates_if_added(estimate, candidates)
    if len(pattern):
        sizes[flagged], covariances[flagged] = estimate.pattern_sizes, estimate.covariances[-len(pattern) :]
        statistics[flagged] = estimate.pattern_statistics
        if np.array_equal(pattern, longer.pattern):  # a nonlinear fit, which has its own test
            statistics[flagged] = longer.tests()[0][-len(pattern) :]
    thresholds = penalty.marginal(candidates, pattern, catalogue)
    table = pd.DataFrame(candidate_tests(longer, candidates, thresholds, series, estimates))
    table.insert(2, "flagged", flagged)
    return table


def _held(fit: Fit, longer: Fit) -> Problem:
    """Return the longer problem with the regression and the lasting effects at the history's estimates.

    Gaps and one-off outliers stay free, so that one at the history's end casts no blame on what follows.
    """
    history, problem, n = fit.problem, longer.problem, fit.problem.n
    # Terms are centred on the series' length, so the history is solved again in the longer series' columns.
    nuisance = history.nuisance.with_regression_of(problem.nuisance)
    estimate = Problem(problem.whitened[:n], nuisance, history.constraints).estimate(fit.pattern)
    outliers = problem.catalogue.renumbered(estimate.outliers, history.catalogue)
    lasting = ~np.isin(problem.catalogue.names, BANDED_TYPES)[problem.catalogue.kinds(outliers)]
    whitened = problem.whitened.copy()
    problem.nuisance.deduct_regression(whitened, estimate.coefficients)
    whitened -= problem.design.synthesize(outliers[lasting], estimate.sizes[lasting])
    scope = replace(problem.constraints, known=np.sort(outliers[~lasting]))
    return Problem(whitened, problem.nuisance.without_regression(), scope)
