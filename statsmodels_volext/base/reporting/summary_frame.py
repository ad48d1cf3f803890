"""Tables that are DataFrames, and also carry notes and export as a paper would print them."""

import html
from collections.abc import Hashable, Sequence
from typing import ClassVar, Self, SupportsIndex

import pandas as pd

from .caveats import brief_caveat, with_caveat
from .summary import Summary, format_number, text_table


def _cell_text(value: object) -> str:
    return format_number(value) if isinstance(value, float) else str(value)


def _label_text(label: Hashable, separator: str) -> str:
    return separator.join(map(str, label)) if isinstance(label, tuple) else str(label)


class SummaryFrame(pd.DataFrame):
    """
    A DataFrame that also has a ``summary``, with a ``title`` and ``notes``.

    It prints with the notes in brief, and so does a table that is rounded, sorted or selected from
    it. What is derived from a table without notes is a plain DataFrame, as is a pickled one.
    """

    _metadata: ClassVar[list[str]] = ["title", "notes"]
    title: str = ""
    notes: Sequence[str] = ()

    @classmethod
    def _with_notes(cls, frame: pd.DataFrame, title: str, notes: Sequence[str]) -> Self:
        """The figures of ``frame``, with notes on how far to trust them."""
        table = cls(frame)
        table.title = title
        table.notes = notes
        return table

    @property
    def _constructor(self) -> type[pd.DataFrame]:
        # A subclass's summary needs its own columns, which a derived table may lack.
        return SummaryFrame if self.notes else pd.DataFrame

    def summary(self) -> Summary:
        """
        The table as a paper would print it, with its notes in full.

        Returns
        -------
        Summary
            It prints as text, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        if self.empty:
            raise ValueError("The table is empty. Select at least one row and one column.")
        cells = self._cell_texts()
        cells.index = [_label_text(label, ", ") for label in self.index]
        cells.columns = [_label_text(label, " ") for label in self.columns]
        return Summary([text_table(cells, self.title)], list(self.notes))

    def _cell_texts(self) -> pd.DataFrame:
        """The figures as the summary shows them."""
        return pd.DataFrame(self).map(_cell_text)

    def __repr__(self) -> str:
        return with_caveat(repr(pd.DataFrame(self)), self.notes)

    def _repr_html_(self) -> str | None:
        table = pd.DataFrame(self)._repr_html_()  # None if the user has turned HTML off
        if table is None or not self.notes:
            return table
        return f"{table}\n<p>{html.escape(brief_caveat(self.notes))}</p>"

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[type, tuple[pd.DataFrame]]:
        # A pickle names no private class.
        return pd.DataFrame, (pd.DataFrame(self),)
