"""The tests and losses of forecasts of the value at risk and the expected shortfall."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from arch.univariate import backtest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_volext import evaluation as ev

DAYS = pd.bdate_range("2001-01-01", periods=600)
SCALE = pd.Series(np.exp(0.5 * np.sin(np.arange(600) / 20)), DAYS)
RETURNS = SCALE * np.random.default_rng(0).standard_normal(600)
AT_RISK = stats.norm.isf(0.05) * SCALE
SHORTFALL = stats.norm.pdf(stats.norm.isf(0.05)) / 0.05 * SCALE


def shortfall_test(returns, value_at_risk, alpha, **options):
    return ev.shortfall_test(returns, value_at_risk, value_at_risk + 0.4 * SCALE, alpha, **options)


TESTS = [ev.var_coverage, ev.dynamic_quantile_test, shortfall_test]


def marked(series, horizon, cumulative=True):
    series = series.copy()
    series.attrs.update(horizon=horizon, cumulative=cumulative)
    return series


@pytest.mark.parametrize(
    ("alpha", "b", "published"),
    [
        (0.01, [0.1476, 0.8729, -0.0139, 0.4969], 0.0476),
        (0.05, [0.0378, 0.9025, 0.0377, 0.2871], 0.0007),
    ],
)
def test_dynamic_quantile_matches_engle_and_manganellis_table_1(shared, alpha, b, published):
    returns = shared("caviar_gm_ibm_sp500.csv", dated=False).sp500.to_numpy()
    bound = [-np.quantile(returns[:300], alpha)]
    for y in returns[:-1]:
        bound.append(np.dot(b, [1, bound[-1], max(y, 0), max(-y, 0)]))
    test = ev.dynamic_quantile_test(returns[-500:], bound[-500:], alpha)
    assert round(test.asymptotic_pvalue, 4) == published


@pytest.mark.parametrize(
    ("bound", "df"), [(AT_RISK, 6), (pd.Series(1.7, DAYS), 5), (9 * AT_RISK, 6)]
)
def test_the_dynamic_quantile_statistic_is_that_of_a_regression(bound, df):
    hits = (-bound > RETURNS) - 0.05
    design = np.column_stack([np.ones(600), bound, *(hits.shift(lag) for lag in range(1, 5))])
    fitted = design[4:] @ np.linalg.lstsq(design[4:], hits[4:], rcond=1e-10)[0]
    test = ev.dynamic_quantile_test(RETURNS, bound, 0.05)
    assert_allclose(test.statistic, np.sum(fitted**2) / (0.05 * 0.95))
    assert test.df == df


def test_coverage_keeps_the_chi_square_pvalues_of_arch():
    test = ev.var_coverage(RETURNS, AT_RISK, 0.05)
    peers = [
        backtest.christoffersen_conditional_coverage(RETURNS, AT_RISK, 0.05),
        backtest.kupiec_pof(RETURNS, AT_RISK, 0.05),
        backtest.christoffersen_independence(RETURNS, AT_RISK),
    ]
    for own, peer in zip([test, test.kupiec, test.independence], peers, strict=True):
        assert_allclose([own.statistic, own.asymptotic_pvalue], [peer.stat, peer.pval])


def test_simulated_coverage_pvalues_agree_with_a_list_of_all_samples():
    def returns(hits):
        return -2.0 * np.isin(np.arange(7), hits)

    bound = np.ones(7)
    samples = [each for count in range(8) for each in combinations(range(7), count)]
    counts = np.array([len(each) for each in samples])
    chance = 0.3**counts * 0.7 ** (7 - counts)
    rate = np.array([backtest.kupiec_pof(returns(each), bound, 0.3).stat for each in samples])
    runs = np.array(
        [backtest.christoffersen_independence(returns(each), bound).stat for each in samples]
    )
    for dates in [(0, 1, 2), (3, 4), (0, 3, 6), (1, 2, 3, 4, 6), tuple(range(7))]:
        test = ev.var_coverage(returns(dates), bound, 0.3)
        for part, ratios, weights in [
            (test, rate + runs, chance),
            (test.kupiec, rate, chance),
            (test.independence, runs, counts == len(dates)),
        ]:
            least = np.average(ratios > part.statistic + 1e-8, weights=weights)
            most = np.average(ratios > part.statistic - 1e-8, weights=weights)
            assert least - 0.015 < part.pvalue < most + 0.015


def test_each_sample_breaks_its_tie_in_its_own_way():
    """At 1% on 250 days, only seven exceedances or more are as extreme as none."""
    samples = np.random.default_rng(0).standard_normal((40, 250))
    tests = [ev.var_coverage(each, np.full(250, 9.0), 0.01).kupiec for each in samples]
    tie = stats.uniform(stats.binom.sf(6, 250, 0.01), 0.99**250)
    assert stats.kstest([test.pvalue for test in tests], tie.cdf).pvalue > 0.01
    assert "is a draw from between 0.01" in str(tests[0].summary())


@pytest.mark.parametrize("test", TESTS)
def test_a_call_repeats_unless_it_is_given_another_seed(test):
    pvalue = test(RETURNS, AT_RISK, 0.05).pvalue
    assert test(RETURNS, AT_RISK, 0.05).pvalue == pvalue
    assert test(RETURNS, AT_RISK, 0.05, rng=1).pvalue != pvalue


def test_pvalues_have_no_units():
    for test, risk in [
        (ev.var_coverage, [AT_RISK]),
        (ev.dynamic_quantile_test, [AT_RISK]),
        (ev.shortfall_test, [AT_RISK, SHORTFALL]),
    ]:
        decimals = [each / 100 for each in [RETURNS, *risk]]
        assert test(*decimals, 0.05).pvalue == test(RETURNS, *risk, 0.05).pvalue


def test_tests_say_when_they_have_too_few_exceedances():
    none = ev.shortfall_test(RETURNS, 9 * AT_RISK, 9 * SHORTFALL, 0.05)
    assert none.pvalue == 1
    assert np.isnan(none.statistic)
    assert "nothing tests" in str(none.summary())
    returns = np.r_[0, -4.0, np.zeros(18)]
    assert ev.var_coverage(returns, np.ones(20), 0.01).independence.pvalue == 1
    assert "under two" in str(ev.dynamic_quantile_test(returns, np.ones(20), 0.01).summary())
    one = ev.shortfall_test(returns, np.ones(20), np.full(20, 2.0), 0.01)
    assert_allclose(one.pvalue, stats.genpareto.sf(3, 0.1, scale=0.9), atol=0.015)
    assert "assumed shape" in str(one.summary())


def test_with_many_exceedances_the_shortfall_test_is_a_one_sided_t_test():
    excess = np.random.default_rng(0).exponential(1.03, 2000)
    test = ev.shortfall_test(-1 - excess, np.ones(2000), np.full(2000, 2.0), 0.05)
    peer = stats.ttest_1samp(excess, 1, alternative="greater")
    assert_allclose(test.statistic, peer.statistic, rtol=0.01)
    assert_allclose([test.pvalue, test.asymptotic_pvalue], peer.pvalue, atol=0.03)


def test_the_tick_loss_weighs_errors_by_their_side():
    errors = (RETURNS + AT_RISK)[10:]
    expected = np.maximum(0.05 * errors, -0.95 * errors)
    assert_allclose(ev.tick_loss(RETURNS, AT_RISK[10:], 0.05), expected)


def test_the_fz_loss_is_fz0_in_terms_of_quantiles():
    v = -AT_RISK
    e = -SHORTFALL
    expected = -1 / (0.05 * e) * (v >= RETURNS) * (v - RETURNS) + v / e + np.log(-e) - 1
    assert_allclose(ev.fz_loss(RETURNS, AT_RISK, SHORTFALL, 0.05), expected)


def test_losses_of_several_models_go_into_the_tests_of_accuracy():
    at_risk = {"true": AT_RISK, "low": AT_RISK / 2}
    shortfall = {"low": SHORTFALL / 2, "true": SHORTFALL}
    for losses in [
        ev.tick_loss(RETURNS, at_risk, 0.05),
        ev.fz_loss(RETURNS, at_risk, shortfall, 0.05),
    ]:
        test = ev.diebold_mariano(losses["true"], losses["low"])
        assert test.statistic < -3
        assert "QLIKE" not in str(test.summary())
        assert ev.model_confidence_set(losses, reps=200).pvalues["low"] < 0.05


def test_a_missing_forecast_has_a_missing_loss():
    bound = AT_RISK.mask(DAYS[5] == DAYS)
    for losses in [ev.tick_loss(RETURNS, bound, 0.05), ev.fz_loss(RETURNS, bound, SHORTFALL, 0.05)]:
        assert losses.index[losses.isna()].tolist() == [DAYS[5]]


@pytest.mark.parametrize("test", [ev.var_coverage, ev.dynamic_quantile_test])
def test_overlapping_sums_are_refused_with_a_remedy_that_works(test):
    sums = RETURNS.rolling(10).sum()
    bound = marked(3 * AT_RISK[9:], 10)
    with pytest.raises(ValueError, match=r"overlapping sums.*iloc\[::10\]"):
        test(sums, bound, 0.05)
    assert test(sums, bound.iloc[::10], 0.05).facts["Expected"] == "3.0"
    with pytest.warns(ValueWarning, match=r"rolling\(10\)"):
        test(RETURNS, bound.iloc[::10], 0.05)
    with pytest.warns(ValueWarning, match="10 periods ahead"):
        test(RETURNS, marked(AT_RISK, 10, cumulative=False), 0.05)


@pytest.mark.parametrize("horizon", [2, 7, 10])
def test_thinned_sums_of_a_market_that_never_closes_are_accepted(horizon):
    days = pd.date_range("2001-01-01", periods=600)
    returns = RETURNS.set_axis(days)[::horizon]
    bound = marked(AT_RISK.set_axis(days), horizon)[::horizon]
    assert ev.var_coverage(returns, bound, 0.05).exceedances == (-returns > bound).sum()


def test_losses_of_overlapping_sums_carry_their_horizon():
    sums = RETURNS.rolling(10).sum()
    bound = marked(3 * AT_RISK[9:], 10)
    assert ev.tick_loss(sums, bound, 0.05).attrs["horizon"] == 10
    assert ev.fz_loss(sums, bound, 3 * SHORTFALL, 0.05).attrs["horizon"] == 10
    with pytest.raises(ValueError, match="overlapping sums"):
        ev.shortfall_test(sums, bound, 3 * SHORTFALL, 0.05)


def test_the_wrong_sign_and_the_wrong_order_are_caught():
    for function in [*TESTS, ev.tick_loss]:
        with pytest.warns(ValueWarning, match="positive for losses"):
            function(RETURNS, -AT_RISK, 0.05)
    with pytest.raises(ValueError, match="Pass the value at risk first"):
        ev.shortfall_test(RETURNS, SHORTFALL, AT_RISK, 0.05)
    with pytest.warns(ValueWarning, match="order of the arguments"):
        ev.fz_loss(RETURNS, SHORTFALL, AT_RISK, 0.05)
    with pytest.raises(ValueError, match="State losses as positive"):
        ev.fz_loss(RETURNS, AT_RISK, -SHORTFALL, 0.05)
    with pytest.raises(ValueError, match="same names"):
        ev.fz_loss(RETURNS, {"a": AT_RISK, "b": AT_RISK}, SHORTFALL, 0.05)


def test_a_confidence_level_is_not_taken_for_a_tail_in_silence():
    for function, risk in [
        (ev.dynamic_quantile_test, [AT_RISK]),
        (ev.tick_loss, [AT_RISK]),
        (ev.shortfall_test, [AT_RISK, SHORTFALL]),
        (ev.fz_loss, [AT_RISK, SHORTFALL]),
    ]:
        with pytest.warns(ValueWarning, match=r"0\.025"):
            function(RETURNS[:50], *(each[:50] for each in risk), 0.975)
