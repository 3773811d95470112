"""The answers for many series."""

import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from html import escape
from typing import Any

import pandas as pd

from unmask.batch.sources import Collection, Parcel
from unmask.errors import InputError, UnmaskWarning
from unmask.result import Result

Answers = dict[Hashable, Result | str]
"""For each key a result, or the reason why there is none."""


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

    def __init__(self, collection: Collection, solve: Callable[[list[Parcel]], list[Answers]]) -> None:
        self._keys, self._key_names, self._solve = collection.keys, collection.key_names, solve
        self._waiting = {key: parcel for parcel in collection.parcels for key in parcel.places}
        self._answers: Answers = {}

    def compute(self) -> "Results":
        """Do whatever is still to do, and return these results."""
        self._compute(self._waiting.values())
        return self

    def _compute(self, parcels: Iterable[Parcel]) -> None:
        distinct = list({id(parcel): parcel for parcel in parcels}.values())
        if not distinct:
            return
        new = {key: answer for answers in self._solve(distinct) for key, answer in answers.items()}
        self._answers |= new
        self._waiting = {key: parcel for key, parcel in self._waiting.items() if key not in new}
        failed = [key for key, answer in new.items() if isinstance(answer, str)]
        if failed:
            message = (
                f"{len(failed)} of {len(new)} series failed; see `failures`. {failed[0]!r}: {new[failed[0]]}"
            )
            warnings.warn(message, UnmaskWarning, stacklevel=4)
        if doubted := sum(isinstance(answer, Result) and bool(answer.warnings) for answer in new.values()):
            warnings.warn(
                f"{doubted} of {len(new)} series have doubts; see `warnings`.", UnmaskWarning, stacklevel=4
            )

    def __getitem__(self, key: Hashable) -> Result:
        if key in self._waiting:
            self._compute([self._waiting[key]])
        answer = self._answers[key]
        if isinstance(answer, str):
            raise _Failed(f"The series {key!r} failed: {answer}")
        return answer

    def __iter__(self) -> Iterator[Hashable]:
        self.compute()
        return (key for key in self._keys if isinstance(self._answers[key], Result))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    @property
    def outliers(self) -> pd.DataFrame:
        """One table of every outlier: the key's columns, then those of `Result.outliers`."""
        tables = {key: result.outliers for key, result in self.items()}
        found = [table for table in tables.values() if len(table)] or list(tables.values())[:1]
        columns = ["time", "position", "type", "statistic", "p_value"]
        stacked = pd.concat(found, ignore_index=True) if found else pd.DataFrame(columns=columns)
        return self._keyed([key for key, table in tables.items() for _ in range(len(table))], stacked)

    @property
    def failures(self) -> pd.DataFrame:
        """A row for each series that has no result, with the `reason`."""
        self.compute()
        failed = [key for key in self._keys if isinstance(self._answers[key], str)]
        return self._keyed(
            failed, pd.DataFrame({"reason": [self._answers[key] for key in failed]}, dtype=str)
        )

    @property
    def warnings(self) -> pd.DataFrame:
        """A row for each `warning` about any series."""
        rows = [(key, doubt) for key, result in self.items() for doubt in result.warnings]
        return self._keyed(
            [key for key, _ in rows], pd.DataFrame({"warning": [doubt for _, doubt in rows]}, dtype=str)
        )

    def _keyed(self, keys: list[Any], table: pd.DataFrame) -> pd.DataFrame:
        for level, name in enumerate(self._key_names):
            parts = keys if len(self._key_names) == 1 else [key[level] for key in keys]
            table.insert(level, f"key_{name}" if name in table else name, pd.Series(parts))
        return table

    def __repr__(self) -> str:
        if self._waiting:
            return f"Results for {len(self._keys)} series, {len(self._waiting)} of them not yet computed"
        return f"{self._headline()}\n{self._overview().to_string(max_rows=20, index=False)}"

    def _repr_html_(self) -> str:
        if self._waiting:
            return f"<p>{escape(repr(self))}</p>"
        return f"<p>{self._headline()}</p>{self._overview().to_html(max_rows=20, index=False)}"

    def _headline(self) -> str:
        failed = len(self._keys) - len(self)
        return f"{len(self.outliers)} outlier(s) in {len(self)} series" + f"; {failed} more failed" * bool(
            failed
        )

    def _overview(self) -> pd.DataFrame:
        rows = [(len(result.outliers), len(result.warnings), result.description) for result in self.values()]
        return self._keyed(list(self), pd.DataFrame(rows, columns=["outliers", "warnings", "model"]))


class _Failed(InputError, KeyError):
    """A KeyError too, so that `in` and `get` treat a failed series as absent."""

    def __str__(self) -> str:
        return str(self.args[0])
