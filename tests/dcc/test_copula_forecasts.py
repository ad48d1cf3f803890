"""The forecasts of a copula DCC, and what else a user does with its results."""

import pickle

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.univariate import SkewStudent
from numpy.testing import assert_allclose
from scipy import stats

import statsmodels_volext as vx
from statsmodels_volext.dcc import reference
from statsmodels_volext.numerics.arguments import seed_from

from .test_copula import RETURNS, probabilities, spread

PARAMS = {"a": 0.15, "b": 0.7, "g": 0.02, "nu": 4}
WEIGHTS = np.array([1, -0.5, 0.3])


def skewed(y):
    return vx.GARCH(y, asymmetric=False, dist="skewt")


@pytest.fixture(scope="module")
def results():
    return vx.DCC(RETURNS, margins=skewed, asymmetric=True, dist="t", copula=True).fix(PARAMS)


def plain_paths(results, steps, draw, is_historical=False):
    """Returns by step, path and asset. ``draw`` gives a step's uncorrelated shocks."""
    a, b, g, nu = PARAMS.values()
    copula = stats.t(nu, scale=np.sqrt(1 - 2 / nu))
    table = pd.DataFrame({name: margin.params for name, margin in results.margins.items()})
    const, alpha, beta = table.loc[["const", "alpha", "beta"]].to_numpy()
    shapes = table.loc[["nu", "skew"]].to_numpy().T
    h = results.forecast_variance(1).to_numpy()
    omega = h - alpha * results.resid.to_numpy()[-1] ** 2
    omega -= beta * results.conditional_variance.to_numpy()[-1]

    def by_margin(function, values):
        return np.column_stack(list(map(function, values.T, shapes)))

    past = reference.copula_shocks(probabilities(results), nu)
    q = reference.second_moment(past)
    intercept = (1 - a - b) * q - g * reference.second_moment(np.minimum(past, 0))

    def next_q(q, x):
        x = x[..., None]
        return intercept + a * x @ x.mT + g * np.minimum(x, 0) @ np.minimum(x, 0).mT + b * q

    for x in past:
        q = next_q(q, x)
    returns = []
    for _ in range(steps):
        scales = np.sqrt(np.diagonal(q, axis1=-2, axis2=-1))
        drawn = (np.linalg.cholesky(q) @ draw()[..., None])[..., 0] / scales
        if is_historical:
            z = drawn
            x = copula.ppf(by_margin(SkewStudent().cdf, z))
        else:
            x = drawn
            z = by_margin(SkewStudent().ppf, copula.cdf(x))
        returns.append(const + np.sqrt(h) * z)
        h = omega + alpha * h * z**2 + beta * h
        q = next_q(q, x)
    return np.array(returns)


def t_draws(count, rng):
    nu = PARAMS["nu"]
    return lambda: (
        rng.standard_normal((count, 3)) * np.sqrt((nu - 2) / rng.chisquare(nu, (count, 1)))
    )


def stacked(forecast):
    return np.stack([forecast.paths()[name] for name in RETURNS], axis=-1)


def test_the_paths_are_those_of_a_plain_simulation(results):
    forecast = results.get_forecast(4, simulations=300)
    rng = np.random.default_rng(seed_from(0))
    assert_allclose(stacked(forecast), plain_paths(results, 4, t_draws(300, rng)), atol=1e-4)


def test_historical_paths_move_the_correlation_by_the_copulas_shocks(results):
    roots = np.linalg.cholesky(results.conditional_correlation.to_numpy().reshape(-1, 3, 3))
    rows = np.linalg.solve(roots, results.std_resid.to_numpy()[..., None])[..., 0]
    rng = np.random.default_rng(seed_from(0))
    plain = plain_paths(results, 4, lambda: rows[rng.integers(len(rows), size=300)], True)
    forecast = results.get_forecast(4, simulations=300, shocks="historical")
    assert_allclose(stacked(forecast), plain, atol=1e-4)


@pytest.mark.slow
def test_a_portfolios_risk_is_that_of_an_independent_simulation(results):
    daily = plain_paths(results, 5, t_draws(300_000, np.random.default_rng(1))) @ WEIGHTS
    portfolio = results.get_forecast(5, simulations=300_000).portfolio(WEIGHTS)
    for forecast, plain in ((portfolio, daily), (portfolio.cumulative(), daily.cumsum(axis=0))):
        worst = np.sort(plain)[:, :3000]
        assert_allclose(forecast.value_at_risk(0.01), -worst[:, -1], rtol=0.02)
        assert_allclose(forecast.expected_shortfall(0.01), -worst.mean(axis=1), rtol=0.02)


def test_an_asset_has_its_margins_distribution(results):
    own = results.margins["sp500"]
    forecast = results.get_forecast(1)["sp500"]
    assert_allclose(forecast.conf_int(0.02), own.get_forecast(1).conf_int(0.02))
    bounds = results.get_prediction().conf_int(0.02)["sp500"]
    assert_allclose(bounds, own.get_prediction().conf_int(0.02))


@pytest.mark.parametrize("is_saved", [False, True])
def test_a_portfolio_of_one_asset_has_that_assets_risk(results, is_saved):
    forecast = results.get_forecast(3, simulations=500)
    asset = forecast["sp500"]
    mix = forecast.portfolio(WEIGHTS).value_at_risk(0.01)
    if is_saved:
        forecast = pickle.loads(pickle.dumps(forecast))
    long = forecast.portfolio({"sp500": 2})
    short = forecast.portfolio({"sp500": -1})
    assert_allclose(long.expected_shortfall(0.01), 2 * asset.expected_shortfall(0.01))
    assert_allclose(long.cumulative().value_at_risk(), 2 * asset.cumulative().value_at_risk())
    assert_allclose(short.value_at_risk(0.01), asset.conf_int(0.02).upper)
    assert_allclose(
        pickle.loads(pickle.dumps(forecast.portfolio(WEIGHTS))).value_at_risk(0.01), mix
    )


def test_a_tail_beyond_the_paths_asks_for_more_of_them(results):
    with pytest.raises(ValueError, match="simulations=10000 to"):
        results.get_forecast(simulations=100).portfolio(WEIGHTS).value_at_risk(0.001)


@pytest.mark.parametrize("shocks", ["model", pytest.param("evt", marks=pytest.mark.slow)])
def test_one_pass_gives_the_forecasts_after_append(shocks):
    margins = {"sp500": arch_model(RETURNS.sp500[:-3], dist="t")}
    results = vx.DCC(RETURNS[:-3], margins=margins, dist="t", copula=True).fix([0.05, 0.9, 5])
    longest = results.append(RETURNS[-3:-1]).model
    samples = [longest.sample.without_last_rows(later) for later in (1, 0)]
    indexes = [RETURNS.index[-2:-1], RETURNS.index[-1:]]
    found = results._forecasts_from(longest, samples, indexes, shocks=shocks)
    for stop, index, forecast in zip((-2, -1), indexes, found, strict=True):
        expected = results.append(RETURNS[-3:stop]).get_forecast(index=index, shocks=shocks)
        assert_allclose(forecast.value_at_risk(), expected.value_at_risk())
        risks = [each.portfolio(WEIGHTS).value_at_risk() for each in (forecast, expected)]
        assert_allclose(*risks)


def test_a_formula_and_a_saved_file_keep_the_copula(results, tmp_path):
    options = {"margins": skewed, "asymmetric": True, "dist": "t", "copula": True}
    model = vx.DCC.from_formula("sp500 + nasdaq + oil ~ 1", RETURNS, **options)
    model.fix(PARAMS).save(tmp_path / "copula.pickle")
    loaded = vx.DCCResults.load(tmp_path / "copula.pickle")
    assert_allclose(loaded.llf, results.llf)
    covariance = results.conditional_covariance.xs("sp500", level=1)
    assert_allclose(loaded.hedge_ratio("oil", "sp500"), covariance.oil / covariance.sp500)


@pytest.mark.slow
def test_a_copula_is_compared_and_backtested_beside_a_joint_t():
    models = {
        "joint": vx.DCC(RETURNS, margins=skewed, dist="t"),
        "copula": vx.DCC(RETURNS, margins=skewed, dist="t", copula=True),
    }
    fits = {name: model.fit() for name, model in models.items()}
    assert_allclose(vx.compare(fits).llf["copula"], fits["copula"].llf)
    race = vx.backtest(models, RETURNS.index[-10], refit_every=10, n_jobs=1)
    first = vx.DCC(RETURNS[:-10], margins=skewed, dist="t", copula=True).fit()
    expected = first.append(RETURNS[-10:]).covariance_on(RETURNS.index[-1])
    assert_allclose(race.covariance("copula", 1).iloc[-3:], expected)


@pytest.mark.slow
def test_dcc_midas_with_a_driver_and_a_var_mean_forecasts_each_asset_alike():
    options = {"margins": skewed, "ar": 1, "dist": "t", "copula": True}
    results = vx.DCCMIDAS(RETURNS[:-30], lags=4, long_run=spread(), **options).fit()
    longer = results.append(RETURNS[-30:])
    assert_allclose(longer.llf_obs[:-30], results.llf_obs)
    forecast = longer.get_forecast(3, simulations=2000)
    alone = forecast.portfolio({"oil": 1})
    assert_allclose(alone.value_at_risk(0.01), forecast["oil"].value_at_risk(0.01))
    tomorrow = results.get_forecast().covariance
    assert_allclose(tomorrow, longer.covariance_on(RETURNS.index[-30]))
