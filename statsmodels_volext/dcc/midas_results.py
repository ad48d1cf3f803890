"""Results of DCC-MIDAS."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..graphics import series
from ..midas.driver_results import DriverResults
from ..numerics import matrices
from ..numerics.types import Array, Axes, Figure
from .results import DCCResults
from .targets.midas import MidasTarget

if TYPE_CHECKING:
    from .midas_model import DCCMIDAS  # noqa: F401 (named in a base class)

# The figures are those of tests/covariance/test_coverage_on_real_shocks.py.
_MIDAS_COVERAGE = (
    "In a DCC-MIDAS with a driver and real shocks, on 1,500 days, a, b, w2, m and the blocks' "
    "theta had a 95% interval that covered in only 38% to 49% of samples. Many were on a bound."
)


class DCCMIDASResults(DriverResults["DCCMIDAS"], DCCResults["DCCMIDAS"]):
    """
    Results of ``DCCMIDAS``, which add the long-run correlation and its weights to ``DCCResults``.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> results = vx.DCCMIDAS(returns["2008":"2011"], lags=6).fit()
    >>> results.long_run_correlation.tail(2).round(2)
                      sp500   oil
    date
    2011-12-30 sp500   1.00  0.61
               oil     0.61  1.00
    """

    _effect_unit = "points of correlation"
    _coverage = _MIDAS_COVERAGE

    def _percent_change(self, changes: Array) -> Array:
        """The change in the mean long-run correlation, in points, from ``changes`` in the index."""
        count = len(self.model.assets)
        mean = matrices.unpack(self._long_run_correlations().mean(axis=1))
        off_diagonal = 1 - np.eye(count)
        logarithm, _ = matrices.logm(mean)
        # A move of 10 takes any correlation to its limit, and a larger one could overflow.
        moves = np.nan_to_num(changes).clip(-10, 10)[:, None, None] * off_diagonal
        moved = matrices.unit_diagonal(matrices.expm(logarithm + moves)[0])
        points = 100 * (moved - mean).sum(axis=(1, 2)) / off_diagonal.sum()
        return np.where(np.isfinite(changes), points, changes)

    @property
    def _target(self) -> MidasTarget:
        target = self._likelihood.target
        assert isinstance(target, MidasTarget)
        return target

    def _long_run_correlations(self) -> Array:
        targets, _ = self._target.evaluate(self._values["target"])
        return targets[:, self._target.period]

    @property
    def long_run_correlation(self) -> pd.DataFrame:
        """The matrix to which each day's correlation reverts, given the data before it."""
        return self._matrices(self._long_run_correlations())

    @property
    def lag_weights(self) -> dict[str, pd.Series]:
        """The weights of the past blocks, under "correlation", and each driver's."""
        return self._target.lag_weights(self._values["target"])

    def plot_weights(self, *, ax: Axes | None = None) -> Figure:
        """
        Plot the weights of the past blocks and of each driver against the lag.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        Figure
            The figure that holds the plot.
        """
        return series.plot_weights(self.lag_weights, ax)

    def _model_notes(self) -> list[str]:
        return [self.model._describe_blocks(), *super()._model_notes()]
