"""GARCH-MIDAS and stochastic volatility models for statsmodels."""

from . import datasets
from .base.forecast import Forecast
from .evaluation.compare import compare
from .garch.garch_midas import GARCHMIDAS, GARCHMIDASResults
from .midas.selection import select_lags
from .midas.term import Midas
from .realized import log_returns, realized_range, realized_variance, rolling_volatility
from .sv.model import SV, SVMIDAS
from .sv.quasi import SVQMLResults
from .sv.results import SVMCMCResults, SVResults

__version__ = "0.1.0"

__all__ = [
    "GARCHMIDAS",
    "SV",
    "SVMIDAS",
    "Forecast",
    "GARCHMIDASResults",
    "Midas",
    "SVMCMCResults",
    "SVQMLResults",
    "SVResults",
    "compare",
    "datasets",
    "log_returns",
    "realized_range",
    "realized_variance",
    "rolling_volatility",
    "select_lags",
]

# Pickles name a class by its module. Naming the root leaves every other module free to move.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
