from functools import partial

import numpy as np
import pytest

import statsmodels_volext as vx

from ..regression import plain
from .random_starts import best_of_starts, log_returns, share_missed, unwarned

STARTS = 10
FAMILIES = {
    "flat": {"weights": "flat"},
    "beta": {"weights": "beta"},
    "beta2": {"weights": "beta2"},
    "exp": {"weights": "exp"},
    "almon1": {"weights": "almon", "degree": 1},
    "almon2": {"weights": "almon", "degree": 2},
    "almon3": {"weights": "almon", "degree": 3},
}
NESTED = {
    "beta": "flat",
    "beta2": "beta",
    "exp": "flat",
    "almon1": "exp",
    "almon2": "almon1",
    "almon3": "almon2",
}


def samples(shared):
    """Responses, each with two drivers that cover it, and their numbers of lags."""
    daily = shared("df_mfgarch.csv")
    monthly = daily[["dhousing", "dindpro", "nai", "nfci"]].resample("MS").mean()
    payrolls = log_returns(shared("us_payrolls.csv").payems)
    risk, prices = shared("geopolitical_risk.csv").GPR, shared("china_cpi.csv").cpi
    gdp, returns = log_returns(shared("us_gdp.csv").gdp)["1976":"2011"], daily["return"]
    variance = np.log(vx.realized_variance(returns, "M"))["1990":"2017"].rename("variance")
    shanghai = log_returns(shared("shanghai.csv").close)
    chinese = np.log(vx.realized_variance(shanghai, "M"))["1997":"2014"].rename("variance")
    return {
        "growth, jobs": (gdp, [(payrolls, 12), (monthly.dhousing, 24)]),
        "growth, markets": (gdp, [(returns, 120), (monthly.nfci, 18)]),
        "variance, activity": (variance, [(monthly.dindpro, range(1, 37)), (risk, range(1, 25))]),
        "variance, returns": (variance, [(returns, range(23, 89)), (monthly.nai, range(1, 13))]),
        "shanghai": (chinese, [(log_returns(prices), range(1, 25)), (risk, range(1, 37))]),
    }


def models(shared):
    built = {}
    for name, (y, drivers) in samples(shared).items():
        for family, options in FAMILIES.items():
            terms = [vx.Midas(x, lags, **options) for x, lags in drivers]
            for used, own in {"first": terms[:1], "second": terms[1:], "both": terms}.items():
                built[name, family, used] = vx.MIDASRegression(y, own, ar=1)
    return built


def draw(family, model, rng):
    """Random shapes of the weights. The other parameters of a start do not matter."""
    start, columns = dict.fromkeys(model.param_names, 0.0), model.lag_matrix().columns
    for name in start:
        shape, _, term = name.partition(".")
        count = columns.str.startswith(f"{term}.").sum()
        if shape == "w":
            start[name] = np.exp(-(10 ** rng.uniform(-1, 2)) / count)
        elif shape in ("w1", "w2", "w3") and family.startswith("almon"):
            size = rng.choice([-1, 1]) * 10 ** rng.uniform(0, 2.3)
            start[name] = size / count ** int(shape[1])
        elif shape in ("w1", "w2"):
            start[name] = 300 ** rng.uniform()
    return start


@pytest.fixture(scope="module")
def fits(shared):
    with unwarned():
        return {case: model.fit() for case, model in models(shared).items()}


@pytest.mark.slow
def test_default_fits_reach_the_best_of_random_starts(fits):
    shortfalls = {
        (name, family, used): best_of_starts(fit.model, partial(draw, family), STARTS) - fit.llf
        for (name, family, used), fit in fits.items()
        if family != "flat"
    }
    assert share_missed("MIDAS regression", shortfalls, STARTS) <= 0.02


@pytest.mark.slow
def test_no_model_ends_below_one_that_it_nests(fits):
    for (name, family, used), fit in fits.items():
        nested = [fits[name, NESTED[family], used]] if family in NESTED else []
        if used == "both":
            nested += [fits[name, family, "first"], fits[name, family, "second"]]
        for simpler in nested:
            assert fit.nobs == simpler.nobs
            assert fit.llf > simpler.llf - 1e-4, (name, family, used)


@pytest.mark.parametrize(("late_effect", "has_rival"), [(1.0, True), (0.0, False)])
def test_a_second_hump_that_fits_as_well_is_named(late_effect, has_rival):
    rng = np.random.default_rng(0)
    lags = np.linalg.qr(rng.normal(size=(200, 13)))[0] * 200**0.5
    early, late = (plain.weights("beta2", 12, shapes) for shapes in ([5, 25], [25, 5]))
    y = lags[:, :12] @ (early - late_effect * late) + lags[:, 12]
    x = vx.Midas(lags[:, 11::-1].ravel(), range(12), "beta2", name="x")
    summary = vx.MIDASRegression(y, x, trend="n").fit().summary().as_text()
    assert ("Another mode is only" in summary) == has_rival
