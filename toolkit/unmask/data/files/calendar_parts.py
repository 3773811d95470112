"""Time that is spread over several columns, such as a year and a month, written as one column."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from unmask._typing import Bools, Ints
from unmask.data.files.cells import Column, Kind
from unmask.data.files.date_forms import COUNTS, DATE, WHOLE_YEAR, bare_years, role
from unmask.data.files.long_layout import series_numbers
from unmask.data.files.patterns import PLAIN_NUMBER, joined, matches, replaced, strings
from unmask.errors import InputError

_FINER = {"day": 31, "hour": 24, "minute": 59, "second": 59}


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
    if matches(worded.text, DATE).mean() >= 0.5 and not matches(column.text, r"(?i)^w?\d+$").all():
        return worded
    unit = role(column.name)
    if unit not in ("half", "quarter", "month", "week", "day"):
        unit = {12: "month", 4: "quarter", 53: "week"}.get(int(counts.max()))
    whole_year = matches(worded.text, WHOLE_YEAR) & ~matches(column.text, "^$")
    column.require(
        ((counts > 0) & (years > 0)) | (whole_year & bool(unit)),
        "which is no period of a year. Count the periods from 1, or set time to the year alone and key to "
        "this column if it names series.",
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


def whole_numbers(text: pa.Array) -> Ints:
    """Counts and month names as numbers; -1, which no part of a date allows, for anything else."""

    def number(word: str) -> int:
        if re.fullmatch(PLAIN_NUMBER, word):
            return int(float(word)) if float(word).is_integer() and 0 <= float(word) < 1e9 else -1
        return COUNTS.get(word.lower().rstrip("."), -1)

    encoded = text.dictionary_encode()
    return np.array([number(word) for word in encoded.dictionary.to_pylist()])[encoded.indices.to_numpy()]


def holds_years(column: Column) -> bool:
    years = whole_numbers(bare_years(column.text[:1000]))[column.present[:1000]]
    spelled_out = matches(column.text[:1000], r"^\d{5}").any()
    return bool(column.present[0] and not spelled_out and np.mean((years >= 1000) & (years < 3000)) > 0.9)


def _text(values: Ints | pd.Index) -> pa.Array:
    return pa.array(np.asarray(values)).cast(pa.large_string())


def _years(column: Column) -> Ints:
    """A year is often written only in its first row."""
    written = np.where(column.kinds != Kind.EMPTY, np.arange(len(column.kinds)), 0)
    text = column.text if (column.kinds <= Kind.NUMBER).all() else bare_years(column.text)
    return whole_numbers(text)[np.maximum.accumulate(written)]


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
