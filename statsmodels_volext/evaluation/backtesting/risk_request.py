"""The risk figures that a backtest is asked for, and reading them off each forecast."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data.dates.index import format_date, is_dated
from ...forecast.by_asset import read_by_asset, read_weights
from ...forecast.joint import JointForecast
from ...forecast.levels import check_tail
from ...forecast.paths import Mixture
from ...forecast.single import Forecast
from ...numerics.arguments import check_probability
from ...numerics.types import Array, Data
from ..matching import matching_keys
from .entries import BacktestModel

PORTFOLIO = "portfolio"


class Span(NamedTuple):
    """The return ``h`` periods after an origin or, if ``cumulative``, the sum up to it."""

    h: int
    cumulative: bool


class RiskLayout(NamedTuple):
    """
    The axes of a model's array of risk figures, which is by origin, span, series and figure.

    Attributes
    ----------
    levels : tuple of float
        The tail probabilities.
    horizons : tuple of int
        The horizons at which risk is kept, rising from 1.
    """

    levels: tuple[float, ...]
    horizons: tuple[int, ...]

    @property
    def spans(self) -> list[Span]:
        """The single periods, and then the sums of more than one."""
        single = [Span(h, False) for h in self.horizons]
        return single + [Span(h, True) for h in self.horizons[1:]]

    @property
    def figures(self) -> list[tuple[str, float | None]]:
        """The name and the level of each figure. Their order is part of the saved format."""
        return [
            *[("value_at_risk", alpha) for alpha in self.levels],
            *[("expected_shortfall", alpha) for alpha in self.levels],
            *[(name, None) for name in ("pit", "log_score", "return")],
        ]


def read_layout(
    value_at_risk: float | Sequence[float] | None, horizons: Sequence[int], has_portfolio: bool
) -> RiskLayout | None:
    """Check the user's levels, and choose the horizons. None means that no risk is wanted."""
    if value_at_risk is None:
        if has_portfolio:
            raise ValueError(
                "portfolio says whose risk to keep. Pass its levels too, such as "
                "value_at_risk=[0.01, 0.025]."
            )
        return None
    is_list = np.ndim(value_at_risk) > 0
    given = np.array(value_at_risk, object).ravel()
    levels = tuple(dict.fromkeys(check_probability("value_at_risk", alpha) for alpha in given))
    if not levels:
        raise ValueError("value_at_risk is empty. List tail probabilities, such as [0.01, 0.025].")
    check_tail(max(levels))  # one warning serves for all
    # Later horizons need simulated paths at every origin, which one bare level does not ask for.
    later = horizons if is_list or has_portfolio else []
    return RiskLayout(levels, tuple(sorted({1, *later})))


@dataclass
class RiskRequest:
    """
    The risk figures to keep of one model.

    Attributes
    ----------
    layout : RiskLayout
    series : list of str
        The model's own series, or else its portfolio.
    returns : ndarray
        What happened, by target and by the model's own series.
    weights : ndarray or None
        The portfolio, by origin and series. It is held for all the periods after that origin,
        since later weights may rest on later data.
    """

    layout: RiskLayout
    series: list[str]
    returns: Array
    weights: Array | None

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of spans, series and figures at each origin."""
        return len(self.layout.spans), len(self.series), len(self.layout.figures)

    def measure(self, forecast: Forecast | JointForecast, origin: int) -> Array:
        """The figures of the ``forecast`` from ``origin``. Spans past the last target are NaN."""
        returns = self.returns[origin : origin + self.layout.horizons[-1]]
        if isinstance(forecast, Forecast):
            parts = [forecast]
        elif self.weights is None:
            parts = list(forecast._parts.values())
        else:
            parts = [forecast.portfolio(self.weights[origin])]
            returns = returns @ self.weights[origin][:, None]
        figures = np.full(self.shape, np.nan)
        spans = self.layout.spans
        for column, part in enumerate(parts):
            for span, day, outcome in self._distributions(part, returns[:, column]):
                figures[spans.index(span), column] = self._figures(day, outcome)
        return figures

    def _distributions(
        self, forecast: Forecast, returns: Array
    ) -> Iterator[tuple[Span, Mixture, float]]:
        """Yield each span that the ``returns`` reach, with its distribution and its outcome."""
        horizons = [h for h in self.layout.horizons if h <= len(returns)]
        # The range comes first in each zip, so that no day beyond it is simulated.
        steps = range(1, horizons[-1] + 1)
        for h, day in zip(steps, forecast._each_day(), strict=False):
            if h in horizons:
                yield Span(h, False), day, returns[h - 1]
        if len(horizons) > 1:
            for h, total in zip(steps, forecast.cumulative()._each_day(), strict=False):
                if h in horizons[1:]:
                    yield Span(h, True), total, returns[:h].sum()

    def _figures(self, day: Mixture, outcome: float) -> list[float]:
        """One distribution's figures, in the order of the layout."""
        levels = self.layout.levels
        return [
            *[-day.quantile(alpha) for alpha in levels],
            *[-day.tail_mean(alpha) for alpha in levels],
            day.cdf(outcome),
            day.log_density(outcome),
            outcome,
        ]


def request_risk(
    models: dict[str, BacktestModel],
    layout: RiskLayout,
    portfolio: Data,
    targets: pd.Index,
    first_rows: dict[str, int],
    freq: str | None,
) -> dict[str, RiskRequest]:
    """
    Each model's request. ``first_rows`` has the row of its data that is the first target.

    A model of one series takes no weights. It stands for a model of the portfolio's own returns.
    """
    requests = {}
    for name, model in models.items():
        series = model._series_names()
        rows = model._complete_rows()[first_rows[name] :][: len(targets)]
        returns = model._responses().reindex(rows).to_numpy().reshape(len(rows), -1)
        if portfolio is None or len(series) == 1:
            requests[name] = RiskRequest(layout, series, returns, None)
        else:
            weights = _weights_by_origin(portfolio, series, targets, freq)
            requests[name] = RiskRequest(layout, [PORTFOLIO], returns, weights)
    if portfolio is not None and all(each.weights is None for each in requests.values()):
        raise ValueError(
            "portfolio needs a model of several assets, such as a DCC. Leave it out, and build "
            "models of one series on the portfolio's own returns."
        )
    return requests


def _weights_by_origin(
    portfolio: Data, assets: list[str], targets: pd.Index, freq: str | None
) -> Array:
    """The weights that are held in each target period, with a column for each of the ``assets``."""
    if not isinstance(portfolio, pd.DataFrame):
        weights = read_by_asset("portfolio", portfolio, assets)
        return np.tile(read_weights(weights, assets, targets[:1]), (len(targets), 1))
    if is_dated(portfolio.index) != is_dated(targets):
        raise ValueError(
            "portfolio and the models' data must both have dates, or neither. Index the weights "
            "as the returns are."
        )
    wanted, keys = matching_keys(freq, targets, portfolio.index)
    if not keys.is_unique:
        repeated = portfolio.index[keys.duplicated()][0]
        raise ValueError(f"portfolio has several rows for {format_date(repeated)}. Keep one.")
    rows = keys.get_indexer(wanted)
    if (rows < 0).any():
        raise ValueError(
            f"portfolio has no row for {format_date(targets[rows.argmin()])}. It needs the weights "
            "held on each date that is forecast. To carry each row forward, pass "
            "weights.reindex(returns.index, method='ffill')."
        )
    return read_weights(portfolio.iloc[rows].set_axis(targets), assets, targets)
