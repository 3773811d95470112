"""How every time and type scored, flagged or not."""

import numpy as np
import pandas as pd

from unmask._typing import Bools, Floats, Ints
from unmask.data.series import LabelledSeries
from unmask.models.base import Fit
from unmask.problem.estimate import Estimate
from unmask.problem.penalty import NEAR_MISS, evidence_shares, share_of
from unmask.problem.prior import GAUSSIAN
from unmask.problem.types import NO_OUTLIERS
from unmask.results.columns import candidate_columns, names_where, size_columns, touched_variables
from unmask.results.outlier_table import listed_rows
from unmask.search.by_variable import Supported
from unmask.search.contract import Job, Outcome
from unmask.search.posterior import Posterior
from unmask.search.threshold import inflated

Estimates = tuple[Floats, Floats, Floats]
"""The sizes of some candidates, the covariances of those, and their statistics."""

_SAME_PEAK = 0.4  # of the threshold: times in a row that stay above it have one near miss


def statistics_table(outcome: Outcome, posterior: Posterior, series: LabelledSeries) -> pd.DataFrame:
    fit = outcome.fit
    setup, catalogue = fit.setup, fit.setup.catalogue
    gains = posterior.gains.copy()
    gains[:, ~np.isin(catalogue.names, setup.types)] = np.nan
    gains[setup.missing.all(axis=1)] = gains[catalogue.positions(setup.known)] = np.nan
    for outlier in fit.pattern.tolist():
        rivals = posterior.rivals(outlier)
        retyped = catalogue.positions(rivals.candidates) == catalogue.positions(outlier)
        gains.flat[rivals.candidates[retyped]] = rivals.statistics[retyped]
    members, candidates, _ = listed_rows(fit)
    for (position, shape), statistic in zip(
        catalogue.described(candidates), fit.tests()[0][members], strict=True
    ):
        gains[position, catalogue.kind(shape.name)] = statistic
    return table_by_type(gains, fit, series)


def statistics_by_variable(
    outcome: Outcome, posterior: Posterior, series: LabelledSeries
) -> list[pd.DataFrame]:
    """Where an outlier acts, a variable has what it adds to that outlier, and no figure for other types."""
    fit, estimate, catalogue = outcome.fit, outcome.fit.estimate, outcome.fit.setup.catalogue
    if series.width == 1:
        return [statistics_table(outcome, posterior, series)]
    gains = np.where(posterior.by_variable.free, posterior.by_variable.singles, np.nan)
    variances = np.einsum("kii->ki", estimate.covariances)
    for rows in (listed_rows(fit), listed_rows(fit, kept=True)):
        for (position, shape), member in zip(catalogue.described(rows.candidates), rows.members, strict=True):
            own = variances[member] > 0
            gains[position, catalogue.kind(shape.name), own] = (
                estimate.sizes[member, own] ** 2 / variances[member, own]
            )
    return [table_by_type(gains[..., at], fit, series) for at in range(series.width)]


def side_by_side(tables: list[pd.DataFrame], series: LabelledSeries) -> pd.DataFrame:
    names = pd.Index(series.names, tupleize_cols=False)
    columns = pd.MultiIndex.from_product([names, tables[0].columns], names=["variable", "type"])
    return pd.DataFrame(np.hstack(tables), series.index, columns)


def table_by_type(values: Floats, fit: Fit, series: LabelledSeries) -> pd.DataFrame:
    """Keep the columns of the plain types that were searched or declared."""
    catalogue = fit.setup.catalogue
    in_play = {*fit.setup.types, *(shape.name for _, shape in catalogue.described(fit.setup.known))}
    shown = [name for name in catalogue.types if name in in_play]
    return pd.DataFrame(
        values[:, list(map(catalogue.kind, shown))], series.index, pd.Index(shown, name="type")
    )


def near_miss_table(outcome: Outcome, posterior: Posterior, series: LabelledSeries) -> pd.DataFrame:
    fit, costs = outcome.fit, posterior.costs
    if outcome.penalty.by_support:
        candidates, supports, _, costs = _peaks_by_variable(fit, posterior)
        columns = candidate_tests(fit, candidates, costs, series, free=supports)
        return pd.DataFrame(
            columns | {"probability": posterior.of_further_near(columns["position"], supports)}
        )
    candidates = _peaks(outcome, posterior.gains / np.maximum(costs, 1e-9), near_miss_share(outcome))
    columns = candidate_tests(fit, candidates, costs.flat[candidates], series)
    if fit.null is not None:  # from the same bootstrap as the outliers' own
        columns["p_value"] = fit.null.p_values(columns["statistic"], fit.setup.catalogue.kinds(candidates))
    return pd.DataFrame(columns | {"probability": posterior.of_further_near(columns["position"])})


def tolerated_table(job: Job, outcome: Outcome, posterior: Posterior) -> pd.DataFrame:
    """Return the peaks that pass the threshold which Gaussian noise would have had."""
    fit, candidates, costs = outcome.fit, NO_OUTLIERS, np.array(outcome.penalty.costs)
    if job.penalty is None and (np.isfinite(fit.treatment.noise.tail_degrees) or fit.least_threshold):
        costs = np.array(inflated(job.penalty_for(fit), job, fit, clean=GAUSSIAN).costs)
        candidates = np.sort(_peaks(outcome, posterior.gains / costs, 1.0))
    columns = candidate_tests(fit, candidates, costs[fit.setup.catalogue.kinds(candidates)], job.setup.series)
    chances = posterior.of_further_near(columns["position"]) if len(candidates) else np.empty(0)
    return pd.DataFrame(columns | {"probability": chances})


def _peaks(outcome: Outcome, shares: Floats, least: float) -> Ints:
    """Return the best unflagged plain candidate of each run of times that has the `least` share."""
    fit, catalogue = outcome.fit, outcome.fit.setup.catalogue
    shares = (shares * fit.setup.constraints.allowed)[:, : len(catalogue.types)]
    shares[catalogue.positions(listed_rows(fit).candidates)] = 0.0
    positions, kinds = _highest_of_runs(shares, near_miss_share(outcome, _SAME_PEAK), least)
    return positions * len(catalogue) + kinds


def _peaks_by_variable(fit: Fit, posterior: Posterior) -> Supported:
    """Return each variable's peaks, nearest first. A group stands for the variables in which it is nearer."""
    tests, catalogue = posterior.by_variable, fit.setup.catalogue
    groups, shares = tests.groups, tests.singles * tests.free / tests.single_costs[..., None]
    shares[catalogue.split(fit.estimate.outliers)] = 0.0
    degrees, at = groups.supports.sum(axis=1), catalogue.split(groups.candidates)
    together = evidence_shares(groups.gains, groups.costs, degrees)
    nearer = together > (shares[at] * groups.supports).max(axis=1)
    shares[at] = np.where(groups.supports & nearer[:, None], together[:, None], shares[at])
    peaks = {}
    for variable, alone in enumerate(np.eye(shares.shape[2], dtype=bool)):
        own = shares[:, : len(catalogue.types), variable]
        for position, kind in zip(*_highest_of_runs(own, _SAME_PEAK, NEAR_MISS), strict=True):
            candidate = position * len(catalogue) + kind
            row = (
                candidate,
                alone,
                tests.singles[position, kind, variable],
                tests.single_costs[position, kind],
            )
            for index in np.flatnonzero(
                (groups.candidates == candidate) & nearer & groups.supports[:, variable]
            ):
                row = (candidate, groups.supports[index], groups.gains[index], groups.costs[index])
            peaks[-own[position, kind], candidate, row[1].tobytes()] = row
    rows = [peaks[key] for key in sorted(peaks)]
    if not rows:
        return Supported._make(column[:0] for column in groups)
    return Supported(*map(np.array, zip(*rows, strict=True)))


def _highest_of_runs(shares: Floats, same_peak: float, least: float) -> tuple[Ints, Ints]:
    """Return the positions and kinds, the highest first."""
    best = shares.max(axis=1)
    edges = np.flatnonzero(np.diff(best > same_peak, prepend=False, append=False)).reshape(-1, 2)
    peaks = np.array([start + best[start:stop].argmax() for start, stop in edges.tolist()], np.int64)
    peaks = peaks[best[peaks] >= least]
    peaks = peaks[np.argsort(-best[peaks], kind="stable")]
    return peaks, shares[peaks].round(6).argmax(axis=1)


def near_miss_share(outcome: Outcome, evidence: float = NEAR_MISS, width: int = 0) -> float:
    """Return the share of a threshold that has this share of its evidence. It is more in many variables.

    `width` is the number of variables touched, which counts where subsets are searched.
    """
    width = width if width and outcome.penalty.by_support else outcome.fit.problem.width
    cost = min(outcome.penalty.costs) * outcome.penalty.factors(1, np.array([width])).item()
    return share_of(cost, evidence, width) / cost


def candidate_tests(
    fit: Fit,
    candidates: Ints,
    costs: Floats,
    series: LabelledSeries,
    estimates: Estimates | None = None,
    free: Bools | None = None,
) -> dict:
    """Return the columns of the outlier table. Without `estimates`, each candidate is added alone.

    It acts in the variables in which it is `free`, by default all.
    """
    sizes, covariances, statistics = estimates or estimates_if_added(fit.estimate, candidates, free)
    degrees = np.count_nonzero(np.einsum("kii->ki", covariances), axis=1)
    return {
        **candidate_columns(candidates, fit.setup.catalogue, series),
        "statistic": statistics,
        "threshold": costs,
        "p_value": fit.p_values(candidates, statistics, degrees),
        **size_columns(fit, candidates, sizes, covariances, series, free),
        "variables": names_where(touched_variables(sizes, covariances) if free is None else free, series),
    }


def estimates_if_added(estimate: Estimate, candidates: Ints, free: Bools | None = None) -> Estimates:
    blocks, scores = estimate.information(candidates), estimate.scores[candidates]
    covariances = _inverses(blocks if free is None else blocks * free[:, :, None] * free[:, None])
    sizes = np.einsum("kij,kj->ki", covariances, scores)
    return sizes, covariances, np.einsum("ki,ki->k", sizes, scores)


def _inverses(blocks: Floats) -> Floats:
    """Invert semidefinite blocks whatever their units. Rows of zeros stay zero."""
    diagonals = np.einsum("kii->ki", blocks)
    scales = (diagonals > 0) / np.sqrt(np.where(diagonals > 0, diagonals, 1.0))
    outer = scales[:, :, None] * scales[:, None, :]
    return np.linalg.pinv(blocks * outer, hermitian=True) * outer
