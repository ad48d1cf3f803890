"""The forecast of one series: mean, variance, intervals and tail risk."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from ..base.reporting.display import describe_span
from ..data.checks import quietly
from ..graphics.series import plot_forecast
from ..numerics.arguments import check_flag, check_probability
from ..numerics.types import Array, Axes, Figure, Record
from .levels import check_tail
from .paths import DaysWithKnownFirst, Mixture, check_path_steps
from .saved_paths import (
    Recipe,
    Replay,
    SavedForecast,
    check_paths,
    check_saved,
    plain_shock,
    shock_from,
    value_or_refusal,
    without_repeats,
)
from .sums import counted_after_first, covariance_through_means, returns_of, running_sums

# Where a day's Mixture holds the conditional variance: in the square of each path's scale, in the
# exponential of each path's mean, in the response itself, or nowhere.
VarianceIn = Literal["scale", "log_mean", "response", "nowhere"]


def _variance_in_older(state: Record) -> tuple[VarianceIn, Record | None]:
    """
    Infer two fields that formats 1 and 2 lack from a saved forecast's days.

    They are ``variance_in``, which says where the days hold the conditional variance, and the
    variance that a VAR of the mean added to each day.
    """
    days = state["days"].get("value")
    if days is None:  # a GARCH(1,1), or days that cannot be had
        return "scale", None
    variance = state["variance"].to_numpy()
    errors = (state["errors"] or {}).get("value")
    first = days[0]
    if any(day.scale.size > 1 for day in days) and all(day.mean.size == 1 for day in days):
        return "scale", None if errors is None else {"value": errors - variance}
    if errors is not None and first.mean.size > 1:
        log_mean = logsumexp(first.mean, b=1 / first.mean.size)
        return "log_mean" if abs(log_mean - np.log(variance[0])) < 0.1 else "nowhere", None
    if any(day.scale.size > 1 for day in days):
        return "scale", None
    if not np.allclose([day.scale[0] ** 2 for day in days], variance, 1e-9, 0):
        return "nowhere", None  # a regression's t intervals, or a system's paths
    if errors is None and not (state["history"] < 0).any():
        return "response", None
    return "scale" if len(days) == 1 else "nowhere", None


class Forecast(SavedForecast):
    """
    The distribution of each future day's return, as ``get_forecast`` gives it.

    The mean and the variance are analytic. Quantiles average the shock's own distribution over
    simulated paths of volatility, which leaves far less noise than counting simulated returns.

    Attributes
    ----------
    variance : Series
        Expected variance of each day's shock, in the squared units of the returns.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> forecast = vx.GARCH(returns).fit().get_forecast(2)
    >>> forecast.variance.round(2).tolist()
    [3.06, 3.03]
    >>> forecast.value_at_risk(0.01).round(1).tolist()
    [4.1, 4.1]
    """

    _is_sum = False  # whether each row is the sum of the returns up to it

    def __init__(
        self,
        variance: pd.Series,
        mean: Callable[[], Array],
        days: Callable[[], Iterable[Mixture]],
        history: pd.Series,
        error_variance: Callable[[], Array] | None = None,
        *,
        variance_in: VarianceIn = "scale",
    ) -> None:
        self._variance_in = variance_in
        # The part of each day's squared scale that is uncertainty about the mean.
        self._added_variance: Callable[[], Array] | None = None
        # error_variance is needed where ``variance`` is not that of each day's own shock.
        self._error_variance = error_variance
        self.variance = variance
        self._mean = mean
        self._days = days
        self.history = history

    def _plain_days(self) -> list[list[object]]:
        """Each day's ``Mixture`` as a list that can be saved."""
        days = []
        for mean, scale, shock, returns in self._days():
            check_saved(max(mean.size, scale.size) * len(self.variance))
            days.append(
                [without_repeats(mean), without_repeats(scale), plain_shock(shock), returns]
            )
        return days

    def _state(self) -> Record:
        days = self._days
        return {
            "variance": self.variance,
            "mean": value_or_refusal(self._mean),
            "days": {days.saved_name: days.to_plain()}
            if isinstance(days, Recipe)
            else value_or_refusal(self._plain_days),
            "history": self.history,
            "errors": self._error_variance and value_or_refusal(self._error_variance),
            "variance_in": self._variance_in,
            "is_sum": self._is_sum,
            "added": self._added_variance and value_or_refusal(self._added_variance),
        }

    def _restore(self, state: Record) -> None:
        if "value" in (days := state["days"]):
            days["value"] = [  # formats 1 and 2 lack the returns
                Mixture(mean, scale, shock_from(shock), *returns)
                for mean, scale, shock, *returns in days["value"]
            ]
        self.variance = state["variance"]
        self.history = state["history"]
        self._mean = Replay(state["mean"])
        (kind,) = days
        recipe = Recipe.by_saved_name.get(kind)
        self._days = Replay(days) if recipe is None else recipe.from_plain(days[kind])
        self._error_variance = state["errors"] and Replay(state["errors"])
        if "variance_in" not in state:
            state["variance_in"], state["added"] = _variance_in_older(state)
        self._variance_in = state["variance_in"]
        self._is_sum = state.get("is_sum", False)
        self._added_variance = state["added"] and Replay(state["added"])

    def _shifted(
        self, mean: Array, variance: Callable[[], Array], history: pd.Series
    ) -> "Forecast":
        """The forecast of ``history``, which adds a part of this mean and variance to each day."""

        def days() -> Iterator[Mixture]:
            for day, own_mean, added in zip(self._days(), mean, variance(), strict=True):
                yield Mixture(day.mean + own_mean, np.sqrt(day.scale**2 + added), day.shock)

        forecast = Forecast(
            self.variance,
            lambda: self._mean() + mean,
            days,
            history,
            lambda: self.se_mean.to_numpy() ** 2 + variance(),
        )
        forecast._added_variance = variance
        return forecast

    @cached_property
    def predicted_mean(self) -> pd.Series:
        """Expected return."""
        return pd.Series(self._mean(), self.variance.index, name="predicted_mean")

    def _each_day(self) -> Iterator[Mixture]:
        """Each day's distribution, if there are not too many paths to simulate all the days."""
        steps = len(self.variance)
        days: Iterable[Mixture]
        if isinstance(self._days, DaysWithKnownFirst):
            days = self._days.without_returns(steps)
        else:
            days = counted_after_first(self._days()) if self._is_sum else self._days()
        for day in days:
            check_path_steps(steps, max(day.mean.size, day.scale.size))
            yield day

    def _shocks_and_means(self) -> Array:
        return self.variance.to_numpy() + [day.mean.var() for day in self._each_day()]

    @cached_property
    def se_mean(self) -> pd.Series:
        """
        Standard deviation of the forecast error, as in statsmodels' time-series models.

        It exceeds the root of ``variance`` where earlier shocks move the mean, as with own lags.
        That part comes from the simulated paths.
        """
        errors = self._error_variance or self._shocks_and_means
        return pd.Series(np.sqrt(errors()), self.variance.index, name="se_mean")

    def _headline(self) -> str:
        name = f"running sum of {self.history.name}" if self._is_sum else self.history.name
        return f"{name}, {describe_span(self.variance.index)}"

    def _preview(self) -> pd.DataFrame:
        try:
            return pd.concat([self.predicted_mean, self.variance], axis=1)
        except ValueError:  # the mean needs regressors, which a forecast of the variance may lack
            return self.variance.to_frame()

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
            ``lower`` and ``upper`` by date.
        """
        tail = check_probability("alpha", alpha) / 2
        bounds = [(day.quantile(tail), day.quantile(1 - tail)) for day in self._each_day()]
        return pd.DataFrame(bounds, self.variance.index, ["lower", "upper"])

    def variance_interval(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        Band that holds each future day's conditional variance with probability ``1 - alpha``.

        The bounds are quantiles over the simulated paths. A GARCH knows the first day's variance,
        so there they coincide. In an SV model the band is that of the latent variance, and in a
        HAR that of the realized variance, which is its response.

        Parameters
        ----------
        alpha : float, default 0.05
            Probability outside the band, half of it on either side.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper`` by date, in the squared units of the returns.

        Raises
        ------
        ValueError
            If the model has no conditional variance, as a MIDAS regression or a VLSTAR has none.

        Notes
        -----
        The band takes the future of any drivers as known, and the parameters too unless they were
        drawn by MCMC. Real variances therefore leave it more often than ``alpha`` says.

        References
        ----------
        Qu, Z. and Perron, P. (2012). A stochastic volatility model with random level shifts and
        its applications to S&P 500 and NASDAQ return indices. Working paper.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> returns = vx.datasets.load_sp500().ret
        >>> band = vx.GARCH(returns).fit().get_forecast(5).variance_interval(0.1)
        >>> band.iloc[-1].round(1).tolist()
        [2.0, 5.2]
        """
        tail = check_probability("alpha", alpha) / 2
        if self._is_sum:
            raise ValueError("A sum has no conditional variance. Use the forecast of single days.")
        if self._variance_in == "nowhere":
            raise ValueError(
                f"The model of {self.history.name} has no conditional variance, so there is no "
                "band for one. Use conf_int for the interval of the response itself."
            )
        if self._variance_in == "response":
            band = self.conf_int(alpha)  # normal errors can take it below zero
            return band if (self.history < 0).any() else band.clip(lower=0)
        in_logs = self._variance_in == "log_mean"
        by_path = (np.exp(day.mean) if in_logs else day.scale**2 for day in self._each_day())
        bounds = np.array([np.quantile(variances, [tail, 1 - tail]) for variances in by_path])
        if self._added_variance is not None:
            bounds -= self._added_variance()[:, None]
        return pd.DataFrame(bounds, self.variance.index, ["lower", "upper"])

    def value_at_risk(self, alpha: float = 0.05) -> pd.Series:
        """
        Value at risk of each day's own return or, after ``cumulative()``, of the sum up to it.

        Parameters
        ----------
        alpha : float, default 0.05
            Tail probability. Use 0.01 for the 99% value at risk.

        Returns
        -------
        Series
            The loss that is exceeded with probability ``alpha``. Losses are positive. By date.

        Notes
        -----
        Normal shocks understate the risk of real returns: their 1% value at risk is exceeded on
        about 1.5% of days, and that of ``dist="t"`` on 1.1%. See ``shocks`` in ``get_forecast``.
        """
        check_tail(alpha)
        losses = [-day.quantile(alpha) for day in self._each_day()]
        return pd.Series(losses, self.variance.index, name="value_at_risk")

    def expected_shortfall(self, alpha: float = 0.05) -> pd.Series:
        """
        Expected shortfall of each day's own return or, after ``cumulative()``, of the sum up to it.

        Parameters
        ----------
        alpha : float, default 0.05
            Tail probability. Use 0.025 for the 97.5% expected shortfall.

        Returns
        -------
        Series
            The mean loss beyond the value at risk. Losses are positive. By date.
        """
        check_tail(alpha)
        losses = [-day.tail_mean(alpha) for day in self._each_day()]
        return pd.Series(losses, self.variance.index, name="expected_shortfall")

    def paths(self) -> pd.DataFrame:
        """
        The simulated returns, which are the same at every call.

        Returns
        -------
        DataFrame
            A row for each step, and a column for each path. After ``cumulative()`` they are the
            running sums.

        Raises
        ------
        ValueError
            If the model simulates no returns, as a HAR or a MIDAS regression does not.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> results = vx.GARCH(vx.datasets.load_sp500().ret).fit()
        >>> results.get_forecast(10, simulations=500).paths().shape
        (10, 500)
        """
        rows = []
        for day in self._days():
            rows.append(returns_of(day))
            check_paths(len(self.variance), rows[0].size)
        return pd.DataFrame(np.array(rows), self.variance.index).rename_axis(columns="path")

    def cumulative(self) -> "Forecast":
        """
        The forecast of the sum of the returns, from the first step up to each.

        Its last row has the value at risk of the whole horizon. That is the risk of the sum along
        each path, and neither the last day's nor the first day's times the root of the days. After
        the first day its figures count the paths, so more ``simulations`` make them more precise.

        Returns
        -------
        Forecast
            The mean, variance, interval and tail risk of each running sum. Sums of log returns are
            the log returns of the whole period.

        Raises
        ------
        ValueError
            If the model simulates no returns, as a HAR or a MIDAS regression does not.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> results = vx.GARCH(vx.datasets.load_sp500().ret).fit()
        >>> ten_days = results.get_forecast(10).cumulative()
        >>> round(float(ten_days.value_at_risk(0.01).iloc[-1]))
        15
        """
        if self._is_sum:
            raise ValueError("This forecast is a running sum already. Use it as it is.")
        days = []
        for day in self._days():
            check_paths(len(self.variance), returns_of(day).size)
            days.append(day)
        sums = list(running_sums(days))
        if self._variance_in == "scale":
            variance = self.variance.cumsum() + covariance_through_means([days])[:, 0, 0]
        else:  # ``variance`` is that of the whole error, and the steps' errors overlap
            variance = pd.Series([each.variance() for each in sums], self.variance.index)
        total = Forecast(
            variance.rename("variance"),
            lambda: self._mean().cumsum(),
            lambda: sums,
            self.history,
            variance.to_numpy().copy,
            variance_in=self._variance_in,
        )
        total._is_sum = True
        total._delays = self._delays
        return total

    def summary_frame(self, alpha: float = 0.05, *, risk: bool | None = None) -> pd.DataFrame:
        """
        The forecast's moments, interval and tail risk in one table.

        Parameters
        ----------
        alpha : float, default 0.05
            Probability outside the interval, and also that of the tail for the two risk
            figures.
        risk : bool, optional
            Whether to show the two risk figures. By default only a model of returns does, and not
            a HAR, a regression or an autoregression, whose response may be a variance or GDP.

        Returns
        -------
        DataFrame
            ``mean``, ``variance``, ``volatility``, ``lower``, ``upper``, ``value_at_risk`` and
            ``expected_shortfall`` by date. The name of the columns says whether a row is of a
            "single step" or of a "running sum".
        """
        columns = [
            self.predicted_mean.rename("mean"),
            self.variance,
            np.sqrt(self.variance).rename("volatility"),
            self.conf_int(alpha),
        ]
        if self._variance_in == "scale" if risk is None else check_flag("risk", risk):
            columns.append(self.value_at_risk(alpha))
            with quietly():  # one warning about alpha is enough
                columns.append(self.expected_shortfall(alpha))
        rows_are = "running sum" if self._is_sum else "single step"
        return pd.concat(columns, axis=1).rename_axis(columns=rows_are)

    def plot(self, alpha: float = 0.05, *, ax: Axes | None = None) -> Figure:
        """
        Plot the latest returns, then the forecast and its interval.

        Parameters
        ----------
        alpha : float, default 0.05
            Probability outside the interval, half of it on either side.
        ax : Axes, optional
            The axes to draw on, by default those of a new figure.

        Returns
        -------
        Figure
            The figure that holds the plot.
        """
        return plot_forecast(*self._plotted(alpha), 1 - alpha, ax)

    def _plotted(self, alpha: float) -> tuple[pd.Series, pd.Series, pd.DataFrame]:
        history = self.history
        if self._is_sum:  # the past is summed too, and ends where the forecast starts, at zero
            history = (history.cumsum() - history.sum()).rename(f"Running sum of {history.name}")
        return history, self.predicted_mean, self.conf_int(alpha)
