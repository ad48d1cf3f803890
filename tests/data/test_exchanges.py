"""Forecasts that are dated by an exchange's holidays."""

import pickle
import sys

import pandas as pd
import pytest

import statsmodels_volext as vx
from statsmodels_volext.data.exchanges import next_sessions

# The New York Stock Exchange closed for Christmas and for New Year's Day.
AFTER_21_DECEMBER = ["2018-12-24", "2018-12-26", "2018-12-27", "2018-12-28", "2018-12-31"]
AFTER_21_DECEMBER += ["2019-01-02"]
MODELS = {
    "GARCH": lambda data: vx.GARCH(data.sp500),
    "ensemble": lambda data: vx.Ensemble(data.sp500),
    "BEKK": vx.BEKK,
    "DCC": vx.DCC,
    "HAR": lambda data: vx.HAR(data.sp500.abs() + 0.1),
}


@pytest.fixture(scope="module")
def data():
    return vx.datasets.load_markets()["2017":"2018-12-21"][["sp500", "oil"]]


@pytest.mark.parametrize("name", MODELS)
def test_forecasts_skip_the_exchanges_holidays(data, name):
    results = MODELS[name](data).fit()
    expected = list(pd.to_datetime(AFTER_21_DECEMBER))
    assert list(results.forecast(6, calendar="XNYS").index) == expected
    assert list(results.get_forecast(6, calendar="XNYS").variance.index) == expected


@pytest.mark.parametrize(
    "relabel",
    [
        lambda days: days.to_period("D"),
        lambda days: (days + pd.Timedelta(hours=16)).tz_localize("America/New_York"),
    ],
)
def test_the_labels_are_in_the_samples_style(data, relabel):
    future = next_sessions(relabel(data.index), 6, "nyse")
    assert list(future) == list(relabel(pd.to_datetime(AFTER_21_DECEMBER)))


def test_a_calendar_that_cannot_serve_is_refused(data, monkeypatch):
    results = vx.GARCH(data.sp500).fit()
    with pytest.raises(ValueError, match=r"no calendar 'XNYZ'.*such as 'XN"):
        results.forecast_variance(5, calendar="XNYZ")
    with pytest.raises(ValueError, match="Pass only one"):
        results.forecast_variance(calendar="XNYS", index=["2018-12-24"])
    with pytest.raises(ValueError, match="one dated row a day"):
        next_sessions(data.index[::5], 5, "XNYS")
    monkeypatch.setitem(sys.modules, "exchange_calendars", None)
    with pytest.raises(ImportError, match=r"statsmodels-volext\[calendars\]"):
        results.forecast_variance(5, calendar="XNYS")


@pytest.mark.parametrize("kind", ["GARCH", "formula", "BEKK"])
def test_the_calendar_of_the_samples_index_survives_append(data, kind):
    open_days = pd.offsets.CustomBusinessDay(holidays=["2018-07-04", "2018-12-25"])
    data = data.set_axis(pd.date_range(end="2018-12-21", periods=len(data), freq=open_days))
    new = data[-1:].set_axis([pd.Timestamp("2018-12-24")])
    if kind == "GARCH":
        results = vx.GARCH(data.sp500).fit().append(new.sp500)
    elif kind == "formula":
        results = vx.GARCH.from_formula("sp500 ~ 1", data).fit().append(new)
    else:
        results = vx.BEKK(data).fit().append(new)
    restored = pickle.loads(pickle.dumps(results))
    assert restored.forecast_variance().index[0] == pd.Timestamp("2018-12-26")
