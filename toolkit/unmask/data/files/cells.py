"""A table as written: every cell as text, with what it looks like and where it stands in the file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from unmask._typing import Bools, Ints
from unmask.data import long_tables
from unmask.data.files import patterns
from unmask.data.files.patterns import as_text, matches, replaced, strings
from unmask.data.files.source import check_cells
from unmask.data.files.times.forms import DATE
from unmask.errors import InputError

_UNTIDY = np.isin(np.arange(256), list(f"'={patterns.BLANKS}".encode()))


class Kind(IntEnum):
    EMPTY = 0
    MISSING = 1
    NUMBER = 2
    DATE = 3
    MARKED = 4
    """A number with a unit or a flag, unless it is a code such as 10Y."""
    TEXT = 5


def is_value(kinds: NDArray[Any]) -> Any:
    return (kinds >= Kind.NUMBER) & (kinds <= Kind.MARKED)


def classify(text: pa.Array, missing: Sequence[str] = ()) -> NDArray[np.int8]:
    rest, which = patterns.shapes(text)
    kinds, undecided = np.full(len(rest), Kind.TEXT, np.int8), np.arange(len(rest))
    tests = (
        (Kind.EMPTY, "^$"),
        (Kind.NUMBER, patterns.PLAIN_NUMBER),
        (Kind.DATE, DATE),
        (Kind.MISSING, patterns.MISSING),
        (Kind.NUMBER, patterns.NUMBER),
        (Kind.MARKED, patterns.MARKED),
    )
    for kind, pattern in tests:
        if len(rest):
            found = matches(rest, pattern)
            kinds[undecided[found]] = kind
            rest, undecided = rest.filter(pa.array(~found)), undecided[~found]
    kinds = kinds[which]
    if missing:
        kinds[matches(text, patterns.any_mark(missing)) & (kinds > Kind.EMPTY)] = Kind.MISSING
    return kinds


def tidy(text: pa.Array) -> pa.Array:
    """Trim the cells, and remove what keeps a spreadsheet from taking text for a number or a formula."""
    content, bounds = patterns.as_bytes(text)
    # Most tables have nothing but the letters and signs of dates and numbers at either end of a cell.
    if len(content) and any(_UNTIDY[content.take(ends, mode="clip")].any() for ends in (bounds, bounds - 1)):
        text = strings.utf8_trim(text, patterns.BLANKS)
        text = replaced(text, r"""^(?:="(.*)"|'([^']*)'|'(\s*[-+=@\d](?s:.*)))$""", r"\1\2\3")
    return text


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    text: pa.Array
    kinds: NDArray[np.int8]
    stored: Bools
    """Which cells the file stores as numbers, so that no local convention applies to them."""
    lines: Ints
    place: str = "line"
    named: bool = True
    times: pd.Index | None = None
    """The column's content, where the file stores it as times."""

    @cached_property
    def kind(self) -> Kind:
        return usual_kind(self.kinds)

    @property
    def present(self) -> Bools:
        return self.kinds > Kind.MISSING

    @cached_property
    def codes(self) -> Ints:
        """The same number for the same text."""
        return self.text.dictionary_encode().indices.to_numpy()

    @cached_property
    def distinct(self) -> int:
        return len((self.text if self.times is None else self.times).unique())

    @property
    def is_unique(self) -> bool:
        return self.distinct == len(self.kinds)

    def rewritten(self, text: pa.Array) -> "Column":
        return replace(self, text=text, kinds=classify(text), times=None)

    def take(self, rows: Ints) -> "Column":
        parts = {name: getattr(self, name)[rows] for name in ("kinds", "stored", "lines")}
        return replace(
            self, text=self.text.take(rows), times=None if self.times is None else self.times[rows], **parts
        )

    def cell(self, row: int | np.integer) -> str:
        """Say what stands where, to begin a message."""
        text = self.text[int(row)].as_py()
        shown = repr(text[:60]) if text else "nothing"
        return f"Column {self.name!r} has {shown} in {self.place} {self.lines[row]}"

    def require(self, sound: NDArray[Any], fault: str) -> None:
        """Refuse the first cell that is not sound."""
        if not sound.all():
            raise InputError(f"{self.cell(sound.argmin())}, {fault}")


def series_numbers(keys: Sequence[Column], length: int) -> Ints:
    return long_tables.series_numbers([key.codes for key in keys], length)


def usual_kind(kinds: NDArray[np.int8]) -> Kind:
    """What most filled cells are; a tie goes to numbers, whose misfits are then reported."""
    numbers, dates, marked, words = (np.count_nonzero(kinds == it) for it in range(Kind.NUMBER, len(Kind)))
    if numbers + marked >= max(dates, words):
        return Kind.MARKED if marked > numbers else Kind.NUMBER if numbers else Kind.EMPTY
    return Kind.DATE if dates >= words else Kind.TEXT


class Batch(NamedTuple):
    """Some rows of a file."""

    text: pa.Array
    """The cells, row by row."""
    lines: Ints
    lengths: Ints
    stored: Bools


@dataclass(frozen=True, eq=False)
class Cells:
    text: pa.Array
    """All cells, in one array that `where` points into."""
    where: NDArray[np.int32]
    kinds: NDArray[np.int8]
    stored: Bools
    lines: Ints
    lengths: Ints
    """How many cells each row had before it was padded."""
    place: str = "line"

    @classmethod
    def gathered(cls, batches: Iterable[Batch], missing: Sequence[str], place: str) -> "Cells":
        # Cell 0 is the empty one that pads short rows.
        none, height, width = np.zeros(0, np.int64), 0, 1
        parts = [Batch(as_text([""]), none, none, np.zeros(1, bool))]
        for batch in batches:
            height, width = height + len(batch.lines), max(width, int(batch.lengths.max()))
            check_cells(height, width)
            parts.append(batch._replace(text=tidy(batch.text)))
        texts, *others = zip(*parts, strict=True)
        text, (lines, lengths, stored) = pa.concat_arrays(texts), map(np.concatenate, others)
        del parts, texts, others
        # Rows are many and short, so sums along them are quicker in Fortran's order.
        where = np.zeros((height, width), np.int32, order="F")
        where[np.arange(width) < lengths[:, None]] = np.arange(1, len(text), dtype=np.int32)
        return cls(text, where, classify(text, missing)[where], stored[where], lines, lengths, place)

    def texts(self, rows: Any, columns: Any) -> pa.Array:
        """The cells that numpy would pick by these indices, row by row."""
        return self.text.take(self.where[rows, columns].ravel())

    def row(self, at: int) -> list[str]:
        return self.text.take(self.where[at]).to_pylist()

    def rows(self, keep: slice | Bools | list[int]) -> "Cells":
        kept = np.flatnonzero(keep if isinstance(keep, np.ndarray) else [])
        if len(kept) and len(kept) == kept[-1] + 1 - kept[0]:
            keep = slice(kept[0], kept[-1] + 1)  # No copy.
        parts = {name: getattr(self, name)[keep] for name in ("where", "kinds", "stored", "lines", "lengths")}
        return replace(self, **parts)

    def column(self, at: int, name: str) -> Column:
        text, kinds, stored = self.text.take(self.where[:, at]), self.kinds[:, at], self.stored[:, at]
        return Column(name or f"column_{at + 1}", text, kinds, stored, self.lines, self.place, bool(name))

    def transposed(self) -> "Cells":
        height, width = self.where.shape
        numbers, lengths = np.arange(1, width + 1), np.full(width, height)
        return Cells(self.text, self.where.T, self.kinds.T, self.stored.T, numbers, lengths, "column")

    def describe(self, at: int) -> str:
        """Name a row and quote its start, for a message."""
        return f"{self.place} {self.lines[at]} ({', '.join(filter(None, self.row(at)))[:60]!r})"
