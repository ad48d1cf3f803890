"""
Which values of a driver reach which rows of the response.

Periods are numbered. A driver's *calendar* lists the periods that count as lags, and a row's
*position* is the number of them before its own period. So lag k of a row is the driver's value at
``position - k``. A row's own period is not in the calendar if the driver's market was closed.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data import frequency
from ...data.checks import check_varies, warn
from ...data.dates.closures import LONGEST_PAUSE, is_weekly
from ...data.dates.index import format_date, is_dated, positions_in
from ...data.joins import explain_gap
from ...numerics.types import Array, IntArray
from ..states import on_calendar
from ..term import Midas
from . import calendars


class PeriodValues(NamedTuple):
    """A driver's value in each period of its calendar, and the position of each of some rows."""

    values: Array
    position: IntArray


def bind(term: Midas, given: pd.Index) -> Midas:
    """
    Complete an undated term from its response, whose labels in the user's order are ``given``.

    A plain column takes the response's dates, and two undated series take the ratio of their
    lengths as frequency.
    """
    if is_dated(term.x.index):
        return term
    if is_dated(given) and len(term.x) == len(given):
        period = None if term.period is None else term.period.to_numpy()
        return term._replace(x=term.x.set_axis(given), period=period)
    if term.freq is not None or term.period is not None:
        return term
    if is_dated(given):
        raise ValueError(
            f"{term.name} has no dates, so its frequency is unclear. Read its file with read_data, "
            "pass it with its date or Year and Month columns, or index it by date."
        )
    ratio, rest = divmod(len(given), len(term.x))
    # A column that mostly repeats its last value is slower than the response, by an unknown ratio.
    if rest or (ratio == 1 and np.mean(np.abs(np.diff(term.x)) > 0) <= 0.5):
        raise ValueError(
            f"{term.name} has no dates, so its frequency is unclear. Index it by date, or pass "
            "period labels, or an integer freq such as 22 rows a period."
        )
    return term._replace(freq=ratio)


def _period_numbers(term: Midas, index: pd.Index) -> tuple[IntArray, IntArray]:
    """The period of each of the driver's rows, and of each of the response's rows ``index``."""
    x = term.x
    freq = term.freq
    both_dated = is_dated(x.index) and is_dated(index)
    if isinstance(freq, str):
        if not both_dated:
            raise ValueError(
                f"freq={freq!r} needs dates, and {term.name if is_dated(index) else 'the response'}"
                " has none. Index both by date, or pass an integer freq or period labels."
            )
        zone = frequency.counting_zone(freq, index, x.index)
        return frequency.ordinals(x.index, freq, zone), frequency.ordinals(index, freq, zone)

    if isinstance(freq, int) and len(x) != len(index):  # the driver has one row a period
        of_response = np.arange(len(index)) // freq
        spare = len(x) - of_response[-1] - 1
        if spare > 1:
            warn(
                f"With an integer freq, {term.name} starts with the response, so its last {spare} "
                "values are unused. If the first ones are history, pad the response with NaN."
            )
        return np.arange(len(x)), of_response

    # The driver has a row for each of the response's.
    of_driver = np.arange(len(x)) // freq if isinstance(freq, int) else term._period_codes()
    if both_dated:
        rows = positions_in(x.index, index)
        is_absent = (rows < 0) & (np.maximum.accumulate(rows) >= 0)
        if is_absent.any():
            raise ValueError(
                f"{term.name} has no row for {format_date(index[is_absent.argmax()])}, so that day "
                "has no period. Take the driver and its periods from the response's own rows."
            )
        return of_driver, np.where(rows < 0, -1, of_driver[rows])
    if len(x) != len(index):
        raise ValueError(
            f"{term.name} has {len(x)} rows and the response {len(index)}. With period labels "
            "and no dates they must have the same rows."
        )
    return of_driver, of_driver


def _mostly_skips(periods: IntArray) -> bool:
    """Whether the median step from one row's period to the next row's is above one."""
    steps = np.diff(periods)
    # Counting settles most cases far sooner than the median does.
    return bool(2 * np.count_nonzero(steps > 1) >= steps.size > 1 and np.median(steps) > 1)


class Alignment:
    """
    A driver and a response on one calendar.

    Parameters
    ----------
    term : Midas
        The driver.
    index : Index
        Labels of the response in time order, incomplete rows included.
    rows : ndarray
        Where the complete rows are in ``index``.

    Attributes
    ----------
    lags : ndarray
        The term's lags plus its delay.
    calendar, values : ndarray
        The periods that count as lags, and the driver's value in each, or NaN.
    states : ndarray or None
        The label of the state in each of those periods, or NaN. It is None without ``by``.
    zone : tzinfo or None
        The zone in which hours or minutes are numbered.
    dates, periods, position : Index or ndarray
        The label, the period and the position in the calendar of each complete row.
    first_row : int
        The first complete row that has all its lags.
    """

    def __init__(self, term: Midas, index: pd.Index, rows: IntArray) -> None:
        self.term = term
        self.rows = rows
        self.dates = index if rows.size == len(index) else index[rows]
        self.zone = frequency.counting_zone(term.freq, index, term.x.index)
        self.lags = np.array(term.lags) + term.delay
        of_driver, of_response = _period_numbers(term, index)
        self._driver_periods = of_driver
        table = frequency.one_per_period(term.x, of_driver, term.freq, self.zone)
        known = table.index.to_numpy()
        if isinstance(term.freq, str) and _mostly_skips(of_response):
            raise ValueError(
                f"{term.name} (freq {term.freq}) is faster than the response, so its lags would "
                "fall inside the response's own period. Aggregate it to a slower frequency."
            )

        self.periods = of_response[rows]
        used = calendars.union(self.periods)
        self.calendar = calendars.in_sample(term, of_driver, known, used, of_response[0])
        self.position = self.calendar.searchsorted(self.periods)
        known_positions = self.calendar.searchsorted(known)
        self.values = np.full(self.calendar.size, np.nan)
        self.values[known_positions] = table.to_numpy()
        self.states = None
        if term.by is not None:
            self.states = on_calendar(term.by, self.calendar, str(term.freq), self.zone)
        self.first_row = int(self.position.searchsorted(known_positions[0] + self.lags[-1]))

        reach = self.lags[0] + (LONGEST_PAUSE if term.freq == "D" else 0)
        if known[-1] < used[0] - reach or known[0] > used[-1]:
            raise ValueError(
                f"{term.name} ({self.name_period(known[0])} to {self.name_period(known[-1])}) "
                f"does not overlap the response ({format_date(self.dates[0])} to "
                f"{format_date(self.dates[-1])}). Check the dates of both."
            )
        if self.first_row == rows.size:
            raise ValueError(
                f"Too few rows: {term.name} starts in {self.name_period(known[0])}, so no row up "
                f"to {format_date(self.dates[-1])} has its {self.lags[-1]} lags. Use fewer lags or "
                "a longer history."
            )

    def name_period(self, period: int) -> str:
        """The period with this number as messages show it, such as "2008-10"."""
        if self.term.period is not None and period >= 0:
            return format_date(self.term.period.unique()[period]).removeprefix("row ")
        return frequency.period_name(period, self.term.freq, self.zone)

    def _needed(self, start: int) -> IntArray:
        """The positions of the values that the rows from ``start`` need."""
        size = self.values.size
        has_rows = np.zeros(size + self.lags[-1] + 1, bool)
        has_rows[self.position[start:]] = True
        is_needed = np.zeros(size, bool)
        for lag in self.lags.tolist():
            is_needed |= has_rows[lag : lag + size]
        return np.flatnonzero(is_needed)

    def series_with(self, positions: slice, values: Array) -> pd.Series:
        """The driver on its own rows, with other ``values`` at ``positions`` of the calendar."""
        by_position = self.values.copy()
        by_position[positions] = values
        places = self.calendar.searchsorted(self._driver_periods)
        return self.term.x.mask(self.term.x.notna(), by_position.take(places, mode="clip"))

    def used_values(self, start: int) -> Array:
        """The values that the rows from ``start`` need. It is an error if one is missing."""
        needed = self._needed(start)
        values = self.values[needed]
        is_missing = np.isnan(values)
        if is_missing.any():
            raise ValueError(self._describe_gap(needed[is_missing.argmax()], start))
        return values

    def _describe_gap(self, gap: int, start: int) -> str:
        """The error message for a value that is missing at the position ``gap``."""
        term = self.term
        period = self.calendar[gap]
        row = start + np.isin(self.position[start:], gap + self.lags).argmax()
        fault = "has"
        remedy = "Fill it or shorten the sample."
        if np.isnan(self.values[gap:]).all():
            fault = "ends too early: it has"
            remedy = "Extend it or shorten the sample."
        elif term.freq == "D":
            remedy = f"A pause of over three weeks is missing data. {remedy}"
        elif is_weekly(term.freq):
            remedy += " If its market was closed for up to three weeks, use dropna()."
        return (
            f"{term.name} {fault} no value for {self.name_period(period)}, which the returns from "
            f"{format_date(self.dates[row])} need. "
            f"{explain_gap(term.x, period, term.freq) or remedy}"
        )

    def used_states(self, start: int) -> np.ndarray:
        """The state of each row from ``start``, which is that of its newest lag."""
        if self.states is None:
            return np.empty(0, object)
        newest = self.position[start:] - self.lags[0]
        states = self.states[newest]
        is_missing = pd.isna(states)
        if is_missing.any():
            row = is_missing.argmax()
            raise ValueError(
                f"by has no state for {self.name_period(self.calendar[newest[row]])}, which the "
                f"returns from {format_date(self.dates[start + row])} need. Give it one in every "
                f"period of {self.term.name}, or shorten the sample. Repeat a slower state from "
                "the date on which it was known. With new data, pass Midas(x, lags, by=state)."
            )
        return states

    def count_states(self, start: int) -> dict[str, int]:
        """The number of rows from ``start`` in each state that occurs, in the order of ``by``."""
        counts = Counter(self.used_states(start))
        labels = [] if self.term.by is None else self.term.by.cat.categories
        return {label: counts[label] for label in labels if label in counts}

    def continues(self, earlier: "Alignment", start: int) -> bool:
        """Whether the values that an ``earlier`` sample used from the row ``start`` still stand."""
        needed = earlier._needed(start)
        old = earlier.values[needed]
        shift = self.position[start] - earlier.position[start]
        new = self.values.take(needed + shift, mode="clip")
        states = earlier.used_states(start)
        keeps_states = np.array_equal(self.used_states(start)[: states.size], states)
        return keeps_states and np.abs(new - old).max() <= 1e-5 * old.std()

    def moments(self, start: int) -> tuple[float, float]:
        """Mean and standard deviation of the values that the rows from ``start`` use."""
        values = self.used_values(start)
        check_varies(values, self.term.name, self.dates[start:])
        return float(values.mean()), float(values.std(ddof=1))
