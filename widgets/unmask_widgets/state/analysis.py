"""A result with all that the panels show of it, worked out once, away from the kernel's thread."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import unmask
from unmask import presentation
from unmask.presentation import Observations
from unmask.reports.result_plot import ResultPlots
from unmask_widgets.state.recipe import Recipe, listed
from unmask_widgets.state.steps import Decision, Update


@dataclass(frozen=True, eq=False)
class Analysis:
    recipe: Recipe
    result: unmask.Result
    series: Observations
    cleaned: np.ndarray
    outliers: pd.DataFrame
    near_misses: pd.DataFrame
    tolerated: pd.DataFrame
    alternatives: pd.DataFrame
    warnings: tuple[str, ...]
    rejected: list[int]
    kept: pd.DataFrame
    plots: ResultPlots
    step: Decision | Update | None = None
    changes: pd.DataFrame | None = None
    """What else changed on the way from the analysis before, if it led here by steps that end in `step`."""
    rank: int = 0
    runner_up_to: "Analysis | None" = None

    @classmethod
    def of(cls, recipe: Recipe, result: unmask.Result | None = None) -> "Analysis":
        result = recipe.run() if result is None else result
        series = Observations(result)
        return cls(
            recipe,
            result,
            series,
            series.align(result.cleaned),
            result.outliers,
            result.near_misses,
            result.tolerated,
            result.alternatives,
            (*recipe.notes, *result.warnings),
            [series.position(time) for time in result.settings["exclude"]],
            result.kept,
            ResultPlots(result),
        )

    def leading_to(self, recipe: Recipe) -> "Analysis":
        """Answer another recipe, going on from this answer if it only adds steps."""
        if not (steps := recipe.steps_after(self.recipe)):
            return Analysis.of(recipe, None if steps is None else self.result)
        result, changes = self.result, []
        for step in steps:
            result = step.apply(result)
            changes.append(result.changes)
        return replace(Analysis.of(recipe, result), step=steps[-1], changes=pd.concat(changes))

    @property
    def best(self) -> "Analysis":
        return self.runner_up_to or self

    def runner_up(self, rank: int, afresh: Recipe) -> "Analysis":
        """Fit the model with another of the ranked patterns, so that it is a result like any other."""
        best = self.best
        if rank == 0:
            return best
        pattern = [replace(each, size=None) for each in best.alternatives["outliers"].iloc[rank]]
        known = [*listed(afresh["known"]), *pattern]
        recipe = afresh.having(known=known, max_outliers=0, engine="auto", alternatives=1)
        return replace(Analysis.of(recipe), rank=rank, runner_up_to=best)

    @property
    def sizes_in_logarithms(self) -> bool:
        return presentation.sizes_in_logarithms(self.result)

    def outlier_at(self, position: int | None) -> unmask.Outlier | None:
        rows = np.flatnonzero(self.outliers["position"] == position)
        return self.result.pattern[rows[0]] if len(rows) else None
