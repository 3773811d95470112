"""What is done for each series of a collection, here or on a worker."""

import threading
import warnings
import zlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from unmask._parallel import for_each_task
from unmask.batch.layouts.base import Chunk
from unmask.data.containers import unpack
from unmask.errors import InputError, UnmaskWarning
from unmask.options import Options
from unmask.result import Result, run
from unmask.results.findings import findings_of

# A brief search is mostly Python. Threads that pass the interpreter to and fro are slower than taking turns.
_BRIEF, _turn = 10_000, threading.Lock()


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


Answers = dict[Hashable, tuple[Summary, pd.DataFrame] | str]
"""For each key its summary and its outliers, or the reason why there is no result."""


class Task(NamedTuple):
    """A chunk, the regressors of its series, and the results that they go on from, if any."""

    chunk: Chunk
    regressors: dict[Hashable, Any]
    earlier: dict[Hashable, Result]


@dataclass(frozen=True)
class Plan:
    """What is the same for every series.

    Attributes
    ----------
    options
        Those of `detect`, or the refusal to give a series that needs them, if a file could not hold them.
    named
        The regressors that are columns of the data.
    has_other_regressors
        Whether regressors were given apart from the data.
    whole
        Whether results stay in memory.
    """

    options: Options | InputError
    named: tuple[Hashable, ...] = ()
    has_other_regressors: bool = False
    whole: bool = True
    refit: bool = False

    def result_of(self, data: Any, exog: Any, earlier: Result | None = None) -> Result:
        for given in (data, exog):
            if isinstance(given, InputError):
                raise given
        if earlier is not None:
            # They stay on the result. Unlike catch_warnings, a filter for this module is safe among threads.
            warnings.filterwarnings("ignore", category=UnmaskWarning, module=__name__)
            return earlier.update(data, self.regressors_for(earlier, exog), refit=self.refit)
        if isinstance(self.options, InputError):
            raise self.options
        job, engine = self.options.job_for(data, _varying(exog) if self.named else exog)
        is_brief = engine.name == "auto" and job.setup.series.values.size <= _BRIEF
        with _turn if is_brief else nullcontext():
            return run(job, engine)

    def regressors_for(self, result: Result, exog: Any) -> Any:
        """Leave out of later regressors those that the series was searched without."""
        if exog is None or not self.named:
            return exog
        used = _regressors_in(result)
        return (exog[used] if set(used) <= set(_names_in(exog)) else exog) if used else None

    def answer(self, result: Result) -> tuple[Summary, pd.DataFrame]:
        used = _regressors_in(result) if self.named else []
        notes = [
            f"The regressor {name!r} was constant when the series was first searched, so it is left out."
            for name in self.named
            if name not in used
        ]
        return Summary.of(result, self.whole, notes), result.outliers


def regressors_of(exog: Any, key: Hashable) -> Any:
    return exog.get(key) if isinstance(exog, Mapping) and not hasattr(exog, "dims") else exog


def work_through(
    plan: Plan, tasks: Sequence[Task], record: Callable[[Answers], None], executor: Any, progress: bool
) -> None:
    def receive(task: Task, done: "Future[Answers]") -> None:
        error = done.exception()
        record(done.result() if error is None else dict.fromkeys(task.regressors, reason_of(error)))

    for_each_task(partial(_answers, plan), tasks, receive, executor, "Detecting", progress)


def _answers(plan: Plan, task: Task) -> Answers:
    answers: Answers = {}
    unpacked = task.chunk.unpack()
    for key, exog in task.regressors.items():
        try:
            answers[key] = plan.answer(plan.result_of(unpacked[key], exog, task.earlier.get(key)))
        except Exception as error:
            answers[key] = reason_of(error)
    return answers


def reason_of(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _names_in(exog: Any) -> Any:
    return getattr(exog, "data_vars", getattr(exog, "columns", ()))


def _regressors_in(result: Result) -> list[Hashable]:
    return list(_names_in(result.settings["exog"]))


def _varying(exog: Any) -> Any:
    """A price that never changed is part of the series' mean, and `detect` would refuse it."""
    table = unpack(exog, "regressors", may_repeat=True)
    spreads = np.fmax.reduce(table.values) - np.fmin.reduce(table.values)
    names = [name for name, spread in zip(table.names, spreads, strict=True) if spread != 0]
    return exog[names] if names else None
