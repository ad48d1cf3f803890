"""The GARCH in mean model of Engle, Lilien and Robins (1987)."""

import numpy as np
import pandas as pd

from ...base.constraints import LikelihoodProblem
from ...base.estimate import Estimate
from ...base.fitting import accepts_statsmodels_calls
from ...base.likelihood import estimate_by_likelihood
from ...distributions.registry import DISTRIBUTIONS
from ...mcmc.fitting import MCMCSettings
from ...midas.kernels import Terms
from ...numerics.arguments import check_choice
from ...numerics.optimize.local import NumericalObjective
from ...numerics.parameters import EXP, Parameter
from ...numerics.types import Array, Data, Record, Seed
from ...numerics.workers import Workers
from ...variance.long_run import LinearLongRun
from ...variance.mean import Mean
from ...variance.model import VarianceModel
from ...variance.parts import VarianceParts
from ..docstrings import with_shared_entries
from ..recursion import RecursionOptions
from ..recursions.gjr import GJR
from ..results import GARCHInMeanMCMCResults, GARCHInMeanResults
from .likelihood import InMeanLikelihood
from .posterior import sample_posterior


@with_shared_entries
class GARCHInMean(VarianceModel[GARCHInMeanResults | GARCHInMeanMCMCResults]):
    r"""
    GARCH(1, 1) with the variance in the mean.

    The coefficient ``in_mean`` is a risk premium: the expected return that one more unit of
    variance brings.

    Parameters
    ----------
    %(endog)s
    %(exog)s
    trend : {"c", "n"}, default "c"
        Whether the mean has a constant.
    ar : int, default 1
        Own lags in the mean.
    %(dist)s
    %(missing)s

    Notes
    -----
    With :math:`x_t` the constant, the own lags and the regressors, and :math:`z_t` a shock with
    mean zero and unit variance,

    .. math::

        y_t &= x_t' b + \lambda v_t + e_t, \quad e_t = \sqrt{v_t}\, z_t \\
        v_t &= \omega + \alpha e_{t-1}^2 + \beta v_{t-1}

    :math:`\lambda` is ``in_mean``. As in arch, the recursion starts from an exponentially
    weighted mean of the first 75 squared residuals.

    References
    ----------
    Engle, R. F., Lilien, D. M. and Robins, R. P. (1987). Estimating time varying risk premia in the
    term structure: the ARCH-M model. Econometrica.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret["2012":]
    >>> results = vx.GARCHInMean(returns).fit()
    >>> results.params[["in_mean", "alpha", "beta"]].round(2).to_dict()
    {'in_mean': 0.1, 'alpha': 0.18, 'beta': 0.75}
    """

    parts: VarianceParts[GJR]
    _takes = ("endog", "exog")
    _title = "GARCH in mean"
    _score_step = 1e-5
    _hessian_step = 1e-4

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        trend: str = "c",
        ar: int = 1,
        dist: str = "normal",
        missing: str = "none",
    ) -> None:
        distribution = DISTRIBUTIONS[check_choice("dist", dist, DISTRIBUTIONS)]
        sample = self._align(endog, None, exog, trend=trend, ar=ar, dist=dist, missing=missing)
        mean = Mean(sample, in_mean=True)
        intercept = LinearLongRun(sample.drivers, mean.variance)
        intercept.parameters = [Parameter("omega", 1e-10, link=EXP, unit=mean.variance)]
        recursion = GJR(RecursionOptions(asymmetric=False))
        level = self._level_part(intercept)
        self._assemble(VarianceParts(mean, intercept, recursion, distribution, level))
        self._likelihood = InMeanLikelihood(self.parts, sample.response.index)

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
        return self._likelihood.loglikeobs(self._read_params(params))

    def _tau(
        self,
        params: Array,
        terms: Terms | None = None,
        index: pd.Index | None = None,
        level: Array | None = None,
    ) -> Array:
        return self._likelihood.tau(params, terms)

    def _starts(self) -> list[Array]:
        """A slow recursion and a quick one, both around the sample's variance."""
        recursions = np.array([(0.02, 0.08, 0.9), (0.3, 0.2, 0.5)])
        return list(self._likelihood.points(recursions, np.array(self.parts.distribution.start)))

    def _simulate_residuals(self, params: Array, nobs: int, rng: np.random.Generator) -> Array:
        self._tau(params)  # its refusal names omega too
        return super()._simulate_residuals(params, nobs, rng)

    @accepts_statsmodels_calls
    def fit(
        self,
        method: str = "mle",
        *,
        draws: int | None = None,
        burn: int | None = None,
        chains: int = 4,
        thin: int = 1,
        priors: Record | None = None,
        sampler: str = "auto",
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        start_params: Data = None,
        cov_type: str | None = None,
        maxiter: int = 500,
    ) -> GARCHInMeanResults | GARCHInMeanMCMCResults:
        """
        Estimate the parameters by maximum likelihood, or draw them from their posterior.

        Parameters
        ----------
        method : {"mle", "mcmc"}, default "mle"
            Maximum likelihood, or Metropolis-Hastings on the same likelihood. The arguments from
            ``draws`` to ``progress`` concern "mcmc".
        draws : int, optional
            Kept draws of each chain. By default 2000, and as many again while R-hat exceeds 1.01 or
            an effective sample size is below 400, up to eight times that.
        burn : int, optional
            Discarded first steps of each chain, by default 200.
        chains : int, default 4
            Number of independent chains.
        thin : int, default 1
            Steps for each kept draw.
        priors : dict, optional
            Frozen ``scipy.stats`` distributions by parameter name, in place of those in the Notes.
        sampler : {"auto", "marginal"}, default "auto"
            Both name the one sampler of this model.
        rng : int or Generator, optional
            Seed of the chains. The same seed gives the same draws for any ``n_jobs``.
        n_jobs : int, optional
            Threads, by default one for each core.
        progress : bool, optional
            Whether to show a progress bar, by default in terminals and notebooks.
        start_params : array_like, Series or dict, optional
            The start of one local search, in place of the search for the highest mode. For "mcmc",
            a place from which to search for a mode.
        cov_type : {"robust", "hessian", "opg"}, optional
            The covariance under "mle": the sandwich, which is the default, the inverse Hessian, or
            the inverse outer product of the scores.
        maxiter : int, default 500
            Limit on the iterations of each local search of "mle".

        Returns
        -------
        GARCHInMeanResults or GARCHInMeanMCMCResults
            The estimates or the draws, with the fitted variances and forecasts.

        Notes
        -----
        By default ``alpha``, ``beta`` and a single own lag have uniform priors, ``omega`` a wide
        lognormal, and the rest of the mean wide normals. The shock's ``nu`` and ``skew`` have the
        priors that they have in stochastic volatility: under "t" and "skewt", nu - 2 is exponential
        with mean 10, and ``skew`` is uniform; under "ged", nu - 1 is gamma with shape 2 and mean 1.
        """
        check_choice("method", method, ("mle", "mcmc"))
        settings = MCMCSettings(draws, burn, chains, thin, priors, sampler, rng, progress)
        settings.check_used_by(method, cov_type)
        starts = self._search_starts(start_params)
        self._tau(starts[0])  # refuses a start that is not stationary
        if method == "mcmc":
            with Workers(n_jobs) as workers:
                return self._report(sample_posterior(self._likelihood, starts, settings, workers))
        screens = [self._likelihood.screen] if start_params is None else []
        estimate = estimate_by_likelihood(
            self._objective(),
            self.space,
            starts[:1],  # the screen covers the others
            self.score_obs,
            cov_type or "robust",
            maxiter,
            screens,
            self.parts.kink_spans(),
        )
        return self._report(estimate)

    def _objective(self) -> NumericalObjective:
        """The log likelihood in the working coordinates."""
        return NumericalObjective(
            lambda x: self._likelihood.loglikes(map(self.space.to_params, x)), 2e-5
        )

    def _likelihood_problem(self, params: Array) -> LikelihoodProblem:
        spans = self.parts.kink_spans()
        screens = [self._likelihood.screen]
        return LikelihoodProblem(
            self._objective(), self.score_obs, spans, self._starts()[:1], screens
        )

    def _results_for(self, estimate: Estimate) -> GARCHInMeanResults | GARCHInMeanMCMCResults:
        self._tau(estimate.params)
        results_class = GARCHInMeanMCMCResults if estimate.method == "mcmc" else GARCHInMeanResults
        return results_class(self, estimate)
