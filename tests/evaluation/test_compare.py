import numpy as np
import pytest

import statsmodels_volext as vx

from .. import plain


def test_each_model_is_scored_on_the_common_rows(garch, posterior):
    table = vx.compare({"garch": garch, "sv": posterior})
    rows = slice("2008", "2009")
    expected = plain.log_density(garch.resid[rows], garch.conditional_variance[rows]).sum()
    assert list(table.nobs) == [505, 505]
    assert table.llf["garch"] == pytest.approx(expected)
    assert np.isnan(table.dic["garch"])
    own = [posterior.llf, posterior.aic, posterior.bic, posterior.lps, posterior.dic]
    np.testing.assert_allclose(table.loc["sv", ["llf", "aic", "bic", "lps", "dic"]], own)


def test_a_list_is_labelled_by_model(garch):
    assert list(vx.compare([garch, garch]).index) == ["GARCH-MIDAS (1)", "GARCH-MIDAS (2)"]


def test_likelihoods_of_different_things_are_refused(garch, returns):
    with pytest.raises(ValueError, match="different returns, first at 2005-01-03"):
        vx.compare([garch, garch.apply(returns / 100)])
    with pytest.raises(TypeError, match="quasi-likelihood"):
        vx.compare([garch, vx.SV(returns).smooth([0, 0, 0.9, 0.2])])
