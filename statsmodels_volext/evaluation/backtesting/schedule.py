"""The periods that a backtest forecasts, and where they lie in each model's rows."""

import numbers
from collections.abc import Hashable

import numpy as np
import pandas as pd

from ...data import frequency
from ...data.dates.index import format_date, is_dated, match_by_time, wall_clock, zone_of
from ...data.dates.reader import parse_dates
from ...data.frequency import calendar
from ...numerics.arguments import check_count
from ...numerics.types import IntArray
from ..matching import matching_keys


def _days_in(freq: str | None) -> int:
    """The rough length of a period, by which frequencies are ordered. Daily or undated is 0."""
    return 0 if freq is None else {"W": 7, "M": 30, "Q": 91, "Y": 365}[freq[0]]


class TargetPeriods:
    """
    The target periods of all models. Their frequency is ``freq``, or that of the slowest model.

    Attributes
    ----------
    targets : Index
        The labels of the periods that are forecast.
    freq : str or None
        None for days and for rows without dates.
    edges : dict
        For each model, the row at which each of its periods begins, and then the end of the last.
    first : dict
        For each model, the number of periods before the first target.
    """

    def __init__(self, rows: dict[str, pd.Index], start: Hashable, freq: str | None) -> None:
        """``rows`` holds the labels of each model's rows, and ``start`` is the first target."""
        dated = {is_dated(index) for index in rows.values()}
        if len(dated) > 1:
            raise ValueError("Some models have dates and some have none. Index all data by date.")
        if freq is not None and dated == {False}:
            raise ValueError(f"freq={freq!r} needs dates, and the models' data have none.")
        own_freqs = {name: calendar(index) for name, index in rows.items()}
        freq = max(own_freqs.values(), key=_days_in) if freq is None else frequency.canonical(freq)
        if freq in frequency.TRADING_TIME:
            freq = None
        for name, own in own_freqs.items():
            # Weeks straddle the ends of months, so they add up to nothing longer.
            if own != freq and (_days_in(own) >= _days_in(freq) or _days_in(own) == 7):
                raise ValueError(f"The periods of {name}, {own}, do not add up to {freq or 'D'}.")

        self.freq = freq
        self.edges: dict[str, IntArray] = {}
        self.first: dict[str, int] = {}
        periods = {}
        for name, index in rows.items():
            (keys,) = matching_keys(freq, index)
            first_rows = np.flatnonzero(np.r_[True, keys[1:] != keys[:-1]])
            labels = index[first_rows]
            self.edges[name] = np.r_[first_rows, len(index)]
            self.first[name] = self._count_before(labels, start, name)
            periods[name] = labels[self.first[name] :]

        # The targets take their labels from the first model of their own frequency, if any.
        count = min(map(len, periods.values()))
        reference = min(rows, key=lambda name: own_freqs[name] != freq)
        self.targets = periods[reference][:count]
        if own_freqs[reference] != freq:
            self.targets = wall_clock(self.targets).to_period(freq)
        for name, labels in periods.items():
            wanted, keys = matching_keys(freq, self.targets, labels[:count])
            differs = keys != wanted
            if differs.any():
                row = differs.argmax()
                raise ValueError(
                    f"{name} has {format_date(labels[row])} where {reference} has "
                    f"{format_date(self.targets[row])}. Build the models on the same dates."
                )

    def _count_before(self, labels: pd.Index, start: Hashable, name: str) -> int:
        """How many of the periods ``labels`` of the model ``name`` lie before ``start``."""
        if not is_dated(labels):
            position = labels.get_indexer([start])[0]
        elif isinstance(start, numbers.Number):
            raise ValueError(
                f"start is the first date to forecast, such as '2015-01'; got {start}."
            )
        else:
            when = parse_dates(pd.Index([start]), "start")
            when = when.start_time if isinstance(when, pd.PeriodIndex) else pd.DatetimeIndex(when)
            if self.freq:
                keys, when = matching_keys(self.freq, labels, when)
            elif not match_by_time(labels):
                keys = wall_clock(labels).normalize()
                when = wall_clock(when)
            elif zone_of(labels) and zone_of(when):
                keys = labels
            else:
                keys = wall_clock(labels)
                when = wall_clock(when)
            position = np.argmax(keys >= when[0])  # 0, which is refused, if none is that late
        if not 0 < position < len(labels):
            raise ValueError(
                f"start={start!r} must lie inside the sample of {name}, {format_date(labels[0])} "
                f"to {format_date(labels[-1])}. Build each model on the full sample."
            )
        return int(position)

    def refits(self, every: int | str) -> IntArray:
        """The origins at which the models are fitted: every so many, or at each new period."""
        if not isinstance(every, str):
            return np.arange(0, len(self.targets), check_count("refit_every", every, 1))
        if not is_dated(self.targets):
            raise ValueError(f"refit_every={every!r} needs dates. Pass a number of rows.")
        freq = frequency.canonical(every)
        periods = frequency.ordinals(
            self.targets, freq, frequency.counting_zone(freq, self.targets)
        )
        return np.r_[0, np.flatnonzero(np.diff(periods)) + 1]

    def check_window(self, window: int | None) -> None:
        """Refuse a window that reaches before a model's data."""
        for name, first in self.first.items():
            if window is not None and check_count("window", window, 1) > first:
                raise ValueError(
                    f"window={window} is longer than the {first} periods that {name} has before "
                    f"{format_date(self.targets[0])}. Shorten it, or start later."
                )
