"""The descriptive table's tests, and its series of mixed frequencies."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from arch import unitroot
from scipy import stats
from statsmodels.stats.diagnostic import het_arch
from statsmodels.tsa.stattools import adfuller

import statsmodels_volext as vx


@pytest.fixture(scope="module")
def mixed(returns, spread):
    return {"S&P": returns, "spread": spread}


@pytest.fixture(scope="module")
def table(mixed):
    return vx.stats.describe_returns(mixed, tests=True)


@pytest.mark.parametrize("name", ["S&P", "spread"])
def test_each_series_is_tested_on_its_own_rows_as_peers_test_it(mixed, table, name):
    y = mixed[name].to_numpy()
    expected = {
        "jarque_bera": tuple(stats.jarque_bera(y)),
        "arch_lm": het_arch(y - y.mean(), nlags=12, result_object=False)[:2],
    }
    for label, kind in [
        ("adf", unitroot.ADF),
        ("dfgls", unitroot.DFGLS),
        ("phillips_perron", unitroot.PhillipsPerron),
        ("kpss", unitroot.KPSS),
    ]:
        test = kind(y)
        expected[label] = (test.stat, test.pvalue)
    assert table.loc["nobs", name] == y.size
    for label, figures in expected.items():
        np.testing.assert_allclose(table.loc[[label, f"{label}.pvalue"], name], figures, rtol=1e-7)
    # statsmodels has the same statistic, but takes its p-value from other tables than arch's.
    assert table.loc["adf", name] == pytest.approx(adfuller(y, result_object=False)[0], rel=1e-7)


def test_a_list_may_hold_tables_and_the_unit_changes_no_test(returns, spread, table):
    other = vx.stats.describe_returns([returns * 1e-8, spread.to_frame() * 1e9], tests=True)
    assert list(other) == ["ret", "default_spread"]
    np.testing.assert_allclose(other.loc["jarque_bera":], table.loc["jarque_bera":], rtol=1e-7)


def test_a_dict_may_still_be_one_table_with_a_column_of_dates(returns):
    columns = dict(returns.reset_index().items())
    described = vx.stats.describe_returns(columns)
    assert list(described) == ["ret"]
    assert described.index[-1] == "squared.q.pvalue"


def test_selected_rows_are_saved_with_their_note(table, returns, tmp_path):
    chosen = table.loc[["nobs", "std", "adf.pvalue"]]
    expected = ["S&P", "1511", f"{returns.std():.3f}", "0.000"]
    assert chosen.T.summary().tables[0].data[1] == expected
    chosen.summary().save(tmp_path / "a.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "a.xlsx").active.values)
    assert rows[2] == ("nobs", 1511, 120)
    assert "stationarity" in rows[-2][0]


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        (np.sin(np.arange(29) ** 2), {}, "has 29, and the unit-root tests need 30"),
        (np.sin(np.arange(30) ** 2), {"q_lags": 15}, "q_lags=14 or less"),
        (np.arange(100.0), {}, "cannot be computed for x"),
    ],
)
def test_a_series_that_cannot_be_tested_is_named(series, options, message):
    with pytest.raises(ValueError, match=message):
        vx.stats.describe_returns(pd.Series(series, name="x"), tests=True, **options)


def test_the_shortest_series_is_tested():
    y = np.random.default_rng(0).normal(size=30)
    assert vx.stats.describe_returns(y, tests=True, q_lags=14).notna().all(axis=None)


@pytest.mark.slow
def test_rejections_on_real_returns_under_random_signs():
    markets = vx.datasets.load_markets()
    rng = np.random.default_rng(0)
    rejections = []
    for i in range(300):
        start = rng.integers(len(markets) - 500)
        y = markets.iloc[start : start + 500, i % 3].to_numpy() * rng.choice([-1, 1], 500)
        table = vx.stats.describe_returns({"returns": y, "prices": y.cumsum()}, tests=True)
        rejections.append(table.filter(like="pvalue", axis=0) < 0.05)
    rates = sum(rejections) / len(rejections)
    unit_roots = ["adf.pvalue", "dfgls.pvalue", "phillips_perron.pvalue"]
    assert rates.loc[unit_roots, "prices"].between(0.05, 0.09).all()
    assert 0.06 < rates.loc["kpss.pvalue", "returns"] < 0.08
    assert 0.90 < rates.loc["dfgls.pvalue", "returns"] < 0.93
    assert 0.33 < rates.loc["q.pvalue", "returns"] < 0.37
