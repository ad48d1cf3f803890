"""A summary as an Excel workbook, in which numbers are numbers and names are never formulas."""

import io
import re
import textwrap
from typing import TYPE_CHECKING

from ...numerics.extras import import_extra
from .cells import PlainTable, match_figure, one_line

if TYPE_CHECKING:
    from openpyxl.cell import Cell
    from openpyxl.worksheet.worksheet import Worksheet

_NARROWEST = 10  # of a column, in characters
_LINE_HEIGHT = 15  # in points


def excel_bytes(tables: list[PlainTable], notes: list[str]) -> bytes:
    """A workbook of one sheet, with the tables one below the other and then the notes."""
    workbook = import_extra("openpyxl", "office", "Saving as .xlsx").Workbook()
    sheet = workbook.active
    sheet.title = "Summary"
    sheet.sheet_view.showGridLines = False
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0  # print one page wide, and as long as it takes
    widths = _set_widths(sheet, tables)
    row = 1
    for table in tables:
        row = _write_table(sheet, table, row) + 1
    for offset, note in enumerate(notes):
        _write_note(sheet, one_line(note), row + offset, widths)
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()


def _set_widths(sheet: "Worksheet", tables: list[PlainTable]) -> list[int]:
    """Make each column wide enough for its cells in every table, and return the widths."""
    from openpyxl.utils import get_column_letter

    widths = [_NARROWEST] * max((len(table.rows[0]) for table in tables), default=1)
    for table in tables:
        for j, characters in enumerate(table.widths()):
            widths[j] = max(widths[j], characters + 3)
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    return widths


def _write_table(sheet: "Worksheet", table: PlainTable, top: int) -> int:
    """Write a table from the row ``top`` down, and return the first free row."""
    from openpyxl.styles import Alignment, Border, Font, Side

    if table.title:
        title = sheet.cell(top, 1)
        _write_text(title, table.title)
        title.font = Font(name=title.font.name, size=title.font.size, bold=True)
        top += 1
    rule = Side(style="thin")
    for i, row in enumerate(table.rows):
        has_rule_below = table.is_header(i) or i == len(table.rows) - 1
        border = Border(top=rule if i == 0 else None, bottom=rule if has_rule_below else None)
        for j, text in enumerate(row):
            cell = sheet.cell(top + i, j + 1)
            cell.border = border
            if table.is_label(j):
                cell.alignment = Alignment(horizontal="left", indent=1 if j else 0)
            else:
                cell.alignment = Alignment(horizontal="right")
            is_name = table.is_header(i) or table.is_label(j)
            if not is_name and (figure := match_figure(text)):
                _write_number(cell, figure)
            elif text:
                _write_text(cell, text)
    return top + len(table.rows)


def _write_note(sheet: "Worksheet", note: str, row: int, widths: list[int]) -> None:
    """Write a note across the columns. Excel does not fit the height of merged cells itself."""
    from openpyxl.styles import Alignment

    cell = sheet.cell(row, 1)
    _write_text(cell, note)
    cell.alignment = Alignment(wrap_text=True, vertical="top")
    sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=len(widths))
    lines = max(len(textwrap.wrap(note, sum(widths))), 1)
    sheet.row_dimensions[row].height = _LINE_HEIGHT * lines


def _write_text(cell: "Cell", text: str) -> None:
    cell.value = text
    cell.data_type = "s"  # openpyxl would take "=1+1" for a formula, and "#N/A" for an error
    cell.quotePrefix = True  # and so would Excel, once the cell is edited


def _write_number(cell: "Cell", figure: re.Match[str]) -> None:
    """Write a number, with its digits, parentheses and stars as the cell's format."""
    cell.value = float(figure["number"]) / (100 if figure["percent"] else 1)
    digits = "0." + "0" * len(figure["decimals"]) if figure["decimals"] else "0"
    digits += ("E+00" if figure["exponent"] else "") + figure["percent"]
    before = '"("' if figure["open"] else ""
    after = (")" if figure["open"] else "") + figure["stars"]
    after = f'"{after}"' if after else ""
    cell.number_format = f"{before}{digits}{after};{before}-{digits}{after}"
