"""The choice of lags, each equation's criteria and the grid of significant coefficients."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.tsa.api import VAR

import statsmodels_volext as vx


@pytest.fixture(scope="module")
def rv():
    return np.log(vx.realized_variance(vx.datasets.load_markets()[["sp500", "oil"]], "M"))


@pytest.fixture(scope="module")
def smooth(rv):
    return vx.VLSTAR(rv, "sp500").fit()


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_criteria_of_orders_are_statsmodels_up_to_a_constant(rcov, macro, criterion):
    table = vx.select_lags(vx.RealizedVAR(rcov, macro, exog_lag=0), range(1, 5))
    factors = vx.cholesky_factors(rcov)
    x = macro.set_axis(pd.PeriodIndex(macro.index, freq="M")).loc[factors.index]
    peer = VAR(factors.to_numpy(), x.to_numpy()).select_order(4).ics[criterion][1:]
    assert set(table.nobs) == {len(factors) - 4}
    np.testing.assert_allclose(np.diff(table[criterion] / table.nobs), np.diff(peer), atol=1e-9)


def test_each_order_is_the_fit_on_the_common_rows(rv, macro):
    options = {"transition": "default_spread", "exog": macro, "exog_lag": 1, "common": True}
    model = vx.VLSTAR(rv[:"2018-11"], **options)
    table = vx.select_lags(model, [1, 3])
    for lags in (1, 3):
        direct = vx.VLSTAR(rv[:"2018-11"].iloc[3 - lags :], lags=lags, **options).fit()
        assert table.bic["free", lags] == pytest.approx(direct.bic)
    assert model.nobs == len(rv[:"2018-11"]) - 1


def test_a_formula_with_daily_returns_has_the_orders_of_its_matrices():
    returns = vx.datasets.load_markets()[["sp500", "oil"]]
    formula = vx.RealizedVLSTAR.from_formula("sp500 + oil ~ 1", returns, common=True)
    rcov = vx.realized_covariance(returns, "M")
    direct = vx.RealizedVLSTAR(rcov.iloc[2:], common=True).fit()
    assert vx.select_lags(formula, [1, 2]).llf["free", 1] == pytest.approx(direct.llf)


@pytest.mark.filterwarnings("ignore::statsmodels_volext.data.left_out.MissingRowsWarning")
def test_orders_share_the_rows_after_a_gap(rv):
    model = vx.VLSTAR(rv.drop(rv.index[100]), "sp500", common=True, missing="drop")
    assert set(vx.select_lags(model, [1, 3]).nobs) == {len(rv) - 1 - 2 * 3}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([[0, 1]], "lags"),
        ([[[1, 3]]], "lags"),
        ([[1, 100]], "fewer"),
        ([[1, 2], "beta"], "Leave weights out"),
    ],
)
def test_impossible_orders_are_refused(smooth, arguments, message):
    with pytest.raises(ValueError, match=message):
        vx.select_lags(smooth.model, *arguments)


def test_linear_equations_are_ordinary_regressions(rcov):
    results = vx.RealizedVAR(rcov).fit()
    factors = vx.cholesky_factors(rcov)
    grid = results.significance(0.1)
    for name in factors:
        peer = sm.OLS(factors[name].to_numpy()[1:], sm.add_constant(factors.to_numpy()[:-1]))
        peer = peer.fit(use_t=results.use_t)
        expected = [peer.llf, *(peer.info_criteria(each, dk_params=1) for each in ("aic", "bic"))]
        np.testing.assert_allclose(results.equation_criteria.loc[name], [*expected, 8])
        signs = np.where(peer.params > 0, "+", "-")
        assert grid[name].tolist() == np.where(peer.pvalues < 0.1, signs, "").tolist()


def test_a_single_equation_has_the_criteria_of_its_model(rv):
    results = vx.VLSTAR(rv.sp500, "sp500").fit()
    expected = [results.llf, results.aic, results.bic, 7]
    np.testing.assert_allclose(results.equation_criteria.loc["sp500"], expected)


@pytest.mark.parametrize("name", ["const.sp500", "L1.oil.sp500", "const.oil"])
def test_a_later_regime_is_tested_for_its_full_coefficient(smooth, name):
    regressor, equation = name.rsplit(".", 1)
    test = smooth.t_test(smooth.params.index.isin([name, f"shift2.{name}"]).astype(float))
    sign = "+" if test.effect.item() > 0 else "-"
    assert smooth.significance(1.001 * float(test.pvalue)).loc[(2, regressor), equation] == sign
    assert smooth.significance(0.999 * float(test.pvalue)).loc[(2, regressor), equation] == ""


def test_the_grid_carries_the_caveat_and_needs_standard_errors(smooth, rcov):
    assert "too small" in repr(smooth.significance())
    assert "75% to 87%" in " ".join(str(smooth.significance().summary()).split())
    assert "too small" in repr(vx.RealizedVAR(rcov).fit().significance())
    with pytest.raises(ValueError, match="Use the results of fit"):
        smooth.model.fix(smooth.params).significance()
