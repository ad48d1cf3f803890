"""Regressors of the variance, such as realized variance or the VIX, on the rows of the returns."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ..numerics.types import Array, IntArray
from . import heavy
from .checks import check_independent, check_varies, warn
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
    means, rates, impacts : ndarray or None
        Each column's mean, and the coefficients of the equation in ``heavy`` that forecasts it.
        New data must not move them. Saved formats 1 and 2 lack ``impacts``, which are then the
        ``rates``: that is an AR(1).
    """

    frame: pd.DataFrame
    means: Array | None = None
    rates: Array | None = None
    impacts: Array | None = None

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
            if np.isin(column, (0, 1)).all():
                warn(
                    f"{name} is a 0/1 series, and variance_exog lets it move the variance of the "
                    "next row, not its own. For a weekday, an event or a crisis, pass it as "
                    "level_exog=, or as level(...) in a formula."
                )
        means = used.to_numpy().mean(axis=0)
        excess = used.to_numpy() / means - 1
        check_independent(excess, list(used.columns))
        impacts, rates = np.transpose([heavy.estimate(column) for column in excess.T])
        return replace(self, means=means, rates=rates, impacts=impacts)

    def excess_of(self, values: pd.DataFrame) -> Array:
        """That of some rows of the ``frame``, or of later values."""
        _check_not_negative(values)
        return np.ascontiguousarray(values.to_numpy() / self.means - 1)

    def expected_after(self, excess: Array, ends: IntArray | int, steps: int) -> Array:
        """The expected ``excess`` after its first ``ends`` rows, with steps on a middle axis."""
        assert self.rates is not None
        impacts = self.rates if self.impacts is None else self.impacts
        first = np.column_stack(list(map(heavy.expected_next, excess.T, impacts, self.rates)))
        return first[ends - 1][..., None, :] * self.rates ** np.arange(steps)[:, None]


def _check_not_negative(values: pd.DataFrame) -> None:
    negative = values.to_numpy() < 0
    if negative.any():
        row, column = np.argwhere(negative)[0]
        raise ValueError(
            f"{values.columns[column]} is negative at {describe(values.index[row])}, and a "
            "regressor of the variance must not be. Pass a variance or a square in place of a "
            "logarithm or a return, or make the series a Midas term."
        )
