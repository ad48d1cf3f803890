"""Forecasts of several series, and of portfolios of them."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from ..base.reporting.display import describe_names, describe_span
from ..data.matrix_series import MatrixSeries
from ..graphics.series import plot_forecasts
from ..numerics.arguments import check_choice
from ..numerics.matrices import matrix_frame
from ..numerics.types import Array, Data, Figure, Record
from .by_asset import read_weights
from .paths import JointDay, JointDays, weighted_days
from .saved_paths import (
    Replay,
    SavedForecast,
    plain_shock,
    shock_from,
    value_or_refusal,
)
from .single import Forecast

MOST_SAVED_JOINTLY = 20_000_000
_PATHS_OF_A_SHIFT = 10_000

_NO_JOINT_DAYS = {
    "refusal": "This forecast holds each series' distribution but not their joint one, which a "
    "portfolio needs. Make it anew with the results' get_forecast."
}


class JointForecast(SavedForecast):
    """
    The forecasts of several series, as ``get_forecast`` of a multivariate model gives them.

    ``forecast[name]`` is one series' ``Forecast``. The methods set those side by side.

    Attributes
    ----------
    covariance : DataFrame
        Expected covariance matrix of each step's shocks, indexed by date and series.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> forecast = vx.DCC(returns["2015":]).fit().get_forecast(2)
    >>> forecast["oil"].variance.round(1).tolist()
    [9.8, 9.7]
    """

    def __init__(
        self,
        parts: dict[str, Forecast],
        covariance: pd.DataFrame,
        days: JointDays | None = None,
        *,
        of_errors: bool = False,
    ) -> None:
        # days gives the same paths at every call. of_errors says that ``covariance`` is that of
        # the whole forecast error, and not of each day's own shocks.
        self._parts = parts
        self.covariance = covariance
        self._of_errors = of_errors
        self._days: JointDays = days or Replay(_NO_JOINT_DAYS)

    def _plain_days(self) -> list[list[object]]:
        days = []
        steps = len(self.variance)
        for mean, covariance, shock, _ in self._days():
            if (values := (mean.size + covariance.size) * steps) > MOST_SAVED_JOINTLY:
                raise ValueError(
                    f"This forecast was saved without its joint paths, whose {values:,} values "
                    f"are above the limit of {MOST_SAVED_JOINTLY:,}. Save the portfolio's own "
                    "forecast, or the results."
                )
            days.append([mean, covariance, plain_shock(shock)])
        return days

    def _state(self) -> Record:
        stack = MatrixSeries.stack_of(self.covariance)
        index = self.variance.index
        return {
            "parts": self._parts,
            "covariance": stack,
            "index": index,
            "days": value_or_refusal(self._plain_days),
            "of_errors": self._of_errors,
        }

    def _restore(self, state: Record) -> None:
        if "value" in (days := state.get("days", _NO_JOINT_DAYS)):
            days["value"] = [JointDay(m, h, shock_from(shock)) for m, h, shock in days["value"]]
        self._parts = state["parts"]
        self._days = Replay(days)
        self._of_errors = state.get("of_errors", False)
        self.covariance = matrix_frame(state["covariance"], state["index"], list(self._parts))

    def _shifted(
        self, means: Array, covariances: Callable[[], Array], history: pd.DataFrame
    ) -> "JointForecast":
        """The forecast of ``history``, which adds a part of this mean and covariance each step."""

        def variance(i: int) -> Array:
            return covariances()[:, i, i]

        def days() -> Iterator[JointDay]:
            rng = np.random.default_rng(0)
            for day, mean, covariance in zip(self._days(), means, covariances(), strict=True):
                added = mean[:, None]
                if covariance.any():  # a portfolio's se_mean finds it in the spread of the means
                    paths = max(day.mean.shape[1], day.covariance.shape[1])
                    size = paths if paths > 1 else _PATHS_OF_A_SHIFT
                    added = rng.multivariate_normal(
                        mean, covariance, size, "ignore", method="eigh"
                    ).T
                yield day._replace(mean=day.mean + added)

        parts = {
            name: part._shifted(means[:, i], partial(variance, i), history[name])
            for i, (name, part) in enumerate(self._parts.items())
        }
        return JointForecast(parts, self.covariance, days)

    def __getitem__(self, name: object) -> Forecast:
        return self._parts[check_choice("The series", str(name), self._parts)]

    def _each(self, get: Callable[[Forecast], pd.Series | pd.DataFrame]) -> pd.DataFrame:
        return pd.concat({name: get(part) for name, part in self._parts.items()}, axis=1)

    @property
    def predicted_mean(self) -> pd.DataFrame:
        """Expected values."""
        return self._each(lambda part: part.predicted_mean)

    def _headline(self) -> str:
        return f"{describe_names(list(self._parts))}, {describe_span(self.covariance.index)}"

    def _preview(self) -> pd.DataFrame:
        return pd.concat({"predicted_mean": self.predicted_mean, "variance": self.variance}, axis=1)

    @property
    def se_mean(self) -> pd.DataFrame:
        """Standard deviation of each series' forecast error."""
        return self._each(lambda part: part.se_mean)

    @property
    def variance(self) -> pd.DataFrame:
        """The diagonal of ``covariance``."""
        return self._each(lambda part: part.variance)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        Intervals that hold each future return with probability ``1 - alpha``.

        Parameters
        ----------
        alpha : float, default 0.05
            Probability outside the interval, half of it on either side.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper`` by date, under the name of each series.
        """
        return self._each(lambda part: part.conf_int(alpha))

    def variance_interval(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        Bands that hold each series' future conditional variance with probability ``1 - alpha``.

        The bounds are quantiles over the simulated paths, which take the parameters as known.

        Parameters
        ----------
        alpha : float, default 0.05
            Probability outside the band, half of it on either side.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper`` by date, under the name of each series.
        """
        return self._each(lambda part: part.variance_interval(alpha))

    def value_at_risk(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        Value at risk of each forecast day's own return.

        Parameters
        ----------
        alpha : float, default 0.05
            Tail probability. Use 0.01 for the 99% value at risk.

        Returns
        -------
        DataFrame
            The loss that is exceeded with probability ``alpha``. Losses are positive. By date,
            with a column for each series.
        """
        return self._each(lambda part: part.value_at_risk(alpha))

    def expected_shortfall(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        Expected shortfall of each forecast day's own return.

        Parameters
        ----------
        alpha : float, default 0.05
            Tail probability. Use 0.025 for the 97.5% expected shortfall.

        Returns
        -------
        DataFrame
            The mean loss beyond the value at risk. Losses are positive. By date, with a column
            for each series.
        """
        return self._each(lambda part: part.expected_shortfall(alpha))

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        The forecast's moments, interval and tail risk in one table.

        Parameters
        ----------
        alpha : float, default 0.05
            Probability outside the interval, and also that of the tail for the two risk
            figures.

        Returns
        -------
        DataFrame
            ``mean``, ``variance``, ``volatility``, ``lower``, ``upper``, ``value_at_risk`` and
            ``expected_shortfall`` by date, under the name of each series.
        """
        return self._each(lambda part: part.summary_frame(alpha))

    def portfolio(self, weights: Data) -> Forecast:
        """
        The forecast of a weighted sum of the series, with its value at risk and shortfall.

        The first step is exact. Later quantiles come from the simulated paths. Each step is that
        day's own return, not the sum up to it.

        Parameters
        ----------
        weights : dict, Series, array_like or DataFrame
            By name, where a series that is left out has no weight, or one for each in order.
            They may be negative, and need not sum to one. A DataFrame has a row for each step.

        Returns
        -------
        Forecast
            The distribution of the portfolio's return on each day.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> forecast = vx.BEKK(vx.datasets.load_markets()).fit().get_forecast(5)
        >>> at_risk = forecast.portfolio({"sp500": 0.6, "oil": 0.4}).value_at_risk(0.01)
        """
        means = self.predicted_mean
        names = list(self._parts)
        held = read_weights(weights, names, means.index)
        variance = np.einsum("ti,tij,tj->t", held, MatrixSeries.stack_of(self.covariance), held)
        past = pd.concat([part.history for part in self._parts.values()], axis=1, join="inner")
        return Forecast(
            pd.Series(variance, means.index, name="variance"),
            (held * means.to_numpy()).sum(axis=1).copy,
            partial(weighted_days, self._days, held),
            pd.Series(past.to_numpy() @ held[0], past.index, name="portfolio"),
            variance.copy if self._of_errors else None,
            variance_in="nowhere" if self._of_errors else "scale",
        )

    def plot(self, alpha: float = 0.05, *, fig: Figure | None = None) -> Figure:
        """
        Plot each series' forecast, for up to twelve.

        Parameters
        ----------
        alpha : float, default 0.05
            Probability outside the interval, half of it on either side.
        fig : Figure, optional
            The figure to draw on, by default a new one.

        Returns
        -------
        Figure
            The figure that holds the plot.
        """
        return plot_forecasts([p._plotted(alpha) for p in self._parts.values()], 1 - alpha, fig)
