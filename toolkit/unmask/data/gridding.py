"""Put irregular or repeated time stamps on a grid, for those who ask with `step`."""

import contextlib
import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from unmask import limits
from unmask._typing import Floats, Ints
from unmask.data.grids import Stamps, Steps
from unmask.data.spacing import CLOCK_JITTER
from unmask.data.stamps import day_length, from_stamps, is_clock, is_numeric, period_starts, to_stamps
from unmask.errors import InputError

_UNITS = {"day": 86_400, "hour": 3_600, "minute": 60, "second": 1}
_ROUND_SECONDS = [
    *(count * 10.0**power for power in range(-9, 0) for count in (1, 2, 5)),
    *(count * unit for unit in (1, 60) for count in (1, 2, 5, 10, 15, 20, 30)),
    *(count * 3_600 for count in (1, 2, 3, 4, 6, 8, 12)),
    *(count * 86_400 for count in (1, 2, 7, 14)),
]
_CALENDAR_DAYS = {"MS": 365.25 / 12, "QS": 365.25 / 4, "YS": 365.25}
# In a mean of k readings a lone spike stands out 1/√k as far, so four is where it loses half.
_MOST_READINGS_A_STEP = 4


@dataclass(frozen=True)
class Gridding:
    """The rule that takes a reading to its grid time. It is kept for later readings, and saved."""

    step: Any
    """A number of stamps, a calendar offset, or None if only repeated stamps are merged."""
    origin: int | float = 0
    to_nearest: bool = False
    """Whether a reading goes to the nearest grid time, or to the start of the step that holds it."""
    wall_clock: bool = False

    def apply(self, labels: pd.Index, values: Floats) -> tuple[pd.Index, Floats, tuple[str, ...]]:
        """Return the grid times, the mean of the readings at each, and a note if that changed anything."""
        times, places = self.place(labels)
        return times, _mean_at(places, values), _describe(self, labels, times, places)

    def place(self, labels: pd.Index) -> tuple[pd.Index, Ints]:
        """Return the grid times from the first reading to the last, and each reading's place among them."""
        if self.step is None:
            places, times = labels.factorize(sort=is_clock(labels) or is_numeric(labels))
            return times.rename(labels.name), places
        if isinstance(self.step, pd.offsets.BaseOffset):
            return self._place_by_calendar(labels)
        places = self._places(to_stamps(labels, self.wall_clock))
        first, last = places.min(), places.max()
        _check_length(int(last) - int(first) + 1, labels)
        stamps = self.origin + self.step * np.arange(first, last + 1)
        return from_stamps(stamps, labels, self.wall_clock), places - first

    def _places(self, stamps: Stamps) -> Ints:
        if self.to_nearest:
            return Steps(origin=self.origin, step=self.step).nearest(stamps)
        if stamps.dtype.kind == "f" or isinstance(self.step, float):
            # 0.3 / 0.1 falls just short of 3.
            return np.floor(np.round((stamps - self.origin) / self.step, 9)).astype(np.int64)
        return (stamps - self.origin) // self.step

    def _place_by_calendar(self, labels: pd.Index) -> tuple[pd.Index, Ints]:
        order = np.argsort(to_stamps(labels), kind="stable")
        counts = pd.Series(0, labels[order]).resample(self.step).size()
        places = np.empty(len(labels), np.int64)
        places[order] = np.repeat(np.arange(len(counts)), counts)
        return counts.index, places


def find_gridding(labels: pd.Index, step: Any) -> tuple[Gridding, pd.Index]:
    """Return the rule for a `step` as the user gave it, and the labels in the type that the rule counts."""
    if isinstance(labels, pd.PeriodIndex):
        labels = period_starts(labels)
    if isinstance(step, str) and step == "auto":
        return _chosen(labels), labels
    step, labels = _checked_step(step, labels)
    return _with_step(step, labels), labels


def _mean_at(places: Ints, values: Floats) -> Floats:
    """Each column's mean at every place up to the last, or NaN where it has no reading."""
    length = int(places.max()) + 1
    if length * values.shape[1] > limits.MAX_VALUES:
        raise InputError(
            f"The grid would hold {length * values.shape[1]:,} values; the limit is {limits.MAX_VALUES:,}. "
            "Give a longer step."
        )
    return pd.DataFrame(values).groupby(places).mean().reindex(range(length)).to_numpy().copy(order="C")


def _describe(gridding: Gridding, labels: pd.Index, times: pd.Index, places: Ints) -> tuple[str, ...]:
    """Say what was done to the readings, if anything."""
    counts = np.bincount(places)
    moved = np.count_nonzero(times[places] != labels)
    shared, empty = counts[counts > 1], np.count_nonzero(counts == 0)
    target = "the nearest grid time" if gridding.to_nearest else "the time of the step that holds them"
    changes = [
        f"{moved:,} moved to {target}" * bool(moved),
        f"{shared.sum():,} that share a time were averaged into {len(shared):,}" * bool(len(shared)),
        f"{empty:,} of the {len(counts):,} steps have no reading and are treated as gaps" * bool(empty),
    ]
    if not any(changes):
        return ()
    how = "; ".join(filter(None, changes))
    if gridding.step is None:
        return (f"Of the {len(labels):,} readings, {how}.",)
    step = _worded(gridding.step, labels)
    return (f"The {len(labels):,} readings were put on a grid with a step of {step}: {how}.",)


def _worded(step: Any, labels: pd.Index) -> str:
    if isinstance(step, pd.offsets.BaseOffset):
        return repr(step.freqstr)
    day = day_length(labels)
    if day is None:
        return f"{step:g}"
    seconds = step * 86_400 / day
    name, unit = next((item for item in _UNITS.items() if seconds % item[1] == 0), ("second", 1))
    return f"{seconds / unit:g} {name}{'s' * (seconds != unit)}"


def _checked_step(step: Any, labels: pd.Index) -> tuple[Any, pd.Index]:
    """The step as a number of stamps or a calendar offset, and labels fine enough to count it."""
    if is_numeric(labels):
        if not isinstance(step, Real) or isinstance(step, bool) or not 0 < float(step) < np.inf:
            raise InputError(f'The times are numbers, so step must be a positive number or "auto": {step!r}.')
        whole = float(step).is_integer() and labels.dtype.kind != "f"
        return int(float(step)) if whole else float(step), labels
    if not is_clock(labels):
        raise InputError(
            "The data are labelled by names, which have no step. Convert the labels with pandas.to_datetime, "
            "or leave step out."
        )
    offset = None
    if isinstance(step, str | datetime.timedelta | np.timedelta64 | pd.offsets.BaseOffset):
        with contextlib.suppress(ValueError, TypeError, OverflowError):
            offset = to_offset(pd.Timedelta(step) if isinstance(step, np.timedelta64) else step)
        with contextlib.suppress(ValueError, TypeError, OverflowError):
            offset = to_offset(pd.Timedelta(step)) if offset is None and not str(step).isdigit() else offset
    fixed = isinstance(offset, pd.offsets.Tick | pd.offsets.Day)
    if offset is None or offset.n <= 0 or not (fixed or isinstance(labels, pd.DatetimeIndex)):
        raise InputError(
            f'step must be "auto" or a length of time, such as "5min", "1D" or (for dates) "MS": {step!r}.'
        )
    if not fixed:
        return offset, labels
    for unit in (labels.unit, "ms", "us", "ns"):
        stamps, remainder = divmod(offset.nanos, pd.Timedelta(1, unit).value)
        if not remainder:
            break
    return stamps, labels.as_unit(unit)


def _with_step(step: Any, labels: pd.Index) -> Gridding:
    """A step like the readings' own keeps their rhythm. One that gathers several starts at round times."""
    if isinstance(step, pd.offsets.BaseOffset):
        return Gridding(step)
    day = day_length(labels)
    whole_days = day is not None and step % day == 0
    stamps = np.unique(to_stamps(labels, wall_clock=whole_days))
    _check_length((float(stamps[-1]) - float(stamps[0])) / step, labels)
    dated = isinstance(labels, pd.DatetimeIndex)
    midnight = to_stamps(labels[[labels.argmin()]].normalize(), whole_days)[0].item() if dated else 0
    round_times = Gridding(step, midnight, wall_clock=whole_days)
    if len(stamps) < 2 or step > 1.5 * np.median(np.diff(stamps)):
        return round_times
    # The phase is circular, so take that of the reading nearest to the mean direction.
    turns = np.exp(2j * np.pi * ((stamps - midnight) % step / step))
    centre = np.conj(turns.sum())
    origin = stamps[np.real(turns * centre).argmax()].item()
    if abs(np.angle(centre)) <= 2 * np.pi * CLOCK_JITTER and len(np.unique(turns)) > len(turns) / 2:
        origin = midnight  # The clock aims at round times, and misses each by a little.
    own_rhythm = Gridding(step, origin, to_nearest=True, wall_clock=whole_days)
    # A reading a day belongs to its date, whatever the hour, unless that makes readings collide.
    if dated and step == day and _occupied(round_times, stamps) >= _occupied(own_rhythm, stamps):
        return own_rhythm if len(np.unique(turns)) == 1 else round_times
    return own_rhythm


def _occupied(gridding: Gridding, stamps: Stamps) -> int:
    return len(np.unique(gridding._places(stamps)))


def _chosen(labels: pd.Index) -> Gridding:
    """The readings' usual step, or else the shortest round one that leaves at most half of the grid empty."""
    distinct = labels.unique()
    griddings = (_with_step(step, distinct) for step in _steps(distinct))
    usual = gridding = next(griddings)
    while True:
        times, places = gridding.place(distinct)
        occupied = len(np.unique(places))
        if occupied * _MOST_READINGS_A_STEP < len(distinct):
            return usual  # The emptiness is that of long outages, which no step fills.
        if 2 * occupied >= len(times):
            return gridding
        if (gridding := next(griddings, usual)) is usual:
            return usual


def _steps(labels: pd.Index) -> Iterator[Any]:
    """The usual step between distinct labels, and then the longer round ones."""
    gaps = np.diff(np.sort(to_stamps(labels)))
    usual = np.quantile(gaps, 0.5, method="lower").item()
    day = day_length(labels)
    if day is None:
        power = int(np.floor(np.log10(usual)))
        lengths = [count * 10.0**exponent for exponent in range(power, power + 3) for count in (1, 2, 5)]
    else:
        lengths = [seconds * day / 86_400 for seconds in _ROUND_SECONDS if seconds * day >= 86_400]
    as_stamps = float if gaps.dtype.kind == "f" else round
    steps: dict[float, Any] = {length: as_stamps(length) for length in lengths}
    if day and isinstance(labels, pd.DatetimeIndex):
        steps |= {days * day: to_offset(name) for name, days in _CALENDAR_DAYS.items()}
    first = min(steps, key=lambda length: abs(np.log(length / usual)))
    alike = gaps[np.abs(gaps - usual) <= CLOCK_JITTER * usual]
    if 2 * len(alike) > len(gaps) and abs(first - usual) > CLOCK_JITTER * usual:
        first = usual  # A logger set to seven minutes.
    yield steps.get(first, first)
    yield from (step for length, step in steps.items() if length > first)


def _check_length(length: float, labels: pd.Index) -> None:
    if length > limits.MAX_LENGTH:
        raise InputError(
            f"A grid from {labels.min()} to {labels.max()} would have {length:,.0f} steps; the limit is "
            f"{limits.MAX_LENGTH:,}. Check those time stamps, or give a longer step."
        )
