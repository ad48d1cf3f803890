"""Forecasts of several series, and of portfolios of them."""

import copy
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import SupportsIndex

import numpy as np
import pandas as pd

from ..base.reporting.display import describe_names, describe_span
from ..data.checks import quietly, warn
from ..data.dates.index import on_common_rows
from ..data.matrix_series import MatrixSeries
from ..graphics.series import plot_forecasts
from ..numerics.arguments import check_choice
from ..numerics.matrices import matrix_frame, unit_diagonal
from ..numerics.types import Array, Data, Figure, Record
from .by_asset import read_weights
from .joint_paths import Days, JointPaths, check_joint_paths
from .paths import JointDay
from .saved_paths import SavedForecast, value_or_refusal
from .single import Forecast
from .sums import covariance_through_means


def _with_days(forecast: Forecast, days: Days) -> Forecast:
    """A forecast with the same moments, whose distributions are these ``days``."""
    twin = copy.copy(forecast)
    twin._days = days
    twin._added_variance = None
    return twin


class _OnJointPaths(Forecast):
    """
    One series of a joint forecast, whose ``paths`` and ``cumulative`` come from the joint paths.

    The figures of single days are those of its ``own`` forecast, which need not simulate the other
    series. It is shown and pickled as that forecast.
    """

    def __init__(self, own: Forecast, on_paths: Callable[[], Forecast]) -> None:
        vars(self).update(vars(own))
        self._own = own
        self._on_paths = on_paths

    def paths(self) -> pd.DataFrame:
        return self._on_paths().paths()

    def cumulative(self) -> Forecast:
        return self._on_paths().cumulative()

    def __repr__(self) -> str:
        return repr(self._own)

    def _repr_html_(self) -> str:
        return self._own._repr_html_()

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[object, ...]:
        return self._own.__reduce_ex__(protocol)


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
        paths: JointPaths | None = None,
        *,
        of_errors: bool = False,
        has_other_shocks: Callable[[str], bool] = lambda name: False,
    ) -> None:
        # of_errors says that ``covariance`` is that of the whole forecast error, and not of each
        # day's own shocks. has_other_shocks tells the margins whose distribution the paths lack.
        self.covariance = covariance
        self._of_errors = of_errors
        self._has_other_shocks = has_other_shocks
        self._paths = paths or JointPaths.from_plain({})
        self._summed: JointForecast | None = None  # the forecast whose running sum this is
        self._own = parts
        # Under past shocks or a copula, a series is the portfolio that holds it alone.
        if self._paths.residuals is not None or self._paths.margins:
            self._own = {name: _with_days(parts[name], self._days_of(name)) for name in parts}

    def _days_of(self, name: str) -> Days:
        """One series' days on the joint paths."""
        names = list(self._own)
        steps = len(self._own[name].variance)
        return self._paths.of_series(names.index(name), steps, len(names))

    def _on_paths(self, name: str) -> Forecast:
        """One series' forecast, with the returns of the joint paths."""
        return _with_days(self._own[name], self._days_of(name))

    def _part(self, name: str) -> Forecast:
        """One series' forecast, as the user gets it."""
        own = self._own[name]
        if self._summed is not None:
            return own

        def on_paths() -> Forecast:
            self._warn_of_other_shocks(name)
            return self._on_paths(name)

        return _OnJointPaths(own, on_paths)

    @property
    def _parts(self) -> dict[str, Forecast]:
        return {name: self._part(name) for name in self._own}

    def _warn_of_other_shocks(self, name: str) -> None:
        if self._has_other_shocks(name):
            warn(
                f"The margin of {name} has a distribution of its own, but portfolios, paths and "
                "sums have the joint one, so their risk differs from the margin's. Fit a DCC with "
                "copula=True, or pass shocks='historical' to get_forecast."
            )

    def _state(self) -> Record:
        index = self.variance.index
        other = value_or_refusal(lambda: list(filter(self._has_other_shocks, self._own)))
        return self._paths.to_plain(len(index)) | {
            "parts": self._own,
            "covariance": MatrixSeries.stack_of(self.covariance),
            "index": index,
            "of_errors": self._of_errors,
            "other_shocks": other.get("value", []),
            "summed": self._summed,
        }

    def _restore(self, state: Record) -> None:
        self._own = state["parts"]
        self._paths = JointPaths.from_plain(state)
        self._of_errors = state.get("of_errors", False)
        self._has_other_shocks = state.get("other_shocks", []).__contains__
        self._summed = state.get("summed")
        self.covariance = matrix_frame(state["covariance"], state["index"], list(self._own))

    def _shifted(
        self,
        means: Array,
        covariances: Callable[[], Array],
        history: pd.DataFrame,
        along_paths: Callable[[Iterable[JointDay]], Iterator[JointDay]],
    ) -> "JointForecast":
        """
        The forecast of ``history``, which adds a part of this mean and covariance each step.

        ``along_paths`` adds that part to the days of each path.
        """

        def variance(i: int) -> Array:
            return covariances()[:, i, i]

        parts = {
            name: part._shifted(means[:, i], partial(variance, i), history[name])
            for i, (name, part) in enumerate(self._own.items())
        }
        paths = self._paths.through(along_paths)
        return JointForecast(parts, self.covariance, paths, has_other_shocks=self._has_other_shocks)

    def __getitem__(self, name: object) -> Forecast:
        return self._part(check_choice("The series", str(name), self._own))

    def _each(self, get: Callable[[Forecast], pd.Series | pd.DataFrame]) -> pd.DataFrame:
        return pd.concat({name: get(part) for name, part in self._own.items()}, axis=1)

    def _each_warning_once(
        self, get: Callable[[Forecast], pd.Series | pd.DataFrame]
    ) -> pd.DataFrame:
        """As ``_each``, where all series would repeat the first one's warning about alpha."""
        first, *others = self._own
        columns = {first: get(self._own[first])}
        with quietly():
            columns |= {name: get(self._own[name]) for name in others}
        return pd.concat(columns, axis=1)

    @property
    def predicted_mean(self) -> pd.DataFrame:
        """Expected values."""
        return self._each(lambda part: part.predicted_mean)

    def _headline(self) -> str:
        names = describe_names(list(self._own))
        subject = names if self._summed is None else f"running sums of {names}"
        return f"{subject}, {describe_span(self.covariance.index)}"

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
        Value at risk of each day's own return or, after ``cumulative()``, of the sum up to it.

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
        return self._each_warning_once(lambda part: part.value_at_risk(alpha))

    def expected_shortfall(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        Expected shortfall of each day's own return or, after ``cumulative()``, of the sum up to it.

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
        return self._each_warning_once(lambda part: part.expected_shortfall(alpha))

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
            a VLSTAR, whose responses may be variances or GDP.

        Returns
        -------
        DataFrame
            ``mean``, ``variance``, ``volatility``, ``lower``, ``upper``, ``value_at_risk`` and
            ``expected_shortfall`` by date, under the name of each series.
        """
        return self._each_warning_once(lambda part: part.summary_frame(alpha, risk=risk))

    def portfolio(self, weights: Data) -> Forecast:
        """
        The forecast of a weighted sum of the series, with its value at risk and shortfall.

        The first step is exact, unless a copula joins several series. Other quantiles come from the
        simulated paths. Each step is that day's own return. The portfolio's ``cumulative()`` is the
        sum up to it.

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
        if self._summed is not None:
            return self._summed.portfolio(weights).cumulative()
        means = self.predicted_mean
        names = list(self._own)
        held = read_weights(weights, names, means.index)
        variance = np.einsum("ti,tij,tj->t", held, MatrixSeries.stack_of(self.covariance), held)
        past = on_common_rows([part.history for part in self._own.values()])
        invested = np.flatnonzero(held.any(axis=0))
        if invested.size == 1:
            self._warn_of_other_shocks(names[invested[0]])
        return Forecast(
            pd.Series(variance, means.index, name="variance"),
            (held * means.to_numpy()).sum(axis=1).copy,
            self._paths.of_portfolio(held),
            pd.Series(past.to_numpy() @ held[0], past.index, name="portfolio"),
            variance.copy if self._of_errors else None,
            variance_in="nowhere" if self._of_errors else "scale",
        )

    def paths(self) -> pd.DataFrame:
        """
        Simulated returns of all the series, on the paths behind every portfolio's figures.

        Returns
        -------
        DataFrame
            A row for each step. Under the name of each series, a column for each path.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> results = vx.DCC(vx.datasets.load_markets()).fit()
        >>> results.get_forecast(10, simulations=500).paths()["oil"].shape
        (10, 500)
        """
        if self._summed is not None:
            return self._summed.paths().cumsum()
        check_joint_paths(self._paths.count, *self.variance.shape)
        return pd.concat({name: self._on_paths(name).paths() for name in self._own}, axis=1)

    def cumulative(self) -> "JointForecast":
        """
        The forecast of each series' running sum, along the joint paths.

        Returns
        -------
        JointForecast
            Its row h describes the sums of the first h returns, and ``covariance`` is theirs.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> forecast = vx.DCC(vx.datasets.load_markets()).fit().get_forecast(10)
        >>> ten_days = forecast.cumulative().expected_shortfall(0.025).iloc[-1]
        """
        if self._summed is not None:
            raise ValueError("This forecast is a running sum already. Use it as it is.")
        check_joint_paths(self._paths.count, *self.variance.shape)
        daily = {name: self._on_paths(name) for name in self._own}
        sums = {name: part.cumulative() for name, part in daily.items()}
        scales = np.sqrt([part.variance.to_numpy() for part in sums.values()]).T
        correlations = unit_diagonal(self._covariances_of_sums(list(daily.values())))
        stack = correlations * scales[:, :, None] * scales[:, None, :]
        total = JointForecast(sums, matrix_frame(stack, self.variance.index, list(sums)))
        total._summed = self
        total._delays = self._delays
        return total

    def _covariances_of_sums(self, parts: list[Forecast]) -> Array:
        """
        The covariance matrix of the running sums, by step.

        The shocks' part is analytic. The paths tell only what moving means add to it.
        """
        stack = MatrixSeries.stack_of(self.covariance).cumsum(axis=0)
        if self._of_errors:  # the steps' errors overlap, so only the first is of use
            sums = np.cumsum([part.paths().to_numpy() for part in parts], axis=1)
            for step in range(1, len(stack)):
                stack[step] = np.cov(sums[:, step], bias=True)
            return stack
        return stack + covariance_through_means([part._days() for part in parts])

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
        return plot_forecasts([p._plotted(alpha) for p in self._own.values()], 1 - alpha, fig)
