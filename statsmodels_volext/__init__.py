"""GARCH-MIDAS and stochastic volatility models for statsmodels."""

__version__ = "0.1.0"
