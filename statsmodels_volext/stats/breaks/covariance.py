"""A CUSUM test for a break in the covariance matrix of returns."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...base.reporting.hypothesis import HypothesisTest
from ...data.checks import as_panel, check_independent, check_varies, complete_rows, warn_if_prices
from ...data.dates.index import format_date
from ...data.left_out import LeftOut, check_same_days
from ...numerics.hac import long_run_covariance
from ...numerics.types import Array, Data
from .limits import bridge_max_sf, bridge_sum_sf

_MOST_SERIES = 40
_MOST_PRODUCTS = 20_000_000
_CAVEAT = (
    "Slow swings of volatility pass for breaks. At the 5% level, the two tests rejected for "
    "52% and 63% of real daily returns whose years were drawn at random."
)


@dataclass(frozen=True, kw_only=True)
class CovarianceBreakTest(HypothesisTest):
    """
    The CUSUM test for a break in covariances. ``df`` counts the variances and covariances.

    Attributes
    ----------
    statistic, pvalue : float
        The test on the largest value of ``path``.
    sum_statistic, sum_pvalue : float
        The test on the mean of ``path``.
    date : label
        The last row before the break.
    path : Series
        The quadratic form of the CUSUM up to each row.
    """

    sum_statistic: float
    sum_pvalue: float
    date: Hashable
    path: pd.Series = field(repr=False)


def _bandwidth(products: Array) -> float:
    """
    The bandwidth for the long-run covariance of ``products``, by Newey and West's (1994) rule.

    It uses as many autocorrelations as the cube root of the rows. Those of squared returns are low
    and fade slowly. Andrews' rule for an AR(1) misses that, and takes most GARCH samples for a
    break. The cap leaves five bandwidths of rows for each column.
    """
    rows, count = products.shape
    z = products / np.linalg.norm(products, axis=0)
    lags = np.arange(1, int(rows ** (1 / 3)) + 1)
    rho = np.array([np.einsum("tj,tj->j", z[lag:], z[:-lag]) for lag in lags])
    curvature = np.sum((2 * lags**2 @ rho) ** 2) / np.sum((1 + 2 * rho.sum(axis=0)) ** 2)
    return min(1.3221 * (rows * curvature) ** 0.2, rows / (5 * count))


def covariance_break_test(returns: Data, *, missing: str = "none") -> CovarianceBreakTest:
    """
    Test for and date a break in the covariance matrix of returns.

    The squares and cross products of the demeaned returns are cumulated about their means, and
    weighted by their inverse long-run covariance. The maximum and the mean of that path are the
    two statistics, and their limiting distributions are Kiefer's (1959).

    Parameters
    ----------
    returns : DataFrame or array
        A column for each of up to 40 series.
    missing : {"none", "drop"}, default "none"
        Whether rows with NaN inside the sample are refused or left out.

    Returns
    -------
    CovarianceBreakTest
        ``statistic`` and ``pvalue`` of the maximum, those of the sum, and ``date``.

    References
    ----------
    Aue, A., Hormann, S., Horvath, L. and Reimherr, M. (2009). Break detection in the covariance
    structure of multivariate time series models. Annals of Statistics.

    Kiefer, J. (1959). K-sample analogues of the Kolmogorov-Smirnov and Cramer-v. Mises tests.
    Annals of Mathematical Statistics.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> round(vx.stats.covariance_break_test(returns).pvalue, 2)
    0.0
    """
    frame = as_panel(returns, "y")
    if missing == "none":
        check_same_days(frame)
    used = complete_rows(frame, missing)
    left_out = LeftOut(frame, used, missing, are_returns=True, may_end_blank=True)
    frame = frame.iloc[used]
    rows, n = frame.shape
    names = list(frame)
    y = frame.to_numpy()
    df = n * (n + 1) // 2
    if n > _MOST_SERIES:
        raise ValueError(f"The test is limited to {_MOST_SERIES} series; got {n}. Use fewer.")
    if rows * df > _MOST_PRODUCTS:
        raise ValueError(
            f"Rows times variances and covariances are limited to {_MOST_PRODUCTS:,}, which is "
            f"{_MOST_PRODUCTS // df:,} rows of {n} series; got {rows:,}. Use fewer series, or sum "
            "the returns over longer periods."
        )
    least = max(5 * df, 20)
    if rows < least:
        raise ValueError(
            f"Too few rows: {n} series need {least}, and {rows} are complete up to "
            f"{format_date(frame.index[-1])}. Use a longer sample or fewer series."
        )
    for name, values in zip(names, y.T, strict=True):
        check_varies(values, name, frame.index)
        warn_if_prices(values, name)
    y = (y - y.mean(axis=0)) / y.std(axis=0)
    check_independent(y, names)
    first, second = np.triu_indices(n)
    labels = [f"{names[i]} times {names[j]}" for i, j in zip(first, second, strict=True)]
    products = y[:, first] * y[:, second]
    check_independent(np.column_stack([np.ones(rows), products]), ["const", *labels])
    products -= products.mean(axis=0)
    sums = products.cumsum(axis=0)
    cov = long_run_covariance(products, prewhiten=False, bandwidth=_bandwidth(products))
    path = pd.Series((sums * np.linalg.solve(cov, sums.T).T).sum(axis=1), frame.index, name="cusum")
    largest = float(path.max())
    mean = float(path.mean())
    date = path.idxmax()
    sum_pvalue = bridge_sum_sf(mean, df)
    facts = {
        "Sum statistic": f"{mean:.3f}",
        "Its p-value": f"{sum_pvalue:.4f}",
        "Last row before": format_date(date),
    }
    return CovarianceBreakTest(
        "CUSUM test for a covariance break",
        "the covariance matrix is constant",
        largest,
        bridge_max_sf(largest, df),
        df,
        facts,
        sum_statistic=mean,
        sum_pvalue=sum_pvalue,
        date=date,
        path=path,
        _notes=(_CAVEAT, *left_out.warn().notes()),
    )
