"""Regressors of the variance, such as realized variance or the VIX, on the rows of the returns."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ..numerics.types import Array, IntArray
from .checks import check_independent, check_varies
from .dates import describe


@dataclass(frozen=True, eq=False)
class VarianceExog:
    """
    The regressors, and the constants that a fit took from them.

    A model sees only their *excess*, ``x / mean - 1``, which has no unit and a mean of zero.

    Attributes
    ----------
    frame : DataFrame
        On the rows of the response.
    means, rates : ndarray or None
        Each column's mean and AR(1) coefficient, which new data must not move.
    """

    frame: pd.DataFrame
    means: Array | None = None
    rates: Array | None = None

    def with_constants_of(self, fitted: Self | None) -> Self:
        """The same regressors with the constants of those ``fitted``, or with none."""
        if fitted is None:
            return type(self)(self.frame)
        return replace(fitted, frame=self.frame)

    def measured_on(self, rows: IntArray) -> Self:
        """With the constants of the likelihood's ``rows``, unless it has some already."""
        used = self.frame.iloc[rows]
        if self.means is not None or rows.size < 3:  # the model refuses so few rows
            return self
        _check_not_negative(used)
        for name, column in used.items():
            check_varies(column.to_numpy(), str(name), used.index)
        means = used.to_numpy().mean(axis=0)
        excess = used.to_numpy() / means - 1
        check_independent(excess, list(used.columns))
        rates = (excess[1:] * excess[:-1]).sum(axis=0) / (excess[:-1] ** 2).sum(axis=0)
        # At a negative rate, a large value would be followed by a negative one.
        return replace(self, means=means, rates=rates.clip(0, 1))

    def excess_of(self, values: pd.DataFrame) -> Array:
        """That of some rows of the ``frame``, or of later values."""
        _check_not_negative(values)
        return np.ascontiguousarray(values.to_numpy() / self.means - 1)

    def expected_after(self, excess: Array, steps: int) -> Array:
        """The excess on the ``steps`` rows after each row of ``excess``, on a new middle axis."""
        assert self.rates is not None
        return excess[..., None, :] * self.rates ** np.arange(1, steps + 1)[:, None]


def _check_not_negative(values: pd.DataFrame) -> None:
    negative = values.to_numpy() < 0
    if negative.any():
        row, column = np.argwhere(negative)[0]
        raise ValueError(
            f"{values.columns[column]} is negative at {describe(values.index[row])}, and a "
            "regressor of the variance must not be. Pass a variance or a square in place of a "
            "logarithm or a return, or make the series a Midas term."
        )
