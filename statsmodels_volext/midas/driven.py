"""The data side of the models of returns: responses, regressors and slower drivers."""

from collections.abc import Collection, Hashable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from ..base.estimate import NOT_CONVERGED, Estimate
from ..base.model import Model, ResultsT
from ..data.anomalies import ZeroRun, dominant_return
from ..data.checks import is_silenced, quietly, warn
from ..data.formulas.formula import Formula, FormulaTerms
from ..data.frequency import calendar
from ..data.non_trading import NonTrading, NonTradingWarning, describe_non_trading, find_non_trading
from ..data.rows import drop_regressors, mask_outside
from ..data.variance_exog import VarianceExog
from ..numerics.parameters import Space
from ..numerics.types import Data, Record
from .aligning import formula_data, new_data, vintage
from .aligning.inputs import Inputs
from .aligning.sample import DrivenSample
from .kernels import Terms
from .projection import FutureDrivers, split_long_run
from .search import DriverSearch
from .term import Midas, with_moments

_USUAL_DATA = ("endog", "long_run", "exog")


class DrivenModel(Model[ResultsT]):
    """
    A model of returns that may have drivers.

    Its data are an ``Inputs`` or a formula. From these it can be built again: on new data, on a
    window of a backtest, or with other lags.
    """

    sample: DrivenSample
    _takes: ClassVar[tuple[str, ...]] = _USUAL_DATA  # the fields of Inputs in the constructor
    _takes_trend: ClassVar[bool] = True  # whether it has trend=, so that a formula may say "- 1"
    _is_multivariate: ClassVar[bool] = False  # whether the response has several columns
    _response_is_returns = True  # False if it is a realized variance

    def _returns_by_asset(self) -> list[pd.Series]:
        """Each series of returns in the likelihood. A realized variance has none."""
        response = self.sample.response
        if self._is_multivariate:
            return [column for _, column in response.items()]
        return [response] if self._response_is_returns else []

    @cached_property
    def _non_trading(self) -> list[NonTrading]:
        """The days without trading, for each asset that has some."""
        return [found for found in map(find_non_trading, self._returns_by_asset()) if found]

    def _warn_of_non_trading(self, known: Collection[tuple[str, str]] = ()) -> None:
        """Warn of days without trading, unless their asset and their kind are ``known``."""
        if is_silenced(NonTradingWarning):  # a backtest's windows skip the search
            return
        if new := [found for found in self._non_trading if (found.name, found.kind) not in known]:
            warn(describe_non_trading(new, self._is_multivariate), NonTradingWarning)

    def _name_parameters(self, space: Space) -> None:
        super()._name_parameters(space)
        if self._is_multivariate:  # a model of one series has warned as it aligned its data
            self._warn_of_non_trading()

    def _report(self, estimate: Estimate) -> ResultsT:
        """Results of a fit, with notes on any outlier or days without trading that dominate it."""
        problems = []
        remarks = []
        for column in self._returns_by_asset():
            if outlier := dominant_return(column):
                warn(outlier)
                remarks.append(outlier)
            if (run := ZeroRun.find(column)) and (problem := self._collapse_on(run, estimate)):
                problems.append(problem)
        if problems:  # they explain whatever else went wrong
            estimate = replace(estimate, converged=False, notes=problems, remarks=[])
        elif found := self._non_trading:
            cause = describe_non_trading(found, self._is_multivariate)
            if NOT_CONVERGED in estimate.notes and any(each.kind != "holidays" for each in found):
                failure = f"The optimiser did not converge. {cause}"
                notes = [failure if note == NOT_CONVERGED else note for note in estimate.notes]
                estimate = replace(estimate, notes=notes)
            else:
                remarks.append(cause)
        return super()._report(replace(estimate, remarks=remarks + estimate.remarks))

    def _collapse_on(self, run: ZeroRun, estimate: Estimate) -> str | None:
        """Why the ``estimate`` is no maximum, if its variance falls to zero on the ``run``."""
        variance = self._results_for(estimate).conditional_variance
        return run.problem(variance[run.returns.name] if self._is_multivariate else variance)

    @property
    def _terms(self) -> list[Midas]:
        return self.sample.inputs.long_run

    def _driver_search(self, method: str) -> AbstractContextManager[DriverSearch]:
        """The search over the likelihood that ``method`` maximises, for tests of the drivers."""
        raise NotImplementedError

    # Building the model from its inputs or its formula.

    def _arguments(self) -> Record:
        return self._data_arguments(self.sample.inputs)

    @classmethod
    def _data_arguments(cls, inputs: Inputs) -> Record:
        """The ``inputs`` as arguments of the constructor. It is an error if it cannot take them."""
        if inputs.long_run and "long_run" not in cls._takes:
            raise ValueError(f"{cls.__name__} has no MIDAS terms. Remove midas(...).")
        if inputs.exog is not None and "exog" not in cls._takes:
            raise ValueError(f"{cls.__name__} has no regressors. Write the formula as 'y ~ 1'.")
        return {name: getattr(inputs, name) for name in cls._takes}

    def _on_inputs(self, inputs: Inputs, options: Record | None = None) -> Self:
        """A model of this class on other ``inputs``, with other ``options`` if any are given."""
        with quietly(NonTradingWarning):  # this model has given it
            return type(self)(**self._data_arguments(inputs), **(options or self.options))

    @classmethod
    def _from_bound_formula(
        cls, formula: Formula, options: Record, fitted: Inputs | None = None
    ) -> Self:
        return cls._from_parts(
            formula, formula.evaluate(Midas, cls._is_multivariate), options, fitted
        )

    @classmethod
    def _from_parts(
        cls, formula: Formula, parts: FormulaTerms[Midas], options: Record, fitted: Inputs | None
    ) -> Self:
        """The model of an evaluated formula. Its data are scaled like any that were ``fitted``."""
        options = parts.options(options, _USUAL_DATA + cls._takes)
        if not parts.intercept and not cls._takes_trend:
            raise ValueError(f"{cls.__name__} cannot remove the intercept in a formula.")
        variance_exog = None if parts.variance_exog is None else VarianceExog(parts.variance_exog)
        inputs = Inputs(
            parts.endog, parts.terms, parts.exog, variance_exog, parts.level_exog, parts.realized
        )
        if fitted is not None:
            inputs = inputs.with_moments_of(fitted)
        model = cls(**options, **cls._data_arguments(inputs))
        model._bound_formula = formula
        return model

    def _on_common_sample(self, choices: list[list[Midas]]) -> list[Self]:
        """The model with each list of terms, on the rows that all of them can use."""
        inputs = self.sample.inputs.with_moments_of(None)
        models = [self._on_inputs(inputs._replace(long_run=terms)) for terms in choices]
        nobs = min(model.nobs for model in models)
        shortened = []
        for model, terms in zip(models, choices, strict=True):
            first = self.sample.design.rows[-nobs - model.sample.lead]
            endog = inputs.endog.copy()
            endog.iloc[:first] = np.nan
            shortened.append(self._on_inputs(inputs._replace(endog=endog, long_run=terms)))
        return shortened

    def _with_data(
        self,
        endog: Data,
        long_run: Data = None,
        exog: Data = None,
        *,
        append: bool,
        refit: bool,
        options: Record | None = None,
        **variance_data: Data,
    ) -> Self:
        """
        This model on new data, which follow its own if ``append``, and otherwise replace them.

        Unless ``refit``, drivers and regressors are scaled as before. ``options`` may replace the
        model's own. ``variance_data`` are the new ``variance_exog``, ``level_exog`` and
        ``realized``.
        """
        options = options or self.options
        formula = self._bound_formula
        if formula is None:
            combine = new_data.appended if append else new_data.replaced
            missing = self.options["missing"]
            inputs = combine(self.sample, missing, endog, long_run, exog=exog, **variance_data)
            model = self._on_inputs(inputs.with_moments_of(None) if refit else inputs, options)
        else:
            columns = formula_data.sample(formula, endog, long_run, exog, append, **variance_data)
            fitted = None if refit else self.sample.inputs
            with quietly(NonTradingWarning):
                model = self._from_bound_formula(formula.on(columns, refit), options, fitted)
        known = {(found.name, found.kind) for found in self._non_trading} if append else set()
        model._warn_of_non_trading(known)
        if append and not refit:
            model.sample.drivers.check_continues(self.sample.drivers)
        model.sample.drivers.warn_of_new_states()
        return model

    # Windows of a backtest. ``Model`` describes these methods.

    def _as_of(self, formula: Formula, stop: int, fitted: Formula | None) -> Self:
        rows = self.sample.rows
        freq = calendar(rows)
        known = vintage.as_of(formula, rows, stop, freq, self._terms, fitted)
        parts = known.evaluate(Midas, self._is_multivariate)
        parts = parts._replace(
            terms=vintage.with_reopenings(parts.terms, self._terms, rows, stop, freq),
            level_exog=self._level_without(formula.omitted or []),
        )
        return self._from_parts(known, parts, self.options, None)

    def _within(
        self, first: Hashable, last: Hashable, fitted: Self | None, omitted: list[str]
    ) -> Self:
        inputs = self.sample.inputs
        endog = mask_outside(inputs.endog, first, last)
        if inputs.exog is not None:  # a row that lacks an omitted regressor is still left out
            endog = endog.mask(inputs.exog.isna().any(axis=1).to_numpy())
        window = inputs._replace(
            endog=endog,
            long_run=with_moments(self._terms, None if fitted is None else fitted._terms),
            exog=drop_regressors(inputs.exog, omitted),
            variance_exog=inputs.variance_exog_scaled_like(fitted and fitted.sample.inputs),
            level_exog=self._level_without(omitted),
        )
        return self._on_inputs(window)

    def _level_without(self, omitted: list[str]) -> pd.DataFrame | None:
        """The level's regressors for a window. They are known in advance, so all rows stay."""
        inputs = self.sample.inputs
        names = [name for name in inputs.level_names if f"level.{name}" in omitted]
        return drop_regressors(inputs.level_exog, names)

    def _optional_regressors(self) -> dict[str, str]:
        of_level = [f"level.{name}" for name in self.sample.inputs.level_names]
        return {name: name for name in self.sample.design.exog_names + of_level}

    def _known_regressors(self, index: pd.Index) -> Record:
        exog = self.sample.inputs.exog
        return {} if exog is None else {"exog": exog.loc[index]}

    # The drivers in a forecast.

    def _future_terms(self, scenario: Data, index: pd.Index) -> Terms:
        """The MIDAS terms on the future rows ``index``, without feedback from the variance."""
        return self._future_drivers(scenario, index, self.sample).terms()

    def _future_drivers(
        self, long_run: Data, index: pd.Index, sample: DrivenSample
    ) -> FutureDrivers:
        """The drivers on the rows ``index`` after ``sample``, as the user's ``long_run`` asks."""
        scenario, projected = split_long_run(long_run, sample.drivers.names)
        if self._bound_formula is not None and scenario is not None and sample.drivers.terms:
            scenario = formula_data.scenario(self._bound_formula, scenario, sample.drivers.terms)
        returns = None
        if projected and self._response_is_returns and not self._is_multivariate:
            returns = sample.design.endog.to_numpy()
        return FutureDrivers(sample, index, scenario, projected, returns)
