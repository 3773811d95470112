"""What the estimated linear families share: the arguments `transform`, `calendar` and `noise`."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from unmask import tuning
from unmask._checks import one_of
from unmask._typing import Ints
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.models.base import Fit, Model
from unmask.models.linear import LinearFit, linear_fit
from unmask.models.noise import readings
from unmask.models.noise.estimation import estimate_noise
from unmask.models.noise.noise import Noise
from unmask.models.robust import gross_values, wild_values
from unmask.models.setup import Setup
from unmask.models.treatment.calendar import Calendar
from unmask.models.treatment.choice import with_calendar, with_transform
from unmask.models.treatment.days import days_of, local_clock
from unmask.models.treatment.transform import Transform, floor_for_logarithms
from unmask.models.treatment.treatment import Treatment
from unmask.problem.types import NO_OUTLIERS, union

_OPTIONS = {"transform": ("log", "auto"), "calendar": ("auto",), "noise": ("auto",)}


class LinearModel(Model):
    """A family estimates itself on a treated setup, in `fit_treated`. Choosing the treatment is done here.

    A setup that is treated already keeps its treatment, which is how a search holds it fixed.
    """

    transform: str | None
    calendar: Any
    noise: Any

    def check_treatment_options(self) -> None:
        for name, choices in _OPTIONS.items():
            if (value := getattr(self, name)) is not None and (value is not False or name == "transform"):
                one_of(name, value, choices)

    @abstractmethod
    def fit_treated(self, setup: Setup, pattern: Ints, start: Any, choose: bool) -> LinearFit: ...

    @abstractmethod
    def restore_treated(self, setup: Setup, pattern: Ints, state: dict[str, Any]) -> LinearFit: ...

    @property
    def has_priors(self) -> bool:
        return self.noise == "auto"

    @property
    def chooses_treatment(self) -> bool:
        return "auto" in (self.transform, self.calendar, self.noise)

    @property
    def reports_logarithms(self) -> bool:
        """Whether the caller asked for logarithms, and so gets sizes on their scale."""
        return self.transform == "log"

    def restore(self, setup: Setup, pattern: Ints, state: dict[str, Any]) -> Fit:
        treatment = Treatment.of_fit_state(state)
        refuse_for_logarithms(setup.series, treatment.transform)
        return self.restore_treated(setup.with_supports_of(state).treated(treatment), pattern, state)

    def suspects(self, setup: Setup) -> Ints:
        return wild_values(setup)

    def gross_errors(self, setup: Setup) -> Ints:
        """Those on any scale that may be chosen."""
        if not self.has_priors:
            return NO_OUTLIERS
        first = self.first_treatment(setup)
        transforms = {
            first.transform,
            *([Transform(), self._logarithms(setup)] if self.transform == "auto" else []),
        }
        scales = (setup.treated(replace(first, transform=transform)) for transform in transforms)
        return union(*map(gross_values, scales))

    def fit_to(
        self, setup: Setup, pattern: Ints = NO_OUTLIERS, start: Fit | None = None, choose: bool = True
    ) -> LinearFit:
        return self._fit(setup, pattern, start, choose, may_wait=False)

    def first_fit(self, setup: Setup, pattern: Ints) -> LinearFit:
        # In a long series a search on the wrong scale costs much, and can settle on the wrong noise.
        may_wait = self.has_priors and setup.series.n <= tuning.REFIT_REACH
        return self._fit(setup, pattern, None, True, may_wait)

    def _fit(self, setup: Setup, pattern: Ints, start: Fit | None, choose: bool, may_wait: bool) -> LinearFit:
        start = start.as_linear if start else None
        if setup.treatment is not None:
            return self.fit_treated(setup, pattern, start, choose)
        if start is None:
            treated = setup.treated(self.first_treatment(setup))
        else:
            treated = start.setup if start.setup.source is setup else setup.treated(start.treatment)
        choose = choose or start is None
        fit = self.fit_treated(treated, pattern, start, choose)
        fit = self._choose_treatment(setup, fit, start is None, may_wait) if choose else fit
        if start is None and self.has_priors:
            fit = fit.on(_setup_with(fit, estimate_noise(fit, searched=False)))
        return fit

    def choose_noise(self, fit: Fit) -> Fit:
        fit = linear_fit(fit)
        if not self.has_priors:
            return fit
        noise, present = estimate_noise(fit), fit.treatment.noise
        if noise.scale is None and present.scale is None:
            return fit if noise.degrees == present.degrees else fit.on(_setup_with(fit, noise))
        fit.release()
        return self.fit_treated(_setup_with(fit, noise), fit.pattern, fit, False)

    def _choose_treatment(self, setup: Setup, first: LinearFit, is_first: bool, may_wait: bool) -> LinearFit:
        def refit(treatment: Treatment, fit: LinearFit) -> LinearFit:
            return self.fit_treated(setup.treated(treatment), fit.pattern, fit, False)

        if setup.series.width > 1:
            return self._choose_by_variable(setup, first)
        wants_calendar = self.calendar or setup.holidays is not None
        fit = with_calendar(first, refit) if wants_calendar else first
        if self.transform == "auto" and (logarithms := self._logarithms(setup)):
            other = with_transform(fit, logarithms, refit, may_wait)
            switched = other.treatment.transform != fit.treatment.transform
            fit = with_calendar(other, refit) if switched and wants_calendar else other
        same = all(
            getattr(fit.treatment, part) == getattr(first.treatment, part)
            for part in ("transform", "calendar")
        )
        is_draft = is_first and self.calendar and days_of(setup.series.axis) is not None
        return fit if same and not is_draft else self.fit_treated(fit.setup, fit.pattern, fit, True)

    def _choose_by_variable(self, setup: Setup, fit: LinearFit) -> LinearFit:
        """Each variable takes the transform that it would alone, and all share the effects that any needs."""
        if self.transform != "auto" and not self.calendar and setup.holidays is None:
            return fit
        alone = replace(self, noise=None)  # type: ignore[type-var]
        own = [alone.fit_to(setup.of_variable(at), fit.pattern).treatment for at in range(setup.series.width)]
        floors = tuple(next(iter(each.transform.floors), None) for each in own)
        effects = tuple(dict.fromkeys(effect for each in own for effect in each.calendar.effects))
        treatment = replace(
            fit.treatment,
            transform=Transform(floors, not self.reports_logarithms),
            calendar=replace(fit.treatment.calendar, effects=effects),
        )
        if (treatment.transform, set(effects)) == (
            fit.treatment.transform,
            set(fit.treatment.calendar.effects),
        ):
            return fit
        return self.fit_treated(setup.treated(treatment), fit.pattern, None, True)

    def _logarithms(self, setup: Setup) -> Transform:
        values = setup.series.values
        if self.reports_logarithms:
            return Transform(tuple(None if (column <= 0).any() else 0.0 for column in values.T), False)
        return Transform(tuple(map(floor_for_logarithms, values.T)))

    def first_treatment(self, setup: Setup) -> Treatment:
        series, transform, noise = setup.series, Transform(), Noise()
        if self.transform == "log":
            transform = Transform((0.0,) * series.width, in_data_units=False)
            refuse_for_logarithms(series, transform)
        elif self.transform == "auto" and series.width == 1 and not (series.values <= 0).any():
            transform = self._logarithms(setup)  # most real series take them, so fewer fits are wasted
        if self.has_priors and series.width == 1:
            closed = readings.closed_times(series.values[:, 0], series.cycles, local_clock(series.axis))
            values, known = (
                np.where(closed, np.nan, series.values[:, 0]),
                setup.catalogue.positions(setup.known),
            )
            runs = readings.stuck_runs(values) if "AO" in setup.catalogue.names else ()
            stuck = tuple(run for run in runs if not ((run[0] <= known) & (known < run[1])).any())
            noise = Noise(
                stuck=stuck, ordinary_step=readings.ordinary_step(values), closes=bool(closed.any())
            )
        on_local_clock = bool(self.calendar) and series.width == 1 and local_clock(series.axis) is not None
        return Treatment(transform, Calendar((), setup.holidays, on_local_clock), noise)


def _setup_with(fit: LinearFit, noise: Noise) -> Setup:
    return fit.setup.treated(replace(fit.treatment, noise=noise))


def refuse_for_logarithms(series: LabelledSeries, transform: Transform) -> None:
    if not transform:
        return
    refused = (transform.floored(series.values) <= 0) & transform.logged
    if refused.any():
        position, variable = divmod(int(refused.argmax()), series.width)
        which = "the series" if series.width == 1 else f"column {series.names[variable]!r}"
        raise InputError(
            f"Logarithms need positive values, but {which} is {series.values[position, variable]:g} at "
            f"{series.label(position)}. Make that value missing, or use a model with no transform."
        )
