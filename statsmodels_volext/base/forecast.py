"""Forecasts of returns: mean, variance, intervals and tail risk."""

import copy
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from ..data.matrix_series import MatrixSeries
from ..graphics.series import plot_forecast, plot_forecasts
from ..numerics.arguments import check_choice, check_probability
from ..numerics.distributions import NORMAL, Shock
from ..numerics.matrices import matrix_frame, pack_gradient
from ..numerics.types import Array, Axes, Data, Figure
from .by_asset import read_weights
from .display import Displayed, listed, span
from .saved_paths import (
    Replay,
    check_paths,
    check_saved,
    outcome_of,
    plain_shock,
    shock_from,
    without_repeats,
)
from .saving import Saved

MOST_STEPS = 25_000
MOST_PATHS = 10_000_000
MOST_SAVED_JOINTLY = 20_000_000
_PATHS_OF_A_SHIFT = 10_000

_NO_JOINT_DAYS = {
    "refusal": "This forecast holds each series' distribution but not their joint one, which a "
    "portfolio needs. Make it anew with the results' get_forecast."
}

# Where a day's Mixture holds the conditional variance: in the square of each path's scale, in the
# exponential of each path's mean, in the response itself, or nowhere.
VarianceIn = Literal["scale", "log_mean", "response", "nowhere"]


class Mixture(NamedTuple):
    """One day's return: on each equally likely path, ``mean + scale * shock``."""

    mean: Array
    scale: Array
    shock: Shock = NORMAL

    def quantile(self, p: float) -> float:
        """Newton's method, kept inside the range of the paths' own quantiles."""
        own = self.mean + self.scale * self.shock.ppf(p)
        low, high, guess = own.min(), own.max(), own.mean()
        tolerance = 1e-10 * np.median(self.scale)
        for _ in range(200):
            z = (guess - self.mean) / self.scale
            excess = self.shock.cdf(z).mean() - p
            low, high = (low, guess) if excess > 0 else (guess, high)
            step = excess / max((self.shock.pdf(z) / self.scale).mean(), 1e-300)
            if abs(step) < tolerance or high - low < tolerance:
                break
            guess = guess - step if low < guess - step < high else (low + high) / 2
        return float(guess)

    def variance(self) -> float:
        """Variance of the return, within the paths and between them."""
        return float(np.mean(self.scale**2) + self.mean.var())

    def tail_mean(self, p: float) -> float:
        """Mean of the returns below their ``p`` quantile."""
        z = (self.quantile(p) - self.mean) / self.scale
        below = self.mean * self.shock.cdf(z)
        return float((below + self.scale * self.shock.partial_mean(z)).mean() / p)


class JointDay(NamedTuple):
    """
    One day's returns of several series, given each equally likely path up to the day before.

    Attributes
    ----------
    mean, covariance : ndarray
        By series or packed element, and by path. One column serves all paths.
    shock : Shock
        That of any weighted sum of the series, standardized. An elliptical distribution has one.
    """

    mean: Array
    covariance: Array
    shock: Shock = NORMAL

    def weighted(self, weights: Array) -> Mixture:
        """The distribution of a weighted sum of the series."""
        variance = pack_gradient(np.outer(weights, weights)) @ self.covariance
        return Mixture(weights @ self.mean, np.sqrt(variance), self.shock)


JointDays = Callable[[], Iterable[JointDay]]


def weighted_days(days: JointDays, weights: Array) -> Iterator[Mixture]:
    """The distribution of a portfolio on each of the ``days``, with a row of ``weights`` each."""
    return (day.weighted(row) for day, row in zip(days(), weights, strict=True))


@dataclass(frozen=True)
class GARCHDays:
    """The days of a GARCH(1,1). A pickle holds these numbers in place of their paths."""

    mean: float
    omega: float
    alpha: float
    beta: float
    first_variance: float
    steps: int
    simulations: int
    seed: int
    shock: Shock = NORMAL

    def __call__(self) -> Iterator[Mixture]:
        yield self._day(np.array([self.first_variance]))  # known at the origin
        if self.steps > 1:
            check_paths(self.steps, self.simulations)
            shocks = self.shock.draw(
                self.steps * self.simulations, np.random.default_rng(self.seed)
            )
            yield from self.after(shocks.reshape(-1, self.steps).T)

    def _day(self, variance: Array) -> Mixture:
        return Mixture(np.array([self.mean]), np.sqrt(variance), self.shock)

    def after(self, shocks: Array) -> Iterator[Mixture]:
        """The days after the first, given the ``shocks`` by step and path."""
        h = np.array([self.first_variance])
        for z in shocks[:-1]:
            h = self.omega + (self.alpha * z**2 + self.beta) * h
            yield self._day(h)

    def to_plain(self) -> dict[str, Any]:
        """The fields, as they are saved."""
        return vars(self) | {"shock": plain_shock(self.shock)}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        """The inverse of ``to_plain``."""
        return replace(cls(**plain), shock=shock_from(plain["shock"]))


def _variance_in_older(state: dict[str, Any]) -> tuple[VarianceIn, dict[str, Any] | None]:
    """
    What a forecast that was saved in format 1 or 2 does not say, judged from its days.

    These are where the days hold the variance, and what a VAR of the mean added to each.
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


class SavedForecast(Displayed, Saved):
    """A forecast whose pickle holds its simulated paths. A copy shares the way to them instead."""

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        twin = copy.copy(self)
        tables = {name: value for name, value in vars(self).items() if not callable(value)}
        vars(twin).update(copy.deepcopy(tables, memo))
        return twin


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
        self._mean, self._days, self.history = mean, days, history

    def _plain_days(self) -> list[list[Any]]:
        days = []
        for mean, scale, shock in self._days():
            check_saved(max(mean.size, scale.size) * len(self.variance))
            days.append([without_repeats(mean), without_repeats(scale), plain_shock(shock)])
        return days

    def _state(self) -> dict[str, Any]:
        days = self._days
        return {
            "variance": self.variance,
            "mean": outcome_of(self._mean),
            "days": {"garch": days.to_plain()}
            if isinstance(days, GARCHDays)
            else outcome_of(self._plain_days),
            "history": self.history,
            "errors": self._error_variance and outcome_of(self._error_variance),
            "variance_in": self._variance_in,
            "added": self._added_variance and outcome_of(self._added_variance),
        }

    def _restore(self, state: dict[str, Any]) -> None:
        if "value" in (days := state["days"]):
            days["value"] = [Mixture(m, s, shock_from(shock)) for m, s, shock in days["value"]]
        self.variance, self.history = state["variance"], state["history"]
        self._mean = Replay(state["mean"])
        self._days = GARCHDays.from_plain(days["garch"]) if "garch" in days else Replay(days)
        self._error_variance = state["errors"] and Replay(state["errors"])
        if "variance_in" not in state:
            state["variance_in"], state["added"] = _variance_in_older(state)
        self._variance_in = state["variance_in"]
        self._added_variance = state["added"] and Replay(state["added"])

    def shifted(self, mean: Array, variance: Callable[[], Array], history: pd.Series) -> "Forecast":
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

    def _shocks_and_means(self) -> Array:
        return self.variance.to_numpy() + [day.mean.var() for day in self._days()]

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
        return f"{self.history.name}, {span(self.variance.index)}"

    def _preview(self) -> pd.DataFrame:
        try:
            return pd.concat([self.predicted_mean, self.variance], axis=1)
        except ValueError:  # the mean needs regressors, which a forecast of the variance may lack
            return self.variance.to_frame()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Interval that holds the return with probability ``1 - alpha``."""
        tail = check_probability("alpha", alpha) / 2
        bounds = [(day.quantile(tail), day.quantile(1 - tail)) for day in self._days()]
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
        its applications to S&P 500 and NASDAQ return indices. Working paper, section 5.2.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> returns = vx.datasets.load_sp500().ret
        >>> band = vx.GARCH(returns).fit().get_forecast(5).variance_interval(0.1)
        >>> band.iloc[-1].round(1).tolist()
        [2.0, 5.2]
        """
        tail = check_probability("alpha", alpha) / 2
        if self._variance_in == "nowhere":
            raise ValueError(
                f"The model of {self.history.name} has no conditional variance, so there is no "
                "band for one. Use conf_int for the interval of the response itself."
            )
        if self._variance_in == "response":
            band = self.conf_int(alpha)  # normal errors can take it below zero
            return band if (self.history < 0).any() else band.clip(lower=0)
        in_logs = self._variance_in == "log_mean"
        by_path = (np.exp(day.mean) if in_logs else day.scale**2 for day in self._days())
        bounds = np.array([np.quantile(variances, [tail, 1 - tail]) for variances in by_path])
        if self._added_variance is not None:
            bounds -= self._added_variance()[:, None]
        return pd.DataFrame(bounds, self.variance.index, ["lower", "upper"])

    def value_at_risk(self, alpha: float = 0.05) -> pd.Series:
        """The loss that is exceeded with probability ``alpha``. Losses are positive."""
        check_probability("alpha", alpha)
        losses = [-day.quantile(alpha) for day in self._days()]
        return pd.Series(losses, self.variance.index, name="value_at_risk")

    def expected_shortfall(self, alpha: float = 0.05) -> pd.Series:
        """The mean loss beyond the value at risk. Losses are positive."""
        check_probability("alpha", alpha)
        losses = [-day.tail_mean(alpha) for day in self._days()]
        return pd.Series(losses, self.variance.index, name="expected_shortfall")

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Mean, variance, volatility, interval, value at risk and expected shortfall."""
        columns = [
            self.predicted_mean.rename("mean"),
            self.variance,
            np.sqrt(self.variance).rename("volatility"),
            self.conf_int(alpha),
            self.value_at_risk(alpha),
            self.expected_shortfall(alpha),
        ]
        return pd.concat(columns, axis=1)

    def plot(self, alpha: float = 0.05, *, ax: Axes = None) -> Figure:
        """Plot the latest returns, then the forecast and its interval."""
        return plot_forecast(*self._plotted(alpha), 1 - alpha, ax)

    def _plotted(self, alpha: float) -> tuple[pd.Series, pd.Series, pd.DataFrame]:
        return self.history, self.predicted_mean, self.conf_int(alpha)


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
        self._parts, self.covariance, self._of_errors = parts, covariance, of_errors
        self._days: JointDays = days or Replay(_NO_JOINT_DAYS)

    def _plain_days(self) -> list[list[Any]]:
        days, steps = [], len(self.variance)
        for mean, covariance, shock in self._days():
            if (values := (mean.size + covariance.size) * steps) > MOST_SAVED_JOINTLY:
                raise ValueError(
                    f"This forecast was saved without its joint paths, whose {values:,} values "
                    f"are above the limit of {MOST_SAVED_JOINTLY:,}. Save the portfolio's own "
                    "forecast, or the results."
                )
            days.append([mean, covariance, plain_shock(shock)])
        return days

    def _state(self) -> dict[str, Any]:
        stack, index = MatrixSeries.stack_of(self.covariance), self.variance.index
        return {
            "parts": self._parts,
            "covariance": stack,
            "index": index,
            "days": outcome_of(self._plain_days),
            "of_errors": self._of_errors,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        if "value" in (days := state.get("days", _NO_JOINT_DAYS)):
            days["value"] = [JointDay(m, h, shock_from(shock)) for m, h, shock in days["value"]]
        self._parts, self._days = state["parts"], Replay(days)
        self._of_errors = state.get("of_errors", False)
        self.covariance = matrix_frame(state["covariance"], state["index"], list(self._parts))

    def shifted(
        self, means: Array, covariances: Callable[[], Array], history: pd.DataFrame
    ) -> "JointForecast":
        """As ``Forecast.shifted``, with the added parts' means and covariances stacked by step."""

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
            name: part.shifted(means[:, i], partial(variance, i), history[name])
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
        return f"{listed(list(self._parts))}, {span(self.covariance.index)}"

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
        """Each series' ``lower`` and ``upper`` bound, of level ``1 - alpha``."""
        return self._each(lambda part: part.conf_int(alpha))

    def variance_interval(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        Each series' band for its conditional variance, as in ``Forecast.variance_interval``.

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
        """Each series' loss that is exceeded with probability ``alpha``."""
        return self._each(lambda part: part.value_at_risk(alpha))

    def expected_shortfall(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each series' mean loss beyond its value at risk."""
        return self._each(lambda part: part.expected_shortfall(alpha))

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each series' ``summary_frame``, under its name."""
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

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> forecast = vx.BEKK(vx.datasets.load_markets()).fit().get_forecast(5)
        >>> at_risk = forecast.portfolio({"sp500": 0.6, "oil": 0.4}).value_at_risk(0.01)
        """
        means, names = self.predicted_mean, list(self._parts)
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

    def plot(self, alpha: float = 0.05, *, fig: Figure = None) -> Figure:
        """Plot each series' forecast, for up to twelve."""
        return plot_forecasts([p._plotted(alpha) for p in self._parts.values()], 1 - alpha, fig)
