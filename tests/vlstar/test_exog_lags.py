"""Regressors with lags of their own, beside the same regressors shifted by pandas."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import statsmodels_volext as vx

MARKETS = vx.datasets.load_markets()[["sp500", "oil"]]["2001":"2011-06"]
RCOV = vx.realized_covariance(MARKETS, "M")
LOGS = np.log(vx.realized_variance(MARKETS, "M"))
X = pd.DataFrame(np.random.default_rng(0).normal(size=(len(LOGS), 2)), LOGS.index, ["x", "w"])
X["event"] = 1.0 * (X.index.strftime("%Y-%m") == "2001-09")
LAGS = {"x": 1, "w": 2, "event": 0}
DATA = dict(MARKETS.items()) | dict(X.items())


def shifted(exog, lags):
    return pd.DataFrame({name: exog[name].shift(lag) for name, lag in lags.items()})


@given(st.lists(st.integers(0, 4), min_size=3, max_size=3), st.booleans())
def test_each_regressor_enters_at_its_own_lag(lags, dated):
    rcov, exog = RCOV, X
    if not dated:
        rcov, exog = RCOV.to_numpy().reshape(-1, 2, 2), X.reset_index(drop=True)
    results = vx.RealizedVAR(rcov, exog, exog_lag=lags).fit()
    y = vx.cholesky_factors(RCOV)
    design = sm.add_constant(y.shift().join(shifted(X, dict(zip(X, lags, strict=True)))))
    peer = sm.OLS(y.iloc[:, 0], design, missing="drop").fit()
    assert_allclose(results.params[:7], peer.params)


def test_a_regressor_that_is_not_named_keeps_the_models_default():
    lags = {"event": 0}
    model = vx.RealizedVLSTAR(RCOV, "x", X, exog_lag=lags)
    lags["event"] = 3
    assert pickle.loads(pickle.dumps(model)).exog_names[-3:] == ["L1.x", "L1.w", "event"]
    model = vx.VLSTAR(LOGS, "w", X, exog_lag=pd.Series({"w": 2}))
    assert model.exog_names[-3:] == ["x", "L2.w", "event"]


@pytest.mark.parametrize("test", [vx.stats.linearity_test, vx.stats.common_break_test])
def test_the_tests_take_them_too(test):
    options = {"transition": "w"} if test is vx.stats.linearity_test else {}
    found = test(LOGS, exog=X, exog_lag=LAGS, **options)
    assert found.statistic == pytest.approx(test(LOGS, exog=shifted(X, LAGS), **options).statistic)


@pytest.mark.parametrize("formula", [None, "x + w + event", "center(x) + I(2 * w) + C(event)"])
def test_forecasts_need_only_the_regressors_without_a_lag(formula):
    if formula is None:
        model = vx.RealizedVAR(RCOV, X, exog_lag=LAGS)
    else:
        lags = dict(zip(formula.split(" + "), LAGS.values(), strict=True))
        model = vx.RealizedVAR.from_formula(f"sp500 + oil ~ {formula}", DATA, exog_lag=lags)
    results = pickle.loads(pickle.dumps(model.fit()))
    peer = vx.RealizedVAR(RCOV, shifted(X, LAGS), exog_lag=0).fit()
    future = pd.DataFrame({"x": [1.0, 2, 3, 4], "w": [5.0, 6, 7, 8], "event": [0.0, 1, 0, 0]})
    dated = future.set_axis(results.get_forecast(4, exog=future).variance.index)
    for columns in (["event"], ["event", "w"], ["w", "event", "x"]):
        whole = pd.concat([X, dated[columns]], ignore_index=True).ffill()
        expected = peer.forecast(4, exog=shifted(whole, LAGS)[-4:].reset_index(drop=True))
        forms = [future[columns], dated[columns], future[columns].to_dict("list")]
        if len(columns) == 1:
            forms += [dated.event, list(future.event)]
        if len(columns) == 3:
            forms += [future.to_numpy()] if formula != "center(x) + I(2 * w) + C(event)" else []
        for exog in forms:
            assert_allclose(results.forecast(4, exog=exog), expected)
    for exog in (None, future[["x"]], future.x):
        with pytest.raises(ValueError, match="event"):
            results.forecast(4, exog=exog)


def test_lagged_regressors_are_held_and_a_scenario_may_end_when_it_is_not_needed():
    lags = {"x": 1, "w": 2}
    results = vx.RealizedVAR(RCOV, X[["x", "w"]], exog_lag=lags).fit()
    held = X[["x", "w"]].iloc[[-1, -1]].reset_index(drop=True)
    assert_allclose(results.forecast(3), results.forecast(3, exog=held))
    with pytest.raises(ValueError, match="1 future values where 2"):
        results.forecast(3, exog=held[:1])


@pytest.mark.parametrize("formula", [False, True])
def test_append_keeps_the_lags(formula):
    def build(rows):
        if formula:
            data = LOGS.join(X)[:rows]
            return vx.VLSTAR.from_formula(
                "sp500 + oil ~ x + w + event", data, transition="sp500", exog_lag=LAGS, common=True
            )
        return vx.VLSTAR(LOGS[:rows], "sp500", X[:rows], exog_lag=LAGS, common=True)

    first, new = build(120).fit(), [LOGS.join(X)[120:]] if formula else [LOGS[120:], X[120:]]
    assert_allclose(first.append(*new).resid, build(None).fix(first.params).resid)
    assert_allclose(first.append(*new, refit=True).params, build(None).fit().params)


@pytest.mark.parametrize("right", [None, "x + w + event", "center(x) + w + C(event)"])
def test_a_backtest_sees_only_the_unlagged_regressor_ahead(right):
    """The last two windows have lost the event, and so need no future value at all."""
    lags = {"w": 2, "C(event)" if right and "C(" in right else "event": 0}
    if right is None:
        model = vx.RealizedVAR(RCOV, X, exog_lag=lags)
    else:
        model = vx.RealizedVAR.from_formula(f"sp500 + oil ~ {right}", DATA, exog_lag=lags)
    options = {"window": 115, "refit_every": 1, "horizon": 2}
    with pytest.raises(ValueError, match="exog_known=True"):
        vx.backtest({"m": model}, "2011-02", **options)
    if right and "C(" in right:
        with pytest.raises(ValueError, match="plain columns"):
            vx.backtest({"m": model}, "2011-02", exog_known=True, **options)
        return
    race = vx.backtest({"m": model}, "2011-02", exog_known=True, **options)
    assert race.failures.empty
    found = race.covariance("m", 2)
    for stop, columns in [(121, ["x", "w", "event"]), (124, ["x", "w"])]:
        months = LOGS.index[stop - 115 : stop]
        own = {name: LAGS[name] for name in columns}
        fit = vx.RealizedVAR(RCOV.loc[months], X[columns][:stop], exog_lag=own).fit()
        expected = fit.forecast(2, exog=[0.0, 0.0] if "event" in own else None)[-2:]
        assert_allclose(found.loc[LOGS.index[stop + 1]], expected)


def test_a_window_of_a_formula_may_lose_a_regressor_that_has_its_own_lag():
    found, expected = (
        vx.backtest(
            {"m": vx.RealizedVAR.from_formula(f"sp500 + oil ~ {right}", DATA, exog_lag=lags)},
            "2011-04",
            window=100,
        )
        for right, lags in [("center(x) + C(event)", [2, 1]), ("center(x)", 2)]
    )
    assert found.failures.empty
    assert_allclose(found.covariance("m"), expected.covariance("m"))


@pytest.mark.parametrize(
    ("lags", "message"),
    [
        ({"evnt": 0}, "names 'evnt', which is no regressor. Choose from 'x', 'w', 'event'"),
        ({"x": -1}, "exog_lag of x must be"),
        ([1, 0.5, 0], "exog_lag of w must be"),
        ({"x": 2000}, "exog_lag of x is limited"),
        ([1, 0], r"each of the 3 regressors \(x, w, event\)"),
        ({0, 1, 2}, "each of the 3 regressors"),
        ("1", "exog_lag must be"),
    ],
)
def test_bad_lags_are_refused_by_name(lags, message):
    with pytest.raises(ValueError, match=message):
        vx.RealizedVAR(RCOV, X, exog_lag=lags)
