"""
One model's part in a backtest: fitting a window, and forecasting until the next fit.

A target is a period that is forecast. It is one row of the model's data, or several if the data
are faster than the targets. Origin i is the moment just before target i, counting from 0.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple, Protocol, Self, cast

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from ...base.estimate import Estimate
from ...data.checks import quietly
from ...data.matrix_series import MatrixSeries
from ...forecast.joint import JointForecast
from ...forecast.single import Forecast
from ...midas.aligning.sample import DrivenSample
from ...numerics.process_state import SharedContext, kept_filters
from ...numerics.types import Array, IntArray, Record
from ...regression.lags import Moment
from .entries import BacktestModel, fit_with
from .risk_request import RiskRequest

# Memory limits the origins that one pass of a filter serves, more so if each needs its own model.
_ORIGINS_PER_PASS = 500
_ORIGINS_PER_PASS_WITH_OWN_MODELS = 64


class WindowModel(Protocol):
    """What a backtest asks of a model, an ensemble or an arch model on one window."""

    param_names: list[str]
    fit: Callable[..., "BacktestFit"]
    _on_rows: Callable[[int, int, Self | None], Self]
    _known_regressors: Callable[[pd.Index], Record]
    _window_at: Callable[[Self, int, Moment], Self]  # only of a model that can nowcast
    # Only models whose results can forecast from many origins with one filter need a sample.
    sample: DrivenSample


class BacktestFit(Protocol):
    """What a backtest asks of the results of a model, an ensemble or an arch model."""

    model: WindowModel
    estimate: Estimate
    converged: bool
    # Each family has its own options, and its own kind of forecast.
    get_forecast: Callable[..., Forecast | JointForecast]
    _transfer_to: Callable[..., Self]
    # Only results that can forecast from many origins with one filter have any of the next three.
    _filter_options: frozenset[str]
    _variances_from: Callable[..., list[Array]]
    _forecasts_from: Callable[..., Iterator[Forecast | JointForecast]]


class WindowOutcome(NamedTuple):
    """
    The fit to one window, and the forecasts from the origins that it serves.

    Attributes
    ----------
    params : ndarray
        The estimates, with NaN for a regressor that the window left out. Empty if the fit failed.
    converged : bool
    forecasts : ndarray
        By origin and horizon, and then by series if there are several.
    risk : ndarray
        By origin, and then as the ``RiskLayout`` says.
    causes : ndarray of str
        For each origin, why it has no forecast, or "" if it has one.
    """

    params: Array
    converged: bool
    forecasts: Array
    risk: Array
    causes: np.ndarray


class _Reading(NamedTuple):
    """The forecast of each row after an origin, and the risk figures if they are wanted."""

    by_row: Array
    risk: Array | float = np.nan


_thread_pools = cache(ThreadpoolController)
# One BLAS thread gives the same rounding in every worker.
_one_blas_thread = SharedContext(lambda: _thread_pools().limit(limits=1))


@contextmanager
def _window_settings() -> Iterator[None]:
    """Work with one BLAS thread and no warnings. The backtest warns once, for all windows."""
    with _one_blas_thread, kept_filters, quietly(Warning), np.errstate(all="ignore"):
        yield


def _describe_error(error: Exception) -> str:
    """An error's message, with its type unless it is an ordinary refusal of the data."""
    return str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"


def _select_params(params: Array, names: list[str], wanted: list[str]) -> Array:
    """The ``wanted`` parameters, with NaN for those that are not among ``names``."""
    values = dict(zip(names, params, strict=True))
    return np.array([values.get(name, np.nan) for name in wanted])


@dataclass
class WindowRunner:
    """
    A model on the full sample, with the settings under which it is backtested.

    Attributes
    ----------
    edges : ndarray
        The row at which each target begins, and then the end of the last.
    window_starts : ndarray
        The first row of the window that precedes each target.
    horizon : int
        The number of targets that are forecast from each origin.
    risk : RiskRequest or None
        The risk figures to keep, if any.
    exog_known : bool
        Whether a forecast may use the regressors of its own target.
    moments : list or None
        For nowcasts, the moment within each target at which it is predicted.
    variables : dict
        The functions and constants that the model's formula names. A pickled model loses them, so
        they travel to the workers beside it.
    """

    model: BacktestModel
    edges: IntArray
    window_starts: IntArray
    horizon: int
    fit_kwargs: Record
    forecast_kwargs: Record
    risk: RiskRequest | None
    exog_known: bool
    moments: list[Moment] | None = None
    variables: Record = field(init=False)

    def __post_init__(self) -> None:
        formula = self.model._bound_formula
        self.variables = {} if formula is None else formula.on(formula.columns, False).variables

    def __setstate__(self, state: Record) -> None:
        vars(self).update(state)
        formula = self.model._bound_formula
        if formula is not None and self.variables:
            self.model._bound_formula = replace(formula, variables=self.variables)

    def blank_risk(self, count: int) -> Array:
        """Room for the risk figures of ``count`` origins."""
        return np.full((count, *(self.risk.shape if self.risk else [0])), np.nan)

    def run(self, origins: range, start_params: Array | None) -> WindowOutcome:
        """Fit at the first of the ``origins``, and forecast from each. Errors become ``causes``."""
        count = len(origins)
        shape = self.model._forecast_shape()
        forecasts = np.full((count, self.horizon, *shape), np.nan)
        risk = self.blank_risk(count)
        causes = [""] * count
        with _window_settings():
            try:
                fit = self._fit(origins[0], start_params)
            except Exception as error:
                causes = [_describe_error(error)] * count
                return WindowOutcome(np.empty(0), False, forecasts, risk, np.array(causes))
            ready = self._forecast_with_one_filter(fit, origins)
            for i, origin in enumerate(origins):
                try:
                    by_row, figures = ready.get(origin) or self._forecast(fit, origins[0], origin)
                    if not np.isfinite(by_row).all():
                        raise ValueError("The forecast is not finite.")
                    # A target's forecast is the sum over its rows.
                    first_rows = self._target_edges(origin)[:-1] - self.edges[origin]
                    forecasts[i, : first_rows.size] = np.add.reduceat(by_row, first_rows)
                    risk[i] = figures
                except Exception as error:
                    causes[i] = _describe_error(error)
        params = _select_params(fit.estimate.params, fit.model.param_names, self.model.param_names)
        return WindowOutcome(params, fit.converged, forecasts, risk, np.array(causes))

    def model_states(self, origins: range) -> Iterator[object]:
        """The model's data and options at each of the ``origins``, or else the error there."""
        fitted = None
        for origin in origins:
            with _window_settings():
                try:
                    model = self._model_at(origins[0], origin, fitted)
                    state = model.__getstate__()
                    fitted = fitted or model
                except Exception as error:
                    state = _describe_error(error)
            yield state

    def _target_edges(self, origin: int) -> IntArray:
        """The first row of each target that is forecast from ``origin``, and then their end."""
        return self.edges[origin : origin + self.horizon + 1]

    def _future_index(self, origin: int) -> pd.Index:
        """The labels of all rows that are forecast from ``origin``."""
        edges = self._target_edges(origin)
        return self.model._complete_rows()[edges[0] : edges[-1]]

    def _model_at(self, refit: int, origin: int, fitted: WindowModel | None = None) -> WindowModel:
        """
        The model on the rows from the start of the window at origin ``refit`` up to ``origin``.

        ``fitted`` is the model at ``refit``, whose constants are kept. For a nowcast, the faster
        series run on into the target.
        """
        model = cast(WindowModel, self.model)  # a union cannot say that ``fitted`` is of its class
        window = model._on_rows(self.window_starts[refit], self.edges[origin], fitted)
        if self.moments is None:
            return window
        return model._window_at(window, self.edges[origin], self.moments[origin])

    def _fit(self, origin: int, start_params: Array | None) -> BacktestFit:
        """Fit from ``start_params``, or from the model's own starts if that does not converge."""
        model = self._model_at(origin, origin)
        if start_params is not None:
            start = _select_params(start_params, self.model.param_names, model.param_names)
            if np.isfinite(start).all():
                with suppress(ValueError, np.linalg.LinAlgError):
                    fit = model.fit(**self.fit_kwargs | {"start_params": start})
                    if fit.converged:
                        return fit
        return fit_with(model, self.fit_kwargs)

    def _forecast_with_one_filter(self, fit: BacktestFit, origins: range) -> dict[int, _Reading]:
        """
        What is kept of each origin's forecast, from one pass of the filter for many.

        Origins that the model cannot serve in this way are left out, and need their own filter.
        """
        found: dict[int, _Reading] = {}
        options = self.forecast_kwargs
        # Variances alone are quicker, since they come for all origins in one array.
        has_variances = hasattr(fit, "_variances_from") and set(options) <= fit._filter_options
        only_variances = has_variances and self.risk is None
        if not only_variances and not hasattr(fit, "_forecasts_from"):
            return found
        is_row_by_row = self.model._is_row_by_row()
        size = _ORIGINS_PER_PASS if is_row_by_row else _ORIGINS_PER_PASS_WITH_OWN_MODELS
        for begin in range(0, len(origins), size):
            batch = origins[begin : begin + size]
            with suppress(Exception):  # each origin then fails, or not, on its own data
                longest, samples = self._samples_at(fit, origins[0], batch)
                indexes = [self._future_index(origin) for origin in batch]
                # Either method gives nothing if one filter cannot serve.
                if only_variances:
                    variances = fit._variances_from(longest, samples, indexes, **options)
                    for origin, by_row in zip(batch, variances, strict=False):
                        found[origin] = _Reading(by_row)
                else:
                    forecasts = fit._forecasts_from(longest, samples, indexes, **options)
                    for origin, forecast in zip(batch, forecasts, strict=False):
                        found[origin] = self._read(forecast, origin)
        return found

    def _samples_at(
        self, fit: BacktestFit, refit: int, origins: range
    ) -> tuple[WindowModel, list[DrivenSample]]:
        """The model at the last of the ``origins``, and the sample at each."""
        longest = fit.model
        if origins[-1] != refit:
            longest = self._model_at(refit, origins[-1], fit.model)
        if self.model._is_row_by_row():
            later_rows = self.edges[origins[-1]] - self.edges[origins]
            return longest, [longest.sample.without_last_rows(count) for count in later_rows]
        earlier = [self._model_at(refit, origin, fit.model) for origin in origins[:-1]]
        return longest, [model.sample for model in [*earlier, longest]]

    def _forecast(self, fit: BacktestFit, refit: int, origin: int) -> _Reading:
        """What is kept of the forecast from ``origin``, by a filter of its own."""
        if origin != refit:
            fit = fit._transfer_to(self._model_at(refit, origin, fit.model), False, None)
        index = self._future_index(origin)
        regressors = fit.model._known_regressors(index) if self.exog_known else {}
        forecast = fit.get_forecast(index=index, **regressors, **self.forecast_kwargs)
        return self._read(forecast, origin)

    def _read(self, forecast: Forecast | JointForecast, origin: int) -> _Reading:
        """What is kept of the ``forecast`` from ``origin``."""
        kind = self.model._forecast_kind
        if kind == "covariance":
            values = MatrixSeries.stack_of(cast(JointForecast, forecast).covariance)
        elif kind == "variance":
            values = forecast.variance.to_numpy()
        else:
            values = forecast.predicted_mean.to_numpy()
        shape = self.model._forecast_shape()  # a system of one series is kept as a single series
        by_row = values.reshape(len(values), *shape)
        if self.risk is None:
            return _Reading(by_row)
        return _Reading(by_row, self.risk.measure(forecast, origin))


class BacktestWindow(NamedTuple):
    """One fit of a backtest: the model's name, the fit's number, and the origins that it serves."""

    name: str
    number: int
    origins: range
    start_params: Array | None  # None for the model's own starting values
