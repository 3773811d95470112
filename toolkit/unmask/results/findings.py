"""The plain values of one finished search. Reports, identifiability and `Result` read these."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from unmask._typing import Floats
from unmask.models.base import Fit
from unmask.problem.types import Outlier
from unmask.results import candidates, outlier_table
from unmask.results.diagnostics import Diagnosis, diagnose
from unmask.results.episodes import find_episodes
from unmask.search.contract import Engine, Job, Outcome


class Findings:
    """Each value is worked out once and shared, so no reader may change it.

    A value that `Result` also offers is documented there.

    Attributes
    ----------
    job, engine
        The call, validated.
    outcome
        The final fit, the penalty that was applied and the best patterns.
    series
        The user's data, untransformed.
    """

    def __init__(self, job: Job, engine: Engine, outcome: Outcome) -> None:
        self.job, self.engine, self.outcome, self.series = job, engine, outcome, job.setup.series

    @property
    def fit(self) -> Fit:
        return self.outcome.fit

    @cached_property
    def outliers(self) -> pd.DataFrame:
        return outlier_table.outlier_table(self.outcome, self.series)

    @cached_property
    def pattern(self) -> tuple[Outlier, ...]:
        estimate = self.fit.estimate
        order = np.argsort(estimate.outliers)
        return self.job.setup.to_outliers(estimate.outliers[order], estimate.sizes[order])

    @cached_property
    def episodes(self) -> pd.DataFrame:
        return outlier_table.episode_table(find_episodes(self.fit), self.series)

    @cached_property
    def near_misses(self) -> pd.DataFrame:
        return candidates.near_miss_table(self.outcome, self.series)

    @cached_property
    def statistics(self) -> pd.DataFrame:
        return candidates.statistics_table(self.outcome, self.series)

    @cached_property
    def thresholds(self) -> dict[str, float]:
        setup, costs = self.job.setup, self.outcome.penalty.costs
        return {name: float(costs[setup.catalogue.kind(name)]) for name in setup.types}

    @cached_property
    def alternatives(self) -> pd.DataFrame:
        problem, rows = self.fit.problem.for_search(self.fit.pattern), []
        for pattern in self.outcome.solution.patterns:
            outliers = self.job.setup.to_outliers(pattern, problem.estimate(pattern).pattern_sizes)
            rows.append((problem.objective(pattern, self.outcome.penalty), outliers))
        # Rounded, so that the answer stays ahead of its exact equivalents.
        rows.sort(key=lambda row: round((row[0] - self.objective) / (1e-6 + 1e-10 * abs(self.objective))))
        return pd.DataFrame(rows, columns=["objective", "outliers"])

    @cached_property
    def objective(self) -> float:
        pattern = self.fit.pattern
        return self.fit.problem.for_search(pattern).objective(pattern, self.outcome.penalty)

    @cached_property
    def certified(self) -> bool:
        return bool(self.outcome.solution.certified)

    @cached_property
    def cleaned(self) -> Floats:
        """(n, variables), on the grid of `series`."""
        return self.fit.cleaned()

    @cached_property
    def residuals(self) -> Floats:
        """(n, variables), on the grid of `series`."""
        return np.where(self.fit.setup.missing, np.nan, self.fit.innovations())

    @cached_property
    def description(self) -> str:
        return self.fit.description

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        return self.fit.coefficients()

    @cached_property
    def log_likelihood(self) -> float:
        return -float(self.fit.deviance) / 2

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        table = pd.DataFrame(self._diagnoses).set_index("test")
        table.insert(2, "warns", table["advice"] != "")
        return table

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        advice = (diagnosis.advice for diagnosis in self._diagnoses if diagnosis.advice)
        return tuple(
            dict.fromkeys([*self.series.notes, *self.fit.notes, *self.outcome.solution.notes, *advice])
        )

    @cached_property
    def _diagnoses(self) -> list[Diagnosis]:
        return diagnose(self.job, self.fit)

    @cached_property
    def details(self) -> dict[str, Any]:
        return self.outcome.solution.details

    @cached_property
    def search(self) -> dict[str, Any]:
        """The `engine`'s name, `alpha` and the flat `penalty`."""
        return {"engine": self.engine.name, "alpha": self.job.alpha, "penalty": self.job.penalty}


class HoldsFindings:
    """The base of `Result`, by which the packages below it recognise one."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings


def findings_of(result: HoldsFindings) -> Findings:
    return result._findings
