"""Delimited text parted into cells, by the rules of Python's csv module but a block at a time.

That module is ten times slower, and Arrow's reader takes only rows of one length.
"""

import re
from collections.abc import Iterator
from typing import TextIO

import numpy as np
import pyarrow as pa

from unmask._typing import Bools, Ints
from unmask.data.files.cells import Batch
from unmask.data.files.options import SPACES
from unmask.data.files.patterns import matches, strings
from unmask.errors import InputError

ONE_COLUMN = "\x1f"
"""A delimiter that text does not hold."""
BLOCK_CHARACTERS = 1 << 20

_NEWLINE, _SPACE, _QUOTE = b'\n "'


def batches(file: TextIO, delimiter: str, first: int) -> Iterator[Batch]:
    """Whole lines at a time, from line `first`. A block that ends inside quotation marks is doubled."""
    block = ""
    while more := file.read(len(block) or BLOCK_CHARACTERS) + file.readline():
        batch, is_open = parted(block := block + more, delimiter, first)
        _check_quotes(batch, block, delimiter)
        if not is_open:
            yield batch
            first, block = first + block.count("\n"), ""
    if block:
        yield batch


def parted(text: str, delimiter: str, first: int = 1) -> tuple[Batch, bool]:
    """Return the rows of some lines, and whether they end inside quotation marks."""
    text, mark = _single_spaced(text) if delimiter == SPACES else text, delimiter
    if not delimiter.isascii():
        text, mark = text.replace(delimiter, ONE_COLUMN), ONE_COLUMN
    data = np.frombuffer((text.removesuffix("\n") + "\n").encode(), np.uint8)
    separates = (data == ord(mark)) | (data == _NEWLINE)
    ends = np.flatnonzero(separates)
    quoted, quotes = _quoting(data, separates, ends) if '"' in text else (np.zeros(len(ends), bool), ends[:0])
    is_open, quoted[-1] = bool(quoted[-1]), False
    lines = first + np.r_[0, 1 + np.flatnonzero(~quoted[data[ends] == _NEWLINE])[:-1]]
    separates[ends[quoted]], separates[quotes], ends = False, True, ends[~quoted]
    lasts = np.flatnonzero(data[ends] == _NEWLINE)
    lengths = np.diff(lasts, prepend=-1)
    blank = (lengths == 1) & (data[ends[lasts] - 1] == _NEWLINE) & separates[ends[lasts] - 1]
    bounds = np.r_[0, np.delete(ends - np.arange(len(ends)) - quotes.searchsorted(ends), lasts[blank])]
    cells = pa.LargeStringArray.from_buffers(
        len(bounds) - 1, pa.py_buffer(bounds), pa.py_buffer(data[~separates])
    )
    cells = cells if mark == delimiter else strings.replace_substring(cells, mark, delimiter)
    return Batch(cells, lines, lengths - blank, np.zeros(len(cells), bool)), is_open


def _quoting(data: np.ndarray, separates: Bools, ends: Ints) -> tuple[Bools, Ints]:
    """Say which separators are inside quotation marks, and where the marks that are no text stand.

    An even run of marks neither opens nor closes. An odd one at the start of a cell does whichever is due,
    and any other closes, or is text such as an inch sign.
    """
    starts, stops = np.flatnonzero(np.diff(data == _QUOTE, prepend=False)).reshape(-1, 2).T
    solid, counts = np.flatnonzero((data != _SPACE) | separates), stops - starts
    leads, odd = separates[solid[solid.searchsorted(starts) - 1]], counts % 2 == 1
    turns = np.cumsum(odd & leads)
    inside = np.r_[0, turns - np.maximum.accumulate(turns * (odd & ~leads))] % 2 == 1
    kept = np.where(inside[:-1] | leads, (counts - ~inside[:-1]) // 2, counts)
    marks = np.flatnonzero(data == _QUOTE)
    return inside[starts.searchsorted(ends)], marks[marks >= (starts + kept).repeat(counts)]


def _single_spaced(text: str) -> str:
    """One space between cells. A comment's mark joins its first word, so that names keep their places."""
    if "\xa0" in text:  # A space that does not break parts cells too, unless it groups thousands.
        text = re.sub(r"(?<!\d)\xa0|\xa0(?!\d{3})", " ", text)
    return re.sub(r"(?m)^ | $|(?<=^#) ", "", re.sub(r"[ \t]{2,}|\t", " ", text))


def _check_quotes(batch: Batch, text: str, delimiter: str) -> None:
    """A cell may span lines, but one that holds what look like rows of data has lost its closing quote."""
    if len(batch.lines) < text.count("\n", 0, -1) + 1:
        mark = rf"\x{{{ord(delimiter):x}}}"
        rows = r"\n" if delimiter in (SPACES, ONE_COLUMN) else rf"\n(.*\d{mark}[-+]?\d|[-+\d].*{mark})"
        if (swallows := matches(batch.text, rows)).any():
            line = batch.lines[batch.lengths.cumsum().searchsorted(swallows.argmax(), "right")]
            raise InputError(
                f"A quotation mark in line {line} is not closed on that line. Close or remove it."
            )
