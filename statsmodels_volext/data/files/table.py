"""Finding the table among a file's titles, headers, totals, notes and further tables."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

from ..dates.spellings.text import split_date
from ..dates.spellings.words import hints_at_dates
from .across import has_content, has_date_digits, with_dates_down
from .grids import CellGrid, check_cells
from .header import FileRow, are_numbered, column_names
from .lengths import check_lengths, with_blanks_placed, with_last_dates_lined_up
from .numbers import Cell, as_text, is_date, is_missing, is_number

_SAMPLE = 300  # rows, and columns, from which the layout is judged
_TOTAL = re.compile(r"(?i)(?:sub|grand )?total|sum|average|mean|gesamt|合计|总计|小计|平均|итого")


class CellTable(NamedTuple):
    """Named columns of cells, as the file has them."""

    names: list[str]
    columns: list[list[Cell]]
    lines: list[int]  # each row's number in the file
    preamble: str  # the text above the data
    separator: str
    positions: Sequence[int] = ()  # of the columns in the file


class KeyColumn(NamedTuple):
    """The column whose cells tell the rows of data from the others: one of dates, or numbers."""

    position: int
    accepts: Callable[[Cell], bool]
    has_dates: bool

    def marks_data(self, row: FileRow) -> bool:
        """Whether the row's cell in this column shows it to be a row of data."""
        return self.accepts(row.cells[self.position])

    def has_values(self, row: FileRow) -> bool:
        """Whether a row has numbers in the other columns."""
        return any(is_number(cell) for i, cell in enumerate(row.cells) if i != self.position)

    def is_mistyped(self, row: FileRow) -> bool:
        """Whether a row is one of data with a mistyped date, which must not be skipped."""
        label = row.text(self.position)
        digits = sum(map(str.isdigit, label))
        return digits >= max(3, len(label) / 3) and self.has_values(row) and not _TOTAL.match(label)

    def is_gap(self, row: FileRow) -> bool:
        """Whether a row of a table without dates has numbers, but none in this column."""
        return not self.has_dates and not row.text(self.position) and self.has_values(row)

    def is_header(self, row: FileRow) -> bool:
        """Whether a row holds only names, with a date's name or nothing in this column."""
        label = row.text(self.position)
        names = [cell for i, cell in enumerate(row.cells) if i != self.position and cell != ""]
        if any(is_number(cell) or is_missing(cell) for cell in names):
            return False
        are_flags = all(len(text) == 1 and text.islower() for text in map(str, names))
        return not are_flags and (not label or hints_at_dates(label))


def find_table(grid: CellGrid, name: str, notes: list[str]) -> CellTable:
    """The first table of a grid. ``notes`` gains what was skipped."""
    cells = with_dates_down(grid, name, notes)
    key = find_key_column(cells)
    if key is None:
        raise ValueError(f"{name} has no rows of numbers. Check that the export was complete.")
    width = max(map(len, cells))
    check_cells(width * len(cells), name)
    is_transposed = cells is not grid.rows
    lines = grid.lines if grid.lines and not is_transposed else range(1, len(cells) + 1)
    rows = [
        FileRow(line, row + [""] * (width - len(row)), len(row))
        for line, row in zip(lines, cells, strict=True)
        if has_content(row)
    ]
    if grid.spaced_lines and key.accepts is is_date:
        rows, position = with_last_dates_lined_up(rows, key.position)
        key = key._replace(position=position)
    start = _first_data_row(rows, key)
    above = rows[:start]
    body, skipped = _data_rows(above, rows[start:], key, notes)
    if not body:
        raise ValueError(f"{name} has no table of numbers. Check that the export was complete.")
    body = _of_one_frequency(body, key, notes)
    if grid.spaced_lines and not is_transposed:
        written = dict(zip(lines, grid.spaced_lines, strict=True))
        above, body = with_blanks_placed(above, body, written)
        width = len(body[0].cells)
    columns = [[row.cells[i] for row in body] for i in range(width)]
    filled = [i for i in range(width) if has_content(columns[i])]
    names, headers = column_names(above, body, key.position, filled, name)
    if grid.separator and not is_transposed:
        check_lengths(body, names, grid.separator, name, notes)

    skipped = [row for row in above if row not in headers] + skipped
    if skipped:
        shown = ", ".join(row.describe() for row in skipped[:5])
        more = f" and {len(skipped) - 5} more" if len(skipped) > 5 else ""
        notes.append(f"Skipped row{'s' if len(skipped) > 1 else ''} {shown}{more}.")
    has_row_numbers = len(body) > 1 and (are_numbered(body, 0) or are_numbered(body, 1))
    if not names[0] and len(filled) > 1 and has_row_numbers:
        filled.remove(0)
    kept = [i for i in range(width) if names[i] or i in filled]
    return CellTable(
        [names[i] or f"column{i + 1}" for i in kept],
        [columns[i] for i in kept],
        [row.line for row in body],
        " ".join(as_text(cell) for row in above for cell in row.cells),
        grid.separator,
        kept,
    )


def sheet_rank(grid: CellGrid, titles: set[str]) -> int:
    """
    2 for a sheet with dates and numbers, 1 for one with numbers only, and otherwise 0.

    A table of contents also gets 0. It is known by rows that each name another of the ``titles``.
    """
    rows = with_dates_down(grid, grid.sheet, [])
    key = find_key_column(rows)
    numeric = [row for row in rows[:_SAMPLE] if any(map(is_number, row))]
    if key is None or not numeric:
        return 0
    others = titles - {grid.sheet}
    named = [frozenset(others.intersection(row)) for row in numeric if others.intersection(row)]
    is_contents = len(set(named)) == len(named) > len(numeric) / 2
    if is_contents or len(numeric) < 2:
        return 0
    labels = {row[key.position] for row in rows if len(row) > key.position}
    return 2 if key.has_dates and sum(map(key.accepts, labels)) > 1 else 1


def _is_padding(cells: list[Cell]) -> bool:
    """Whether a row has only zeros, as formulas leave that were filled down past the data."""
    return all(as_text(cell) in ("", "0") for cell in cells)


def _is_value(cell: Cell) -> bool:
    """Whether a cell is a number or a mark for a missing one. A line of dashes is neither."""
    return is_number(cell) or (cell != "" and is_missing(cell) and "--" not in str(cell))


def find_key_column(rows: list[list[Cell]]) -> KeyColumn | None:
    """The first column of written dates, or else of dates in digits, or else of numbers."""
    sample = islice((row[:_SAMPLE] for row in rows if not _is_padding(row)), _SAMPLE)
    columns = list(zip_longest(*sample, fillvalue=""))
    most_numbers = max((sum(map(is_number, column)) for column in columns), default=0)
    # The test that finds the column, the one that then tells its rows, and whether it has dates.
    for finds, accepts, has_dates in (
        (is_date, is_date, True),
        (has_date_digits, is_number, True),
        (is_number, _is_value, False),
    ):
        counts = [sum(map(finds, column)) for column in columns]
        enough = max([most_numbers, *counts]) / 2
        for position, count in enumerate(counts):
            if count > enough:
                return KeyColumn(position, accepts, has_dates)
    return None


def _first_data_row(rows: list[FileRow], key: KeyColumn) -> int:
    """The position of the first row of data."""
    for i, row in enumerate(rows):
        # A date among the details of an export has no values beside it, and no date below.
        is_followed = i + 1 == len(rows) or key.marks_data(rows[i + 1])
        if key.marks_data(row) and (is_followed or key.has_values(row)):
            break
    while i and key.is_mistyped(rows[i - 1]):
        i -= 1
    while i > 1 and key.is_gap(rows[i - 1]):
        i -= 1
    return i


def _data_rows(
    above: list[FileRow], rows: list[FileRow], key: KeyColumn, notes: list[str]
) -> tuple[list[FileRow], list[FileRow]]:
    """The ``rows`` that hold the first table's data, and those skipped among and below them."""
    end = len(rows)
    while end > 1 and key.has_dates and _is_padding(rows[end - 1].cells):
        end -= 1
    headers = [row.cells for row in above]
    body: list[FileRow] = []
    skipped: list[FileRow] = []
    pending: list[FileRow] = []  # the rows since the last one of data
    for row in rows[:end]:
        if not (key.marks_data(row) or key.is_mistyped(row)):
            pending.append(row)
            continue
        if pending:
            # A printout may repeat its header on every page.
            new = [other for other in pending if other.cells not in headers]
            if new and any(map(key.is_header, pending)):
                notes.append(f"Skipped a second table, from row {pending[0].describe()}.")
                return body, skipped
            for other in pending:
                is_total = any(_TOTAL.match(as_text(cell)) for cell in other.cells)
                if other in new and key.has_values(other) and not is_total:
                    body.append(other)  # reading its date will name the fault
                else:
                    skipped.append(other)
            pending = []
        body.append(row)
    while pending and key.is_gap(pending[0]):
        body.append(pending.pop(0))
    return body, skipped + pending + rows[end:]


def _of_one_frequency(body: list[FileRow], key: KeyColumn, notes: list[str]) -> list[FileRow]:
    """The rows of the commonest frequency, where one column lists years, quarters and months."""

    def kind_of(row: FileRow) -> str:
        label = row.text(key.position)
        if date := split_date(label):
            return date.kind
        return "year" if re.fullmatch(r"\d{4}", label) else ""

    slow = {"year", "half", "quarter", "month", "period"}
    if kind_of(body[0]) not in slow:
        return body
    counts = Counter(map(kind_of, body))
    is_mixed = len(counts) > 1 and min(counts.values()) > 1 and set(counts) <= slow
    if not is_mixed or {"month", "period"} <= set(counts):  # these two both spell months
        return body
    [(commonest, count)] = counts.most_common(1)
    notes.append(f"Skipped {len(body) - count} rows of other frequencies.")
    return [row for row in body if kind_of(row) == commonest]
