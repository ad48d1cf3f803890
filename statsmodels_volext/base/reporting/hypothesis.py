"""The outcome of a hypothesis test."""

from dataclasses import dataclass, field, replace
from typing import Self

from .caveats import dataclass_text, with_caveat
from .summary import Summary, facts_table


@dataclass(frozen=True)
class HypothesisTest:
    """
    A ``statistic`` and its ``pvalue`` under the ``null``.

    ``df`` holds the degrees of freedom of a chi-square or F distribution, and is None for others.
    A test that is known to miss its level says so in its ``summary``, and briefly when printed.
    """

    title: str
    null: str
    statistic: float
    pvalue: float
    df: int | tuple[int, int] | None
    facts: dict[str, str] = field(default_factory=dict, repr=False)
    _notes: tuple[str, ...] = field(default=(), repr=False, kw_only=True)

    def __init_subclass__(cls) -> None:
        # dataclass would give each subclass a repr without the notes, unless it has its own.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        return with_caveat(dataclass_text(self), self._notes)

    def summary(self) -> Summary:
        """
        The test as a table, with any notes on how far its p-value can be trusted.

        Returns
        -------
        Summary
            It prints as text, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        left = {"Statistic": f"{self.statistic:.3f}", "P-value": f"{self.pvalue:.4f}"}
        right = {} if self.df is None else {"Degrees of freedom": str(self.df)}
        table = facts_table(self.title, left, right | self.facts)
        return Summary([table], self._all_notes())

    def _with_notes(self, notes: list[str]) -> Self:
        """This test with further ``notes``."""
        return replace(self, _notes=(*self._notes, *notes))

    def _all_notes(self) -> list[str]:
        return [f"Null hypothesis: {self.null}.", *self._notes]
