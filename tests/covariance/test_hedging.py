import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import statsmodels_volext as vx

MODELS = {
    "DCC": lambda y: vx.DCC(y, ar=1).fix([0.04, 0.9]),
    "DCC-MIDAS": lambda y: vx.DCCMIDAS(y, lags=3).fix([0.04, 0.9, 3]),
    "BEKK": lambda y: vx.BEKK(y, kind="scalar").fit(),
}


def plain_row(covariances, returns, asset, hedge):
    """One row of the table, with each day's weight found by a search."""
    pair = covariances.dropna().loc[(slice(None), [asset, hedge]), [asset, hedge]]
    days = {
        date: block.droplevel(0).loc[[asset, hedge]].to_numpy()
        for date, block in pair.groupby(level=0)
    }

    def best_weight(h):
        def variance(w):
            return np.array([w, 1 - w]) @ h @ [w, 1 - w]

        return minimize_scalar(variance, bounds=(0, 1), options={"xatol": 1e-9}).x

    ratio = pd.Series({date: h[0, 1] / h[1, 1] for date, h in days.items()})
    weight = pd.Series({date: best_weight(h) for date, h in days.items()})
    a, b = returns[asset][ratio.index], returns[hedge][ratio.index]
    removed = [1 - held.var() / a.var() for held in (a - ratio * b, weight * a + (1 - weight) * b)]
    return ratio, [ratio.mean(), ratio.std(), removed[0], weight.mean(), weight.std(), removed[1]]


@pytest.fixture(scope="module")
def y(markets):
    return markets["2008":"2008"]


@pytest.fixture(scope="module")
def race(y):
    models = {"DCC": vx.DCC(y), "BEKK": vx.BEKK(y, kind="scalar")}
    return pickle.loads(pickle.dumps(vx.backtest(models, "2008-12", refit_every=30, horizon=2)))


@pytest.mark.parametrize("name", MODELS)
def test_hedges_follow_from_the_conditional_covariance(y, name):
    res = MODELS[name](y)
    table = res.hedging()
    assert table.shape == (6, 6)
    for pair in [("nasdaq", "sp500"), ("sp500", "oil")]:
        ratio, row = plain_row(res.conditional_covariance, y, *pair)
        assert res.hedge_ratio(*pair).index.equals(y.index)
        assert_allclose(res.hedge_ratio(*pair).dropna(), ratio)
        assert_allclose(table.loc[pair], row, atol=1e-6)
        pd.testing.assert_frame_equal(pd.DataFrame(res.hedging(pair)), table.loc[[pair]])


def test_a_constant_covariance_hedges_as_least_squares_does():
    shocks = np.random.default_rng(0).standard_normal((4000, 2))
    y = pd.DataFrame({"spot": 0.8 * shocks[:, 0] + 0.6 * shocks[:, 1], "future": 2 * shocks[:, 0]})
    row = vx.DCC(y).fit().hedging().loc["spot", "future"]
    assert_allclose(row[["hedge_ratio", "effectiveness"]], [0.4, 0.64], atol=0.02)
    assert row.weight == pytest.approx(1)


@pytest.mark.parametrize("h", [1, 2])
def test_a_backtest_hedges_with_its_forecasts(y, race, h):
    table = race.hedging(y[["oil", "nasdaq", "sp500"]][::-1], h=h)
    for name in ("DCC", "BEKK"):
        ratio, row = plain_row(race.covariance(name, h), y, "oil", "sp500")
        assert_allclose(race.hedge_ratio("oil", "sp500", h=h)[name], ratio)
        assert_allclose(table.loc[name, "oil", "sp500"], row, atol=1e-6)


def test_summaries_and_plots_keep_names_as_text(y, race):
    res = vx.DCC(y.rename(columns={"sp500": "S&P_500"})).fix([0.04, 0.9])
    latex, table = res.hedging().summary().as_latex(), res.hedging()
    assert r"nasdaq/S\&P\_500" in latex
    assert f"{table.effectiveness['nasdaq', 'S&P_500']:.3f}" in latex
    assert "BEKK: oil/sp500" in race.hedging(y).summary().as_text()
    assert type(pickle.loads(pickle.dumps(table))) is pd.DataFrame
    line = res.plot_hedge_ratio(("oil", "nasdaq")).axes[0].lines[-1]
    assert_allclose(line.get_ydata(), res.hedge_ratio("oil", "nasdaq"))
    line = race.plot_hedge_ratio(("oil", "nasdaq")).axes[0].lines[-1]
    assert_allclose(line.get_ydata(), race.hedge_ratio("oil", "nasdaq").BEKK)
    plt.close("all")


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        (("oil", "gold"), "no asset 'gold'"),
        (("oil", "oil"), "oil cannot hedge itself"),
        ("oil", "pairs lists assets with their hedges"),
        ([], "holds 1 to 10,000 pairs; got 0"),
        (["oil", "sp500", "nasdaq"], "Each pair names an asset and its hedge"),
    ],
)
def test_wrong_pairs_are_refused(dcc, pairs, message):
    with pytest.raises(ValueError, match=message):
        dcc.hedging(pairs)


def test_a_backtest_refuses_returns_that_do_not_cover_it(y, race):
    with pytest.raises(ValueError, match="no column oil"):
        race.hedging(y[["sp500", "nasdaq"]])
    with pytest.raises(ValueError, match="no row for 2008-12-31"):
        race.hedging(y[:-1])
    with pytest.raises(ValueError, match="needs covariance forecasts"):
        vx.backtest({"GARCH": vx.GARCH(y.oil)}, y.index[-1]).hedging(y)


def test_monthly_forecasts_hedge_monthly_returns(y):
    race, monthly = vx.backtest({"DCC": vx.DCC(y)}, "2008-10", freq="M"), y.resample("ME").sum()
    hedged = monthly.oil[-3:] - race.hedge_ratio("oil", "sp500").DCC.to_numpy() * monthly.sp500[-3:]
    found = race.hedging(monthly).effectiveness["DCC", "oil", "sp500"]
    assert found == pytest.approx(1 - hedged.var() / monthly.oil[-3:].var())
    with pytest.raises(ValueError, match="Sum the returns within each period"):
        race.hedging(y)
