"""What vector autoregressions in one or more regimes share."""

import numbers
from collections.abc import Hashable, Iterator
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from ..base.fitting import accepts_statsmodels_calls
from ..base.model import MOST_SIMULATED, Model, ResultsT
from ..base.sample import name_of
from ..data.checks import as_panel, given_rows, quietly
from ..data.dates.index import extended, is_dated
from ..data.design import named_regressors, regressors_for
from ..data.formulas.formula import Formula
from ..data.formulas.inputs import Columns
from ..data.future import continued
from ..data.left_out import MissingRowsWarning
from ..data.rows import drop_regressors, mask_outside
from ..midas.aligning import formula_data, vintage
from ..midas.aligning.inputs import select_responses
from ..midas.term import Midas
from ..numerics.arguments import check_choice, check_count, check_flag
from ..numerics.parameters import Parameter, Space
from ..numerics.sandwich import CovarianceRule
from ..numerics.types import Array, Data, Record, Seed
from .docstrings import with_shared_entries
from .equations import Equations
from .estimation.fitting import TransitionFitter, least_rows
from .estimation.inference import estimate_of_fit
from .exog_lags import restricted
from .sample import AutoregressionSample
from .system import VARDesign, list_transitions

_MOST_PARAMETERS = 5000
_MOST_JACOBIAN_CELLS = 100_000_000


class Autoregression(Model[ResultsT]):
    """A vector autoregression in one or more regimes, whose ``fit`` gives a ``ResultsT``."""

    _point_method = "nls"
    _forecast_kind = "mean"
    sample: AutoregressionSample
    _usual_lag = 0  # the default of exog_lag, and the lag of regressors that it does not name

    def _prepare(self, endog: Data, transition: Data, exog: Data, options: Record) -> None:
        """Check a constructor's arguments, align the sample and name the parameters."""
        self.regimes = options.get("regimes", 1)
        transitions = list_transitions(transition) if self.regimes > 1 else []
        if any(isinstance(each, Midas) for each in [exog, *transitions]):
            raise TypeError("A vector autoregression takes plain series, not Midas terms.")
        layout = {key: options[key] for key in ("lags", "trend", "exog_lag", "missing")}
        system = VARDesign(endog, exog, transitions, usual_lag=self._usual_lag, **layout)
        self.options = options | {"exog_lag": system.exog_lag}
        rows, n = system.y.shape
        count = len(system.names)
        total = n * (self.regimes * (count + 2) - 2)  # each later regime adds a gamma and a c
        if total > _MOST_PARAMETERS or total * rows > _MOST_JACOBIAN_CELLS:
            raise ValueError(
                f"{n} equations have {total:,} parameters on {rows:,} rows. The limits are "
                f"{_MOST_PARAMETERS:,} parameters, and {_MOST_JACOBIAN_CELLS:,} for parameters "
                "times rows. Use fewer series or lags, or DCC for many assets."
            )
        system.check_identified(self.regimes * (count + 3) + n)
        common = check_flag("common", options.get("common", False))
        if common and len(system.transitions) > 1:
            raise ValueError("common=True needs one transition variable for all equations.")
        trim = options.get("trim", 0.1)
        self._trim = float(trim) if isinstance(trim, numbers.Real) else np.nan
        if not (self._trim > 0 and least_rows(rows, count, self._trim) < rows / self.regimes):
            raise ValueError(
                f"trim is the least share of rows in each of {self.regimes} regimes, between 0 "
                f"and {1 / self.regimes:.3g}; got {trim!r}."
            )
        self._system = system
        self._equations = Equations(system, self.regimes, common)
        response = system.endog.iloc[system.rows]
        self.sample = AutoregressionSample(
            response, system.index, name_of(response), self._equations
        )
        self._name_columns()

    def _name_columns(self) -> None:
        """Name the parameters and the regressors, as statsmodels expects."""
        self._name_parameters(Space([Parameter(name) for name in self._equations.names]))
        self._name_regressors(self._system.z, self._system.names)

    def _with_orders(self, orders: list[int]) -> Iterator[Self]:
        """The model with each number of lags, on the rows that the largest leaves."""
        orders = [check_count("lags", each, 1) for each in orders]
        options = self.options | self._transition_option() | {"lags": max(orders)}
        with quietly(MissingRowsWarning):
            longest = self._from_parts(self._arguments()["endog"], self._system.exog, options)
        return map(longest._with_fewer_lags, orders)

    def _with_fewer_lags(self, lags: int) -> Self:
        """A copy on the same rows, only for fitting: saving it would restore the first rows."""
        model = copy(self)
        model.options = self.options | {"lags": lags}
        model._system = self._system.with_fewer_lags(lags)
        model._equations = Equations(model._system, self.regimes, self._equations.common)
        model.sample = replace(self.sample, equations=model._equations)
        with quietly(MissingRowsWarning):
            model._name_columns()
        return model

    def _arguments(self) -> Record:
        return {"endog": self._system.endog, "exog": self._system.exog} | self._transition_option()

    def _transition_option(self) -> Record:
        """The constructor's ``transition`` by keyword. A linear model has none."""
        return {"transition": self._system.transitions} if self.regimes > 1 else {}

    def _count_held(self) -> int:
        # The covariance of the errors.
        n = len(self._system.equations)
        return n * (n + 1) // 2

    # Formulas.

    @classmethod
    def from_formula(cls, formula: str, data: Data, **options: Data) -> Self:
        """
        Build the model from a formula such as ``"a + b ~ x"``.

        A formula runs code, so it must come from a trusted source.

        Parameters
        ----------
        formula : str
            The responses, and then the regressors. Own lags come from ``lags``.
        data : DataFrame or dict of Series
            The columns that the formula names.
        **options
            Keyword arguments of the constructor, ``transition`` among them.

        Returns
        -------
        Model
            The model, ready for ``fit``.
        """
        return super().from_formula(formula, data, **options)

    @classmethod
    def _from_bound_formula(cls, formula: Formula, options: Record) -> Self:
        parts = formula.evaluate(Midas, several=True)
        if parts.terms:
            raise ValueError(f"{cls.__name__} has no MIDAS terms. Remove midas(...).")
        if formula.omitted is not None:
            options = options | {"exog_lag": restricted(options["exog_lag"], parts.exog)}
        model = cls._from_parts(parts.endog, parts.exog, parts.options(options, ["endog", "exog"]))
        model._bound_formula = formula
        return model

    @classmethod
    def _from_parts(cls, endog: pd.DataFrame, exog: Data, options: Record) -> Self:
        """Build the model from a table of responses, its regressors and its ``options``."""
        return cls(endog, exog=exog, **options)

    # New data.

    def _rebuilding_options(self) -> Record:
        """The options with which ``_from_parts`` builds this model from data as users give them."""
        return dict(self.options)

    def _read_new(self, endog: Data) -> pd.DataFrame:
        """A user's new rows, checked, with the columns of the model's own responses."""
        return select_responses(as_panel(endog, "y"), self._system.equations, endog)

    def _with_data(
        self, endog: Data, exog: Data, transition: Data, append: bool, refit: bool
    ) -> Self:
        """Build this model again on new data, which follow the old or replace them."""
        old = self._arguments()
        options = self._rebuilding_options()
        if self.regimes > 1:
            options["transition"] = self._new_transitions(transition, append)
        if self._bound_formula is not None:
            columns = self._formula_columns(self._bound_formula, endog, exog, append)
            return self._from_bound_formula(self._bound_formula.on(columns, refit), options)
        new = self._read_new(endog)
        if exog is not None or not is_dated(new.index):
            exog = named_regressors(exog, self._system.exog_names)
        if exog is None:
            exog = old["exog"]
        else:
            rows = self._given_rows(endog, new)
            if not (is_dated(exog.index) and is_dated(rows)):
                exog = regressors_for(exog, rows, new.index, "none")
            exog = as_panel(exog, "x", parts="regressors")
            if append:
                exog = extended(old["exog"], exog, "exog", overlap=True)
        if append:
            last = self._system.numbering.complete[-1]
            new = extended(old["endog"].iloc[: last + 1], new, "endog", overlap=False)
        return self._from_parts(new, exog, options)

    def _given_rows(self, endog: Data, checked: pd.DataFrame) -> pd.Index:
        """The labels of new rows in the user's order, which undated regressors follow."""
        return given_rows(endog, checked)

    def _formula_columns(self, formula: Formula, endog: Data, exog: Data, append: bool) -> Columns:
        """The raw columns to which the model's ``formula`` applies, with the new rows."""
        return formula_data.sample(formula, endog, None, exog, append, lagged=True)

    def _new_transitions(self, transition: Data, append: bool) -> list[str | pd.Series]:
        """The transition variables, with the user's new values of the external ones."""
        transitions = list(self._system.transitions)
        external = {j: each for j, each in enumerate(transitions) if not isinstance(each, str)}
        given = [] if transition is None else list_transitions(transition)
        if given and len(given) != len(external):
            raise ValueError(
                f"transition takes new values of {len(external)} series; got {len(given)}."
            )
        for (j, old), values in zip(external.items(), given, strict=False):
            new = as_panel(values, "transition").iloc[:, 0].rename(old.name)
            transitions[j] = extended(old, new, old.name, overlap=True) if append else new
        return transitions

    # The windows of a backtest.

    def _complete_rows(self) -> pd.Index:
        return self._system.numbering.index

    def _as_of(self, formula: Formula, stop: int, fitted: Formula | None) -> Self:
        known = vintage.as_of(formula, self._complete_rows(), stop, self._system.freq, [], fitted)
        options = self._rebuilding_options() | self._transition_option()
        return self._from_bound_formula(known, options)

    def _within(
        self, first: Hashable, last: Hashable, fitted: Self | None, omitted: list[str]
    ) -> Self:
        endog = mask_outside(self._arguments()["endog"], first, last)
        exog = drop_regressors(self._system.exog, omitted)
        options = self.options | {"exog_lag": restricted(self.options["exog_lag"], exog)}
        return self._from_parts(endog, exog, options | self._transition_option())

    def _optional_regressors(self) -> dict[str, str]:
        return self._system.plain_regressors()

    def _known_regressors(self, index: pd.Index) -> Record:
        system = self._system
        known = {}
        lagged = [name for name, lag in system.exog_lags.items() if lag]
        if (current := drop_regressors(system.exog, lagged)) is not None:
            known["exog"] = current if is_dated(index) else current.loc[index]
        if series := system.external_series:
            known["transition"] = series if is_dated(index) else [s.loc[index] for s in series]
        return known

    # The likelihood, estimation and simulation.

    def _read_params(self, params: Data) -> Array:
        values = super()._read_params(params)
        if (values[self._equations.gamma] <= 0).any():
            raise ValueError("Every gamma must be positive.")
        return values

    @with_shared_entries
    def loglikeobs(self, params: Data) -> Array:
        """
        Normal log density of each row, at the errors' most likely covariance.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        ndarray
            A value for each of the ``nobs`` rows.
        """
        return self.sample.log_densities(self._read_params(params), None)

    @with_shared_entries
    def score_obs(self, params: Data) -> Array:
        """
        Gradient of each row's log density, with the errors' covariance held.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        ndarray
            A row for each of the ``nobs`` rows, and a column for each parameter.
        """
        values = self._read_params(params)
        equations = self._equations
        e = equations.residuals(values)
        weighted = np.linalg.solve(e.T @ e / len(e), e.T)
        scores = np.zeros((self.nobs, values.size))
        for i, jacobian in enumerate(equations.jacobians(values)):
            scores[:, equations.places(i)] += jacobian * weighted[i, :, None]
        return scores

    def _starts(self) -> list[Array]:
        return [TransitionFitter(self._equations, self._trim, 1).start()]

    @accepts_statsmodels_calls
    def fit(
        self,
        method: str = "nls",
        *,
        start_params: Data = None,
        cov_type: str = "nonrobust",
        cov_kwds: Record | None = None,
        maxiter: int = 500,
    ) -> ResultsT:
        """
        Estimate the parameters.

        Given the slopes and thresholds of any transitions, the model is linear. So only those are
        searched for: first on a grid, and then from its best points.

        Parameters
        ----------
        method : {"nls", "mle"}, default "nls"
            Least squares, or the normal likelihood with a full covariance of the errors. With one
            regime they are the same.
        start_params : array_like, Series or dict, optional
            Their slopes and thresholds are refined, in place of the best points of a grid.
        cov_type : {"nonrobust", "robust", "HAC"}, default "nonrobust"
            Standard errors for errors of constant covariance, robust to heteroskedasticity, or
            robust to autocorrelation too.
        cov_kwds : dict, optional
            For HAC, the ``bandwidth`` of the quadratic spectral kernel or Newey and West's
            ``maxlags``. The default is Andrews' bandwidth.
        maxiter : int, default 500
            Limit on the iterations of each search.

        Returns
        -------
        Results
            The estimates, residuals, forecasts and impulse responses.
        """
        rule = CovarianceRule(cov_type, cov_kwds)
        equations = self._equations
        check_choice("method", method, ("nls", "mle"))
        if method == "mle" and self.regimes > 1 and not equations.common:
            n, _, count = equations.coefficients.shape
            if (needed := count + n * (count * (self.regimes - 1) + 1)) >= self.nobs:
                raise ValueError(
                    f"Too few rows: with separate transitions the likelihood has no maximum below "
                    f"{needed + 1} rows, and there are {self.nobs}. Use 'nls' or common=True."
                )
        fitter = TransitionFitter(equations, self._trim, check_count("maxiter", maxiter, 1))
        start = None if start_params is None else self._read_params(start_params)
        estimate = estimate_of_fit(fitter, method, fitter.fit(method, start), rule)
        estimate.options.update(cov_type=rule.kind, cov_kwds=rule.options, maxiter=maxiter)
        return self._report(estimate)

    @with_shared_entries
    def simulate(
        self, params: Data, nobs: int | None = None, *, rng: Seed = None, cov: Data = None
    ) -> pd.DataFrame:
        """
        Simulate with normal errors, on the dates, the first lags and the regressors of the sample.

        Parameters
        ----------
        %(params)s
        nobs : int, optional
            Number of rows, by default as many as the likelihood has. Beyond the sample, the last
            regressors are held.
        rng : int or Generator, optional
            Seed of the errors.
        cov : array_like, optional
            Covariance of the errors, by default that of the residuals at ``params``.

        Returns
        -------
        DataFrame
            A column for each response or, in a realized model, matrices indexed by date and asset.
        """
        system = self._system
        equations = self._equations
        values = self._read_params(params)
        most = MOST_SIMULATED // len(system.names)
        nobs = self.nobs if nobs is None else check_count("nobs", nobs, 1, most)
        e = equations.residuals(values)
        rows, n = e.shape
        sigma = e.T @ e / rows if cov is None else np.atleast_2d(np.asarray(cov, float))
        is_symmetric = sigma.shape == (n, n) and np.allclose(sigma, sigma.T)
        if not is_symmetric or min(np.linalg.eigvalsh(sigma)) <= 0:
            raise ValueError(f"cov must be a positive definite matrix of {n} rows.")
        normals = np.random.default_rng(rng).standard_normal((nobs, 1, n))  # of one path
        shocks = normals @ np.linalg.cholesky(sigma).T
        y = equations.paths(values, *system.at(np.arange(nobs)), shocks) + shocks
        return self._as_endog(y[:, 0], continued(self.sample.response.index, nobs))

    def _as_endog(self, y: Array, index: pd.Index) -> pd.DataFrame:
        """Rows of the equations' responses, in the form in which the constructor takes its data."""
        return pd.DataFrame(y, index, self._system.equations)
