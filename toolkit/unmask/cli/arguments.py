"""The flags. One that is not given is left out, so that the defaults are the toolkit's own."""

import argparse
from typing import Any

import unmask

FORMATS = {
    "text": ".txt",
    "csv": ".csv",
    "json": ".json",
    "markdown": ".md",
    "latex": ".tex",
    "html": ".html",
}
DETECT_FORMATS = FORMATS | {"x13": ".spc"}
REPORT_FORMATS = FORMATS | {name: f".{name}" for name in ("docx", "xlsx", "pdf", "svg")}
TABLE_OPTIONS = ("table_caption", "table_label", "table_digits", "table_columns")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="unmask", description=unmask.__doc__, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"unmask {unmask.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, title="commands")

    def command(name: str, purpose: str, usage: str) -> argparse.ArgumentParser:
        options: dict[str, Any] = {"argument_default": argparse.SUPPRESS, "allow_abbrev": False}
        description = f"{purpose[0].upper()}{purpose[1:]}."
        return commands.add_parser(name, help=purpose, description=description, usage=usage, **options)

    detect = command("detect", "find the outliers of a series", "unmask detect FILE [options]")
    _add_search(_add_model(detect))
    output = _add_output(detect, DETECT_FORMATS)
    output.add_argument("--save", metavar="FILE", help="also save the result, as netCDF")
    output.add_argument("--cleaned", metavar="FILE", help="also write the cleaned series, as CSV")
    _add_reader(detect)

    report = command("report", "say which suspect times swamp or mask which", "unmask report FILE [options]")
    _add_masking(_add_model(report))
    _add_table(_add_output(report, REPORT_FORMATS))
    _add_reader(report)

    demo = command(
        "demo", "analyse the gas furnace series, and write an HTML report", "unmask demo [-o FILE]"
    )
    demo.add_argument(
        "-o", "--output", metavar="FILE", default="unmask-demo.html", help="default: %(default)s"
    )
    command("compile", "compile every kernel now, so that no later call waits for it", "unmask compile")
    return parser


def _add_model(parser: argparse.ArgumentParser) -> Any:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="CSV, TSV, a workbook, Parquet, Stata, netCDF, a saved result, or - for stdin",
    )
    group = parser.add_argument_group("analysis")
    group.add_argument(
        "--model", help='as in Python: "VAR(6)", "ARIMA((0,1,1))", GARCH; chosen from the data by default'
    )
    group.add_argument(
        "--exog", metavar="COLUMN", action="append", help="a column that is a regressor; repeatable"
    )
    return group


def _add_search(group: Any) -> None:
    group.add_argument(
        "--types", type=_codes, help=f"some of {', '.join(unmask.outlier_types())}, as in AO,LS"
    )
    group.add_argument(
        "--engine", help='a name such as exact or local, with any settings as in "genetic(...)"'
    )
    level = group.add_mutually_exclusive_group()
    level.add_argument("--alpha", type=float, help="the chance that a clean series yields any outlier (0.05)")
    level.add_argument("--penalty", type=float, help="instead of alpha: a flat cost for each outlier")
    group.add_argument("--max-outliers", metavar="N", type=int, help="the most to find, known ones aside")
    group.add_argument(
        "--known",
        metavar="TIME:TYPE",
        action="append",
        help="as in 1983-02:LS, 2020-03:LS,end=2020-06 or 2020-03:TC,decay=0.9; repeatable",
    )
    group.add_argument(
        "--kept",
        metavar="TIME[:TYPE]",
        action="append",
        help="a real event, to stay in the cleaned series; repeatable",
    )
    group.add_argument("--exclude", metavar="TIME", action="append", help="a time not to flag; repeatable")
    group.add_argument(
        "--alternatives", metavar="N", type=int, help="rank this many patterns, and print them"
    )
    group.add_argument("--decay", type=float, help="the rate at which a temporary change dies out (0.7)")
    group.add_argument("--holidays", metavar="CODE", help="a country or a region, as in FR or DE-BY")
    group.add_argument("--step", type=_step, help="put irregular times on a grid, as in 5min, 0.5 or auto")
    group.add_argument("--no-refit", dest="refit", action="store_false", help="fit the model only once")
    group.add_argument("--seed", type=int, help="for engines and calibrations that draw random numbers (0)")


def _add_masking(group: Any) -> None:
    group.add_argument(
        "--pair", dest="pairs", metavar="T1,T2", action="append", help="times to examine; repeatable"
    )
    group.add_argument(
        "--alpha", type=float, help="the level at which swamping and masking are judged (0.01)"
    )
    group.add_argument(
        "--sizes", choices=("joint", "single"), help="how masking's sizes are estimated (joint)"
    )
    group.add_argument("--type", type=str.upper, help="the type of outlier tested (AO)")


def _add_table(group: Any) -> None:
    group.add_argument("--table-caption", metavar="TEXT", help="the caption of the table of pairs")
    group.add_argument("--table-label", metavar="KEY", help="its label in LaTeX, or its id in HTML")
    group.add_argument("--table-digits", metavar="N", type=int, help="its number of decimals (2)")
    group.add_argument(
        "--table-columns",
        metavar="A,B",
        type=lambda text: text.split(","),
        help="from types, statistics, p_values, swamping, masking and noncentralities",
    )


def _add_output(parser: argparse.ArgumentParser, offered: dict[str, str]) -> Any:
    group = parser.add_argument_group("output")
    group.add_argument("--format", choices=offered, help="by default that of --output's ending, or else text")
    group.add_argument("-o", "--output", metavar="FILE", help="write there instead of to the terminal")
    return group


def _add_reader(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "reading the file", "Each is worked out from the file unless it is given."
    )
    time, header, order = (group.add_mutually_exclusive_group() for _ in range(3))
    time.add_argument(
        "--time", metavar="COLUMN", action="append", help="the time column; repeat for year and month"
    )
    time.add_argument("--no-time", dest="time", action="store_false", help="no column is time")
    group.add_argument(
        "--columns", metavar="COLUMN", action="extend", nargs="+", help="the series to analyse"
    )
    group.add_argument(
        "--key", metavar="COLUMN", action="append", help="in a long table, what names the series"
    )
    group.add_argument("--sheet", help="a workbook's sheet, by name or by number from 1")
    header.add_argument("--header", metavar="LINE", type=int, help="the line, from 1, that names the columns")
    header.add_argument("--no-header", dest="header", action="store_false", help="no line names the columns")
    group.add_argument("--delimiter", help="one character, tab or space")
    group.add_argument("--decimal", metavar="MARK", help="the decimal mark: a point or a comma")
    order.add_argument("--dayfirst", action="store_true", help="01/02/2020 is the first of February")
    order.add_argument("--monthfirst", dest="dayfirst", action="store_false", help="01/02/2020 is in January")
    group.add_argument("--encoding", help="such as cp1250")
    group.add_argument(
        "--missing", metavar="MARK", action="append", help="a mark for a missing value; repeatable"
    )


def _codes(text: str) -> list[str]:
    return text.upper().replace(",", " ").split()


def _step(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text
