"""The answers for many series."""

import os
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from unmask._checks import flag, whole_number
from unmask._lazy import lazy_module
from unmask._parallel import check_executor
from unmask._typing import Ints
from unmask._wording import abridged, counted
from unmask.batch.layouts import layout_of
from unmask.batch.layouts.base import Chunk, Layout
from unmask.batch.work import Answers, Plan, Summary, Task, checksum, regressors_of, work_through
from unmask.errors import InputError, UnmaskWarning
from unmask.limits import MAX_LENGTH
from unmask.progress import checkpoint
from unmask.result import Result

archive = lazy_module("unmask.batch.archive")  # it brings in xarray and HDF5

_MOST_NAMED = 10
_NO_DATA = "The series has no data yet."
_NEEDED = InputError("The series is searched from its start, so exog must hold all its regressors.")
_TABLES_A_BLOCK = 100  # an empty DataFrame weighs as much as some fifty rows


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
        self, layout: Layout, plan: Plan, exog: Any = None, executor: Any = None, progress: bool = True
    ) -> None:
        self._layout, self._plan, self._exog = layout, plan, exog
        self._executor, self._progress = executor, progress
        self._keys, self._key_names, self._notes = layout.keys, layout.key_names, layout.notes
        self._places = {key: place for place, key in enumerate(self._keys)}
        self._summaries: dict[Hashable, Summary] = {}
        self._reasons: dict[Hashable, str] = {}
        self._updated: list[Hashable] = []
        self._tables = _StackedTables()

    @cached_property
    def _chunks(self) -> dict[Hashable, Chunk]:
        return {key: chunk for chunk in self._layout.chunks() for key in chunk.places}

    def __getstate__(self) -> dict[str, Any]:
        """An executor belongs to its process. A copy does any work that is left on the default cores."""
        return vars(self) | {"_executor": None}

    def compute(self) -> "Results":
        """Do whatever is still to do, and return these results."""
        if self._n_waiting:
            self._compute(key for key in self._keys if self._is_waiting(key))
        return self

    @property
    def _n_waiting(self) -> int:
        return len(self._keys) - len(self._summaries) - len(self._reasons)

    def _is_waiting(self, key: Hashable) -> bool:
        return key in self._places and key not in self._summaries and key not in self._reasons

    def _compute(self, keys: Iterable[Hashable]) -> None:
        chunks = {id(self._chunks[key]): self._chunks[key] for key in keys}.values()
        self._do([Task(each, {k: regressors_of(self._exog, k) for k in each.places}, {}) for each in chunks])

    def _do(self, tasks: list[Task], stacklevel: int = 5) -> None:
        work_through(self._plan, tasks, self._record, self._executor, self._progress)
        new = [key for task in tasks for key in task.regressors]
        if failed := [key for key in new if key in self._reasons]:
            first = f"{failed[0]!r}: {self._reasons[failed[0]]}"
            message = f"{len(failed)} of {len(new)} series failed; see `failures`. {first}"
            warnings.warn(message, UnmaskWarning, stacklevel=stacklevel)
        if doubted := sum(key in self._summaries and bool(self._summaries[key].warnings) for key in new):
            message = f"{doubted} of {len(new)} series have doubts; see `warnings`."
            warnings.warn(message, UnmaskWarning, stacklevel=stacklevel)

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
        result = self._plan.result_of(self._chunks[key].unpack()[key], regressors_of(self._exog, key))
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

    @property
    def notes(self) -> tuple[str, ...]:
        """What had to be assumed of the whole collection, such as which columns are its values."""
        return self._notes

    @property
    def changes(self) -> pd.DataFrame:
        """What the last `update` changed: the key's columns, then those of `Result.changes`."""
        tables = {key: self[key].changes for key in self._updated}
        filled = [table for table in tables.values() if len(table)] or list(tables.values())[:1]
        empty = pd.DataFrame(columns=["time", "position", "change", "type", "was"])
        keys = [key for key, table in tables.items() for _ in range(len(table))]
        return self._keyed(keys, pd.concat(filled or [empty], ignore_index=True))

    @property
    def cleaned(self) -> Any:
        """The input without the outliers' effects, in its own layout and library.

        A long table keeps its rows, their order and its other columns; its values become floats. A series
        that failed is left as it came, and a warning names it.
        """
        return self._cleaned("cleaned")

    @property
    def cleaned_to_latest(self) -> Any:
        """As `cleaned`, but with the past moved to the level that any shifts led to, for a forecaster."""
        return self._cleaned("cleaned_to_latest")

    def _cleaned(self, version: str) -> Any:
        flagged = [key for key in self if self._summaries[key].n_outliers]
        self._warn_of(self._reasons, "left as they came", stacklevel=4)
        return self._layout.cleaned(self, flagged, version)

    def forecast(self, horizon: int, exog: Any = None) -> Any:
        """Return `Result.forecast` for every series, in the input's layout and library.

        A long table gives a table with its key and time, an xarray object a Dataset, and a mapping a dict.
        A series that has no forecast is left out, and a warning names it.

        Parameters
        ----------
        horizon : int
            How many steps to go past each series' own end.
        exog : optional
            The regressors at those times: laid out like the data, or as a mapping by key, or one for all.

        Examples
        --------
        >>> import unmask
        >>> long = pd.DataFrame({"unique_id": list("aabb"), "ds": [1, 2, 1, 2], "y": [0.3, 1.0, 0.1, -2.0]})
        >>> results = unmask.detect_many(long, model=unmask.Process(ar=[0.5]))
        >>> results.forecast(1)[["unique_id", "ds", "forecast"]].round(2).to_numpy().tolist()
        [['a', 3, 0.5], ['b', 3, -1.0]]
        """
        horizon, exog = whole_number("horizon", horizon, 1, MAX_LENGTH), self._layout.by_key(exog)
        tables, reasons = {}, dict(self.compute()._reasons)
        for key, result in self._one_by_one("Forecasting"):
            try:
                regressors = self._plan.regressors_for(result, regressors_of(exog, key))
                tables[key] = result.forecast(horizon, regressors)
            except InputError as error:
                reasons[key] = str(error)
        if not tables:
            first = "".join(f" {key!r}: {reasons[key]}" for key in self._keys[:1])
            raise InputError(f"No series has a forecast.{first}")
        self._warn_of(reasons, "left out of the forecasts", stacklevel=3)
        return self._layout.stacked(tables)

    def update(
        self,
        new_data: Any,
        exog: Any = None,
        *,
        refit: bool = False,
        executor: Any = None,
        progress: bool = True,
    ) -> "Results":
        """Return the results after `Result.update` of each series that has new data. See `changes`.

        A series with no new data keeps its result. One that is new, or had failed, is searched from its
        start, with the first call's options. These results stay as they are.

        Parameters
        ----------
        new_data
            Laid out like the data, with any regressors that were named.
        exog : optional
            The new values of regressors that were given apart from the data.
        refit : bool
            As for `Result.update`.
        executor, progress
            As for `detect_many`.

        Examples
        --------
        >>> import unmask
        >>> results = unmask.detect_many({"a": [0.3, -1.2, 0.4], "b": [0.1, 0.9]}, model=unmask.Process())
        >>> results.update({"a": 0.2, "b": 8.5}).changes[["series", "time", "change"]].to_numpy().tolist()
        [['b', 2, 'added']]
        """
        check_executor(executor)
        plan = replace(self._plan, whole=True, refit=flag("refit", refit))
        if plan.named and exog is not None:
            raise InputError(f"The regressors {list(plan.named)} come with the new data. Leave exog out.")
        new = layout_of(new_data, self._layout.roles, like=self._layout)
        new.follow(self._layout)
        earlier = dict(self._one_by_one("Collecting"))
        joined = self._layout.joined(new, earlier)
        updated = Results(joined, plan, None, executor, flag("progress", progress))
        updated._notes, arrived = self._notes, set(new.keys)
        updated._record({key: plan.answer(result) for key, result in earlier.items() if key not in arrived})
        updated._record({key: reason for key, reason in self._reasons.items() if key not in arrived})
        updated._record(
            {key: _NO_DATA for key in joined.keys if key not in arrived and key not in self._places}
        )
        afresh = arrived - set(earlier)
        whole = _NEEDED if exog is None and plan.has_other_regressors else exog
        updated._do(
            _tasks(new, arrived - afresh, exog, earlier) + _tasks(joined, afresh, whole, {}), stacklevel=3
        )
        updated._updated = [key for key in updated if key in arrived]
        return updated

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file that `unmask.load` opens, with every result, the data and the options.

        If writing fails, any earlier file stays as it was.

        Examples
        --------
        >>> import tempfile, unmask
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     unmask.detect_many({"a": [0.3, -1.2, 7.4]}, model=unmask.Process()).save(f"{folder}/all.zip")
        ...     unmask.load(f"{folder}/all.zip")["a"].pattern
        (Outlier(time=2, type='AO', size=7.4),)
        """
        record = archive.Record(self._layout, self._plan, self.compute()._reasons, self._updated, self._notes)
        archive.save(path, record, self._one_by_one("Saving"))

    def _warn_of(self, reasons: dict[Hashable, str], fate: str, stacklevel: int) -> None:
        if keys := [key for key in self._keys if key in reasons]:
            names = abridged(keys, _MOST_NAMED, repr)
            message = f"{len(keys)} series failed, and are {fate}: {names}. {keys[0]!r}: {reasons[keys[0]]}"
            warnings.warn(message, UnmaskWarning, stacklevel=stacklevel)

    def _one_by_one(self, stage: str) -> Iterator[tuple[Hashable, Result]]:
        for done, key in enumerate(self):
            checkpoint(stage, done / len(self))
            yield key, self[key]

    def _keyed(self, keys: list[Any], table: pd.DataFrame) -> pd.DataFrame:
        for level, name in enumerate(self._key_names):
            parts = keys if len(self._key_names) == 1 else [key[level] for key in keys]
            table.insert(level, f"key_{name}" if name in table else name, pd.Series(parts))
        return table

    def __repr__(self) -> str:
        if self._n_waiting:
            return f"Results for {len(self._keys)} series, {self._n_waiting} of them not yet computed"
        return "\n".join(
            [self._headline(), *self._notes, self._overview().to_string(max_rows=20, index=False)]
        )

    def _repr_html_(self) -> str:
        if self._n_waiting:
            return f"<p>{escape(repr(self))}</p>"
        lines = "".join(f"<p>{escape(line)}</p>" for line in (self._headline(), *self._notes))
        return lines + self._overview().to_html(max_rows=20, index=False)

    def _headline(self) -> str:
        failed = len(self._keys) - len(self)
        count = sum(summary.n_outliers for summary in self._summaries.values())
        return f"{counted(count, 'outlier')} in {len(self)} series" + f"; {failed} more failed" * bool(failed)

    def _overview(self) -> pd.DataFrame:
        summaries = (self._summaries[key] for key in self)
        rows = [(each.n_outliers, len(each.warnings), each.description) for each in summaries]
        return self._keyed(list(self), pd.DataFrame(rows, columns=["outliers", "warnings", "model"]))


class _StackedTables:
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


def load(path: str | os.PathLike[str]) -> Results:
    record, saved = archive.opened(path)
    results = Results(record.layout, record.plan)
    results._notes, results._updated = record.notes, record.updated
    results._record({**record.reasons, **{key: record.plan.answer(result) for key, result in saved.items()}})
    return results


def _tasks(layout: Layout, keys: set[Hashable], exog: Any, earlier: dict[Hashable, Result]) -> list[Task]:
    if not keys:
        return []
    exog, tasks = layout.regressors() if layout.roles.exog else layout.by_key(exog), []
    for chunk in layout.chunks():
        if own := [key for key in chunk.places if key in keys]:
            starts = {key: earlier[key] for key in own if key in earlier}
            tasks.append(Task(chunk, {key: regressors_of(exog, key) for key in own}, starts))
    return tasks


def numbered_outliers(results: Results) -> pd.DataFrame:
    """Return every outlier with the `number` of its series, which does not count those that failed."""
    places, table = results.compute()._tables.in_order()
    failed = sorted(results._places[key] for key in results._reasons)
    return table.assign(number=places - np.searchsorted(failed, places))


class _Failed(InputError, KeyError):
    """A KeyError too, so that `get` treats a failed series as absent."""

    def __str__(self) -> str:
        return str(self.args[0])
