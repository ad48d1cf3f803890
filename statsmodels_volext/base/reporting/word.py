"""A summary as a Word document, whose tables are ruled as journals rule them."""

import io
from typing import TYPE_CHECKING

from ...numerics.extras import import_extra
from .cells import PlainTable, one_line

if TYPE_CHECKING:
    from docx.document import Document
    from docx.table import _Cell

# In points.
_FONT_SIZE = 10
_SMALLEST_FONT_SIZE = 6
_MARGIN = 72
_PADDING = 12  # on the two sides of a cell together
_CHARACTER_WIDTH = 0.55  # as a share of the font's size


def word_bytes(tables: list[PlainTable], notes: list[str]) -> bytes:
    """A document with each table under its title, and then a paragraph for each note."""
    docx = import_extra("docx", "office", "Saving as .docx")
    points = docx.shared.Pt
    document = docx.Document()
    document.core_properties.author = ""
    document.core_properties.comments = ""
    style = document.styles["Normal"]
    style.font.name = "Times New Roman"
    style.font.size = points(_FONT_SIZE)
    style.paragraph_format.space_after = points(2)
    style.paragraph_format.line_spacing = 1
    page = document.sections[0]
    page.left_margin = points(_MARGIN)
    page.right_margin = points(_MARGIN)
    if any(_font_size(table, page.page_width.pt - 2 * _MARGIN) < 8 for table in tables):
        page.orientation = docx.enum.section.WD_ORIENT.LANDSCAPE
        page.page_width, page.page_height = page.page_height, page.page_width
    for table in tables:
        _add_table(document, table, page.page_width.pt - 2 * _MARGIN)
    for note in notes:
        document.add_paragraph(one_line(note))
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()


def _font_size(table: PlainTable, width: float) -> int:
    """The largest size, within reason, at which a table's rows fit into ``width`` points."""
    characters = table.widths()
    room = width - _PADDING * len(characters)
    size = int(room / (_CHARACTER_WIDTH * max(sum(characters), 1)))
    return min(max(size, _SMALLEST_FONT_SIZE), _FONT_SIZE)


def _add_table(document: "Document", table: PlainTable, width: float) -> None:
    """Add a table that is ``width`` points wide, with its title and an empty line below."""
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Pt

    if table.title:
        title = document.add_paragraph()
        title.add_run(table.title).bold = True
        title.paragraph_format.keep_with_next = True
    size = _font_size(table, width)
    needed = [_CHARACTER_WIDTH * size * characters + _PADDING for characters in table.widths()]
    grid = document.add_table(0, 0)
    grid.autofit = False
    for points in needed:
        grid.add_column(Pt(width * points / sum(needed)))
    for i, row in enumerate(table.rows):
        for j, (cell, text) in enumerate(zip(grid.add_row().cells, row, strict=True)):
            paragraph = cell.paragraphs[0]
            paragraph.add_run(text).font.size = Pt(size)
            if not table.is_label(j):
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            sides = ["top"] if i == 0 else []
            if table.is_header(i) or i == len(table.rows) - 1:
                sides.append("bottom")
            _rule(cell, sides)
    document.add_paragraph()


def _rule(cell: "_Cell", sides: list[str]) -> None:
    """Draw a thin line along ``sides`` of a cell, for which python-docx has no method."""
    from docx.oxml import parse_xml
    from docx.oxml.ns import nsdecls

    if sides:
        lines = "".join(f'<w:{side} w:val="single" w:sz="6"/>' for side in sides)
        borders = parse_xml(f"<w:tcBorders {nsdecls('w')}>{lines}</w:tcBorders>")
        cell._tc.get_or_add_tcPr().append(borders)
