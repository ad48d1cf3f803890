"""No row vanishes in silence: every model and function warns of it, or notes it."""

import pickle
import re
import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

import statsmodels_volext as vx

MARKETS = vx.datasets.load_markets()["2005":"2006"].iloc[:400]
DAYS = MARKETS.index
SPREAD = vx.datasets.load_macro().default_spread
DATA = MARKETS.assign(rv=MARKETS.sp500**2 + MARKETS.nasdaq**2 + 0.1)
PAIR = ["sp500", "oil"]


def driver():
    return vx.Midas(SPREAD, 3)


def fixed(model):
    """Results without the cost of a search."""
    return model.fix(model.start_params)


def fitted(model):
    return model.fit()


def of_returns(model_class, **options):
    return "sp500", lambda data, **more: model_class(data.sp500, **options, **more)


def of_pair(build, *args, **options):
    return "oil", lambda data, **more: build(data[PAIR], *args, **options, **more)


def of_formula(model_class, formula, column):
    return column, lambda data, **more: model_class.from_formula(formula, data, **more)


# The column that gets the NaN, and what builds the model or runs the test.
MODELS = {
    "GARCH": of_returns(vx.GARCH),
    "GARCHMIDAS": of_returns(vx.GARCHMIDAS, long_run=driver()),
    "GARCHInMean": of_returns(vx.GARCHInMean),
    "MF2GARCH": of_returns(vx.MF2GARCH, window=21),
    "MarkovGARCH": of_returns(vx.MarkovGARCH),
    "RealizedGARCH": ("sp500", lambda data, **more: vx.RealizedGARCH(data.sp500, data.rv, **more)),
    "SV": of_returns(vx.SV),
    "SVMIDAS": of_returns(vx.SVMIDAS, long_run=driver()),
    "Ensemble": of_returns(vx.Ensemble),
    "DCC": of_pair(vx.DCC),
    "CCC": of_pair(vx.CCC),
    "DCCMIDAS": of_pair(vx.DCCMIDAS, lags=2),
    "BEKK": of_pair(vx.BEKK),
    "VLSTAR": of_pair(vx.VLSTAR, "sp500"),
    "HAR": ("rv", lambda data, **more: vx.HAR(data.rv, **more)),
    "regression": (
        "oil",
        lambda data, **more: vx.MIDASRegression(data.rv, vx.Midas(data.sp500, 2), data.oil, **more),
    ),
    "exog": ("oil", lambda data, **more: vx.GARCH(data.sp500, exog=data.oil, **more)),
    "variance": of_formula(vx.GARCH, "sp500 ~ variance(rv)", "rv"),
    "level": of_formula(vx.GARCH, "sp500 ~ level(oil)", "oil"),
    "DCC formula": of_formula(vx.DCC, "sp500 + oil ~ 1", "oil"),
    "VLSTAR exog": ("rv", lambda data, **more: vx.VLSTAR(data[PAIR], "oil", data.rv, **more)),
}
TESTS = {
    "linearity_test": of_pair(vx.stats.linearity_test, "sp500"),
    "select_transition": of_pair(vx.stats.select_transition),
    "common_break_test": of_pair(vx.stats.common_break_test),
    "covariance_break_test": of_pair(vx.stats.covariance_break_test),
    "connectedness": of_pair(vx.stats.connectedness),
    "constant_correlation_test": of_pair(vx.stats.constant_correlation_test),
    "bai_perron": ("oil", lambda data, **more: vx.stats.bai_perron(data.rv, data.oil, **more)),
}
EVERYTHING = MODELS | TESTS
PANELS_OF_RETURNS = {"DCC", "CCC", "DCCMIDAS", "BEKK", "DCC formula"}
PANELS_OF_RETURNS |= {"covariance_break_test", "constant_correlation_test"}


def holed(column, rows):
    data = DATA.copy()
    data.loc[DAYS[rows], column] = np.nan
    return data


def span(rows):
    """The count and the dates of six or more rows."""
    days = DAYS[rows]
    return f"{len(days)} rows (between {days[0].date()} and {days[-1].date()})"


@contextmanager
def warnings_of_rows():
    """A list that receives each warning of rows that are left out, however often it is given."""
    messages = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield messages
    messages += [str(each.message) for each in caught if "left out" in str(each.message)]


def summary_text(outcome):
    return " ".join(outcome.summary().as_text().split())


def notes_of(name, built):
    return " ".join(built._left_out().notes()) if name in MODELS else summary_text(built)


@pytest.mark.parametrize("missing", ["none", "drop"])
@pytest.mark.parametrize("name", EVERYTHING)
def test_a_series_that_stops_gets_one_warning_and_a_note(name, missing):
    column, build = EVERYTHING[name]
    if name == "VLSTAR exog":
        with pytest.raises(ValueError, match=f"rv has no value for {DAYS[-30].date()}"):
            build(holed(column, slice(-30, None)), missing=missing)
        return
    with warnings_of_rows() as messages:
        built = build(holed(column, slice(-30, None)), missing=missing)
    note = f"{span(slice(-30, None))} are left out at the end, since {column} is missing (NaN)."
    (message,) = messages
    assert message.startswith(f"{note} So the sample ends at {DAYS[-31].date()}")
    assert note in notes_of(name, built)


@pytest.mark.parametrize("name", EVERYTHING)
def test_a_late_start_is_noted_and_warned_of_if_it_costs_other_series_rows(name):
    column, build = EVERYTHING[name]
    with warnings_of_rows() as messages:
        built = build(holed(column, slice(60)))
    note = f"are left out at the start, since {column} is missing (NaN)."
    is_alone = column == "sp500" or name == "HAR"
    assert [note in message for message in messages] == ([] if is_alone else [True])
    lost = slice(name == "VLSTAR exog", 60)  # its first row only supplies a lag
    assert f"{span(lost)} {note}" in notes_of(name, built)


@pytest.mark.parametrize("name", EVERYTHING)
def test_a_first_nan_gets_no_warning(name):
    column, build = EVERYTHING[name]
    with warnings_of_rows() as messages:
        build(holed(column, slice(1)))
    assert not messages


@pytest.mark.parametrize("name", EVERYTHING)
def test_dropped_rows_are_noted_and_warned_of_only_if_they_mispair_returns(name):
    column, build = EVERYTHING[name]
    with warnings_of_rows() as messages:
        built = build(holed(column, [100, 200]), missing="drop")
    dates = f"{DAYS[100].date()}, {DAYS[200].date()}"
    note = f"2 rows ({dates}) are left out inside the sample, since {column} is missing (NaN)."
    assert note in notes_of(name, built)
    assert len(messages) == (name in PANELS_OF_RETURNS)
    assert all("log_returns(prices, common=True)" in message for message in messages)
    if name in MODELS and name != "Ensemble":
        counts = re.findall(r"(\d+) rows? \(", notes_of(name, built))
        assert built.nobs + sum(map(int, counts)) == len(DATA)


@pytest.mark.parametrize("name", sorted(PANELS_OF_RETURNS))
def test_the_error_for_different_holidays_does_not_advise_dropping(name):
    column, build = EVERYTHING[name]
    with pytest.raises(ValueError, match=r"log_returns\(prices, common=True\)") as error:
        build(holed(column, [100]))
    assert "drop" not in str(error.value)


UPDATED = {
    "GARCH": (fixed, "sp500"),
    "SV": (fixed, "sp500"),
    "Ensemble": (fitted, "sp500"),
    "DCC": (fixed, PAIR),
    "BEKK": (fixed, PAIR),
    "VLSTAR": (fixed, PAIR),
    "HAR": (fitted, "rv"),
}


@pytest.mark.parametrize("name", UPDATED)
def test_append_warns_of_a_lost_day_and_of_the_gap_that_it_leaves(name):
    column, build = MODELS[name]
    estimate, columns = UPDATED[name]
    results = estimate(build(DATA.iloc[:-3]))
    data = holed(column, [-3])[columns]
    lost_day = f"1 row ({DAYS[-3].date()}) is left out"
    with warnings_of_rows() as messages:
        lost = results.append(data.iloc[[-3]])
        after_gap = lost.append(data.iloc[[-2]])
        latest = after_gap.append(data.iloc[[-1]])
        repaired = lost.append(DATA[columns].iloc[-3:])
    at_end, passed_over = messages
    assert at_end.startswith(f"{lost_day} at the end, since {column} is missing")
    assert passed_over.startswith(f"{lost_day} before appended rows")
    assert f"{lost_day} before" in summary_text(pickle.loads(pickle.dumps(latest)))
    assert repaired.nobs == latest.nobs + 1
    assert not repaired.model._left_out().notes()
    with warnings_of_rows() as messages:
        results.apply(holed(column, slice(-6, None))[columns])
    (message,) = messages
    assert message.startswith(f"{span(slice(-6, None))} are left out at the end")


def test_append_does_not_repeat_the_warnings_of_old_rows():
    data = holed("oil", slice(60))[PAIR]
    with warnings_of_rows() as messages:
        results = fixed(vx.BEKK(data.iloc[:-1])).append(data.iloc[-1:])
        results.model._without_carried()
    assert len(messages) == 1


def test_a_backtest_notes_the_rows_and_adds_no_warning_for_its_windows():
    with warnings_of_rows() as messages:
        model = vx.HAR(holed("rv", slice(-30, None)).rv)
        race = vx.backtest({"HAR": model}, DAYS[350], refit_every=5)
    assert len(messages) == 1
    text = " ".join(pickle.loads(pickle.dumps(race)).summary(DATA.rv).as_text().split())
    assert f"In HAR, {span(slice(-30, None))} are left out at the end" in text


def test_lags_get_a_note_only_if_they_are_a_drivers():
    assert "left out" not in summary_text(fixed(vx.GARCH(DATA.sp500, ar=2)))
    model = vx.GARCHMIDAS(DATA.sp500, vx.Midas(SPREAD["2005":], 3))
    first_quarter = span(DAYS < "2005-04")
    assert model._left_out().notes() == [
        f"{first_quarter} are left out at the start, for want of lagged values."
    ]


def test_a_moving_average_as_regressor_and_a_nowcast_get_no_warning():
    assert vx.GARCH(DATA.sp500, exog=DATA.rv.rolling(22).mean()).nobs == len(DATA) - 21
    monthly = DATA.rv.resample("ME").sum()
    monthly.iloc[-1] = np.nan
    model = vx.MIDASRegression(monthly, vx.Midas(DATA.oil, 5))
    assert model.sample.response.index[-1] == monthly.index[-2]


def test_a_short_realized_measure_is_only_noted_and_costs_an_ensemble_no_rows():
    (note,) = vx.RealizedGARCH(DATA.sp500, DATA.rv.iloc[100:])._left_out().notes()
    assert note.startswith(f"{span(slice(100))} are left out at the start, since rv is missing")
    assert not vx.Ensemble(DATA.sp500, realized=DATA.rv.iloc[100:])._left_out().notes()


def test_functions_of_single_series_note_dropped_rows():
    data = holed("rv", [100])
    note = f"1 row ({DAYS[100].date()}) is left out inside the sample, since rv is missing"
    assert note in summary_text(vx.stats.gph(data.rv, missing="drop"))
    assert note in summary_text(vx.stats.comovement(data.rv, data.oil, missing="drop"))


def test_relative_rmse_warns_of_dates_that_one_forecast_lacks():
    forecasts = pd.DataFrame({"a": [np.nan, 2, np.nan, 2], "b": [3.0, 3, 9, 3]}, DAYS[:4])
    with warnings_of_rows() as messages:
        ratios = vx.evaluation.relative_rmse(pd.Series(1.0, DAYS[:4]), forecasts, "b")
    assert ratios.a == 0.5
    (message,) = messages
    assert message.startswith(f"1 row ({DAYS[2].date()}) is left out for every model")


@pytest.mark.parametrize(
    "term", ["C(code)", "level(C(code))", "C(code):oil", "pd.cut(code, 2)", "C(np.floor(code / 2))"]
)
def test_a_missing_code_is_not_the_base_category(term):
    data = DATA.assign(code=DAYS.day_of_week.astype(float))
    data.loc[DAYS[100:120], "code"] = np.nan
    with pytest.raises(ValueError, match=f"missing \\(NaN\\) at {DAYS[100].date()}"):
        vx.GARCH.from_formula(f"sp500 ~ {term}", data)
    model = vx.GARCH.from_formula(f"sp500 ~ {term}", data, missing="drop")
    assert model.sample.rows.equals(data.dropna().index)


@pytest.mark.parametrize("term", ["I(oil > 0)", "level(oil > 0)", "np.where(`oil` < 0, 1, 0)"])
def test_a_comparison_warns_that_it_hides_nan(term):
    with pytest.warns(
        UserWarning, match=re.escape(f"oil is missing (NaN) on {span(slice(9, 20))}")
    ):
        vx.GARCH.from_formula(f"sp500 ~ {term}", holed("oil", slice(9, 20)))


@pytest.mark.parametrize("term", ["I(oil.fillna(0) > 0)", "I(sp500.shift() < 0)"])
def test_a_comparison_of_filled_or_lagged_values_is_silent(term):
    assert vx.GARCH.from_formula(f"sp500 ~ {term}", holed("oil", slice(9, 20))).nobs == len(DATA)


@pytest.mark.parametrize(("call", "ddof"), [("center", None), ("scale", 1), ("standardize", 0)])
def test_scalings_skip_nan_and_keep_their_constants(call, ddof):
    data = holed("oil", [0])
    old = data.oil.iloc[:300]
    expected = (data.oil - old.mean()) / (1 if ddof is None else old.std(ddof=ddof))
    formula = f"sp500 ~ {call}(oil) + midas({call}(oil), 2)"
    model = fixed(vx.GARCH.from_formula(formula, data.iloc[:300])).append(data.iloc[300:]).model
    np.testing.assert_allclose(model.sample.inputs.exog.iloc[:, 0], expected)
    np.testing.assert_allclose(model.sample.inputs.long_run[0].x, expected)
