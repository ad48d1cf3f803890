"""Results of the models of several assets' returns."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from ..base.results import LikelihoodResults
from ..graphics import diagnostics, series
from ..numerics import matrices
from ..numerics.arguments import check_choice, check_count, check_flag
from ..numerics.types import Array, Axes, Data, Figure
from .likelihood import PanelLikelihood

_MOST_PLOTTED = 10
_MOST_FORECAST = 100_000_000


class PanelResults(LikelihoodResults):
    """
    Variances, covariances and plots. A subclass implements what raises NotImplementedError.

    Series of matrices are indexed by date and asset, with NaN in the rows that lack lags.
    """

    @property
    def _likelihood(self) -> PanelLikelihood:
        return self.model.likelihood

    @property
    def _values(self) -> dict[str, Array]:
        """The estimates of each part."""
        return self._likelihood.layout.split(self.estimate.params)

    def _frame(self, values: Array) -> pd.DataFrame:
        """``values`` by asset and row of the likelihood."""
        return pd.DataFrame(self._on_all_rows(values).T, self.model.sample.rows, self.model.assets)

    def _on_all_rows(self, values: Array) -> Array:
        before = len(self.model.sample.rows) - self.nobs
        return np.pad(values, ((0, 0), (before, 0)), constant_values=np.nan)

    def _matrices(self, packed: Array) -> pd.DataFrame:
        stack = matrices.unpack(self._on_all_rows(packed))
        return matrices.matrix_frame(stack, self.model.sample.rows, self.model.assets)

    @property
    def resid(self) -> pd.DataFrame:
        """Returns minus their conditional mean."""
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
        """Square root of ``conditional_variance``."""
        return self._frame(np.sqrt(self._variances()))

    @property
    def std_resid(self) -> pd.DataFrame:
        """``resid / conditional_volatility``. The columns are still correlated."""
        return self.resid / self.conditional_volatility

    @property
    def conditional_correlation(self) -> pd.DataFrame:
        """Correlation matrix of each day's returns, given the data before it."""
        return self._matrices(self._correlations)

    @property
    def conditional_covariance(self) -> pd.DataFrame:
        """Covariance matrix of each day's returns, given the data before it."""
        return self._matrices(matrices.scaled(self._correlations, np.sqrt(self._variances())))

    @property
    def half_life(self) -> float:
        """Rows until half of a shock has decayed, at the rate of ``persistence``."""
        if self.persistence >= 1:
            return np.inf
        return float(np.log(0.5) / np.log(self.persistence)) if self.persistence else 0.0

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        assets, names = self.model.assets, self.model.sample.name
        names = names if len(names) <= 20 else f"{len(assets)} assets"
        return {"Dep. Variable": names}, {"Half-life": f"{self.half_life:.1f}"}

    def _future_rows(self, steps: int, index: Data) -> pd.Index:
        index = self._forecast_index(steps, index)
        if (cells := len(index) * len(self.model.assets) ** 2) > _MOST_FORECAST:
            raise ValueError(
                f"The forecast would fill {cells:,} cells, above the limit of {_MOST_FORECAST:,}. "
                "Ask for fewer steps."
            )
        return index

    def _future_frame(
        self, packed: Array, index: pd.Index, cumulative: bool = False
    ) -> pd.DataFrame:
        packed = packed.cumsum(axis=1) if check_flag("cumulative", cumulative) else packed
        return matrices.matrix_frame(matrices.unpack(packed), index, self.model.assets)

    def _pairs(self, pairs: Data) -> dict[str, int]:
        """The labels of the chosen pairs, and their rows in a packed series."""
        assets = self.model.assets
        if pairs is None:
            pairs = list(combinations(assets, 2))
        elif isinstance(pairs, Sequence) and all(np.isscalar(item) for item in pairs):
            pairs = [pairs]
        if not 0 < len(pairs) <= _MOST_PLOTTED:
            raise ValueError(
                f"A plot holds 1 to {_MOST_PLOTTED} pairs; got {len(pairs)}. Choose them, as in "
                f"pairs=[({assets[0]!r}, {assets[1]!r})]."
            )
        rows = {}
        for pair in pairs:
            names = [] if isinstance(pair, str) else [str(name) for name in pair]
            if len(set(names)) != 2 or len(names) != 2 or not set(names) <= set(assets):
                raise ValueError(f"Each pair names two of {', '.join(assets)}; got {pair!r}.")
            j, i = sorted(map(assets.index, names))
            rows[" and ".join(names)] = i * (i + 1) // 2 + j
        return rows

    def plot_correlation(self, pairs: Data = None, *, ax: Axes = None) -> Figure:
        """
        Plot conditional correlations and, where the model has one, their long-run part.

        Parameters
        ----------
        pairs : tuple or list of tuples, optional
            Names of two assets each. By default, all pairs of up to five assets.
        ax : Axes, optional
        """
        rows, index = self._pairs(pairs), self.model.sample.response.index

        def chosen(packed: Array) -> pd.DataFrame:
            return pd.DataFrame({label: packed[row] for label, row in rows.items()}, index)

        long_run = self._long_run_correlations()
        return series.plot_correlations(
            chosen(self._correlations),
            None if long_run is None else chosen(long_run),
            self.model.title,
            ax,
        )

    def plot_diagnostics(
        self, lags: int = 20, *, asset: Hashable = None, fig: Figure = None
    ) -> Figure:
        """Plot the standardized residuals of one ``asset``, by default the first."""
        assets = self.model.assets
        name = check_choice("asset", assets[0] if asset is None else str(asset), assets)
        lags = check_count("lags", lags, 1, self.nobs - 1)
        residuals = self.std_resid[name].dropna()
        shock = self._likelihood.distribution.marginal(self._values["distribution"])
        return diagnostics.plot_residuals(residuals, shock.ppf, lags, fig, name)

    def _long_run_correlations(self) -> Array | None:
        return None

    @property
    def persistence(self) -> float:
        """The factor by which a shock decays each row."""
        raise NotImplementedError

    def _residuals(self) -> Array:
        raise NotImplementedError

    def _variances(self) -> Array:
        raise NotImplementedError

    @cached_property
    def _correlations(self) -> Array:
        raise NotImplementedError
