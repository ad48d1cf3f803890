import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_volext as vx
from statsmodels_volext import evaluation as ev

SQUARES = vx.datasets.load_sp500().ret ** 2
SMALL = SQUARES.rolling(250).mean().shift()["2017":]
LARGE = SQUARES.rolling(22).mean().shift()["2017":]
PROXY = SQUARES["2017":]


def t_value(values, lags, h=1):
    """The Newey-West t statistic of a mean, with Harvey, Leybourne and Newbold's factor."""
    n = len(values)
    fit = sm.OLS(np.asarray(values), np.ones(n)).fit(cov_type="HAC", cov_kwds={"maxlags": lags})
    return fit.tvalues[0] * np.sqrt((n + 1 - 2 * h + h * (h - 1) / n) / n)


def as_sums(forecast, h):
    sums = h * forecast
    sums.attrs = {"horizon": h, "cumulative": True}
    return sums


LOSSES = {"mse": lambda y, f: (y - f) ** 2, "qlike": lambda y, f: y / f - np.log(y / f) - 1}


@pytest.mark.parametrize("name", LOSSES)
def test_clark_west_credits_the_larger_model_with_its_noise(name):
    loss = LOSSES[name]
    proxy = PROXY + 0.01
    expected = t_value(loss(proxy, SMALL) - loss(proxy, LARGE) + loss(SMALL, LARGE), 4)
    test = ev.clark_west((SQUARES + 0.01)[::-1], SMALL, LARGE, loss=name, lags=4)
    assert test.statistic == pytest.approx(expected)
    assert test.pvalue == pytest.approx(stats.t.sf(expected, len(proxy) - 1))
    assert ("On squared errors" in repr(test)) == (name == "mse")


def test_sums_get_a_summed_proxy_and_lags_for_their_overlap():
    sums = SQUARES.rolling(5).sum()["2017":]
    small, large = as_sums(SMALL, 5), as_sums(LARGE, 5)
    expected = t_value((sums - small) * (1 / small - 1 / large), 12, h=5)
    assert ev.clark_west(SQUARES, small, large).statistic == pytest.approx(expected)
    share = 1 - ((sums - large) ** 2).sum() / ((sums - small) ** 2).sum()
    assert ev.r2_out_of_sample(SQUARES, small, large) == pytest.approx(share)


def test_equal_forecasts_are_no_evidence():
    test = ev.clark_west(SQUARES, SMALL, SMALL * (1 + 1e-15))
    assert (test.statistic, test.pvalue) == (0, 1)


def test_r2_scores_all_models_on_the_same_dates():
    gappy = LARGE.mask(LARGE.index == "2018-02-05")
    with pytest.warns(ValueWarning, match="2018-02-05"):
        found = ev.r2_out_of_sample(SQUARES, SMALL, {"large": LARGE, "gappy": gappy})
    errors = pd.DataFrame({"small": PROXY - SMALL, "large": PROXY - gappy}).dropna()
    sums = (errors**2).sum()
    np.testing.assert_allclose(found[["large", "gappy"]], 1 - sums.large / sums.small)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((SQUARES, SMALL[5:], LARGE), "benchmark has no row for 2017-01-03"),
        ((SQUARES, as_sums(SMALL, 2), as_sums(LARGE, 5)), "different horizons"),
        ((SQUARES, SMALL, LARGE - 0.2), "not positive"),
        ((SQUARES, SMALL[:2], LARGE[:2]), "Too few rows"),
    ],
)
def test_forecasts_that_cannot_be_compared_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        ev.clark_west(*arguments)


def test_one_sided_diebold_mariano_takes_one_tail():
    a, b = ev.qlike(SQUARES, LARGE), ev.qlike(SQUARES, SMALL)
    tail = stats.t.cdf(t_value(a - b, 3), len(a) - 1)
    for word, expected in {"smaller": tail, "less": tail, "larger": 1 - tail}.items():
        assert ev.diebold_mariano(a, b, lags=3, alternative=word).pvalue == pytest.approx(expected)
    with pytest.raises(ValueError, match="alternative must be one of"):
        ev.diebold_mariano(a, b, alternative="better")


def test_the_direction_statistic_is_the_root_of_pearsons_chi_square():
    rose = (PROXY.diff() > 0)[1:]
    called = (LARGE - PROXY.shift() > 0)[1:]
    chi_square = stats.chi2_contingency(pd.crosstab(rose, called), correction=False).statistic
    test = ev.direction_test(SQUARES, LARGE)
    assert test.statistic == pytest.approx(np.sqrt(chi_square))
    assert test.success_ratio == pytest.approx((rose == called).mean())


def test_the_direction_of_a_sum_is_from_the_last_sum_that_was_known():
    sums = SQUARES.rolling(5).sum()["2017":]
    rose = (sums.diff(5) > 0)[5:]
    called = (5 * LARGE - sums.shift(5) > 0)[5:]
    expected = t_value((rose - rose.mean()) * (called - called.mean()), 12, h=5)
    assert ev.direction_test(SQUARES, as_sums(LARGE, 5)).statistic == pytest.approx(expected)


def test_a_constant_passes_the_direction_test_which_says_so():
    test = ev.direction_test(SQUARES, 0 * LARGE + 0.4)
    assert test.pvalue < 0.001
    assert "constant forecast" in " ".join(repr(test).split())


def test_a_forecast_that_always_calls_a_rise_is_no_evidence():
    assert ev.direction_test(SQUARES, 1.1 * SQUARES.shift()["2018":] + 1e-3).pvalue == 1
