"""Stochastic volatility, MIDAS, multivariate GARCH and VLSTAR models for statsmodels."""

from . import datasets, evaluation, stats
from .base.reporting.connectedness import Connectedness
from .base.reporting.responses import ImpulseResponses
from .bekk.model import BEKK
from .bekk.results import BEKKResults
from .data.files.reader import read_data
from .data.matrix_transforms import cholesky_factors, matrix_log, unvech, vech
from .dcc.constant_model import CCC
from .dcc.midas_model import DCCMIDAS
from .dcc.midas_results import DCCMIDASResults
from .dcc.model import DCC
from .dcc.results import CCCResults, DCCResults
from .ensemble.model import Ensemble
from .ensemble.results import EnsembleResults
from .evaluation.backtesting.results import BacktestResults
from .evaluation.backtesting.run import backtest
from .evaluation.compare import compare
from .evaluation.estimates import compare_estimates
from .forecast.joint import JointForecast
from .forecast.single import Forecast
from .garch.in_mean.model import GARCHInMean
from .garch.markov.model import MarkovGARCH
from .garch.markov.results import MarkovGARCHResults
from .garch.mf2_model import MF2GARCH, MF2GARCHResults
from .garch.model import GARCH, GARCHMIDAS
from .garch.realized_model import RealizedGARCH, RealizedGARCHResults
from .garch.results import (
    GARCHInMeanMCMCResults,
    GARCHInMeanResults,
    GARCHMIDASResults,
    GARCHResults,
)
from .garch.screening import screen_drivers
from .garch.selection import DriverSelection, select_drivers
from .midas.selection import select_lags
from .midas.term import Midas
from .realized import (
    log_returns,
    realized_covariance,
    realized_range,
    realized_variance,
    rolling_volatility,
)
from .regression.har.model import HAR
from .regression.har.results import HARResults
from .regression.model import MIDASRegression
from .regression.regularized.results import RegularizedMIDASResults
from .regression.results import MIDASRegressionResults
from .sv.linear.results import SVQMLResults
from .sv.model import SV, SVMIDAS, SVInMean
from .sv.results import SVMCMCResults, SVResults
from .sv.shifts.model import SVLevelShift
from .sv.shifts.results import SVLevelShiftMCMCResults, SVLevelShiftResults
from .vlstar.model import VLSTAR
from .vlstar.realized.matrix_forecast import MatrixForecast
from .vlstar.realized.model import RealizedVAR, RealizedVLSTAR
from .vlstar.realized.results import RealizedVARResults, RealizedVLSTARResults
from .vlstar.results import VLSTARResults

__version__ = "0.1.0"

__all__ = [
    "BEKK",
    "CCC",
    "DCC",
    "DCCMIDAS",
    "GARCH",
    "GARCHMIDAS",
    "HAR",
    "MF2GARCH",
    "SV",
    "SVMIDAS",
    "VLSTAR",
    "BEKKResults",
    "BacktestResults",
    "CCCResults",
    "Connectedness",
    "DCCMIDASResults",
    "DCCResults",
    "DriverSelection",
    "Ensemble",
    "EnsembleResults",
    "Forecast",
    "GARCHInMean",
    "GARCHInMeanMCMCResults",
    "GARCHInMeanResults",
    "GARCHMIDASResults",
    "GARCHResults",
    "HARResults",
    "ImpulseResponses",
    "JointForecast",
    "MF2GARCHResults",
    "MIDASRegression",
    "MIDASRegressionResults",
    "MarkovGARCH",
    "MarkovGARCHResults",
    "MatrixForecast",
    "Midas",
    "RealizedGARCH",
    "RealizedGARCHResults",
    "RealizedVAR",
    "RealizedVARResults",
    "RealizedVLSTAR",
    "RealizedVLSTARResults",
    "RegularizedMIDASResults",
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
    "compare_estimates",
    "datasets",
    "evaluation",
    "log_returns",
    "matrix_log",
    "read_data",
    "realized_covariance",
    "realized_range",
    "realized_variance",
    "rolling_volatility",
    "screen_drivers",
    "select_drivers",
    "select_lags",
    "stats",
    "unvech",
    "vech",
]


def _blank(name: str) -> object:
    """An empty instance of a public class. Pickles call this, so the class is free to move."""
    return object.__new__(globals()[name])
