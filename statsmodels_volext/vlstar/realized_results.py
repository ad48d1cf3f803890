"""Results of the autoregressions of realized covariance matrices."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.vector_ar.var_model import VAR

from ..base.display import Displayed, listed, span
from ..base.errors import UnavailableError
from ..base.prediction import OneStep
from ..data.checks import warn
from ..data.dates import describe
from ..data.matrix_series import MatrixSeries, triangles
from ..graphics import series
from ..numerics.arguments import check_flag, check_probability
from ..numerics.matrices import unit_diagonal
from ..numerics.types import Array, Data, Figure, Seed
from .forecasting import normal_nodes
from .results import AutoregressionResults, TransitionResults


def _variances(matrices: MatrixSeries) -> pd.DataFrame:
    return pd.DataFrame(
        np.diagonal(matrices.stack, axis1=1, axis2=2), matrices.rows, matrices.names
    )


class MatrixForecast(Displayed):
    """
    The forecast of a series of realized covariance matrices.

    Tables have a column for each element of the lower triangle, named ``<row>_<column>``.
    """

    def __init__(
        self, matrices: MatrixSeries, draws: Callable[[int], Array], history: pd.DataFrame
    ) -> None:
        self._matrices, self._draws, self._history = matrices, draws, history

    @property
    def predicted_mean(self) -> pd.DataFrame:
        """The forecast matrices, indexed by date and asset."""
        return self._matrices.frame().copy()

    covariance = predicted_mean

    @property
    def variance(self) -> pd.DataFrame:
        """Their diagonal: each asset's variance."""
        return _variances(self._matrices)

    @property
    def se_mean(self) -> pd.DataFrame:
        """Standard deviation of each element's forecast error, over the simulated paths."""
        rows = self._matrices.rows
        spreads = [triangles(self._draws(step)).std(axis=0) for step in range(len(rows))]
        return pd.DataFrame(spreads, rows, self._history.columns)

    def _headline(self) -> str:
        return f"{listed(self._matrices.names)}, {span(self._matrices.rows)}"

    def _preview(self) -> pd.DataFrame:
        return self.predicted_mean

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each element's ``lower`` and ``upper`` bound, of level ``1 - alpha``."""
        tail, rows = check_probability("alpha", alpha) / 2, self._matrices.rows
        bounds = [
            np.quantile(triangles(self._draws(step)), [tail, 1 - tail], axis=0).T.ravel()
            for step in range(len(rows))
        ]
        columns = pd.MultiIndex.from_product([self._history.columns, ["lower", "upper"]])
        return pd.DataFrame(bounds, rows, columns)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each element's ``mean``, ``lower`` and ``upper``."""
        means, bounds = self._matrices.elements(), self.conf_int(alpha)
        parts = {
            name: pd.concat([means[name].rename("mean"), bounds[name]], axis=1) for name in means
        }
        return pd.concat(parts, axis=1)

    def plot(self, alpha: float = 0.05, *, fig: Figure = None) -> Figure:
        """Plot each asset's latest realized variances, then the forecast and its interval."""
        bounds, parts = self.conf_int(alpha), []
        for asset, mean in self.variance.items():
            name = f"{asset}_{asset}"
            parts.append((self._history[name].rename(f"Variance of {asset}"), mean, bounds[name]))
        return series.plot_forecasts(parts, 1 - alpha, fig)


class RealizedResults(AutoregressionResults):
    """
    Matrices fitted and forecast.

    ``resid`` and ``fittedvalues`` are those of the transformed elements. ``llf`` is the likelihood
    of the matrices themselves, so it compares across transforms.
    """

    @cached_property
    def _fitted(self) -> MatrixSeries:
        sigma, stack = self.sigma_u.to_numpy(), []
        shocks = normal_nodes(len(sigma)) @ np.linalg.cholesky(sigma).T
        for mean in self._system.y - self._residuals:
            stack.append(self.model._map.expected(mean, sigma, partial(np.add, mean, shocks)))
        return MatrixSeries(
            self._on_all_rows(np.array(stack)), self._system.index, self.model.assets
        )

    @property
    def conditional_covariance(self) -> pd.DataFrame:
        """Each period's expected matrix, given the data before it."""
        return self._checked(self._fitted).frame().copy()

    @property
    def conditional_correlation(self) -> pd.DataFrame:
        """``conditional_covariance`` scaled to a unit diagonal."""
        return self._fitted._replace(stack=unit_diagonal(self._checked(self._fitted).stack)).frame()

    @property
    def conditional_variance(self) -> pd.DataFrame:
        """The diagonal of ``conditional_covariance``."""
        return _variances(self._checked(self._fitted))

    @property
    def conditional_volatility(self) -> pd.DataFrame:
        """Square root of ``conditional_variance``."""
        return np.sqrt(self.conditional_variance.where(lambda variance: variance >= 0))

    def _one_step(self) -> OneStep:
        return OneStep(self.conditional_covariance, None, stats.norm.ppf)

    def _checked(self, matrices: MatrixSeries) -> MatrixSeries:
        if self.model.options["transform"] == "none" and (singular := matrices.singular()).any():
            warn(
                f"The expected matrix of {describe(matrices.rows[singular.argmax()])} is not "
                "positive definite. Use transform='cholesky' or 'log'."
            )
        return matrices

    def get_forecast(
        self,
        steps: int = 1,
        *,
        exog: Data = None,
        transition: Data = None,
        index: Data = None,
        bias_correction: bool = True,
        method: str = "simulation",
        simulations: int = 10_000,
        rng: Seed = 0,
    ) -> MatrixForecast:
        """
        Forecast the matrices, with the parameters taken as known.

        Parameters
        ----------
        steps : int
        exog : DataFrame, Series or array_like, optional
            The regressors' values after the sample. Without them the last ones are held.
        transition, index, method, simulations, rng
            As in ``VLSTARResults.get_forecast``.
        bias_correction : bool
            Give the expected matrix. Otherwise the expected factor or logarithm is transformed
            back, as in Bucci, Palomba and Rossi (2019), which understates it.
        """
        index, outlook = self._outlook(steps, index, exog, transition, method, simulations, rng)
        transform, (means, covariances) = self.model._map, outlook.moments
        stack = transform.inverse(means)
        for step in range(len(index) * check_flag("bias_correction", bias_correction)):
            draws = partial(outlook.draws, step)
            stack[step] = transform.expected(means[step], covariances[step], draws)
        return MatrixForecast(
            self._checked(MatrixSeries(stack, index, self.model.assets)),
            lambda step: transform.inverse(outlook.draws(step, even=False)),
            self.model.sample.response,
        )

    def forecast_covariance(
        self, steps: int = 1, *, cumulative: bool = False, **options: Any
    ) -> pd.DataFrame:
        """The matrices of ``get_forecast``; with ``cumulative``, their running sum."""
        matrices = self.get_forecast(steps, **options)._matrices
        if check_flag("cumulative", cumulative):
            matrices = matrices._replace(stack=matrices.stack.cumsum(axis=0))
        return matrices.frame()

    forecast = forecast_covariance

    def forecast_correlation(self, steps: int = 1, **options: Any) -> pd.DataFrame:
        """The matrices of ``get_forecast``, scaled to a unit diagonal."""
        matrices = self.get_forecast(steps, **options)._matrices
        return matrices._replace(stack=unit_diagonal(matrices.stack)).frame()

    def forecast_variance(
        self, steps: int = 1, *, cumulative: bool = False, **options: Any
    ) -> pd.DataFrame:
        """The diagonal of ``forecast_covariance``."""
        variance = self.get_forecast(steps, **options).variance
        return variance.cumsum() if check_flag("cumulative", cumulative) else variance


class RealizedVARResults(RealizedResults):
    """Results of ``RealizedVAR``."""

    @cached_property
    def var_results(self) -> Any:
        """The same fit as statsmodels' ``VARResults``, for impulse responses and causality."""
        system = self._system
        lags, gaps = system.lags, np.ptp(system.rows) + 1 - self.nobs
        if self.method == "fixed" or self.estimate.reused or gaps:
            raise UnavailableError(
                "statsmodels' VAR needs a fit to this very sample, without gaps. Use fit() on "
                "consecutive periods."
            )
        first = system.z[0, system.lagged].reshape(lags, -1)[::-1]
        y, x = pd.DataFrame(np.vstack([first, system.y]), columns=self._names), None
        if system.exog_names:
            values = np.pad(system.z[:, system.lagged.stop :], ((lags, 0), (0, 0)))
            x = pd.DataFrame(values, columns=system.names[system.lagged.stop :])
        return VAR(y, x).fit(lags, trend=self.model.options["trend"])


class RealizedVLSTARResults(RealizedResults, TransitionResults):
    """Results of ``RealizedVLSTAR``."""
