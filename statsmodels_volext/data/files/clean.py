"""The fast way through a file that needs no interpreting."""

import csv
import io

import pandas as pd

from ..dates.context import DateContext
from ..dates.order import check_order
from ..dates.spellings.text import from_iso
from ..dates.spellings.words import hints_at_dates, named_like_dates
from .across import has_date_digits
from .numbers import PLAIN_MISSING, is_date, is_number


def read_clean(text: str, name: str, notes: list[str]) -> pd.DataFrame | None:
    """The table of a CSV file with one header, distinct ISO dates and plain numbers, or None."""
    head = text[:2_000_000].splitlines()[:2]
    try:
        names, first_row = ([cell.strip() for cell in row] for row in csv.reader(head))
    except (ValueError, csv.Error):
        return None
    if len(names) < 2 or len(first_row) != len(names) or len(set(names)) < len(names):
        return None
    date_name, *value_names = names
    if is_date(date_name) or not is_date(first_row[0]):
        return None
    if "" in value_names or any(map(named_like_dates, value_names)):
        return None
    if not hints_at_dates(date_name) and any(map(is_number, names)):
        return None
    if any(len(cell) > 4 and cell.isdigit() and has_date_digits(cell) for cell in first_row):
        return None  # it may be a second column of dates
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            header=0,
            names=names,
            dtype=dict.fromkeys(names, float) | {date_name: object},
            keep_default_na=False,
            na_values=dict.fromkeys(value_names, PLAIN_MISSING),
        )
    except ValueError:
        return None
    # pandas pads a short row in silence.
    if text.count(",") != "".join(names).count(",") + (len(frame) + 1) * len(value_names):
        return None
    dates = from_iso(pd.Index(frame.pop(date_name), dtype=object))
    if dates is None or not dates.is_unique:
        return None
    check_order(dates, DateContext(name, None, [], notes))
    return pd.DataFrame(
        frame.to_numpy(), dates.rename(date_name or "date"), value_names, copy=False
    )
