"""
Frequencies: reading an alias, inferring one from data, and numbering periods.

A frequency is the alias of a pandas period, such as "D", "W-FRI", "M" or "Q-DEC". Where ``freq``
is a number of rows or None, periods are just numbered.
"""

import datetime
import re

import numpy as np
import pandas as pd

from ..numerics.types import Array, IntArray
from .checks import check_varies
from .dates.index import format_date, has_slow_periods, is_dated, localized, wall_clock, zone_of
from .dates.trading_time import WEEKDAYS, day_numbers, days_between, month_numbers
from .joins import REMEDY, warn_if_filled

_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
# Aliases that stand for another period alias. Business days count as days.
_SYNONYMS = {"W": "W-SUN", "D": "D", "B": "D", "C": "D", "H": "h", "MIN": "min"}
# The least and the most days that usually lie between two rows at each slow frequency.
_SPACINGS = {"Y-DEC": (350, 380), "Q-DEC": (85, 97), "M": (27, 35), "W": (6, 8)}
# Slowest first. Where trading days cannot tell the weeks apart, they end on Saturday.
_CALENDARS = ["Y-DEC", "Q-DEC", "M", "W-SAT", *(f"W-{day}" for day in WEEKDAYS if day != "SAT")]
# Markets close, so at these frequencies only the periods that are present count.
TRADING_TIME = ("D", "h", "min")
INTRADAY = ("h", "min")


def canonical(freq: object, alternative: str = "") -> str:
    """
    The period alias that a pandas alias or offset stands for: "M" for "BME" or "MS", say.

    ``alternative`` ends the error for any other ``freq``, if the caller offers other periods.
    """
    alias = str(getattr(freq, "freqstr", freq)).upper().removeprefix("1")
    if alias in _SYNONYMS:
        return _SYNONYMS[alias]
    if alias.startswith("W-") and alias in _CALENDARS:
        return alias
    if re.fullmatch(r"(C?B)?M[SE]?", alias):
        return "M"
    match = re.fullmatch(rf"(?:C?B)?([QYA])([SE]?)(?:-({'|'.join(_MONTHS)}))?", alias)
    if match is None:
        raise ValueError(
            "freq must be a pandas alias of one period, such as 'D', 'W-FRI', 'M', 'Q' or 'Y'; "
            f"got {freq!r}. {alternative}".rstrip()
        )
    length, edge, month_name = match.groups()
    month = _MONTHS.index(month_name or "DEC")
    if month_name and edge == "S":  # the alias names a first month, and a period its last
        month -= 1
    return f"Q-{_MONTHS[9 + month % 3]}" if length == "Q" else f"Y-{_MONTHS[month]}"


def counting_zone(freq: str | int | None, *indexes: pd.Index) -> datetime.tzinfo | None:
    """The zone in which to number hours or minutes: that of the first index, if all have one."""
    return zone_of(indexes[0]) if freq in INTRADAY and all(map(zone_of, indexes)) else None


def _fixed_offset(zone: datetime.tzinfo) -> datetime.timezone:
    """A clock that never changes, and on which hours begin when they do in ``zone``."""
    return datetime.timezone(pd.Timestamp("2020-01-01", tz=zone).utcoffset())


def ordinals(index: pd.Index, freq: str, zone: datetime.tzinfo | None = None) -> IntArray:
    """
    The number of the period that each date falls in, as pandas counts periods.

    In a ``counting_zone`` the numbers follow the instant, so that no hour is repeated or skipped.
    """
    if zone:
        instants = index if zone_of(index) else localized(index, zone)
        index = instants.tz_convert(_fixed_offset(zone))
    # pandas takes ten times as long to number days and slower periods.
    if freq == "D":
        return day_numbers(index)
    if freq.startswith("W-"):
        first_weekday = (WEEKDAYS.index(freq[2:]) + 1) % 7
        return (day_numbers(index) + 3 - first_weekday) // 7 + 1  # day 0 was weekday 3
    if freq == "M":
        return month_numbers(day_numbers(index))
    if freq.startswith(("Q-", "Y-")):
        months_after_year_end = 11 - _MONTHS.index(freq[2:])
        length = 3 if freq[0] == "Q" else 12
        return (month_numbers(day_numbers(index)) + months_after_year_end) // length
    return wall_clock(index).to_period(freq).asi8


def period_labels(numbers: IntArray, freq: str, zone: datetime.tzinfo | None = None) -> pd.Index:
    """The periods with these ``ordinals``. In a zone, which periods cannot hold, their starts."""
    periods = pd.PeriodIndex.from_ordinals(numbers, freq=freq)
    if not zone:
        return periods
    return periods.start_time.tz_localize(_fixed_offset(zone)).tz_convert(zone)


def period_name(ordinal: int, freq: str | int | None, zone: datetime.tzinfo | None = None) -> str:
    """A period's number as messages print it, such as "2008-10" or "period 7"."""
    if isinstance(freq, str) and zone:
        return format_date(period_labels(np.array([ordinal]), freq, zone)[0])
    if isinstance(freq, str):
        return str(pd.Period(ordinal=ordinal, freq=freq))
    return f"period {ordinal}"


def _changes_within(periods: IntArray, values: Array) -> np.ndarray:
    """For each row but the first, whether its value differs from the last in the same period."""
    changes = (periods[1:] == periods[:-1]) & (values[1:] != values[:-1])
    if changes.any():  # unless by rounding
        changes &= abs(np.diff(values)) > 1e-12 * abs(values[1:])
    return changes


def starts_of_runs(periods: IntArray) -> np.ndarray:
    """Whether each row lies in another period than the row before. The first does."""
    is_first = np.ones(periods.size, bool)
    is_first[1:] = periods[1:] != periods[:-1]
    return is_first


def one_per_period(
    x: pd.Series, periods: IntArray, freq: str | int | None, zone: datetime.tzinfo | None = None
) -> pd.Series:
    """The value of ``x`` by period number, given the ``periods`` in which its rows lie."""
    present = ~np.isnan(x.to_numpy())
    values = x.to_numpy()[present]
    periods = periods[present]
    changes = _changes_within(periods, values)
    if changes.any():
        row = changes.argmax() + 1
        raise ValueError(
            f"{x.name} changes within {period_name(periods[row], freq, zone)}, at "
            f"{format_date(x.index[present][row])}. Aggregate it to one value a period, for "
            "example with resample, or correct freq."
        )
    is_first = starts_of_runs(periods)
    table = pd.Series(values[is_first], pd.Index(periods[is_first]), copy=False)
    if isinstance(freq, str) and freq not in TRADING_TIME:
        warn_if_filled(x, table, freq)
    return table


def frequency_of_codes(index: pd.Index, codes: IntArray) -> str | None:
    """The frequency whose periods start just where the rows' ``codes`` change, if there is one."""
    is_first = starts_of_runs(codes)
    head = index[:100]  # rules out most frequencies at little cost

    def fits(freq: str, dates: pd.Index) -> bool:
        return np.array_equal(starts_of_runs(ordinals(dates, freq)), is_first[: len(dates)])

    for freq in [*_CALENDARS, "D"]:
        if fits(freq, head) and fits(freq, index):
            return freq
    return None


def _spacing(index: pd.Index) -> str | None:
    """The frequency that the median gap between dates suggests: "D", or a key of _SPACINGS."""
    if len(index) < 2:
        return None
    days = np.median(days_between(index))
    for freq, (least, most) in _SPACINGS.items():
        if least <= days <= most:
            return freq
    return "D" if 0.9 < days <= 4 else None


def _slower_calendar(x: pd.Series, calendars: list[str]) -> str | None:
    """The first calendar in whose periods ``x`` is constant, and between most of which it moves."""
    values = x.to_numpy()
    moves = np.count_nonzero(np.diff(values))
    for freq in calendars:
        periods = ordinals(x.index, freq)
        boundaries = np.count_nonzero(np.diff(periods))
        if 2 * moves >= boundaries > 1 and not _changes_within(periods, values).any():
            return freq
    return None


def infer(x: pd.Series) -> str:
    """The frequency of a dated series, from its spacing and from where its values change."""
    index = x.index
    if np.isnan(x.to_numpy()).any():
        x = x.dropna()
    if isinstance(index, pd.PeriodIndex) and index.freqstr[0] in "WQY" and len(x) > len(index) / 2:
        return canonical(index.freq)
    spacing = _spacing(x.index)
    if spacing is None:
        raise ValueError(f"The frequency of {x.name} is unclear from its dates. Pass freq=.")
    if spacing == "D":
        return _infer_on_daily_rows(x)
    if spacing != "W":
        # Monthly rows may repeat a quarterly series, for example.
        return _slower_calendar(x, _CALENDARS[: _CALENDARS.index(spacing)]) or spacing
    day = np.bincount(wall_clock(x.index).day_of_week).argmax()
    ending = f"W-{WEEKDAYS[day]}"
    if ending in ("W-THU", "W-FRI", "W-SAT") or index.freqstr == "W-SUN":  # from resample("W")
        return ending
    raise ValueError(
        f"The dates of {x.name} could start or end their weeks. Pass freq={ending!r} if they end "
        f"them, or freq='W-{WEEKDAYS[day - 1]}' if they start them."
    )


def _infer_on_daily_rows(x: pd.Series) -> str:
    """The frequency of a series on daily rows, which may repeat the values of a slower one."""
    moves = np.diff(x.to_numpy()) != 0
    if 2 * np.count_nonzero(moves) > moves.size:
        return "D"
    if freq := _slower_calendar(x, _CALENDARS):
        return freq
    check_varies(x.to_numpy(), x.name, x.index)
    # A weekly or slower series, whatever its days of release, does not move two rows running.
    if np.sum(moves[1:] & moves[:-1]) >= max(0.1 * moves.sum(), 3):
        return "D"
    changes = _changes_within(ordinals(x.index, "M"), x.to_numpy())
    if not changes.any():
        raise ValueError(
            f"{x.name} changes too seldom to show its frequency. Pass freq='D' or freq='M', "
            f"say. If it is a slower series on daily rows, a join may have lost values. {REMEDY}"
        )
    raise ValueError(
        f"{x.name} repeats its values, but changes within weeks and within months, first on "
        f"{wall_clock(x.index)[1:][changes][0].date()}. If it is a daily series that seldom moves, "
        "pass freq='D'. If it is a slower one, pass it with its own dates, without joining or "
        "filling it, or label its periods with period=."
    )


def calendar(index: pd.Index) -> str | None:
    """The frequency of rows that are weekly or slower, each in its own period; or else None."""
    if has_slow_periods(index):
        return canonical(index.freq)
    if not is_dated(index):
        return None
    freq = _spacing(index)
    if freq is None or freq == "D":
        return None
    if freq == "W":
        freq = f"W-{WEEKDAYS[int(wall_clock(index).day_of_week.value_counts().index[0])]}"
    return freq if np.diff(ordinals(index, freq)).all() else None
