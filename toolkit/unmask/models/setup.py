"""What stays the same while a model is fitted and refitted."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from unmask._compile import LONG
from unmask._typing import Bools, Floats, Ints
from unmask.data.regressors import Regressors, as_regressors
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.models.noise.readings import closed_times
from unmask.models.treatment.days import days_of, local_clock
from unmask.models.treatment.holiday_list import HolidayList, coverage_notes
from unmask.models.treatment.transform import LOGARITHM_PRICE
from unmask.models.treatment.treatment import Treatment
from unmask.problem.problem import Constraints, Supports
from unmask.problem.types import NO_OUTLIERS, TYPES, Catalogue, Outlier, Shape

LONGEST_PATCH = 3
"""A temporary shift that is found is listed as AOs up to this length, and beyond it as two shifts."""


@dataclass(frozen=True, eq=False)
class Setup:
    """The series, its regressors, the types searched, the known outliers and the positions not to flag.

    Under a `treatment`, the series holds the values that the model sees, and `source` is the user's setup.
    The `variants` of the types are searched too. The `kept` are those of the known that stay in the data.
    At the `settled` positions, only an effect that lasts may start.
    """

    series: LabelledSeries
    exog: Regressors
    catalogue: Catalogue
    types: tuple[str, ...]
    known: Ints = field(default_factory=lambda: NO_OUTLIERS)
    excluded: Ints = field(default_factory=lambda: NO_OUTLIERS)
    holidays: HolidayList | None = None
    treatment: Treatment | None = None
    source: "Setup | None" = None
    supports: Supports | None = None
    variants: tuple[Shape, ...] = ()
    kept: Ints = field(default_factory=lambda: NO_OUTLIERS)
    settled: Ints = field(default_factory=lambda: NO_OUTLIERS)

    @classmethod
    def build(
        cls,
        series: LabelledSeries,
        types: Iterable[str],
        *,
        exog: Any = None,
        known: Sequence[Outlier] = (),
        exclude: Iterable[Any] = (),
        other_types: Iterable[str | Shape] = (),
        decay: float = 0.7,
        period: int | None = None,
        holidays: HolidayList | None = None,
        variants: Sequence[Shape] = (),
        kept: Sequence[Outlier] = (),
    ) -> "Setup":
        """Translate the user's labels. `other_types` can be scored, but are not searched."""
        types, known = tuple(types), (*known, *kept)
        names = [*types, *other_types, *variants, *(shape_of(outlier, series) for outlier in known)]
        if np.isnan(series.values).any():
            names.append("AO")
        catalogue = Catalogue.of(names, decay, period or series.period)
        excluded = np.unique(np.array([series.position(time) for time in exclude], np.int64))
        searched = tuple(name for name in TYPES if name in types)
        declared = np.sort(to_candidates(known, series, catalogue))
        if holidays is not None and days_of(series.axis) is None:
            raise InputError(
                "holidays need dates, at most a quarter apart, but the index has none. Give the data a "
                "DatetimeIndex or a PeriodIndex, or leave holidays out."
            )
        if holidays is not None:
            notes = (*series.notes, *coverage_notes(holidays, series.index[0].year, series.index[-1].year))
            series = replace(series, axis=replace(series.axis, notes=tuple(dict.fromkeys(notes))))
        exog = as_regressors(exog, series)
        setup = cls(series, exog, catalogue, searched, declared, excluded, holidays, variants=tuple(variants))
        return replace(setup, kept=np.sort(to_candidates(kept, series, catalogue)))

    def treated(self, treatment: Treatment) -> "Setup":
        source = self.source or self
        series = replace(self.series, values=treatment.applied_to(source.series.values))
        setup = replace(self, series=series, treatment=treatment, source=source)
        if not treatment.noise.stuck and self is source:
            vars(setup).update(missing=self.missing, constraints=self.constraints)
        return setup

    def searching(self, name: str) -> "Setup":
        """Return the setup with one more type to search."""
        catalogue = self.catalogue.including([name])
        known, kept = (np.sort(catalogue.renumbered(own, self.catalogue)) for own in (self.known, self.kept))
        types = tuple(each for each in TYPES if each in (*self.types, name))
        return replace(self, catalogue=catalogue, types=types, known=known, kept=kept)

    def with_supports_of(self, state: dict[str, Any]) -> "Setup":
        """Take the supports from a fit's state, which lists them by position and type."""
        if "supports" not in state:
            return self
        listed = [(t, Shape(name, *rest), tuple(own)) for t, name, own, *rest in state["supports"]]
        catalogue = self.catalogue
        supports = {
            catalogue.candidate(t, shape): own for t, shape, own in listed if catalogue.kind(shape) >= 0
        }
        return replace(self, supports=supports)

    def of_variable(self, variable: int) -> "Setup":
        series = self.series
        values, names = series.values[:, [variable]], (series.names[variable],)
        return replace(self, series=replace(series, values=np.ascontiguousarray(values), names=names))

    @cached_property
    def regressors(self) -> Floats:
        """The calendar's columns, then the user's: (n, k)."""
        if self.treatment is None or not self.treatment.calendar.effects:
            return self.exog.values
        days = days_of(self.series.axis)
        assert days is not None
        return np.hstack([self.treatment.calendar.columns(days), self.exog.values])

    @property
    def regressor_names(self) -> list[str]:
        return [*(self.treatment.calendar.names() if self.treatment else ()), *map(str, self.exog.names)]

    @cached_property
    def scale(self) -> Floats | None:
        """The noise's relative standard deviation at each time, unless it is constant."""
        return self.treatment.noise.scale_over(self.series.n) if self.treatment else None

    @cached_property
    def clock(self) -> Ints | None:
        """The time that seasons follow, unless it is the position."""
        return (
            local_clock(self.series.axis) if self.treatment and self.treatment.calendar.local_clock else None
        )

    @cached_property
    def closed(self) -> Ints:
        """The positions of closed hours, which are tested but say nothing of the noise."""
        if not (self.source and self.treatment and self.treatment.noise.closes):
            return NO_OUTLIERS
        series = self.source.series
        return np.flatnonzero(closed_times(series.values[:, 0], series.cycles, local_clock(series.axis)))

    def treatment_price(self, unexplained: int = 0) -> float:
        """Return what the treatment adds to the criterion, if the likelihood omits some first values."""
        if self.treatment is None:
            return 0.0
        assert self.source is not None
        transform, price = self.treatment.transform, self.treatment.calendar.price
        if not transform:
            return price
        values = np.where(self.missing, np.nan, self.source.series.values)[~self.missing.all(axis=1)]
        return price + LOGARITHM_PRICE + transform.jacobian(values[unexplained:])

    @cached_property
    def missing(self) -> Bools:
        return np.isnan(self.series.values)

    @cached_property
    def n_missing(self) -> int:
        return int(np.count_nonzero(self.missing))

    @cached_property
    def constraints(self) -> Constraints:
        allowed = np.zeros((self.series.n, len(self.catalogue)), bool)
        allowed[:, [self.catalogue.kind(name) for name in self.types]] = True
        if self.n_missing:
            allowed[self.missing.all(axis=1)] = False
        is_known = np.zeros(self.series.n, bool)
        is_known[self.catalogue.positions(self.known)] = True
        allowed[self.excluded] = allowed[is_known] = False
        for shape in self.variants:
            # Every time at which it would be listed must be open, and it must end within the series. Across
            # a known outlier, it is listed as two shifts.
            own, length = allowed[:, self.catalogue.kind(shape)], shape.length or 0
            own[:] = open_times = allowed[:, self.catalogue.kind(shape.name)]
            as_shifts = np.full(len(own), length > LONGEST_PATCH)
            for step in range(1, length):
                own[:-step] &= open_times[step:] | is_known[step:]
                as_shifts[:-step] |= is_known[step:]
            if length:
                own[:-length] &= open_times[length:] | ~as_shifts[:-length]
            own[max(len(own) - length, 0) :] = False
        allowed[self.settled] &= [shape.lasts for shape in self.catalogue.shapes]
        return Constraints(allowed, self.missing, self.known, self.supports)

    @cached_property
    def centre(self) -> Floats:
        """A typical value of each variable. Taking it out first saves the digits that an offset costs."""
        values = self.series.values[:: 1 + self.series.n // 2000]
        if not self.n_missing:
            return np.median(values, axis=0)
        return np.nanmedian(self.series.values, axis=0)

    def centred_on(self, offset: Floats) -> Floats:
        """Return the values less an offset, which is one for each variable or for each value."""
        values = self.series.values
        if len(values) <= LONG or offset.ndim > 1:
            return values - offset
        # NumPy is slow over many short rows, so fold them into long ones.
        centred, fold = np.empty(values.shape), len(values) // 256 * 256
        shape = (-1, 256 * values.shape[1])
        np.subtract(values[:fold].reshape(shape), np.tile(offset, 256), out=centred[:fold].reshape(shape))
        centred[fold:] = values[fold:] - offset
        return centred

    def to_outliers(self, candidates: Ints, sizes: Floats | None = None) -> tuple[Outlier, ...]:
        """Return the candidates in the user's labels."""
        listed, time = [None] * len(candidates) if sizes is None else map(_size, sizes), self.series.time
        return tuple(
            Outlier(time(t), name, size, end=length and time(t + length - 1), decay=decay)
            for (t, (name, decay, length)), size in zip(
                self.catalogue.described(candidates), listed, strict=True
            )
        )


def _size(row: Floats) -> Any:
    return row if len(row) > 1 else row[0]


def as_outliers(name: str, outliers: Any) -> tuple[Outlier, ...]:
    """Accept one Outlier, or any number of Outliers and (time, type) pairs."""
    if isinstance(outliers, Outlier):
        return (outliers,)
    example = "such as [unmask.Outlier('1983-02', 'LS')]"
    if isinstance(outliers, str) or not isinstance(outliers, Iterable):
        raise InputError(f"{name} must be a list of outliers, {example}, not {outliers!r}.")
    listed = tuple(
        Outlier(*item) if isinstance(item, tuple) and len(item) == 2 else item for item in outliers
    )
    for item in listed:
        if not isinstance(item, Outlier):
            raise InputError(f"{name} must be a list of outliers, {example}, but holds {item!r}.")
    return listed


def sizes_of(outliers: Sequence[Outlier], width: int) -> Floats:
    """Return the outliers' sizes, of shape (outliers, width)."""
    for outlier in outliers:
        given = 0 if outlier.size is None else np.size(outlier.size)
        if given != width:
            raise InputError(
                f"The {outlier.type} at {outlier.time} needs a size of length {width}, one number a "
                f"variable, but has {given or 'none'}."
            )
    return np.array([np.ravel(outlier.size) for outlier in outliers], float).reshape(-1, width)


def shape_of(outlier: Outlier, series: LabelledSeries) -> Shape:
    if outlier.end is None:
        return Shape(outlier.type, outlier.decay)
    start, which = series.position(outlier.time), f"The {outlier.type} at {outlier.time}"
    try:
        length = series.position(outlier.end) - start + 1
    except InputError as refusal:
        raise InputError(f"{which} has an end, {outlier.end}, that is not in the series. {refusal}") from None
    if length < 1:
        raise InputError(
            f"{which} has an end, {outlier.end}, before its start. Give the last time that it covers."
        )
    return Shape(outlier.type, length=length)


def to_candidates(outliers: Sequence[Outlier], series: LabelledSeries, catalogue: Catalogue) -> Ints:
    """Number the outliers, in the order given."""
    candidates = [
        catalogue.candidate(series.position(each.time), shape_of(each, series)) for each in outliers
    ]
    seen = set()
    for outlier, candidate in zip(outliers, candidates, strict=True):
        if candidate in seen:
            raise InputError(f"The {outlier.type} at {outlier.time} is listed twice. List it once.")
        seen.add(candidate)
    return np.array(candidates, np.int64)
