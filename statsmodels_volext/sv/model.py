"""Stochastic volatility, and the SV-MIDAS model of Shang and Zheng (2020)."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.signal import lfilter

from ..base.estimate import Estimate
from ..base.fitting import accepts_statsmodels_calls
from ..data.checks import quietly
from ..mcmc.fitting import Settings
from ..midas.placebo import Alternative
from ..midas.term import Midas
from ..numerics import distributions
from ..numerics.arguments import check_choice, check_flag
from ..numerics.optimize import differences
from ..numerics.parameters import EXP, TANH, Parameter, Space
from ..numerics.types import Array, Data, Seed
from ..numerics.workers import Workers
from ..variance.model import NU
from .lattice.likelihood import RESOLUTIONS, Sample, log_densities, process_of, refine
from .maximum import MaximumLikelihood
from .posterior import sample_posterior
from .quasi import LinearForm, SVQMLResults
from .results import SVMCMCResults, SVResults
from .screens import PersistenceScreen
from .search import SVSearch
from .state_space import StateSpaceModel


class SV(StateSpaceModel):
    r"""
    Stochastic volatility, with any of leverage, t errors and a MIDAS long-run component.

    Parameters
    ----------
    endog : Series or array_like
        Returns, in any unit.
    exog : DataFrame or array_like, optional
        Regressors of the mean.
    trend : {"c", "n"}
        Whether the mean has a constant.
    ar : int
        Own lags in the mean.
    long_run : Midas or list of Midas, optional
        Drivers of the long-run component, each at its own frequency.
    leverage : bool
        Whether today's return shock is correlated with the shock to tomorrow's volatility.
    in_mean : bool
        Whether the mean has the term ``in_mean * tau * exp(h)``.
    dist : {"normal", "t"}
        Distribution of the unit-variance return shock.
    missing : {"none", "drop"}
        Whether rows with NaN inside the sample are an error or left out.

    Notes
    -----
    With :math:`e_t` the return minus its mean, and :math:`p(t)` the driver's period of day t,

    .. math::

        e_t &= \sqrt{\tau_t \exp(h_t)}\, \varepsilon_t \\
        h_{t+1} &= \phi h_t + \sigma (\rho \varepsilon_t + \sqrt{1 - \rho^2}\, \eta_t) \\
        \log \tau_t &= \mu + \theta \textstyle\sum_k \varphi_k x_{p(t) - k}

    ``loglike`` is the likelihood of the returns, with h integrated out on a grid. ``ssm``,
    ``update``, ``filter`` and ``smooth`` belong to the linear form in log squared residuals.
    """

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        trend: str = "c",
        ar: int = 0,
        long_run: Midas | list[Midas] | None = None,
        leverage: bool = False,
        in_mean: bool = False,
        dist: str = "normal",
        missing: str = "none",
    ) -> None:
        self.leverage = check_flag("leverage", leverage)
        self.in_mean = check_flag("in_mean", in_mean)
        options = {"trend": trend, "ar": ar, "dist": dist, "missing": missing}
        options |= {"leverage": self.leverage, "in_mean": self.in_mean}
        super().__init__(endog, long_run, exog, options)
        self.title = "SV" + "-MIDAS" * bool(self.sample.drivers.terms)
        self.title += " in mean" * self.in_mean + ", leverage" * self.leverage
        self.k_endog = self.k_states = 1
        self._arrays = Sample(
            self._y, self._x, self.sample.drivers.packed, self.leverage, dist == "t", self.in_mean
        )
        parameters = [
            *self._mean_parameters(),
            Parameter("mu", offset=np.log(self._variance)),
            *self.sample.drivers.parameters("mu"),
            Parameter("phi", -0.9999, 0.9999, TANH),
            Parameter("sigma", 1e-4, 5, EXP),
            *[Parameter("rho", -0.995, 0.995, TANH)] * self.leverage,
            *[NU] * (dist == "t"),
        ]
        self._declare(Space(parameters), "mu")
        self._check_identified()

    def read_params(self, params: Data) -> Array:
        values = super().read_params(params)
        phi, sigma, rho, _ = process_of(self._arrays, values)
        if not (abs(phi) < 1 and sigma > 0 and abs(rho) < 1):
            raise ValueError(
                "phi and rho must lie strictly between -1 and 1, and sigma must be positive; got "
                f"phi={phi:g}, sigma={sigma:g}" + f", rho={rho:g}" * self.leverage + "."
            )
        return values

    def starts(self) -> list[Array]:
        mean = self._least_squares()
        squares = self._residuals(mean) ** 2
        blocks = np.add.reduceat(squares, np.arange(0, self.nobs, 20)) / min(20, self.nobs)
        values = {"mu": np.log(np.median(blocks[blocks > 0])), "phi": 0.96, "sigma": 0.22}
        values |= {"in_mean": 0.0, "rho": -0.3, "nu": 10.0}
        start = np.array([values.get(name, 0.0) for name in self.param_names])
        start[self._of_mean], start[self._of_terms] = mean, self.sample.drivers.starts(0.0)[0]
        return [start]

    def alternative(self, j: int, method: str) -> Alternative:
        with Workers(None) as workers:
            return SVSearch(self, workers).alternative(j)

    def _nested(self) -> list["SV"]:
        """The model without each of its options in turn."""
        plain: dict[str, Any] = {"leverage": False, "in_mean": False, "dist": "normal"}
        with quietly():
            return [
                SV(**self._arguments(), **self.options | {option: value})
                for option, value in plain.items()
                if self.options[option] != value
            ]

    def _rough_loglike(self, params: Array) -> float:
        """The log likelihood on the coarsest lattice that gives every return a density."""
        for level in range(len(RESOLUTIONS)):
            if np.isfinite(value := log_densities(self._arrays, params, level).sum()):
                break
        return float(value)

    def loglikeobs(self, params: Data) -> Array:
        """Log density of each return given the earlier ones, with h integrated out on a grid."""
        return refine(self._arrays, self.read_params(params))[1]

    def score_obs(self, params: Data) -> Array:
        """Gradient of each row's log density, by central differences on one lattice."""
        values = self.read_params(params)
        level = min(refine(self._arrays, values)[0] + 1, len(RESOLUTIONS) - 1)
        steps = self.space.steps(values, self._score_step)
        return differences(lambda point: log_densities(self._arrays, point, level), values, steps)

    def _loglike_of_rows(self, level: int, workers: Workers) -> Callable[[Array], Array]:
        def loglike(params: Array) -> float:
            return log_densities(self._arrays, params, level).sum()

        return lambda rows: workers.evaluate(loglike, np.ascontiguousarray(rows))

    def _first_level(self, params: Array) -> int:
        """The coarsest resolution at which a search can start from ``params``."""
        levels = range(len(RESOLUTIONS))
        return next(
            (i for i in levels if np.isfinite(log_densities(self._arrays, params, i)[0])), 0
        )

    @accepts_statsmodels_calls
    def fit(
        self,
        method: str = "mcmc",
        *,
        draws: int | None = None,
        burn: int | None = None,
        chains: int = 4,
        thin: int = 1,
        priors: dict[str, Any] | None = None,
        sampler: str = "auto",
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        start_params: Data = None,
        cov_type: str | None = None,
        maxiter: int = 500,
    ) -> Any:
        """
        Estimate the model.

        Parameters
        ----------
        method : {"mcmc", "mle", "qml"}
            Draws from the exact posterior, maximum likelihood on the grid, or statsmodels'
            Kalman filter on the log squared residuals (not with leverage or in_mean).
        draws : int, optional
            Kept draws of each chain. By default 1000 (5000 for the mixture and HMC), and as
            many again while R-hat exceeds 1.01 or an ESS is below 400, up to eight times that.
        burn : int, optional
            Discarded first steps of each chain, by default a tenth of the default draws.
        chains : int
        thin : int
            Steps for each kept draw.
        priors : dict, optional
            Frozen ``scipy.stats`` distributions by parameter name, or for ``sigma2``.
        sampler : {"auto", "marginal", "mixture", "hmc"}
            Metropolis-Hastings on the grid likelihood, which is the fastest; the Gibbs sampler
            on a normal mixture; or Hamiltonian Monte Carlo.
        rng : int or Generator, optional
            The same seed gives the same draws for any ``n_jobs``.
        n_jobs : int, optional
            Threads, by default one for each core.
        progress : bool, optional
            Whether to show a progress bar, by default in terminals and notebooks.
        start_params : array_like, Series or dict, optional
            The start of one local search, in place of the search for the highest mode. For MCMC,
            one more place to search for a mode.
        cov_type : {"hessian", "robust", "opg"}, optional
            By default "hessian" for "mle" and "robust" for "qml".
        maxiter : int
            Limit on the iterations of each search of "mle" and "qml".

        Returns
        -------
        SVMCMCResults, SVResults or SVQMLResults
        """
        check_choice("method", method, ("mcmc", "mle", "qml"))
        settings = Settings(draws, burn, chains, thin, priors, sampler, rng, progress)
        settings.check_used_by(method, cov_type)
        given = [] if start_params is None else [self.read_params(start_params)]
        with Workers(n_jobs) as workers:
            if method == "qml":
                form = LinearForm(self)
                screens = [] if given else [PersistenceScreen(self.space, form.quasi_loglike)]
                starts = given or SVSearch(self, workers).starts()
                estimate = form.estimate(starts, screens, cov_type or "robust", maxiter)
            elif method == "mle":
                search = MaximumLikelihood(workers, cov_type or "hessian", maxiter)
                estimate = search.from_starts(self, given) if given else search.everywhere(self)
            else:
                estimate = sample_posterior(self, given, settings, workers)
        return self._report(estimate)

    def _simulate_short_run(
        self, params: Array, nobs: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        phi, sigma, rho, nu = process_of(self._arrays, params)
        shocks, news = distributions.draw(nu, nobs, rng), rng.standard_normal(nobs)
        news[0] /= np.sqrt(1 - phi**2)
        news[1:] = rho * shocks[:-1] + np.sqrt(1 - rho**2) * news[1:]
        return np.exp(lfilter([sigma], [1, -phi], news)), shocks

    def results_for(self, estimate: Estimate) -> Any:
        kinds = {"mcmc": SVMCMCResults, "qml": SVQMLResults}
        return kinds.get(estimate.method, SVResults)(self, estimate)

    @cached_property
    def _linear(self) -> LinearForm:
        return LinearForm(self)


class SVMIDAS(SV):
    """Stochastic volatility with a MIDAS long-run component. ``SV`` describes the arguments."""

    _needs_terms = True

    def __init__(
        self,
        endog: Data,
        long_run: Midas | list[Midas],
        exog: Data = None,
        *,
        trend: str = "c",
        ar: int = 0,
        leverage: bool = False,
        in_mean: bool = False,
        dist: str = "normal",
        missing: str = "none",
    ) -> None:
        super().__init__(
            endog,
            exog,
            trend=trend,
            ar=ar,
            long_run=long_run,
            leverage=leverage,
            in_mean=in_mean,
            dist=dist,
            missing=missing,
        )


class SVInMean(SV):
    """The SV in mean model of Koopman and Hol Uspensky (2002). ``SV`` describes the arguments."""

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        trend: str = "c",
        ar: int = 1,
        long_run: Midas | list[Midas] | None = None,
        leverage: bool = False,
        in_mean: bool = True,
        dist: str = "normal",
        missing: str = "none",
    ) -> None:
        options: dict[str, Any] = {"trend": trend, "ar": ar, "dist": dist, "missing": missing}
        super().__init__(
            endog, exog, long_run=long_run, leverage=leverage, in_mean=in_mean, **options
        )
