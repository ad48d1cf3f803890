"""Reading dates from the labels that spell them, in a file or in a pandas object."""

import datetime
import re

import numpy as np
import pandas as pd

from .context import DateContext
from .index import is_dated
from .order import check_order
from .spellings.numeric import from_numbers
from .spellings.text import NUMBER, from_iso, from_text
from .spellings.words import date_field_named, named_like_dates

# A year beside anything, or three numbers with the marks of a date between them.
_DATE_LIKE = re.compile(r"(?<![\d.,])(?:19|20)\d\d(?!\d)|\d([-/.])\d\d?\1\d")


def parse_dates(index: pd.Index, name: str) -> pd.Index:
    """Turn labels that spell dates into dates, taking the likeliest reading without a warning."""
    return read_dates(index, DateContext(name, None, []))


def read_dates(index: pd.Index, context: DateContext) -> pd.Index:
    """Turn labels that spell dates into dates. Other labels come back unchanged."""
    if isinstance(index, pd.MultiIndex):
        raise ValueError(f"{context.name} has a MultiIndex. Index it by date alone.")
    are_row_numbers = isinstance(index, pd.RangeIndex) and index.name is None
    if is_dated(index):
        check_order(index, context, were_labels=False)
        return index
    # Booleans, complex numbers and durations are never dates.
    if are_row_numbers or index.dtype.kind in "bcm" or index.isna().all():
        return index
    if isinstance(index, pd.CategoricalIndex):
        return read_dates(pd.Index(list(index), name=index.name), context)

    first = index.dropna()[0]
    if isinstance(first, pd.Period):
        return pd.PeriodIndex(index)
    trial = context.trial()._replace(field=context.field or date_field_named(index.name))
    dates = from_iso(index) if isinstance(first, str) else None
    if pd.api.types.is_numeric_dtype(index):
        dates = from_numbers(index, trial)
    elif dates is None and isinstance(first, str | datetime.date | np.datetime64 | int | float):
        dates = _from_objects(index, trial)
    if dates is None:
        context.doubts.extend(trial.doubts)
        return index
    if dates.hasnans:
        _check_all_read(as_labels(index), dates, context.name)
    context.accept(trial)
    check_order(dates, context, were_labels=not isinstance(first, datetime.date | np.datetime64))
    return dates.rename(index.name)


def as_labels(index: pd.Index) -> list[str]:
    """Each label as text, which is empty where the label is missing."""
    labels = index.to_numpy(object, na_value="")
    return [f"{label:.15g}" if isinstance(label, float) else str(label).strip() for label in labels]


def _from_objects(index: pd.Index, context: DateContext) -> pd.DatetimeIndex | None:
    """Dates from labels of any type, read as text or else as numbers; None if they are neither."""
    text = as_labels(index)
    # As numbers, 1990.1 (January) and 1990.10 (October) would be equal.
    if {".1", ".10"} <= {label[4:] for label in text}:
        text = [re.sub(r"^(\d{4})\.(?=(?:[1-9]|1[0-2])$)", r"\1-", label) for label in text]
    dates = from_text(text, context)
    if dates is not None:
        return dates

    half = sum(map(bool, text)) / 2
    numbers = [float(t.replace(",", ".")) if NUMBER.fullmatch(t) else np.nan for t in text]
    if np.isfinite(numbers).sum() > half:
        return from_numbers(pd.Index(numbers, name=index.name), context)

    # Under a name such as "Date", any two numbers in a label were surely meant as a date.
    meant = []
    if named_like_dates(index.name):
        meant = [label for label in text if re.search(r"\d\D+\d", label)]
    date_like = meant or list(filter(_DATE_LIKE.search, text))
    if len(date_like) > half:
        message = (
            f"{context.name} has the label {date_like[0]!r}, which looks like a date and cannot be "
            "read as one. Convert the labels with pd.to_datetime(..., format=...)."
        )
        if meant:
            raise ValueError(message)
        context.doubts.append(message)
    return None


def _check_all_read(text: list[str], dates: pd.DatetimeIndex, name: str) -> None:
    """Refuse a label that gave no date. The remedy depends on where it lies."""
    unread = dates.isna() & np.array([label != "" for label in text])
    if not unread.any():
        return
    row = unread.argmax()
    read = np.flatnonzero(dates.notna())
    remedy = "Correct or remove that row, or convert the labels with pd.to_datetime."
    if read.size and row < read[0] and not re.search(r"\d{4}", text[row]):
        remedy = "If titles or more headers precede the data, use read_data, or pass skiprows=."
    elif read.size and row > read[-1] and unread.sum() > 1:
        below = "rows of zeros" if set(text[row:]) == {"0"} else "rows of notes or a second table"
        remedy = (
            f"It starts {len(text) - row} {below} below the data. Use read_data, which skips "
            f"them, or keep the first {row} rows."
        )
    raise ValueError(f"{name} has the label {text[row]!r} among its dates. {remedy}")
