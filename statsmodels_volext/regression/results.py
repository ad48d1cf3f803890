"""Results of a MIDAS regression."""

from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import linalg, stats

from ..base.forecast import Forecast, Mixture
from ..base.hypothesis import HypothesisTest
from ..base.prediction import OneStep
from ..base.results import LikelihoodResults
from ..data.checks import check_independent
from ..graphics import diagnostics, series
from ..midas import formula_data
from ..midas.driver_results import DriverResults
from ..numerics.arguments import check_count
from ..numerics.distributions import StudentT
from ..numerics.sandwich import CovarianceRule, project
from ..numerics.types import Array, Axes, Data, Figure
from . import direct, new_data

_MOST_NOWCASTS = 100


class MIDASRegressionResults(DriverResults, LikelihoodResults):
    """Results of ``MIDASRegression``. Tests and intervals use the t distribution."""

    use_t = True

    @cached_property
    def _residuals(self) -> Array:
        return self.model._design.residuals(self.estimate.params)

    def _series(self, values: Array, name: str) -> pd.Series:
        series = pd.Series(np.nan, self.model.sample.rows, name=name)
        series[np.isin(self.model._periods.complete, self.model._used)] = values
        return series

    @property
    def resid(self) -> pd.Series:
        """The response minus its fit."""
        return self._series(self._residuals, "resid")

    @property
    def fittedvalues(self) -> pd.Series:
        """The fit, with NaN in the periods that lack lags."""
        return self._series(self.model._design.y - self._residuals, "fittedvalues")

    @property
    def ssr(self) -> float:
        """Sum of squared residuals."""
        return float(self._residuals @ self._residuals)

    @property
    def scale(self) -> float:
        """The estimated variance of the errors, ``ssr / df_resid``."""
        return self.ssr / self.df_resid

    def _one_step(self) -> OneStep:
        return OneStep(self.fittedvalues, self.scale, self._reference().ppf)

    @property
    def rsquared(self) -> float:
        """One minus ``ssr`` over the total sum of squares, uncentred without a constant."""
        y = self.model._design.y
        return float(1 - self.ssr / np.sum((y - y.mean() * self.model._constant) ** 2))

    @property
    def rsquared_adj(self) -> float:
        """``rsquared`` adjusted for the degrees of freedom."""
        return 1 - (1 - self.rsquared) * (self.nobs - self.model._constant) / self.df_resid

    def _by_lag(self, weights: bool) -> dict[str, pd.Series]:
        design, params, result = self.model._design, self.estimate.params, {}
        for j, lags in enumerate(self.model._lags, 1):
            columns, own = design.places[j]
            values = design.coefficients(params)[columns]
            if weights and design.blocks[j].family:
                values = design.jacobian(params)[columns, own.start]
            result[lags.name] = pd.Series(values, pd.Index(lags.lags, name="lag"), name=lags.name)
        return result

    @property
    def lag_weights(self) -> dict[str, pd.Series]:
        """Each term's weights by lag, which sum to one; for a free term, its coefficients."""
        return self._by_lag(True)

    @property
    def lag_coefficients(self) -> dict[str, pd.Series]:
        """Each term's coefficients by lag: theta times the weights."""
        return self._by_lag(False)

    def restriction_test(self, cov_type: str = "nonrobust") -> HypothesisTest:
        """
        Test the weights against a free coefficient for every lag (Kvedaras and Zemlys 2012).

        Parameters
        ----------
        cov_type : {"nonrobust", "robust", "HAC"}
            Covariance of the free coefficients. The last two reject too often in short samples.
        """
        design, params, rule = self.model._design, self.estimate.params, CovarianceRule(cov_type)
        width, df = design.x.shape[1], design.x.shape[1] - params.size
        if self.method == "fixed" or self.estimate.reused:
            raise ValueError("The test needs estimates from this sample. Use fit() or refit=True.")
        if df <= 0:
            raise ValueError("The weights restrict nothing here, so there is nothing to test.")
        if width + 2 > self.nobs:
            raise ValueError(
                f"Too few rows: {self.nobs} cannot estimate {width} free coefficients."
            )
        names = self.model.param_names[design.places[0][1]] + list(self.model.lag_matrix())
        check_independent(design.x, names)
        scale = np.linalg.norm(design.x, axis=0)
        free, residuals = project(design.x / scale, design.y)
        # Directions in which the restricted coefficients cannot move; a bound leaves more.
        tangent = (design.jacobian(params) * scale[:, None])[:, self.bse.notna()]
        normal = linalg.null_space((tangent / np.linalg.norm(tangent, axis=0)).T)
        gap = normal.T @ (free - design.coefficients(params) * scale)
        cov = normal.T @ rule.of(design.x / scale, residuals) @ normal
        statistic = float(gap @ np.linalg.solve(cov, gap))
        pvalue = float(stats.chi2.sf(statistic, gap.size))
        null = "the lags' coefficients follow the weights"
        return HypothesisTest("Weight restriction test", null, statistic, pvalue, gap.size)

    def _forecast_index(self, steps: int, index: Data) -> pd.Index:
        labels, periods = super()._forecast_index(steps, index), self.model._periods
        if index is None:
            return periods.future(len(labels))
        if not periods.are_next(labels):
            raise ValueError(
                f"index must label consecutive periods from {periods.name(periods.numbers[-1] + 1)}"
                ". Forecast every step up to the last one that you need."
            )
        return labels

    def _forecast(self, model: Any, index: pd.Index, exog: Data, nowcast: bool) -> Forecast:
        regressors = direct.future_regressors(model, exog, index)
        mean, variance, df = direct.predict(model, self.estimate, index, regressors, nowcast)
        scale = np.sqrt(variance * df / (df - 2))  # a Mixture's t has unit variance
        days = [Mixture(mean[[i]], scale[[i]], StudentT(df[i])) for i in range(len(index))]
        variances = pd.Series(variance, index, name="variance")
        return Forecast(variances, lambda: mean, lambda: iter(days), model.sample.response)

    def get_forecast(self, steps: int = 1, *, exog: Data = None, index: Data = None) -> Forecast:
        """
        Direct forecasts from the end of the response's last period, with t intervals.

        A step that needs values from after that origin has its own regression, on the lags that
        are known so far ahead. It is estimated on the model's sample, also after ``fix``.

        Parameters
        ----------
        steps : int
        exog : array_like, optional
            The plain regressors of those periods.
        index : Index, optional
            Labels of the consecutive steps.
        """
        return self._forecast(self.model, self._forecast_index(steps, index), exog, False)

    def forecast(self, steps: int = 1, *, exog: Data = None, index: Data = None) -> pd.Series:
        """The means of ``get_forecast``."""
        return self.get_forecast(steps, exog=exog, index=index).predicted_mean

    def get_nowcast(
        self, steps: int | None = None, *, terms: Data = None, exog: Data = None
    ) -> Forecast:
        """
        As ``get_forecast``, but using the faster series up to their newest values.

        Parameters
        ----------
        steps : int, optional
            By default, up to the last period in which any of them has a value.
        terms : Series, Midas, list or dict, optional
            Values that have come out since the model was built.
        exog : array_like, optional
        """
        model = self.model
        if terms is not None and model.bound_formula is not None:
            columns = formula_data.with_later(model.bound_formula, terms, "terms")
            formula = model.bound_formula.on(columns, False)
            model = model.from_bound_formula(formula, model.options, model.terms)
        elif terms is not None:
            later = new_data.later_terms(model, terms)
            model = type(model)(model._endog, later, model._exog, **model.options)
        if steps is None:
            periods = model._periods
            ahead = periods.following(periods.future(_MOST_NOWCASTS))
            numbers = np.r_[periods.numbers, ahead]
            others = [x for x, own in zip(model._lags, model._own, strict=True) if not own]
            reached = max((np.searchsorted(x.ends(numbers), x.newest()) for x in others), default=0)
            steps = int(np.clip(reached + 1 - periods.numbers.size, 1, _MOST_NOWCASTS))
        return self._forecast(model, self._forecast_index(steps, None), exog, True)

    def nowcast(
        self, steps: int | None = None, *, terms: Data = None, exog: Data = None
    ) -> pd.Series:
        """The means of ``get_nowcast``."""
        return self.get_nowcast(steps, terms=terms, exog=exog).predicted_mean

    def append(
        self,
        endog: Data,
        terms: Data = None,
        exog: Data = None,
        *,
        refit: bool = False,
        fit_kwargs: dict[str, Any] | None = None,
    ) -> Self:
        """
        Results on the sample followed by new periods.

        Parameters
        ----------
        endog : Series, DataFrame or dict
            The new response; for a model from a formula, the new rows of its data.
        terms : Series, Midas, list or dict, optional
            New values of the faster series, if these end too early.
        exog : array_like, optional
        refit : bool
            Estimate again.
        fit_kwargs : dict, optional
            Arguments of ``fit``, where they differ from those of the first fit.
        """
        return self.carried_to(
            self.model.with_data(endog, terms, exog, True, refit), refit, fit_kwargs
        )

    def apply(
        self,
        endog: Data,
        terms: Data = None,
        exog: Data = None,
        *,
        refit: bool = False,
        fit_kwargs: dict[str, Any] | None = None,
    ) -> Self:
        """Results on another sample. ``append`` describes the arguments."""
        return self.carried_to(
            self.model.with_data(endog, terms, exog, False, refit), refit, fit_kwargs
        )

    def plot_weights(self, *, ax: Axes = None) -> Figure:
        """Plot ``lag_weights``."""
        return series.plot_weights(self.lag_weights, ax)

    def plot_diagnostics(self, lags: int | None = None, *, fig: Figure = None) -> Figure:
        """Plot the standardized residuals, their distribution and their autocorrelations."""
        lags = check_count(
            "lags", min(20, self.nobs // 3) if lags is None else lags, 1, self.nobs - 1
        )
        scaled = self.resid.dropna() / np.sqrt(self.scale)
        return diagnostics.plot_residuals(scaled, stats.norm.ppf, lags, fig)

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        fit = {"R-squared": f"{self.rsquared:.3f}", "Adj. R-squared": f"{self.rsquared_adj:.3f}"}
        return {"Df Residuals": str(self.df_resid)}, fit
