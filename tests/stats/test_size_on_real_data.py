"""Rejections at 5% and coverage at 95% on real data. Run with -s to print the manual's figures."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from statsmodels.tsa.api import VAR

import statsmodels_volext as vx

from ..known_truth import (
    assert_shares,
    in_blocks,
    monthly_log_variances,
    stock_pairs,
    unrelated_pairs,
    window,
    with_random_signs,
)
from ..optima.random_starts import unwarned

pytestmark = pytest.mark.slow
MONTHS = 240


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="module")
def daily(shared):
    return stock_pairs(shared)


@pytest.fixture(scope="module")
def log_variances(daily):
    return [monthly_log_variances(pair).to_numpy() for pair in daily]


def series_without_a_break(kind, daily, log_variances, rng):
    """300 pairs of monthly returns under random signs, or of log variances in random years."""
    if kind == "returns":
        monthly = [y.groupby(y.index.to_period("M")).sum() for y in daily]
        return [with_random_signs(window(y, MONTHS, rng), rng) for y in monthly * 20]
    return [in_blocks(y, MONTHS, 12, rng) for y in log_variances * 20]


def with_a_break(y):
    """The mean rises by one standard deviation after row 119."""
    return y + np.multiply.outer(np.arange(MONTHS) >= 120, y.std(axis=0))


@pytest.mark.parametrize(
    ("kind", "stated"),
    [
        ("returns", [0.07, 0.07, 0.09, 0.04, 0.87]),
        ("log variances", [0.38, 0.62, 0.71, 0.27, 0.71]),
    ],
)
def test_bai_perron(daily, log_variances, rng, kind, stated):
    """The shares are for supF(1), UDmax, WDmax and, given a break, supF(2|1) and its date."""
    events = []
    for y in series_without_a_break(kind, daily, log_variances, rng):
        test = vx.stats.bai_perron(y[:, 0])
        broken = vx.stats.bai_perron(with_a_break(y[:, 0]), max_breaks=2)
        pvalues = [test.sup_f_pvalue[1], test.pvalue, test.wd_max_pvalue]
        _, lower, upper = broken.conf_int(1).loc[1]
        events.append(
            [*np.less([*pvalues, broken.sequential_pvalue[2]], 0.05), lower <= 119 <= upper]
        )
    assert_shares(f"Bai-Perron, {kind}", events, stated)


@pytest.mark.parametrize(
    ("kind", "stated"),
    [("returns", [0.93, 0.91, 0.94, 0.91]), ("log variances", [0.71, 0.74, 0.52, 0.63])],
)
def test_bai_perron_coefficients(daily, log_variances, rng, kind, stated):
    """
    Coverage of a regime's mean and of its slope on a stock, with HAC errors and then without.

    The regressor is from another sample, so its slope is the planted one, 0 and then 1.
    """
    samples = series_without_a_break(kind, daily, log_variances, rng)
    means = [0.0 if kind == "returns" else y[:, 0].mean() for y in log_variances] * 20
    after = np.arange(MONTHS) >= 120
    covered = []
    for i, y in enumerate(samples):
        x = samples[i - 1][:, 1]
        shift = y[:, 0].std()
        designs = [
            (None, shift * after, [means[i], means[i] + shift]),
            (x, after * (x - x.mean()), [0, 1]),
        ]
        events = []
        for cov_type in ("HAC", "nonrobust"):
            for exog, planted, truth in designs:
                test = vx.stats.bai_perron(y[:, 0] + planted, exog, max_breaks=1, cov_type=cov_type)
                last = test.coefficients(1).groupby(level="regime").last()
                events.append(np.abs(last.coef - truth) <= 1.96 * last.std_error)
        covered += list(np.transpose(events))
    assert_shares(f"Bai-Perron's coefficients, {kind}", covered, stated)


@pytest.mark.parametrize(
    ("kind", "stated"),
    [("returns", [0.05, 0.06, 0.15, 0.13, 0.93]), ("log variances", [0.32, 0.31, 0.5, 0.47, 0.78])],
)
def test_common_break(daily, log_variances, rng, kind, stated):
    """The shares are for sup-Wald and exp-Wald in the intercepts and in all, and for the date."""
    events = []
    for y in series_without_a_break(kind, daily, log_variances, rng):
        tests = [vx.stats.common_break_test(y, breaking=each) for each in ("intercept", "all")]
        rejected = [p < 0.05 for test in tests for p in (test.pvalue, test.exp_pvalue)]
        lower, upper = vx.stats.common_break_test(with_a_break(y)).interval
        events.append([*rejected, lower <= 119 <= upper])
    assert_shares(f"common break, {kind}", events, stated)


@pytest.mark.parametrize(("block", "stated"), [(22, 0.05), (250, [0.52, 0.63])])
def test_covariance_break(daily, rng, block, stated):
    tests = [vx.stats.covariance_break_test(in_blocks(y, 2500, block, rng)) for y in daily * 20]
    rejected = [[test.pvalue < 0.05, test.sum_pvalue < 0.05] for test in tests]
    assert_shares(f"covariance break, blocks of {block}", rejected, stated)


def test_constant_correlation(shared):
    with unwarned():
        tests = map(vx.stats.constant_correlation_test, unrelated_pairs(shared, 1500, 400))
        assert_shares("constant correlation", [test.pvalue < 0.05 for test in tests], 0.05)


@pytest.mark.parametrize(
    ("kind", "stated"), [("log variances", 0.11), ("volatilities", 0.44), ("returns", 0.34)]
)
def test_linearity(daily, log_variances, rng, kind, stated):
    """A linear VAR is driven by a real one's residuals, in their order and under random signs."""
    if kind == "returns":
        series = [y.groupby(y.index.to_period("M")).sum().to_numpy() for y in daily]
    else:
        series = [np.exp(y / 2) if kind == "volatilities" else y for y in log_variances]
    rejected = []
    for fit in [VAR(y).fit(1) for y in series] * 20:
        y = with_random_signs(window(fit.resid, MONTHS, rng), rng)
        for t in range(1, MONTHS):
            y[t] += fit.coefs[0] @ y[t - 1]
        test = vx.stats.linearity_test(pd.DataFrame(y, columns=["x", "y"]), "x")
        rejected.append([test.pvalue < 0.05, test.f_pvalue < 0.05])
    assert_shares(f"linearity, LM and F, {kind}", rejected, stated)


def test_gph(daily, rng):
    """The shares are for returns, for those with d = 0.4, and for log squares in random months."""
    fractional_sum = np.cumprod(np.r_[1, (np.arange(4999) + 0.4) / np.arange(1, 5000)])
    missed = []
    for pair in daily * 40:
        returns = with_random_signs(window(pair.x, 5000, rng), rng)
        long_memory = signal.fftconvolve(returns, fractional_sum)[:5000]
        log_squares = in_blocks(np.log((pair.x - pair.x.mean()) ** 2), 5000, 22, rng)
        fits = map(vx.stats.gph, (returns, long_memory, log_squares))
        estimates, errors = np.transpose([(fit.d, fit.std_error) for fit in fits])
        missed.append(np.abs(estimates - [0, 0.4, 0]) > 1.96 * errors)
    assert_shares("gph", missed, 0.05)


@pytest.mark.parametrize(
    ("names", "stated"), [(["dhousing", "dindpro"], [0.07, 0.11]), (["nai", "nfci"], [0.22, 0.53])]
)
def test_comovement(shared, daily, rng, names, stated):
    """Fifteen years of an indicator up to 1990, beside a stock's volatility from 1993 on."""
    indicators = shared("df_mfgarch.csv")[names][:"1990"].resample("MS").mean()
    months = pd.period_range("2000-01", periods=180, freq="M")
    sizes = pd.concat(daily, axis=1)["1993":].abs().resample("MS").mean().to_numpy()
    rejected = []
    for size in list(sizes.T) * 5:
        y = pd.DataFrame(window(indicators, 180, rng), months, names)
        x = pd.Series(window(size, 180, rng), months, name="volatility")
        rejected.append(vx.stats.comovement(y, x).pvalue < 0.05)
    assert_shares(f"comovement, {names}", rejected, stated)
