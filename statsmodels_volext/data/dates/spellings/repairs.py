"""Second readings of labels whose first reading is no series. Each leaves a note if it is taken."""

import datetime
import re

import numpy as np
import pandas as pd

from ..context import DateContext
from .fields import evenly_spaced, in_order, with_centuries_joined, with_days_swapped

_UTC_OFFSET = re.compile(
    r":\d\d(?:\.\d+)? ?(?P<sign>[+-])(?P<hours>[01]\d):?(?P<minutes>[0-5]\d)?$"
)


def repair_centuries(dates: pd.DatetimeIndex, context: DateContext) -> pd.DatetimeIndex:
    """Dates with two-digit years, in the centuries that put them in order if any do."""
    joined = with_centuries_joined(dates)
    if joined.equals(dates) or not in_order(joined.unique()):
        return dates
    context.note(
        f"The two-digit years of {context.name} are taken to run from {joined.min().year} to "
        f"{joined.max().year}. If they do not, write them with four digits."
    )
    return joined


def repair_swapped_days(dates: pd.DatetimeIndex, context: DateContext) -> pd.DatetimeIndex:
    """Dates such as 01/02/2008, with day and month exchanged if only that puts them in order."""
    # Without a day above 12, that would just overrule ``dayfirst``.
    if not dates.day.max() > 12 or in_order(dates.unique()):
        return dates
    swapped = with_days_swapped(dates)
    if not (in_order(swapped.unique()) and evenly_spaced(swapped)):
        return dates
    context.note(
        f"The dates of {context.name} have day and month swapped up to the 12th of each month, as "
        "a spreadsheet can leave them. They are swapped back, which puts them in order."
    )
    return swapped


def repair_repeated_hour(
    times: pd.DatetimeIndex, labels: list[str], context: DateContext
) -> pd.DatetimeIndex:
    """Local times in one zone, if the labels' offsets from UTC show that the clocks went back."""
    if times.hasnans or not _UTC_OFFSET.search(labels[0]) or (times.is_unique and in_order(times)):
        return times
    offsets = np.array(list(map(_offset_minutes, labels)))
    instants = times - pd.TimedeltaIndex(offsets.astype("timedelta64[m]"))
    # Clocks change twice a year. Offsets that change more often belong to several markets.
    most_changes = 1 + (times.max() - times.min()).days / 100
    if instants.hasnans or np.count_nonzero(np.diff(offsets)) > most_changes:
        return times
    if not (instants.is_unique and in_order(instants)):
        return times
    winter = datetime.timezone(datetime.timedelta(minutes=offsets.min()))
    context.note(
        f"The times of {context.name} repeat an hour when the clocks go back, so all are given in "
        f"{winter}. For local times, use tz_convert with the name of the zone."
    )
    return instants.tz_localize("UTC").tz_convert(winter)


def _offset_minutes(label: str) -> float:
    """How far ahead of UTC a label says that it is, or NaN if it does not."""
    offset = _UTC_OFFSET.search(label)
    if offset is None:
        return np.nan
    minutes = 60 * int(offset["hours"]) + int(offset["minutes"] or 0)
    return float(-minutes if offset["sign"] == "-" else minutes)
