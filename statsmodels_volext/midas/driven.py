"""The data side of the models of returns: responses, regressors and slower drivers."""

import inspect
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from ..base.estimate import Estimate
from ..base.model import Model
from ..data.anomalies import ZeroRun, dominant_return
from ..data.checks import warn
from ..data.design import Mean
from ..data.formula import Formula
from ..data.frequency import calendar
from ..data.rows import masked, without
from ..numerics.types import Array, Data
from . import formula_data, kernels, vintage
from .aligned_terms import LongRun
from .inputs import Inputs
from .term import Midas, with_moments


class DrivenModel(Model):
    """A model that can be built from ``Inputs`` or a formula, and built again on new data."""

    _several: ClassVar[bool] = False  # whether the response has several columns
    _of_returns = True  # or else of a realized variance

    def _align(self, inputs: Inputs, mean: Mean, start: int) -> None:
        """Keep the data. The likelihood begins at ``start``, or later if the drivers need it."""
        self._mean, self._lead = mean, start
        self._long_run = LongRun(inputs.long_run, inputs.endog.index, mean.rows, start)
        self._inputs = inputs._replace(long_run=self._long_run.terms)
        self._hold(mean.endog.iloc[self._long_run.start :], mean.endog.index)

    def _report(self, estimate: Estimate) -> Any:
        """Results of a fit, after naming the returns that decide it."""
        returns = pd.DataFrame(self._sample) if self._of_returns else pd.DataFrame()
        problems, remarks = [], []
        for name, column in returns.items():
            if outlier := dominant_return(column):
                warn(outlier)
                remarks.append(outlier)
            if run := ZeroRun.find(column):
                variance = self._results(estimate).conditional_variance
                if problem := run.problem(variance[name] if self._several else variance):
                    problems.append(problem)
                elif remark := run.remark():
                    remarks.append(remark)
        if problems:  # they explain whatever else went wrong
            estimate = replace(estimate, converged=False, notes=problems, remarks=[])
        return super()._report(replace(estimate, remarks=remarks + estimate.remarks))

    def _arguments(self) -> dict[str, Any]:
        return self._data_arguments(self._inputs)

    @classmethod
    def _from_formula(cls, formula: Formula, options: dict[str, Any], terms: Any = None) -> Self:
        parts = formula.evaluate(Midas, cls._several)
        options = parts.options(options, Inputs._fields)
        if not parts.intercept and "trend" not in inspect.signature(cls.__init__).parameters:
            raise ValueError(f"{cls.__name__} cannot remove the intercept in a formula.")
        inputs = Inputs(parts.endog, parts.terms, parts.exog)
        inputs = inputs if terms is None else inputs.with_moments_of(terms)
        model = cls(**options, **cls._data_arguments(inputs))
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

    def _on_inputs(self, inputs: Inputs) -> Self:
        return type(self)(**self._data_arguments(inputs), **self._options)

    @property
    def _terms(self) -> list[Midas]:
        return self._inputs.long_run

    def _on_common_sample(self, choices: list[list[Midas]]) -> list[Self]:
        """The model with each list of terms, on the rows that all of them can use."""
        candidates = [self._inputs._replace(long_run=terms) for terms in choices]
        models = [self._on_inputs(each) for each in candidates]
        rows = min(model.nobs for model in models)
        endog, common = self._inputs.endog, []
        for model, each in zip(models, candidates, strict=True):
            first = self._mean.rows[-rows - model._lead]
            kept = endog.copy()
            kept.iloc[:first] = np.nan
            common.append(self._on_inputs(each._replace(endog=kept)))
        return common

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

    def _as_of(self, formula: Formula, stop: int, fitted: Formula | None) -> Self:
        rows = self._all_rows
        known = vintage.as_of(formula, rows, stop, calendar(rows), self._terms, fitted)
        return self._from_formula(known, self._options)

    def _within(self, first: Any, last: Any, fitted: Any, omitted: list[str]) -> Self:
        terms = with_moments(self._terms, fitted and fitted._terms)
        endog, exog = masked(self._inputs.endog, first, last), self._inputs.exog
        if exog is not None:  # a row that an omitted regressor lacks is no row of the backtest
            endog = endog.mask(exog.isna().any(axis=1).to_numpy())
        return self._on_inputs(Inputs(endog, terms, without(exog, omitted)))

    def _optional_regressors(self) -> dict[str, str]:
        return {name: name for name in self._mean.exog_names}

    def _known_regressors(self, index: pd.Index) -> dict[str, Any]:
        return {} if self._inputs.exog is None else {"exog": self._inputs.exog.loc[index]}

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
