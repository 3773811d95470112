"""The names of a table's columns, from among the titles, details and units above its first row."""

import re
from collections.abc import Sequence

import numpy as np

from unmask._typing import Bools
from unmask.data.files.cells import Cells, Kind
from unmask.data.files.options import Options
from unmask.data.files.patterns import matches
from unmask.data.files.times.forms import role
from unmask.errors import InputError

_UNIT = re.compile(r"[(\[].*[)\]]|")
_DETAIL = re.compile(r"(?i).*(:|\b(units?|unité|einheit|notes?|remarks?|source|ticker))")
_HEADING = re.compile(r"(?i)dat|time|zeit|day|week|month|year|period|when|\b(id|label|name)\b")
_PROSE = re.compile(r"(?i)[# ](the|of|and|by|from|for|with|is|are|was|were|this|der|und|des|les) |: ")
_LONGEST_HEADER = 50


def find_header(
    cells: Cells, start: int, valued: Bools, lead: int, exact_length: int | None, options: Options
) -> tuple[list[str], int]:
    """Return the names and the row that gives them, or blanks and -1.

    Where spaces part the cells, any sentence looks like names, so a header must have the `exact_length`.
    """
    series = np.flatnonzero(valued & ((np.arange(len(valued)) != lead) | (valued.sum() == 1))).tolist()
    # A title has a cell of its own in the first column, whatever that column holds below.
    beside = cells.kinds[:start, max(series[0], min(lead, 1)) :]
    above = np.flatnonzero(beside.any(axis=1))[::-1][:_LONGEST_HEADER].tolist()
    rows: dict[int, list[str]] = {}
    in_prose = False
    for at in above:
        row = cells.row(at)
        if row[0].startswith("#") and row[0] != "#" and not any(map(role, row)):
            # A comment names the columns only if it is no sentence, and none follows it.
            in_prose = in_prose or bool(_PROSE.search(" ".join(row)))
            if in_prose:
                continue
        if exact_length not in (None, cells.lengths[at]):
            continue
        rows[at] = row
        if at and not cells.kinds[at - 1].any() and not any(_UNIT.fullmatch(row[c]) for c in series):
            break
    if not rows:
        if above and exact_length:
            options.doubts.append("No line above the table has a name for each column, so they are numbered.")
        return [""] * len(valued), -1

    # The last labelled row is the header, unless details stand under it: then the first row is.
    last = next((at for at, row in rows.items() if row[lead]), None)
    label = "" if last is None else rows[last][lead]
    is_list = len(rows) > 2 and not _HEADING.search(label)
    has_details = is_list or _DETAIL.fullmatch(label) or not rows[min(rows)][lead]

    def is_worded(at: int) -> bool:
        return not np.isin(cells.kinds[at, valued], (Kind.NUMBER, Kind.DATE)).any()

    def merit(at: int) -> tuple[bool | int, ...]:
        names = [rows[at][column] for column in series]
        return (
            not any(map(_UNIT.fullmatch, names)),
            is_worded(at),
            len(set(names)) == len(names),
            any(map(role, rows[at][: series[0] or 1])) or bool(role(rows[at][lead])),
            Kind.MARKED not in cells.kinds[at, valued],
            at == last and not has_details,
            -at,
        )

    header = max(rows, key=merit)
    names = list(rows[header])
    worded = [at for at in sorted(rows) if is_worded(at) and (at == header or cells.kinds[at, series].any())]
    if len({names[column] for column in series} - {""}) < len(series):
        stack = [[rows[at][column] for column in series] for at in worded]
        distinct = _read_down(stack) or told_apart(stack)
        for column, name in zip(series, distinct, strict=False):
            names[column] = name
    for column in range(series[0]):
        # Under names that span the table, the time's own name often has a row to itself.
        labels = (cells.row(at)[column] for at in range(header, start))
        names[column] = next(filter(role, labels), names[column])
    if _may_be_data(cells, header, valued, lead):
        _doubt_numeric_header(cells, header, options)
    return names, header


def _read_down(rows: list[list[str]]) -> list[str]:
    """Names whose words stand above each other, as a top row shows that does not part all the columns."""
    if not rows or (rows[0][0] and any(rows[0][1:])):
        return []
    return told_apart([[" ".join(filter(None, words)) for words in zip(*rows, strict=True)]])


def told_apart(rows: Sequence[Sequence[str]]) -> list[str]:
    """Distinct names from rows of labels: one row if it is enough, or else the fewest from the top, joined.

    A label that spans several columns is written in the first. Nothing is returned if no rows are enough.
    """
    for row in rows:
        if all(row) and len(set(row)) == len(row):
            return list(row)
    names = [""] * len(rows[0]) if rows else []
    for at, row in enumerate(rows):
        written = np.maximum.accumulate([place * bool(label) for place, label in enumerate(row)])
        labels = [row[place] for place in written] if at < len(rows) - 1 else row
        longer = [f"{name} {label}".strip() for name, label in zip(names, labels, strict=True)]
        names = longer if len(set(longer)) > len(set(names)) or not all(names) else names
        if all(names) and len(set(names)) == len(names):
            return names
    return []


def _may_be_data(cells: Cells, header: int, valued: Bools, lead: int) -> bool:
    names = cells.row(header)
    if len(names) == 1:
        # In a lone column, a title over a name looks like a name over a mistyped value.
        return bool(header and cells.kinds[header - 1, 0] and re.search(r"\d", names[0]))
    plainly_header = role(names[lead]) or numbers_its_columns(cells, header, valued)
    return not plainly_header and Kind.NUMBER in cells.kinds[header, valued]


def numbers_its_columns(cells: Cells, at: int, valued: Bools) -> bool:
    """Whether this is the header that pandas writes for unnamed columns: 0, 1, 2 and so on."""
    row = cells.texts(at, valued).to_pylist()
    names = row[1:] if row[0] == "" else row
    if len(row) < 2 or names != [str(number) for number in range(len(names))] or cells.kinds[:at].any():
        return False
    below = cells.texts(slice(at + 1, at + 20), valued)
    return row[0] == "" or bool(len(below) and matches(below, r"[.,]\d").mean() > 0.9)


def _doubt_numeric_header(cells: Cells, header: int, options: Options) -> None:
    numbers = cells.texts(header, cells.kinds[header] == Kind.NUMBER).to_pylist()
    remedy = f"header={cells.lines[header]} if it names the columns; if it is data, correct it"
    if not all(number.isdigit() for number in numbers):
        raise InputError(f"Words and numbers are mixed in {cells.describe(header)}. Set {remedy}.")
    options.doubts.append(
        f"The header is taken from {cells.describe(header)}, despite its numbers. Set {remedy}."
    )
