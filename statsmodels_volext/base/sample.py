"""The rows that a model explains."""

from dataclasses import dataclass

import pandas as pd

from ..data.left_out import LeftOut
from ..numerics.types import Table


@dataclass(frozen=True, eq=False)
class Sample:
    """
    A model's aligned data. It never changes: new data, or a window of a backtest, make a new one.

    Attributes
    ----------
    response : Series or DataFrame
        The rows in the likelihood.
    rows : Index
        The labels of result series. They include the first rows, which only supply lags.
    name : str
        The response as summaries and messages call it.
    """

    response: Table
    rows: pd.Index
    name: str

    @property
    def nobs(self) -> int:
        """The number of rows in the likelihood."""
        return len(self.response)

    def _left_out(self, missing: str) -> LeftOut:
        """The record of the user's rows that are not in the likelihood."""
        raise NotImplementedError


def name_of(response: Table) -> str:
    """The name of a series, or the names of several."""
    return ", ".join(response) if response.ndim == 2 else str(response.name)
