"""Does the model fit? Each finding that says no comes with its remedy.

`detect` always runs these, so they use no pandas. Of a long series, whatever costs more than a few passes
sees only the latest window, or is left out.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from unmask._lazy import lazy_module
from unmask._wording import counted, significant
from unmask.diagnostics.remedies import Diagnosis, Offer, changed_model, other_family
from unmask.diagnostics.residuals import WINDOW, diagnose_residuals
from unmask.diagnostics.slopes import slope_changes
from unmask.errors import InputError
from unmask.models.arima import ARIMA
from unmask.models.arima.effects import are_shifts
from unmask.models.base import Fit
from unmask.models.linear import LinearFit
from unmask.search.auto import Auto, is_default_search
from unmask.search.contract import Engine, Job, Outcome
from unmask.search.method import solve

ingarch = lazy_module("unmask.models.ingarch")  # it brings in scipy.signal

_CLEAR_GAIN = 8.0  # of the criterion
_CLEAR_SHIFT = 2.0  # times the threshold
_FAR_BEYOND = 1.5  # times the largest value, or under the least
_ECHO = 0.6  # under a seasonal difference, a spike passes up to half its statistic on to a seasonal shift


def diagnose(job: Job, engine: Engine, outcome: Outcome) -> list[Diagnosis]:
    fit, is_default = outcome.fit, is_default_search(engine)

    def allow_noise() -> Offer | None:
        return changed_model(job, "Allow for it", noise="auto") if is_default else None

    diagnoses = [_outlier_share(job, fit, allow_noise), *_readings(job, fit)]
    if (linear := fit.as_linear) and job.model.estimated and job.setup.series.width == 1:
        costs = outcome.penalty.costs
        diagnoses += [_counts(job), *_logarithms(job, fit)]
        if job.model.has_priors:
            diagnoses += [*_seasonal_shifts(job, linear, costs[0]), *_lasting_factor(job, linear)]
        diagnoses += _slopes(job, linear, costs[0]) if engine.name == "auto" else []
    return diagnoses + diagnose_residuals(job, fit, allow_noise)


def _outlier_share(job: Job, fit: Fit, allow_noise: Callable[[], Offer | None]) -> Diagnosis:
    touches = fit.setup.constraints.free(fit.pattern)
    pattern = fit.pattern[touches[:, touches.sum(axis=0).argmax()]]  # those of the variable that has most
    count = len(pattern)
    n = job.setup.series.n - len(job.setup.constraints.gap_positions) // job.setup.series.width
    diagnosis = Diagnosis("share of outliers", count / n, math.nan)
    runs = np.count_nonzero(np.diff(job.setup.catalogue.positions(pattern), prepend=-2) > 1)
    if runs <= max(5, n / 10):  # a long patch is one exception
        return diagnosis
    stricter = {"alpha": job.alpha / 10} if job.penalty is None else {"penalty": 1.5 * job.penalty}
    return diagnosis.warning(
        f"{count:,} of {n:,} observations are flagged, which is too many to be exceptions. The noise is "
        "probably not what the model takes it for.",
        allow_noise() or Offer("Keep the clearest", stricter),
    )


def _readings(job: Job, fit: Fit) -> list[Diagnosis]:
    runs, series = fit.treatment.noise.stuck, job.setup.series
    if not runs:
        return []
    ends = np.nanmin(series.values), np.nanmax(series.values)
    fault = "stuck or clipped" if any(series.values[start, 0] in ends for start, _ in runs) else "stuck"
    share = sum(stop - start for start, stop in runs) / series.n
    text = (
        f"The sensor looks {fault}: it repeats one value from {series.label_runs(runs)}. Those readings are "
        "neither fitted nor tested, and cleaning leaves them as they are."
    )
    return [Diagnosis("stuck readings", share, math.nan, text)]


def _counts(job: Job) -> Diagnosis:
    values = job.setup.series.values[-WINDOW:, 0]
    values = values[~np.isnan(values)]
    whole = len(values) and values.min() >= 0 and (values == np.rint(values)).all()
    diagnosis = Diagnosis(
        "small counts", np.count_nonzero(values < 10) / len(values) if whole else 0.0, math.nan
    )
    if diagnosis.effect <= 0.25:
        return diagnosis
    text = "These look like small counts, which are far from Gaussian: their variance follows their level."
    return diagnosis.warning(text, other_family(job, "Model them as counts", ingarch.INGARCH()))


def _logarithms(job: Job, fit: Fit) -> list[Diagnosis]:
    """Where the model was left to be chosen, choose it on logarithms too, with the same outliers."""
    model, setup = job.model, job.setup
    if type(model) is not ARIMA or model.order or model.transform or model.has_priors or not job.refit:
        return []
    if setup.series.n <= WINDOW and not (setup.series.values <= 0).any():
        with suppress(InputError):  # the logarithms have no noise
            gain = fit.criterion - replace(model, transform="log").fit_to(setup, fit.pattern).criterion
            diagnosis = Diagnosis("logarithms", gain, math.nan)
            text = (
                "Logarithms fit this series clearly better, so outliers where its level is low may be "
                "missed, and ordinary values flagged where it is high."
            )
            offer = changed_model(job, "Take them", transform="auto")
            return [diagnosis.warning(text, offer) if gain > _CLEAR_GAIN else diagnosis]
    return []


def _lasting_factor(job: Job, fit: LinearFit) -> list[Diagnosis]:
    """In a series that wanders, a slow recovery fits as well as a shift, which scales all that follows."""
    series, catalogue = job.setup.series, fit.setup.catalogue
    lasts = are_shifts(fit.setup, fit.pattern)
    if not (fit.treatment.transform and fit.dynamics.n_diffuse and lasts.any()):
        return []
    logarithms, cleaned = fit.setup.series.values, fit.setup.series.values - fit.removed_effects()
    beyond = max(np.nanmax(cleaned) - np.nanmax(logarithms), np.nanmin(logarithms) - np.nanmin(cleaned), 0.0)
    diagnosis = Diagnosis("lasting factor", math.exp(beyond), math.nan)
    if diagnosis.effect < _FAR_BEYOND:
        return [diagnosis]
    sizes = fit.estimate.pattern_sizes[lasts, 0]
    time = series.label(catalogue.positions(fit.pattern[lasts][np.abs(sizes).argmax()]))
    text = (
        f"Removing the shifts, the largest at {time}, multiplies the latest values by "
        f"{significant(math.exp(-sizes.sum()), 2)}, so the cleaned series goes far outside the data's range. "
        "If that event has passed, accept it with an end. If the new level is real, keep the shift in the "
        "data."
    )
    return [diagnosis.warning(text)]


def _seasonal_shifts(job: Job, fit: LinearFit, cost: float) -> list[Diagnosis]:
    setup, period = job.setup, job.setup.catalogue.period or 1
    has_season = 1 < period <= max(fit.dynamics.n_diffuse, fit.terms.seasons)
    if "SLS" in setup.catalogue.names or not has_season or not 4 * period <= setup.series.n <= WINDOW:
        return []
    fits = [fit]
    if (noise := fit.treatment.noise).breaks:  # a burst of variance may be the shift itself
        fits.append(fit.on(fit.setup.treated(replace(fit.treatment, noise=noise.readings_alone()))))
    diagnosis = Diagnosis("seasonal shifts", max(map(_seasonal_shift_screen, fits)), math.nan)
    if diagnosis.effect < cost:
        return [diagnosis]
    # The lags have bent to any such shift, so only a search with that type can tell.
    rival = solve(replace(job, setup=setup.searching("SLS"), start=None), Auto()).fit
    positions, kinds = rival.setup.catalogue.split(rival.pattern)
    statistics = rival.estimate.pattern_statistics * (kinds == rival.setup.catalogue.kind("SLS"))
    diagnosis = diagnosis._replace(effect=float(statistics.max(initial=0.0)))
    if diagnosis.effect < _CLEAR_SHIFT * cost:
        return [diagnosis]
    text = (
        f"Part of the season changes for good at {setup.series.label(positions[statistics.argmax()])}. The "
        "search has no type for that, so the outliers near it and the cleaned values after it may be wrong."
    )
    return [diagnosis.warning(text, Offer("Search for seasonal shifts", {"types": (*setup.types, "SLS")}))]


def _seasonal_shift_screen(fit: LinearFit) -> float:
    """Return the largest statistic of one in the data as they are, unless a plain type explains it."""
    design, period, baseline = fit.design, fit.setup.catalogue.period or 1, fit.problem.baseline
    n, seasons = design.n, -(-design.n // period)
    weights = np.zeros(seasons * period)
    weights[:n] = design.adjoint(baseline.residuals[:, :, None]).ravel()
    scores = weights.reshape(seasons, period)[::-1].cumsum(axis=0)[::-1].ravel()[:n]
    response = np.square(design.whitener.whiten((np.arange(n) % period == 0)[:, None, None] * 1.0)).ravel()
    # As if the noise stayed at its scale where the shift starts, and nothing else were estimated.
    information = response.cumsum()[::-1] * (1.0 if design.weights is None else design.weights[:, 0] ** 2)
    statistics = scores**2 / information
    statistics[:period] = statistics[-2 * period :] = 0.0  # it must have been seen before, and twice since
    at = int(statistics.argmax())
    plain = baseline.rough_gains[max(at - period, 0) : at + period + 1, : len(design.catalogue.types)]
    return float(statistics[at]) * bool(statistics[at] > _ECHO * plain.max())


def _slopes(job: Job, fit: LinearFit, cost: float) -> list[Diagnosis]:
    model = job.model
    if type(model) is not ARIMA or model.order or "RS" in job.setup.types or fit.setup.scale is not None:
        return []
    count, lags, gain = slope_changes(fit, cost)
    diagnosis = Diagnosis("slope changes", gain, math.nan)
    if not count:
        return [diagnosis]
    seasonal = (None, None, None) if fit.terms.seasons else model.seasonal
    types = {"types": (*job.setup.types, "RS")}
    offer = changed_model(job, "Search for ramps", types, order=(lags, 0, 0), seasonal=seasonal, trend=True)
    bends = counted(count, "change")
    text = f"A trend with {bends} of slope fits better, and the search has no type for that."
    return [diagnosis.warning(text, offer)]
