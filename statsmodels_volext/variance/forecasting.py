"""Forecasts of the models whose variance is a long-run times a short-run component."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..base.forecast import MOST_PATHS, Forecast, Mixture
from ..base.results import Results
from ..numerics import distributions
from ..numerics.arguments import check_count, check_flag
from ..numerics.types import Array, Data, IntArray, Seed

# GARCH in mean and the level shifts take their first state from up to so many rows.
_STARTING_ROWS = 100


class ComponentForecasts(Results):
    """Analytic means and variances, and simulated distributions, given the law of g."""

    filter_options: frozenset[str] = frozenset()  # of get_forecast, that _short_run_from takes

    @property
    def _draws(self) -> Array:
        """Rows of parameters that series and forecasts average over."""
        return self.estimate.params[None]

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
            design = self.model.future_design(exog, index)
            return self._simulated_days(tau, design, rows, np.random.default_rng(seed))

        variance = self._expected_variance(tau, index)
        return Forecast(
            variance,
            lambda: self._expected_returns(tau, exog, index),
            days,
            self.model.sample.response,
        )

    def variances_from(
        self, models: list[Any], indexes: list[pd.Index], **options: Any
    ) -> list[Array]:
        """
        Variance forecasts of the ``indexes``, from the ends of ever longer ``models``.

        They continue this fit's sample, and the last one is filtered once for all. The list is
        empty where that would let later rows in.
        """
        last, params = models[-1], self.estimate.params
        residuals, index = last._residuals(params), last._index(params)
        for model in models:
            own = slice(model.nobs)
            if self.nobs < _STARTING_ROWS or not (
                np.allclose(model._residuals(params)[own], residuals[own], 1e-12, 0)
                and np.allclose(model._index(params)[own], index[own], 1e-12, 0)
            ):
                return []
        ends = np.array([model.nobs for model in models])
        short_run = self._short_run_from(last, ends, max(map(len, indexes)), **options)
        return [
            (self._future_tau(rows, None, model) * short_run[:, i, : len(rows)]).mean(axis=0)
            for i, (model, rows) in enumerate(zip(models, indexes, strict=True))
        ]

    def _short_run_from(self, model: Any, ends: IntArray, steps: int) -> Array:
        """Expected g after the row counts ``ends`` of a longer model, by draw, end and step."""
        raise NotImplementedError

    def _future_tau(self, index: pd.Index, scenario: Data, model: Any = None) -> Array:
        terms = (model or self.model).future_terms(scenario, index)
        return np.array([self.model._tau(params, terms) for params in self._draws])

    def _expected_variance(self, tau: Array, index: pd.Index) -> pd.Series:
        variance = (tau * self._expected_short_run(len(index))).mean(axis=0)
        return pd.Series(variance, index, name="variance")

    def _latest_returns(self) -> Array:
        return self.model.sample.design.endog.to_numpy()[::-1][: self.model.sample.design.ar]

    def _expected_returns(self, tau: Array, exog: Data, index: pd.Index) -> Array:
        model, past = self.model, self._latest_returns()
        draws = (
            self._draws if model.sample.design.ar or model.in_mean else self.estimate.params[None]
        )
        inputs = draws[:, model._of_mean] @ model.future_design(exog, index).T
        if model.in_mean:
            inputs += model._premium(draws)[:, None] * tau * self._expected_short_run(len(index))
        paths = [
            model.sample.design.propagate(*pair, past) for pair in zip(draws, inputs, strict=True)
        ]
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
            mean = slopes @ regressors + (slopes[:, self.model.sample.design.lagged] * past).sum(
                axis=1
            )
            scale = np.sqrt(tau[rows, step] * short_run)
            mean += self.model._premium(params) * scale**2
            yield Mixture(mean, scale, distributions.StudentT(nu))
            shock = distributions.draw(nu, rows.size, rng)
            past = np.column_stack([mean + scale * shock, past])[:, :-1]
            short_run = self._advance(short_run, shock, params, rng)

    def _expected_short_run(self, steps: int) -> Array:
        """Expected g, by draw and step."""
        raise NotImplementedError

    def _draw_short_run(self, rows: IntArray, rng: np.random.Generator) -> Array:
        """Draws of g on the first day of the forecast, under the ``rows`` of the draws."""
        raise NotImplementedError

    def _advance(self, g: Array, shock: Array, params: Array, rng: np.random.Generator) -> Array:
        """The next day's g on each path."""
        raise NotImplementedError
