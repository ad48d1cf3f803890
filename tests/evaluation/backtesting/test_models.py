"""Every model class: no look-ahead, and the forecasts of direct fits."""

from types import SimpleNamespace

import numpy as np
import pytest
from arch import arch_model
from numpy.testing import assert_allclose

import statsmodels_volext as vx

from ...marks import with_slow

pytestmark = pytest.mark.filterwarnings("ignore:The chains have not|Some fits did not")
MARKETS = vx.datasets.load_markets()[["sp500", "oil"]]
SPREAD = vx.datasets.load_macro().default_spread
CHAIN = {"draws": 20, "burn": 10, "chains": 1, "rng": 0}


def world(start, end, spoiled_from=None):
    """Returns and a driver. From ``spoiled_from``, and in its month, they are other ones."""
    y, x = MARKETS[:end].copy(), SPREAD.copy()
    if spoiled_from:
        y[spoiled_from:] = 3 * y[spoiled_from:].to_numpy()[::-1] + 0.5
        x[spoiled_from[:7] :] = 2 * x[spoiled_from[:7] :] + 1
    return SimpleNamespace(all=y, y=y[start:], ret=y.sp500[start:], x=x)


def rv(data):
    return vx.realized_variance(data.all.sp500, "M")


def term(data):
    return vx.Midas(data.x, 6, standardize=True)


def formula(model, right):
    return lambda d: model.from_formula(
        f"ret ~ {right}", {"ret": d.ret, "x": d.x, "r": d.all.sp500}
    )


def rcov(data):
    return vx.realized_covariance(data.y, "M")


def logs(data):
    return np.log(vx.realized_variance(data.y, "M"))


DAILY = {
    "GARCH-MIDAS": (lambda d: vx.GARCHMIDAS(d.ret, term(d)), {}),
    "on its own RV": (lambda d: vx.GARCHMIDAS(d.ret, vx.Midas(np.log(rv(d)), 6), ar=1), {}),
    "plain formula": (formula(vx.GARCHMIDAS, "midas(np.log(x), 6, delay=1)"), {}),
    "centred": (formula(vx.GARCHMIDAS, "midas(center(x), 6)"), {}),
    "not causal": (formula(vx.GARCHMIDAS, "midas(np.abs(x - x.mean()), 6, 'flat')"), {}),
    "RV formula": (
        formula(vx.SVMIDAS, "midas(np.log(vx.realized_variance(r, 'M')), 6)"),
        {"method": "mle"},
    ),
    "GARCH in mean": (lambda d: vx.GARCHInMean(d.ret), {}),
    "GARCH in mean, MCMC": (lambda d: vx.GARCHInMean(d.ret), CHAIN | {"method": "mcmc"}),
    "SV": (lambda d: vx.SV(d.ret), CHAIN),
    "SV-MIDAS": (
        lambda d: vx.SVMIDAS(d.ret, vx.Midas(d.x, 6, "flat"), leverage=True),
        {"method": "mle"},
    ),
    "SV, skewed t": (lambda d: vx.SV(d.ret, leverage=True, dist="skewt"), {"method": "mle"}),
    "SV, GED": (lambda d: vx.SV(d.ret, dist="ged"), {"method": "mle"}),
    "SV in mean": (lambda d: vx.SVInMean(d.ret), {"method": "mle"}),
    "level shifts": (lambda d: vx.SVLevelShift(d.ret), CHAIN | {"draws": 4}),
    "DCC": (lambda d: vx.DCC(d.y), {}),
    "DCC-MIDAS": (lambda d: vx.DCCMIDAS(d.y, lags=4, long_run=vx.Midas(d.x, 3, "flat")), {}),
    "MIDAS margin": (lambda d: vx.DCC(d.y, margins={"sp500": vx.GARCHMIDAS(d.ret, term(d))}), {}),
    "BEKK": (lambda d: vx.BEKK(d.y, targeting=True), {}),
}
MONTHLY = {
    "regression": (
        lambda d: vx.MIDASRegression(logs(d).sp500, vx.Midas(d.all.oil**2, 30), ar=1),
        {},
    ),
    "VLSTAR": (lambda d: vx.VLSTAR(logs(d), "sp500", d.x, exog_lag=1), {}),
    "CholVARX": (lambda d: vx.RealizedVAR(rcov(d), d.x), {}),
    "logVLSTAR": (lambda d: vx.RealizedVLSTAR(rcov(d), transform="log"), {}),
    "realized formula": (
        lambda d: vx.RealizedVAR.from_formula(
            "sp500 + oil ~ center(x)", dict(d.y.items()) | {"x": d.x}
        ),
        {},
    ),
}
ARCH = {
    "GARCH": {},
    "GJR": {"o": 1, "dist": "t"},
    "EGARCH": {"vol": "EGARCH", "mean": "AR", "lags": 1},
    "FIGARCH": {"vol": "FIGARCH", "p": 1},
}
OF_ARCH = {name: (lambda d, o=o: arch_model(d.ret, **o), {}) for name, o in ARCH.items()}
ALL = DAILY | MONTHLY | OF_ARCH


def span(name):
    """The sample, the first target, the periods between fits, and a date among the targets."""
    if name in MONTHLY:
        return ("2000", "2011-08"), "2011-01", 5, "2011-03-01"
    return ("2009", "2011-04-08"), "2011-03-23", 10, "2011-03-31"


def run(name, spoiled_from=None, **options):
    (build, kwargs), (sample, start, every, _) = ALL[name], span(name)
    model = build(world(*sample, spoiled_from))
    options |= {"refit_every": every, "horizon": 2, "fit_kwargs": kwargs}
    return vx.backtest({name: model}, start, **options)


@pytest.fixture(
    scope="module", params=with_slow(ALL, "centred", "SV-MIDAS", "SV, skewed t", "SV, GED")
)
def case(request):
    return request.param, run(request.param)


def table(result, name, h):
    if name in (
        "DCC",
        "DCC-MIDAS",
        "MIDAS margin",
        "BEKK",
        "CholVARX",
        "logVLSTAR",
        "realized formula",
    ):
        return vx.vech(result.covariance(name, h))
    return result.variance(h)


def test_later_data_change_no_earlier_forecast(case):
    name, clean = case
    spoiled = run(name, span(name)[3])
    for h in (1, 2):
        before, after = table(clean, name, h), table(spoiled, name, h)
        known = len(table(clean, name, 1)[: span(name)[3]])
        assert_allclose(after[:known], before[:known], rtol=1e-11)
        first = known + (name == "FIGARCH")  # its estimates give the latest shock no weight
        assert not np.allclose(after.iloc[first], before.iloc[first])


def direct(results, steps):
    if isinstance(results, vx.MIDASRegressionResults | vx.VLSTARResults):
        return np.ravel(results.forecast(steps).iloc[-1])
    if hasattr(results, "forecast_covariance"):
        return vx.vech(results.forecast_covariance(steps)).iloc[-1]
    return results.forecast_variance(steps).iloc[-1]


def test_forecasts_are_those_of_direct_fits(case):
    name, result = case
    (build, kwargs), (sample, _, every, _) = ALL[name], span(name)
    targets = table(result, name, 1).index

    def before(target):
        first = target.start_time if name in MONTHLY else target
        data = world(sample[0], MARKETS.index[MARKETS.index < first][-1])
        data.x = data.x[: str(first.to_period("M") - 1)]
        return data

    for origin in (0, 1, every - 3, every):
        data = before(targets[origin])
        if name in ARCH:
            fit = build(before(targets[origin // every * every])).fit(disp="off", tol=1e-10)
            expected = build(data).fix(fit.params).forecast(horizon=1).residual_variance.iloc[-1]
            assert_allclose(table(result, name, 1).iloc[origin], expected, rtol=2e-3)
            continue
        if origin % every == 0:
            fit = results = build(data).fit(**kwargs)
        elif fit.model.formula:
            columns = {"ret": data.ret, "x": data.x, "r": data.all.sp500} | dict(data.y.items())
            results = fit.apply(columns)
        elif name == "MIDAS margin":
            results = fit.apply(data.y, margins={"sp500": data.x})
        elif name == "BEKK":
            results = fit.apply(data.y)
        else:
            fresh = build(data)._arguments()
            endog = rcov(data) if name in ("CholVARX", "logVLSTAR") else fresh["endog"]
            results = fit.apply(
                endog, fresh.get("long_run") or fresh.get("terms", fresh.get("exog"))
            )
        for h in (1, 2):
            tolerance = 2e-3 if origin == every else 1e-7  # the second fit may start warm
            assert_allclose(table(result, name, h).iloc[origin], direct(results, h), rtol=tolerance)


def test_future_shifts_reach_every_forecast():
    y, options = MARKETS.sp500["2010"], CHAIN | {"draws": 4}
    race = vx.backtest(
        {"LS": vx.SVLevelShift(y)},
        y.index[-4],
        refit_every=4,
        horizon=2,
        fit_kwargs=options,
        forecast_kwargs={"LS": {"shifts": True}},
    )
    later = vx.SVLevelShift(y[:-4]).fit(**options).append(y[-4:-2])
    expected = later.forecast_variance(2, shifts=True).iloc[-1]
    assert race.variance(2).LS.iloc[-1] == pytest.approx(expected, rel=1e-10)
    assert expected > 1.001 * later.forecast_variance(2).iloc[-1]
