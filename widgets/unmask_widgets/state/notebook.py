"""What the user's notebook calls a value, and whether that name still means the same."""

import ast
import inspect
import pickle
import zlib
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import executing
import numpy as np
import pandas as pd
import xarray as xr
from IPython.core.getipython import get_ipython

_EDITABLE = (np.ndarray, pd.Series, pd.DataFrame, xr.DataArray, xr.Dataset, list, tuple, dict)
_USED_UP = (np.random.Generator, np.random.RandomState, Iterator)


def namespace() -> dict[str, Any]:
    shell = get_ipython()
    return shell.user_ns if shell else {}


def name_of(value: Any) -> str | None:
    """Return the variable that holds this very object, if there is one."""
    held = (name for name, each in list(namespace().items()) if each is value and not name.startswith("_"))
    return next(held, None)


def free_name(wanted: str) -> str:
    """Return a name that code can assign to without overwriting anything of the user's."""
    names = (wanted if number == 1 else f"{wanted}_{number}" for number in count(1))
    return next(name for name in names if name not in namespace())


def typed_argument() -> str | None:
    """Return the first argument, as typed, of the call by which a cell entered this package."""
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("unmask_widgets"):
        frame = frame.f_back
    # The variables of a function are gone by the time that anybody runs the code.
    if frame is None or frame.f_locals is not namespace():
        return None
    call = executing.Source.executing(frame).node
    if not isinstance(call, ast.Call) or not getattr(_look_up(call.func), "__module__", "").startswith(
        "unmask_widgets"
    ):
        return None
    given = [*call.args, *(keyword.value for keyword in call.keywords if keyword.arg == "data")]
    return ast.unparse(given[0]) if given and not isinstance(given[0], ast.Starred) else None


def watch(expression: str) -> Callable[[], bool]:
    """Return a test of whether the variables in an expression are still as they are now."""
    nodes = list(ast.walk(ast.parse(expression)))
    names = {node.id for node in nodes if isinstance(node, ast.Name)} & namespace().keys()
    drawn = any(isinstance(node, ast.Attribute) and node.attr == "random" for node in nodes)
    if drawn or any(isinstance(namespace()[name], _USED_UP) or name.startswith("_") for name in names):
        return lambda: False
    marks = {name: _fingerprint(namespace()[name]) for name in names}
    return lambda: all(
        name in namespace() and _fingerprint(namespace()[name]) == mark for name, mark in marks.items()
    )


def _look_up(node: ast.expr) -> Any:
    if isinstance(node, ast.Attribute):
        return getattr(_look_up(node.value), node.attr, None)
    return namespace().get(node.id) if isinstance(node, ast.Name) else None


def _fingerprint(value: Any) -> Any:
    """Data can be edited in place, so they are known by their content. Their arrays are not copied."""
    if isinstance(value, _EDITABLE):
        arrays: list[pickle.PickleBuffer] = []
        try:
            frame = pickle.dumps(value, protocol=5, buffer_callback=arrays.append)
        except (pickle.PicklingError, TypeError, AttributeError):
            return id(value)
        return [zlib.crc32(frame), *(zlib.crc32(array.raw()) for array in arrays)]
    return id(value)
