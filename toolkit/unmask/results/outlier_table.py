"""The tables with a row for each outlier, and for each episode."""

import numpy as np
import pandas as pd

from unmask.data.series import LabelledSeries
from unmask.models.base import Fit
from unmask.results.columns import by_variable, candidate_columns, names_where, size_columns
from unmask.results.episodes import Episode, episode_numbers
from unmask.results.rivals import close_rivals
from unmask.results.touched import touched_variables
from unmask.search.contract import Outcome


def outlier_table(outcome: Outcome, series: LabelledSeries, episodes: list[Episode]) -> pd.DataFrame:
    fit = outcome.fit
    estimate, catalogue = fit.estimate, fit.setup.catalogue
    order = np.argsort(estimate.outliers)
    candidates, known = estimate.outliers[order], order < len(fit.setup.known)
    statistics, p_values = fit.tests()
    sizes, covariances = estimate.sizes[order], estimate.covariances[order]
    rivals = [
        "" if is_known else close_rivals(outcome, series, candidate)
        for candidate, is_known in zip(candidates.tolist(), known, strict=True)
    ]
    free = fit.setup.constraints.free(candidates)
    factors = outcome.penalty.factors(len(candidates), free.sum(axis=1))
    touched = touched_variables(sizes, covariances, None if fit.setup.supports is None else ~known)
    return pd.DataFrame(
        {
            **candidate_columns(candidates, catalogue, series),
            "statistic": statistics[order],
            "threshold": np.where(
                known, np.nan, outcome.penalty.marginal(candidates, fit.pattern, catalogue) * factors
            ),
            "p_value": p_values[order],
            **size_columns(fit, candidates, sizes, covariances, series, free),
            "variables": names_where(touched, series),
            "origin": np.where(known, "known", "detected"),
            "episode": episode_numbers(episodes)[order],
            "indistinguishable_from": np.array(rivals, str),
        },
        copy=False,
    )


def episode_table(fit: Fit, series: LabelledSeries, episodes: list[Episode]) -> pd.DataFrame:
    starts, ends = np.array([(each.start, each.end) for each in episodes], np.int64).reshape(-1, 2).T
    sizes = np.array([each.size for each in episodes]).reshape(-1, series.width)
    sizes = fit.in_reported_units(fit.estimate.outliers[[each.sized_at for each in episodes]], sizes)[0]
    columns = {
        "start": series.index[starts],
        "end": series.index[ends],
        "length": ends - starts + 1,
        "kind": np.array([each.kind for each in episodes], str),
        "n_outliers": np.array([len(each.members) for each in episodes], np.int64),
        **by_variable(series, {"size": sizes}),
        "severity": np.array([each.severity for each in episodes], float),
    }
    return (
        pd.DataFrame(columns).rename_axis("episode").sort_values("severity", ascending=False, kind="stable")
    )
