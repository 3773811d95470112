"""What a command works on: the data or a saved result, and the keywords of the analysis."""

import contextlib
import sys
import warnings
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from unmask import limits
from unmask.cli.specifications import parse_engine, parse_model, parse_outlier
from unmask.data.files.options import CHECKS, checked_options
from unmask.data.files.reader import read_with
from unmask.data.series import as_series
from unmask.errors import InputError, UnmaskWarning
from unmask.models.several import Multivariate
from unmask.models.suitability import dependent_columns
from unmask.result import Result, load
from unmask.storage.atomic import writable

_OUTPUTS = ("output", "save", "cleaned")
_PARSERS: dict[str, Any] = {
    "model": parse_model,
    "engine": parse_engine,
    "known": lambda texts: [parse_outlier(text) for text in texts],
    "kept": lambda texts: [parse_outlier(text, "AO") for text in texts],
    "pairs": lambda texts: [[time.strip() for time in text.split(",")] for text in texts],
}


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
