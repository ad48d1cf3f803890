"""Free and step coefficients in the long run of GARCH, SV and DCC models."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from statsmodels.tools.numdiff import approx_fprime

import statsmodels_volext as vx

from .. import plain
from ..marks import slow
from .drivers import MONTHS, autoregression, unrelated

SHORT_RUN = {"const": 0.03, "alpha": 0.03, "gamma": 0.1, "beta": 0.88}
# The options of a term on four lags, its parameters, and the coefficients that these give.
TERMS = {
    "free": ({}, {"L1": 0.4, "L2": -0.1, "L3": 0.2, "L4": 0.3}, [0.4, -0.1, 0.2, 0.3]),
    "step": ({"steps": [1]}, {"L1": 0.4, "L2_4": 0.1}, [0.4, 0.1, 0.1, 0.1]),
}


def one_term_a_lag(x, count):
    return [vx.Midas(x, [lag], name=f"lag{lag}") for lag in range(1, count + 1)]


@pytest.mark.parametrize("link", ["log", "linear"])
@pytest.mark.parametrize("weights", TERMS)
def test_the_likelihood_and_its_scores_are_the_plain_ones(returns, spread, weights, link):
    options, own, coefficients = TERMS[weights]
    other = np.sqrt(spread).rename("z")
    terms = [vx.Midas(spread, 4, weights, name="x", **options), vx.Midas(other, 6)]
    model = vx.GARCH(returns, long_run=terms, link=link)
    params = SHORT_RUN | {"m": 0.2} | {f"x.{label}": value for label, value in own.items()}
    params = pd.Series(params | {"theta.z": 0.1, "w2.z": 3.0})
    assert model.param_names == list(params.index)

    index = 0.2 + plain.lagged_sum(spread, returns.index, coefficients)
    index += 0.1 * plain.lagged_sum(other, returns.index, plain.beta_weights(6, 3))
    tau, e = np.exp(index) if link == "log" else index, returns.to_numpy() - 0.03
    expected = plain.log_density(e, plain.garch_variance(e, tau, 0.03, 0.1, 0.88))
    assert_allclose(model.loglikeobs(params), expected)
    numerical = approx_fprime(params.to_numpy(), model.loglikeobs, 1e-6, centered=True)
    assert_allclose(model.score_obs(params), numerical, rtol=1e-5, atol=1e-6)
    assert_allclose(model.score(params), numerical.sum(axis=0), rtol=1e-5, atol=1e-5)
    assert model.fix(params).lag_weights["x"].to_dict() == dict(enumerate(coefficients, 1))


@pytest.mark.parametrize(
    "build",
    [
        lambda y, terms: vx.GARCHMIDAS(y.oil, terms).fit(),
        lambda y, terms: vx.GARCHMIDAS(y.oil, terms, link="linear").fit(),
        lambda y, terms: vx.GARCHMIDAS(y.oil, terms, short_run="egarch", dist="t").fit(),
        lambda y, terms: vx.SVMIDAS(y.oil["2008":], terms).fit("mle"),
        slow(lambda y, terms: vx.SVMIDAS(y.oil["2008":], terms).fit("qml")),
        lambda y, terms: vx.DCCMIDAS(y[["sp500", "oil"]], lags=3, long_run=terms).fit(),
    ],
    ids=["GJR", "linear", "EGARCH", "SV", "SV by QML", "DCC"],
)
def test_a_fit_is_that_of_one_term_for_each_lag(markets, spread, build):
    found = build(markets, vx.Midas(spread, 3, "free"))
    expected = build(markets, one_term_a_lag(spread, 3))
    assert found.llf == pytest.approx(expected.llf, abs=1e-3)
    assert_allclose(found.params, expected.params, atol=5e-3, rtol=5e-3)
    assert_allclose(found.bse, expected.bse, rtol=0.02)
    assert_allclose(found.lag_weights[spread.name], found.params.filter(like="spread.L"))


@pytest.mark.filterwarnings("ignore:The chains have not converged")  # sigma mixes slowly
@pytest.mark.parametrize(
    "sampler",
    ["mixture", *(pytest.param(name, marks=pytest.mark.slow) for name in ("marginal", "hmc"))],
)
def test_every_sv_sampler_draws_one_posterior(sampler):
    rng = np.random.default_rng(0)
    x, z = (pd.Series(rng.normal(1, 1, len(MONTHS)), MONTHS, name=name) for name in "xz")
    y = plain.noise(500)
    model = vx.SVMIDAS(y, [vx.Midas(x, 2, "free"), vx.Midas(z, 3, "flat")], trend="n")
    truth = {"mu": 0, "x.L1": 0.8, "x.L2": -0.5, "theta.z": 0.4, "phi": 0.8, "sigma": 0.25}
    model = vx.SVMIDAS(model.simulate(truth, rng=0), model._terms, trend="n")
    slopes, best = ["x.L1", "x.L2", "theta.z"], model.fit("mle")
    found = model.fit(sampler=sampler, draws=1500, chains=1, rng=0)
    assert_allclose(((found.params - best.params) / best.bse)[slopes], 0, atol=0.35)
    assert_allclose(found.bse[slopes], best.bse[slopes], rtol=0.25)


def test_under_the_linear_link_only_a_signed_driver_has_negative_coefficients(returns, spread):
    def coefficients(x):
        model = vx.GARCHMIDAS(returns, vx.Midas(x, 6, "free"), link="linear")
        return model.fit().lag_weights[x.name]

    assert coefficients(spread).min() == 0
    assert coefficients(spread - 1).min() < -0.01


@pytest.mark.parametrize("link", ["log", "linear"])
def test_more_freedom_never_fits_worse(returns, spread, link):
    term = vx.Midas(spread, 6, "step", steps=3)
    model = vx.GARCHMIDAS(returns, term, link=link)
    llf = vx.select_lags(model, [3, 6], ["flat", "beta", "step", "free"]).llf.unstack()
    assert (llf.loc["free"] >= llf.max() - 1e-4).all()
    assert (llf.loc["step"] >= llf.loc["flat"]).all()
    assert llf.loc["free", 6] >= llf.loc["free", 3] - 1e-4


@pytest.mark.parametrize("link", ["log", "linear"])
def test_units_do_not_matter(returns, spread, link):
    usual, scaled = (
        vx.GARCHMIDAS(returns * a, vx.Midas(spread * b, 4, "free"), link=link).fit()
        for a, b in [(1, 1), (0.01, 1e6)]
    )
    assert_allclose(scaled.conditional_variance * 1e4, usual.conditional_variance, rtol=1e-4)
    assert_allclose(scaled.tvalues.iloc[-4:], usual.tvalues.iloc[-4:], atol=1e-3)
    pvalues = [fit.test_driver(reps=99, statistic="score").pvalue for fit in (scaled, usual)]
    assert pvalues[0] == pvalues[1]


@pytest.mark.parametrize("link", ["log", "linear"])
def test_the_statistic_is_the_plain_score_test_of_all_lags(returns, link):
    x = pd.Series(np.random.default_rng(3).exponential(size=len(MONTHS)), MONTHS, name="x")
    options = {"trend": "n", "asymmetric": False, "link": link}
    y, null = returns.to_numpy(), np.r_[vx.GARCH(returns, **options).fit().params, np.zeros(4)]

    def log_variance(params):
        index = params[2] + plain.lagged_sum(x, returns.index, params[3:])
        tau = np.exp(index) if link == "log" else index
        return np.log(plain.garch_variance(y, tau, params[0], 0, params[1]))

    slopes = approx_fprime(null, log_variance, 1e-6, centered=True)
    surprises = y**2 / np.exp(log_variance(null)) - 1
    lags = sm.OLS(slopes[:, 3:], slopes[:, :3]).fit().resid
    box = [(0 if link == "linear" else None, None)] * 4
    best = minimize(lambda b: np.sum((surprises - lags @ b) ** 2), np.zeros(4), bounds=box)
    assert link == "log" or (best.x == 0).any()
    results = vx.GARCHMIDAS(returns, vx.Midas(x, 4, "free"), **options).fit()
    test = results.test_driver(reps=19, statistic="score")
    assert test.statistic == pytest.approx((surprises @ surprises - best.fun) / 2, rel=1e-2)


def test_a_screen_gives_each_candidate_its_own_test(returns):
    macro = vx.datasets.load_macro()
    table = vx.screen_drivers(returns, macro, 4, "free", reps=99)
    for name, x in macro.items():
        test = vx.GARCHMIDAS(returns, vx.Midas(x, 4, "free")).fit().test_driver(reps=99)
        assert_allclose(table.loc[name].iloc[:3], [test.sign, test.statistic, test.pvalue], 1e-4)


def test_a_screen_takes_steps(returns, spread):
    table = vx.screen_drivers(returns, spread, 6, "step", steps=2, reps=19)
    test = vx.GARCHMIDAS(returns, vx.Midas(spread, 6, "step", steps=2)).fit().test_driver(reps=19)
    assert table.statistic.item() == pytest.approx(test.statistic, rel=1e-4)


@pytest.mark.parametrize("term", ["4, 'free'", "4, 'step', steps=(1, 2), standardize=True"])
def test_formulas_saving_new_data_and_backtests_agree(sp500, term):
    data, formula = sp500["2005":"2010"], f"ret ~ midas(default_spread, {term})"
    early = vx.GARCHMIDAS.from_formula(formula, data[:"2010-11"]).fit()
    loaded = pickle.loads(pickle.dumps(early))
    assert loaded.summary().tables[1].as_text() == early.summary().tables[1].as_text()
    whole = loaded.append(data.loc["2010-12"])

    x = data.default_spread.groupby(data.index.to_period("M")).first()
    if "standardize" in term:
        x = (x - x[:"2010-10"].mean()) / x[:"2010-10"].std()
    index = plain.lagged_sum(x, data.index, early.lag_weights["default_spread"].to_numpy())
    assert_allclose(whole.long_run_variance, np.exp(early.params["m"] + index))
    race = vx.backtest({"m": vx.GARCHMIDAS.from_formula(formula, data)}, "2010-12", refit_every=99)
    assert_allclose(race.variance()["m"], whole.conditional_variance["2010-12"], rtol=1e-4)


def test_forecasts_follow_a_scenario_and_match_their_paths(returns, spread):
    model = vx.GARCHMIDAS(returns, vx.Midas(spread[:"2010"], 4, "free", name="x"))
    _, own, coefficients = TERMS["free"]
    results = model.fix([*SHORT_RUN.values(), -0.5, *own.values()])
    scenario = pd.Series([2.0, 0.5], pd.period_range("2011-01", periods=2, freq="M"))
    forecast = results.get_forecast(60, long_run=scenario, simulations=40_000)
    x, days = pd.concat([spread[:"2010"], scenario]), forecast.variance.index
    tau = np.exp(-0.5 + plain.lagged_sum(x, days, coefficients))
    first_g = results.forecast_variance(1).item() / tau[0]
    assert_allclose(forecast.variance, tau * (1 + 0.96 ** np.arange(60) * (first_g - 1)))
    width = forecast.conf_int(0.05).diff(axis=1).iloc[:, 1]
    assert_allclose(width, 2 * 1.96 * np.sqrt(forecast.variance), rtol=0.05)


def test_coefficients_that_cannot_be_estimated_are_refused(returns, spread):
    with pytest.raises(ValueError, match="span 12 periods of default_spread, too few for its 12"):
        vx.GARCHMIDAS(returns["2008"], vx.Midas(spread, 12, "free"))
    with pytest.raises(ValueError, match="100,000 coefficients, above the limit of 200"):
        vx.GARCHMIDAS(returns, vx.Midas(spread, 100_000, "free"))
    trend = pd.Series(np.arange(len(spread), dtype=float), spread.index, name="trend")
    with pytest.raises(ValueError, match=r"trend\.L2 is collinear with trend\.L1"):
        vx.GARCHMIDAS(returns, vx.Midas(trend, 3, "free"))
    with pytest.raises(ValueError, match=r"again is collinear with default_spread\.L1"):
        vx.SVMIDAS(returns, [vx.Midas(spread, 3, "free"), vx.Midas(spread, 3, name="again")])


def test_the_blocks_of_dcc_midas_need_weights_that_sum_to_one(markets):
    with pytest.raises(ValueError, match="weights must be one of"):
        vx.DCCMIDAS(markets, weights="free")


@pytest.mark.slow
def test_the_placebo_test_holds_its_size(sp500):
    rng, rates = np.random.default_rng(0), {}
    for kind in ("noise", "AR(0.95)", "trending", "skewed"):
        table = vx.screen_drivers(sp500.ret, unrelated(kind, 500, rng), 12, "free", reps=99)
        rates[kind] = (table.pvalue <= 0.05).mean()
    rejected = []
    for seed in range(300):
        x = pd.Series(np.exp(autoregression(0.96, rng)), MONTHS)
        model = vx.GARCHMIDAS(sp500.ret, vx.Midas(x, 12, "free"), link="linear")
        test = model.fix(model.start_params).test_driver(reps=99, rng=seed)
        rejected.append(test.pvalue <= 0.05)
    rates["skewed, linear link"] = np.mean(rejected)
    print(rates)
    assert max(rates.values()) < 0.09
