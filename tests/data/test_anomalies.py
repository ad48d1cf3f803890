import re

import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import ConvergenceWarning, ValueWarning

import statsmodels_volext as vx

MARKETS = vx.datasets.load_markets()["2013":"2016"]
SPREAD = vx.Midas(vx.datasets.load_macro().default_spread, 12)
DAILY = vx.Midas(MARKETS.sp500, 5, freq="D")
FITS = {
    "GARCH-MIDAS": lambda y, **more: vx.GARCHMIDAS(y.oil, SPREAD, dist="t", **more).fit(),
    "SV": lambda y, **more: vx.SV(y.oil, **more).fit("mle"),
    "DCC": lambda y, **more: vx.DCC(y, **more).fit(),
}


@pytest.mark.parametrize("kind", ["GARCH-MIDAS", "SV"])
def test_a_run_of_zeros_is_named_as_the_cause(kind):
    y = MARKETS[:"2013"].copy() if kind == "SV" else MARKETS.copy()
    y.loc["2013-03":"2013-08", "oil"] = 0
    with pytest.warns((ValueWarning, ConvergenceWarning)) as caught:
        results = FITS[kind](y)
    before, after = caught
    assert "in a row, from 2013-03-01 to 2013-08-30" in str(before.message)
    assert after.category is ConvergenceWarning
    assert re.search("2013-03-01 to 2013-08-30.* The likelihood has no maximum", str(after.message))
    assert not results.converged
    assert "maxiter" not in results.summary().as_text()
    assert FITS[kind](y.replace(0, np.nan), missing="drop").converged  # the remedy


def test_a_shorter_suspension_leaves_a_maximum():
    y = MARKETS.copy()
    y.loc["2014-03", "oil"] = 0
    with pytest.warns(ValueWarning, match="halted"):
        results = FITS["DCC"](y)
    assert results.converged
    assert "oil has 21 zero returns in a row" in results.summary().as_text()


@pytest.mark.parametrize("kind", FITS)
def test_a_split_is_named_with_its_date(kind):
    y = MARKETS.copy()
    y.loc["2014-06-18", "oil"] = -69.3
    deviations = (y.oil - y.oil.mean()) ** 2
    share = deviations.max() / deviations.sum()
    with pytest.warns(ValueWarning, match=f"oil at 2014-06-18, -69.3, makes up {share:.0%}.*split"):
        results = FITS[kind](y)
    assert "2014-06-18" in results.summary().as_text()


@pytest.mark.parametrize(
    "build", [vx.GARCH, vx.SV, vx.Ensemble, vx.HAR, lambda y: vx.MIDASRegression(y, DAILY)]
)
def test_a_value_whose_square_overflows_is_named(build):
    y = MARKETS.oil.abs().mask(MARKETS.index == "2014-06-18", 1e200)
    with pytest.raises(ValueError, match=r"oil is 1e\+200 at 2014-06-18"):
        build(y)


@pytest.mark.parametrize("value", [np.nan, -np.inf, np.inf])
@pytest.mark.parametrize("name", ["GARCH", "HAR", "CCC"])
def test_a_likelihood_that_is_not_finite_has_not_converged(monkeypatch, name, value):
    model = getattr(vx, name)({"GARCH": MARKETS.oil, "HAR": MARKETS.oil**2, "CCC": MARKETS}[name])
    monkeypatch.setattr(type(model), "loglikeobs", lambda *_: np.array([value]))
    with pytest.warns(ConvergenceWarning, match=f"log likelihood is {value}"):
        assert not model.fit().converged
