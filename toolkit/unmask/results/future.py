"""Past the series' end: the outliers as regressors, forecasts, and the test of new observations."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from unmask._typing import Ints
from unmask.data.regressors import longer_regressors
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.limits import MAX_VALUES
from unmask.models.base import Fit
from unmask.models.linear import LinearFit
from unmask.models.setup import Setup
from unmask.problem.problem import BANDED_TYPES, Problem
from unmask.problem.types import NO_OUTLIERS, TYPES
from unmask.results.candidates import candidate_tests, estimates_if_added
from unmask.results.columns import by_variable
from unmask.results.outlier_table import listed_rows
from unmask.search.contract import Job, Outcome, Request
from unmask.search.local import Local

_MOST_LINEARISATIONS = 5


def regressor_table(fit: Fit, series: LabelledSeries, horizon: int) -> pd.DataFrame:
    index = series.index.append(series.future_index(horizon)) if horizon else series.index
    estimate, catalogue = fit.estimate, fit.setup.catalogue
    if len(index) * len(estimate.outliers) > MAX_VALUES:
        raise InputError(
            f"{len(estimate.outliers):,} regressors of {len(index):,} rows pass the limit of {MAX_VALUES:,} "
            "values. Use their sum, result.effects."
        )
    columns = {}
    rows = listed_rows(fit)
    for outlier, size in zip(rows.candidates[:, None], estimate.sizes[rows.members, None], strict=True):
        (position,), (kind,) = catalogue.split(outlier)
        name = f"{catalogue.names[kind]} {series.label(position)}"
        if not TYPES[catalogue.names[kind]].drives_dynamics and isinstance(fit, LinearFit):
            columns[name] = fit.design.effects(outlier, np.ones(size.shape), len(index))[:, 0]
        elif series.width == 1:
            size = size if size.any() else np.ones(size.shape)
            columns[name] = fit.effects(outlier, size, len(index))[:, 0] / size.item()
        else:
            columns |= by_variable(series, {name: fit.effects(outlier, size, len(index))})
    return pd.DataFrame(columns, index, dtype=float)


def forecast_table(job: Job, fit: Fit, horizon: int, exog: Any) -> pd.DataFrame:
    """The future is a run of gaps, whose interpolations are the forecasts."""
    if not isinstance(fit, LinearFit):
        raise InputError(
            f"Forecasts need a linear model, such as ARIMA or VAR, not {type(job.model).__name__}."
        )
    history = job.setup.series
    index = history.future_index(horizon)
    axis, positions = history.axis.extended(index)
    ahead, rows = len(axis.index) - history.n, positions - history.n  # the user's holidays lie between
    values = np.vstack([history.values, np.full((ahead, history.width), np.nan)])
    longer = _restored(job, fit, replace(history, values=values, axis=axis), exog, rows)
    assert isinstance(longer, LinearFit)
    system, gaps = longer.estimate.system, len(longer.estimate.gap_sizes)
    cells = system.columns[gaps - ahead + rows]
    means = np.broadcast_to(longer.offset, values.shape)[positions] - longer.estimate.gap_sizes[rows - ahead]
    errors = np.sqrt(system.covariance(cells, cells))
    if not (errors > 0).all():
        raise InputError(
            f"A horizon of {horizon:,} is too long to compute under this model. Use a shorter one."
        )
    if transform := longer.treatment.transform:
        # Under a transform this is the median, with its error to first order.
        spread = transform.backward(means + errors / 100) - transform.backward(means - errors / 100)
        means, errors = transform.backward(means), 50 * spread
    return pd.DataFrame(by_variable(history, {"forecast": means, "std_error": errors}), index)


def check_table(job: Job, outcome: Outcome, new_data: Any, exog: Any) -> pd.DataFrame:
    n, series = job.setup.series.n, job.setup.series.extend(new_data)
    positions = n + np.flatnonzero(~np.isnan(series.values[n:]).all(axis=1))
    if not len(positions):
        raise InputError("The new data hold no values to test.")
    longer = _restored(job, outcome.fit, series, exog, positions - n)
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


def _restored(job: Job, fit: Fit, series: LabelledSeries, exog: Any, needed: Ints) -> Fit:
    """Return the same parameters on a longer series, with the history's outliers known and no more sought."""
    old = job.setup.catalogue
    catalogue = old.including(["AO"] * bool(np.isnan(series.values).any()))
    regressors = longer_regressors(job.setup.exog, series, exog, needed)
    known = np.sort(catalogue.renumbered(fit.estimate.outliers, old))
    setup = Setup(series, regressors, catalogue, job.setup.types, known, np.arange(job.setup.series.n))
    if isinstance(fit, LinearFit):
        return job.model.restore(setup, NO_OUTLIERS, fit.state())
    # Other families test net of their parameters, unless those are known.
    fit.process.check(setup)
    return fit.process.restore(setup, NO_OUTLIERS, fit.state())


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
