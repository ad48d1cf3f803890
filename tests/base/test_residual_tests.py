import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

import statsmodels_volext as vx

from .conftest import DAYS, OUR_CASES


def pair(row, name):
    return row[[name, f"{name}_pvalue"]].to_numpy(float)


@pytest.mark.parametrize("case", OUR_CASES)
def test_each_test_matches_statsmodels(fitted, case):
    fit = fitted(case)
    e, z = fit.resid.dropna(), getattr(fit, "std_resid", fit.resid).dropna()
    name = "oil" if e.ndim == 1 else e.columns[-1]
    e, z = (np.asarray(x if x.ndim == 1 else x[name]) for x in (e, z))
    row = fit.residual_tests(3).loc["sp500" if case == "MIDASRegression" else name]
    assert_allclose(pair(row, "ljung_box"), acorr_ljungbox(z, [3]).iloc[0])
    assert_allclose(pair(row, "ljung_box_squares"), acorr_ljungbox(z**2, [3]).iloc[0])
    arch = het_arch(z, 3, result_object=True)
    assert_allclose(pair(row, "arch_lm"), [arch.lm, arch.lmpval])
    assert_allclose(pair(row, "jarque_bera"), stats.jarque_bera(z))
    negative = e[:-1] < 0
    x = np.column_stack([np.ones(e.size - 1), negative, negative * e[:-1], ~negative * e[:-1]])
    statistic = len(x) * sm.OLS(z[1:] ** 2, x).fit().rsquared
    assert_allclose(pair(row, "sign_bias"), [statistic, stats.chi2.sf(statistic, 3)])


def test_the_portmanteau_of_a_var_matches_statsmodels(fitted):
    fit = fitted("RealizedVAR")
    expected = fit.var_results.test_whiteness(6, adjusted=True)
    found = pair(fit.residual_tests(6).iloc[0], "portmanteau")
    assert_allclose(found, [expected.test_statistic, expected.pvalue])
    assert fit.residual_tests(1).portmanteau_pvalue.isna().all()


def test_the_portmanteau_of_squares_follows_hosking(fitted):
    fit = fitted("DCC")
    x = (fit.std_resid**2).to_numpy()
    x, n = x - x.mean(axis=0), len(x)
    c = [x[k:].T @ x[: n - k] / n for k in range(3)]
    inverse = np.linalg.inv(c[0])
    q = n**2 * sum(np.trace(c[k].T @ inverse @ c[k] @ inverse) / (n - k) for k in (1, 2))
    found = pair(fit.residual_tests(2).loc["oil"], "portmanteau_squares")
    assert_allclose(found, [q, stats.chi2.sf(q, 8)])


def test_the_tests_do_not_depend_on_the_unit():
    params = np.array([0.1, 0.01, 0.2, 0.05, 0.9])
    large = vx.GARCHInMean(DAYS.oil, ar=0).fix(params)
    small = vx.GARCHInMean(DAYS.oil * 1e-6, ar=0).fix(params * [1e-6, 1e6, 1e-12, 1, 1])
    assert_allclose(small.residual_tests(), large.residual_tests())


@pytest.mark.parametrize(("case", "place"), [("GARCHMIDAS", 3), ("MIDASRegression", 2)])
def test_a_summary_of_one_series_ends_with_the_tests(fitted, case, place):
    fit = fitted(case)
    z, tables = getattr(fit, "std_resid", fit.resid).dropna(), fit.summary().tables
    assert len(tables) == place + 1
    assert tables[place].data[1][:2] == [
        "Ljung-Box (5)",
        f"{acorr_ljungbox(z, [5]).iloc[0, 0]:.3f}",
    ]


def test_too_many_lags_are_refused(fitted):
    with pytest.raises(ValueError, match="lags is limited"):
        fitted("DCC").residual_tests(200)
