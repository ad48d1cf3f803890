"""
How often the 95% intervals and bands hold a known truth, when the return shocks are real.

Unless a test says otherwise, the log variance is simulated, and the shocks are drawn from the
S&P 500's standardized residuals.
``pytest -m slow -s`` on this file prints the figures of the manual.
"""

import numpy as np
import pandas as pd
import pytest
from arch.univariate import GeneralizedError, SkewStudent, StudentsT
from scipy.optimize import minimize
from scipy.signal import lfilter

import statsmodels_volext as vx

from ..known_truth import window

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning"),
]
KINDS = ("smoothed", "filtered", "conditional")
SHORT_CHAINS = {"draws": 300, "chains": 2, "rng": 0}


@pytest.fixture(scope="module")
def shocks(sp500):
    residuals = vx.GARCH(sp500.ret).fit().std_resid.to_numpy()
    return (residuals - residuals.mean()) / residuals.std()


def autoregression(phi, sigma, news):
    """A stationary AR(1), whose first value comes from the first of the ``news``."""
    return lfilter([sigma], [1, -phi], np.r_[news[0] / np.sqrt(1 - phi**2), news[1:]])


def inside(bounds, truth):
    lower, upper = np.asarray(bounds).T[-2:]
    return (lower < truth) & (truth < upper)


def covers(fit, truth):
    """Whether each interval holds its parameter, and that of ``durations`` the half-life."""
    truth = pd.Series(truth)
    half_life = np.log(0.5) / np.log(truth["phi"])
    found = inside(fit.conf_int().loc[truth.index], truth).to_dict()
    return found | {"half_life": inside(fit.durations().loc["half_life"], half_life)}


def check(rows, measured):
    """Print the percentages, and hold them to those that the manual gives."""
    percent = 100 * pd.DataFrame(rows).astype(float).mean()
    print(percent.round(1).to_dict())
    np.testing.assert_allclose(percent, measured, atol=4)


# const, mu, phi, sigma, the half-life, and the bands of the three KINDS.
PLAIN = {
    ("mcmc", "normal"): [85, 95, 63.3, 36.7, 63.3, 95.2, 95.6, 96.3],
    ("mcmc", "t"): [73.3, 96.7, 93.3, 93.3, 93.3, 94.5, 95, 95],
    ("mle", "normal"): [82, 83, 60, 30, 60, 95.8, 96, 96.7],
    ("mle", "t"): [67, 97, 95, 96, 95, 95, 95.2, 95.2],
    ("qml", "normal"): [100, 76.7, 98.3, 96.7, 98.3, 93.6, 94.1, 94.6],
    ("qml", "t"): [100, 88.3, 98.3, 95, 98.3, 92.8, 93.7, 93.9],
}


@pytest.mark.parametrize(("method", "dist"), PLAIN)
def test_coverage_of_the_plain_model(shocks, method, dist):
    truth = {"const": 0.0, "mu": 0.0, "phi": 0.98, "sigma": 0.18}
    rng = np.random.default_rng(0)
    rows = []
    for sample in range(100 if method == "mle" else 60):
        variance = np.exp(autoregression(0.98, 0.18, rng.standard_normal(2000)))
        model = vx.SV(np.sqrt(variance) * rng.choice(shocks, 2000), dist=dist)
        fit = model.fit(method, n_jobs=1, **(SHORT_CHAINS if method == "mcmc" else {}))
        rows.append(covers(fit, truth))
        if method != "mcmc" or sample < 20:
            fit._averaged = 16  # draws in the bands, which each take a pass of the filter
            rows[-1] |= {kind: inside(fit.variance_bands(kind), variance).mean() for kind in KINDS}
    check(rows, PLAIN[method, dist])


# const, in_mean, mu, phi, sigma, rho and the half-life.
IN_MEAN = {
    "normal": [70, 88.3, 93.3, 93.3, 70, 16.7, 93.3],
    "skewt": [95, 95, 96.7, 95, 96.7, 93.3, 95],
}


@pytest.mark.parametrize("dist", IN_MEAN)
def test_coverage_with_leverage_and_the_variance_in_the_mean(shocks, dist):
    truth = {"const": 0.0, "in_mean": 0.0, "mu": 0.0, "phi": 0.98, "sigma": 0.18, "rho": -0.6}
    start = truth | ({"nu": 10, "skew": -0.1} if dist == "skewt" else {})
    rng = np.random.default_rng(0)
    rows = []
    for _ in range(60):
        drawn = rng.choice(shocks, 2001)
        h = autoregression(0.98, 0.18, -0.6 * drawn[:-1] + 0.8 * rng.standard_normal(2000))
        model = vx.SV(np.exp(h / 2) * drawn[1:], leverage=True, in_mean=True, dist=dist)
        rows.append(covers(model.fit("mle", start_params=start, n_jobs=1), truth))
    check(rows, IN_MEAN[dist])


SHAPES = {
    "t": (StudentsT(), {"nu": 8.0}),
    "skewt": (SkewStudent(), {"nu": 8.0, "skew": 0.0}),
    "ged": (GeneralizedError(), {"nu": 1.5}),
}


def closest_shape(dist, shocks):
    """Real shocks have no true shape. This is the one that fits them best, by arch's density."""
    if dist == "normal":
        return {}
    family, start = SHAPES[dist]
    ones = np.ones(shocks.size)
    best = minimize(
        lambda shape: -family.loglikelihood(shape, shocks, ones),
        list(start.values()),
        method="Nelder-Mead",
    )
    return dict(zip(start, best.x, strict=True))


def event_days(rng):
    """A dummy that is 1 on about one day in twenty."""
    return pd.Series(1.0 * (rng.random(2000) < 0.05), name="event")


# const, mu, level.event, phi, sigma, any rho, the shock's shape and the half-life.
OPTIONS = {
    ("mcmc", "skewt", True): [91.7, 100, 95, 93.3, 96.7, 90, 96.7, 96.7, 93.3],
    ("mle", "ged", True): [43.3, 91.7, 96.7, 93.3, 91.7, 80, 93.3, 93.3],
    ("mcmc", "t", True): [43.3, 90, 95, 93.3, 90, 75, 95, 93.3],
    ("mcmc", "normal", True): [65, 85, 90, 66.7, 66.7, 15, 66.7],
    ("mle", "skewt", False): [98.3, 96.7, 95, 95, 93.3, 91.7, 100, 95],
}


@pytest.mark.parametrize(("method", "dist", "leverage"), OPTIONS)
def test_coverage_of_the_shape_and_of_an_events_effect(shocks, method, dist, leverage):
    rho = -0.6 if leverage else 0.0
    truth = {"const": 0.0, "mu": 0.0, "level.event": 0.5, "phi": 0.98, "sigma": 0.18}
    if leverage:
        truth["rho"] = rho
    truth |= closest_shape(dist, shocks)
    options = SHORT_CHAINS if method == "mcmc" else {"start_params": truth}
    rng = np.random.default_rng(0)
    rows = []
    for _ in range(60):
        drawn = rng.choice(shocks, 2001)
        news = rho * drawn[:-1] + np.sqrt(1 - rho**2) * rng.standard_normal(2000)
        event = event_days(rng)
        variance = np.exp(0.5 * event + autoregression(0.98, 0.18, news))
        model = vx.SV(np.sqrt(variance) * drawn[1:], level_exog=event, leverage=leverage, dist=dist)
        rows.append(covers(model.fit(method, n_jobs=1, **options), truth))
    check(rows, OPTIONS[method, dist, leverage])


@pytest.fixture(scope="module")
def realized(shared):
    """The S&P 500's daily realized variance, from 2000 to 2018."""
    values = shared("df_mfgarch.csv").rv
    return values[values > 0].to_numpy()


def test_coverage_when_the_variance_is_real_too(shocks, realized):
    """The true variance is a stretch of realized variance, so no phi or sigma is the true one."""
    truth = pd.Series({"const": 0.0, "level.event": 0.5})
    start = truth.to_dict() | {"mu": -0.5, "phi": 0.98, "sigma": 0.18, "nu": 6, "skew": -0.1}
    rng = np.random.default_rng(0)
    rows = []
    for _ in range(60):
        event = event_days(rng)
        variance = np.exp(0.5 * event) * window(realized, 2000, rng)
        model = vx.SV(np.sqrt(variance) * rng.choice(shocks, 2000), level_exog=event, dist="skewt")
        fit = model.fit("mle", start_params=start, n_jobs=1)
        row = inside(fit.conf_int().loc[truth.index], truth).to_dict()
        for kind in KINDS:
            row[kind] = inside(fit.variance_bands(kind), variance).mean()
        rows.append(row)
    # Both parameters, and the bands of the three KINDS.
    check(rows, [90, 93.3, 74.3, 82, 81.3])


def test_coverage_when_the_series_is_a_log_variance(realized):
    """The series is an AR(1), and its shocks are those of log realized variance."""
    residuals = vx.GARCH(np.log(realized), ar=1).fit().std_resid.dropna().to_numpy()
    residuals = (residuals - residuals.mean()) / residuals.std()
    truth = {"const": 0.0, "ar.L1": 0.8, "mu": 0.0, "phi": 0.98, "sigma": 0.18}
    truth |= closest_shape("skewt", residuals)
    rng = np.random.default_rng(0)
    rows = []
    for _ in range(60):
        h = autoregression(0.98, 0.18, rng.standard_normal(2000))
        series = autoregression(0.8, 1.0, np.exp(h / 2) * rng.choice(residuals, 2000))
        model = vx.SV(series, ar=1, dist="skewt")
        rows.append(covers(model.fit("mle", start_params=truth, n_jobs=1), truth))
    # const, ar.L1, mu, phi, sigma, nu, skew and the half-life.
    check(rows, [96.7, 91.7, 95, 96.7, 98.3, 88.3, 93.3, 96.7])


def test_coverage_of_the_level_shift_model(shocks):
    truth = {"const": 0.0, "phi": 0.95, "sigma": 0.15, "sigma_shift": 1.7, "p": 0.004}
    rng = np.random.default_rng(0)
    rows = []
    for sample in range(60):
        level = np.cumsum(1.7 * rng.standard_normal(1000) * (rng.random(1000) < 0.004))
        variance = np.exp(level + autoregression(0.95, 0.15, rng.standard_normal(1000)))
        model = vx.SVLevelShift(np.sqrt(variance) * rng.choice(shocks, 1000))
        fit = model.fit(draws=2000, chains=2, rng=0, n_jobs=1)
        row = covers(fit, truth)
        row["regime_length"] = inside(fit.durations().loc["regime_length"], 250)
        row["level"] = inside(fit.level_bands(), level).mean()
        fit._averaged = 4  # draws in the filter's bands, which each take a particle filter
        for kind in KINDS if sample < 20 else KINDS[:1]:
            row[kind] = inside(fit.variance_bands(kind), variance).mean()
        rows.append(row)
    # The parameters, both durations, the level's band, and the bands of the three KINDS.
    check(rows, [86.7, 61.7, 46.7, 100, 93.3, 61.7, 93.3, 87.6, 97, 96.9, 97.5])


# phi, sigma, the half-life, and the fits that warn of the prior.
CURRENCY = {None: [62.5, 17.5, 62.5, 70], "weak": [80, 85, 80, 0]}


@pytest.mark.parametrize("priors", CURRENCY)
def test_coverage_of_a_currencys_small_sigma(shared, priors):
    """Here the shocks are the standardized residuals of the euro against the dollar."""
    returns = 100 * np.log(shared("euro_exchange_rates.csv").USD).diff().dropna()
    residuals = vx.GARCH(returns).fit().std_resid.to_numpy()
    residuals = (residuals - residuals.mean()) / residuals.std()
    rng = np.random.default_rng(0)
    rows = []
    for _ in range(40):
        h = autoregression(0.995, 0.05, rng.standard_normal(2000))
        model = vx.SV(np.exp(h / 2) * rng.choice(residuals, 2000), trend="n", dist="t")
        fit = model.fit(priors=priors, n_jobs=1, **SHORT_CHAINS)
        warned = any("lies below" in remark for remark in fit.estimate.remarks)
        rows.append(covers(fit, {"phi": 0.995, "sigma": 0.05}) | {"warned": warned})
    check(rows, CURRENCY[priors])
