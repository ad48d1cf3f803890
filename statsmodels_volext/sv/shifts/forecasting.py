"""The forecasts of a level-shift fit."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from ...base.prediction import index_on_calendar
from ...forecast.known_variance import KnownVariance
from ...forecast.paths import Mixture, check_path_steps
from ...forecast.single import Forecast
from ...midas.aligning.sample import DrivenSample
from ...numerics.arguments import check_flag
from ...numerics.types import Array, Data, IntArray, Seed
from ...variance.docstrings import with_shared_entries
from ...variance.forecasting import PathSettings, past_shock, path_draws_and_seed, warn_if_excessive
from ...variance.model import VarianceModel
from ...variance.rolling import ends_of, one_filter_serves, residuals_up_to
from .linear import StateParams
from .outlook import expected_log_variances, expected_variances, simulate_log_variances
from .parameters import dynamics_of
from .series import ShiftSeries


class ShiftForecasts(ShiftSeries):
    """Forecasts that start from the last cloud of particles of each of the ``_draws``."""

    _filter_options = frozenset({"shifts"})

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
