"""What every GARCH shares: an analytic likelihood of its parts, and the fit."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from ..base.constraints import LikelihoodProblem
from ..base.estimate import Estimate
from ..base.fitting import accepts_statsmodels_calls
from ..base.likelihood import estimate_by_likelihood
from ..distributions.registry import DISTRIBUTIONS
from ..numerics.arguments import check_choice
from ..numerics.interrupts import defer_sigint
from ..numerics.types import Array, Data, Record
from ..variance.long_run import LinearLongRun, LongRun
from ..variance.mean import Mean
from ..variance.model import VarianceModel
from ..variance.parts import VarianceParts
from .initial import MEASURED_RULES
from .likelihood import RecursiveLikelihood
from .normal_gjr import NormalGJRLikelihood
from .recursion import Recursion
from .results import GARCHResults
from .search import GARCHSearch


class RecursiveModel(VarianceModel[GARCHResults]):
    """
    A model whose short-run component is a ``Recursion``.

    A subclass's constructor calls ``_align``, chooses its mean, long run and recursion, and passes
    them to ``_assemble_around``. The likelihood, ``fit`` and the forecasts follow.
    """

    parts: VarianceParts[Recursion]
    _hessian_step = 1e-6
    _results_class: ClassVar[type[GARCHResults]] = GARCHResults

    def _assemble_around(self, mean: Mean, long_run: LongRun, recursion: Recursion) -> None:
        """Join these parts with the level and the shock that the options ask for."""
        distribution = DISTRIBUTIONS[check_choice("dist", self.dist, DISTRIBUTIONS)]
        level = self._level_part(long_run)
        self._assemble(
            VarianceParts(mean, long_run, recursion, distribution, level, short_run_first=True)
        )
        self._title = f"{recursion.title}-MIDAS" if self._terms else recursion.title

    def _require_two_rows_per_parameter(self) -> None:
        """Refuse a sample that is too short for a large recursion, which ``_align`` cannot see."""
        self._check_rows(2 * len(self.param_names))

    @property
    def _likelihood(self) -> RecursiveLikelihood:
        """The likelihood that ``fit`` maximises."""
        if NormalGJRLikelihood.serves(self.parts):
            return NormalGJRLikelihood(self.parts)
        return RecursiveLikelihood(self.parts)

    @property
    def _likelihood_of_returns(self) -> RecursiveLikelihood:
        """The likelihood that ``loglike`` reports, which leaves out any realized measure."""
        return self._likelihood

    def loglikeobs(self, params: Data) -> Array:
        """
        Log density of each return, given the earlier ones.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.

        Returns
        -------
        ndarray
            A value for each row of the likelihood. It is -inf where the variance is not positive.
        """
        return self._likelihood_of_returns.loglikeobs(self._read_params(params))

    def score(self, params: Data) -> Array:
        """
        Analytic gradient of the log likelihood.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.

        Returns
        -------
        ndarray
            The derivative in each parameter, in the order of ``param_names``.
        """
        _, score = self._likelihood_of_returns.value_and_score(self._read_params(params))
        return score

    def score_obs(self, params: Data) -> Array:
        """
        Analytic gradient of each return's log density.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.

        Returns
        -------
        ndarray
            A row for each return in the likelihood, and a column for each parameter.
        """
        return self._likelihood_of_returns.score_obs(self._read_params(params))

    def _hold_rows(self, rows: int | None) -> None:
        """Measure the start and the shocks on the first ``rows`` only, as an earlier fit did."""
        if rows is not None and rows < self.nobs:
            recursion = self.parts.short_run
            initial = replace(recursion.initial, rows=rows)
            self.parts = replace(self.parts, short_run=recursion.with_initial(initial))

    @property
    def _fitted_rows(self) -> int:
        """The first rows, on which the start and the shocks of forecasts are measured."""
        return self.parts.short_run.initial.rows or self.nobs

    def _state(self) -> Record:
        return super()._state() | {"fitted_rows": self._fitted_rows}

    def _restore(self, state: Record) -> None:
        super()._restore(state)
        self._hold_rows(state.get("fitted_rows"))  # absent from formats 1 and 2

    def _with_data(self, *args: Data, refit: bool, **kwargs: Data) -> Self:
        model = super()._with_data(*args, refit=refit, **kwargs)
        model._hold_rows(None if refit else self._fitted_rows)
        return model

    def _on_rows(self, first: int, stop: int, fitted: Self | None) -> Self:
        model = super()._on_rows(first, stop, fitted)
        model._hold_rows(None if fitted is None else fitted._fitted_rows)
        return model

    @accepts_statsmodels_calls
    def fit(
        self,
        method: str = "mle",
        *,
        start_params: Data = None,
        cov_type: str = "robust",
        maxiter: int = 500,
    ) -> GARCHResults:
        """
        Estimate the parameters by maximum likelihood.

        The likelihood can have several modes. By default the fit screens for them, and keeps the
        highest.

        Parameters
        ----------
        method : {"mle"}, default "mle"
            Maximum likelihood, which is the only method.
        start_params : array_like, Series or dict, optional
            The start of one local search, in place of the search for the highest mode.
        cov_type : {"robust", "hessian", "opg"}, default "robust"
            The covariance of the estimates: the sandwich of Bollerslev and Wooldridge (1992), the
            inverse Hessian, or the inverse outer product of the scores. Only the first holds if the
            shocks do not follow ``dist``.
        maxiter : int, default 500
            Limit on the iterations of each local search.

        Returns
        -------
        GARCHResults
            The estimates, with the fitted variances, tests and forecasts.

        Warns
        -----
        ConvergenceWarning
            If the search stops short of a maximum.
        """
        check_choice("method", method, ("mle",))
        start = None if start_params is None else self._read_params(start_params)
        # Deferring Ctrl-C once spares every kernel the system calls. It acts at the next kernel.
        return self._report(defer_sigint(self._maximize, start, cov_type, maxiter))

    def _maximize(self, start: Array | None, cov_type: str, maxiter: int) -> Estimate:
        likelihood = self._likelihood
        search = GARCHSearch(likelihood)
        with np.errstate(all="ignore"):  # a search may try any point
            starts = search.starts() if start is None else [start]
            screens = search.screens() if start is None else []
            return estimate_by_likelihood(
                search.objective,
                self.space,
                starts,
                likelihood.score_obs,
                cov_type,
                maxiter,
                screens,
                self.parts.kink_spans(),
                # Users compare fits under these rules with published benchmarks, digit by digit.
                exact=self.options.get("initial_g") in MEASURED_RULES,
            )

    def _likelihood_problem(self, params: Array) -> LikelihoodProblem:
        likelihood = self._likelihood
        search = GARCHSearch(likelihood)
        with np.errstate(all="ignore"):  # a search may try any point
            starts = [*search.plain_starts, *search.starts()]
        spans = self.parts.kink_spans()
        return LikelihoodProblem(
            search.objective, likelihood.score_obs, spans, starts, search.screens()
        )

    @contextmanager
    def _driver_search(self, method: str) -> Iterator[GARCHSearch]:
        with np.errstate(all="ignore"):  # trial points may overflow
            yield GARCHSearch(self._likelihood)

    def _returns_from(self, params: Array, shocks: Array, first_row: int) -> Array:
        """Returns with these standardized ``shocks``, from a row of the likelihood on."""
        mean = self.parts.mean
        residuals = self._residuals_from(params, shocks, first_row, np.random.default_rng(0))
        x = mean.x[np.minimum(first_row + np.arange(shocks.size), self.nobs - 1)]
        return mean.path(self.parts.split(params).mean, x, residuals, mean.past_in(first_row))

    def _results_for(self, estimate: Estimate) -> GARCHResults:
        values = self.parts.split(estimate.params)
        self.parts.short_run_at(values).check(values.short_run)
        if isinstance(self.parts.long_run, LinearLongRun):
            self._tau(estimate.params)  # refuses a tau that is not positive
        return self._results_class(self, estimate)
