"""Evaluation of forecasts: losses, tests, combinations and portfolios."""

from .accuracy import diebold_mariano, giacomini_white
from .combination import combine
from .confidence_set import model_confidence_set
from .coverage import var_coverage
from .direction import direction_test
from .efficiency import mincer_zarnowitz
from .losses import euclidean, frobenius, mae, matrix_qlike, mse, qlike, relative_rmse
from .nested import clark_west, r2_out_of_sample
from .portfolios import portfolio_performance, portfolio_returns
from .sharpe import sharpe_ratio_test
from .tail_losses import fz_loss, tick_loss
from .tail_tests import dynamic_quantile_test, shortfall_test
from .timing import volatility_timing
from .weights import equal_weights, gmv_weights

__all__ = [
    "clark_west",
    "combine",
    "diebold_mariano",
    "direction_test",
    "dynamic_quantile_test",
    "equal_weights",
    "euclidean",
    "frobenius",
    "fz_loss",
    "giacomini_white",
    "gmv_weights",
    "mae",
    "matrix_qlike",
    "mincer_zarnowitz",
    "model_confidence_set",
    "mse",
    "portfolio_performance",
    "portfolio_returns",
    "qlike",
    "r2_out_of_sample",
    "relative_rmse",
    "sharpe_ratio_test",
    "shortfall_test",
    "tick_loss",
    "var_coverage",
    "volatility_timing",
]
