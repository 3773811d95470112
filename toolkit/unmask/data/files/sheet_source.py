"""What a workbook's own bytes say of a sheet, and calamine does not: its extent and its formulas."""

import io
import re
import zipfile
from xml.etree import ElementTree

import numpy as np

from unmask.data.files.options import Options
from unmask.data.files.source import DECORATION, check_cells
from unmask.errors import InputError

_FILLED_CELL = rb'<c r="([A-Z]%s)(\d+)"[^>]*(?<!/)>'
_FORMULA = rb"<f\b[^>]*>([^<]*)</f>(?:<v ?/>|<v>(0?)</v>)?</c>"
# Records of the .xls format: a sheet's start, a formula whose result is blank, and Excel's own calculation.
_XLS_SHEET = b"\x09\x08\x10\x00\x00\x06\x10\x00"
_XLS_BLANK_FORMULA = rb"(?s)\x06\x00..(..)....\x03\x00{5}\xff\xff"
_XLS_CALCULATED = b"\xc1\x01\x08\x00\xc1\x01"
_RECALCULATE = "Open the workbook in a spreadsheet program, and save it again."


def _source(content: bytes, name: str) -> tuple[str, bytes, bool]:
    """An .xlsx sheet's place and XML, and whether its writer left the calculation to Excel."""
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


def without_strays(content: bytes, name: str, options: Options) -> bytes:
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


def check_calculated(content: bytes, name: str, number: int, options: Options) -> None:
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
