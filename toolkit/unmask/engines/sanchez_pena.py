"""Sánchez and Peña's procedure, from the outline that Galeano and Peña give."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from unmask._checks import number_between
from unmask._typing import Bools, Floats, Ints
from unmask.engines.outcomes import univariate_objection
from unmask.engines.stepwise import Steps
from unmask.errors import InputError
from unmask.models.base import Fit, Model
from unmask.models.linear import LinearFit
from unmask.problem.types import NO_OUTLIERS, among
from unmask.search.contract import Job, Outcome, Procedure

# An influence takes a refit, so it is measured only for the candidates with the largest statistics.
_SHIFTS_MEASURED, _VALUES_MEASURED = 4, 30
_MOST_ROUNDS = 12


@dataclass(frozen=True)
class SanchezPena(Procedure):
    """Find outliers one at a time, starting from a fit without the influential shifts and values.

    A level shift is judged apart from the other types, by refitting the model with it. The critical value
    is the square root of `penalty`, or else follows from `alpha`.

    Parameters
    ----------
    share : float
        The share of the values, the most influential, that the first estimates treat as missing.

    References
    ----------
    Galeano and Peña (2013), Finding outliers in linear and nonlinear time series, for its account of
    Sánchez and Peña.

    Examples
    --------
    >>> import unmask
    >>> result = unmask.detect(unmask.datasets.nile(), unmask.ARIMA((1, 0, 0)), engine="sanchez-pena")
    >>> result.outliers[["time", "type"]].to_numpy().tolist()
    [[1899, 'LS']]
    """

    name = "sanchez-pena"
    share: float = 0.05

    def __post_init__(self) -> None:
        if number_between("share", self.share, 0, 1) > 0.25:
            raise InputError(f"share may be at most 0.25, not {self.share!r}.")

    def objection(self, model: Model, types: tuple[str, ...]) -> str | None:
        return univariate_objection(model)

    def run(self, job: Job) -> Outcome:
        steps = Steps(job)
        fit = steps.plain
        if job.refits:
            fit = _with_influential_shifts(steps, fit)
            fit = _without_influential_values(steps, fit, self.share)
        pattern = steps.locate(fit, _MOST_ROUNDS, arbiter=partial(_shift_or_not, steps, fit))
        return steps.outcome(steps.prune(fit, pattern))


def _added(pattern: Ints, candidates: Ints | int) -> Ints:
    return np.sort(np.append(pattern, candidates))


def _strongest(fit: Fit, name: str, count: int) -> Ints:
    """Return the best candidates of one type, at times that the pattern leaves free."""
    catalogue = fit.setup.catalogue
    if name not in fit.setup.types:
        return NO_OUTLIERS
    times = np.flatnonzero(fit.problem.constraints.allowed[:, catalogue.kind(name)])
    times = times[~among(times, catalogue.positions(fit.pattern))]
    gains = fit.estimate.screening_gains[times, catalogue.kind(name)]
    return catalogue.candidate(times[np.argsort(-gains, kind="stable")[:count]], name)


def _influence(fit: Fit, rival: Fit) -> float:
    """Peña's measure: how far the rival's parameters move the one-step predictions of the same series."""

    def errors(own: Fit) -> Floats:
        assert isinstance(own, LinearFit)
        return own.with_pattern(fit.pattern).innovations() * own.dynamics.whitener.root

    return float(np.sum((errors(rival) - errors(fit)) ** 2))


def _with_influential_shifts(steps: Steps, fit: Fit) -> Fit:
    """Add the most influential shift while it is significant, alone or with a second that ends a patch."""
    while len(fit.pattern) + 2 <= steps.capacity:
        trial = fit
        for _ in range(2):
            shifts = _strongest(trial, "LS", _SHIFTS_MEASURED)
            if not len(shifts):
                return fit
            rivals = [steps.refit(trial, _added(trial.pattern, shift)) for shift in shifts]
            # Neighbouring dates are about equally influential; the likelihood tells them apart.
            influences = np.array([_influence(trial, rival) for rival in rivals])
            close = np.flatnonzero(influences >= influences.max() / 2)
            trial = min((rivals[index] for index in close), key=lambda rival: rival.criterion)
            if fit.criterion - trial.criterion > steps.cost * (len(trial.pattern) - len(fit.pattern)):
                break
        else:
            return fit
        fit = trial
    return fit


def _without_influential_values(steps: Steps, fit: Fit, share: float) -> Fit:
    name = next((name for name in ("AO", "IO", "TC") if name in fit.setup.types), None)
    count = min(round(share * fit.setup.series.n), steps.capacity - len(fit.pattern))
    if name is None or count < 1:
        return fit
    values = _strongest(fit, name, max(count, min(3 * count, _VALUES_MEASURED)))
    if len(values) > count:
        influences = [_influence(fit, steps.refit(fit, _added(fit.pattern, value))) for value in values]
        values = values[np.argsort(influences, kind="stable")[-count:]]
    return steps.refit(fit, _added(fit.pattern, values), choose=True)


def _shift_or_not(steps: Steps, fit: Fit, leader: int, significant: Bools, pattern: Ints) -> int:
    """Where a shift at the leader's time is significant too, take whichever fits better once refitted."""
    time, kind = steps.catalogue.positions(leader), steps.catalogue.kind("LS")
    if kind < 0 or not significant[time, kind] or (shift := steps.catalogue.candidate(time, "LS")) == leader:
        return leader
    return min(leader, shift, key=lambda candidate: steps.refit(fit, _added(pattern, candidate)).criterion)
