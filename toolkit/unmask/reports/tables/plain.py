"""Tables as aligned text, Markdown and CSV."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd

from unmask.reports.tables.escaping import escape_markdown, escape_text
from unmask.reports.tables.model import YES, Table, groups

LINE = 100

_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def wrapped(text: str) -> str:
    return textwrap.fill(escape_text(text), LINE, subsequent_indent="  ", break_on_hyphens=False)


def as_text(listed: Sequence[Table]) -> str:
    parts = []
    for table in listed:
        lines = [wrapped(table.caption), _aligned(table), wrapped(table.note.replace(YES, '"yes"'))]
        parts += ["\n".join(filter(None, lines)), "\n".join(map(wrapped, table.readings))]
    return "\n\n".join(filter(None, parts))


def _aligned(table: Table) -> str:
    blocks = []
    for own in groups(table.columns) if table.n_rows else ():
        columns = []
        for column in own:
            room, cells = column.most_stars, zip(column.cells, column.texts(("no", "yes")), strict=True)
            hung = [text + " " * (room - getattr(cell, "stars", 0)) for cell, text in cells]
            columns.append(_padded([escape_text(column.heading.plain) + " " * room, *hung], column.side))
        lines = [escape_text(own[0].group.plain), *map("  ".join, zip(*columns, strict=True))]
        width = max(map(len, lines))
        blocks.append([line.center(width) for line in lines])
    return "\n".join("   ".join(row).rstrip() for row in zip(*blocks, strict=True)).strip("\n")


def _padded(lines: list[str], side: str) -> list[str]:
    width = max(map(len, lines))
    return [line.ljust(width) if side == "left" else line.rjust(width) for line in lines]


def as_markdown(listed: Sequence[Table]) -> str:
    """A pipe table has one row of headings, so each carries its group.

    Examples
    --------
    >>> print(as_markdown([Table.of("", {"name": ["a|b"], "size": ["1.5"]})]).strip())
    | name | size |
    | ---- | ---: |
    | a\\|b |  1.5 |
    """
    parts = []
    for table in listed:
        columns = []
        for column in table.columns if table.n_rows else ():
            name = ": ".join(filter(None, [column.group.plain, column.heading.plain]))
            name, _, *cells = _padded([*map(escape_markdown, (name, "---", *column.texts()))], column.side)
            columns.append([name, "-" * (len(name) - 1) + "-:"[column.side != "left"], *cells])
        parts += [
            f"**{escape_markdown(table.caption)}**" * bool(table.caption),
            "\n".join(f"| {' | '.join(row)} |" for row in zip(*columns, strict=True)),
            escape_markdown(table.note),
            "\n".join(f"- {escape_markdown(reading)}" for reading in table.readings),
        ]
    return "\n\n".join(filter(None, parts)) + "\n"


def to_csv(table: pd.DataFrame) -> str:
    """Return CSV in which no text is a formula: an apostrophe goes before any that starts like one.

    Examples
    --------
    >>> to_csv(pd.DataFrame({"=name": ["@sum", "-1.5"]})).split()
    ["'=name", "'@sum", '-1.5']
    """
    safe = table.copy()
    for at, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biufMm":
            safe.isetitem(at, table.iloc[:, at].astype(object).map(_defused, na_action="ignore"))
    # The writer quotes only the line ends that it uses itself, and a lone return would start a row.
    return safe.to_csv(index=False, header=[_defused(name) for name in table.columns], lineterminator="\n")


def _defused(cell: Any) -> str:
    text = str(cell).replace("\r\n", "\n").replace("\r", "\n")
    risky = text.lstrip().startswith(tuple("=+-@")) or text.startswith(("\t", "\n"))
    return f"'{text}" if risky and not _PLAIN_NUMBER.fullmatch(text) else text
