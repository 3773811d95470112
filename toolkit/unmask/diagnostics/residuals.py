"""What the tests of the residuals find, in words and with a remedy."""

import math
from collections.abc import Callable

import numpy as np

from unmask._lazy import lazy_module
from unmask._wording import significant
from unmask.diagnostics import residual_tests as tests
from unmask.diagnostics.remedies import Diagnosis, Offer, changed_model, other_model
from unmask.models.arima import ARIMA
from unmask.models.base import Fit
from unmask.models.linear_model import LinearModel
from unmask.models.several import Multivariate
from unmask.models.treatment.calendar_choice import choose_calendar
from unmask.models.treatment.days import days_of
from unmask.search.contract import Job

ingarch = lazy_module("unmask.models.ingarch")  # it brings in scipy.signal

_LEVEL = 0.002
_LEVEL_WITH_DETECTIONS = 0.01
_FEWEST = 30
WINDOW = 32_768
_UNRELIABLE = "so the detections and their p-values are unreliable"


def diagnose_residuals(job: Job, fit: Fit, allow_noise: Callable[[], Offer | None]) -> list[Diagnosis]:
    residuals = _Residuals(job, fit)
    if len(residuals.magnitudes) < _FEWEST or not residuals.squares.any():
        return []
    seasonality = residuals.seasonality()
    autocorrelation = residuals.autocorrelation(muted=bool(seasonality.advice))
    diagnoses = [*_traced_to_the_calendar(job, fit, [seasonality, autocorrelation]), residuals.noise_level()]
    # The residuals of counts are not meant to be Gaussian.
    return diagnoses if residuals.is_count else diagnoses + residuals.spread(allow_noise)


def _traced_to_the_calendar(job: Job, fit: Fit, diagnoses: list[Diagnosis]) -> list[Diagnosis]:
    """Trading days show as cycles of 2.9 and 2.3 months, and holidays as autocorrelation."""
    days, warned = days_of(job.setup.series.axis), [each for each in diagnoses if each.advice]
    if not (warned and days and (linear := fit.as_linear) and isinstance(job.model, LinearModel)):
        return diagnoses
    if job.model.calendar or linear.design.width > 1 or linear.design.n > WINDOW:
        return diagnoses
    if not (titles := choose_calendar(linear, days).titles()):
        return diagnoses
    text = f"Calendar effects are unmodelled ({', '.join(titles[:3])}), {_UNRELIABLE}."
    traced = warned[0].warning(text, changed_model(job, "Model them", calendar="auto"))
    return [traced if each is warned[0] else each for each in diagnoses]


def _named_cycle(peak: float, implied: list[float], n: int) -> float:
    """Return the implied cycle of which a peak is a low harmonic, or else the peak, rounded as n allows."""
    for cycle in implied:
        harmonic = max(round(cycle / peak), 1)
        if harmonic <= 6 and abs(harmonic / cycle - 1 / peak) < 1 / n:
            return cycle
    return round(peak) if abs(round(peak) - peak) < peak**2 / n else round(peak, 1)


class _Residuals:
    def __init__(self, job: Job, fit: Fit) -> None:
        self.job, self.fit, self.series = job, fit, job.setup.series
        self.is_count = "SO" in job.model.supported_types
        judged, residuals = fit.judged_rows(), fit.innovations()
        squares = np.einsum("ti,ti->t", residuals, residuals)
        judged &= np.isfinite(squares)
        self.positions = np.flatnonzero(judged)
        self.magnitudes = np.sqrt(squares[judged])
        end = self.positions[-1] + 1 if len(self.positions) else 0
        window = slice(max(end - WINDOW, 0), end)
        self.values = np.where(judged[window, None], residuals[window], 0.0)
        self.squares = np.where(judged[window], squares[window], 0.0)

    def seasonality(self) -> Diagnosis:
        n, period = len(self.values), self.job.setup.catalogue.period or 1
        cycles = sorted({*self.series.cycles, period} - {1})
        found = [tests.periodicity(self.values)]
        lags = [round(cycle) for cycle in cycles if 2 <= cycle <= n / 3]
        found += [tests.autocorrelation(self.values, self.squares, [lag]) for lag in lags]
        # A seasonal correlation that comes with a short-term one is only its echo.
        if len(found) > 1 and tests.autocorrelation(self.values, self.squares, [1]).effect > max(
            each.effect for each in found[1:]
        ):
            del found[1:]
        effect, p_value, cycle = min(found, key=lambda each: each.p_value)
        p_value = min(p_value * (1 + len(lags)), 1.0)
        diagnosis = Diagnosis("seasonality", effect, p_value)
        if p_value > _LEVEL or effect < 0.002:
            return diagnosis
        cycle, days = _named_cycle(cycle, cycles, n), days_of(self.series.axis)
        if getattr(self.job.model, "calendar", None) and days and days.are_months and cycle < 3:
            return diagnosis  # what fixed trading-day effects leave, which no cycle would mend
        text = f"Seasonality is unmodelled: the residuals repeat every {cycle:g} steps, {_UNRELIABLE}."
        return diagnosis.warning(text, self._with_cycle(cycle, cycles))

    def _with_cycle(self, cycle: float, implied: list[float]) -> Offer | None:
        job, label = self.job, "Model it"
        if self.is_count:
            return other_model(job, label, ingarch.INGARCH(past_obs=[1], past_mean=[round(cycle)]))
        lengths = sorted({cycle, *(each for each in implied if 2 < each <= self.series.n / 2)})
        waves = {each: max(min(3, math.ceil(each / 2) - 1), 1) for each in lengths}
        if isinstance(job.model, ARIMA) and (linear := self.fit.as_linear):
            fitted = dict(linear.terms.fourier)
            more = {
                each: min(max(count, 2 * fitted.get(each, 0)), int(each / 2)) for each, count in waves.items()
            }
            return changed_model(job, label, fourier=fitted | more)
        if len(waves) == 1 or self.series.width > 1:
            whole = cycle == round(cycle) and cycle <= 366
            return changed_model(job, label, seasonal=True, period=round(cycle)) if whole else None
        return other_model(job, label, ARIMA(fourier=waves))

    def autocorrelation(self, muted: bool) -> Diagnosis:
        n, width = self.values.shape
        fitted = max(self.fit.n_parameters - self.fit.problem.nuisance.n_regression // width, 0)
        lags = list(range(1, min(10 + fitted // width, n // 4) + 1))
        effect, p_value, lag = tests.autocorrelation(self.values, self.squares, lags, fitted)
        diagnosis = Diagnosis("autocorrelation", effect, p_value)
        # The test needs many rows for each variable.
        if p_value >= _LEVEL or effect <= 0.01 or n < 8 * width or muted:
            return diagnosis
        text = f"The residuals are autocorrelated, most at lag {lag:g}, {_UNRELIABLE}."
        is_linear = isinstance(self.job.model, LinearModel)
        offer = changed_model(self.job, "Let the orders be chosen", order=None) if is_linear else None
        return diagnosis.warning(
            text if offer else f"{text} Regressors, as exog, may explain what lags cannot.", offer
        )

    def noise_level(self) -> Diagnosis:
        open_share = 1 - len(self.fit.setup.closed) / self.series.n  # which the threshold allows for
        effect, p_value, _ = tests.excess_variance(open_share * self.magnitudes**2, self.series.width)
        advice = (
            f"The residuals have {significant(effect, 2)} times the variance that the model allows, so "
            "ordinary values can be flagged. Use a model with more noise, or a higher penalty."
        )
        warns = p_value < _LEVEL and effect > 1.3 and not self.fit.least_threshold  # which allows for it
        return Diagnosis("noise level", effect, p_value, advice * bool(warns))

    def spread(self, allow_noise: Callable[[], Offer | None]) -> list[Diagnosis]:
        """Test for a variance change, clustering and heavy tails. They look alike, so only one warns."""
        detections, width = len(self.fit.pattern), self.series.width
        change = tests.variance_change(self.magnitudes)
        changed = change.p_value < _LEVEL and not 0.8 < change.effect < 1.25
        levelled = self.magnitudes.copy()
        if changed and change.effect > 0:
            levelled[int(change.where) :] /= change.effect
        level = _LEVEL_WITH_DETECTIONS if detections else _LEVEL
        clusters, tails = tests.clustering(levelled[-WINDOW:]), tests.heavy_tails(levelled, width)
        clustered = clusters.p_value < level / 2 and clusters.effect > 0.05
        family = getattr(self.job.model, "family", self.job.model)
        gaussian = getattr(family, "degrees_of_freedom", None) is None
        heavy = gaussian and detections and tails.p_value < level and tails.effect > 0.015 / width

        consequence = (
            "may explain the detections" if detections else "makes the threshold too high in calm stretches"
        )
        found = {"variance change": change, "volatility clustering": clusters, "heavy tails": tails}
        diagnoses = [Diagnosis(name, each.effect, each.p_value) for name, each in found.items()]
        if self.job.model.has_priors or isinstance(self.job.model, Multivariate):
            return [*diagnoses[:2], self._tails_allowed_for(diagnoses[2])]
        if not (clustered or changed or heavy):
            return diagnoses
        offer, returns = allow_noise(), " If these are returns, unmask.GARCH() suits them."
        if "VO" in self.job.model.supported_types:
            offer = (
                changed_model(self.job, "Allow for heavy tails", degrees_of_freedom=6) if gaussian else None
            )
            returns = ""
        if clustered:
            text = f"The residuals' volatility comes in clusters, which {consequence}.{returns}"
            diagnoses[1] = diagnoses[1].warning(text, offer)
        elif changed:
            text = (
                f"The variance changes near {self.series.label(self.positions[int(change.where)])}: from "
                f"there on the residuals' spread is {significant(change.effect, 2)} times as large, "
                f"which {consequence}."
            )
            diagnoses[0] = diagnoses[0].warning(text, offer)
        elif heavy:
            text = (
                f"The residuals' heavy tails, even without the outliers, may explain the detections.{returns}"
            )
            diagnoses[2] = diagnoses[2].warning(text, offer)
        return diagnoses

    def _tails_allowed_for(self, diagnosis: Diagnosis) -> Diagnosis:
        noise = self.fit.treatment.noise
        if noise.habit and self.job.penalty is None:
            return diagnosis.warning(
                "The noise is not Gaussian and its peaks keep recurring, so only those that stand out from "
                "the others are flagged. result.tolerated lists the rest.",
                changed_model(self.job, "Flag them all", noise=None),
            )
        if math.isinf(degrees := noise.tail_degrees):
            return diagnosis
        if self.job.penalty is not None:
            text = "The noise has heavy tails, which a flat penalty does not allow for."
            return diagnosis.warning(
                text, Offer("Set the threshold", {"penalty": None, "alpha": self.job.alpha})
            )
        return diagnosis.warning(
            f"The noise has heavy tails, so the threshold is that of Student's t with {degrees:g} degrees of "
            "freedom. result.tolerated lists the further times that a Gaussian threshold would flag."
        )
