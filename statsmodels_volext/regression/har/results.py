"""Results of a HAR."""

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats

from ...base.prediction import OneStep, index_on_calendar
from ...base.updating import takes_new_data
from ...data.dates.index import format_date
from ...distributions.base import Shock
from ...distributions.student_t import NORMAL
from ...forecast.paths import Mixture
from ...forecast.single import Forecast
from ...numerics.arguments import check_count, seed_from
from ...numerics.types import Array, Data, Seed
from .. import direct
from ..least_squares_results import LeastSquaresResults
from .dynamics import ImpliedAutoregression, LogNormal, lognormal_moments, retransformation_notes
from .stubs import stub_notes

if TYPE_CHECKING:
    from .model import HAR  # noqa: F401

# The rows with which the weighted estimate's intervals are known to cover.
_ENOUGH_ROWS = 2500
_MOST_LAGS_HELD = 20_000_000  # by all simulated paths together


@takes_new_data("exog")
class HARResults(LeastSquaresResults["HAR"]):
    """
    Results of ``HAR``. Tests of the coefficients use the t distribution.

    With ``log=True``, the figures of the regression are in logs: ``fittedvalues``, ``resid``,
    ``ssr``, ``scale`` and ``rsquared``. ``predict`` and the forecasts give the variance itself.

    After ``fit("wls")`` the errors are proportional to the fitted value. ``scale``, ``std_resid``,
    the likelihood and the intervals allow for that. ``resid``, ``ssr`` and ``rsquared`` are not
    weighted, so they compare with those of ``fit()``.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> data = vx.datasets.load_sp500()
    >>> rv = 10_000 * vx.realized_range(data.high, data.low, "D")
    >>> results = vx.HAR(rv[:"2017"], log=True).fit()
    >>> results.append(rv["2018":]).get_forecast(5).conf_int().shape
    (5, 2)
    """

    @property
    def scale(self) -> float:
        """
        The variance of the errors: ``ssr / df_resid`` on the sample of the estimate.

        After ``fit("wls")`` it is the variance of the errors over their fitted values.
        """
        return self.estimate.details["scale"]

    @property
    def _is_weighted(self) -> bool:
        return self.method == "wls"

    def _levels(self, means: Array) -> Array:
        """What a weighted fit's errors are proportional to: their ``means``, kept above a floor."""
        return np.maximum(means, self.estimate.details["floor"])

    def _fitted_levels(self) -> Array:
        """The ``_levels`` of the rows in the likelihood."""
        return self._levels(self.model.sample.design.x @ self.estimate.params)

    def _error_sizes(self) -> pd.Series | float:
        if self._is_weighted:
            return self._series(np.sqrt(self.scale) * self._fitted_levels(), "error_size")
        return super()._error_sizes()

    @property
    def std_resid(self) -> pd.Series:
        """The residuals over their standard deviations, with NaN in the periods that lack lags."""
        return (self.resid / self._error_sizes()).rename("std_resid")

    @cached_property
    def llf_obs(self) -> Array:
        """Log density of each row, given normal errors. A weighted fit's grow with the level."""
        if not self._is_weighted:
            return self.model.loglikeobs(self.estimate.params)
        levels = self._fitted_levels()
        relative_size = np.sqrt(np.mean((self._residuals / levels) ** 2))
        return stats.norm.logpdf(self._residuals, scale=relative_size * levels)

    @property
    def persistence(self) -> float:
        """The sum of the means' coefficients. Forecasts revert to a mean only if it is below 1."""
        return float(self._autoregression().by_lag.sum())

    def _autoregression(self) -> ImpliedAutoregression:
        return ImpliedAutoregression.of(self.estimate.params, self.model.sample.windows)

    def _moments(self, mu: Array, sigma2: Array) -> tuple[Array, Array]:
        """The response's mean and variance, from the regression's ``mu`` and ``sigma2``."""
        return lognormal_moments(mu, sigma2) if self.model.sample.log else (mu, sigma2)

    def _shock(self, sigma2: float) -> Shock:
        """The response's standardized distribution, if the regression's variance is ``sigma2``."""
        if self._is_weighted:  # sigma2 is then relative to the square of the level
            return LogNormal.with_variation(np.sqrt(sigma2))
        return LogNormal(np.sqrt(sigma2)) if self.model.sample.log else NORMAL

    def _one_step(self) -> OneStep:
        fitted = self.fittedvalues
        sigma2 = np.broadcast_to(self._error_sizes() ** 2, fitted.shape)
        mean, variance = self._moments(fitted.to_numpy(), sigma2)
        return OneStep(pd.Series(mean, fitted.index), variance, self._shock(self.scale).ppf)

    def get_forecast(
        self,
        steps: int = 1,
        *,
        exog: Data = None,
        index: Data = None,
        calendar: Data = None,
        simulations: int = 10_000,
        rng: Seed = 0,
    ) -> Forecast:
        """
        Forecast the response with intervals, by iterating the regression.

        ``predicted_mean`` is the forecast of the realized variance, and ``variance`` is that of
        its error. In logs the distribution is lognormal, so the mean lies above the exponential
        of the forecast log. In levels it is normal and ignores the level, unless the fit was
        weighted: then each error is lognormal, in proportion to its fitted value. The intervals
        take the parameters as known.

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
        simulations : int, default 10000
            After ``fit("wls")``, the paths behind the intervals beyond one step. The mean and the
            variance need none, and nor do other fits.
        rng : int or Generator, default 0
            Seed of those paths. The default repeats them from call to call.

        Returns
        -------
        Forecast
            ``predicted_mean``, ``variance`` and ``conf_int()``, in the units of ``endog``.

        Raises
        ------
        ValueError
            If a recent value that the means need is missing, or the forecast overflows.
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        sample = self.model.sample
        dynamics = self._autoregression()
        labels = self._forecast_index(steps, index)
        n_paths = check_count("simulations", simulations, 1, _MOST_LAGS_HELD // sample.windows[-1])
        seed = seed_from(rng)
        regressors = direct.future_regressors(sample, self.model._bound_formula, exog, labels)
        past = sample.lags_before(sample.values.size)
        if np.isnan(past).any():
            absent = sample.periods.name(sample.periods.numbers[-1 - np.isnan(past).argmax()])
            raise ValueError(
                f"{sample.name} has no value for {absent}, which a forecast needs. Fill it."
            )
        with np.errstate(over="ignore", invalid="ignore"):
            mu = dynamics.path(past, regressors)
            if self._is_weighted:
                sigma2 = dynamics.proportional_error_variances(self.scale, self._levels(mu))
            else:
                sigma2 = dynamics.error_variances(self.scale, len(labels))
            mean, variance = self._moments(mu, sigma2)
        finite = np.isfinite(mean + variance)
        if not finite.all():
            raise ValueError(
                f"The forecast overflows at {format_date(labels[finite.argmin()])}, with a "
                f"persistence of {self.persistence:.3g}. Ask for fewer steps, or check the "
                "parameters and the regressors."
            )
        days: Callable[[], Iterable[Mixture]]
        exact_variance = None  # for se_mean, which would otherwise come partly from any paths
        if self._is_weighted:
            errors = (self.scale, self.estimate.details["floor"])
            days = partial(dynamics.proportional_days, past, regressors, *errors, n_paths, seed)
            exact_variance = variance.copy
        else:
            known = [
                Mixture(mean[[i]], np.sqrt(variance[[i]]), self._shock(sigma2[i]))
                for i in range(len(labels))
            ]
            days = partial(iter, known)
        variances = pd.Series(variance, labels, name="variance")
        return Forecast(
            variances, lambda: mean, days, sample.response, exact_variance, variance_in="response"
        )

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        left, right = super()._model_facts()
        return left | {"Persistence": f"{self.persistence:.3f}"}, right

    def _model_notes(self) -> list[str]:
        return [*stub_notes(self.model.sample.periods.endog), *self._notes_of_form()]

    def _notes_of_form(self) -> list[str]:
        """The notes on a fit in logs, with weights, or in levels without them."""
        if self.model.sample.log:
            return [*self._log_notes(), *self._interval_notes()]
        if self._is_weighted:
            return [*self._weighting_notes(), *self._interval_notes()]
        if self.model._forecast_kind != "realized":  # it has negative values, so is no variance
            return []
        return [self._unweighted_note()]

    def _log_notes(self) -> list[str]:
        """Which figures are in logs, and how far the errors there can be trusted."""
        name = self.model.sample.name
        notes = [
            f"The coefficients and R-squared are those of log {name}. The likelihood and the "
            f"forecasts are those of {name} itself.",
            *retransformation_notes(self._residuals, self.scale, name),
        ]
        if self.cov_type == "nonrobust":
            notes.append(
                "On real errors, these 95% intervals covered as little as 91%. Those of "
                "fit(cov_type='robust') hold their level."
            )
        return notes

    def _unweighted_note(self) -> str:
        """What goes wrong when a variance in levels is not weighted."""
        note = "The errors of a variance grow with its level. "
        if self.method != "fixed":
            kind, least = ("plain", 20) if self.cov_type == "nonrobust" else ("robust", 47)
            note += f"On real errors, {kind} 95% intervals covered as little as {least}%. "
        return note + (
            "The residual tests reject too often, and forecast intervals are too narrow in "
            "turbulent times. Use fit('wls') or log=True."
        )

    def _weighting_notes(self) -> list[str]:
        """What a weighted fit did, and where its intervals are too narrow."""
        notes = ["Each row is divided by its fitted value. R-squared is not weighted."]
        floor = self.estimate.details["floor"]
        if count := np.count_nonzero(self._fitted_levels() == floor):
            notes.append(f"Fitted values below {floor:.3g} count as that in the weights: {count}.")
        if self.nobs < _ENOUGH_ROWS:
            notes.append(
                f"With fewer than {_ENOUGH_ROWS:,} rows the coefficients' intervals are somewhat "
                "narrow. With 500, the 95% intervals covered as little as 90% on real errors."
            )
        return notes

    def _interval_notes(self) -> list[str]:
        """Where lognormal forecast intervals fail: always far ahead, and perhaps in this sample."""
        notes = [
            "Forecast intervals take the parameters as known. On real series, the 95% intervals 22 "
            "days after a turbulent day covered 85 to 88%."
        ]
        bounds = self.get_prediction().conf_int().dropna()
        response = self.model.sample.response.to_numpy()
        if len(bounds) < response.size:  # the intervals overflow
            return notes
        covered = np.mean((bounds.lower <= response) & (response <= bounds.upper))
        sampling_error = 2 * np.sqrt(0.95 * 0.05 / self.nobs)
        if abs(covered - 0.95) <= max(0.03, sampling_error):
            return notes
        return [
            *notes,
            f"The 95% forecast intervals hold {covered:.0%} of this sample's values one step "
            "ahead, since the errors are not lognormal. Do not rely on them.",
        ]
