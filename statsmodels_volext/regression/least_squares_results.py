"""What the results of the regressions share: residuals, goodness of fit and forecast dates."""

from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy import stats

from ..base.errors import UnavailableError
from ..base.prediction import index_on_calendar
from ..base.results import Results
from ..graphics import diagnostics
from ..numerics.arguments import check_count
from ..numerics.types import Array, Data, Figure
from .least_squares_model import LeastSquaresModel

RegressionT = TypeVar("RegressionT", bound=LeastSquaresModel)


class LeastSquaresResults(Results[RegressionT]):
    """The base of the results of ``MIDASRegression`` and ``HAR``."""

    use_t = True

    @cached_property
    def _residuals(self) -> Array:
        return self.model.sample.design.residuals(self.estimate.params)

    def _series(self, values: Array, name: str) -> pd.Series:
        sample = self.model.sample
        series = pd.Series(np.nan, sample.rows, name=name)
        series[np.isin(sample.periods.complete, sample.used)] = values
        return series

    @property
    def resid(self) -> pd.Series:
        """The response minus its fit, with NaN in the periods that lack lags."""
        return self._series(self._residuals, "resid")

    @property
    def fittedvalues(self) -> pd.Series:
        """The fit, with NaN in the periods that lack lags."""
        return self._series(self.model.sample.design.y - self._residuals, "fittedvalues")

    @property
    def k_constant(self) -> int:
        """
        1 if the regressors include a constant, and otherwise 0.

        statsmodels' Breusch-Godfrey test reads this, and takes ``resid`` for the residuals of a
        linear regression on ``model.exog``. Where they are not, because periods lack lags or
        weights restrict the coefficients, it raises a ValueError that says how to run the test.
        ``model.k_constant`` always has the value.
        """
        if self.model.exog.shape != (len(self.resid), self.df_model):
            raise UnavailableError(
                "statsmodels' tests of OLS results do not suit these, whose resid has NaN in "
                "periods without lags or comes from restricted weights. Pass them "
                "OLS(results.resid.dropna(), results.model.exog).fit(), or use residual_tests(). "
                "For k_constant itself, use results.model.k_constant."
            )
        return self.model.k_constant

    @property
    def ssr(self) -> float:
        """Sum of squared residuals."""
        return float(self._residuals @ self._residuals)

    @property
    def scale(self) -> float:
        """The estimated variance of the errors, ``ssr / df_resid``."""
        return self.ssr / self.df_resid

    def _error_sizes(self) -> pd.Series | float:
        """The standard deviation of the regression's errors: one for all rows, or each row's."""
        return float(np.sqrt(self.scale))

    @property
    def rsquared(self) -> float:
        """One minus ``ssr`` over the total sum of squares, uncentred without a constant."""
        y = self.model.sample.design.y
        center = y.mean() if self.model.sample.constant else 0.0
        return float(1 - self.ssr / np.sum((y - center) ** 2))

    @property
    def rsquared_adj(self) -> float:
        """``rsquared`` adjusted for the degrees of freedom."""
        df_total = self.nobs - 1 if self.model.sample.constant else self.nobs
        return 1 - (1 - self.rsquared) * df_total / self.df_resid

    def _forecast_index(self, steps: int, index: Data) -> pd.Index:
        labels = super()._forecast_index(steps, index)
        periods = self.model.sample.periods
        if index is None:
            return periods.future(len(labels))
        if not periods.are_next(labels):
            raise ValueError(
                f"index must label consecutive periods from {periods.name(periods.numbers[-1] + 1)}"
                ". Forecast every step up to the last one that you need."
            )
        return labels

    def forecast(
        self, steps: int = 1, *, exog: Data = None, index: Data = None, calendar: Data = None
    ) -> pd.Series:
        """
        Forecast the response from the end of the sample, without intervals.

        Parameters
        ----------
        steps : int, default 1
            The number of periods to forecast.
        exog : array_like, optional
            The plain regressors of those periods, a row for each step. They are needed unless the
            model's own have dates that reach so far.
        index : Index, optional
            Labels of the consecutive steps, by default the periods that follow the sample.
        calendar : str or ExchangeCalendar, optional
            An exchange's code, such as "XNYS". The steps are then its trading days.

        Returns
        -------
        Series
            The expected value at each step, in the units of ``endog``. It is the
            ``predicted_mean`` of ``get_forecast``.
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        return self.get_forecast(steps, exog=exog, index=index).predicted_mean

    def plot_diagnostics(self, lags: int | None = None, *, fig: Figure | None = None) -> Figure:
        """
        Plot the standardized residuals, their distribution and their autocorrelations.

        Parameters
        ----------
        lags : int, optional
            The longest lag of the autocorrelations. By default 20, or a third of the rows if that
            is less.
        fig : Figure, optional
            A matplotlib figure to draw in, by default a new one.

        Returns
        -------
        Figure
            The figure that holds the panels.
        """
        if lags is None:
            lags = min(20, self.nobs // 3)
        lags = check_count("lags", lags, 1, self.nobs - 1)
        scaled = (self.resid / self._error_sizes()).dropna()
        return diagnostics.plot_residuals(scaled, stats.norm.ppf, lags, fig)

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        fit = {"R-squared": f"{self.rsquared:.3f}", "Adj. R-squared": f"{self.rsquared_adj:.3f}"}
        return {"Df Residuals": str(self.df_resid)}, fit
