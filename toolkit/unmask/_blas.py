"""One BLAS thread while unmask works.

Its matrices are small, so further threads mostly spin, and take the cores from other series.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Lift on the way out just the limits that this very block lowered.

    A limit may be one thread's or the whole process's. The latter belongs to the thread that set it until
    its `with` block ends, and meanwhile threadpoolctl ignores the others.
    """
    lowered = ExitStack()
    with _lock:
        for library in _libraries().lib_controllers:
            if (library.num_threads or 1) > 1:
                with ExitStack() as attempt:
                    attempt.enter_context(_libraries().select(filepath=library.filepath).limit(limits=1))
                    if library.num_threads == 1:
                        lowered.push(attempt.pop_all())
    try:
        yield
    finally:
        with _lock:
            lowered.close()
