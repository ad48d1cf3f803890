"""The mean of the returns."""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from ..data.checks import check_independent
from ..data.design import check_own_lags
from ..midas.aligning.sample import DrivenSample
from ..numerics.arguments import check_count
from ..numerics.optimize.search import peaks
from ..numerics.parameters import Parameter
from ..numerics.sandwich import project
from ..numerics.types import Array

_MOST_MA_LAGS = 20
_EARLY_ROWS = 100  # their mean starts the moving average
_ROOTS = np.tanh(np.linspace(-3.5, 3.5, 21))  # where an AR and an MA root may cancel
_MARGIN = 3.0  # of log likelihood, by which a screen of the roots may be off


class Mean:
    """
    The conditional mean: a constant, own lags and regressors, plus a moving average or a premium.

    The moving average has ``ma`` lags of the residuals, and the *premium* is ``in_mean`` times the
    variance. The rows that only supply own lags have their departure from the early returns' mean
    as residual, and rows before those have zero.

    Methods take this part's ``values``, and ``slopes`` and ``premium`` also take rows of them.

    Attributes
    ----------
    y, x : ndarray
        The returns and the regressors, on the rows of the likelihood.
    variance : float
        The sample variance of the returns, which sets the units of every part.
    """

    def __init__(self, sample: DrivenSample, in_mean: bool = False, ma: int = 0) -> None:
        self.ma = check_count("ma", ma, 0, _MOST_MA_LAGS)
        check_own_lags(sample.design.rows.size, sample.design.ar, self.ma)
        self.in_mean = in_mean
        self.design = sample.design
        self._name = sample.name
        self.y = sample.response.to_numpy(copy=True)
        self.x = np.ascontiguousarray(self.design.design[sample.drivers.start :])
        self.variance = float(self.y.var() if self.design.constant else np.mean(self.y**2))
        self.parameters = list(map(self._slope_parameter, self.design.names, self.x.T))
        if self.design.constant:
            self.parameters[0] = Parameter("const", offset=self.y.mean(), unit=self.variance**0.5)
        bound = 0.9999 if ma == 1 else np.inf  # with more lags, only the likelihood keeps them in
        self.parameters += [Parameter(f"ma.L{lag + 1}", -bound, bound) for lag in range(ma)]
        if in_mean:
            self.parameters.append(Parameter("in_mean", unit=self.variance**-0.5))

    def _slope_parameter(self, name: str, column: Array) -> Parameter:
        """The coefficient of one regressor, with the scale at which the search treats it."""
        center = column.mean() if self.design.constant else 0.0
        intercept = "const" if self.design.constant else None
        spread = np.sqrt(np.mean((column - center) ** 2)) or 1.0
        return Parameter(name, unit=self.variance**0.5 / spread, intercept=intercept, center=center)

    def slopes(self, values: Array) -> Array:
        """The coefficients of the columns of ``x``."""
        return values[..., : self.x.shape[1]]

    def premium(self, values: Array) -> Array:
        """The coefficient of the variance."""
        return values[..., -1] if self.in_mean else np.zeros(values.shape[:-1])

    def moving_average(self, values: Array) -> Array:
        """The coefficients of the lagged residuals."""
        return values[..., self.x.shape[1] :][..., : self.ma]

    def _invert_ma(self, values: Array, series: Array) -> Array:
        """The residuals of which ``series`` is the moving average, along its last axis."""
        return lfilter([1], [1, *self.moving_average(values)], series) if self.ma else series

    def fitted(self, values: Array) -> Array:
        """The mean without the premium."""
        return self.y - self.residuals(values) if self.ma else self.x.dot(self.slopes(values))

    def residuals(self, values: Array) -> Array:
        """Returns minus ``fitted``. The premium is still in them."""
        if self.design.constant and self.x.shape[1] == 1:  # usual, and thrice as quick
            errors = self.y - values[0]
        elif not self.x.shape[1]:
            errors = self.y.copy()
        else:
            errors = self.y - self.x.dot(self.slopes(values))
        if self.ma:
            carried = np.convolve(self._earlier_residuals, self.moving_average(values))
            errors[: self.ma] -= carried[self.ma - 1 :]
        return self._invert_ma(values, errors)

    @cached_property
    def _earlier_residuals(self) -> Array:
        """The residuals of the ``ma`` rows before the likelihood, in time order."""
        center = self.y[:_EARLY_ROWS].mean() if self.design.constant else 0.0
        own_lags = self.x[0, self.design.lagged]
        return np.r_[own_lags - center, np.zeros(self.ma)][: self.ma][::-1]

    def _regressors(self, residuals: Array) -> Array:
        """``x`` and then the lagged ``residuals``, by row."""
        if not self.ma:
            return self.x
        padded = np.r_[self._earlier_residuals, residuals[:-1]]
        return np.hstack([self.x, sliding_window_view(padded, self.ma)[:, ::-1]])

    def jacobian(self, values: Array, residuals: Array) -> Array:
        """The derivatives of the ``residuals``, by parameter and row."""
        return self._invert_ma(values, -self._regressors(residuals).T)

    def gradient(self, values: Array, residuals: Array, grad_residual: Array) -> Array:
        """The gradient in the ``values``, from the derivative in each of the ``residuals``."""
        if self.ma:
            grad_residual = self._invert_ma(values, grad_residual[::-1])[::-1]
        return -grad_residual.dot(self._regressors(residuals))

    @cached_property
    def _least_squares(self) -> Array:
        if self.x.shape[1] == self.design.constant:  # nothing, or a constant alone
            return np.full(self.x.shape[1], self.y.mean())
        return project(self.x, self.y)[0]

    def least_squares(self) -> Array:
        """The slopes that minimise the squared residuals, in any units."""
        return self._least_squares.copy()

    def start(self) -> Array:
        """Least squares, without a moving average or a premium."""
        return np.concatenate([self._least_squares, np.zeros(self.ma + self.in_mean)])

    def ridge_peaks(self, variance: Array) -> list[Array]:
        """
        Values near which an ARMA mean fits best, given each row's ``variance``.

        Returns are nearly white noise, so the likelihood has a flat ridge with several modes where
        an autoregressive and a moving-average root cancel. At each such root, weighted least
        squares gives the best step off the ridge.
        """
        if not (self.ma and self.design.ar):
            return []
        center = np.average(self.y, weights=1 / variance) if self.design.constant else 0.0
        errors = self.y - center
        starts = np.zeros((_ROOTS.size, len(self.parameters)))
        gains = np.empty(_ROOTS.size)
        for i, root in enumerate(_ROOTS):
            lagged = lfilter([0, 1], [1, -root], errors)
            weighted = lagged / variance
            score = weighted @ errors
            step = score / (weighted @ lagged)
            gains[i] = step * score / 2
            if self.design.constant:
                starts[i, 0] = (1 - root - step) * center
            starts[i, self.design.lagged.start] = root + step
            starts[i, self.x.shape[1]] = -root
        places = np.arange(float(_ROOTS.size))[:, None]
        return list(starts[peaks(places, gains, radius=1, floor=gains.max() - _MARGIN)])

    def check_identified(self) -> None:
        """Refuse collinear regressors, and ones that leave nothing to explain."""
        check_independent(self.x, self.design.names)
        if self.design.names and self.residuals(self.start()).var() < 1e-13 * self.variance:
            raise ValueError(
                f"{self._name} is collinear with {', '.join(self.design.names)}, so no "
                "variance is left to model. Remove the regressor that repeats it."
            )

    # A row's *past* holds its own lags and then its lagged residuals, each with the latest first.

    def past_in(self, row: int, residuals: Array | None = None) -> Array:
        """The lags of a ``row`` of the likelihood, or of the one after, given the ``residuals``."""
        earlier = len(self.design.endog) - self.y.size + row
        own_lags = self.design.endog.to_numpy()[:earlier][::-1][: self.design.ar]
        if residuals is None:
            return np.r_[own_lags, np.zeros(self.ma)]
        return np.r_[own_lags, residuals[:row][::-1][: self.ma]]

    def effect_of_past(self, values: Array, past: Array) -> Array:
        """What the ``past`` of each path adds to its mean, under its row of ``values``."""
        coefficients = np.hstack([values[:, self.design.lagged], self.moving_average(values)])
        return (coefficients * past).sum(axis=1)

    def next_past(self, past: Array, returns: Array, residuals: Array) -> Array:
        """The past of each path, one row later."""
        ar = self.design.ar
        own_lags = np.column_stack([returns, past[:, :ar]])[:, :-1]
        lagged_residuals = np.column_stack([residuals, past[:, ar:]])[:, :-1]
        return np.hstack([own_lags, lagged_residuals])

    def path(self, values: Array, x: Array, rest: Array, past: Array) -> Array:
        """
        The returns that follow from regressors ``x`` and from ``rest``, a residual plus premium.

        The first row's lags are ``past``. The columns of ``x`` for own lags are ignored.
        """
        x = x.copy()
        x[:, self.design.lagged] = 0
        own_lags, residuals = np.split(past, [self.design.ar])
        all_residuals = np.r_[residuals[::-1], rest]
        errors = np.convolve(all_residuals, [1, *self.moving_average(values)], "valid")
        return self.design.propagate(values, x @ self.slopes(values) + errors, own_lags)
