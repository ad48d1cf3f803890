"""Fits converge unaided on pegs, crashes and exact zeros, in decimals and in percent."""

import numpy as np
import pytest
from arch.data import wti

import statsmodels_volext as vx

CURRENCIES = (
    "AUD CAD CHF CZK DKK GBP HKD IDR JPY KRW MXN MYR NOK NZD PHP PLN RON RUB SEK SGD THB TRY USD"
)
QUICK = ("oil", "DKK", "TRY")
SERIES = [
    pytest.param(name, marks=() if name in QUICK else pytest.mark.slow)
    for name in ["oil", *CURRENCIES.split()]
]
FITS = {
    "GARCH-MIDAS": lambda y, term: vx.GARCHMIDAS(y, term).fit(),
    "GARCH-MIDAS, t": lambda y, term: vx.GARCHMIDAS(y, term, dist="t").fit(),
    "SV": lambda y, term: vx.SV(y, trend="n").fit("mle"),
    "SV, qml": lambda y, term: vx.SV(y).fit("qml"),
    "SV-MIDAS, all options": lambda y, term: vx.SVMIDAS(y, term, leverage=True, dist="t").fit(
        "mle"
    ),
    "SV, mcmc": lambda y, term: vx.SV(y).fit(rng=0),
}


@pytest.mark.filterwarnings("ignore:The return of TRY at 2001-02-22")
@pytest.mark.parametrize(
    "kind", [k if i < 3 else pytest.param(k, marks=pytest.mark.slow) for i, k in enumerate(FITS)]
)
@pytest.mark.parametrize("name", SERIES)
def test_fits_converge_in_any_unit(shared, name, kind):
    prices = wti.load().dropna() if name == "oil" else shared("euro_exchange_rates.csv")[name]
    fits = []
    for percent in (False, True):
        y = vx.log_returns(prices, percent)
        fits.append(FITS[kind](y, vx.Midas(np.log(vx.realized_variance(y, "M")), 12)))
        assert fits[-1].converged
        assert np.isfinite(fits[-1].params).all()
    shift = 0 if kind == "SV, qml" else fits[0].nobs * np.log(100)
    assert fits[0].llf - shift == pytest.approx(fits[1].llf, abs=0.05 if "mcmc" in kind else 1e-3)
