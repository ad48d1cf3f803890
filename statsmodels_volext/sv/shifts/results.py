"""Results of the level-shift model."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline
from scipy.special import ndtri

from ...base.prediction import OneStep, index_on_calendar
from ...data.checks import warn
from ...data.dates.index import format_date
from ...forecast.known_variance import KnownVariance
from ...forecast.paths import Mixture, check_path_steps
from ...forecast.single import Forecast
from ...graphics.series import plot_level
from ...mcmc.deviance import Likelihoods
from ...mcmc.results import MCMCResults
from ...midas.aligning.sample import DrivenSample
from ...numerics.arguments import check_choice, check_count, check_flag, check_probability
from ...numerics.decay import half_life
from ...numerics.types import Array, Axes, Data, Figure, IntArray, Record, Seed
from ...numerics.workers import Workers
from ...variance.docstrings import with_shared_entries
from ...variance.forecasting import PathSettings, past_shock, path_draws_and_seed, warn_if_excessive
from ...variance.model import VarianceModel
from ...variance.results import VarianceResults
from ...variance.rolling import ends_of, one_filter_serves, residuals_up_to
from ..averaging import VarianceAverage
from ..coverage import LEVEL_SHIFT_NOTE
from ..durations import durations_of_draws
from ..lattice.states import quantiles
from .linear import StateParams
from .outlook import expected_log_variances, expected_variances, simulate_log_variances
from .parameters import dynamics_of
from .particles import BIN_WIDTH, FilteredRows, Histograms, ParticleFilter
from .sampler import ShiftSampler
from .smoothed import SCORES, likely_shifts, pooled_states

if TYPE_CHECKING:
    from .model import SVLevelShift  # noqa: F401

_BINS = 200  # of the histograms behind the bands of filtered and conditional variances


def _average_variance(by_draw: list[Array]) -> Array:
    """Average each draw's variances of the rows, as ``VarianceAverage`` does."""
    average = VarianceAverage(by_draw[0].size)
    for variance in by_draw:
        average.add(variance)
    return average.result()


class _ShiftResults(VarianceResults["SVLevelShift"]):
    """
    What the results of the level-shift model share, at fixed parameters and by MCMC.

    Filtered series and forecasts come from a particle filter at each of the ``_draws``. Smoothed
    series, which are given all rows, come from the sampler.
    """

    _filter_options = frozenset({"shifts"})

    # Filtered series.

    @cached_property
    def _filters(self) -> list[ParticleFilter]:
        """A run of the particle filter for each draw, whose number is its seed."""
        with Workers(None) as workers:
            runs = workers.map(
                lambda i: self.model._run_particles(self._draws[i], rng=i), range(len(self._draws))
            )
        effective_size = np.mean([run.rows.effective_size for run in runs], axis=0)
        collapsed = ~(effective_size > 1.2)  # true for NaN too
        if collapsed.any():
            date = format_date(self.model.sample.response.index[collapsed.argmax()])
            warn(
                f"The value at {date} lies beyond all particles, so the likelihood and the filter "
                "after it are imprecise. Check that value."
            )
        return runs

    @cached_property
    def _mean_rows(self) -> FilteredRows:
        """The filter's output, averaged over the draws."""
        return FilteredRows(*np.mean([run.rows for run in self._filters], axis=0))

    def _variance(self) -> Array:
        return _average_variance([run.rows.variance for run in self._filters])

    def _components_by_draw(self) -> Iterator[tuple[Array, Array]]:
        return ((np.exp(run.rows.level), run.rows.variance) for run in self._filters)

    @property
    def _tau(self) -> Array:
        return np.exp(self._mean_rows.level)

    def _fitted(self) -> Array:
        if self.model._response_is_returns:
            return super()._fitted()
        return self._mean_rows.log_variance

    @property
    def std_resid(self) -> pd.Series:
        """Residuals over their standard deviation given the earlier rows."""
        return (self.resid / np.sqrt(self._error_variance())).rename("std_resid")

    def _error_variance(self) -> pd.Series:
        """The variance of each row of the response, given the earlier rows."""
        if self.model._response_is_returns:
            return self.conditional_variance
        variance = self._mean_rows.log_variance_uncertainty + self.params["sigma_noise"] ** 2
        return self._series(variance, "variance")

    def _one_step(self) -> OneStep:
        return super()._one_step()._replace(variance=self._error_variance())

    @property
    def filtered_variance(self) -> pd.Series:
        """Expected variance of each day, given the rows up to and including it."""
        variance = _average_variance([run.rows.filtered_variance for run in self._filters])
        return self._series(variance, "filtered_variance")

    # Smoothed series.

    @cached_property
    def _states(self) -> Record:
        """The ``pooled_states`` of the fit or, without any for these data, of a new chain."""
        estimate = self.estimate
        if "states" in estimate.details and not estimate.reused:
            return estimate.details["states"]
        chain = ShiftSampler(
            self._parts.mean.y,
            self.model.layout,
            priors=None,
            params=estimate.params,
            spacing=0,
            burn=300,
            rng=np.random.default_rng(0),
        )
        chain.advance(2300)
        return pooled_states([chain.summary])

    @property
    def smoothed_variance(self) -> pd.Series:
        """Expected variance of each day, given all rows."""
        return self._series(self._states["variance"], "smoothed_variance")

    @property
    def level(self) -> pd.Series:
        """Expected level of the log variance on each day, given all rows."""
        return self._series(self._states["level"], "level")

    @property
    def shift_probability(self) -> pd.Series:
        """Probability that a day is the first of a new level, given all rows."""
        return self._series(self._states["shift"], "shift_probability")

    @property
    def components(self) -> pd.DataFrame:
        """The expected ``level``, short-run ``ar`` and ``total`` log variance, given all rows."""
        ar = self._series(self._states["h"], "ar")
        return pd.DataFrame({"level": self.level, "ar": ar, "total": self.level + ar})

    @property
    def variance_shares(self) -> pd.Series:
        """Variances of the ``components`` over that of their total; the rest is covariance."""
        variances = self.components.var()
        return (variances[["level", "ar"]] / variances["total"]).rename("variance_share")

    def variance_ratio(self, freq: str | None = None) -> float:
        """
        The fraction of the variation in log variance that the level explains.

        Parameters
        ----------
        freq : str, optional
            By default the ratio is the level's entry in ``variance_shares``, from daily values
            given all rows. With a frequency such as "M", it compares the logs of the filter's
            mean long-run and mean total variance within each period, as in GARCH-MIDAS.

        Returns
        -------
        float
            The variance of the level over that of the whole log variance.
        """
        return self.variance_shares["level"] if freq is None else self._ratio_by(freq)

    def shift_dates(self, probability: float = 0.5, window: int = 10) -> pd.DataFrame:
        """
        List the likely shifts of the level, each under its most likely date.

        Parameters
        ----------
        probability : float, default 0.5
            A date is listed if a shift near it has at least this posterior probability.
        window : int, default 10
            Rows on either side that count as near, since the exact day is seldom clear.

        Returns
        -------
        DataFrame
            The ``probability`` of a shift near each date, and the level of the log variance
            ``before`` and ``after`` those rows. A rise of 0.7 doubles the variance.
        """
        check_probability("probability", probability)
        window = check_count("window", window, 0)
        return likely_shifts(self._states, self.model.sample.response.index, probability, window)

    def _bands(self, lower: Array, upper: Array) -> pd.DataFrame:
        return pd.concat([self._series(lower, "lower"), self._series(upper, "upper")], axis=1)

    def _smoothed_bands(self, key: str, alpha: float) -> pd.DataFrame:
        """Equal-tailed bands, interpolated between the quantiles in ``_states[key]``."""
        score = ndtri(check_probability("alpha", alpha) / 2)
        quantile_at = make_interp_spline(SCORES, self._states[key], k=1)
        return self._bands(quantile_at(score), quantile_at(-score))

    def level_bands(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        Credible bands of the level of the log variance, given all rows.

        With real return shocks, the 95% bands held the true level on 88% of the days.

        Parameters
        ----------
        alpha : float, default 0.05
            Each day's bounds hold its level with probability ``1 - alpha``.

        Returns
        -------
        DataFrame
            The columns ``lower`` and ``upper``, by date.
        """
        return self._smoothed_bands("level_quantiles", alpha)

    def variance_bands(self, kind: str = "smoothed", alpha: float = 0.05) -> pd.DataFrame:
        """
        Credible bands of each day's variance.

        Parameters
        ----------
        kind : {"smoothed", "filtered", "conditional"}, default "smoothed"
            Whether the bands are given all rows, the rows up to and including the day, or the
            rows before it.
        alpha : float, default 0.05
            Each day's bounds hold its variance with probability ``1 - alpha``.

        Returns
        -------
        DataFrame
            The columns ``lower`` and ``upper``, by date.
        """
        check_choice("kind", kind, ("smoothed", "filtered", "conditional"))
        if kind == "smoothed":
            return np.exp(self._smoothed_bands("total_quantiles", alpha))
        tail = check_probability("alpha", alpha) / 2
        lowest = self._mean_rows.log_variance - _BINS * BIN_WIDTH / 2
        cdf = np.zeros((self.nobs, _BINS))
        for seed, params in enumerate(self._draws):
            counts = np.zeros_like(cdf)
            histograms = Histograms(lowest, counts, kind == "filtered")
            self.model._run_particles(params, rng=seed, histograms=histograms)
            cdf += counts.cumsum(axis=1) / counts.sum(axis=1, keepdims=True) / len(self._draws)
        edges = lowest[:, None] + BIN_WIDTH * np.arange(1, _BINS + 1)
        return np.exp(self._bands(quantiles(edges, cdf, tail), quantiles(edges, cdf, 1 - tail)))

    def plot_level(self, alpha: float = 0.05, *, ax: Axes | None = None) -> Figure:
        """
        Plot the level with its band against the total log variance, both given all rows.

        Parameters
        ----------
        alpha : float, default 0.05
            The band holds each day's level with probability ``1 - alpha``.
        ax : Axes, optional
            Matplotlib axes to draw in, by default those of a new figure.

        Returns
        -------
        Figure
            The figure that holds the plot.
        """
        return plot_level(self.components, self.level_bands(alpha), 1 - alpha, ax)

    # Forecasts.

    def _dynamics(self, draw: int, shifts: bool) -> StateParams:
        """The parameters of the states in one draw, with p at zero unless there are ``shifts``."""
        dynamics = dynamics_of(self.model.layout, self._draws[draw])
        return dynamics if check_flag("shifts", shifts) else dynamics._replace(p=0.0)

    def _last_clouds(self) -> list[Array]:
        """For each draw, the particles after the last row."""
        return [run.clouds[0] for run in self._filters]

    def _clouds_after(self, model: VarianceModel, ends: IntArray) -> Iterator[Array]:
        """For each draw, the particles after the row counts ``ends`` of a longer model."""
        for draw, params in enumerate(self._draws):
            yield model._run_particles(params, rng=draw, ends=ends).clouds

    def _variances_after(self, by_draw: Iterable[Array], steps: int, shifts: bool) -> Array:
        """The expected variances after each draw's cloud or clouds. Steps are the last axis."""
        variances = [
            expected_variances(clouds, self._dynamics(draw, shifts), steps)
            for draw, clouds in enumerate(by_draw)
        ]
        return np.array(variances)

    def _short_run_from(
        self, model: VarianceModel, ends: IntArray, steps: int, shifts: bool = False
    ) -> Array:
        return self._variances_after(self._clouds_after(model, ends), steps, shifts)

    def _explain_high_forecast(self, tau: Array | None) -> str:
        return (
            "The variance is convex in the level, so large shifts raise its mean without bound. "
            "Use shifts=False or a shorter horizon."
        )

    def forecast(self, steps: int = 1, *, index: Data = None, calendar: Data = None) -> pd.Series:  # type: ignore[override]
        """
        Forecast the response: the mean return, or the log variance.

        Future shifts have mean zero, so they do not change this forecast.

        Parameters
        ----------
        steps : int, default 1
            The number of rows to forecast.
        index : Index, optional
            Dates of the consecutive steps, by default on the market's current week and hours.
        calendar : str or ExchangeCalendar, optional
            An exchange's code, such as "XNYS". The steps are then its trading days.

        Returns
        -------
        Series
            The expected value at each step.
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        index = self._forecast_index(steps, index)
        mean = self._expected_response(self._last_clouds(), len(index))
        return pd.Series(mean, index, name="predicted_mean")

    def forecast_variance(  # type: ignore[override]
        self,
        steps: int = 1,
        *,
        shifts: bool = False,
        index: Data = None,
        calendar: Data = None,
        cumulative: bool = False,
    ) -> pd.Series:
        """
        Forecast the variance of each future day, which is the mean of exp(level + h).

        Parameters
        ----------
        steps : int, default 1
            The number of rows to forecast.
        shifts : bool, default False
            Whether the level may shift in the future. By default it stays where it is, as in Qu
            and Perron (2012).
        index : Index, optional
            Dates of the consecutive steps, by default on the market's current week and hours.
        calendar : str or ExchangeCalendar, optional
            An exchange's code, such as "XNYS". The steps are then its trading days.
        cumulative : bool, default False
            Give the running sum, which is the variance of the return over all steps so far.

        Returns
        -------
        Series
            The expected variance at each step, in the squared unit of the returns.

        Notes
        -----
        The variance is convex in the level, so future shifts raise its mean without bound: by the
        factor ``1 - p + p * exp(sigma_shift**2 / 2)`` each day.

        References
        ----------
        Qu, Z. and Perron, P. (2012). A stochastic volatility model with random level shifts and
        its applications to S&P 500 and NASDAQ return indices. Working paper.
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        index = self._forecast_index(steps, index)
        by_draw = self._variances_after(self._last_clouds(), len(index), shifts)
        variance = pd.Series(by_draw.mean(axis=0), index, name="variance")
        warn_if_excessive(self, variance)
        return variance.cumsum() if check_flag("cumulative", cumulative) else variance

    @with_shared_entries
    def get_forecast(  # type: ignore[override]
        self,
        steps: int = 1,
        *,
        shifts: bool = False,
        index: Data = None,
        calendar: Data = None,
        simulations: int = 10_000,
        rng: Seed = 0,
        shocks: str = "model",
    ) -> Forecast:
        """
        Forecast the distribution of future returns, or of future log variances.

        Parameters
        ----------
        steps : int, default 1
            The number of rows to forecast.
        shifts : bool, default False
            Whether the level may shift in the future. By default it stays where it is, as in Qu
            and Perron (2012).
        index : Index, optional
            Dates of the consecutive steps, by default on the market's current week and hours.
        calendar : str or ExchangeCalendar, optional
            An exchange's code, such as "XNYS". The steps are then its trading days.
        simulations : int, default 10000
            The number of simulated paths behind the intervals and the tail risk.
        rng : int or Generator, default 0
            Seed of those paths. The default repeats them from call to call.
        %(shocks)s

        Returns
        -------
        Forecast
            The mean, the variance and the intervals of each step and, for returns, the value at
            risk and the expected shortfall.

        References
        ----------
        Qu, Z. and Perron, P. (2012). A stochastic volatility model with random level shifts and
        its applications to S&P 500 and NASDAQ return indices. Working paper.
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        variance = self.forecast_variance(steps, shifts=shifts, index=index)
        rows, seed = path_draws_and_seed(self, simulations, rng)
        settings = PathSettings(rows, seed, past_shock(shocks, self._past_residuals))
        clouds = list(self._last_clouds())
        return self._forecast_after(clouds, self.model.sample.response, variance, shifts, settings)

    def _forecast_after(
        self,
        clouds: Sequence[Array],
        history: pd.Series,
        variance: pd.Series,
        shifts: bool,
        settings: PathSettings,
    ) -> Forecast:
        """The forecast after each draw's cloud, whose expected ``variance`` has been worked out."""
        mean = self._expected_response(clouds, len(variance))

        def days() -> Iterator[Mixture]:
            return self._simulate_days(clouds, len(variance), shifts, settings)

        if self.model._response_is_returns:
            return Forecast(variance, lambda: mean, days, history)

        def error_variance() -> Array:
            return np.array([day.variance() for day in days()])

        return Forecast(
            variance, lambda: mean, days, history, error_variance, variance_in="log_mean"
        )

    def _expected_response(self, clouds: Iterable[Array], steps: int) -> Array:
        """The expected return, or log variance, at each step after each draw's cloud."""
        mean = np.full(steps, self.params.get("const", 0.0))
        if not self.model._response_is_returns:
            for draw, cloud in enumerate(clouds):
                phi = self._dynamics(draw, False).phi
                mean += expected_log_variances(cloud, phi, steps) / len(self._draws)
        return mean

    def _simulate_days(
        self, clouds: Sequence[Array], steps: int, shifts: bool, settings: PathSettings
    ) -> Iterator[Mixture]:
        """Yield each future row's distribution. Each draw's cloud starts its share of the paths."""
        paths = settings.rows.size
        check_path_steps(steps, paths)
        futures = [
            simulate_log_variances(
                cloud,
                self._dynamics(draw, shifts),
                paths // len(clouds),
                np.random.default_rng([settings.seed, draw]),
            )
            for draw, cloud in enumerate(clouds)
        ]
        values = self._parts.split(self._draws[settings.rows])
        rng = np.random.default_rng([settings.seed, len(clouds)])
        known_variance = KnownVariance()
        for _ in range(steps):
            # The paths take the draws in turn.
            logs = np.ravel([next(future) for future in futures], order="F")
            if not self.model._response_is_returns:
                day = Mixture(logs, values.shape[:, 0])
            elif settings.shock is None:
                day = Mixture(values.mean.sum(axis=1), np.exp(logs / 2))
            else:
                scale = np.sqrt(known_variance(np.exp(logs)))
                day = Mixture(values.mean.sum(axis=1), scale, settings.shock)
            yield day._replace(returns=day.mean + day.scale * day.shock.draw(paths, rng))

    def _past_residuals(self) -> Array:
        if not self.model._response_is_returns:
            raise ValueError("shocks= is for returns, and these are log variances. Leave it out.")
        return super()._past_residuals()

    def _forecasts_from(  # type: ignore[override]
        self,
        longest: VarianceModel,
        samples: list[DrivenSample],
        indexes: list[pd.Index],
        *,
        shifts: bool = False,
        simulations: int = 10_000,
        rng: Seed = 0,
        shocks: str = "model",
    ) -> Iterator[Forecast]:
        """Yield each origin's forecast from one particle filter, as in ``variance.rolling``."""
        if not one_filter_serves(self, longest, samples, None):
            return
        by_origin = zip(*self._clouds_after(longest, ends_of(samples)), strict=True)
        rows, seed = path_draws_and_seed(self, simulations, rng)
        std_resid = residuals_up_to(self, longest)
        for clouds, sample, index in zip(by_origin, samples, indexes, strict=True):
            means = self._variances_after(clouds, len(index), shifts).mean(axis=0)
            variance = pd.Series(means, index, name="variance")
            settings = PathSettings(rows, seed, past_shock(shocks, partial(std_resid, sample.nobs)))
            yield self._forecast_after(clouds, sample.response, variance, shifts, settings)


class SVLevelShiftResults(_ShiftResults):
    """
    Results of ``SVLevelShift`` at fixed parameters.

    Filtered series and forecasts come from a seeded particle filter. The ``level`` and the other
    series that are given all rows come from a seeded run of the sampler at these parameters.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret["2008":"2008"]
    >>> values = {"const": 0.0, "phi": 0.95, "sigma": 0.15, "sigma_shift": 1.7, "p": 0.005}
    >>> results = vx.SVLevelShift(returns).fix(values)
    >>> round(float(results.half_life), 1)
    13.5
    """


class SVLevelShiftMCMCResults(MCMCResults["SVLevelShift"], _ShiftResults):
    """
    Results of ``SVLevelShift`` by MCMC.

    ``level``, ``components`` and ``shift_dates()`` summarise the chains' draws of the states.
    Filtered series, forecasts and DIC average a particle filter over 16 draws of the parameters.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret["2007":"2008"]
    >>> results = vx.SVLevelShift(returns).fit(rng=0)
    >>> results.components.columns.tolist()
    ['level', 'ar', 'total']
    >>> results.durations().index.tolist()
    ['half_life', 'regime_length']
    """

    _averaged = 16  # each takes a particle filter

    @cached_property
    def _likelihoods(self) -> Likelihoods:
        return Likelihoods.of([run.rows.loglike for run in self._filters])

    def durations(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        How many rows a short-run shock and a level last.

        Parameters
        ----------
        alpha : float, default 0.05
            Each interval has posterior probability ``1 - alpha``.

        Returns
        -------
        DataFrame
            The row ``half_life`` is the time in which half of a shock to h decays, and
            ``regime_length`` the mean time between shifts, ``1 / p``. The columns are the
            posterior median ``estimate``, and ``lower`` and ``upper``.
        """
        phi, p = self.posterior[["phi", "p"]].to_numpy().T
        return durations_of_draws({"half_life": half_life(phi), "regime_length": 1 / p}, alpha)

    def _summary_notes(self, alpha: float) -> list[str]:
        notes = super()._summary_notes(alpha)
        return [*notes, LEVEL_SHIFT_NOTE] if self.model._response_is_returns else notes

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        left, right = super()._model_facts()
        right["Regime length"] = f"{self.durations().loc['regime_length', 'estimate']:.0f}"
        right["Level's share"] = f"{self.variance_ratio():.3f}"
        return left, right
