import numpy as np
import pytest
from scipy import integrate, special, stats

from statsmodels_volext.stats.breaks.dating import _peak_quantile
from statsmodels_volext.stats.breaks.limits import bridge_max_sf, bridge_sum_sf, null_distribution

from ..marks import slow


@pytest.mark.parametrize(
    ("test", "trim", "breaks", "df", "published"),
    [
        ("sup_f", 0.15, 1, 2, 11.47),
        ("sup_f", 0.15, 3, 3, 10.39),
        ("ud_max", 0.15, 5, 3, 14.23),
        ("wd_max", 0.15, 5, 1, 9.91),
        ("wd_max", 0.15, 5, 2, 12.81),
        ("sup_wald", 0.15, 1, 3, 13.98),  # supF(1) has the same limit
    ],
)
def test_critical_values_are_those_of_bai_and_perron(test, trim, breaks, df, published):
    assert null_distribution(test, trim, breaks, df).isf(0.05) == pytest.approx(published, rel=0.03)


@pytest.mark.parametrize("df", [1, 25, slow(110)])
def test_wald_limits_agree_with_brownian_bridges_between_the_rows_of_the_table(df):
    rng, share, squares = np.random.default_rng(df), np.arange(150, 851) / 1000, 0
    for _ in range(df):
        steps = rng.standard_normal((1000, 702), np.float32)
        steps[:, [0, -1]] *= np.sqrt(150)
        walk = steps.cumsum(axis=1)
        squares += (walk[:, :-1] - share * walk[:, -1:]) ** 2
    wald = squares / (1000 * share * (1 - share))
    draws = {"sup_wald": wald.max(axis=1), "exp_wald": np.log(np.exp(wald / 2).mean(axis=1))}
    for test, values in draws.items():
        pvalues = [null_distribution(test, 0.15, 1, df).sf(value) for value in values]
        assert stats.kstest(pvalues, "uniform").pvalue > 0.001


@pytest.mark.parametrize("x", [0.05, 0.4, 1.8, 6.0, 15.0, 1e4])
def test_the_supremum_of_one_or_three_bridges_has_its_elementary_form(x):
    assert bridge_max_sf(x, 1) == pytest.approx(special.kolmogorov(np.sqrt(x)), abs=1e-10)
    k = np.arange(1, 200)
    excursion = 2 * ((4 * k**2 * x - 1) * np.exp(-2 * k**2 * x)).sum()
    assert bridge_max_sf(x, 3) == pytest.approx(excursion, abs=1e-10)


@pytest.mark.parametrize("x", [0.05, 0.4, 1.8, 1e4])
def test_the_integral_of_two_bridges_has_its_elementary_form(x):
    k = np.arange(1, 200)
    series = -2 * ((-1.0) ** k * np.exp(-(k**2) * np.pi**2 * x / 2)).sum()
    assert bridge_sum_sf(x, 2) == pytest.approx(series, abs=1e-10)


@pytest.mark.parametrize("df", [1, 55, 820])
def test_the_integral_has_mean_df_over_6_and_variance_df_over_45(df):
    x = np.linspace(0, df / 6 + np.sqrt(df) + 2, 301)
    tail = np.array([bridge_sum_sf(each, df) for each in x])
    mean, square = integrate.simpson(tail, x=x), integrate.simpson(2 * x * tail, x=x)
    assert [mean, square - mean**2] == pytest.approx([df / 6, df / 45], rel=0.01)


def test_the_supremum_of_many_bridges_is_near_its_normal_limit():
    tails = [bridge_max_sf(820 / 4 + z * np.sqrt(820 / 8), 820) for z in (-4, 1, 6)]
    assert tails[0] > 0.9999
    assert 0.15 < tails[1] < 0.7
    assert 0 < tails[2] < 1e-4


def test_date_quantiles_are_those_of_the_peak_of_a_two_sided_walk():
    assert _peak_quantile(0.025, np.ones(2), np.ones(2)) == pytest.approx(
        11.03, abs=0.01
    )  # Bai (1997)
    drift, variance, rng = np.array([0.1, 0.2]), np.array([0.15, 0.8]), np.random.default_rng(0)
    left, right = (
        rng.normal(-drift[i] / 2, np.sqrt(variance[i]), (4000, 900)).cumsum(axis=1) for i in (0, 1)
    )
    peak = np.where(left.max(1) > right.max(1), -left.argmax(1), right.argmax(1))
    assert np.mean(peak < -_peak_quantile(0.05, drift, variance)) == pytest.approx(0.05, abs=0.012)
    late = _peak_quantile(0.05, drift[::-1], variance[::-1])
    assert np.mean(peak > late) == pytest.approx(0.05, abs=0.012)
