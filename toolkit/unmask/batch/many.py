"""Running `detect` over a collection."""

import threading
from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import Future
from contextlib import nullcontext
from dataclasses import fields
from functools import partial
from typing import Any

from unmask._checks import flag, one_of
from unmask._parallel import check_executor, for_each_task
from unmask.batch.results import Answers, Results
from unmask.batch.sources import Chunk, split
from unmask.batch.tables import Summary
from unmask.errors import InputError
from unmask.options import Options
from unmask.result import Result, run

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
    keep: str = "results",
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
        By default every core of this machine, if there is work enough to start them.
    key : label or list of labels, optional
        The columns of a long table, or the dimensions, that tell the series apart. By default all
        dimensions but time and one called "variable".
    time : label, optional
        The column or dimension of time, if it is not the index or plain from the data.
    exog : regressors, or a mapping of them by key, optional
    progress : bool
        Whether a long run shows a bar.
    keep : {"results", "tables"}
        With "tables", only the outliers, warnings and failures stay in memory, and a series' whole result is
        worked out again when it is asked for.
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
    whole = one_of("keep", keep, ("results", "tables")) == "results"
    solve = partial(_solve, shared, exog, executor, flag("progress", progress), whole)
    results = Results(collection, solve, partial(_result_of, shared, exog))
    return results if collection.lazy else results.compute()


def _regressors(exog: Any, key: Hashable) -> Any:
    return exog.get(key) if isinstance(exog, Mapping) and not hasattr(exog, "dims") else exog


def _result_of(options: Options, exog: Any, chunk: Chunk, key: Hashable) -> Result:
    return run(*options.job_for(chunk.unpack()[key], _regressors(exog, key)))


def _solve(
    options: Options,
    exog: Any,
    executor: Any,
    progress: bool,
    whole: bool,
    chunks: list[Chunk],
    record: Callable[[Answers], None],
) -> None:
    tasks = [(chunk, {key: _regressors(exog, key) for key in chunk.places}) for chunk in chunks]

    def receive(task: tuple[Chunk, Any], done: "Future[Answers]") -> None:
        error = done.exception()
        record(done.result() if error is None else dict.fromkeys(task[0].places, _reason(error)))

    for_each_task(partial(_detect_chunk, options, whole), tasks, receive, executor, "Detecting", progress)


def _detect_chunk(options: Options, whole: bool, task: tuple[Chunk, dict[Hashable, Any]]) -> Answers:
    chunk, regressors = task
    answers: Answers = {}
    for key, data in chunk.unpack().items():
        try:
            job, engine = options.job_for(data, regressors[key])
            is_brief = engine.name == "auto" and job.setup.series.values.size <= _BRIEF
            with _turn if is_brief else nullcontext():
                result = run(job, engine)
                answers[key] = Summary.of(result, whole), result.outliers
        except Exception as error:
            answers[key] = _reason(error)
    return answers


def _reason(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
