"""A column of text as dates or periods. One spelling must serve the whole column."""

import datetime
import re
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from unmask._typing import Bools, Ints
from unmask.data.files.cells import Column
from unmask.data.files.options import Options
from unmask.data.files.patterns import as_bytes, matches, shapes
from unmask.data.files.times.forms import COUNTS, DATE_FORMS, WHOLE_YEAR
from unmask.data.grids import EPOCH_WEEKDAY, first_day
from unmask.data.spacing import find_grid
from unmask.errors import InputError

Fields: TypeAlias = dict[str, Ints]
"""Whole numbers for each row, under names such as "year", "month" and "hour"."""

_RANGES = {
    "year": (1, 9999),
    "half": (1, 2),
    "quarter": (1, 4),
    "month": (1, 12),
    "week": (1, 53),
    "day": (1, 31),
    "day_of_year": (1, 366),
    "hour": (0, 24),
    "minute": (0, 59),
    "second": (0, 59),
    "zone_hour": (0, 23),
}
_A_YEAR = {"half": 2, "quarter": 4, "month": 12, "week": 52, "day": 365, "first": 365, "hour": 365}
_LATEST_SHORT_YEAR = 2049


def frequencies(text: pa.Array) -> Ints:
    """How many times like each cell's make a year, with 365 for days or less; 0 if it is no time."""
    distinct, which = shapes(text)
    found = np.zeros(len(distinct), np.int64)
    for form in DATE_FORMS:
        if not found.all():
            counts = [count for part, count in _A_YEAR.items() if f"<{part}>" in form]
            found[(found == 0) & matches(distinct, form)] = max(counts, default=365)
    return found[which] if (found == 365).all() else np.where(matches(text, WHOLE_YEAR), 1, found[which])


def finest(frequencies: Ints, sizes: Ints) -> int:
    """Which group of rows to read: the finest and then the longest. Under a year of months are strays."""
    return int(np.lexsort((-sizes, -frequencies, sizes < min(12, sizes.max())))[0])


def to_dates(column: Column, options: Options, forms: Sequence[str] = DATE_FORMS) -> pd.Index:
    fields = _fields(column, forms)
    if set(fields) == {"year", "month", "short"} and _are_split_years(fields):
        return pd.Index(fields["year"])
    if "week" in fields and fields["week"].max() == 4 and np.ptp(fields["year"]):
        fields["quarter"] = fields.pop("week")  # KW is a week in German, and a quarter in Dutch.
    if (short := fields.pop("short") > 0).any():
        if options.dayfirst is None and short.all() and {"first", "day"} & set(fields):
            fields = _year_first_or_last(fields, column)
        fields["year"][short] = _with_century(fields["year"][short])
        options.doubts.append(
            f"{column.cell(short.argmax())}; its year is taken to be {fields['year'][short.argmax()]}. Write "
            "years with four digits if that is wrong."
        )
    if "first" in fields:
        fields = _day_and_month(fields, column, options)
    return _assemble(fields, column)


def _fields(column: Column, forms: Sequence[str]) -> Fields:
    """Match each shape once. Its cells then have their digits in known places, and its words in common."""
    distinct, which = shapes(column.text)
    fits = np.zeros(len(distinct), bool)
    for candidate in forms:
        if not fits.all() and (found := matches(distinct, candidate))[which].sum() > fits[which].sum():
            form, fits = candidate, found
    column.require(fits[which], "which is not a time written like the others. Correct it.")
    pattern, (content, bounds) = re.compile(form), as_bytes(column.text)
    fields = {name: np.zeros(len(which), np.int64) for name in (*pattern.groupindex, "short")}
    groups = np.split(np.argsort(which, kind="stable"), np.bincount(which).cumsum()[:-1])
    for shape, rows in zip(distinct.to_pylist(), groups, strict=True):
        match, starts = pattern.match(shape), bounds[rows]
        assert match is not None
        for name, text in match.groupdict("").items():
            if text.isdigit():
                offset = len(shape[: match.start(name)].encode())
                number = np.zeros(len(rows), np.int32)
                for place in range(offset, offset + len(text)):
                    number = 10 * number + (content[place:][starts] - ord("0"))
                fields[name][rows] = number * 10 ** (9 - len(text)) if name == "fraction" else number
            elif text:
                fields[name][rows] = _meaning(name, text.lower())
        fields["short"][rows] = len(match.groupdict().get("year", "")) == 2
    if "zone_hour" in fields and _are_spans(fields):
        fields["zone"][:] = fields["zone_hour"][:] = 0
    # What no row has need not be checked or added up.
    return {name: part for name, part in fields.items() if name not in ("half_day", "zone") or part.any()}


def _are_spans(fields: Fields) -> bool:
    """Whether 08:00-08:30 has an end, which moves with its start, and no offset from UTC."""
    if not (fields["zone"] < 0).all():
        return False
    ends = 60 * fields["zone_hour"] + fields["zone_minute"]
    lengths = (ends - 60 * fields["hour"] - fields["minute"]) % 1440
    return len(np.unique(lengths)) < len(np.unique(ends))


def _meaning(name: str, word: str) -> int:
    if name == "zone":
        return -1 if "-" in word else 1
    return 1 + word.startswith("p") if name == "half_day" else COUNTS.get(word, -1)


def _assemble(fields: Fields, column: Column) -> pd.Index:
    """Periods for months and quarters, durations for bare clock times, and otherwise dates."""
    column.require(_valid(fields), "which is no time in the calendar. Correct it.")
    if "year" not in fields:
        return pd.TimedeltaIndex(_clock(fields))
    years = fields["year"] - 1970
    if "quarter" in fields:
        return pd.PeriodIndex.from_ordinals(4 * years + fields["quarter"] - 1, freq="Q")
    if "month" in fields and "day" not in fields:
        return pd.PeriodIndex.from_ordinals(12 * years + fields["month"] - 1, freq="M")
    clock = _clock(fields)
    if clock.dtype == "m8[ns]" and (years.min() < -290 or years.max() > 290):
        clock = clock.astype("m8[us]")
    index = pd.DatetimeIndex(_days(fields).view("M8[D]") + clock)
    return _zoned(index, fields, column) if "zone" in fields else index


def _are_split_years(fields: Fields) -> bool:
    """Seasons such as 2008/09, 2009/10, which go by the year that they start in."""
    return bool(np.ptp(fields["year"]) and (fields["month"] == (fields["year"] + 1) % 100).all())


def _year_first_or_last(fields: Fields, column: Column) -> Fields:
    """Read 24-03-12 or 99NOV20 year first if its heading says so, or if only then it runs in order."""
    in_digits = "first" in fields
    lead, last = fields["first" if in_digits else "day"], fields["year"]
    month = fields["then" if in_digits else "month"]
    clock = {name: part for name, part in fields.items() if name not in ("first", "then")}

    def in_order(year: Ints, month: Ints, day: Ints) -> pd.Index | None:
        reading = clock | {"year": _with_century(year), "month": month, "day": day}
        times = _assemble(reading, column).unique() if _valid(reading).all() else None
        return times if times is not None and np.ptp(np.sign(np.diff(times.asi8))) == 0 else None

    year_first = clock | {"year": lead, "month": month, "day": last}
    if re.search(r"(?i)\byy\W?m", column.name):
        return year_first
    # A year changes less often than a day.
    slower = np.count_nonzero(np.diff(lead)) < np.count_nonzero(np.diff(last))
    if not slower or (times := in_order(lead, month, last)) is None or not _is_regular(times):
        return fields
    orders = {True: (last, month, lead)} | ({False: (last, lead, month)} if in_digits else {})
    if not (
        rivals := [f"dayfirst={first}" for first, parts in orders.items() if in_order(*parts) is not None]
    ):
        return year_first
    if not in_digits:
        return fields
    raise InputError(
        f"{column.cell(0)}, where the year may come first. If it does, write it with four digits; if it "
        f"comes last, set {' or '.join(rivals)}."
    )


def _with_century(years: Ints) -> Ints:
    """Keep the years in one unbroken span, which ends between 1950 and 2049."""
    distinct = np.unique(years)
    last = distinct[np.diff(distinct, append=distinct[0] + 100).argmax()]
    return _LATEST_SHORT_YEAR - (_LATEST_SHORT_YEAR - last) % 100 - (last - years) % 100


def _valid(fields: Fields) -> Bools:
    valid = np.ones(len(next(iter(fields.values()))), bool)
    for name, (low, high) in _RANGES.items():
        if name in fields and (name != "hour" or "year" in fields):  # Time elapsed may pass 24 hours.
            valid &= (fields[name] >= low) & (fields[name] <= high)
    if "day" in fields:
        late = {name: fields[name][fields["day"] > 28] for name in ("year", "month", "day")}
        valid[fields["day"] > 28] &= _days(late) < first_day(12 * (late["year"] - 1970) + late["month"])
    if "week" in fields:
        valid &= _days(fields) < _first_monday(fields["year"] + 1)
    if "day_of_year" in fields:
        valid &= _days(fields) < first_day(12 * (fields["year"] + 1 - 1970))
    if "half_day" in fields:
        valid &= (fields["half_day"] == 0) | (fields["hour"] <= 12)
    return valid


def _first_monday(years: Ints) -> Ints:
    """ISO week 1 is the one that holds 4 January."""
    fourth = first_day(12 * (years - 1970)) + 3
    return fourth - (fourth + EPOCH_WEEKDAY) % 7


def _days(fields: Fields) -> Ints:
    if "week" in fields:
        return _first_monday(fields["year"]) + 7 * (fields["week"] - 1)
    months = 6 * fields["half"] - 5 if "half" in fields else fields.get("month", 1)
    days = fields.get("day", fields.get("day_of_year", 1))
    return first_day(12 * (fields["year"] - 1970) + months - 1) + days - 1


def _clock(fields: Fields) -> np.ndarray:
    zeros = np.zeros_like(next(iter(fields.values())))
    hour, minute, second, nanoseconds, half_day = (
        fields.get(name, zeros) for name in ("hour", "minute", "second", "fraction", "half_day")
    )
    if half_day.any():
        hour = np.where(half_day > 0, hour % 12 + 12 * (half_day - 1), hour)
    clock = (3600 * hour + 60 * minute + second) * 10**9 + nanoseconds
    return clock.view("m8[ns]") if (nanoseconds % 1000).any() else (clock // 1000).view("m8[us]")


def _zoned(index: pd.DatetimeIndex, fields: Fields, column: Column) -> pd.DatetimeIndex:
    offsets = fields["zone"] * (60 * fields.get("zone_hour", 0) + fields.get("zone_minute", 0))
    column.require(fields["zone"] != 0, "with no time zone, unlike other rows. Give it one.")
    if (offsets == offsets[0]).all():
        return index.tz_localize(datetime.timezone(datetime.timedelta(minutes=int(offsets[0]))))
    if index.is_normalized:
        # Local midnights are whole days, which UTC would make uneven.
        return index
    return (index - offsets.astype("m8[m]")).tz_localize("UTC")


def _day_and_month(fields: Fields, column: Column, options: Options) -> Fields:
    """Settle 01/02/2020 by the option, else by which reading exists, else by which alone is regular."""
    first, then = fields.pop("first"), fields.pop("then")
    readings = {True: fields | {"day": first, "month": then}, False: fields | {"day": then, "month": first}}
    if options.dayfirst is not None:
        fault = f"which is no date with dayfirst={options.dayfirst}. Correct the one or the other."
        column.require(_valid(readings[options.dayfirst]), fault)
        return readings[options.dayfirst]
    validity = {dayfirst: _valid(reading) for dayfirst, reading in readings.items()}
    only = {dayfirst: validity[dayfirst] & ~validity[not dayfirst] for dayfirst in readings}
    if only[True].any() and only[False].any():
        raise InputError(
            f"{column.cell(only[True].argmax())}, with the day first, but the month comes first in "
            f"{column.place} {column.lines[only[False].argmax()]}. Write all dates in one way."
        )
    if only[True].any() or only[False].any() or not validity[True].all() or (first == then).all():
        return readings[not only[False].any()]
    regular = [reading for reading in readings.values() if _is_regular(_assemble(reading, column))]
    if len(regular) == 1:
        return regular[0]
    raise InputError(
        f"{column.cell((first != then).argmax())}, where the day or the month may come first. Set "
        "dayfirst=True or dayfirst=False."
    )


def _is_regular(times: pd.Index) -> bool:
    distinct = times.unique().sort_values()
    try:
        _, positions = find_grid(distinct)
    except InputError:
        return False
    return positions is None or positions[-1] < 2 * len(distinct)
