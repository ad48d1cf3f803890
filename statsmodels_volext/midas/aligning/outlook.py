"""
A driver over the rows of a forecast: what is known at the origin, and what a scenario adds.

The module ``alignment`` defines a driver's calendar and a row's position in it.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data import frequency
from ...data.checks import as_series
from ...data.dates.closures import CLOSING_HOLIDAYS
from ...data.dates.index import in_zone_of, is_dated, wall_clock
from ...data.dates.trading_time import day_numbers, next_days
from ...data.future import future_index, is_intraday
from ...numerics.types import Array, Data, IntArray
from ..states import on_calendar
from ..term import Midas
from . import calendars
from .alignment import Alignment, PeriodValues


class KnownValues(NamedTuple):
    """
    A driver as it is known at a forecast's origin, on a calendar that covers the forecast.

    Attributes
    ----------
    values : ndarray
        One for each period. It is NaN where the value is missing, or not yet known.
    past_position, position : ndarray
        The position of each complete row up to the origin, and of each row of the forecast.
    """

    values: Array
    past_position: IntArray
    position: IntArray


class DriverOutlook:
    """
    One driver, seen from a forecast's origin. A value is known once its period and delay are over.

    Parameters
    ----------
    past : Alignment
        The driver in the sample.
    later : int
        The number of the sample's last rows that lie after the origin, as in a backtest.
    index : Index
        The rows of the forecast.
    """

    def __init__(self, past: Alignment, later: int, index: pd.Index) -> None:
        self._past = past
        self._term = past.term
        self._index = in_zone_of(index, past.dates)
        self._origin = origin = past.rows.size - later - 1  # the last row that is known
        self._now = past.periods[origin]
        self._position = past.position[origin]
        # The periods that have begun by the origin.
        self._begun = past.calendar[: past.calendar.searchsorted(self._now, "right")]

    def known_values(self) -> KnownValues:
        """What is known of the driver, from which the rest can be projected."""
        if self._term.freq is None:
            raise ValueError(
                f"A forecast of {self._term.name} needs future periods. Give it a freq, not "
                "period=."
            )
        _, _, (values, position) = self._continued(None)
        return KnownValues(values, self._past.position[: self._origin + 1], position)

    def under_scenario(self, scenario: Data) -> PeriodValues:
        """
        The driver's known values, and those of the user's ``scenario`` if there is one.

        Rows that still lack some lag take the position of the last period that has them all.
        """
        series = table = None
        if scenario is not None:
            is_term = isinstance(scenario, Midas)
            series = as_series(scenario.x if is_term else scenario, self._term.name)
            table = self._by_period(series)
        calendar, n_known, (values, position) = self._continued(table)
        if table is not None:
            self._add_scenario(table.reindex(calendar).to_numpy(), calendar, values)
        elif series is not None:  # a Midas holds the driver's history too
            given = self._place_undated(series, calendar, 0 if is_term else n_known)
            self._add_scenario(given, calendar, values)

        later_positions = np.arange(self._position, position[-1]) + 1
        has_lags = np.ones(later_positions.size, bool)
        for lag in self._past.lags:
            has_lags &= ~np.isnan(values[later_positions - lag])
        last_complete = self._position + np.cumprod(has_lags).sum()
        return PeriodValues(values, np.minimum(position, last_complete))

    def states(self, scenario: Data, fitted: tuple[str, ...]) -> np.ndarray | None:
        """
        The state in each period of the calendar, if the term has states.

        The last known one is held, unless the ``scenario`` is a Midas that has later ones. Those
        must be among the ``fitted`` states.
        """
        term = self._term
        if isinstance(scenario, Midas):
            term._check_has_states(scenario)
        if self._past.states is None:
            return None
        table = None
        if scenario is not None:
            values = scenario.x if isinstance(scenario, Midas) else scenario
            table = self._by_period(as_series(values, term.name))
        calendar, n_known, (_, position) = self._continued(table)
        states = np.full(calendar.size, np.nan, object)
        if isinstance(scenario, Midas) and scenario.by is not None:
            states = on_calendar(scenario.by, calendar, str(term.freq), self._past.zone)
            if unknown := set(pd.Series(states[n_known:]).dropna()) - set(fitted):
                raise ValueError(
                    f"The scenario has the state {min(unknown)}, for which {term.name} has no "
                    f"theta. Use the sample's states: {', '.join(fitted)}."
                )
        past = self._past.states[:n_known]
        states[:n_known] = np.where(pd.isna(past), states[:n_known], past)
        latest = np.maximum.accumulate(np.where(pd.isna(states), 0, np.arange(states.size)))
        states = states[latest]
        if table is not None:
            # The long run is held from the scenario's last value on, whatever the later states.
            last = max(calendar.searchsorted(table.index[-1], "right"), n_known) - 1
            if (states[last : position[-1] - self._past.lags[0] + 1] != states[last]).any():
                raise ValueError(
                    f"The scenario's state changes after its last value of {term.name}, in "
                    f"{self._past.name_period(calendar[last])}. Extend {term.name} as far."
                )
        return states

    def _continued(self, table: pd.Series | None) -> tuple[IntArray, int, PeriodValues]:
        """
        The calendar continued over the forecast, the number of its known periods, and the driver.

        ``table`` is a scenario by period number, whose dates may add periods to the calendar.
        """
        freq = self._term.freq
        steps = len(self._index)
        if isinstance(freq, str):
            periods = frequency.ordinals(self._index, freq, self._past.zone)
        elif isinstance(freq, int):
            periods = (self._past.rows[self._origin] + 1 + np.arange(steps)) // freq
        else:  # labels do not say when the next period begins
            periods = np.full(steps, self._now)
        of_scenario = self._begun[:0] if table is None else table.index.to_numpy()
        calendar = calendars.ahead(freq, self._begun, self._now, periods, of_scenario)
        is_over = periods[0] > self._now and self._origin_ends_period()
        n_known = (self._begun.size if is_over else self._position) - self._term.delay
        values = np.full(calendar.size, np.nan)
        values[:n_known] = self._past.values[:n_known]
        return calendar, n_known, PeriodValues(values, calendar.searchsorted(periods))

    def _origin_ends_period(self) -> bool:
        """Whether the origin is its period's last row, given a forecast that starts in a later."""
        freq = self._term.freq
        if not isinstance(freq, str):
            return True
        dates = self._past.dates[: self._origin + 1]
        intraday = is_intraday(dates)
        if freq == "D" and not intraday:
            return True
        following = future_index(dates, CLOSING_HOLIDAYS + 1)
        if frequency.ordinals(following, freq, self._past.zone)[0] > self._now:
            return True
        usual_next = wall_clock(following)
        # The period would usually go on, so it is over only if the rest of it can be holidays.
        first_step = wall_clock(self._index[:1])
        if intraday and usual_next[0].date() > wall_clock(dates[-1:])[0].date():
            days = next_days(day_numbers(wall_clock(dates)), CLOSING_HOLIDAYS + 1)
            return day_numbers(first_step)[0] <= days[-1]
        return first_step[0] <= usual_next[-1]

    def _by_period(self, scenario: pd.Series) -> pd.Series | None:
        """The ``scenario`` indexed by period number, or None if dates do not place it."""
        term = self._term
        if not isinstance(term.freq, str) or not is_dated(scenario.index):
            return None
        periods = frequency.ordinals(scenario.index, term.freq, self._past.zone)
        table = frequency.one_per_period(scenario, periods, term.freq, self._past.zone)
        holidays = table.index[(table.index > self._past.calendar[-1]) & (table.index < self._now)]
        if holidays.size:
            period = self._past.name_period(holidays.min())
            raise ValueError(
                f"The scenario has a value of {term.name} for {period}, "
                "which the sample took for a holiday. Build the model with the longer series."
            )
        return table

    def _place_undated(self, scenario: pd.Series, calendar: IntArray, first: int) -> Array:
        """The ``scenario`` on the ``calendar``, from the position ``first``, with NaN elsewhere."""
        term = self._term
        if term.freq is None:
            raise ValueError(
                f"A scenario needs future periods. Give {term.name} a freq, not period=."
            )
        is_by_step = len(scenario) == len(self._index) > 2 * (calendar.size - first)
        if first and is_by_step and np.ptp(scenario):
            raise ValueError(
                f"The scenario has a value of {term.name} for each step. Give it one for each "
                f"period, from {self._past.name_period(calendar[first])}, or index it by date."
            )
        padded = np.r_[np.full(first, np.nan), scenario, np.full(calendar.size, np.nan)]
        return padded[: calendar.size]

    def _add_scenario(self, given: Array, calendar: IntArray, values: Array) -> None:
        """Write a scenario into ``values``. Where it has none, past periods keep theirs."""
        term = self._term
        n_used = self._position - self._past.lags[0] + 1  # periods that the sample has used
        is_revised = np.abs(given - values)[:n_used] > 1e-6 * np.nanstd(values)
        if is_revised.any():
            period = self._past.name_period(calendar[is_revised.argmax()])
            raise ValueError(
                f"The scenario changes {term.name} in {period}, which the sample already used. "
                "Pass future values only, in the driver's own units."
            )
        is_given = ~np.isnan(given)
        if not is_given[n_used:].any():
            first = self._past.name_period(calendar[n_used])
            last = self._past.name_period(calendar[-1])
            raise ValueError(
                f"The scenario has no value of {term.name} from {first} to {last}. "
                "Pass the driver's values for those periods."
            )
        values[: self._begun.size] = self._past.values[: self._begun.size]
        values[is_given] = given[is_given]
        is_gap = np.isnan(values[n_used : np.flatnonzero(is_given)[-1]])
        if is_gap.any():
            period = self._past.name_period(calendar[n_used + is_gap.argmax()])
            raise ValueError(f"The scenario has no value of {term.name} for {period}. Fill it.")
