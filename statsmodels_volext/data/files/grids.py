"""The cells of a workbook or a Stata file, before any of them is interpreted."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple, TypeGuard

import pandas as pd

from .numbers import Cell, as_text
from .source import ZIP

MOST_CELLS = 20_000_000


class CellGrid(NamedTuple):
    """Rows of cells, with the separator of a text file or the name of a sheet."""

    rows: list[list[Cell]]
    separator: str = ""
    sheet: str = ""
    spaced_lines: Sequence[str] = ()  # each row as it is written, if spaces separate the cells
    lines: Sequence[int] = ()  # each row's number in the file, if the rows are a sample


def is_workbook(content: bytes | str) -> TypeGuard[bytes]:
    """Whether a file starts as .xlsx, .ods or .xls files do."""
    return isinstance(content, bytes) and content.startswith((ZIP, b"\xd0\xcf\x11\xe0"))


def is_stata(content: bytes | str) -> TypeGuard[bytes]:
    """Whether a file starts as .dta files do, since or before Stata 13."""
    start = rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01"
    return isinstance(content, bytes) and bool(re.match(start, content))


def check_cells(count: int, name: str) -> None:
    """Refuse a table that would not fit in memory, however empty it is."""
    if count > MOST_CELLS:
        raise ValueError(
            f"{name} spans {count:,} cells, and read_data is limited to {MOST_CELLS:,}. Delete "
            "stray cells far from the table, export fewer rows or columns, or save it as CSV and "
            "use pd.read_csv."
        )


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into an error with a remedy."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit, Warning):  # a user's filter can make a warning an error
        raise
    except BaseException as error:  # a panic in calamine's Rust code is no Exception
        raise ValueError(
            f"{name} cannot be opened ({error}). It may be damaged or have a password. Download it "
            "again, or save it as CSV from the program that wrote it."
        ) from error


def workbook_grids(content: bytes, sheet: str | int | None, name: str) -> list[CellGrid]:
    """The cells of the sheet that was asked for, or else of each visible sheet."""
    import python_calamine as calamine

    with _reporting_damage(name):
        cells = _extent(content)
    check_cells(cells, name)
    with _reporting_damage(name):
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    titles = book.sheet_names
    if sheet is None:
        visible = calamine.SheetVisibleEnum.Visible
        titles = [each.name for each in book.sheets_metadata if each.visible == visible]
    elif sheet in titles:
        titles = [str(sheet)]
    elif isinstance(sheet, int) and 0 <= sheet < len(titles):
        titles = [titles[sheet]]
    else:
        raise ValueError(f"{name} has no sheet {sheet!r}. Pass one of {titles} as sheet=.")
    # From version 0.12, calamine warns unless it is told whether to load the merged ranges.
    options = {"load_merged_cells": False} if hasattr(calamine, "MergedCellsNotLoaded") else {}
    grids = []
    with _reporting_damage(name):
        for title in titles:
            rows = book.get_sheet_by_name(title, **options).to_python(skip_empty_area=False)
            grids.append(_to_grid(rows, title))
    return grids


def _extent(content: bytes) -> int:
    """The cells that an .xlsx file spans. Sheets load as full rectangles, which can fill memory."""
    if not content.startswith(ZIP):
        return 0
    cells = 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.infolist():
            if member.filename.endswith(".xml"):
                with archive.open(member) as file:
                    part = file.read(member.file_size)  # this also verifies its checksum
                if member.filename.startswith("xl/worksheets/"):
                    cells += _count_cells(part)
    return cells


def _count_cells(sheet: bytes) -> int:
    """The size of the rectangle from A1 that holds all the cells in a sheet's XML."""
    height = 0
    last_column = b""
    for cell in re.finditer(rb'<c r="([A-Z]+)(\d+)"[^>/]*>', sheet):
        height = max(height, int(cell[2]))
        # "@" comes just before "A", so it pads the letters as a zero pads digits.
        last_column = max(last_column, cell[1].rjust(3, b"@"))
    width = 0
    for letter in last_column:
        width = 26 * width + letter - ord("@")
    return height * width


def stata_grid(content: bytes, name: str) -> CellGrid:
    """The variables of a Stata file, with the dates that its display formats declare."""
    with _reporting_damage(name):
        frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    check_cells(frame.size, name)
    rows = frame.astype(object).where(frame.notna(), "").to_numpy()
    return _to_grid([frame.columns, *rows])


def with_value_labels(frame: pd.DataFrame, content: bytes) -> pd.DataFrame:
    """The ``frame`` of a Stata file, with its stacked assets named by their value labels."""
    for title in frame.select_dtypes(exclude="number"):
        # pandas refuses labels that repeat. They would merge two assets, so the codes then stay.
        with suppress(ValueError):
            codes = pd.read_stata(io.BytesIO(content), columns=[title], convert_categoricals=False)
            labels = pd.read_stata(io.BytesIO(content), columns=[title])
            names = {
                as_text(_to_cell(code)): as_text(_to_cell(labels[title][row]))
                for row, code in codes[title].dropna().drop_duplicates().items()
            }
            frame[title] = frame[title].map(names).fillna(frame[title])
    return frame


def _to_grid(rows: Iterable[Iterable[object]], sheet: str = "") -> CellGrid:
    return CellGrid([list(map(_to_cell, row)) for row in rows], sheet=sheet)


def _to_cell(value: object) -> Cell:
    """A number as a float, and any other value as text. Midnight is left off a date."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return str(value).strip()
