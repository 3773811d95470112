"""Tables as a Word document, or as an Excel workbook in which numbers stay numbers."""

import io
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import docx
import openpyxl
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Length, Pt
from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.utils import get_column_letter

from unmask.reports.tables.escaping import escape_text
from unmask.reports.tables.model import Column, Heading, Number, Table, groups, in_parts

_FONT, _DIGIT, _PADDING = 9, 5.0, 12.0  # points
_HEAVY, _LIGHT = 8, 4  # eighths of a point
_NOTATION = re.compile(r"<(var|sub)>(.*?)</\1>|([^<]+)")


def as_docx(listed: Sequence[Table]) -> bytes:
    document: Any = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    page = document.sections[0]
    room = Length(page.page_width - page.left_margin - page.right_margin).pt
    for table in listed:
        for number, columns in enumerate(_parts(table.columns, room) if table.n_rows else [[]]):
            caption = document.add_paragraph(
                escape_text(table.caption) + " (continued)" * bool(number), "Caption"
            )
            caption.paragraph_format.keep_with_next = True
            if columns:
                _fill(document.add_table(2, len(columns)), replace(table, columns=columns), room)
        document.add_paragraph().add_run(escape_text(table.note)).font.size = Pt(_FONT - 1)
        for reading in table.readings:
            document.add_paragraph(escape_text(reading), "List Bullet")
    content = io.BytesIO()
    document.save(content)
    return content.getvalue()


def _parts(columns: Sequence[Column], room: float) -> list[list[Column]]:
    """Too wide a table has its times on two lines, and is then split. No part nears Word's 63 columns."""

    def fits(some: Sequence[Column]) -> bool:
        return sum(_points(column, room) for column in some) <= room

    return in_parts(columns if fits(columns) else [replace(columns[0], stacked=True), *columns[1:]], fits)


def _points(column: Column, room: float) -> float:
    """At most half the page, so that the first column always has room for another. Longer text wraps."""
    return min(_DIGIT * _characters(column) + _PADDING, room / 2)


def _fill(grid: Any, table: Table, room: float) -> None:
    rows = [row.cells for row in grid.rows] + [grid.add_row().cells for _ in range(table.n_rows)]
    for at, column in enumerate(table.columns):
        texts, width = column.texts(stars=False), _points(column, room)
        grid.columns[at].width = Pt(width)
        for cells in rows:
            cells[at].width = Pt(width)
        _write_heading(rows[1][at], column.heading, column.side == "left")
        whole = max(len(text.partition(".")[0]) for text in texts)
        for cells, cell, text in zip(rows[2:], column.cells, texts, strict=True):
            paragraph = _paragraph(cells[at], column.side != "center")
            number = isinstance(cell, Number)
            paragraph.add_run(
                text.replace("-", "−") if number else "\n".join(column.lines(text))
            ).font.size = Pt(_FONT)
            if isinstance(cell, Number):  # in a cell, Word aligns on a decimal stop without a tab
                paragraph.paragraph_format.tab_stops.add_tab_stop(
                    Pt(_DIGIT * whole), WD_TAB_ALIGNMENT.DECIMAL
                )
                paragraph.add_run("*" * cell.stars).font.size = Pt(_FONT)
        _rule(rows[1][at], bottom=_LIGHT)
        _rule(rows[-1][at], bottom=_HEAVY)
    start = 0
    for own in groups(table.columns):
        merged = rows[0][start].merge(rows[0][start + len(own) - 1])
        _write_heading(merged, own[0].group, False)
        _rule(merged, top=_HEAVY, **({"bottom": _LIGHT} if own[0].group.plain else {}))
        start += len(own)
    for row in grid.rows[:2]:  # repeated on every page
        row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))


def _paragraph(cell: Any, left: bool) -> Any:
    paragraph = cell.paragraphs[0]
    paragraph.alignment = WD_ALIGN_PARAGRAPH.LEFT if left else WD_ALIGN_PARAGRAPH.CENTER
    paragraph.paragraph_format.space_after = Pt(2)
    return paragraph


def _write_heading(cell: Any, heading: Heading, left: bool) -> None:
    paragraph = _paragraph(cell, left)
    pieces = _NOTATION.findall(heading.html) if heading.notation else [("", "", escape_text(heading.plain))]
    for tag, marked, plain in pieces:
        font = paragraph.add_run(marked or plain).font
        font.size, font.italic, font.subscript = Pt(_FONT), tag == "var", tag == "sub"


def _rule(cell: Any, **weights: int) -> None:
    borders = OxmlElement("w:tcBorders")
    for side, weight in weights.items():
        borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): str(weight)}))
    cell._tc.get_or_add_tcPr().append(borders)


def _characters(column: Column) -> int:
    lines = [column.heading.plain, *(line for text in column.texts() for line in column.lines(text))]
    return max(sum(1 + (unicodedata.east_asian_width(mark) in "WF") for mark in line) for line in lines) + 1


def as_xlsx(listed: Sequence[Table]) -> bytes:
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.properties.creator = None
    for table in listed:
        sheet, last = book.create_sheet(table.name), 3 + table.n_rows
        _put(sheet, 1, 1, table.caption).font = Font(bold=True)
        for at, column in enumerate(table.columns if table.n_rows else (), 1):
            sheet.column_dimensions[get_column_letter(at)].width = _characters(column) + 3
            _put(sheet, 3, at, column.heading.plain, column.side).border = Border(bottom=Side("thin"))
            for row, (cell, text) in enumerate(zip(column.cells, column.texts(), strict=True), 4):
                written = _put(sheet, row, at, text, column.side)
                if isinstance(cell, Number):
                    written.value, written.number_format = cell.value, _number_format(cell, column.most_stars)
            sheet.cell(last, at).border = Border(bottom=Side("medium"))
        start = 1
        for own in groups(table.columns if table.n_rows else ()):
            _put(sheet, 2, start, own[0].group.plain, "center").border = Border(top=Side("medium"))
            sheet.merge_cells(start_row=2, end_row=2, start_column=start, end_column=start + len(own) - 1)
            start += len(own)
        for row, text in enumerate([table.note, "", *table.readings], last + 1):
            _put(sheet, row, 1, text)
        sheet.freeze_panes = "B4"
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _put(sheet: Any, row: int, column: int, text: str, side: str = "left") -> Any:
    """Write text that stays text, also if it starts like a formula and is edited later."""
    cell = sheet.cell(row, column, escape_text(text) or None)
    cell.alignment = Alignment(horizontal=side)
    if text:
        cell.data_type, cell.quotePrefix = "s", text.lstrip().startswith(tuple("=+-@"))
    return cell


def _number_format(cell: Number, most_stars: int) -> str:
    """Show the stars after the digits, and keep the room of those that are absent."""
    digits = format(0, cell.form).replace("e", "E")
    return digits + f'"{"*" * cell.stars}"' * bool(cell.stars) + "_*" * (most_stars - cell.stars)
