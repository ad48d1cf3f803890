"""Returns and realized measures of volatility."""

import numpy as np
import pandas as pd

from .data.aggregation import RowPeriods
from .data.checks import as_frame, as_panel, as_series, complete_rows, first_cell
from .data.dates.index import format_date
from .data.left_out import LeftOut, check_same_days
from .data.matrix_series import MatrixSeries, from_triangles
from .numerics.arguments import check_count, check_flag
from .numerics.types import Data, Table

_MOST_CELLS = 100_000_000


def _shaped_like(data: Data, frame: pd.DataFrame, name: str | None = None) -> Table:
    """A result of one column as a Series, called ``name`` or else as the user's ``data`` are."""
    if frame.shape[1] > 1:
        return frame
    series = frame.iloc[:, 0]
    return series.rename(name or getattr(data, "name", series.name))


def _check_positive(prices: pd.DataFrame) -> None:
    not_positive = prices.to_numpy() <= 0
    if not_positive.any():
        column, date = first_cell(prices, not_positive)
        raise ValueError(
            f"{column} is {prices.to_numpy()[not_positive][0]:g} at {date}, and prices must be "
            "positive. If these are returns, use them as they are; if the price is missing, make "
            "it NaN."
        )


def _on_common_dates(prices: pd.DataFrame) -> pd.DataFrame:
    """The rows in which every asset has a price. A return needs two of them."""
    complete = prices.dropna()
    if len(complete) < 2:
        counts = prices.count()
        raise ValueError(
            f"A return needs two dates on which every asset has a price; got {len(complete)}. "
            f"{counts.idxmin()} has the fewest prices, {counts.min()}. Leave it out, or check that "
            "the assets' dates overlap."
        )
    return complete


def _rolling(frame: pd.DataFrame, window: int, statistic: str) -> pd.DataFrame:
    """A ``statistic`` such as "sum" of the last ``window`` values, skipping missing ones."""
    result = np.full(frame.shape, np.nan)
    for j, (_, column) in enumerate(frame.items()):
        result[column.notna(), j] = column.dropna().rolling(window).agg(statistic)
    return pd.DataFrame(result, frame.index, frame.columns)


def log_returns(prices: Data, percent: bool = True, *, common: bool = False) -> Table:
    """
    Log returns, oldest first, from the second price on.

    A day without a price has a NaN return, and the next return spans the gap, so no move is
    lost. For markets with different holidays pass ``common=True``: leaving out the NaN afterwards
    would pair one asset's return over two days with another's over one.

    Parameters
    ----------
    prices : Series, DataFrame or array_like
        Positive prices, with a column for each asset. Dated rows may come in any order. Use
        prices that are adjusted for splits, or each split will look like a crash.
    percent : bool, default True
        Multiply by 100, so that a rise of 1% is about 1.
    common : bool, default False
        Keep only the dates on which every asset has a price, so that all returns in a row span
        the same days. The result has no NaN.

    Returns
    -------
    Series or DataFrame
        ``log(price / previous price)``, dated by the later price. One asset gives a Series.

    Raises
    ------
    ValueError
        If a price is zero or negative, or if ``common`` leaves fewer than two dates.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> vx.log_returns([100.0, 110.0, 99.0]).round(2).tolist()
    [9.53, -10.54]
    >>> prices = {"a": [100.0, 110.0, 99.0], "b": [50.0, None, 51.0]}
    >>> vx.log_returns(prices, common=True).round(2)
          a     b
    2 -1.01  1.98
    """
    frame = as_panel(prices, "price") if check_flag("common", common) else as_frame(prices, "price")
    _check_positive(frame)
    if common:
        frame = _on_common_dates(frame)
    logs = np.log(frame)
    returns = (logs - logs.ffill().shift()).iloc[1:]
    return _shaped_like(prices, returns * (100 if check_flag("percent", percent) else 1))


def realized_variance(
    returns: Data, freq: str | int | None = None, window: int | None = None
) -> Table:
    """
    Sums of squared returns, by period or over a rolling window. Missing returns are skipped.

    Parameters
    ----------
    returns : Series, DataFrame or array_like
        Daily or intraday returns, with a column for each asset. Their mean is not removed.
    freq : str or int, optional
        A pandas alias such as "M", which gives a PeriodIndex, or the rows in a period. The
        first and the last period hold only the days that ``returns`` has. If the clocks repeat
        an hour that "h" or "min" covers, the labels are the periods' starts, with their zone.
    window : int, optional
        Instead of ``freq``: the number of returns up to and including each day.

    Returns
    -------
    Series or DataFrame
        The variance over the whole period or window, in the squared unit of the returns: it is
        neither per day nor annualized. One asset gives a Series called ``rv``. A period whose
        returns are all missing is NaN, and so are the rows before the first full window.

    Raises
    ------
    ValueError
        Unless exactly one of ``freq`` and ``window`` is given.

    Warns
    -----
    ValueWarning
        If a period has fewer than half the usual number of returns, as a month that is mostly
        missing has, or the Sunday evening of a currency market. A part period at either end, and
        one that holidays cut short, get no warning unless their rows are mostly NaN.

    References
    ----------
    Andersen, T. G., Bollerslev, T., Diebold, F. X. and Labys, P. (2003). Modeling and forecasting
    realized volatility. Econometrica.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> vx.realized_variance(returns, "M")["2008-09":"2008-11"].round(1).tolist()
    [245.8, 573.0, 364.2]
    """
    if (freq is None) == (window is None):
        raise ValueError("Pass either freq, such as 'M', or window, such as 22.")
    squares = as_frame(returns, "returns") ** 2
    if freq is not None:
        periods = RowPeriods(squares, freq)
        periods.warn_if_short(squares.notna())
        return _shaped_like(returns, periods.sums(squares), "rv")
    size = check_count("window", window, 1, len(squares))
    return _shaped_like(returns, _rolling(squares, size, "sum"), "rv")


def realized_range(high: Data, low: Data, freq: str | int) -> pd.Series:
    """
    Parkinson's (1980) variance by period: the sum of ``log(high / low)**2 / (4 log 2)``.

    A day's range is a less noisy measure of its variance than its squared return, but it misses
    the move from one close to the next open.

    Parameters
    ----------
    high, low : Series or array_like
        Each day's highest and lowest price, on the same rows.
    freq : str or int
        A pandas alias such as "M", or the rows in a period.

    Returns
    -------
    Series
        The variance of decimal returns over each period. Multiply it by 10,000 to compare it with
        that of returns in percent.

    Raises
    ------
    ValueError
        If a price is not positive, or a high is below its low.

    Warns
    -----
    ValueWarning
        If a period has fewer than half the usual number of ranges, as in ``realized_variance``.

    References
    ----------
    Parkinson, M. (1980). The extreme value method for estimating the variance of the rate of
    return. Journal of Business.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> data = vx.datasets.load_sp500()["2008-09":"2008-11"]
    >>> (10_000 * vx.realized_range(data.high, data.low, "M")).round(1).tolist()
    [113.9, 420.1, 227.3]
    """
    high = as_series(high, "high")
    low = as_series(low, "low")
    if not high.index.equals(low.index):
        unmatched = high.index.symmetric_difference(low.index)
        where = f", first at {format_date(unmatched[0])}" if len(unmatched) else ""
        raise ValueError(f"high and low have different rows{where}. Take both from one frame.")
    _check_positive(pd.concat([high, low], axis=1))
    is_reversed = high < low
    if is_reversed.any():
        date = format_date(is_reversed.idxmax())
        raise ValueError(f"{high.name} is below {low.name} at {date}. Pass high, then low.")
    variances = (np.log(high / low) ** 2 / (4 * np.log(2))).to_frame("range")
    periods = RowPeriods(variances, freq)
    periods.warn_if_short(variances.notna())
    return periods.sums(variances)["range"]


def rolling_volatility(x: Data, window: int) -> Table:
    """
    Standard deviation (ddof 1) of the last ``window`` values, such as a macro series' growth.

    Parameters
    ----------
    x : Series, DataFrame or array_like
        One or more series, at their own frequency. Missing values are skipped.
    window : int
        The number of values up to and including each row, at least 2. Use 12 for a year of
        monthly data.

    Returns
    -------
    Series or DataFrame
        The standard deviation on the rows of ``x``, in its unit. It is NaN before the first full
        window, and where ``x`` is missing.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> vx.rolling_volatility([1.0, 2.0, 3.0, 7.0], 3).round(2).tolist()
    [nan, nan, 1.0, 2.65]
    """
    frame = as_frame(x, "x")
    size = check_count("window", window, 2, len(frame))
    return _shaped_like(x, _rolling(frame, size, "std"))


def realized_covariance(
    returns: Data, freq: str | int, *, missing: str = "none", definite: bool = True
) -> pd.DataFrame:
    """
    Sums of the outer products of returns by period, indexed by period and asset.

    Parameters
    ----------
    returns : DataFrame, dict of Series or array_like
        A column for each asset.
    freq : str or int
        A pandas alias such as "M", or the rows in a period. The first and the last period hold
        only the days that ``returns`` has.
    missing : {"none", "drop"}, default "none"
        Whether a day on which only some assets have a return is an error or left out.
    definite : bool, default True
        Refuse a singular matrix. Turn this off for a proxy with few days a period.

    Returns
    -------
    DataFrame
        One covariance matrix for each period, so that ``.loc["2008-10"]`` is that of October 2008.
        Its diagonal holds the realized variances. The returns' means are not removed.

    Raises
    ------
    ValueError
        If ``definite`` is True and a matrix is singular, as when its period has fewer days than
        there are assets.

    Warns
    -----
    ValueWarning
        If a period has fewer than half the usual complete rows, as in ``realized_variance``.

    References
    ----------
    Andersen, T. G., Bollerslev, T., Diebold, F. X. and Labys, P. (2003). Modeling and forecasting
    realized volatility. Econometrica.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> vx.realized_covariance(returns, "M").loc["2008-10"].round(1)
           sp500    oil
    sp500  573.0  245.8
    oil    245.8  491.4
    """
    frame = as_panel(returns, "returns")
    names = list(frame)
    # A day on which no asset traded is a holiday, and is never an error.
    traded = frame.dropna(how="all")
    if missing == "none":
        check_same_days(traded)
    used = complete_rows(traded if len(traded) else frame, missing)
    LeftOut(traded, used, missing, are_returns=True).warn()
    frame = frame.where(frame.notna().all(axis=1), axis=0)
    periods = RowPeriods(frame, freq)
    days = periods.sums(frame.iloc[:, :1] * 0 + 1).iloc[:, 0]  # counts the complete days
    cells = len(days) * len(names) ** 2
    if cells > _MOST_CELLS:
        raise ValueError(
            f"The matrices would fill {cells:,} cells, above the limit of {_MOST_CELLS:,}. Use "
            "fewer assets or longer periods."
        )
    periods.warn_if_short(frame.iloc[:, 0].notna().to_frame("The panel"))
    # The matrices' lower triangles, one column at a time.
    sums = [
        periods.sums(frame.iloc[:, j:].mul(frame[name], axis=0)) for j, name in enumerate(names)
    ]
    series = MatrixSeries(from_triangles(np.hstack(sums)), days.index, names)
    if check_flag("definite", definite) and (singular := series.singular()).any():
        row = singular.argmax()
        cause = f"it has {days.iloc[row]:.0f} days for {len(names)} assets"
        if days.iloc[row] >= len(names):
            cause = "an asset does not move in it, or moves as a combination of the others"
        raise ValueError(
            f"The matrix of {format_date(days.index[row])} is singular: {cause}. Leave out a part "
            "period at either end, or use longer periods or fewer assets."
        )
    return series.frame()
