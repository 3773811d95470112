"""Cut the table out of a sheet's cells, as named columns."""

import re

import numpy as np

from unmask import limits
from unmask._typing import Bools, Ints
from unmask.data.files.cells import Cells, Column, Kind, is_value
from unmask.data.files.header import find_header
from unmask.data.files.options import FIXED_WIDTHS, NO_ROWS, SPACES, Options
from unmask.data.files.patterns import matches
from unmask.data.files.rows import ClassifiedCells, data_rows, first_row, one_table
from unmask.errors import InputError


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
    table = one_table(ClassifiedCells(cells.rows(slice(1, None)) if top else cells), top, options)
    cells, start = table.cells, first_row(table, options)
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

    keep = data_rows(table, start, header, names, options)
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
