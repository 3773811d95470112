"""Forecasts, averaged over what the latest outliers may be.

The future is a run of gaps, whose interpolations are the forecasts. Each reading of the recent outliers gives
a Gaussian forecast on the model's scale, and their chances make a mixture of these.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from unmask._typing import Floats, Ints
from unmask.data.regressors import longer_regressors
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.models.base import Fit
from unmask.models.linear import LinearFit
from unmask.models.setup import Setup
from unmask.models.treatment.transform import Transform
from unmask.problem.types import NO_OUTLIERS
from unmask.results.columns import by_variable
from unmask.results.findings import Findings
from unmask.results.regressors import name_of
from unmask.results.revisions import recent_outliers
from unmask.search.contract import Job

Reading = dict[int, int]
"""The candidates that stand for the recent outliers, each with the outlier whose place it takes."""

_NEGLIGIBLE = 1e-3  # the chance that may be left out for each outlier, a 25th of a tail of the usual interval
_MOST_READINGS = 200  # each takes a regression, and several undecided outliers multiply them
_HALVINGS = 50  # to the last digits of a double


def forecast_table(
    findings: Findings, horizon: int, exog: Any, level: float, by_reading: bool
) -> pd.DataFrame:
    job, fit, history = findings.job, findings.fit, findings.job.setup.series
    if fit.as_linear is None:
        raise InputError(
            f"Forecasts need a linear model, such as ARIMA or VAR, not {type(job.model).__name__}."
        )
    index, (readings, chances) = history.future_index(horizon), _readings(findings)
    means, errors = _moments(findings, index, exog, readings)

    def table(rows: Any, weights: Floats) -> pd.DataFrame:
        columns = _summary(means[rows], errors[rows], weights, level, fit.treatment.transform)
        return pd.DataFrame(by_variable(history, columns), index)

    if not by_reading:
        return table(slice(None), chances)
    names = (", ".join(name_of(each, fit.setup, with_decay=True) for each in sorted(own)) for own in readings)
    tables = {
        name or "no recent outlier": table([at], np.ones(1)).assign(probability=chances[at])
        for at, name in enumerate(names)
    }
    return pd.concat(tables, names=["reading", index.name])


def longer_fit(
    job: Job, fit: Fit, series: LabelledSeries, exog: Any, needed: Ints, left_out: Ints = NO_OUTLIERS
) -> Fit:
    """Return the same parameters on a longer series, with the history's outliers known, bar `left_out`."""
    old = job.setup.catalogue
    catalogue = old.including(["AO"] * bool(np.isnan(series.values).any()))
    regressors = longer_regressors(job.setup.exog, series, exog, needed)
    known = np.sort(catalogue.renumbered(np.setdiff1d(fit.estimate.outliers, left_out), old))
    setup = Setup(series, regressors, catalogue, job.setup.types, known, np.arange(job.setup.series.n))
    if fit.as_linear:
        return job.model.restore(setup, NO_OUTLIERS, fit.state())
    # Other families test net of their parameters, unless those are known.
    fit.process.check(setup)
    return fit.process.restore(setup, NO_OUTLIERS, fit.state())


def _readings(findings: Findings) -> tuple[list[Reading], Floats]:
    """Combine the readings of each recent outlier, none among them, as if independent. The likeliest lead."""
    positions = findings.fit.setup.catalogue.positions
    combined: dict[tuple[int, ...], tuple[Reading, float]] = {(): ({}, 1.0)}
    for outlier in recent_outliers(findings.fit).tolist():
        candidates, chances = findings.posterior.readings(outlier)
        own = [({each: outlier}, chance) for each, chance in zip(candidates.tolist(), chances, strict=True)]
        earlier, combined = combined, {}
        for reading, chance in earlier.values():
            for addition, share in [*own, ({}, max(1 - chances.sum(), 0.0))]:
                key = tuple(sorted([*reading, *addition]))
                if len(set(map(positions, key))) == len(key):
                    combined[key] = reading | addition, combined.get(key, ({}, 0.0))[1] + chance * share
        ranked = sorted(combined.items(), key=lambda item: -item[1][1])[:_MOST_READINGS]
        totals = np.cumsum([chance for _, (_, chance) in ranked])
        combined = dict(ranked[: 1 + totals.searchsorted((1 - _NEGLIGIBLE) * totals[-1])])
    weights = np.array([chance for _, chance in combined.values()])
    return [reading for reading, _ in combined.values()], weights / weights.sum()


def _moments(
    findings: Findings, index: pd.Index, exog: Any, readings: list[Reading]
) -> tuple[Floats, Floats]:
    """Return the means and the standard errors on the model's scale, each (readings, times, variables)."""
    job, fit, history = findings.job, findings.fit, findings.job.setup.series
    axis, positions = history.axis.extended(index)
    ahead, rows = len(axis.index) - history.n, positions - history.n  # the user's holidays lie between
    values = np.vstack([history.values, np.full((ahead, history.width), np.nan)])
    longer = longer_fit(
        job, fit, replace(history, values=values, axis=axis), exog, rows, recent_outliers(fit)
    )
    assert isinstance(longer, LinearFit)
    means, errors = np.empty((2, len(readings), len(index), history.width))
    for at, reading in enumerate(readings):
        pattern = longer.setup.catalogue.renumbered(np.array(list(reading), np.int64), fit.setup.catalogue)
        problem = longer.problem
        if supports := fit.setup.supports:
            pairs = zip(pattern.tolist(), reading.values(), strict=True)
            problem = problem.with_supports({new: supports[old] for new, old in pairs if old in supports})
        estimate = problem.estimate(np.sort(pattern))
        cells = estimate.system.columns[len(estimate.gap_sizes) - ahead + rows]
        means[at] = np.broadcast_to(longer.offset, values.shape)[positions] - estimate.gap_sizes[rows - ahead]
        errors[at] = np.sqrt(estimate.system.covariance(cells, cells))
    if not (errors > 0).all():
        raise InputError(
            f"A horizon of {len(index):,} is too long to compute under this model. Use a shorter one."
        )
    return means, errors


def _summary(
    means: Floats, errors: Floats, weights: Floats, level: float, transform: Transform
) -> dict[str, Floats]:
    """Under a transform the forecast is the mean on the model's scale, with its error to first order."""
    mean = np.tensordot(weights, means, 1)
    error = np.sqrt(np.tensordot(weights, errors**2 + (means - mean) ** 2, 1))
    forecast = transform.backward(mean)
    lower, upper = (_quantile(means, errors, weights, (1 + side * level) / 2) for side in (-1, 1))
    return {
        "forecast": forecast,
        "std_error": error * np.where(transform.logged, forecast, 1.0),
        "lower": transform.backward(lower),
        "upper": transform.backward(upper),
    }


def _quantile(means: Floats, errors: Floats, weights: Floats, share: float) -> Floats:
    """That of a mixture lies between those of its parts, and is found by bisection."""
    own = means + ndtri(share) * errors
    low, high = own.min(axis=0), own.max(axis=0)
    for _ in range(_HALVINGS if len(weights) > 1 else 0):
        middle = (low + high) / 2
        is_below = np.tensordot(weights, ndtr((middle - means) / errors), 1) < share
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return (low + high) / 2
