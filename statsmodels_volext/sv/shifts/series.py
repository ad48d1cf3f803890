"""The filtered and smoothed series of a level-shift fit."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline
from scipy.special import ndtri

from ...base.prediction import OneStep
from ...data.checks import warn
from ...data.dates.index import format_date
from ...graphics.series import plot_level
from ...numerics.arguments import check_choice, check_count, check_probability
from ...numerics.types import Array, Axes, Figure, Record
from ...numerics.workers import Workers
from ...variance.results import VarianceResults
from ..averaging import VarianceAverage
from ..lattice.states import quantiles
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


class ShiftSeries(VarianceResults["SVLevelShift"]):
    """
    The series within the sample, which results at fixed parameters and by MCMC share.

    Filtered series come from a particle filter at each of the ``_draws``. Smoothed series, which
    are given all rows, come from the sampler.
    """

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
