"""Summary tables in which users' names stay text in HTML, LaTeX and CSV."""

import copy
import csv
import html
import io
import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.iolib.tableformatting import fmt_2cols, fmt_params

from ...numerics.types import Data, Record
from ..saving.files import write_bytes
from .cells import PlainTable, match_figure
from .excel import excel_bytes
from .markdown import markdown_text
from .word import word_bytes

_WIDTH = 78
_NOTES = "Notes:"
_EXTENSIONS = (".txt", ".md", ".csv", ".tex", ".html", ".xlsx", ".docx")
_HTML_HEAD = """<!DOCTYPE html>
<meta charset="utf-8">
<title>Summary</title>
<style>
table { border-collapse: collapse; border-block: 1px solid; margin-bottom: 1.5em; }
caption { font-weight: bold; white-space: nowrap; }
th, td { padding: 0.1em 0.7em; text-align: right; }
th:first-child { text-align: left; }
</style>
"""
# These stand in the place of a z statistic, in a row whose test is not Wald's.
PLACEBO = "placebo"
UNTESTED = "untested"
_LATEX = str.maketrans(
    {character: "\\" + character for character in "#$%&_{}"}
    | {character: f"${character}$" for character in "<>|"}
    | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "[": "{[}", "]": "{]}"}
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?%?")
# Where a spreadsheet may start a formula: some split a line at semicolons or tabs, not commas.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+@-])")


def _csv(rows: Iterable[Iterable[object]], separator: str = ",") -> str:
    """Quoted cells. An apostrophe marks as text what a spreadsheet would run."""
    lines = []
    for row in rows:
        cells = (str(cell).strip() for cell in row)
        line = io.StringIO()
        csv.writer(line, delimiter=separator).writerow(map(_csv_cell, cells))
        lines.append(line.getvalue().removesuffix("\r\n"))
    return "\n".join(lines)


def _csv_cell(text: str) -> str:
    is_number = _NUMBER.fullmatch(text) or match_figure(text)
    return text if is_number else _FORMULA.sub(r"\1'", text)


def _latex(text: str) -> str:
    figure = match_figure(text)
    if figure and figure["stars"]:
        return f"{_latex(text.rstrip('*'))}$^{{{figure['stars']}}}$"
    return text.translate(_LATEX)


def _escaped(table: SimpleTable, escape: Callable[[str], str]) -> SimpleTable:
    twin = copy.deepcopy(table)
    twin.title = twin.title and escape(twin.title)
    for row in twin:
        for cell in row:
            cell.data = escape(cell.data.strip()) if isinstance(cell.data, str) else cell.data
    return twin


class _EscapingTable(SimpleTable):
    """A table that escapes its text for the format that it is exported to."""

    def as_html(self, **options: Data) -> str:
        return SimpleTable.as_html(_escaped(self, html.escape), **options)

    def as_csv(self, **options: Data) -> str:
        title = [[self.title]] if self.title else []
        return _csv(title + self.data, options.get("colsep", ","))

    def as_latex_tabular(self, center: bool = True, **options: Data) -> str:
        options = {"replacements": {}} | options
        return SimpleTable.as_latex_tabular(_escaped(self, _latex), center, **options)


class Summary(summary.Summary):
    """A statsmodels summary, in which users' names stay text in every format."""

    def __init__(self, tables: list[SimpleTable], notes: list[str]) -> None:
        super().__init__()
        self.tables = tables
        for table in tables:
            table.__class__ = _EscapingTable
        if notes:
            self.add_extra_txt([_NOTES, *(f"[{i}] {note}" for i, note in enumerate(notes, 1))])

    def add_extra_txt(self, etext: list[str]) -> None:
        """
        Add lines of text below the tables and their notes, in every format.

        Parameters
        ----------
        etext : list of str
            The lines, such as the source of the data.
        """
        self.extra_txt: str | None = "\n".join([*self._lines_below(), *etext])

    def _lines_below(self) -> list[str]:
        return (self.extra_txt or "").splitlines()

    def _paragraphs(self) -> list[str]:
        return [line for line in self._lines_below() if line != _NOTES]

    def as_csv(self) -> str:
        """
        The summary as CSV, in which no name can run as a spreadsheet's formula.

        Returns
        -------
        str
            The tables one below the other, and then the notes.
        """
        tables = "\n".join(table.as_csv() for table in self.tables)
        notes = [[line] for line in self._lines_below()]
        return f"{tables}\n\n{_csv(notes)}" if notes else tables

    def as_html(self) -> str:
        """
        The summary as HTML.

        Returns
        -------
        str
            The tables, and a paragraph for each note.
        """
        notes = "".join(f"\n<p>{html.escape(note)}</p>" for note in self._paragraphs())
        return "\n".join(table.as_html() for table in self.tables) + notes

    def as_latex(self) -> str:
        """
        The summary as LaTeX, for the booktabs package.

        Returns
        -------
        str
            Centred tables, and a paragraph for each note.
        """
        return self._latex_text(with_titles=False)

    def _latex_text(self, with_titles: bool) -> str:
        blocks = []
        for table in self.tables:
            block = table.as_latex_tabular(center=False)
            if with_titles:  # statsmodels leaves a title in a comment
                title = (
                    f"{_latex(table.title)}\\par\\nopagebreak\\smallskip\n" if table.title else ""
                )
                block = f"{title}{block}\n\\par\\bigskip"
            blocks.append(block)
        tables = "\n\n".join(blocks)
        notes = "".join(f"\n\n{_latex(note)}" for note in self._paragraphs())
        return f"\\begin{{center}}\n{tables}\n\\end{{center}}{notes}"

    def save(self, path: str | os.PathLike[str]) -> None:
        """
        Write the tables and their notes to a file. A failed write keeps the old file.

        Parameters
        ----------
        path : str or path
            Its extension sets the format: .txt, .md, .csv, .tex, .html, .xlsx or .docx. A .tex
            file is for ``\\input`` in a document that uses booktabs. In Excel, numbers are
            numbers, with the digits that the summary shows.

        Raises
        ------
        ValueError
            If the extension is none of these.
        ImportError
            For .xlsx and .docx, if the extra ``office`` is not installed.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> results = vx.GARCH(vx.datasets.load_sp500().ret).fit()
        >>> results.summary().save("garch.docx")  # doctest: +SKIP
        """
        is_path = isinstance(path, str | os.PathLike)
        extension = Path(path).suffix.lower() if is_path else ""
        if extension not in _EXTENSIONS:
            raise ValueError(
                f"Cannot tell the format of {os.fspath(path) if is_path else path!r}. Pass a file "
                f"name that ends in one of {', '.join(_EXTENSIONS)}."
            )
        write_bytes(path, self._file_bytes(extension))

    def _file_bytes(self, extension: str) -> bytes:
        tables = [PlainTable.of(table) for table in self.tables]
        match extension:
            case ".xlsx":
                return excel_bytes(tables, self._paragraphs())
            case ".docx":
                return word_bytes(tables, self._paragraphs())
            case ".md":
                text = markdown_text(tables, self._paragraphs())
            case ".html":
                text = _HTML_HEAD + self.as_html()
            case ".tex":
                text = self._latex_text(with_titles=True)
            case ".csv":
                text = self.as_csv()
                if not text.isascii():  # Excel reads UTF-8 only after a byte order mark
                    text = "\ufeff" + text
            case _:
                text = self.as_text()
        return f"{text}\n".encode()


def facts_table(title: str, left: dict[str, str], right: dict[str, str]) -> SimpleTable:
    """Two columns of labelled facts."""
    count = max(len(left), len(right))
    sides = [
        [(f"{key}:", value) for key, value in side.items()] + [("", "")] * (count - len(side))
        for side in (left, right)
    ]
    cells = [[a[1], f"  {b[0]:<20}", b[1]] for a, b in zip(*sides, strict=True)]
    style = fmt_2cols | {"data_fmts": ["%s"], "colwidths": [17, 20, 22, 16]}
    return SimpleTable(cells, None, [key for key, _ in sides[0]], title, txt_fmt=style)


def text_table(cells: pd.DataFrame, title: str = "") -> SimpleTable:
    """A table of formatted cells."""
    first = max(map(len, cells.index)) + 1
    each = min(max((_WIDTH - first) // cells.shape[1] - 1, 8), 14)
    style = fmt_params | {
        "data_fmts": ["%s"],
        "colwidths": [_WIDTH - (each + 1) * cells.shape[1], *[each] * cells.shape[1]],
    }
    rows = cells.to_numpy().tolist()
    return SimpleTable(rows, list(cells), list(cells.index), title, txt_fmt=style)


def _cells(rows: list[list[str]]) -> pd.DataFrame:
    """The cells of a ``text_table``, from its header and its other ``rows``."""
    header, *body = rows
    return pd.DataFrame([row[1:] for row in body], [row[0] for row in body], header[1:])


@dataclass
class SummaryContents:
    """
    What a fit's summary says, before it is laid out.

    ``left`` and ``right`` are the facts at its top, and ``tables`` come from ``text_table``.
    """

    title: str
    left: dict[str, str]
    right: dict[str, str]
    tables: list[SimpleTable]
    notes: list[str]

    def to_plain(self) -> Record:
        """The contents as text that can be saved."""
        tables = [{"title": table.title, "rows": table.data} for table in self.tables]
        return vars(self) | {"tables": tables}

    @classmethod
    def from_plain(cls, plain: Record) -> Self:
        """The inverse of ``to_plain``."""
        tables = [text_table(_cells(table["rows"]), table["title"]) for table in plain["tables"]]
        left = dict(plain["left"])
        right = dict(plain["right"])
        return cls(plain["title"], left, right, tables, list(plain["notes"]))

    def parameter_cells(self, names: list[str]) -> pd.DataFrame | None:
        """The table of the parameters ``names``, unless the model spreads them over several."""
        cells = _cells(self.tables[0].data) if self.tables else None
        return cells if cells is not None and list(cells.index) == names else None

    def show_parameters(self, names: list[str], cells: pd.DataFrame) -> None:
        """Put ``cells`` in place of the table of the parameters ``names``, or after the others."""
        if self.parameter_cells(names) is None:
            self.tables.append(text_table(cells, "All parameters"))
        else:
            self.tables[0] = text_table(cells)

    def replace_tests(self, name: str, texts: list[str]) -> None:
        """Put ``texts`` in place of the statistic, p-value and interval of one parameter."""
        cells = _cells(self.tables[0].data)
        cells.loc[name, cells.columns[-4:]] = texts
        self.tables[0] = text_table(cells)

    def summary(self) -> Summary:
        """The contents, laid out."""
        return Summary([facts_table(self.title, self.left, self.right), *self.tables], self.notes)


def format_number(value: float, decimals: int = 4) -> str:
    """Fixed notation, or scientific where that would hide the digits."""
    if np.isfinite(value) and value != 0 and not 10.0 ** (1 - decimals) <= abs(value) < 1e5:
        return f"{value:.2e}"
    return f"{value:.{decimals}f}"
