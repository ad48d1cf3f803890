"""Returns and realized measures of volatility."""

import numpy as np
import pandas as pd

from .data.checks import as_frame, as_panel, as_series, complete_rows, first_cell
from .data.dates.index import format_date, is_dated, wall_clock
from .data.frequency import canonical
from .data.matrix_series import MatrixSeries, from_triangles
from .numerics.arguments import check_count, check_flag
from .numerics.matrices import logm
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


def _sum_by_period(frame: pd.DataFrame, freq: str | int) -> pd.DataFrame:
    """The sum of the values in each period. A period without any is NaN, not zero."""
    if not isinstance(freq, str | pd.offsets.BaseOffset):
        periods = np.arange(len(frame)) // check_count("freq", freq, 1)
    elif is_dated(frame.index):
        periods = wall_clock(frame.index).to_period(canonical(freq))
    else:
        raise ValueError(
            f"freq={freq!r} needs dates, and {frame.columns[0]} has none. Index it by date, or "
            "pass the number of rows in a period."
        )
    return frame.groupby(periods).sum(min_count=1)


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
        first and the last period hold only the days that ``returns`` has.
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
        return _shaped_like(returns, _sum_by_period(squares, freq), "rv")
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
    variances = np.log(high / low) ** 2 / (4 * np.log(2))
    return _sum_by_period(variances.to_frame("range"), freq)["range"]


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
    complete_rows(traded if len(traded) else frame, missing)
    frame = frame.where(frame.notna().all(axis=1), axis=0)
    days = _sum_by_period(frame.iloc[:, :1] * 0 + 1, freq).iloc[:, 0]  # counts the complete days
    cells = len(days) * len(names) ** 2
    if cells > _MOST_CELLS:
        raise ValueError(
            f"The matrices would fill {cells:,} cells, above the limit of {_MOST_CELLS:,}. Use "
            "fewer assets or longer periods."
        )
    # The matrices' lower triangles, one column at a time.
    sums = [
        _sum_by_period(frame.iloc[:, j:].mul(frame[name], axis=0), freq)
        for j, name in enumerate(names)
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


def vech(matrices: Data) -> pd.DataFrame:
    """
    The lower triangle of each symmetric matrix as a row, taken column by column.

    Parameters
    ----------
    matrices : DataFrame or array_like
        Indexed by date and asset, or an array of periods by assets by assets.

    Returns
    -------
    DataFrame
        A row for each date, with the columns ``<row>_<column>``. For n assets there are
        n (n + 1) / 2 of them.

    Raises
    ------
    ValueError
        If a matrix is not symmetric.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> rcov = vx.realized_covariance(returns, "M")
    >>> vx.vech(rcov).tail(2).round(1)
             sp500_sp500  oil_sp500  oil_oil
    date
    2018-11         26.3       -2.6    166.5
    2018-12         40.4       11.0    188.5
    """
    return MatrixSeries.read(matrices, "matrices").elements()


def unvech(frame: Data, names: Data = None) -> pd.DataFrame:
    """
    Symmetric matrices from rows that hold their lower triangles, which undoes ``vech``.

    Parameters
    ----------
    frame : DataFrame or array_like
        A row for each date, with a lower triangle taken column by column. For assets a, b and c
        the order is aa, ba, ca, bb, cb, cc.
    names : list of str, optional
        The assets. By default they come from the labels of ``vech``, or are y1, y2 and so on.

    Returns
    -------
    DataFrame
        The matrices, indexed by date and asset.

    Examples
    --------
    >>> import pandas as pd
    >>> import statsmodels_volext as vx
    >>> vx.unvech(pd.DataFrame([[4.0, 1.0, 9.0]]), names=["a", "b"])
           a    b
    0 a  4.0  1.0
      b  1.0  9.0
    """
    return MatrixSeries.from_elements(as_panel(frame, "frame"), names).frame()


def cholesky_factors(rcov: Data) -> pd.DataFrame:
    """
    The lower triangular Cholesky factor L of each covariance matrix ``L @ L.T``, as a row.

    Any forecast of L gives a positive semidefinite covariance matrix, so its elements can be
    modelled without constraints. They depend on the order of the assets.

    Parameters
    ----------
    rcov : DataFrame or array_like
        Positive definite matrices, such as realized covariances: a frame indexed by date and
        asset, or an array of periods by assets by assets.

    Returns
    -------
    DataFrame
        A row for each date, with the lower triangle of L taken column by column and labelled
        ``<row>_<column>``. A matrix with a missing element gives a row of NaN.

    Raises
    ------
    ValueError
        If a matrix is not symmetric and positive definite.

    References
    ----------
    Chiriac, R. and Voev, V. (2011). Modelling and forecasting multivariate realized volatility.
    Journal of Applied Econometrics.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> rcov = vx.realized_covariance(returns, "M")
    >>> vx.cholesky_factors(rcov).tail(2).round(1)
             sp500_sp500  oil_sp500  oil_oil
    date
    2018-11          5.1       -0.5     12.9
    2018-12          6.4        1.7     13.6
    """
    return MatrixSeries.read(rcov, "rcov").mapped(np.linalg.cholesky).elements()


def matrix_log(rcov: Data) -> pd.DataFrame:
    """
    The matrix logarithm of each covariance matrix.

    It keeps the eigenvectors and takes the logarithm of the eigenvalues. The exponential of any
    symmetric matrix is positive definite, so the elements can be modelled without constraints.

    Parameters
    ----------
    rcov : DataFrame or array_like
        Positive definite matrices, such as realized covariances: a frame indexed by date and
        asset, or an array of periods by assets by assets.

    Returns
    -------
    DataFrame
        Symmetric matrices, indexed by date and asset. A matrix with a missing element is all NaN.

    Raises
    ------
    ValueError
        If a matrix is not symmetric and positive definite.

    References
    ----------
    Bauer, G. H. and Vorkink, K. (2011). Forecasting multivariate realized stock market volatility.
    Journal of Econometrics.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> rcov = vx.realized_covariance(returns, "M")
    >>> vx.matrix_log(rcov).tail(2).round(1)
                   sp500  oil
    date
    2018-12 sp500    3.7  0.1
            oil      0.1  5.2
    """
    return MatrixSeries.read(rcov, "rcov").mapped(lambda stack: logm(stack)[0]).frame()
