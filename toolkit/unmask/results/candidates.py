"""How every time and type scored, flagged or not."""

import numpy as np
import pandas as pd

from unmask._typing import Floats, Ints
from unmask.data.series import LabelledSeries
from unmask.models.base import Fit
from unmask.models.linear import LinearFit
from unmask.problem.estimate import Estimate
from unmask.problem.penalty import share_of
from unmask.results.columns import candidate_columns, names_where, size_columns
from unmask.results.rivals import rivals_of
from unmask.results.touched import touched_variables
from unmask.search.contract import Job, Outcome, Request
from unmask.search.local import Local

Estimates = tuple[Floats, Floats, Floats]
"""The sizes of some candidates, the covariances of those, and their statistics."""

_NEAR_MISS = 2 / 3  # of the threshold

_SAME_PEAK = 0.4  # of the threshold: times in a row that stay above it have one near miss
_EXACT_BUDGET = 30_000_000  # pairs of a candidate and an estimated effect


def statistics_table(outcome: Outcome, series: LabelledSeries) -> pd.DataFrame:
    fit = outcome.fit
    setup, estimate, catalogue = fit.setup, fit.estimate, fit.setup.catalogue
    gains = _gains(fit)
    shown = np.isin(setup.catalogue.names, setup.types)
    gains[:, ~shown] = gains[setup.missing.all(axis=1)] = gains[catalogue.positions(setup.known)] = np.nan
    for outlier in fit.pattern.tolist():
        rivals = rivals_of(outcome, outlier, refine=False)
        retyped = catalogue.positions(rivals.candidates) == catalogue.positions(outlier)
        gains.flat[rivals.candidates[retyped]] = rivals.statistics[retyped]
    gains.flat[estimate.outliers] = fit.tests()[0]
    shown[catalogue.kinds(setup.known)] = True
    return pd.DataFrame(gains[:, shown], series.index, pd.Index(setup.catalogue.names, name="type")[shown])


def near_miss_table(outcome: Outcome, series: LabelledSeries) -> pd.DataFrame:
    fit, catalogue = outcome.fit, outcome.fit.setup.catalogue
    kinds, gains = len(catalogue), _gains(fit)
    costs = outcome.penalty.marginal(np.arange(gains.size), fit.pattern, catalogue).reshape(gains.shape)
    shares = gains * fit.setup.constraints.allowed / np.maximum(costs, 1e-9)
    shares[catalogue.positions(fit.pattern)] = 0.0
    best = shares.max(axis=1)
    same_peak, near = near_miss_share(outcome, _SAME_PEAK), near_miss_share(outcome)
    edges = np.flatnonzero(np.diff(best > same_peak, prepend=False, append=False)).reshape(-1, 2)
    peaks = np.array([start + best[start:stop].argmax() for start, stop in edges.tolist()], np.int64)
    peaks = peaks[best[peaks] >= near]
    peaks = peaks[np.argsort(-best[peaks], kind="stable")]
    candidates = peaks * kinds + shares[peaks].round(6).argmax(axis=1)
    columns = candidate_tests(fit, candidates, costs.flat[candidates], series)
    if fit.null is not None:  # from the same bootstrap as the outliers' own
        columns["p_value"] = fit.null.p_values(columns["statistic"], catalogue.kinds(candidates))
    return pd.DataFrame(columns)


def near_miss_share(outcome: Outcome, evidence: float = _NEAR_MISS) -> float:
    """Return the share of a threshold that has this share of its evidence. It is more in many variables."""
    cost = min(outcome.penalty.costs)
    return share_of(cost, evidence, outcome.fit.problem.width) / cost


def tolerated_table(job: Job, outcome: Outcome) -> pd.DataFrame:
    """Search again, at the same parameters, with the cost that Gaussian noise would have had."""
    fit, catalogue, added = outcome.fit, outcome.fit.setup.catalogue, outcome.fit.pattern[:0]
    penalty = outcome.penalty
    if job.penalty is None and isinstance(fit, LinearFit) and (factor := fit.tail_factor(job.alpha)) > 1:
        penalty = penalty.scaled(1 / factor)
        pattern = (
            Local().search(fit.problem.for_search(fit.pattern), Request(penalty, start=fit.pattern)).best
        )
        added = pattern[~np.isin(catalogue.positions(pattern), catalogue.positions(fit.pattern))]
    costs = np.array(penalty.costs)[catalogue.kinds(added)]
    return pd.DataFrame(candidate_tests(fit, added, costs, job.setup.series))


def candidate_tests(
    fit: Fit, candidates: Ints, costs: Floats, series: LabelledSeries, estimates: Estimates | None = None
) -> dict:
    """Return the columns of the outlier table. Without `estimates`, each candidate is added alone."""
    sizes, covariances, statistics = estimates or estimates_if_added(fit.estimate, candidates)
    degrees = np.count_nonzero(np.einsum("kii->ki", covariances), axis=1)
    return {
        **candidate_columns(candidates, fit.setup.catalogue, series),
        "statistic": statistics,
        "threshold": costs,
        "p_value": fit.p_values(statistics, degrees),
        **size_columns(fit, candidates, sizes, covariances, series),
        "variables": names_where(touched_variables(sizes, covariances), series),
    }


def estimates_if_added(estimate: Estimate, candidates: Ints) -> Estimates:
    covariances, scores = _inverses(estimate.information(candidates)), estimate.scores[candidates]
    sizes = np.einsum("kij,kj->ki", covariances, scores)
    return sizes, covariances, np.einsum("ki,ki->k", sizes, scores)


def _gains(fit: Fit) -> Floats:
    """What adding each candidate would gain: exact for as many of the best as the budget allows."""
    estimate = fit.estimate
    gains = estimate.screening_gains.copy()
    if len(estimate.system.members):
        work = estimate.system.size * max(fit.problem.width, fit.problem.width**3 // 16)
        count = min(max(_EXACT_BUDGET // work, 200), 100_000, gains.size)
        best = np.sort(np.argpartition(-gains.ravel(), count - 1)[:count])
        gains.flat[best] = estimate.gains(best)
    return gains


def _inverses(blocks: Floats) -> Floats:
    """Invert semidefinite blocks whatever their units. Rows of zeros stay zero."""
    diagonals = np.einsum("kii->ki", blocks)
    scales = (diagonals > 0) / np.sqrt(np.where(diagonals > 0, diagonals, 1.0))
    outer = scales[:, :, None] * scales[:, None, :]
    return np.linalg.pinv(blocks * outer, hermitian=True) * outer
