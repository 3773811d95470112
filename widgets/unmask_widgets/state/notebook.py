"""What the user's notebook calls a value, and whether that name still means the same."""

import ast
import contextlib
import inspect
import linecache
import zlib
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from IPython.core.getipython import get_ipython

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
    where = inspect.getframeinfo(frame, 0).positions
    cell = "".join(linecache.getlines(frame.f_code.co_filename))
    try:
        tree = ast.parse(cell)
    except SyntaxError:  # What was kept is the cell before its magics were translated.
        return None
    calls = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    places = {(node.lineno, node.end_lineno, node.col_offset, node.end_col_offset): node for node in calls}
    call = next((node for place, node in places.items() if place == where), None)
    if call is None or not getattr(_look_up(call.func), "__module__", "").startswith("unmask_widgets"):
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
    """Data can be edited in place, so they are known by their content, and all else by its identity."""
    match value:
        case np.ndarray() if value.dtype == object:
            return _fingerprint(value.tolist())
        case np.ndarray():
            return value.shape, zlib.crc32(value.ravel("K").view(np.uint8).data)
        case pd.Index() | pd.Series():
            with contextlib.suppress(TypeError):  # Its cells may be lists.
                return _fingerprint(pd.util.hash_pandas_object(value).to_numpy())
        case pd.DataFrame():
            others = (column for _, column in value.select_dtypes(exclude="number").items())
            numbers = value.select_dtypes("number").to_numpy(float, na_value=np.nan)
            return _fingerprint([value.index, value.columns, np.asfortranarray(numbers), *others])
        case xr.DataArray():
            return _fingerprint([value.values, *value.indexes.values()])
        case dict() | xr.Dataset():
            return _fingerprint(list(value.items()))
        case list() | tuple():
            return [_fingerprint(item) for item in value]
        case str() | int() | float():
            return repr(value)
    return id(value)
