"""Calendar effects: rules that pick out days, the regression columns that they give, and their prior.

An effect is either absent or of any size. `Effect.price` is -2 times the log odds that it is present.

References
----------
Bell and Hillmer (1983), Modeling time series with calendar variation.
"""

import calendar
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import chdtri

from unmask import tuning
from unmask._typing import Floats, Ints
from unmask.models.treatment.days import Days
from unmask.models.treatment.holiday_list import HolidayList, holidays_in, restored

NO_LABEL = -1
_LAST = 5  # in the place of an ordinal
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "last")


class Effect(NamedTuple):
    """The days that a `rule` labels with `key`; for a feast, `key` is the first and the last day from it.

    It acts on every such day, or on `working` days alone, and in data within the day may differ `by_hour`.
    """

    rule: str
    key: Any = 0
    working: bool = False
    by_hour: bool = False

    def price(self, columns: int = 1) -> float:
        """The critical value of a test, at a level shared among the effects that this one is picked from."""
        if self.rule in RECURRING:
            choices = 2 * 366 * 3 if self.rule == "date" or self.rule.endswith("year") else 2 * (31 + 42)
        elif self.rule in FEASTS:
            choices = len(USUAL_EASTERS) if self in USUAL_EASTERS else len(MOVING_FEASTS) * WINDOW**2
        else:
            choices = (
                30 if self.key and self.rule != "holiday" else 1
            )  # a dozen holidays, and a day each side
        return float(chdtri(columns, tuning.CALENDAR_LEVEL / choices))

    def parts(self) -> list[str]:
        """Name its columns, if it has several."""
        if self.rule == "days of the week":
            return list(calendar.day_name)[:6]
        return [f"{hour}:00" for hour in range(24)] * self.by_hour


class Rule(NamedTuple):
    """Gives each day one label or none. The days that share a label are a candidate effect."""

    labels: Callable[[Days], Ints]
    name: Callable[[int], str]


def _weekday_labels(days: Days, last: bool, of_year: bool, later: int = 0) -> Ints:
    ordinals = np.where(days.days_left < 7, _LAST, NO_LABEL) if last else (days.day_of_month - 1) // 7
    labels = ((days.months % 12 + 1) * of_year * 6 + ordinals) * 7 + days.weekday
    return np.roll(np.where(ordinals < 0, NO_LABEL, labels), later)


def _weekday_name(label: int, prefix: str = "") -> str:
    month, ordinal, weekday = label // 42, label // 7 % 6, label % 7
    within = calendar.month_name[month] or "the month"
    return f"{prefix}{_ORDINALS[ordinal]} {calendar.day_name[weekday]} of {within}"


def _working_day_labels(days: Days, last: bool) -> Ints:
    worked, labels = np.flatnonzero(days.working), np.full(len(days.numbers), NO_LABEL)
    turns = np.flatnonzero(np.diff(days.months[worked]))
    labels[worked[turns if last else turns + 1]] = 0
    return labels


def _week_53_labels(days: Days) -> Ints:
    # An ISO week belongs to the year of its Thursday.
    thursday = (days.numbers - days.weekday + calendar.THURSDAY).astype("M8[D]")
    return np.where((thursday - thursday.astype("M8[Y]")).astype(np.int64) >= 52 * 7, 0, NO_LABEL)


RECURRING = {
    "date": Rule(
        lambda days: (days.months % 12 + 1) * 32 + days.day_of_month,
        lambda label: f"{label % 32} {calendar.month_name[label // 32]}",
    ),
    "day of the month": Rule(lambda days: days.day_of_month, lambda label: f"day {label} of the month"),
    "end of the month": Rule(lambda days: -np.sign(days.days_left), lambda _: "last day of the month"),
    "first working day": Rule(
        partial(_working_day_labels, last=False), lambda _: "first working day of the month"
    ),
    "last working day": Rule(
        partial(_working_day_labels, last=True), lambda _: "last working day of the month"
    ),
    "weekday of the month": Rule(partial(_weekday_labels, last=False, of_year=False), _weekday_name),
    "last weekday of the month": Rule(partial(_weekday_labels, last=True, of_year=False), _weekday_name),
    "weekday of the year": Rule(partial(_weekday_labels, last=False, of_year=True), _weekday_name),
    "last weekday of the year": Rule(partial(_weekday_labels, last=True, of_year=True), _weekday_name),
    "after a weekday of the year": Rule(
        partial(_weekday_labels, last=False, of_year=True, later=1),
        partial(_weekday_name, prefix="day after the "),
    ),
    "week 53": Rule(_week_53_labels, lambda _: "53rd week"),
}
MOVING_FEASTS = {
    "Easter": (-50, 61),
    "lunar New Year": (-21, 21),
    "Eid al-Fitr": (-30, 7),
    "Eid al-Adha": (-7, 7),
}
"""The days around each that may matter: from Carnival to Corpus Christi, and the whole of Ramadan."""
FEASTS = MOVING_FEASTS | {"Christmas": (-21, 14)}
WINDOW = 21
"""The farthest from its feast that a run of days may begin or end."""
USUAL_EASTERS = tuple(Effect("Easter", (-length, -1)) for length in (1, 8, 15))  # those that X-13 tries
RAMADAN = Effect("Eid al-Fitr", (-30, -1))
AROUND_HOLIDAYS = {"holiday": 0, "eve of holiday": -1, "day after holiday": 1}
"""Rules whose key is a holiday's name, or "" for all of them."""

_columns: "WeakKeyDictionary[Days, dict[tuple, Floats]]" = WeakKeyDictionary()


@dataclass(frozen=True)
class Calendar:
    """The effects in a model, the holidays that they refer to, and whether seasons keep local time."""

    effects: tuple[Effect, ...] = ()
    holidays: HolidayList | None = None
    local_clock: bool = False

    def __post_init__(self) -> None:  # JSON returns lists
        effects = (
            Effect(rule, tuple(key) if isinstance(key, list) else key, *rest)
            for rule, key, *rest in self.effects
        )
        object.__setattr__(self, "effects", tuple(effects))
        object.__setattr__(self, "holidays", restored(self.holidays))

    @cached_property
    def price(self) -> float:
        return sum(effect.price(len(effect.parts()) or 1) for effect in self.effects)

    def state(self) -> dict[str, Any]:
        effects = [list(effect) for effect in self.effects]
        return {"effects": effects, "holidays": self.holidays, "local_clock": self.local_clock}

    def titles(self) -> list[str]:
        """Name each effect."""
        return [_title(effect) for effect in self.effects]

    def names(self) -> list[str]:
        """Name each column."""
        names = []
        for effect, title in zip(self.effects, self.titles(), strict=True):
            names += [f"{title}: {part}" for part in effect.parts()] or [title]
        return names

    def columns(self, days: Days) -> Floats:
        return np.hstack([self.columns_of(effect, days) for effect in self.effects])

    def columns_of(self, effect: Effect, days: Days) -> Floats:
        """Return how many of the effect's days each observation covers, (n, k)."""
        known, key = _columns.setdefault(days, {}), (effect, self.holidays)
        if key not in known:
            days = days.under(self.holidays)
            by_day = self._by_day(effect, days).reshape(len(days.numbers), -1)
            columns = days.totals(by_day * days.working[:, None] if effect.working else by_day)
            if effect.by_hour:
                assert days.hours is not None
                columns = columns * (days.hours[:, None] == np.arange(24))
            known[key] = columns
        return known[key]

    def holiday_labels(self, days: Days, rule: str) -> tuple[Ints, list[str]]:
        """Label the holidays, or the other days beside them, by their place among the names returned."""
        assert self.holidays is not None
        listed = holidays_in(self.holidays, days.years)
        names, labels = sorted(set(listed.values())), np.full(len(days.numbers), NO_LABEL)
        for number, name in listed.items():
            if 0 <= number - days.origin < len(labels):
                labels[number - days.origin] = names.index(name)
        if rule == "bridge day":  # a working day between a holiday and the weekend
            opens, closes = ~np.roll(days.working, 1), ~np.roll(days.working, -1)
            beside = np.where(opens, np.roll(labels, -1), np.roll(labels, 1))
            moved = np.where(days.working & (opens | closes), beside, NO_LABEL)
        else:
            moved = np.roll(labels, AROUND_HOLIDAYS[rule])
        return (labels if rule == "holiday" else np.where(labels < 0, moved, NO_LABEL)), names

    def _by_day(self, effect: Effect, days: Days) -> Any:
        rule, key = effect[:2]
        if rule in RECURRING:
            return RECURRING[rule].labels(days) == key
        if rule in FEASTS:
            since = days.since(rule)
            return (key[0] <= since) & (since <= key[1])
        if rule == "trading days":
            return np.where(
                days.working, 1.0, -days.working_days_a_week / np.maximum(7 - days.working_days_a_week, 1)
            )
        if rule == "days of the week":
            return (days.weekday[:, None] == np.arange(6)) * 1.0 - (days.weekday[:, None] == calendar.SUNDAY)
        if rule == "leap year":
            return (days.months % 12 == 1) & (days.day_of_month == 29)
        labels, names = self.holiday_labels(days, rule)
        return labels >= 0 if not key else labels == (names.index(key) if key in names else len(names))


def _title(effect: Effect) -> str:
    rule, key = effect[:2]
    if rule in RECURRING:
        title = RECURRING[rule].name(key)
    elif effect[:2] == RAMADAN[:2]:
        title = "Ramadan"
    elif rule in FEASTS:
        span = f"day {key[0]:+}" if key[0] == key[1] else f"days {key[0]:+} to {key[1]:+}"
        title = f"{rule} ({span})" if any(key) else rule
    elif rule in AROUND_HOLIDAYS:
        title = rule.replace("holiday", key or "public holidays")
    else:
        title = rule
    return title + " on working days" * effect.working
