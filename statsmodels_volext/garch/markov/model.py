"""The Markov-switching GARCH of Haas, Mittnik and Paolella (2004)."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...base.constraints import LikelihoodProblem
from ...base.estimate import Estimate
from ...base.fitting import accepts_statsmodels_calls
from ...base.likelihood import COV_TYPES, NEARLY_AS_HIGH, estimate_by_likelihood
from ...distributions.registry import DISTRIBUTIONS
from ...midas.term import Midas
from ...numerics.arguments import check_choice, check_count, check_flag
from ...numerics.interrupts import defer_sigint
from ...numerics.optimize.search import find_modes
from ...numerics.types import Array, Data
from ...variance.long_run import CentredLongRun, LogLongRun
from ...variance.mean import Mean
from ...variance.model import VarianceModel
from ...variance.parts import VarianceParts
from ..docstrings import with_shared_entries
from ..recursion import RecursionOptions
from ..recursions.gjr import GJR
from ..recursive_model import RecursiveModel
from .likelihood import MarkovLikelihood
from .regimes import Regimes
from .results import MarkovGARCHResults
from .search import MarkovSearch
from .space import MarkovSpace

MOST_REGIMES = 3


@with_shared_entries
class MarkovGARCH(VarianceModel[MarkovGARCHResults]):
    r"""
    A GJR-GARCH whose parameters switch between regimes that are not observed.

    The regime follows a Markov chain. A fit numbers the regimes by their mean variance on their
    own days, so regime 0 is the calmest.

    Parameters
    ----------
    %(endog)s
    %(exog)s
    regimes : int, default 2
        The number of regimes, 2 or 3.
    %(centred_long_run)s
    %(level_exog)s
    %(mean_options)s
    %(asymmetric)s
    %(dist)s
    %(missing)s

    Notes
    -----
    With :math:`e_t` the return minus its mean, and :math:`s_t` the regime,

    .. math::

        e_t &= \sqrt{\tau_t h_{s_t, t}}\, z_t \\
        h_{k, t+1} &= (1 - \alpha_k - \gamma_k / 2 - \beta_k) \exp(m_k)
            + (\alpha_k + \gamma_k 1[e_t < 0]) e_t^2 / \tau_t + \beta_k h_{k, t}

    Every regime's recursion runs on every day, from :math:`\exp(m_k)`. The chain starts from its
    stationary probabilities, and ``p.0to1`` is the chance that regime 1 follows regime 0. The
    regimes share the mean, the shock and the drivers' factor :math:`\tau_t`. Under a skewed shock,
    :math:`E[z^2; z < 0]` takes the place of 1/2.

    References
    ----------
    Haas, M., Mittnik, S. and Paolella, M. S. (2004). A new approach to Markov-switching GARCH
    models. Journal of Financial Econometrics.

    Hamilton, J. D. (1989). A new approach to the economic analysis of nonstationary time series
    and the business cycle. Econometrica.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> model = vx.MarkovGARCH(vx.datasets.load_sp500().ret, asymmetric=False)
    >>> model.param_names
    ['const', 'alpha.0', 'beta.0', 'm.0', 'alpha.1', 'beta.1', 'm.1', 'p.0to1', 'p.1to0']
    """

    parts: VarianceParts[Regimes]
    space: MarkovSpace
    _takes = ("endog", "long_run", "exog", "level_exog")
    _centres_drivers = True
    _hessian_step = 1e-6

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        regimes: int = 2,
        long_run: Midas | list[Midas] | None = None,
        level_exog: Data = None,
        trend: str = "c",
        ar: int = 0,
        ma: int = 0,
        asymmetric: bool = True,
        dist: str = "normal",
        missing: str = "none",
    ) -> None:
        regimes = check_count("regimes", regimes, 2, MOST_REGIMES)
        asymmetric = check_flag("asymmetric", asymmetric)
        distribution = DISTRIBUTIONS[check_choice("dist", dist, DISTRIBUTIONS)]
        sample = self._align(
            endog,
            long_run,
            exog,
            {"level_exog": level_exog},
            regimes=regimes,
            trend=trend,
            ar=ar,
            ma=ma,
            asymmetric=asymmetric,
            dist=dist,
            missing=missing,
        )
        mean = Mean(sample, ma=ma)
        recursion = GJR(RecursionOptions(asymmetric))
        with_m = LogLongRun(sample.drivers, mean.variance)
        self._single = VarianceParts(
            mean, with_m, recursion, distribution, self._level_part(with_m), short_run_first=True
        )
        tau = CentredLongRun(sample.drivers)
        short_run = Regimes(recursion, regimes, mean.variance)
        parts = VarianceParts(
            mean, tau, short_run, distribution, self._level_part(tau), short_run_first=True
        )
        self._assemble(parts)
        self.space = MarkovSpace(parts, self._single.space)
        self._check_rows(2 * len(self.param_names))
        self._title = f"Markov {recursion.title}" + "-MIDAS" * bool(self._terms)

    @property
    def _likelihood(self) -> MarkovLikelihood:
        return MarkovLikelihood(self._single, self.space)

    def _read_params(self, params: Data) -> Array:
        checked = super()._read_params(params)
        self.parts.short_run.check_switches(self.parts.split(checked).short_run)
        return checked

    def loglikeobs(self, params: Data) -> Array:
        return self._likelihood.loglikeobs(self._read_params(params))

    def score(self, params: Data) -> Array:
        return self._likelihood.value_and_score(self._read_params(params))[1]

    def score_obs(self, params: Data) -> Array:
        return self._likelihood.score_obs(self._read_params(params))

    loglikeobs.__doc__ = RecursiveModel.loglikeobs.__doc__
    score.__doc__ = RecursiveModel.score.__doc__
    score_obs.__doc__ = RecursiveModel.score_obs.__doc__

    @accepts_statsmodels_calls
    def fit(
        self,
        method: str = "mle",
        *,
        start_params: Data = None,
        cov_type: str = "robust",
        maxiter: int = 500,
    ) -> MarkovGARCHResults:
        """
        Estimate the parameters by maximum likelihood.

        The likelihood has many modes. By default the fit starts from regimes of many kinds, and
        keeps the highest mode at which no regime has shrunk onto returns of exactly zero. That is
        never below the fit with one regime fewer.

        Parameters
        ----------
        method : {"mle"}, default "mle"
            Maximum likelihood, which is the only method.
        start_params : array_like, Series or dict, optional
            The start of one local search, in place of the search for the highest mode.
        cov_type : {"robust", "hessian", "opg"}, default "robust"
            The covariance of the estimates: the sandwich, the inverse Hessian, or the inverse
            outer product of the scores.
        maxiter : int, default 500
            Limit on the iterations of each local search.

        Returns
        -------
        MarkovGARCHResults
            The estimates, with the regimes' probabilities, tests and forecasts.

        Warns
        -----
        ConvergenceWarning
            If the search stops short of a maximum.
        """
        check_choice("method", method, ("mle",))
        check_choice("cov_type", cov_type, COV_TYPES)
        maxiter = check_count("maxiter", maxiter, 1)
        start = None if start_params is None else self._read_params(start_params)
        return self._report(defer_sigint(self._maximize, start, cov_type, maxiter))

    def _maximize(self, start: Array | None, cov_type: str, maxiter: int) -> Estimate:
        likelihood = self._likelihood
        objective = likelihood.objective()
        with np.errstate(all="ignore"):  # a search may try any point
            if start is None:
                modes, collapsed = MarkovSearch(likelihood).modes(maxiter)
            else:
                modes = find_modes(objective, self.space, [start], [], maxiter)
                collapsed = -np.inf
            # The regimes get their numbers first, since the notes and the covariance name them.
            highest = [
                likelihood.calmest_first(self.space.to_params(mode.x))
                for mode in modes
                if mode.value > modes[0].value - NEARLY_AS_HIGH
            ]
            estimate = estimate_by_likelihood(
                objective,
                self.space,
                highest,
                likelihood.score_obs,
                cov_type,
                maxiter,
                spans=self.parts.kink_spans(),
            )
        if (gap := collapsed - modes[0].value) > 0:
            estimate.remarks.append(
                f"The log likelihood is {gap:.1f} higher where a regime shrinks onto the returns "
                "of exactly zero. It has no bound there, so the fit sets that point aside. To "
                "leave zero returns out, use returns.mask(returns == 0) with missing='drop'."
            )
        return estimate

    def _likelihood_problem(self, params: Array) -> LikelihoodProblem:
        likelihood = self._likelihood
        with self._driver_search("mle") as search:
            candidates = [*search.starts(), *search.plain_starts]
            starts = [likelihood.calmest_first(each) for each in candidates]
        spans = self.parts.kink_spans()
        return LikelihoodProblem(search.objective, likelihood.score_obs, spans, starts, [])

    @contextmanager
    def _driver_search(self, method: str) -> Iterator[MarkovSearch]:
        with np.errstate(all="ignore"):  # trial points may overflow
            yield MarkovSearch(self._likelihood)

    def _results_for(self, estimate: Estimate) -> MarkovGARCHResults:
        values = self.parts.split(estimate.params)
        self.parts.short_run_at(values).check(values.short_run)
        return MarkovGARCHResults(self, estimate)
