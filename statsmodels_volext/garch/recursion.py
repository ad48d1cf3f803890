"""What a short-run component answers if past returns determine it, as in every GARCH."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..numerics.types import Array
from ..variance.short_run import ShortRun


class Slopes(NamedTuple):
    """
    The derivatives of each row's step, which takes g to the next row's g.

    Scores, gradients and the test of a driver all follow from them.

    Attributes
    ----------
    by_g, by_residual, by_log_tau : ndarray
        In the row's own g, residual and log tau.
    by_values : ndarray
        By parameter and row.
    by_downside : float
        In E[z**2; z < 0] of a skewed shock.
    """

    by_g: Array
    by_residual: Array
    by_log_tau: Array
    by_values: Array
    by_downside: float = 0.0


class Peak(NamedTuple):
    """A place to climb from: a recursion's values, and a factor on tau."""

    values: Array
    level: float


class Recursion(ShortRun):
    """
    A g around one, which is a function of the last g, residual and tau.

    The last three methods help the search for the highest mode. Without them it is still
    valid, but screens only the drivers.
    """

    title: str

    @abstractmethod
    def filter(self, values: Array, residuals: Array, tau: Array) -> Array:
        """The path of g, up to the row after the last."""

    @abstractmethod
    def slopes(self, values: Array, residuals: Array, tau: Array, g: Array) -> Slopes:
        """The derivatives of each step along the path ``g``."""

    def expected(self, values: Array, g: Array, steps: int) -> Array:
        """Expected g on a new last axis of ``steps``, from ``g``. This suits a linear recursion."""
        decay = self.persistence(values)[..., None] ** np.arange(steps)
        return 1 + (g[..., None] - 1) * decay

    def short_memories(self) -> list[Array]:
        """Values that leave slow movements of the variance for a driver to explain."""
        return []

    def peaks(
        self, values: Array, residuals: Array, tau: Array, nu: float, has_outlier: bool
    ) -> list[Peak]:
        """Other places than ``values`` where the likelihood under t(``nu``) shocks peaks."""
        return []

    def joint_peaks(self, residuals: Array, taus: list[Array]) -> Iterator[tuple[int, Peak]]:
        """The peaks of the normal likelihood over a row of ``taus`` too, each with its position."""
        return iter(())
