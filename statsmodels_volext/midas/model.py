"""The base of the models whose variance is a long-run times a short-run component."""

import inspect
import warnings
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModel
from statsmodels.tools.sm_exceptions import ConvergenceWarning, ValueWarning

from ..base.checks import (
    check_choice,
    check_count,
    check_independent,
    check_varies,
    warn,
    warn_if_prices,
)
from ..base.dates import describe, future_index
from ..base.estimate import Estimate
from ..base.formula import Formula
from ..base.mean import Mean
from ..base.optimize import differences
from ..base.parameters import Link, Parameter, Space
from ..base.saving import Saved
from ..base.types import Array, Data, Seed
from . import formula_data, kernels
from .inputs import Inputs
from .long_run import LongRun

NU = Parameter("nu", 2.01, 500, Link(lambda x: 2 + np.exp(x), lambda nu: np.log(nu - 2), np.exp))
MOST_SIMULATED = 10_000_000


class ComponentModel(Saved, LikelihoodModel):
    """
    Returns ``mean + sqrt(tau * g) * shock``, with MIDAS terms in tau and ``E g`` constant.

    This class holds the data and does all that does not depend on the law of g. A subclass sets
    ``_space`` and ``_intercept`` through ``_declare``, and implements the methods that raise
    NotImplementedError.
    """

    _needs_terms: ClassVar[bool] = True
    # Steps of numerical derivatives, in the working coordinates.
    _score_step: ClassVar[float] = 1e-4
    _hessian_step: ClassVar[float] = 1e-2
    _title: str
    _point_method = "mle"  # refits fixed parameters
    # Whether the mean has the term in_mean * variance, whose parameter follows the regressors'.
    in_mean = False
    _of_returns = True

    def __init__(self, endog: Data, long_run: Data, exog: Data, options: dict[str, Any]) -> None:
        self._options = options
        self._formula: Formula | None = None
        self.dist = check_choice("dist", options.get("dist", "normal"), ("normal", "t"))
        inputs = Inputs.read(endog, long_run, exog, options["missing"])
        if self._needs_terms and not inputs.long_run:
            raise ValueError(
                f"{type(self).__name__} needs a long-run term: Midas(x, lags), or midas(x, lags) "
                "in a formula."
            )
        mean = Mean(
            inputs.endog, inputs.exog, options["trend"], options.get("ar", 0), options["missing"]
        )
        self._mean = mean
        self._long_run = LongRun(inputs.long_run, inputs.endog.index, mean.rows, mean.ar)
        self._inputs = inputs._replace(long_run=self._long_run.terms)

        start = self._long_run.start
        self._sample = mean.endog.iloc[start:]
        self._y = self._sample.to_numpy(copy=True)
        self._x = np.ascontiguousarray(mean.design[start:])
        self.nobs = self._y.size
        self._check_size(len(mean.names) + self._long_run.packed.first[-1] + 3)
        check_varies(self._y, self._sample.name, self._sample.index)
        if self._of_returns:
            warn_if_prices(self._y, self._sample.name)
        self._variance = float(self._y.var() if mean.constant else np.mean(self._y**2))

        # Not super(): the state-space base of the SV models is for their linear form.
        LikelihoodModel.__init__(self, self._y.copy())
        self.exog = self._x.copy() if mean.names else None
        self.data.ynames = self._sample.name

    def _check_size(self, parameters: int) -> None:
        if self.nobs < 3 * parameters:
            raise ValueError(
                f"Too few rows: {self._sample.name} has {self.nobs} with all their lags, up to "
                f"{describe(self._mean.endog.index[-1])}, and the model needs at least "
                f"{3 * parameters}. Use a longer sample or fewer lags."
            )

    def _mean_parameters(self) -> list[Parameter]:
        scale = np.sqrt(self._variance)
        parameters: list[Parameter] = []
        for name, column in zip(self._mean.names, self._x.T, strict=True):
            if not parameters and self._mean.constant:
                parameters.append(Parameter(name, offset=self._y.mean(), unit=scale))
                continue
            center = column.mean() if self._mean.constant else 0.0
            spread = np.sqrt(np.mean((column - center) ** 2)) or 1.0
            intercept = "const" if self._mean.constant else None
            parameters.append(
                Parameter(name, unit=scale / spread, intercept=intercept, center=center)
            )
        return parameters + [Parameter("in_mean", unit=1 / scale)] * self.in_mean

    def _declare(self, space: Space, intercept: str) -> None:
        """Set the parameters: those of the mean first, and the terms' right after ``intercept``."""
        self._space, self._intercept = space, space.names.index(intercept)
        self._of_mean = slice(len(self._mean.names))
        self._of_terms = slice(
            self._intercept + 1, self._intercept + 1 + self._long_run.packed.first[-1]
        )
        self.data.xnames = self.data.param_names = list(space.names)

    @classmethod
    def from_formula(cls, formula: str, data: Data, **options: Any) -> Self:
        """
        Build the model from a formula such as ``"ret ~ midas(cpi, 12, freq='M')"``.

        ``midas`` takes the arguments of ``Midas`` and feeds the long-run component. Other terms
        and the intercept feed the mean. A formula runs code, so it must come from a trusted source.

        Parameters
        ----------
        formula : str
        data : DataFrame or dict of Series
            Series in a dict keep their own frequencies.
        **options
            Keyword arguments of the constructor.
        """
        return cls._from_formula(Formula.read(formula, data), options, None)

    @classmethod
    def _from_formula(cls, formula: Formula, options: dict[str, Any], terms: Any) -> Self:
        for name in set(options) & set(Inputs._fields):
            raise ValueError(f"The formula supplies {name}. Write it there, not as an argument.")
        inputs, trend = Inputs.from_formula(formula)
        if trend == "n" and options.get("trend") == "c":
            raise ValueError("The formula removes the intercept, and trend='c' asks for one.")
        inputs = inputs if terms is None else inputs.with_moments_of(terms)
        arguments: dict[str, Any] = {"trend": trend} | options | cls._data_arguments(inputs)
        model = cls(**arguments)
        model._formula = formula
        return model

    @classmethod
    def _data_arguments(cls, inputs: Inputs) -> dict[str, Any]:
        """The inputs that the constructor takes. It is an error if that leaves any out."""
        accepted = inspect.signature(cls.__init__).parameters
        if inputs.long_run and "long_run" not in accepted:
            raise ValueError(f"{cls.__name__} has no MIDAS terms. Remove midas(...).")
        if inputs.exog is not None and "exog" not in accepted:
            raise ValueError(f"{cls.__name__} has no regressors. Write the formula as 'y ~ 1'.")
        return {name: value for name, value in inputs._asdict().items() if name in accepted}

    @property
    def formula(self) -> str | None:
        """The formula that the model was built from, if any."""
        return None if self._formula is None else self._formula.text

    def _state(self) -> dict[str, Any]:
        formula = None if self._formula is None else self._formula.state()
        return {
            "inputs": self._data_arguments(self._inputs),
            "options": self._options,
            "formula": formula,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ValueWarning)  # given when the model was built
            type(self).__init__(self, **state["inputs"], **state["options"])
        self._formula = state["formula"] and Formula(**state["formula"])

    def _on_inputs(self, inputs: Inputs) -> Self:
        return type(self)(**self._data_arguments(inputs), **self._options)

    def _on_data(self, endog: Data, long_run: Data, exog: Data, append: bool, refit: bool) -> Self:
        """The same model on new data, appended or in place of the old."""
        if self._formula is None:
            join = self._inputs.followed_by if append else self._inputs.replaced
            inputs = join(endog, long_run, exog, self._mean, self._options["missing"])
            model = self._on_inputs(inputs.with_moments_of(None) if refit else inputs)
        else:
            columns = formula_data.sample(self._formula, endog, long_run, exog, append)
            terms = None if refit else self._inputs.long_run
            model = self._from_formula(self._formula.on(columns, refit), self._options, terms)
        if append and not refit:
            model._long_run.check_continues(self._long_run)
        return model

    def _future_design(self, exog: Data, index: pd.Index) -> Array:
        """Regressors of the rows ``index``, with zeros in place of the own lags."""
        if self._formula is not None and exog is not None and self._mean.exog_names:
            exog = formula_data.regressors(self._formula, exog, index, self._mean.exog_names)
        return self._mean.future_design(exog, index)

    def _future_terms(self, scenario: Data, index: pd.Index) -> kernels.Terms:
        """The MIDAS terms on the rows ``index``."""
        if self._formula is not None and scenario is not None and self._long_run.terms:
            scenario = formula_data.scenario(self._formula, scenario, self._long_run.terms)
        return self._long_run.future(index, scenario)

    @property
    def param_names(self) -> list[str]:
        """Names of the parameters, in the order in which arrays hold them."""
        return list(self._space.names)

    @property
    def start_params(self) -> Array:
        """The first of the points from which ``fit`` searches."""
        return self._starts()[0]

    def _read(self, params: Data) -> Array:
        """A user's parameters, checked against the region where the model is defined."""
        values = self._space.read(params)
        self._long_run.check_shapes(values[self._of_terms])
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
        return self._y - self._x @ params[self._of_mean]

    def _index(self, params: Array, terms: kernels.Terms | None = None) -> Array:
        """The intercept plus the MIDAS terms, in the sample or on the rows of ``terms``."""
        terms = self._long_run.packed if terms is None else terms
        return kernels.long_run_index(terms, params[self._of_terms], params[self._intercept])

    def _tau(self, params: Array, terms: kernels.Terms | None = None) -> Array:
        return np.exp(self._index(params, terms))

    def _least_squares(self) -> Array:
        return np.linalg.lstsq(self._x / self._x_scale(), self._y)[0] / self._x_scale()

    def _x_scale(self) -> Array:
        return np.maximum(np.linalg.norm(self._x, axis=0), 1e-300)

    def _check_identified(self) -> None:
        """Refuse collinear regressors in the mean and collinear drivers."""
        check_independent(self._x, self._mean.names)
        residuals = self._y - self._x @ self._least_squares()
        if residuals.var() < 1e-13 * self._variance:
            raise ValueError(
                f"{self._sample.name} is collinear with {', '.join(self._mean.names)}, so no "
                "variance is left to model. Remove the regressor that repeats it."
            )
        if len(self._long_run.terms) > 1:
            sums = self._long_run.regressors(self._long_run.starts(1.0)[0])
            check_independent(sums - sums.mean(axis=0), self._long_run.names)

    def loglike(self, params: Data) -> float:
        """Log likelihood of the returns, with all constants."""
        return float(self.loglikeobs(params).sum())

    def loglikeobs(self, params: Data) -> Array:
        """Log density of each return in the sample, given the earlier ones."""
        raise NotImplementedError

    def score_obs(self, params: Data) -> Array:
        """Gradient of each row's log density."""
        values = self._read(params)
        return differences(self.loglikeobs, values, self._space.steps(values, self._score_step))

    def score(self, params: Data) -> Array:
        """Gradient of the log likelihood."""
        return self.score_obs(params).sum(axis=0)

    def hessian(self, params: Data) -> Array:
        """Second derivatives of the log likelihood."""
        values = self._read(params)
        matrix = differences(self.score, values, self._space.steps(values, self._hessian_step))
        return (matrix + matrix.T) / 2

    def fix(self, params: Data) -> Any:
        """Results at ``params``, without estimating. They have no standard errors."""
        return self._results(Estimate.fixed(self._read(params)))

    def _search_starts(self, start_params: Data) -> list[Array]:
        return self._starts() if start_params is None else [self._read(start_params)]

    def _report(self, estimate: Estimate) -> Any:
        """Results of a fit, after warning of its problems."""
        for note in estimate.notes:
            warn(note, ConvergenceWarning)
        return self._results(estimate)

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
        values = self._read(params)
        nobs = self.nobs if nobs is None else check_count("nobs", nobs, 1, MOST_SIMULATED)
        index, design = self._sample.index[:nobs], self._x[:nobs].copy()
        if nobs > self.nobs:
            try:
                later = future_index(index, nobs - self.nobs)
            except (OverflowError, pd.errors.OutOfBoundsDatetime):  # more days than pandas holds
                index, later = pd.RangeIndex(self.nobs), pd.RangeIndex(self.nobs, nobs)
            index = index.append(later)
            design = np.vstack([design, self._future_design(exog, later)])
        past = design[0, self._mean.lagged].copy()
        design[:, self._mean.lagged] = 0
        rest = self._simulate_residuals(values, nobs, np.random.default_rng(rng))
        returns = self._mean.propagate(values, design @ values[self._of_mean] + rest, past)
        return pd.Series(returns, index, name=self._sample.name)

    def _simulate_residuals(self, params: Array, nobs: int, rng: np.random.Generator) -> Array:
        g, shocks = self._simulate_short_run(params, nobs, rng)
        variance = self._tau(params)[np.minimum(np.arange(nobs), self.nobs - 1)] * g
        return self._premium(params) * variance + np.sqrt(variance) * shocks

    def _starts(self) -> list[Array]:
        """Parameters from which to search for the modes of the likelihood."""
        raise NotImplementedError

    def _simulate_short_run(
        self, params: Array, nobs: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Paths of g and of the shocks."""
        raise NotImplementedError

    def _results(self, estimate: Estimate) -> Any:
        raise NotImplementedError
