"""
The intervals and residual tests of the GARCH models, on real shocks and real returns.

The first studies draw a real series' standardized residuals with replacement, and feed them to a
recursion that is written out here. So the model is right and its parameters are known, but the
shocks have real tails and skewness. Run with -s for the tables.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import statsmodels_volext as vx

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
SAMPLES = 300
ROWS = 2500
BURN_IN = 500
SOURCES = ["S&P 500", "IBM"]
GJR = {"const": 0.04, "alpha": 0.04, "gamma": 0.1, "beta": 0.88}
MF2 = GJR | {"beta": 0.8, "lambda0": 0.02, "lambda1": 0.08, "lambda2": 0.9}
EGARCH = {"const": 0.04, "alpha": 0.13, "gamma": -0.1, "beta": 0.975}
APARCH = {"const": 0.04, "alpha": 0.07, "gamma": 0.5, "beta": 0.91, "power": 1.3}
IN_MEAN = {
    "const": 0.02,
    "ar.L1": 0.05,
    "in_mean": 0.05,
    "omega": 0.03,
    "alpha": 0.09,
    "beta": 0.88,
}


def standardized(values):
    values = np.asarray(values)
    return (values - values.mean()) / values.std()


@pytest.fixture(scope="module")
def shocks(shared, sp500):
    """The index from 1999 has mild tails. IBM from 1987 has crashes and jumps on its earnings."""
    series = {"S&P 500": sp500.ret, "IBM": shared("dow30.csv").IBM}
    return {name: standardized(vx.GARCH(y).fit().std_resid) for name, y in series.items()}


def draw(pool, rows=ROWS, samples=SAMPLES):
    return np.random.default_rng(0).choice(pool, (BURN_IN + rows, samples))


def gjr_returns(z, const, alpha, gamma, beta, lambda0=1.0, lambda1=0.0, lambda2=0.0):
    """A sample in each row, from GJR with tau at one or, given the lambdas, from MF2-GARCH."""
    g = np.ones(z.shape[1])
    tau = np.ones(z.shape[1])
    errors = np.ones((63, z.shape[1]))  # the latest squared residuals over g
    returns = np.empty_like(z)
    for t, shock in enumerate(z):
        returns[t] = const + np.sqrt(tau * g) * shock
        errors[t % 63] = tau * shock**2
        g = 1 - alpha - gamma / 2 - beta + ((alpha + gamma * (shock < 0)) * shock**2 + beta) * g
        tau = lambda0 + lambda1 * errors.mean(axis=0) + lambda2 * tau
    return returns[BURN_IN:].T


def in_mean_returns(z, const, ar, in_mean, omega, alpha, beta):
    variance = np.ones(z.shape[1])
    returns = np.zeros_like(z)
    for t, shock in enumerate(z):
        returns[t] = const + ar * returns[t - 1] + in_mean * variance + np.sqrt(variance) * shock
        variance = omega + (alpha * shock**2 + beta) * variance
    return returns[BURN_IN:].T


def egarch_returns(z, const, alpha, gamma, beta):
    log_g = np.zeros(z.shape[1])
    returns = np.empty_like(z)
    for t, shock in enumerate(z):
        returns[t] = const + np.exp(log_g / 2) * shock
        log_g = alpha * (np.abs(shock) - np.sqrt(2 / np.pi)) + gamma * shock + beta * log_g
    return returns[BURN_IN:].T


def aparch_returns(z, const, alpha, gamma, beta, power):
    def news(shock):
        return (np.abs(shock) - gamma * shock) ** power

    omega = 1 - beta - alpha * stats.norm.expect(news)
    s = np.ones(z.shape[1])  # the volatility to the power
    returns = np.empty_like(z)
    for t, shock in enumerate(z):
        returns[t] = const + s ** (1 / power) * shock
        s = omega + (alpha * news(shock) + beta) * s
    return returns[BURN_IN:].T


def coverage(label, fits, truth):
    """The percentage of 95% intervals that cover, among those of parameters that are off bounds."""
    truth = pd.Series(truth)
    bounds = np.array([fit.conf_int().loc[truth.index] for fit in fits])
    printed = ~np.isnan(bounds[..., 0])
    covered = (bounds[..., 0] < truth.to_numpy()) & (truth.to_numpy() < bounds[..., 1])
    table = pd.DataFrame(
        [100 * covered.sum(axis=0) / printed.sum(axis=0), 100 * (~printed).mean(axis=0)],
        ["covered", "on bound"],
        truth.index,
    )
    print(f"\n{label}\n{table.round(1).to_string()}")
    return table.loc["covered"]


def rejections(fits):
    """The percentage of samples in which each residual test rejects at 5%."""
    pvalues = pd.concat([fit.residual_tests().filter(like="_pvalue") for fit in fits])
    rates = 100 * (pvalues < 0.05).mean().rename(lambda name: name.removesuffix("_pvalue"))
    print(rates.round(1).to_dict())
    return rates


@pytest.mark.parametrize("dist", ["normal", "t"])
@pytest.mark.parametrize("source", SOURCES)
def test_gjr_intervals_and_residual_tests(shocks, source, dist):
    truth = dict(GJR)
    if dist == "t":  # real shocks have no true nu, so take the one that a very long sample gives
        (long,) = gjr_returns(draw(shocks[source], 300_000, 1), **GJR)
        truth["nu"] = vx.GARCH(long, dist="t").fit().params["nu"]
    fits = [vx.GARCH(y, dist=dist).fit() for y in gjr_returns(draw(shocks[source]), **GJR)]
    covered = coverage(f"GJR, {dist}, {source}", fits, truth)
    assert covered.drop("const").between(90, 99).all()
    # Under t, const estimates the centre of skewed shocks, which is not their mean.
    low, high = (60, 80) if (source, dist) == ("S&P 500", "t") else (92, 98)
    assert low < covered["const"] < high
    rates = rejections(fits)
    assert rates[["ljung_box", "arch_lm", "ljung_box_squares"]].between(2, 8).all()
    assert 0.5 < rates["sign_bias"] < 8
    assert rates["jarque_bera"] > 99  # rightly: real shocks are not normal


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    ("short_run", "simulate", "truth"),
    [
        ("garch", gjr_returns, GJR),
        ("egarch", egarch_returns, EGARCH),
        ("aparch", aparch_returns, APARCH),
    ],
    ids=["gjr", "egarch", "aparch"],
)
def test_each_recursion_and_the_intercept(shocks, source, short_run, simulate, truth):
    samples = simulate(draw(shocks[source]), **truth)
    fits = [vx.GARCH(y, short_run=short_run).fit() for y in samples]
    covered = coverage(f"{short_run}, {source}", fits, truth | {"m": 0.0})
    assert covered.between(85, 98).all()


@pytest.mark.parametrize("source", SOURCES)
def test_mf2_intervals(shocks, source):
    fits = [vx.MF2GARCH(y).fit() for y in gjr_returns(draw(shocks[source]), **MF2)]
    covered = coverage(f"MF2, {source}", fits, MF2)
    assert covered[list(GJR)].between(85, 98).all()
    assert covered.filter(like="lambda").between(50, 80).all()


@pytest.mark.parametrize("source", SOURCES)
def test_in_mean_intervals(shocks, source):
    samples = in_mean_returns(draw(shocks[source]), *IN_MEAN.values())
    covered = coverage(f"In mean, {source}", [vx.GARCHInMean(y).fit() for y in samples], IN_MEAN)
    assert covered.between(87, 98).all()


def test_realized_garch_intervals(shared):
    """The S&P 500 with its realized variance. A day's two shocks are drawn together."""
    data = shared("df_mfgarch.csv")[["return", "rv"]].dropna()
    real = vx.RealizedGARCH(data["return"], data.rv).fit()
    real_z = standardized(real.std_resid)
    leverage = np.column_stack([np.ones(real_z.size), real_z, real_z**2 - 1])
    noise = np.log(data.rv / real.conditional_variance ** real.params["phi"]).to_numpy()
    real_u = noise - leverage @ np.linalg.lstsq(leverage, noise)[0]
    truth = real.params.copy()
    truth["sigma2"] = real_u.var()
    const, omega, beta, gamma, xi, phi, tau1, tau2, _ = truth

    days = draw(real_z.size)
    returns = np.empty(days.shape)
    log_x = np.empty(days.shape)
    log_h = np.zeros(SAMPLES)
    for t, (z, u) in enumerate(zip(real_z[days], real_u[days], strict=True)):
        returns[t] = const + np.exp(log_h / 2) * z
        log_x[t] = xi + phi * log_h + tau1 * z + tau2 * (z**2 - 1) + u
        log_h = omega + beta * log_h + gamma * log_x[t]
    samples = zip(returns[BURN_IN:].T, np.exp(log_x[BURN_IN:].T), strict=True)
    covered = coverage("Realized GARCH", [vx.RealizedGARCH(*each).fit() for each in samples], truth)
    assert covered.between(90, 98).all()


def outcomes(y, bounds_95, risk_5, risk_1):
    """Whether each return lies inside the 95% interval, and beyond each value at risk."""
    lower, upper = np.asarray(bounds_95).T
    return np.column_stack([(lower < y) & (y < upper), y < -risk_5, y < -risk_1])


@pytest.mark.parametrize("dist", ["normal", "t"])
def test_forecast_intervals_and_value_at_risk_out_of_sample(shared, sp500, dist):
    """GJR on windows of 2,000 days, refitted every 500: every next day, and some days 2 to 10."""
    series = dict(shared("dow30.csv").items()) | {"S&P 500": sp500.ret}
    next_days = {name: [] for name in series}
    later_days = []
    for name, dated in series.items():
        y = dated.to_numpy()
        for refit in range(2000, y.size - 500, 500):
            first = refit - 2000
            fit = vx.GARCH(y[first:refit], dist=dist).fit()
            # These are the one-step forecasts of all 500 days, from one pass of the filter.
            later = fit.append(y[refit : refit + 500]).get_prediction(2000)
            risks = [-later.conf_int(2 * alpha).lower.to_numpy() for alpha in (0.05, 0.01)]
            assert_allclose(later.conf_int()[:1], fit.get_forecast().conf_int())
            assert_allclose(risks[1][0], fit.get_forecast().value_at_risk(0.01))
            next_days[name].append(outcomes(y[refit : refit + 500], later.conf_int(), *risks))
            for origin in range(refit + 50, refit + 500, 100):
                forecast = fit.append(y[refit:origin]).get_forecast(10, simulations=300)
                risks = [forecast.value_at_risk(alpha).to_numpy() for alpha in (0.05, 0.01)]
                later_days.append(outcomes(y[origin : origin + 10], forecast.conf_int(), *risks))
    columns = ["inside 95%", "beyond 5%", "beyond 1%"]
    by_series = {name: 100 * np.vstack(each).mean(axis=0) for name, each in next_days.items()}
    table = pd.DataFrame(by_series, columns).T
    ahead = pd.Series(100 * np.mean(np.array(later_days)[:, 1:], axis=(0, 1)), columns)
    print(f"\n{dist}", table.agg(["mean", "min", "max"]).round(2), table[-1:].round(2), sep="\n")
    print(len(later_days), "origins, days 2 to 10:", ahead.round(2).to_dict())
    for rates in (table.mean(), ahead):
        assert 93 < rates["inside 95%"] < 97
        assert 4 < rates["beyond 5%"] < 6.5
        assert 0.7 < rates["beyond 1%"] < 2
