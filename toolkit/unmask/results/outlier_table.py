"""The tables with a row for each outlier, and for each episode."""

import numpy as np
import pandas as pd

from unmask._typing import Ints
from unmask.data.series import LabelledSeries
from unmask.models.base import Fit
from unmask.problem.penalty import CLOSE
from unmask.problem.types import Outlier
from unmask.results.columns import (
    by_variable,
    candidate_columns,
    decays,
    names_where,
    size_columns,
    touched_variables,
)
from unmask.results.episodes import Episode, episode_numbers
from unmask.search.contract import Outcome
from unmask.search.decision import Rows, first_rows, rows_of
from unmask.search.posterior import Posterior


def listed_rows(fit: Fit, kept: bool = False) -> Rows:
    """Return the rows of the removed outliers, or the `kept`. Their members index `Estimate.outliers`."""
    outliers = fit.estimate.outliers
    rows = rows_of(outliers, fit.setup.catalogue, np.arange(len(outliers)) < len(fit.setup.known))
    wanted = fit.is_kept[rows.members] == kept
    return Rows(rows.members[wanted], rows.candidates[wanted], rows.signs[wanted])


def event_at(fit: Fit, position: int) -> Outlier | None:
    """Return the whole outlier that has a row at this position, which may be one of several."""
    for rows in (listed_rows(fit), listed_rows(fit, kept=True)):
        members = rows.members[fit.setup.catalogue.positions(rows.candidates) == position]
        if len(members):
            return fit.setup.to_outliers(fit.estimate.outliers[members[:1]])[0]
    return None


def outlier_table(
    outcome: Outcome,
    posterior: Posterior,
    series: LabelledSeries,
    episodes: list[Episode],
    kept: bool = False,
) -> pd.DataFrame:
    fit = outcome.fit
    estimate, catalogue = fit.estimate, fit.setup.catalogue
    members, candidates, signs = listed_rows(fit, kept)
    outliers, known = estimate.outliers[members], members < len(fit.setup.known)
    statistics, p_values = fit.tests()
    sizes, covariances = estimate.sizes[members] * signs[:, None], estimate.covariances[members]
    rivals = [
        "" if is_known else _close_rivals(posterior, fit, series, outlier)
        for outlier, is_known in zip(outliers.tolist(), known, strict=True)
    ]
    free = fit.setup.constraints.free(outliers)
    factors = outcome.penalty.factors(len(outliers), free.sum(axis=1))
    chosen = None if fit.setup.supports is None else ~known | np.isin(outliers, list(fit.setup.supports))
    touched = touched_variables(sizes, covariances, chosen)
    positions, kinds = catalogue.split(candidates)
    return pd.DataFrame(
        {
            **candidate_columns(candidates, catalogue, series),
            "statistic": statistics[members],
            "threshold": np.where(
                known, np.nan, outcome.penalty.marginal(outliers, fit.pattern, catalogue) * factors
            ),
            "p_value": p_values[members],
            **size_columns(fit, candidates, sizes, covariances, series, free),
            "variables": names_where(touched, series),
            "origin": np.where(known, "kept" if kept else "known", "detected"),
            "episode": episode_numbers(episodes, len(estimate.outliers))[members],
            "indistinguishable_from": np.array(rivals, str),
            "probability": posterior.of_listed_near(positions),
            "decay": decays(candidates, catalogue),
            "end": end_labels(
                np.where(catalogue.lengths[kinds], positions + catalogue.lengths[kinds] - 1, -1), series
            ),
        },
        copy=False,
    )


def end_labels(positions: Ints, series: LabelledSeries) -> pd.Series:
    """Return the column `end`, which is None where the position is negative."""
    return pd.Series([series.time(at) if at >= 0 else None for at in positions.tolist()], dtype=object)


def _close_rivals(posterior: Posterior, fit: Fit, series: LabelledSeries, outlier: int) -> str:
    """Name the other types and dates that cannot be ruled out, as in "TC, LS at 1900"."""
    rivals, catalogue = posterior.rivals(outlier), fit.setup.catalogue
    close = np.append(outlier, rivals.candidates[rivals.same_effect | (rivals.excess < CLOSE)])
    others = fit.estimate.outliers[fit.estimate.outliers != outlier]
    positions, kinds = catalogue.split(first_rows(close, catalogue, others))
    names = (
        catalogue.names[kind] + f" at {series.label(position)}" * bool(position != positions[0])
        for position, kind in zip(positions.tolist(), kinds.tolist(), strict=True)
    )
    return ", ".join(list(dict.fromkeys(names))[1:])


def episode_table(fit: Fit, series: LabelledSeries, episodes: list[Episode]) -> pd.DataFrame:
    starts, ends = np.array([(each.start, each.end) for each in episodes], np.int64).reshape(-1, 2).T
    sizes = np.array([each.size for each in episodes]).reshape(-1, series.width)
    sizes = fit.in_reported_units(fit.estimate.outliers[[each.sized_at for each in episodes]], sizes)[0]
    columns = {
        "start": series.index[starts],
        "end": series.index[ends],
        "length": ends - starts + 1,
        "kind": np.array([each.kind for each in episodes], str),
        "n_outliers": np.array([each.n_rows for each in episodes], np.int64),
        **by_variable(series, {"size": sizes}),
        "severity": np.array([each.severity for each in episodes], float),
    }
    return (
        pd.DataFrame(columns).rename_axis("episode").sort_values("severity", ascending=False, kind="stable")
    )
