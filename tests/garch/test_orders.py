"""Further lags, APARCH, MA terms and the starts: against plain loops, arch and the benchmarks."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tsa.arima_process import arma2ma

import statsmodels_volext as vx

from ..marks import slow
from ..plain import beta_weights, lagged_sum
from . import plain

OIL = vx.datasets.load_markets().oil["2005":"2014"]
TWO_LAGS = {
    "garch": [0.02, 0.03, 0.1, -0.02, 0.5, 0.3],
    "egarch": [0.25, -0.1, -0.1, 0.04, 0.6, 0.3],
    "aparch": [0.05, 0.04, 0.5, -0.2, 0.5, 0.35, 1.3],
}
NAMES = ["alpha", "alpha.L2", "gamma", "gamma.L2", "beta", "beta.L2", "power"]


def two_lags(short_run):
    return dict(zip(NAMES, TWO_LAGS[short_run], strict=False))


def plain_g(short_run, dist, p, u, start, paths=None):
    """g of a model with two lags, from ``u = e / sqrt(tau)``; or ahead, from shocks by path."""
    alpha, gamma, beta = ([p[name], p[f"{name}.L2"]] for name in ("alpha", "gamma", "beta"))
    power = p.get("power", 2)
    level = np.mean(u**2) if start == "sample" else 1.0

    def news(i, u, g):
        if short_run == "egarch":
            z = u / np.sqrt(g)
            return alpha[i] * (abs(z) - np.sqrt(2 / np.pi)) + gamma[i] * z
        if short_run == "aparch":
            return alpha[i] * (abs(u) - gamma[i] * u) ** power
        return (alpha[i] + gamma[i] * (u < 0)) * u**2

    if short_run == "egarch":
        to_g, s, omega, before = np.exp, np.log(level), 0, [0, 0]
    else:
        to_g, s = (lambda s: s ** (2 / power)), level ** (power / 2)
        if short_run == "aparch":
            means = [a * plain.mean_news(dist, p, c) for a, c in zip(alpha, gamma, strict=True)]
            before = [news(i, u, 1).mean() for i in (0, 1)]
        else:
            means = np.array(alpha) + plain.downside(dist, p) * np.array(gamma)
            before = (np.array(alpha) + np.array(gamma) / 2) * level
        omega = 1 - sum(means) - sum(beta)
        before = before if start == "sample" else means
    states, history = [s, s], [before, before]
    for t in range(u.size + (1 if paths is None else len(paths))):
        states.append(omega + sum(history[-1 - i][i] + beta[i] * states[-1 - i] for i in (0, 1)))
        g = to_g(states[-1])
        if t < u.size or paths is not None:
            residual = u[t] if t < u.size else paths[t - u.size] * np.sqrt(g)
            history.append([news(i, residual, g) for i in (0, 1)])
    return np.array([np.mean(to_g(each)) for each in states[2:]])


@pytest.mark.parametrize(
    ("short_run", "dist", "start"),
    [
        *itertools.product(TWO_LAGS, ["skewt"], [1.0, "sample"]),
        *itertools.product(["aparch"], ["normal", "t", "ged"], ["sample"]),
    ],
)
def test_likelihood_and_scores_match_a_plain_loop(returns, spread, short_run, dist, start):
    y = returns["2008-06":"2008-12"]
    options = {"short_run": short_run, "dist": dist, "initial_g": start, "p": 2, "q": 2, "ma": 2}
    model = vx.GARCHMIDAS(y, vx.Midas(spread, 6), **options)
    p = {"const": 0.03, "ma.L1": -0.2, "ma.L2": 0.1, **two_lags(short_run), "m": 0.2}
    p |= {"theta.default_spread": 0.4, "w2.default_spread": 3.0, **plain.SHAPES[dist]}
    assert model.param_names == list(p)

    e = [0.0, 0.0]
    for value in y:
        e.append(value - p["const"] - p["ma.L1"] * e[-1] - p["ma.L2"] * e[-2])
    e = np.array(e[2:])
    tau = np.exp(p["m"] + 0.4 * lagged_sum(spread, y.index, beta_weights(6, 3.0)))
    g = plain_g(short_run, dist, p, e / np.sqrt(tau), start)
    assert_allclose(model.loglikeobs(p), plain.log_density(dist, p, e, tau * g[:-1]), rtol=1e-7)

    params = np.array(list(p.values()))
    expected = approx_fprime(params, model.loglikeobs, epsilon=1e-6, centered=True)
    assert_allclose(model.score_obs(params), expected, rtol=1e-4, atol=1e-6)
    assert_allclose(model.score(params), expected.sum(axis=0), rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("short_run", TWO_LAGS)
def test_forecasts_match_plain_simulated_paths(returns, short_run):
    y = returns["2008":"2008-11-20"]
    p = {"const": 0.0, **two_lags(short_run), "m": 0.0}
    shocks = np.random.default_rng(0).standard_normal((12, 400_000))
    expected = plain_g(short_run, "normal", p, y.to_numpy(), 1.0, shocks)[-12:]
    forecast = vx.GARCH(y, short_run=short_run, p=2, q=2).fix(p).get_forecast(12)
    assert_allclose(forecast.variance, expected, rtol=0.004)
    assert_allclose(forecast.se_mean**2, expected, rtol=0.004)


@pytest.mark.parametrize("short_run", TWO_LAGS)
def test_simulated_parameters_are_recovered(short_run):
    p = pd.Series({"const": 0.03, "ma.L1": 0.3, **two_lags(short_run), "m": 0.2, "nu": 7.0})
    options = {"short_run": short_run, "p": 2, "q": 2, "ma": 1, "dist": "t"}
    y = vx.GARCH(OIL.to_numpy(), **options).simulate(p, 30_000, rng=0)
    fit = vx.GARCH(y, **options).fit()
    assert fit.converged
    # The lags are nearly collinear, so the likelihood ratio judges them better than errors do.
    assert 0 < 2 * (fit.llf - fit.model.loglike(p)) < stats.chi2(p.size).isf(0.001)


@pytest.mark.parametrize(
    ("short_run", "p", "q", "dist", "ar"),
    [
        ("garch", 1, 1, "skewt", 2),
        ("garch", 2, 2, "t", 0),
        ("garch", 3, 0, "normal", 0),
        ("egarch", 1, 1, "ged", 1),
        ("egarch", 2, 1, "t", 0),
        ("aparch", 1, 1, "normal", 0),
    ],
)
def test_from_the_backcast_it_is_archs_model(returns, short_run, p, q, dist, ar):
    y = OIL if short_run != "aparch" else vx.datasets.load_markets().oil["1999":"2004"]
    peer = arch_model(y, mean="AR", lags=ar, vol=short_run, p=p, o=p, q=q, dist=dist)
    options = {"short_run": short_run, "p": p, "q": q, "dist": dist, "ar": ar}
    fit = vx.GARCH(y, initial_g="backcast", **options).fit()
    assert fit.converged
    assert fit.llf > peer.fit(disp="off").loglikelihood - 1e-6

    ours = fit.params
    omega = np.exp(ours["m"] * ours.get("power", 2) / 2) * (1 - fit.persistence)
    omega = ours["m"] * (1 - fit.persistence) if short_run == "egarch" else omega
    theirs = np.insert(ours.drop("m").to_numpy(), 1 + ar, omega)
    same = peer.fix(theirs)
    climbed = peer.fit(starting_values=theirs + 1e-12, disp="off", show_warning=False)
    assert climbed.loglikelihood < fit.llf + 1e-6
    assert fit.llf == pytest.approx(same.loglikelihood, abs=1e-8)
    assert_allclose(fit.conditional_volatility, same.conditional_volatility, rtol=1e-10)
    if short_run == "garch" and dist != "skewt":  # else arch simulates, or ignores the skew
        expected = same.forecast(horizon=10).residual_variance.iloc[-1]
        assert_allclose(fit.forecast_variance(10), expected, rtol=1e-9)


def test_the_garch_benchmark_of_fiorentini_calzolari_and_panattoni(shared):
    model = vx.GARCH(shared("dmbp.csv", dated=False).ret, asymmetric=False, initial_g="sample")
    errors = {
        "hessian": [0.00846212, 0.0265228, 0.0335527, 0.00285271],
        "robust": [0.00918935, 0.0535317, 0.0724614, 0.00649319],
    }
    for cov_type, expected in errors.items():
        fit = model.fit(cov_type=cov_type)
        const, alpha, beta, m = fit.params
        omega = np.exp(m) * (1 - alpha - beta)
        grad_omega = [0, -np.exp(m), -np.exp(m), omega]
        assert_allclose([const, alpha, beta], [-0.00619041, 0.153134, 0.805974], rtol=1e-6)
        assert omega == pytest.approx(0.0107613, abs=1e-7)
        assert_allclose([*fit.bse[:3], fit.cov_params(grad_omega) ** 0.5], expected, rtol=3e-6)
        assert fit.llf == pytest.approx(-1106.6079, abs=5e-5)


def test_the_aparch_benchmark_of_laurent(shared):
    fit = vx.GARCH(shared("nikkei.csv").ret, short_run="aparch", initial_g="sample").fit()
    const, alpha, gamma, beta, power, m = fit.params
    omega = np.exp(m * power / 2) * (1 - fit.persistence)
    expected = [0.04016, 0.04028, 0.15189, 0.46892, 0.84713]
    assert_allclose([const, omega, alpha, gamma, beta], expected, atol=1e-5)
    assert power == pytest.approx(1.33403, abs=4e-5)
    assert fit.llf == pytest.approx(-6549.4575, abs=5e-5)


def test_the_arma_example_of_rugarch(shared):
    options = {"ar": 1, "ma": 1, "asymmetric": False, "initial_g": "sample"}
    const, ar, ma, alpha, beta, _ = vx.GARCH(shared("sp500ret.csv").ret, **options).fit().params
    assert const / (1 - ar) == pytest.approx(0.000522, abs=2e-6)
    assert_allclose([ar, ma, alpha, beta], [0.870609, -0.897805, 0.087714, 0.904955], atol=1e-3)


def test_an_arma_mean_is_forecast_with_its_errors():
    p = {"const": 0.1, "ar.L1": 0.5, "ma.L1": 0.3, "ma.L2": -0.2, "alpha": 0, "beta": 0, "m": 0}
    fit = vx.GARCH(OIL, ar=1, ma=2, asymmetric=False).fix(p)
    e, expected = [*fit.resid[-2:], 0, 0, 0], [OIL.iloc[-1]]
    for step in range(4):
        expected.append(0.1 + 0.5 * expected[-1] + 0.3 * e[step + 1] - 0.2 * e[step])
    forecast = fit.get_forecast(4, simulations=200_000)
    assert_allclose(forecast.predicted_mean, expected[1:])
    variances = np.cumsum(arma2ma([1, -0.5], [1, 0.3, -0.2], 4) ** 2)
    assert_allclose(forecast.se_mean**2, variances, rtol=0.01)
    assert_allclose(fit.fittedvalues + fit.resid, OIL.mask(OIL.index == OIL.index[0]))


@pytest.mark.filterwarnings("ignore:.*(not converge|over 20 times)")  # a year is too short
@pytest.mark.parametrize(
    ("short_run", "start"),
    [
        ("garch", "sample"),
        ("garch", "backcast"),
        ("egarch", "sample"),
        slow("egarch", "backcast"),
        slow("aparch", "sample"),
        slow("aparch", "backcast"),
    ],
)
def test_later_rows_move_neither_the_start_nor_earlier_forecasts(short_run, start):
    y, options = OIL["2008":"2009-02"], {"short_run": short_run, "p": 2, "ma": 1, "ar": 1}
    options |= {"initial_g": start, "dist": "t"}
    fit = vx.GARCH(y[:"2008"], **options).fit()
    longer = pickle.loads(pickle.dumps(fit.append(y["2009":"2009-01-20"])))
    assert_allclose(longer.conditional_variance[:"2008"], fit.conditional_variance, rtol=1e-12)
    race = vx.backtest(
        {"m": vx.GARCH(y, **options)}, "2009", refit_every=100, horizon=3, value_at_risk=0.01
    )
    own = longer.get_forecast(3)
    assert race.variance(3).m["2009-01-23"] == pytest.approx(own.variance.iloc[2], rel=1e-9)
    assert race.value_at_risk().m["2009-01-21"] == pytest.approx(own.value_at_risk(0.01).iloc[0])


@pytest.mark.parametrize("short_run", TWO_LAGS)
@given(st.lists(st.floats(0.05, 0.9), min_size=12, max_size=12))
def test_coordinates_keep_the_recursion_stationary_and_invert(short_run, values):
    model = vx.GARCH(OIL[:200], short_run=short_run, p=2, q=2, dist="skewt")
    space, x = model.space, np.array(values[: len(model.param_names)]).clip(model.space.lower)
    assert 0 < model.fix(space.to_params(x)).persistence < 1
    assert_allclose(space.to_working(space.to_params(x)), x, rtol=1e-8)
    assert_allclose(space.jacobian(x), approx_fprime(x, space.to_params, centered=True), atol=1e-5)


def test_a_summary_says_when_the_start_decides_the_estimates(sp500):
    short = sp500.ret["2007-02":"2008"]
    assert "initial_g='sample'" in vx.GARCH(short, dist="t").fit().summary().as_text()
    assert "initial_g" not in vx.GARCH(sp500.ret, dist="t").fit().summary().as_text()
    measured = vx.GARCH(short, dist="t", initial_g="backcast").fit()
    assert "initial_g" not in measured.summary().as_text()
    peer = arch_model(short, o=1, dist="t").fit(disp="off").forecast().variance.iloc[-1, 0]
    assert measured.forecast_variance().iloc[0] == pytest.approx(peer, rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p": 0}, "p must be a whole number of at least 1"),
        ({"q": 21}, "q is limited to 20"),
        ({"ma": 1.5}, "ma must be a whole number"),
        ({"initial_g": "mean"}, "initial_g must be a positive number or one of 'sample'"),
        ({"p": 20, "q": 20}, "Too few rows"),
    ],
)
def test_impossible_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        vx.GARCH(OIL[:100], **options)


@pytest.mark.parametrize("short_run", ["garch", "egarch"])
@pytest.mark.parametrize("regressors", [None, OIL.to_frame("x") ** 2])
def test_one_lag_needs_only_the_rows_that_its_mean_and_drivers_do(short_run, regressors):
    options = {"short_run": short_run, "dist": "skewt", "variance_exog": regressors}
    model = vx.GARCH(OIL[-12:], **options)
    assert model.nobs < 2 * len(model.param_names)
    assert np.isfinite(pickle.loads(pickle.dumps(model)).loglike(model.start_params))
    with pytest.raises(ValueError, match=r"Too few rows.*at least 12"):
        vx.GARCH(OIL[-11:], **options)


@pytest.mark.parametrize(
    ("model_class", "options", "least"),
    [
        (vx.GARCH, {"p": 2}, 18),
        (vx.GARCH, {"q": 2}, 16),
        (vx.GARCH, {"ma": 1}, 16),
        (vx.GARCH, {"short_run": "aparch"}, 16),
        (vx.MF2GARCH, {"window": 2}, 18),
        (vx.RealizedGARCH, {"realized": OIL**2 + 1}, 22),
    ],
)
def test_larger_recursions_need_two_rows_for_each_parameter(model_class, options, least):
    assert model_class(OIL[-least:], dist="skewt", **options).nobs == least
    with pytest.raises(ValueError, match=f"Too few rows.*at least {least}"):
        model_class(OIL[1 - least :], dist="skewt", **options)


def test_an_aparch_power_without_a_moment_is_refused():
    with pytest.raises(ValueError, match="power must be positive and below any nu"):
        vx.GARCH(OIL, short_run="aparch", dist="t").fix([0, 0.05, 0.1, 0.9, 3.5, 0, 3.0])
