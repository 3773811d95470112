"""Tables in which all of the time, or its finer part, runs across the page, laid out so that it runs down."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from unmask._typing import Ints
from unmask.data.files.cells import Cells, Column, Kind, classify, is_value, usual_kind
from unmask.data.files.header import told_apart
from unmask.data.files.options import Options
from unmask.data.files.patterns import as_text, matches, strings
from unmask.data.files.times.choice import FEWEST_TIMES, count_time, find_time
from unmask.data.files.times.forms import BARE_CLOCK, WHOLE_YEAR, role
from unmask.data.files.times.numeric import holds_years, whole_numbers
from unmask.data.files.times.parts import are_days, are_periods, as_one, parts_across
from unmask.errors import InputError

_SEARCHED_ROWS = 1000
_PREFIXED = re.compile(r"(\D+)([12]\d{3}(?:[-._/ ]?[QMqm]?\d\d?){0,2})(\D*)")


def upright(cells: Cells, options: Options) -> tuple[Cells, int] | None:
    """If time runs across: the cells turned, under a row of names, and how many columns are then time."""
    values = is_value(cells.kinds[:_SEARCHED_ROWS])
    broad = np.flatnonzero(values.sum(axis=1) >= FEWEST_TIMES)
    if not len(broad) or options.header == 0 or options.time == ():
        return None
    top = int(broad[0])
    if top > 1 and _has_periods(cells, top - 1) and values[top - 2].any():
        top -= 2  # Years too few to be noticed, over their months.
    first, last = int(values[top].argmax()), int(np.flatnonzero(cells.kinds[top])[-1]) + 1
    if np.count_nonzero(cells.kinds) == values[top].sum() and Kind.DATE not in cells.kinds[top]:
        return _under([""], cells.rows([top]).transposed().rows(slice(first, last))), 0
    if turned := _upright_without_prefix(cells, top, options):
        return turned
    if matches(cells.texts(top, values[top]), BARE_CLOCK).all() and Kind.DATE in cells.kinds[top + 1 :]:
        return None  # The hours of each row's date.
    above = cells.rows(slice(max(top - 1, 0), top))
    headed = top and (above.kinds[0, first:last] >= Kind.MARKED).all()
    if headed and len(set(above.row(0)[first:last])) == last - first:
        return None
    times = [top, top + 1] if _has_periods(cells, top + 1) else [top]
    places, last_time = np.arange(cells.kinds.shape[1]), np.flatnonzero(values[top])[-1]
    labels = [*range(first)] or _labels_after(cells, top, places[last_time + 1 :])
    others = np.setdiff1d(places, labels)
    if len(times) == 1 and not _are_times(cells, top, others, labels):
        return None
    below = cells.kinds[times[-1] + 1 :, others]
    is_named = cells.kinds[times[-1] + 1 :, labels or places].any(axis=1)
    all_missing = (below == Kind.MISSING).all(axis=1) & is_named
    rows = times[-1] + 1 + np.flatnonzero(is_value(below).any(axis=1) | all_missing)
    again = (cells.kinds[rows] == cells.kinds[top]).all(axis=1)
    if repeated := [at for at in rows[again] if cells.row(at)[first:] == cells.row(top)[first:]]:
        rows, line = rows[rows < repeated[0]], cells.lines[repeated[0]]
        options.doubts.append(f"The file holds several tables. For the next one, set header to {line}.")
    if not len(rows) or (not labels and (cells.kinds[top, 0] != Kind.DATE or Kind.DATE in cells.kinds[rows])):
        return None
    if labels and not any(usual_kind(cells.kinds[rows, at]) >= Kind.MARKED for at in labels):
        return None
    names = _names(cells, top, rows, labels, options) if labels else [""] * len(rows)
    inside = np.isin(places, others) & ((places <= last_time) | (len(times) > 1))
    numeric = (cells.kinds[rows] == Kind.NUMBER).any(axis=0)
    if (outside := numeric & ~inside).any():
        options.doubts.append(f"Column {outside.argmax() + 1} has numbers but no time, and is left out.")
    # A column with no time and no numbers holds the flags of its neighbour.
    timed = inside & (numeric | (cells.kinds[times[-1]] > Kind.EMPTY))
    titles = cells.texts(top, labels).to_pylist() or [""]
    time_names = [next(filter(role, titles), titles[0])] if len(times) == 1 else ["year", "period"]
    return _under([*time_names, *names], cells.rows([*times, *rows]).transposed().rows(timed)), len(times)


def _labels_after(cells: Cells, top: int, places: Ints) -> list[int]:
    """Those of the columns after the times that hold words, if these can name the rows."""
    rows = top + 1 + np.flatnonzero(is_value(cells.kinds[top + 1 : _SEARCHED_ROWS]).any(axis=1))
    worded = [at for at in places if usual_kind(cells.kinds[rows, at]) == Kind.TEXT]
    return worded if told_apart([cells.texts(rows, at).to_pylist() for at in worded]) else []


def _upright_without_prefix(cells: Cells, top: int, options: Options) -> tuple[Cells, int] | None:
    """Where a name cannot begin with a digit, times are written as Y1996, X2020.01 or sales_2019."""
    if not len(worded := np.flatnonzero((cells.kinds[:top] == Kind.TEXT).sum(axis=1) >= FEWEST_TIMES)):
        return None
    names = cells.row(header := int(worded[-1]))
    found = {at: match for at, name in enumerate(names) if (match := _PREFIXED.fullmatch(name))}
    if options.time or len({match[1] for match in found.values()}) != 1:
        return None
    first = min(found)
    runs_down = any(role(name) in ("time", "year") for name in names[:first])
    if runs_down or Kind.DATE in cells.kinds[top, :first]:
        return None
    # A heading that goes on after its time, as Y1996F does, is that of flags.
    times = ["" if match[3] else re.sub("[._]", "-", match[2]) for match in found.values()]
    bare = _with_cells(cells.rows(list(range(header, len(cells.lines)))), list(found), times)
    bare.kinds[0, list(found)] = classify(as_text(times))
    is_timed = np.count_nonzero(is_value(bare.kinds[0, first:])) >= FEWEST_TIMES
    if turned := upright(bare, options) if is_timed else None:
        options.doubts.append(
            f"Headings such as {names[first]!r} are read as times. If they name series, set time to a column."
        )
    return turned


def _with_cells(cells: Cells, places: list[int], texts: list[str]) -> Cells:
    """Put other text in the first row, of cells that are a copy."""
    cells.where[0, places] = len(cells.text) + np.arange(len(texts))
    return replace(cells, text=pa.concat_arrays([cells.text, as_text(texts)]))


def _under(names: list[str], cells: Cells) -> Cells:
    headed = cells.rows([0, *range(len(cells.lines))])
    headed.kinds[0] = Kind.TEXT
    return _with_cells(headed, list(range(len(names))), names)


def _has_periods(cells: Cells, at: int) -> bool:
    if at >= len(cells.lines) or np.count_nonzero(cells.kinds[at] >= Kind.MARKED) < FEWEST_TIMES:
        return False
    text = cells.texts(at, cells.kinds[at] > Kind.EMPTY)
    return are_periods(text).mean() > 0.5 and len(text.unique()) < len(text)


def _are_times(cells: Cells, top: int, places: Ints, labels: list[int]) -> bool:
    places = places[cells.kinds[top, places] > Kind.EMPTY]
    heads, dates = cells.texts(top, places), cells.kinds[top, places] == Kind.DATE
    if (dates | matches(heads, WHOLE_YEAR)).mean() > 0.5 and dates.sum() > 1:
        return Kind.DATE not in cells.kinds[top + 1 : top + 3, places[dates.argmax()]]
    return count_time(heads, cells.row(top)[labels[-1]] if labels else None)


def _names(cells: Cells, top: int, rows: Ints, labels: list[int], options: Options) -> list[str]:
    """The series' names: from the columns asked for, or else from the first that tell the rows apart."""
    titles = cells.texts(top, labels).to_pylist()
    if not set(options.key or ()) <= set(titles):
        raise InputError(f"Time runs across this table, so key must be among {titles}.")
    worded = [at for at in labels if usual_kind(cells.kinds[rows, at]) >= Kind.MARKED]
    for places in [[labels[titles.index(key)] for key in options.key]] if options.key else [worded, labels]:
        if names := told_apart([cells.texts(rows, at).to_pylist() for at in places]):
            return names
    raise InputError(f"Time runs across this table, but {titles} do not tell its rows apart. Add names.")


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
