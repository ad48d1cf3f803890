import numpy as np
import pandas as pd
import pytest
from arch.data import sp500 as shipped
from hypothesis import given
from hypothesis import strategies as st

import statsmodels_volext as vx

DAYS = pd.to_datetime(["2020-01-30", "2020-01-31", "2020-02-03", "2020-02-04", "2020-04-01"])


def test_a_return_spans_a_missing_price():
    prices = pd.Series([100, 110, np.nan, 99, 99], DAYS, name="p")
    expected = pd.Series([np.log(1.1), np.nan, np.log(0.9), 0], DAYS[1:], name="p")
    pd.testing.assert_series_equal(vx.log_returns(prices[::-1], percent=False), expected)
    frame = vx.log_returns(pd.DataFrame({"a": prices, "b": 1 / prices}))
    np.testing.assert_allclose(frame, np.outer(expected, [100, -100]))


def test_common_returns_span_the_same_days_in_every_asset():
    a = pd.Series([100, 110, np.nan, 99, 90], DAYS, name="a")
    b = pd.Series([50, np.nan, 55, 60, 66], DAYS, name="b")
    expected = pd.DataFrame(np.log([[0.99, 1.2], [90 / 99, 1.1]]), DAYS[3:], ["a", "b"])
    abroad = b.dropna().tz_localize("Asia/Tokyo")
    for prices in (pd.concat([a, b], axis=1), {"a": a, "b": abroad}, [a, abroad]):
        returns = vx.log_returns(prices, percent=False, common=True)
        pd.testing.assert_frame_equal(returns, expected, check_index_type=False)
    with pytest.raises(ValueError, match=r"got 1. b has the fewest prices, 2"):
        vx.log_returns({"a": a, "b": b[:3]}, common=True)


def test_realized_variance_sums_squares_by_period_and_window():
    y = pd.Series([1, 2, np.nan, 3, 4], DAYS)
    monthly = vx.realized_variance(y.tz_localize("Asia/Tokyo"), "ME")
    assert monthly.rename(str).to_dict() == {"2020-01": 5, "2020-02": 9, "2020-04": 16}
    np.testing.assert_array_equal(vx.realized_variance(y, window=2), [np.nan, 5, np.nan, 13, 25])
    np.testing.assert_array_equal(vx.realized_variance(y.to_numpy(), 2), [5, 9, 16])
    assert np.isnan(vx.realized_variance(y.mask(y == 3), "M").iloc[1])


def test_the_range_estimates_the_variance_of_a_brownian_motion():
    paths = np.exp(
        np.random.default_rng(0).normal(0, 0.01 / np.sqrt(4000), (1000, 4000)).cumsum(axis=1)
    )
    estimate = vx.realized_range(paths.max(axis=1), paths.min(axis=1), 1000)
    assert estimate.item() == pytest.approx(1000 * 0.01**2, rel=0.08)


@given(st.lists(st.floats(-10, 10), min_size=6, max_size=30), st.integers(2, 6))
def test_rolling_volatility_looks_back_only(values, window):
    expected = [np.std(values[i - window : i], ddof=1) for i in range(window, len(values) + 1)]
    result = vx.rolling_volatility(values, window)
    assert result[: window - 1].isna().all()
    np.testing.assert_allclose(result[window - 1 :], expected, atol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: vx.log_returns(x - 1), "p is 0 at 2020-01-30, and prices must be positive"),
        (lambda x: vx.realized_variance(x), "either freq"),
        (lambda x: vx.realized_variance(x.to_numpy(), "M"), "needs dates"),
        (lambda x: vx.realized_range(x, 2 * x, "M"), "below .* 2020-01-30"),
        (lambda x: vx.realized_range(x, x[1:], "M"), "different rows, first at 2020-01-30"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(pd.Series([1.0, 2, 3, 4, 5], DAYS, name="p"))


def test_datasets_hold_the_known_figures(sp500):
    assert sp500.ret["2008-10-15"] == pytest.approx(100 * np.log(907.84 / 998.01), abs=1e-4)
    assert sp500.default_spread["2008-12-15"] == pytest.approx(8.43 - 5.05)
    assert len(sp500) == len(shipped.load()) - 1
    markets = vx.datasets.load_markets()
    assert list(markets) == ["sp500", "nasdaq", "oil"]
    assert markets.notna().all(axis=None)
    close = shipped.load()["Adj Close"]
    assert markets.sp500.sum() == pytest.approx(
        100 * np.log(close[markets.index[-1]] / close.iloc[0])
    )
