"""Each kind of interval that fails on real data is flagged where it is printed."""

import pytest

import statsmodels_volext as vx


@pytest.fixture(scope="module")
def pair(markets):
    return markets[["sp500", "oil"]].iloc[-500:]


@pytest.fixture(scope="module")
def rcov():
    return vx.realized_covariance(vx.datasets.load_markets()[:"2018-11"][["sp500", "oil"]], "M")


def text_of(shown):
    return " ".join(shown.summary().as_text().split())


@pytest.mark.parametrize(
    ("model", "options", "method", "words"),
    [
        (vx.CCC, {}, "mle", "interval of a constant correlation"),
        (vx.DCC, {"asymmetric": True, "dist": "t", "ar": 1}, "composite", "and that of g"),
        (vx.DCCMIDAS, {"lags": 3}, "mle", "w2, m and the blocks' theta"),
    ],
)
def test_correlations_and_margins(pair, model, options, method, words):
    fit = model(pair, **options).fit(method)
    assert "too narrow on real returns" in text_of(fit)
    assert words in text_of(fit)
    fixed = fit.model.fix(fit.params)
    assert words not in text_of(fixed)
    for results in (fit, fixed):
        assert "margins' standard errors are too small" in text_of(results)


def test_bekk_with_options(pair):
    fit = vx.BEKK(pair, kind="scalar", asymmetric=True, dist="t", ar=1).fit()
    assert "with options" in text_of(fit)


@pytest.mark.parametrize("transform", ["cholesky", "none", "log"])
def test_a_linear_realized_var(rcov, transform):
    fit = vx.RealizedVAR(rcov, transform=transform).fit()
    assert ("Standard errors are too small" in text_of(fit)) == (transform != "log")
    assert "Forecast intervals are too narrow" in text_of(fit)
    assert "Cholesky factors covered" in text_of(fit.impulse_responses(1, reps=19))


def test_a_realized_var_with_regimes(rcov):
    text = text_of(vx.RealizedVLSTAR(rcov, "sp500", common=True).fit())
    assert "and c in 20%" in text
    assert "Forecast intervals are too narrow" in text
