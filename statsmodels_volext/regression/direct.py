"""
Direct forecasts: each horizon has a regression on the values that are known that far ahead.

A series whose first lag is unknown at the origin is read from its newest value backwards. In the
sample it is then read from the same place: as many periods back, and as far from that period's end.
"""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..base.estimate import Estimate
from ..data.checks import CollinearError, as_frame, check_independent, warn
from ..data.dates import describe, is_dated
from ..data.design import named_regressors
from ..midas import formula_data
from ..numerics.sandwich import CovarianceRule
from ..numerics.types import Array, Data, IntArray
from . import least_squares
from .design import SPARE_ROWS, Block, Design
from .lags import Lags


def future_regressors(model: Any, exog: Data, index: pd.Index) -> Array:
    """The plain regressors of the periods ``index``."""
    names = [] if model._exog is None else list(model._exog)
    if exog is None and not names:
        return np.empty((len(index), 0))
    if exog is None and is_dated(index):  # the model's own may run past its response
        exog = model._exog
    elif exog is not None and names and model.bound_formula is not None:
        exog = formula_data.regressors(model.bound_formula, exog, index, names)
    frame = as_frame(named_regressors(exog, names), "exog")
    if is_dated(frame.index) and is_dated(index):
        numbers = model._periods.following(index)
        values = np.column_stack([model._periods.on(frame[name], numbers) for name in names])
    elif len(values := frame.to_numpy()) != len(index):
        raise ValueError(f"exog has {len(frame)} rows for {len(index)} steps. Make them agree.")
    for row, column in np.argwhere(np.isnan(values))[:1]:
        raise ValueError(
            f"{names[column]} has no value for {describe(index[row])}. Pass it in exog=."
        )
    return values


def _first_lags(lags: Lags, numbers: IntArray, origin: int, nowcast: bool) -> tuple[IntArray, bool]:
    """The first lag's position in each period, and whether the last one made it move back."""
    ends = lags.ends(numbers)
    known = lags.newest()
    if not nowcast:
        known = min(known, ends[origin] - lags.delay)
        # A day whose date turns out to be a holiday is still a step ahead.
        steps = np.arange(ends.size - origin)
        ends[origin:] = np.maximum.accumulate(ends[origin:] - steps) + steps
    if ends[-1] - lags.lags[0] <= known:
        return ends - lags.lags[0], False
    reached = int(np.searchsorted(ends, known))
    back = numbers.size - 1 - reached
    earlier = lags.ends(numbers[0] - np.arange(back, 0, -1)) if back else ends[:0]
    return np.r_[earlier, ends][: ends.size] - (ends[reached] - known), True


def predict(model: Any, estimate: Estimate, index: pd.Index, exog: Array, nowcast: bool) -> Array:
    """Rows of means, error variances with the estimates' own error, and degrees of freedom."""
    periods, result = model._periods, np.empty((3, len(index)))
    numbers, size = np.r_[periods.numbers, periods.following(index)], periods.numbers.size
    for step in range(len(index)):
        placed = [
            _first_lags(x, numbers[: size + step + 1], size - 1, nowcast and not own)
            for x, own in zip(model._lags, model._own, strict=True)
        ]
        regressors = np.vstack([periods.exog, exog[: step + 1]])
        matrices = model._matrices(regressors, step, [first for first, _ in placed])
        for lags, matrix in zip([None, *model._lags], matrices, strict=True):
            if np.isnan(matrix[-1]).any():
                name = lags.name if lags else model.sample.name
                raise ValueError(
                    f"{name} lacks a value that the forecast for {describe(index[step])} needs. "
                    "Fill the gap in its latest periods."
                )
        design, fit = model._design, estimate
        row = np.hstack([matrix[-1] for matrix in model._scaled(matrices)])
        if any(moved for _, moved in placed) or (step and model._ar):
            design, row = _identified(_direct_design(model, matrices, index[step]), row)
            fit = least_squares.estimate(design, None, CovarianceRule("nonrobust"), 500)
            if not fit.converged:
                message = f"The regression that forecasts {describe(index[step])} did not converge."
                warn(f"{message} Use simpler weights.", ConvergenceWarning)
        slopes, residuals = row @ design.jacobian(fit.params), design.residuals(fit.params)
        df = residuals.size - slopes.size
        variance = residuals @ residuals / df + slopes @ np.nan_to_num(fit.cov) @ slopes
        result[:, step] = row @ design.coefficients(fit.params), variance, df
    return result


def _identified(design: Design, row: Array) -> tuple[Design, Array]:
    """
    A design and a ``row`` of its columns, without the plain regressors that it cannot estimate.

    A longer horizon loses the first rows, and with them perhaps the only one of an event's dummy.
    """
    (parameters, columns, _), *terms = design.blocks
    names = [parameter.name for parameter in parameters]
    try:
        check_independent(columns, names)
    except CollinearError as error:
        j = names.index(error.column)
        plain = Block(parameters[:j] + parameters[j + 1 :], np.delete(columns, j, axis=1), None)
        return _identified(Design(design.y, [plain, *terms]), np.delete(row, j))
    return design, row


def _direct_design(model: Any, matrices: list[Array], target: Any) -> Design:
    rows = model._used[~np.isnan(np.hstack(matrices)[model._used]).any(axis=1)]
    if rows.size < len(model.param_names) + SPARE_ROWS:
        raise ValueError(
            f"Too few rows: {rows.size} are left for the regression that forecasts "
            f"{describe(target)}. Ask for fewer steps."
        )
    return model._design_of(matrices, rows)
