from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats
from statsmodels.regression.linear_model import OLS

import statsmodels_volext as vx


def test_the_statistic_is_that_of_the_stacked_regression(markets, dcc):
    z = dcc.std_resid.to_numpy()
    w = z @ linalg.inv(linalg.sqrtm(np.corrcoef(z.T)))
    products = [pd.Series(w[:, i] * w[:, j]) for i, j in combinations(range(3), 2)]
    table = pd.concat([p.shift([0, 1, 2, 3]).dropna() for p in products]).assign(const=1.0)
    ols = OLS(table.to_numpy()[:, 0], table.to_numpy()[:, 1:]).fit()
    expected = np.sum(ols.fittedvalues**2) / np.mean(ols.resid**2)
    test = vx.stats.constant_correlation_test(markets[["oil", "sp500", "nasdaq"]] / 100, lags=3)
    assert test.statistic == pytest.approx(expected)
    assert (test.df, test.pvalue) == (4, pytest.approx(stats.chi2.sf(expected, 4)))
    assert "correlations are constant" in test.summary().as_latex()


def test_the_statistic_is_multiarchs(shared):
    """multiarch 0.2.0, whose variances start from another value than arch's."""
    test = vx.stats.constant_correlation_test(shared("dow30.csv").iloc[:, :5])
    assert (test.statistic, test.df) == (pytest.approx(44.127, rel=0.002), 6)


@pytest.mark.parametrize(
    ("lags", "message"), [(0, "lags must be"), (101, "limited to 100"), (30, "needs 130")]
)
def test_wrong_lags_are_refused(markets, lags, message):
    with pytest.raises(ValueError, match=message):
        vx.stats.constant_correlation_test(markets[:100], lags=lags)


def constant_correlation_returns(samples, rows, count, nu, rng):
    """GARCH(1,1) returns with all correlations 0.5, and multivariate t shocks."""
    z = rng.standard_normal((rows + 200, samples, count))
    z = z @ np.linalg.cholesky((1 + np.eye(count)) / 2).T
    if nu:
        z *= np.sqrt((nu - 2) / rng.chisquare(nu, (rows + 200, samples, 1)))
    h = np.ones((samples, count))
    for row in z:
        row *= np.sqrt(h)
        h = 0.02 + 0.08 * row**2 + 0.9 * h
    return z[200:].swapaxes(0, 1)


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 5, 10])
@pytest.mark.parametrize("nu", [None, 8, 5])
def test_the_size_is_near_its_level(count, nu):
    samples = constant_correlation_returns(1000, 1000, count, nu, np.random.default_rng(0))
    pvalues = np.array([vx.stats.constant_correlation_test(y).pvalue for y in samples])
    sizes = [np.mean(pvalues < level) for level in (0.05, 0.01)]
    assert 0.01 < sizes[0] < 0.06
    assert sizes[1] < 0.025
