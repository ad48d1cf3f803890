"""What every model shares: named parameters, a likelihood, formulas and saving."""

import copy
from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, Generic, Self, TypeVar

import pandas as pd
from statsmodels.base.model import LikelihoodModel
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..data.checks import CollinearError, is_silenced, quietly, warn
from ..data.dates.index import format_date
from ..data.formulas.formula import Formula
from ..data.formulas.inputs import rows_of_data
from ..data.left_out import LeftOut, MissingRowsWarning
from ..numerics.optimize.local import central_differences
from ..numerics.parameters import Space
from ..numerics.types import Array, Data, Record, Table
from .constraints import LikelihoodProblem, estimate_under, read_constraints, with_fixed
from .estimate import Estimate
from .reporting.display import Displayed, describe_names, describe_span
from .sample import Sample
from .saving.state import Saved
from .windows import Windowed

if TYPE_CHECKING:
    from .results import Results

MOST_SIMULATED = 10_000_000
# statsmodels' values of ``method``. Each stands for a model's ``_point_method``.
OPTIMISERS = ("newton", "nm", "bfgs", "lbfgs", "powell", "cg", "ncg", "basinhopping", "minimize")

ResultsT = TypeVar("ResultsT", bound="Results")


class Model(Displayed, Saved, Windowed, LikelihoodModel, Generic[ResultsT]):
    """
    A likelihood of named parameters, whose results are a ``ResultsT``.

    A constructor sets ``options`` and ``sample``, calls ``_name_parameters``, and its class
    implements the methods that raise NotImplementedError.
    """

    # Steps of numerical derivatives, in the working coordinates.
    _score_step: ClassVar[float] = 1e-4
    _hessian_step: ClassVar[float] = 1e-2
    _title: str
    _point_method = "mle"  # the method of a point estimate, and of a refit of fixed parameters
    options: Record
    sample: Sample
    _bound_formula: Formula | None = None
    _skipped: pd.Index | None = None  # incomplete rows that ``append`` has passed over

    @property
    def nobs(self) -> int:
        """The number of rows in the likelihood."""
        return self.sample.nobs

    def _name_parameters(self, space: Space) -> None:
        """
        Take the parameters of ``space``, and set statsmodels' ``endog`` and ``data``.

        Every constructor ends here once, so this also warns of the rows that it left out.
        """
        self._report_rows()
        self.space = space
        # Not super(): the state-space base of the SV models is for their linear form.
        LikelihoodModel.__init__(self, self.sample.response.to_numpy(copy=True))
        response = self.sample.response
        self.data.ynames = list(response) if response.ndim == 2 else response.name
        self.data.param_names = list(space.names)

    def _name_regressors(self, values: Array, names: list[str]) -> None:
        """Set statsmodels' ``exog`` and ``exog_names``, after ``_name_parameters``."""
        if names:
            self.exog = values.copy()
            self.data.xnames = list(names)
            self.k_constant = int("const" in names)

    def _headline(self) -> str:
        rows = describe_span(self.sample.response.index)
        return f"{self._title} of {describe_names(self._series_names())}, {rows}"

    def _preview(self) -> pd.DataFrame:
        facts = {"formula": self.formula, "parameters": ", ".join(self.param_names)} | self.options
        shown = {name: value for name, value in facts.items() if isinstance(value, str | int)}
        return pd.Series(shown, name="value").to_frame()

    def _complete_rows(self) -> pd.Index:
        return self.sample.rows

    def _series_names(self) -> list[str]:
        return list(self.sample.response) if self.sample.response.ndim == 2 else [self.sample.name]

    def _on_rows(self, first: int, stop: int, fitted: Self | None) -> Self:
        regressors = self._optional_regressors()
        omitted = []
        if fitted is not None:
            kept = fitted._optional_regressors()
            omitted = [column for name, column in regressors.items() if name not in kept]
            return self._window(first, stop, fitted, omitted)
        # Only the window's own model knows which of its rows have all their lags.
        while True:
            try:
                return self._window(first, stop, None, omitted)
            except CollinearError as error:
                if error.column not in regressors:
                    raise
                omitted.append(regressors.pop(error.column))

    def _optional_regressors(self) -> dict[str, str]:
        """The columns of ``exog`` that a window may leave out, under their names in the design."""
        return {}

    def _window(self, first: int, stop: int, fitted: Self | None, omitted: list[str]) -> Self:
        """Build the model on the rows ``first`` to ``stop``, without the ``omitted`` regressors."""
        rows = self._complete_rows()
        model = self
        if not self._is_row_by_row():
            assert self._bound_formula is not None
            formula = replace(self._bound_formula, omitted=omitted)
            model = self._as_of(formula, stop, None if fitted is None else fitted._bound_formula)
        window = model._within(rows[first], rows[stop - 1], fitted, omitted)
        window._bound_formula = model._bound_formula
        return window

    def _as_of(self, formula: Formula, stop: int, fitted: Formula | None) -> Self:
        """The model from its formula, on what was known before the complete row ``stop``."""
        raise NotImplementedError

    def _within(
        self, first: Hashable, last: Hashable, fitted: Self | None, omitted: list[str]
    ) -> Self:
        """Build the model from the label ``first`` to ``last``, on the data as it holds them."""
        raise NotImplementedError

    def _count_held(self) -> int:
        """The number of quantities that are estimated apart from the parameters."""
        return 0

    def _check_rows(self, least: int) -> None:
        """Refuse a sample with fewer than ``least`` rows in the likelihood."""
        if self.nobs < least:
            raise ValueError(
                f"Too few rows: {self.sample.name} has {self.nobs} with all their lags, up to "
                f"{format_date(self.sample.rows[-1])}, and the model needs at least {least}. Use a "
                "longer sample or fewer lags."
            )

    def _left_out(self) -> LeftOut:
        """The record of the user's rows that are not in the likelihood."""
        record = self.sample._left_out(self.options.get("missing", "none"))
        return record if self._skipped is None else replace(record, skipped=self._skipped)

    def _unscored_notes(self) -> list[str]:
        return self._left_out().later_notes()

    def _report_rows(self, earlier: Self | None = None) -> None:
        """Warn of rows that are left out: only new ones, if appended to an ``earlier`` model."""
        if earlier is not None:
            self._skipped = self._left_out().appended_to(earlier._left_out()).skipped
        elif not is_silenced(MissingRowsWarning):  # a backtest's windows skip the work
            self._left_out().warn()

    @classmethod
    def from_formula(
        cls, formula: str, data: Data, *, subset: Data = None, **options: Data
    ) -> Self:
        """
        Build the model from a formula such as ``"ret ~ midas(cpi, 12, freq='M')"``.

        ``midas`` takes the arguments of ``Midas`` and feeds the long-run component or, in a
        regression, the mean. ``variance(x)`` is a regressor of a GARCH's variance, ``level(x)``
        one of its level, and ``realized(x)`` a realized measure. Other terms and the intercept
        feed the mean. Several responses read ``"a + b ~ 1"``.
        A formula runs code, so it must come from a trusted source.

        Parameters
        ----------
        formula : str
            The response, a tilde, and the terms.
        data : DataFrame or dict of Series
            Series in a dict keep their own frequencies.
        subset : array_like or slice, optional
            Use only ``data.loc[subset]``: a mask, or labels. In a dict, it cuts the response and
            the series that have its index.
        **options
            Keyword arguments of the constructor.

        Returns
        -------
        Model
            The model. Its ``append``, ``apply`` and forecasts take new data as raw columns.
        """
        if subset is not None:
            data = rows_of_data(formula, data, subset)
        return cls._from_bound_formula(Formula.read(formula, data), options)

    @property
    def formula(self) -> str | None:
        """The formula that the model was built from, if any."""
        return None if self._bound_formula is None else self._bound_formula.text

    def _state(self) -> Record:
        formula = None if self._bound_formula is None else self._bound_formula.state()
        state = {"inputs": self._arguments(), "options": self.options, "formula": formula}
        return state if self._skipped is None else state | {"skipped": self._skipped}

    def _restore(self, state: Record) -> None:
        with quietly():
            type(self).__init__(self, **state["inputs"], **state["options"])
        self._bound_formula = state["formula"] and Formula(**state["formula"])
        self._skipped = state.get("skipped")

    def __copy__(self) -> Self:
        return self.__deepcopy__({})

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        twin = object.__new__(type(self))
        twin.__setstate__(copy.deepcopy(self.__getstate__(), memo))
        if twin._bound_formula and self._bound_formula:
            twin._bound_formula = twin._bound_formula.with_code_of(self._bound_formula)
        return twin

    @property
    def param_names(self) -> list[str]:
        """Names of the parameters, in the order in which arrays hold them."""
        return list(self.space.names)

    @property
    def start_params(self) -> Array:
        """The first of the points from which ``fit`` searches."""
        return self._starts()[0]

    def _read_params(self, params: Data) -> Array:
        """A user's parameters, checked against the region where the model is defined."""
        return self.space.read(params)

    def loglike(self, params: Data) -> float:
        """
        Log likelihood of the response, with all constants.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.

        Returns
        -------
        float
            The sum of ``loglikeobs``.
        """
        return float(self.loglikeobs(params).sum())

    def loglikeobs(self, params: Data) -> Array:
        """
        Log density of each row in the sample, given the earlier ones.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.

        Returns
        -------
        ndarray
            A value for each of the ``nobs`` rows.
        """
        raise NotImplementedError

    def score_obs(self, params: Data) -> Array:
        """
        Gradient of each row's log density.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.

        Returns
        -------
        ndarray
            A row for each of the ``nobs`` rows, and a column for each parameter.
        """
        values = self._read_params(params)
        return central_differences(
            self.loglikeobs, values, self.space.steps(values, self._score_step)
        )

    def score(self, params: Data) -> Array:
        """
        Gradient of the log likelihood.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.

        Returns
        -------
        ndarray
            A derivative for each parameter.
        """
        return self.score_obs(params).sum(axis=0)

    def hessian(self, params: Data) -> Array:
        """
        Second derivatives of the log likelihood.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.

        Returns
        -------
        ndarray
            A symmetric matrix, with a row and a column for each parameter.
        """
        values = self._read_params(params)
        matrix = central_differences(
            self.score, values, self.space.steps(values, self._hessian_step)
        )
        return (matrix + matrix.T) / 2

    def information(self, params: Data) -> Array:
        """
        The observed information matrix, ``-hessian(params)``.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.

        Returns
        -------
        ndarray
            A symmetric matrix, with a row and a column for each parameter.
        """
        return -self.hessian(params)

    def predict(self, params: Data, start: Data = None, end: Data = None, **options: Data) -> Table:
        """
        Expected values of the response at ``params``, in the sample and beyond it.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.
        start, end : int, str or date, optional
            The first and the last row, by default those of the sample. Numbers are positions in
            ``fittedvalues``. A date such as "2018-03" stands for all of its rows.
        **options
            Arguments of ``get_forecast`` for the rows after the sample, such as ``exog``.

        Returns
        -------
        Series or DataFrame
            Each row's expected value: given the rows before it in the sample, and given the
            whole sample beyond it.
        """
        return self.fix(params).predict(start, end, **options)

    def fix(self, params: Data) -> ResultsT:
        """
        Results at ``params``, without estimating. They have no standard errors.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.

        Returns
        -------
        Results
            With the series and forecasts that a fit's results have.
        """
        return self._results_for(Estimate.fixed(self._read_params(params)))

    def fit_constrained(
        self, constraints: Data, start_params: Data = None, **fit_kwds: Data
    ) -> ResultsT:
        """
        Estimate by maximum likelihood, with some parameters fixed at given values.

        It serves the GARCH models of one series, and stochastic volatility without level shifts.

        Parameters
        ----------
        constraints : dict
            The value of each fixed parameter, by name.
        start_params : array_like, Series or dict, optional
            The start of one local search. It has all the parameters, or only the free ones.
        **fit_kwds
            Arguments of ``fit``, such as ``cov_type`` and ``maxiter``.

        Returns
        -------
        Results
            The fixed parameters have no standard errors, and do not count in the criteria.
            ``append`` and ``apply`` keep them fixed in a refit. Placebo tests are refused.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> results = vx.GARCH(vx.datasets.load_sp500().ret).fit_constrained({"beta": 0.9})
        >>> float(results.params["beta"]), results.df_model
        (0.9, 4)
        """
        if type(self)._likelihood_problem is Model._likelihood_problem:
            raise NotImplementedError(
                f"{type(self).__name__} cannot fix some parameters and estimate the others. Use "
                "fix(params) to set them all, or test the values on the results of fit()."
            )
        surface = read_constraints(constraints, self.space)
        method = fit_kwds.pop("method", "mle")
        if method not in ("mle", *OPTIMISERS):
            raise ValueError(
                f"fit_constrained maximises the likelihood, so it cannot take method={method!r}. "
                "Use method='mle' or, in MCMC, a tight prior."
            )
        if start_params is not None:
            start_params = self._read_params(with_fixed(start_params, surface))
        with quietly():  # the free fit checks the arguments, and is the first start
            free = self.fit("mle", start_params=start_params, **fit_kwds | {"disp": False}).estimate
        problem = self._likelihood_problem(free.params)
        if start_params is None:
            problem = problem._replace(starts=[free.params, *problem.starts])
        else:
            problem = problem._replace(starts=[start_params], screens=())
        settings = free.cov_type, free.options["maxiter"]
        estimate = estimate_under(surface, problem, *settings)
        if not problem.is_accurate(estimate.params):
            problem = self._likelihood_problem(estimate.params)
            problem = problem._replace(starts=[estimate.params], screens=())
            estimate = estimate_under(surface, problem, *settings)
        return self._report(estimate)

    def _likelihood_problem(self, params: Array) -> LikelihoodProblem:
        """The likelihood for a constrained search, in a form that is accurate near ``params``."""
        raise NotImplementedError

    def _search_starts(self, start_params: Data) -> list[Array]:
        """The user's starting values, or else the model's own."""
        return self._starts() if start_params is None else [self._read_params(start_params)]

    def _report(self, estimate: Estimate) -> ResultsT:
        """Results of a fit, after warning of its problems."""
        for note in estimate.notes:
            warn(note, ConvergenceWarning)
        return self._results_for(estimate)

    @classmethod
    def _from_bound_formula(cls, formula: Formula, options: Record) -> Self:
        """Build the model from a formula that holds its data, and the constructor's ``options``."""
        raise NotImplementedError

    def _arguments(self) -> Record:
        """The constructor's data arguments, in a form that can be saved."""
        raise NotImplementedError

    def _starts(self) -> list[Array]:
        """Parameters from which to search for the modes of the likelihood."""
        raise NotImplementedError

    def _results_for(self, estimate: Estimate) -> ResultsT:
        """Make this model's results at an ``estimate``."""
        raise NotImplementedError
