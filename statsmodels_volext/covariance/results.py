"""What the results of DCC and BEKK share: variances, correlations, hedges and their plots."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, partial
from itertools import combinations
from typing import TypeVar

import numpy as np
import pandas as pd

from ..base.prediction import OneStep, Row, comparable_with, times_of
from ..base.results import Results
from ..data.dates.index import format_date, is_dated
from ..distributions.base import Shock
from ..distributions.empirical import SHOCKS
from ..forecast.by_asset import position_of
from ..forecast.joint_residuals import JointResiduals, decorrelated
from ..graphics import diagnostics, hedges, series
from ..midas.aligning.sample import DrivenSample
from ..numerics import matrices
from ..numerics.arguments import check_choice, check_count, check_flag
from ..numerics.decay import half_life
from ..numerics.types import Array, Axes, Data, Figure
from .hedging import MOST_PLOTTED, Hedges, HedgingTable
from .likelihood import PanelLikelihood
from .model import PanelModel

PanelModelT = TypeVar("PanelModelT", bound=PanelModel)

# Limits on the elements of a series of matrices.
_MOST_FORECAST_CELLS = 100_000_000
_MOST_SAMPLE_CELLS = 125_000_000
# A margin takes its first variance from up to so many rows.
_STARTING_ROWS = 100


def _quantiles(shocks: list[Shock], p: float) -> Array:
    """The ``p`` quantile of each asset's shock."""
    return np.array([shock.ppf(p) for shock in shocks])


class PanelResults(Results[PanelModelT]):
    """
    Results of a model of several assets' returns.

    Series of matrices are indexed by date and asset, with NaN in the first rows, which only supply
    lags. A subclass implements the four members that raise NotImplementedError.
    """

    @property
    def persistence(self) -> float:
        """The factor by which a shock decays each row."""
        raise NotImplementedError

    def _residuals(self) -> Array:
        """Returns minus their mean, by asset and row of the likelihood."""
        raise NotImplementedError

    def _variances(self) -> Array:
        """Conditional variances, by asset and row of the likelihood."""
        raise NotImplementedError

    @cached_property
    def _correlations(self) -> Array:
        """Packed conditional correlations, with a column for each row of the likelihood."""
        raise NotImplementedError

    def _correlation_of(self, i: int, j: int) -> Array:
        """The correlation of the assets i > j on each row of the likelihood."""
        return self._correlations[matrices.place(i, j)]

    def _correlations_on(self, row: int) -> Array:
        """The packed correlation matrix of one row of the likelihood."""
        return self._correlations[:, row]

    def _long_run_correlations(self) -> Array | None:
        """The packed matrices to which the correlations revert, if those move."""
        return None

    @property
    def _likelihood(self) -> PanelLikelihood:
        return self.model._likelihood

    @property
    def _values(self) -> dict[str, Array]:
        """The estimates of each part of the model."""
        return self._likelihood.layout.split(self.estimate.params)

    # Series over the sample.

    def _on_all_rows(self, values: Array) -> Array:
        """``values`` with a column of NaN in front for each row that only supplies lags."""
        before = len(self.model.sample.rows) - self.nobs
        return np.pad(values, ((0, 0), (before, 0)), constant_values=np.nan)

    def _frame(self, values: Array) -> pd.DataFrame:
        """Label ``values``, which run by asset and row of the likelihood."""
        return pd.DataFrame(self._on_all_rows(values).T, self.model.sample.rows, self.model.assets)

    def _matrices(self, packed: Array) -> pd.DataFrame:
        """Label a packed series that has a column for each row of the likelihood."""
        stack = matrices.unpack(self._on_all_rows(packed))
        return matrices.matrix_frame(stack, self.model.sample.rows, self.model.assets)

    def _labelled(self, matrix: Array) -> pd.DataFrame:
        """A copy of one matrix, with the assets' names on both axes."""
        return pd.DataFrame(matrix, self.model.assets, self.model.assets, copy=True)

    @property
    def resid(self) -> pd.DataFrame:
        """Each return minus its conditional mean."""
        return self._frame(self._residuals())

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """Conditional mean of the returns."""
        return self._frame(self.model.sample.response.to_numpy().T - self._residuals())

    @property
    def conditional_variance(self) -> pd.DataFrame:
        """Variance of each return, given the data before it."""
        return self._frame(self._variances())

    @property
    def conditional_volatility(self) -> pd.DataFrame:
        """Standard deviation of each return, given the data before it."""
        return self._frame(np.sqrt(self._variances()))

    @property
    def std_resid(self) -> pd.DataFrame:
        """Residuals divided by their conditional volatility. The columns are still correlated."""
        return self.resid / self.conditional_volatility

    def _shock(self, asset: int) -> Shock:
        """The distribution of the standardized residual of the asset in this position."""
        return self._likelihood.distribution.marginal(self._values["distribution"])

    def _one_step(self) -> OneStep:
        shocks = [self._shock(asset) for asset in range(len(self.model.assets))]
        return OneStep(self.fittedvalues, self.conditional_variance, partial(_quantiles, shocks))

    def _check_series_size(self, kind: str) -> None:
        """Refuse a series of "correlation" or "covariance" matrices that is too large to hold."""
        assets = self.model.assets
        rows = self.model.sample.rows
        if (cells := len(rows) * len(assets) ** 2) > _MOST_SAMPLE_CELLS:
            last = format_date(rows[-1]) if is_dated(rows) else rows[-1:].tolist()[0]
            raise ValueError(
                f"The {kind}s of {len(assets)} assets on {len(rows):,} days would fill {cells:,} "
                f"cells, above the limit of {_MOST_SAMPLE_CELLS:,}. Ask for one pair, with "
                f"{kind}_between({assets[0]!r}, {assets[1]!r}), or for one date, with "
                f"{kind}_on({last!r})."
            )

    @property
    def conditional_correlation(self) -> pd.DataFrame:
        """Correlation matrix of each day's returns, given the data before it."""
        self._check_series_size("correlation")
        return self._matrices(self._correlations)

    @property
    def conditional_covariance(self) -> pd.DataFrame:
        """Covariance matrix of each day's returns, given the data before it."""
        self._check_series_size("covariance")
        return self._matrices(matrices.scaled(self._correlations, np.sqrt(self._variances())))

    # One pair, or one day.

    def _positions_of(self, *assets: Hashable) -> list[int]:
        return [position_of(asset, self.model.assets) for asset in assets]

    def _row_of(self, date: Row) -> int:
        """The position among the rows of the likelihood that a user's ``date`` names."""
        rows = self.model.sample.response.index
        if is_dated(rows):
            try:
                begins, ends = times_of(date, "date", rows)
            except ValueError:
                raise ValueError(f"date must be like '2018-03-01'; got {date!r:.60}.") from None
            times = comparable_with(rows, begins)
            found = np.flatnonzero((times >= begins) & (times <= ends))
        else:
            found = np.flatnonzero([label == date for label in rows])
        if found.size != 1:
            raise ValueError(
                f"date must name one of the rows from {format_date(rows[0])} to "
                f"{format_date(rows[-1])}; {date!r} names {found.size or 'none'}."
            )
        return int(found[0])

    def correlation_between(self, asset: Hashable, other: Hashable) -> pd.Series:
        """
        Conditional correlation of two assets on every day.

        This works even where the assets are too many for ``conditional_correlation`` to be held.

        Parameters
        ----------
        asset, other : str
            Names of two columns of the returns.

        Returns
        -------
        Series
            The correlation on each date, given the data before it.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> path = vx.DCC(vx.datasets.load_markets()).fit().correlation_between("sp500", "oil")
        """
        j, i = sorted(self._positions_of(asset, other))
        values = np.ones(self.nobs) if i == j else self._correlation_of(i, j)
        return self._series(values, f"{asset} and {other}")

    def covariance_between(self, asset: Hashable, other: Hashable) -> pd.Series:
        """
        Conditional covariance of two assets on every day.

        This works even where the assets are too many for ``conditional_covariance`` to be held.

        Parameters
        ----------
        asset, other : str
            Names of two columns of the returns.

        Returns
        -------
        Series
            The covariance on each date, given the data before it.
        """
        scales = np.sqrt(self._variances()[self._positions_of(asset, other)])
        return self.correlation_between(asset, other) * self._on_all_rows(scales).prod(axis=0)

    def correlation_on(self, date: Row) -> pd.DataFrame:
        """
        Conditional correlation matrix of one day.

        This works even where the assets are too many for ``conditional_correlation`` to be held.

        Parameters
        ----------
        date : str, date or int
            A label of the sample, which for returns without dates is the row's number.

        Returns
        -------
        DataFrame
            A row and a column for each asset.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> matrix = vx.DCC(vx.datasets.load_markets()).fit().correlation_on("2008-10-15")
        """
        return self._labelled(matrices.unpack(self._correlations_on(self._row_of(date))))

    def covariance_on(self, date: Row) -> pd.DataFrame:
        """
        Conditional covariance matrix of one day.

        This works even where the assets are too many for ``conditional_covariance`` to be held.

        Parameters
        ----------
        date : str, date or int
            A label of the sample, which for returns without dates is the row's number.

        Returns
        -------
        DataFrame
            A row and a column for each asset.
        """
        scales = np.sqrt(self._variances()[:, self._row_of(date)])
        return self.correlation_on(date) * np.outer(scales, scales)

    # Hedging.

    def _hedges(self) -> Hedges:
        variances = self._variances()

        def covariance(i: int, j: int) -> Array:
            return self._correlation_of(max(i, j), min(i, j)) * (variances[i] * variances[j]) ** 0.5

        return Hedges(self.model.assets, self.model.sample.response.index, variances, covariance)

    def hedge_ratio(self, asset: Hashable, hedge: Hashable) -> pd.Series:
        """
        The amount of ``hedge`` to sell short on each day, for each unit held in ``asset``.

        It is their conditional covariance over the conditional variance of ``hedge``, given the
        data before that day. Both returns must be in the same units.

        Parameters
        ----------
        asset : str
            Name of the asset that is held.
        hedge : str
            Name of the asset that is sold short.

        Returns
        -------
        Series
            The ratio by date. A negative one means buying ``hedge``.

        References
        ----------
        Kroner, K. F. and Sultan, J. (1993). Time-varying distributions and dynamic hedging with
        foreign currency futures. Journal of Financial and Quantitative Analysis.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> ratio = vx.DCC(vx.datasets.load_markets()).fit().hedge_ratio("nasdaq", "sp500")
        """
        ratio = self._hedges().ratio(asset, hedge)
        return self._series(ratio.to_numpy(), ratio.name)

    def hedging(self, pairs: Data = None) -> HedgingTable:
        """
        Hedge ratios, two-asset weights, and the share of the variance that each removes.

        Parameters
        ----------
        pairs : tuple or list of tuples, optional
            Each names an asset and then its hedge. By default, every asset with every other.

        Returns
        -------
        DataFrame
            By asset and hedge: the mean ``hedge_ratio``, its standard deviation over time
            ``hedge_ratio_std``, and its ``effectiveness``, which is one minus the variance of the
            hedged return over that of the asset. ``weight``, ``weight_std`` and
            ``weight_effectiveness`` are the same for the asset's share in the portfolio of the
            two with the least variance and no short sales (Kroner and Ng 1998). The table's
            ``summary()`` exports to LaTeX.

        References
        ----------
        Kroner, K. F. and Ng, V. K. (1998). Modeling asymmetric comovements of asset returns. Review
        of Financial Studies.

        Kroner, K. F. and Sultan, J. (1993). Time-varying distributions and dynamic hedging with
        foreign currency futures. Journal of Financial and Quantitative Analysis.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> table = vx.DCC(vx.datasets.load_markets()).fit().hedging()
        >>> bool(table.effectiveness["nasdaq", "sp500"] > 0.7)
        True
        """
        returns = self.model.sample.response
        table = self._hedges().table(returns.to_numpy().T, pairs)
        title = f"Hedging in the sample, by {self.model._title}"
        return HedgingTable.of(table, title, returns.index)

    # Summaries and forecasts.

    @property
    def half_life(self) -> float:
        """Rows until half of a shock has decayed, at the rate of ``persistence``."""
        return float(half_life(self.persistence))

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        names = self.model.sample.name
        if len(names) > 20:
            names = f"{len(self.model.assets)} assets"
        return {"Dep. Variable": names}, {"Half-life": f"{self.half_life:.1f}"}

    def _future_rows(self, steps: int, index: Data) -> pd.Index:
        """The dates of a forecast of matrices, unless those would be too large to hold."""
        index = self._forecast_index(steps, index)
        if (cells := len(index) * len(self.model.assets) ** 2) > _MOST_FORECAST_CELLS:
            raise ValueError(
                f"The forecast would fill {cells:,} cells, above the limit of "
                f"{_MOST_FORECAST_CELLS:,}. Ask for fewer steps."
            )
        return index

    @cached_property
    def _decorrelated(self) -> Array:
        """The residuals with each day's own covariance taken out, by row and asset."""
        return decorrelated(self._residuals() / np.sqrt(self._variances()), self._correlations)

    def _past_shocks(self, shocks: str) -> JointResiduals | None:
        """The residuals that a user's ``shocks`` asks to draw from, or None for the model's own."""
        if check_choice("shocks", shocks, SHOCKS) == "model":
            return None
        scales = np.sqrt(self._variances())
        z = self._residuals() / scales
        return JointResiduals(shocks, z, scales, self._correlations, self._decorrelated)

    def _starts_alike(self, longest: PanelModel, samples: list[DrivenSample]) -> bool:
        """Whether the filter of each of the ``samples`` is the start of that of the ``longest``."""
        shares_rows = all(sample.design is longest.sample.design for sample in samples)
        return shares_rows and self.nobs >= _STARTING_ROWS

    def _future_frame(
        self, packed: Array, index: pd.Index, cumulative: bool = False
    ) -> pd.DataFrame:
        """Label packed forecasts, or with ``cumulative`` their running sum."""
        if check_flag("cumulative", cumulative):
            packed = packed.cumsum(axis=1)
        return matrices.matrix_frame(matrices.unpack(packed), index, self.model.assets)

    # Plots.

    def _plotted_pairs(self, pairs: Data) -> dict[str, tuple[int, int]]:
        """The positions i > j of each of a user's ``pairs``, under its label in the legend."""
        assets = self.model.assets
        if pairs is None:
            pairs = list(combinations(assets, 2))
        elif isinstance(pairs, Sequence) and all(map(np.isscalar, pairs)):
            pairs = [pairs]
        if not 0 < len(pairs) <= MOST_PLOTTED:
            raise ValueError(
                f"A plot holds 1 to {MOST_PLOTTED} pairs; got {len(pairs)}. Choose them, as in "
                f"pairs=[({assets[0]!r}, {assets[1]!r})]."
            )
        positions = {}
        for pair in pairs:
            names = [] if isinstance(pair, str) else [str(name) for name in pair]
            if len(names) != 2 or len(set(names) & set(assets)) != 2:
                raise ValueError(f"Each pair names two of {', '.join(assets)}; got {pair!r}.")
            j, i = sorted(map(assets.index, names))
            positions[" and ".join(names)] = i, j
        return positions

    def plot_correlation(self, pairs: Data = None, *, ax: Axes | None = None) -> Figure:
        """
        Plot conditional correlations and, where the model has one, their long-run part.

        Parameters
        ----------
        pairs : tuple or list of tuples, optional
            Up to ten pairs of assets' names. By default, all pairs of up to five assets.
        ax : Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        Figure
            The figure that holds the plot.
        """
        chosen = self._plotted_pairs(pairs)

        def table(path_of: Callable[[int, int], Array]) -> pd.DataFrame:
            paths = {label: path_of(*pair) for label, pair in chosen.items()}
            return pd.DataFrame(paths, self.model.sample.response.index)

        long_run = self._long_run_correlations()
        return series.plot_correlations(
            table(self._correlation_of),
            None if long_run is None else table(lambda i, j: long_run[matrices.place(i, j)]),
            self.model._title,
            ax,
        )

    def plot_hedge_ratio(self, pairs: Data = None, *, ax: Axes | None = None) -> Figure:
        """
        Plot hedge ratios over time.

        Parameters
        ----------
        pairs : tuple or list of tuples, optional
            Up to ten pairs, each of which names an asset and then its hedge. By default, every
            asset with every other.
        ax : Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        Figure
            The figure that holds the plot.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> figure = vx.DCC(vx.datasets.load_markets()).fit().plot_hedge_ratio(("oil", "sp500"))
        """
        return hedges.plot_hedge_ratios(self._hedges().plotted_ratios(pairs), self.model._title, ax)

    def plot_diagnostics(
        self, lags: int = 20, *, asset: Hashable = None, fig: Figure | None = None
    ) -> Figure:
        """
        Plot one asset's standardized residuals, their distribution and their autocorrelations.

        Parameters
        ----------
        lags : int, default 20
            Number of autocorrelations.
        asset : str, optional
            Name of the asset. By default, the first.
        fig : Figure, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        Figure
            The figure that holds the plots.
        """
        assets = self.model.assets
        name = check_choice("asset", assets[0] if asset is None else str(asset), assets)
        lags = check_count("lags", lags, 1, self.nobs - 1)
        residuals = self.std_resid[name].dropna()
        shock = self._shock(assets.index(name))
        return diagnostics.plot_residuals(residuals, shock.ppf, lags, fig, name)
