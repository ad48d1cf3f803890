"""GARCH-MIDAS (Engle, Ghysels and Sohn 2013; Conrad and Kleen 2020), and what any GARCH shares."""

import numbers

import numpy as np

from ..base.estimate import Estimate
from ..base.fitting import accepts_statsmodels_calls
from ..base.likelihood import estimate_by_likelihood
from ..midas.placebo import Alternative
from ..midas.term import Midas
from ..numerics.arguments import check_choice, check_flag
from ..numerics.types import Array, Data
from ..variance.distributions import DISTRIBUTIONS
from ..variance.long_run import LINKS
from ..variance.mean import Mean
from ..variance.model import VarianceModel
from ..variance.parts import Parts
from .gjr import GJR
from .likelihood import RecursiveLikelihood
from .recursion import Recursion
from .results import GARCHMIDASResults
from .search import GARCHSearch


class RecursiveModel(VarianceModel[GARCHMIDASResults]):
    """A model whose short run is a ``Recursion``. A subclass only needs to choose the parts."""

    parts: Parts[Recursion]
    _hessian_step = 1e-6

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
    ) -> GARCHMIDASResults:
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
        search = GARCHSearch(self.likelihood)
        if start_params is None:
            starts, screens = search.starts(), search.screens()
        else:
            starts, screens = [self.read_params(start_params)], []
        estimate = estimate_by_likelihood(
            search.objective, self.space, starts, self.score_obs, cov_type, maxiter, screens
        )
        return self._report(estimate)

    def alternative(self, j: int, method: str) -> Alternative:
        return GARCHSearch(self.likelihood).alternative(j)

    def returns_from(self, params: Array, shocks: Array, first_row: int) -> Array:
        """Returns with these standardized ``shocks``, from a row of the likelihood on."""
        mean = self.parts.mean
        residuals = self._residuals_from(params, shocks, first_row, np.random.default_rng(0))
        x = mean.x[np.minimum(first_row + np.arange(shocks.size), self.nobs - 1)]
        return mean.path(self.parts.split(params).mean, x, residuals, x[0, mean.design.lagged])

    def results_for(self, estimate: Estimate) -> GARCHMIDASResults:
        self.parts.short_run.check(self.parts.split(estimate.params).short_run)
        self.tau(estimate.params)
        return GARCHMIDASResults(self, estimate)


class GARCHMIDAS(RecursiveModel):
    r"""
    GARCH with a long-run component that slower series drive.

    Parameters
    ----------
    endog : Series or array_like
        Returns, in any unit.
    long_run : Midas or list of Midas
        Drivers of the long-run component, each at its own frequency.
    exog : DataFrame or array_like, optional
        Regressors of the mean.
    trend : {"c", "n"}
        Whether the mean has a constant.
    ar : int
        Own lags in the mean.
    asymmetric : bool
        Whether negative shocks have the extra effect ``gamma`` (GJR).
    link : {"log", "linear"}
        Whether the terms sum to log tau or to tau. The linear link needs drivers that are not
        negative, and holds ``m`` and each ``theta`` positive.
    dist : {"normal", "t"}
        Distribution of the unit-variance shock.
    initial_g : float
        The short-run component in the first row of the likelihood.
    missing : {"none", "drop"}
        Whether rows with NaN inside the sample are an error or left out.

    Notes
    -----
    With :math:`e_t` the return minus its mean, and :math:`p(t)` the driver's period of day t,

    .. math::

        e_t &= \sqrt{\tau_t g_t}\, \varepsilon_t \\
        g_t &= 1 - \alpha - \gamma/2 - \beta
               + (\alpha + \gamma 1[e_{t-1} < 0]) e_{t-1}^2 / \tau_{t-1} + \beta g_{t-1} \\
        \log \tau_t &= m + \theta \textstyle\sum_k \varphi_k x_{p(t) - k}
    """

    _needs_terms = True

    def __init__(
        self,
        endog: Data,
        long_run: Midas | list[Midas],
        exog: Data = None,
        *,
        trend: str = "c",
        ar: int = 0,
        asymmetric: bool = True,
        link: str = "log",
        dist: str = "normal",
        initial_g: float = 1.0,
        missing: str = "none",
    ) -> None:
        self.asymmetric = check_flag("asymmetric", asymmetric)
        self.link = check_choice("link", link, LINKS)
        if not isinstance(initial_g, numbers.Real) or not 0 < initial_g < np.inf:
            raise ValueError(f"initial_g must be a positive number; got {initial_g!r}.")
        self.initial_g: float = float(initial_g)
        self.title = "GJR-GARCH-MIDAS" if asymmetric else "GARCH-MIDAS"
        distribution = DISTRIBUTIONS[check_choice("dist", dist, DISTRIBUTIONS)]
        sample = self._align(
            endog,
            long_run,
            exog,
            trend=trend,
            ar=ar,
            dist=dist,
            missing=missing,
            asymmetric=self.asymmetric,
            link=link,
            initial_g=self.initial_g,
        )
        mean, recursion = Mean(sample), GJR(self.asymmetric, self.initial_g)
        tau = LINKS[link](sample.drivers, mean.variance)
        self._assemble(Parts(mean, tau, recursion, distribution, short_run_first=True))
