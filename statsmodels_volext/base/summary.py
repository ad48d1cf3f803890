"""Summary tables in which users' names stay text in HTML and LaTeX."""

import html
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.iolib.tableformatting import fmt_2cols, fmt_params

_WIDTH = 78
_LATEX = str.maketrans(
    {character: "\\" + character for character in "#$%&_{}"}
    | {character: f"${character}$" for character in "<>|"}
    | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "[": "{[}", "]": "{]}"}
)


def _latex(text: str) -> str:
    return text.translate(_LATEX)


class _Table(SimpleTable):
    """A table that escapes its text for the format that it is exported to."""

    def __init__(self, cells: Any, headers: Any, stubs: Any, title: str, style: Any) -> None:
        super().__init__(cells, headers, stubs, title, txt_fmt=style)
        self._parts = (cells, headers, stubs, title)

    def _escaped(self, escape: Callable[[str], str]) -> SimpleTable:
        def each(part: Any) -> Any:
            if isinstance(part, list):
                return [each(item) for item in part]
            return part and escape(part.strip())

        return SimpleTable(*map(each, self._parts))

    def as_html(self, **options: Any) -> str:
        return self._escaped(html.escape).as_html(**options)

    def as_latex_tabular(self, center: bool = True, **options: Any) -> str:
        return self._escaped(_latex).as_latex_tabular(center, replacements={}, **options)


class Summary(summary.Summary):
    """A header of facts, a table of parameters and notes, as statsmodels prints them."""

    def __init__(
        self,
        title: str,
        left: dict[str, str],
        right: dict[str, str],
        table: pd.DataFrame,
        notes: list[str],
    ) -> None:
        super().__init__()
        count = max(len(left), len(right))
        sides = [
            [(f"{key}:", value) for key, value in side.items()] + [("", "")] * (count - len(side))
            for side in (left, right)
        ]
        cells = [[a[1], f"  {b[0]:<20}", b[1]] for a, b in zip(*sides, strict=True)]
        style = fmt_2cols | {"data_fmts": ["%s"], "colwidths": [17, 20, 22, 16]}
        header = _Table(cells, None, [key for key, _ in sides[0]], title, style)
        style = fmt_params | {"colwidths": max(_WIDTH // (table.shape[1] + 1) - 1, 8)}
        body = _Table(table.to_numpy().tolist(), list(table), list(table.index), "", style)
        self.tables = [header, body]
        self._notes = [f"[{i}] {note}" for i, note in enumerate(notes, 1)]
        if notes:
            self.add_extra_txt(["Notes:", *self._notes])

    def as_html(self) -> str:
        """The summary as HTML."""
        notes = "".join(f"\n<p>{html.escape(note)}</p>" for note in self._notes)
        return "\n".join(table.as_html() for table in self.tables) + notes

    def as_latex(self) -> str:
        """The summary as LaTeX, for the booktabs package."""
        tables = "\n\n".join(table.as_latex_tabular(center=False) for table in self.tables)
        notes = "".join(f"\n\n{_latex(note)}" for note in self._notes)
        return f"\\begin{{center}}\n{tables}\n\\end{{center}}{notes}"


def number(value: float, decimals: int = 4) -> str:
    """Fixed notation, or scientific where that would hide the digits."""
    if np.isfinite(value) and value != 0 and not 10.0 ** (1 - decimals) <= abs(value) < 1e5:
        return f"{value:.2e}"
    return f"{value:.{decimals}f}"
