"""What a command works on: the data or a saved result, and the keywords of the analysis.

Models, engines and outliers come as text. Only literals are read, and nothing is evaluated.
"""

import ast
import contextlib
import inspect
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import unmask
from unmask import limits
from unmask._checks import one_of
from unmask.data.files.options import CHECKS, checked_options
from unmask.data.files.reader import read_with
from unmask.data.series import as_series
from unmask.errors import InputError, UnmaskWarning
from unmask.models.base import Model
from unmask.models.process import Process
from unmask.models.several import Multivariate
from unmask.models.suitability import dependent_columns
from unmask.problem.types import TYPES, Outlier
from unmask.result import Result, load
from unmask.search.contract import ENGINES, Engine
from unmask.storage.atomic import writable

_OUTPUTS = ("output", "save", "cleaned")
_CALL = re.compile(r"\s*(?:unmask\.)?([\w-]+)\s*(\(.*\))?\s*", re.DOTALL)
_OUTLIER_SETTING = re.compile(r"\s*,\s*(end|decay)\s*=")
_CONSTANTS = {"true": True, "false": False, "none": None}


def gather(arguments: Namespace) -> tuple[pd.DataFrame | Result, dict[str, Any]]:
    """Bad flags fail before any work is done."""
    from unmask.storage.saved import is_saved_result

    _check_outputs(arguments)
    own = ("command", "file", "format", *_OUTPUTS)
    given = {name: value for name, value in vars(arguments).items() if name not in own}
    reading = {name: given.pop(name) for name in CHECKS if name in given}
    options = {name: _PARSERS[name](value) if name in _PARSERS else value for name, value in given.items()}
    if is_saved_result(arguments.file):
        if reading:
            raise InputError(
                f"{arguments.file} is a saved result, not a table. Leave out {as_flags(reading)}."
            )
        return load(arguments.file), options
    regressors = list(dict.fromkeys(options.get("exog", [])))
    data = _table(arguments.file, reading, regressors, may_repeat="step" in options)
    if regressors:
        options["exog"], data = data[regressors], data.drop(columns=regressors)
        if not len(data.columns):
            raise InputError("Every column is a regressor, which leaves no series. Name fewer with --exog.")
    return data if "columns" in reading else _without_refused_columns(data, options), options


def _table(file: str, reading: dict[str, Any], regressors: list[str], may_repeat: bool) -> pd.DataFrame:
    """The series and the regressors. `detect` puts them on a grid, so that its result says how."""
    source = sys.stdin.buffer.read() if file == "-" else file
    options = replace(checked_options(**reading), may_repeat=may_repeat)
    if options.columns:
        options = replace(options, columns=tuple(dict.fromkeys([*options.columns, *regressors])))
    data = read_with(options, source)
    if absent := [name for name in regressors if name not in data]:
        # A column that is no series, such as the year, may still be a regressor.
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            return read_with(replace(options, columns=(*data, *absent)), source)
        raise InputError(f"There is no column {absent[0]!r} for --exog. The columns are {', '.join(data)}.")
    return data


def _without_refused_columns(data: pd.DataFrame, options: dict[str, Any]) -> pd.DataFrame:
    """Leave out copies of a column, and totals unless the model takes them. Nobody chose these columns."""
    complete = data.dropna().to_numpy()
    if not 1 < data.shape[1] <= min(limits.MAX_VARIABLES, len(complete) // 2):
        return data
    is_plain = options.keys().isdisjoint({"model", "engine", "penalty", "refit"})
    takes_totals = isinstance(options.get("model"), Multivariate) or (
        is_plain and Multivariate.suits(as_series(data.to_numpy()))
    )
    refused = [
        data.columns[column]
        for column, others in dependent_columns(complete).items()
        if len(others) == 1 or (others and not takes_totals)
    ]
    if refused:
        warnings.warn(
            f"Columns that follow exactly from earlier ones are left out: {refused}. Choose with --columns.",
            UnmaskWarning,
            stacklevel=1,
        )
    return data.drop(columns=refused)


def _check_outputs(arguments: Namespace) -> None:
    taken = {Path(arguments.file).expanduser().resolve(): "the input"}
    for name in _OUTPUTS:
        if name in arguments:
            path = writable(getattr(arguments, name))
            if path in taken:
                raise InputError(
                    f"--{name} would overwrite {taken[path]}, {getattr(arguments, name)}. Name another file."
                )
            taken[path] = f"--{name}"


def as_flags(options: dict[str, Any]) -> str:
    return ", ".join(f"--{name.replace('_', '-').replace('refit', 'no-refit')}" for name in options)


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


_PARSERS: dict[str, Any] = {
    "model": parse_model,
    "engine": parse_engine,
    "known": lambda texts: [parse_outlier(text) for text in texts],
    "kept": lambda texts: [parse_outlier(text, "AO") for text in texts],
    "pairs": lambda texts: [[time.strip() for time in text.split(",")] for text in texts],
}
