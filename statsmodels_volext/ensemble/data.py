"""An ensemble's returns, drivers and realized measure."""

from dataclasses import replace
from typing import Self

import numpy as np

from ..data.formulas.formula import Formula, FormulaTerms
from ..data.left_out import LeftOut
from ..midas.aligning.inputs import Inputs
from ..midas.term import Midas
from ..numerics.types import Data, Record
from ..variance.model import VarianceModel


class EnsembleData(VarianceModel):
    """
    The data that the members share. It has no parameters, and is never fitted.

    Being a model lets it check and align them, and serve formulas, new rows and backtests.
    """

    _takes = ("endog", "long_run", "realized")

    def __init__(
        self,
        endog: Data,
        *,
        long_run: Midas | list[Midas] | None = None,
        realized: Data = None,
        missing: str = "none",
    ) -> None:
        self._align(endog, long_run, None, {"realized": realized}, missing=missing)
        self._report_rows()

    def _left_out(self) -> LeftOut:
        """The rows that no member uses. Some need no driver or measure, and so start earlier."""
        record = super()._left_out()
        earlier = np.flatnonzero(record.responses.iloc[: record.used[0]].notna())
        return replace(record, used=np.r_[earlier, record.used])

    @classmethod
    def _from_parts(
        cls,
        formula: Formula,
        parts: FormulaTerms[Midas],
        options: Record,
        fitted: Inputs | None,
    ) -> Self:
        if parts.exog is not None or parts.level_exog is not None or not parts.intercept:
            raise ValueError(
                "An ensemble's formula has only midas(...) and realized(...) terms, and keeps the "
                "intercept. For other terms, pass models of your own as members=."
            )
        return super()._from_parts(formula, parts, options, fitted)
