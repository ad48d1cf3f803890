"""Choosing the names of the columns among the rows above the data."""

import re
from collections import Counter
from typing import NamedTuple

from ..dates.spellings.words import folded, hints_at_dates
from .numbers import Cell, as_text, is_date, is_number

# Labels that start a row of names, and a row of units or other details.
_NAME_LABELS = ("指标名称", "price", "name", "series description")
_UNIT_LABELS = re.compile(r"(?:units?|transform|factors|frequency|source|单位|频率|来源)\W*")


class FileRow(NamedTuple):
    """A row's number in the file, its cells padded to a common width, and its own width."""

    line: int
    cells: list[Cell]
    width: int

    def text(self, position: int) -> str:
        """The cell at a ``position``, as text."""
        return as_text(self.cells[position])

    def describe(self) -> str:
        """The row's number and first words, for a message."""
        text = next(filter(None, map(as_text, self.cells)))
        if len(text) > 30:
            text = f"{text[:27]}..."
        return f"{self.line} ({text!r})"


def column_names(
    above: list[FileRow], body: list[FileRow], key: int, filled: list[int], name: str
) -> tuple[list[str], list[FileRow]]:
    """
    A name for each column, which is empty where there is none, and the rows that gave them.

    ``above`` holds the rows before the ``body`` of data. ``key`` is the position of the column
    that labels the rows, usually with dates, and ``filled`` has those of all columns with data.
    """
    value_columns = [i for i in filled if i != key] or filled
    if above and _lacks_first_name(above[-1], body):
        return _numbered_if_repeated(["", *map(as_text, above[-1].cells[:-1])]), above[-1:]
    header = _best_header(above, key, value_columns)
    if header is None:
        return [""] * len(body[0].cells), []
    for row in body:
        if any(cell != "" for cell in row.cells[header.width :]):
            raise ValueError(
                f"Row {row.line} of {name} has {row.width} cells under {header.width} names. Put "
                "numbers with commas in quotation marks, or name every column."
            )

    names = [" ".join(as_text(cell).split()) for cell in header.cells]
    used = [header]
    position = above.index(header)
    # The row below or above may tell assets apart, as yfinance's tickers do.
    for other in above[position + 1 : position + 2] + above[:position][-1:]:
        suffixes = _unmerged(other)
        joined = {i: f"{names[i]} {suffixes[i]}".strip() for i in value_columns}
        if len({*joined.values()}) > len({names[i] for i in value_columns}) and other.width > 1:
            names = [joined.get(i, title) for i, title in enumerate(names)]
            used.append(other)
    if not hints_at_dates(names[key]):
        labels = (row.text(key) for row in above[position:])
        names[key] = next(filter(hints_at_dates, labels), names[key])
    return _numbered_if_repeated(names), used


def are_numbered(body: list[FileRow], first: int) -> bool:
    """Whether the first cells count up from ``first``, as pandas and R write them."""
    labels = [row.text(0) for row in body]
    by_position = range(first, first + len(body))
    by_line = [first + row.line - body[0].line for row in body]  # as in a sample of the rows
    return any(labels == list(map(str, numbers)) for numbers in (by_position, by_line))


def _lacks_first_name(header: FileRow, body: list[FileRow]) -> bool:
    """Whether the row labels have no name, as in R's tables and those aligned by spaces."""
    if any(row.width != header.width + 1 or row.cells[header.width] == "" for row in body):
        return False
    if are_numbered(body, 1):
        return True
    label = body[0].text(0)
    has_dates = is_date(label) or re.fullmatch(r"\d{6}|\d{8}", label)
    if not has_dates or hints_at_dates(header.cells[0]):
        return False
    # A decimal comma between commas also adds a cell to each row.
    return not all(row.text(header.width).isdigit() for row in body)


def _best_header(above: list[FileRow], key: int, value_columns: list[int]) -> FileRow | None:
    """The row that is likeliest to name the columns, if any row could."""

    def names(row: FileRow) -> list[str]:
        return [text for text in map(row.text, value_columns) if text and not is_date(text)]

    def names_most_columns(row: FileRow) -> bool:
        return 2 * len(names(row)) > len(value_columns)

    def has_header_label(row: FileRow) -> bool:
        return folded(row.cells[key]) in _NAME_LABELS or hints_at_dates(row.cells[key])

    def merit(row: FileRow) -> tuple[int, ...]:
        """The marks of a header, in order of importance."""
        label = folded(row.cells[key])
        holds_units = _UNIT_LABELS.fullmatch(label) or all(
            is_number(text) or re.fullmatch(r"[(\[].*[)\]]|%|USD|EUR", text) for text in names(row)
        )
        are_distinct = len(set(names(row))) == len(value_columns)
        # Above two columns, details such as "Source, FRED" look like names, so later rows win.
        prefers_later = len(value_columns) == 1 and not hints_at_dates(label)
        order = row.line if prefers_later else -row.line
        return names_most_columns(row), has_header_label(row), not holds_units, are_distinct, order

    candidates = [row for row in above if names(row) or hints_at_dates(row.cells[key])]
    # A clear header in the block of adjacent rows nearest to the data beats any row further up.
    start = len(candidates) - 1
    while start > 0 and candidates[start - 1].line == candidates[start].line - 1:
        start -= 1
    clear = [row for row in candidates[start:] if names_most_columns(row) and has_header_label(row)]
    return max(clear or candidates, key=merit, default=None)


def _unmerged(row: FileRow) -> list[str]:
    """The cells of a row, with each merged one repeated over its columns."""
    texts = list(map(as_text, row.cells))
    for i in range(1, len(texts)):
        texts[i] = texts[i] or texts[i - 1]
    return texts


def _numbered_if_repeated(names: list[str]) -> list[str]:
    """Distinct names, as pandas makes them: close, close.1, close.2."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        distinct.append(f"{name}.{seen[name]}" if name and seen[name] else name)
        seen[name] += 1
    return distinct
