"""The cells of a text file: its separator, and its rows split at it."""

import csv
import io
import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain

from .grids import CellGrid, check_cells
from .numbers import Cell, is_date, is_number
from .source import MOST_BYTES

# The start of HTML, XML, JSON, PDF or Parquet, but not of a header such as "<DATE>,<CLOSE>".
_OTHER_FORMAT = re.compile(r"\s*(?!<\w+>[,;\t])(<[!?a-zA-Z]|[\[{]\s*[\[{]|\{\s*\"|%PDF|PAR1)")
_QUOTED_CELL = re.compile(r'(?<![^,;\t| \n])"[^"]*+(?:""[^"]*+)*+"(?![^,;\t| \n])')
_FIELD_LIMIT_LOCK = threading.RLock()


def text_grid(text: str, separator: str, name: str) -> CellGrid:
    """All the cells of a text."""
    if separator == " ":
        check_cells(sum(1 for _ in re.finditer(r"\S+", text)), name)
    else:
        check_cells(text.count(separator) + text.count("\n"), name)
    rows: list[list[Cell]] = []
    spaced_lines = []
    with long_cells():
        for row, written in split(text, separator, name):
            rows.append([cell.strip() for cell in row])
            if separator == " ":
                spaced_lines.append(written)
    return CellGrid(rows, separator, spaced_lines=spaced_lines)


@contextmanager
def long_cells() -> Iterator[None]:
    """Lift the csv module's limit on a cell, which a quoted speech exceeds, and then restore it."""
    with _FIELD_LIMIT_LOCK:
        limit = csv.field_size_limit(MOST_BYTES)
        try:
            yield
        finally:
            csv.field_size_limit(limit)


def _lines(text: str) -> Iterator[str]:
    """The lines of a text, one at a time. StringIO would take four bytes for each character."""
    content = io.BytesIO(text.rstrip("\0\x1a").encode(errors="replace"))
    lines = io.TextIOWrapper(content, "utf-8")
    first = lines.readline()
    is_hint_for_excel = re.fullmatch(r'"?sep=.?"?\s*', first)
    yield "\n" if is_hint_for_excel else first
    yield from lines


def split(text: str, separator: str, name: str) -> Iterator[tuple[list[str], str]]:
    """The cells of each row, with any spaces around them, and the row as it is written."""
    lines = _lines(text)
    for number, line in enumerate(lines, 1):
        if '"' in line:
            yield _quoted_row(chain([line], lines), separator, number, name)
        elif separator == " ":
            yield list(filter(None, _single_spaced(line)[:-1].split(" "))), line
        else:
            yield line.split(separator), line


def _quoted_row(
    lines: Iterator[str], separator: str, number: int, name: str
) -> tuple[list[str], str]:
    """The next row, which may take several ``lines``. An unclosed quotation mark is refused."""
    taken: list[str] = []

    def recorded_lines() -> Iterator[str]:
        for line in lines:
            taken.append(line)
            yield _single_spaced(line) if separator == " " else line

    row = next(_reader(recorded_lines(), separator))
    if len(taken) > 1 and _swallows_rows(row, taken, separator):
        raise ValueError(
            f"Row {number} of {name} opens a quotation mark that it does not close. Remove it."
        )
    written = "".join(taken)
    if written[-1] != "\n" and written.endswith(f'{separator}"{row[-1]}'):
        raise ValueError(
            f"{name} ends within a quotation mark, in row {number}, as a cut download does. "
            "Download it again, or remove that row."
        )
    return row, written


def _single_spaced(line: str) -> str:
    return line.strip().replace("\t", " ") + "\n"


def _reader(lines: Iterable[str], separator: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _swallows_rows(row: list[str], lines: list[str], separator: str) -> bool:
    """Whether a row of several ``lines`` holds other rows of data, and not a quoted paragraph."""
    inner = [line for cell in row for line in cell.split("\n", 100)[1:100] if separator in line]
    counts = [sum(map(_is_number_or_date, line.split(separator, 20)[:20])) for line in inner]
    try:
        list(_reader(lines, separator, strict=True))
    except csv.Error:  # the closing mark is missing, or not at the end of a cell
        return any(counts)
    widths = [line.count(separator) + 1 for line in inner[:-1]]
    return bool(counts) and min(counts) > 1 and all(width >= len(row) for width in widths)


def _is_number_or_date(cell: str) -> bool:
    cell = cell.strip()
    return is_number(cell) or is_date(cell)


def find_separator(text: str, name: str) -> str:
    """The separator that splits most of the first lines with digits into numbers and dates."""
    if _OTHER_FORMAT.match(text):
        raise ValueError(f"{name} is a web page or in another format. Save its table as CSV.")
    if "\0" in text.rstrip("\0"):
        raise ValueError(f"{name} is not a text, Excel or Stata file. Save its table as CSV.")
    head = "".join(_lines(text[:1_000_000]))
    # Paragraphs say nothing of the separator, and the start of a long line says enough.
    head = _QUOTED_CELL.sub(lambda cell: '""' if "\n" in cell[0] else cell[0], head)
    lines = [line[:1000] for line in head.split("\n", 500)[:500]]
    # Under a single name, the commas may be those of numbers such as 1,5.
    are_numbers = [re.fullmatch(r"(-?\d{1,3}(,\d+)?|NA)?", line.strip()) for line in lines[1:]]
    if are_numbers and all(are_numbers) and "," not in lines[0]:
        return ";"
    sample = [line for line in lines if re.search(r"\d", line)]
    counts = {}
    for separator in "\t;|, ":  # the comma comes late, as it is also a mark within numbers
        rows = (_cells(line, separator) for line in sample)
        counts[separator] = sum(len(row) > 1 and any(map(_is_number_or_date, row)) for row in rows)
    is_spaced = 2 * counts.pop(" ") > len(sample)
    best = max(counts.values())
    if 3 * best <= len(sample):
        return " " if is_spaced else ","
    separator = next(separator for separator, count in counts.items() if count >= 0.6 * best)
    return " " if separator == "," and is_spaced and _are_commas_in_numbers(lines) else separator


def _cells(line: str, separator: str) -> list[str]:
    """The cells of one line."""
    return next(_reader([_single_spaced(line) if separator == " " else line], separator), [])


def _are_commas_in_numbers(lines: list[str]) -> bool:
    """Whether spaces leave whole numbers and dates in lines that commas would cut into scraps."""

    def has_scrap(line: str, separator: str) -> bool:
        cells = [cell for cell in _cells(line, separator) if re.search(r"\d", cell)]
        return not all(_is_number_or_date(cell) or re.fullmatch(r"[\d:]+", cell) for cell in cells)

    if any(re.search(r"[^\W\d],[^\W\d]", line) for line in lines):  # commas separate the names
        return False
    sample = [line for line in lines if re.search(r"\d,\d", line)][:50]
    return 2 * sum(has_scrap(line, " ") for line in sample) < sum(
        has_scrap(line, ",") for line in sample
    )
