"""The base of the models whose variance is a long-run times a short-run component."""

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from ..base.model import MOST_SIMULATED
from ..data.checks import check_independent, check_varies, warn_if_prices
from ..data.dates import continued
from ..data.design import Design
from ..midas import kernels
from ..midas.driven import DrivenModel
from ..midas.inputs import Inputs
from ..midas.sample import DrivenSample
from ..numerics.arguments import check_choice, check_count
from ..numerics.parameters import Link, Parameter, Space
from ..numerics.types import Array, Data, Seed

NU = Parameter("nu", 2.01, 500, Link(lambda x: 2 + np.exp(x), lambda nu: np.log(nu - 2), np.exp))


class ComponentModel(DrivenModel):
    """
    Returns ``mean + sqrt(tau * g) * shock``, with MIDAS terms in tau and ``E g`` constant.

    This class does all that does not depend on the law of g. A subclass sets ``space`` and
    ``_intercept`` through ``_declare``, and implements the methods that raise NotImplementedError.
    """

    _needs_terms: ClassVar[bool] = True
    # Whether the mean has the term in_mean * variance, whose parameter follows the regressors'.
    in_mean = False

    def __init__(self, endog: Data, long_run: Data, exog: Data, options: dict[str, Any]) -> None:
        self.options = options
        self.dist = check_choice("dist", options.get("dist", "normal"), ("normal", "t"))
        inputs = Inputs.read(endog, long_run, exog, options["missing"])
        if self._needs_terms and not inputs.long_run:
            raise ValueError(
                f"{type(self).__name__} needs a long-run term: Midas(x, lags), or midas(x, lags) "
                "in a formula."
            )
        mean = Design(
            inputs.endog, inputs.exog, options["trend"], options.get("ar", 0), options["missing"]
        )
        self.sample = DrivenSample.align(inputs, mean, mean.ar)
        self._y = self.sample.response.to_numpy(copy=True)
        self._x = np.ascontiguousarray(mean.design[self.sample.drivers.start :])
        self._check_rows(3 * (len(mean.names) + self.sample.drivers.packed.first[-1] + 3))
        check_varies(self._y, self.sample.response.name, self.sample.response.index)
        if self.of_returns:
            warn_if_prices(self._y, self.sample.response.name)
        self._variance = float(self._y.var() if mean.constant else np.mean(self._y**2))

    def _shortened(self, count: int) -> Self:
        """A stand-in for the model without its last ``count`` rows, for forecasting tau alone."""
        model = object.__new__(type(self))
        model.__dict__ = self.__dict__ | {"sample": self.sample.as_it_stood(count)}
        return model

    def _mean_parameters(self) -> list[Parameter]:
        scale = np.sqrt(self._variance)
        parameters: list[Parameter] = []
        for name, column in zip(self.sample.design.names, self._x.T, strict=True):
            if not parameters and self.sample.design.constant:
                parameters.append(Parameter(name, offset=self._y.mean(), unit=scale))
                continue
            center = column.mean() if self.sample.design.constant else 0.0
            spread = np.sqrt(np.mean((column - center) ** 2)) or 1.0
            intercept = "const" if self.sample.design.constant else None
            parameters.append(
                Parameter(name, unit=scale / spread, intercept=intercept, center=center)
            )
        return parameters + [Parameter("in_mean", unit=1 / scale)] * self.in_mean

    def _declare(self, space: Space, intercept: str) -> None:
        """Set the parameters: those of the mean first, and the terms' right after ``intercept``."""
        self._name_parameters(space)
        self._name_regressors(self._x, self.sample.design.names)
        self._intercept = space.names.index(intercept)
        self._of_mean = slice(len(self.sample.design.names))
        self._of_terms = slice(
            self._intercept + 1, self._intercept + 1 + self.sample.drivers.packed.first[-1]
        )

    def read_params(self, params: Data) -> Array:
        values = self.space.read(params)
        self.sample.drivers.check_shapes(values[self._of_terms])
        if self._nu(values) <= 2:
            raise ValueError(f"nu must exceed 2 for the variance to exist; got {values[-1]:g}.")
        return values

    def _nu(self, params: Array) -> Any:
        """Degrees of freedom of one or several rows of parameters; infinite for normal errors."""
        return params[..., -1][()] if self.dist == "t" else np.inf

    def _premium(self, params: Array) -> Any:
        """The coefficient of the variance in the mean, for one or several rows of parameters."""
        return params[..., self._of_mean.stop] if self.in_mean else np.zeros(params.shape[:-1])

    def _residuals(self, params: Array) -> Array:
        """Returns minus the regressors' part of their mean."""
        return self._y - self._x.dot(params[self._of_mean])

    def _index(self, params: Array, terms: kernels.Terms | None = None) -> Array:
        """The intercept plus the MIDAS terms, in the sample or on the rows of ``terms``."""
        terms = self.sample.drivers.packed if terms is None else terms
        return kernels.long_run_index(terms, params[self._of_terms], params[self._intercept])

    def _tau(self, params: Array, terms: kernels.Terms | None = None) -> Array:
        return np.exp(self._index(params, terms))

    def _least_squares(self) -> Array:
        return np.linalg.lstsq(self._x / self._x_scale(), self._y)[0] / self._x_scale()

    def _x_scale(self) -> Array:
        return np.maximum(np.linalg.norm(self._x, axis=0), 1e-300)

    def _check_identified(self) -> None:
        """Refuse collinear regressors in the mean and collinear drivers."""
        check_independent(self._x, self.sample.design.names)
        residuals = self._y - self._x @ self._least_squares()
        if residuals.var() < 1e-13 * self._variance:
            raise ValueError(
                f"{self.sample.response.name} is collinear with {', '.join(self.sample.design.names)}, so no "
                "variance is left to model. Remove the regressor that repeats it."
            )
        if len(self.sample.drivers.terms) > 1:
            sums = self.sample.drivers.regressors(self.sample.drivers.starts(1.0)[0])
            check_independent(sums - sums.mean(axis=0), self.sample.drivers.names)

    def simulate(
        self, params: Data, nobs: int | None = None, *, rng: Seed = None, exog: Data = None
    ) -> pd.Series:
        """
        Simulate returns on the dates and the drivers of the sample.

        Parameters
        ----------
        params : array_like, Series or dict
        nobs : int, optional
            Number of returns, by default as many as the likelihood has. Beyond the sample, the
            last long-run level is held.
        rng : int or Generator, optional
        exog : array_like, optional
            Regressors of the rows beyond the sample.
        """
        values = self.read_params(params)
        nobs = self.nobs if nobs is None else check_count("nobs", nobs, 1, MOST_SIMULATED)
        index, design = self.sample.response.index[:nobs], self._x[:nobs].copy()
        if nobs > self.nobs:
            index = continued(index, nobs)
            later = index[self.nobs :]
            design = np.vstack([design, self.future_design(exog, later)])
        past = design[0, self.sample.design.lagged].copy()
        design[:, self.sample.design.lagged] = 0
        rest = self._simulate_residuals(values, nobs, np.random.default_rng(rng))
        returns = self.sample.design.propagate(values, design @ values[self._of_mean] + rest, past)
        return pd.Series(returns, index, name=self.sample.response.name)

    def _simulate_residuals(self, params: Array, nobs: int, rng: np.random.Generator) -> Array:
        g, shocks = self._simulate_short_run(params, nobs, rng)
        variance = self._tau(params)[np.minimum(np.arange(nobs), self.nobs - 1)] * g
        return self._premium(params) * variance + np.sqrt(variance) * shocks

    def _simulate_short_run(
        self, params: Array, nobs: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Paths of g and of the shocks."""
        raise NotImplementedError
