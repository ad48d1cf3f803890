"""A formula's data as they stood at a forecast's origin."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from ...data import frequency
from ...data.dates.closures import CLOSING_HOLIDAYS, is_weekly
from ...data.dates.index import in_zone_of, is_dated, match_by_time, wall_clock, zone_of
from ...data.dates.trading_time import next_days
from ...data.formulas.formula import Formula
from ...numerics.types import Data, Table
from ..term import Midas


def as_of(
    formula: Formula,
    rows: pd.Index,
    stop: int,
    freq: str | None,
    terms: Sequence[Midas],
    fitted: Formula | None,
) -> Formula:
    """
    The formula on what was known when the ``rows`` before ``stop`` were over.

    ``freq`` is that of the rows, if weekly or slower. Transforms such as ``center`` take their
    constants from those data, or from the ``fitted`` formula's.
    """
    on_every_row = ("response", "mean", "variance", "level", "realized")
    row_columns = [name for part in on_every_row for name in formula.inputs_of(part)]
    if is_dated(rows):
        last, following = wall_clock(rows[stop - 1 : stop + 1])
        in_mid_day = not freq and following.date() == last.date()
        end = last.to_period(freq or ("us" if in_mid_day else "D")).end_time
        if freq:
            following = end + pd.Timedelta(seconds=1)

    def is_over(dates: pd.Index, driver_freq: str | None) -> np.ndarray:
        """Which of the ``dates`` of a daily or faster series had passed by then."""
        if driver_freq == "D" and in_mid_day:
            return wall_clock(dates) < end.normalize()
        if not match_by_time(rows):
            return wall_clock(dates) <= end
        if in_mid_day and zone_of(rows) and zone_of(dates):
            return dates <= rows[stop - 1]
        return wall_clock(dates if driver_freq == "D" else in_zone_of(dates, rows)) <= end

    def known(name: str, values: Data) -> Data:
        """The rows of a column, or of a variable of the user's, that were known by then."""
        if not isinstance(values, pd.Series | pd.DataFrame):
            return values
        if not is_dated(rows):  # the same share of the values as of the response
            whole = formula.columns[row_columns[0]].index
            return values.iloc[: (whole.get_loc(rows[stop - 1]) + 1) * len(values) // len(whole)]
        if not is_dated(values.index):
            return values
        driver_freq = None if name in row_columns else _frequency_if_clear(values)
        users = [terms[j] for j in formula.terms_using(name)]
        delay = min((term.delay for term in users if term.freq == driver_freq), default=0)
        if driver_freq is None or driver_freq in frequency.TRADING_TIME:
            over = values[is_over(values.index, driver_freq)]
            return _without_latest(over, delay) if driver_freq else over
        first_unknown = following.to_period(driver_freq).ordinal - delay
        return values[frequency.ordinals(values.index, driver_freq) < first_unknown]

    columns = {name: known(name, values) for name, values in formula.columns.items()}
    variables = formula.on(columns, False).variables
    variables = {name: known(name, values) for name, values in variables.items()}
    training = columns if fitted is None else fitted.training
    return replace(formula, columns=columns, training=training, variables=variables)


def _without_latest(values: Table, delay: int) -> Table:
    """
    A daily series in which the last published value stands in for the ``delay`` later ones.

    Their dates stay, since lags are counted along them. No lag reaches their values, but a
    transform in a formula could.
    """
    (observed,) = values.notna().to_numpy().nonzero()
    if not 0 < delay < observed.size:
        return values
    published = values.copy()
    published.iloc[observed[-delay:]] = values.iloc[observed[-delay - 1]]
    return published


def with_reopenings(
    known: Sequence[Midas], whole: Sequence[Midas], rows: pd.Index, stop: int, freq: str | None
) -> list[Midas]:
    """
    The terms as they were ``known`` before the row ``stop``, and the days their markets reopen.

    A series that was cut off in a closure would seem to end too early. Closures are announced, so
    the date may come from the ``whole`` term. Its value does not: the last known one stands in.
    """
    if not is_dated(rows):
        return list(known)
    end = wall_clock(rows)[stop - 1].to_period(freq or "D").end_time
    return [_with_reopening(*pair, end) for pair in zip(known, whole, strict=True)]


def _with_reopening(known: Midas, whole: Midas, end: pd.Timestamp) -> Midas:
    """The ``known`` term, with a row for its market's reopening if it is closed at ``end``."""
    if not (known.freq == "D" or is_weekly(known.freq)):
        return known
    freq = str(known.freq)
    x = known.x.dropna()
    all_dates = whole.x.dropna().index
    known_periods = frequency.ordinals(x.index, freq)
    all_periods = frequency.ordinals(all_dates, freq)
    reopening = all_periods.searchsorted(known_periods[-1], "right")
    last_over = (end + pd.Timedelta(seconds=1)).to_period(freq).ordinal - 1
    # By the period ``due``, usual holidays no longer explain the lack of a value.
    due = known_periods[-1] + 1
    if freq == "D":
        due = next_days(known_periods, CLOSING_HOLIDAYS + 1)[-1]
    if reopening == all_periods.size or not due <= last_over < all_periods[reopening]:
        return known
    return known._replace(x=pd.concat([x, x.iloc[-1:].set_axis(all_dates[[reopening]])]))


def _frequency_if_clear(values: Table) -> str | None:
    """The frequency of a numeric series, or None if it is no such series or has no clear one."""
    if values.ndim == 1 and values.dtype.kind == "f":
        with suppress(ValueError):
            return frequency.infer(values)
    return None
