"""Numbers that are times: years, dates without marks, Unix time, Excel's days and plain counts."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from unmask._typing import Floats, Ints
from unmask.data.files.cells import Column, Kind
from unmask.data.files.options import Options
from unmask.data.files.patterns import GROUPING, PLAIN_NUMBER, matches, replaced
from unmask.data.files.times.forms import COUNTS, NUMERIC_DATE_FORMS, YEAR_AMONG_MONTHS, bare_years, role

_UNIX_SECONDS = (3e8, 4.2e9)  # 1979 to 2103
_EXCEL_DAYS = (10_000, 73_000)  # 1927 to 2099
_SAMPLE = 1000


def as_numbers(column: Column) -> Floats:
    """Times such as 1949,083 have decimals, never thousands; but a year may come out as 1,871 or 2020*."""
    text = without_notes(column).text
    if role(column.name) == "year" and matches(text, r"^[12]\.\d{3}$").all():
        text = replaced(text, r"\D", "")
    try:
        numbers = text.cast("float64").to_numpy()
    except pa.ArrowInvalid:
        grouped = matches(text, rf"^(?:\d{{1,3}}|[12](?:,|{GROUPING})\d{{3}})$").all()
        text = replaced(text, r"\D", "") if grouped else replaced(text, ",", ".")
        usable, numbers = matches(text, PLAIN_NUMBER), np.full(len(text), np.nan)
        numbers[usable] = text.filter(pa.array(usable)).cast("float64").to_numpy()
    return np.where(np.isinf(numbers), np.nan, numbers)


def without_notes(column: Column) -> Column:
    return column if (column.kinds <= Kind.NUMBER).all() else column.rewritten(bare_years(column.text))


def whole_numbers(text: pa.Array) -> Ints:
    """Counts and month names as numbers; -1, which no part of a date allows, for anything else."""

    def number(word: str) -> int:
        if re.fullmatch(PLAIN_NUMBER, word):
            return int(float(word)) if float(word).is_integer() and 0 <= float(word) < 1e9 else -1
        return COUNTS.get(word.lower().rstrip("."), -1)

    encoded = text.dictionary_encode()
    return np.array([number(word) for word in encoded.dictionary.to_pylist()])[encoded.indices.to_numpy()]


def holds_years(column: Column) -> bool:
    years = whole_numbers(bare_years(column.text[:_SAMPLE]))[column.present[:_SAMPLE]]
    spelled_out = matches(column.text[:_SAMPLE], r"^\d{5}").any()
    return bool(column.present[0] and not spelled_out and np.mean((years >= 1000) & (years < 3000)) > 0.9)


def follows_calendar(numbers: pa.Array) -> bool:
    """Whether numbers begin like years and run in order, as measurements of that size would not."""
    text = numbers.unique()
    rising = np.mean([early < late for early, late in pairwise(text.to_pylist())] or [0.5])
    return bool(abs(rising - 0.5) > 0.3 and matches(text, r"^[12]\d{3}").mean() > 0.9)


def is_ordered(column: Column) -> bool:
    """Whether the distinct values first appear in rising or falling order, as in a long table too."""
    if column.kind != Kind.NUMBER:
        return True
    steps = np.diff(pd.unique(as_numbers(column)))
    return bool(len(steps) and max((steps > 0).mean(), (steps < 0).mean()) > 0.9)


def steps_evenly(column: Column) -> bool:
    numbers = as_numbers(column)
    steps = np.diff(pd.unique(numbers[~np.isnan(numbers)]))
    if len(steps) < 2 or len(steps) < len(numbers) / 200:
        return False
    repeats = len(steps) + 1 < 0.9 * len(numbers)
    if repeats and not (role(column.name) or holds_years(column)):
        return False
    usual = np.median(steps)
    return bool((np.abs(steps - usual) <= 0.02 * abs(usual)).mean() >= 0.9) and is_ordered(column)


def date_form(column: Column) -> str | None:
    """The form, if the numbers spell dates (20200331, 202003, 2020.03) and run in order as times do."""
    for form, pattern in NUMERIC_DATE_FORMS.items():
        if not matches(column.text[:_SAMPLE], pattern).any():
            continue
        fits = matches(with_october(column), pattern)
        if fits.mean() > 0.5 and (fits | matches(column.text, YEAR_AMONG_MONTHS)).all():
            trusted = role(column.name) or (not form.startswith("^(?P<month>") and is_ordered(column))
            return form if trusted and len(column.kinds) > 1 else None
    return None


def with_october(column: Column) -> pa.Array:
    """Saved as a number, 2020.10 loses its zero."""
    return replaced(column.text, r"^(\d{4}\.1)$", r"\10")


def numeric_index(column: Column, options: Options) -> pd.Index:
    numbers = as_numbers(column)
    column.require(np.isfinite(numbers), "which is not a time. Correct it.")
    low, high, name = numbers.min(), numbers.max(), column.name.lower()
    if role(name) == "time" and name != "t":
        for unit, scale in (("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
            if _UNIX_SECONDS[0] * scale < low and high < _UNIX_SECONDS[1] * scale:
                options.doubts.append(f"Column {column.name!r} is read as Unix time, in {unit} and in UTC.")
                return pd.DatetimeIndex(np.rint(numbers * (1e6 / scale)).astype("M8[us]"), tz="UTC")
        if _EXCEL_DAYS[0] < low and high < _EXCEL_DAYS[1]:
            if name.startswith(("dat", "fecha", "timestamp")):
                options.doubts.append(f"Column {column.name!r} is read as Excel's count of days since 1900.")
                return pd.DatetimeIndex(
                    np.datetime64("1899-12-30", "us") + np.rint(numbers * 86_400).astype("m8[s]")
                )
            options.doubts.append(
                f"Column {column.name!r} is read as numbers. If they are Excel's days, name it 'date'."
            )
    if max(-low, high) < 2**53:
        return pd.Index(numbers.astype(np.int64) if (numbers == np.rint(numbers)).all() else numbers)
    exact = matches(column.text, r"^-?\d{1,18}$").all()
    return pd.Index(column.text.cast("int64").to_numpy() if exact else numbers)
