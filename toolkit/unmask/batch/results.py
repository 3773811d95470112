"""The answers for many series."""

import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from unmask.batch.sources import Chunk, Collection
from unmask.batch.tables import StackedTables, Summary, checksum
from unmask.errors import InputError, UnmaskWarning
from unmask.result import Result

Answers = dict[Hashable, tuple[Summary, pd.DataFrame] | str]
"""For each key its summary and its outliers, or the reason why there is no result."""


class Results(Mapping[Hashable, Result]):
    """A mapping from key to `Result`, in the order of the input. Series that failed are in `failures`.

    For Dask-backed data nothing is computed until it is asked for: one key computes its own chunk, and
    anything else all of them.

    Examples
    --------
    >>> import unmask
    >>> spiked = unmask.Process().simulate(80, outliers=[unmask.Outlier(30, "AO", 9)])
    >>> results = unmask.detect_many({"a": spiked, "b": spiked[::-1]})
    >>> results.outliers[["series", "time", "type"]].to_numpy().tolist()
    [['a', 30, 'AO'], ['b', 49, 'AO']]
    """

    def __init__(
        self,
        collection: Collection,
        solve: Callable[[list[Chunk], Callable[[Answers], None]], None],
        redo: Callable[[Chunk, Hashable], Result],
    ) -> None:
        self._keys, self._key_names = collection.keys, collection.key_names
        self._solve, self._redo = solve, redo
        self._places = {key: place for place, key in enumerate(self._keys)}
        self._chunks = {key: chunk for chunk in collection.chunks for key in chunk.places}
        self._summaries: dict[Hashable, Summary] = {}
        self._reasons: dict[Hashable, str] = {}
        self._tables = StackedTables()

    def compute(self) -> "Results":
        """Do whatever is still to do, and return these results."""
        if self._n_waiting:
            self._compute(key for key in self._chunks if self._is_waiting(key))
        return self

    @property
    def _n_waiting(self) -> int:
        return len(self._keys) - len(self._summaries) - len(self._reasons)

    def _is_waiting(self, key: Hashable) -> bool:
        return key in self._chunks and key not in self._summaries and key not in self._reasons

    def _compute(self, keys: Iterable[Hashable]) -> None:
        chunks = list({id(self._chunks[key]): self._chunks[key] for key in keys}.values())
        self._solve(chunks, self._record)
        new = [key for chunk in chunks for key in chunk.places]
        if failed := [key for key in new if key in self._reasons]:
            first = f"{failed[0]!r}: {self._reasons[failed[0]]}"
            message = f"{len(failed)} of {len(new)} series failed; see `failures`. {first}"
            warnings.warn(message, UnmaskWarning, stacklevel=4)
        if doubted := sum(key in self._summaries and bool(self._summaries[key].warnings) for key in new):
            message = f"{doubted} of {len(new)} series have doubts; see `warnings`."
            warnings.warn(message, UnmaskWarning, stacklevel=4)

    def _record(self, answers: Answers) -> None:
        for key, answer in answers.items():
            if isinstance(answer, str):
                self._reasons[key] = answer
            else:
                self._summaries[key], outliers = answer
                self._tables.add(self._places[key], outliers)

    def __getitem__(self, key: Hashable) -> Result:
        if self._is_waiting(key):
            self._compute([key])
        if key in self._reasons:
            raise _Failed(f"The series {key!r} failed: {self._reasons[key]}")
        if (kept := self._summaries[key].result) is not None:
            return kept
        result = self._redo(self._chunks[key], key)
        if checksum(result) != self._summaries[key].checksum:
            raise InputError(
                f"The series {key!r} has been edited since it was searched, and only its tables were kept. "
                "Run detect_many again."
            )
        return result

    def __contains__(self, key: Any) -> bool:
        if self._is_waiting(key):
            self._compute([key])
        return key in self._summaries

    def __iter__(self) -> Iterator[Hashable]:
        self.compute()
        return (key for key in self._keys if key in self._summaries)

    def __len__(self) -> int:
        return len(self.compute()._summaries)

    @property
    def outliers(self) -> pd.DataFrame:
        """One table of every outlier: the key's columns, then those of `Result.outliers`."""
        places, table = self.compute()._tables.in_order()
        return self._keyed([self._keys[place] for place in places], table)

    @property
    def failures(self) -> pd.DataFrame:
        """A row for each series that has no result, with the `reason`."""
        self.compute()
        failed = [key for key in self._keys if key in self._reasons]
        return self._keyed(failed, pd.DataFrame({"reason": [self._reasons[k] for k in failed]}, dtype=str))

    @property
    def warnings(self) -> pd.DataFrame:
        """A row for each `warning` about any series."""
        keys = [key for key in self for _ in self._summaries[key].warnings]
        doubts = [doubt for key in self for doubt in self._summaries[key].warnings]
        return self._keyed(keys, pd.DataFrame({"warning": doubts}, dtype=str))

    def _keyed(self, keys: list[Any], table: pd.DataFrame) -> pd.DataFrame:
        for level, name in enumerate(self._key_names):
            parts = keys if len(self._key_names) == 1 else [key[level] for key in keys]
            table.insert(level, f"key_{name}" if name in table else name, pd.Series(parts))
        return table

    def __repr__(self) -> str:
        if self._n_waiting:
            return f"Results for {len(self._keys)} series, {self._n_waiting} of them not yet computed"
        return f"{self._headline()}\n{self._overview().to_string(max_rows=20, index=False)}"

    def _repr_html_(self) -> str:
        if self._n_waiting:
            return f"<p>{escape(repr(self))}</p>"
        return f"<p>{self._headline()}</p>{self._overview().to_html(max_rows=20, index=False)}"

    def _headline(self) -> str:
        failed = len(self._keys) - len(self)
        count = sum(summary.n_outliers for summary in self._summaries.values())
        return f"{count} outlier(s) in {len(self)} series" + f"; {failed} more failed" * bool(failed)

    def _overview(self) -> pd.DataFrame:
        summaries = (self._summaries[key] for key in self)
        rows = [(each.n_outliers, len(each.warnings), each.description) for each in summaries]
        return self._keyed(list(self), pd.DataFrame(rows, columns=["outliers", "warnings", "model"]))


def numbered_outliers(results: Results) -> pd.DataFrame:
    """Return every outlier with the `number` of its series, which does not count those that failed."""
    places, table = results.compute()._tables.in_order()
    failed = sorted(results._places[key] for key in results._reasons)
    return table.assign(number=places - np.searchsorted(failed, places))


class _Failed(InputError, KeyError):
    """A KeyError too, so that `get` treats a failed series as absent."""

    def __str__(self) -> str:
        return str(self.args[0])
