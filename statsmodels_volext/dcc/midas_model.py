"""The DCC-MIDAS model of Colacito, Engle and Ghysels (2011)."""

from dataclasses import replace
from typing import Self

from ..data.checks import check_independent
from ..midas.placebo import Alternative
from ..midas.term import Midas
from ..midas.weights import FAMILIES, family
from ..numerics.arguments import check_choice, check_count, check_flag
from ..numerics.types import Array, Data
from .first_step import FirstStep
from .likelihood import DCCLikelihood
from .midas_targets import Driven, MidasTarget, PastBlocks
from .model import DynamicModel, correlation_options
from .results import DCCMIDASResults
from .search import DCCMIDASSearch

# With drivers, each distinct long-run matrix is decomposed twice and kept with its derivatives.
_MOST_DECOMPOSED = 5_000_000


class DCCMIDAS(DynamicModel):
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
    margins, asymmetric, dist, missing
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
    _results_class = DCCMIDASResults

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
        asymmetric: bool = False,
        dist: str = "normal",
        missing: str = "none",
    ) -> None:
        self.window = check_count("window", window, 2)
        self.lags = check_count("lags", lags, 1, 100_000)
        self.rolling = check_flag("rolling", rolling)
        self._family = family(check_choice("weights", weights, FAMILIES[:-1]), lags, 2)
        if len(self._family.shapes) >= lags:
            raise ValueError(
                f"{lags} lags cannot identify the shape of {weights!r} weights. Use more lags or "
                "simpler weights."
            )
        self._stride = 1 if rolling else self.window
        self._warm_up = self.window + self._stride * (self.lags - 1)
        if rolling:
            self._most_cells = 30_000_000
        options = {"window": self.window, "lags": self.lags, "weights": weights}
        options |= correlation_options(asymmetric, dist)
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

    def _target(self, first_step: FirstStep) -> MidasTarget:
        blocks = PastBlocks(first_step, self.window, self._stride, self._family)
        return Driven(first_step, blocks, self.sample.drivers) if self.terms else blocks

    def read_params(self, params: Data) -> Array:
        values = super().read_params(params)
        self.likelihood.target.check(self.likelihood.layout.split(values)["target"])
        return values

    def on_common_sample(self, choices: list[list[Midas]]) -> list[Self]:
        # Only the correlation's likelihood starts later. The margins keep all their rows.
        inputs = self.sample.inputs
        candidates = [inputs._replace(long_run=terms).with_moments_of(None) for terms in choices]
        start = max(self._on_inputs(each).sample.drivers.start for each in candidates)
        options = self.options | {"margins": self._margins._replace(start=start - self._warm_up)}
        return [self._on_inputs(each, options) for each in candidates]

    def _search(self, likelihood: DCCLikelihood) -> DCCMIDASSearch:
        return DCCMIDASSearch(likelihood, self.sample.drivers)

    def alternative(self, j: int, method: str) -> Alternative:
        model = self._afresh()
        likelihood = replace(model.likelihood, composite=method == "composite")
        return DCCMIDASSearch(likelihood, model.sample.drivers).alternative(j)
