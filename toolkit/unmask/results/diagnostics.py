"""Does the model fit? Each finding that says no comes with its remedy.

`detect` always runs these, so they use neither pandas nor more than a window of a long series.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unmask._typing import Bools
from unmask.errors import InputError
from unmask.models.arima import ARIMA
from unmask.models.arima.logarithms import is_positive
from unmask.models.base import Fit
from unmask.models.linear import LinearFit
from unmask.results import residual_tests as tests
from unmask.search.contract import Job

_LEVEL = 0.002
_LEVEL_WITH_DETECTIONS = 0.01
_CLEAR_GAIN = 8.0  # of the criterion
_FEWEST = 30
_WINDOW = 32_768
_UNRELIABLE = "so the detections and their p-values are unreliable"


class Diagnosis(NamedTuple):
    """`advice` is empty unless the test is cause for a warning."""

    test: str
    effect: float
    p_value: float
    advice: str = ""


def diagnose(job: Job, fit: Fit) -> list[Diagnosis]:
    findings = [_outlier_share(job, fit)]
    if isinstance(fit, LinearFit) and job.model.estimated and job.setup.series.width == 1:
        findings += [_counts(job), *_logarithms(job, fit)]
    residuals = _Residuals(job, fit)
    if len(residuals.magnitudes) < _FEWEST or not residuals.squares.any():
        return findings
    seasonality = residuals.seasonality()
    findings += [
        seasonality,
        residuals.autocorrelation(muted=bool(seasonality.advice)),
        residuals.noise_level(),
    ]
    if not residuals.is_count:  # the residuals of counts are not meant to be Gaussian
        findings += residuals.spread()
    return findings


def judged_rows(fit: Fit) -> Bools:
    """Leave out gaps and the times just after them, outliers, excluded times and a diffuse start."""
    setup, judged = fit.setup, np.ones(fit.setup.series.n, bool)
    gaps = setup.constraints.gap_positions
    judged[gaps] = judged[np.minimum(gaps + 1, len(judged) - 1)] = False
    judged[setup.catalogue.positions(fit.estimate.outliers)] = judged[setup.excluded] = False
    judged[: fit.dynamics.n_diffuse if isinstance(fit, LinearFit) else 0] = False
    return judged


def _outlier_share(job: Job, fit: Fit) -> Diagnosis:
    count, n = (
        len(fit.pattern),
        job.setup.series.n - len(job.setup.constraints.gap_positions) // job.setup.series.width,
    )
    advice = (
        f"{count:,} of {n:,} observations are flagged, which is too many to be exceptions. The model "
        "probably does not fit, or the threshold is too low: try another model, logs, or a smaller alpha."
    )
    return Diagnosis("share of outliers", count / n, math.nan, advice * (count > max(5, n / 10)))


def _counts(job: Job) -> Diagnosis:
    values = job.setup.series.values[-_WINDOW:, 0]
    values = values[~np.isnan(values)]
    whole = len(values) and values.min() >= 0 and (values == np.rint(values)).all()
    small = np.count_nonzero(values < 10) / len(values) if whole else 0.0
    advice = (
        "The data look like counts, and small counts are far from Gaussian: their variance follows their "
        "level. Try model=unmask.INGARCH()."
    )
    return Diagnosis("small counts", small, math.nan, advice * bool(small > 0.25))


def _logarithms(job: Job, fit: Fit) -> list[Diagnosis]:
    """Where the model was left to be chosen, choose it on logarithms too, with the same outliers."""
    model, setup = job.model, job.setup
    if type(model) is not ARIMA or model.order or model.transform or not job.refit:
        return []
    if setup.series.n > _WINDOW or not is_positive(setup):
        return []
    try:
        gain = fit.criterion - replace(model, transform="log").fit_to(setup, fit.pattern, fit).criterion
    except InputError:  # the logarithms have no noise
        return []
    advice = (
        "Logarithms fit this series clearly better, so outliers where its level is low may be missed, and "
        'ordinary values flagged where it is high. Try model=unmask.ARIMA(transform="auto").'
    )
    return [Diagnosis("logarithms", gain, math.nan, advice * bool(gain > _CLEAR_GAIN))]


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
        judged, residuals = judged_rows(fit), fit.innovations()
        squares = np.einsum("ti,ti->t", residuals, residuals)
        judged &= np.isfinite(squares)
        self.positions = np.flatnonzero(judged)
        self.magnitudes = np.sqrt(squares[judged])
        end = self.positions[-1] + 1 if len(self.positions) else 0
        window = slice(max(end - _WINDOW, 0), end)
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
        if p_value > _LEVEL or effect < 0.002:
            return Diagnosis("seasonality", effect, p_value)
        cycle = _named_cycle(cycle, cycles, n)
        waves = sorted({cycle, *(each for each in cycles if 2 < each <= self.series.n / 2)})
        fourier = ", ".join(f"{each:g}: {max(min(3, math.ceil(each / 2) - 1), 1)}" for each in waves)
        remedies = [f"unmask.ARIMA(fourier={{{fourier}}})"] * (self.series.width == 1)
        remedies += [f"unmask.VAR(seasonal=True, period={cycle:g})"] * (
            cycle == round(cycle) and cycle <= 366
        )
        if self.is_count:
            remedies = [f"unmask.INGARCH(past_obs=[1], past_mean=[{round(cycle)}])"]
        advice = (
            f"Seasonality is unmodelled: the residuals repeat every {cycle:g} steps, {_UNRELIABLE}. "
            f"Model it with {' or '.join(remedies) or 'sines and cosines as exog'}."
        )
        return Diagnosis("seasonality", effect, p_value, advice)

    def autocorrelation(self, muted: bool) -> Diagnosis:
        n, width = self.values.shape
        fitted = max(self.fit.n_parameters - self.fit.problem.nuisance.n_regression // width, 0)
        lags = list(range(1, min(10 + fitted // width, n // 4) + 1))
        effect, p_value, lag = tests.autocorrelation(self.values, self.squares, lags, fitted)
        remedy = (
            "Pass regressors for what the lags cannot catch, such as working days, as exog; or set the orders"
            if getattr(self.job.model, "order", 0) is None
            else "Give the model a higher order, a trend or a difference, or leave its orders to be chosen"
        )
        advice = f"The residuals are autocorrelated, most at lag {lag:g}, {_UNRELIABLE}. {remedy}."
        # The test needs many rows for each variable.
        warns = p_value < _LEVEL and effect > 0.01 and n >= 8 * width and not muted
        return Diagnosis("autocorrelation", effect, p_value, advice * bool(warns))

    def noise_level(self) -> Diagnosis:
        effect, p_value, _ = tests.excess_variance(self.magnitudes**2, self.series.width)
        advice = (
            f"The residuals have {effect:.2g} times the variance that the model allows, so ordinary "
            "values can be flagged. Use a model with more noise, or a higher penalty."
        )
        return Diagnosis("noise level", effect, p_value, advice * bool(p_value < _LEVEL and effect > 1.3))

    def spread(self) -> list[Diagnosis]:
        """Test for a variance change, clustering and heavy tails. They look alike, so only one warns."""
        detections, width = len(self.fit.pattern), self.series.width
        change = tests.variance_change(self.magnitudes)
        changed = change.p_value < _LEVEL and not 0.8 < change.effect < 1.25
        levelled = self.magnitudes.copy()
        if changed and change.effect > 0:
            levelled[int(change.where) :] /= change.effect
        level = _LEVEL_WITH_DETECTIONS if detections else _LEVEL
        clusters, tails = tests.clustering(levelled[-_WINDOW:]), tests.heavy_tails(levelled, width)
        clustered = clusters.p_value < level / 2 and clusters.effect > 0.05
        gaussian = (
            getattr(getattr(self.job.model, "family", self.job.model), "degrees_of_freedom", None) is None
        )
        heavy = gaussian and detections and tails.p_value < level and tails.effect > 0.015 / width

        consequence = (
            "may explain the detections" if detections else "makes the threshold too high in calm stretches"
        )
        if "VO" in self.job.model.supported_types:
            remedy = "Try other orders of GARCH" if clustered else "Try unmask.GARCH(degrees_of_freedom=6)"
        else:
            remedy = "Try model=unmask.GARCH()" + " on each variable" * (width > 1) + " if these are returns"
        advice = ["", "", ""]
        if clustered:
            advice[1] = (
                f"The residuals' volatility comes in clusters, which {consequence}. {remedy}, or "
                "logarithms if the spread follows the level."
            )
        elif changed:
            advice[0] = (
                f"The variance changes near {self.series.label(self.positions[int(change.where)])}: from "
                f"there on the residuals' spread is {change.effect:.2g} times as large. This change in "
                f"volatility {consequence}. Analyse the two parts separately, take logarithms, or try "
                "a volatility model such as unmask.GARCH()."
            )
        elif heavy:
            advice[2] = (
                "The residuals have heavy tails even without the outliers, and such tails may explain the "
                f"detections. {remedy}, or a smaller alpha to keep only the largest."
            )
        names = ("variance change", "volatility clustering", "heavy tails")
        return [
            Diagnosis(name, evidence.effect, evidence.p_value, text)
            for name, evidence, text in zip(names, (change, clusters, tails), advice, strict=True)
        ]
