"""The margins that a user chooses: one of arch's models, or one of this package's."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ...base.estimate import Estimate
from ...data.checks import quietly
from ...data.dates.index import format_date
from ...external import arch_models
from ...external.arch_fit import ArchFit
from ...external.arch_models import Spec
from ...forecast.paths import Mixture
from ...forecast.single import Forecast
from ...garch.recursive_model import RecursiveModel
from ...garch.results import GARCHResults
from ...midas.term import Midas
from ...numerics.optimize.local import central_differences
from ...numerics.types import Array, Record
from .column import AssetReturns
from .interface import MarginFit, with_std_errors
from .specs import native_class


class ArchMargin:
    """The ``Margin`` that is one of arch's models."""

    def __init__(self, spec: Spec, column: AssetReturns) -> None:
        self._spec = spec
        self._y = column.series()
        self.start = arch_models.rows_held_back(spec)

    def fit(self) -> MarginFit:
        return with_std_errors(self.at(arch_models.estimate(self._spec, self._y)))

    def at(self, saved: Record) -> MarginFit:
        return ArchFit(self._spec, self._y, saved)


class NativeMargin:
    """The ``Margin`` that is one of this package's GARCH models, with or without MIDAS terms."""

    def __init__(self, spec: Spec, column: AssetReturns) -> None:
        self._spec = spec
        self._y = column.on_all_rows()
        self._model = self._with_terms(spec["terms"])
        self.start = column.values.size - self._model.nobs
        if "by_row" in spec:
            self._check_no_row_is_lost()

    def _check_no_row_is_lost(self) -> None:
        """Refuse a realized measure or level regressor that lacks a row which all assets share."""
        rows = self._y.dropna().index
        used = self._model.sample.rows
        lost = rows[rows.get_loc(used[0]) :].difference(used)
        if len(lost):
            raise ValueError(
                f"The margin of {self._y.name} has no {' or '.join(self._spec['by_row'])} for "
                f"{format_date(lost[0])}. Fill it in, or pass the new values as margins=."
            )

    def _with_terms(self, terms: list[Midas]) -> RecursiveModel:
        arguments = self._spec["options"] | self._spec.get("by_row", {})
        with quietly():
            return native_class(self._spec)(self._y, long_run=terms, **arguments)

    def fit(self) -> MarginFit:
        # The second step needs the sandwich's bread, so the sandwich is put together here.
        with quietly(ConvergenceWarning):  # the DCC's own fit repeats them
            estimate = self._model.fit(cov_type="hessian").estimate
        bread = np.nan_to_num(estimate.cov)
        influence = self._model._likelihood.score_obs(estimate.params) @ bread
        sandwich = influence.T @ influence + 0 * estimate.cov  # NaN stays for estimates on a bound
        robust = replace(estimate, cov=sandwich, cov_type="robust")
        robust.options["cov_type"] = "robust"
        saved = {
            "estimate": vars(robust),
            "bread": bread,
            "moments": [term.moments for term in self._model._terms],
            "states": [term.fitted_states for term in self._model._terms],
            "fitted_rows": self._model.nobs,
        }
        return self.at(saved)

    def at(self, saved: Record) -> MarginFit:
        terms = self._spec["terms"]
        fitted = zip(terms, saved["moments"], saved.get("states", [{}] * len(terms)), strict=True)
        model = self._with_terms(
            [term._with_moments(tuple(moments), states) for term, moments, states in fitted]
        )
        model._hold_rows(saved.get("fitted_rows"))
        return NativeFit(model, saved)


class NativeFit:
    """One of this package's GARCH models as a ``MarginFit``."""

    def __init__(self, model: RecursiveModel, saved: Record) -> None:
        self._model = model
        self._estimate = estimate = Estimate(**saved["estimate"])
        self.saved = saved
        self.params = estimate.params
        self.converged = estimate.converged
        self.title = model._title
        self.notes = estimate.notes
        self.remarks = estimate.remarks

    def filter(self) -> tuple[Array, Array]:
        run = self._model._likelihood.run(self.params)
        return run.residuals, run.variance

    @property
    def influence(self) -> Array:
        return self._model._likelihood.score_obs(self.params) @ self.saved["bread"]

    def grad_params(self, grad_z: Array) -> Array:
        def standardized(params: Array) -> Array:
            run = self._model._likelihood.run(params)
            return (run.residuals / np.sqrt(run.variance))[-len(grad_z) :]

        steps = self._model.space.steps(self.params, 1e-6)
        return central_differences(standardized, self.params, steps).T @ grad_z

    def std_errors(self, influence: Array) -> Array:
        return np.linalg.norm(influence, axis=0) + 0 * self._estimate.cov.diagonal()  # keeps NaN

    def results(self) -> GARCHResults:
        return self._model._results_for(self._estimate)

    def table(self) -> pd.DataFrame:
        results = self.results()
        return pd.DataFrame({"coef": results.params, "std_error": results.bse})

    def get_forecast(self, index: pd.Index, simulations: int, seed: int) -> Forecast:
        return self.results().get_forecast(index=index, simulations=simulations, rng=seed)

    def later_days(self, index: pd.Index, shocks: Array) -> Iterator[Mixture]:
        return islice(self.results()._days_given_shocks(index, shocks), 1, None)

    def simulate(self, shocks: Array, rows: int) -> Array:
        return self._model._returns_from(self.params, shocks, self._model.nobs - rows)
