"""The DCC-MIDAS model of Colacito, Engle and Ghysels (2011)."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Self

import numpy as np

from ..data.design import MeanDesign
from ..midas.aligning.inputs import Inputs
from ..midas.aligning.sample import DrivenSample
from ..midas.term import Midas
from ..midas.weights import SHAPED_FAMILIES, family
from ..numerics.arguments import check_choice, check_count, check_flag
from ..numerics.types import Array, Data
from .docstrings import with_shared_entries
from .estimation.search import DCCMIDASSearch
from .likelihood import DCCLikelihood
from .margins.collection import Margins
from .margins.first_step import FirstStep
from .midas_results import DCCMIDASResults
from .model import DynamicModel, correlation_options
from .targets.blocks import (
    Blocks,
    CalendarBlocks,
    CountedBlocks,
    read_window,
    rows_in_first_periods,
)
from .targets.midas import BlockTarget, DrivenTarget, MidasTarget

# With drivers, each distinct long-run matrix is decomposed twice and kept with its derivatives.
_MOST_DECOMPOSED = 5_000_000


@with_shared_entries
class DCCMIDAS(DynamicModel):
    r"""
    DCC around a long-run correlation that follows past correlations and slower series.

    Parameters
    ----------
    %(endog)s
    window : int or str, default 22
        Rows in a block, or the calendar period that makes one, such as "M" for months.
    lags : int, default 12
        Number of past blocks whose correlations make the long run.
    weights : {"beta", "beta2", "exp", "almon", "flat"}, default "beta"
        Family of the blocks' weights. "beta" falls with the lag and has one parameter, w2. "beta2"
        has two and allows a hump. "exp" is geometric, "almon" is the exponential of a quadratic in
        the lag, and "flat" is equal.
    rolling : bool, default False
        Whether a block ends on every row, so that ``lags`` counts rows and wants to be longer.
        Otherwise blocks follow each other.
    long_run : Midas or list of Midas, optional
        Slower series that drive the long-run correlation, beside the past blocks.
    %(margins)s
    %(asymmetric_and_dist)s
    %(ar_and_missing)s

    Notes
    -----
    With :math:`C_k` the uncentred correlation of the standardized residuals z in the k-th latest
    block that ends before row t,

    .. math::

        Q_t &= (1 - a - b) \bar R_t + a z_{t-1} z_{t-1}' + b Q_{t-1} \\
        \bar R_t &= \bar C_t = \sum_k \varphi_k C_k

    and the correlation is :math:`Q_t` scaled to a unit diagonal. The :math:`\varphi_k` are the
    weights. With two assets and a driver x, whose period :math:`p(t)` holds row t, the long-run
    correlation is instead

    .. math::

        \bar\rho_t = \tanh(m + \theta \operatorname{atanh} \bar c_t
            + \theta_x \sum_k \varphi_k x_{p(t) - k}).

    For more assets the matrix logarithm takes the place of atanh, and all pairs share the
    parameters. Asymmetry adds :math:`g (n_{t-1} n_{t-1}' - N)` to :math:`Q_t`, where
    :math:`n_t = \min(z_t, 0)` has the second moment N.

    References
    ----------
    Colacito, R., Engle, R. F. and Ghysels, E. (2011). A component model for dynamic correlations.
    Journal of Econometrics.

    %(engle)s

    %(cappiello)s

    Archakov, I. and Hansen, P. R. (2021). A new parametrization of correlation matrices.
    Econometrica.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> vx.DCCMIDAS(returns["2008":"2011"], lags=6).fit().params.index.tolist()
    ['a', 'b', 'w2']
    """

    _title = "DCC-MIDAS"
    _takes = ("endog", "long_run")
    _results_class = DCCMIDASResults

    def __init__(
        self,
        endog: Data,
        *,
        window: int | str = 22,
        lags: int = 12,
        weights: str = "beta",
        rolling: bool = False,
        long_run: Midas | list[Midas] | None = None,
        margins: Data = None,
        asymmetric: bool = False,
        dist: str = "normal",
        copula: bool = False,
        ar: int = 0,
        missing: str = "none",
    ) -> None:
        self.lags = check_count("lags", lags, 1, 100_000)
        self.rolling = check_flag("rolling", rolling)
        self.window = read_window(window, self.rolling)
        self._family = family(check_choice("weights", weights, SHAPED_FAMILIES), lags, 2)
        if len(self._family.shapes) >= lags:
            raise ValueError(
                f"{lags} lags cannot identify the shape of {weights!r} weights. Use more lags or "
                "simpler weights."
            )
        if rolling:
            self._most_cells = 30_000_000
        options = {"window": self.window, "lags": self.lags, "weights": weights}
        options |= correlation_options(asymmetric, dist, copula)
        options |= {"rolling": self.rolling, "ar": ar, "missing": missing}
        self._prepare(endog, long_run, margins, options)
        self._check_sizes()

    def _align(self, inputs: Inputs, design: MeanDesign) -> DrivenSample:
        window = self.window
        dates = design.endog.index
        start = self._margins.start
        if isinstance(window, str):
            lead = rows_in_first_periods(dates[min(start, len(dates) - 1) :], window, self.lags)
        else:
            self._blocks: Blocks = CountedBlocks(window, 1 if self.rolling else window, self.lags)
            lead = self._blocks.warm_up
        sample = DrivenSample.align(inputs, design, max(start + lead, self._margins.common_start))
        if isinstance(window, str):  # a driver can put the first row in the middle of a period
            self._blocks = CalendarBlocks(window, self.lags, dates[start:], sample.nobs)
        self._warm_up = self._blocks.warm_up
        return sample

    def _describe_blocks(self) -> str:
        """The blocks and their weights, as a summary states them."""
        kind = "rolling" if self.rolling else "fixed"
        blocks = f"{kind} blocks of {self.window} rows"
        if isinstance(self.window, str):
            blocks = f"calendar blocks of frequency {self.window}"
        return f"Correlations: {self.lags} {blocks}, {self.options['weights']} weights."

    def _check_sizes(self) -> None:
        """Refuse blocks too short for the assets, and more targets than drivers allow."""
        count = len(self.assets)
        if self._warm_up <= count:
            raise ValueError(
                f"The blocks span {self._warm_up} rows, too few for the correlations of {count} "
                "assets. Raise window or lags."
            )
        changes = self._blocks.spans(self.nobs).period[-1]
        changes += self.sample.drivers.packed.periods.sum()
        cells = int(min(changes, self.nobs)) * count**2
        if self._terms and cells > _MOST_DECOMPOSED:
            raise ValueError(
                f"The long-run correlations would fill {cells:,} cells, above the limit of "
                f"{_MOST_DECOMPOSED:,} with drivers. Use fixed blocks, slower drivers or fewer "
                "assets."
            )
        self.sample.drivers.check_identified()

    def _target(self, first_step: FirstStep) -> MidasTarget:
        blocks = BlockTarget(first_step, self._blocks, self._family)
        return DrivenTarget(first_step, blocks, self.sample.drivers) if self._terms else blocks

    def _read_params(self, params: Data) -> Array:
        values = super()._read_params(params)
        self._likelihood.target.check(self._likelihood.layout.split(values)["target"])
        return values

    def _on_common_sample(self, choices: list[list[Midas]]) -> list[Self]:
        inputs = self.sample.inputs
        return self._with_common_start([(inputs._replace(long_run=terms), {}) for terms in choices])

    def _with_blocks(self, choices: list[tuple[str, int]]) -> list[Self]:
        """The model with each choice of weights and lags, on the rows that all of them can use."""
        inputs = self.sample.inputs
        return self._with_common_start(
            [(inputs, {"weights": w, "lags": lags}) for w, lags in choices]
        )

    def _with_common_start(self, variants: list[tuple[Inputs, dict[str, str | int]]]) -> list[Self]:
        """
        A model for each pair of inputs and changed options, all with the same first row.

        Only the correlation's likelihood starts later. The margins keep all their rows.
        """

        def built(margins: Margins) -> list[Self]:
            options = self.options | {"margins": margins}
            return [
                self._on_inputs(inputs.with_moments_of(None), options | changes)
                for inputs, changes in variants
            ]

        own_starts: list[Self] = built(self._margins)
        start = max(model.sample.drivers.start for model in own_starts)
        return built(self._margins._replace(common_start=start))

    def _search(self, likelihood: DCCLikelihood) -> DCCMIDASSearch:
        return DCCMIDASSearch(likelihood, self.sample.drivers)

    @contextmanager
    def _driver_search(self, method: str) -> Iterator[DCCMIDASSearch]:
        model = self._without_carried()
        with np.errstate(all="ignore"):  # trial points may overflow
            yield model._search(replace(model._likelihood, composite=method == "composite"))
