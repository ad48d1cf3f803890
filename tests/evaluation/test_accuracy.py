import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.bootstrap import MCS
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_volext import evaluation as ev

DAYS = pd.bdate_range("2001-01-01", periods=200)
LOSSES = pd.DataFrame(np.random.default_rng(0).chisquare(3, (200, 4)), DAYS, list("dbca"))
LOSSES += [0, 0.4, 0.2, 2]
A, B = LOSSES.d, LOSSES.b
D = (A - B).to_numpy()
PAIR_TESTS = [ev.diebold_mariano, ev.giacomini_white]


def bartlett(x, lags):
    distance = np.abs(np.subtract.outer(*[np.arange(len(x))] * 2))
    return x.T @ np.maximum(1 - distance / (lags + 1), 0) @ x


def test_diebold_mariano_without_lags_is_the_paired_t_test():
    test, expected = ev.diebold_mariano(A, B, lags=0), stats.ttest_rel(A, B)
    assert_allclose([test.statistic, test.pvalue], expected[:2])
    assert test.statistic < 0


@pytest.mark.parametrize(("h", "lags"), [(1, 6), (5, 12), (22, 50)])
def test_diebold_mariano_has_newey_wests_variance_and_harveys_factor(h, lags):
    factor = (201 - 2 * h + h * (h - 1) / 200) / 200
    expected = D.sum() * np.sqrt(factor / bartlett(D - D.mean(), lags))
    assert_allclose(ev.diebold_mariano(A, B, horizon=h).statistic, expected)


def test_giacomini_white_one_step_ahead_is_n_r_squared():
    fit = sm.OLS(np.ones(199), np.column_stack([D[1:], D[1:] * D[:-1]])).fit()
    test = ev.giacomini_white(A, B)
    assert_allclose([test.statistic, test.df], [199 * fit.rsquared, 2])
    assert_allclose(test.pvalue, np.exp(-test.statistic / 2))


def hotelling(moments, cosines):
    """Hotelling's statistic and its p-value, with the covariance of the slowest cosines."""
    n, q = moments.shape
    waves = np.sqrt(2 / n) * np.cos(
        np.pi * np.outer(np.arange(cosines) + 1, np.arange(n) + 0.5) / n
    )
    slow, mean = waves @ moments, moments.mean(axis=0)
    statistic = n * mean @ np.linalg.solve(slow.T @ slow / cosines, mean)
    return statistic, stats.f.sf(statistic * (cosines - q + 1) / cosines / q, q, cosines - q + 1)


def test_overlapping_giacomini_white_is_hotellings_test_on_cosines():
    test = ev.giacomini_white(A, B, horizon=22)
    expected = hotelling(np.column_stack([D[22:], D[22:] * D[:-22]]), 4)
    assert_allclose([test.statistic, test.pvalue], expected)
    assert "F(2, 3)" in str(test.summary())
    test = ev.giacomini_white(A, B, horizon=22, conditional=False)
    assert_allclose([test.statistic, test.pvalue], hotelling(D[:, None], 4))


@pytest.mark.parametrize("conditional", [True, False])
@pytest.mark.parametrize(("rows", "horizon"), [(200, 22), (200, 66), (12, 1)])
def test_giacomini_white_rejects_a_sure_loser_in_short_samples(rows, horizon, conditional):
    for worse in (A + 1, B + 1000):
        test = ev.giacomini_white(A[:rows], worse[:rows], horizon=horizon, conditional=conditional)
        assert test.pvalue < 0.01
    assert ev.giacomini_white(A, A, horizon=horizon, conditional=conditional).pvalue == 1


@pytest.mark.parametrize(
    "test",
    [
        ev.diebold_mariano,
        lambda a, b, **options: ev.model_confidence_set([a, b], reps=10, **options),
    ],
)
def test_summaries_say_where_a_test_is_known_to_fail(test):
    forecasts = LOSSES[["b", "c"]]
    squared, qlike = ev.mse(A, forecasts), ev.qlike(A, forecasts)
    assert "Test QLIKE" in str(test(squared.b, squared.c).summary())
    assert "Test QLIKE" in str(test(A, B).summary())  # these could be squared errors
    assert "Test QLIKE" not in str(test(qlike.b, qlike.c).summary())
    assert "giacomini_white" in str(test(A, B, horizon=5).summary())
    assert "giacomini_white" not in str(test(A, B).summary())
    assert "clark_west" in str(ev.diebold_mariano(A, B).summary())


def test_giacomini_white_uses_instruments_known_at_the_origin():
    z = np.column_stack([np.ones(195), LOSSES[["c", "a"]][:-5]]) * D[5:, None]
    expected, _ = hotelling(z, 13)
    for given in (LOSSES[["c", "a"]] * [1e-9, 1e9], sm.add_constant(LOSSES[["c", "a"]])[:-5]):
        assert_allclose(ev.giacomini_white(A, B, horizon=5, instruments=given).statistic, expected)
    own = ev.giacomini_white(A.to_numpy(), B.to_numpy(), horizon=5, instruments=D)
    assert_allclose(own.statistic, ev.giacomini_white(A, B, horizon=5).statistic)


def test_unconditional_giacomini_white_tests_the_mean():
    test = ev.giacomini_white(A, B, conditional=False)
    assert_allclose([test.statistic, test.df], [D.sum() ** 2 / bartlett(D, 6), 1])


def test_the_signed_giacomini_white_statistic_is_negative_if_the_first_is_better():
    test = ev.giacomini_white(A, B, conditional=False)
    assert_allclose(test.signed_statistic, D.sum() / np.sqrt(bartlett(D, 6)))
    # Table 8 of Bucci, Palomba and Rossi (2019) pairs -2.366 with 0.018: a normal p-value.
    assert_allclose(test.pvalue, 2 * stats.norm.cdf(test.signed_statistic))
    root = np.sqrt(199 * sm.OLS(np.ones(199), np.c_[D[1:], D[1:] * D[:-1]]).fit().rsquared)
    signed = [ev.giacomini_white(*pair).signed_statistic for pair in [(A, B), (B, A), (A, A)]]
    assert_allclose(signed, [-root, root, 0])
    assert f"{-root:.3f}" in str(ev.giacomini_white(A, B).summary())


@pytest.mark.parametrize("test", PAIR_TESTS)
def test_pairs_are_free_of_units_and_order(test):
    assert_allclose(test(A * 1e-14, B[::-1] * 1e-14).statistic, test(A, B).statistic)
    assert (test(A, A).statistic, test(A, A * 3 / 3).pvalue) == (0, 1)
    assert test(A, A + 1).pvalue < 1e-10
    assert "Null hypothesis" in test(A, B).summary().as_latex()


@pytest.mark.parametrize("test", [*PAIR_TESTS, ev.sharpe_ratio_test])
@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        (A[1:], B, "_a has no row for 2001-01-01"),
        (A, B[1:], "_b has no row for 2001-01-01"),
        (A.mask(DAYS[1] == DAYS), B, "_a is missing .* 2001-01-02"),
        (A, B.mask(DAYS[1] == DAYS), "_b is missing .* 2001-01-02"),
        (A, B.mask(DAYS[1] == DAYS, np.inf), "infinite at 2001-01-02"),
        (A, LOSSES, "one series"),
        (A[:2], B[:2], "Too few rows"),
    ],
)
def test_bad_pairs_are_refused(test, a, b, message):
    with pytest.raises(ValueError, match=message):
        test(a, b)


@pytest.mark.parametrize("method", ["R", "max"])
def test_the_confidence_set_is_archs_in_any_units_and_with_twins(method):
    peer = MCS(LOSSES, 0.1, 200, 6, method.lower(), seed=np.random.default_rng(0))
    peer.compute()
    expected = peer.pvalues.Pvalue[list("dbca")]
    more = LOSSES.assign(twin=B * 3 / 3, dearer=A + 1)
    for scale in (1, 1e-200):
        found = ev.model_confidence_set(more * scale, reps=200, method=method)
        assert_allclose(found.pvalues, [*expected, expected.b, 0])
    assert list(found.pvalues.index) == list(more)
    assert "d" in found.included
    assert found.excluded[-1] == "dearer"
    assert "90% model confidence set" in str(found.summary())


def test_a_confidence_set_of_one_model_holds_it():
    assert ev.model_confidence_set({"a": A, "b": A}).included == ["a", "b"]
    assert ev.model_confidence_set(A).pvalues.tolist() == [1]


def test_the_confidence_set_refuses_gaps_and_huge_requests():
    with pytest.raises(ValueError, match=r"b is missing .* 2001-01-01"):
        ev.model_confidence_set({"a": A, "b": B[1:]})
    with pytest.raises(ValueError, match="limited to 5,000 reps"):
        ev.model_confidence_set(np.ones((5, 100)))


@pytest.mark.parametrize("gls", [False, True])
@pytest.mark.parametrize("columns", [["b"], ["b", "c"]])
@pytest.mark.parametrize(
    ("options", "peer"),
    [
        ({"cov_type": "nonrobust"}, {}),
        ({"cov_type": "robust"}, {"cov_type": "HC1"}),
        ({"horizon": 5}, {"cov_type": "HAC", "cov_kwds": {"maxlags": 12, "use_correction": True}}),
    ],
)
def test_mincer_zarnowitz_is_statsmodels_regression(columns, options, peer, gls):
    proxy, x, unit = A + 0.9 * B, LOSSES[columns][9:], np.eye(len(columns) + 1)
    weights, options = x.b**-2 if gls else 1.0, options | {"gls": gls}
    fit = sm.WLS(proxy[9:], sm.add_constant(x), weights).fit(use_t=False, **peer)
    wald = fit.wald_test((unit, unit[1]), use_f=False, scalar=True)
    test = ev.mincer_zarnowitz(proxy, x, **options)
    pd.testing.assert_series_equal(test.params, fit.params)
    assert_allclose(test.conf_int(), fit.conf_int())
    assert_allclose([test.rsquared, test.rsquared_adj], [fit.rsquared, fit.rsquared_adj])
    assert_allclose(
        [test.statistic, test.pvalue, test.df], [wald.statistic, wald.pvalue, len(unit)]
    )
    assert_allclose(ev.mincer_zarnowitz(proxy / 1e9, x / 1e9, **options).statistic, test.statistic)
    assert "std err" in str(test.summary())


@pytest.mark.parametrize(
    ("forecasts", "message"),
    [(0 * B + 1, "constant"), ({"b": B, "c": B}, "collinear"), (A, "exactly")],
)
def test_mincer_zarnowitz_refuses_what_it_cannot_test(forecasts, message):
    with pytest.raises(ValueError, match=message):
        ev.mincer_zarnowitz(A, forecasts)


def test_the_weighted_form_needs_a_positive_first_forecast():
    spoiled = B.mask(B.index == "2001-01-03", 0.0)
    with pytest.raises(ValueError, match="divides by b, which is 0 at 2001-01-03"):
        ev.mincer_zarnowitz(A, spoiled, gls=True)
    assert ev.mincer_zarnowitz(A, {"c": LOSSES.c, "b": spoiled}, gls=True).df == 3


def test_only_unweighted_tests_of_what_could_be_variances_advise_weights():
    assert "gls=True" in str(ev.mincer_zarnowitz(A, B).summary())
    assert "gls=True" not in str(ev.mincer_zarnowitz(A, B, gls=True).summary())
    assert "gls=True" not in str(ev.mincer_zarnowitz(np.log(A), np.log(B)).summary())


def test_the_weighted_test_cautions_where_forecasts_overlap():
    assert "overlap" in str(ev.mincer_zarnowitz(A, B, horizon=5, gls=True).summary())
    assert "overlap" not in str(ev.mincer_zarnowitz(A, B, gls=True).summary())


def test_coverage_tests_are_likelihood_ratios():
    returns, bound = A - B, pd.Series(4.0, DAYS[10:])
    hits = (returns[10:] < -4).to_numpy()
    rate = 2 * np.diff(stats.binom.logpmf(hits.sum(), 190, [0.05, hits.mean()]))[0]
    table = pd.crosstab(hits[:-1], hits[1:])
    runs = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").statistic
    test = ev.var_coverage(returns, bound, 0.05)
    assert_allclose([test.kupiec.statistic, test.independence.statistic], [rate, runs])
    assert_allclose(test.asymptotic_pvalue, stats.chi2.sf(rate + runs, 2))
    assert_allclose(test.rate, hits.mean())
    assert "Kupiec" in str(test.summary())
    assert ev.var_coverage(returns, 100 * bound, 0.05).exceedances == 0
    with pytest.warns(ValueWarning, match="positive for losses"):
        ev.var_coverage(returns, -bound, 0.05)
    with pytest.raises(ValueError, match=r"Pass 0\.05"):
        ev.var_coverage(returns, bound, 0.95)


def test_the_weighted_test_of_encompassing_states_its_own_size():
    rng = np.random.default_rng(0)
    forecasts = rng.uniform(1, 2, (100, 2))
    proxy = forecasts[:, 0] * rng.chisquare(1, 100)
    assert "encompass" in repr(ev.mincer_zarnowitz(proxy, forecasts, gls=True))
    assert "encompass" not in repr(ev.mincer_zarnowitz(proxy, forecasts[:, 0], gls=True))
