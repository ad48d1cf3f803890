"""What every GARCH shares: an analytic likelihood of its parts, and the fit."""

from typing import ClassVar

import numpy as np

from ..base.estimate import Estimate
from ..base.fitting import accepts_statsmodels_calls
from ..base.likelihood import estimate_by_likelihood
from ..midas.placebo import Alternative
from ..numerics.arguments import check_choice
from ..numerics.interrupts import sheltered
from ..numerics.types import Array, Data
from ..variance.model import VarianceModel
from ..variance.parts import Parts
from .likelihood import RecursiveLikelihood
from .recursion import Recursion
from .results import GARCHResults
from .search import GARCHSearch


class RecursiveModel(VarianceModel[GARCHResults]):
    """A model whose short run is a ``Recursion``. A subclass only needs to choose the parts."""

    parts: Parts[Recursion]
    _hessian_step = 1e-6
    _results: ClassVar[type[GARCHResults]] = GARCHResults

    @property
    def likelihood(self) -> RecursiveLikelihood:
        return RecursiveLikelihood(self.parts)

    def loglikeobs(self, params: Data) -> Array:
        """Log density of each return given the earlier ones; -inf at a negative variance."""
        return self.likelihood.loglikeobs(self.read_params(params))

    def score(self, params: Data) -> Array:
        """Analytic gradient of the log likelihood."""
        return self.likelihood.value_and_score(self.read_params(params))[1]

    def score_obs(self, params: Data) -> Array:
        """Analytic gradient of each row's log density."""
        return self.likelihood.score_obs(self.read_params(params))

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
        Estimate by maximum likelihood.

        Parameters
        ----------
        method : {"mle"}
        start_params : array_like, Series or dict, optional
            The start of one local search, in place of the search for the highest mode.
        cov_type : {"robust", "hessian", "opg"}
            The sandwich of Bollerslev and Wooldridge (1992), the inverse Hessian, or the inverse
            outer product of the scores.
        maxiter : int
            Limit on the iterations of each search.
        """
        check_choice("method", method, ("mle",))
        start = None if start_params is None else self.read_params(start_params)
        # One shelter spares each kernel the system calls of its own. Ctrl-C acts at the next one.
        return self._report(sheltered(self._maximize, start, cov_type, maxiter))

    def _maximize(self, start: Array | None, cov_type: str, maxiter: int) -> Estimate:
        likelihood = self.likelihood
        search = GARCHSearch(likelihood)
        starts, screens = (search.starts(), search.screens()) if start is None else ([start], [])
        return estimate_by_likelihood(
            search.objective,
            self.space,
            starts,
            likelihood.score_obs,
            cov_type,
            maxiter,
            screens,
            self.parts.kink_spans(),
        )

    def alternative(self, j: int, method: str) -> Alternative:
        return GARCHSearch(self.likelihood).alternative(j)

    def returns_from(self, params: Array, shocks: Array, first_row: int) -> Array:
        """Returns with these standardized ``shocks``, from a row of the likelihood on."""
        mean = self.parts.mean
        residuals = self._residuals_from(params, shocks, first_row, np.random.default_rng(0))
        x = mean.x[np.minimum(first_row + np.arange(shocks.size), self.nobs - 1)]
        return mean.path(self.parts.split(params).mean, x, residuals, x[0, mean.design.lagged])

    def results_for(self, estimate: Estimate) -> GARCHResults:
        values = self.parts.split(estimate.params)
        self.parts.short_run_at(values).check(values.short_run)
        self.tau(estimate.params)
        return self._results(self, estimate)
