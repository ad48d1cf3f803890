"""Data as users hold it gives the clean result, and bad data an error that names its cause."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_volext as vx

from .. import plain

PARAMS = [0.03, 0.02, 0.1, 0.9, -0.5, 0.6, 3.0]


def stamped(form):
    return lambda y: y.set_axis(y.index.strftime(form))


FORMS = {
    "newest first": lambda y: y[::-1],
    "shuffled": lambda y: y.sample(frac=1, random_state=0),
    "ISO strings": stamped("%Y-%m-%d"),
    "slashes": stamped("%Y/%m/%d"),
    "day first": stamped("%d.%m.%Y"),
    "month first": stamped("%m/%d/%Y"),
    "short years": stamped("%m/%d/%y"),
    "month names": stamped("%b %d, %Y"),
    "digits": lambda y: y.set_axis(y.index.strftime("%Y%m%d").astype(int)),
    "weekday names": stamped("%a %m/%d/%Y"),
    "spreadsheet serials": lambda y: y.set_axis((y.index - pd.Timestamp("1899-12-30")).days)[::-1],
    "dates second": lambda y: pd.DataFrame({"ret": y.array, "when": y.index})[::-1],
    "digits first": lambda y: pd.DataFrame(
        {"t": y.index.strftime("%Y%m%d").astype(int), "ret": y.array}
    ),
    "date objects": lambda y: y.set_axis(y.index.date),
    "Tokyo": lambda y: y.tz_localize("Asia/Tokyo"),
    "mixed offsets": lambda y: y.set_axis(y.index.tz_localize("America/New_York").astype(str)),
    "closing time": lambda y: y.set_axis(y.index + pd.Timedelta(hours=16)),
    "periods": lambda y: y.to_period("D"),
    "seconds": lambda y: y.set_axis(y.index.as_unit("s")),
    "float32": lambda y: y.astype("float32"),
    "nullable": lambda y: y.astype("Float64"),
    "numbers as text": lambda y: y.astype(str),
    "frame": lambda y: y.to_frame(),
    "date column": lambda y: pd.read_csv(io.StringIO(y.to_csv())),
    "NaN at the ends": lambda y: y.reindex(
        y.index.union(pd.to_datetime(["2004-12-31", "2011-01-03"]))
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_the_returns_gives_the_plain_likelihood(returns, spread, form):
    tau = np.exp(-0.5 + 0.6 * plain.lagged_sum(spread, returns.index, plain.beta_weights(12, 3)))
    residuals = returns.to_numpy() - 0.03
    expected = plain.log_density(residuals, plain.garch_variance(residuals, tau, 0.02, 0.1, 0.9))
    held = FORMS[form](returns)
    before = held.copy()
    results = vx.GARCHMIDAS(held, vx.Midas(spread, 12)).fix(PARAMS)
    assert results.llf == pytest.approx(expected.sum(), abs=1e-4)
    assert str(results.forecast_variance(2).index[0]).startswith("2011-01-03")
    assert held.equals(before)


def test_integers_are_numbers(returns):
    points = (100 * returns).round()
    expected = vx.SV(points).loglike([1, 9, 0.9, 0.2])
    for held in (points.astype(int), points.astype("Int64"), points.to_numpy(), list(points)):
        assert vx.SV(held).loglike([1, 9, 0.9, 0.2]) == expected


@given(st.floats(-4, 4), st.floats(-6, 6), st.floats(-50, 50))
def test_a_fit_does_not_depend_on_units(garch, returns, spread, log_scale, log_driver, shift):
    scale, stretch = 10**log_scale, 10**log_driver
    driver = vx.Midas((spread + shift) * stretch, 12)
    fit = vx.GARCHMIDAS(returns * scale, driver, asymmetric=False).fit()
    assert fit.llf + fit.nobs * np.log(scale) == pytest.approx(garch.llf, abs=1e-5)
    np.testing.assert_allclose(
        fit.conditional_variance / scale**2, garch.conditional_variance, rtol=1e-3
    )
    np.testing.assert_allclose(fit.tvalues.drop("m"), garch.tvalues.drop("m"), rtol=5e-3)


def test_later_changes_to_the_inputs_do_not_reach_the_model(returns, spread):
    y, x = returns.copy(), spread.copy()
    model = vx.GARCHMIDAS(y, vx.Midas(x, 12))
    expected = model.fix(PARAMS).forecast_variance(3)
    y.iloc[:], x.iloc[:] = 0.0, 0.0
    assert model.fix(PARAMS).forecast_variance(3).equals(expected)


def changed(y, value):
    y = y.astype(object) if isinstance(value, str) else y.copy()
    y["2008-10-15"] = value
    return y


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda y: changed(y, np.nan), "ret is missing .* 2008-10-15.*missing='drop'"),
        (lambda y: changed(y, np.inf), "ret is infinite at 2008-10-15"),
        (lambda y: changed(y, "."), r"ret has the text '\.' .* 2008-10-15.*na_values"),
        (lambda y: changed(y, "1,5"), "'1,5' .* 2008-10-15.*decimal="),
        (lambda y: pd.concat([y, y["2008-10-15":]]), "ret has duplicate dates, first 2008-10-15"),
        (lambda y: y[y.index.day < 13].pipe(stamped("%d/%m/%Y")), "ret.*day-first or month-first"),
        (lambda y: y.pipe(stamped("%F")).rename({"2008-10-15": "Total"}), "label 'Total'"),
        (lambda y: y.set_axis(y.index.where(y.index != "2008-10-15")), "without a date"),
        (lambda y: y * 0 + 1.5, "ret is constant"),
        (lambda y: y * np.nan, "ret has no values"),
        (lambda y: y[:8], "Too few rows: ret has 8"),
        (lambda y: y[:0], "no data"),
        (lambda y: pd.DataFrame({"a": y, "b": y}), r"one series; got 2 columns \(a, b\)"),
        (lambda y: y + 0j, "complex"),
    ],
)
def test_bad_returns_are_refused(returns, spoil, message):
    with pytest.raises(ValueError, match=message):
        vx.SV(spoil(returns))


def test_drop_leaves_out_the_missing_rows(returns):
    dropped = vx.SV(changed(returns, np.nan), missing="drop")
    expected = vx.SV(returns.drop("2008-10-15")).loglike([0, 0, 0.9, 0.2])
    assert dropped.loglike([0, 0, 0.9, 0.2]) == expected


def test_prices_warn_at_the_callers_line(sp500):
    with pytest.warns(ValueWarning, match="close looks like prices") as caught:
        vx.SV(sp500.close)
    assert caught[0].filename == __file__


def test_regressors_are_matched_by_date_or_by_position(returns, sp500):
    x = np.log(sp500.high / sp500.low).shift().rename("range")
    params, aligned = [0.1, 2.0, 0, 0.9, 0.2], x[returns.index]
    expected = vx.SV(returns - 2 * aligned).loglike([0.1, 0, 0.9, 0.2])
    for y, exog in [(returns, x[::-1]), (returns[::-1], aligned[::-1].to_numpy())]:
        assert vx.SV(y, exog).loglike(params) == pytest.approx(expected)
    with pytest.raises(ValueError, match="range has no row for 2010-01-04"):
        vx.SV(returns, x[:"2009"])
    with pytest.raises(ValueError, match="exog has 10 rows where 1511"):
        vx.SV(returns, np.arange(10.0))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (lambda a, b, y: {"a": a, "b": b, "c": a - 2 * b}, "c is collinear with a, b"),
        (lambda a, b, y: {"a": a, "one": a * 0 + 1}, "one is constant"),
        (lambda a, b, y: {"copy": 2 * y}, "ret is collinear with"),
        (lambda a, b, y: {"phi": a}, "Two parameters would be called phi"),
    ],
)
def test_unusable_regressors_are_refused(columns, message):
    a, b, y = (plain.noise(100, seed=seed) for seed in range(3))
    with pytest.raises(ValueError, match=message):
        vx.SV(y, pd.DataFrame(columns(a, b, y)))


@pytest.mark.parametrize(
    "options",
    [
        {"trend": "ct"},
        {"dist": "cauchy"},
        {"ar": -1},
        {"ar": 1.5},
        {"missing": "x"},
        {"leverage": "no"},
    ],
)
def test_bad_options_are_named(returns, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
        vx.SV(returns, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date;ret\n2008-01-02;1.5\n2008-01-03;0.5", "sep=';'"),
        ("date;ret\n2008-01-02;1,5\n2008-01-03;0,5", "decimal=','"),
        ("date\tret\n2008-01-02\t1.5\n2008-01-03\t0.5", r"sep='\\t'"),
        (
            "Price,Close\nTicker,SPY\nDate,\n" + 9 * "2008-01-02,1\n",
            "skiprows",
        ),
        ("date,close,note\n2008-01-02,1,ok\n2008-01-03,2,ok", "note has .* Leave this column out"),
    ],
)
def test_a_misread_file_gets_the_argument_that_mends_it(text, message):
    with pytest.raises(ValueError, match=message):
        vx.log_returns(pd.read_csv(io.StringIO(text)))
