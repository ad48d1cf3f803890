"""Series on every day or hour match by date when their ranges differ, in every pandas."""

import numpy as np
import pandas as pd
import pytest

import statsmodels_volext as vx

VALUES = vx.datasets.load_markets()[["sp500", "oil"]].iloc[:400]
GJR = [0.0, 0.02, 0.1, 0.9, 0.0]


@pytest.fixture(params=[("D", "ns"), ("D", "us"), ("h", "ns"), ("h", "s")], ids=str)
def table(request):
    freq, unit = request.param
    return VALUES.set_axis(pd.date_range("2020-01-01", periods=400, freq=freq, unit=unit))


def test_assets_given_one_by_one_share_the_rows_that_both_have(table):
    apart = vx.CCC([table.sp500, table.oil.iloc[1:]]).fit()
    together = vx.CCC(table.iloc[1:]).fit()
    assert apart.nobs == 399
    assert apart.llf == pytest.approx(together.llf, rel=1e-12)


def test_a_formula_matches_a_regressor_that_starts_later(table):
    data = {"y": table.sp500, "x": table.oil.iloc[3:]}
    apart = vx.GARCH.from_formula("y ~ x", data).fit()
    together = vx.GARCH(table.sp500.iloc[3:], exog=table.oil.iloc[3:]).fit()
    assert apart.nobs == 397
    assert apart.llf == pytest.approx(together.llf, rel=1e-12)


def test_fits_are_compared_on_their_common_rows(table):
    longer = vx.GARCH(table.sp500).fix(GJR)
    shorter = vx.GARCH(table.sp500.iloc[3:]).fix(GJR)
    compared = vx.compare([longer, shorter])
    np.testing.assert_allclose(compared.llf, [np.sum(longer.llf_obs[3:]), shorter.llf])


def test_a_portfolio_has_the_history_that_its_margins_share(table):
    margins = {"sp500": vx.GARCH(table.sp500, ar=2)}
    forecast = vx.CCC(table, margins=margins).fit().get_forecast(2)
    history = forecast.portfolio([0.25, 0.75]).history
    np.testing.assert_allclose(history, table.iloc[2:] @ [0.25, 0.75])
