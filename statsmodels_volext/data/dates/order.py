"""The check that dates run one way, as those of a series do unless some were misread."""

import numpy as np
import pandas as pd

from .context import DateContext
from .index import format_date, wall_clock
from .spellings.fields import in_order, with_centuries_joined, with_days_swapped


def check_order(dates: pd.Index, context: DateContext, were_labels: bool = True) -> None:
    """
    Note dates that run neither forwards nor backwards, and the likely cause.

    Dates that the user built, and so never ``were_labels``, may come in any order, as may those of
    stacked assets. They get a note only if undoing a known mistake would put them in order.
    """
    if not isinstance(dates, pd.DatetimeIndex) or dates.is_monotonic_increasing:
        return
    distinct = dates.dropna().unique()
    if in_order(distinct):
        return
    distinct = wall_clock(distinct)
    if in_order(with_days_swapped(distinct)):
        advice = (
            "Swapping the month and the day, where that is 12 or less, would put them in order. If "
            "a program mixed them up, index the data by [d.replace(month=d.day, day=d.month) if "
            "d.day <= 12 else d for d in dates], and use sort_index()."
        )
    elif in_order(with_centuries_joined(distinct)):
        advice = "Some seem to be in the wrong century. If so, correct their years."
    elif were_labels and len(distinct) > 0.9 * dates.notna().sum():
        advice = "Check that those two are right."
    else:
        return
    is_rising = distinct[1:] > distinct[:-1]
    turn = np.argmax(is_rising != (is_rising.mean() >= 0.5))
    context.note(
        f"The dates of {context.name} run neither forwards nor backwards, and the rows are sorted "
        f"by them: {format_date(distinct[turn + 1])} came after {format_date(distinct[turn])}. "
        f"{advice}"
    )
