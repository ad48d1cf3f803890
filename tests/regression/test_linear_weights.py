"""Polynomial and step weights, against statsmodels' OLS on their own regressors."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import statsmodels_volext as vx

from . import plain

K = np.arange(1, 10)
# The options of a term on nine lags, its parameters, and the coefficients of each one's regressor.
CASES = {
    "quadratic": ({"weights": "polynomial"}, ["P0", "P1", "P2"], [K**0, K, K**2]),
    "line": ({"weights": "polynomial", "degree": 1}, ["P0", "P1"], [K**0, K]),
    "ends": (
        {"weights": "step", "steps": (1, 4)},
        ["L0", "L1_3", "L4_8"],
        [K == 1, (K > 1) & (K <= 4), K > 4],
    ),
    "count": ({"weights": "step", "steps": 2}, ["L0_3", "L4_8"], [K <= 4, K > 4]),
}


@pytest.fixture(params=CASES)
def case(request):
    options, labels, rows = CASES[request.param]
    return options, labels, np.array(rows, float)


def model_of(gdp, credit, options):
    return vx.MIDASRegression(gdp, vx.Midas(credit, range(9), **options), ar=1)


def ols_of(gdp, credit, basis, back=0):
    """Given ``back``, the regression on what is known so many quarters earlier."""
    lags = plain.lagged(credit, range(3 * back, 3 * back + 9))
    columns = gdp.shift(max(back, 1)), lags @ basis.T
    return plain.ols(gdp, *columns)


@pytest.mark.parametrize(("ours", "theirs"), [("nonrobust", "nonrobust"), ("robust", "HC1")])
def test_estimates_are_those_of_ols(gdp, credit, case, ours, theirs):
    options, labels, basis = case
    found = model_of(gdp, credit, options).fit(cov_type=ours)
    expected = ols_of(gdp, credit, basis).fit(cov_type=theirs)
    assert list(found.params.index) == ["const", "ar.L1", *(f"credit.{each}" for each in labels)]
    assert_allclose(found.params, expected.params, rtol=1e-9)
    assert_allclose(found.cov_params(), expected.cov_params(), rtol=1e-8)
    assert_allclose([found.llf, found.rsquared_adj], [expected.llf, expected.rsquared_adj])
    for by_lag in (found.lag_weights, found.lag_coefficients):
        assert_allclose(by_lag["credit"], expected.params.iloc[2:] @ basis)
    (line, *_) = found.plot_weights().axes[0].lines
    assert_allclose(line.get_ydata(), expected.params.iloc[2:] @ basis)
    name = found.params.index[-1]
    assert found.t_test(f"{name} = 0").tvalue == pytest.approx(expected.tvalues.iloc[-1])


def test_the_restriction_and_the_driver_are_tested_as_by_ols(gdp, credit, case):
    options, _, basis = case
    found, fit = model_of(gdp, credit, options).fit(), ols_of(gdp, credit, basis).fit()
    f, _, df = ols_of(gdp, credit, np.eye(9)).fit().compare_f_test(fit)
    restriction = found.restriction_test()
    assert (restriction.statistic, restriction.df) == (pytest.approx(f * df), df)
    null = plain.ols(gdp[fit.resid.index], gdp.shift()).fit()
    test = found.test_driver(reps=19)
    assert test.statistic == pytest.approx(fit.nobs * (1 - fit.ssr / null.ssr))
    assert test.sign == np.sign((fit.params.iloc[2:] @ basis).sum())


def test_forecasts_and_their_intervals_are_those_of_ols(gdp, credit, case):
    options, _, basis = case
    forecast = model_of(gdp, credit, options).fit().get_forecast(2)
    row = np.r_[1, gdp.iloc[-1], basis @ credit[:"2009-09"].to_numpy()[::-1][:9]]
    for step in (1, 2):
        expected = ols_of(gdp, credit, basis, step).fit().get_prediction(row)
        assert forecast.predicted_mean.iloc[step - 1] == pytest.approx(expected.predicted_mean[0])
        assert_allclose(forecast.conf_int(0.1).iloc[step - 1], expected.conf_int(True, 0.1)[0])


def test_formulas_new_data_saving_and_simulation_keep_the_weights(gdp, credit, case):
    options, _, basis = case
    arguments = ", ".join(f"{key}={value!r}" for key, value in options.items())
    formula = f"gdp ~ midas(credit, range(9), {arguments})"
    early = vx.MIDASRegression.from_formula(formula, {"gdp": gdp[:"2004"], "credit": credit}, ar=1)
    loaded = pickle.loads(pickle.dumps(early.fit()))
    assert_allclose(loaded.params, ols_of(gdp[:"2004"], credit, basis).fit().params)
    whole, expected = loaded.append({"gdp": gdp["2005":]}, refit=True), ols_of(gdp, credit, basis)
    assert_allclose(whole.params, expected.fit().params)
    without_ar = vx.MIDASRegression(gdp, vx.Midas(credit, range(9), **options))
    params = whole.params.drop("ar.L1")
    fitted = params.iloc[0] + plain.lagged(credit, range(9)) @ (params.iloc[1:] @ basis)
    simulated = pickle.loads(pickle.dumps(without_ar)).simulate(params, scale=0)
    assert_allclose(simulated, fitted[simulated.index])


def test_a_backtest_repeats_ols_on_each_window(gdp, credit, case):
    options, _, basis = case
    race = vx.backtest({"m": model_of(gdp, credit, options)}, "2009Q2")
    for quarter, last_month in [("2009Q2", "2009-03"), ("2009Q3", "2009-06")]:
        known = gdp[: pd.Period(quarter) - 1]
        row = np.r_[1, known.iloc[-1], basis @ credit[:last_month].to_numpy()[::-1][:9]]
        expected = ols_of(known, credit, basis, 1).fit().params @ row
        assert race.variance().loc[quarter, "m"] == pytest.approx(expected)


@given(st.integers(-8, 8), st.integers(-8, 8), st.sampled_from(list(CASES)))
def test_units_do_not_matter(gdp, credit, of_y, of_x, name):
    options, _, basis = CASES[name]
    found = model_of(gdp * 10.0**of_y, credit * 10.0**of_x, options).fit()
    assert_allclose(found.tvalues, ols_of(gdp, credit, np.array(basis, float)).fit().tvalues)


def test_a_high_degree_on_many_lags_of_a_level_is_accurate(gdp):
    """Orthogonal polynomials span the same regressors, and lose no digits."""
    level = vx.datasets.load_macro().default_spread
    basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, 36), 8)
    expected = plain.ols(gdp, plain.lagged(level, range(36)) @ basis).fit()
    found = vx.MIDASRegression(gdp, vx.Midas(level, range(36), "polynomial", degree=8)).fit()
    assert_allclose(found.lag_weights[level.name], basis @ expected.params.iloc[1:], atol=1e-7)
    assert abs(found.tvalues.iloc[-1]) == pytest.approx(abs(expected.tvalues.iloc[-1]))


def test_they_combine_with_weights_that_have_a_shape(gdp, credit):
    prices = vx.datasets.load_macro().inflation
    terms = [vx.Midas(credit, range(9), "polynomial", degree=1), vx.Midas(prices, range(9), "exp")]
    line = plain.lagged(credit, range(9)) @ np.transpose([K**0, K])

    def ssr(w):
        return plain.ols(gdp, line, plain.lagged(prices, range(9)) @ w**K).fit().ssr

    best = minimize_scalar(ssr, bounds=(1e-3, 1))
    assert vx.MIDASRegression(gdp, terms).fit().ssr == pytest.approx(min(best.fun, ssr(1.0)))


def test_select_lags_moves_between_the_families(gdp, credit):
    model = model_of(gdp, credit, {"weights": "step", "steps": (1, 4)})
    table = vx.select_lags(model, [range(6), range(9)], ["step", "polynomial", "free"])
    bases = {"step": CASES["ends"][2], "polynomial": CASES["quadratic"][2], "free": np.eye(9)}
    for kind, basis in bases.items():
        expected = ols_of(gdp, credit, np.array(basis, float)).fit().llf
        assert table.llf[kind].iloc[1] == pytest.approx(expected)
    assert table.nobs.nunique() == 1


def test_steps_are_named_by_their_delayed_lags(gdp, credit):
    term = vx.Midas(credit, [0, 1, 3, 6], "step", steps=[1, 4], delay=2)
    assert vx.MIDASRegression(gdp, term).param_names == ["const", "credit.L2", "credit.L3_8"]


@pytest.mark.parametrize(
    ("weights", "options", "message"),
    [
        ("step", {}, "need steps="),
        ("beta", {"steps": 3}, "steps= belongs to 'step'"),
        ("step", {"steps": 7}, "needs at least 7 lags, and there are 6"),
        ("step", {"steps": (1, 22)}, "needs at least 22 lags"),
        ("step", {"steps": (3, 3)}, "increasing positions"),
        ("step", {"steps": ()}, "increasing positions"),
        ("step", {"steps": (0, 2)}, "Each of steps must be"),
        ("step", {"steps": 1.5}, "steps must be"),
        ("step", {"steps": "2"}, "steps must be"),
        ("polynomial", {"degree": 6}, "6 lags cannot identify a polynomial of degree 6"),
    ],
)
def test_bad_weights_are_refused(credit, weights, options, message):
    with pytest.raises(ValueError, match=message):
        vx.Midas(credit, 6, weights, **options)
