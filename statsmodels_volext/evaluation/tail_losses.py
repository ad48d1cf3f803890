"""Losses of forecasts of the value at risk and the expected shortfall, date by date."""

import numpy as np
import pandas as pd

from ..data.checks import as_panel, warn
from ..data.dates.index import format_date
from ..forecast.levels import check_tail
from ..numerics.types import Array, Data, Table
from .docstrings import with_shared_entries
from .horizons import Marks
from .matching import read_columns, rows_at
from .tail_inputs import returns_at, warn_if_negative


def _read(returns: Data, value_at_risk: Data) -> tuple[Array, pd.DataFrame]:
    """The returns as one column, and the value at risk with a column for each model."""
    frame = as_panel(value_at_risk, "value_at_risk")
    for name in frame:
        warn_if_negative(frame[name].to_numpy(), "value_at_risk")
    return returns_at(frame.index, returns, Marks.of(value_at_risk))[:, None], frame


def _as_table(losses: Array, frame: pd.DataFrame, value_at_risk: Data, name: str) -> Table:
    """The ``losses`` in the shape in which the user gave ``value_at_risk``, with its horizon."""
    table = pd.DataFrame(losses, frame.index, frame.columns)
    is_table = isinstance(value_at_risk, dict) or np.ndim(value_at_risk) == 2
    marks = Marks.of(value_at_risk)._replace(loss=name)
    return marks.put_on(table if is_table else table.iloc[:, 0])


def _shortfalls_like(frame: pd.DataFrame, expected_shortfall: Data) -> Array:
    """The positive expected shortfalls of the dates and models of the value at risk ``frame``."""
    given = read_columns(frame.index, expected_shortfall, "expected_shortfall")
    if set(frame) <= set(given):
        given = given[frame.columns]
    elif max(frame.shape[1], given.shape[1]) > 1:
        raise ValueError(
            f"expected_shortfall has the columns {list(given)}, and value_at_risk has "
            f"{list(frame)}. Give both a column for each model, under the same names."
        )
    shortfall = given.to_numpy()[rows_at(frame.index, given.index, "expected_shortfall")]
    is_gain = (shortfall <= 0).any(axis=1)
    if is_gain.any():
        raise ValueError(
            f"expected_shortfall is not positive at {format_date(frame.index[is_gain.argmax()])}, "
            "and the FZ loss takes its logarithm. State losses as positive, or use tick_loss."
        )
    if (shortfall * (1 + 1e-9) < frame.to_numpy()).any():
        warn(
            "expected_shortfall is below value_at_risk on some dates, which no distribution "
            "allows. Check the order of the arguments, and that both have the same alpha."
        )
    return shortfall


@with_shared_entries
def tick_loss(returns: Data, value_at_risk: Data, alpha: float) -> Table:
    """
    The tick loss of forecasts of the value at risk on each date.

    It is ``alpha`` times the distance from the return to its forecast quantile, or ``1 - alpha``
    times it if the value at risk is exceeded. The true quantile has the lowest expected loss.

    Parameters
    ----------
    returns : Series or array_like
        The returns that followed, or their sums if the forecasts are of sums. It may have more
        dates than the forecasts.
    value_at_risk : Series, DataFrame, dict or array_like
        One forecast, or a column for each model. It is positive for losses, and dated by the
        return that it bounds.
    alpha : float
        The probability of a larger loss, such as 0.01.

    %(loss_returns)s

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> vx.evaluation.tick_loss([1.0, -3.0], [2.0, 2.0], 0.05).round(2).tolist()
    [0.15, 0.95]
    """
    alpha = check_tail(alpha)
    actual, frame = _read(returns, value_at_risk)
    margin = actual + frame.to_numpy()
    return _as_table((alpha - (margin < 0)) * margin, frame, value_at_risk, "tick")


@with_shared_entries
def fz_loss(returns: Data, value_at_risk: Data, expected_shortfall: Data, alpha: float) -> Table:
    """
    The joint loss of forecasts of the value at risk and the expected shortfall on each date.

    It is the FZ0 loss of Patton, Ziegel and Chen (2019). With L the negated return, it is
    ``max(L - VaR, 0) / (alpha ES) + VaR / ES + log(ES) - 1``. The true pair has the lowest
    expected loss. It can be negative, and its differences between models have no units.

    Parameters
    ----------
    returns : Series or array_like
        The returns that followed, or their sums if the forecasts are of sums. It may have more
        dates than the forecasts.
    value_at_risk, expected_shortfall : Series, DataFrame, dict or array_like
        One forecast, or a column for each model. They are positive for losses, and dated by the
        return that they describe.
    alpha : float
        The probability of a loss beyond the value at risk, such as 0.025.

    %(loss_returns)s

    References
    ----------
    Patton, A. J., Ziegel, J. F. and Chen, R. (2019). Dynamic semiparametric models for expected
    shortfall (and value-at-risk). Journal of Econometrics.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> vx.evaluation.fz_loss([1.0, -3.0], [2.0, 2.0], [2.5, 2.5], 0.05).round(3).tolist()
    [0.716, 8.716]
    """
    alpha = check_tail(alpha)
    actual, frame = _read(returns, value_at_risk)
    bound = frame.to_numpy()
    shortfall = _shortfalls_like(frame, expected_shortfall)
    excess = np.maximum(-actual - bound, 0)
    losses = (excess / alpha + bound) / shortfall + np.log(shortfall) - 1
    return _as_table(losses, frame, value_at_risk, "fz")
