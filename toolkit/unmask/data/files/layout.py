"""Find the table among a sheet's cells. Its rows are those that have a time; the rest is said about them."""

import re
from difflib import SequenceMatcher
from itertools import pairwise

import numpy as np

from unmask import limits
from unmask._typing import Bools, Ints
from unmask.data.files.cells import Cells, Column, Kind, is_value, usual_kind
from unmask.data.files.date_forms import WHOLE_YEAR, role
from unmask.data.files.dates import finest, frequencies
from unmask.data.files.header import find_header, numbers_its_columns
from unmask.data.files.options import SPACES, Options
from unmask.data.files.patterns import matches
from unmask.errors import InputError

_SUMMARY_OR_NOTE = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|count|min|max|rows)\b|[#*]|[^\d:]+:", re.IGNORECASE
)


class _Sheet:
    """Cells, with the column that best tells data from decoration, and the rows in which it says data."""

    def __init__(self, cells: Cells) -> None:
        self.cells, kinds = cells, cells.kinds
        self.filled: Bools = np.max(kinds, axis=1) > Kind.EMPTY
        values = is_value(kinds)
        with_values = values.any(axis=1)
        self.worded = ~with_values & (kinds == Kind.TEXT).any(axis=1)
        profile = np.array([usual_kind(column[with_values]) for column in kinds.T])
        if not is_value(profile).any():
            raise InputError("No column holds mostly numbers. Check delimiter and header, and set missing.")
        kind = next(kind for kind in (Kind.DATE, Kind.NUMBER, Kind.MARKED) if kind in profile)
        self.lead = int((profile == kind).argmax())
        self.dated = kind == Kind.DATE or _holds_calendar(cells, self.lead)
        self.leading = kinds[:, self.lead] == kind
        if self.dated:
            odd = values[:, self.lead] & ~self.leading
            years = matches(cells.text.take(cells.where[odd, self.lead]), WHOLE_YEAR)
            self.leading[odd] = years | (kinds[odd, self.lead] == Kind.DATE)
        # Details above the table may fill columns that the table itself does not have.
        self.valued = is_value(profile) & (kinds[self.leading.argmax() :].any(axis=0) | (not self.dated))
        self.complete = self.leading & (values[:, self.valued].sum(axis=1) >= min(2, self.valued.sum()))

    def has_numbers(self, at: int) -> bool:
        return Kind.NUMBER in self.cells.kinds[at, self.valued]

    def is_comment(self, at: int) -> bool:
        return self.cells.kinds[at, 0] == Kind.TEXT and self.cells.row(at)[0].startswith("#")


def _holds_calendar(cells: Cells, at: int) -> bool:
    """Whether numbers begin like years and run in order, as measurements of that size would not."""
    text = cells.text.take(cells.where[cells.kinds[:, at] == Kind.NUMBER, at][:1000]).unique()
    rising = np.mean([early < late for early, late in pairwise(text.to_pylist())] or [0.5])
    return cells.kinds.shape[1] > 1 and abs(rising - 0.5) > 0.3 and matches(text, r"^[12]\d{3}").mean() > 0.9


def from_header(cells: Cells, options: Options) -> Cells:
    if not is_value(cells.kinds).any():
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
    sheet = _one_table(_Sheet(cells.rows(slice(1, None)) if top else cells), top, options)
    cells, start = sheet.cells, _start(sheet, options)
    length = int(np.bincount(cells.lengths[sheet.leading]).argmax())
    if top:
        names, header, header_length = top.row(0), -1, int(top.lengths[0])
        header_length = max(header_length, length) if np.count_nonzero(top.kinds) == 1 else header_length
    elif options.header is None:
        exact = length if delimiter == SPACES else None
        names, header = find_header(cells, start, sheet.valued, sheet.lead, exact, options)
        header_length = int(cells.lengths[header]) if header >= 0 else length
    else:
        names, header, header_length = [""] * len(sheet.valued), -1, length

    keep = np.zeros(len(cells.lines), bool)
    keep[start : _end(sheet, start, options)] = True
    for at in range(header + 1, start):
        # A damaged first row stays in the data, where its fault gets named.
        keep[at] = _is_damaged(sheet, at, start) and not (top and sheet.dated)
    untimed = cells.kinds[:, sheet.lead] == Kind.TEXT
    for at in np.flatnonzero(keep & (untimed | sheet.filled & ~is_value(cells.kinds).any(axis=1))).tolist():
        keep[at] = not _interrupts(sheet, at, names, options)
    below = np.flatnonzero(~keep & ~sheet.worded & sheet.filled)
    below = below[below > (header if top or header >= 0 else start)]
    if left_out := [at for at in below.tolist() if sheet.has_numbers(at) and cells.row(at) != names]:
        more = f" and in {len(left_out) - 1:,} more" * (len(left_out) > 1)
        options.doubts.append(f"The details or totals in {cells.describe(left_out[0])}{more} are left out.")

    body, filled = cells.rows(keep), sheet.filled[keep]
    if not filled.any():
        raise InputError("No rows of data were found. Check header and delimiter.")
    empty_rows = _empty_rows(body, filled)
    body = body.rows(filled)
    if delimiter is not None:
        _check_lengths(body, header_length, delimiter, options)
    used = np.max(body.kinds, axis=0)
    names = [" ".join(name.split()) if "\n" in name else name for name in names]
    names[0] = re.sub("^# " if delimiter != SPACES else "^#", "", names[0])
    return [body.column(at, name) for at, name in enumerate(names) if name or used[at]], empty_rows


def _one_table(sheet: _Sheet, top: Cells | None, options: Options) -> _Sheet:
    """Of tables below each other, the finest and longest; or the first, if its header was given."""
    cells, rows = sheet.cells, np.flatnonzero(sheet.complete)
    if not len(rows):
        return sheet
    headers = [cells.row(at) for at in np.flatnonzero(sheet.filled[: rows[0]])[-5:]] + [top and top.row(0)]
    starts, heads, seen = [0], [0], rows[0]
    worded_before = np.cumsum(sheet.worded)
    for gap in np.flatnonzero(np.diff(worded_before[rows])):
        between = np.arange(rows[gap] + 1, rows[gap + 1])
        words = [at for at in between if sheet.worded[at] and not sheet.is_comment(at)]
        new = [at for at in words if cells.row(at) not in headers]
        set_apart = not sheet.filled[between].all()
        if not new or not (sheet.dated or set_apart):
            continue
        naming = [at for at in words if cells.kinds[at, sheet.lead + 1 :].any()]
        first, following = (cells.row(at)[sheet.lead] for at in (seen, rows[gap + 1]))
        renamed = any(set_apart or role(cells.row(at)[sheet.lead]) for at in naming if at in new)
        if renamed or first == following:
            starts.append(int(new[0] if naming else words[-1]))
            heads.append((naming or words)[-1])
            seen = rows[gap + 1]
    if len(starts) == 1:
        return sheet
    sizes = np.add.reduceat(sheet.complete.astype(np.int64), starts)
    firsts = rows[rows.searchsorted(starts)]
    chosen = 0 if top else finest(frequencies(cells.text.take(cells.where[firsts, sheet.lead])), sizes)
    heads[0] = max(np.flatnonzero(sheet.worded[: rows[0]]).tolist(), default=0)
    others = [str(cells.lines[at]) for table, at in enumerate(heads) if table != chosen]
    options.doubts.append(
        f"Of several tables, the one at {cells.describe(firsts[chosen])} is read. For "
        f"another, set header to {' or '.join(others[:5])}."
    )
    return _Sheet(cells.rows(slice(starts[chosen], [*starts, None][chosen + 1])))


def _start(sheet: _Sheet, options: Options) -> int:
    cells, kinds = sheet.cells, sheet.cells.kinds[:, sheet.valued]
    start = int((sheet.complete if sheet.complete.any() else sheet.leading).argmax())
    if options.header is None and numbers_its_columns(cells, start, sheet.valued):
        return start + 1
    # Earlier rows belong to the data if they only lack values. With no time, that goes for any column.
    while start and (
        sheet.leading[start - 1]
        or not sheet.filled[start - 1]
        or (not sheet.dated and (kinds[start - 1] <= Kind.NUMBER).all())
        or (options.header == 0 and not sheet.dated and is_value(kinds[start - 1]).any())
    ):
        if options.header is None and numbers_its_columns(cells, start - 1, sheet.valued):
            break
        start -= 1
    return start


def _is_damaged(sheet: _Sheet, at: int, start: int) -> bool:
    """Whether a row without a time is data all the same: beside dates, only if it has nearly one."""
    if not sheet.dated:
        return sheet.has_numbers(at) or bool(re.fullmatch(r"[-+<>]?\d\S*", sheet.cells.row(at)[sheet.lead]))
    usual = start + int(sheet.leading[start:].argmax())
    texts = (sheet.cells.row(row)[sheet.lead] for row in (at, usual))
    odd, plain = (re.sub(r"[^\W\d]", "a", re.sub(r"\d", "0", text)) for text in texts)
    return sheet.has_numbers(at) and "0" in odd and SequenceMatcher(None, odd, plain).ratio() > 0.7


def _end(sheet: _Sheet, start: int, options: Options) -> int:
    """Where the notes begin. A last row that might be data stays, to be read or refused."""
    kinds, last = (
        sheet.cells.kinds,
        np.flatnonzero(sheet.complete if sheet.complete.any() else sheet.leading)[-1],
    )
    has_values = is_value(kinds[:, sheet.valued]).any(axis=1)
    # Rows that only lack a value, or the year that stands above them, are plainly data.
    doubtful = (kinds[:, sheet.valued] == Kind.TEXT).any(axis=1) | ~sheet.leading & (kinds >= Kind.DATE).any(
        axis=1
    )
    doubtful |= has_values & ~sheet.leading & (kinds[last, sheet.lead] == Kind.DATE)
    end = len(kinds)
    for at in (last + 1 + np.flatnonzero(doubtful[last + 1 :])).tolist():
        opening, touches = next(filter(None, sheet.cells.row(at))), sheet.filled[at - 1]
        if sheet.leading[at]:
            is_data = touches or kinds[at, sheet.lead] == Kind.DATE
        elif sheet.has_numbers(at) and kinds[at, sheet.lead] == Kind.EMPTY:
            is_data = kinds[last, sheet.lead] != Kind.DATE and not _SUMMARY_OR_NOTE.match(opening)
        elif sheet.has_numbers(at):
            is_data = touches and not _SUMMARY_OR_NOTE.match(opening)
        else:
            mistyped = re.fullmatch(r"[-+<>~]?\d\S*( [a-z])?", opening) and not re.fullmatch(
                r"\d[.)]?", opening
            )
            is_data = touches and (bool(mistyped) or (len(sheet.valued) == 1 and opening.isalnum()))
        if not is_data:
            if touches and len(sheet.valued) == 1 and re.search(r"\d", opening):
                options.doubts.append(
                    f"The text in {sheet.cells.describe(at)} is taken for a note and left out."
                )
            end = at
            break
    return max(start, int(np.flatnonzero(sheet.filled[:end])[-1]) + 1)


def _interrupts(sheet: _Sheet, at: int, names: list[str], options: Options) -> bool:
    """Comments, rules, the header repeated where files were joined, and subtotals or remarks among dates."""
    row = sheet.cells.row(at)
    if row == names or sheet.is_comment(at):
        return True
    if len(row) > 1 and all(re.fullmatch(r"[-=_:+ ]{4,}|", cell) for cell in row):
        return True
    if not sheet.dated or sheet.cells.kinds[at, sheet.lead] != Kind.TEXT:
        return False
    if sheet.has_numbers(at):
        return bool(_SUMMARY_OR_NOTE.match(row[sheet.lead]))
    options.doubts.append(f"The text in {sheet.cells.describe(at)} has no time, and is left out.")
    return True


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
    extra = body.kinds[:, expected:]
    # Where spaces part the cells, words after the last are a remark.
    long = (is_value(extra) if delimiter == SPACES else extra).any(axis=1)
    if long.any():
        raise InputError(
            f"There are {body.lengths[long.argmax()]} cells in {body.describe(int(long.argmax()))}, but "
            f"{expected} columns. Put quotation marks round cells that hold {delimiter!r}, name every "
            "column, or set delimiter or header."
        )
    short = body.lengths < np.flatnonzero(body.kinds[:, :expected].any(axis=0)).max(initial=-1) + 1
    if short.any():
        fault = f"There are too few cells in {body.describe(int(short.argmax()))}"
        if delimiter == SPACES:
            raise InputError(f"{fault}. Write NA for a missing value, or set delimiter.")
        options.doubts.append(f"{fault}; the last ones are taken to be missing in every such row.")
