"""Losses, tests of forecasts, and portfolios."""

from .losses import euclidean, frobenius, mae, matrix_qlike, mse, qlike, relative_rmse

__all__ = ["euclidean", "frobenius", "mae", "matrix_qlike", "mse", "qlike", "relative_rmse"]
