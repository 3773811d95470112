"""Time that is spread over several columns, such as a year and a month, written as one column."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from unmask._typing import Bools, Ints
from unmask.data.files.cells import Column, Kind, series_numbers
from unmask.data.files.patterns import as_text, joined, matches, replaced, strings
from unmask.data.files.times.dates import frequencies
from unmask.data.files.times.forms import BARE_CLOCK, COMPACT_DAY, DATE, SEASONS, WHOLE_YEAR, role
from unmask.data.files.times.numeric import holds_years, whole_numbers, without_notes
from unmask.errors import InputError

_FINER = {"day": 31, "hour": 24, "minute": 59, "second": 59}


def is_clock(column: Column) -> bool:
    return column.kind == Kind.DATE and matches(column.text[:100], BARE_CLOCK).mean() > 0.5


def with_marks(columns: Sequence[Column], kept: Sequence[str]) -> list[Column]:
    """Write 20210601 and 1005 as a date and a clock time where they are a pair, unless they are `kept`."""
    marked = list(columns)
    for at, (day, after) in enumerate(pairwise(columns)):
        compact = day.kind == Kind.NUMBER and all(matches(day.text[:n], COMPACT_DAY).all() for n in (1, None))
        is_day = compact or day.kind == Kind.DATE or role(day.name) == "day"
        if not is_day or {day.name, after.name} & set(kept) or is_clock(day):
            continue
        if _is_compact_clock(after) and not day.is_unique:
            padded = strings.utf8_lpad(after.text, 6 if whole_numbers(after.text).max() > 2400 else 4, "0")
            marked[at + 1] = after.rewritten(strings.utf8_rtrim(replaced(padded, r"(\d\d)", r"\1:"), ":"))
        if compact and (is_clock(marked[at + 1]) or role(after.name) == "hour"):
            marked[at] = day.rewritten(replaced(day.text, COMPACT_DAY, r"\1-\2-\3"))
    return marked


def _is_compact_clock(column: Column) -> bool:
    """Unless named as the time, it must have all its digits and pass the hour, as few other numbers do."""
    named = role(column.name) in ("time", "hour")
    if not (named or not column.named or re.search(r"(?i)(time|zeit|hhmm|hrmn)$", column.name)):
        return False
    text = strings.utf8_lpad(column.text, 4, "0") if named else column.text
    fits = matches(text, rf"^(?:[01]{'?' * named}\d|2[0-4])(?:[0-5]\d){{1,2}}$") & column.present
    return bool(fits.all() and np.ptp(whole_numbers(text) // 100))


def find_parts(columns: Sequence[Column]) -> list[Column]:
    """A year, and the columns that subdivide it, largest unit first; nothing if there are no such."""
    named = {role(column.name): column for column in reversed(columns) if column.kind != Kind.EMPTY}
    candidates = (named.get("year"), named.get("time"), named.get("period"), columns[0])
    year = next((column for column in candidates if column and holds_years(column)), None)
    if year is None:
        return []
    others = [column for column in columns if column is not year]
    if role(year.name) and named.get("month") in others:
        return with_finer([year, named["month"]], columns, "day")
    for part in ("quarter", "half", "week", "period", "day"):
        if named.get(part) in others and role(year.name) and _subdivides(year, named[part]):
            return with_finer([year, named[part]], columns, "hour") if part == "day" else [year, named[part]]
    for column in others:
        if column.kind != Kind.NUMBER and are_periods(column.text[:1000]).mean() > 0.5:
            return [year, column]
    following = columns[columns.index(year) + 1 :][:1]
    if not following or following[0].named or _counts(following[0]).min() < 1:
        return []
    parts = with_finer([year, *following], columns, "day")
    return parts if _counts_round(year, parts[1]) or (parts[2:] and _counts(parts[1]).max() <= 12) else []


def with_finer(parts: list[Column], columns: Sequence[Column], start: str) -> list[Column]:
    """Add the columns that are named for ever finer parts, or that follow and tell equal times apart."""
    for part in list(_FINER)[list(_FINER).index(start) :]:
        rest = [column for column in columns if column not in parts and column.kind != Kind.EMPTY]
        following = [column for column in columns[columns.index(parts[-1]) + 1 :][:1] if column in rest]
        if part == "hour" and (clocks := list(filter(is_clock, rest))):
            repeats = series_numbers(parts, len(rest[0].kinds)).max() + 1 < len(rest[0].kinds)
            return [*parts, *clocks[:1]] if repeats else parts
        found = [column for column in rest if role(column.name) == part]
        found = found or [column for column in following if _continues(parts, column, _FINER[part])]
        if not found:
            break
        parts = [*parts, found[0]]
    return parts


def _continues(parts: list[Column], column: Column, most: int) -> bool:
    if column.named and not role(column.name):
        return False
    counts, so_far = whole_numbers(column.text), series_numbers(parts, len(column.kinds))
    return 0 <= counts.min() <= counts.max() <= most and (column.named or 2 * so_far.max() < len(so_far))


def are_periods(text: pa.Array) -> Bools:
    """Words and codes for parts of a year. M1 or T2 could as well name a series, so they need a heading."""
    spelled_out = matches(text, r"(?i)[a-zäéû]{3}|^q|[a-z]\d\d")
    return spelled_out & matches(joined("2000 ", text), DATE) if spelled_out.any() else spelled_out


def parts_across(names: pa.Array) -> tuple[Ints, pa.Array]:
    """The places of headings that divide a year or a day, and the period or the clock time of each."""
    counts = frequencies(joined("2000 ", names)) * are_periods(names)
    running = matches(names, f"(?i)^({'|'.join(SEASONS)})$")
    if running.sum() < len(SEASONS):
        counts[running] = 0  # The year's four seasons, beside its months.
    if len(places := np.flatnonzero(counts == counts.max())) == counts.max() >= 4:
        return places, names.take(places)
    if len(places := np.flatnonzero(matches(names, BARE_CLOCK))) >= 4:
        return places, names.take(places)
    numbers = whole_numbers(replaced(names, r"(?i)^(?:h[ehr]?|hour|hora|stunde|heure)[ _]?", ""))
    places = np.flatnonzero(matches(names, r"\d$") & (numbers >= 0))
    if len(places) not in (24, 48, 96) or numbers[places[0]] > 1 or (np.diff(numbers[places]) != 1).any():
        places = places[:0]
    minutes = numbers[places] * 1440 // max(len(places), 1)
    return places, as_text(f"{each // 60:02}:{each % 60:02}" for each in minutes)


def are_days(column: Column) -> bool:
    text = column.text[:100]
    is_dated = (frequencies(text) == 365) & ~matches(text, r":\d\d")
    return column.times is None and (is_dated | matches(text, COMPACT_DAY)).mean() > 0.5


def as_one(parts: Sequence[Column]) -> Column:
    """The time of each row in one cell, spelled as a date that `to_dates` reads."""
    first, *rest = parts
    if not rest:
        return first
    if first.kind == Kind.DATE:
        if first.times is not None and not isinstance(first.times, pd.DatetimeIndex):
            raise InputError(f"Column {first.name!r} holds no dates for others to complete. Check time.")
        text = first.text if first.times is None else _text(first.times.strftime("%Y-%m-%d").fillna(""))
    elif not holds_years(first):
        raise InputError(f"{first.cell(0)}. Time in several columns must begin with a year or a date.")
    elif len(rest) == 1 or role(rest[0].name) == "day":
        period = _period(first, rest.pop(0))
        if not rest:
            return period
        text = period.text
    else:
        month, day, *rest = rest
        text = joined(_text(_years(first)), "-", _text(_counts(month)), "-", _text(_counts(day)))
    if len(rest) == 1 and rest[0].kind == Kind.DATE:
        text = joined(text, " ", rest[0].text)
    elif rest:
        hour, *finer = (strings.utf8_lpad(part.text, 2, "0") for part in rest)
        text = joined(text, " ", hour, *(piece for part in finer or ["00"] for piece in (":", part)))
        text = strings.if_else(np.all([part.present for part in rest], axis=0), text, joined(text, "?"))
    return _dated(first, text)


def _period(year: Column, column: Column) -> Column:
    years, counts = _years(year), _counts(column)
    worded = _dated(year, joined(_text(years), " ", column.text))
    if matches(worded.text, DATE).mean() >= 0.5 and matches(column.text, r"(?i)^w?\d+$").mean() < 0.5:
        return worded
    unit = role(column.name)
    if unit not in ("half", "quarter", "month", "week", "day"):
        unit = {12: "month", 4: "quarter", 53: "week"}.get(int(counts.max()))
    whole_year = matches(worded.text, WHOLE_YEAR) & ~matches(column.text, "^$")
    column.require(
        ((counts > 0) & (years > 0)) | (whole_year & bool(unit)),
        "which is no period of a year. Count the periods from 1; or, if this column names series, set "
        f"time={year.name!r} and key={column.name!r}.",
    )
    if unit is None or (unit == "week" and _has_52_weeks(years, counts)):
        return replace(worded, times=pd.Index(years + (counts - 1) / counts.max()))
    counted = joined(_text(years), " M" if unit == "month" else f" {unit} ", _text(counts))
    return _dated(year, strings.if_else(whole_year, worded.text, counted))


def _dated(like: Column, text: pa.Array) -> Column:
    kinds = np.full_like(like.kinds, Kind.DATE)
    return replace(like, name="time", named=True, text=text, kinds=kinds, times=None)


def _has_52_weeks(years: Ints, weeks: Ints) -> bool:
    """Whether the weeks are counted 52 to a year throughout, and so are not the ISO calendar's."""
    whole_years = np.unique(years.clip(1, 9999))[:-1]
    return weeks.max() == 52 and any(
        datetime.date(year, 12, 28).isocalendar().week == 53 for year in whole_years
    )


def _text(values: Ints | pd.Index) -> pa.Array:
    return pa.array(np.asarray(values)).cast(pa.large_string())


def _years(column: Column) -> Ints:
    """A year is often written only in its first row."""
    written = np.where(column.kinds != Kind.EMPTY, np.arange(len(column.kinds)), 0)
    return whole_numbers(without_notes(column).text)[np.maximum.accumulate(written)]


def _counts(column: Column) -> Ints:
    """Months by number or name, and periods such as P3 or IV."""
    return whole_numbers(replaced(column.text, r"(?i)^[qtmwp](\d+)$", r"\1"))


def _subdivides(year: Column, column: Column) -> bool:
    counted = column.kind != Kind.NUMBER or (_counts(column) > 0).mean() > 0.9
    return bool(counted and column.distinct > 1 and len(np.unique(_years(year))) < len(year.kinds))


def _counts_round(year: Column, column: Column) -> bool:
    """Whether an unnamed column runs through the periods of each year, as a station's number would not."""
    steps = np.abs(np.diff(_counts(column)))[np.diff(_years(year)) == 0]
    return len(steps) > 0 and (steps == 1).mean() > 0.9
