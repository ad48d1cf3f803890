"""
What a table knows of its own forecasts, and the proxy that goes with them.

A backtest writes ``horizon``, ``cumulative`` and ``freq`` into the ``attrs`` of its tables. Losses
and combinations pass them on, so that a test needs no reminder of the overlap.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ..data.checks import warn
from ..data.dates.index import format_date, is_dated, wall_clock
from ..data.frequency import calendar, ordinals
from ..numerics.arguments import check_count
from ..numerics.types import Array, Data
from .matching import check_present, rows_at

TableT = TypeVar("TableT", pd.Series, pd.DataFrame)

# A proxy in the right units has a mean within this factor of its forecasts'.
_USUAL_BIAS = 3


class Marks(NamedTuple):
    """
    The entries of a table's ``attrs``.

    Attributes
    ----------
    horizon : int or None
        How many periods ahead the forecasts were made, or None if the table does not say.
    cumulative : bool
        Whether they are sums over those periods.
    freq : str or None
        The frequency of periods that are weekly or slower.
    loss : str or None
        The name of the loss, in a table of losses.
    """

    horizon: int | None = None
    cumulative: bool = False
    freq: str | None = None
    loss: str | None = None

    @classmethod
    def of(cls, data: Data) -> "Marks":
        """The marks of a table. Of several in a dict or a list, those of the longest horizon."""
        tables = list(data.values()) if isinstance(data, Mapping) else data
        if not isinstance(tables, list | tuple):
            tables = [data]
        found = [cls._read(each.attrs) for each in tables if hasattr(each, "attrs")]
        return max(found, key=lambda each: (each.horizon or 0, bool(each.loss)), default=cls())

    @classmethod
    def _read(cls, attrs: Mapping[str, Data]) -> "Marks":
        """The marks among ``attrs``, which may hold a user's own entries too."""
        loss = attrs.get("loss")
        if not isinstance(attrs.get("horizon"), int | np.integer):
            return cls(loss=loss)
        return cls(int(attrs["horizon"]), bool(attrs.get("cumulative")), attrs.get("freq"), loss)

    @classmethod
    def by_column(cls, data: Data, count: int) -> list["Marks"]:
        """The marks of each of the ``count`` columns that ``data`` holds."""
        tables = list(data.values()) if isinstance(data, Mapping) else data
        if isinstance(tables, list | tuple) and len(tables) == count:
            return [cls.of(table) for table in tables]
        return [cls.of(data)] * count

    @property
    def periods_summed(self) -> int:
        """The number of periods in each forecast."""
        return (self.horizon or 1) if self.cumulative else 1

    def put_on(self, table: TableT) -> TableT:
        """Write the marks that say something into ``table``, and return it."""
        table.attrs.update({key: value for key, value in self._asdict().items() if value})
        return table

    def rows_ahead(self, index: pd.Index, given: int | None) -> int:
        """
        The user's ``given`` horizon, or else the marked one in rows of ``index``.

        A table that was thinned to every fifth period looks a fifth as many rows ahead.
        """
        if given is not None:
            return check_count("horizon", given, 1)
        horizon = check_count("attrs['horizon']", self.horizon or 1, 1)
        if horizon == 1 or len(index) < 2:
            return horizon
        return math.ceil(horizon / max(int(np.median(_steps(index, self.freq))), 1))


def _steps(index: pd.Index, freq: str | None) -> np.ndarray:
    """The periods from each row to the next. Days are counted as weekdays."""
    if not is_dated(index):
        return np.diff(index) if pd.api.types.is_integer_dtype(index) else np.ones(1)
    if freq:
        return np.diff(ordinals(index, freq))
    days = wall_clock(index).to_numpy().astype("datetime64[D]")
    return np.busday_count(days[:-1], days[1:])


def variances_in(values: Array) -> Array:
    """The diagonals of a stack of matrices. Other ``values`` come back as they are."""
    return np.diagonal(values, axis1=1, axis2=2) if values.ndim == 3 else values


def running_sums(values: Array, periods: int) -> Array:
    """The sums of every ``periods`` consecutive rows."""
    return sliding_window_view(values, periods, axis=0).sum(axis=-1)


def _size_ratio(proxy: Array, forecast: Array) -> float:
    """The mean proxy over the mean forecast, or NaN unless both could be variances."""
    forecast = forecast[np.isfinite(forecast)]
    if not forecast.size or forecast.mean() <= 0 or proxy.min() < 0:
        return np.nan
    return float(proxy.mean() / forecast.mean())


def warn_of_scale(proxy: Array, forecast: Array, marks: Marks, name: str = "The proxy") -> None:
    """Warn of a proxy whose size says that it has other units or periods than the forecasts."""
    proxy = variances_in(proxy)
    forecast = variances_in(forecast)
    if len(proxy) < 10 or np.isnan(ratio := _size_ratio(proxy, forecast)):
        return
    finite = forecast[np.isfinite(forecast)]
    typical = np.minimum(finite, np.quantile(finite, 0.9)).mean()
    if typical <= 0:
        return
    # A short sample may be far calmer than any forecast, and a marked table is matched already.
    if len(proxy) < 50:
        limit = 100
    elif len(proxy) < 125 or marks.horizon is not None:
        limit = 10
    else:
        limit = _USUAL_BIAS
    ratios = ratio, proxy.mean() / typical  # a few wild forecasts move only the first
    if min(ratios) > limit or max(ratios) < 1 / limit:
        warn(
            f"{name} is {ratio:.3g} times the forecasts. Check that both come from returns in "
            "the same units, and cover as many periods. Forecasts of a sum need a proxy such as "
            "proxy.rolling(22).sum(), unless they come straight from a backtest."
        )


def _has_spikes(values: Array) -> bool:
    """
    Whether the rows are too rough to be running sums.

    A running sum of variances lies within its two neighbours, so it cannot exceed their total.
    """
    values = values[~np.isnan(values).reshape(len(values), -1).any(axis=1)]
    if values.min() < 0:  # then only the changes tell: those of single periods tend to reverse
        changes = np.diff(values, axis=0)
        return bool(np.sum(changes[1:] * changes[:-1]) < -0.25 * np.sum(changes**2))
    spikes = values[1:-1] > (values[:-2] + values[2:]) * (1 + 1e-6)
    return bool(spikes.sum() > 0.01 * spikes.size)  # a sum beside a dropped row may be one


def _are_running_sums(values: Array, periods: int) -> bool:
    """
    Whether many rows are exactly the running sums of some series that is never negative.

    A sum changes by the newest term less the one ``periods`` before it. So the changes give every
    term from the first ``periods``, and the least values that those can take must fit in one sum.
    """
    values = values[~np.isnan(values).reshape(len(values), -1).any(axis=1)]
    if len(values) < max(100, 10 * periods):  # in few rows, any smooth series can be
        return False
    changes = np.diff(values, axis=0)
    least = sum(-changes[k::periods].cumsum(axis=0).min(axis=0, initial=0) for k in range(periods))
    return bool(np.all(least <= values[0] + 1e-9 * values.max()))


def _holds_single_periods(by_shape: bool, ratio: float, periods: int) -> bool:
    """
    Whether a proxy has yet to be summed. Users pass single periods or their own running sums.

    Its roughness gives the answer ``by_shape``, and its ``ratio`` to the forecasts gives another.
    There is a warning unless they agree.
    """
    by_size = ratio < periods**-0.5  # midway, in logarithms, from 1 / periods to 1
    if by_size == by_shape:
        return by_shape
    is_single = by_shape and ratio < _USUAL_BIAS / periods
    warn(
        f"The forecasts are sums over {periods} periods, and it is not clear whether the proxy is. "
        f"It was {'summed likewise' if is_single else 'used as it is'}. To be sure, pass "
        f"proxy.rolling({periods}).sum(), and set forecasts.attrs['cumulative'] = False."
    )
    return is_single


def summed_like(
    forecast: Array,
    marks: Marks,
    index: pd.Index,
    proxy: Array,
    proxy_index: pd.Index,
    freq: str | None = None,
) -> Array:
    """
    What happened on the dates ``index``, over as many periods as the ``forecast`` covers.

    ``proxy`` has all the rows that the user passed, on the dates ``proxy_index``. ``freq`` is that
    of ``index``, if it is too short to show it.
    """
    freq = freq or calendar(index)
    if freq and marks.cumulative and calendar(proxy_index) == marks.freq:
        freq = marks.freq or "D"  # sums that were thinned to one a week are still dated by day
    rows = rows_at(index, proxy_index, "proxy", freq)
    matched = proxy[rows]
    check_present(matched, index, "proxy")
    periods = marks.periods_summed
    if periods == 1 or _are_running_sums(variances_in(proxy), periods):
        return matched
    is_thinned = marks.rows_ahead(proxy_index, None) < periods  # then even sums are rough
    is_rough = not is_thinned and _has_spikes(variances_in(proxy))
    ratio = _size_ratio(variances_in(matched), variances_in(forecast))
    if not _holds_single_periods(is_rough, ratio, periods):
        return matched
    first = rows.min() - periods + 1
    if first < 0 and not is_dated(proxy_index):  # it may hold thinned sums, which are rough
        warn(
            f"The forecasts are sums over {periods} periods, and the proxy looks like single ones. "
            "It was used as it is. Pass the whole proxy, indexed by date, or if it holds sums, set "
            "forecasts.attrs['cumulative'] = False."
        )
        return matched
    if first < 0 or is_thinned:
        raise ValueError(
            f"The forecast for {format_date(index[0])} is a sum over {periods} periods, and the "
            "proxy lacks some of them. Pass the whole proxy, indexed by date."
        )
    covered = np.unique(rows[:, None] - np.arange(periods))
    check_present(proxy[covered], proxy_index[covered], "proxy")
    steps = np.diff(rows)
    if steps.size and np.median(steps) == 1 and steps.max() > 1:
        extra = proxy_index[rows[np.argmax(steps > 1)] + 1]
        warn(
            f"The proxy's sums include dates that the forecasts lack, first {format_date(extra)}. "
            "If the backtest did not have those dates, drop them from the proxy."
        )
    return running_sums(proxy, periods)[rows - periods + 1]
