"""
Detecting a slow series that was spoiled by a join with daily returns.

A monthly value dated 1 January is lost in a join on the date, since nothing trades on that day.
The month is then empty or, once the column is filled, repeats its neighbour.
"""

import numpy as np
import pandas as pd
from scipy import special

from .checks import warn
from .dates.index import wall_clock
from .dates.trading_time import day_numbers, weekday

# The chance of a false warning: that a sound series repeats itself in just those periods.
_SIGNIFICANCE = 1e-4
REMEDY = "Pass the series with its own dates, without joining or filling it."


def warn_if_filled(x: pd.Series, table: pd.Series, freq: str) -> None:
    """
    Warn if the periods whose first or last day had no trading copy their neighbour.

    ``table`` has the value of ``x`` in each period, by period number.
    """
    repeats = np.diff(table.to_numpy()) == 0
    if np.count_nonzero(repeats) < 3:
        return
    periods = pd.PeriodIndex.from_ordinals(table.index.to_numpy(), freq=freq)
    traded = day_numbers(x.index)
    # Whether each day had trading, from one before the first to one after the last.
    eve = traded.min() - 1
    has_traded = np.zeros(traded.max() - eve + 2, bool)
    has_traded[traded - eve] = True
    is_daily = len(x) > 2 * len(table)
    for edge, neighbour, suspects, how in (
        ("first", "before", slice(1, None), "start"),
        ("last", "after", slice(-1), "end"),
    ):
        days = periods.array.asfreq("D", how).asi8[suspects]
        # Where the daily rows are gone, only the weekends are known to have been lost.
        lost = ~has_traded.take(days - eve, mode="clip") if is_daily else weekday(days) >= 5
        count = np.count_nonzero(repeats & lost)
        if count <= 0.8 * np.count_nonzero(lost):
            continue
        # A binomial test against the rate of repeats in the other periods.
        usual_rate = (repeats[~lost].sum() + 1) / (np.sum(~lost) + 2)
        if special.bdtrc(count - 1, lost.sum(), usual_rate) < _SIGNIFICANCE:
            first = periods[suspects][(repeats & lost).argmax()]
            warn(
                f"{x.name} repeats the value of the period {neighbour} in {count} periods whose "
                f"{edge} day had no trading, starting with {first}. "
                f"A join on the date loses those values, and filling hides the loss. {REMEDY}"
            )
            return


def explain_gap(x: pd.Series, period: int, freq: str | int | None) -> str | None:
    """The cause and the remedy if a join emptied ``period``, where filling it would be wrong."""
    if not isinstance(freq, str) or freq[0] not in "WMQY" or len(x) <= 2 * x.count():
        return None
    times = wall_clock(x.index)
    days = day_numbers(times)
    has_value = x.notna().to_numpy()
    empty = pd.PeriodIndex.from_ordinals([period], freq=freq)
    periods = times[has_value].to_period(freq).append(empty)
    # After a join, every value lies on the first day of its period, or every one on the last.
    for edges in (day_numbers(periods.start_time), day_numbers(periods.end_time)):
        if np.array_equal(edges[:-1], days[has_value]) and edges[-1] not in days:
            return f"A join on the date has lost it, since its date had no trading. {REMEDY}"
    return None
