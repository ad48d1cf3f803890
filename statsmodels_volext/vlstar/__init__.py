"""Smooth transition autoregressions, also of realized covariance matrices."""
