"""One small fit of every results class."""

import functools
import warnings

import numpy as np
import pytest

import statsmodels_volext as vx

RETURNS = vx.datasets.load_markets()[["sp500", "oil"]]
SPREAD = vx.datasets.load_macro().default_spread.rename("x")[:"2009"]
DAYS, MONTHS = RETURNS.loc["2009"], RETURNS[:"2009"]
LOGS = np.log(vx.realized_variance(MONTHS, "M"))
CHAIN = {"method": "mcmc", "draws": 4, "burn": 4, "chains": 2, "rng": 0}
MLE = {"method": "mle"}
# The model, its data and formula, and the options of its constructor and of fit, or None to fix.
CASES = {
    "GARCH": (vx.GARCH, DAYS, "oil ~ 1", {"short_run": "egarch", "dist": "skewt"}, {}),
    "GARCHMIDAS": (vx.GARCHMIDAS, DAYS, "oil ~ midas(x, 6)", {"ar": 1, "dist": "t"}, {}),
    "MF2GARCH": (vx.MF2GARCH, DAYS, "oil ~ 1", {"window": 10}, {}),
    "MarkovGARCH": (vx.MarkovGARCH, DAYS, "oil ~ 1", {"asymmetric": False}, {}),
    "RealizedGARCH": (vx.RealizedGARCH, DAYS, "oil ~ realized(oil ** 2 + 1)", {}, {}),
    "GARCHInMean": (vx.GARCHInMean, DAYS, "oil ~ 1", {}, {}),
    "GARCHInMean, MCMC": (vx.GARCHInMean, DAYS, "oil ~ 1", {}, CHAIN),
    "SV, MCMC": (vx.SV, DAYS, "oil ~ 1", {}, CHAIN),
    "SV, QML": (vx.SV, DAYS, "oil ~ 1", {}, {"method": "qml"}),
    "SVMIDAS": (vx.SVMIDAS, DAYS, "oil ~ midas(x, 6, 'flat')", {}, MLE),
    "SVInMean, fixed": (vx.SVInMean, DAYS, "oil ~ 1", {}, None),
    "SVLevelShift, MCMC": (vx.SVLevelShift, DAYS[-120:], "oil ~ 1", {}, CHAIN),
    "SVLevelShift, fixed": (
        vx.SVLevelShift,
        LOGS,
        "oil ~ 1",
        {"observation": "log_variance"},
        None,
    ),
    "MIDASRegression": (vx.MIDASRegression, LOGS, "sp500 ~ midas(x, 3)", {"ar": 1}, {}),
    "HAR": (vx.HAR, DAYS**2, "oil ~ 1", {}, {}),
    "CCC": (vx.CCC, DAYS, "sp500 + oil ~ 1", {}, {}),
    "DCC": (vx.DCC, DAYS, "sp500 + oil ~ 1", {}, {}),
    "DCCMIDAS": (vx.DCCMIDAS, DAYS, "sp500 + oil ~ 1", {"lags": 3}, {}),
    "BEKK": (vx.BEKK, DAYS, "sp500 + oil ~ 1", {}, {}),
    "VLSTAR": (vx.VLSTAR, LOGS, "sp500 + oil ~ x", {"transition": "sp500", "exog_lag": 1}, {}),
    "RealizedVAR": (vx.RealizedVAR, MONTHS, "sp500 + oil ~ 1", {}, {}),
    "RealizedVAR, fixed": (vx.RealizedVAR, MONTHS, "sp500 + oil ~ 1", {}, None),
    "RealizedVLSTAR": (vx.RealizedVLSTAR, MONTHS, "sp500 + oil ~ 1", {"common": True}, {}),
}
# QML results are statsmodels' own state-space results, and not built on base/.
OUR_CASES = [case for case in CASES if case != "SV, QML"]


def build(case):
    kind, data, formula, options, _ = CASES[case]
    return kind.from_formula(formula, dict(data.items()) | {"x": SPREAD}, **options)


@pytest.fixture(scope="session")
def fitted():
    """Gives a case's results, which tests must not change."""

    @functools.cache
    def fit(case):
        model, arguments = build(case), CASES[case][-1]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The chains have not")
            return model.fix(model.start_params) if arguments is None else model.fit(**arguments)

    return fit
