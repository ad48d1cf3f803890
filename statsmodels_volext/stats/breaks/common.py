"""A test for one break common to the equations of a vector autoregression."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from ...base.reporting.hypothesis import HypothesisTest
from ...data.dates.index import format_date
from ...numerics.arguments import check_choice, check_probability
from ...numerics.types import Array, Data
from ...vlstar.exog_lags import ExogLag
from ...vlstar.system import VARDesign
from .dating import date_interval
from .limits import MOST_DF, check_trim, null_distribution

_CAVEAT = (
    "Slow swings pass for breaks. At the 5% level, this test rejected for 32% of real log "
    "variances without a break and 5% of returns; with breaking='all', for 50% and 15%. The "
    "95% interval held a true date in 78% and 93%."
)


@dataclass(frozen=True, kw_only=True)
class CommonBreakTest(HypothesisTest):
    """
    The sup-Wald test for a common break. ``df`` counts the coefficients that break.

    Attributes
    ----------
    exp_statistic, exp_pvalue : float
        The exp-Wald test, which averages over the dates where sup-Wald takes the largest.
    date : label
        The last row before the break.
    interval : tuple of labels
        The lower and upper confidence bound of ``date``.
    path : Series
        The Wald statistic of a break after each row.
    """

    exp_statistic: float
    exp_pvalue: float
    date: Hashable
    interval: tuple[Hashable, Hashable]
    path: pd.Series = field(repr=False)


def _canonical_r_squared(
    orthonormal: Array, n_regressors: int, n_breaking: int, ends: range
) -> Array:
    """
    Squared canonical correlations between the residuals and the terms that a break would add.

    The columns of ``orthonormal`` span the regressors, of which the first ``n_breaking`` may
    break, and then the residuals. The result has a row for a break after each of ``ends`` rows.
    """
    breaking = orthonormal[:, :n_breaking]
    # The added terms are the breaking regressors up to the break, and zero after it. These are
    # their cross products with every column.
    sums = breaking[: ends[0] - 1].T @ orthonormal[: ends[0] - 1]
    r_squared = []
    for end in ends:
        sums += np.outer(breaking[end - 1], orthonormal[end - 1])
        with_regressors = sums[:, :n_regressors]
        net_moments = sums[:, :n_breaking] - with_regressors @ with_regressors.T
        eigenvalues, eigenvectors = np.linalg.eigh(net_moments)
        kept = eigenvalues > 1e-10  # a dummy may be constant on one side
        whitened = (eigenvectors[:, kept] / np.sqrt(eigenvalues[kept])).T @ sums[:, n_regressors:]
        r_squared.append(np.linalg.eigvalsh(whitened.T @ whitened))
    return np.clip(r_squared, 0, 1 - 1e-15)


def common_break_test(
    endog: Data,
    exog: Data = None,
    *,
    lags: int = 1,
    breaking: str = "intercept",
    trim: float = 0.15,
    alpha: float = 0.05,
    exog_lag: ExogLag = 0,
    missing: str = "none",
) -> CommonBreakTest:
    """
    Test for and date one break common to all equations of a vector autoregression.

    The errors are taken to be serially uncorrelated, with a constant covariance.

    Parameters
    ----------
    endog : DataFrame, Series or array_like
        The responses, with a column for each equation.
    exog : DataFrame, Series or array_like, optional
        Regressors, matched by period if they are dated. A constant is always included.
    lags : int, default 1
        Lags of the responses in every equation.
    breaking : {"intercept", "all"}, default "intercept"
        The coefficients that may break; 1,000 at most.
    trim : {0.05, 0.1, 0.15, 0.2, 0.25}, default 0.15
        The share of rows at each end that cannot hold the break.
    alpha : float, default 0.05
        One minus the coverage of the date's interval.
    exog_lag : int, dict or list, default 0
        Periods by which the regressors precede the responses. A list has a lag for each. A dict
        such as ``{"spread": 1}`` names some of them, and the others keep the default.
    missing : {"none", "drop"}, default "none"
        Whether a missing value is an error, or the rows that need it are left out.

    Returns
    -------
    CommonBreakTest
        ``statistic`` and ``pvalue`` of sup-Wald, those of exp-Wald, ``date`` and ``interval``.

    References
    ----------
    Bai, J., Lumsdaine, R. L. and Stock, J. H. (1998). Testing for and dating common breaks in
    multivariate time series. Review of Economic Studies.

    Examples
    --------
    >>> import numpy as np
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> rv = np.log(vx.realized_variance(returns, "M"))
    >>> test = vx.stats.common_break_test(rv)
    >>> print(test.date, round(test.pvalue, 2))
    2014-10 0.03
    """
    all_break = check_choice("breaking", breaking, ("intercept", "all")) == "all"
    trim = check_trim(trim)
    alpha = check_probability("alpha", alpha)
    system = VARDesign(endog, exog, [], lags=lags, trend="c", exog_lag=exog_lag, missing=missing)
    nobs, n_equations = system.y.shape
    n_regressors = len(system.names)
    n_breaking = n_regressors if all_break else 1
    df = n_equations * n_breaking
    if df > MOST_DF:
        raise ValueError(
            f"P-values are tabulated for {MOST_DF:,} breaking coefficients; got {df:,}. "
            "Use fewer series or lags, or breaking='intercept'."
        )
    system.check_identified(n_regressors + n_breaking + n_equations + 2)
    shortest = int(trim * nobs + 1e-9)
    if shortest <= n_breaking:
        raise ValueError(
            f"Too few rows: with trim={trim}, {nobs} rows allow regimes of {shortest}, and each "
            f"needs {n_breaking + 1}. Use a longer sample, a larger trim or breaking='intercept'."
        )

    orthonormal = np.linalg.qr(np.hstack([system.z, system.y])).Q
    ends = range(shortest, nobs - shortest + 1)
    r_squared = _canonical_r_squared(orthonormal, n_regressors, n_breaking, ends)
    # With this divisor of the errors' covariance, each statistic has mean df under normality.
    divisor = nobs - n_regressors - n_breaking - n_equations - 1
    wald = divisor * (r_squared / (1 - r_squared)).sum(axis=1)
    sup_wald = float(wald.max())
    exp_wald = float(logsumexp(wald / 2) - np.log(wald.size))
    exp_pvalue = null_distribution("exp_wald", trim, 1, df).sf(exp_wald)

    best = np.log1p(-r_squared).sum(axis=1).argmin()  # the date of the highest normal likelihood
    end = ends[best]
    # Noise adds df to the Wald statistic. It blurs the date, and does nothing to locate it.
    variance = np.full(2, wald[best] * nobs / (end * (nobs - end)))
    drift = variance * (1 - df / wald[best])
    index = system.endog.index[system.rows]
    date, lower, upper = date_interval(index, end, drift, variance, alpha)
    facts = {
        "Exp-Wald": f"{exp_wald:.3f}",
        "Its p-value": f"{exp_pvalue:.4f}",
        "Last row before": format_date(date),
        f"{100 * (1 - alpha):g}% interval from": format_date(lower),
        "Interval to": format_date(upper),
    }
    return CommonBreakTest(
        "Sup-Wald test for a common break",
        f"no {'coefficient' if all_break else 'intercept'} breaks",
        sup_wald,
        null_distribution("sup_wald", trim, 1, df).sf(sup_wald),
        df,
        facts,
        exp_statistic=exp_wald,
        exp_pvalue=exp_pvalue,
        date=date,
        interval=(lower, upper),
        path=pd.Series(wald, index[shortest - 1 : nobs - shortest], name="wald"),
        _notes=(_CAVEAT, *system.left_out(missing).warn().notes()),
    )
