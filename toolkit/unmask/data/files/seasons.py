"""Tables that write each year once for all of its months or quarters, given a year in every row."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from unmask.data.files.calendar_parts import are_periods, holds_years, whole_numbers
from unmask.data.files.cells import Column, Kind
from unmask.data.files.dates import frequencies
from unmask.data.files.options import Options
from unmask.data.files.patterns import as_text, joined, strings


def split_years(columns: list[Column]) -> list[Column]:
    """Give the years a column of their own, where they are written only before each year's first period."""
    first = columns[0]
    if first.kind != Kind.TEXT or are_periods(first.text[:100]).mean() <= 0.5:
        return columns
    parts = strings.extract_regex(first.text, r"^(?P<year>[12]\d{3})?[-:, ]*(?P<period>(?s:.*))")
    year, period = (replace(first.rewritten(parts.field(name)), name=name) for name in ("year", "period"))
    return [year, period, *columns[1:]] if year.present[0] else columns


def stack_seasons(columns: list[Column], options: Options) -> list[Column] | None:
    """The table made long, if it has a row for each year and a column for each month or quarter."""
    names = as_text([column.name for column in columns])
    if len(names) < 5 or (is_season := are_periods(names)).sum() < 4:
        return None
    counts = frequencies(joined("2000 ", names)) * is_season
    places = np.flatnonzero(counts == counts.max())
    year = next((column for column in columns[: places[0]] if holds_years(column)), None)
    if year is None or len(places) != counts.max():
        return None
    seasons, n = [columns[at] for at in places], len(year.kinds)
    rows, season = np.divmod(np.arange(n * len(seasons)), len(seasons))
    kinds = np.column_stack([column.kinds for column in seasons]).ravel()
    # The first and last years are seldom complete.
    order = whole_numbers(year.text)[rows] * len(seasons) + season
    filled = order[kinds > Kind.MISSING]
    if not len(filled):
        return None
    keep = (order >= filled.min()) & (order <= filled.max())
    rows, season, kinds = rows[keep], season[keep], kinds[keep]
    labels = [column for column in columns[: places[0]] if column.kind == Kind.TEXT]
    if others := [column.name for column in columns if column not in (year, *seasons, *labels)]:
        options.doubts.append(f"The table is read year by year; {others} are left out.")
    text = pa.concat_arrays([column.text for column in seasons]).take(season * n + rows)
    stored = np.column_stack([column.stored for column in seasons])[rows, season]
    years = replace(year.take(rows), name="year", named=True)
    periods = replace(years.rewritten(names.take(places[season])), name="period")
    values = replace(years, name="value", text=text, kinds=kinds, stored=stored)
    return [years, periods, *(label.take(rows) for label in labels), values]
