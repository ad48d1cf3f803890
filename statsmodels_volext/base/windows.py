"""What a backtest asks of a model."""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, Self, cast

import pandas as pd

from ..data.formulas.formula import Formula
from ..numerics.types import Data, Record

if TYPE_CHECKING:
    from .model import Model


class Windowed:
    """A model that can be built again on some of its rows, as it stood at their end."""

    # What the model is scored on: the "variance" or the "covariance" of returns, or the "mean".
    # A "realized" variance is the mean of the response, and is scored as a variance.
    _forecast_kind: str = "variance"
    _has_value_at_risk: ClassVar[bool] = True
    _bound_formula: Formula | None
    fit: Callable[..., Data]

    def _complete_rows(self) -> pd.Index:
        """The labels of the rows in which the response is complete."""
        raise NotImplementedError

    def _unscored_notes(self) -> list[str]:
        """Notes on the rows inside the sample or at its end that the model leaves out."""
        return []

    def _series_names(self) -> list[str]:
        """The names of the response's columns."""
        raise NotImplementedError

    def _responses(self) -> pd.Series | pd.DataFrame:
        """What happened: the response, on the complete rows that have all their lags."""
        return cast("Model", self).sample.response

    def _forecast_returns(self) -> pd.Series | None:
        """The returns on the complete rows, if the model forecasts one series' variance."""
        return None

    def _forecast_shape(self) -> tuple[int, ...]:
        """The shape of one step's forecast: a number, a vector or a covariance matrix."""
        count = len(self._series_names())
        return (count, count) if self._forecast_kind == "covariance" else (count,) * (count > 1)

    def _default_method(self) -> str:
        """The ``method`` that ``fit`` uses unless it is told another."""
        return inspect.signature(self.fit).parameters["method"].default

    def _has_one_start(self) -> bool:
        """Whether a fit is one local search, which a warm start can stand in for."""
        return False

    def _is_row_by_row(self) -> bool:
        """Whether each value of the data is the same whatever follows it."""
        return self._bound_formula is None or self._bound_formula.is_row_by_row()

    def _known_regressors(self, index: pd.Index) -> Record:
        """The arguments of ``get_forecast`` that hold the data's own values on ``index``."""
        return {}

    def _on_rows(self, first: int, stop: int, fitted: Self | None) -> Self:
        """
        The model on the complete rows from ``first`` to before ``stop``.

        Its constants come from those rows, or from the model ``fitted`` to the earlier of them. It
        lacks the regressors that those rows do not identify, such as the dummy of a later event.
        """
        raise NotImplementedError
