"""Results of the models whose variance is a long-run times a short-run component."""

import copy
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from ..base.prediction import OneStep, index_on_calendar
from ..base.results import Results
from ..base.updating import takes_new_data
from ..data import frequency
from ..data.dates.index import format_date, is_dated
from ..distributions.base import Shock
from ..forecast.paths import Mixture
from ..forecast.single import Forecast
from ..graphics import diagnostics, series
from ..graphics.bands import shade_band
from ..numerics.arguments import check_choice, check_count, check_flag, check_list
from ..numerics.decay import half_life
from ..numerics.types import Array, Axes, Data, Figure, IntArray, Seed
from . import rolling
from .docstrings import with_shared_entries
from .forecasting import (
    DEFAULT_PATHS,
    Origin,
    PathSettings,
    StateSampler,
    expected_returns,
    expected_variance,
    forecast_from,
    past_shock,
    path_draws_and_seed,
    read_forecast_inputs,
    simulate_days,
)
from .model import VarianceModel
from .parts import PartValues, VarianceParts
from .short_run import ShortRun

VarianceModelT = TypeVar("VarianceModelT", bound=VarianceModel)

# A t shock with fewer degrees of freedom has a variance that rests on its far tails.
_FEW_DEGREES = 3.0
_OUTLYING_SHOCK = 8.0  # standard deviations
_RAISED_TAU = 5.0  # times its median


@takes_new_data("long_run", "exog", keywords=["variance_exog", "level_exog"])
class VarianceResults(Results[VarianceModelT]):
    """
    Results of a model whose variance is ``tau * g``, a long-run times a short-run component.

    Series have the index of the response, with NaN in the rows that lack lags. A subclass
    implements the methods that raise NotImplementedError.
    """

    # The options of get_forecast that _variances_from takes.
    _filter_options: frozenset[str] = frozenset({"long_run"})
    # Whether the sample and the parameters decide the next day's variance, as in a GARCH.
    _knows_next_variance = False

    @property
    def _draws(self) -> Array:
        """Rows of parameters that series and forecasts average over."""
        return self.estimate.params[None]

    @property
    def _parts(self) -> VarianceParts[ShortRun]:
        return self.model.parts

    @property
    def _values(self) -> PartValues:
        """Each part's values, with a row for each of the ``_draws``."""
        return self._parts.split(self._draws)

    @property
    def _estimates(self) -> PartValues:
        """Each part's values at the estimate, which for MCMC is the posterior mean."""
        return self._parts.split(self.estimate.params)

    @property
    def _estimated_shock(self) -> Shock:
        """The distribution of the standardized shock, at the estimate."""
        return self._parts.distribution.shock(self._estimates.shape)

    @cached_property
    def _last_lags(self) -> Array:
        """The own lags and lagged residuals of the first row after the sample."""
        mean = self._parts.mean
        return mean.past_in(self.nobs, mean.residuals(self._estimates.mean))

    @property
    def resid(self) -> pd.Series:
        """Returns minus their conditional mean."""
        return self._response_residuals()

    def _response_residuals(self) -> pd.Series:
        return self._series(self._parts.mean.y - self._fitted(), "resid")

    @property
    def fittedvalues(self) -> pd.Series:
        """Conditional mean of the returns."""
        return self._series(self._fitted(), "fittedvalues")

    def _fitted(self) -> Array:
        """The conditional mean of the rows in the likelihood, with any premium for variance."""
        mean = self._parts.mean
        values = self._estimates.mean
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
        """Standardized residuals: returns minus their mean, over their conditional volatility."""
        return (self._response_residuals() / self.conditional_volatility).rename("std_resid")

    def _one_step(self) -> OneStep:
        fitted = self._series(self._fitted(), "fittedvalues")
        return OneStep(fitted, self.conditional_variance, self._estimated_shock.ppf)

    @cached_property
    def _tau(self) -> Array:
        """The long-run variance of the rows in the likelihood, as a geometric mean over draws."""
        logs = sum(np.log(self.model._tau(params)) for params in self._draws)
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
        (Engle, Ghysels and Sohn 2013). Here tau is the long-run and g the short-run component. For
        MCMC it is the mean of each draw's own ratio.

        Parameters
        ----------
        freq : str, optional
            The periods, as a pandas alias such as "M". By default those of the first driver.

        Returns
        -------
        float
            The ratio. It is 0 for a model without drivers, and near 1 if they explain nearly all.

        References
        ----------
        Engle, R. F., Ghysels, E. and Sohn, B. (2013). Stock market volatility and macroeconomic
        fundamentals. Review of Economics and Statistics.
        """
        return self._ratio_by(freq) if self.model._terms else 0.0

    def _ratio_by(self, freq: str | None) -> float:
        """The ``variance_ratio`` over periods of ``freq``, or over those of the first driver."""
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
        values = self._values_of_all_draws()
        rates = self._parts.short_run_at(values).decay_rate(values.short_run)
        return float(half_life(np.median(np.abs(rates))))

    @property
    def persistence(self) -> float:
        """
        The share of a short-run shock that carries over; for MCMC, the posterior median.

        It is ``alpha + gamma / 2 + beta`` in GJR with symmetric shocks, ``beta`` in EGARCH, and
        ``phi`` in stochastic volatility. With further lags, it is the sum over them.
        """
        values = self._values_of_all_draws()
        return float(np.median(self._parts.short_run_at(values).persistence(values.short_run)))

    def _values_of_all_draws(self) -> PartValues:
        """Each part's values at the estimate or, for MCMC, at all draws, not only ``_draws``."""
        draws = self.estimate.draws
        return self._parts.split(self.estimate.params if draws is None else draws)

    def _explain_high_forecast(self, tau: Array | None) -> str:
        """The likeliest reason why a forecast with this ``tau`` far exceeds the sample's."""
        usual_tau = np.median(self.model._tau(self.estimate.params))
        if tau is not None and np.median(tau, axis=0).max() > _RAISED_TAU * usual_tau:
            return (
                "The drivers or the regressors of the level take the long-run variance far above "
                "its usual one. Check their latest values and any scenario, or use fewer terms."
            )
        nu = self._parts.distribution.degrees_of_freedom(self._estimates.shape)
        if nu < _FEW_DEGREES:
            return (
                f"At nu = {nu:.2f}, most of the model's variance lies in tails that the sample "
                "never shows. Use dist='normal' to forecast the variance."
            )
        sizes = self.std_resid.abs()
        if sizes.max() > _OUTLYING_SHOCK:
            return (
                f"The return at {format_date(sizes.idxmax())} is {sizes.max():.0f} "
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
        means = {}
        for name, first in draws[0].items():
            mean = np.mean([draw[name] for draw in draws], axis=0)
            means[name] = pd.Series(mean, first.index, name=name)
        return means

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        left = {"Distribution": self._parts.distribution.title}
        return left, {"Half-life": f"{self.half_life:.1f}"}

    @with_shared_entries
    def forecast(
        self,
        steps: int = 1,
        *,
        long_run: Data = None,
        exog: Data = None,
        variance_exog: Data = None,
        level_exog: Data = None,
        index: Data = None,
        calendar: Data = None,
    ) -> pd.Series:
        """
        Forecast the mean of the returns. For their volatility, use ``forecast_variance``.

        Parameters
        ----------
        %(steps)s
        %(long_run)s
        %(exog)s
        %(variance_exog)s
        %(level_exog)s
        %(index)s
        %(calendar)s

        Returns
        -------
        Series
            The expected return of each step. It depends on the variance, and so on the drivers,
            only in a model with the variance in its mean.
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        names = self.model.sample.inputs.level_names
        if names and level_exog is None and not self.model.in_mean:  # the mean ignores them
            level_exog = dict.fromkeys(names, np.zeros(len(self._forecast_index(steps, index))))
        given = read_forecast_inputs(self, steps, index, long_run, variance_exog, level_exog)
        return pd.Series(
            expected_returns(self, self._origin(), given, exog), given.index, name="predicted_mean"
        )

    @with_shared_entries
    def forecast_variance(
        self,
        steps: int = 1,
        *,
        long_run: Data = None,
        variance_exog: Data = None,
        level_exog: Data = None,
        index: Data = None,
        calendar: Data = None,
        cumulative: bool = False,
    ) -> pd.Series:
        """
        Forecast the variance of each future day's return around its conditional mean.

        Parameters
        ----------
        %(steps)s
        %(long_run)s
        %(variance_exog)s
        %(level_exog)s
        %(index)s
        %(calendar)s
        cumulative : bool, default False
            Return the running sum, which is the variance of all the shocks up to each step.

        Returns
        -------
        Series
            The expected variance of each step, in the squared units of the returns. Its square
            root is the forecast of volatility.
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        given = read_forecast_inputs(self, steps, index, long_run, variance_exog, level_exog)
        variance = expected_variance(self, given)
        return variance.cumsum() if check_flag("cumulative", cumulative) else variance

    @with_shared_entries
    def get_forecast(
        self,
        steps: int = 1,
        *,
        long_run: Data = None,
        exog: Data = None,
        variance_exog: Data = None,
        level_exog: Data = None,
        index: Data = None,
        calendar: Data = None,
        simulations: int = DEFAULT_PATHS,
        rng: Seed = 0,
        shocks: str = "model",
    ) -> Forecast:
        """
        Forecast the distribution of the returns.

        Parameters
        ----------
        %(steps)s
        %(long_run)s
        %(exog)s
        %(variance_exog)s
        %(level_exog)s
        %(index)s
        %(calendar)s
        simulations : int, default 10000
            Paths behind the intervals of the returns and of the variance, and the tail risk.
        rng : int or Generator, default 0
            Seed of those paths. The default repeats them from call to call.
        %(shocks)s

        Returns
        -------
        Forecast
            The mean and the variance of each step, with intervals, value at risk and expected
            shortfall. Paths are simulated only when something needs them.

        References
        ----------
        McNeil, A. J. and Frey, R. (2000). Estimation of tail-related risk measures for
        heteroscedastic financial time series: An extreme value approach. Journal of Empirical
        Finance.
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        given = read_forecast_inputs(self, steps, index, long_run, variance_exog, level_exog)
        origin = self._origin()
        rows, seed = path_draws_and_seed(self, simulations, rng)
        settings = PathSettings(rows, seed, past_shock(shocks, origin.std_resid))
        exog = copy.deepcopy(exog)  # it is read later
        return forecast_from(self, origin, given, expected_variance(self, given), exog, settings)

    def _origin(self) -> Origin:
        """What is known at the end of the sample."""
        return Origin(
            self.model.sample,
            self._last_lags,
            self._expected_short_run,
            self._draw_short_run,
            self._past_residuals,
        )

    def _past_residuals(self) -> Array:
        """The standardized residuals of the rows in the likelihood."""
        return self.std_resid.dropna().to_numpy()

    def plot_components(
        self, *, annualize: float | None = None, alpha: float | None = None, ax: Axes | None = None
    ) -> Figure:
        """
        Plot the conditional volatility and its long-run part.

        Parameters
        ----------
        annualize : float, optional
            Rows in a year, such as 252, to show annual volatility.
        alpha : float, optional
            Shade an SV model's ``long_run_bands``, of the level ``1 - alpha``.
        ax : Axes, optional
            Axes to draw on, by default those of a new figure.

        Returns
        -------
        Figure
            The figure that holds the plot.
        """
        if annualize is not None and (annualize is True or not annualize > 0):
            raise ValueError(f"annualize is the rows in a year, such as 252; got {annualize!r}.")
        rows = annualize or 1
        total = np.sqrt(rows * self.conditional_variance)
        long_run = np.sqrt(rows * self.long_run_variance)
        quantity = "Annualized volatility" if annualize else "Volatility"
        label = f"{quantity} of {self.model.endog_names}"
        if alpha is not None:
            if not hasattr(self, "long_run_bands"):
                raise ValueError("Only SV and SV-MIDAS have long_run_bands. Leave alpha out.")
            ax = shade_band(np.sqrt(rows * self.long_run_bands(alpha)), 1 - alpha, ax)
        return series.plot_components(total, long_run, self.model._title, label, ax)

    def plot_weights(self, *, ax: Axes | None = None) -> Figure:
        """
        Plot each driver's weights against the lag.

        Parameters
        ----------
        ax : Axes, optional
            Axes to draw on, by default those of a new figure.

        Returns
        -------
        Figure
            The figure that holds the plot.

        Raises
        ------
        ValueError
            If the model has no MIDAS terms.
        """
        if not self.model._terms:
            raise ValueError("The model has no MIDAS terms, so there are no weights to plot.")
        return series.plot_weights(self.lag_weights, ax)

    def plot_diagnostics(
        self,
        lags: int = 20,
        *,
        correlograms: str | Iterable[str] = ("residuals", "squares"),
        fig: Figure | None = None,
    ) -> Figure:
        """
        Plot the standardized residuals, their distribution and their autocorrelations.

        If the model is right, the Q-Q plot follows its line, and few autocorrelations of the
        residuals or of their squares leave the shaded 95% band.

        Parameters
        ----------
        lags : int, default 20
            Number of autocorrelations to show.
        correlograms : str or iterable of str, default ("residuals", "squares")
            Whose autocorrelations to show: "residuals", "squares", "absolute" or "log_squares",
            which are ``log(z**2 + 0.001)``. One outlier can hide clustering from the squares, and
            affects the last two less.
        fig : Figure, optional
            An empty figure to draw on, by default a new one.

        Returns
        -------
        Figure
            The residuals over time, their Q-Q plot against the model's error distribution, and
            the correlograms.
        """
        lags = check_count("lags", lags, 1, self.nobs - 1)
        choices = diagnostics.CORRELOGRAMS
        if isinstance(correlograms, str) or not isinstance(correlograms, Iterable):
            correlograms = [correlograms]
        listed = check_list("correlograms", correlograms, len(choices))
        kinds = [check_choice("correlograms", each, choices) for each in listed]
        residuals = self.std_resid.dropna()
        quantile = self._estimated_shock.ppf
        return diagnostics.plot_residuals(residuals, quantile, lags, fig, correlograms=kinds)

    # What backtests, ensembles and DCC models ask of these results.

    _variances_from = rolling.variances_from_origins
    _forecasts_from = rolling.forecasts_from_origins

    def _days_given_shocks(self, index: pd.Index, shocks: Array) -> Iterator[Mixture]:
        """Each future day's distribution, on paths whose ``shocks`` a joint model has drawn."""
        given = read_forecast_inputs(self, 1, index)
        settings = PathSettings(np.zeros(shocks.shape[1], int), seed=0)
        return simulate_days(self, self._origin(), given, None, settings, shocks)

    # What each family provides.

    def _expected_short_run(self, excess: Array) -> Array:
        """Expected g by draw and step, given ``x / mean(x) - 1`` of the variance's regressors."""
        raise NotImplementedError

    def _draw_short_run(self, rows: IntArray, rng: np.random.Generator) -> Array:
        """The short run's state on the first day of each path, whose draws are the ``rows``."""
        raise NotImplementedError

    def _short_run_ahead(self, values: PartValues) -> ShortRun:
        """The law of g after the sample, under the shock of each row of ``values``."""
        return self._parts.short_run_at(values)

    def _short_run_from(self, model: VarianceModel, ends: IntArray, steps: int) -> Array:
        """Expected g after the first ``ends`` rows of a longer ``model``, by draw, end and step."""
        raise NotImplementedError

    def _state_samplers(self, model: VarianceModel, ends: IntArray) -> list[StateSampler]:
        """What ``_draw_short_run`` would be after each of the ``ends`` of a longer ``model``."""
        raise NotImplementedError

    def _variance(self) -> Array:
        """Conditional variance of the rows in the likelihood."""
        raise NotImplementedError
