"""The public holidays of a country or a region, a calendar of the holidays package, or the user's dates."""

import copy
import datetime
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from unmask.errors import InputError

Pairs = tuple[tuple[str, str], ...]
"""ISO dates with their names."""
Weekend = tuple[int, ...]
"""Monday is 0."""
USUAL_WEEKEND: Weekend = (5, 6)
_LISTED = "calendar"


class Listed(NamedTuple):
    """A calendar written out for all its years, so that a saved result needs neither it nor its code."""

    mark: str
    """Tells it from `Pairs` once JSON has made a list of it."""
    dates: Pairs
    first_year: int
    last_year: int
    weekends: tuple[tuple[int, Weekend], ...]
    """Each weekend, with the year from which it holds."""


HolidayList = str | Pairs | Listed
"""A text is a code such as "FR" or "DE-BY"."""


def as_holiday_list(holidays: Any) -> HolidayList | None:
    """Accept a code, dates, a mapping or pairs of dates and names, or a calendar of the holidays package."""
    if holidays is None:
        return None
    if isinstance(holidays, str):
        _official(holidays, datetime.date.today().year)
        return holidays
    if isinstance(holidays, Mapping) and hasattr(holidays, "expand"):
        return _from_calendar(holidays)
    if not isinstance(holidays, Iterable):
        raise InputError(
            f'holidays must be a code such as "FR" or "DE-BY", or a list of dates, not {holidays!r}.'
        )
    if _is_listed(holidays):
        return restored(holidays)
    items = holidays.items() if isinstance(holidays, Mapping) else holidays
    pairs = (
        item if isinstance(item, tuple | list) and len(item) == 2 else (item, "holiday") for item in items
    )
    return tuple(sorted((_iso_date(date), str(name)) for date, name in pairs))


def restored(holidays: Any) -> HolidayList | None:
    """Return a holiday list that has been through JSON as it was."""
    if _is_listed(holidays) and not isinstance(holidays, Listed):
        _, dates, first, last, weekends = holidays
        changes = tuple((year, tuple(days)) for year, days in weekends)
        return Listed(_LISTED, tuple(map(tuple, dates)), first, last, changes)
    return tuple(map(tuple, holidays)) if isinstance(holidays, list) else holidays


def _is_listed(holidays: Any) -> bool:
    return (
        isinstance(holidays, tuple | list)
        and len(holidays) == len(Listed._fields)
        and (isinstance(holidays[0], str) and holidays[0] == _LISTED)
    )


def holidays_in(holidays: HolidayList, years: range) -> dict[int, str]:
    """Return their names, by the number of days since 1970."""
    if isinstance(holidays, str):
        pairs: Iterable[tuple[str, str]] = [p for year in years for p in _official(holidays, year).dates]
    else:
        pairs = holidays.dates if isinstance(holidays, Listed) else holidays
    return {
        int(np.datetime64(day, "D").astype(np.int64)): name for day, name in pairs if int(day[:4]) in years
    }


def weekend_in(holidays: HolidayList | None, year: int) -> Weekend:
    listed = _official(holidays, year) if isinstance(holidays, str) else holidays
    if not isinstance(listed, Listed):
        return USUAL_WEEKEND
    return next((days for since, days in listed.weekends[::-1] if since <= year), listed.weekends[0][1])


def coverage_notes(holidays: HolidayList, first: int, last: int) -> tuple[str, ...]:
    """Warn if the calendar has no dates for some of the years from `first` to `last`."""
    listed = _official(holidays, first) if isinstance(holidays, str) else holidays
    if not isinstance(listed, Listed) or listed.first_year <= first <= last <= listed.last_year:
        return ()
    before = f"{first}" + f" to {min(listed.first_year - 1, last)}" * (
        min(listed.first_year - 1, last) > first
    )
    spans = [before] * (first < listed.first_year) + [f"{listed.last_year + 1} on"] * (
        last > listed.last_year
    )
    return (
        f"The holiday calendar runs from {listed.first_year} to {listed.last_year}, and has no dates for "
        f"{' or '.join(spans)}, so holidays there may be flagged. Pass every year's dates as holidays.",
    )


def _from_calendar(calendar: Any) -> HolidayList:
    """Return its code, if that gives the same days, since a code is short and grows with the package."""
    with warnings.catch_warnings(action="ignore"):  # of years that no data may ever reach
        listed = _written_out(calendar)
        parts: list[Any] = [getattr(calendar, "country", None), *filter(None, [calendar.subdiv])]
        if calendar.language is None and all(isinstance(part, str) for part in parts):
            with suppress(InputError):
                plain = _written_out(_calendar_of(code := "-".join(parts)))
                if (dict(plain.dates).keys(), plain[2:]) == (dict(listed.dates).keys(), listed[2:]):
                    return code
    return listed


def _written_out(calendar: Any) -> Listed:
    """Such a calendar fills in a year when first asked. The years that it has may hold the user's edits."""
    dates = {day.isoformat(): str(name) for day, name in calendar.items()}
    operands = [_written_out(each) for each in getattr(calendar, "holidays", ())]
    first = max([each.first_year for each in operands] or [calendar.start_year])
    last = min([each.last_year for each in operands] or [calendar.end_year])
    if not calendar.expand and calendar.years:
        first, last = max(first, min(calendar.years)), min(last, max(calendar.years))
    weekends: dict[int, Weekend] = {}
    filled = copy.deepcopy(calendar)
    for year in range(first, max(first, last) + 1):
        days = {day for each in operands for day in weekend_in(each, year)}
        weekends[year] = tuple(sorted(days)) or _weekend_of(filled, year)
    others = [pair for each in operands for pair in each.dates] or [
        (day.isoformat(), str(name)) for day, name in filled.items()
    ]
    for day, name in others if calendar.expand else ():
        if int(day[:4]) not in calendar.years:
            dates.setdefault(day, name)
    changes = tuple((next(years), days) for days, years in groupby(weekends, weekends.__getitem__))
    return Listed(_LISTED, tuple(sorted(dates.items())), first, last, changes)


def _weekend_of(calendar: Any, year: int) -> Weekend:
    """Return the weekend in the middle of a year, which the calendar fills in. Some countries moved it."""
    week = [datetime.date(year, 7, day) for day in range(1, 8)]
    calendar.get(week[0])
    return tuple(sorted(day.weekday() for day in week if calendar.is_weekend(day)))


def _iso_date(date: Any) -> str:
    try:
        if isinstance(date, int | float | np.number):
            raise ValueError
        stamp = date.start_time if isinstance(date, pd.Period) else pd.Timestamp(date)
        return f"{stamp:%Y-%m-%d}"
    except (ValueError, TypeError):
        raise InputError(f"holidays holds {date!r}, which is not a date. Write it as '2024-12-25'.") from None


@lru_cache(maxsize=1024)
def _official(code: str, year: int) -> Listed:
    """Return one year of a calendar."""
    calendar = _calendar_of(code)
    weekends = ((year, _weekend_of(calendar, year)),)
    dates = tuple((day.isoformat(), name) for day, name in calendar.items())
    return Listed(_LISTED, dates, calendar.start_year, calendar.end_year, weekends)


def _calendar_of(code: str) -> Any:
    import holidays  # a tenth of a second, which series without dates need not spend

    country, _, region = code.replace("_", "-").partition("-")
    known = holidays.list_supported_countries()
    country = country.upper() if country.upper() in known else country
    try:
        return holidays.country_holidays(country, subdiv=region or None, language="en_US")
    except NotImplementedError:
        if country in known:
            regions = ", ".join(known[country]) or "none"
            raise InputError(
                f"holidays={code!r}: {country} has no region {region!r}. It has {regions}."
            ) from None
        raise InputError(
            f'holidays={code!r} names no country that is known. Give an ISO code such as "FR", a '
            'region such as "DE-BY", or a list of dates.'
        ) from None
