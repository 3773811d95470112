"""What is kept of every series for the collection's tables, in little more memory than its cells."""

from collections.abc import Hashable
from typing import NamedTuple

import pandas as pd

from unmask.result import Result

_TABLES_A_BLOCK = 100  # an empty DataFrame weighs as much as some fifty rows


class Findings(NamedTuple):
    """A worker's answer for one series."""

    outliers: pd.DataFrame
    warnings: tuple[str, ...]
    description: str
    result: Result | None

    @classmethod
    def of(cls, result: Result, whole: bool) -> "Findings":
        return cls(result.outliers, tuple(result.warnings), result.description, result if whole else None)


class StackedTables:
    """Tables of outliers, joined into blocks as they come."""

    def __init__(self) -> None:
        self._blocks: list[pd.DataFrame] = []
        self._loose: list[pd.DataFrame] = []
        self._keys: list[Hashable] = []
        self._empty = pd.DataFrame(columns=["time", "position", "type", "statistic", "p_value"])

    def add(self, key: Hashable, table: pd.DataFrame) -> None:
        if not len(table):
            self._empty = table
            return
        self._keys += [key] * len(table)
        self._loose.append(table)
        if len(self._loose) == _TABLES_A_BLOCK:
            self._blocks.append(pd.concat(self._loose, ignore_index=True))
            self._loose = []

    def in_order(self, keys: list[Hashable]) -> tuple[list[Hashable], pd.DataFrame]:
        """Return each row's key, and the one table."""
        ranks = {key: rank for rank, key in enumerate(keys)}
        rows = sorted(range(len(self._keys)), key=lambda row: ranks[self._keys[row]])
        stacked = pd.concat([*self._blocks, *self._loose] or [self._empty], ignore_index=True)
        return [self._keys[row] for row in rows], stacked.take(rows).reset_index(drop=True)
