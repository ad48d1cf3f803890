"""A MIDAS regression without terms is an autoregression."""

import pickle

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.ar_model import AutoReg

import statsmodels_volext as vx


@pytest.fixture(scope="module")
def y():
    inflation = vx.datasets.load_macro().inflation["1980":"2017"]
    return inflation.groupby(inflation.index.asfreq("Q")).mean()


@pytest.mark.parametrize(("ar", "trend"), [(0, "c"), (1, "c"), (4, "c"), (2, "n")])
def test_the_fit_is_that_of_autoreg(y, ar, trend):
    ours = vx.MIDASRegression(y, terms=[], ar=ar, trend=trend).fit()
    theirs = AutoReg(y, ar, trend=trend).fit()
    np.testing.assert_allclose(ours.params, theirs.params, rtol=1e-9)
    assert ours.llf == pytest.approx(theirs.llf, rel=1e-10)
    # AutoReg divides the sum of squares by the rows, and not by the degrees of freedom.
    np.testing.assert_allclose(ours.bse * np.sqrt(ours.df_resid / ours.nobs), theirs.bse, rtol=1e-8)
    np.testing.assert_allclose(ours.forecast(), theirs.forecast(), rtol=1e-9)
    pd.testing.assert_series_equal(ours.nowcast(), ours.forecast())


def test_its_backtest_is_autoreg_in_each_window(y):
    race = vx.backtest({"AR": vx.MIDASRegression(y, [], ar=2)}, "2017Q1")
    expected = [AutoReg(y[:-left], 2).fit().forecast().iloc[0] for left in (4, 3, 2, 1)]
    np.testing.assert_allclose(race.variance().AR, expected, rtol=1e-9)


def test_it_has_a_formula_and_is_saved_extended_and_simulated(y):
    results = vx.MIDASRegression.from_formula("y ~ 1", {"y": y[:-1]}, ar=1).fit()
    const, slope = AutoReg(y[:-1], 1).fit().params
    longer = pickle.loads(pickle.dumps(results)).append({"y": y[-1:]})
    assert longer.forecast().iloc[0] == pytest.approx(const + slope * y.iloc[-1])
    assert "ar.L1" in longer.summary().as_text()
    assert results.model.lag_matrix().shape == (len(y) - 2, 0)
    path = results.model.simulate([0, 0.5], 3, scale=0)
    np.testing.assert_allclose(path, y.iloc[0] * 0.5 ** np.arange(1, 4))


def test_what_needs_a_term_says_so(y):
    results = vx.MIDASRegression(y, [], ar=1).fit()
    for call, message in [
        (results.plot_weights, "no lag weights"),
        (results.restriction_test, "nothing to test"),
        (results.test_driver, "no (driver|MIDAS term)"),
        (lambda: vx.MIDASRegression(y, [], trend="n"), "no regressor"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
