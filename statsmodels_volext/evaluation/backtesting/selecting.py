"""A search for drivers as an entry of a backtest, which chooses anew in each window."""

import pandas as pd

from ...base.windows import Windowed
from ...data.rows import mask_outside
from ...garch.forward_search import ForwardSearch
from ...garch.model import GARCH
from ...numerics.parameters import Parameter


class SelectingModel(Windowed):
    """
    The returns and the candidates of a ``search``. Its model on a window has that window's choice.

    Nothing is kept of the choice on the full sample, not even which candidates it skipped. The
    parameters are those of all candidates, so a window's estimates are NaN for those left out.
    """

    _bound_formula = None

    def __init__(self, search: ForwardSearch) -> None:
        self._search = search
        self._base = search.base
        self.fit = search.base.fit  # a backtest reads the arguments of each window's fit from it
        self._terms = [*search.base._terms, *search.terms]
        self.param_names = search.base.param_names
        for term in search.terms:
            parameters = term.family.parameters(term.name, Parameter(term.name))
            self.param_names += [parameter.name for parameter in parameters]

    def _complete_rows(self) -> pd.Index:
        return self._base._complete_rows()

    def _unscored_notes(self) -> list[str]:
        return self._base._unscored_notes()

    def _series_names(self) -> list[str]:
        return self._base._series_names()

    def _responses(self) -> pd.Series | pd.DataFrame:
        return self._base._responses()

    def _forecast_returns(self) -> pd.Series | None:
        return self._base._forecast_returns()

    def _on_rows(self, first: int, stop: int, fitted: GARCH | None) -> GARCH:  # type: ignore[override]
        """The model with the drivers that these rows choose, or with those of ``fitted``."""
        if fitted is None:
            window = self._base._on_rows(first, stop, None)
            return self._search._replace(base=window).run().model
        rows = self._complete_rows()
        returns = mask_outside(self._base.sample.inputs.endog, rows[first], rows[stop - 1])
        return fitted._on_inputs(fitted.sample.inputs._replace(endog=returns))
