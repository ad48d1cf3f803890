"""Values and ranges too large to work with get an error that names them."""

import pytest

import statsmodels_volext as vx


@pytest.mark.parametrize("model", [vx.DCC, vx.CCC, vx.BEKK])
def test_a_value_that_cannot_be_squared_is_named(markets, model):
    returns = markets[:500].copy()
    returns.iloc[100, 1] = 1e200
    with pytest.raises(ValueError, match="nasdaq has a value too large to be squared"):
        model(returns)


def test_a_huge_range_of_windows_is_refused_unlisted(sp500):
    with pytest.raises(ValueError, match="windows"):
        vx.HAR(sp500.ret**2, windows=range(1, 10**12))
