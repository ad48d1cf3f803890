"""Quantiles and tail means of arch's models, against arch's own distributions and paths."""

import numpy as np
import pytest
from arch import arch_model
from numpy.testing import assert_allclose

import statsmodels_volext as vx

RETURNS = vx.datasets.load_markets()[["sp500", "oil"]]["2016":"2018-06"]
DISTRIBUTIONS = ["normal", "t", "skewt", "ged"]


def build(y, dist):
    return arch_model(y, mean="AR", lags=1, o=1, dist=dist)


def margin(dist):
    """The forecast of a DCC's first margin, and arch's results at its estimates."""
    results = vx.DCC(RETURNS, margins={"sp500": build(RETURNS.sp500, dist)}).fit()
    fixed = build(RETURNS.sp500, dist).fix(results.margin_params.loc["sp500", "coef"].to_numpy())
    return results.get_forecast(3)["sp500"], fixed


def one_step(fixed):
    """The mean and the volatility of the next return, and the distribution with its shapes."""
    forecast, law = fixed.forecast(), fixed.model.distribution
    shape = fixed.params[law.parameter_names()].to_numpy()
    return forecast.mean.iloc[-1, 0], np.sqrt(forecast.variance.iloc[-1, 0]), law, shape


@pytest.mark.parametrize("dist", DISTRIBUTIONS)
def test_a_backtests_value_at_risk_is_the_distributions_quantile(dist):
    y = RETURNS.sp500
    race = vx.backtest({"m": build(y, dist)}, y.index[-2], refit_every=2, value_at_risk=0.001)
    params = race.estimates("m").drop(columns="converged").iloc[0].to_numpy()
    mean, volatility, law, shape = one_step(build(y[:-1], dist).fix(params))
    assert_allclose(race.value_at_risk().m.iloc[-1], -mean - volatility * law.ppf(0.001, shape))


@pytest.mark.parametrize("dist", DISTRIBUTIONS)
def test_a_margins_first_step_is_exact(dist):
    forecast, fixed = margin(dist)
    mean, volatility, law, shape = one_step(fixed)
    row, z = forecast.summary_frame(0.01).iloc[0], law.ppf(np.array([0.005, 0.995, 0.01]), shape)
    assert_allclose([row.lower, row.upper, -row.value_at_risk], mean + volatility * z)
    tail_mean = law.partial_moment(1, z[2], shape) / 0.01
    assert_allclose(-row.expected_shortfall, mean + volatility * tail_mean)


@pytest.mark.slow
@pytest.mark.parametrize("dist", ["skewt", "ged"])
def test_later_steps_match_the_tail_of_simulated_returns(dist):
    forecast, fixed = margin(dist)
    _, _, law, shape = one_step(fixed)
    paths, shocks = 400_000, type(law)(seed=1).simulate(shape)
    simulated = fixed.forecast(horizon=3, method="simulation", simulations=paths, rng=shocks)
    losses = -simulated.simulations.values[-1, :, 2]
    tail = losses[losses > forecast.value_at_risk(0.01).iloc[2]]
    assert tail.size == pytest.approx(0.01 * paths, abs=3 * np.sqrt(0.01 * paths))
    shortfall = forecast.expected_shortfall(0.01).iloc[2]
    assert shortfall == pytest.approx(tail.mean(), abs=3 * tail.std() / np.sqrt(tail.size))
