"""Dates that are written as text."""

import datetime
import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..context import DateContext
from .fields import (
    FIRST_YEAR,
    LAST_YEAR,
    from_day_numbers,
    from_month_between,
    from_periods,
    from_unordered,
    in_order,
    with_century,
)
from .repairs import repair_centuries, repair_repeated_hour, repair_swapped_days
from .words import FILLERS, MONTHS, folded, has_footnote_mark

NUMBER = re.compile(r"[+-]?\d+(?:[.,]\d*)?(?:[eE]\+?\d+)?")
# These mark an amount. Without the check, "0,2136 €" would be a month of the year 2136.
_SIGN_OR_UNIT = re.compile(r"^[-+\u2212\u2013]|[%$€£¥₩₹₽₺]")
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?:(?P<separator>[ T])\d\d:\d\d(?P<seconds>:\d\d)?(?P<fraction>\.\d+)?)?"
)
# A time of day after a date, with any word for morning or afternoon, and any zone.
_CLOCK = re.compile(
    r"(?:(?<=\d)t|(?<=\d{4}):|[\s,_]+|(?<=日))(?:(?P<before>上午|下午|午前|午後|오전|오후)\s*)?"
    r"(?P<hour>\d\d?)(?::(?P<minute>\d\d)|(?= ?[ap]m))(?::(?P<second>\d\d(?:\.\d+)?))?"
    r"(?:\s*(?P<after>[ap])\.?m\.?)?"
    r"(?:\s*(?:z|utc|gmt|[a-z]{1,3}t))?(?:\s*[+-]\d\d(?::?\d\d)?)?(?=\s|$)"
)
# A date in digits and then a time without colons, as in 20081015 093000 or 20081015T0930Z.
_BARE_CLOCK = re.compile(
    r"(?P<date>\d{8}|\d{1,4}[-/.]\d\d?[-/.]\d{1,4})[ t_]+(?P<clock>\d{4}|\d{6})z?"
)
# A weekday in brackets, or in Chinese, Japanese or Korean.
_WEEKDAY = re.compile(r"\(\D+\)|(?:星期|周|週)\D|\D曜日|\D요일")
# The year before the first of each Japanese era, and of Taiwan's calendar.
_ERAS = {"令和": 2018, "平成": 1988, "昭和": 1925, "民國": 1911, "民国": 1911}
_ERA = re.compile(rf"({'|'.join(_ERAS)})\s*(\d+|元)")
# Japanese offices shorten an era to its first letter or character, as in H31.4.25.
_SHORT_ERAS = {"r": 2018, "h": 1988, "s": 1925, "令": 2018, "平": 1988, "昭": 1925}
_SHORT_ERA = re.compile(rf"([{''.join(_SHORT_ERAS)}])[. ]?(\d\d?|元)(?=([-/.])\d\d?\3\d|年)")
_ASIAN_QUARTER = re.compile(r"年?\s*第?([1-4一二三四])\s*(?:季度?|四半期|분기)")
_TOKEN = re.compile(r"\d+|[^\W\d_]+")
# Letters that mark a quarter (or trimestre), a month, a semester (or half) and a week.
_MARKERS = {"q": "q", "t": "q", "m": "m", "s": "s", "h": "s", "w": "w"}

# A label's shape has Y for a year of four digits, n for a number of one or two, d for one of three,
# M for a month's name, and the markers above: "15 Oct 2008" is nMY, and "2008Q4" is Yqn. Each shape
# gives a kind of date, and the positions among its numbers of the year, the period and any day.
_SHAPES = {
    "Ynn": ("day", (0, 1, 2)),
    "YMn": ("day", (0, 1, 2)),
    "nMY": ("day", (2, 1, 0)),
    "MnY": ("day", (2, 0, 1)),
    "nMn": ("month between", (0, 1, 2)),
    "Mnn": ("day", (2, 0, 1)),
    "YnnYnn": ("day", (3, 4, 5)),  # a week, as pandas writes it
    "nnY": ("unordered", (0, 1, 2)),
    "nnn": ("unordered", (0, 1, 2)),
    "YM": ("month", (0, 1)),
    "Ymn": ("month", (0, 1)),
    "MY": ("month", (1, 0)),
    "nY": ("month", (1, 0)),
    "Mn": ("short month", (1, 0)),
    "nM": ("short month", (0, 1)),
    "Yn": ("period", (0, 1)),
    "Yd": ("day of year", (0, 1)),
    "Yqn": ("quarter", (0, 1)),
    "Ynq": ("quarter", (0, 1)),
    "qnY": ("quarter", (1, 0)),
    "nqY": ("quarter", (1, 0)),
    "qnn": ("quarter", (1, 0)),
    "Ysn": ("half", (0, 1)),
    "Ywn": ("week", (0, 1)),
}


class DateFields(NamedTuple):
    """
    The numbers in a label that spells a date.

    Attributes
    ----------
    kind : str
        "day", "week", "month", "quarter", "half" or "year"; "period" for a month or a quarter, as
        in 2008:3; "day of year" for 2008-289; "short month" for Oct-08; "unordered" for
        01/02/2008; or "month between" for 15-Oct-08. The last two keep their three numbers in the
        order in which they are written.
    year, period, day : float
        ``period`` is the number of the day, week, quarter or half in those kinds, or the month.
    seconds : float
        The time of day.
    """

    kind: str
    year: float
    period: float = 1
    day: float = 1
    seconds: float = 0


def split_date(label: str) -> DateFields | None:
    """The fields of a label that has the form of a date, or None. A bare number is no date."""
    if len(label) > 60 or has_footnote_mark(label):
        return None
    text = label.lower() if label.isascii() else _westernized(label)
    if NUMBER.fullmatch(text.strip(" ()")) or _SIGN_OR_UNIT.search(text):
        return None
    if era := _SHORT_ERA.match(text):
        text = f"{_SHORT_ERAS[era[1]] + int(era[2].replace('元', '1'))}{text[era.end() :]}"
    text, seconds = _split_off_time(text)
    if text.isdigit():  # what is left of 20081015 09:30
        text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)

    shape = ""
    numbers = []
    for token in _TOKEN.findall(text):
        if token.isdecimal():
            numbers.append(int(token))
            if len(token) == 4 and FIRST_YEAR <= numbers[-1] <= LAST_YEAR:
                shape += "Y"
            else:
                shape += {1: "n", 2: "n", 3: "d"}.get(len(token), "?")
        elif token in MONTHS:
            shape += "M"
            numbers.append(MONTHS[token])
        elif token not in FILLERS:
            shape += _MARKERS.get(token, "?")

    if shape == "Y" and text.endswith(("年", "년")):
        return DateFields("year", numbers[0])
    # Stata's 2016w1 counts weeks from 1 January, which ISO's 2016-W01 does not.
    if shape not in _SHAPES or (shape == "Ywn" and "-w" not in text):
        return None
    if shape == "Yd" and not re.fullmatch(r"\d{4}[-/:_][0-3]\d\d", text):
        return None
    kind, positions = _SHAPES[shape]
    if shape == "nnn" and re.match(r"\d+\s*[年년]", text):  # the first number is marked as the year
        kind = "day"
    year, period, *day = (numbers[i] for i in positions)
    return DateFields(kind, year, period, day[0] if day else 1, seconds)


def _westernized(label: str) -> str:
    """A label in lower case, without its weekday, and with any era or quarter in Western form."""
    text = _WEEKDAY.sub("", folded(label)).removesuffix("\u0433.")  # Russian for "year"
    text = _ERA.sub(lambda era: str(_ERAS[era[1]] + int(era[2].replace("元", "1"))), text)
    digits = str.maketrans("一二三四", "1234")
    return _ASIAN_QUARTER.sub(lambda quarter: f" q{quarter[1].translate(digits)}", text).strip()


def _split_off_time(text: str) -> tuple[str, float]:
    """The text without its time of day, and that time in seconds. A bad time leaves no text."""
    if bare := _BARE_CLOCK.fullmatch(text):
        text = f"{bare['date']} {':'.join(re.findall('..', bare['clock']))}"
    clock = _CLOCK.search(text) if ":" in text or "m" in text else None
    if clock is None:
        return text, 0
    hour, minute, second = (float(clock[field] or 0) for field in ("hour", "minute", "second"))
    if hour > 23 or minute > 59 or second >= 60:
        return "", 0
    if half_of_day := clock["before"] or clock["after"]:
        hour %= 12
        if half_of_day in ("p", "下午", "午後", "오후"):
            hour += 12
    return text[: clock.start()] + text[clock.end() :], 3600 * hour + 60 * minute + second


def from_iso(labels: pd.Index) -> pd.DatetimeIndex | None:
    """Dates, read at pandas' speed, if all are written alike as 2008-10-15 with any time."""
    match = _ISO.fullmatch(str(labels[0]))
    if match is None:
        return None
    form = "%Y-%m-%d"
    if match["separator"]:
        form += match["separator"] + "%H:%M"
    if match["seconds"]:
        form += ":%S"
    if match["fraction"]:
        form += ".%f"
    dates = pd.to_datetime(labels, format=form, errors="coerce", cache=False)
    return None if dates.hasnans else dates


def from_text(labels: list[str], context: DateContext) -> pd.DatetimeIndex | None:
    """Dates of the commonest kind, with NaT for other labels; None unless most spell a date."""
    split = list(map(split_date, labels))
    kinds = Counter(date.kind for date in split if date)
    if {"day", "month between"} <= set(kinds):  # the full years show where the short ones are
        split = [_with_year_last(date) if date else None for date in split]
        kinds["day"] += kinds.pop("month between")
    # Rows of zeros or a second table may outnumber the dates above them.
    if not kinds or (2 * kinds.total() <= sum(map(bool, labels)) and not all(split[:10])):
        return None
    [(kind, _)] = kinds.most_common(1)
    unread = [np.nan] * 4
    # Without zeros in front, the first 99 days of a year are spelled as periods.
    alike = "period" if kind == "day of year" else kind
    rows = [date[1:] if date and date.kind in (kind, alike) else unread for date in split]
    fields = np.array(rows, float)
    year, period, day, seconds = fields.T
    if kind == "unordered":
        dates = from_unordered(fields[:, :3], context)
    elif kind == "month between":
        dates = from_month_between(fields[:, :3], context)
    elif kind == "period":
        is_padded = re.search(r"\D0\d", labels[np.isfinite(year).argmax()])
        dates = from_periods(year, period, context, "month" if is_padded else None)
    elif kind == "day of year":
        dates = from_day_numbers(year, period)
    elif kind == "week":
        dates = pd.DatetimeIndex(list(map(_end_of_week, year, period)))
    else:
        months_per_period = {"quarter": 3, "half": 6}.get(kind, 1)
        dates = with_century(year, months_per_period * (period - 1) + 1, day)
    if not in_order(dates):
        if np.nanmax(fields[:, :3]) < 100:
            dates = repair_centuries(dates, context)
        if kind == "unordered":
            dates = repair_swapped_days(dates, context)
    if kind == "short month" and not (in_order(dates) and dates.month.nunique() > 1):
        context.doubts.append(
            f"The dates of {context.name}, such as {labels[dates.notna().argmax()]!r}, could hold "
            "a year or a day. Write them with their full years."
        )
    times = dates + pd.TimedeltaIndex((seconds * 1e6).round().astype("timedelta64[us]"))
    return repair_repeated_hour(times, labels, context)


def _with_year_last(date: DateFields) -> DateFields:
    """A label such as 15-Oct-08 read with its day first. Other kinds come back unchanged."""
    if date.kind != "month between":
        return date
    return date._replace(kind="day", year=date.day, day=date.year)


def _end_of_week(year: float, week: float) -> datetime.date | None:
    """The Sunday of an ISO week, or None if there is no such week."""
    try:
        return datetime.date.fromisocalendar(int(year), int(week), 7)
    except ValueError:
        return None
