"""The plain values of one finished search. Reports, identifiability and `Result` read these."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from unmask._typing import Floats
from unmask.diagnostics.diagnose import diagnose
from unmask.diagnostics.remedies import Diagnosis, Remedy
from unmask.models.base import Fit
from unmask.problem.types import Outlier
from unmask.results import candidates, changes, choices, outlier_table
from unmask.results.episodes import Episode, find_episodes
from unmask.search.contract import Engine, Job, Outcome
from unmask.search.decision import Rows, rows_of
from unmask.search.posterior import Posterior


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

    has_chances = True

    def __init__(self, job: Job, engine: Engine, outcome: Outcome) -> None:
        self.job, self.engine, self.outcome, self.series = job, engine, outcome, job.setup.series

    @property
    def fit(self) -> Fit:
        return self.outcome.fit

    @cached_property
    def posterior(self) -> Posterior:
        return Posterior(self.outcome)

    @cached_property
    def outliers(self) -> pd.DataFrame:
        return outlier_table.outlier_table(self.outcome, self.posterior, self.series, self._episodes)

    @cached_property
    def kept(self) -> pd.DataFrame:
        if not len(self.job.setup.kept):
            return self.outliers[:0]
        return outlier_table.outlier_table(self.outcome, self.posterior, self.series, [], kept=True)

    @cached_property
    def pattern(self) -> tuple[Outlier, ...]:
        return self._reported(outlier_table.listed_rows(self.fit), self.fit.estimate.sizes)

    def _reported(self, rows: Rows, sizes: Floats) -> tuple[Outlier, ...]:
        sizes = self.fit.in_reported_units(rows.candidates, sizes[rows.members] * rows.signs[:, None])[0]
        return self.job.setup.to_outliers(rows.candidates, sizes)

    @cached_property
    def episodes(self) -> pd.DataFrame:
        return outlier_table.episode_table(self.fit, self.series, self._episodes)

    @cached_property
    def _episodes(self) -> list[Episode]:
        return find_episodes(self.fit, outlier_table.listed_rows(self.fit))

    @cached_property
    def probabilities(self) -> pd.DataFrame:
        return candidates.table_by_type(self.posterior.by_type, self.fit, self.series)

    @cached_property
    def probabilities_by_variable(self) -> pd.DataFrame:
        chances = map(self.posterior.in_variable, range(self.series.width))
        tables = [candidates.table_by_type(own, self.fit, self.series) for own in chances]
        return candidates.side_by_side(tables, self.series)

    @cached_property
    def statistics_by_variable(self) -> pd.DataFrame:
        tables = candidates.statistics_by_variable(self.outcome, self.posterior, self.series)
        return candidates.side_by_side(tables, self.series)

    @cached_property
    def near_misses(self) -> pd.DataFrame:
        return candidates.near_miss_table(self.outcome, self.posterior, self.series)

    @cached_property
    def statistics(self) -> pd.DataFrame:
        return candidates.statistics_table(self.outcome, self.posterior, self.series)

    @cached_property
    def thresholds(self) -> dict[str, float]:
        setup, costs = self.job.setup, self.outcome.penalty.costs
        return {name: float(costs[setup.catalogue.kind(name)]) for name in setup.types}

    @cached_property
    def alternatives(self) -> pd.DataFrame:
        problem, rows = self.fit.problem.for_search(self.fit.pattern), []
        for pattern in self.outcome.solution.patterns:
            outliers = self._reported(
                rows_of(pattern, problem.catalogue), problem.estimate(pattern).pattern_sizes
            )
            rows.append((problem.objective(pattern, self.outcome.penalty), outliers))
        # Rounded, so that the answer stays ahead of its exact equivalents.
        rows.sort(key=lambda row: round((row[0] - self.objective) / (1e-6 + 1e-10 * abs(self.objective))))
        return with_odds(rows, self.objective)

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
    def cleaned_to_latest(self) -> Floats:
        return self.fit.cleaned_to_latest(self.cleaned, np.flatnonzero(~self.fit.is_kept))

    @cached_property
    def noise_scale(self) -> Floats:
        """(n, variables), on the grid of `series`."""
        weights = self.fit.problem.design.weights
        return np.ones(self.series.values.shape) if weights is None else 1 / weights

    @cached_property
    def choices(self) -> pd.DataFrame:
        return choices.choice_table(self.job.model, self.fit)

    @cached_property
    def calendar_effects(self) -> pd.DataFrame:
        return choices.calendar_table(self.fit, self.series)

    @cached_property
    def variance_changes(self) -> pd.DataFrame:
        return choices.variance_change_table(self.fit, self.series)

    @cached_property
    def tolerated(self) -> pd.DataFrame:
        return candidates.tolerated_table(self.job, self.outcome, self.posterior)

    @cached_property
    def changes(self) -> pd.DataFrame:
        return changes.change_table(self.job, self.outliers)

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
        table = pd.DataFrame(self._diagnoses).set_index("test").drop(columns="offer")
        table.insert(2, "warns", table["advice"] != "")
        return table

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        advice = (diagnosis.advice for diagnosis in self._diagnoses if diagnosis.advice)
        notes = (*self.series.notes, *self.fit.notes, *self.outcome.solution.notes)
        displaced = changes.displacement_notes(self.job, self.changes) if self.job.start else []
        return tuple(dict.fromkeys([*notes, *displaced, *advice]))

    @cached_property
    def remedies(self) -> tuple[Remedy, ...]:
        offers = ((each.advice, each.offer) for each in self._diagnoses if each.advice)
        return tuple(Remedy(advice, offer.label, offer.settings) for advice, offer in offers if offer)

    @cached_property
    def _diagnoses(self) -> list[Diagnosis]:
        return diagnose(self.job, self.engine, self.outcome)

    @cached_property
    def details(self) -> dict[str, Any]:
        return self.outcome.solution.details

    @cached_property
    def search(self) -> dict[str, Any]:
        """The `engine`'s name, `alpha`, the flat `penalty`, whether it `resumed` an earlier answer, and how
        many times were `searched` in full."""
        job, start = self.job, self.job.start
        return {
            "engine": self.engine.name,
            "alpha": job.alpha,
            "penalty": job.penalty,
            "by_support": self.outcome.penalty.by_support,
            "resumed": start is not None,
            "searched": start.searched if start and not job.refits else self.series.n,
        }


def with_odds(rows: list[tuple[float, tuple[Outlier, ...]]], answer: float) -> pd.DataFrame:
    """Return the table of alternatives. An objective is -2 times a log posterior."""
    table = pd.DataFrame(rows, columns=["objective", "outliers"])
    return table.assign(odds=np.exp((answer - table["objective"]).clip(upper=1e3) / 2))


class HoldsFindings:
    """The base of `Result`, by which the packages below it recognise one."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings


def findings_of(result: HoldsFindings) -> Findings:
    return result._findings
