import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import statsmodels_volext as vx


def ols(y, windows=(1, 5, 22), exog=None):
    means = {f"mean{w}": y.rolling(w).mean().shift() for w in windows}
    x = pd.DataFrame(means) if exog is None else pd.DataFrame(means).join(exog)
    return sm.OLS(y, sm.add_constant(x), missing="drop")


def test_the_estimates_are_those_of_highfrequency(shared):
    """HARmodel of R's highfrequency, on its five-minute realized variance of SPY."""
    fit = vx.HAR(shared("spy_realized_variance.csv").rv5).fit()
    assert_allclose(fit.params, [1.160000921e-05, 0.2953165771, 0.2813334173, 0.1471632893], 1e-9)


@pytest.mark.parametrize("log", [False, True])
def test_the_regression_is_ols_on_rolling_means(rv, falls, log):
    model, plain = vx.HAR(rv, falls, log=log), ols(np.log(rv) if log else rv, exog=falls)
    fit, expected = model.fit(), plain.fit(cov_type="nonrobust" if log else "HC1", use_t=True)
    assert list(fit.params.index) == ["const", "mean1", "mean5", "mean22", "fall"]
    for name in ("params", "bse", "pvalues", "scale", "rsquared", "rsquared_adj", "nobs"):
        assert_allclose(getattr(fit, name), getattr(expected, name), 1e-8)
    assert_allclose(fit.resid, expected.resid.reindex(rv.index), atol=1e-10)
    assert fit.persistence == pytest.approx(expected.params.filter(like="mean").sum())
    newey_west = plain.fit(cov_type="HAC", cov_kwds={"maxlags": 5, "use_correction": True})
    assert_allclose(model.fit(cov_type="HAC", cov_kwds={"maxlags": 5}).bse, newey_west.bse)


def test_both_likelihoods_are_those_of_the_variance(rv):
    logs = ols(np.log(rv)).fit()
    density = stats.lognorm(np.sqrt(logs.ssr / logs.nobs), scale=np.exp(logs.fittedvalues))
    table = vx.compare([vx.HAR(rv).fit(), vx.HAR(rv, log=True).fit()])
    assert list(table.index) == ["HAR", "Log-HAR"]
    assert_allclose(table.llf, [ols(rv).fit().llf, density.logpdf(rv[22:]).sum()])


@given(st.sets(st.integers(1, 70), min_size=1, max_size=4), st.integers(-12, 12), st.booleans())
def test_any_windows_unit_and_order_give_the_same_model(rv, windows, power, log):
    y, unit = rv[:400], 10.0**power
    fit = vx.HAR(unit * y[::-1], windows=windows, log=log).fit()
    expected = ols(np.log(y) if log else y, sorted(windows)).fit(
        cov_type="nonrobust" if log else "HC1"
    )
    assert_allclose(fit.params[1:], expected.params[1:], atol=1e-8)
    assert_allclose(fit.bse[1:], expected.bse[1:], 1e-7)
    plain = vx.HAR(y.to_numpy(), windows=windows, log=log).fit()
    found, wanted = (each.get_forecast(3).summary_frame() for each in (fit, plain))
    assert_allclose(
        found[["mean", "lower", "upper"]] / unit, wanted[["mean", "lower", "upper"]], 1e-6
    )


@pytest.mark.parametrize("form", ["series", "arrays", "formula"])
def test_appending_equals_building_anew_and_keeps_the_past(rv, falls, form):
    data = pd.concat([rv, falls], axis=1).dropna()
    old, new = data[:"2009"], data["2010":]

    def inputs(rows):
        arrays = rows.rv.to_numpy(), rows.fall.to_numpy()
        return {"series": (rows.rv, rows.fall), "arrays": arrays, "formula": (rows,)}[form]

    if form == "formula":
        fit = vx.HAR.from_formula("rv ~ fall", old, log=True).fit(cov_type="robust")
    else:
        fit = vx.HAR(*inputs(old), log=True).fit(cov_type="robust")
    whole = ols(np.log(rv), exog=falls)
    assert_allclose(fit.append(*inputs(new), refit=True).bse, whole.fit(cov_type="HC1").bse)
    expected = np.exp(whole.predict(fit.params.to_numpy()) + fit.scale / 2)
    assert_allclose(fit.append(*inputs(new)).predict()[22:], expected)
    assert_allclose(fit.apply(*inputs(data)).predict()[22:], expected)


def test_a_dropped_day_is_skipped_and_a_dropped_month_leaves_a_gap(rv):
    days = rv.mask(rv.index == "2007-03-01")
    assert_allclose(vx.HAR(days, missing="drop").fit().params, ols(days.dropna()).fit().params)
    months = rv.groupby(rv.index.to_period("M")).sum()
    months["2010-11"] = np.nan
    with pytest.warns(match=r"1 row \(2010-12\) is left out at the end, for want of lagged values"):
        fit = vx.HAR(months, windows=[1, 3], missing="drop").fit()
    assert_allclose(fit.params, ols(months, [1, 3]).fit().params)
    with pytest.raises(ValueError, match="no value for 2010-11"):
        fit.forecast()


def test_intervals_cover_the_parameters_of_simulated_series(rv):
    truth, model = np.array([-0.1, 0.3, 0.4, 0.2]), vx.HAR(rv.to_numpy(), log=True)
    paths = (model.simulate(truth, 3000, rng=seed, scale=0.4) for seed in range(100))
    bounds = np.array([vx.HAR(path, log=True).fit().conf_int() for path in paths])
    covered = (bounds[..., 0] < truth) & (truth < bounds[..., 1])
    assert 0.92 < covered.mean() < 0.98


def test_a_proxy_that_is_far_from_lognormal_is_warned_of(returns):
    with pytest.warns(match="far from normal"):
        model = vx.HAR(returns[returns != 0] ** 2, log=True)
    assert "far from normal" in model.fit().summary().as_text()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda y: vx.HAR(y.mask(y.index == "2007-03-01", 0), log=True), "rv is 0 at 2007-03-01"),
        (lambda y: vx.HAR(np.log(y), log=True), "not returns or its log"),
        (lambda y: vx.HAR(y.mask(y.index == "2007-03-01")), r"rv is missing \(NaN\) at 2007-03-01"),
        (lambda y: vx.HAR(y, log="no"), "log must be True or False"),
        (lambda y: vx.HAR(y, windows=22), "windows must list"),
        (lambda y: vx.HAR(y, windows=[]), "windows must list"),
        (lambda y: vx.HAR(y, windows=[5, 5]), "windows must list different"),
        (lambda y: vx.HAR(y, windows=[0, 5]), "windows must be a whole number"),
        (lambda y: vx.HAR(y, windows=[1, 10**9]), "windows is limited to 1,000"),
        (lambda y: vx.HAR(y[:10]), "Too few rows: rv has 0"),
        (lambda y: vx.HAR(y[:28]), "Too few rows: rv has 6"),
        (lambda y: vx.HAR(np.ones(100)), "y is constant"),
        (lambda y: vx.HAR(y, y.shift().rename("x")), "x is collinear with mean1"),
        (lambda y: vx.HAR(y, 2 * y.rename("x")), "fit rv exactly"),
        (lambda y: vx.HAR(y, vx.datasets.load_macro()), "default_spread is slower than rv"),
        (lambda y: vx.HAR(y, vx.Midas(y, 3)), "MIDASRegression"),
        (lambda y: vx.HAR.from_formula("rv ~ midas(rv, 3)", y.to_frame()), "no MIDAS terms"),
        (lambda y: vx.HAR.from_formula("rv ~ 0", y.to_frame()), "always has a constant"),
        (lambda y: vx.HAR(y).fit("mcmc"), "method must be one of"),
        (lambda y: vx.HAR(y).simulate([0, 0.5, 0, 0], scale=-1), "scale is the variance"),
        (lambda y: vx.HAR(y, log=True).fix([0, 2, 0, 0]).forecast(50), "persistence of 2"),
    ],
)
def test_bad_input_is_refused_by_name(rv, build, message):
    with pytest.raises(ValueError, match=message):
        build(rv)
