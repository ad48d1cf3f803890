import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import ConvergenceWarning, ValueWarning

import statsmodels_volext as vx

MARKETS = vx.datasets.load_markets()["2013":"2016"]
SPREAD = vx.Midas(vx.datasets.load_macro().default_spread, 12)
FITS = {
    "GARCH-MIDAS": lambda y, **more: vx.GARCHMIDAS(y.oil, SPREAD, dist="t", **more).fit(),
    "SV": lambda y, **more: vx.SV(y.oil, **more).fit("mle"),
    "DCC": lambda y, **more: vx.DCC(y, **more).fit(),
}


@pytest.mark.parametrize("kind", ["GARCH-MIDAS", "SV"])
def test_a_run_of_zeros_is_named_as_the_cause(kind):
    y = MARKETS[:"2013"].copy() if kind == "SV" else MARKETS.copy()
    y.loc["2013-03":"2013-08", "oil"] = 0
    with pytest.warns(ConvergenceWarning) as caught:
        results = FITS[kind](y)
    (message,) = (str(warning.message) for warning in caught)
    assert "in a row, from 2013-03-01 to 2013-08-30. The likelihood has no maximum" in message
    assert not results.converged
    assert "maxiter" not in results.summary().as_text()
    assert FITS[kind](y.replace(0, np.nan), missing="drop").converged  # the remedy


def test_a_shorter_suspension_is_only_noted():
    y = MARKETS.copy()
    y.loc["2014-03", "oil"] = 0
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
