"""The margins of a DCC model: one mean and variance model for each asset."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..base.estimate import Estimate
from ..base.forecast import Forecast
from ..base.results import Results
from ..data.checks import as_series, quietly
from ..data.dates import date_keys, is_dated
from ..external import arch_models
from ..external.arch_fit import ArchFit
from ..external.arch_models import Spec
from ..garch.model import GARCH, GARCHMIDAS
from ..midas.aligned_terms import by_term
from ..midas.term import Midas
from ..numerics.types import Array, Data

if TYPE_CHECKING:  # importing arch loads matplotlib
    from arch.univariate.base import ARCHModelFixedResult


def _read_specs(margins: Data, returns: pd.DataFrame) -> dict[str, Spec]:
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
        elif isinstance(model, GARCH):
            if model.sample.inputs.variance_names:
                raise ValueError(
                    f"The margin of {name} has variance_exog, which a margin cannot have. Make "
                    "it a daily Midas term."
                )
            if model.sample.design.exog_names:
                raise ValueError(
                    f"The margin of {name} has regressors. Remove their effect from the returns."
                )
            _check_same_returns(model.sample.inputs.endog, returns[name], bool(model.terms))
            terms = [term.with_moments(None) for term in model.terms]
            specs[name] = {"terms": terms, "options": model.options | {"missing": "drop"}}
        elif arch_models.is_arch_model(model):
            specs[name] = arch_models.spec_of(model, f"The margin of {name}")
            if model.y is not None:
                _check_same_returns(as_series(model.y, name), returns[name], has_terms=False)
        else:
            raise TypeError(
                f"The margin of {name} must be an arch model, a GARCH or a GARCHMIDAS, before "
                f"fit(); got {type(model).__name__}."
            )
    return specs


def with_drivers(specs: dict[str, Spec], given: Data, append: bool) -> dict[str, Spec]:
    """The margins with new values of their drivers, after the old ones or in their place."""
    if not isinstance(given, Mapping):
        raise TypeError("margins takes a dict from column to the new values of its drivers.")
    specs = dict(specs)
    for name, values in given.items():
        if not is_midas(spec := specs.get(str(name), {})):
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


class MarginFit(Protocol):
    """
    One asset's model at given estimates.

    Attributes
    ----------
    found : dict
        The estimates and all else that the fit found, as plain data.
    """

    found: Spec
    params: Array
    converged: bool
    title: str

    @property
    def notes(self) -> list[str]:
        """What went wrong in the estimation."""

    @property
    def remarks(self) -> list[str]:
        """Ordinary outcomes, such as an estimate on its bound."""

    @property
    def influence(self) -> Array:
        """Each row's share in the error of the estimates."""

    def filter(self, params: Array) -> tuple[Array, Array]:
        """Residuals and their variances, on the rows that have their lags."""

    def steps(self) -> Array:
        """Steps for numerical derivatives in ``params``."""

    def results(self) -> "Results | ARCHModelFixedResult":
        """The results of the model's own package."""

    def table(self) -> pd.DataFrame:
        """The estimates and their robust standard errors."""

    def get_forecast(self, index: pd.Index, simulations: int, seed: int) -> Forecast:
        """The forecast of the rows ``index``."""

    def simulate(self, shocks: Array, rows: int) -> Array:
        """Returns whose standardized residuals are ``shocks``, in place of the last ``rows``."""


class Margin(Protocol):
    """One asset's model on its returns, of which the first ``start`` only supply lags."""

    start: int

    def fit(self) -> MarginFit:
        """The model at its estimates."""

    def at(self, found: Spec) -> MarginFit:
        """The model at what ``fit`` found, on this or another sample."""


class Margins(NamedTuple):
    """Each asset's margin and the plain data that describe it, and the first row of residuals."""

    models: dict[str, Margin]
    specs: dict[str, Spec]
    start: int

    @classmethod
    def read(cls, given: Data, returns: pd.DataFrame) -> "Margins":
        """A constructor's ``margins``, on the rows that all assets share."""
        if isinstance(given, cls):  # from a model that builds others on its own returns
            return given
        specs = _read_specs(given, returns)
        shared = returns.where(returns.notna().all(axis=1), axis=0)
        models: dict[str, Margin] = {
            asset: (_MidasMargin if is_midas(spec) else _ArchMargin)(spec, shared[asset])
            for asset, spec in specs.items()
        }
        return cls(models, specs, max(model.start for model in models.values()))


def is_midas(spec: Spec) -> bool:
    """Whether a margin is our ``GARCH``, and not one of arch's models."""
    return "terms" in spec


class _ArchMargin:
    def __init__(self, spec: Spec, column: pd.Series) -> None:
        self._spec, self._y = spec, column.dropna()
        self.start = arch_models.rows_held_back(spec)

    def fit(self) -> ArchFit:
        fit = self.at(arch_models.estimate(self._spec, self._y))
        fit.found["errors"] = fit.errors()
        return fit

    def at(self, found: Spec) -> ArchFit:
        return ArchFit(self._spec, self._y, found)


class _MidasMargin:
    def __init__(self, spec: Spec, column: pd.Series) -> None:
        self._spec, self._column = spec, column
        self._model = self._with_terms(spec["terms"])
        self.start = int(column.count()) - self._model.nobs

    def _with_terms(self, terms: list[Midas]) -> GARCH:
        with quietly():
            kind = GARCHMIDAS if terms else GARCH
            return kind(self._column, long_run=terms, **self._spec["options"])

    def fit(self) -> "_MidasFit":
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

    def at(self, found: Spec) -> "_MidasFit":
        pairs = zip(self._spec["terms"], found["moments"], strict=True)
        terms = [term.with_moments(tuple(moments)) for term, moments in pairs]
        return _MidasFit(self._with_terms(terms), found)


class _MidasFit:
    """A GARCH-MIDAS model as a ``MarginFit``."""

    def __init__(self, model: GARCH, found: Spec) -> None:
        estimate = Estimate(**found["estimate"])
        self._model, self._estimate, self.found = model, estimate, found
        self.params, self.converged, self.title = estimate.params, estimate.converged, model.title
        self.notes, self.remarks = estimate.notes, estimate.remarks

    def filter(self, params: Array) -> tuple[Array, Array]:
        run = self._model.likelihood.run(params)
        return run.residuals, run.variance

    @property
    def influence(self) -> Array:
        return self._model.score_obs(self.params) @ self.found["bread"]

    def steps(self) -> Array:
        return self._model.space.steps(self.params, 1e-6)

    def results(self) -> Results:
        return self._model.results_for(self._estimate)

    def table(self) -> pd.DataFrame:
        results = self.results()
        return pd.DataFrame({"coef": results.params, "std_error": results.bse})

    def get_forecast(self, index: pd.Index, simulations: int, seed: int) -> Forecast:
        results = self._model.results_for(self._estimate)
        return results.get_forecast(index=index, simulations=simulations, rng=seed)

    def simulate(self, shocks: Array, rows: int) -> Array:
        return self._model.returns_from(self.params, shocks, self._model.nobs - rows)
