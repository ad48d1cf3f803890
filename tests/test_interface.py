"""Every model keeps the common interface, and nothing else is public."""

import inspect
import pickle
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.base.model import LikelihoodModel
from statsmodels.iolib.summary2 import summary_col

import statsmodels_volext as vx

pytestmark = pytest.mark.filterwarnings("ignore:The chains have not")
RETURNS = vx.datasets.load_markets()[["sp500", "oil"]]
SPREAD = vx.datasets.load_macro().default_spread.rename("x")
CHAIN = {"method": "mcmc", "draws": 8, "burn": 10, "chains": 2, "rng": 0}
# The data, and the last date that is fitted.
DAYS = RETURNS["2008":"2010-01"], "2009"
WHOLE_MONTHS = RETURNS[:"2010-01"], "2009"
LOGS = np.log(vx.realized_variance(RETURNS, "M"))[:"2010-01"], "2009"
VARIANCES = np.exp(LOGS[0]), "2009"
CASES = {
    "GARCH": (DAYS, "sp500 ~ variance(oil ** 2)", {"short_run": "egarch", "dist": "skewt"}, {}),
    "GARCHMIDAS": (DAYS, "sp500 ~ midas(x, 6)", {}, {}),
    "GARCH, orders": (
        DAYS,
        "sp500 ~ 1",
        {"short_run": "aparch", "p": 2, "ma": 1, "initial_g": "sample"},
        {},
    ),
    "MF2GARCH": (DAYS, "sp500 ~ midas(x, 6, 'flat')", {"window": 21, "dist": "t"}, {}),
    "MarkovGARCH": (DAYS, "sp500 ~ midas(x, 6, 'flat')", {"asymmetric": False}, {}),
    "RealizedGARCH": (DAYS, "sp500 ~ realized(sp500 ** 2 + oil ** 2 + 0.1)", {"lags": 2}, {}),
    "GARCHInMean": (DAYS, "sp500 ~ 1", {}, {}),
    "GARCHInMean, MCMC": (DAYS, "sp500 ~ 1", {}, CHAIN),
    "SV": (DAYS, "sp500 ~ 1", {}, CHAIN),
    "SVMIDAS": (DAYS, "sp500 ~ midas(x, 6, 'flat')", {}, {"method": "mle"}),
    "SVMIDAS, skewed t": (
        DAYS,
        "sp500 ~ midas(x, 6, 'flat')",
        {"dist": "skewt"},
        {"method": "mle"},
    ),
    "SVInMean, GED": (DAYS, "sp500 ~ 1", {"dist": "ged", "leverage": True}, CHAIN),
    "SVInMean": (DAYS, "sp500 ~ 1", {}, {"method": "mle"}),
    "SVLevelShift": (DAYS, "sp500 ~ 1", {}, CHAIN | {"draws": 4}),
    "MIDASRegression": (LOGS, "sp500 ~ midas(x, 3)", {"ar": 1}, {}),
    "HAR": (VARIANCES, "sp500 ~ 1", {"windows": (1, 3, 12), "log": True}, {}),
    "CCC": (DAYS, "sp500 + oil ~ 1", {}, {}),
    "DCC, asymmetric t": (DAYS, "sp500 + oil ~ 1", {"asymmetric": True, "dist": "t"}, {}),
    "DCC": (DAYS, "sp500 + oil ~ 1", {}, {}),
    "DCCMIDAS": (DAYS, "sp500 + oil ~ midas(x, 3, 'flat')", {"lags": 3}, {}),
    "BEKK": (DAYS, "sp500 + oil ~ 1", {}, {}),
    "VLSTAR": (LOGS, "sp500 + oil ~ x", {"transition": "sp500", "exog_lag": 1}, {}),
    "RealizedVAR": (WHOLE_MONTHS, "sp500 + oil ~ x", {}, {}),
    "RealizedVLSTAR": (WHOLE_MONTHS, "sp500 + oil ~ 1", {}, {}),
}


def columns(frame):
    return dict(frame.items()) | {"x": SPREAD[: str(frame.index[-1])[:7]]}


@pytest.fixture(scope="module")
def fits():
    return {
        name: getattr(vx, name.split(",")[0])
        .from_formula(formula, columns(data[:end]), **options)
        .fit(**arguments)
        for name, ((data, end), formula, options, arguments) in CASES.items()
    }


@pytest.fixture(scope="module")
def reopened(fits, tmp_path_factory):
    """What a new process makes of each saved fit."""
    folder = tmp_path_factory.mktemp("saved")
    for name, fit in fits.items():
        fit.save(folder / f"{name}.pkl")
    code = """
import pathlib, pickle, sys
import statsmodels_volext as vx
fits = {p.stem: vx.SVResults.load(p) for p in pathlib.Path().glob("*.pkl")}
seen = {k: (type(f), f.summary().as_text(), f.forecast(2), f.resid) for k, f in fits.items()}
sys.stdout.buffer.write(pickle.dumps(seen))
"""
    return pickle.loads(subprocess.check_output([sys.executable, "-c", code], cwd=folder))


def test_every_model_has_a_case():
    classes = [getattr(vx, name) for name in vx.__all__]
    models = {c.__name__ for c in classes if isinstance(c, type) and issubclass(c, LikelihoodModel)}
    assert models == {name.split(",")[0] for name in CASES}


@pytest.mark.parametrize("name", CASES)
def test_the_common_interface(fits, reopened, name):
    fit, ((data, _), formula, _, _) = fits[name], CASES[name]
    model, names = fit.model, fit.model.param_names
    assert model.formula == formula
    assert list(fit.params.index) == list(fit.bse.index) == list(fit.cov_params()) == names
    assert fit.conf_int().shape == (len(names), 2)
    assert np.isfinite(model.loglike(model.start_params))
    assert fit.llf == pytest.approx(model.loglike(fit.params))
    assert fit.bic - fit.aic == pytest.approx(fit.df_model * (np.log(fit.nobs) - 2))
    assert fit.resid.index.equals(fit.fittedvalues.index)
    assert isinstance(fit.converged, bool)
    if fit.method != "mcmc":
        first = fit.bse.notna().argmax()
        row = np.eye(len(names))[first]
        assert_allclose(fit.t_test(row).tvalue, fit.tvalues.iloc[first])
        assert_allclose(fit.wald_test(row).statistic, fit.tvalues.iloc[first] ** 2)

    summary = fit.summary()
    for text in (summary.as_text(), summary.as_html(), summary.as_latex()):
        assert f"{fit.llf:.3f}" in text
    assert f"{fit.params.iloc[0]:.4f}" in summary_col([fit, fit]).as_text()
    assert fit.plot_diagnostics().axes
    plt.close("all")

    fixed = model.fix(fit.params.to_dict())
    assert fixed.llf == pytest.approx(fit.llf)
    assert fixed.bse.isna().all()

    one, same, other = (model.simulate(fit.params, 30, rng=seed) for seed in (0, 0, 1))
    assert one.index.get_level_values(0).nunique() == 30
    assert one.equals(same)
    assert not one.equals(other)

    forecast, later = fit.forecast(2), data["2010":]
    assert str(forecast.index.get_level_values(0)[0]).startswith("2010-01")
    assert np.isfinite(forecast).all(axis=None)
    assert_allclose(fit.get_forecast(2).predicted_mean, forecast)

    longer = fit.append(columns(later))
    assert longer.nobs == fit.nobs + (len(later) if data is DAYS[0] else 1)
    assert longer.params.equals(fit.params)
    assert longer.llf == pytest.approx(fit.apply(columns(data)).llf)

    kind, text, again, resid = reopened[name]
    assert (kind, text) == (type(fit), summary.as_text())
    assert pd.DataFrame(again).equals(pd.DataFrame(forecast))
    assert resid.equals(fit.resid)


@pytest.mark.parametrize("module", [vx, vx.stats, vx.evaluation], ids=lambda m: m.__name__)
def test_only_the_listed_names_are_public(module):
    names = {k for k, v in vars(module).items() if k[0] != "_" and not inspect.ismodule(v)}
    assert names == {k for k in module.__all__ if not inspect.ismodule(getattr(module, k))}
