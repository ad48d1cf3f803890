import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import statsmodels_volext as vx

RV = np.log(vx.realized_variance(vx.datasets.load_markets()[:"2018-11"], "M"))


def plain_table(y, lags, horizon):
    fit = VAR(np.asarray(y)).fit(lags)
    parts = sum((step @ fit.sigma_u) ** 2 for step in fit.ma_rep(horizon)[:horizon])
    parts = parts / np.diag(fit.sigma_u)
    return 100 * parts / parts.sum(axis=1, keepdims=True)


def test_diebold_and_yilmazs_table_is_reproduced(shared):
    # Diebold and Yilmaz (2012), as the R package ConnectednessApproach prints it.
    published = [
        [88.76, 7.29, 0.35, 3.61],
        [10.21, 81.45, 2.73, 5.61],
        [0.47, 3.70, 93.69, 2.14],
        [5.69, 7.03, 1.55, 85.73],
    ]
    found = vx.stats.connectedness(shared("four_markets_log_volatility.csv"), lags=4, horizon=10)
    assert_allclose(found.table, published, atol=0.005)
    assert found.total == pytest.approx(12.592, abs=0.0005)


@pytest.mark.parametrize(("lags", "horizon"), [(1, 1), (1, 10), (3, 2), (3, 40)])
def test_the_table_and_its_margins_follow_from_statsmodels_var(lags, horizon):
    found, table = (
        vx.stats.connectedness(RV, lags=lags, horizon=horizon),
        plain_table(RV, lags, horizon),
    )
    given, received = table.sum(axis=0) - np.diag(table), 100 - np.diag(table)
    assert_allclose(found.table, table)
    assert_allclose(found.to_others, given)
    assert_allclose(found.from_others, received)
    assert_allclose(found.net, given - received)
    assert found.total == pytest.approx(received.mean())


def test_each_window_is_a_fit_to_the_rows_that_end_at_its_date(markets):
    found = vx.stats.connectedness(markets, lags=2, window=200)
    assert found.total.index.equals(markets.index[199:])
    for end in (200, 477, 1500, len(markets)):
        table, date = plain_table(markets[end - 200 : end], 2, 10), markets.index[end - 1]
        assert_allclose(found.table.loc[date], table)
        assert_allclose(found.net.loc[date], table.sum(axis=0) - 100)
        assert found.total[date] == pytest.approx(100 - np.trace(table) / 3)
    whole = vx.stats.connectedness(RV, window=len(RV))
    assert_allclose(whole.table, plain_table(RV, 1, 10))


@given(st.permutations(list(RV)), st.lists(st.integers(-6, 6), min_size=3, max_size=3))
def test_units_and_the_order_of_rows_and_columns_do_not_matter(order, powers):
    changed = ((RV + 50) * 10.0 ** np.array(powers))[order][::-1]
    assert_allclose(
        vx.stats.connectedness(changed).table.loc[RV.columns, RV.columns], plain_table(RV, 1, 10)
    )


def test_a_gap_is_refused_or_left_out_with_the_row_that_lags_it():
    holed = RV.copy()
    holed.iloc[100, 2] = np.nan
    with pytest.raises(ValueError, match="oil is missing"):
        vx.stats.connectedness(holed)
    found = vx.stats.connectedness(holed, window=60, missing="drop")
    assert list(RV.index[59:].difference(found.total.index)) == list(RV.index[100:102])
    assert_allclose(found.table.loc[RV.index[-1]], plain_table(RV[-60:], 1, 10))


@pytest.mark.parametrize("window", [None, 100])
def test_summaries_plots_and_pickles_keep_any_name(window):
    import matplotlib.pyplot as plt

    named = RV.set_axis([r"_$\a{$", "S&P", "Net"], axis=1)
    found = pickle.loads(pickle.dumps(vx.stats.connectedness(named, window=window)))
    ends = range(100, len(RV) + 1) if window else [len(RV)]
    table = np.mean([plain_table(RV[end - (window or end) : end], 1, 10) for end in ends], axis=0)
    cells = found.summary().tables[0].data
    assert cells[2] == ["S&P", *(f"{x:.2f}" for x in [*table[1], 100 - table[1, 1]])]
    assert cells[5][1] == f"{table[:, 0].sum() - 100:.2f}"
    assert r"S\&P" in found.summary().as_latex()
    assert "S&amp;P" in found._repr_html_()
    figure = found.plot()
    figure.canvas.draw()
    if window:
        assert_allclose(figure.axes[0].lines[0].get_ydata(), found.total)
    else:
        assert_allclose([bar.get_width() for bar in figure.axes[1].patches], found.net)
    assert len(found.plot("S&P").axes) == 2
    with pytest.raises(ValueError, match="series must be one of"):
        found.plot("gold")
    plt.close("all")


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (RV.oil, {}, "two or more series; got only oil"),
        (RV[:6], {}, "Too few rows"),
        (RV, {"horizon": 0}, "horizon must be"),
        (RV, {"lags": 0}, "lags must be"),
        (RV, {"window": 5}, "window must be a whole number of at least 9"),
        (RV, {"window": "M"}, "window must be"),
        (RV, {"window": 500}, "the sample has 239 rows"),
        (RV.assign(twice=2 * RV.oil), {}, "twice is collinear with L1.oil"),
        (RV.assign(oil=RV.oil.mask(RV.index.year == 2005, 1)), {"window": 12}, "ends at 2005-11"),
        (RV.mul(1.05 ** np.arange(239), axis=0), {"horizon": 25_000}, "not stable"),
        (pd.DataFrame(np.random.default_rng(0).random((200, 50))), {"horizon": 25_000}, "limit"),
    ],
)
def test_bad_input_is_refused_by_name(data, options, message):
    with pytest.raises(ValueError, match=message):
        vx.stats.connectedness(data, **options)
