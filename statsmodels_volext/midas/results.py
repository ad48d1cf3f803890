"""Results of the models whose variance is a long-run times a short-run component."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..base import distributions
from ..base.checks import check_count, check_flag
from ..base.dates import describe, future_index, is_dated, parse_dates, wall_clock
from ..base.forecast import Forecast, Mixture
from ..base.results import Results
from ..base.types import Array, Axes, Data, Figure, IntArray, Seed
from ..graphics import diagnostics, series
from . import frequency

MOST_STEPS = 25_000
MOST_PATHS = 10_000_000


class ComponentResults(Results):
    """
    Variances, forecasts and plots that follow from a model's two components.

    Series have the index of the response, with NaN in the rows that lack lags. A subclass
    implements the methods that raise NotImplementedError.
    """

    @property
    def _draws(self) -> Array:
        """Rows of parameters that series and forecasts average over."""
        return self._estimate.params[None]

    def _series(self, values: Array, name: str) -> pd.Series:
        index = self.model._mean.endog.index
        return pd.Series(np.r_[np.full(len(index) - self.nobs, np.nan), values], index, name=name)

    @property
    def resid(self) -> pd.Series:
        """Returns minus their conditional mean."""
        return self._series(self.model._y - self._fitted(), "resid")

    @property
    def fittedvalues(self) -> pd.Series:
        """Conditional mean of the returns."""
        return self._series(self._fitted(), "fittedvalues")

    def _fitted(self) -> Array:
        model, params = self.model, self._estimate.params
        mean = model._x @ params[model._of_mean]
        return mean + model._premium(params) * self._variance() if model.in_mean else mean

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

    @cached_property
    def _tau(self) -> Array:
        logs = sum(np.log(self.model._tau(params)) for params in self._draws)
        return np.exp(logs / len(self._draws))

    @property
    def long_run_variance(self) -> pd.Series:
        """The long-run component tau; for MCMC, its geometric posterior mean."""
        return self._series(self._tau, "long_run_variance")

    @property
    def short_run_variance(self) -> pd.Series:
        """The unitless short-run component, ``conditional_variance / long_run_variance``."""
        return self._series(self._variance() / self._tau, "short_run_variance")

    def variance_ratio(self, freq: str | None = None) -> float:
        """
        The fraction of the variation in log variance that the long-run component explains.

        It is ``var(log mean tau) / var(log mean tau * g)``, with the means taken within periods
        (Engle, Ghysels and Sohn 2013).

        Parameters
        ----------
        freq : str, optional
            The periods, by default those of the first driver.
        """
        if not self.model._long_run.terms:
            return 0.0
        return self._ratio_by(freq)

    def _ratio_by(self, freq: str | None) -> float:
        index = self.model._sample.index
        if freq is None:
            periods = self.model._long_run.packed.period[0]
        elif is_dated(index):
            periods = frequency.ordinals(index, frequency.canonical(freq))
        else:
            raise ValueError(f"freq={freq!r} needs dates, and the response has none.")
        means = pd.DataFrame({"tau": self._tau, "all": self._variance()}).groupby(periods).mean()
        spread = np.log(means).var()
        return float(spread["tau"] / spread["all"])

    @property
    def half_life(self) -> float:
        """Rows until half of a shock to the short-run component has decayed."""
        persistence = abs(self._persistence())
        if persistence >= 1:
            return np.inf
        return float(np.log(0.5) / np.log(persistence)) if persistence else 0.0

    @property
    def lag_weights(self) -> dict[str, pd.Series]:
        """Each driver's weights by lag; for MCMC, their posterior mean."""
        draws = [self.model._long_run.weights(p[self.model._of_terms]) for p in self._draws]
        return {name: sum(draw[name] for draw in draws) / len(draws) for name in draws[0]}

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        errors = {"normal": "Normal", "t": "Student t"}[self.model.dist]
        return {"Distribution": errors}, {"Half-life": f"{self.half_life:.1f}"}

    def _model_notes(self) -> list[str]:
        notes = []
        for term in self.model._long_run.terms:
            periods = f"freq {term.freq}" if term.freq else "labelled periods"
            note = f"{term.name}: {len(term.lags)} lags, {periods}, {term.weights} weights"
            note += f", delay {term.delay}" * bool(term.delay)
            if term.standardize:
                note += ", standardized by mean {:.4g} and sd {:.4g}".format(*term._moments)
            notes.append(note + ".")
        return notes

    def forecast(
        self, steps: int = 1, *, long_run: Data = None, exog: Data = None, index: Data = None
    ) -> pd.Series:
        """Expected returns. ``get_forecast`` describes the arguments."""
        index = self._forecast_index(steps, index)
        mean = self._expected_returns(self._future_tau(index, long_run), exog, index)
        return pd.Series(mean, index, name="predicted_mean")

    def forecast_variance(
        self, steps: int = 1, *, long_run: Data = None, index: Data = None, cumulative: bool = False
    ) -> pd.Series:
        """
        Expected variance of each future day's shock; with ``cumulative``, its running sum.

        ``get_forecast`` describes the other arguments.
        """
        index = self._forecast_index(steps, index)
        variance = self._expected_variance(self._future_tau(index, long_run), index)
        return variance.cumsum() if check_flag("cumulative", cumulative) else variance

    def get_forecast(
        self,
        steps: int = 1,
        *,
        long_run: Data = None,
        exog: Data = None,
        index: Data = None,
        simulations: int = 10_000,
        rng: Seed = 0,
    ) -> Forecast:
        """
        Forecast the distribution of the returns.

        Parameters
        ----------
        steps : int
            Number of rows to forecast.
        long_run : Series, array_like or dict, optional
            A scenario: future values of the drivers, in their own units, by name if there are
            several. Without one, the last long-run level known at the origin is held.
        exog : array_like, optional
            Future regressors of the mean.
        index : Index, optional
            Dates of the consecutive steps, by default the days of the week that the sample has.
        simulations : int
            Paths behind the intervals, value at risk and expected shortfall.
        rng : int or Generator
            Seed of those paths. The default repeats them from call to call.
        """
        index = self._forecast_index(steps, index)
        tau = self._future_tau(index, long_run)
        count = check_count("simulations", simulations, 1, MOST_PATHS)
        rows = np.arange(-(-count // len(tau)) * len(tau)) % len(tau)
        seed = np.random.default_rng(rng).integers(2**63)
        exog = copy.deepcopy(exog)  # it is read later

        def days() -> Iterator[Mixture]:
            design = self.model._future_design(exog, index)
            return self._simulated_days(tau, design, rows, np.random.default_rng(seed))

        variance = self._expected_variance(tau, index)
        return Forecast(
            variance, lambda: self._expected_returns(tau, exog, index), days, self.model._sample
        )

    def _forecast_index(self, steps: int, index: Data) -> pd.Index:
        past = self.model._mean.endog.index
        steps = check_count("steps", steps, 1, MOST_STEPS)
        if index is None:
            return future_index(past, steps)
        index = parse_dates(pd.Index(index), "index")
        if steps not in (1, len(index)):
            raise ValueError(f"index has {len(index)} labels for {steps} steps. Make them agree.")
        check_count("The length of index", len(index), 1, MOST_STEPS)
        if is_dated(past):
            dates = wall_clock(past[-1:]).append(wall_clock(index)) if is_dated(index) else None
            if dates is None or not (dates.is_monotonic_increasing and dates.is_unique):
                raise ValueError(f"index must hold increasing dates after {describe(past[-1])}.")
        return index

    def _future_tau(self, index: pd.Index, scenario: Data) -> Array:
        terms = self.model._future_terms(scenario, index)
        return np.array([self.model._tau(params, terms) for params in self._draws])

    def _expected_variance(self, tau: Array, index: pd.Index) -> pd.Series:
        variance = (tau * self._expected_short_run(len(index))).mean(axis=0)
        return pd.Series(variance, index, name="variance")

    def _latest_returns(self) -> Array:
        return self.model._mean.endog.to_numpy()[::-1][: self.model._mean.ar]

    def _expected_returns(self, tau: Array, exog: Data, index: pd.Index) -> Array:
        model, past = self.model, self._latest_returns()
        draws = self._draws if model._mean.ar or model.in_mean else self._estimate.params[None]
        inputs = draws[:, model._of_mean] @ model._future_design(exog, index).T
        if model.in_mean:
            inputs += model._premium(draws)[:, None] * tau * self._expected_short_run(len(index))
        paths = [model._mean.propagate(*pair, past) for pair in zip(draws, inputs, strict=True)]
        return np.mean(paths, axis=0)

    def _simulated_days(
        self, tau: Array, design: Array, rows: IntArray, rng: np.random.Generator
    ) -> Iterator[Mixture]:
        """Each day's return on paths whose parameters are the ``rows`` of the draws."""
        params = self._draws[rows]
        slopes, nu = params[:, self.model._of_mean], self.model._nu(params)
        past = np.tile(self._latest_returns(), (rows.size, 1))
        short_run = self._draw_short_run(rows, rng)
        for step, regressors in enumerate(design):
            mean = slopes @ regressors + (slopes[:, self.model._mean.lagged] * past).sum(axis=1)
            scale = np.sqrt(tau[rows, step] * short_run)
            mean += self.model._premium(params) * scale**2
            yield Mixture(mean, scale, nu)
            shock = distributions.draw(nu, rows.size, rng)
            past = np.column_stack([mean + scale * shock, past])[:, :-1]
            short_run = self._advance(short_run, shock, params, rng)

    def append(
        self,
        endog: Data,
        long_run: Data = None,
        exog: Data = None,
        *,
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
            Regressors of the new rows.
        refit : bool
            Estimate again. Otherwise the parameters, their covariance and the constants that
            standardize the drivers stay as they are.
        fit_kwargs : dict, optional
            Arguments of ``fit``, where they differ from those of the first fit.
        """
        return self._moved(
            self.model._on_data(endog, long_run, exog, True, refit), refit, fit_kwargs
        )

    def apply(
        self,
        endog: Data,
        long_run: Data = None,
        exog: Data = None,
        *,
        refit: bool = False,
        fit_kwargs: dict[str, Any] | None = None,
    ) -> Self:
        """Results on another sample. ``append`` describes the arguments."""
        return self._moved(
            self.model._on_data(endog, long_run, exog, False, refit), refit, fit_kwargs
        )

    def _moved(self, model: Any, refit: bool, fit_kwargs: dict[str, Any] | None) -> Self:
        if refit:
            return model.fit(**self._refit_options(fit_kwargs or {}))
        if fit_kwargs:
            raise ValueError("fit_kwargs has no effect without refit=True.")
        if model.param_names != self.model.param_names:
            raise ValueError(
                f"The new data give the parameters {model.param_names}, not "
                f"{self.model.param_names}. Pass refit=True."
            )
        return model._results(replace(self._estimate, reused=True))

    def _refit_options(self, changes: dict[str, Any]) -> dict[str, Any]:
        method = self.model._point_method if self.method == "fixed" else self.method
        if changes.get("method", method) != method:
            return changes
        return {"method": method} | self._fit_options() | changes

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
        return series.plot_components(total, long_run, self.model._title, label, ax)

    def plot_weights(self, *, ax: Axes = None) -> Figure:
        """Plot each driver's lag weights."""
        if not self.model._long_run.terms:
            raise ValueError("The model has no MIDAS terms, so there are no weights to plot.")
        return series.plot_weights(self.lag_weights, ax)

    def plot_diagnostics(self, lags: int = 20, *, fig: Figure = None) -> Figure:
        """Plot the standardized residuals, their distribution and their autocorrelations."""
        nu = self.model._nu(self._estimate.params)
        return diagnostics.plot_residuals(
            self.std_resid.dropna(),
            lambda p: distributions.ppf(p, nu),
            check_count("lags", lags, 1, self.nobs - 1),
            fig,
        )

    def _variance(self) -> Array:
        """Conditional variance of the rows in the likelihood."""
        raise NotImplementedError

    def _persistence(self) -> float:
        """The factor by which a shock to the short-run component decays each row."""
        raise NotImplementedError

    def _expected_short_run(self, steps: int) -> Array:
        """Expected g, by draw and step."""
        raise NotImplementedError

    def _draw_short_run(self, rows: IntArray, rng: np.random.Generator) -> Array:
        """Draws of g on the first day of the forecast, under the ``rows`` of the draws."""
        raise NotImplementedError

    def _advance(self, g: Array, shock: Array, params: Array, rng: np.random.Generator) -> Array:
        """The next day's g on each path."""
        raise NotImplementedError
