"""The mean of the returns."""

from functools import cached_property

import numpy as np

from ..data.checks import check_independent
from ..midas.sample import DrivenSample
from ..numerics.parameters import Parameter
from ..numerics.sandwich import project
from ..numerics.types import Array


class Mean:
    """
    A constant, own lags and regressors; with ``in_mean``, also a premium times the variance.

    Methods take this part's values, and ``slopes`` and ``premium`` also take rows of them.

    Attributes
    ----------
    y, x : ndarray
        The returns and the regressors, on the rows of the likelihood.
    variance : float
        That of the returns, which sets the units of every part.
    """

    def __init__(self, sample: DrivenSample, in_mean: bool = False) -> None:
        self.design, self.in_mean, self._name = sample.design, in_mean, sample.name
        self.y = sample.response.to_numpy(copy=True)
        self.x = np.ascontiguousarray(sample.design.design[sample.drivers.start :])
        self.variance = float(self.y.var() if self.design.constant else np.mean(self.y**2))
        self.parameters = list(map(self._parameter, self.design.names, self.x.T))
        if self.design.constant:
            self.parameters[0] = Parameter("const", offset=self.y.mean(), unit=self.variance**0.5)
        if in_mean:
            self.parameters.append(Parameter("in_mean", unit=self.variance**-0.5))

    def _parameter(self, name: str, column: Array) -> Parameter:
        center, intercept = (column.mean(), "const") if self.design.constant else (0.0, None)
        spread = np.sqrt(np.mean((column - center) ** 2)) or 1.0
        return Parameter(name, unit=self.variance**0.5 / spread, intercept=intercept, center=center)

    def slopes(self, values: Array) -> Array:
        """The coefficients of the columns of ``x``."""
        return values[..., : self.x.shape[1]]

    def premium(self, values: Array) -> Array:
        """The coefficient of the variance."""
        return values[..., -1] if self.in_mean else np.zeros(values.shape[:-1])

    def fitted(self, values: Array) -> Array:
        """The regressors' part of the mean."""
        return self.x.dot(self.slopes(values))

    def residuals(self, values: Array) -> Array:
        """Returns minus ``fitted``. The premium is still in them."""
        if self.design.constant and self.x.shape[1] == 1:  # usual, and thrice as quick
            return self.y - values[0]
        return self.y - self.fitted(values)

    def gradient(self, by_residual: Array) -> Array:
        """A derivative in the residuals, carried back to the slopes."""
        return -by_residual.dot(self.x)

    @cached_property
    def _least_squares(self) -> Array:
        return project(self.x, self.y)[0]

    def least_squares(self) -> Array:
        """The slopes that minimise the squared residuals, in any units."""
        return self._least_squares.copy()

    def start(self) -> Array:
        """Least squares, without a premium."""
        return np.append(self.least_squares(), 0.0) if self.in_mean else self.least_squares()

    def check_identified(self) -> None:
        """Refuse collinear regressors, and ones that leave nothing to explain."""
        check_independent(self.x, self.design.names)
        if self.residuals(self.least_squares()).var() < 1e-13 * self.variance:
            raise ValueError(
                f"{self._name} is collinear with {', '.join(self.design.names)}, so no "
                "variance is left to model. Remove the regressor that repeats it."
            )

    @property
    def latest(self) -> Array:
        """The own lags of the first row after the sample, the latest first."""
        return self.design.endog.to_numpy()[::-1][: self.design.ar]

    def path(self, values: Array, x: Array, rest: Array, past: Array) -> Array:
        """Returns that are ``rest`` plus their mean. Own lags start at ``past``, not in ``x``."""
        x = x.copy()
        x[:, self.design.lagged] = 0
        return self.design.propagate(values, x @ self.slopes(values) + rest, past)
