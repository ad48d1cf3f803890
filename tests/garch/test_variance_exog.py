"""Regressors of the variance: their timing, and how new data, files and backtests carry them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_volext as vx

from . import plain

DATA = vx.datasets.load_markets()["2007":"2010-01"].assign(rv=lambda d: d.nasdaq**2)
OLD, NEW = DATA[:"2009"], DATA["2010":]
PARAMS = {"const": 0.0, "alpha": 0.02, "gamma": 0.1, "beta": 0.8, "delta.rv": 0.1, "m": 0.5}


@pytest.fixture(params=["arrays", "formula"])
def model_on(request):
    if request.param == "formula":
        return lambda data, **more: vx.GARCH.from_formula("sp500 ~ variance(rv)", data, **more)
    return lambda data, **more: vx.GARCH(data.sp500, variance_exog=data.rv, **more)


def test_a_value_moves_only_the_rows_after_it(model_on):
    fit, changed = model_on(OLD).fix(PARAMS), OLD.copy()
    changed.loc["2008-03-05", "rv"] += 10
    moved = fit.apply(changed.sp500, variance_exog=changed.rv).conditional_variance
    change = moved - fit.conditional_variance
    assert not change[:"2008-03-05"].any()
    assert change["2008-03-06"] == pytest.approx(np.exp(0.5) * 0.1 * 10 / OLD.rv.mean())


@pytest.mark.parametrize("short_run", ["garch", "egarch"])
def test_appended_and_saved_results_keep_the_fits_mean(model_on, short_run):
    fit = model_on(OLD, short_run=short_run).fix(PARAMS)
    longer = fit.append(NEW.sp500, variance_exog=NEW.rv)
    assert longer.conditional_variance[:"2009"].equals(fit.conditional_variance)
    first = fit.forecast_variance().iloc[0]
    assert longer.conditional_variance["2010":].iloc[0] == pytest.approx(first)
    assert (
        pickle.loads(pickle.dumps(longer)).forecast_variance(5).equals(longer.forecast_variance(5))
    )
    refit = fit.append(NEW.sp500, variance_exog=NEW.rv, refit=True)
    assert refit.llf == pytest.approx(model_on(DATA, short_run=short_run).fit().llf)


def test_a_forecast_follows_a_given_path(model_on):
    fit = model_on(OLD).fix(PARAMS)
    e, tau = OLD.sp500.to_numpy(), np.full(len(OLD), np.exp(0.5))
    g = [plain.g_path("garch", "normal", PARAMS, e, tau, OLD[["rv"]])[-1]]
    for value in (9.0, 4.0):
        g.append(0.03 + 0.87 * g[-1] + 0.1 * value / OLD.rv.mean())
    assert_allclose(fit.forecast_variance(3, variance_exog=[9, 4, 0]), tau[0] * np.array(g))
    dated = pd.Series([9, 4, 100], NEW.index[:3], name="rv")
    forecast = fit.get_forecast(index=NEW.index[:3], variance_exog=dated)
    assert_allclose(forecast.variance, tau[0] * np.array(g))


def test_a_forecast_follows_the_regressors_own_equation(model_on):
    fit = model_on(OLD).fix(PARAMS)
    impact, memory, relative = plain.heavy((OLD.rv / OLD.rv.mean()).to_numpy())
    future = OLD.rv.mean() * (1 + (relative - 1) * (impact + memory) ** np.arange(30))
    expected = fit.forecast_variance(30, variance_exog=future)
    assert_allclose(fit.forecast_variance(30), expected, rtol=1e-4)


def test_realized_variance_does_not_spoil_the_forecast_of_a_month(shared):
    data = shared("df_mfgarch.csv").loc["2000-01-04":, ["return", "rv"]].dropna()
    returns = data["return"]
    models = {"GJR": vx.GARCH(returns), "GJR-X": vx.GARCH(returns, variance_exog=data.rv)}
    race = vx.backtest(models, "2006", refit_every="Y", horizon=22)
    for cumulative in (False, True):
        losses = race.losses(returns**2, h=22, cumulative=cumulative).mean()
        assert losses["GJR-X"] < 1.05 * losses["GJR"]


def test_a_dummy_is_sent_to_the_level():
    with pytest.warns(UserWarning, match="friday is a 0/1 series.*level_exog="):
        vx.GARCH(OLD.sp500, variance_exog={"friday": OLD.index.day_of_week == 4})


def test_a_formula_transforms_new_data_and_names_each_term():
    frame = OLD.rename(columns={"oil": "crude oil"})
    formula = "sp500 ~ variance(nasdaq ** 2) + variance(np.abs(`crude oil`))"
    fit = vx.GARCH.from_formula(formula, frame).fit()
    same = vx.GARCH(OLD.sp500, variance_exog={"a": OLD.rv, "b": OLD.oil.abs()}).fit()
    assert fit.params.index[4] == "delta.nasdaq ** 2"
    assert_allclose(fit.params, same.params)
    assert_allclose(
        fit.forecast_variance(2, variance_exog={"nasdaq": [-3, 0], "crude oil": [-2, 0]}),
        same.forecast_variance(2, variance_exog={"a": [9, 0], "b": [2, 0]}),
    )


def test_a_callers_own_variance_function_stays_a_regressor_of_the_mean():
    def variance(x):
        return x**2

    model = vx.GARCH.from_formula("sp500 ~ variance(oil)", OLD)
    assert_allclose(model.exog[:, 1], variance(OLD.oil))


@pytest.mark.parametrize("term", ["rv", "rv.rolling(3, 1).mean()"])
@pytest.mark.parametrize("short_run", ["garch", "egarch"])
def test_a_backtest_knows_only_the_past(term, short_run):
    def model_on(data):
        formula = f"sp500 ~ variance({term})"
        return vx.GARCH.from_formula(formula, data, short_run=short_run, dist="skewt")

    race = vx.backtest({"x": model_on(DATA)}, "2010", horizon=3, refit_every=100)
    later = model_on(OLD).fit().append(NEW[:4])
    assert race.variance(3).x[NEW.index[6]] == pytest.approx(later.forecast_variance(3).iloc[2])


def test_bad_regressors_are_refused_by_name(model_on):
    def changed(value):
        return OLD.assign(rv=OLD.rv.mask(OLD.index == "2008-03-05", value))

    with pytest.raises(ValueError, match="rv is negative at 2008-03-05"):
        model_on(changed(-1))
    with pytest.raises(ValueError, match=r"rv is missing \(NaN\) at 2008-03-05"):
        model_on(changed(np.nan))
    assert model_on(changed(np.nan), missing="drop").nobs == len(OLD) - 1
    with pytest.raises(ValueError, match="rv is constant"):
        model_on(OLD.assign(rv=2.0))
    fit = model_on(OLD).fix(PARAMS)
    with pytest.raises(ValueError, match=r"(lack|depends on) rv"):
        fit.append(NEW.sp500)
    with pytest.raises(ValueError, match="rv is negative at 2010-01-01"):
        fit.forecast_variance(2, variance_exog=[-1, 1])
    with pytest.raises(ValueError, match=r"beta \+ delta above 1"):
        fit.model.fix(PARAMS | {"delta.rv": 0.2})


def test_models_without_such_regressors_say_so():
    for kind in (vx.SV, vx.MIDASRegression, vx.VLSTAR, vx.DCC):
        with pytest.raises(ValueError, match="Only GARCH and GARCHMIDAS"):
            kind.from_formula("sp500 ~ variance(rv)", OLD)
    with pytest.raises(ValueError, match="the variance has no regressors"):
        vx.GARCH(OLD.sp500).fit().forecast_variance(2, variance_exog=[1, 1])
    with pytest.raises(ValueError, match="b is collinear with a"):
        vx.GARCH(OLD.sp500, variance_exog={"a": OLD.rv, "b": 2 * OLD.rv + 1})
