"""The days that a series' observations cover, and the moving feasts among them."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from dateutil.easter import easter

from unmask._typing import Bools, Floats, Ints
from unmask.data.axis import TimeAxis
from unmask.data.grids import EPOCH_WEEKDAY
from unmask.data.stamps import period_starts
from unmask.models.treatment.holiday_list import USUAL_WEEKEND, HolidayList, Weekend, weekend_in

FAR = 10_000
"""The distance from a feast in a year for which its date is not known."""
# Singapore keeps all three, and the holidays package has its calendar from 1901 on.
_LUNAR_FEASTS = {
    "lunar New Year": "Chinese New Year",
    "Eid al-Fitr": "Eid al-Fitr",
    "Eid al-Adha": "Eid al-Adha",
}
_MARGIN = 70  # days either side, so that every month and every feast that touches the series is whole
_SHORTEST_MONTH, _LONGEST_QUARTER = 28, 92

_of_axes: "WeakKeyDictionary[TimeAxis, Days | None]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Days:
    """Observation i covers the days `first[i]` to `last[i]`, counted from day `origin` since 1970.

    `hours` is each observation's hour on the local clock, if there are several a day. `weekends` has one
    for each of `years`, unless they are all Saturday and Sunday.
    """

    origin: int
    first: Ints
    last: Ints
    hours: Ints | None = None
    weekends: tuple[Weekend, ...] = ()
    _by_weekends: dict[tuple[Weekend, ...], "Days"] = field(default_factory=dict, init=False)
    _since: dict[str, Ints] = field(default_factory=dict)
    _feast_totals: dict[tuple[str, int, int], Floats] = field(default_factory=dict)

    @cached_property
    def numbers(self) -> Ints:
        return self.origin + np.arange(self.last.max() + _MARGIN)

    @cached_property
    def span(self) -> int:
        """How many days the first observation covers."""
        return int(self.last[0] - self.first[0]) + 1

    @property
    def are_months(self) -> bool:
        return self.span >= _SHORTEST_MONTH

    @cached_property
    def months(self) -> Ints:
        """Counted from January 1970."""
        return self.numbers.astype("M8[D]").astype("M8[M]").astype(np.int64)

    @cached_property
    def day_of_month(self) -> Ints:
        return self.numbers - _first_days(self.months) + 1

    @cached_property
    def days_left(self) -> Ints:
        return _first_days(self.months + 1) - 1 - self.numbers

    @cached_property
    def weekday(self) -> Ints:
        return (self.numbers + EPOCH_WEEKDAY) % 7

    @cached_property
    def working(self) -> Bools:
        return self._working_week[np.arange(len(self.numbers)), self.weekday]

    @cached_property
    def working_days_a_week(self) -> Ints:
        return self._working_week.sum(axis=1)

    @cached_property
    def _working_week(self) -> Bools:
        """For each day, which days of the week were worked in its year."""
        weekends = self.weekends or (USUAL_WEEKEND,) * len(self.years)
        weeks = np.array([[day not in weekend for day in range(7)] for weekend in weekends])
        return weeks[self.months // 12 - self.months[0] // 12]

    def under(self, holidays: HolidayList | None) -> "Days":
        """Return these days with the weekend of that calendar."""
        weekends = tuple(weekend_in(holidays, year) for year in self.years)
        weekends = () if set(weekends) == {USUAL_WEEKEND} else weekends
        if weekends != self.weekends and weekends not in self._by_weekends:
            self._by_weekends[weekends] = replace(self, weekends=weekends)
        return self._by_weekends.get(weekends, self)

    @cached_property
    def years(self) -> range:
        return range(1970 + self.months[0] // 12, 1971 + self.months[-1] // 12)

    def since(self, feast: str) -> Ints:
        """Return the days since the nearest such feast, which are negative before it."""
        if feast not in self._since:
            self._since[feast] = self._days_since(feast)
        return self._since[feast]

    def _days_since(self, feast: str) -> Ints:
        dates = np.concatenate([[-FAR * FAR], *(_feasts(feast, year) for year in self.years), [FAR * FAR]])
        later = dates.searchsorted(self.numbers)
        after, before = self.numbers - dates[later - 1], self.numbers - dates[later]
        return np.where(after < -before, after, before).clip(-FAR, FAR).astype(np.int64)

    def totals(self, by_day: Any) -> Floats:
        """Sum values for each day, (days, k), over each observation."""
        running = np.zeros((len(by_day) + 1, by_day.shape[1]))
        np.cumsum(by_day, axis=0, dtype=float, out=running[1:])
        return running[self.last + 1] - running[self.first]

    def feast_totals(self, feast: str, first: int, last: int) -> Floats:
        """Count each observation's days from `first` after the feast up to, but short of, each later day."""
        if (feast, first, last) not in self._feast_totals:
            self._feast_totals[feast, first, last] = self._count_from_feast(feast, first, last)
        return self._feast_totals[feast, first, last]

    def _count_from_feast(self, feast: str, first: int, last: int) -> Floats:
        since, width = self.since(feast), last - first + 2
        near = np.flatnonzero((first <= since) & (since <= last))
        rows = self.last.searchsorted(near).clip(max=len(self.last) - 1)
        covered = (self.first[rows] <= near) & (near <= self.last[rows])
        cells = rows[covered] * width + since[near[covered]] - first + 1
        return (
            np.bincount(cells, minlength=len(self.last) * width)
            .reshape(-1, width)
            .cumsum(axis=1, dtype=float)
        )

    def spread(self, by_observation: Floats) -> Floats:
        """The transpose of `totals`: give each day the sum of the observations that cover it."""
        count = len(self.numbers)
        changes = np.bincount(self.first, by_observation, count) - np.bincount(
            self.last + 1, by_observation, count
        )
        return np.cumsum(changes)


def days_of(axis: TimeAxis) -> Days | None:
    """Return None unless the labels are dates, at most a quarter apart."""
    if axis not in _of_axes:
        _of_axes[axis] = _covered(axis.index)
    return _of_axes[axis]


def local_clock(axis: TimeAxis) -> Ints | None:
    """Return each time in steps of the local clock, if that differs from its position."""
    index = axis.index
    if getattr(index, "tz", None) is None or axis.daily_or_slower or len(index) < 2:
        return None
    utc, wall = index.array.asi8, index.tz_localize(None).array.asi8
    moved = np.rint((wall - utc - (wall - utc)[0]) / np.median(np.diff(utc))).astype(np.int64)
    return np.arange(len(index)) + moved if moved.any() else None


def _covered(index: pd.Index) -> Days | None:
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or len(index) < 2:
        return None
    if not 1583 < index[0].year <= index[-1].year < 4099:  # the span of the rule for Easter
        return None
    starts = period_starts(index) if isinstance(index, pd.PeriodIndex) else index.tz_localize(None)
    first = starts.to_numpy().astype("M8[D]").astype(np.int64)
    step = int(np.median(np.diff(first)))
    last, hours = first, None
    if step > _LONGEST_QUARTER:
        return None
    if step == 0:
        hours = starts.hour.to_numpy(np.int64)
    elif step >= _SHORTEST_MONTH and np.ptp(np.diff(first)):
        # Any date of a month or a quarter stands for the whole of it.
        months, count = first.astype("M8[D]").astype("M8[M]").astype(np.int64), round(step / 30)
        months -= 0 if isinstance(index, pd.PeriodIndex) else months % count
        first, last = _first_days(months), _first_days(months + count) - 1
    elif isinstance(index, pd.PeriodIndex):
        last = first + step - 1
    else:  # a week is named after its last day, as pandas does
        first = first - step + 1
    if step >= _SHORTEST_MONTH:
        return _shared_months(first.tobytes(), last.tobytes())
    return _from_origin(first, last, hours)


def _from_origin(first: Ints, last: Ints, hours: Ints | None = None) -> Days:
    origin = int(first[0]) - _MARGIN
    return Days(origin, first - origin, last - origin, hours)


@lru_cache(maxsize=4)
def _shared_months(first: bytes, last: bytes) -> Days:
    """Monthly series come in collections with the same dates, and so the same calendar columns."""
    return _from_origin(np.frombuffer(first, np.int64), np.frombuffer(last, np.int64))


def _first_days(months: Ints) -> Ints:
    return months.astype("M8[M]").astype("M8[D]").astype(np.int64)


@lru_cache(maxsize=4096)
def _feasts(feast: str, year: int) -> Ints:
    if feast == "Easter":
        return np.array([easter(year)], "M8[D]").astype(np.int64)
    if feast == "Christmas":
        return np.array([f"{year:04}-12-25"], "M8[D]").astype(np.int64)
    listed = _singapore(year)
    dates = [
        date
        for date in sorted(listed)
        if any(
            name.startswith(_LUNAR_FEASTS[feast]) and "observed" not in name for name in listed.get_list(date)
        )
    ]
    numbers = np.array(dates, "M8[D]").astype(np.int64)
    return numbers[np.diff(numbers, prepend=-FAR * FAR) > 1]


@lru_cache(maxsize=256)
def _singapore(year: int) -> Any:
    import holidays  # a tenth of a second, which series without dates need not spend

    return holidays.country_holidays("SG", years=year, language="en_US")
