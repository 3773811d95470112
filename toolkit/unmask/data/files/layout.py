"""Cut the table out of a sheet's cells, as named columns. Its rows are those that have a time."""

import re
from difflib import SequenceMatcher

import numpy as np

from unmask import limits
from unmask._typing import Bools, Ints
from unmask.data.files.cells import Cells, Column, Kind, is_value, usual_kind
from unmask.data.files.header import find_header, numbers_its_columns
from unmask.data.files.options import FIXED_WIDTHS, NO_ROWS, SPACES, Options
from unmask.data.files.patterns import matches
from unmask.data.files.times.dates import finest, frequencies
from unmask.data.files.times.forms import WHOLE_YEAR, role
from unmask.data.files.times.numeric import follows_calendar
from unmask.errors import InputError

_SUMMARY_OR_NOTE = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|count|min|max|rows)\b|[#*]|[^\d:]+:", re.IGNORECASE
)


def from_header(cells: Cells, options: Options) -> Cells:
    if not cells.kinds[1:].any() and Kind.TEXT in cells.kinds[:1, 0]:
        raise InputError(NO_ROWS)
    if not is_value(cells.kinds).any():
        if np.count_nonzero(matches(cells.text, r"\d")[cells.where].any(axis=1)) < 2:
            raise InputError(NO_ROWS)
        raise InputError("No numbers were found. If the cells are not parted correctly, set delimiter.")
    if options.header:
        cells = cells.rows(cells.lines >= options.header)
        if len(cells.lines) < 2 or cells.lines[0] != options.header or not cells.kinds[0].any():
            raise InputError(f"No table starts in {cells.place} {options.header}. Check header.")
    return cells


def find_columns(cells: Cells, delimiter: str | None, options: Options) -> tuple[list[Column], Ints]:
    """Return the columns, and where empty rows stood: before which of the rows that were kept."""
    if cells.kinds.shape[1] > limits.MAX_FILE_COLUMNS:
        raise InputError(
            f"The table has {cells.kinds.shape[1]:,} columns; the limit is {limits.MAX_FILE_COLUMNS:,}. Save "
            "a part of it."
        )
    top = cells.rows(slice(1)) if options.header else None
    table = _one_table(ClassifiedCells(cells.rows(slice(1, None)) if top else cells), top, options)
    cells, start = table.cells, _first_row(table, options)
    length = int(np.bincount(cells.lengths[table.leading]).argmax())
    if top:
        names, header, header_length = top.row(0), -1, int(top.lengths[0])
        header_length = max(header_length, length) if np.count_nonzero(top.kinds) == 1 else header_length
    elif options.header is None:
        exact = length if delimiter == SPACES else None
        names, header = find_header(cells, start, table.valued, table.lead, exact, options)
        header_length = int(cells.lengths[header]) if header >= 0 else length
    else:
        names, header, header_length = [""] * len(table.valued), -1, length

    keep = _data_rows(table, start, header, names, options)
    body, filled = cells.rows(keep), table.filled[keep]
    if not filled.any():
        raise InputError(NO_ROWS)
    empty_rows = _empty_rows(body, filled)
    body = body.rows(filled)
    if delimiter is not None:
        _check_lengths(body, header_length, delimiter, options)
    used = np.max(body.kinds, axis=0)
    names = [" ".join(name.split()) if "\n" in name else name for name in names]
    names[0] = re.sub("^# " if delimiter != SPACES else "^#", "", names[0])
    return [body.column(at, name) for at, name in enumerate(names) if name or used[at]], empty_rows


def _empty_rows(body: Cells, filled: Bools) -> Ints:
    """Empty rows that may stand for missing observations, should the table have no time column."""
    kept = np.flatnonzero(filled)
    spaced_throughout = len(kept) > 2 and (np.diff(kept) > 1).all()
    one_column = body.kinds.any(axis=0).sum() == 1
    delimited = (body.lengths > 0) & (body.place == "line")
    empty = ~filled & (delimited | ((one_column or body.place != "line") and not spaced_throughout))
    empty[: kept[0]] &= delimited[: kept[0]]
    return np.searchsorted(kept, np.flatnonzero(empty))


def _check_lengths(body: Cells, expected: int, delimiter: str, options: Options) -> None:
    """A row with too many or too few cells may have its values under the wrong names."""
    extra, fixed = body.kinds[:, expected:], f" {FIXED_WIDTHS}" * (delimiter == SPACES)
    # Where spaces part the cells, words after the last are a remark.
    long = (is_value(extra) if delimiter == SPACES else extra).any(axis=1)
    if long.any():
        raise InputError(
            f"There are {body.lengths[long.argmax()]} cells in {body.describe(int(long.argmax()))}, but "
            f"{expected} columns. Put quotation marks round cells that hold {delimiter!r}, or name every "
            f"column.{fixed}"
        )
    short = body.lengths < np.flatnonzero(body.kinds[:, :expected].any(axis=0)).max(initial=-1) + 1
    if short.any():
        fault = f"There are too few cells in {body.describe(int(short.argmax()))}"
        if delimiter == SPACES:
            raise InputError(f"{fault}. Write NA for a missing value.{fixed}")
        options.doubts.append(f"{fault}; the last ones are taken to be missing in every such row.")


class ClassifiedCells:
    """Cells, and what sorts their rows.

    `lead` is the column that best tells data from decoration, and `dated` says whether it is the calendar's.
    `valued` marks the columns of numbers or dates. Of the rows, `leading` ones have the lead's usual kind of
    cell, `complete` ones also have a value beside it, and `worded` ones have only text.
    """

    def __init__(self, cells: Cells) -> None:
        self.cells, kinds = cells, cells.kinds
        self.filled: Bools = np.max(kinds, axis=1) > Kind.EMPTY
        values = is_value(kinds)
        with_values = values.any(axis=1)
        self.worded = ~with_values & (kinds == Kind.TEXT).any(axis=1)
        profile = np.array([usual_kind(column[with_values]) for column in kinds.T])
        if not is_value(profile).any():
            raise InputError("No column holds mostly numbers. If a word marks missing values, set missing.")
        kind = next(kind for kind in (Kind.DATE, Kind.NUMBER, Kind.MARKED) if kind in profile)
        self.lead = int((profile == kind).argmax())
        numbers = cells.texts(np.flatnonzero(kinds[:, self.lead] == Kind.NUMBER)[:1000], self.lead)
        self.dated = kind == Kind.DATE or (len(profile) > 1 and follows_calendar(numbers))
        self.leading = kinds[:, self.lead] == kind
        if self.dated:
            odd = values[:, self.lead] & ~self.leading
            years = matches(cells.texts(odd, self.lead), WHOLE_YEAR)
            self.leading[odd] = years | (kinds[odd, self.lead] == Kind.DATE)
        # Details above the table may fill columns that the table itself does not have.
        self.valued = is_value(profile) & (kinds[self.leading.argmax() :].any(axis=0) | (not self.dated))
        self.in_units = profile == Kind.MARKED
        self.complete = self.leading & (values[:, self.valued].sum(axis=1) >= min(2, self.valued.sum()))
        if not self.complete.any():
            self.complete = self.leading

    def has_numbers(self, at: int) -> bool:
        kinds = self.cells.kinds[at]
        return Kind.NUMBER in kinds[self.valued] or Kind.MARKED in kinds[self.in_units]

    def is_comment(self, at: int) -> bool:
        return self.cells.kinds[at, 0] == Kind.TEXT and self.cells.row(at)[0].startswith("#")


def _one_table(table: ClassifiedCells, top: Cells | None, options: Options) -> ClassifiedCells:
    """Of tables below each other, the finest and longest; or the first, if its header was given."""
    cells, rows = table.cells, np.flatnonzero(table.complete)
    headers = [cells.row(at) for at in np.flatnonzero(table.filled[: rows[0]])[-5:]] + [top and top.row(0)]
    starts, heads, seen = [0], [0], rows[0]
    worded_before = np.cumsum(table.worded)
    for gap in np.flatnonzero(np.diff(worded_before[rows])):
        between = np.arange(rows[gap] + 1, rows[gap + 1])
        words = [at for at in between if table.worded[at] and not table.is_comment(at)]
        new = [at for at in words if cells.row(at) not in headers]
        set_apart = not table.filled[between].all()
        if not new or not (table.dated or set_apart):
            continue
        naming = [at for at in words if cells.kinds[at, table.lead + 1 :].any()]
        first, following = (cells.row(at)[table.lead] for at in (seen, rows[gap + 1]))
        renamed = any(set_apart or role(cells.row(at)[table.lead]) for at in naming if at in new)
        if renamed or first == following:
            starts.append(int(new[0] if naming else words[-1]))
            heads.append((naming or words)[-1])
            seen = rows[gap + 1]
    if len(starts) == 1:
        return table
    sizes = np.add.reduceat(table.complete.astype(np.int64), starts)
    firsts = rows[rows.searchsorted(starts)]
    chosen = 0 if top else finest(frequencies(cells.texts(firsts, table.lead)), sizes)
    heads[0] = max(np.flatnonzero(table.worded[: rows[0]]).tolist(), default=0)
    others = [str(cells.lines[at]) for number, at in enumerate(heads) if number != chosen]
    options.doubts.append(
        f"Of several tables, the one at {cells.describe(firsts[chosen])} is read. For "
        f"another, set header to {' or '.join(others[:5])}."
    )
    return ClassifiedCells(cells.rows(slice(starts[chosen], [*starts, None][chosen + 1])))


def _data_rows(table: ClassifiedCells, start: int, header: int, names: list[str], options: Options) -> Bools:
    """`header` is the row of the names, or -1 if the sheet has none."""
    cells = table.cells
    keep = np.zeros(len(cells.lines), bool)
    keep[start : _end(table, options)] = True
    # A damaged first row stays in the data, where its fault gets named, unless `header` has settled it.
    if not (options.header and table.dated):
        keep[header + 1 : start] = [_is_damaged(table, at, start) for at in range(header + 1, start)]
    untimed = (cells.kinds[:, table.lead] == Kind.TEXT) | (table.filled & ~is_value(cells.kinds).any(axis=1))
    for at in np.flatnonzero(keep & untimed).tolist():
        keep[at] = not _interrupts(table, at, names, options)
    titles = header if options.header or header >= 0 else start
    dropped = np.flatnonzero(~keep & ~table.worded & table.filled).tolist()
    if left_out := [at for at in dropped if at > titles and table.has_numbers(at) and cells.row(at) != names]:
        more = f" and in {len(left_out) - 1:,} more" * (len(left_out) > 1)
        options.doubts.append(f"The details or totals in {cells.describe(left_out[0])}{more} are left out.")
    return keep


def _first_row(table: ClassifiedCells, options: Options) -> int:
    cells, kinds = table.cells, table.cells.kinds[:, table.valued]
    start = int(table.complete.argmax())
    if options.header is None and numbers_its_columns(cells, start, table.valued):
        return start + 1
    # Earlier rows belong to the data if they only lack values. With no time, that goes for any column.
    while start and (
        table.leading[start - 1]
        or not table.filled[start - 1]
        or (not table.dated and (kinds[start - 1] <= Kind.NUMBER).all())
        or (options.header == 0 and not table.dated and is_value(kinds[start - 1]).any())
    ):
        if options.header is None and numbers_its_columns(cells, start - 1, table.valued):
            break
        start -= 1
    return start


def _is_damaged(table: ClassifiedCells, at: int, start: int) -> bool:
    """Whether a row without a time is data all the same: beside dates, only if it has nearly one."""
    if not table.dated:
        return table.has_numbers(at) or bool(re.fullmatch(r"[-+<>]?\d\S*", table.cells.row(at)[table.lead]))
    usual = start + int(table.leading[start:].argmax())
    texts = (table.cells.row(row)[table.lead] for row in (at, usual))
    odd, plain = (re.sub(r"[^\W\d]", "a", re.sub(r"\d", "0", text)) for text in texts)
    return table.has_numbers(at) and "0" in odd and SequenceMatcher(None, odd, plain).ratio() > 0.7


def _end(table: ClassifiedCells, options: Options) -> int:
    """Where the notes begin. A last row that might be data stays, to be read or refused."""
    kinds, last = table.cells.kinds, np.flatnonzero(table.complete)[-1]
    on_dates, valued = kinds[last, table.lead] == Kind.DATE, kinds[:, table.valued]
    # Rows that only lack a value, or the year that stands above them, are plainly data.
    odd = (kinds >= Kind.DATE).any(axis=1) | (on_dates & is_value(valued).any(axis=1))
    doubtful = (valued == Kind.TEXT).any(axis=1) | (odd & ~table.leading)
    after = (last + 1 + np.flatnonzero(doubtful[last + 1 :])).tolist()
    end = next((at for at in after if not _continues(table, at, on_dates, options)), len(kinds))
    return int(np.flatnonzero(table.filled[:end])[-1]) + 1


def _continues(table: ClassifiedCells, at: int, on_dates: bool, options: Options) -> bool:
    kind, touches = table.cells.kinds[at, table.lead], bool(table.filled[at - 1])
    opening = next(filter(None, table.cells.row(at)))
    if table.leading[at]:
        return touches or kind == Kind.DATE
    if table.has_numbers(at):
        return (not on_dates if kind == Kind.EMPTY else touches) and not _SUMMARY_OR_NOTE.match(opening)
    is_alone = len(table.valued) == 1
    is_mistyped = re.fullmatch(r"(?!\d[.)]?$)[-+<>~]?\d\S*( [a-z]{1,3})?", opening)
    if touches and (is_mistyped or (is_alone and opening.isalnum())):
        return True
    if is_alone and re.search(r"\d", opening) and touches:
        options.doubts.append(f"The text in {table.cells.describe(at)} is taken for a note and left out.")
    return False


def _interrupts(table: ClassifiedCells, at: int, names: list[str], options: Options) -> bool:
    """Comments, rules, the header repeated where files were joined, and subtotals or remarks among dates."""
    row = table.cells.row(at)
    if row == names or table.is_comment(at):
        return True
    if len(row) > 1 and all(re.fullmatch(r"[-=_:+ ]{4,}|", cell) for cell in row):
        return True
    if not table.dated or table.cells.kinds[at, table.lead] != Kind.TEXT:
        return False
    if table.has_numbers(at):
        return bool(_SUMMARY_OR_NOTE.match(row[table.lead]))
    options.doubts.append(f"The text in {table.cells.describe(at)} has no time, and is left out.")
    return True
