"""The table and the plot that judge a backtest's tail risk."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import statsmodels_volext as vx
from statsmodels_volext.evaluation.backtesting.risk_scores import traffic_light

MARKETS = vx.datasets.load_markets()[["sp500", "oil"]]["2005":"2008"]
RETURNS = MARKETS.sp500


@pytest.fixture(scope="module")
def race():
    models = {"normal": vx.GARCH(RETURNS), "historical": vx.GARCH(RETURNS)}
    options = {"historical": {"shocks": "historical"}}
    return vx.backtest(
        models, "2008-07", refit_every="Y", value_at_risk=[0.025, 0.01], forecast_kwargs=options
    )


def test_the_zones_are_those_of_basels_table():
    zones = [traffic_light(count, 250, 0.01) for count in range(12)]
    assert zones == 5 * ["green"] + 5 * ["yellow"] + 2 * ["red"]
    assert traffic_light(0, 3, 0.01) == "green"


def test_each_figure_is_that_of_its_own_model_and_level(race):
    table = race.risk_summary()
    assert list(table.index.unique("alpha")) == [0.025, 0.01]
    y = RETURNS["2008-07":]
    for (alpha, name), row in table.iterrows():
        at_risk = race.value_at_risk(alpha)[name]
        shortfall = race.expected_shortfall(alpha)[name]
        hit = y < -at_risk
        assert row.breaches == hit.sum() > 0
        assert row.expected == pytest.approx(alpha * len(y))
        assert row.tick_loss == pytest.approx(((alpha - hit) * (y + at_risk)).mean())
        fz = (hit * (-y - at_risk) / alpha + at_risk) / shortfall + np.log(shortfall)
        assert row.fz_loss == pytest.approx(fz.mean() - 1)
        coverage = vx.evaluation.var_coverage(y, at_risk, alpha)
        assert (row.kupiec, row.christoffersen) == (coverage.kupiec.pvalue, coverage.pvalue)
        assert row.dynamic_quantile == vx.evaluation.dynamic_quantile_test(y, at_risk, alpha).pvalue
        assert row.shortfall == vx.evaluation.shortfall_test(y, at_risk, shortfall, alpha).pvalue
    for kind in ("tick", "fz"):
        own = table.loc[0.01]
        assert own[f"{kind}_mcs"][own[f"{kind}_loss"].idxmin()] == 1 > own[f"{kind}_mcs"].min()


def test_the_table_says_which_model_has_no_density(race):
    table = race.risk_summary(0.01)
    assert table.log_score.isna().tolist() == [False, True]
    assert "No log score for historical" in str(table)
    assert "tabular" in table.summary().as_latex()


def test_overlapping_sums_are_tested_on_dates_that_do_not_overlap():
    race = vx.backtest(
        {"m": vx.GARCH(RETURNS)},
        "2008-10",
        refit_every="Y",
        horizon=4,
        value_at_risk=[0.25],
        forecast_kwargs={"m": {"simulations": 200}},
    )
    at_risk = race.value_at_risk(h=4, cumulative=True).m
    sums = RETURNS.rolling(4).sum()[at_risk.index]
    hit = sums < -at_risk
    row = race.risk_summary(h=4, cumulative=True).iloc[0]
    assert (row.breaches, row.expected) == (hit[::4].sum(), 0.25 * len(hit[::4]))
    assert row.tick_loss == pytest.approx(((0.25 - hit) * (sums + at_risk)).mean())


def test_only_models_of_the_same_returns_share_a_confidence_set():
    models = {"CCC": vx.CCC(MARKETS), "GJR": vx.GARCH(RETURNS, dist="t")}
    race = vx.backtest(models, "2008-12", refit_every="Y", value_at_risk=0.05)
    table = race.risk_summary().loc[0.05]
    assert table.tick_mcs.notna().to_dict() == {
        "CCC: sp500": True,
        "CCC: oil": False,
        "GJR: sp500": True,
    }
    assert "not all of the same returns" in str(race.risk_summary())
    models["GJR"] = vx.GARCH(MARKETS @ [0.6, 0.4], dist="t")
    race = vx.backtest(models, "2008-12", refit_every="Y", value_at_risk=0.05, portfolio=[0.6, 0.4])
    assert race.risk_summary().tick_mcs.notna().all()


def test_the_plot_marks_the_returns_below_the_limit(race):
    figure = race.plot_value_at_risk(0.01)
    y = RETURNS["2008-07":]
    for ax, (name, at_risk) in zip(figure.axes, race.value_at_risk(0.01).items(), strict=True):
        returns, limit, breaches = (line.get_ydata() for line in ax.lines)
        assert_allclose(returns, y)
        assert_allclose(limit, -at_risk)
        assert_allclose(breaches, y[y < -at_risk])
        assert ax.get_title().startswith(f"{name}: breached on {len(breaches)} of {len(y)}")
    plt.close(figure)
