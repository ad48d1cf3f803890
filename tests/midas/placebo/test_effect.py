"""``driver_effect``, the likelihood ratio statistic, controls, and how summaries show them."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_volext as vx
from statsmodels_volext.midas.driver_results import DriverResults
from statsmodels_volext.midas.placebo.interval import Interval, InvertedTest
from tests import plain
from tests.midas.drivers import MONTHS, autoregression


@pytest.fixture(scope="module")
def driver():
    return vx.datasets.load_macro().default_spread


@pytest.fixture(scope="module")
def fit(sp500, driver):
    return vx.GARCHMIDAS(sp500.ret, vx.Midas(driver, 12, "flat")).fit()


def row_of(summary, name):
    return next(
        [cell.strip() for cell in row[1:]] for row in summary.tables[1].data if row[0] == name
    )


@pytest.mark.parametrize("end", ["lower", "upper"])
def test_at_an_end_the_test_of_the_deflated_returns_starts_to_reject(sp500, driver, end):
    def model(returns):
        return vx.GARCHMIDAS(returns, vx.Midas(driver, 12, "flat"), trend="n")

    effect = model(sp500.ret).fit().driver_effect()
    weighted = plain.lagged_sum(driver, sp500.index, np.full(12, 1 / 12))

    def pvalue(share):
        theta = effect.theta + share * (effect[end] - effect.theta)
        deflated = sp500.ret * np.exp(-theta * np.asarray(weighted) / 2)
        return model(deflated).fit().test_driver(reps=199).pvalue

    assert pvalue(0.95) > 0.05 >= pvalue(1.05)


def test_the_percentages_are_those_of_one_standard_deviation(fit, driver):
    effect = fit.driver_effect()
    spread = driver.rolling(12).mean()["1998-12":"2018-11"].std(ddof=0)
    assert effect.theta == fit.params["theta.default_spread"]
    assert_allclose(effect.iloc[3:], 100 * (np.exp(effect.iloc[:3] * spread / 2) - 1))


def test_the_percentages_have_no_units(fit, sp500, driver):
    other = vx.GARCHMIDAS(sp500.ret / 100, vx.Midas(7 + 1000 * driver, 12, "flat")).fit()
    assert_allclose(other.driver_effect() * np.repeat([1000, 1], 3), fit.driver_effect(), 1e-3)


def test_a_lower_level_gives_a_shorter_interval(fit):
    wide = fit.driver_effect()
    short = fit.driver_effect(alpha=0.2)
    assert wide.lower < short.lower < short.theta < short.upper < wide.upper


def test_a_trend_has_an_interval_without_an_end(sp500):
    trend = pd.Series(np.arange(len(MONTHS), dtype=float), MONTHS, name="trend")
    results = vx.GARCHMIDAS(sp500.ret, vx.Midas(trend, 3, "flat")).fit()
    with pytest.warns(UserWarning, match="has no lower end"):
        effect = results.driver_effect()
    assert effect.lower == -np.inf
    assert row_of(results.summary(), "theta.trend")[-2] == "no end"
    assert "says too little" in results.summary().as_text()


def test_an_empty_interval_is_named(fit, monkeypatch):
    monkeypatch.setattr(InvertedTest, "interval", lambda self, near: Interval(np.nan, np.nan))
    with pytest.warns(UserWarning, match="No theta of default_spread passes"):
        assert fit.driver_effect()[["lower", "percent_upper"]].isna().all()


@pytest.mark.filterwarnings("ignore:The interval for the theta")
def test_the_effect_on_a_correlation_is_in_points(markets, driver):
    term = vx.Midas(driver, 6, "flat")
    results = vx.DCCMIDAS(markets[["sp500", "oil"]], long_run=term, lags=6).fit()
    effect = results.driver_effect()
    correlation = results.long_run_correlation.xs("sp500", level=1).oil.dropna()
    months = correlation.index.to_period("M").unique()
    change = effect.theta * driver.rolling(6).mean().shift()[months].std(ddof=0)
    expected = np.tanh(np.arctanh(correlation.mean()) + change) - correlation.mean()
    assert effect.percent == pytest.approx(100 * expected)
    assert "points of correlation" in results.summary().as_text()


def test_the_box_of_a_search_is_no_end_of_an_interval(shared):
    pair = shared("dow30.csv")["1992":].iloc[:, [0, 7]]
    noise = autoregression(0.95, np.random.default_rng(0))
    term = vx.Midas(pd.Series(noise, MONTHS, name="x"), 24)
    with pytest.warns(UserWarning, match="has no upper end"):
        effect = vx.DCCMIDAS(pair, long_run=term, lags=12).fit().driver_effect()
    assert effect.upper == np.inf


def test_the_interval_of_draws_is_that_of_their_likelihood(posterior):
    likelihood = posterior.model.fit("mle").driver_effect(alpha=0.5)
    effect = posterior.driver_effect(alpha=0.5)
    width = likelihood.upper - likelihood.lower
    assert effect.theta == posterior.params["theta.default_spread"]
    assert_allclose(effect[["lower", "upper"]], likelihood[["lower", "upper"]], atol=0.05 * width)


def test_what_has_no_interval_is_refused(fit, returns, driver):
    with pytest.raises(ValueError, match="Pass reps=99 or more"):
        fit.driver_effect(alpha=0.01, reps=50)
    with pytest.raises(ValueError, match="have no theta"):
        vx.GARCHMIDAS(returns, vx.Midas(driver, 2, "free")).fit().driver_effect()
    regression = vx.MIDASRegression(vx.realized_variance(returns, "Q"), vx.Midas(driver, 3, "flat"))
    with pytest.raises(ValueError, match="In a regression"):
        regression.fit().driver_effect()
    with pytest.raises(ValueError, match="statistic must be one of"):
        fit.test_driver(statistic="wald")


def test_thetas_row_shows_the_placebo_figures_and_the_attributes_stay_walds(fit):
    name = "theta.default_spread"
    effect = fit.driver_effect()
    ends = [f"{effect.lower:.4f}", f"{effect.upper:.4f}"]
    assert row_of(fit.summary(), name)[2:] == ["placebo", f"{fit.test_driver().pvalue:.3f}", *ends]
    assert fit.conf_int().loc[name, 1] == pytest.approx(effect.theta + 1.959964 * fit.bse[name])
    assert row_of(fit.summary(xname=list("abcdef")), "f") == row_of(fit.summary(), name)


def test_a_summary_without_tests_runs_none(fit, monkeypatch):
    monkeypatch.delattr(DriverResults, "_findings")
    row = row_of(fit.summary(tests=False), "theta.default_spread")
    assert row[2:] == ["untested", "", "", ""]


def test_results_without_data_never_fall_back_on_walds_test(fit):
    file = io.BytesIO()
    fit.save(file, remove_data=True)
    small = pickle.loads(file.getvalue())
    row = row_of(fit.summary(), "theta.default_spread")
    assert row_of(small.summary(), "theta.default_spread") == row
    assert row_of(small.summary(0.1), "theta.default_spread") == [*row[:4], "", ""]


def test_a_summary_shows_no_test_that_has_no_meaning(returns, driver):
    results = vx.GARCHMIDAS(returns, vx.Midas(driver, 12), dist="t").fit()
    summary = results.summary(tests=False)
    assert row_of(summary, "alpha") == ["0.0000", "on bound", "", "", "", ""]
    assert row_of(summary, "nu")[2:4] == ["", ""]
    assert all(row_of(summary, "beta"))
    assert "nan" not in summary.as_text()
    assert row_of(results.model.fix(results.params).summary(tests=False), "beta")[1] == "fixed"


def test_the_likelihood_ratio_is_that_of_two_fits_and_suits_the_linear_link(returns):
    variance = vx.realized_variance(returns, "M")
    results = vx.GARCHMIDAS(returns, vx.Midas(variance, 6), link="linear").fit()
    without = vx.GARCH(returns[results.std_resid.dropna().index]).fit()
    test = results.test_driver(reps=4)
    assert test.facts["Type"] == "Likelihood ratio"
    assert test.statistic == pytest.approx(2 * (results.llf - without.llf), abs=2e-3)
    assert np.unique(test.placebos).size > 1
    assert results.test_driver(statistic="score").facts["Type"] == "Score"


def test_other_forms_keep_the_score(fit, returns, driver):
    signed = vx.GARCHMIDAS(returns, vx.Midas(driver - 1.2, 6), link="linear").fit()
    assert fit.test_driver().facts["Type"] == signed.test_driver().facts["Type"] == "Score"


def test_realized_variance_is_seen_in_gold(shared):
    gold = 100 * shared("gold_stocks_bonds.csv").gold
    results = vx.GARCHMIDAS(
        gold, vx.Midas(vx.realized_variance(gold, "M"), 12), link="linear"
    ).fit()
    assert results.test_driver(reps=1).statistic == pytest.approx(57.2, abs=0.1)


def test_a_screen_with_a_control_is_the_test_in_the_model_with_both(sp500, driver):
    control = vx.Midas(np.log(vx.realized_variance(sp500.ret, "M")), 12)
    noise = pd.Series(autoregression(0.9, np.random.default_rng(0)), MONTHS, name="noise")
    candidates = {"default_spread": driver, "noise": noise}
    table = vx.screen_drivers(sp500.ret, candidates, 12, control=control)
    for name, values in candidates.items():
        test = vx.GARCHMIDAS(sp500.ret, [vx.Midas(values, 12), control]).fit().test_driver(name)
        assert table.statistic[name] == pytest.approx(test.statistic, rel=1e-2)
        assert table.pvalue[name] == pytest.approx(test.pvalue, abs=0.005)
    with pytest.raises(ValueError, match="rv is both a candidate and a control"):
        vx.screen_drivers(sp500.ret, {"rv": driver}, 12, control=control)


def test_among_many_drivers_the_test_starts_from_the_estimate(sp500, driver):
    rng = np.random.default_rng(1)
    others = [pd.Series(autoregression(0.9, rng), MONTHS, name=name) for name in "ab"]
    results = vx.GARCHMIDAS(sp500.ret, [vx.Midas(x, 12, "flat") for x in (driver, *others)]).fit()
    from_scratch = results.model.fix(results.params).test_driver("a")
    assert results.test_driver("a").statistic == pytest.approx(from_scratch.statistic, abs=0.02)


def test_the_interval_holds_zero_if_the_test_does_not_reject_it():
    # Without the spread, the highest mode gives realized variance the other sign.
    returns = vx.datasets.load_sp500().ret
    past = vx.Midas(np.log(vx.realized_variance(returns, "M")), 12)
    spread = vx.Midas(vx.datasets.load_macro().default_spread, 12, delay=1)
    results = vx.GARCHMIDAS(returns, [past, spread]).fit()
    assert results.test_driver("default_spread").pvalue > 0.1
    effect = results.driver_effect("default_spread")
    assert effect.lower < 0 < effect.theta < effect.upper
