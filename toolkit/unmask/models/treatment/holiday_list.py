"""The public holidays of a country or a region, or the user's own dates."""

import datetime
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from unmask.errors import InputError

HolidayList = str | tuple[tuple[str, str], ...]
"""A code such as "FR" or "DE-BY", or pairs of an ISO date and a name."""


def as_holiday_list(holidays: Any) -> HolidayList | None:
    """Accept a code, dates, a mapping or pairs of dates and names, or a calendar of the holidays package."""
    if holidays is None:
        return None
    if isinstance(country := getattr(holidays, "country", None), str) and isinstance(holidays, Mapping):
        # Such a calendar fills in years only as they are asked for.
        holidays = "-".join(filter(None, [country, getattr(holidays, "subdiv", None)]))
    if isinstance(holidays, str):
        _official(holidays, datetime.date.today().year)
        return holidays
    if not isinstance(holidays, Iterable):
        raise InputError(
            f'holidays must be a code such as "FR" or "DE-BY", or a list of dates, not {holidays!r}.'
        )
    items = holidays.items() if isinstance(holidays, Mapping) else holidays
    pairs = (
        item if isinstance(item, tuple | list) and len(item) == 2 else (item, "holiday") for item in items
    )
    return tuple(sorted((_iso_date(date), str(name)) for date, name in pairs))


def holidays_in(holidays: HolidayList, years: range) -> dict[int, str]:
    """Return their names, by the number of days since 1970."""
    pairs = (
        holidays
        if not isinstance(holidays, str)
        else [p for year in years for p in _official(holidays, year)]
    )
    return {int(np.datetime64(date, "D").astype(np.int64)): name for date, name in pairs}


def _iso_date(date: Any) -> str:
    try:
        if isinstance(date, int | float | np.number):
            raise ValueError
        stamp = date.start_time if isinstance(date, pd.Period) else pd.Timestamp(date)
        return f"{stamp:%Y-%m-%d}"
    except (ValueError, TypeError):
        raise InputError(f"holidays holds {date!r}, which is not a date. Write it as '2024-12-25'.") from None


@lru_cache(maxsize=1024)
def _official(code: str, year: int) -> tuple[tuple[str, str], ...]:
    import holidays  # a tenth of a second, which series without dates need not spend

    country, _, region = code.replace("_", "-").partition("-")
    known = holidays.list_supported_countries()
    country = country.upper() if country.upper() in known else country
    try:
        listed = holidays.country_holidays(country, subdiv=region or None, years=year, language="en_US")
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
    return tuple((date.isoformat(), name) for date, name in listed.items())
