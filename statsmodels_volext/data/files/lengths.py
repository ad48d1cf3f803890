"""Rows of a text file that differ in length: placing their cells, or saying that they differ."""

import csv
import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from .header import FileRow
from .numbers import Cell, is_date, is_number

# The halves of 1,000.5 or of 998,5, once the comma between them has been taken for a separator.
_SPLIT_NUMBER = re.compile(r"(?:^|,)[^\w,]{0,3}\d[\d.]*,\d")


def check_lengths(
    body: list[FileRow], names: list[str], separator: str, name: str, notes: list[str]
) -> None:
    """Refuse a row that a number's comma has lengthened, and note any other of an odd length."""
    named = max((i + 1 for i, title in enumerate(names) if title), default=0)
    shortest = min(row.width for row in body)
    for row in body:
        is_too_long = separator == "," and named and row.width > max(named, shortest)
        if is_too_long and _has_split_number(row, named, shortest):
            raise ValueError(
                f"Row {row.line} of {name} has {row.width} cells under {named} names. Put numbers "
                "with commas in quotation marks, or name every column."
            )
    widths = Counter(row.width for row in body)
    usual = named if named in widths or named > max(widths) else widths.most_common(1)[0][0]
    # Rows that differ only by separators at their ends, past the last name, lose nothing.
    odd = [row for row in body if row.width < min(usual, named or usual) or any(row.cells[usual:])]
    if odd:
        others = f", and {len(odd) - 1} more rows differ" if len(odd) > 1 else ""
        notes.append(
            f"Row {odd[0].line} has {odd[0].width} cells instead of {usual}{others}. Took the "
            "cells from the left; check for a cell that was left out, or a cut download."
        )


def _has_split_number(row: FileRow, named: int, shortest: int) -> bool:
    """Whether a long row has a number past the names, or else one that looks cut at 1,000."""
    line = ",".join(map(str, row.cells[: row.width]))
    if any(re.match(r"\d", str(cell)) for cell in row.cells[max(named, shortest) :]):
        return bool(_SPLIT_NUMBER.search(line))
    return bool(re.search(r"(?:^|,)[^\w,]{0,3}\d{1,3},(?:0\d\d|\d{3}\.\d)", line))


def with_last_dates_lined_up(rows: list[FileRow], position: int) -> tuple[list[FileRow], int]:
    """
    Rows between spaces whose closing dates share one column, and the position of that column.

    Most rows have their date at ``position``. Blank cells before a date have moved it to the left.
    """
    dated = {
        row.line: row.width
        for row in rows
        if is_date(row.cells[row.width - 1]) and all(map(is_number, row.cells[: row.width - 1]))
    }
    if 2 * len(dated) < len(rows) or not position:
        return rows, position
    position = max(dated.values()) - 1
    lined_up = []
    for row in rows:
        cells = row.cells.copy()
        if row.line in dated:
            cells.insert(position, cells.pop(row.width - 1))
        lined_up.append(row._replace(cells=cells))
    return lined_up, position


def with_blanks_placed(
    above: list[FileRow], body: list[FileRow], lines: Mapping[int, str]
) -> tuple[list[FileRow], list[FileRow]]:
    """
    The rows above and of a table that spaces separate, with blank cells where its lines show them.

    They show them if one space separates the cells, or if the columns are aligned. Otherwise the
    rows come back unchanged.
    """
    widest = max(row.width for row in body)
    header = above[-1:]
    lacks_a_column = bool(header) and header[0].width > widest
    if not lacks_a_column and all(row.width == widest for row in body):
        return above, body
    written = [lines[row.line].rstrip("\n") for row in header + body]
    by_one_space = list(csv.reader(written[len(header) :], delimiter=" "))
    if {len(row) for row in by_one_space} == {header[0].width if lacks_a_column else widest}:
        cells = by_one_space
    elif lacks_a_column and (aligned := _aligned_cells(written, titled=True)):
        body = header + body
        cells = aligned
    else:
        cells = _aligned_cells(written[len(header) :], titled=False)
    if not cells:
        return above, body

    width = max(len(cells[0]), len(body[0].cells))
    placed = [_padded(row.line, new, width) for row, new in zip(body, cells, strict=True)]
    above = [_padded(row.line, row.cells[: row.width], width) for row in above]
    if header and placed[0].line == header[0].line:
        return above[:-1] + placed[:1], placed[1:]
    return above, placed


def _padded(line: int, cells: Sequence[Cell], width: int) -> FileRow:
    return FileRow(line, [*cells, *[""] * (width - len(cells))], len(cells))


def _aligned_cells(lines: list[str], titled: bool) -> list[list[str]]:
    """
    Lines cut where all have a space; or nothing, if a cut leaves two values in one cell.

    If they are ``titled``, the first line holds names, which may have spaces.
    """
    lines = [line.expandtabs() for line in lines]
    is_used = np.zeros(max(map(len, lines)) + 1, bool)
    for line in lines:
        for word in re.finditer(r"\S+", line):
            is_used[word.start() : word.end()] = True
    spans = np.flatnonzero(np.diff(is_used, prepend=False)).reshape(-1, 2).tolist()
    rows = [[line[start:end].strip().strip('"') for start, end in spans] for line in lines]
    is_aligned = not any(re.search(r"\d\s+\S*\d", cell) for row in rows[titled:] for cell in row)
    # Lines that merely start alike have no gap wider than the one space between their cells.
    has_gaps = any("  " in line for line in lines)
    return rows if is_aligned and has_gaps else []
