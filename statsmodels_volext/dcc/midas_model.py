"""The DCC-MIDAS model of Colacito, Engle and Ghysels (2011)."""

from functools import cached_property
from typing import Any

import numpy as np

from ..base.estimate import Estimate
from ..data.checks import check_independent
from ..midas.placebo import Alternative
from ..midas.term import Midas
from ..midas.weights import FAMILIES, family
from ..numerics.arguments import check_choice, check_count, check_flag
from ..numerics.parameters import Parameter
from ..numerics.search import Screen
from ..numerics.types import Array, Data
from . import targets
from .model import TwoStepModel
from .results import DCCMIDASResults
from .search import DCCMIDASSearch

# With drivers, each distinct long-run matrix is decomposed twice and kept with its derivatives.
_MOST_DECOMPOSED = 5_000_000
# Bounds on the slopes, a driver's in its standard deviations, and on the level. Without them, a
# target that hardly matters can become a step between correlations of -1 and 1.
_MOST_THETA, _MOST_M = 3.0, 15.0


class DCCMIDAS(TwoStepModel):
    r"""
    DCC around a long-run correlation that follows past correlations and slower series.

    Parameters
    ----------
    endog : DataFrame, dict of Series or array_like
        Returns in any units, with a column for each asset.
    window : int
        Rows in a block.
    lags : int
        Number of past blocks.
    weights : {"beta", "beta2", "exp", "almon", "flat"}
        Family of the blocks' weights, as in ``Midas``.
    rolling : bool
        Whether a block ends on every row, so that ``lags`` counts rows and wants to be longer.
        Otherwise blocks follow each other.
    long_run : Midas or list of Midas, optional
        Drivers of the long-run correlation.
    margins, missing
        As in ``DCC``.

    Notes
    -----
    With :math:`C_k` the uncentred correlation of the standardized residuals z in the k-th latest
    block that ends before row t,

    .. math::

        Q_t &= (1 - a - b) \bar R_t + a z_{t-1} z_{t-1}' + b Q_{t-1} \\
        \bar R_t &= \bar C_t = \textstyle\sum_k \varphi_k C_k

    With drivers and two assets,

    .. math::

        \bar\rho_t = \tanh(m + \theta \operatorname{atanh} \bar c_t
            + \theta_x \textstyle\sum_k \varphi_k x_{p(t) - k}).

    For more assets the matrix logarithm takes the place of atanh, and all pairs share the
    parameters.
    """

    title = "DCC-MIDAS"
    _takes = ("endog", "long_run")

    def __init__(
        self,
        endog: Data,
        *,
        window: int = 22,
        lags: int = 12,
        weights: str = "beta",
        rolling: bool = False,
        long_run: Midas | list[Midas] | None = None,
        margins: Data = None,
        missing: str = "none",
    ) -> None:
        self.window, self.lags = (
            check_count("window", window, 2),
            check_count("lags", lags, 1, 100_000),
        )
        self.rolling = check_flag("rolling", rolling)
        self.family = family(check_choice("weights", weights, FAMILIES[:-1]), lags, 2)
        if len(self.family.shapes) >= lags:
            raise ValueError(
                f"{lags} lags cannot identify the shape of {weights!r} weights. Use more lags or "
                "simpler weights."
            )
        self._stride = 1 if rolling else self.window
        self._warm_up = self.window + self._stride * (self.lags - 1)
        if rolling:
            self._most_cells = 30_000_000
        options = {"window": self.window, "lags": self.lags, "weights": weights}
        self._prepare(
            endog, long_run, margins, options | {"rolling": self.rolling, "missing": missing}
        )
        self._check_sizes()

    def _check_sizes(self) -> None:
        count = len(self.assets)
        if self._warm_up <= count:
            raise ValueError(
                f"The blocks span {self._warm_up} rows, too few for the correlations of {count} "
                "assets. Raise window or lags."
            )
        changes = self.nobs / self._stride + self.sample.drivers.packed.periods.sum()
        cells = int(min(changes, self.nobs)) * count**2
        if self.terms and cells > _MOST_DECOMPOSED:
            raise ValueError(
                f"The long-run correlations would fill {cells:,} cells, above the limit of "
                f"{_MOST_DECOMPOSED:,} with drivers. Use fixed blocks, slower drivers or fewer "
                "assets."
            )
        if len(self.terms) > 1:
            sums = self.sample.drivers.regressors(self.sample.drivers.starts(1.0)[0])
            check_independent(sums - sums.mean(axis=0), self.sample.drivers.names)

    def _target_parameters(self) -> list[Parameter]:
        self._of_terms = slice(4 + len(self.family.shapes), None)
        if not self.terms:
            return self.family.shapes
        # A rise in every element of the logarithm raises one eigenvalue by the number of assets.
        unit = 2 / len(self.assets)
        drivers = [
            p._replace(lower=-_MOST_THETA, upper=_MOST_THETA, unit=p.unit * unit)
            if p.intercept
            else p
            for p in self.sample.drivers.parameters("m")
        ]
        theta = Parameter("theta", -_MOST_THETA, _MOST_THETA)
        m = Parameter("m", -_MOST_M / unit, _MOST_M / unit, unit=unit)
        return [*self.family.shapes, theta, m, *drivers]

    def read_params(self, params: Data) -> Array:
        values = super().read_params(params)
        if self.options["weights"] == "exp" and self.family.shapes and values[2] <= 0:
            raise ValueError(f"w must be positive; got {values[2]:g}.")
        self.sample.drivers.check_shapes(values[self._of_terms])
        return values

    @cached_property
    def _target(self) -> Any:
        blocks = targets.PastBlocks(self._z, self.window, self._stride, self.family)
        return (
            targets.Driven(blocks, self.sample.drivers.packed, self._moment())
            if self.terms
            else blocks
        )

    def count_held(self) -> int:
        pairs = len(self.assets) * (len(self.assets) - 1) // 2
        return super().count_held() + (pairs - 1) * bool(self.terms)

    def _target_starts(self) -> list[Array]:
        shapes = self.family.starts[0]
        if not self.terms:
            return [np.array(shapes)]
        # The two models that this one nests: past blocks alone, and a constant target.
        drivers = self.sample.drivers.starts(0.0)[0]
        return [np.r_[shapes, 1, 0, drivers], np.r_[shapes, 0, self._target.level, drivers]]

    def _default_search(self, pairs: bool) -> tuple[list[Array], list[Screen]]:
        search = DCCMIDASSearch(self, pairs)
        return search.starts(), search.screens()

    def alternative(self, j: int, method: str) -> Alternative:
        return DCCMIDASSearch(self._afresh(), method == "composite").alternative(j)

    def results_for(self, estimate: Estimate) -> DCCMIDASResults:
        self._check_valid(estimate.params)
        return DCCMIDASResults(self, estimate)
