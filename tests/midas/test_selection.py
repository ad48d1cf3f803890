import pytest

import statsmodels_volext as vx


def test_candidates_share_the_sample_of_the_longest(returns, spread):
    x = spread["2005":]
    model = vx.GARCHMIDAS(returns, vx.Midas(x, 3), asymmetric=False, ar=1)
    table = vx.select_lags(model, [6, 12], ["flat", "beta"])
    assert list(table.index) == [("flat", 6), ("flat", 12), ("beta", 6), ("beta", 12)]
    assert set(table.nobs) == {len(returns["2006":])}
    term = vx.Midas(x, 6, "flat")
    direct = vx.GARCHMIDAS(returns["2005-12-30":], term, asymmetric=False, ar=1).fit()
    assert table.loc[("flat", 6), "bic"] == pytest.approx(direct.bic)


def test_the_true_lag_length_is_chosen(sp500):
    x = vx.datasets.load_macro().inflation
    model = vx.GARCHMIDAS(sp500.ret, vx.Midas(x, 4, "flat", standardize=True))
    y = model.simulate([0, 0.05, 0.05, 0.7, 0, 1], rng=0)
    table = vx.select_lags(vx.GARCHMIDAS(y, vx.Midas(x, 1, "flat")), [2, 4, 8])
    assert table.bic.idxmin() == ("flat", 4)


def test_one_of_several_terms_must_be_named(returns):
    macro = vx.datasets.load_macro()
    model = vx.SVMIDAS(returns, [vx.Midas(macro[name], 3) for name in macro])
    with pytest.raises(ValueError, match="Name the term"):
        vx.select_lags(model, [3, 6])
