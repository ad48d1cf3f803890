import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_volext as vx


def build(y, x, exog=None, **options):
    return vx.MIDASRegression(y, vx.Midas(x, range(9), "almon"), exog, **{"ar": 1} | options)


def stamped(series):
    return series.to_timestamp()


FORMS = {
    "newest first": lambda s: s[::-1],
    "ISO strings": lambda s: s.set_axis(stamped(s).index.strftime("%Y-%m-%d")),
    "time zone": lambda s: stamped(s).tz_localize("Asia/Tokyo"),
    "seconds": lambda s: s.set_axis(stamped(s).index.as_unit("s")),
    "period ends": lambda s: s.to_timestamp(how="end"),
    "float32": lambda s: s.astype("float32"),
    "nullable": lambda s: s.astype("Float64"),
    "frame": lambda s: s.to_frame(),
    "date column": lambda s: stamped(s).rename_axis("date").reset_index(),
    "padded": lambda s: s.reindex(pd.period_range("1955", "2020", freq=s.index.freq)),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("changed", [0, 1, 2])
def test_other_forms_of_the_data_give_the_same_fit(gdp, credit, rate, form, changed):
    data = [gdp, credit, rate]
    expected = build(*data).fit()
    data[changed] = FORMS[form](data[changed])
    before = data[changed].copy()
    assert_allclose(build(*data).fit().params, expected.params, rtol=1e-4)
    assert data[changed].equals(before)


def test_arrays_and_integers_give_the_same_fit(gdp, credit, fitted):
    points = (100 * credit[:"2009-09"]).round().astype(int)
    found = build(list(gdp), points.to_numpy()).fit()
    assert_allclose(found.params * [1, 1, 100, 1, 1], fitted.params, rtol=1e-5)
    assert list(found.forecast(2).index) == [len(gdp), len(gdp) + 1]


def monthly_frame(gdp, credit, rate, repeat):
    frame = credit[:"2009-11"].to_frame()
    for column in (gdp, rate):
        frame[column.name] = column.reindex(frame.index.asfreq("Q")).to_numpy()
        if not repeat:
            frame[column.name] = frame[column.name].where(frame.index.month % 3 == 1)
    return frame.to_timestamp()


@pytest.mark.parametrize("form", ["dict", "repeated", "blank"])
def test_formulas_take_series_or_one_frame(gdp, credit, rate, form):
    data = {"gdp": gdp, "credit": credit[:"2009-11"], "rate": rate}
    expected = build(*data.values()).fit()
    data = data if form == "dict" else monthly_frame(gdp, credit, rate, form == "repeated")
    formula = "gdp ~ rate + midas(credit, range(9), 'almon')"
    found = vx.MIDASRegression.from_formula(formula, data, ar=1).fit()
    pd.testing.assert_series_equal(found.params, expected.params)
    pd.testing.assert_series_equal(found.nowcast(exog=[0.1]), expected.nowcast(exog=[0.1]))


def test_formulas_take_transforms_own_lags_and_no_intercept(quarterly, gdp, credit):
    formula = "I(np.log(y).diff()) ~ 0 + midas(np.log(y).diff(), 3, 'flat') + midas(c, [0])"
    found = vx.MIDASRegression.from_formula(formula, {"y": quarterly.realgdp, "c": credit})
    y = np.log(quarterly.realgdp).diff()
    last = credit.groupby(credit.index.asfreq("Q")).last()
    x = pd.concat([y.rolling(3).mean().shift(), last], axis=1).loc[gdp.index]
    assert_allclose(found.fit().params, np.linalg.lstsq(x, y[gdp.index])[0])


def changed(series, label, value):
    series = series.astype(object) if isinstance(value, str) else series.copy()
    series[label] = value
    return series


BAD = {
    "gdp is missing .* 1980Q2.*drop": lambda y, x: (changed(y, "1980Q2", np.nan), x),
    "gdp has no row for 1980Q2": lambda y, x: (y.drop(pd.Period("1980Q2")), x),
    "gdp is infinite at 1980Q2": lambda y, x: (changed(y, "1980Q2", np.inf), x),
    "credit has no value for 1980-05.*1980Q2": lambda y, x: (y, changed(x, "1980-05", np.nan)),
    "credit has no value for 1980-05": lambda y, x: (y, x.drop(pd.Period("1980-05"))),
    "credit has the text '.' .* 1980-05": lambda y, x: (y, changed(x, "1980-05", ".")),
    "gdp has duplicate dates, first 1960Q1": lambda y, x: (pd.concat([y, y[:1]]), x),
    "day-first or month-first": lambda y, x: (stamped(y[1::4]).rename("{:%d/%m/%Y}".format), x),
    "gdp is constant": lambda y, x: (0 * y + 1, x),
    "credit is constant": lambda y, x: (y, 0 * x + 1),
    "Too few rows: gdp has 4": lambda y, x: (y[-5:], x),
    "credit .* does not overlap": lambda y, x: (y[:"1990"], x["2000":]),
    "credit ends too early.*2009-09.*2009Q3": lambda y, x: (y, x[:"2009-08"]),
    "gdp .* is slower than the response": lambda y, x: (x, y),
    "credit changes within 1960Q1": lambda y, x: (y, x, x),
    "twice is collinear with ar.L1": lambda y, x: (y, x, 2 * y.shift().rename("twice")),
    "z is missing .* 1980Q2": lambda y, x: (y, x, changed(y**2, "1980Q2", np.nan).rename("z")),
    "x has no dates": lambda y, x: (y, x.to_numpy()),
    "the response has no dates": lambda y, x: (y.to_numpy(), x),
    "Lag 0 of gdp is the response itself": lambda y, x: (y, y),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_data_are_refused_with_their_cause(gdp, credit, message):
    with pytest.raises(ValueError, match=message):
        build(*BAD[message](gdp, credit))


def test_mistaken_terms_are_refused(gdp, credit):
    with pytest.raises(ValueError, match="Two terms are called credit"):
        vx.MIDASRegression(gdp, [vx.Midas(credit, [0], "free"), vx.Midas(credit, 6)])
    with pytest.raises(TypeError, match="several Midas terms in one list"):
        vx.MIDASRegression(gdp, vx.Midas(credit, 6), vx.Midas(gdp, 2))
    with pytest.raises(ValueError, match="Leave out freq=3"):
        vx.MIDASRegression(gdp, vx.Midas(credit, 6, freq=3))
    with pytest.raises(ValueError, match="above the limit of 50,000,000"):
        vx.MIDASRegression(np.arange(1000.0), vx.Midas(np.arange(3000.0), 60_000))


def test_column_names_stay_text_in_summaries(gdp, credit):
    summary = build(gdp.rename("<b>"), credit.rename("a&b_%")).fit().summary()
    assert "<b>" not in summary.as_html()
    assert r"a\&b\_\%" in summary.as_latex()


def model_of(form, y, x, z):
    """A model with weighted own lags and a standardized term, and how it takes new data."""
    if form in ("dict", "frame"):
        formula = "gdp ~ rate + midas(gdp, 2, 'flat') + midas(credit, range(9), standardize=True)"

        def data(y, x, z):
            if form == "frame":
                return [monthly_frame(y, x, z, False)]
            return [{"gdp": y, "credit": x, "rate": z}]

        return vx.MIDASRegression.from_formula(formula, *data(y, x, z)), data

    def read(series):
        return series.to_numpy() if form == "arrays" else series

    own = vx.Midas(read(y), 2, "flat", name="gdp")
    term = vx.Midas(read(x), range(9), standardize=True, name="credit")
    model = vx.MIDASRegression(read(y), [own, term], read(z))
    return model, lambda y, x, z: [read(y), {"credit": read(x)}, read(z)]


@pytest.mark.parametrize("form", ["series", "arrays", "dict", "frame"])
def test_new_data_keep_or_renew_the_estimates(gdp, credit, rate, form):
    data = gdp, credit[:"2009-09"], rate
    model, passed = model_of(form, *(s[:"1999"] for s in data))
    first, whole = model.fit(cov_type="HAC"), model_of(form, *data)[0].fit(cov_type="HAC")
    later = passed(*(s["2000":] for s in data))

    used, p = credit["1960-01":"1999-12"], first.params.to_numpy()
    x = (credit["2009-01":"2009-09"][::-1] - used.mean()) / used.std()
    expected = p[:3] @ [1, rate.iloc[-1], gdp[-3:-1].mean()]
    expected += first.lag_coefficients["credit"].to_numpy() @ x
    for moved in (first.append(*later), first.apply(*later)):
        assert_allclose(moved.fittedvalues.iloc[-1], expected)
    for renewed in (first.append(*later, refit=True), first.apply(*passed(*data), refit=True)):
        assert_allclose(renewed.params, whole.params)
        assert_allclose(renewed.bse, whole.bse)

    file = io.BytesIO()
    saved = first.append(*later)
    saved.save(file)
    file.seek(0)
    loaded = type(first).load(file)
    assert loaded.summary().as_text() == saved.summary().as_text()
    assert_allclose(loaded.forecast(2, exog=[1, 2]), saved.forecast(2, exog=[1, 2]))


def test_appended_rows_replace_padding(gdp, credit):
    def fit(y):
        return vx.MIDASRegression(y, [vx.Midas(y, 2, "flat"), vx.Midas(x, [0], freq=3)]).fit()

    y, x = gdp.to_numpy(), credit[:"2009-09"].to_numpy()
    found = fit(np.r_[y[:-2], np.nan, np.nan]).append(y[-2:], refit=True)
    assert_allclose(found.params, fit(y).params)


def test_appending_refuses_old_periods_and_gaps(gdp, credit):
    first = build(gdp[:"1999"], credit).fit()
    with pytest.raises(ValueError, match="Pass only later rows"):
        first.append(gdp["1999":])
    with pytest.raises(ValueError, match="no row for 2000Q1"):
        first.append(gdp["2001":])


def test_appending_takes_releases_one_at_a_time(gdp, credit, fitted):
    results = build(gdp[:"2009Q1"], credit[:"2009-04"]).fit()
    results = results.append(gdp[-2:-1], credit["2009-05":"2009-07"])
    results = results.append(gdp[-1:].to_timestamp(), credit["2009-08":"2009-09"], refit=True)
    pd.testing.assert_series_equal(results.resid, fitted.resid)
