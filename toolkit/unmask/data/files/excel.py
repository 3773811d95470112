"""The cells of one sheet of a workbook: .xlsx, .xlsb, .xls or .ods."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any
from xml.etree import ElementTree

import numpy as np

from unmask.data.files.cells import Batch, Cells, Kind
from unmask.data.files.options import Options
from unmask.data.files.source import check_cells, damaged
from unmask.errors import InputError

_PREVIEW_ROWS = 200
_CELLS_A_BATCH = 200_000


def read_cells(content: bytes, options: Options) -> Cells:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    def cells(name: str, most_rows: int | None = None) -> Cells:
        xml = _sheet_xml(content, name)
        _check_extent(xml)
        if most_rows is None:
            _check_calculated(xml)
        sheet = book.get_sheet_by_name(name)
        return Cells.gathered(_batches(sheet, most_rows), options.missing, "row")

    with damaged("Excel"), CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets]
        if options.sheet is not None:
            choices = {str(number): name for number, name in enumerate(names, 1)} | {n: n for n in names}
            if options.sheet not in choices:
                raise InputError(f"There is no sheet {options.sheet!r}. Set sheet to one of {names}.")
            return cells(choices[options.sheet])
        visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or names
        if len(visible) == 1:
            return cells(visible[0])
        numbers = {name: np.sum(cells(name, _PREVIEW_ROWS).kinds == Kind.NUMBER) for name in visible}
        if len(tables := [name for name in visible if numbers[name] > 2]) > 1:
            raise InputError(f"Several sheets hold numbers. Set sheet to one of {tables}.")
        return cells(max(visible, key=numbers.__getitem__))


def _batches(sheet: Any, most_rows: int | None) -> Iterator[Batch]:
    if sheet.start is None:
        return
    # calamine keeps the empty rows above the cells, but not the empty columns to their left.
    rows, margin, line = islice(sheet.iter_rows(), most_rows), [""] * sheet.start[1], 1
    while some := [margin + row for row in islice(rows, _CELLS_A_BATCH // sheet.width + 1)]:
        stored = np.array([isinstance(value, int | float) for row in some for value in row])
        yield Batch.of([list(map(_text, row)) for row in some], range(line, line + len(some)), stored)
        line += len(some)


def _text(value: Any) -> str:
    if isinstance(value, int | float):
        return repr(value + 0).removesuffix(".0")
    return str(value).removesuffix(" 00:00:00") if isinstance(value, datetime.datetime) else str(value)


def _sheet_xml(content: bytes, name: str) -> bytes:
    """The source of a sheet of an .xlsx file, for what calamine does not tell; nothing for other formats."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
            sheet = next(item for item in book.iterfind(".//{*}sheet") if item.get("name") == name)
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            target = next(item.attrib["Target"] for item in links if item.get("Id") == link)
            return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    except (zipfile.BadZipFile, KeyError, StopIteration):
        return b""


def _check_extent(xml: bytes) -> None:
    """calamine takes memory for every cell up to the farthest. Two letters' worth of columns are harmless."""
    if far := re.findall(rb'<c r="([A-Z]{3})\d+"[^>]*[^/]>|<c r="([A-Z]{3})\d+">', xml):
        first, second, third = (letter - ord("A") + 1 for letter in max(map(max, far)))
        last_row = re.match(rb'<row r="(\d+)', xml[xml.rfind(b'<row r="', 0, xml.rfind(b"</c>")) :])
        check_cells(int(last_row[1]) if last_row else 1, (26 * first + second) * 26 + third)


def _check_calculated(xml: bytes) -> None:
    """calamine would give a formula that was saved without its result as a gap."""
    for formula in re.finditer(rb"<f\b[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>", xml):
        cell = xml[xml.rfind(b"<c ", 0, formula.start()) : formula.start()].decode()
        if 't="str"' not in cell and (row := re.search(r'r="[A-Z]+(\d+)"', cell)):
            raise InputError(
                f"The formula '={formula[1].decode()[:60]}' in row {row[1]} was never calculated. Open the "
                "workbook in a spreadsheet program, and save it again."
            )
