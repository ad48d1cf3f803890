"""Regressors that are known in advance, such as weekdays or events, and multiply tau."""

import numpy as np

from ..data.checks import check_independent
from ..midas.kernels import Terms
from ..midas.weights import LINEAR
from ..numerics.parameters import Parameter
from ..numerics.simd import WIDTH
from ..numerics.types import Array


class Level:
    """
    The factor ``exp(values @ x)`` on the variance of the same row.

    Parameters
    ----------
    x : ndarray
        The regressors, by regressor and row of the likelihood.
    names : list of str
        The name of each regressor.
    intercept : str, optional
        The intercept of log tau, if the model has one.
    """

    def __init__(self, x: Array, names: list[str], intercept: str | None = None) -> None:
        self.x = x
        self.parameters = [
            Parameter(
                f"level.{name}",
                unit=1 / (np.ptp(column) or 1),
                intercept=intercept,
                center=column.mean(),
            )
            for name, column in zip(names, x, strict=True)
        ]

    def multiply(self, values: Array, tau: Array, x: Array | None = None) -> Array:
        """``tau`` times the factor, on the sample's rows or on those of the regressors ``x``."""
        if not self.parameters:
            return tau
        return tau * np.exp(values @ (self.x if x is None else x))

    def check_identified(self) -> None:
        """Refuse regressors that are constant or collinear, as a dummy for every weekday is."""
        if self.parameters:
            columns = np.vstack([np.ones(self.x.shape[1]), self.x]).T
            check_independent(columns, ["const", *(each.name for each in self.parameters)])

    def appended_to(self, terms: Terms) -> Terms:
        """
        MIDAS ``terms``, followed by each regressor as a term with the single lag 0.

        A kernel that sums the terms of log tau then needs to know nothing of the level.
        """
        if not self.parameters:
            return terms
        count, rows = self.x.shape
        as_terms = Terms(
            values=np.pad(self.x, [(0, 0), (0, WIDTH)]),
            offsets=np.zeros((count, 1), np.int64),
            basis=np.ones((count, 1, 1)),
            period=np.tile(np.arange(rows), (count, 1)),
            periods=np.full(count, rows),
            lags=np.ones(count, np.int64),
            forms=np.full(count, LINEAR),
            first=terms.first[-1] + 1 + np.arange(count),
            state=np.zeros((count, rows), np.int64),
            states=np.ones(count, np.int64),
        )
        return Terms(*map(_stacked, terms, as_terms))


def _stacked(upper: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """One array above the other, each padded with zeros on its later axes."""
    later_axes = np.maximum(upper.shape, lower.shape)[1:]
    result = np.zeros((len(upper) + len(lower), *later_axes), upper.dtype)
    result[*map(slice, upper.shape)] = upper
    result[len(upper) :][*map(slice, lower.shape)] = lower
    return result
