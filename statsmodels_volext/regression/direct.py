"""
Direct forecasts: each horizon has a regression on the values that are known that far ahead.

A series whose first lag is unknown at the origin is read from its newest value backwards. In the
sample it is then read from the same place: as many periods back, and as far from that period's end.
"""

from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..base.estimate import Estimate
from ..data.checks import CollinearError, as_frame, check_independent, warn
from ..data.dates.index import format_date, is_dated
from ..data.design import named_regressors
from ..data.formulas.formula import Formula
from ..midas.aligning import formula_data
from ..numerics.sandwich import CovarianceRule
from ..numerics.types import Array, Data, IntArray
from . import least_squares
from .design import BlockDesign, RegressorBlock
from .lags import FastSeries
from .sample import RegressionSample, Regressors

_MOST_NOWCASTS = 100


def future_regressors(
    sample: RegressionSample, formula: Formula | None, exog: Data, index: pd.Index
) -> Array:
    """The plain regressors of the periods ``index``: the user's ``exog``, or the model's own."""
    names = sample.inputs.exog_names
    if exog is None and not names:
        return np.empty((len(index), 0))
    if exog is None and is_dated(index):  # the model's own may run past its response
        exog = sample.inputs.exog
    elif exog is not None and names and formula is not None:
        exog = formula_data.regressors(formula, exog, index, names)
    frame = as_frame(named_regressors(exog, names), "exog", parts="regressors")
    if is_dated(frame.index) and is_dated(index):
        numbers = sample.periods.following(index)
        values = np.column_stack([sample.periods.on(frame[name], numbers) for name in names])
    elif len(frame) == len(index):
        values = frame.to_numpy()
    else:
        raise ValueError(f"exog has {len(frame)} rows for {len(index)} steps. Make them agree.")
    if np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise ValueError(
            f"{names[column]} has no value for {format_date(index[row])}. Pass it in exog=."
        )
    return values


def steps_reached(sample: RegressionSample) -> int:
    """The number of periods after the sample in which a faster series has a value, or else one."""
    periods = sample.periods
    numbers = np.r_[periods.numbers, periods.following(periods.future(_MOST_NOWCASTS))]
    last = 0
    for series, is_own in zip(sample.series, sample.is_own, strict=True):
        if not is_own:
            last = max(last, int(np.searchsorted(series.ends(numbers), series.newest())))
    return min(max(last + 1 - periods.numbers.size, 1), _MOST_NOWCASTS)


def _first_lags(
    series: FastSeries, numbers: IntArray, origin: int, nowcast: bool
) -> tuple[IntArray, bool]:
    """
    The position of a series' first lag in each of the periods ``numbers``, and whether it moved.

    The last period is the one to forecast, and ``origin`` is the position of the sample's last. If
    the first lag is not yet known for the forecast, it moves back alike in every period. A
    series with a cutoff is read up to that, as in a nowcast.
    """
    ends = series.ends(numbers)
    known = series.newest()
    if not nowcast and series.cutoff is None:
        known = min(known, ends[origin] - series.delay)
        # A day whose date turns out to be a holiday is still a step ahead.
        steps = np.arange(ends.size - origin)
        ends[origin:] = np.maximum.accumulate(ends[origin:] - steps) + steps
    firsts = ends - series.lags[0]
    if firsts[-1] <= known:
        return firsts, False
    # The period that holds the newest known value. A closed market gives several the same end.
    reached = origin if ends[origin] == known else int(np.searchsorted(ends, known))
    periods_back = numbers.size - 1 - reached
    shortfall = ends[reached] - known
    if periods_back:
        earlier = series.ends(numbers[0] - np.arange(periods_back, 0, -1))
        ends = np.r_[earlier, ends][: ends.size]
    return ends - shortfall, True


def regressors_ahead(
    sample: RegressionSample, index: pd.Index, exog: Array, nowcast: bool
) -> Iterator[tuple[Regressors, bool]]:
    """
    Yield the regressors that are known for each of the periods ``index``, which is their last row.

    With them comes whether they differ from the model's, and so need a regression of their own.
    """
    periods = sample.periods
    future = periods.following(index)
    origin = periods.numbers.size - 1
    for step, target in enumerate(index):
        numbers = np.r_[periods.numbers, future[: step + 1]]
        needs_own_fit = step > 0 and sample.ar > 0
        firsts = []
        for series, is_own in zip(sample.series, sample.is_own, strict=True):
            first, has_moved = _first_lags(series, numbers, origin, nowcast and not is_own)
            firsts.append(first)
            needs_own_fit |= has_moved
        regressors = sample.regressors(np.vstack([periods.exog, exog[: step + 1]]), step, firsts)
        _check_known(sample, regressors, target)
        yield regressors, needs_own_fit


def predict(
    sample: RegressionSample, estimate: Estimate, index: pd.Index, exog: Array, nowcast: bool
) -> Array:
    """
    Forecast the periods ``index``, whose plain regressors are ``exog``.

    The result has three rows: the means, the variances of the errors with the estimates' own
    error included, and the degrees of freedom.
    """
    result = np.empty((3, len(index)))
    ahead = regressors_ahead(sample, index, exog, nowcast)
    for step, (regressors, needs_own_fit) in enumerate(ahead):
        target = index[step]
        regressors = sample.standardized(regressors)
        row = np.hstack([matrix[-1] for matrix in (regressors.plain, *regressors.lagged)])
        design = sample.design
        fit = estimate
        if needs_own_fit:
            design, row = _identified(_direct_design(sample, regressors, target), row)
            fit = least_squares.estimate(design, None, CovarianceRule("nonrobust"), 500)
            if not fit.converged:
                message = f"The regression that forecasts {format_date(target)} did not converge."
                warn(f"{message} Use simpler weights.", ConvergenceWarning)
        gradient = row @ design.jacobian(fit.params)
        residuals = design.residuals(fit.params)
        df = residuals.size - gradient.size
        variance = residuals @ residuals / df + gradient @ np.nan_to_num(fit.cov) @ gradient
        result[:, step] = [row @ design.coefficients(fit.params), variance, df]
    return result


def _check_known(sample: RegressionSample, regressors: Regressors, target: Hashable) -> None:
    """Refuse a gap in the last row of the ``regressors``, which is that of the ``target``."""
    names = [sample.name, *(series.name for series in sample.series)]
    for name, matrix in zip(names, [regressors.plain, *regressors.lagged], strict=True):
        if np.isnan(matrix[-1]).any():
            raise ValueError(
                f"{name} lacks a value that the forecast for {format_date(target)} needs. "
                "Fill the gap in its latest periods."
            )


def _identified(design: BlockDesign, row: Array) -> tuple[BlockDesign, Array]:
    """
    A design and a ``row`` of its columns, without the plain regressors that it cannot estimate.

    A longer horizon loses the first rows, and with them perhaps the only one of an event's dummy.
    """
    parameters, columns, _ = design.plain_block
    names = [parameter.name for parameter in parameters]
    try:
        check_independent(columns, names)
    except CollinearError as error:
        j = names.index(error.column)
        kept = parameters[:j] + parameters[j + 1 :]
        plain = RegressorBlock(kept, np.delete(columns, j, axis=1), None)
        return _identified(BlockDesign(design.y, [plain, *design.term_blocks]), np.delete(row, j))
    return design, row


def _direct_design(
    sample: RegressionSample, regressors: Regressors, target: Hashable
) -> BlockDesign:
    """The regression that forecasts ``target``, on the periods that have all its regressors."""
    rows = regressors.complete_among(sample.used)
    if rows.size < sample.least_rows:
        raise ValueError(
            f"Too few rows: {rows.size} are left for the regression that forecasts "
            f"{format_date(target)}. Ask for fewer steps."
        )
    return sample.design_of(regressors, rows)
