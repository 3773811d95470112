"""A shortcut for a long file that holds nothing but plain numbers, perhaps beside a counter.

Its first lines are read in the usual way, which settles the names and the layout. If that reading is
also Arrow's, and raised no doubt, Arrow converts the rest without making text of each cell.
"""

import contextlib
import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from unmask.data.files.date_forms import role
from unmask.data.files.numbers import doubt_sentinels
from unmask.data.files.options import Options
from unmask.data.files.patterns import PLAIN_NUMBER
from unmask.data.files.source import check_cells
from unmask.errors import InputError

LEAST_BYTES = 1 << 20
"""Below this, reading the first lines twice costs about what the shortcut saves."""

_FIRST_LINES = re.compile(rb"(?:.*\n){200}(.*)\n")


def read_plain_numbers(
    content: bytes, options: Options, read_in_full: Callable[[bytes, Options], pd.DataFrame]
) -> pd.DataFrame | None:
    """Return what `read_in_full` would, or None if the shortcut does not apply."""
    options_apply = replace(options, time=None, doubts=[]) != Options()
    if len(content) < LEAST_BYTES or options_apply or not (head := _FIRST_LINES.match(content)):
        return None
    line = head[1].decode("latin-1").rstrip("\r")
    delimiter = next((mark for mark in "\t;|" if mark in line), ",")
    cells = line.split(delimiter)
    if not all(re.match(PLAIN_NUMBER, cell) for cell in cells if cell):
        return None
    with contextlib.suppress(InputError, pa.ArrowInvalid):
        first = read_in_full(head[0], of_head := replace(options, doubts=[]))
        counters, lines = len(cells) - first.shape[1], head[0].splitlines(keepends=True)
        if of_head.doubts or counters not in (0, 1) or any(map(role, first)):
            return None
        check_cells(content.count(b"\n"), len(cells))
        rows = b"".join(lines[-len(first) :])
        # Unless these rows have settled what a point means, no later cell may have one.
        types = [pa.int64()] * counters + [pa.float64() if b"." in rows else pa.int64()] * first.shape[1]
        columns = _converted(memoryview(content)[head.end() - len(rows) :], delimiter, types)
        index = pd.Index(columns.pop(0), name=first.index.name) if counters else None
        frame = pd.DataFrame(dict(zip(first, columns, strict=True)), index, dtype=float, copy=False)
        if frame[: len(first)].equals(first) and _keeps_its_layout(frame, bool(counters)):
            for name, values in frame.items():
                doubt_sentinels(name, values.to_numpy(), options)
            return frame
    return None


def _converted(rows: memoryview, delimiter: str, types: list[pa.DataType]) -> list[np.ndarray]:
    named = {str(at): each for at, each in enumerate(types)}
    table = pyarrow.csv.read_csv(
        pa.BufferReader(pa.py_buffer(rows)),
        pyarrow.csv.ReadOptions(use_threads=False, column_names=list(named)),
        pyarrow.csv.ParseOptions(delimiter=delimiter, quote_char=False, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(column_types=named, null_values=["", "NA"]),
    )
    return [np.require(column.to_numpy(), requirements="W") for column in table.columns]


def _keeps_its_layout(frame: pd.DataFrame, counted: bool) -> bool:
    """Whether no row is empty, and the first column is a counter throughout or else is no time at all."""
    steps = np.diff(frame.index if counted else frame.iloc[:, 0])
    if frame.isna().to_numpy().all(axis=1).any():
        return False
    if counted:
        return bool(steps[0] > 0 and (steps == steps[0]).all())
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(min(rises, falls) > 0.1 * (rises + falls))  # a time runs one way in nine steps of ten
