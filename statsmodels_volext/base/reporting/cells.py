"""A summary's tables as plain text, and the numbers that their cells show."""

import re
from typing import NamedTuple, Self

from statsmodels.iolib.table import SimpleTable

# Digits with a leading zero are a name, such as the ticker 0050.
_FIGURE = re.compile(
    r"(?P<open>\()?"
    r"(?P<number>[+-]?(0|[1-9][0-9]{0,14})(\.(?P<decimals>[0-9]+))?(?P<exponent>e[+-][0-9]{2})?)"
    r"(?P<percent>%?)(?(open)\))(?P<stars>\**)"
)


def match_figure(text: str) -> re.Match[str] | None:
    """The parts of a cell that shows one number, perhaps in parentheses or with stars."""
    return _FIGURE.fullmatch(text)


def one_line(text: object) -> str:
    """``text`` with spaces for line breaks and control characters, which Office files refuse."""
    return re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", str(text)).strip()


class PlainTable(NamedTuple):
    """
    A table without its layout.

    If it ``has_header``, that is the first of its ``rows``. Otherwise it is a table of facts, whose
    columns hold labels and values by turns.
    """

    title: str
    rows: list[list[str]]
    has_header: bool

    @classmethod
    def of(cls, table: SimpleTable) -> Self:
        """The text of one of statsmodels' tables."""
        rows = [[one_line(cell.data) for cell in row] for row in table]
        return cls(one_line(table.title or ""), rows, table[0].datatype == "header")

    def is_header(self, row: int) -> bool:
        """Whether the row at this position names the columns."""
        return self.has_header and row == 0

    def is_label(self, column: int) -> bool:
        """Whether the column at this position names the rows."""
        return column == 0 if self.has_header else column % 2 == 0

    def widths(self) -> list[int]:
        """The most characters in any cell of each column."""
        return [max(map(len, column)) for column in zip(*self.rows, strict=True)]
