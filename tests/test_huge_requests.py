"""Requests that would take days, or all the memory, are refused with an alternative that works."""

import re

import pytest

import statsmodels_volext as vx
from statsmodels_volext.forecast import paths
from statsmodels_volext.mcmc.chains import ChainLengths

MARKETS = vx.datasets.load_markets()[["sp500", "oil"]]["2017":]
RETURNS = MARKETS.sp500
SPREAD = vx.datasets.load_macro().default_spread
HUGE = range(1, 10**9)


@pytest.mark.parametrize("model", [vx.SV, vx.SVLevelShift, vx.GARCHInMean])
@pytest.mark.parametrize("name", ["burn", "thin"])
def test_endless_chains_are_refused(model, name):
    with pytest.raises(ValueError, match=f"limit of 100,000,000. Pass {name}="):
        model(RETURNS).fit("mcmc", **{name: 10**9})


@pytest.mark.parametrize(("burn", "thin"), [(10**9, 1), (0, 10**9), (10**9, 10**9), (10**9, 7)])
def test_the_advice_on_burn_and_thin_is_within_the_limit(burn, thin):
    lengths = ChainLengths(1000, burn, 4, thin)
    with pytest.raises(ValueError, match="limit") as error:
        lengths.checked(4)
    advice = {name: int(value) for name, value in re.findall(r"(\w+)=(\d+)", str(error.value))}
    assert lengths._replace(**advice).checked(4).steps <= 10**8


def test_thin_is_not_advised_to_one_who_thins():
    with pytest.raises(ValueError, match=r"Keep fewer draws\.$"):
        vx.SV(RETURNS).fit(draws=10**8, thin=2)


def test_steps_times_simulations_limit_the_intervals_but_not_the_variance():
    forecast = vx.GARCH(RETURNS).fit().get_forecast(25_000, simulations=10**6)
    assert len(forecast.variance) == 25_000
    with pytest.raises(ValueError, match="limited to 10,000,000,000; got 25,000 times 1,000,000"):
        forecast.conf_int()


def at_start(model):
    return model.fix(model.start_params)


@pytest.mark.parametrize(
    "results",
    [
        lambda: at_start(vx.GARCH(RETURNS)),
        lambda: at_start(vx.GARCHInMean(RETURNS)),
        lambda: at_start(vx.SV(RETURNS)),
        lambda: at_start(vx.SVLevelShift(RETURNS[-100:])),
        lambda: vx.Ensemble(RETURNS).fit(),
        lambda: at_start(vx.DCC(MARKETS)),
        lambda: at_start(vx.BEKK(MARKETS)),
    ],
)
def test_every_family_limits_its_paths_and_serves_the_advice(monkeypatch, results):
    monkeypatch.setattr(paths, "MOST_PATH_STEPS", 1000)
    fitted = results()
    with pytest.raises(ValueError, match="Steps times simulations") as error:
        fitted.get_forecast(3, simulations=600).conf_int()
    fewer = int(re.search(r"simulations=(\d+)", str(error.value))[1])
    assert len(fitted.get_forecast(3, simulations=fewer).conf_int()) == 3


@pytest.mark.parametrize(
    "call",
    [
        lambda: vx.Midas(SPREAD, HUGE),
        lambda: vx.Midas(SPREAD, 6, "step", steps=HUGE),
        lambda: vx.screen_drivers(RETURNS, SPREAD.to_frame(), HUGE),
        lambda: vx.select_lags(vx.MF2GARCH(RETURNS), HUGE),
        lambda: vx.select_lags(vx.GARCHMIDAS(RETURNS, vx.Midas(SPREAD, 6)), [HUGE]),
        lambda: vx.backtest({"a": vx.GARCH(RETURNS)}, "2018", horizon=HUGE),
        lambda: vx.SV(RETURNS).impulse_responses([0, 0, 0.9, 0.2], 10**9),
        lambda: vx.SV(RETURNS).fit("qml").simulate(10, repetitions=10**9),
    ],
)
def test_huge_ranges_are_refused_before_they_are_listed(call):
    with pytest.raises(ValueError, match="is limited to"):
        call()
