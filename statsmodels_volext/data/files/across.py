"""Tables whose dates run across, in one block or in several below each other."""

import re
from collections import Counter

from .grids import CellGrid, check_cells
from .header import FileRow
from .lengths import check_lengths, with_blanks_placed
from .numbers import Cell, as_text, is_date, is_number

# A date in digits alone, such as 2008, 200810, 20081015 or 2008.10.
_DATE_DIGITS = re.compile(r"(?:1[6-9]|20)\d\d(?:\d\d){0,2}|(?:1[6-9]|20)\d\d[.,]\d\d?")


def has_content(cells: list[Cell]) -> bool:
    """Whether any of the cells is not empty."""
    return cells.count("") < len(cells)


def has_date_digits(cell: Cell) -> bool:
    """Whether a cell could be a date that is written in digits alone."""
    return bool(_DATE_DIGITS.fullmatch(as_text(cell)))


def _could_be_date(cell: Cell) -> bool:
    return is_date(cell) or has_date_digits(cell)


def with_dates_down(grid: CellGrid, name: str, notes: list[str]) -> list[list[Cell]]:
    """The rows of a grid, transposed if one of the first has the dates running across."""
    rows = grid.rows
    for i, row in enumerate(rows[:30]):
        first = _start_of_dates_across(row)
        if not first or any(map(is_number, row[:first])):
            continue
        below = [other for other in rows[i + 1 :] if has_content(other[1:])]
        row_labels = [cell for other in [row, *below[:300]] for cell in other[:first]]
        if below and not any(map(_could_be_date, row_labels)):
            blocks = _blocks(rows, i, first)
            if grid.separator:
                blocks = [_checked(block, grid, name, notes) for block in blocks]
            return _transposed(blocks, first, name, notes)
    return rows


def _start_of_dates_across(row: list[Cell]) -> int | None:
    """The position of the first date, if the row ends in three or more distinct dates."""
    texts = list(map(as_text, row))
    filled = list(filter(None, texts))
    if len(filled) < 3 or not all(map(_could_be_date, filled[-3:])):
        return None
    dates = [as_text(cell) for cell in row if _could_be_date(cell)]
    if len(set(dates)) < max(3, len(dates)) or filled[-len(dates) :] != dates:
        return None
    if not all(map(is_date, dates)):
        # Digits alone could be values, unless they are whole numbers that run one way.
        numbers = [int(date) for date in dates if date.isdigit()]
        if len(numbers) < len(dates) or sorted(numbers) not in (numbers, numbers[::-1]):
            return None
    return texts.index(dates[0])


def _blocks(rows: list[list[Cell]], top: int, first: int) -> list[list[FileRow]]:
    """Each row of dates from ``top`` on, with the series below it. ``first`` cells label a row."""
    blocks = [[FileRow(top + 1, rows[top], len(rows[top]))]]
    for i in range(top + 1, len(rows)):
        row = rows[i]
        if not has_content(row[1:]):
            continue
        cells = [cell for cell in row[first:] if cell != ""]
        if cells and len(blocks[-1]) > 1 and all(map(_could_be_date, cells)):
            # A series may hold dates too, such as those of release, or values such as 2001.
            has_same_label = row[:first] == rows[top][:first]
            follows_gap = blocks[-1][-1].line < i and _start_of_dates_across(row) == first
            restarts = i + 1 < len(rows) and rows[i + 1][:first] == blocks[0][1].cells[:first]
            if has_same_label or follows_gap or restarts:
                blocks.append([])
        blocks[-1].append(FileRow(i + 1, row, len(row)))
    return blocks


def _checked(block: list[FileRow], grid: CellGrid, name: str, notes: list[str]) -> list[FileRow]:
    """A block of a text file, once its rows have been compared with its row of dates in length."""
    above, body = block[:1], block[1:]
    if body and grid.spaced_lines:
        written = {row.line: grid.spaced_lines[row.line - 1] for row in block}
        above, body = with_blanks_placed(above, body, written)
    if series := [row for row in body if any(map(is_number, row.cells))]:
        check_lengths(series, list(map(as_text, above[0].cells)), grid.separator, name, notes)
    return above + body


def _transposed(
    blocks: list[list[FileRow]], first: int, name: str, notes: list[str]
) -> list[list[Cell]]:
    """Rows of labels and then one for each date, from the blocks up to any that repeats a value."""
    # A series is known by its labels, and by how often they came before in its block.
    series: dict[tuple[tuple[Cell, ...], int], dict[Cell, Cell]] = {}
    dates: dict[Cell, None] = {}
    used = []
    for header, *body in blocks:
        own_dates = header.cells[first:]
        seen: Counter[tuple[Cell, ...]] = Counter()
        values = {}
        for row in body:
            labels = (*row.cells, *[""] * first)[:first]
            values[labels, seen[labels]] = dict(zip(own_dates, row.cells[first:], strict=False))
            seen[labels] += 1
        if any(series.get(key, {}).keys() & new.keys() - {""} for key, new in values.items()):
            notes.append(f"Skipped a second table, from row {header.describe()}.")
            break
        for key, new in values.items():
            series.setdefault(key, {}).update(new)
        dates |= dict.fromkeys(own_dates)
        used.append(str(header.line))
        check_cells(len(dates) * len(series), name)
    where = f"row {used[0]}" if len(used) == 1 else f"rows {', '.join(used)}"
    notes.append(f"Took the dates from {where}, and each row below as a series.")
    names: list[list[Cell]] = [["date", *(key[0][i] for key in series)] for i in range(first)]
    return names + [[date, *(each.get(date, "") for each in series.values())] for date in dates]
