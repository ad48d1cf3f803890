"""Stochastic volatility, MIDAS, multivariate GARCH and VLSTAR models for statsmodels."""

from . import datasets, evaluation, stats
from .base.forecast import Forecast, JointForecast
from .evaluation.backtesting.results import BacktestResults
from .evaluation.backtesting.run import backtest
from .evaluation.compare import compare
from .garch.garch_in_mean import GARCHInMean, GARCHInMeanMCMCResults, GARCHInMeanResults
from .garch.garch_midas import GARCHMIDAS, GARCHMIDASResults
from .garch.screening import screen_drivers
from .midas.selection import select_lags
from .midas.term import Midas
from .multivariate.bekk import BEKK
from .multivariate.bekk_results import BEKKResults
from .multivariate.dcc import DCC
from .multivariate.dcc_midas import DCCMIDAS
from .multivariate.dcc_results import DCCMIDASResults, DCCResults
from .multivariate.vlstar.model import VLSTAR
from .multivariate.vlstar.realized import RealizedVAR, RealizedVLSTAR
from .multivariate.vlstar.realized_results import (
    MatrixForecast,
    RealizedVARResults,
    RealizedVLSTARResults,
)
from .multivariate.vlstar.results import VLSTARResults
from .realized import (
    cholesky_factors,
    log_returns,
    matrix_log,
    realized_covariance,
    realized_range,
    realized_variance,
    rolling_volatility,
    unvech,
    vech,
)
from .regression.model import MIDASRegression
from .regression.results import MIDASRegressionResults
from .sv.model import SV, SVMIDAS, SVInMean
from .sv.quasi import SVQMLResults
from .sv.results import SVMCMCResults, SVResults
from .sv.shifts.model import SVLevelShift
from .sv.shifts.results import SVLevelShiftMCMCResults, SVLevelShiftResults

__version__ = "0.1.0"

__all__ = [
    "BEKK",
    "DCC",
    "DCCMIDAS",
    "GARCHMIDAS",
    "SV",
    "SVMIDAS",
    "VLSTAR",
    "BEKKResults",
    "BacktestResults",
    "DCCMIDASResults",
    "DCCResults",
    "Forecast",
    "GARCHInMean",
    "GARCHInMeanMCMCResults",
    "GARCHInMeanResults",
    "GARCHMIDASResults",
    "JointForecast",
    "MIDASRegression",
    "MIDASRegressionResults",
    "MatrixForecast",
    "Midas",
    "RealizedVAR",
    "RealizedVARResults",
    "RealizedVLSTAR",
    "RealizedVLSTARResults",
    "SVInMean",
    "SVLevelShift",
    "SVLevelShiftMCMCResults",
    "SVLevelShiftResults",
    "SVMCMCResults",
    "SVQMLResults",
    "SVResults",
    "VLSTARResults",
    "backtest",
    "cholesky_factors",
    "compare",
    "datasets",
    "evaluation",
    "log_returns",
    "matrix_log",
    "realized_covariance",
    "realized_range",
    "realized_variance",
    "rolling_volatility",
    "screen_drivers",
    "select_lags",
    "stats",
    "unvech",
    "vech",
]

# Pickles name a class by its module. Naming the root leaves every other module free to move.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
