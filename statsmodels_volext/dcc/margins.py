"""The first step of a DCC model: one variance model for each asset."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..base.estimate import Estimate
from ..base.forecast import Forecast
from ..data.checks import as_series, quietly
from ..data.dates import date_keys, is_dated
from ..external import arch_models
from ..external.arch_fit import ArchFit
from ..external.arch_models import Spec
from ..garch import kernels
from ..garch.model import GARCHMIDAS
from ..midas.aligned_terms import by_term
from ..numerics.optimize import differences
from ..numerics.types import Array, Data


def read_margins(margins: Data, returns: pd.DataFrame) -> dict[str, Spec]:
    """Each asset's model without its returns, as plain data."""
    if margins is not None and not isinstance(margins, Mapping):
        raise TypeError(
            f"margins takes a dict from column to model, such as {{{returns.columns[0]!r}: "
            f"arch_model(y, o=1)}}; got {type(margins).__name__}."
        )
    specs = dict.fromkeys(returns, arch_models.DEFAULT)
    for key, model in (margins or {}).items():
        if (name := str(key)) not in specs:
            raise ValueError(f"margins has the key {key!r}; the columns are {list(returns)}.")
        if isinstance(model, dict) and model.keys() & {"terms", "volatility"}:  # a saved one
            specs[name] = model
        elif isinstance(model, GARCHMIDAS):
            if model.sample.design.exog_names:
                raise ValueError(
                    f"The margin of {name} has regressors. Remove their effect from the returns."
                )
            _check_same_returns(model.sample.inputs.endog, returns[name], True)
            terms = [term.with_moments(None) for term in model.terms]
            specs[name] = {"terms": terms, "options": model.options | {"missing": "drop"}}
        elif arch_models.is_arch_model(model):
            specs[name] = arch_models.spec_of(model, f"The margin of {name}")
            if model.y is not None:
                _check_same_returns(as_series(model.y, name), returns[name], False)
        else:
            raise TypeError(
                f"The margin of {name} must be an arch model or a GARCHMIDAS, before fit(); got "
                f"{type(model).__name__}."
            )
    return specs


def with_drivers(specs: dict[str, Spec], given: Data, append: bool) -> dict[str, Spec]:
    """The margins with new values of their drivers, after the old ones or in their place."""
    if not isinstance(given, Mapping):
        raise TypeError("margins takes a dict from column to the new values of its drivers.")
    specs = dict(specs)
    for name, values in given.items():
        if "terms" not in (spec := specs.get(str(name), {})):
            raise ValueError(f"margins has the key {name!r}, which has no GARCHMIDAS margin.")
        terms = list(spec["terms"])
        for j, new in enumerate(by_term(values, [term.name for term in terms], "margins")):
            if new is not None:
                terms[j] = terms[j].followed_by(terms[j].on(new)) if append else terms[j].on(new)
        specs[str(name)] = spec | {"terms": terms}
    return specs


def _check_same_returns(own: pd.Series, column: pd.Series, has_terms: bool) -> None:
    """A margin's returns may have other units and more rows than its column."""
    if is_dated(own.index) and is_dated(column.index):
        own, column = (x.set_axis(date_keys(x.index)) for x in (own, column))
    elif len(own) == len(column) and (
        is_dated(own.index) == is_dated(column.index) or not has_terms
    ):
        if is_dated(own.index) != is_dated(column.index):  # the user's order is lost
            own, column = own.sort_values(), column.sort_values()
        own, column = own.reset_index(drop=True), column.reset_index(drop=True)
    elif not has_terms:
        return
    else:
        own = own.iloc[:0].reindex(column.index)
    both = pd.concat([own, column], axis=1, join="inner").dropna()
    if len(both) < 3 or not both.corr().iloc[0, 1] > 0.999:
        raise ValueError(
            f"The margin of {column.name} holds other returns or rows than that column. Build it "
            "on the column itself."
        )


class _MidasFit:
    """A GARCH-MIDAS model at given estimates, with the interface of ``ArchFit``."""

    def __init__(self, model: GARCHMIDAS, found: Spec) -> None:
        self._model, self.found, self.estimate = model, found, Estimate(**found["estimate"])
        self.params, self.notes = self.estimate.params, self.estimate.notes
        self.remarks = self.estimate.remarks
        self.converged, self.title = self.estimate.converged, model.title

    def filter(self, params: Array) -> tuple[Array, Array]:
        model = self._model
        residuals = model._residuals(params)
        inverse, g = kernels.short_run(residuals, model._index(params), model._recursion(params))
        return residuals, g[:-1] / inverse

    @property
    def influence(self) -> Array:
        return self._model.score_obs(self.params) @ self.found["bread"]

    def steps(self) -> Array:
        return self._model.space.steps(self.params, 1e-6)

    def results(self) -> Any:
        return self._model.results_for(self.estimate)

    def table(self) -> pd.DataFrame:
        return pd.DataFrame({"coef": self.results().params, "std_error": self.results().bse})

    def get_forecast(self, index: pd.Index, simulations: int, seed: int) -> Forecast:
        return self.results().get_forecast(index=index, simulations=simulations, rng=seed)

    def simulate(self, shocks: Array, rows: int) -> Array:
        model, params = self._model, self.params
        tau = model._tau(params)[-rows:][np.minimum(np.arange(shocks.size), rows - 1)]
        residuals = np.sqrt(tau * kernels.simulate(shocks, model._recursion(params))) * shocks
        past = model._x[-rows, model.sample.design.lagged]
        return model.sample.design.propagate(
            params, params[0] * model.sample.design.constant + residuals, past
        )


class Margin:
    """A ``spec`` on one ``column``, which is NaN in the rows that the panel leaves out."""

    def __init__(self, spec: Spec, column: pd.Series) -> None:
        self._spec, self._column, self._y = spec, column, column.dropna()
        if "terms" in spec:
            self._model = self._midas(spec["terms"])
        self.start = (
            len(self._y) - self._model.nobs if "terms" in spec else arch_models.rows_held_back(spec)
        )

    def _midas(self, terms: list[Any]) -> GARCHMIDAS:
        with quietly():
            return GARCHMIDAS(self._column, terms, **self._spec["options"])

    def fit(self) -> ArchFit | _MidasFit:
        """The estimated model, whose ``found`` has the estimates and all else as plain data."""
        if "terms" not in self._spec:
            fit = ArchFit(self._spec, self._y, arch_models.estimate(self._spec, self._y))
            fit.found["errors"] = fit.errors()
            return fit
        with quietly(ConvergenceWarning):  # the panel's fit repeats them
            estimate = self._model.fit(cov_type="hessian").estimate
        bread = np.nan_to_num(estimate.cov)
        influence = self._model.score_obs(estimate.params) @ bread
        robust = replace(
            estimate, cov=influence.T @ influence + 0 * estimate.cov, cov_type="robust"
        )
        robust.options["cov_type"] = "robust"
        moments = [term.moments for term in self._model.terms]
        return self.at({"estimate": vars(robust), "bread": bread, "moments": moments})

    def at(self, found: Spec) -> ArchFit | _MidasFit:
        """The model at what ``fit`` found, on this or another sample."""
        if "terms" not in self._spec:
            return ArchFit(self._spec, self._y, found)
        pairs = zip(self._spec["terms"], found["moments"], strict=True)
        return _MidasFit(self._midas([t.with_moments(tuple(m)) for t, m in pairs]), found)


def standardized(fit: ArchFit | _MidasFit, params: Array) -> Array:
    """A margin's residuals over their volatility."""
    residuals, variance = fit.filter(params)
    return residuals / np.sqrt(variance)


def carried_error(fit: ArchFit | _MidasFit, by_z: Array) -> Array:
    """
    What each row's error in a margin's estimates does to sums over its standardized residuals.

    ``by_z`` has the sums' derivatives in the last residuals, by row and sum.
    """
    if not fit.params.size:
        return np.zeros((1, by_z.shape[1]))
    slopes = differences(lambda params: standardized(fit, params), fit.params, fit.steps())
    return fit.influence @ (slopes[-len(by_z) :].T @ by_z)
