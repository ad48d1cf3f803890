import pickle

import numpy as np
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from scipy import stats

import statsmodels_volext as vx

WEIGHTS = np.array([1.0, -0.7, 0.2])


@pytest.fixture(scope="module")
def y(markets):
    return markets["2006":"2008"]


@pytest.mark.parametrize("build", [vx.CCC, vx.DCC, lambda y: vx.DCCMIDAS(y, lags=4, dist="t")])
def test_the_first_day_of_a_portfolio_has_a_closed_form(y, build):
    res = build(y).fit()
    mean, nu = res.forecast().iloc[0] @ WEIGHTS, res.params.get("nu", 1e12)
    scale = np.sqrt(WEIGHTS @ res.forecast_covariance().to_numpy() @ WEIGHTS * (1 - 2 / nu))
    forecast = pickle.loads(pickle.dumps(res.get_forecast(2, simulations=100)))
    at_risk = forecast.portfolio(WEIGHTS).value_at_risk(0.01).iloc[0]
    assert at_risk == pytest.approx(-stats.t.ppf(0.01, nu, mean, scale))


def test_later_days_match_a_plain_simulation(y):
    (a, b, g, nu), paths, rng = (0.25, 0.55, 0.1, 6), 200_000, np.random.default_rng(1)
    res = vx.DCC(y, asymmetric=True, dist="t").fix([a, b, g, nu])
    mu, omega, alpha, beta = res.margin_params.coef.to_numpy().reshape(3, 4).T
    z, h = res.std_resid.to_numpy(), res.forecast_variance().to_numpy()

    def products(x):
        return x[..., None] * x[..., None, :]

    q = products(z).mean(axis=0)
    intercept = (1 - a - b) * q - g * products(np.minimum(z, 0)).mean(axis=0)
    for row in z:
        q = intercept + a * products(row) + g * products(np.minimum(row, 0)) + b * q
    expected = []
    for _ in range(4):
        shocks = rng.standard_normal((paths, 3)) * np.sqrt((nu - 2) / rng.chisquare(nu, (paths, 1)))
        scales = np.sqrt(np.diagonal(q, axis1=-2, axis2=-1))
        z = (np.linalg.cholesky(q / products(scales)) @ shocks[..., None])[..., 0]
        returns = (mu + np.sqrt(h) * z) @ WEIGHTS
        expected.append(-returns[returns < np.quantile(returns, 0.05)].mean())
        h = omega + (alpha * z**2 + beta) * h
        q = intercept + a * products(z) + g * products(np.minimum(z, 0)) + b * q
    found = res.get_forecast(4).portfolio(WEIGHTS).expected_shortfall()
    assert_allclose(found, expected, rtol=0.015)


@pytest.mark.parametrize("dist", ["normal", "t"])
def test_a_portfolio_of_one_asset_is_that_asset_with_every_kind_of_margin(y, spread, dist):
    margins = {
        "sp500": arch_model(y.sp500, mean="AR", lags=1, o=1),
        "oil": vx.GARCHMIDAS(y.oil, vx.Midas(spread, 6, "flat")),
    }
    forecast = vx.DCC(y, margins=margins, dist=dist).fit().get_forecast(6)
    for name in y:
        alone = forecast.portfolio({name: 1})
        assert_allclose(alone.conf_int(0.01), forecast[name].conf_int(0.01), rtol=0.015)
        assert_allclose(alone.variance, forecast[name].variance)


def test_intervals_in_the_sample_follow_t_shocks(y):
    res = vx.DCC(y, dist="t").fix([0.03, 0.9, 4])
    upper = res.fittedvalues + stats.t.ppf(0.995, 4) / np.sqrt(2) * res.conditional_volatility
    assert_allclose(res.get_prediction().conf_int(0.01).xs("upper", axis=1, level=1), upper)


def test_too_many_joint_paths_are_refused_with_a_number_that_serves():
    res = vx.DCC(np.random.default_rng(0).standard_normal((200, 60))).fix([0.01, 0.9])
    portfolio = res.get_forecast(2, simulations=200_000).portfolio(np.ones(60))
    with pytest.raises(ValueError, match="Pass simulations=111111 to get_forecast"):
        portfolio.value_at_risk()
    assert res.get_forecast(1, simulations=10**7).portfolio(np.ones(60)).value_at_risk().item() > 0
