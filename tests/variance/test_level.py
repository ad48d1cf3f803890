"""Regressors of the level: their timing and sign, and how forecasts and new data carry them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_fprime

import statsmodels_volext as vx

WHOLE = vx.datasets.load_sp500().ret
DAYS = pd.bdate_range("1999", "2019-03")
FRIDAY = pd.Series(DAYS.day_of_week == 4, DAYS, name="friday")
Y = WHOLE["2008":"2010-01"]
OLD, NEW = Y[:"2009"], Y["2010":]
TERM = vx.Midas(vx.datasets.load_macro().default_spread, 6)
MODELS = {
    "GJR": vx.GARCH,
    "linear link": lambda y, **more: vx.GARCHMIDAS(y, TERM, link="linear", **more),
    "APARCH": lambda y, **more: vx.GARCH(y, short_run="aparch", dist="t", **more),
    "MF2-GARCH": vx.MF2GARCH,
    "SV-MIDAS": lambda y, **more: vx.SVMIDAS(y, TERM, leverage=True, **more),
}


def fridays(index):
    return (index.day_of_week == 4).astype(float)


@pytest.mark.parametrize("name", MODELS)
def test_the_model_is_that_of_the_returns_over_the_factor(name):
    factor = np.exp(-0.6 * fridays(OLD.index))
    model = MODELS[name](OLD, level_exog=FRIDAY, trend="n")
    without = MODELS[name](OLD / np.sqrt(factor), trend="n")
    p = dict(zip(without.param_names, without.start_params, strict=True))
    fit, plain = model.fix(p | {"level.friday": -0.6}), without.fix(p)
    assert_allclose(fit.llf_obs, plain.llf_obs - np.log(factor) / 2, rtol=1e-6)
    assert_allclose(fit.conditional_variance, factor * plain.conditional_variance, rtol=1e-6)
    expected = plain.forecast_variance(7)
    expected *= np.exp(-0.6 * fridays(expected.index))
    assert_allclose(fit.forecast_variance(7), expected, rtol=1e-6)
    numerical = approx_fprime(fit.params.to_numpy(), model.loglike, 1e-4, centered=True)
    assert_allclose(model.score(fit.params), numerical, rtol=5e-3, atol=0.02)


@pytest.mark.parametrize("effect", [2, 0.5])
@pytest.mark.parametrize("short_run", ["garch", "egarch"])
def test_a_planted_friday_effect_has_its_size_and_sign(short_run, effect):
    y = WHOLE * effect ** (fridays(WHOLE.index) / 2)
    fit = vx.GARCH(y, short_run=short_run, level_exog=FRIDAY, dist="t").fit()
    assert fit.params["level.friday"] == pytest.approx(np.log(effect), abs=0.1)


@pytest.mark.filterwarnings("ignore:The chains have not")
def test_every_method_of_sv_finds_the_same_effect():
    y = WHOLE["2009":"2011"] * 3 ** (fridays(WHOLE["2009":"2011"].index) / 2)
    model = vx.SV(y, level_exog=FRIDAY)
    best = model.fit("mle")
    effect, error = best.params["level.friday"], best.bse["level.friday"]
    assert effect == pytest.approx(np.log(3), abs=2.5 * error)
    assert model.fit("qml").params["level.friday"] == pytest.approx(effect, abs=3 * error)
    for sampler in ("marginal", "mixture", "hmc"):
        fit = model.fit(sampler=sampler, draws=400, burn=200, chains=1, rng=0)
        assert fit.params["level.friday"] == pytest.approx(effect, abs=0.5 * error)


def test_forecasts_need_the_future_values():
    dummy = FRIDAY[OLD.index]
    fit, known = (vx.GARCH(OLD, level_exog=each).fit() for each in (dummy, FRIDAY))
    with pytest.raises(ValueError, match=r"depends on friday.*2010-01-01.*3 future values"):
        fit.forecast_variance(3)
    expected = known.forecast_variance(3)
    assert_allclose(fit.forecast_variance(3, level_exog=[1, 0, 0]), expected)
    assert_allclose(fit.get_forecast(3, level_exog=FRIDAY).variance, expected)
    assert fit.forecast(3).equals(known.forecast(3))
    with pytest.raises(ValueError, match="friday has no row for 2010-01-04"):
        fit.append(NEW)
    with pytest.raises(ValueError, match="level has no regressors"):
        vx.GARCH(OLD).fit().forecast_variance(2, level_exog=[1, 0])


@pytest.mark.parametrize(
    "build",
    [
        lambda y: vx.GARCH(y, level_exog=FRIDAY[y.index]),
        lambda y: vx.GARCH(y, level_exog={"friday": fridays(y.index)}),
        lambda y: vx.GARCH.from_formula(
            "ret ~ level(friday)", {"ret": y, "friday": FRIDAY[y.index]}
        ),
        lambda y: vx.SV(y, level_exog=FRIDAY[y.index]),
    ],
)
def test_new_rows_files_and_backtests_carry_the_regressors(build):
    longer = build(OLD).fit("mle").append(NEW[:2], level_exog=FRIDAY[NEW.index[:2]])
    own = pickle.loads(pickle.dumps(longer)).forecast_variance(3, level_exog=[0, 0, 1])
    options = {"horizon": 3, "refit_every": 100, "fit_kwargs": {"method": "mle"}}
    race = vx.backtest({"m": build(Y)}, "2010", **options)
    assert race.variance(3).m["2010-01-08"] == pytest.approx(own.iloc[2], rel=1e-6)


def test_rows_without_dates_are_matched_by_position():
    dated = vx.GARCH(OLD, level_exog=FRIDAY).fit().append(NEW)
    fit = vx.GARCH(OLD.to_numpy(), level_exog=fridays(OLD.index)).fit()
    longer = fit.append(NEW.to_numpy(), level_exog=fridays(NEW.index))
    assert longer.llf == pytest.approx(dated.llf)
    model = vx.GARCH(Y.to_numpy(), level_exog=fridays(Y.index))
    race = vx.backtest({"m": model}, len(OLD), refit_every=100)
    assert_allclose(race.variance().m, dated.conditional_variance["2010":])


def test_a_category_gets_its_dummies():
    data = pd.DataFrame({"ret": Y, "day": Y.index.day_name().str[:3]})
    model = vx.GARCH.from_formula("ret ~ level(day)", data[:"2009"])
    dummies = pd.get_dummies(data.day).drop(columns="Fri")
    fit, same = model.fit(), vx.GARCH(OLD, level_exog=dummies).fit()
    assert fit.params.index[5] == "level.day[T.Mon]"
    assert_allclose(fit.params, same.params)
    index = NEW.index[:3]
    assert_allclose(
        fit.forecast_variance(index=index, level_exog=data.loc[index, ["day"]]),
        same.forecast_variance(index=index),
    )
    race = vx.backtest({"m": vx.GARCH.from_formula("ret ~ level(C(day))", data)}, "2010-01-27")
    assert race.failures.empty


@pytest.mark.parametrize("term", ["crisis", "crisis.astype(float)"])
def test_a_window_before_an_event_leaves_its_dummy_out(term):
    data = pd.DataFrame({"ret": Y, "crisis": Y.index >= "2009-11"})
    models = {"m": vx.GARCH.from_formula(f"ret ~ level({term})", data), "none": vx.GARCH(Y)}
    race = vx.backtest(models, "2009-10-28", refit_every=45)
    assert race.failures.empty
    assert race.estimates("m").iloc[:, 5].isna().tolist() == [True, False]
    assert_allclose(race.variance().m[:45], race.variance().none[:45])


def test_bad_regressors_are_refused_by_name():
    with pytest.raises(ValueError, match=r"level\.friday is constant"):
        vx.GARCH(OLD, level_exog=FRIDAY | True)
    with pytest.raises(ValueError, match=r"level\.other is collinear"):
        vx.SV(OLD, level_exog={"friday": FRIDAY, "other": ~FRIDAY})
    with pytest.raises(ValueError, match=r"friday is missing \(NaN\) at 2008-03-05"):
        vx.GARCH(OLD, level_exog=FRIDAY.astype(float).mask(DAYS == "2008-03-05"))
    with pytest.raises(ValueError, match="no regressors of the level"):
        vx.HAR.from_formula("ret ~ level(friday)", {"ret": OLD**2, "friday": FRIDAY})
