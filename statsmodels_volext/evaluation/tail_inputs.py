"""Reading returns and the forecasts of their tail, for tests and losses."""

import numpy as np
import pandas as pd

from ..data.checks import as_series, warn, warn_if_prices
from ..data.dates.index import is_dated, wall_clock
from ..numerics.types import Array, Data
from .horizons import Marks, _has_spikes
from .matching import check_complete, series_at


def warn_if_negative(forecasts: Array, name: str) -> None:
    """Warn of forecasts that look like quantiles of returns, and not like losses."""
    present = forecasts[~np.isnan(forecasts)]
    if present.size and np.median(present) < 0:
        warn(f"{name} is mostly negative. It must be positive for losses: negate a quantile.")


def returns_at(index: pd.Index, returns: Data, marks: Marks) -> Array:
    """The returns on the dates ``index`` of forecasts that have these ``marks``."""
    actual = series_at(index, returns, "returns")
    periods = marks.periods_summed
    if periods == 1:
        warn_if_prices(actual, "returns")
    elif Marks.of(returns).periods_summed != periods:
        given = as_series(returns, "returns").dropna()
        has_every_period = marks.rows_ahead(given.index, None) == periods
        if has_every_period and len(given) >= 60 and _has_spikes(given.to_numpy()):
            warn(
                f"The forecasts are of sums over {periods} periods, and the returns look like "
                f"those of single periods. Pass returns.rolling({periods}).sum()."
            )
    return actual


def _overlap(marks: Marks, index: pd.Index) -> bool:
    """Whether the forecasts on the dates ``index`` were made before the previous one's outcome."""
    if marks.rows_ahead(index, None) == 1:
        return False
    if marks.freq or not is_dated(index):
        return True
    # Those rows were counted in weekdays, but some markets trade on every day.
    dates = wall_clock(index)
    steps = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
    trades_daily = (dates.day_of_week > 4).any() or (steps == marks.horizon).all()
    return not (trades_daily and np.median(steps) >= marks.horizon)


def _check_no_overlap(marks: Marks, index: pd.Index) -> None:
    """Refuse overlapping sums. Warn of single periods that are forecast from further back."""
    if not _overlap(marks, index):
        return
    remedy = (
        f"Pass value_at_risk.iloc[::{marks.rows_ahead(index, None)}], or use the backtest's "
        "risk_summary. If the rows are that far apart already, call value_at_risk.attrs.clear()."
    )
    if marks.cumulative:
        raise ValueError(
            f"value_at_risk is that of overlapping sums over {marks.horizon} periods, so even "
            f"correct forecasts are exceeded in runs, and the test does not hold. {remedy}"
        )
    warn(
        f"value_at_risk looks {marks.horizon} periods ahead, so even correct forecasts are "
        f"exceeded in clusters, and the p-value is too low. {remedy}"
    )


def read_for_test(returns: Data, value_at_risk: Data, least: int) -> tuple[Array, Array, pd.Index]:
    """The returns, their value at risk and the dates: ``least`` or more, which do not overlap."""
    frame = as_series(value_at_risk, "value_at_risk").to_frame("value_at_risk")
    bound = check_complete(frame, least).to_numpy()[:, 0]
    marks = Marks.of(value_at_risk)
    _check_no_overlap(marks, frame.index)
    actual = returns_at(frame.index, returns, marks)
    warn_if_negative(bound, "value_at_risk")
    return actual, bound, frame.index
