"""What GJR and EGARCH share: their parameters, and regressors in the variance."""

import copy
from typing import Self

import numpy as np
import pandas as pd

from ..numerics.types import Array
from .recursion import Peak, Recursion


class FirstOrder(Recursion):
    """
    ``alpha``, ``gamma`` if the recursion is asymmetric, ``beta``, and a ``delta`` per regressor.

    The regressors of a row *push* the next row's state by ``delta * (x / mean(x) - 1)``.

    Parameters
    ----------
    asymmetric : bool
    initial : float
        g in the first row.
    excess : DataFrame, optional
        ``x / mean(x) - 1`` of each regressor, on the rows of the likelihood.
    """

    def __init__(
        self, asymmetric: bool, initial: float = 1.0, excess: pd.DataFrame | None = None
    ) -> None:
        self._asymmetric, self.initial = asymmetric, initial
        self._delta_names = [] if excess is None else [f"delta.{name}" for name in excess]
        self._excess = np.empty((0, 0)) if excess is None else excess.to_numpy()

    def on(self, excess: Array) -> Self:
        moved = copy.copy(self)
        moved._excess = excess
        return moved

    def _coefficients(self, values: Array) -> tuple[Array, Array, Array]:
        """alpha, gamma and beta of rows of values, with gamma at zero if there is none."""
        if self._asymmetric:
            return values[..., 0], values[..., 1], values[..., 2]
        return values[..., 0], np.zeros(values.shape[:-1]), values[..., 1]

    def numbers(self, values: Array) -> tuple[float, float, float]:
        """alpha, gamma and beta of one row of values, as the kernels take them."""
        alpha, *rest = values.tolist()
        return (alpha, rest[0], rest[1]) if self._asymmetric else (alpha, 0.0, rest[0])

    def own(self, of_all_three: Array) -> Array:
        """Rows for alpha, gamma and beta, without gamma's if the recursion is symmetric."""
        return of_all_three if self._asymmetric else of_all_three[::2]

    def _deltas(self, values: Array) -> Array:
        return values[..., values.shape[-1] - len(self._delta_names) :]

    def _values(self, alpha: float, gamma: float, beta: float, delta: float = 0.0) -> Array:
        """A row of values, in which the regressors share ``delta`` equally."""
        own = [alpha, gamma, beta] if self._asymmetric else [alpha, beta]
        return np.array(own + [delta / len(self._delta_names) for _ in self._delta_names])

    def _by_values(self, by_all_three: Array, by_push: Array | float) -> Array:
        """A step's derivatives by parameter, from those in alpha, gamma, beta and the push."""
        own = self.own(by_all_three)
        return np.vstack([own, self._excess.T * by_push]) if self._delta_names else own

    def _unvisited(self, peaks: list[Peak], has_outlier: bool) -> list[Peak]:
        """
        The ``peaks`` of a table that leaves the regressors out.

        Its highest is the model without them, where the search began, unless an outlier moves it.
        """
        return peaks[1:] if self._delta_names and not has_outlier else peaks

    def _pushes(self, values: Array, rows: int) -> Array:
        """The push of each of the regressors' ``rows``, on a new last axis."""
        if not self._delta_names:
            return np.zeros((*values.shape[:-1], rows))
        return np.einsum("...k,...tk->...t", self._deltas(values), self._excess)

    def _pushed(self, values: Array, steps: int) -> Array | float:
        """What is left, at each step of a forecast, of the pushes of the steps before it."""
        if not self._delta_names:
            return 0.0
        pushes, decay = self._pushes(values, steps), self.persistence(values)
        left = np.zeros(pushes.shape)
        for step in range(1, steps):
            left[..., step] = decay * left[..., step - 1] + pushes[..., step - 1]
        return left
