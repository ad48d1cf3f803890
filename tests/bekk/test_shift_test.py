"""The shift test of spillovers. Run with -s for the table of docs/multivariate-details.md."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import statsmodels_volext as vx
from statsmodels_volext.bekk.shift_test import TargetFit
from statsmodels_volext.bekk.spillovers import shift_table

from ..known_truth import assert_shares, unrelated_pairs
from ..optima.random_starts import unwarned

ROWS = 1500


def shift_tests(returns, **options):
    """What ``spillover_tests`` gives, without the full fit, which the test does not use."""
    return shift_table(vx.BEKK(returns, kind="full", **options)._likelihood)


def wald_tests(returns, **options):
    with unwarned():
        return vx.BEKK(returns, kind="full", **options).fit().spillover_tests(method="wald")


def simulated(count, rows=ROWS, rho=0.5, a=0.0, b=0.0, asymmetric=False):
    """Samples with t(6) shocks. ``a`` and ``b`` are the effects of x on y."""
    noise = pd.DataFrame(np.random.default_rng(0).standard_normal((50, 2)), columns=["x", "y"])
    model = vx.BEKK(noise, kind="full", dist="t", trend="n", asymmetric=asymmetric)
    root = [0.15, 0.15 * rho, 0.15 * np.sqrt(1 - rho**2)]
    news = [0.2, a, 0, 0.2, 0.3, 0, 0, 0.2] if asymmetric else [0.3, a, 0, 0.25]
    params = [*root, *news, 0.94, b, 0, 0.955, 6]
    return (model.simulate(params, rows, rng=seed) for seed in range(count))


def test_the_shift_test_is_the_default(markets):
    pair = markets[["sp500", "oil"]]
    table = vx.BEKK(pair, kind="full").fit().spillover_tests()
    assert_frame_equal(table, shift_tests(pair))
    assert list(table) == ["statistic", "df", "pvalue"]
    assert "499 circular shifts" in table.summary().as_text()


@pytest.mark.parametrize("asymmetric", [False, True])
def test_the_targets_variance_is_archs(markets, asymmetric):
    e = (markets.oil - markets.oil.mean()).to_numpy()
    theirs = arch_model(e, mean="Zero", o=int(asymmetric), dist="t").fit(
        disp="off", backcast=e.var()
    )
    ours = TargetFit(e, asymmetric)
    assert_allclose(ours.h[300:], theirs.conditional_volatility[300:] ** 2, rtol=0.02)


def test_the_statistic_and_its_rank_are_those_of_plain_regressions(markets):
    y = markets[["sp500", "oil"]][:120]
    source, target = ((y - y.mean()) / y.std(ddof=0)).to_numpy().T
    fit = TargetFit(target, False)
    h = fit.h
    beta = np.linalg.lstsq(np.c_[h[:-1], target[:-1] ** 2, np.ones(119)], h[1:])[0][0]
    past = np.tril(beta ** np.abs(np.subtract.outer(range(120), range(120)) - 1), -1)
    own = past @ np.c_[np.ones(120), target**2, h]

    def explained(x):
        x = x / h[:, None]
        return np.sum((x @ np.linalg.lstsq(x, fit.score)[0]) ** 2) / fit.score.var()

    def statistic(x):
        terms = past @ np.c_[x * target, x**2, past @ (x * target)]
        return explained(np.c_[own, terms]) - explained(own)

    news = source - np.polyfit(target, source, 1)[0] * target
    shifted = [statistic(np.roll(news, shift)) for shift in range(6, 115)]
    rank = 1 + np.sum(np.array(shifted) >= statistic(news))
    assert_allclose(shift_tests(y).loc["sp500", "oil"], [statistic(news), 3, rank / 110], 1e-4)


def test_units_and_order_do_not_matter(markets):
    y = markets[:400]
    table = shift_tests(y, asymmetric=True, ar=1)
    other = shift_tests((y * [1e-4, 1, 1e3]).iloc[:, ::-1], asymmetric=True, ar=1)
    assert_allclose(other.loc[table.index], table, rtol=1e-3)
    assert (table.df == 4).all()


def test_short_samples_without_clusters_have_a_test():
    table = shift_tests(np.random.default_rng(0).standard_normal((40, 2)))
    assert table.pvalue.between(1 / 38, 1).all()


@pytest.mark.slow
def test_the_size_on_real_pairs_from_different_decades(shared):
    rejected = [shift_tests(y).pvalue <= 0.05 for y in unrelated_pairs(shared, ROWS, 250)]
    assert_shares("shift, real", rejected, 0.05)
    assert 0.03 <= np.mean(rejected) <= 0.08


@pytest.mark.slow
def test_the_size_on_real_pairs_that_are_made_correlated(shared):
    """The source holds the target's return of the same day, and nothing else of use."""
    rejected = []
    for k, pair in enumerate(unrelated_pairs(shared, ROWS, 150, seed=1)):
        target, noise = pair.to_numpy().T[:: (-1) ** k]
        y = pd.DataFrame({"x": target + noise, "y": target})
        rejected.append(shift_tests(y).pvalue["x", "y"] <= 0.05)
    assert_shares("shift, real and correlated", rejected, 0.09)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "rho", "asymmetric"), [(ROWS, 0.5, False), (ROWS, 0.9, False), (500, 0.5, True)]
)
def test_the_size_on_diagonal_models_with_correlated_shocks(rows, rho, asymmetric):
    samples = simulated(125, rows, rho, asymmetric=asymmetric)
    rejected = [shift_tests(y, asymmetric=asymmetric).pvalue <= 0.05 for y in samples]
    assert_shares(f"shift, {rows} rows, rho {rho}", rejected, 0.05)
    assert 0.03 <= np.mean(rejected) <= 0.08


@pytest.mark.slow
def test_a_bystander_is_not_blamed_for_the_spillover_of_an_asset_that_it_follows():
    rejected = []
    unrelated = list(simulated(120, 1000))[60:]
    for y, other in zip(simulated(60, 1000, a=0.2, b=-0.04), unrelated, strict=True):
        table = shift_tests(y.assign(z=y.x + other.x))
        rejected.append(table.pvalue["z", "y"] <= 0.05)
    assert_shares("shift, bystander", rejected, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tests", "rows", "a", "b", "power"),
    [
        (shift_tests, ROWS, 0.1, -0.02, 0.42),
        (shift_tests, 4000, 0.1, -0.02, 0.9),
        (shift_tests, ROWS, 0.2, -0.04, 0.78),
        (wald_tests, ROWS, 0.1, -0.02, 0.72),
    ],
)
def test_the_power_and_the_size_in_the_other_direction(tests, rows, a, b, power):
    samples = simulated(50, rows, a=a, b=b)
    rejected = [tests(y, dist="t").pvalue <= 0.05 for y in samples]
    assert_shares(f"power of {tests.__name__}, {rows} rows, a {a}", rejected, [power, 0.05])


@pytest.mark.slow
def test_the_wald_test_rejects_real_pairs_from_different_decades(shared):
    rejected = [wald_tests(y).pvalue <= 0.05 for y in unrelated_pairs(shared, ROWS, 60)]
    assert_shares("wald, real", rejected, 0.21)
