"""Descriptive statistics and tests."""

from .comovement import comovement
from .describe import describe_returns
from .linearity import linearity_test, select_transition
from .memory import gph, gph_path, plot_gph

__all__ = [
    "comovement",
    "describe_returns",
    "gph",
    "gph_path",
    "linearity_test",
    "plot_gph",
    "select_transition",
]
