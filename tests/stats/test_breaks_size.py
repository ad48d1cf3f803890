"""Sizes at the 5% level, and coverage. Run with -s to print those of docs/series-details.md."""

import numpy as np
import pytest
from scipy.signal import lfilter

from statsmodels_volext.stats import bai_perron, common_break_test, covariance_break_test

pytestmark = pytest.mark.slow


def assert_rates(pvalues, draws, expected=0.05):
    """Within three standard errors. Other ``expected`` rates are distortions the docs state."""
    rng, expected = np.random.default_rng(0), np.array(expected)
    found = np.mean([np.less(pvalues(rng), 0.05) for _ in range(draws)], axis=0)
    print(draws, found.round(3))
    assert (np.abs(found - expected) < 3 * np.sqrt(expected * (1 - expected) / draws)).all()


def autoregression(rng, shape, phi):
    return lfilter([1], [1, -phi], rng.normal(size=(shape[0] + 50, *shape[1:])), axis=0)[50:]


def all_pvalues(test):
    return [test.sup_f_pvalue[1], test.pvalue, test.wd_max_pvalue]


@pytest.mark.parametrize("regressors", [0, 2])
def test_plain_bai_perron_holds_its_size(regressors):
    def pvalues(rng):
        x = rng.normal(size=(300, regressors)) if regressors else None
        return all_pvalues(bai_perron(rng.normal(size=300), x, cov_type="nonrobust"))

    assert_rates(pvalues, 300)


def test_the_sequential_test_is_conservative_and_the_interval_covers():
    def pvalues(rng):
        y = rng.normal(size=400) + 0.7 * (np.arange(400) >= 200)
        test = bai_perron(y, max_breaks=2, cov_type="nonrobust")
        _, lower, upper = test.conf_int(1).loc[1]
        return [test.sequential_pvalue[2], lower <= 199 <= upper]

    assert_rates(pvalues, 500, [0.02, 0.05])


@pytest.mark.parametrize(("rows", "expected"), [(2000, 0.05), (120, [0.11, 0.15, 0.29])])
def test_hac_bai_perron_holds_its_size_only_in_long_samples(rows, expected):
    assert_rates(
        lambda rng: all_pvalues(bai_perron(autoregression(rng, (rows,), 0.5))), 150, expected
    )


@pytest.mark.parametrize(
    ("shape", "phi", "breaking", "expected"),
    [
        ((300, 2), 0.5, "intercept", 0.05),
        ((300, 10), 0, "intercept", 0.05),
        ((300, 10), 0, "all", 0.05),
        ((300, 10), 0.5, "intercept", 0.11),
        ((300, 10), 0.5, "all", 0.18),
    ],
)
def test_the_common_break_test_holds_its_size_unless_wide_and_persistent(
    shape, phi, breaking, expected
):
    def pvalues(rng):
        test = common_break_test(autoregression(rng, shape, phi), breaking=breaking)
        return [test.pvalue, test.exp_pvalue]

    assert_rates(pvalues, 200, expected)


@pytest.mark.parametrize("breaking", ["intercept", "all"])
def test_the_interval_of_a_common_break_covers(breaking):
    def covers(rng):
        y = rng.normal(size=(300, 10)) + 0.4 * (np.arange(300) >= 150)[:, None]
        lower, upper = common_break_test(y, breaking=breaking).interval
        return lower <= 149 <= upper

    assert_rates(covers, 150)


def garch(rng, shape):
    y, variance = rng.normal(size=shape), 1.0
    for row in y:
        row *= np.sqrt(variance)
        variance = 0.05 + 0.1 * row**2 + 0.85 * variance
    return y


@pytest.mark.parametrize(
    ("rows", "clustered", "expected"),
    [(1000, False, 0.05), (5000, True, [0.08, 0.09]), (1000, True, [0.1, 0.2])],
)
def test_the_covariance_break_test_holds_its_size_unless_volatility_clusters(
    rows, clustered, expected
):
    def pvalues(rng):
        y = garch(rng, (rows, 3)) if clustered else rng.normal(size=(rows, 3))
        test = covariance_break_test(y)
        return [test.pvalue, test.sum_pvalue]

    assert_rates(pvalues, 250, expected)
