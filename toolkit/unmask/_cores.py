"""Every core of this machine, with no set-up and no cost to a short job.

This process starts on the tasks at once. If there is work enough, worker processes start beside it, and join
in when they are ready. They are loky's, which need no main guard and take functions defined in a notebook.
joblib's own `Parallel` would leave this process idle, make every first call wait for the workers to start,
and lose all the answers if one of them died.
"""

import atexit
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import Any, Generic, TypeVar

from unmask._compile import is_compiling

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# A new worker imports and loads kernels for about a second and a half (benchmarks/speed_many.py), and pays
# off if twice that much work is left. Tasks are taken to be as quick as a short series until timed.
_SECONDS_WORTH_A_START, _SECONDS_TO_TIME, _UNTIMED_TASK_SECONDS = 3.0, 0.5, 0.015
_IDLE_SECONDS = 300  # as in joblib
_MOST_QUEUED = 8  # tasks a worker, so that it need not wait for this process to be free

_lock = threading.Lock()
_pools: dict[tuple[int, int], Any] = {}
atexit.register(_pools.clear)  # Any later, loky's callback would find `multiprocessing` torn down.


def available_cores() -> int:
    """Respects affinity, container quotas and the variable LOKY_MAX_CPU_COUNT."""
    from joblib import cpu_count

    return int(cpu_count())


def _pool(workers: int) -> Executor:
    """Not loky's reusable executor, which joblib takes for its own. A forked process needs a new one."""
    from joblib.externals.loky import ProcessPoolExecutor

    with _lock:
        if (key := (os.getpid(), workers)) not in _pools:
            following = {"initializer": _follow, "initargs": _lifeline(os.getpid())[:1]}
            _pools[key] = ProcessPoolExecutor(workers, timeout=_IDLE_SECONDS, **following)
        return _pools[key]


@cache
def _lifeline(process: int) -> tuple[Any, Any]:
    """A pipe that is never written to. The system closes it when this process ends, however that happens."""
    return multiprocessing.Pipe(duplex=False)


def _follow(lifeline: Any) -> None:
    """Make a worker end with the process that started it. Ctrl-C is for that process, which then cancels."""

    def end_with_it() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_it, daemon=True).start()


def _ready(function: Any) -> None:
    """Receiving the function makes a worker import all that it needs."""


class Cores(Generic[Item, Answer]):
    """A task that fails on a worker, be it only that it cannot be sent, is done here with all the rest."""

    def __init__(
        self, function: Callable[[Item], Answer], here: Callable[[Item], Answer], items: Sequence[Item]
    ) -> None:
        """`here` is `function` as this process runs it."""
        self._function, self._here, self._items = function, here, items
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="unmask")
        self._waiting = deque(range(len(items)))
        self._local: dict[int, Future[Answer]] = {}
        self._remote: dict[int, Future[Answer]] = {}
        self._done: dict[int, Future[Answer]] = {}
        self._pool: Any = None
        self._start_ups: list[Future[None]] = []
        self._tried_workers = False
        self._n_done, self._seconds, self._clock = 0, 0.0, time.monotonic()

    def advance(self, stop: int) -> "list[Future[Answer]]":
        self._collect()
        if not self._tried_workers and self._seconds_left() > _SECONDS_WORTH_A_START:
            self._start_workers()
        # Not before a first answer, so that the kernels are compiled once and the workers load them.
        workers = sum(start_up.done() for start_up in self._start_ups) if self._n_done else 0
        # Queues shorten towards the end, so that all finish together.
        depth = min(max(len(self._waiting) // (4 * (workers + 1)), 1), _MOST_QUEUED)
        self._fill(self._thread, self._local, depth, stop)
        if self._pool is not None:
            try:
                self._fill(self._pool, self._remote, depth * workers, stop)
            except RuntimeError:
                self._do_without_workers()
        return [*self._local.values(), *self._remote.values()]

    def finished(self, index: int) -> "Future[Answer] | None":
        return self._done.pop(index, None)

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
        if self._pool is not None and not all(future.done() for future in self._remote.values()):
            self._pool.shutdown(wait=False, kill_workers=True)  # A call that shares it does its tasks itself.
            self._do_without_workers()

    def _fill(self, pool: Executor, running: "dict[int, Future[Answer]]", room: int, stop: int) -> None:
        function = self._here if pool is self._thread else self._function
        while len(running) < room and self._waiting and self._waiting[0] < stop:
            running[self._waiting[0]] = pool.submit(function, self._items[self._waiting[0]])
            self._waiting.popleft()

    def _collect(self) -> None:
        for running in (self._local, self._remote):
            for index in [index for index, future in running.items() if future.done()]:
                future = running.pop(index)
                if running is self._remote and future.exception():
                    self._waiting = deque(sorted([index, *self._waiting]))
                    self._do_without_workers()
                else:
                    self._done[index] = future
                    self._n_done += 1

    def _seconds_left(self) -> float:
        """Estimate what the waiting tasks would take here, the one-off cost of the kernels aside."""
        last, self._clock = self._clock, time.monotonic()
        self._seconds += 0.0 if is_compiling() else self._clock - last
        timed = self._seconds > _SECONDS_TO_TIME
        return len(self._waiting) * (self._seconds / (self._n_done + 1) if timed else _UNTIMED_TASK_SECONDS)

    def _start_workers(self) -> None:
        self._tried_workers = True
        if workers := available_cores() - 1:
            try:
                self._pool = _pool(workers)
                wanted = min(workers, len(self._waiting))
                self._start_ups = [self._pool.submit(_ready, self._function) for _ in range(wanted)]
            except Exception:  # no semaphores, a daemon that may have no children, a pool broken while idle
                self._do_without_workers()

    def _do_without_workers(self) -> None:
        """The pool may be broken, so the next call gets a new one. loky ends it once nothing refers to it."""
        with _lock:
            for key in [key for key, pool in _pools.items() if pool is self._pool]:
                del _pools[key]
        self._pool = None
