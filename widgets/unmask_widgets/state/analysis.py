"""A result with all that the panels show of it, worked out once, away from the kernel's thread."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import unmask
from unmask.presentation import Observations
from unmask_widgets.state.recipe import Recipe, listed, locate


@dataclass(frozen=True, eq=False)
class Analysis:
    recipe: Recipe
    result: unmask.Result
    series: Observations
    cleaned: np.ndarray
    outliers: pd.DataFrame
    near_misses: pd.DataFrame
    alternatives: pd.DataFrame
    warnings: tuple[str, ...]
    statistic: np.ndarray
    evidence: np.ndarray
    """At each time, the highest ratio of a type's statistic to its threshold, and that statistic."""
    rank: int = 0
    runner_up_to: "Analysis | None" = None

    @classmethod
    def of(cls, recipe: Recipe, result: unmask.Result | None = None) -> "Analysis":
        result = recipe.run() if result is None else result
        series, thresholds = Observations(result), result.thresholds
        statistics = result.statistics[list(thresholds)].to_numpy()
        ratios = statistics / np.maximum(list(thresholds.values()), 1e-9)
        return cls(
            recipe,
            result,
            series,
            series.align(result.cleaned),
            result.outliers,
            result.near_misses,
            result.alternatives,
            (*recipe.source.notes, *result.warnings),
            statistics[np.arange(series.n), np.fmax(ratios, -1).argmax(axis=1)],
            np.fmax.reduce(ratios, axis=1),
        )

    @property
    def best(self) -> "Analysis":
        return self.runner_up_to or self

    def runner_up(self, rank: int) -> "Analysis":
        """Fit the model with another of the ranked patterns, so that it is a result like any other."""
        best = self.best
        if rank == 0:
            return best
        pattern = [unmask.Outlier(each.time, each.type) for each in best.alternatives["outliers"].iloc[rank]]
        known = [*listed(best.recipe["known"]), *pattern]
        recipe = best.recipe.having(known=known, max_outliers=0, engine="auto", alternatives=1)
        return replace(Analysis.of(recipe), rank=rank, runner_up_to=best)

    @property
    def rejected(self) -> list[int]:
        positions = (locate(self.series, time) for time in listed(self.recipe["exclude"]))
        return [position for position in positions if position is not None]

    @property
    def sizes_in_logarithms(self) -> bool:
        return getattr(self.result.model, "transform", None) == "log"

    def outlier_at(self, position: int | None) -> unmask.Outlier | None:
        rows = np.flatnonzero(self.outliers["position"] == position)
        return self.result.pattern[rows[0]] if len(rows) else None
