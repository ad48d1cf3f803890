"""
A VAR mean. Each equation is fitted by least squares, and the asset's margin to its residuals.

An equation affects no other asset's margin. So the two together are again a ``Margin``, whose
estimates are the equation's coefficients and then the margin's own.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from ...data.checks import check_independent
from ...data.matrix_series import MatrixSeries
from ...forecast.joint import JointForecast
from ...forecast.paths import JointDay
from ...numerics.optimize.local import central_differences
from ...numerics.types import Array, Record
from .column import AssetReturns
from .default import DefaultFit
from .interface import Margin, MarginFit, with_std_errors

_MOST_REGRESSED = 20_000_000  # rows times regressors


class MeanEquations:
    """The regressors that all equations share: a constant and ``lags`` rows of every column."""

    def __init__(self, columns: list[AssetReturns], lags: int) -> None:
        self.lags = lags
        self.returns = np.column_stack([each.values for each in columns])
        rows, count = self.returns.shape
        size = 1 + count * lags
        if rows < (least := lags + size + 2 * count + 20):
            raise ValueError(
                f"Too few rows: with ar={lags}, each of the {count} assets has {size} coefficients "
                f"in its mean, which needs {least} rows; there are {rows}. Lower ar."
            )
        if rows * size > _MOST_REGRESSED:
            raise ValueError(
                f"With ar={lags}, the regressors of the mean would fill {rows * size:,} cells, "
                f"above the limit of {_MOST_REGRESSED:,}. Lower ar."
            )
        self._assets = [each.name for each in columns]
        self._rows = columns[0].rows
        labels = [f"ar.L{lag}.{asset}" for lag in range(1, lags + 1) for asset in self._assets]
        self.names = ["const", *labels]
        lagged = [self.returns[lags - lag : -lag] for lag in range(1, lags + 1)]
        self.regressors = np.column_stack([np.ones(rows - lags), *lagged])

    @cached_property
    def projection(self) -> Array:
        """X (X'X)^-1, the weight of each row's response in each coefficient."""
        # An asset that the lags explain wholly would have no variance.
        both = np.hstack([self.regressors, self.returns[self.lags :]])
        check_independent(both, self.names + self._assets)
        q, r = np.linalg.qr(self.regressors)
        return solve_triangular(r, q.T).T

    def returns_from(self, coefficients: Array, residuals: Array, rows: int = 0) -> Array:
        """
        Run the VAR forward on ``residuals``, which take the place of the sample's last ``rows``.

        ``coefficients`` are by regressor and asset, and residuals and returns by row and asset.
        """
        end = len(self.returns) - rows
        path = np.vstack([self.returns[end - self.lags : end], residuals + coefficients[0]])
        for t in range(self.lags, len(path)):
            path[t] += path[t - self.lags : t][::-1].ravel() @ coefficients[1:]
        return path[self.lags :]

    def forecast(self, coefficients: Array, residuals: JointForecast, later: int) -> JointForecast:
        """The returns' forecast from that of the ``residuals``, before the ``later`` last rows."""
        end = len(self.returns) - later
        expected = residuals.predicted_mean.to_numpy()
        shocks = MatrixSeries.stack_of(residuals.covariance)
        return residuals._shifted(
            self.returns_from(coefficients, expected, later) - expected,
            cache(partial(_covariances_of_mean, coefficients[1:], shocks)),
            pd.DataFrame(self.returns[:end], self._rows[:end], self._assets),
            partial(_along_paths, coefficients, self.returns[end - self.lags : end]),
        )


def _along_paths(coefficients: Array, last: Array, days: Iterable[JointDay]) -> Iterator[JointDay]:
    """Add to the ``days`` of the residuals each path's own VAR mean, from the ``last`` returns."""
    lags = list(last[::-1, :, None])  # the latest first, each by asset and path
    slopes = np.split(coefficients[1:], len(lags))
    for day in days:
        effects = (slope.T @ lag for slope, lag in zip(slopes, lags, strict=True))
        added = sum(effects, coefficients[0][:, None])
        returns = None if day.returns is None else day.returns + added
        yield day._replace(mean=day.mean + added, returns=returns)
        lags = [returns, *lags[:-1]]


def _covariances_of_mean(slopes: Array, shocks: Array) -> Array:
    """
    The covariance of each future step's conditional mean, which earlier shocks move.

    ``slopes`` are the VAR's coefficients without the constant, and ``shocks`` holds the covariance
    matrix of each step's shocks.
    """
    size, count = slopes.shape
    companion = np.vstack([slopes.T, np.eye(size - count, size)])
    of_lags = np.zeros((size, size))  # the covariance of the stacked lags
    added = np.empty_like(shocks)
    for step, covariance in enumerate(shocks):
        of_lags = companion @ of_lags @ companion.T
        added[step] = of_lags[:count, :count]
        of_lags[:count, :count] += covariance
    return added


class MarginAfterVAR:
    """A ``column``'s equation, and the margin that ``margin_on`` makes for its residuals."""

    def __init__(
        self,
        design: MeanEquations,
        column: AssetReturns,
        margin_on: Callable[[AssetReturns], Margin],
    ) -> None:
        self.design = design
        self._column = column
        self._margin_on = margin_on
        self._response = column.values[design.lags :]
        self.start = design.lags + margin_on(column.with_values(self._response)).start

    def residuals(self, coefficients: Array) -> Array:
        """The residuals of the asset's equation at these ``coefficients``."""
        return self._response - self.design.regressors @ coefficients

    def margin_at(self, coefficients: Array) -> Margin:
        """The margin of the equation's residuals."""
        return self._margin_on(self._column.with_values(self.residuals(coefficients)))

    def fit(self) -> MarginFit:
        coefficients = self._response @ self.design.projection
        inner = self.margin_at(coefficients).fit()
        saved = {"var": coefficients, "margin": inner.saved}
        return with_std_errors(FitAfterVAR(self, inner, saved))

    def at(self, saved: Record) -> MarginFit:
        return FitAfterVAR(self, self.margin_at(saved["var"]).at(saved["margin"]), saved)


class FitAfterVAR:
    """An equation and its ``inner`` margin as a ``MarginFit``. Forecasts are of the residuals."""

    def __init__(self, margin: MarginAfterVAR, inner: MarginFit, saved: Record) -> None:
        self._margin = margin
        self._design = margin.design
        self.inner = inner
        self.saved = saved
        self._coefficients = saved["var"]
        self.params = np.r_[self._coefficients, inner.params]
        # The equation changes none of these.
        self.converged = inner.converged
        self.title = inner.title
        self.notes = inner.notes
        self.remarks = inner.remarks
        self.filter = inner.filter
        self.results = inner.results
        self.get_forecast = inner.get_forecast
        self.later_days = inner.later_days
        self.simulate = inner.simulate

    def _jacobian(self, function: Callable[[MarginFit], Array], step: float) -> Array:
        """
        The numerical derivatives in the coefficients of a ``function`` of the inner margin.

        The margin keeps its estimates. ``step`` is in standard errors of the coefficients.
        """

        def at(coefficients: Array) -> Array:
            return function(self._margin.margin_at(coefficients).at(self.saved["margin"]))

        sigma = self._margin.residuals(self._coefficients).std()
        steps = step * sigma * np.linalg.norm(self._design.projection, axis=0)
        return central_differences(at, self._coefficients, steps)

    @cached_property
    def _inner_jacobian(self) -> Array:
        """The derivatives of the margin's estimates in the coefficients."""
        if isinstance(self.inner, DefaultFit):
            return -self.inner.estimates_jacobian() @ self._design.regressors
        # The influences add up to Newton's step. A long step passes over a likelihood's kinks.
        return self._jacobian(lambda fit: fit.influence.sum(axis=0), 0.5)

    @property
    def influence(self) -> Array:
        of_var = self._design.projection * self._margin.residuals(self._coefficients)[:, None]
        # The margin's estimates inherit the error of the coefficients, and add their own error.
        of_margin = of_var @ self._inner_jacobian.T
        direct = self.inner.influence
        of_margin[-len(direct) :] += direct
        return np.hstack([of_var, of_margin])

    def grad_params(self, grad_z: Array) -> Array:
        def sums(fit: MarginFit) -> Array:
            residuals, variance = fit.filter()
            return (residuals / np.sqrt(variance))[-len(grad_z) :] @ grad_z

        if isinstance(self.inner, DefaultFit):
            of_var = -self._design.regressors.T @ self.inner.grad_returns(grad_z)
        else:
            of_var = self._jacobian(sums, 1e-3).T
        if not self.inner.params.size:
            return of_var
        return np.vstack([of_var, self.inner.grad_params(grad_z)])

    def std_errors(self, influence: Array) -> Array:
        of_var, of_margin = np.hsplit(influence, [self._coefficients.size])
        return np.r_[np.linalg.norm(of_var, axis=0), self.inner.std_errors(of_margin)]

    def table(self) -> pd.DataFrame:
        inner = self.inner.table()
        columns = {"coef": np.r_[self._coefficients, inner.coef], "std_error": self.saved["errors"]}
        return pd.DataFrame(columns, [*self._design.names, *inner.index])
