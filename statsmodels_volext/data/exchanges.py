"""The days on which an exchange will trade, from the package exchange_calendars."""

import difflib
from functools import lru_cache
from types import ModuleType

import pandas as pd

from ..numerics.extras import import_extra
from ..numerics.types import Data
from .dates.index import format_date, is_dated, localized, wall_clock

# Daily rows lie a day apart, or up to this many across weekends and holidays.
_LONGEST_USUAL_GAP = pd.Timedelta(days=4)


def next_sessions(past: pd.Index, steps: int, calendar: Data) -> pd.Index:
    """The next ``steps`` trading days of the exchange ``calendar``, labelled as ``past`` is."""
    _check_daily(past)
    last = wall_clock(past[-1:])[0]
    sessions = _sessions_after(last.normalize(), steps, calendar)
    if len(sessions) < steps:
        raise ValueError(
            f"The calendar knows only {len(sessions):,} trading days after {format_date(last)}. "
            "Ask for fewer steps, or pass the dates as index=."
        )
    future = (sessions[:steps] + (last - last.normalize())).rename(past.name)
    if isinstance(past, pd.PeriodIndex):
        return future.to_period(past.freq)
    return (future if past.tz is None else localized(future, past.tz)).as_unit(past.unit)


def _check_daily(past: pd.Index) -> None:
    if is_dated(past):
        gap = wall_clock(past[-30:]).diff().median()
        if pd.Timedelta(hours=20) < gap <= _LONGEST_USUAL_GAP:
            return
    raise ValueError(
        "calendar= gives trading days, so the sample needs one dated row a day. Leave it out, or "
        "pass the forecast's labels as index=."
    )


def _sessions_after(day: pd.Timestamp, steps: int, calendar: Data) -> pd.DatetimeIndex:
    """The trading days after ``day``: at least ``steps``, unless the calendar ends before."""
    if isinstance(calendar, _library().ExchangeCalendar):
        sessions = calendar.sessions
    else:
        last_year = min(day.year + 1 + steps // 200, pd.Timestamp.max.year - 1)
        sessions = _sessions_of(_checked_name(calendar), day.year, last_year)
    if len(sessions) and day < sessions[0] - pd.Timedelta(weeks=2):
        raise ValueError(
            f"The calendar starts on {format_date(sessions[0])}, after the sample has ended. Pass "
            "the forecast's dates as index=."
        )
    return sessions[sessions > day]


def _library() -> ModuleType:
    return import_extra("exchange_calendars", "calendars", "calendar=")


def _checked_name(calendar: Data) -> str:
    names = _library().get_calendar_names()
    name = str(calendar).upper()
    if name not in names:
        (example,) = difflib.get_close_matches(name, names, 1) or ["XNYS"]
        raise ValueError(
            f"There is no calendar {calendar!r:.60}. Use an exchange's code, such as {example!r}; "
            "exchange_calendars.get_calendar_names() lists them."
        )
    return name


@lru_cache
def _sessions_of(name: str, first_year: int, last_year: int) -> pd.DatetimeIndex:
    """An exchange's trading days in some years, as far as its holidays are known."""
    usual = _library().get_calendar(name)
    start = pd.Timestamp(first_year, 1, 1)
    end = pd.Timestamp(last_year, 12, 31)
    start = max(start, usual.bound_min() or start)
    end = min(end, usual.bound_max() or end)
    if end <= start:
        return pd.DatetimeIndex([])
    return _library().get_calendar(name, start, end).sessions
