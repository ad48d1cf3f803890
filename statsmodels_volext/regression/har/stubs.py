"""Recognising a daily realized variance in which a few weekend bars count as a day."""

import numpy as np
import pandas as pd

from ...data.dates.index import format_date, is_dated, wall_clock
from ...data.dates.trading_time import day_numbers, weekday

_FEWEST_WEEKS = 8
# A weekend day is a stub if its median variance is below this share of the weekdays'.
_STUB_SHARE = 1 / 3


def stub_notes(variances: pd.Series) -> list[str]:
    """
    A warning if a sixth day of the week has a small part of the variance of the other five.

    A market that opens on both Saturday and Sunday has quiet days then, and no stubs.
    """
    if not is_dated(variances.index) or (variances.to_numpy() < 0).any():
        return []
    weekdays = weekday(day_numbers(variances.index))
    is_open = np.bincount(weekdays, minlength=7) >= _FEWEST_WEEKS
    if not is_open[:5].all() or is_open[5:].sum() != 1:
        return []
    times = wall_clock(variances.index)
    if not times.normalize().is_unique:
        return []
    sixth_day = 5 + is_open[5:].argmax()
    stubs = variances[weekdays == sixth_day]
    usual = variances[weekdays < 5].median()
    if stubs.median() >= _STUB_SHARE * usual:
        return []
    return [
        f"{variances.name} has {len(stubs)} {times[weekdays == sixth_day][0].day_name()}s, from "
        f"{format_date(stubs.index[0])}, with typically {stubs.median() / usual:.0%} of a "
        "weekday's variance. They seem to be stubs, a few bars that count as a day, and distort "
        "every coefficient. Shift the bars' times as realized_variance advises, or leave those "
        f"days out with rv[rv.index.day_of_week != {sixth_day}]."
    ]
