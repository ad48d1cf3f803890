"""Descriptive statistics and tests."""

from .comovement import comovement
from .describe import describe_returns
from .memory import gph, gph_path, plot_gph

__all__ = ["comovement", "describe_returns", "gph", "gph_path", "plot_gph"]
