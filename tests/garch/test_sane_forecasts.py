"""No forecast is absurd without a warning that names the cause."""

import itertools
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_volext as vx

from ..optima.test_garch_midas import real_series
from . import plain

CAUSES = "At nu =|standard deviations|persistence of|drivers or the regressors"


def test_egarch_with_t_shocks_averages_over_its_residuals(returns):
    p = {"const": 0.0, "alpha": 0.9, "gamma": -0.1, "beta": 0.9, "m": 0.3, "nu": 2.5}
    fit = vx.GARCH(returns, short_run="egarch", dist="t").fix(p)
    first, second = fit.forecast_variance(2) / np.exp(0.3)
    assert second == pytest.approx(plain.next_g("egarch", p, 0.5, first, fit.std_resid, {}).mean())


def test_a_bank_with_a_crash_is_forecast_near_its_variance(shared):
    returns = vx.log_returns(shared("chinese_banks.csv").minsheng)["2016"]
    forecast = vx.GARCH(returns, short_run="egarch", dist="t").fit().get_forecast(10)
    assert forecast.variance.max() < 5 * returns.var()
    assert forecast.expected_shortfall(0.01).max() < 20 * returns.std()


def test_a_short_egarch_leaks_no_warning_of_numpy():
    data = vx.datasets.load_markets().iloc[2400:2460]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        vx.GARCH(data.nasdaq, exog=data[["sp500", "oil"]], short_run="egarch").fit().summary()
    assert not [each for each in caught if each.category is RuntimeWarning]


def test_each_cause_is_named(returns, spread):
    calm = returns[:"2006"]
    p = {"const": 0.0, "alpha": 0.02, "gamma": 0.05, "beta": 0.9, "m": 4.0}
    with pytest.warns(UserWarning, match=r"over 20 times.*At nu = 2\.05"):
        vx.GARCH(calm, dist="t").fix(p | {"nu": 2.05}).forecast_variance(22)
    with pytest.warns(UserWarning, match=r"persistence of 0\.945"):
        vx.GARCH(calm).fix(p).get_forecast(22)
    crash = calm.mask(calm.index == "2005-06-01", -9)
    wild = p | {"alpha": 1.0, "gamma": -0.3, "m": -0.5, "nu": 5.0}
    with pytest.warns(UserWarning, match="The return at 2005-06-01 is"):
        vx.GARCH(crash, short_run="egarch", dist="t").fix(wild).forecast_variance(22)
    fit = vx.GARCHMIDAS(calm, vx.Midas(spread[:"2006"], 1, "flat")).fix([0, 0, 0, 0, -2, 1])
    with pytest.warns(UserWarning, match="From 2007-02-01.*The drivers"):
        fit.forecast_variance(30, long_run=[9.0])
    assert_allclose(fit.forecast_variance(30), np.exp(spread["2006-12"] - 2))


def test_a_backtest_counts_absurd_forecasts(returns):
    class Inflated(vx.GARCH):
        def fit(self, method="mle"):
            return self.fix([0, 0, 0, 0, 5])

    with pytest.warns(UserWarning, match="20 forecasts of m are over 20 times.*2006-12-01"):
        vx.backtest({"m": Inflated(returns[:"2006"])}, "2006-12", refit_every=100)


MODELS = {name: partial(vx.GARCH, short_run=name) for name in ("garch", "egarch", "aparch")}
MODELS["mf2"] = vx.MF2GARCH
MODELS["realized"] = lambda y, dist: vx.RealizedGARCH(y, y**2 + y.var() / 10, dist=dist)
MODELS["sv"] = vx.SV
MODELS["ensemble"] = lambda y, dist: vx.Ensemble(y)
SWEEP = [*itertools.product(list(MODELS)[:5], plain.PEERS), ("sv", "t"), ("ensemble", "t")]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "dist"), SWEEP)
def test_no_real_window_is_absurd_in_silence(shared, name, dist):
    rng, outcomes = np.random.default_rng(0), []
    series = real_series(shared) | {"Shanghai": vx.log_returns(shared("shanghai.csv").close)}
    for whole, rows in itertools.product(series.values(), (250, 500, 1000, 2500)):
        first = rng.integers(max(len(whole) - rows, 1))
        y = whole.iloc[first : first + rows]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            variance = MODELS[name](y, dist=dist).fit("mle").forecast_variance(22)
        assert not [each for each in caught if each.category is RuntimeWarning]
        messages = pd.Series([str(each.message) for each in caught], dtype=str)
        is_absurd = not variance.max() <= 20 * max(y.var(ddof=0), (y[-5:] ** 2).mean())
        assert is_absurd == messages.str.contains(f"over 20 times.*(?:{CAUSES})").any()
        outcomes.append(is_absurd)
    print(f"\n{name}, {dist}: {sum(outcomes)} of {len(outcomes)} windows warn")
    assert np.mean(outcomes) < 0.06
