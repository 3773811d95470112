"""The cells of one sheet of a workbook: .xlsx, .xlsb, .xls or .ods."""

import datetime
import io
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from unmask.data.files import sheet_source
from unmask.data.files.cells import Batch, Cells, Kind
from unmask.data.files.options import Options
from unmask.data.files.source import damaged
from unmask.data.stamps import time_text
from unmask.errors import InputError

_PREVIEW_ROWS = 200
_CELLS_A_BATCH = 200_000


def read_cells(content: bytes, options: Options, holds_series: Callable[[Cells, Options], bool]) -> Cells:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    def cells(name: str, options: Options, most_rows: int | None = None) -> Cells:
        if most_rows is None:
            sheet_source.check_calculated(content, name, names.index(name), options)
        near = sheet_source.without_strays(content, name, options)
        opened = book if near is content else CalamineWorkbook.from_filelike(io.BytesIO(near))
        return Cells.gathered(_batches(opened.get_sheet_by_name(name), most_rows), options.missing, "row")

    with damaged("Excel"), CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets]
        if options.sheet is not None:
            choices = {str(number): name for number, name in enumerate(names, 1)} | {n: n for n in names}
            if options.sheet not in choices:
                raise InputError(f"There is no sheet {options.sheet!r}. Set sheet to one of {names}.")
            return cells(choices[options.sheet], options)
        visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or names
        if len(visible) == 1:
            return cells(visible[0], options)
        previews = {name: cells(name, replace(options, doubts=[]), _PREVIEW_ROWS) for name in visible}
        numbers = {name: np.sum(preview.kinds == Kind.NUMBER) for name, preview in previews.items()}
        if len(tables := [name for name in visible if numbers[name] > 2]) > 1:
            # A sheet that cannot be read as it stands may hold series too, unless it is the smaller.
            sizes = [numbers[name] for name in tables if holds_series(previews[name], options)]
            if len(rivals := [name for name in tables if numbers[name] >= min(sizes, default=0)]) > 1:
                raise InputError(f"Several sheets hold numbers. Set sheet to one of {rivals}.")
            options.doubts.append(f"Of the sheets with numbers, {tables}, only {rivals[0]!r} holds series.")
        return cells(max(visible, key=numbers.__getitem__), options)


def _batches(sheet: Any, most_rows: int | None) -> Iterator[Batch]:
    if sheet.start is None:
        return
    # calamine keeps the empty rows above the cells, but not the empty columns to their left.
    rows, margin, line = islice(sheet.iter_rows(), most_rows), [""] * sheet.start[1], 1
    while some := list(islice(rows, _CELLS_A_BATCH // sheet.width + 1)):
        some = [margin + row if row.count("") < len(row) else [] for row in some]
        _continue_clocks(some)
        stored = np.array([type(value) in (int, float) for row in some for value in row], bool)
        yield Batch.of([list(map(_text, row)) for row in some], range(line, line + len(some)), stored)
        line += len(some)


def _continue_clocks(rows: list[list[Any]]) -> None:
    """Among clock times, Excel's first days of 1900 are 24:00 and later."""
    clocks = {at for row in rows for at, value in enumerate(row) if type(value) is datetime.time}
    for row in rows if clocks else ():
        for at, value in enumerate(row):
            follows = at in clocks or (at and isinstance(row[at - 1], datetime.time | datetime.timedelta))
            if follows and isinstance(value, datetime.date) and (value.year, value.month) < (1900, 3):
                row[at] = datetime.datetime.fromisoformat(str(value)) - datetime.datetime(1899, 12, 31)


def _text(value: Any) -> str:
    if isinstance(value, datetime.timedelta) and value.days >= 0:
        hours, rest = divmod(value, datetime.timedelta(hours=1))
        return f"{hours:02}{str(rest)[1:]}"
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return repr(value + 0).removesuffix(".0")
    return time_text(value) if isinstance(value, datetime.datetime) else str(value)
