"""Every recursion under every distribution, against arch and against plain numpy."""

import itertools

import numpy as np
import pandas as pd
import pytest
from arch.univariate import EGARCH, GARCH, ConstantMean
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_fprime

import statsmodels_volext as vx

from ..marks import slow
from ..plain import beta_weights, lagged_sum
from . import plain

VARIANTS = list(itertools.product(["garch", "egarch"], plain.PEERS))
each_variant = pytest.mark.parametrize(("short_run", "dist"), VARIANTS)
RECURSIONS = {
    "garch": {"alpha": 0.03, "gamma": 0.1, "beta": 0.75},
    "egarch": {"alpha": 0.15, "gamma": -0.08, "beta": 0.9},
}


@pytest.fixture(scope="module")
def regressors():
    markets = vx.datasets.load_markets()
    daily = {"oil": markets.oil**2, "rv": markets.nasdaq.pow(2).rolling(5).mean()}
    return pd.DataFrame(daily).reindex(vx.datasets.load_sp500().index).ffill()


@pytest.fixture
def full(returns, spread, regressors, short_run, dist):
    """A model with a driver and two regressors, parameters for it, and its plain tau and g."""
    y = returns["2008-06":"2009-06-10"]
    options = {"variance_exog": regressors, "short_run": short_run, "dist": dist}
    model = vx.GARCHMIDAS(y, vx.Midas(spread, 6), **options)
    p = {"const": 0.03, **RECURSIONS[short_run], "delta.oil": 0.02, "delta.rv": 0.05}
    p |= {"m": 0.2, "theta.default_spread": 0.4, "w2.default_spread": 3.0, **plain.SHAPES[dist]}

    def components(p):
        sums = lagged_sum(spread, y.index, beta_weights(6, p["w2.default_spread"]))
        tau, e = np.exp(p["m"] + p["theta.default_spread"] * sums), y.to_numpy() - p["const"]
        return e, tau, plain.g_path(short_run, dist, p, e, tau, regressors.loc[y.index])

    return model, p, components


def archs_recursion(short_run, kappa):
    """arch's recursion, started as ours is: at the level that omega implies."""

    class Started(EGARCH if short_run == "egarch" else GARCH):
        def level(self, omega, alpha, gamma, beta):
            if short_run == "egarch":
                return np.exp(omega / (1 - beta))
            return omega / max(1 - alpha - gamma * kappa - beta, 1e-6)

        def compute_variance(self, parameters, resids, sigma2, backcast, var_bounds):
            omega, alpha, gamma, beta = parameters
            if short_run == "egarch":
                backcast = omega / max(1 - beta, 1e-6)
            else:
                backcast = (self.level(*parameters) - omega) / (alpha + gamma / 2 + beta)
            return super().compute_variance(parameters, resids, sigma2, backcast, var_bounds)

    return Started(1, 1, 1)


@each_variant
def test_without_drivers_it_is_archs_model(short_run, dist):
    y = vx.datasets.load_markets().oil["2005":"2014"]
    model = vx.GARCH(y, short_run=short_run, dist=dist)
    fit = model.fit()
    volatility = archs_recursion(short_run, plain.downside(dist, fit.params))
    peer = ConstantMean(y, volatility=volatility, distribution=plain.PEERS[dist]())
    expected = peer.fit(disp="off", tol=1e-10)
    const, omega, alpha, gamma, beta, *shape = expected.params
    m = np.log(volatility.level(omega, alpha, gamma, beta))
    p = pd.Series([const, alpha, gamma, beta, m, *shape], model.param_names)
    assert fit.converged
    assert fit.llf == pytest.approx(expected.loglikelihood, abs=1e-3)
    # arch's first variance does not move with the skew, and ours does.
    assert (np.abs(fit.params - p) < (0.05 if dist == "skewt" else 0.02) * fit.bse).all()

    const, alpha, gamma, beta, m, *shape = fit.params
    if short_run == "egarch":
        omega = m * (1 - beta)
    else:
        omega = np.exp(m) * (1 - alpha - gamma * plain.downside(dist, fit.params) - beta)
    same = peer.fix([const, omega, alpha, gamma, beta, *shape])
    assert fit.llf == pytest.approx(same.loglikelihood, abs=1e-7)
    volatility = same.forecast().variance.iloc[-1, 0] ** 0.5
    quantile = peer.distribution.ppf(0.01, shape)
    tail_mean = peer.distribution.partial_moment(1, quantile, shape) / 0.01
    risk = fit.get_forecast().summary_frame(0.01).iloc[0]
    assert risk.value_at_risk == pytest.approx(-const - volatility * quantile)
    assert risk.expected_shortfall == pytest.approx(-const - volatility * tail_mean)


@each_variant
def test_likelihood_and_scores_match_plain_numpy(full, dist):
    model, p, components = full
    assert model.param_names == list(p)

    def terms_at(params):
        own = dict(zip(p, params, strict=True))
        e, tau, g = components(own)
        return plain.log_density(dist, own, e, tau * g[:-1])

    params = np.array(list(p.values()))
    assert_allclose(model.loglikeobs(params), terms_at(params), rtol=1e-9)
    expected = approx_fprime(params, terms_at, epsilon=1e-5, centered=True)
    assert_allclose(model.score_obs(params), expected, rtol=1e-4, atol=1e-5)
    assert_allclose(model.score(params), expected.sum(axis=0), rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("dist", ["normal", "t", slow("skewt"), slow("ged")])
@pytest.mark.parametrize("short_run", RECURSIONS)
def test_forecasts_match_plain_simulated_paths(full, regressors, short_run, dist):
    model, p, components = full
    (e, tau, g), steps, paths = components(p), 8, 300_000
    future = regressors["2009-06-11":].iloc[:steps]
    relatives = (future / regressors.loc[model.sample.rows].mean()).to_dict("records")
    shocks = plain.PEERS[dist](seed=1).simulate(plain.shape_of(dist, p))(paths)
    # Under t shocks, the sample's own residuals move EGARCH's g.
    is_resampled = short_run == "egarch" and dist in ("t", "skewt")
    moving = np.resize(e / np.sqrt(tau * g[:-1]), paths) if is_resampled else shocks
    kappa, g = plain.downside(dist, p), g[-1]
    for step in range(1, steps):
        moving = np.random.default_rng(step).permutation(moving)
        g = plain.next_g(short_run, p, kappa, g, moving, relatives[step - 1])
    y = p["const"] + np.sqrt(tau[-1] * g) * shocks

    row = model.fix(p).get_forecast(steps, variance_exog=future.to_numpy()).summary_frame().iloc[-1]
    assert row.variance == pytest.approx(tau[-1] * g.mean(), rel=0.006)
    assert np.mean(y < row.lower) == pytest.approx(0.025, abs=0.001)
    assert np.mean(y > row.upper) == pytest.approx(0.025, abs=0.001)
    assert row.expected_shortfall == pytest.approx(-y[y < np.quantile(y, 0.05)].mean(), rel=0.015)


@each_variant
def test_simulated_parameters_are_recovered(short_run, dist):
    model, p = simulated(short_run, dist, 20_000, seed=0)
    fit = model.fit()
    assert fit.converged
    assert (np.abs(fit.params - pd.Series(p)) < 3.5 * fit.bse).all()


def simulated(short_run, dist, nobs, seed):
    rng = np.random.default_rng(0)
    driver, regressor = 2 * rng.standard_normal(nobs // 20), rng.exponential(size=nobs)
    p = {"const": 0.03, **RECURSIONS[short_run], "delta.x": 0.06, "m": 0.2}
    p |= {"theta.x": 0.5, "w2.x": 4.0, **plain.SHAPES[dist]}

    def model_of(y):
        options = {"variance_exog": regressor, "short_run": short_run, "dist": dist}
        return vx.GARCHMIDAS(y, vx.Midas(driver, 12, freq=20), **options)

    y = model_of(rng.standard_normal(nobs)).simulate(p, rng=seed + 1)
    return model_of(y.reindex(range(nobs)).to_numpy()), p


@pytest.mark.slow
@each_variant
def test_intervals_cover(short_run, dist):
    covered = []
    for seed in range(300):
        model, p = simulated(short_run, dist, 6000, seed)
        fit = model.fit()
        covered.append(np.abs(fit.params - pd.Series(p)) < 1.96 * fit.bse)
    shares = pd.DataFrame(covered).mean()
    print(f"\n{short_run}, {dist}: {shares.round(3).to_dict()}")
    assert_allclose(shares, 0.95, atol=0.05)


def test_the_means_error_is_right_when_the_likelihood_peaks_on_a_return():
    y = np.random.default_rng(0).laplace(size=4000)
    # Under Laplace's law the estimate is the median, whose variance is 1 / n.
    for cov_type in ("robust", "hessian"):
        fit = vx.GARCH(y, dist="ged").fit(cov_type=cov_type)
        assert fit.bse["const"] == pytest.approx(y.size**-0.5, rel=0.2)


@each_variant
def test_a_fit_is_the_same_in_any_unit(returns, spread, regressors, short_run, dist):
    def fit(unit):
        options = {"variance_exog": regressors.rv / unit, "short_run": short_run, "dist": dist}
        return vx.GARCHMIDAS(unit * returns, vx.Midas(unit * spread, 6, "flat"), **options).fit()

    percent, decimal = fit(1), fit(0.01)
    assert decimal.llf - percent.nobs * np.log(100) == pytest.approx(percent.llf, abs=1e-3)
    assert_allclose(1e4 * decimal.forecast_variance(5), percent.forecast_variance(5), rtol=1e-3)


@given(st.lists(st.floats(0.05, 0.95), min_size=9, max_size=9), st.booleans(), st.booleans())
def test_coordinates_keep_the_intercept_positive_and_invert(
    returns, regressors, values, asymmetric, falls
):
    model = vx.GARCH(returns, variance_exog=regressors, asymmetric=asymmetric, dist="skewt")
    space, x = model.space, np.array(values[: len(model.param_names)])
    x[-1] *= -1 if falls else 1
    p = dict(zip(space.names, space.to_params(x), strict=True))
    of_gamma = p.get("gamma", 0) * plain.downside("skewt", p)
    assert p["alpha"] + of_gamma + p["beta"] + p["delta.oil"] + p["delta.rv"] < 1
    assert p["alpha"] + of_gamma + p["beta"] == pytest.approx(x[space.names.index("beta")])
    assert_allclose(space.to_working(space.to_params(x)), x, rtol=1e-8)
    assert_allclose(space.jacobian(x), approx_fprime(x, space.to_params, centered=True), atol=1e-6)


def test_garch_with_a_long_run_is_garch_midas(returns, spread, garch):
    fit = vx.GARCH(returns, long_run=vx.Midas(spread, 12), asymmetric=False).fit()
    assert fit.params.equals(garch.params)
    assert (fit.model._title, vx.GARCH(returns)._title) == ("GARCH-MIDAS", "GJR-GARCH")


def test_garch_serves_as_a_margin(markets):
    margin = vx.GARCH(markets.oil, short_run="egarch", dist="skewt")
    fit = vx.DCC(markets[["sp500", "oil"]], margins={"oil": margin}).fit()
    assert_allclose(fit.margins["oil"].params, margin.fit().params)
    assert "EGARCH" in fit.summary().as_text()


def test_impossible_options_and_parameters_are_refused(returns):
    with pytest.raises(ValueError, match="short_run must be"):
        vx.GARCH(returns, short_run="figarch")
    with pytest.raises(ValueError, match="beta must lie strictly between"):
        vx.GARCH(returns, short_run="egarch").fix([0, 0.1, 0, 1, 0])
    with pytest.raises(ValueError, match="skew must lie strictly between"):
        vx.GARCH(returns, dist="skewt").fix([0, 0.1, 0, 0.8, 0, 5, 1])
    with pytest.raises(ValueError, match=r"nor alpha \+ 0\.6\d+ gamma \+ beta above 1"):
        vx.GARCH(returns, dist="skewt").fix([0, 0, 0.2, 0.89, 0, 5, -0.5])
    with pytest.raises(ValueError, match="no driver to test"):
        vx.GARCH(returns).fit().test_driver()
