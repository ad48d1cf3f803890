import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_volext import evaluation as ev
from statsmodels_volext.numerics.hac import long_run_covariance

MONTHS = pd.period_range("2001-01", periods=60, freq="M")
RETURNS = pd.DataFrame(np.random.default_rng(0).normal(1, 4, (60, 3)), MONTHS, list("abc"))
WEIGHTS = ev.gmv_weights(RETURNS.rolling(12).cov()).shift()[12:]
MARKET = RETURNS @ [0.6, 0.3, 0.2]


def test_two_assets_have_the_textbook_weights():
    covariance = pd.DataFrame([[1, 1.5], [1.5, 4]], list("ab"), list("ab"))
    assert ev.gmv_weights(covariance[::-1]).to_dict() == pytest.approx({"a": 1.25, "b": -0.25})
    assert ev.gmv_weights(covariance, long_only=True).tolist() == [1, 0]
    assert_allclose(ev.gmv_weights(covariance.to_numpy() * 1e-12), [1.25, -0.25])


@pytest.mark.parametrize("seed", range(10))
def test_long_only_weights_are_the_best_of_all_subsets(seed):
    rng = np.random.default_rng(seed)
    x = (rng.standard_normal((8, 6)) + rng.standard_normal((8, 1))) * rng.lognormal(size=6)
    c, candidates = x.T @ x, []
    for held in map(np.flatnonzero, list(itertools.product([0, 1], repeat=6))[1:]):
        w = np.zeros(6)
        w[held] = np.linalg.inv(c[np.ix_(held, held)]).sum(axis=1)
        candidates += [w / w.sum()] * bool((w >= 0).all())
    best = min(candidates, key=lambda w: w @ c @ w)
    assert_allclose(ev.gmv_weights(c, long_only=True), best, atol=1e-12)


def test_missing_and_singular_matrices_give_nan_weights():
    weights = ev.gmv_weights(RETURNS.rolling(12).cov())
    assert weights[:11].isna().all(axis=None)
    assert_allclose(weights.iloc[-1], ev.gmv_weights(RETURNS[-12:].cov()))
    with pytest.warns(ValueWarning, match="first 2001-02"):
        assert ev.gmv_weights(RETURNS[:4].rolling(2).cov()).isna().all(axis=None)
    with pytest.raises(ValueError, match="singular"):
        ev.gmv_weights(np.ones((2, 2)))


def test_returns_match_weights_by_date_and_asset():
    other = RETURNS.to_timestamp().assign(unused=np.nan).iloc[::-1, ::-1]
    expected = (WEIGHTS * RETURNS[12:]).sum(axis=1)
    assert_allclose(ev.portfolio_returns(WEIGHTS, other), expected)
    assert_allclose(ev.portfolio_returns(WEIGHTS, 100 * np.log1p(other / 100), log=True), expected)
    assert_allclose(ev.portfolio_returns(WEIGHTS.to_numpy(), RETURNS[12:].to_numpy()), expected)
    named = {"fixed": pd.Series({"b": 1.0}), "gmv": WEIGHTS}
    assert_allclose(ev.portfolio_returns(named, RETURNS).fixed, RETURNS.b[12:])


def test_measures_follow_their_definitions():
    rate = pd.Series(np.linspace(0, 0.4, 60), MONTHS)
    table = ev.portfolio_performance({"gmv": WEIGHTS}, RETURNS, market=MARKET, risk_free=rate)
    for name, weights in {"gmv": WEIGHTS, "1/n": 1 / 3}.items():
        r = (weights * RETURNS[12:]).sum(axis=1)
        excess, worst = r - rate[12:], np.sort(r)
        alpha, beta = sm.OLS(excess, sm.add_constant((MARKET - rate)[12:])).fit().params
        ratios = [excess.mean() / excess.std(), excess.mean() / beta, alpha]
        tail = [-0.65 * worst[2] - 0.35 * worst[3], -worst[:3].mean()]
        assert_allclose(table.loc[name][:-1], [r.mean(), r.std(), *ratios, *tail])


def test_turnover_counts_trades_from_the_drifted_weights():
    returns = pd.DataFrame([[10.0, -10], [0, 0], [5, 1]], MONTHS[:3], list("ab"))
    table = ev.portfolio_performance(ev.equal_weights(returns), returns)
    assert_allclose(table.turnover, (0.1 + 0) / 2)
    wealth = (1 + RETURNS / 100).cumprod().shift(fill_value=1)
    untouched = wealth.div(wealth.sum(axis=1), axis=0)
    for weights in (untouched, untouched.drop(MONTHS[20:23])):
        assert ev.portfolio_performance(weights, RETURNS).turnover["portfolio"] < 1e-14


def test_decimals_and_logs_give_the_same_table():
    expected = ev.portfolio_performance(WEIGHTS, RETURNS, market=MARKET)
    found = ev.portfolio_performance(
        WEIGHTS, np.log1p(RETURNS / 100), market=np.log1p(MARKET / 100), log=True
    )
    assert_allclose(found * [100, 100, 1, 100, 100, 100, 100, 1], expected)


def test_missing_weights_leave_the_date_out_for_all():
    holed = WEIGHTS.drop(MONTHS[30]).reindex(WEIGHTS.index)
    with pytest.warns(ValueWarning, match="first 2003-07"):
        table = ev.portfolio_performance({"whole": WEIGHTS, "holed": holed}, RETURNS)
    expected = ev.portfolio_performance(holed.dropna(), RETURNS)
    assert_allclose(table, expected.iloc[[0, 0, 1]])


@pytest.mark.parametrize(
    ("weights", "returns", "options", "message"),
    [
        (WEIGHTS, RETURNS[:-1], {}, "no row for 2005-12"),
        ({"x": WEIGHTS[1:], "y": WEIGHTS}, RETURNS, {}, "x has no row for 2002-01"),
        (WEIGHTS, RETURNS[["a", "b"]], {}, "holds c"),
        (100 * WEIGHTS, RETURNS, {}, "sum to 100"),
        (WEIGHTS, RETURNS * 100, {}, "unclear"),
        (WEIGHTS, RETURNS / 15, {}, "unclear"),
        (WEIGHTS, RETURNS, {"percent": False}, "more than everything"),
        (WEIGHTS, RETURNS, {"risk_free": np.nan}, "risk_free must be"),
        ({}, RETURNS, {}, "empty"),
    ],
)
def test_bad_portfolios_are_refused(weights, returns, options, message):
    with pytest.raises(ValueError, match=message):
        ev.portfolio_performance(weights, returns, **options)


def linearised(x):
    """The gap of Sharpe ratios and its influence function, from standardised returns."""
    ratios, z = x.mean(axis=0) / x.std(axis=0), stats.zscore(x)
    return ratios @ [1, -1], (z - ratios * (z**2 - 1) / 2) @ [1, -1]


def test_the_sharpe_statistic_is_the_delta_method():
    gap, influence = linearised(RETURNS[["a", "b"]].to_numpy() - 0.2)
    error = np.sqrt(long_run_covariance(influence[:, None]).item() / 60 / 56)
    test = ev.sharpe_ratio_test(RETURNS.a, RETURNS.b, risk_free=0.2)
    assert_allclose(
        [test.statistic, test.pvalue], [gap / error, 2 * stats.norm.sf(abs(gap / error))]
    )
    assert ev.sharpe_ratio_test(RETURNS.a, RETURNS.a / 100, method="bootstrap").pvalue == 1


def test_the_sharpe_statistic_is_memmels_for_independent_normal_returns():
    x = np.random.default_rng(0).multivariate_normal([0.5, 0.3], [[1, 0.6], [0.6, 1]], 20_000)
    variance = 2 - 2 * 0.6 + (0.5**2 + 0.3**2) / 2 - 0.5 * 0.3 * 0.6**2
    expected = linearised(x)[0] / np.sqrt(variance / len(x))
    assert_allclose(ev.sharpe_ratio_test(*x.T).statistic, expected, rtol=0.03)


def test_the_bootstrap_agrees_with_a_loop_over_resamples():
    x, draws = RETURNS[["a", "b"]].to_numpy(), []
    for starts in np.random.default_rng(0).integers(60, size=(299, 12)):
        gap, influence = linearised(x[(starts[:, None] + np.arange(5)).ravel() % 60])
        error = np.linalg.norm(influence.reshape(12, 5).sum(axis=1)) / 60
        draws.append(abs(gap - linearised(x)[0]) / error)
    test = ev.sharpe_ratio_test(*x.T, method="bootstrap", reps=299, block_size=5)
    assert test.pvalue == (np.sum(np.array(draws) >= abs(test.statistic)) + 1) / 300
