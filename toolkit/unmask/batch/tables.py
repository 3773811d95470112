"""What is kept of every series for the collection's tables, in little more memory than its cells."""

import zlib
from typing import NamedTuple

import numpy as np
import pandas as pd

from unmask._typing import Ints
from unmask.result import Result
from unmask.results.findings import findings_of

_TABLES_A_BLOCK = 100  # an empty DataFrame weighs as much as some fifty rows


class Summary(NamedTuple):
    """What stays in memory of one series, beside its rows of the table of outliers."""

    n_outliers: int
    warnings: tuple[str, ...]
    description: str
    checksum: int
    result: Result | None

    @classmethod
    def of(cls, result: Result, whole: bool, notes: list[str]) -> "Summary":
        kept, doubts = result if whole else None, (*notes, *result.warnings)
        return cls(len(result.outliers), doubts, result.description, checksum(result), kept)


def checksum(result: Result) -> int:
    """Of the values that a result was found on."""
    return zlib.crc32(findings_of(result).series.values.data)


class StackedTables:
    """Tables of outliers, joined into blocks as they come. A series goes by its place in the input."""

    def __init__(self) -> None:
        self._blocks: list[pd.DataFrame] = []
        self._loose: list[pd.DataFrame] = []
        self._places: list[int] = []
        self._empty = pd.DataFrame(columns=["time", "position", "type", "statistic", "p_value"])

    def add(self, place: int, table: pd.DataFrame) -> None:
        if not len(table):
            self._empty = table
            return
        self._places += [place] * len(table)
        self._loose.append(table)
        if len(self._loose) == _TABLES_A_BLOCK:
            self._blocks.append(pd.concat(self._loose, ignore_index=True))
            self._loose = []

    def in_order(self) -> tuple[Ints, pd.DataFrame]:
        """Return the place of each row's series, and a new table of all rows."""
        places = np.array(self._places, np.int64)
        rows = np.argsort(places, kind="stable")
        stacked = pd.concat([*self._blocks, *self._loose] or [self._empty], ignore_index=True)
        return places[rows], stacked.take(rows).reset_index(drop=True)
