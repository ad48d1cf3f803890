"""Results of the autoregressions of realized covariance matrices."""

from functools import cached_property, partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.vector_ar.var_model import VAR, VARResultsWrapper

from ...base.errors import UnavailableError
from ...base.prediction import OneStep
from ...data.checks import warn
from ...data.dates.index import format_date
from ...data.matrix_series import MatrixSeries
from ...numerics.arguments import check_flag
from ...numerics.matrices import unit_diagonal
from ...numerics.types import Data, Seed
from ..docstrings import with_shared_entries
from ..forecasting import normal_nodes
from ..results import TransitionResults
from ..spillovers import SpilloverResults
from .base import RealizedModel
from .matrix_forecast import MatrixForecast

if TYPE_CHECKING:
    from .model import RealizedVAR, RealizedVLSTAR  # noqa: F401

RealizedModelT = TypeVar("RealizedModelT", bound=RealizedModel)

# The figures are those of tests/vlstar/realized/test_coverage_on_real_shocks.py.
_LINEAR_NOTE = (
    "Standard errors are too small, and stars too many. With real shocks, 95% intervals covered "
    "in 87% to 94% of samples for Cholesky factors, and in 67% to 88% without a transform. With "
    "transform='log' they held."
)
_REGIMES_NOTE = (
    "Standard errors are too small, and stars too many. With real shocks, 95% intervals covered "
    "the coefficients in 84% to 86% of samples, and c in 20%. Most samples gave gamma no interval."
)
_FORECASTS_NOTE = (
    "Forecast intervals are too narrow. Those of linear models, at 95%, held 86% to 92% of real "
    "variances and covariances a month ahead."
)
_BANDS_NOTE = (
    "With real shocks, the 95% bands of a linear model of Cholesky factors covered in 74% of "
    "samples at step 0, 82% at step 1 and 93% at step 5. With transform='log', in 93% to 96%."
)


def _correlations(matrices: MatrixSeries) -> pd.DataFrame:
    return matrices._replace(stack=unit_diagonal(matrices.stack)).frame()


class RealizedResults(SpilloverResults[RealizedModelT]):
    """
    Fitted and forecast covariance matrices.

    ``resid`` and ``fittedvalues`` are those of the transformed elements. ``llf`` is the likelihood
    of the matrices themselves, so it compares across transforms.
    """

    _bands_note = _BANDS_NOTE

    def _coverage_notes(self) -> list[str]:
        return [*self._standard_error_notes(), _FORECASTS_NOTE]

    def _standard_error_notes(self) -> list[str]:
        if self.model.regimes > 1:
            return [_REGIMES_NOTE]
        return [] if self.model.options["transform"] == "log" else [_LINEAR_NOTE]

    @cached_property
    def _fitted(self) -> MatrixSeries:
        """The expected matrix of each row, under normal errors of the transformed elements."""
        transform = self.model.sample.transform
        sigma = self.sigma_u.to_numpy()
        shocks = normal_nodes(len(sigma)) @ np.linalg.cholesky(sigma).T
        means = self._system.y - self._residuals
        stack = np.array([transform.expected(y, sigma, partial(np.add, y, shocks)) for y in means])
        return MatrixSeries(self._on_all_rows(stack), self._system.index, self.model.assets)

    @property
    def conditional_covariance(self) -> pd.DataFrame:
        """Each period's expected matrix, given the data before it."""
        return self._checked(self._fitted).frame().copy()

    @property
    def conditional_correlation(self) -> pd.DataFrame:
        """Each period's expected covariance matrix, scaled to a unit diagonal."""
        return _correlations(self._checked(self._fitted))

    @property
    def conditional_variance(self) -> pd.DataFrame:
        """Each asset's expected realized variance, given the data before it."""
        return self._checked(self._fitted).variances()

    @property
    def conditional_volatility(self) -> pd.DataFrame:
        """Square root of each asset's expected realized variance, or NaN where that is negative."""
        return np.sqrt(self.conditional_variance.where(lambda variance: variance >= 0))

    def _one_step(self) -> OneStep:
        return OneStep(self.conditional_covariance, None, stats.norm.ppf)

    def _checked(self, matrices: MatrixSeries) -> MatrixSeries:
        """Return the ``matrices``, with a warning if one is not positive definite."""
        if self.model.options["transform"] == "none" and (singular := matrices.singular()).any():
            warn(
                f"The expected matrix of {format_date(matrices.rows[singular.argmax()])} is not "
                "positive definite. Use transform='cholesky' or 'log'."
            )
        return matrices

    @with_shared_entries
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
        %(steps)s
        %(future_data)s
        bias_correction : bool, default True
            Give the expected matrix. Otherwise the expected factor or logarithm is transformed
            back, as in Bucci, Palomba and Rossi (2019), which understates it.
        %(paths)s

        Returns
        -------
        MatrixForecast
            The forecast matrices, with intervals for their elements.

        References
        ----------
        Bucci, A., Palomba, G. and Rossi, E. (2019). Does macroeconomics help in predicting stock
        markets volatility comovements? A nonlinear approach. Quaderni di Ricerca, Universita
        Politecnica delle Marche.
        """
        index = self._forecast_index(steps, index)
        ahead = self._predictive_distribution(index, exog, transition, method, simulations, rng)
        transform = self.model.sample.transform
        means, covariances = ahead.moments
        stack = transform.inverse(means)
        if check_flag("bias_correction", bias_correction):
            for step, mean in enumerate(means):
                draws = partial(ahead.draws, step)
                stack[step] = transform.expected(mean, covariances[step], draws)
        return MatrixForecast(
            self._checked(MatrixSeries(stack, index, self.model.assets)),
            lambda step: transform.inverse(ahead.draws(step, even=False)),
            self.model.sample.response,
        )

    @with_shared_entries
    def forecast_covariance(
        self, steps: int = 1, *, cumulative: bool = False, **options: Data
    ) -> pd.DataFrame:
        """
        Forecast the realized covariance matrices.

        Parameters
        ----------
        %(steps)s
        %(cumulative)s
        %(forecast_options)s
            %(bias_option)s

        Returns
        -------
        DataFrame
            The expected matrices, indexed by date and asset.
        """
        matrices = self.get_forecast(steps, **options)._matrices
        if check_flag("cumulative", cumulative):
            matrices = matrices._replace(stack=matrices.stack.cumsum(axis=0))
        return matrices.frame()

    forecast = forecast_covariance

    @with_shared_entries
    def forecast_correlation(self, steps: int = 1, **options: Data) -> pd.DataFrame:
        """
        Forecast the correlation matrices, by scaling the expected covariances to a unit diagonal.

        Parameters
        ----------
        %(steps)s
        %(forecast_options)s
            %(bias_option)s

        Returns
        -------
        DataFrame
            The matrices, indexed by date and asset.
        """
        return _correlations(self.get_forecast(steps, **options)._matrices)

    @with_shared_entries
    def forecast_variance(
        self, steps: int = 1, *, cumulative: bool = False, **options: Data
    ) -> pd.DataFrame:
        """
        Forecast each asset's realized variance.

        Parameters
        ----------
        %(steps)s
        %(cumulative)s
        %(forecast_options)s
            %(bias_option)s

        Returns
        -------
        DataFrame
            The expected variance, by date and asset.
        """
        variance = self.get_forecast(steps, **options).variance
        return variance.cumsum() if check_flag("cumulative", cumulative) else variance


class RealizedVARResults(RealizedResults["RealizedVAR"]):
    """
    Results of ``RealizedVAR``: its estimates, and the fitted and forecast matrices.

    ``resid`` and ``fittedvalues`` are those of the transformed elements. ``llf`` is the likelihood
    of the matrices themselves, so it compares across transforms.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> rcov = vx.realized_covariance(returns, "M")
    >>> results = vx.RealizedVAR(rcov, transform="log").fit()
    >>> results.conditional_covariance.tail(2).round(1)
                   sp500    oil
    date
    2018-12 sp500   32.9    4.6
            oil      4.6  169.2
    """

    @cached_property
    def var_results(self) -> VARResultsWrapper:
        """This fit as statsmodels' ``VARResults``, for orthogonal responses and causality tests."""
        system = self._system
        lags = system.lags
        gaps = np.ptp(system.rows) + 1 - self.nobs
        if self.method == "fixed" or self.estimate.reused or gaps:
            raise UnavailableError(
                "statsmodels' VAR needs a fit to this very sample, without gaps. Use fit() on "
                "consecutive periods."
            )
        # statsmodels wants the rows that only supply lags too, and ignores their regressors.
        first = system.z[0, system.lagged].reshape(lags, -1)[::-1]
        y = pd.DataFrame(np.vstack([first, system.y]), columns=self._names)
        x = None
        if system.exog_names:
            values = np.pad(system.z[:, system.lagged.stop :], ((lags, 0), (0, 0)))
            x = pd.DataFrame(values, columns=system.names[system.lagged.stop :])
        return VAR(y, x).fit(lags, trend=self.model.options["trend"])


class RealizedVLSTARResults(RealizedResults["RealizedVLSTAR"], TransitionResults["RealizedVLSTAR"]):
    """
    Results of ``RealizedVLSTAR``: its transitions, and the fitted and forecast matrices.

    ``resid`` and ``fittedvalues`` are those of the transformed elements. ``llf`` is the likelihood
    of the matrices themselves, so it compares across transforms.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> rcov = vx.realized_covariance(returns, "M")
    >>> results = vx.RealizedVLSTAR(rcov, "sp500", common=True).fit()
    >>> results.conditional_covariance.tail(2).round(1)
                   sp500    oil
    date
    2018-12 sp500   31.5    2.9
            oil      2.9  184.4
    """
