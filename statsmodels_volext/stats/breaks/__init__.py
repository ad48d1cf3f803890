"""Tests for structural breaks."""

from .common import common_break_test
from .covariance import covariance_break_test
from .multiple import bai_perron

__all__ = ["bai_perron", "common_break_test", "covariance_break_test"]
