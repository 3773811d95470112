"""The one reader behind `unmask.read`, the command line and the upload button."""

import contextlib
import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import IO, Any, Literal

import pandas as pd

from unmask.data.files import delimited, excel, typed
from unmask.data.files.across import split_years, unfolded, upright
from unmask.data.files.cells import Cells
from unmask.data.files.frame import build_frame
from unmask.data.files.layout import find_columns, from_header
from unmask.data.files.options import Options, checked_options
from unmask.data.files.source import load, source_name
from unmask.errors import InputError, UnmaskWarning


def read(
    source: str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes],
    *,
    name: str | None = None,
    time: str | Sequence[str] | Literal[False] | None = None,
    columns: str | Sequence[str] | None = None,
    key: str | Sequence[str] | None = None,
    sheet: str | int | None = None,
    header: int | Literal[False] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    step: Any = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, OpenDocument, Parquet, Stata or netCDF file as a table of series.

    Every option is worked out from the file unless it is given. Where the file allows two readings, the
    error names the option that settles it.

    Parameters
    ----------
    source
        A path, the file's bytes, or a binary file object. The content decides the format.
    name
        What to call the file in messages, if `source` is not a path.
    time
        The time column; several, largest unit first, as in ``["year", "month"]``; or False for none.
    columns
        The series to keep. By default, every column of numbers.
    key
        In a long table, the column or columns that name the series of each row.
    sheet
        The name of a workbook's sheet, or its number from 1.
    header
        The number, from 1, of the line that names the columns; or False for none.
    delimiter
        One character, "tab" or "space".
    decimal
        The decimal mark, "." or ",". The other then groups thousands.
    dayfirst
        Whether 01/02/2020 is the first of February.
    encoding
        The encoding of text that has no byte-order mark, such as "cp1250".
    missing
        Further marks for a missing value, such as -999.
    step
        "auto", or a step such as "5min", to put irregular or repeated times on a grid as `detect` does.

    Returns
    -------
    DataFrame
        A column of floats for each series, oldest row first, indexed by time, or by position if the file
        has no time column.

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous, or is past the limits on size.

    Warns
    -----
    UnmaskWarning
        If a column or a row with numbers is left out, or something had to be assumed.

    Examples
    --------
    >>> sales = read(b"Month;Sales\\nJan 2020;1.200,5\\nFeb 2020;980,0\\n")
    >>> sales["Sales"].tolist(), str(sales.index[0])
    ([1200.5, 980.0], '2020-01')
    """
    options = checked_options(
        time=time,
        columns=columns,
        key=key,
        sheet=sheet,
        header=header,
        delimiter=delimiter,
        decimal=decimal,
        dayfirst=dayfirst,
        encoding=encoding,
        missing=missing,
        step=step,
    )
    return read_with(options, source, name)


def read_with(options: Options, source: Any, name: str | None = None) -> pd.DataFrame:
    name = name or source_name(source)
    prefix = f"{name}: " if name else ""
    try:
        frame = _read(*load(source, options.doubts), options)
    except InputError as error:
        raise InputError(f"{prefix}{error}") from error.__cause__
    for doubt in options.doubts:
        warnings.warn(prefix + doubt, UnmaskWarning, stacklevel=3)
    return frame


def _read(content: bytes, file_format: str, options: Options) -> pd.DataFrame:
    if options.sheet is not None and file_format != "workbook":
        raise InputError("This is not a workbook, so it has no sheets. Leave sheet out.")
    if file_format in typed.READERS:
        columns, time = typed.READERS[file_format](content, options)
        if time is not None and options.time is None:
            options = replace(options, time=(time,) if time else ())
        return build_frame(columns, None, options)
    if file_format == "workbook":
        return _from_cells(excel.read_cells(content, options, _holds_series), None, options)
    return _from_cells(*delimited.read_cells(content, options), options)


def _holds_series(cells: Cells, options: Options) -> bool:
    """Whether values run along a time of the table's own, as they do not in a list of contents or codes."""
    with contextlib.suppress(InputError):
        index = _from_cells(cells, None, replace(options, doubts=[])).index
        return len(index) > 2 and not isinstance(index, pd.RangeIndex) and index.inferred_type != "string"
    return False


def _from_cells(cells: Cells, delimiter: str | None, options: Options) -> pd.DataFrame:
    cells = from_header(cells, options)
    if turned := upright(cells, options):
        # Its times are now the first columns, and its key has given the names.
        (cells, time_columns), options = turned, replace(options, header=1, key=None, time=None)
    columns, empty_rows = find_columns(cells, delimiter, options)
    if options.time is None and not turned:
        columns = split_years(columns)
    if options.time is None and (stacked := unfolded(columns, options)):
        columns = stacked
    elif turned:
        options = replace(options, time=tuple(column.name for column in columns[:time_columns]))
    return build_frame(columns, delimiter, options, empty_rows)
