"""A table as a journal sets it, with grouped headings and hanging stars, and as text, Markdown or HTML."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import pandas as pd

from unmask.reports import tables

YES, NO = "●", "–"

_CSS = """\
table.unmask-journal { border-collapse: collapse; margin: 0.8em 0 0.3em; font-variant-numeric: tabular-nums;
  border-top: 2px solid; border-bottom: 2px solid; }
table.unmask-journal caption { text-align: left; min-width: 24em; padding-bottom: 0.4em; }
table.unmask-journal th, table.unmask-journal td { padding: 0.2em 0.6em; white-space: nowrap; }
table.unmask-journal th { font-weight: normal; }
table.unmask-journal th div { border-bottom: 1px solid; }
table.unmask-journal tbody { border-top: 1px solid; }
table.unmask-journal sup { display: inline-block; text-align: left; line-height: 0; }
"""


class Heading(NamedTuple):
    """Plain text, and where it holds notation, the same in LaTeX and HTML."""

    plain: str = ""
    notation: tuple[str, str] | None = None

    @property
    def latex(self) -> str:
        return self.notation[0] if self.notation else tables.escape_latex(self.plain)

    @property
    def html(self) -> str:
        return self.notation[1] if self.notation else tables.escape_html(self.plain)


class Number(NamedTuple):
    """A value, its `form` as `format` takes it, and its stars."""

    value: float
    form: str
    stars: int = 0

    @property
    def digits(self) -> str:
        text = format(self.value, self.form)
        return text.removeprefix("-") if float(text) == 0 else text


Cell = str | bool | Number


@dataclass(frozen=True)
class Column:
    """Its cells are text, marks or numbers. Neighbours with the same `group` share that heading."""

    group: Heading
    heading: Heading
    cells: Sequence[Cell]
    stacked: bool = False
    """Whether a pair of times is set on two lines, where room is short."""

    @property
    def side(self) -> str:
        kinds = set(map(type, self.cells))
        return "right" if Number in kinds else "center" if bool in kinds else "left"

    @property
    def most_stars(self) -> int:
        return max((cell.stars for cell in self.cells if isinstance(cell, Number)), default=0)

    def lines(self, text: str) -> list[str]:
        return text.replace(", ", ",\n", 1).split("\n") if self.stacked else [text]

    def texts(self, marks: tuple[str, str] = (NO, YES), stars: bool = True) -> list[str]:
        def text(cell: Cell) -> str:
            if isinstance(cell, Number):
                return cell.digits + "*" * (cell.stars * stars)
            return marks[cell] if isinstance(cell, bool) else tables.escape_text(cell)

        return list(map(text, self.cells))


@dataclass(frozen=True)
class Table:
    """`name` is a word or two, for a worksheet. `readings` are sentences that follow the table."""

    name: str
    caption: str
    columns: Sequence[Column]
    note: str
    readings: Sequence[str] = ()
    label: str | None = None

    @property
    def n_rows(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0


def groups(columns: Sequence[Column]) -> list[list[Column]]:
    return [list(own) for _, own in groupby(columns, lambda column: column.group)]


def in_parts(columns: Sequence[Column], fits: Callable[[list[Column]], bool]) -> list[list[Column]]:
    """Split the columns into parts that fit a page, between groups if possible. Each repeats the first."""
    first, parts = columns[0], [[columns[0]]]
    for own in groups(columns[1:]):
        for piece in [own] if fits([first, *own]) else [[column] for column in own]:
            if len(parts[-1]) > 1 and not fits(parts[-1] + piece):
                parts.append([first])
            parts[-1] += piece
    return parts


def as_text(listed: Sequence[Table]) -> str:
    def wrapped(text: str, indent: str = "") -> str:
        return textwrap.fill(tables.escape_text(text), 100, subsequent_indent=indent)

    parts = []
    for table in listed:
        parts += [wrapped(table.caption), _aligned(table) if table.n_rows else ""]
        parts.append(wrapped(table.note.replace(YES, '"yes"')))
        parts.append("\n".join(wrapped(reading, "    ") for reading in table.readings))
    return "\n\n".join(filter(None, parts))


def _aligned(table: Table) -> str:
    blocks = []
    for own in groups(table.columns):
        columns = []
        for column in own:
            cells = zip(column.cells, column.texts(("no", "yes")), strict=True)
            hung = [text + " " * (column.most_stars - getattr(cell, "stars", 0)) for cell, text in cells]
            lines = [tables.escape_text(column.heading.plain) + " " * column.most_stars, *hung]
            width = max(map(len, lines))
            columns.append([(line.ljust if column.side == "left" else line.rjust)(width) for line in lines])
        lines = [tables.escape_text(own[0].group.plain), *map("  ".join, zip(*columns, strict=True))]
        blocks.append([line.center(max(map(len, lines))) for line in lines])
    return "\n".join("   ".join(row).rstrip() for row in zip(*blocks, strict=True)).strip("\n")


def as_markdown(listed: Sequence[Table]) -> str:
    """A pipe table has one row of headings, so each carries its group."""
    parts = []
    for table in listed:
        names = [": ".join(filter(None, [each.group.plain, each.heading.plain])) for each in table.columns]
        frame = pd.DataFrame(zip(*(column.texts() for column in table.columns), strict=True), columns=names)
        parts += [
            f"**{tables.escape_markdown(table.caption)}**",
            tables.to_markdown(frame) if len(frame) else "",
        ]
        parts.append(tables.escape_markdown(table.note))
        parts.append("\n".join(f"- {tables.escape_markdown(reading)}" for reading in table.readings))
    return "\n\n".join(filter(None, parts)) + "\n"


def as_html(listed: Sequence[Table]) -> str:
    parts = [f"<style>{_CSS}</style>"]
    for table in listed:
        parts.append(_html_table(table) if table.n_rows else f"<p>{tables.escape_html(table.caption)}</p>")
        parts.append(f"<p><small>{tables.escape_html(table.note)}</small></p>")
        if table.readings:
            parts.append(
                f"<ul>{''.join(f'<li>{tables.escape_html(text)}</li>' for text in table.readings)}</ul>"
            )
    return "\n".join(['<div class="unmask-masking">', *parts, "</div>"])


def _html_table(table: Table) -> str:
    def cells(column: Column) -> list[str]:
        width, made = 0.5 * column.most_stars, []
        for cell, text in zip(column.cells, column.texts(("no", "yes"), stars=False), strict=True):
            content = tables.escape_html(text)
            if isinstance(cell, bool):
                content = f'<span role="img" aria-label="{text}">{(NO, YES)[cell]}</span>'
            elif isinstance(cell, Number):
                stars = f'<sup style="width:{width}em">{"*" * cell.stars}</sup>' * bool(width)
                content = content.replace("-", "−") + stars
            made.append(f'<td style="text-align:{column.side}">{content}</td>')
        return made

    upper = "".join(
        f'<th colspan="{len(own)}" style="text-align:center">'
        + f"<div>{own[0].group.html}</div>" * bool(own[0].group.plain)
        + "</th>"
        for own in groups(table.columns)
    )
    lower = "".join(
        f'<th scope="col" style="text-align:{each.side.replace("right", "center")}">{each.heading.html}</th>'
        for each in table.columns
    )
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*map(cells, table.columns), strict=True))
    anchor = f' id="{table.label}"' if table.label else ""
    return (
        f'<table class="unmask-journal"{anchor}><caption>{tables.escape_html(table.caption)}</caption>\n'
        f"<thead><tr>{upper}</tr><tr>{lower}</tr></thead>\n<tbody>{body}</tbody></table>"
    )
