"""What a backtest asks of a model."""

import inspect
from collections.abc import Callable
from typing import Any, ClassVar, Self

import pandas as pd

from ..data.formula import Formula


class Windowed:
    """A model that can be built again on some of its rows, as it stood at their end."""

    # What the model is scored on: the "variance" or the "covariance" of returns, or the "mean".
    # A "realized" variance is the mean of the response, and is scored as a variance.
    forecast_kind: str = "variance"
    has_value_at_risk: ClassVar[bool] = True
    bound_formula: Formula | None
    fit: Callable[..., Any]

    def complete_rows(self) -> pd.Index:
        """The labels of the rows in which the response is complete."""
        raise NotImplementedError

    def series_names(self) -> list[str]:
        raise NotImplementedError

    def _forecast_returns(self) -> pd.Series | None:
        """The returns on the complete rows, if the model forecasts one series' variance."""
        return None

    def forecast_shape(self) -> tuple[int, ...]:
        count = len(self.series_names())
        return (count, count) if self.forecast_kind == "covariance" else (count,) * (count > 1)

    def default_method(self) -> str:
        return inspect.signature(self.fit).parameters["method"].default

    def has_one_start(self) -> bool:
        """Whether a fit is one local search, which a warm start can stand in for."""
        return False

    def is_row_by_row(self) -> bool:
        """Whether each value of the data is the same whatever follows it."""
        return self.bound_formula is None or self.bound_formula.is_row_by_row()

    def known_regressors(self, index: pd.Index) -> dict[str, Any]:
        """The arguments of ``get_forecast`` that hold the data's own values on ``index``."""
        return {}

    def between(self, first: int, stop: int, fitted: Self | None) -> Self:
        """
        The model on the complete rows from ``first`` to before ``stop``.

        Its constants come from those rows, or from the model ``fitted`` to the earlier of them. It
        lacks the regressors that those rows do not identify, such as the dummy of a later event.
        """
        raise NotImplementedError
