"""The stochastic volatility model with random level shifts of Qu and Perron (2012)."""

import numpy as np
from scipy import stats
from scipy.signal import lfilter

from ...base.estimate import Estimate
from ...base.fitting import accepts_statsmodels_calls
from ...data.checks import warn
from ...data.dates.index import format_date
from ...distributions.normal import Normal
from ...mcmc.fitting import MCMCRun, MCMCSettings
from ...mcmc.priors import diffuse_priors
from ...mcmc.target import Transform
from ...numerics.arguments import check_choice, check_count
from ...numerics.types import Array, Data, IntArray, Record, Seed
from ...numerics.workers import Workers
from ...variance.mean import Mean
from ...variance.parts import VarianceParts
from ..linear.state_space import StateSpaceModel
from ..priors import autoregression_priors, check_prior_of_sigma, prior_presets
from ..short_run import Autoregressive
from . import particles
from .parameters import ShiftLayout, dynamics_of
from .parts import MeasurementNoise, RandomLevel
from .results import SVLevelShiftMCMCResults, SVLevelShiftResults
from .sampler import ShiftSampler
from .smoothed import pooled_states

PARTICLES = 5000
_MOST_EQUAL_RETURNS = 5  # in a row, before a warning


class SVLevelShift(StateSpaceModel[SVLevelShiftResults | SVLevelShiftMCMCResults]):
    r"""
    Stochastic volatility around a level that shifts on random days.

    The log variance is the sum of a level, which stays put between rare shifts, and a short-run
    autoregression h. Use the model to date lasting changes in volatility, or to ask whether what
    looks like long memory is a few such changes.

    Parameters
    ----------
    endog : Series or array_like
        Returns in any unit, or logarithms of realized variances.
    trend : {"c", "n"}, default "c"
        Whether returns have a constant mean. Log variances have none beside the level.
    observation : {"returns", "log_variance"}, default "returns"
        What ``endog`` holds.
    missing : {"none", "drop"}, default "none"
        Whether rows with NaN inside the sample are an error or left out.

    Notes
    -----
    .. math::

        y_t &= c + \exp((\mu_t + h_t) / 2)\, \varepsilon_t \quad \text{or} \quad
        y_t = \mu_t + h_t + \sigma_{noise}\, \varepsilon_t \\
        h_{t+1} &= \phi h_t + \sigma v_t \\
        \mu_{t+1} &= \mu_t + \delta_t \sigma_{shift}\, \eta_t, \quad P(\delta_t = 1) = p

    The first equation is for returns, and the second for log variances. :math:`\mu_t` is the
    level, :math:`\delta_t` is 1 if it shifts and otherwise 0, and the three shocks are independent
    standard normals. The parameters are ``const`` (c), ``phi``, ``sigma``, ``sigma_shift``, ``p``
    and, for log variances, ``sigma_noise``.

    h starts from its stationary distribution. The first level is normal with standard deviation
    2, around the log variance of the first 100 rows.

    References
    ----------
    Qu, Z. and Perron, P. (2012). A stochastic volatility model with random level shifts and
    its applications to S&P 500 and NASDAQ return indices. Working paper.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret["2007":"2008"]
    >>> results = vx.SVLevelShift(returns).fit(rng=0)
    >>> bool(results.level["2008-10-15"] > results.level["2007-01-16"])
    True
    """

    _point_method = "mcmc"
    _takes = ("endog",)
    _title = "SV with level shifts"

    def __init__(
        self, endog: Data, *, trend: str = "c", observation: str = "returns", missing: str = "none"
    ) -> None:
        self.observation = check_choice("observation", observation, ("returns", "log_variance"))
        self._response_is_returns = is_returns = observation == "returns"
        check_choice("trend", trend, ("c", "n"))
        if not is_returns:
            trend = "n"
        sample = self._align(
            endog, None, None, trend=trend, observation=observation, missing=missing
        )
        mean = Mean(sample)
        level = RandomLevel(sample.drivers)
        parts = VarianceParts(
            mean,
            level,
            Autoregressive(leverage=False),
            Normal() if is_returns else MeasurementNoise(),
            self._level_part(level),
            short_run_first=True,
        )
        self._assemble(parts)
        self.k_endog = 1
        self.k_states = 2
        early = mean.y[:100]
        if is_returns:
            self._warn_of_halts()
            first_level = np.log(early.var() or mean.variance)
        else:
            if mean.y.min() > 0 and stats.skew(mean.y) > 2:
                warn(f"{sample.name} looks like variances, not their logarithms. Take np.log.")
            first_level = early.mean()
        self.layout = ShiftLayout(len(mean.parameters), not is_returns, float(first_level), 4.0)

    def _warn_of_halts(self) -> None:
        """Warn of a long run of equal returns, on which the likelihood has no bound."""
        starts = np.flatnonzero(np.diff(self.parts.mean.y, prepend=np.nan, append=np.nan))
        lengths = np.diff(starts)
        if lengths.max() > _MOST_EQUAL_RETURNS and not self._non_trading:
            first = format_date(self.sample.response.index[starts[lengths.argmax()]])
            warn(
                f"{self.sample.name} has {lengths.max()} equal returns in a row from {first}, and "
                "the level can fall without bound there. If trading was halted, make them NaN and "
                "pass missing='drop'."
            )

    def _read_params(self, params: Data) -> Array:
        checked = super()._read_params(params)
        phi, sigma, sigma_shift, p, *sigma_noise = checked[self.layout.phi_position :]
        if not (abs(phi) < 1 and 0 <= p < 1 and min(sigma, sigma_shift, *sigma_noise) > 0):
            raise ValueError(
                "phi must lie between -1 and 1, p from 0 to below 1, and each sigma above 0; got "
                f"{dict(zip(self.param_names, checked.tolist(), strict=True))}."
            )
        return checked

    def _starts(self) -> list[Array]:
        start = self.parts.replaced(self.parts.start(), short_run=np.array([0.95, 0.15]))
        if self.layout.has_noise:
            start[-1] = np.diff(self.parts.mean.y).std() / 2  # sigma_noise
        return [start]

    def _run_particles(
        self,
        params: Array,
        count: int = PARTICLES,
        rng: Seed = 0,
        histograms: particles.Histograms = particles.NO_HISTOGRAMS,
        ends: IntArray | None = None,
    ) -> particles.ParticleFilter:
        """Filter the sample with ``count`` particles. By default only the last cloud is kept."""
        values = self.parts.split(params)
        return particles.run_filter(
            self.parts.mean.residuals(values.mean),
            dynamics_of(self.layout, params),
            values.shape[0] if self.layout.has_noise else 0.0,
            count,
            np.random.default_rng(rng),
            histograms,
            np.array([self.nobs]) if ends is None else ends,
        )

    def loglikeobs(self, params: Data, *, particles: int = PARTICLES, rng: Seed = 0) -> Array:
        """
        Log density of each row given the earlier ones, estimated by a particle filter.

        Parameters
        ----------
        params : array_like, Series or dict
            The parameters, by name or in the order of ``param_names``.
        particles : int, default 5000
            The number of particles. The filter's error falls with its square root.
        rng : int or Generator, default 0
            Seed of the filter. The default gives the same value from call to call.

        Returns
        -------
        ndarray
            One value for each row, with the level and h integrated out.

        References
        ----------
        Qu, Z. and Perron, P. (2012). A stochastic volatility model with random level shifts and
        its applications to S&P 500 and NASDAQ return indices. Working paper.
        """
        count = check_count("particles", particles, 100, 10_000_000)
        return self._run_particles(self._read_params(params), count, rng).rows.loglike

    def loglike(self, params: Data, *, particles: int = PARTICLES, rng: Seed = 0) -> float:
        """
        Log likelihood with all constants, estimated by a particle filter.

        Parameters
        ----------
        params : array_like, Series or dict
            The parameters, by name or in the order of ``param_names``.
        particles : int, default 5000
            The number of particles. The filter's error falls with its square root.
        rng : int or Generator, default 0
            Seed of the filter. The default gives the same value from call to call.

        Returns
        -------
        float
            The sum of ``loglikeobs``. Repeat it with other seeds to see its Monte Carlo error.

        References
        ----------
        Qu, Z. and Perron, P. (2012). A stochastic volatility model with random level shifts and
        its applications to S&P 500 and NASDAQ return indices. Working paper.
        """
        return float(self.loglikeobs(params, particles=particles, rng=rng).sum())

    def score_obs(self, params: Data) -> Array:
        """
        Not available, since a particle likelihood is not smooth in the parameters.

        Parameters
        ----------
        params : array_like, Series or dict
            Not used.

        Raises
        ------
        NotImplementedError
            Always.
        """
        raise NotImplementedError("A particle likelihood has no derivatives. Use fit().")

    def _simulate_residuals(self, params: Array, nobs: int, rng: np.random.Generator) -> Array:
        phi, sigma, sigma_shift, p, first_level, _ = dynamics_of(self.layout, params)
        shocks, shift_sizes, noise = rng.standard_normal((3, nobs))
        shocks[0] /= np.sqrt(1 - phi**2)  # h starts from its stationary distribution
        shift_sizes[0] = 0
        level = first_level + sigma_shift * np.cumsum(shift_sizes * (rng.random(nobs) < p))
        log_variance = level + lfilter([sigma], [1, -phi], shocks)
        if self._response_is_returns:
            return np.exp(log_variance / 2) * noise
        return log_variance + self.parts.split(params).shape * noise

    @accepts_statsmodels_calls
    def fit(
        self,
        method: str = "mcmc",
        *,
        draws: int | None = None,
        burn: int | None = None,
        chains: int = 4,
        thin: int = 1,
        priors: Record | str | None = None,
        sampler: str = "auto",
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        start_params: Data = None,
    ) -> SVLevelShiftMCMCResults:
        """
        Draw from the exact posterior of the parameters, the level and its shifts.

        Chains start in turn from no shifts and from a shift every 50 rows, so R-hat shows whether
        they have forgotten where they began.

        Parameters
        ----------
        method : {"mcmc"}, default "mcmc"
            The model is estimated only by Markov chain Monte Carlo.
        draws : int, optional
            Kept draws of each chain. By default 4000, and as many again while R-hat exceeds 1.01
            or an effective sample size is below 400, up to eight times that.
        burn : int, optional
            Discarded first sweeps of each chain, by default 400.
        chains : int, default 4
            The number of independent chains.
        thin : int, default 1
            Sweeps for each kept draw.
        priors : dict or "weak", optional
            Frozen ``scipy.stats`` distributions by parameter name, in place of the defaults. A
            prior may also be that of a square: ``sigma2``, ``sigma2_shift`` or ``sigma2_noise``.
            "weak" loosens the priors of ``phi`` and ``sigma``, as in ``SV.fit``.
        sampler : {"auto", "mixture"}, default "auto"
            Both name the one sampler, a collapsed Gibbs sampler. For returns it uses a normal
            mixture, whose error a Metropolis-Hastings step removes.
        rng : int or Generator, optional
            Seed of the chains. The same seed gives the same draws for any ``n_jobs``.
        n_jobs : int, optional
            Threads, by default one for each core.
        progress : bool, optional
            Whether to show a progress bar, by default in terminals and notebooks.
        start_params : array_like, Series or dict, optional
            Where every chain starts. A value that its prior rules out gives way to the prior's
            median.

        Returns
        -------
        SVLevelShiftMCMCResults
            The draws, with the posterior of the level and the likely dates of its shifts.

        Notes
        -----
        By default ``const`` has a wide normal prior, ``(phi + 1) / 2`` is Beta(20, 1.5) and ``p``
        is Beta(1, 40). The squares have inverse gamma priors, with shape and scale (2.5, 0.025)
        for ``sigma2``, (10, 30) for ``sigma2_shift`` and (2.5, 0.25) for ``sigma2_noise``.

        References
        ----------
        Gerlach, R., Carter, C. and Kohn, R. (2000). Efficient Bayesian inference for dynamic
        mixture models. Journal of the American Statistical Association.

        Qu, Z. and Perron, P. (2012). A stochastic volatility model with random level shifts and
        its applications to S&P 500 and NASDAQ return indices. Working paper.
        """
        check_choice("method", method, ("mcmc",))
        settings = MCMCSettings(draws, burn, chains, thin, priors, sampler, rng, progress)
        defaults = autoregression_priors() | {
            "const": diffuse_priors(self.space).get("const"),
            "sigma2_shift": stats.invgamma(10, scale=30),
            "p": stats.beta(1, 40),
            "sigma2_noise": stats.invgamma(2.5, scale=0.25),
        }
        names = self.param_names
        with (
            Workers(n_jobs) as workers,
            MCMCRun(settings, {"mixture": 4000}, names, defaults, workers, prior_presets()) as run,
        ):
            table = Transform(self.space, run.prior).table(run.prior)
            params = self._search_starts(start_params)[0]
            medians = np.clip(run.prior.quantiles(0.5), table.lower + 1e-6, table.upper - 1e-6)
            params = np.where((table.lower < params) & (params < table.upper), params, medians)

            def start(chain: int, rng: np.random.Generator) -> ShiftSampler:
                spacing = 50 if chain % 2 else 0
                y = self.parts.mean.y
                return ShiftSampler(y, self.layout, table, params, spacing, run.burn, rng)

            # On a halt the level falls without bound, however long the chains are.
            is_halted = any(found.kind == "halt" for found in self._non_trading)
            estimate = run.sample(start, can_converge=not is_halted)
        summaries = [chain.summary for chain in run.chains if isinstance(chain, ShiftSampler)]
        estimate.details["states"] = pooled_states(summaries)
        return self._report(check_prior_of_sigma(estimate, names))

    def _results_for(self, estimate: Estimate) -> SVLevelShiftResults | SVLevelShiftMCMCResults:
        kind = SVLevelShiftMCMCResults if estimate.method == "mcmc" else SVLevelShiftResults
        return kind(self, estimate)
