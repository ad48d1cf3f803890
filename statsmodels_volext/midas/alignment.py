"""Which values of a driver reach which rows of the response."""

import copy
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data import frequency
from ..data.checks import as_series, check_varies, warn
from ..data.dates import date_keys, describe, is_dated, wall_clock
from ..data.future import future_index
from ..numerics.types import Array, Data, IntArray
from .term import Midas


class Lookup(NamedTuple):
    """A driver with one value for each period, and the period of each row of the response."""

    values: Array
    position: IntArray


def bind(term: Midas, given: pd.Index) -> Midas:
    """
    Settle what a term leaves to its response, whose labels in the user's order are ``given``.

    A plain column takes the response's dates, and two undated series take the ratio of their
    lengths as frequency.
    """
    if is_dated(term.x.index):
        return term
    if is_dated(given) and len(term.x) == len(given):
        period = None if term.period is None else term.period.to_numpy()
        return term.changed(x=term.x.set_axis(given), period=period)
    if term.freq is not None or term.period is not None:
        return term
    ratio, rest = divmod(len(given), len(term.x))
    if rest or is_dated(given) or (ratio == 1 and np.mean(np.abs(np.diff(term.x)) > 0) <= 0.5):
        raise ValueError(
            f"{term.name} has no dates, so its frequency is unclear. Index it by date, or pass "
            "period labels, or an integer freq such as 22 rows a period."
        )
    return term.changed(freq=ratio)


def _periods(term: Midas, index: pd.Index) -> tuple[IntArray, IntArray]:
    """Period numbers of the driver's rows and of ``index``."""
    x, freq = term.x, term.freq
    if isinstance(freq, str):
        if not is_dated(x.index) or not is_dated(index):
            raise ValueError(
                f"freq={freq!r} needs dates, and {term.name if is_dated(index) else 'the response'}"
                " has none. Index both by date, or pass an integer freq or period labels."
            )
        return frequency.ordinals(x.index, freq), frequency.ordinals(index, freq)
    if isinstance(freq, int) and len(x) != len(index):
        spare = len(x) - -(-len(index) // freq)
        if spare > 1:
            warn(
                f"With an integer freq, {term.name} starts with the response, so its last {spare} "
                "values are unused. If the first ones are history, pad the response with NaN."
            )
        return np.arange(len(x)), np.arange(len(index)) // freq
    own = np.arange(len(x)) // freq if isinstance(freq, int) else term.period_codes()
    if is_dated(x.index) and is_dated(index):
        rows = date_keys(x.index).get_indexer(date_keys(index))
        absent = (rows < 0) & (np.maximum.accumulate(rows) >= 0)
        if absent.any():
            raise ValueError(
                f"{term.name} has no row for {describe(index[absent.argmax()])}, so that day has "
                "no period. Take the driver and its periods from the response's own rows."
            )
        return own, np.where(rows < 0, -1, own[rows])
    if len(x) != len(index):
        raise ValueError(
            f"{term.name} has {len(x)} rows and the response {len(index)}. With period labels "
            "and no dates they must have the same rows."
        )
    return own, own


def _without_repeats(ascending: IntArray) -> IntArray:
    """What ``np.unique`` gives, without its search."""
    return ascending[np.diff(ascending, prepend=ascending[:1] - 1) != 0]


class Alignment:
    """
    A driver and a response on one calendar.

    The calendar holds the periods in which the driver has a value or the response a row, so a
    week in which the market was shut and nothing was published is not a lag.

    Parameters
    ----------
    term : Midas
    index : Index
        Labels of the response in time order, incomplete rows included.
    rows : ndarray
        Positions of the complete rows in ``index``.
    """

    def __init__(self, term: Midas, index: pd.Index, rows: IntArray) -> None:
        self.term, self._index, self._rows = term, index[rows], rows
        self.lags = np.array(term.lags) + term.delay
        own, response = _periods(term, index)
        table = frequency.one_per_period(term.x, own, term.freq)
        known = table.index.to_numpy()
        if isinstance(term.freq, str) and len(index) > 2 and np.median(np.diff(response)) > 1:
            raise ValueError(
                f"{term.name} (freq {term.freq}) is faster than the response, so its lags would "
                "fall inside the response's own period. Aggregate it to a slower frequency."
            )

        calendar = np.union1d(known, _without_repeats(response[rows]))
        if term.freq not in frequency.TRADING_TIME:
            # Before the response begins, only a daily column can show that a week was void.
            history = np.arange(known[0], min(response[0], known[-1]))
            if str(term.freq).startswith("W") and len(own) > 2 * len(_without_repeats(own)):
                history = np.intersect1d(history, _without_repeats(own))
            calendar = np.union1d(calendar, history)
        self._calendar = calendar
        self.position = np.searchsorted(calendar, response[rows])
        self.values = np.full(calendar.size, np.nan)
        self.values[np.searchsorted(calendar, known)] = table.to_numpy()

        first_value = np.searchsorted(calendar, known[0])
        self.first_row = int(np.searchsorted(self.position, first_value + self.lags[-1]))
        if known[-1] < response[rows[0]] - self.lags[0] or known[0] > response[rows[-1]]:
            raise ValueError(
                f"{term.name} ({self._name(known[0])} to {self._name(known[-1])}) does not overlap "
                f"the response ({describe(self._index[0])} to {describe(self._index[-1])}). "
                "Check the dates of both."
            )
        if self.first_row == rows.size:
            raise ValueError(
                f"Too few rows: {term.name} starts in {self._name(known[0])}, so no row up to "
                f"{describe(self._index[-1])} has its {self.lags[-1]} lags. Use fewer lags or a "
                "longer history."
            )

    def _name(self, period: int) -> str:
        if self.term.period is not None and period >= 0:
            return describe(self.term.period.unique()[period]).removeprefix("row ")
        return frequency.period_name(period, self.term.freq)

    def used_values(self, start: int) -> Array:
        """The values that the rows from ``start`` need. It is an error if one is missing."""
        periods = _without_repeats(self.position[start:])
        needed = np.zeros(self.values.size, bool)
        for lag in self.lags:
            needed[periods - lag] = True
        absent = needed & np.isnan(self.values)
        if absent.any():
            gap = absent.argmax()
            row = start + np.isin(self.position[start:], gap + self.lags).argmax()
            if np.isnan(self.values[gap:]).all():
                fault, remedy = "ends too early: it has", "Extend"
            else:
                fault, remedy = "has", "Fill"
            raise ValueError(
                f"{self.term.name} {fault} no value for "
                f"{self._name(self._calendar[gap])}, which the returns from "
                f"{describe(self._index[row])} need. {remedy} it or "
                "shorten the sample."
            )
        return self.values[needed]

    def moments(self, start: int) -> tuple[float, float]:
        """Mean and standard deviation of the values that the rows from ``start`` use."""
        values = self.used_values(start)
        check_varies(values, self.term.name, self._index[start:])
        return float(values.mean()), float(values.std(ddof=1))

    def shortened(self, count: int) -> "Alignment":
        """A copy without the last ``count`` rows of the response."""
        earlier, rows = copy.copy(self), slice(len(self._rows) - count)
        earlier._index, earlier._rows = self._index[rows], self._rows[rows]
        earlier.position = self.position[rows]
        return earlier

    def future(self, index: pd.Index, scenario: Data) -> Lookup:
        """
        The driver for the forecast rows ``index``.

        A value is known once its period and its delay are over. Rows whose lags are not all
        known, or given in ``scenario``, take the last period whose lags are.
        """
        origin, freq = self.position[-1], self.term.freq
        now = self._calendar[origin]
        periods = np.full(len(index), now)  # labels do not say when the next period begins
        if isinstance(freq, str):
            periods = frequency.ordinals(index, freq)
        elif isinstance(freq, int):
            periods = (self._rows[-1] + 1 + np.arange(len(index))) // freq
        later = periods if freq in frequency.TRADING_TIME else np.arange(now, periods[-1] + 1)
        calendar = np.union1d(self._calendar[: origin + 1], later)
        known = origin + (periods[0] > now and self._is_over(index)) - self.term.delay
        values = np.full(calendar.size, np.nan)
        values[:known] = self.values[:known]
        if scenario is not None:
            given = self._read_scenario(scenario, calendar, known, len(index))
            self._add_scenario(given, calendar, values)

        position = np.searchsorted(calendar, periods)
        reach = np.arange(origin + 1, position[-1] + 1)
        complete = np.ones(reach.size, bool)
        for lag in self.lags:
            complete &= ~np.isnan(values[reach - lag])
        return Lookup(values, np.minimum(position, origin + np.cumprod(complete).sum()))

    def _is_over(self, index: pd.Index) -> bool:
        """Whether the last row ends its period, given that ``index`` starts in a later one."""
        freq = self.term.freq
        if not isinstance(freq, str):
            return True
        usual = future_index(self._index, 3)  # the first two may be holidays
        if wall_clock(index)[0] > wall_clock(usual)[-1]:
            return bool(frequency.ordinals(usual, freq)[0] > self._calendar[self.position[-1]])
        return True

    def _read_scenario(self, scenario: Data, calendar: IntArray, known: int, steps: int) -> Array:
        """The scenario on ``calendar``. Without dates, it starts at position ``known``."""
        name, freq = self.term.name, self.term.freq
        if freq is None:
            raise ValueError(f"A scenario needs future periods. Give {name} a freq, not period=.")
        x = as_series(scenario.x if isinstance(scenario, Midas) else scenario, name)
        if isinstance(freq, str) and is_dated(x.index):
            table = frequency.one_per_period(x, frequency.ordinals(x.index, freq), freq)
            return table.reindex(calendar).to_numpy()
        first = 0 if isinstance(scenario, Midas) else known
        if first and len(x) == steps > 2 * (calendar.size - known) and np.ptp(x):
            raise ValueError(
                f"The scenario has a value of {name} for each step. Give it one for each period, "
                f"from {self._name(calendar[known])}, or index it by date."
            )
        return np.r_[np.full(first, np.nan), x, np.full(calendar.size, np.nan)][: calendar.size]

    def _add_scenario(self, given: Array, calendar: IntArray, values: Array) -> None:
        """Write a scenario into ``values``. Up to its start, the driver's own values stand."""
        name = self.term.name
        settled = self.position[-1] - self.lags[0] + 1
        revised = np.abs(given - values)[:settled] > 1e-6 * np.nanstd(values)
        if revised.any():
            raise ValueError(
                f"The scenario changes {name} in {self._name(calendar[revised.argmax()])}, which "
                "the sample already used. Pass future values only, in the driver's own units."
            )
        supplied = ~np.isnan(given)
        if not supplied[settled:].any():
            raise ValueError(
                f"The scenario has no value of {name} from {self._name(calendar[settled])} to "
                f"{self._name(calendar[-1])}. Pass the driver's values for those periods."
            )
        values[: self.position[-1] + 1] = self.values[: self.position[-1] + 1]
        values[supplied] = given[supplied]
        gaps = np.isnan(values[settled : np.flatnonzero(supplied)[-1]])
        if gaps.any():
            period = self._name(calendar[settled + gaps.argmax()])
            raise ValueError(f"The scenario has no value of {name} for {period}. Fill it.")
