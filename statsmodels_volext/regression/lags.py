"""
Aligning a faster series with the periods of the response.

A position counts the values of the faster series. A number identifies a period of the response,
as ``Periods`` defines it. An ordinal is pandas' number of a period of the faster series.
"""

import copy
from fractions import Fraction
from typing import Self, TypeAlias

import numpy as np
import pandas as pd

from ..data import frequency
from ..data.checks import warn
from ..data.dates.closures import CLOSING_HOLIDAYS, LONGEST_PAUSE, closed_weeks, is_weekly
from ..data.dates.index import format_date, is_dated
from ..data.dates.trading_time import next_days, on_trading_weekdays
from ..data.joins import explain_gap
from ..midas.term import Midas
from ..numerics.types import Array, IntArray
from .periods import Periods

_PER_YEAR = {"Y": 1, "Q": 4, "M": 12, "W": 52, "D": 365, "h": 8760, "m": 525_600}

# A time within a period of the response: the label of the first fast period that is still to come
# or, without dates, the share of the period that is over.
Moment: TypeAlias = pd.Index | Fraction


def values_at(values: Array, positions: IntArray) -> Array:
    """The ``values`` at some ``positions``, with NaN before the first and past the last."""
    return np.r_[values, np.nan][np.clip(positions, -1, values.size)]


class FastSeries:
    """
    A term's series, with one of ``values`` for each of its own periods.

    ``lags`` are those of the term plus its publication ``delay``. Each subclass is one way to find
    the values that fall in a period of the response.

    Attributes
    ----------
    freq : str or None
        The frequency of the series, or None if it is aligned without dates.
    per_period : float
        Roughly how many of its periods one of the response holds.
    cutoff : int or None
        In a backtest's nowcast, the position of the last value that is published. Later ones are
        not read.
    """

    freq: str | None = None
    per_period: float
    cutoff: int | None = None

    def __init__(self, term: Midas, values: Array, periods: Periods) -> None:
        self.name = term.name
        self.delay = term.delay
        self.lags = np.array(term.lags) + term.delay
        self.values = values
        self._periods = periods

    def ends(self, numbers: IntArray) -> IntArray:
        """The position of lag 0 in each of the periods ``numbers``. It may lie outside the data."""
        raise NotImplementedError

    def matrix(self, first: IntArray) -> Array:
        """A row of lags for each position of the ``first`` lag; NaN where there is no value."""
        return values_at(self._published, first[:, None] - (self.lags - self.lags[0]))

    def newest(self) -> int:
        """The position of the last value."""
        return int(np.flatnonzero(~np.isnan(self._published))[-1])

    @property
    def _published(self) -> Array:
        return self.values if self.cutoff is None else self.values[: max(self.cutoff + 1, 0)]

    def published_by(self, moment: Moment, numbers: IntArray) -> Self:
        """The series as it stood at a ``moment`` in the last of the periods ``numbers``."""
        before, end = self.ends(numbers)[-2:]
        series = copy.copy(self)
        series.cutoff = int(np.clip(self._last_over(moment, before), before, end)) - self.delay
        return series

    def _last_over(self, moment: Moment, before: int) -> int:
        """The position of the last period that is over at a ``moment`` after that ``before``."""
        return before + int(moment * int(self.per_period))

    def moment_after(self, position: int) -> Moment:
        """The end of the period at ``position``. Only a series with dates has one."""
        raise NotImplementedError

    def describe(self, position: int) -> str:
        """The period at ``position``, as messages print it."""
        return f"row {position}"

    def remedy(self, position: int) -> str:
        """What to do about the lack of a value at ``position``."""
        verb = "Extend" if position > self.newest() else "Fill"
        return f"{verb} it, shorten the sample or pass missing='drop'."


class _ByRatio(FastSeries):
    """Alignment without dates: a fixed number of rows a period, from the first row of both."""

    def __init__(self, term: Midas, periods: Periods) -> None:
        super().__init__(term, term.x.to_numpy(), periods)
        assert isinstance(term.freq, int)
        self._ratio = term.freq
        self.per_period = term.freq
        spare = len(term.x) // term.freq - periods.given.size
        if spare > 4:
            warn(
                f"With an integer freq, {term.name} starts with the response, so its last {spare} "
                "periods are unused. If the first ones are history, pad the response with NaN."
            )

    def ends(self, numbers: IntArray) -> IntArray:
        given = self._periods.given
        rows = np.searchsorted(np.r_[given, numbers[numbers > given[-1]]], numbers, "right")
        return self._ratio * rows - 1


class _ByLabel(FastSeries):
    """Alignment by labels, which name each row's period of the response, in its order."""

    def __init__(self, term: Midas, periods: Periods) -> None:
        super().__init__(term, term.x.to_numpy(), periods)
        counts = np.bincount(term._period_codes())
        rows = periods.given.size
        if periods.freq or not 0 <= counts.size - rows <= 1:
            raise ValueError(
                f"In a regression, period= is for a response without dates, and gives each row of "
                f"{term.name} the period of the response that it falls in. Here there are "
                f"{counts.size} labels for {rows} rows. Or index both by date."
            )
        self._usual_count = int(np.median(counts))
        self.per_period = self._usual_count
        if counts.size > periods.numbers[-1] + 1:  # the last period may still be running
            counts[-1] = max(counts[-1], self._usual_count)
        self._ends = np.cumsum(counts) - 1

    def ends(self, numbers: IntArray) -> IntArray:
        inside = np.clip(numbers, 0, self._ends.size - 1)
        ends = self._ends[inside] + self._usual_count * (numbers - inside)
        return np.where(numbers < 0, -1, ends)


class _ByCalendar(FastSeries):
    """Alignment by dates: lag 0 is the series' last period that ends within the response's."""

    def __init__(self, term: Midas, periods: Periods) -> None:
        self._freq = str(term.freq)
        self.freq = self._freq
        self._x = term.x
        own_zone = frequency.counting_zone(self._freq, term.x.index)
        self._zone = own_zone and (periods.zone or own_zone)
        self._per_year = _PER_YEAR[self._freq[0]]
        self.per_period = self._per_year / _PER_YEAR[str(periods.freq)[0]]
        if self.per_period < 1:
            raise ValueError(
                f"{term.name} (freq {self._freq}) is slower than the response ({periods.freq}). "
                "Repeat its values on each row of the response, and pass it as exog."
            )
        ordinals = frequency.ordinals(term.x.index, self._freq, self._zone)
        table = frequency.one_per_period(term.x, ordinals, self._freq, self._zone)
        self._ordinals = self._with_gaps(table.index.to_numpy())
        if is_weekly(self._freq) and periods.skips_closures:
            self._ordinals = np.setdiff1d(self._ordinals, closed_weeks(ordinals))
        super().__init__(term, table.reindex(self._ordinals).to_numpy(), periods)

    def _with_gaps(self, present: IntArray) -> IntArray:
        """The ordinals that are ``present``, and those between them that ought to be."""
        return np.arange(present[0], present[-1] + 1)

    def _last_ordinals(self, numbers: IntArray) -> IntArray:
        """The ordinal of the series' last whole period in each of the periods ``numbers``."""
        return self._ordinals_before(self._periods.labels(numbers + 1))

    def _ordinals_before(self, following: pd.Index) -> IntArray:
        """The ordinal of the series' last period that is over when each ``following`` begins."""
        if isinstance(following, pd.PeriodIndex):
            following = following.asfreq("min", "start")
            if not self._zone:
                return following.asfreq(self._freq).asi8 - 1
        return frequency.ordinals(following, self._freq, self._zone) - 1

    def ends(self, numbers: IntArray) -> IntArray:
        bounds = self._last_ordinals(numbers)
        inside = np.clip(bounds, self._ordinals[0], self._ordinals[-1])
        return np.searchsorted(self._ordinals, inside, "right") - 1 + (bounds - inside)

    def _last_over(self, moment: Moment, before: int) -> int:
        (bound,) = self._ordinals_before(moment)
        position = int(np.searchsorted(self._ordinals, bound, "right")) - 1
        if self._freq in frequency.TRADING_TIME:
            return position
        return position + max(bound - self._ordinals[-1], 0)

    def moment_after(self, position: int) -> Moment:
        following = np.array([self._ordinal_at(position) + 1])
        return frequency.period_labels(following, self._freq, self._zone)

    def _ordinal_at(self, position: int) -> int:
        """The ordinal at ``position``, counting on where that lies outside the data."""
        inside = min(max(position, 0), self._ordinals.size - 1)
        return int(self._ordinals[inside] + position - inside)

    def describe(self, position: int) -> str:
        return frequency.period_name(self._ordinal_at(position), self._freq)

    def remedy(self, position: int) -> str:
        remedy = super().remedy(position)
        if is_weekly(self._freq) and position < self.newest():
            remedy += " If its market was closed for up to three weeks, use dropna()."
        return explain_gap(self._x, self._ordinal_at(position), self._freq) or remedy


class _ByTradingTime(_ByCalendar):
    """Alignment that counts only the days, hours or minutes with a value, but for long pauses."""

    def _with_gaps(self, present: IntArray) -> IntArray:
        """The ordinals that are ``present``, with each long pause filled at the usual pace."""
        steps = np.diff(present)
        is_pause = steps > LONGEST_PAUSE * self._per_year / 365
        pace = 1 if is_pause.all() else steps[~is_pause].mean()
        lost = [np.arange(present[i], present[i + 1], pace) for i in np.flatnonzero(is_pause)]
        return np.union1d(present, np.ceil(np.hstack([[], *lost])).astype(int))

    def ends(self, numbers: IntArray) -> IntArray:
        bounds = self._last_ordinals(numbers)
        last = self._ordinals[-1]
        ends = np.searchsorted(self._ordinals, bounds, "right") - 1
        beyond = bounds > last
        if not beyond.any():
            return ends

        # Some periods end after the data, so the values still to come in them must be guessed.
        origin = self._last_ordinals(self._periods.numbers[-1:])[0]
        if self._freq == "D":
            traded = self._ordinals[~np.isnan(self.values)]
            coming = next_days(traded, max(bounds.max(), origin) - last)
            # A few days that the sample's last period lacks were holidays, and are not to come.
            lacking = np.searchsorted(coming, origin, "right")
            if lacking <= CLOSING_HOLIDAYS:
                coming = coming[lacking:]
            return ends + np.searchsorted(coming, bounds, "right")

        # Within a day, the periods to come are taken to be as long as most of those so far.
        complete = ends[~beyond]
        usual_count = int(np.median(np.diff(complete))) if complete.size > 1 else 1
        last_complete = complete[-1] if complete.size else -1
        is_near = bounds - last < (CLOSING_HOLIDAYS + 3) * self._per_year / 365
        expected = np.maximum(last_complete + usual_count * np.cumsum(beyond), ends + ~is_near)
        shortfall = expected - ends
        closed_early = beyond & (bounds <= origin) & is_near & (4 * shortfall < 3 * usual_count)
        return np.where(beyond, expected - shortfall[closed_early].sum(), ends)

    def describe(self, position: int) -> str:
        if position >= self._ordinals.size:
            return f"the time after {self.describe(self._ordinals.size - 1)}"
        ordinal = self._ordinals[position]
        if self._freq == "D" and np.isnan(self.values[position]):  # name a day of its week
            ordinal = on_trading_weekdays(
                self._ordinals[~np.isnan(self.values)], ordinal + np.arange(7)
            )[0]
        return frequency.period_name(ordinal, self._freq, self._zone)

    def remedy(self, position: int) -> str:
        cause = "A pause of over three weeks is missing data. " if position < self.newest() else ""
        return cause + super().remedy(position)


def bind(term: Midas, given: pd.Index) -> Midas:
    """
    Give a term without dates those of the response, or else its number of rows a period.

    ``given`` labels the response, in the user's order.
    """
    if is_dated(given) and not is_dated(term.x.index) and len(term.x) == len(given):
        freq = None if term.freq == 1 else term.freq
        return term._replace(x=term.x.set_axis(given), freq=freq, period=term.period)
    if is_dated(given) and is_dated(term.x.index):
        if isinstance(term.freq, int):
            raise ValueError(
                f"{term.name} and the response have dates, which align them. Leave out "
                f"freq={term.freq}."
            )
        return term
    if is_dated(given) and not given.is_monotonic_increasing:
        raise ValueError(f"The response has unsorted dates and {term.name} has none. Date both.")
    if term.period is not None or isinstance(term.freq, int):
        return term
    ratio, rest = divmod(len(term.x), len(given))
    if rest or term.freq is not None:
        undated = "the response" if is_dated(term.x.index) else term.name
        raise ValueError(
            f"{undated} has no dates, so the {len(term.x)} rows of {term.name} cannot be matched "
            f"to the response's {len(given)}. Index both by date, or pass an integer freq."
        )
    return term._replace(freq=ratio)


def align(term: Midas, periods: Periods) -> FastSeries:
    """Choose how to align a term that ``bind`` has checked."""
    if term.period is not None:
        return _ByLabel(term, periods)
    if isinstance(term.freq, int):
        return _ByRatio(term, periods)
    if term.freq in frequency.TRADING_TIME:
        return _ByTradingTime(term, periods)
    return _ByCalendar(term, periods)


def check_covers(series: FastSeries, ends: IntArray, labels: pd.Index, missing: str) -> None:
    """
    Refuse a series that lacks a value between the first and the last row that it can serve.

    ``ends`` has the position of lag 0 in each of the response's rows, whose ``labels`` are given.
    """
    oldest = int(np.argmax(~np.isnan(series.values)))
    newest = series.newest()
    last_lags = ends - series.lags[-1]
    if ends[-1] < oldest or last_lags[0] > newest:
        raise ValueError(
            f"{series.name} ({series.describe(oldest)} to {series.describe(newest)}) does not "
            f"overlap the response ({format_date(labels[0])} to {format_date(labels[-1])}). Check "
            "the dates of both."
        )
    absent = np.isnan(series.matrix(ends - series.lags[0])) & (last_lags >= oldest)[:, None]
    if absent.any() and missing == "none":
        row = absent.any(axis=1).argmax()
        position = ends[row] - series.lags[absent[row]].max()
        problem = "ends too early: it has" if position > newest else "has"
        raise ValueError(
            f"{series.name} {problem} no value for {series.describe(position)}, which the response "
            f"at {format_date(labels[row])} needs. {series.remedy(position)}"
        )
