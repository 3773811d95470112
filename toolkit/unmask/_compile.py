"""How unmask compiles a function, and runs it over a long series."""

import gc
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache

from unmask.progress import checkpoint, is_watched

Function = TypeVar("Function", bound=Callable[..., Any])
Answer = TypeVar("Answer")

LONG = 20_000
"""From this length on, passes over a series are worth their own kernels and a second thread."""
WIDE = 8
"""From this many variables on, a Gram block is dear, and chance alone gives every candidate a large gain."""

signed = cast(Callable[[Any], int], np.int64)
"""A cast that numba takes for a plain integer, where it would compile a callee anew for each literal."""

KERNELS: list[Any] = []
"""Those of the modules imported so far."""

# Reordered sums let dot products vectorise; infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
    "no_cfunc_wrapper": True,
}


class _Announcer(event.Listener):
    """Says why a first call is slow. numba sends this event under its lock, and only if its cache has missed.

    It also pauses the garbage collector, which would search the whole heap over and over as numba works.
    """

    announced = paused = False
    outermost: Any = None

    def on_start(self, compilation: Any) -> None:
        compiled = compilation.data["dispatcher"]
        if self.outermost is not None or not str(getattr(compiled, "__module__", "")).startswith("unmask."):
            return
        if not (self.announced or is_watched()):
            print("unmask is compiling its kernels. This takes some seconds, and is cached.", file=sys.stderr)
        self.announced = True
        checkpoint("Compiling, on first use only")
        self.outermost, self.paused = compiled, gc.isenabled()
        gc.disable()

    def on_end(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] is self.outermost:
            self.outermost = None
            if self.paused:
                gc.enable()


class _LockWatcher(event.Listener):
    """numba holds its compiler's lock both to compile and to load from the cache."""

    depth = 0

    def on_start(self, locking: Any) -> None:
        self.depth += 1

    def on_end(self, locking: Any) -> None:
        self.depth -= 1


class _OptionalCache(FunctionCache):
    """A cache that is damaged or cannot be written is emptied, and costs a compilation and no more."""

    is_sound = True

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        return self._attempt(super().load_overload, sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        self.is_sound = True
        self._attempt(super().save_overload, sig, data)

    def _attempt(self, action: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return action(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            self.is_sound = False
            with suppress(OSError):
                self.flush()
            return None


_compiler_lock = _LockWatcher()
event.register("numba:compile", _Announcer())
event.register("numba:compiler_lock", _compiler_lock)


def is_compiling() -> bool:
    """Whether any thread is compiling or loading a kernel just now."""
    return _compiler_lock.depth > 0


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first use, serial and free of the GIL.

    The disk cache does not notice edits to callees in other files, so a kernel calls only
    kernels of its own file.
    """
    compiled: Any = numba.njit(**_OPTIONS, **options)(function)
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        KERNELS.append(compiled)
        with suppress(RuntimeError, OSError):  # nowhere to write the cache
            compiled._cache = _OptionalCache(function)
    return cast(Function, compiled)


def lean_kernel(function: Function) -> Function:
    """A kernel that creates and returns no array. It counts no references, and so compiles sooner."""
    return kernel(function, _nrt=False)


def subroutine(function: Function) -> Function:
    """A part of lean kernels, which Python cannot call."""
    return cast(Function, numba.njit(**_OPTIONS, _nrt=False, no_cpython_wrapper=True)(function))


def inlined(function: Function) -> Function:
    """A part of a kernel that is called in one place. numba would optimise a subroutine once more there."""
    return cast(Function, numba.njit(**_OPTIONS, inline="always")(function))


def cache_folder() -> Path | None:
    """Return the folder that holds the caches of all kernels in use, or None if any could not be saved."""
    used = [each for each in KERNELS if each.signatures]
    if not all(getattr(each._cache, "is_sound", False) for each in used):
        return None
    return Path(os.path.commonpath([each.stats.cache_path for each in used] or [__file__]))


def unrolled(width: int) -> tuple[int, ...]:
    """Return an argument whose length numba knows when it compiles: a small width, or else zero."""
    return (0,) * (width if width <= 4 else 0)


def in_two_halves(n: int, function: Callable[..., Answer], *arguments: Any) -> tuple[Answer, Answer]:
    """Call `function(*arguments, start, stop)` on each half of n rows at once.

    The halves are the same on every machine, so the answer does not depend on its cores.
    """
    with ThreadPoolExecutor(1) as pool:
        second = pool.submit(function, *arguments, n // 2, n)
        return function(*arguments, 0, n // 2), second.result()
