"""Models, engines and outliers from text. Only literals are read, and nothing is evaluated."""

import ast
import inspect
import re
from collections.abc import Mapping
from typing import Any

import unmask
from unmask._checks import one_of
from unmask.errors import InputError
from unmask.models.base import Model
from unmask.models.process import Process
from unmask.problem.types import TYPES, Outlier
from unmask.search.contract import ENGINES, Engine

_CALL = re.compile(r"\s*(?:unmask\.)?([\w-]+)\s*(\(.*\))?\s*", re.DOTALL)
_OUTLIER_SETTING = re.compile(r"\s*,\s*(end|decay)\s*=")
_CONSTANTS = {"true": True, "false": False, "none": None}


def parse_model(text: str) -> Model:
    """Read a model as it is written in Python, though the case of its name is free and words need no quotes.

    Examples
    --------
    >>> parse_model("var(2, criterion=bic)").criterion
    'bic'
    """
    return _build("model", text, {**unmask.model_families(), "Process": Process}, "VAR(2)")


def parse_engine(text: str) -> Engine:
    return _build("engine", text, ENGINES.all(), "local")


def parse_outlier(text: str, default_type: str | None = None) -> Outlier:
    """Read "1983-02:LS", with any ",end=TIME" or ",decay=RATE" after it. A time may hold colons itself.

    Examples
    --------
    >>> parse_outlier("2020-03:ls,end=2020-06")
    Outlier(time='2020-03', type='LS', size=None, end='2020-06')
    """
    opening, *further = _OUTLIER_SETTING.split(text)
    time, _, name = opening.rpartition(":")
    if default_type and not further and name.upper() not in TYPES:
        return Outlier(text, default_type)
    settings: dict[str, Any] = dict(zip(further[::2], map(str.strip, further[1::2]), strict=True))
    try:
        if not time or name.upper() not in TYPES:
            raise ValueError("no type")
        if "decay" in settings:
            settings["decay"] = float(settings["decay"])
    except ValueError:
        raise InputError(
            "Write an outlier as TIME:TYPE, such as 1983-02:LS, 2020-03:LS,end=2020-06 or "
            f"2020-03:TC,decay=0.9, not {text!r}."
        ) from None
    return Outlier(time, name.upper(), **settings)


def _build(noun: str, text: str, classes: Mapping[str, Any], example: str) -> Any:
    unreadable = InputError(
        f"Cannot read the {noun} {text!r}. Write a name, and in brackets any settings as numbers, words or "
        f"lists, such as {example}."
    )
    if not (match := _CALL.fullmatch(text)):
        raise unreadable
    name = one_of(noun, {name.lower(): name for name in classes}.get(match[1].lower(), match[1]), classes)
    try:
        call = ast.parse(f"_{match[2] or '()'}", mode="eval").body
        if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
            raise ValueError("more than one call")
        positional = [_literal(node) for node in call.args]
        named = {str(keyword.arg): _literal(keyword.value) for keyword in call.keywords}
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        raise unreadable from None
    signature = inspect.signature(classes[name])
    try:
        signature.bind(*positional, **named)
    except TypeError as error:
        settings = ", ".join(signature.parameters) or "none"
        raise InputError(
            f"The {noun} {text!r} has wrong settings: {error}. Those of {name} are {settings}."
        ) from None
    return classes[name](*positional, **named)


def _literal(node: ast.expr) -> Any:
    return _CONSTANTS.get(node.id.lower(), node.id) if isinstance(node, ast.Name) else ast.literal_eval(node)
