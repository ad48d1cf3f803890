"""Results of the models whose variance past returns determine."""

from collections.abc import Iterable
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ..base.errors import UnavailableError
from ..distributions.normal import Normal
from ..graphics.series import plot_news_impact
from ..mcmc.results import MCMCResults
from ..midas.driver_results import DriverResults
from ..numerics.types import Array, Axes, Data, Figure, IntArray
from ..variance.forecasting import StateSampler
from ..variance.long_run import LinearLongRun
from ..variance.parts import PartValues
from ..variance.results import VarianceResults
from ..variance.rolling import cache_latest_states
from .initial_note import notes_on_start
from .recursion import Recursion, VariancePath
from .recursions.gjr import GJR

if TYPE_CHECKING:
    from .in_mean.model import GARCHInMean
    from .recursive_model import RecursiveModel

GARCHModelT = TypeVar("GARCHModelT", bound="RecursiveModel | GARCHInMean")

_MOST_STATES = 100_000_000  # values in the states of all simulated paths


class _FilterOutput(NamedTuple):
    """Each row's variance, averaged over the draws, and each draw's state after the sample."""

    variance: Array
    next_states: Array


def _states_of_paths(states: Array, rows: IntArray, rng: np.random.Generator) -> Array:
    """Each path's first state, which is that of its draw. Nothing in it is random."""
    if rows.size * states[0].size > _MOST_STATES:
        raise ValueError(
            f"{rows.size:,} paths, each with {states[0].size:,} values in its state, exceed the "
            f"limit of {_MOST_STATES:,}. Pass simulations={_MOST_STATES // states[0].size}."
        )
    return states[rows]


class RecursiveResults(VarianceResults[GARCHModelT]):
    """Variances and forecasts of a recursion, at the estimate or at each posterior draw."""

    _knows_next_variance = True

    def _filtered_draws(self) -> Iterable[VariancePath]:
        """The filtered sample at each draw of the parameters."""
        return map(self.model._likelihood.run, self._draws)

    @property
    def _forecast_recursion(self) -> Recursion:
        """The recursion that forecasts follow."""
        return self.model.parts.short_run

    @cached_property
    def _filtered(self) -> _FilterOutput:
        total = np.zeros(self.nobs)
        states = []
        for path in self._filtered_draws():
            total += path.variance
            states.append(self.model.parts.short_run.states_after(path, np.array([self.nobs])))
        return _FilterOutput(total / len(states), np.concatenate(states))

    def _variance(self) -> Array:
        return self._filtered.variance

    def _short_run_ahead(self, values: PartValues) -> Recursion:
        return self._forecast_recursion.with_distribution(self._parts.distribution, values.shape)

    def _expected_short_run(self, excess: Array) -> Array:
        recursion = self._short_run_ahead(self._values).with_exog(excess)
        return recursion.expected(self._values.short_run, self._filtered.next_states, len(excess))

    @cache_latest_states
    def _states_after(self, model: GARCHModelT, ends: IntArray) -> Array:
        """The states by draw, after each of the row counts ``ends`` of a longer ``model``."""
        paths = map(model._likelihood.run, self._draws)
        return np.array([model.parts.short_run.states_after(path, ends) for path in paths])

    def _short_run_from(self, model: GARCHModelT, ends: IntArray, steps: int) -> Array:
        values = self._parts.split(self._draws[:, None])
        recursion = self._short_run_ahead(values).with_exog(model.sample.excess_after(ends, steps))
        return recursion.expected(values.short_run, self._states_after(model, ends), steps)

    def _state_samplers(self, model: GARCHModelT, ends: IntArray) -> list[StateSampler]:
        by_end = self._states_after(model, ends).swapaxes(0, 1)
        return [partial(_states_of_paths, states) for states in by_end]

    def _draw_short_run(self, rows: IntArray, rng: np.random.Generator) -> Array:
        return _states_of_paths(self._filtered.next_states, rows, rng)

    def _model_notes(self) -> list[str]:
        notes = super()._model_notes()
        return notes + self._coverage_notes() if self.method == "mle" else notes

    def _coverage_notes(self) -> list[str]:
        """Notes on the intervals that ``tests/test_coverage.py`` finds too narrow."""
        distribution = self._parts.distribution
        if isinstance(distribution, Normal):
            return ["On fat-tailed returns, the Wald 95% intervals cover as little as 86%."]
        if distribution.is_symmetric and "const" in self.model.param_names:
            return [
                "Under symmetric shocks, const is the centre of the returns. If they are skewed, "
                "its interval often misses their mean."
            ]
        return []

    def news_impact(self, shocks: Data = None) -> pd.Series:
        """
        The next day's variance as a function of today's shock (Engle and Ng 1993).

        Today's variance, and that of any earlier lags, is the mean of ``long_run_variance``.
        Regressors of the variance are at their means.

        Parameters
        ----------
        shocks : array_like, optional
            Returns minus their mean, in the units of the returns. By default 201 values, up to
            five standard deviations on either side.

        Returns
        -------
        Series
            The variance, indexed by the shock.

        References
        ----------
        Engle, R. F. and Ng, V. K. (1993). Measuring and testing the impact of news on volatility.
        Journal of Finance.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> results = vx.GARCH(vx.datasets.load_sp500().ret).fit()
        >>> results.news_impact([-3, 0, 3]).round(2).tolist()
        [2.76, 1.1, 1.1]
        """
        long_run = float(self._tau.mean())
        if shocks is None:
            shocks = np.linspace(-5, 5, 201) * np.sqrt(long_run)
        residuals = np.atleast_1d(np.asarray(shocks, float))
        if residuals.ndim != 1 or not np.isfinite(residuals).all():
            raise ValueError("shocks must be a list of finite numbers, such as [-2, 0, 2].")
        values = self._estimates
        recursion = self.model.parts.short_run_at(values)
        g = recursion.news_impact(values.short_run, residuals / np.sqrt(long_run), long_run)
        return pd.Series(long_run * g, pd.Index(residuals, name="shock"), name="variance")

    def plot_news_impact(self, shocks: Data = None, *, ax: Axes | None = None) -> Figure:
        """
        Plot the news impact curve. Curves on the same axes are labelled by their models.

        Parameters
        ----------
        shocks : array_like, optional
            Returns minus their mean, in the units of the returns. By default 201 values, up to
            five standard deviations on either side.
        ax : Axes, optional
            Axes to draw on, by default those of a new figure.

        Returns
        -------
        Figure
            The figure with the next day's variance against today's shock.
        """
        name = self.model.sample.name
        return plot_news_impact(self.news_impact(shocks), self.model._title, name, ax)

    @property
    def fourth_moment_condition(self) -> float:
        """
        A number that is below 1 if the returns of a GARCH or GJR have a finite fourth moment.

        With one lag and a symmetric shock of kurtosis k, it is
        ``k (alpha**2 + alpha gamma + gamma**2 / 2) + 2 beta (alpha + gamma / 2) + beta**2``.
        It is infinite if the shock itself has no fourth moment.
        """
        values = self._estimates
        recursion = self.model.parts.short_run_at(values)
        if not isinstance(recursion, GJR):
            raise UnavailableError(
                f"The fourth-moment condition is that of GARCH and GJR, not of {recursion.title}."
            )
        return recursion.fourth_moment_rate(
            values.short_run, self._parts.distribution, values.shape
        )


class GARCHResults(RecursiveResults["RecursiveModel"], DriverResults["RecursiveModel"]):
    """
    Results of ``GARCH``.

    Begin with ``summary()``. ``conditional_variance`` holds the fitted variances, and
    ``forecast_variance`` and ``get_forecast`` look ahead.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> results = vx.GARCH(returns).fit()
    >>> results.forecast_variance(3).round(2).tolist()
    [3.06, 3.03, 3.0]
    """

    @cached_property
    def _path(self) -> VariancePath:
        return self.model._likelihood.run(self.estimate.params)

    def _filtered_draws(self) -> list[VariancePath]:
        return [self._path]

    @cached_property
    def _tau(self) -> Array:
        return self._path.tau * self.model.parts.short_run.long_run_factor(self._path.states)

    @cached_property
    def _forecast_recursion(self) -> Recursion:
        fitted = self._path.first_rows(self.model._fitted_rows)
        return self.model.parts.short_run.for_forecasts(fitted, self._parts.distribution)

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        left, right = super()._model_facts()
        right["Persistence"] = f"{self.persistence:.4f}"
        if isinstance(self._parts.short_run, GJR):
            left["Fourth moment"] = "finite" if self.fourth_moment_condition < 1 else "infinite"
        if self.model._terms:
            left["Link"] = self.model.options.get("link", "log")
            right["Variance ratio"] = f"{self.variance_ratio():.3f}"
        return left, right

    def _percent_change(self, changes: Array) -> Array:
        if not isinstance(self._parts.long_run, LinearLongRun):
            return super()._percent_change(changes)
        tau = self._parts.long_run.variance(self._parts.split(self.estimate.params).long_run)
        return 100 * (np.sqrt(np.maximum(1 + changes / tau.mean(), 0)) - 1)

    def _model_notes(self) -> list[str]:
        notes = super()._model_notes()
        regressors = self.model.sample.inputs.variance_exog
        if regressors is not None:
            assert regressors.means is not None
            for name, mean in zip(regressors.frame, regressors.means, strict=True):
                notes.append(f"{name} enters the next row's variance, over its mean of {mean:.4g}.")
        return notes + self._start_notes

    @cached_property
    def _start_notes(self) -> list[str]:
        """A note if the start at g = 1 decides these estimates. It can take a second fit."""
        is_own_fit = self.method == "mle" and self.converged and not self.estimate.reused
        if not is_own_fit or self.estimate.constraints or self.model.options.get("initial_g") != 1:
            return []
        return notes_on_start(self.model.parts, self.estimate)


class GARCHMIDASResults(GARCHResults):
    """
    Results of ``GARCHMIDAS``.

    ``long_run_variance`` and ``short_run_variance`` are the two components, and ``lag_weights``
    the drivers' weights. ``test_driver`` says whether a driver matters, and ``variance_ratio`` how
    much of the variation the long run explains.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> spread = vx.Midas(vx.datasets.load_macro().default_spread, 12)
    >>> results = vx.GARCHMIDAS(returns, spread).fit()
    >>> round(results.variance_ratio(), 2)
    0.18
    >>> round(results.test_driver().pvalue, 2)
    0.01
    """


class GARCHInMeanResults(RecursiveResults["GARCHInMean"]):
    """
    Results of ``GARCHInMean`` by maximum likelihood, or at fixed parameters.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret["2012":]
    >>> results = vx.GARCHInMean(returns).fit()
    >>> results.forecast(3).round(2).tolist()  # expected returns, with the risk premium
    [0.3, 0.31, 0.29]
    """


class GARCHInMeanMCMCResults(MCMCResults["GARCHInMean"], RecursiveResults["GARCHInMean"]):
    """
    Results of ``GARCHInMean`` by MCMC. Series and forecasts average over the posterior.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret["2012":]
    >>> results = vx.GARCHInMean(returns).fit("mcmc", rng=0)
    >>> bool((results.posterior["in_mean"] > 0).mean() > 0.9)
    True
    """
