import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ConvergenceWarning, ValueWarning

import statsmodels_volext as vx
from statsmodels_volext.sv import likelihood
from statsmodels_volext.sv.lattice.batches import Batches

CLOSE = vx.datasets.load_sp500().close
MARKETS = vx.datasets.load_markets()[["sp500", "oil"]]["2009":"2018"]
PRICES = np.exp(MARKETS.cumsum() / 100)
RETURNS = vx.datasets.load_sp500().ret[-1000:]
HALTED = RETURNS.mask(np.isin(np.arange(1000), range(500, 560)), 0.0)
SPREAD = vx.Midas(vx.datasets.load_macro().default_spread, 12)
SUSPENDED = (PRICES.index >= "2014-03") & (PRICES.index < "2014-05")

FILLED = {
    "Saturdays and Sundays, as when prices are filled": PRICES.asfreq("D").ffill(),
    "on 1 January, 4 July, 25 December, as when prices are filled": PRICES.asfreq("B").ffill(),
    "from 2014-03-03 to 2014-04-30, as when trading is halted": PRICES[~SUSPENDED]
    .reindex(PRICES.index)
    .ffill(),
}
MODELS = {
    "GARCH": lambda y: vx.GARCH(y.sp500),
    "GARCH-MIDAS": lambda y: vx.GARCHMIDAS(y.sp500, SPREAD),
    "MF2": lambda y: vx.MF2GARCH(y.sp500),
    "in mean": lambda y: vx.GARCHInMean(y.sp500),
    "SV": lambda y: vx.SV(y.sp500),
    "level shifts": lambda y: vx.SVLevelShift(y.sp500),
    "ensemble": lambda y: vx.Ensemble(y.sp500),
    "formula": lambda y: vx.GARCH.from_formula("sp500 ~ 1", y),
    "DCC": vx.DCC,
    "CCC": vx.CCC,
    "BEKK": vx.BEKK,
}


def messages_of(call):
    """What ``call`` returns, and the text of each of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(), [str(warning.message) for warning in caught]


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("cause", FILLED)
def test_every_model_names_the_cause_once_before_any_fit(cause, name):
    with pytest.warns(ValueWarning, match=cause) as caught:
        MODELS[name](vx.log_returns(FILLED[cause]))
    assert len(caught) == 1


@pytest.mark.parametrize("cause", FILLED)
def test_the_remedy_for_one_series_gives_the_fit_of_the_trading_days(cause):
    returns = vx.log_returns(FILLED[cause].sp500)
    _, (message,) = messages_of(lambda: vx.GARCH(returns))
    traded = vx.log_returns(PRICES.sp500)
    if "halted" in cause:
        assert "Set such days to NaN and pass missing='drop'" in message
        mended = returns.mask(SUSPENDED[1:])
        traded = vx.log_returns(PRICES.sp500[~SUSPENDED])
    else:
        mended = eval(re.search(r"(returns\.mask.*) with missing='drop'", message)[1])
        traded = traded[traded != 0]
    results = vx.GARCH(mended, dist="t", missing="drop").fit()
    assert_allclose(results.params, vx.GARCH(traded, dist="t").fit().params, rtol=1e-6)


@pytest.mark.parametrize("cause", FILLED)
def test_the_remedy_for_a_panel_keeps_the_other_assets_moves(cause):
    filled = FILLED[cause].sp500
    walk = np.random.default_rng(0).standard_normal(filled.size).cumsum()
    prices = filled.to_frame().assign(coin=np.exp(walk / 100))  # which trades on every day
    _, (message,) = messages_of(lambda: vx.DCC(vx.log_returns(prices)))
    code = re.search(r"log_returns\(.*\)", message)[0]
    mended = eval(code, {"log_returns": vx.log_returns, "prices": prices})
    assert mended.index.isin(PRICES.index).all()
    assert_allclose(mended.sum(), vx.log_returns(prices).sum())
    assert vx.DCC(mended).fit().converged


def test_models_that_are_built_from_one_do_not_repeat_its_warning():
    y = vx.log_returns(PRICES["2017":].asfreq("D").ffill())

    def work():
        model = vx.GARCHMIDAS(y.sp500[:-5], SPREAD)
        vx.select_lags(model, [3, 6], "flat")
        return model.fit().append(y.sp500[-5:])

    results, messages = messages_of(work)
    assert sum("Saturdays" in message for message in messages) == 1
    assert "Saturdays" in results.summary().as_text()


def test_a_halt_that_arrives_with_new_rows_is_named():
    results = vx.GARCH(HALTED[:500]).fit()
    with pytest.warns(ValueWarning, match="60 zero returns in a row"):
        results.append(HALTED[500:])


def test_a_search_that_fails_blames_the_weekends_and_not_maxiter():
    returns = vx.log_returns(CLOSE["2017":].asfreq("D").ffill())
    results, (_, failure) = messages_of(lambda: vx.GARCH(returns, dist="t").fit(maxiter=1))
    assert not results.converged
    assert "Saturdays" in failure
    assert "maxiter" not in failure


def test_weekends_are_found_without_dates_and_in_local_time():
    returns = vx.log_returns(CLOSE["2018":].asfreq("D").ffill())
    with pytest.warns(ValueWarning, match="at 2 of every 7 rows"):
        vx.GARCH(returns.to_numpy())
    with pytest.warns(ValueWarning, match="on Saturdays and Sundays"):
        vx.GARCH(returns.tz_localize("Asia/Tokyo"))


@pytest.mark.parametrize("share", [0.1, 0.5, 0.85])
def test_thin_trading_is_no_alarm(share):
    is_still = np.random.default_rng(0).random(len(MARKETS)) < share
    assert not messages_of(lambda: vx.GARCH(MARKETS.oil.mask(is_still, 0.0)))[1]


@pytest.mark.parametrize(
    ("file", "named"),
    [
        ("crypto", []),
        ("euro_exchange_rates", []),
        ("dow30", []),
        ("chinese_banks", ["beijing"]),  # 29 days without a move in 2015
        ("four_indices", ["sp500", "nikkei", "ftse", "dax"]),  # prices on every weekday
    ],
)
def test_only_closed_markets_are_named_in_real_series(shared, file, named):
    data = shared(f"{file}.csv")
    found = []
    for name, column in data.items():
        y = column if file == "dow30" else vx.log_returns(column.dropna())
        if messages_of(lambda y=y: vx.GARCH(y))[1]:
            found.append(name)
    assert found == named


@pytest.fixture
def work(monkeypatch):
    """A list of the passes of the SV filter, each as the square of its lattice's fineness."""
    passes = []
    at_level = likelihood.SVLikelihood.at_level
    run = Batches.run

    def one(self, params, level):
        resolution = likelihood.RESOLUTIONS[level]
        passes.append((resolution.points_per_sd * resolution.reach / 6) ** 2)
        return at_level(self, params, level)

    def batch(self, *args, **options):
        passes.append(4 * (self._reach / 6) ** 2)
        return run(self, *args, **options)

    monkeypatch.setattr(likelihood.SVLikelihood, "at_level", one)
    monkeypatch.setattr(Batches, "run", batch)
    return passes


@pytest.mark.parametrize(
    "options",
    [
        {"method": "mle"},
        pytest.param({"rng": 0}, marks=pytest.mark.slow),
        pytest.param({"rng": 0, "sampler": "mixture", "draws": 200}, marks=pytest.mark.slow),
        pytest.param({"rng": 0, "sampler": "hmc", "draws": 200}, marks=pytest.mark.slow),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_a_halt_costs_sv_about_as_much_as_no_halt(work, options):
    vx.SV(RETURNS).fit(**options, n_jobs=1)
    ordinary = sum(work)
    work.clear()
    vx.SV(HALTED).fit(**options, n_jobs=1)
    assert 0 < sum(work) < 2 * ordinary


def test_sv_without_a_maximum_gives_the_estimates_of_the_trading_days():
    with pytest.warns(ValueWarning):
        model = vx.SV(HALTED)
    with pytest.warns(ConvergenceWarning, match="no maximum.*estimated without those days"):
        results = model.fit("mle")
    assert not results.converged
    traded = pd.concat([RETURNS[:500], RETURNS[560:]])
    assert_allclose(results.params, vx.SV(traded).fit("mle").params, rtol=1e-6)


def test_sv_keeps_a_maximum_that_a_short_halt_leaves():
    returns = vx.datasets.load_sp500().ret[-2000:].copy()
    returns.iloc[500:520] = 0
    with pytest.warns(ValueWarning):
        model = vx.SV(returns)
    results = model.fit("mle")
    assert results.converged
    assert np.abs(model.score(results.params) * results.bse).max() < 0.02


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_chains_of_level_shifts_are_not_lengthened_for_a_halt():
    results = vx.SVLevelShift(HALTED[400:700]).fit(chains=2, rng=0)
    assert not results.converged
    assert results.estimate.draws.shape[1] == 4000
