"""The table with a row for each outlier, and the columns that other tables share with it."""

from typing import Any

import numpy as np
import pandas as pd

from unmask._typing import Bools, Floats, Ints
from unmask.data.series import LabelledSeries
from unmask.models.base import Fit
from unmask.problem.estimate import Estimate
from unmask.problem.types import Catalogue
from unmask.results.episodes import Episode, episode_numbers
from unmask.results.rivals import close_rivals
from unmask.results.touched import touched_names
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
    searched = fit.setup.supports is not None
    return pd.DataFrame(
        {
            **candidate_columns(candidates, catalogue, series),
            "statistic": statistics[order],
            "threshold": np.where(
                known, np.nan, outcome.penalty.marginal(candidates, fit.pattern, catalogue) * factors
            ),
            "p_value": p_values[order],
            **size_columns(fit, candidates, sizes, covariances, series, free),
            "variables": touched_names(sizes, covariances, series.names, ~known if searched else None),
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
        **{f"size{suffix}": sizes[:, at] for at, suffix in enumerate(series_suffixes(series))},
        "severity": np.array([each.severity for each in episodes], float),
    }
    return (
        pd.DataFrame(columns).rename_axis("episode").sort_values("severity", ascending=False, kind="stable")
    )


def candidate_columns(candidates: Ints, catalogue: Catalogue, series: LabelledSeries) -> dict[str, Any]:
    positions, kinds = catalogue.split(candidates)
    return {"time": series.index[positions], "position": positions, "type": np.array(catalogue.names)[kinds]}


def size_columns(
    fit: Fit,
    candidates: Ints,
    sizes: Floats,
    covariances: Floats,
    series: LabelledSeries,
    free: Bools | None = None,
) -> dict[str, Floats]:
    """A size of which the data say nothing, as in a missing variable, is NaN.

    Outside the variables in which an outlier is `free`, it is zero.
    """
    unknown = np.where(np.ones(sizes.shape, bool) if free is None else free, np.nan, 0.0)
    reported, slopes = fit.in_reported_units(candidates, sizes)
    errors = np.sqrt(np.einsum("kii->ki", covariances))
    stems = {"size": reported, "std_error": errors * slopes, "percent": fit.percentages(candidates, sizes)}
    return {
        stem + suffix: np.where(errors[:, at] > 0, values[:, at], unknown[:, at])
        for at, suffix in enumerate(series_suffixes(series))
        for stem, values in stems.items()
    }


def series_suffixes(series: LabelledSeries) -> list[str]:
    """Return what follows "size" and the like in the name of each variable's column."""
    if series.width == 1:
        return [""]
    spell = str if len(set(map(str, series.names))) == series.width else repr
    return [f"_{spell(name)}" for name in series.names]


def sizes_if_added(estimate: Estimate, candidates: Ints) -> tuple[Floats, Floats]:
    """Return the size and its covariance that each candidate would have, were it alone added."""
    covariances = _inverses(estimate.information(candidates))
    return np.einsum("kij,kj->ki", covariances, estimate.scores[candidates]), covariances


def _inverses(blocks: Floats) -> Floats:
    """Invert semidefinite blocks whatever their units. Rows of zeros stay zero."""
    diagonals = np.einsum("kii->ki", blocks)
    scales = (diagonals > 0) / np.sqrt(np.where(diagonals > 0, diagonals, 1.0))
    outer = scales[:, :, None] * scales[:, None, :]
    return np.linalg.pinv(blocks * outer, hermitian=True) * outer
