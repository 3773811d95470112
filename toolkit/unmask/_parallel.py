"""Independent tasks on this machine's cores, any executor or a Dask client."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import partial
from typing import Any, Generic, Protocol

from unmask._blas import one_blas_thread
from unmask._cores import Answer, Cores, Item
from unmask.errors import InputError
from unmask.progress import checkpoint, progress_bar, until

_MOST_AHEAD = 512  # tasks past the oldest unfinished one; their answers wait in memory
_SECONDS_BETWEEN_CHECKPOINTS = 0.1


class _Scheduler(Protocol[Answer]):
    def advance(self, stop: int) -> "list[Future[Answer]]":
        """Start what can be started of the tasks before `stop`, and return the futures to wait on."""

    def finished(self, index: int) -> "Future[Answer] | None":
        """Hand over a task's future, if it is done."""

    def close(self) -> None:
        """Cancel what has not begun."""


def run_tasks(
    function: Callable[[Item], Answer],
    items: Sequence[Item],
    executor: Any = None,
    stage: str = "Working",
    progress: bool = True,
) -> list[Answer]:
    """Return `function(item)` for each item, in order. On any exception the other tasks are stopped."""
    answers: list[Answer] = []
    for_each_task(
        function, items, lambda item, done: answers.append(done.result()), executor, stage, progress
    )
    return answers


def for_each_task(
    function: Callable[[Item], Answer],
    items: Sequence[Item],
    receive: Callable[[Item, "Future[Answer]"], None],
    executor: Any,
    stage: str,
    progress: bool,
) -> None:
    """Pass each item and its finished future to `receive`, in order, and keep neither."""
    check_executor(executor)
    with ExitStack() as stack:
        here, stop = function, threading.Event()
        if executor is None or isinstance(executor, ThreadPoolExecutor):
            stack.enter_context(one_blas_thread())  # or the first task to end would lift it for the rest
            stack.callback(stop.set)  # Ctrl-C reaches the main thread alone
            here = partial(until, stop, function)
        scheduler: _Scheduler[Answer] = (
            Cores(function, here, items) if executor is None else _Given(here, items, executor)
        )
        stack.callback(scheduler.close)
        stack.enter_context(progress_bar(progress))
        for index, item in enumerate(items):
            while True:
                checkpoint(stage, index / len(items))
                running = scheduler.advance(min(index + _MOST_AHEAD, len(items)))
                if done := scheduler.finished(index):
                    break
                wait(running, _SECONDS_BETWEEN_CHECKPOINTS, FIRST_COMPLETED)
            receive(item, done)


def check_executor(executor: Any) -> None:
    if not (executor is None or isinstance(executor, Executor) or hasattr(executor, "get_executor")):
        raise InputError(
            f"executor must be a concurrent.futures executor, a Dask client or None, not {executor!r}."
        )


class _Given(Generic[Item, Answer]):
    """The user's executor, which they may shut down at any moment."""

    def __init__(self, function: Callable[[Item], Answer], items: Sequence[Item], executor: Any) -> None:
        self._function, self._items = function, items
        self._pool = executor if isinstance(executor, Executor) else executor.get_executor(pure=False)
        self._client = getattr(self._pool, "_client", None)
        self._futures: dict[int, Future[Answer]] = {}
        self._submitted = 0

    def advance(self, stop: int) -> "list[Future[Answer]]":
        for index in range(self._submitted, stop):
            try:
                self._futures[index] = self._pool.submit(self._function, self._items[index])
            except Exception as error:  # a broken pool must not take the answers already in with it
                self._futures[index] = _stopped(f" ({error})")
        self._submitted = stop
        return [next(iter(self._futures.values()))]

    def finished(self, index: int) -> "Future[Answer] | None":
        # Asked directly: `wait` never reports the futures that a shutdown cancels or a closed client drops.
        future, closed = self._futures[index], getattr(self._client, "status", None) in ("closing", "closed")
        if not (future.done() or closed):
            return None
        del self._futures[index]
        abandoned = not future.done() or future.cancelled() or (closed and future.exception())
        return _stopped() if abandoned else future

    def close(self) -> None:
        for future in self._futures.values():
            future.cancel()


def _stopped(cause: str = "") -> "Future[Any]":
    failed: Future[Any] = Future()
    failed.set_exception(
        InputError(f"The executor stopped before this was done{cause}. Run it again on one that is open.")
    )
    return failed
