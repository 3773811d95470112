"""What each command does."""

import contextlib
import sys
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import unmask
from unmask import limits
from unmask._compile import cache_folder
from unmask.cli import formats
from unmask.cli.arguments import FORMATS, READER_OPTIONS, REPORT_FORMATS, TABLE_OPTIONS
from unmask.cli.rehearsals import REHEARSALS
from unmask.cli.specifications import parse_engine, parse_model, parse_outlier
from unmask.errors import InputError, UnmaskWarning
from unmask.reports import summary
from unmask.result import Result, load
from unmask.results.atomic import writable, write_bytes, write_text
from unmask.results.findings import findings_of

_OUTPUTS = ("output", "save", "cleaned")
_PARSERS: dict[str, Any] = {
    "model": parse_model,
    "engine": parse_engine,
    "known": lambda texts: [parse_outlier(text) for text in texts],
    "pairs": lambda texts: [[time.strip() for time in text.split(",")] for text in texts],
}
_TABLE_2_PAIRS = [(42, 43), (54, 55), (198, 199), (235, 236), (264, 265), (287, 288)]


def detect(arguments: Namespace) -> None:
    source, options = _inputs(arguments)
    chosen = _format(arguments)
    if isinstance(source, Result):
        if options:
            raise InputError(
                f"{arguments.file} is a saved result, whose search is done. Leave out {_flags(options)}."
            )
        result = source
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnmaskWarning)
            result = unmask.detect(source, **options)
    if chosen != "text" or "output" in arguments:  # the text has them already
        for doubt in result.warnings:
            warnings.warn(doubt, UnmaskWarning, stacklevel=1)
    if "save" in arguments:
        result.save(arguments.save)
    if "cleaned" in arguments:
        write_text(arguments.cleaned, formats.cleaned_csv(findings_of(result)))
    _emit(
        arguments, formats.result_as(findings_of(result), chosen, with_alternatives="alternatives" in options)
    )


def report(arguments: Namespace) -> None:
    chosen = _format(arguments, REPORT_FORMATS)
    layout = {
        name.removeprefix("table_"): vars(arguments).pop(name) for name in TABLE_OPTIONS if name in arguments
    }
    if layout and chosen not in formats.LAID_OUT:
        raise InputError(f"The table's options apply to {', '.join(formats.LAID_OUT)}, not to {chosen}.")
    if chosen in ("docx", "xlsx", "pdf") and "output" not in arguments:
        raise InputError(f"A terminal cannot show {chosen}. Name a file with --output.")
    source, options = _inputs(arguments)
    content = formats.masking_as(unmask.masking_report(source, **options), chosen, layout)
    if isinstance(content, bytes):
        write_bytes(arguments.output, content)
    else:
        _emit(arguments, content)


def compile(arguments: Namespace) -> None:
    for name, rehearse in REHEARSALS.items():
        print(f"Compiling {name}", flush=True)
        with warnings.catch_warnings(action="ignore", category=UnmaskWarning):
            rehearse()
    if (folder := cache_folder()) is None:
        raise InputError(
            "The kernels could not be cached. Set NUMBA_CACHE_DIR to a folder that can be written."
        )
    print(f"The kernels are cached under {folder}")


def demo(arguments: Namespace) -> None:
    from unmask.reports.page import result_page

    writable(arguments.output)
    print(
        "The gas furnace series of Box and Jenkins. A first run also compiles, which takes a while.\n",
        flush=True,
    )
    gas = unmask.datasets.gas_furnace()
    fitted = unmask.VAR(6).fit(gas)
    assert isinstance(fitted, unmask.Process)
    # The paper divides the residuals' products by the whole length, not by their own number.
    process = unmask.Process(fitted.ar, cov=fitted.cov * (len(gas) - 6) / len(gas), mean=gas.mean())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnmaskWarning)
        result = unmask.detect(gas, process, types=["AO"], penalty=16.4, alternatives=10)
    masking = unmask.masking_report(gas, model=unmask.VAR(6), pairs=_TABLE_2_PAIRS)
    print(_underlined("Outliers under a VAR(6), as in Table 10 of Cucina, di Salvatore and Protopapas"))
    print(f"{result}\n\n{summary.alternative_section(findings_of(result)).text()}\n")
    print(_underlined("Masking and swamping, as in Tables 1 and 2 of Battaglia and Cucina"))
    print(masking)
    write_text(
        arguments.output, result_page(findings_of(result), masking, result.hidden(), "The gas furnace series")
    )
    print(f"\nThe report with plots is in {arguments.output}")


def _inputs(arguments: Namespace) -> tuple[pd.DataFrame | Result, dict[str, Any]]:
    """Return the data or a saved result, and the keywords of the analysis. Bad flags fail before any work."""
    from unmask.results.storage import is_saved_result

    _check_outputs(arguments)
    given = {
        name: value
        for name, value in vars(arguments).items()
        if name not in ("command", "file", "format", *_OUTPUTS)
    }
    reading = {name: given.pop(name) for name in READER_OPTIONS if name in given}
    options = {name: _PARSERS[name](value) if name in _PARSERS else value for name, value in given.items()}
    if is_saved_result(arguments.file):
        if reading:
            raise InputError(f"{arguments.file} is a saved result, not a table. Leave out {_flags(reading)}.")
        return load(arguments.file), options
    regressors = list(dict.fromkeys(options.get("exog", [])))
    if "columns" in reading:
        reading["columns"] += regressors
    source = sys.stdin.buffer.read() if arguments.file == "-" else arguments.file
    reading["step"] = options.get("step")
    data = unmask.read(source, **reading)
    if left_out := [name for name in regressors if name not in data.columns]:
        # A column that is no series, such as the year, may still be a regressor.
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            reading["columns"] = [*data.columns, *left_out]
            data = unmask.read(source, **reading)
    if regressors:
        names = {str(name): name for name in data.columns}
        if absent := [name for name in regressors if name not in names]:
            raise InputError(
                f"There is no column {absent[0]!r} for --exog. The columns are {', '.join(names)}."
            )
        options["exog"] = data[[names[name] for name in regressors]]
        data = data.drop(columns=options["exog"].columns)
        if not len(data.columns):
            raise InputError("Every column is a regressor, which leaves no series. Name fewer with --exog.")
    return data if "columns" in arguments else _without_repeats(data), options


def _without_repeats(data: pd.DataFrame) -> pd.DataFrame:
    """No model takes a total beside its parts, or a column again in other units, and nobody chose these."""
    complete = data.dropna().to_numpy()
    if not 1 < data.shape[1] <= min(limits.MAX_VARIABLES, len(complete) // 2):
        return data
    centred = complete - complete.mean(axis=0)
    # R's diagonal is what earlier columns leave unexplained; below this share of a column, that is rounding.
    repeats = np.abs(np.diagonal(np.linalg.qr(centred, mode="r"))) < 1e-10 * np.linalg.norm(centred, axis=0)
    if repeats.any():
        warnings.warn(
            f"Columns that follow exactly from earlier ones are left out: {list(data.columns[repeats])}. "
            "Choose with --columns.",
            UnmaskWarning,
            stacklevel=1,
        )
    return data.loc[:, ~repeats]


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


def _format(arguments: Namespace, offered: dict[str, str] = FORMATS) -> str:
    ending = Path(getattr(arguments, "output", "")).suffix.lower()
    return getattr(arguments, "format", next((name for name in offered if offered[name] == ending), "text"))


def _emit(arguments: Namespace, text: str) -> None:
    text = text.removesuffix("\n") + "\n"
    if "output" in arguments:
        write_text(arguments.output, text)
    else:
        sys.stdout.write(text)


def _flags(options: dict[str, Any]) -> str:
    return ", ".join(f"--{name.replace('_', '-').replace('refit', 'no-refit')}" for name in options)


def _underlined(title: str) -> str:
    return f"{title}\n{'=' * len(title)}"
