"""Results of the models whose variance is a long-run times a short-run component."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..base.prediction import OneStep
from ..data import frequency
from ..data.dates import describe, is_dated
from ..graphics import diagnostics, series
from ..numerics.arguments import check_count
from ..numerics.decay import half_life
from ..numerics.types import Array, Axes, Data, Figure
from .forecasting import VarianceForecasts
from .parts import Values

# A t shock with fewer degrees of freedom has a variance that rests on its far tails.
_FEW_DEGREES = 3.0
_OUTLYING_SHOCK = 8.0
_RAISED_TAU = 5.0  # times its median


class VarianceResults(VarianceForecasts):
    """
    Variances and plots that follow from a model's two components.

    Series have the index of the response, with NaN in the rows that lack lags. A subclass
    implements the methods that raise NotImplementedError.
    """

    @property
    def resid(self) -> pd.Series:
        """Returns minus their conditional mean."""
        return self._series(self._parts.mean.y - self._fitted(), "resid")

    @property
    def fittedvalues(self) -> pd.Series:
        """Conditional mean of the returns."""
        return self._series(self._fitted(), "fittedvalues")

    def _fitted(self) -> Array:
        mean, values = self._parts.mean, self._parts.split(self.estimate.params).mean
        if mean.in_mean:
            return mean.fitted(values) + mean.premium(values) * self._variance()
        return mean.fitted(values)

    @property
    def conditional_variance(self) -> pd.Series:
        """Variance of each return, given the data before it."""
        return self._series(self._variance(), "conditional_variance")

    @property
    def conditional_volatility(self) -> pd.Series:
        """Square root of ``conditional_variance``."""
        return self._series(np.sqrt(self._variance()), "conditional_volatility")

    @property
    def std_resid(self) -> pd.Series:
        """``resid / conditional_volatility``."""
        return (self.resid / self.conditional_volatility).rename("std_resid")

    def _one_step(self) -> OneStep:
        shock = self._parts.distribution.shock(self._parts.split(self.estimate.params).shape)
        return OneStep(self.fittedvalues, self.conditional_variance, shock.ppf)

    @cached_property
    def _tau(self) -> Array:
        logs = sum(np.log(self.model.tau(params)) for params in self._draws)
        return np.exp(logs / len(self._draws))

    @property
    def long_run_variance(self) -> pd.Series:
        """The long-run component tau, with any ``level_exog``; for MCMC, its geometric mean."""
        return self._series(self._tau, "long_run_variance")

    @property
    def short_run_variance(self) -> pd.Series:
        """The unitless short-run component, ``conditional_variance / long_run_variance``."""
        return self._series(self._variance() / self._tau, "short_run_variance")

    def variance_ratio(self, freq: str | None = None) -> float:
        """
        The fraction of the variation in log variance that the long-run component explains.

        It is ``var(log mean tau) / var(log mean tau * g)``, with the means taken within periods
        (Engle, Ghysels and Sohn 2013). For MCMC it is the mean of each draw's own ratio.

        Parameters
        ----------
        freq : str, optional
            The periods, by default those of the first driver.
        """
        if not self.model.sample.drivers.terms:
            return 0.0
        return self._ratio_by(freq)

    def _ratio_by(self, freq: str | None) -> float:
        index = self.model.sample.response.index
        if freq is None:
            periods = self.model.sample.drivers.packed.period[0]
        elif is_dated(index):
            periods = frequency.ordinals(index, frequency.canonical(freq))
        else:
            raise ValueError(f"freq={freq!r} needs dates, and the response has none.")
        ratios = []
        for tau, variance in self._components_by_draw():
            means = pd.DataFrame({"tau": tau, "all": variance}).groupby(periods).mean()
            spread = np.log(means).var()
            ratios.append(spread["tau"] / spread["all"])
        return float(np.mean(ratios))

    def _components_by_draw(self) -> Iterator[tuple[Array, Array]]:
        """tau and the conditional variance, at each draw of the parameters or at the estimate."""
        yield self._tau, self._variance()

    @property
    def half_life(self) -> float:
        """Rows until half of a short-run shock has decayed; for MCMC, the posterior median."""
        values = self._all_values()
        rates = self._parts.short_run_at(values).decay_rate(values.short_run)
        return float(half_life(np.median(np.abs(rates))))

    @property
    def persistence(self) -> float:
        """
        The share of a short-run shock that carries over; for MCMC, the posterior median.

        It is ``alpha + gamma / 2 + beta`` in GJR with symmetric shocks, ``beta`` in EGARCH, and
        ``phi`` in stochastic volatility. With further lags, it is the sum over them.
        """
        values = self._all_values()
        return float(np.median(self._parts.short_run_at(values).persistence(values.short_run)))

    def _all_values(self) -> Values:
        """Each part's values at the estimate or, for MCMC, at every draw."""
        draws = self.estimate.draws
        return self._parts.split(self.estimate.params if draws is None else draws)

    def _cause_of_excess(self, tau: Array | None) -> str:
        values = self._parts.split(self.estimate.params)
        shocks = self.std_resid.dropna()
        usual_tau = np.median(self.model.tau(self.estimate.params))
        if tau is not None and np.median(tau, axis=0).max() > _RAISED_TAU * usual_tau:
            return (
                "The drivers or the regressors of the level take the long-run variance far above "
                "its usual one. Check their latest values and any scenario, or use fewer terms."
            )
        if (nu := self._parts.distribution.degrees_of_freedom(values.shape)) < _FEW_DEGREES:
            return (
                f"At nu = {nu:.2f}, most of the model's variance lies in tails that the sample "
                "never shows. Use dist='normal' to forecast the variance."
            )
        if shocks.abs().max() > _OUTLYING_SHOCK:
            return (
                f"The return at {describe(shocks.abs().idxmax())} is {shocks.abs().max():.0f} "
                "standard deviations, and the fit takes the chance of such days seriously. Check "
                "it, and adjust it if it is a split or an error."
            )
        return (
            f"With a persistence of {self.persistence:.4f}, the estimates let the variance drift "
            "far above the sample's. Use a longer sample or a shorter horizon."
        )

    @property
    def lag_weights(self) -> dict[str, pd.Series]:
        """Each driver's weights by lag; for MCMC, their posterior mean."""
        draws = [self._parts.long_run.weights(values) for values in self._values.long_run]
        return {
            name: pd.Series(
                np.mean([draw[name] for draw in draws], axis=0), first.index, name=first.name
            )
            for name, first in draws[0].items()
        }

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        return {"Distribution": self._parts.distribution.title}, {
            "Half-life": f"{self.half_life:.1f}"
        }

    def append(
        self,
        endog: Data,
        long_run: Data = None,
        exog: Data = None,
        *,
        variance_exog: Data = None,
        level_exog: Data = None,
        refit: bool = False,
        fit_kwargs: dict[str, Any] | None = None,
    ) -> Self:
        """
        Results on the sample followed by new rows.

        A model from a formula takes all new data, here and in forecasts, as raw columns to which
        it applies the formula.

        Parameters
        ----------
        endog : Series, DataFrame or dict
            The new returns; for a model from a formula, the new rows of its data.
        long_run : Series, Midas, list or dict, optional
            New values of the drivers, if these end too early for the new returns. Pass a
            realized measure again for a period that the old sample cut short.
        exog : array_like, optional
            Regressors of the mean in the new rows.
        variance_exog : array_like, optional
            Regressors of the variance in the new rows.
        level_exog : array_like, optional
            Regressors of the level in the new rows, unless the model's own reach so far.
        refit : bool
            Estimate again. Otherwise the parameters, their covariance and the constants that
            scale the drivers and the regressors of the variance stay as they are.
        fit_kwargs : dict, optional
            Arguments of ``fit``, where they differ from those of the first fit.
        """
        model = self.model.with_data(
            endog, long_run, exog, True, refit, variance_exog=variance_exog, level_exog=level_exog
        )
        return self.carried_to(model, refit, fit_kwargs)

    def apply(
        self,
        endog: Data,
        long_run: Data = None,
        exog: Data = None,
        *,
        variance_exog: Data = None,
        level_exog: Data = None,
        refit: bool = False,
        fit_kwargs: dict[str, Any] | None = None,
    ) -> Self:
        """Results on another sample. ``append`` describes the arguments."""
        model = self.model.with_data(
            endog, long_run, exog, False, refit, variance_exog=variance_exog, level_exog=level_exog
        )
        return self.carried_to(model, refit, fit_kwargs)

    def plot_components(self, *, annualize: float | None = None, ax: Axes = None) -> Figure:
        """
        Plot the conditional volatility and its long-run part.

        Parameters
        ----------
        annualize : float, optional
            Rows in a year, such as 252, to show annual volatility.
        ax : Axes, optional
        """
        if annualize is not None and (annualize is True or not annualize > 0):
            raise ValueError(f"annualize is the rows in a year, such as 252; got {annualize!r}.")
        total, long_run = (
            np.sqrt((annualize or 1) * variance)
            for variance in (self.conditional_variance, self.long_run_variance)
        )
        label = (
            f"{'Annualized volatility' if annualize else 'Volatility'} of {self.model.endog_names}"
        )
        return series.plot_components(total, long_run, self.model.title, label, ax)

    def plot_weights(self, *, ax: Axes = None) -> Figure:
        """Plot each driver's lag weights."""
        if not self.model.sample.drivers.terms:
            raise ValueError("The model has no MIDAS terms, so there are no weights to plot.")
        return series.plot_weights(self.lag_weights, ax)

    def plot_diagnostics(self, lags: int = 20, *, fig: Figure = None) -> Figure:
        """Plot the standardized residuals, their distribution and their autocorrelations."""
        shock = self._parts.distribution.shock(self._parts.split(self.estimate.params).shape)
        return diagnostics.plot_residuals(
            self.std_resid.dropna(),
            shock.ppf,
            check_count("lags", lags, 1, self.nobs - 1),
            fig,
        )

    def _variance(self) -> Array:
        """Conditional variance of the rows in the likelihood."""
        raise NotImplementedError
