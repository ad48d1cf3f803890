import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import statsmodels_volext as vx

WEIGHTS = np.array([0.7, -0.2, 0.5])


@pytest.fixture(scope="module")
def results(markets):
    return vx.BEKK(markets[:500], kind="scalar").fit()


@pytest.fixture(scope="module")
def forecast(results):
    return results.get_forecast(3, simulations=500)


def test_the_first_step_is_exactly_normal(results, forecast):
    spread = np.sqrt(WEIGHTS @ results.forecast_covariance().to_numpy() @ WEIGHTS)
    law = stats.norm(results.params.iloc[:3] @ WEIGHTS, spread)
    row = forecast.portfolio(WEIGHTS).summary_frame(0.01).iloc[0]
    assert (row["mean"], row.volatility) == pytest.approx((law.mean(), spread))
    assert row.value_at_risk == pytest.approx(-law.ppf(0.01))
    assert row.expected_shortfall == pytest.approx(-law.expect(ub=law.ppf(0.01), conditional=True))


def test_a_later_step_matches_plain_simulation(markets):
    model = vx.BEKK(markets[:500], kind="scalar", trend="n", targeting=True)
    results, rng = model.fix([0.6, 0.3]), np.random.default_rng(1)
    first, target = results.forecast_covariance().to_numpy(), results.unconditional_covariance
    e = rng.multivariate_normal(np.zeros(3), first, 400_000) @ WEIGHTS
    variance = WEIGHTS @ (0.1 * target.to_numpy() + 0.3 * first) @ WEIGHTS + 0.6 * e**2
    losses = np.sqrt(variance) * rng.standard_normal(e.size)
    at_risk = np.quantile(losses, 0.99)
    row = results.get_forecast(2, simulations=50_000).portfolio(WEIGHTS).summary_frame(0.01).iloc[1]
    assert row.value_at_risk == pytest.approx(at_risk, rel=0.015)
    assert row.expected_shortfall == pytest.approx(losses[losses > at_risk].mean(), rel=0.015)


def test_weights_are_read_by_name_in_order_or_by_step(forecast, markets):
    named = pd.Series(WEIGHTS, markets.columns)
    expected = forecast.portfolio(list(WEIGHTS)).summary_frame()
    by_step = pd.DataFrame(dict(named[::-1]), expected.index[::-1])
    for weights in (named[::-1], dict(named[::-1]), pd.Series(WEIGHTS), by_step):
        assert_frame_equal(forecast.portfolio(weights).summary_frame(), expected)
    assert_frame_equal(forecast.portfolio({"oil": 1}).conf_int(), forecast["oil"].conf_int())
    growing = forecast.portfolio(by_step.mul([3, 2, 1], axis=0)).value_at_risk()
    assert_allclose(growing, expected.value_at_risk * [1, 2, 3])


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([0.5, 0.5], "needs 3 values"),
        ({"gold": 1}, "names 'gold'"),
        (pd.Series([1, 1], ["oil", "oil"]), "'oil' twice"),
        ({"oil": np.nan}, "finite, and is not for oil"),
        ([0, 0, 0], "all zero"),
        ({}, "all zero"),
        ("equal", "must be numbers"),
        (np.eye(3), "one number for each asset"),
        (pd.DataFrame({"oil": [1, 1, 1]}), "has 0 rows for"),
    ],
)
def test_bad_weights_are_refused(forecast, weights, message):
    with pytest.raises(ValueError, match=message):
        forecast.portfolio(weights)


def test_a_portfolio_is_the_same_before_and_after_a_pickle(forecast):
    expected = forecast.portfolio(WEIGHTS).summary_frame()
    saved = pickle.loads(pickle.dumps(forecast.portfolio(WEIGHTS)))
    assert_frame_equal(saved.summary_frame(), expected)
    later = pickle.loads(pickle.dumps(forecast)).portfolio(WEIGHTS)
    assert_frame_equal(later.summary_frame(), expected)


def test_joint_paths_too_large_to_save_leave_the_rest(forecast, monkeypatch):
    monkeypatch.setattr("statsmodels_volext.forecast.joint_paths.MOST_SAVED_JOINTLY", 100)
    saved = pickle.loads(pickle.dumps(forecast))
    assert_frame_equal(saved.value_at_risk(), forecast.value_at_risk())
    with pytest.raises(ValueError, match="Save the portfolio's own forecast"):
        saved.portfolio(WEIGHTS).value_at_risk()


def test_a_vlstar_shows_risk_only_on_request(markets):
    forecast = vx.VLSTAR(markets[:200], "oil", common=True).fit().get_forecast(2)
    for each in (forecast, forecast["oil"], forecast.portfolio(WEIGHTS), forecast.cumulative()):
        assert each.summary_frame().filter(regex="risk|shortfall").empty
    table = forecast.summary_frame(risk=True)
    assert_frame_equal(table.xs("value_at_risk", axis=1, level=1), forecast.value_at_risk())


@pytest.mark.parametrize("method", ["simulation", "bootstrap"])
def test_a_vlstars_sums_have_the_covariance_of_their_paths(markets, method):
    forecast = vx.VLSTAR(markets[:200], "oil", common=True).fit().get_forecast(3, method=method)
    sums = forecast.paths().sum().to_numpy().reshape(3, -1)
    assert_allclose(forecast.cumulative().covariance[-3:], np.cov(sums), rtol=0.05)


def test_a_vlstar_portfolio_is_normal_at_first_and_has_the_forecast_errors(markets):
    forecast = vx.VLSTAR(markets[:200], "oil", common=True).fit().get_forecast(3)
    spread = np.sqrt(forecast.covariance.to_numpy().reshape(3, 3, 3) @ WEIGHTS @ WEIGHTS)
    portfolio = forecast.portfolio(WEIGHTS)
    assert_allclose(portfolio.se_mean, spread)
    normal = -stats.norm.ppf(0.05, forecast.predicted_mean @ WEIGHTS, spread)
    assert portfolio.value_at_risk().iloc[0] == pytest.approx(normal[0])
    assert_allclose(portfolio.value_at_risk(), normal, 0.05)
