"""Engle and Sheppard's (2001) test that a conditional correlation is constant."""

from itertools import combinations_with_replacement

import numpy as np
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..base.reporting.hypothesis import HypothesisTest
from ..data.checks import warn
from ..dcc.model import DCC
from ..numerics.arguments import check_count
from ..numerics.types import Array, Data

_MOST_LAGS = 100


def _whitened(z: Array) -> Array:
    """The rows of ``z`` made uncorrelated by the symmetric root, whatever the assets' order."""
    eigenvalues, eigenvectors = np.linalg.eigh(np.corrcoef(z, rowvar=False))
    return z @ (eigenvectors / np.sqrt(eigenvalues)) @ eigenvectors.T


def _sum_over_pairs(x: Array) -> float:
    """The sum of ``x[t, i] * x[t, j]`` over all rows and all i < j."""
    return float(np.sum(x.sum(axis=1) ** 2) - np.sum(x**2)) / 2


def _cross_products(w: Array, lags: int) -> Array:
    """
    The moment matrix of the test's regression, without building its rows.

    The regression has a row for each date t and pair i < j. Its columns are the response
    ``w[t, i] * w[t, j]``, then the ``lags`` of that, and last a constant.
    """
    columns = [w[lags - lag : len(w) - lag] for lag in range(lags + 1)]
    columns.append(np.ones_like(columns[0]))
    sums = np.empty((len(columns), len(columns)))
    for j, k in combinations_with_replacement(range(len(columns)), 2):
        sums[j, k] = sums[k, j] = _sum_over_pairs(columns[j] * columns[k])
    return sums


def constant_correlation_test(
    endog: Data, *, lags: int = 5, margins: Data = None, missing: str = "none"
) -> HypothesisTest:
    """
    Test whether the correlations of returns are constant, given each asset's own variance.

    This is the test of Engle and Sheppard (2001). The margins' standardized residuals are made
    uncorrelated, and the products of all pairs are regressed together on a constant and their own
    lags. If the correlations are constant, no coefficient differs from zero.

    Parameters
    ----------
    endog : DataFrame, dict of Series or array_like
        Returns in any units, with a column for each asset.
    lags : int, default 5
        Lags of the products. More of them find a correlation that moves slowly.
    margins : dict or callable, optional
        The model of each asset's own variance. For any of the columns, an arch model, a ``GARCH``
        or a ``GARCHMIDAS``, before ``fit``; or a function that makes one from each column. The
        default is GARCH(1,1) with a constant mean.
    missing : {"none", "drop"}, default "none"
        Whether days on which an asset has no return are an error or left out for all.

    Returns
    -------
    HypothesisTest
        ``statistic``, ``pvalue``, ``df`` and ``summary()``. The statistic is referred to the
        chi-square distribution with ``lags + 1`` degrees of freedom. A low p-value speaks for a
        model whose correlations move, such as ``DCC``.

    References
    ----------
    Engle, R. F. and Sheppard, K. (2001). Theoretical and empirical properties of dynamic
    conditional correlation multivariate GARCH. NBER Working Paper.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> vx.stats.constant_correlation_test(vx.datasets.load_markets()).pvalue < 0.01
    True
    """
    lags = check_count("lags", lags, 1, _MOST_LAGS)
    model = DCC(endog, margins=margins, missing=missing)
    least = 4 * lags + 10
    if model.nobs < least:
        raise ValueError(
            f"Too few rows: lags={lags} needs {least}, and there are {model.nobs}. Use fewer lags."
        )
    first_step = model._likelihood.first_step
    first_step.moment()  # refuses residuals that are collinear
    for asset, fit in first_step.fits.items():
        for note in fit.notes:
            warn(f"Margin of {asset}: {note}", ConvergenceWarning)
    sums = _cross_products(_whitened(first_step.z.T), lags)
    explained = sums[0, 1:] @ np.linalg.solve(sums[1:, 1:], sums[1:, 0])
    n_rows = sums[-1, -1]
    statistic = float(n_rows * explained / (sums[0, 0] - explained))
    return HypothesisTest(
        "Engle-Sheppard test of constant correlation",
        "the conditional correlations are constant",
        statistic,
        float(stats.chi2.sf(statistic, lags + 1)),
        lags + 1,
        {"Assets": str(len(model.assets)), "Observations": str(model.nobs), "Lags": str(lags)},
        _notes=tuple(model._left_out().notes()),
    )
