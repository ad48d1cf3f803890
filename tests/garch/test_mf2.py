"""MF2-GARCH against the reference, its own paths, and Conrad and Engle (2025)."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_fprime

import statsmodels_volext as vx
from statsmodels_volext.garch import reference
from statsmodels_volext.garch.search import GARCHSearch

from ..marks import with_slow
from ..plain import beta_weights, lagged_sum
from . import plain

P = {"const": 0.03, "alpha": 0.03, "gamma": 0.16, "beta": 0.8}
P |= {"lambda0": 0.05, "lambda1": 0.4, "lambda2": 0.55}


def gjr_params(p, dist):
    return p["alpha"], p["gamma"], p["beta"], plain.downside(dist, p)


def components(p, dist, residuals, window):
    lambdas = p["lambda0"], p["lambda1"], p["lambda2"]
    return reference.mf2_components(residuals, window, gjr_params(p, dist), lambdas)


@pytest.mark.parametrize("dist", plain.PEERS)
def test_likelihood_and_scores_match_the_reference(returns, spread, dist):
    y = returns["2008-06":"2009-03"]
    model = vx.MF2GARCH(y, window=10, long_run=vx.Midas(spread, 6), dist=dist)
    p = P | {"theta.default_spread": 0.4, "w2.default_spread": 3.0} | plain.SHAPES[dist]
    assert model.param_names == list(p)
    centred = spread - spread["2007-12":"2009-02"].mean()
    factor = np.exp(0.4 * lagged_sum(centred, y.index, beta_weights(6, 3.0)))
    e = y.to_numpy() - p["const"]
    g, tau = (path[:-1] for path in components(p, dist, e / np.sqrt(factor), 10))
    fit = model.fix(p)
    assert_allclose(fit.short_run_variance, g)
    assert_allclose(fit.long_run_variance, tau * factor)
    assert_allclose(fit.llf_obs, plain.log_density(dist, p, e, g * tau * factor))

    expected = approx_fprime(fit.params.to_numpy(), model.loglikeobs, epsilon=1e-6, centered=True)
    assert_allclose(model.score_obs(p), expected, rtol=1e-4, atol=1e-6)
    assert_allclose(model.score(p), expected.sum(axis=0), rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("dist", with_slow(plain.PEERS, "skewt", "ged"))
def test_forecasts_match_plain_simulated_paths(returns, dist):
    y, p = returns["2008":"2008-10"], P | plain.SHAPES[dist]
    if dist in ("t", "skewt"):  # the mean over the paths has a variance only beyond nu = 8
        p["nu"] = 12.0
    e = y.to_numpy() - p["const"]
    g, tau = components(p, dist, e, 5)
    errors = list(e**2 / g[:-1])
    g, tau = g[-1], tau[-1]
    draw = plain.PEERS[dist](seed=0).simulate(plain.shape_of(dist, p))
    for _ in range(7):
        z = draw(600_000)
        errors.append(tau * z**2)
        g = reference.gjr_step(g, np.sqrt(g) * z, *gjr_params(p, dist))
        tau = p["lambda0"] + p["lambda1"] * sum(errors[-5:]) / 5 + p["lambda2"] * tau
    variances = g * tau
    forecast = vx.MF2GARCH(y, window=5, dist=dist).fix(p).get_forecast(8, simulations=50_000)
    assert forecast.variance.iloc[-1] == pytest.approx(variances.mean(), rel=0.015)
    assert forecast.variance.iloc[-1] > 1.08 * g.mean() * tau.mean()
    below = p["const"] + np.sqrt(variances) * draw(600_000) < -forecast.value_at_risk().iloc[-1]
    assert below.mean() == pytest.approx(0.05, abs=0.0015)


def test_the_estimates_of_conrad_and_engle(shared):
    """They leave the first 504 rows out of the likelihood, which we keep."""
    theirs = [0.030395, 0.0032236, 0.16169, 0.83956, 0.017512, 0.11183, 0.87014]
    errors = np.array([0.0069646, 0.0026327, 0.020378, 0.017385, 0.0072155, 0.046429, 0.051675])
    model = vx.MF2GARCH(shared("sp500_1971_2023.csv").ret)
    at_theirs = model.fix(theirs)
    assert at_theirs.llf_obs[504:].sum() == pytest.approx(-16678.611, abs=1e-3)
    assert at_theirs.forecast_variance().iloc[0] == pytest.approx(0.52424, abs=1e-5)
    scores = model.score_obs(theirs)[504:]
    assert scores.sum(axis=0) @ np.linalg.solve(scores.T @ scores, scores.sum(axis=0)) < 0.01
    fit = model.fit()
    assert fit.converged
    assert (np.abs(fit.params - theirs) < 0.35 * np.maximum(errors, fit.bse)).all()


def test_simulated_parameters_are_recovered(returns):
    p = pd.Series(P | {"nu": 8.0})
    y = vx.MF2GARCH(returns.to_numpy(), window=30, dist="t").simulate(p, 30_000, rng=0)
    fit = vx.MF2GARCH(y, window=30, dist="t").fit()
    assert (np.abs(fit.params - p) < 3.5 * fit.bse).all()
    table = vx.select_lags(fit.model, [10, 30, 90])
    assert table.bic.idxmin() == ("flat", 30)
    assert table.llf["flat", 30] == pytest.approx(fit.llf)


def test_the_screen_serves_a_skewed_recursion_whose_plain_sum_exceeds_one(returns):
    model = vx.MF2GARCH(returns[:500], dist="skewt")
    p = P | {"alpha": 0.0, "gamma": 0.3, "beta": 0.87, "nu": 7.0, "skew": 0.5}
    assert model.fix(p).persistence < 1 < p["gamma"] / 2 + p["beta"]
    starts = GARCHSearch(model._likelihood)._recursion_screen(np.array(list(p.values())))
    assert np.isfinite(starts).all()


@settings(max_examples=4)
@given(st.floats(-4, 3), st.floats(-50, 50))
def test_a_fit_is_the_same_in_any_unit(returns, spread, log_unit, shift):
    def fit(unit, shift):
        return vx.MF2GARCH(
            unit * returns, long_run=vx.Midas(unit * (spread + shift), 6, "flat")
        ).fit()

    unit = 10**log_unit
    assert_allclose(
        fit(unit, shift).forecast_variance(22) / unit**2, fit(1, 0).forecast_variance(22), rtol=2e-3
    )


def test_a_planted_driver_is_found(sp500):
    months = pd.period_range("1998", "2019", freq="M")
    driver = pd.Series(np.random.default_rng(0).standard_normal(months.size), months)
    term = vx.Midas(driver, 3, "flat")
    planted = sp500.ret * np.exp(lagged_sum(driver, sp500.index, np.ones(3) / 3) / 2)
    fit = vx.MF2GARCH(planted, long_run=term).fit()
    assert fit.params["theta.x"] == pytest.approx(1, abs=0.25)
    assert fit.test_driver().pvalue < 0.01
    assert vx.MF2GARCH(sp500.ret, long_run=term).fit().test_driver().pvalue > 0.05


def test_backtests_and_margins_use_only_the_past(markets):
    pair = markets[["sp500", "oil"]]["2009":"2011-01"]
    fit = vx.MF2GARCH(pair.oil[:"2010"]).fit()
    own = fit.append(pair.oil["2011":"2011-01-10"]).forecast_variance(2)
    dcc = vx.DCC(pair, margins={"oil": vx.MF2GARCH(pair.oil)})
    race = vx.backtest(
        {"one": vx.MF2GARCH(pair.oil), "dcc": dcc}, "2011", refit_every=99, horizon=2
    )
    assert_allclose(race.variance(2, asset="oil").loc["2011-01-12"], own.iloc[1], rtol=1e-9)


def test_impossible_windows_and_parameters_are_refused(returns):
    with pytest.raises(ValueError, match="window is limited to 1,000"):
        vx.MF2GARCH(returns, window=1001)
    with pytest.raises(ValueError, match=r"Too few rows.*at least 64"):
        vx.MF2GARCH(returns[:60])
    with pytest.raises(ValueError, match="their sum at most 1"):
        vx.MF2GARCH(returns).fix(P | {"lambda2": 0.7})
    with pytest.raises(ValueError, match="Pass simulations=1538461"):
        vx.MF2GARCH(returns).fix(P).get_forecast(2, simulations=2_000_000).conf_int()
