"""Running `detect` over a collection."""

import threading
from collections.abc import Hashable, Mapping
from contextlib import nullcontext
from dataclasses import fields
from functools import partial
from typing import Any

from unmask._checks import flag, one_of
from unmask._parallel import check_executor, run_tasks
from unmask.batch.results import Answers, Results
from unmask.batch.sources import Parcel, split
from unmask.errors import InputError
from unmask.options import Options
from unmask.result import run

# A brief search is mostly Python. Threads that pass the interpreter to and fro are slower than taking turns.
_BRIEF, _turn = 10_000, threading.Lock()


def detect_many(
    data: Any,
    executor: Any = None,
    *,
    key: Any = None,
    time: Hashable | None = None,
    exog: Any = None,
    progress: bool = True,
    **options: Any,
) -> Results:
    """Find the outliers of many series, each on its own.

    Every series gets the answer that `detect` would give it, whatever the executor. One that fails is
    reported with its reason, and costs no other its result.

    Parameters
    ----------
    data : mapping, DataFrame, DataArray or Dataset
        Names and series; or a long table; or an xarray object with dimensions besides time. One that is
        backed by Dask is computed lazily, a chunk a task.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Local threads by default.
    key : label or list of labels, optional
        The columns of a long table, or the dimensions, that tell the series apart. By default all
        dimensions but time and one called "variable".
    time : label, optional
        The column or dimension of time, if it is not the index or plain from the data.
    exog : regressors, or a mapping of them by key, optional
    progress : bool
        Whether a long run shows a bar.
    **options
        As for `detect`, the same for every series.

    Returns
    -------
    Results

    Examples
    --------
    >>> import unmask
    >>> gas = unmask.datasets.gas_furnace()
    >>> results = unmask.detect_many({"early": gas[:150], "late": gas[150:]}, model=unmask.VAR(6))
    >>> list(results), len(results.failures)
    (['early', 'late'], 0)
    """
    for name in options:
        one_of("option", name, [field.name for field in fields(Options)])
    check_executor(executor)
    shared = Options(**options)
    collection = split(data, key, time)
    results = Results(collection, partial(_solve, shared, exog, executor, flag("progress", progress)))
    return results if collection.lazy else results.compute()


def _solve(
    options: Options, exog: Any, executor: Any, progress: bool, parcels: list[Parcel]
) -> list[Answers]:
    by_key = isinstance(exog, Mapping) and not hasattr(exog, "dims")
    tasks = [
        (parcel, {key: exog.get(key) if by_key else exog for key in parcel.places}) for parcel in parcels
    ]

    def lost(task: tuple[Parcel, Any], error: Exception) -> Answers:
        return dict.fromkeys(task[0].places, _reason(error))

    return run_tasks(partial(_detect_parcel, options), tasks, executor, "Detecting", progress, on_error=lost)


def _detect_parcel(options: Options, task: tuple[Parcel, dict[Hashable, Any]]) -> Answers:
    parcel, regressors = task
    answers: Answers = {}
    for key, data in parcel.unpack().items():
        try:
            job, engine = options.job_for(data, regressors[key])
            is_brief = engine.name == "auto" and job.setup.series.values.size <= _BRIEF
            with _turn if is_brief else nullcontext():
                answers[key] = result = run(job, engine)
                result.outliers, result.warnings, result.description  # noqa: B018 (worked out by the worker)
        except Exception as error:
            answers[key] = _reason(error)
    return answers


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
