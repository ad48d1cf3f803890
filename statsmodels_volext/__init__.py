"""GARCH-MIDAS and stochastic volatility models for statsmodels."""

from . import datasets
from .base.forecast import Forecast
from .evaluation.compare import compare
from .garch.garch_midas import GARCHMIDAS, GARCHMIDASResults
from .midas.selection import select_lags
from .midas.term import Midas
from .realized import log_returns, realized_range, realized_variance, rolling_volatility

__version__ = "0.1.0"
