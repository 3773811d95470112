"""Tables that write a year once for all of its months, or a date for all of its hours, made long."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from unmask.data.files.cells import Column, Kind
from unmask.data.files.options import Options
from unmask.data.files.patterns import as_text, strings
from unmask.data.files.times.choice import find_time
from unmask.data.files.times.numeric import holds_years, whole_numbers
from unmask.data.files.times.parts import are_days, are_periods, as_one, parts_across


def split_years(columns: list[Column]) -> list[Column]:
    """Give the years a column of their own, where they are written only before each year's first period."""
    first = columns[0]
    if first.kind != Kind.TEXT or are_periods(first.text[:100]).mean() <= 0.5:
        return columns
    parts = strings.extract_regex(first.text, r"^(?P<year>[12]\d{3})?[-:, ]*(?P<period>(?s:.*))")
    year, period = (replace(first.rewritten(parts.field(name)), name=name) for name in ("year", "period"))
    return [year, period, *columns[1:]] if year.present[0] else columns


def unfolded(columns: list[Column], options: Options) -> list[Column] | None:
    """The table made long, if each row is a year or a day and has a column for each of its parts."""
    names = [column.name for column in columns]
    if len(names) < 5 or set(names) & set(options.columns or ()):
        return None
    places, headings = parts_across(as_text(names))
    if not len(places):
        return None
    parts, by_day = [columns[at] for at in places], ":" in headings[0].as_py()
    beside = columns[: places[0]] or columns[places[-1] + 1 :]
    whole = find_time([*beside, parts[0]]) if by_day else [*filter(holds_years, beside)][:1]
    kinds, n = np.column_stack([column.kinds for column in parts]).ravel(), len(parts[0].kinds)
    if not whole or not len(filled := np.flatnonzero(kinds > Kind.MISSING)):
        return None
    time = as_one(whole)
    if by_day and not are_days(time):
        return None
    rows, part = np.divmod(np.arange(len(kinds)), len(parts))
    if not by_day:  # The first and last years are seldom complete.
        order = whole_numbers(whole[0].text)[rows] * len(parts) + part
        keep = (order >= order[filled].min()) & (order <= order[filled].max())
        rows, part, kinds = rows[keep], part[keep], kinds[keep]
    # Where the time repeats, a number may name the series too.
    most = 0 if time.is_unique else n / 2
    labels = [it for it in beside if it not in whole and (it.kind == Kind.TEXT or it.distinct <= most)]
    others = [column.name for column in columns if column not in (*whole, *parts, *labels)]
    if others or (by_day and ":" not in parts[0].name):
        options.doubts.append(
            f"The columns {parts[0].name!r} to {parts[-1].name!r} are read as parts of the time in each row"
            + f"; {others} are left out" * bool(others)
            + f". If they are series, set time={[column.name for column in whole]}."
        )
    text = pa.concat_arrays([column.text for column in parts]).take(part * n + rows)
    stored = np.column_stack([column.stored for column in parts])[rows, part]
    date = replace(time.take(rows), name="date" if by_day else "year", named=True)
    finer = replace(date.rewritten(headings.take(part)), name="hour" if by_day else "period")
    values = replace(date, name="value", text=text, kinds=kinds, stored=stored, times=None)
    return [date, finer, *(label.take(rows) for label in labels), values]
