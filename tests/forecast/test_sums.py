"""Paths, running sums and shocks from the residuals, for every model of one series."""

import pickle

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from scipy import stats

import statsmodels_volext as vx

SHIFTS = {"const": 0.0, "phi": 0.95, "sigma": 0.15, "sigma_shift": 1.0, "p": 0.005}
FITS = {
    "GARCH": lambda data: vx.GARCH(data.ret, ar=1, dist="t").fit(),
    "GARCH-MIDAS": lambda data: vx.GARCHMIDAS.from_formula("ret ~ midas(inflation, 3)", data).fit(),
    "GARCH-X": lambda data: vx.GARCH(data.ret, variance_exog=(data.high / data.low - 1)).fit(),
    "MF2": lambda data: vx.MF2GARCH(data.ret).fit(),
    "in mean": lambda data: vx.GARCHInMean(data.ret).fit(),
    "SV": lambda data: vx.SV(data.ret).fix({"const": 0.0, "mu": -0.5, "phi": 0.95, "sigma": 0.3}),
    "level shifts": lambda data: vx.SVLevelShift(data.ret).fix(SHIFTS),
    "ensemble": lambda data: vx.Ensemble(data.ret).fit(),
}


@pytest.fixture(scope="module", params=FITS)
def results(request, sp500):
    return FITS[request.param](sp500["2015":"2018-10"])


@pytest.mark.parametrize("method", ["simulation", "bootstrap"])
def test_ten_days_agree_with_archs_simulation(sp500, method):
    ours = vx.GARCH(sp500.ret).fit()
    const, alpha, gamma, beta, m = ours.params
    omega = np.exp(m) * (1 - alpha - gamma / 2 - beta)
    peer = arch_model(sp500.ret, o=1).fix([const, omega, alpha, gamma, beta])
    rng = np.random.RandomState(0)
    simulated = peer.forecast(
        horizon=10, method=method, simulations=300_000, rng=rng.standard_normal, random_state=rng
    )
    sums = np.sort(simulated.simulations.values[-1].sum(axis=1))
    shocks = "model" if method == "simulation" else "historical"
    total = ours.get_forecast(10, simulations=300_000, shocks=shocks).cumulative()
    last = total.summary_frame(0.02).iloc[-1]
    expected = [sums[3000], sums[-3000], -sums[6000], -sums[:6000].mean()]
    assert_allclose(last["lower":], expected, rtol=0.03)
    assert_allclose(last["variance"], sums.var(), rtol=0.04)


def test_the_sum_of_an_autoregression_has_its_closed_form(sp500):
    # With a constant variance of 4, the three-day sum is normal, with responses 1.75, 1.5 and 1.
    values = {"ar.L1": 0.5, "alpha": 0, "gamma": 0, "beta": 0, "m": np.log(4)}
    total = (
        vx.GARCH(sp500.ret, trend="n", ar=1)
        .fix(values)
        .get_forecast(3, simulations=100_000)
        .cumulative()
    )
    truth = stats.norm(0.875 * sp500.ret.iloc[-1], 2 * np.linalg.norm([1.75, 1.5, 1]))
    assert_allclose(total.predicted_mean.iloc[-1], truth.mean())
    assert_allclose(total.se_mean.iloc[-1], truth.std(), rtol=0.02)
    assert_allclose(total.value_at_risk(0.01).iloc[-1], -truth.ppf(0.01), rtol=0.03)


@pytest.mark.parametrize(
    "shocks", ["model", "historical", pytest.param("evt", marks=pytest.mark.slow)]
)
def test_a_sum_is_that_of_the_paths(results, shocks):
    forecast = results.get_forecast(5, shocks=shocks)
    total = forecast.cumulative()
    sums = forecast.paths().cumsum()
    assert_allclose(total.paths(), sums, atol=1e-12)
    assert_allclose(total.value_at_risk(0.1), -sums.quantile(0.1, axis=1), rtol=0.08)
    assert_allclose(total.value_at_risk().iloc[0], forecast.value_at_risk().iloc[0], rtol=1e-5)
    if shocks == "model":  # the residuals have a variance of their own
        assert_allclose(total.variance, sums.var(axis=1), rtol=0.1)
    restored = pickle.loads(pickle.dumps(forecast))
    pd.testing.assert_frame_equal(restored.cumulative().conf_int(), total.conf_int())


def test_the_next_days_historical_risk_is_the_residuals_own(results):
    if isinstance(results, vx.EnsembleResults):
        pytest.skip("Each member has its own residuals.")
    forecast = results.get_forecast(2, shocks="historical")
    quantile = results.std_resid.quantile(0.01) * forecast.variance.iloc[0] ** 0.5
    expected = -forecast.predicted_mean.iloc[0] - quantile
    assert_allclose(forecast.value_at_risk(0.01).iloc[0], expected, rtol=2e-3)


def test_a_table_says_whether_its_rows_are_sums(sp500):
    forecast = vx.GARCH(sp500.ret).fit().get_forecast(3)
    total = pickle.loads(pickle.dumps(forecast.cumulative()))
    assert "single step" in repr(forecast.summary_frame())
    assert "running sum" in repr(total.summary_frame())
    assert "running sum of ret" in repr(total)
    with pytest.raises(ValueError, match="running sum already"):
        total.cumulative()


def test_a_tail_beyond_the_paths_of_a_sum_is_refused(sp500):
    total = vx.GARCH(sp500.ret).fit().get_forecast(2, simulations=100).cumulative()
    assert_allclose(total.value_at_risk(0.01).iloc[1], -np.quantile(total.paths().iloc[1], 0.01))
    with pytest.raises(ValueError, match=r"beyond the 100 paths.*simulations=20000"):
        total.value_at_risk(0.005)


def test_a_confidence_level_is_named_as_such(sp500):
    forecast = vx.GARCH(sp500.ret).fit().get_forecast()
    with pytest.warns(UserWarning, match=r"For the 99% level, pass 0\.01\."):
        forecast.value_at_risk(0.99)
    with pytest.warns(UserWarning, match=r"For the 97.5% level, pass 0\.025\."):
        forecast.expected_shortfall(0.975)


def test_a_variance_has_no_risk_in_its_table_and_no_paths(sp500):
    variance = vx.realized_range(sp500.high, sp500.low, "D")
    forecast = vx.HAR(variance, log=True).fit().get_forecast(2)
    assert list(forecast.summary_frame())[-2:] == ["lower", "upper"]
    assert "value_at_risk" in forecast.summary_frame(risk=True)
    with pytest.raises(ValueError, match="has no paths of returns"):
        forecast.cumulative()


@pytest.mark.parametrize("shocks", [pytest.param("model", marks=pytest.mark.slow), "evt"])
@pytest.mark.parametrize("name", FITS)
def test_one_filter_gives_each_origins_own_forecast(sp500, name, shocks):
    data = sp500["2016":]
    fit = FITS[name](data[:-6])

    def up_to(stop):
        new = data[-6:stop]
        if name == "GARCH-MIDAS":
            return fit.append(new)
        regressors = {"variance_exog": new.high / new.low - 1} if name == "GARCH-X" else {}
        return fit.append(new.ret, **regressors)

    longest = up_to(-3).model
    samples = [longest.sample.without_last_rows(count) for count in (2, 0)]
    indexes = [data.index[-5:-2], data.index[-3:]]
    options = {"shocks": shocks, "simulations": 500}
    forecasts = fit._forecasts_from(longest, samples, indexes, **options)
    for forecast, stop, index in zip(forecasts, (-5, -3), indexes, strict=True):
        expected = up_to(stop).get_forecast(index=index, **options).cumulative().summary_frame()
        assert_allclose(forecast.cumulative().summary_frame(), expected, rtol=1e-5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_bmw_has_the_breaches_of_mcneil_and_freys_design(shared):
    """The counts are those of a plain implementation of their design, over 5,146 days."""
    returns = shared("bmw.csv").iloc[:, -1].to_numpy()
    expected = {"evt": [262, 48, 29], "historical": [270, 60, 27], "model": [198, 82, 52]}
    counts = {shocks: np.zeros(3, int) for shocks in expected}
    for stop in 1000 + np.flatnonzero(returns[1000:] < 0):  # only a loss can be a breach
        window = returns[stop - 1000 : stop]
        fit = vx.GARCH(window, trend="n", ar=1, asymmetric=False, initial_g="sample").fit()
        for shocks, count in counts.items():
            forecast = fit.get_forecast(shocks=shocks)
            limits = [forecast.value_at_risk(alpha).iloc[0] for alpha in (0.05, 0.01, 0.005)]
            count += -returns[stop] > np.array(limits)
    print(counts)
    assert_allclose(list(counts.values()), list(expected.values()), rtol=0, atol=3)
