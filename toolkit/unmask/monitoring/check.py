"""The test of new observations, under the history's model and thresholds."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from unmask._typing import Ints
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.models.base import Fit
from unmask.problem.penalty import Penalty
from unmask.problem.problem import BANDED_TYPES, Problem
from unmask.results.candidates import candidate_tests, estimates_if_added
from unmask.results.forecasts import longer_fit
from unmask.search.by_variable import on_best_supports
from unmask.search.contract import Job, Outcome, Request
from unmask.search.local import Local
from unmask.search.subsets import costs_of, pattern_of, thinned
from unmask.search.sweeps import searched_supports

_MOST_LINEARISATIONS = 5


def check_table(job: Job, outcome: Outcome, new_data: Any, exog: Any) -> pd.DataFrame:
    n, series = job.setup.series.n, job.setup.series.extend(new_data)
    positions = n + np.flatnonzero(~np.isnan(series.values[n:]).all(axis=1))
    if not len(positions):
        raise InputError("The new data hold no values to test.")
    longer = longer_fit(job, outcome.fit, series, exog, positions - n)
    catalogue = longer.setup.catalogue
    penalty = outcome.penalty.renumbered(job.setup.catalogue, catalogue)
    if penalty.by_support:
        return _by_variable(_held(outcome.fit, longer), longer, penalty, positions, series)
    for _ in range(_MOST_LINEARISATIONS):
        problem = _held(outcome.fit, longer) if longer.as_linear else longer.problem
        pattern = Local().search(problem, Request(penalty, start=longer.pattern, seed=job.seed)).best
        if longer.as_linear or np.array_equal(pattern, longer.pattern):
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


def _by_variable(
    problem: Problem, longer: Fit, penalty: Penalty, positions: Ints, series: LabelledSeries
) -> pd.DataFrame:
    """Outliers in different variables may share a row, which takes the strongest one's type."""
    found = thinned(problem, penalty, searched_supports(problem, penalty, {}, len(positions) * problem.width))
    problem, pattern, catalogue = problem.with_supports(found), pattern_of(found), problem.catalogue
    estimate, candidates = problem.estimate(pattern), catalogue.candidate(positions, longer.setup.types[0])
    costs, observed = penalty.marginal(candidates, pattern, catalogue), ~longer.setup.missing[positions]
    _, free, _, costs = on_best_supports(estimate, penalty, candidates, costs, observed)
    sizes, covariances, statistics = estimates = estimates_if_added(estimate, candidates, free)

    rows, supports = positions.searchsorted(catalogue.positions(pattern)), problem.constraints.free(pattern)
    own_costs = costs_of(problem, penalty, found)
    own = slice(len(estimate.outliers) - len(pattern), None)
    columns: list[np.ndarray] = [sizes, covariances, statistics, costs, free]
    parts = estimate.sizes[own], estimate.covariances[own], estimate.statistics[own], own_costs, supports
    for column, part in zip(columns, parts, strict=True):
        column[rows] = 0
        np.add.at(column, rows, part)
    for at in np.argsort(estimate.pattern_statistics):
        candidates[rows[at]] = pattern[at]
    table = pd.DataFrame(candidate_tests(longer, candidates, costs, series, estimates, free))
    table.insert(2, "flagged", np.isin(np.arange(len(positions)), rows))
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
