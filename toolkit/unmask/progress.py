"""Progress and cancellation for long calls."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

Observer = Callable[[str, float | None], None]

_SECONDS_BEFORE_A_BAR = 2.0

_observer: ContextVar[Observer | None] = ContextVar("unmask_observer", default=None)
_stop: ContextVar[threading.Event | None] = ContextVar("unmask_stop", default=None)


class Stopped(BaseException):
    """Ends work whose caller has gone. Like KeyboardInterrupt, it is no failure of the work's own."""


@contextmanager
def watch(observer: Observer | None) -> Iterator[None]:
    """Report the progress of every unmask call made in this block, on this thread.

    Parameters
    ----------
    observer : callable or None
        Called between short steps with the name of the stage and the share of it that is done,
        or None if that is unknown. An exception that it raises cancels the call.

    Examples
    --------
    >>> import unmask
    >>> stages = set()
    >>> with unmask.watch(lambda stage, share: stages.add(stage)):
    ...     result = unmask.detect(unmask.datasets.gas_furnace())
    >>> "Searching" in stages
    True
    """
    token = _observer.set(observer)
    try:
        yield
    finally:
        _observer.reset(token)


def is_watched() -> bool:
    return _observer.get() is not None


def checkpoint(stage: str, share: float | None = None) -> None:
    """Mark a point at which a long call may be reported on, or cancelled."""
    if (stop := _stop.get()) is not None and stop.is_set():
        raise Stopped
    observer = _observer.get()
    if observer is not None:
        observer(stage, share)


def until(stop: threading.Event, function: Callable[[Any], Any], item: Any) -> Any:
    """Return `function(item)`, or end at its first checkpoint after another thread sets `stop`."""
    token = _stop.set(stop)
    try:
        return function(item)
    finally:
        _stop.reset(token)


def _is_attended() -> bool:
    """Whether this is a terminal or a notebook. A script may import IPython and be neither."""
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def progress_bar(wanted: bool = True) -> Iterator[None]:
    """Show checkpoints as a bar once the block has run for a while, if a person may be looking."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not (wanted and on_main_thread and not is_watched() and _is_attended()):
        yield
        return
    due = time.monotonic() + _SECONDS_BEFORE_A_BAR
    bar: Any = None

    def show(stage: str, share: float | None) -> None:
        nonlocal bar
        if bar is None and time.monotonic() > due:
            from tqdm.auto import tqdm

            bar = tqdm(total=1.0, leave=False, miniters=0, bar_format="{desc} {bar} {elapsed}")
        if bar is not None:
            bar.set_description_str(stage, refresh=False)
            bar.update((share or 0.0) - bar.n)

    try:
        with watch(show):
            yield
    finally:
        if bar is not None:
            bar.close()
