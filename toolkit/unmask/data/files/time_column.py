"""Decide which columns are time, and read them as an index."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from unmask._typing import Bools, Floats
from unmask.data.files import calendar_parts, patterns
from unmask.data.files.cells import Column, Kind
from unmask.data.files.date_forms import CLOCK, NUMERIC_DATE_FORMS, bare_years, role
from unmask.data.files.dates import finest, frequencies, to_dates
from unmask.data.files.options import Options
from unmask.data.files.patterns import matches, replaced

_UNIX_SECONDS = (3e8, 4.2e9)  # 1979 to 2103
_EXCEL_DAYS = (10_000, 73_000)  # 1927 to 2099
_YEAR_AMONG_MONTHS = r"^[12]\d{3}(?:13)?$"
_FREQUENCIES = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly", 52: "weekly", 365: "dated"}


def find_time(columns: Sequence[Column]) -> list[Column]:
    """Dates come first, then a year and its parts, then numbers named or stepping like time, then labels."""
    dated = [column for column in columns if column.kind == Kind.DATE]
    clocks = [column for column in dated if matches(column.text[:100], f"(?i)^{CLOCK}$").mean() > 0.5]
    if dates := [column for column in dated if column not in clocks]:
        date = max(dates, key=_distinctness) if len(dates) > 1 else dates[0]
        others = [column for column in columns if column not in dates]
        if not any(role(column.name) or column in clocks for column in others):
            return [date]
        # The date of publication repeats, and says less than the years beside it.
        years = calendar_parts.find_parts(others) or [*filter(_is_named_years, others)][:1]
        if years and date.distinct < min(len(date.kinds) / 2, years[0].distinct + 1) and not role(date.name):
            return years
        if date.distinct == len(date.kinds) or matches(date.text, r"\d:\d\d").any():
            return [date]
        return [date, clocks[0]] if clocks else calendar_parts.with_finer([date], columns, "hour")
    if len(columns) == 1:
        return []
    if parts := calendar_parts.find_parts(columns) or clocks[:1]:
        return parts
    named = [column for column in columns if role(column.name) and column.kind != Kind.EMPTY]
    for column in sorted(named, key=_distinctness, reverse=True):
        in_order = column is columns[0] or _is_ordered(column)
        if (role(column.name) in ("time", "year") and in_order) or _is_named_years(column):
            return [column]
    first = columns[0]
    counts_time = role(first.name) and _is_ordered(first) and first.distinct == len(first.kinds)
    if first.kind == Kind.NUMBER and (counts_time or _steps_evenly(first) or _numeric_date_form(first)):
        return [first]
    if calendar_parts.holds_years(first) and _steps_evenly(_bare_years(first)):
        return [first]
    if first.kind >= Kind.MARKED and first.distinct == len(first.kinds) and not _has_units(first):
        return [first]
    # A station's number or name may stand before the dates.
    spelled = [
        column for column in columns[1:3] if first.distinct < column.distinct and _numeric_date_form(column)
    ]
    return (spelled or [column for column in named if _steps_evenly(column)])[:1]


def finest_rows(time: Column, wanted: Bools, options: Options) -> Bools | None:
    """Where years or quarters stand among months, which rows are the months. Only `wanted` rows count."""
    if time.times is None and Kind.DATE in time.kinds:
        found = frequencies(time.text)
    elif time.times is None and _numeric_date_form(time):
        found = np.where(matches(time.text, _YEAR_AMONG_MONTHS), 1, 12)
    else:
        return None
    counts = np.bincount(found[wanted], minlength=2)[1:]
    if np.count_nonzero(np.bincount(found)[1:]) < 2 or not counts.any():
        return None
    chosen = 1 + finest(np.arange(len(counts)), counts)
    # Finer strays stay, like what is no time at all, to be refused.
    keep = (found == chosen) | (found == 0) | ((found > chosen) & wanted)
    if not keep.all():
        options.doubts.append(
            f"{time.cell(keep.argmin())}, among {_FREQUENCIES[chosen]} rows. Rows at other frequencies are "
            f"left out ({np.sum(~keep):,} of them)."
        )
    return keep


def to_index(column: Column, options: Options) -> pd.Index:
    column.require(column.present, "where a time belongs. Fill it in or set time.")
    return _times(column, options).rename(column.name if column.named else None)


def is_row_numbers(column: Column) -> bool:
    """The unnamed first column that pandas and R write."""
    numbers = _plain_numbers(column) if not column.named else np.full(1, np.nan)
    return numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _times(column: Column, options: Options) -> pd.Index:
    if column.times is not None:
        return column.times
    if column.kind == Kind.DATE:
        return to_dates(column, options)
    column = _bare_years(column)
    if column.kind >= Kind.MARKED:
        options.doubts.append(
            f"{column.cell(0)}, which is not a known way to write a time. The rows keep these labels and "
            "their order, which must be oldest first."
        )
        return pd.Index(column.text.to_pylist())
    if form := _numeric_date_form(column):
        return to_dates(column.rewritten(_with_october(column)), options, (form,))
    numbers = _plain_numbers(column)
    column.require(np.isfinite(numbers), "which is not a time. Correct it.")
    return _numeric_index(column, numbers, options)


def _bare_years(column: Column) -> Column:
    return column if (column.kinds <= Kind.NUMBER).all() else column.rewritten(bare_years(column.text))


def _is_named_years(column: Column) -> bool:
    if role(column.name) not in ("time", "year", "period") or not calendar_parts.holds_years(column):
        return False
    return column.distinct > 1 and np.median(np.diff(np.unique(_plain_numbers(_bare_years(column))))) == 1


def _has_units(column: Column) -> bool:
    return column.kind == Kind.MARKED and not _steps_evenly(
        column.rewritten(replaced(column.text, r"[^\d.]", ""))
    )


def _numeric_index(column: Column, numbers: Floats, options: Options) -> pd.Index:
    low, high, name = numbers.min(), numbers.max(), column.name.lower()
    if role(name) == "time" and name != "t":
        for unit, scale in (("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
            if _UNIX_SECONDS[0] * scale < low and high < _UNIX_SECONDS[1] * scale:
                options.doubts.append(f"Column {column.name!r} is read as Unix time, in {unit} and in UTC.")
                return pd.DatetimeIndex(np.rint(numbers * (1e6 / scale)).astype("M8[us]"), tz="UTC")
    if name in ("date", "datum", "datetime") and _EXCEL_DAYS[0] < low and high < _EXCEL_DAYS[1]:
        options.doubts.append(f"Column {column.name!r} is read as Excel's count of days since 1900.")
        seconds = np.rint(numbers * 86_400).astype("m8[s]")
        return pd.DatetimeIndex(np.datetime64("1899-12-30", "us") + seconds)
    if matches(column.text, r"^-?\d{1,18}$").all():
        return pd.Index(column.text.cast("int64").to_numpy())
    whole = (numbers == np.rint(numbers)).all() and max(-low, high) < 2**53
    return pd.Index(numbers.astype(np.int64) if whole else numbers)


def _plain_numbers(column: Column) -> Floats:
    """Times such as 1949,083 have decimals, never thousands; but a year may come out as 1,871."""
    text = column.text
    if matches(text, rf"^(?:\d{{1,3}}|[12](?:,|{patterns.GROUPING})\d{{3}})$").all() or (
        role(column.name) == "year" and matches(text, r"^[12]\.\d{3}$").all()
    ):
        text = replaced(text, r"\D", "")
    text = replaced(text, ",", ".")
    usable = matches(text, patterns.PLAIN_NUMBER)
    numbers = np.full(len(text), np.nan)
    numbers[usable] = text.filter(pa.array(usable)).cast("float64").to_numpy()
    return np.where(np.isinf(numbers), np.nan, numbers)


def _numeric_date_form(column: Column) -> str | None:
    """The form, if the numbers spell dates (20200331, 202003, 2020.03) and run in order as times do."""
    for form, pattern in NUMERIC_DATE_FORMS.items():
        if not matches(column.text[:1000], pattern).any():
            continue
        fits = matches(_with_october(column), pattern)
        if fits.mean() > 0.5 and (fits | matches(column.text, _YEAR_AMONG_MONTHS)).all():
            trusted = role(column.name) or (not form.startswith("^(?P<month>") and _is_ordered(column))
            return form if trusted and len(column.kinds) > 1 else None
    return None


def _with_october(column: Column) -> pa.Array:
    """Saved as a number, 2020.10 loses its zero."""
    return replaced(column.text, r"^(\d{4}\.1)$", r"\10")


def _is_ordered(column: Column) -> bool:
    """Whether the distinct values first appear in rising or falling order, as in a long table too."""
    if column.kind != Kind.NUMBER:
        return True
    steps = np.diff(pd.unique(_plain_numbers(column)))
    return bool(len(steps) and max((steps > 0).mean(), (steps < 0).mean()) > 0.9)


def _steps_evenly(column: Column) -> bool:
    numbers = _plain_numbers(column)
    steps = np.diff(pd.unique(numbers[~np.isnan(numbers)]))
    if len(steps) < 2 or len(steps) < len(numbers) / 200 or not _is_ordered(column):
        return False
    repeats = len(steps) + 1 < 0.9 * len(numbers)
    if repeats and not (role(column.name) or calendar_parts.holds_years(column)):
        return False
    usual = np.median(steps)
    return bool((np.abs(steps - usual) <= 0.02 * abs(usual)).mean() >= 0.9)


def _distinctness(column: Column) -> tuple[int, bool]:
    return column.distinct, role(column.name) == "time"
