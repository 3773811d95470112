"""The cells of one sheet of a workbook: .xlsx, .xlsb, .xls or .ods."""

import datetime
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any
from xml.etree import ElementTree

import numpy as np

from unmask.data.files.cells import Batch, Cells, Kind
from unmask.data.files.options import Options
from unmask.data.files.patterns import as_text
from unmask.data.files.source import DECORATION, check_cells, damaged
from unmask.data.stamps import time_text
from unmask.errors import InputError

_PREVIEW_ROWS = 200
_CELLS_A_BATCH = 200_000
_FILLED_CELL = rb'<c r="([A-Z]%s)(\d+)"[^>]*(?<!/)>'
_FORMULA = rb"<f\b[^>]*>([^<]*)</f>(?:<v ?/>|<v>(0?)</v>)?</c>"
# Records of the .xls format: a sheet's start, a formula whose result is blank, and Excel's own calculation.
_XLS_SHEET = b"\x09\x08\x10\x00\x00\x06\x10\x00"
_XLS_BLANK_FORMULA = rb"(?s)\x06\x00..(..)....\x03\x00{5}\xff\xff"
_XLS_CALCULATED = b"\xc1\x01\x08\x00\xc1\x01"
_RECALCULATE = "Open the workbook in a spreadsheet program, and save it again."


def read_cells(content: bytes, options: Options, holds_series: Callable[[Cells, Options], bool]) -> Cells:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    def cells(name: str, options: Options, most_rows: int | None = None) -> Cells:
        if most_rows is None:
            _check_calculated(content, name, names.index(name), options)
        near = _without_strays(content, name, options)
        opened = book if near is content else CalamineWorkbook.from_filelike(io.BytesIO(near))
        sheet = opened.get_sheet_by_name(name, load_merged_cells=False)
        return Cells.gathered(_batches(sheet, most_rows), options.missing, "row")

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
        values, lengths = list(chain.from_iterable(some)), np.array(list(map(len, some)))
        stored = np.array([type(value) in (int, float) for value in values], bool)
        yield Batch(as_text(map(_text, values)), np.arange(line, line + len(some)), lengths, stored)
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


def _source(content: bytes, name: str) -> tuple[str, bytes, bool]:
    """An .xlsx sheet's place and XML, which calamine keeps to itself, and whether it is to be calculated."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
            sheet = next(item for item in book.iterfind(".//{*}sheet") if item.get("name") == name)
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            target = next(item.attrib["Target"] for item in links if item.get("Id") == link)
            place = target[1:] if target.startswith("/") else f"xl/{target}"
            return place, archive.read(place), book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
    except (zipfile.BadZipFile, KeyError, StopIteration):
        return "", b"", False


def _without_strays(content: bytes, name: str, options: Options) -> bytes:
    """calamine takes memory for every cell up to the farthest, so a few cells far below the rest are cut."""
    place, xml, _ = _source(content, name)
    is_sparse = _height(xml) > xml.count(b"</c>") + DECORATION
    cells = list(re.finditer(_FILLED_CELL % b"+", xml)) if is_sparse else []
    rows = [int(cell[2]) for cell in cells]
    gaps = np.diff([*rows[:1], *rows])
    if rows and gaps[stray := gaps.argmax()] > DECORATION and 2 * stray > len(cells):
        options.doubts.append(f"Cells from row {rows[stray]} on, far below the rest, are left out.")
        xml = xml[: xml.rfind(b"<row ", 0, cells[stray].start())] + xml[xml.rfind(b"</sheetData>") :]
        file = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
            for member in old.namelist():
                new.writestr(member, xml if member == place else old.read(member))
        content = file.getvalue()
    if far := {cell[1].rjust(3, b"@") for cell in re.finditer(_FILLED_CELL % b"{2,3}", xml)}:
        first, second, third = (letter - ord("@") for letter in max(far))
        check_cells(_height(xml), (26 * first + second) * 26 + third)
    return content


def _height(xml: bytes) -> int:
    last_row = re.match(rb'<row r="(\d+)', xml[xml.rfind(b'<row r="', 0, xml.rfind(b"</c>")) :])
    return int(last_row[1]) if last_row else 1


def _check_calculated(content: bytes, name: str, number: int, options: Options) -> None:
    """Programs that cannot calculate store nothing as a formula's result, or a blank, or a zero."""
    _, xml, left_to_excel = _source(content, name)
    stand_ins, formulas = [], xml.count(b"</f>")
    for formula in re.finditer(_FORMULA, xml):
        cell = xml[xml.rfind(b"<c ", 0, formula.start()) : formula.start()].decode()
        row = re.search(r'r="[A-Z]+(\d+)"', cell)
        if row and 't="str"' not in cell and (left_to_excel or not formula[2]):
            stand_ins.append(f"The formula '={formula[1].decode()[:60]}' in row {row[1]}")
            if not formula[2] or len(stand_ins) == formulas:
                raise InputError(f"{stand_ins[0]} was never calculated. {_RECALCULATE}")
    if stand_ins:
        options.doubts.append(f"{stand_ins[0]} gives 0, and may never have been calculated. {_RECALCULATE}")
    if not xml and _XLS_CALCULATED not in content:
        records = b"".join(content.split(_XLS_SHEET)[number + 1 : number + 2])
        if blank := re.search(_XLS_BLANK_FORMULA, records):
            row_number = int.from_bytes(blank[1], "little") + 1
            raise InputError(f"The formula in row {row_number} was never calculated. {_RECALCULATE}")
