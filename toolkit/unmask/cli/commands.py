"""What each command does."""

import sys
import warnings
from argparse import Namespace
from pathlib import Path

import unmask
from unmask._compile import cache_folder
from unmask.cli import formats, inputs
from unmask.cli.arguments import DETECT_FORMATS, REPORT_FORMATS, TABLE_OPTIONS
from unmask.cli.warm_up import WARM_UPS
from unmask.errors import InputError, UnmaskWarning
from unmask.reports import summary, tables
from unmask.result import Result
from unmask.results.findings import findings_of
from unmask.storage.atomic import writable, write_bytes, write_text

_TABLE_2_PAIRS = [(42, 43), (54, 55), (198, 199), (235, 236), (264, 265), (287, 288)]


def detect(arguments: Namespace) -> None:
    source, options = inputs.gather(arguments)
    chosen = _format(arguments, DETECT_FORMATS)
    if isinstance(source, Result):
        if options:
            flags = inputs.as_flags(options)
            raise InputError(f"{arguments.file} is a saved result, whose search is done. Leave out {flags}.")
        result = source
    else:
        with warnings.catch_warnings(action="ignore", category=UnmaskWarning):
            result = unmask.detect(source, **options)
    if chosen != "text" or "output" in arguments:  # the text has them already
        for doubt in result.warnings:
            warnings.warn(doubt, UnmaskWarning, stacklevel=1)
    findings = findings_of(result)
    if "save" in arguments:
        result.save(arguments.save)
    if "cleaned" in arguments:
        write_text(arguments.cleaned, formats.cleaned_csv(findings))
    _emit(arguments, formats.result_as(findings, chosen, with_alternatives="alternatives" in options))


def report(arguments: Namespace) -> None:
    chosen = _format(arguments, REPORT_FORMATS)
    layout = {
        name.removeprefix("table_"): vars(arguments).pop(name) for name in TABLE_OPTIONS if name in arguments
    }
    if layout and chosen not in formats.LAID_OUT:
        raise InputError(f"The table's options apply to {', '.join(formats.LAID_OUT)}, not to {chosen}.")
    if chosen in ("docx", "xlsx", "pdf") and "output" not in arguments:
        raise InputError(f"A terminal cannot show {chosen}. Name a file with --output.")
    source, options = inputs.gather(arguments)
    content = formats.masking_as(unmask.masking_report(source, **options), chosen, layout)
    if isinstance(content, bytes):
        write_bytes(arguments.output, content)
    else:
        _emit(arguments, content)


def compile(arguments: Namespace) -> None:
    for name, warm_up in WARM_UPS.items():
        print(f"Compiling {name}", flush=True)
        with warnings.catch_warnings(action="ignore", category=UnmaskWarning):
            warm_up()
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
    with warnings.catch_warnings(action="ignore", category=UnmaskWarning):
        result = unmask.detect(gas, process, types=["AO"], penalty=16.4, alternatives=10)
    masking = unmask.masking_report(gas, model=unmask.VAR(6), pairs=_TABLE_2_PAIRS)
    print(_underlined("Outliers under a VAR(6), as in Table 10 of Cucina, di Salvatore and Protopapas"))
    print(f"{result}\n\n{tables.as_text([summary.alternative_section(findings_of(result))])}\n")
    print(_underlined("Masking and swamping, as in Tables 1 and 2 of Battaglia and Cucina"))
    print(masking)
    write_text(
        arguments.output,
        result_page(findings_of(result), masking, result.hidden(), result.impact(), "The gas furnace series"),
    )
    print(f"\nThe report with plots is in {arguments.output}")


def _format(arguments: Namespace, offered: dict[str, str]) -> str:
    ending = Path(getattr(arguments, "output", "")).suffix.lower()
    return getattr(arguments, "format", next((name for name in offered if offered[name] == ending), "text"))


def _emit(arguments: Namespace, text: str) -> None:
    text = text.removesuffix("\n") + "\n"
    if "output" in arguments:
        write_text(arguments.output, text)
    else:
        sys.stdout.write(text)


def _underlined(title: str) -> str:
    return f"{title}\n{'=' * len(title)}"
