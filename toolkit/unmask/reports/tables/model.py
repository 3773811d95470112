"""A table before it has a format: columns under grouped headings, numbers with stars, a title and notes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from unmask.reports.tables.escaping import escape_html, escape_latex, escape_text

YES, NO = "●", "–"

_NUMBER = re.compile(r"([<>≤≥]? ?[-+−]?(\d[\d,]*\.?\d*|\.\d+|inf)([eE][-+]?\d+)?( ?± ?[\d.,e+-]+)?%?)?")


class Heading(NamedTuple):
    """Plain text, and where it holds notation, the same in LaTeX and HTML."""

    plain: str = ""
    notation: tuple[str, str] | None = None

    @property
    def latex(self) -> str:
        return self.notation[0] if self.notation else escape_latex(self.plain)

    @property
    def html(self) -> str:
        return self.notation[1] if self.notation else escape_html(self.plain)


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
    flush_right: bool = False
    """Whether its text spells numbers."""

    @property
    def side(self) -> str:
        kinds = set(map(type, self.cells))
        return "right" if self.flush_right or Number in kinds else "center" if bool in kinds else "left"

    @property
    def most_stars(self) -> int:
        return max((cell.stars for cell in self.cells if isinstance(cell, Number)), default=0)

    def lines(self, text: str) -> list[str]:
        return text.replace(", ", ",\n", 1).split("\n") if self.stacked else [text]

    def texts(self, marks: tuple[str, str] = (NO, YES), stars: bool = True) -> list[str]:
        def text(cell: Cell) -> str:
            if isinstance(cell, Number):
                return cell.digits + "*" * (cell.stars * stars)
            return marks[cell] if isinstance(cell, bool) else escape_text(cell)

        return list(map(text, self.cells))


@dataclass(frozen=True)
class Table:
    """`readings` are sentences that follow the table. `name` is for a worksheet, and `label` for a link."""

    caption: str
    columns: Sequence[Column]
    notes: Sequence[str] = ()
    readings: Sequence[str] = ()
    name: str = "Table"
    label: str | None = None

    @classmethod
    def of(cls, caption: str, cells: Any, notes: Sequence[str] = ()) -> "Table":
        """Take what makes a DataFrame, with its numbers already formatted. A missing value is blank."""
        columns = []
        for name, own in pd.DataFrame(cells).items():
            texts = ["" if pd.isna(cell) is True else str(cell) for cell in own]
            numeric = any(texts) and all(map(_NUMBER.fullmatch, texts))
            columns.append(Column(Heading(), Heading(str(name)), texts, flush_right=numeric))
        return cls(caption, columns, notes)

    def titled(self, caption: str) -> "Table":
        return replace(self, caption=caption)

    def without(self, *headings: str) -> "Table":
        return replace(self, columns=[each for each in self.columns if each.heading.plain not in headings])

    @property
    def note(self) -> str:
        return " ".join(self.notes)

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
