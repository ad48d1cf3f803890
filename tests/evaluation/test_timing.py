import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_volext as vx
from statsmodels_volext.evaluation import volatility_timing

RETURNS = vx.datasets.load_sp500().ret
FORECASTS = pd.DataFrame({f"{n} days": (RETURNS**2).rolling(n).mean().shift() for n in (22, 250)})
FORECASTS = FORECASTS["2017":]


def keep_books(variances, cost, rate):
    """Each day's gross return and trade, from an account in dollars."""
    wealth = 1.0
    held = None
    days = []
    for date, variance in variances.items():
        weight = min(15 / np.sqrt(252 * variance), 2)
        trade = 0 if held is None else abs(weight * wealth - held)
        invested = wealth - cost * trade
        held = weight * invested * (1 + RETURNS[date] / 100)
        closing = held + (1 - weight) * invested * (1 + rate)
        days.append((closing / wealth, trade / wealth))
        wealth = closing
    return np.array(days).T


def test_the_figures_are_those_of_an_account_in_dollars():
    gross, trades = keep_books(FORECASTS["22 days"], 0.002, 1e-4)
    other, _ = keep_books(FORECASTS["250 days"], 0.002, 1e-4)

    def utility(returns):
        return np.sum(returns - 5 / 12 * returns**2)

    fee = brentq(lambda fee: utility(gross - fee) - utility(other), -0.01, 0.01, xtol=1e-15)
    volatility = gross.std(ddof=1) * np.sqrt(252)
    mean = 252 * (gross.mean() - 1)
    sharpe = (mean - 0.0252) / volatility
    expected = [100 * mean, 100 * volatility, sharpe, 252 * trades[1:].mean(), 252e4 * fee]
    table = volatility_timing(RETURNS, FORECASTS, benchmark="250 days", cost=0.002, risk_free=0.01)
    assert_allclose(table.loc["22 days"], expected, rtol=1e-7)
    assert table.fee["250 days"] == 0
    assert table.turnover["buy and hold"] == pytest.approx(0, abs=1e-10)


def test_units_and_logarithms_do_not_matter():
    table = volatility_timing(RETURNS, FORECASTS)
    assert_allclose(volatility_timing(RETURNS / 100, FORECASTS / 1e4), table, atol=1e-7)
    logs = 100 * np.log1p(RETURNS / 100)
    assert_allclose(volatility_timing(logs, FORECASTS, log=True), table, atol=1e-7)


def test_returns_outside_the_forecasts_dates_play_no_part():
    early = FORECASTS["2018-02":"2018-04"]
    assert_allclose(
        volatility_timing(RETURNS, early), volatility_timing(RETURNS[early.index], early)
    )


def test_months_are_twelve_to_a_year():
    monthly = RETURNS.groupby(RETURNS.index.to_period("M")).sum()
    table = volatility_timing(monthly, (monthly**2).rolling(12).mean().shift())
    assert table["mean"]["buy and hold"] == pytest.approx(12 * monthly[12:].mean())


def test_forecasts_in_other_units_warn():
    with pytest.warns(ValueWarning, match="mean squared return is .* same units"):
        volatility_timing(RETURNS / 100, FORECASTS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target_volatility": 15}, "0.15 for 15% a year"),
        ({"cost": 5}, "five basis points"),
        ({"risk_aversion": 0}, "above 0"),
        ({"benchmark": "GARCH"}, "benchmark must be one of"),
        ({"percent": False}, "more than everything"),
        ({"target_volatility": 1.9, "max_weight": 50}, "loses everything"),
    ],
)
def test_options_in_the_wrong_units_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        volatility_timing(RETURNS, FORECASTS, **options)


def test_sums_and_undated_rows_are_refused():
    sums = 5 * FORECASTS
    sums.attrs = {"horizon": 5, "cumulative": True}
    with pytest.raises(ValueError, match="single periods"):
        volatility_timing(RETURNS, sums)
    with pytest.raises(ValueError, match="periods_per_year"):
        volatility_timing(RETURNS["2017":].to_numpy(), FORECASTS.to_numpy())
