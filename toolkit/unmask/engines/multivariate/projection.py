"""Outliers sought in a few linear combinations of the variables, each with its own autoregression."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, chdtri

from unmask._checks import whole_number
from unmask._typing import Bools, Floats
from unmask.data.series import LabelledSeries
from unmask.engines.outcomes import conclude, multivariate_objection, refitted
from unmask.models.base import Fit, Model
from unmask.models.linear import LinearFit
from unmask.models.setup import Setup
from unmask.models.var import VAR
from unmask.problem.penalty import TIE_BREAK
from unmask.progress import checkpoint
from unmask.search.contract import Job, Outcome, Procedure
from unmask.search.threshold import applied_penalty, most_outliers


def whitening_matrix(values: Floats) -> Floats:
    """Return W, such that the values times W have a unit covariance. Constant directions are dropped."""
    centred = values - values.mean(axis=0)
    scale = np.where(centred.any(axis=0), centred.std(axis=0), np.inf)
    variances, axes = np.linalg.eigh((centred / scale).T @ (centred / scale) / len(values))
    kept = variances > 1e-12
    return axes[:, kept] / np.sqrt(variances[kept]) / scale[:, None]


def fourth_moment_axes(white: Floats) -> Floats:
    """Return the eigenvectors of E[|x|² xx'], lowest first: a start that ignores the variables' order."""
    return np.linalg.eigh((white.T * (white**2).sum(axis=1)) @ white)[1]


@dataclass(frozen=True, kw_only=True)
class ProjectionProcedure(Procedure):
    """Find directions, test them, take out one outlier with the multivariate model, and repeat."""

    max_order: int | None = None

    def __post_init__(self) -> None:
        if self.max_order is not None:
            whole_number("max_order", self.max_order, 0, 200)

    @abstractmethod
    def directions(self, white: Floats) -> Floats:
        """Return unit columns on which to project data of zero mean and unit covariance."""

    def objection(self, model: Model, types: tuple[str, ...]) -> str | None:
        return multivariate_objection(model, types)

    def run(self, job: Job) -> Outcome:
        fit = job.model.fit_to(job.setup)
        cost, cap = min(applied_penalty(job, fit).costs), most_outliers(job, fit)
        while len(fit.pattern) < cap and (found := self._next_outlier(fit, cost)) is not None:
            fit = refitted(job, fit, np.sort(np.append(fit.pattern, found)), choose=True)
        penalty = applied_penalty(job, fit)
        while len(fit.pattern):
            costs = penalty.marginal(fit.pattern, fit.pattern, job.setup.catalogue)
            if (excess := fit.estimate.pattern_statistics - costs).min() > 0:
                break
            fit = refitted(job, fit, np.delete(fit.pattern, excess.argmin()))
        return conclude(job, fit, penalty)

    def _next_outlier(self, fit: Fit, cost: float) -> int | None:
        catalogue, free = fit.setup.catalogue, fit.setup.constraints.allowed.copy()
        free[catalogue.positions(fit.pattern)] = False
        if not (free.any() and (projections := self._projections(fit))):
            return None
        # The level of one multivariate test, shared among the directions.
        critical = min(float(chdtri(1, chdtrc(fit.setup.series.width, cost) / len(projections))), cost)
        is_shift = np.arange(len(catalogue)) == catalogue.kind("LS")
        brief = free & ~is_shift
        if (free & is_shift).any():
            ratio, shift = max(each.best_shift(free[:, is_shift.argmax()], brief) for each in projections)
            if ratio > critical:
                return shift
        gains = np.where(brief, np.max([each.gains for each in projections], axis=0), 0.0).max(axis=1)
        if gains.max() <= critical:
            return None
        # A projection bends an IO's shape, so the multivariate model names the type.
        kinds = np.flatnonzero(brief[gains.argmax()])
        options = gains.argmax() * len(catalogue) + kinds
        return int(options[(fit.estimate.gains(options) - TIE_BREAK * kinds).argmax()])

    def _projections(self, fit: Fit) -> list["_ProjectedSeries"]:
        assert isinstance(fit, LinearFit)
        values, diff = fit.noise_series(), int(len(fit.dynamics.differencing) > 1)
        stationary = np.diff(values, diff, axis=0)
        whitening = whitening_matrix(stationary)
        if not whitening.size:
            return []
        directions = whitening @ self.directions((stationary - stationary.mean(axis=0)) @ whitening)
        trend = bool(fit.terms.trend)  # estimated anew, since it may only be standing in for a shift
        model = VAR(criterion="aic", max_order=self.max_order, diff=diff, trend=trend, seasonal=False)
        return [_ProjectedSeries(model, projected, fit.setup) for projected in (values @ directions).T]


class _ProjectedSeries:
    """One projected series, and the statistic of every candidate under its autoregression."""

    def __init__(self, model: VAR, projected: Floats, whole: Setup) -> None:
        checkpoint("Searching")
        catalogue = whole.catalogue
        series = LabelledSeries.unlabelled(projected)
        self._setup = Setup.build(
            series,
            catalogue.types,
            other_types=catalogue.variants,
            decay=catalogue.decay,
            period=catalogue.period,
        )
        self._model, self._fit = model, model.fit_to(self._setup)
        self.gains = self._fit.estimate.screening_gains

    def best_shift(self, free: Bools, brief: Bools) -> tuple[float, int]:
        """Return the likelihood ratio and the candidate of the best level shift, with the model refitted.

        A shift passes for persistence, so the cumulative sum's peak is tried beside the statistic's.
        """
        values, catalogue = self._setup.series.values[:, 0], self._setup.catalogue
        centred = values - values.mean()
        measures = (np.abs(centred.cumsum() - centred), self.gains[:, catalogue.kind("LS")])
        best = (0.0, 0)
        for position in sorted({int(np.where(free, measure, -1.0).argmax()) for measure in measures}):
            shift = catalogue.candidate(position, "LS")
            refit = self._model.fit_to(self._setup, np.array([shift]), self._fit, choose=False)
            ratio, near = self._fit.deviance - refit.deviance, slice(max(position - 1, 0), position + 1)
            # Near the end, or in differences, a brief outlier looks much like a shift.
            rival = (self.gains * brief)[near].max()
            if ratio > -len(values) * np.log1p(-min(rival / len(values), 1 - 1e-12)):
                best = max(best, (ratio, shift))
        return best
