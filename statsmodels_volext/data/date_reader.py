"""Reading dates from the labels that spell them."""

import datetime
import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from .dates import is_dated

_YEAR_FIRST = r"\d{4}[-/.]\d{1,2}(?:[-/.]\d{1,2})?(?:[ T]\d{1,2}:\d{2}.*)?"
_YEAR_LAST = r"^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{2})(?:[ T,]+(\d{1,2}:\d{2}.*))?$"
_QUARTER = r"^(\d{4})[- ]?[Qq]([1-4])$"
_UTC_OFFSET = r"(:\d{2}(?:\.\d+)?)\s*(?:Z|UTC|[+-]\d{2}(?::?\d{2})?)$"
_WEEKDAY_NAME = r"(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]*\s+"
_DATE_NAME = re.compile(r"(?i)(?:.*[\W_])?(?:dates?|datetime|time|timestamp)\W*|day|datum")


def named_like_dates(name: Hashable) -> bool:
    """Whether a column or an index has a name such as "Date" or "observation_date"."""
    return _DATE_NAME.fullmatch(str(name).strip()) is not None


def parse_dates(index: pd.Index, name: str) -> pd.Index:
    """Turn labels that spell dates into dates. Other labels come back unchanged."""
    if isinstance(index, pd.MultiIndex):
        raise ValueError(f"{name} has a MultiIndex. Index it by date alone.")
    if is_dated(index) or isinstance(index, pd.RangeIndex) or index.isna().all():
        return index
    if isinstance(index, pd.CategoricalIndex):
        return parse_dates(pd.Index(list(index), name=index.name), name)
    if pd.api.types.is_numeric_dtype(index.dtype):
        return _from_digits(index)
    first = index.dropna()[0]
    if isinstance(first, pd.Period):
        return pd.PeriodIndex(index)
    if not isinstance(first, str | datetime.date | np.datetime64):
        return index
    text = pd.Series(index.astype(object)).map(str, na_action="ignore").str.strip()
    bare = text.str.replace(_UTC_OFFSET, r"\1", regex=True)
    dates = _from_text(bare.str.replace(_WEEKDAY_NAME, "", regex=True), name)
    unread = dates.isna() & text.notna() & (text != "")
    looks_dated = named_like_dates(index.name) and text.str.contains(r"\d\D+\d").any()
    if dates.isna().all() and not looks_dated:
        return index
    if unread.any():
        remedy = "Correct or remove that row, or convert the labels with pd.to_datetime."
        if unread.argmax() < dates.notna().argmax():
            remedy = "If titles or more headers precede the data, read the file with skiprows=."
        raise ValueError(f"{name} has the label {text[unread].iloc[0]!r} among its dates. {remedy}")
    return pd.DatetimeIndex(dates, name=index.name)


def _from_digits(index: pd.Index) -> pd.Index:
    """Numbers of the forms 20081015 and 200810; under a date's name, a spreadsheet's 39736."""
    if named_like_dates(index.name) and index.min() > 9_000 and index.max() < 80_000:
        return pd.to_datetime(index, unit="D", origin="1899-12-30")
    for scale, form in ((10_000, "%Y%m%d"), (100, "%Y%m")):
        if 1800 * scale < index.min() and index.max() < 2200 * scale:
            text = index.map(lambda number: f"{number:.10g}", na_action="ignore")
            dates = pd.to_datetime(text, format=form, errors="coerce")
            if dates.isna().sum() == index.isna().sum():
                return dates
    return index


def _from_text(text: pd.Series, name: str) -> pd.Series:
    def mostly(pattern: str) -> bool:
        return bool(text.dropna().str.fullmatch(pattern).mean() > 0.5)

    if mostly(_YEAR_FIRST):
        text = text.str.replace(r"^(\d{4})[/.](\d+)[/.]", r"\1-\2-", regex=True)
        return pd.to_datetime(text, format="ISO8601", errors="coerce")
    if mostly(_YEAR_LAST):
        return _from_year_last(text, name)
    if mostly(r"\d{4}-?M\d{1,2}"):
        return pd.to_datetime(text.str.replace("-", ""), format="%YM%m", errors="coerce")
    if mostly(r"\d{1,2}[-/.]\d{4}"):
        return pd.to_datetime(
            text.str.replace(r"\D", "/", regex=True), format="%m/%Y", errors="coerce"
        )
    if mostly(_QUARTER):
        parts = text.str.extract(_QUARTER).astype(float)
        return pd.to_datetime(
            {"year": parts[0], "month": 3 * parts[1] - 2, "day": 1}, errors="coerce"
        )
    if mostly(r"\d{6}|\d{8}"):
        dates = _from_digits(pd.Index(pd.to_numeric(text, errors="coerce")))
        if is_dated(dates):
            return pd.Series(dates)
    if mostly(r"(?i).*(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec).*\d.*"):
        text = text.str.replace(r"^([A-Za-z]+)-(\d\d)$", r"1-\1-\2", regex=True)  # Jan-99
        dates = pd.to_datetime(text, format="mixed", dayfirst=True, errors="coerce")
        return dates if mostly(r".*\d{4}.*") else _not_in_future(dates)
    return pd.Series(pd.NaT, index=text.index)


def _from_year_last(text: pd.Series, name: str) -> pd.Series:
    parts = text.str.extract(_YEAR_LAST)
    short = parts[2].str.len() == 2
    year, time = parts[2].where(~short, "20" + parts[2]), " " + parts[3].fillna("00:00")
    form = "mixed" if parts[3].notna().any() else "%Y-%m-%d %H:%M"
    readings = []
    for month, day in ((parts[0], parts[1]), (parts[1], parts[0])):
        iso = (year + "-" + month + "-" + day + time).where(pd.to_numeric(month) <= 12)
        readings.append(pd.to_datetime(iso, format=form, errors="coerce"))
    month_first, day_first = readings
    differ = (month_first != day_first) & month_first.notna() & day_first.notna()
    if month_first.count() == day_first.count() and differ.any():
        raise ValueError(
            f"The dates of {name}, such as {text[differ].iloc[0]!r}, could be day-first or "
            "month-first. Convert them with pd.to_datetime(..., dayfirst=True) or dayfirst=False."
        )
    dates = max(readings, key=pd.Series.count)
    return _not_in_future(dates) if short.any() else dates


def _not_in_future(dates: pd.Series) -> pd.Series:
    """Two-digit years belong to the last hundred years."""
    future = dates > pd.Timestamp.now() + pd.DateOffset(years=1)
    return dates.mask(future, dates - pd.DateOffset(years=100))
