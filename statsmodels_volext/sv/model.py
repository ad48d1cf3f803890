"""Stochastic volatility, and the SV-MIDAS model of Shang and Zheng (2020)."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Self

import numpy as np

from ..base.constraints import LikelihoodProblem
from ..base.estimate import Estimate
from ..base.fitting import accepts_statsmodels_calls
from ..base.model import Model
from ..data.anomalies import NO_MAXIMUM
from ..data.checks import quietly
from ..distributions.registry import sv_distribution
from ..mcmc.fitting import MCMCSettings
from ..midas.term import Midas
from ..numerics.arguments import check_choice, check_flag
from ..numerics.types import Array, Data, Record, Seed
from ..numerics.workers import Workers
from ..variance.long_run import LogLongRun
from ..variance.mean import Mean
from ..variance.parts import VarianceParts
from .estimation.collapse import collapses
from .estimation.maximum import MaximumLikelihood
from .estimation.posterior import sample_posterior
from .estimation.screens import PersistenceScreen
from .estimation.search import SVSearch
from .likelihood import SVLikelihood
from .linear.form import LinearForm
from .linear.results import SVQMLResults
from .linear.state_space import StateSpaceModel
from .results import SVMCMCResults, SVResults
from .short_run import Autoregressive

# Text that the docstrings of the three models share.
_ENDOG = """\
    endog : Series or array_like
        Returns, in any unit."""
_EXOG_AND_TREND = """\
    exog : DataFrame or array_like, optional
        Regressors of the mean.
    trend : {"c", "n"}, default "c"
        Whether the mean has a constant ("c") or none ("n")."""
_LEVEL_AND_LEVERAGE = """\
    level_exog : Series, DataFrame or array_like, optional
        Regressors that are known in advance, such as dummies of weekdays or events. Each
        multiplies the variance of its own row by ``exp(level.<name> * x)``.
    leverage : bool, default False
        Whether today's return shock is correlated with the shock to tomorrow's volatility. The
        correlation is ``rho``, which is negative if falls in price raise the volatility."""
_DIST_AND_MISSING = """\
    dist : {"normal", "t", "skewt", "ged"}, default "normal"
        Distribution of the unit-variance return shock: normal, Student t (``nu``), Hansen's
        skewed t (``nu``, ``skew``) or generalized error (``nu``).
    missing : {"none", "drop"}, default "none"
        Whether rows with NaN inside the sample are an error ("none") or left out ("drop")."""
_NOTES_AND_REFERENCES = r"""    Notes
    -----
    With :math:`e_t` the return minus its mean, and :math:`p(t)` the driver's period of day t,

    .. math::

        e_t &= \sqrt{\tau_t \exp(h_t)}\, \varepsilon_t \\
        h_{t+1} &= \phi h_t + \sigma (\rho \varepsilon_t + \sqrt{1 - \rho^2}\, \eta_t) \\
        \log \tau_t &= \mu + \theta \sum_k \varphi_k x_{p(t) - k}

    Here :math:`\tau_t` is the long-run variance, :math:`\varphi_k` are the lag weights of the
    driver x, and :math:`\eta_t` is standard normal. ``phi`` is the persistence of the short-run log
    variance h, and ``sigma`` the size of its shocks.

    ``loglike`` is the likelihood of the returns, with h integrated out on a grid. ``ssm``,
    ``filter``, ``smooth`` and the other state-space members of ``MLEModel`` belong to the linear
    form in log squared residuals, whose settings ``fit("qml")`` follows.

    References
    ----------
    Abanto-Valle, C. A., Rodriguez, G. and Garrafa-Aragon, H. B. (2020). Stochastic volatility in
    mean: empirical evidence from stock Latin American markets. Documento de Trabajo, Pontificia
    Universidad Catolica del Peru.

    Kim, S., Shephard, N. and Chib, S. (1998). Stochastic volatility: likelihood inference and
    comparison with ARCH models. Review of Economic Studies.

    Koopman, S. J. and Hol Uspensky, E. (2002). The stochastic volatility in mean model: empirical
    evidence from international stock markets. Journal of Applied Econometrics.

    Shang, Y. and Zheng, T. (2020). Mixed-frequency SV model for stock volatility and
    macroeconomics. Economic Modelling."""


class SV(StateSpaceModel[SVMCMCResults | SVResults | SVQMLResults]):
    __doc__ = f"""
    Stochastic volatility, with any of leverage, non-normal shocks and a MIDAS long-run component.

    The log variance has shocks of its own. So unlike in a GARCH, past returns do not determine it.

    Parameters
    ----------
{_ENDOG}
{_EXOG_AND_TREND}
    ar : int, default 0
        The number of own lags in the mean.
    long_run : Midas or list of Midas, optional
        Drivers of the long-run component, each at its own frequency. Without any, it is constant.
{_LEVEL_AND_LEVERAGE}
    in_mean : bool, default False
        Whether the mean has the term ``in_mean * tau * exp(h)``.
{_DIST_AND_MISSING}

{_NOTES_AND_REFERENCES}

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret["2017":]
    >>> results = vx.SV(returns, leverage=True).fit("mle")  # fit() runs MCMC
    >>> results.params[["phi", "rho"]].round(2).to_dict()
    {{'phi': 0.94, 'rho': -0.58}}
    """

    _takes = ("endog", "long_run", "exog", "level_exog")

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        trend: str = "c",
        ar: int = 0,
        long_run: Midas | list[Midas] | None = None,
        level_exog: Data = None,
        leverage: bool = False,
        in_mean: bool = False,
        dist: str = "normal",
        missing: str = "none",
    ) -> None:
        self.leverage = check_flag("leverage", leverage)
        in_mean = check_flag("in_mean", in_mean)
        distribution = sv_distribution(dist)
        sample = self._align(
            endog,
            long_run,
            exog,
            {"level_exog": level_exog},
            trend=trend,
            ar=ar,
            dist=dist,
            missing=missing,
            leverage=self.leverage,
            in_mean=in_mean,
        )
        mean = Mean(sample, in_mean)
        tau = LogLongRun(sample.drivers, mean.variance, intercept="mu")
        parts = VarianceParts(
            mean, tau, Autoregressive(self.leverage), distribution, self._level_part(tau)
        )
        self._assemble(parts)
        self._likelihood = SVLikelihood(parts, sample, dist)
        self.k_endog = self.k_states = 1
        self._title = "SV-MIDAS" if self._terms else "SV"
        if in_mean:
            self._title += " in mean"
        if self.leverage:
            self._title += ", leverage"

    def _read_params(self, params: Data) -> Array:
        checked = super()._read_params(params)
        self.parts.short_run.check(self.parts.split(checked).short_run)
        return checked

    def _starts(self) -> list[Array]:
        return [self._likelihood.start()]

    @contextmanager
    def _driver_search(self, method: str) -> Iterator[SVSearch]:
        with Workers(None) as workers, np.errstate(all="ignore"):
            yield SVSearch(self._likelihood, workers)

    def loglikeobs(self, params: Data) -> Array:
        """
        Log density of each return given the earlier ones, with h integrated out on a grid.

        The grid is refined until that moves the log likelihood by less than 0.002.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.

        Returns
        -------
        ndarray
            A value for each of the ``nobs`` rows.
        """
        self._refuse_kalman_settings("The likelihood of the returns")
        return self._likelihood.loglikeobs(self._read_params(params))

    def score_obs(self, params: Data) -> Array:
        """
        Gradient of each row's log density, by central differences on one grid.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.

        Returns
        -------
        ndarray
            A row for each of the ``nobs`` rows, and a column for each parameter.
        """
        self._refuse_kalman_settings("The likelihood of the returns")
        return self._likelihood.score_obs(self._read_params(params))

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
        cov_type: str | None = None,
        maxiter: int = 500,
    ) -> SVMCMCResults | SVResults | SVQMLResults:
        """
        Estimate the model.

        Parameters
        ----------
        method : {"mcmc", "mle", "qml"}, default "mcmc"
            "mcmc" draws from the exact posterior. "mle" maximises the likelihood, with h integrated
            out on a grid. "qml" runs statsmodels' Kalman filter on the log squared residuals, which
            is less precise and takes no leverage, in_mean, "skewt" or "ged".
        draws : int, optional
            Kept draws of each chain. By default 1000 (5000 for the mixture and HMC), and as
            many again while R-hat exceeds 1.01 or an ESS is below 400, up to eight times that.
        burn : int, optional
            Discarded first steps of each chain, by default 25 (500 for the mixture and HMC).
        chains : int, default 4
            The number of independent chains. R-hat compares them.
        thin : int, default 1
            Steps for each kept draw.
        priors : dict or "weak", optional
            Frozen ``scipy.stats`` distributions by parameter name, or for ``sigma2``. The other
            parameters keep their defaults, which ``results.priors`` lists. The default prior of
            ``sigma`` all but rules out values below 0.06, which currencies often have, and the fit
            warns if it overrules the data. "weak" makes ``sigma`` half-normal with scale 1, and
            ``(phi + 1) / 2`` Beta(5, 1.5).
        sampler : {"auto", "marginal", "mixture", "hmc"}, default "auto"
            "marginal" is Metropolis-Hastings on the grid likelihood. It is the fastest, and "auto"
            chooses it. "mixture" is the Gibbs sampler on a normal mixture, and "hmc" is Hamiltonian
            Monte Carlo. Those two need normal or t shocks, and "mixture" takes no in_mean.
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
            The covariance of the estimates: the inverse Hessian, the sandwich, or the inverse outer
            product of the scores. By default "hessian" for "mle" and "robust" for "qml".
        maxiter : int, default 500
            Limit on the iterations of each search of "mle" and "qml".

        Returns
        -------
        SVMCMCResults, SVResults or SVQMLResults
            The results of "mcmc", "mle" and "qml", respectively.

        References
        ----------
        Abanto-Valle, C. A., Rodriguez, G. and Garrafa-Aragon, H. B. (2020). Stochastic volatility
        in mean: empirical evidence from stock Latin American markets. Documento de Trabajo,
        Pontificia Universidad Catolica del Peru.

        Girolami, M. and Calderhead, B. (2011). Riemann manifold Langevin and Hamiltonian Monte
        Carlo methods. Journal of the Royal Statistical Society, Series B.

        Harvey, A., Ruiz, E. and Shephard, N. (1994). Multivariate stochastic variance models.
        Review of Economic Studies.

        Kim, S., Shephard, N. and Chib, S. (1998). Stochastic volatility: likelihood inference and
        comparison with ARCH models. Review of Economic Studies.

        Omori, Y., Chib, S., Shephard, N. and Nakajima, J. (2007). Stochastic volatility with
        leverage: fast and efficient likelihood inference. Journal of Econometrics.
        """
        check_choice("method", method, ("mcmc", "mle", "qml"))
        settings = MCMCSettings(draws, burn, chains, thin, priors, sampler, rng, progress)
        settings.check_used_by(method, cov_type)
        if method != "qml":
            self._refuse_kalman_settings(f"method={method!r}")
        given = [] if start_params is None else [self._read_params(start_params)]
        traded = None if method == "qml" else self._without_collapsing_days()
        likelihood = (traded or self)._likelihood
        with Workers(n_jobs) as workers:
            if method == "qml":
                form = LinearForm(likelihood, self.kalman_settings())
                screen = PersistenceScreen(self.space, form.loglike, likelihood.dist_options)
                screens = [] if given else [screen]
                starts = given or SVSearch(likelihood, workers).starts()
                estimate = form.estimate(starts, screens, cov_type or "robust", maxiter)
            elif method == "mle":
                search = MaximumLikelihood(workers, cov_type or "hessian", maxiter)
                if given:
                    estimate = search.from_starts(likelihood, given)
                else:
                    estimate = search.highest_mode(likelihood)
            else:
                estimate = sample_posterior(likelihood, given, settings, workers)
        if traded is None:
            return self._report(estimate)
        note = (
            f"{self._non_trading[0].evidence}. {NO_MAXIMUM} So the parameters are estimated "
            "without those days, but the variances and forecasts still take them for returns. Set "
            "them to NaN and pass missing='drop'."
        )
        return Model._report(
            self, replace(estimate, converged=False, notes=[note, *estimate.notes])
        )

    def _likelihood_problem(self, params: Array) -> LikelihoodProblem:
        likelihood = self._likelihood
        level = likelihood.level_needed(params, likelihood.first_level(params))
        search = SVSearch(likelihood, Workers(1), level)
        return LikelihoodProblem(
            search.objective,
            likelihood.score_obs,
            likelihood.parts.kink_spans(),
            search.plain_starts,
            search.screens(),
            is_accurate=lambda found: likelihood.level_needed(found, level) == level,
        )

    def _without_collapsing_days(self) -> Self | None:
        """This model without the days of no trading, if they leave its likelihood no maximum."""
        if not self._non_trading or self._non_trading[0].kind == "holidays":
            return None
        is_closed = self._non_trading[0].rows
        if not collapses(self._likelihood, is_closed):
            return None
        inputs = self.sample.inputs.with_moments_of(self.sample.inputs)
        endog = inputs.endog.mask(inputs.endog.index.isin(self.sample.response.index[is_closed]))
        try:
            with quietly():
                options = self.options | {"missing": "drop"}
                return self._on_inputs(inputs._replace(endog=endog), options)
        except ValueError:  # the other days are too few, or do not identify a regressor
            return None

    def _results_for(self, estimate: Estimate) -> SVMCMCResults | SVResults | SVQMLResults:
        if estimate.method == "qml":
            return SVQMLResults(self, estimate)
        if estimate.method == "mcmc":
            return SVMCMCResults(self, estimate)
        return SVResults(self, estimate)

    def _new_linear_form(self) -> LinearForm:
        return LinearForm(self._likelihood, {})


class SVMIDAS(SV):
    __doc__ = f"""
    Stochastic volatility with a MIDAS long-run component (Shang and Zheng 2020).

    The long-run variance follows weighted lags of slower series, such as monthly inflation.

    Parameters
    ----------
{_ENDOG}
    long_run : Midas or list of Midas
        Drivers of the long-run component, each at its own frequency.
{_EXOG_AND_TREND}
    ar : int, default 0
        The number of own lags in the mean.
{_LEVEL_AND_LEVERAGE}
    in_mean : bool, default False
        Whether the mean has the term ``in_mean * tau * exp(h)``.
{_DIST_AND_MISSING}

{_NOTES_AND_REFERENCES}

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret["2008":"2009"]
    >>> spread = vx.Midas(vx.datasets.load_macro().default_spread, 12, delay=1)
    >>> results = vx.SVMIDAS(returns, spread).fit("mle")  # fit() runs MCMC
    >>> results.params.index.tolist()
    ['const', 'mu', 'theta.default_spread', 'w2.default_spread', 'phi', 'sigma']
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
        level_exog: Data = None,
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
            level_exog=level_exog,
            leverage=leverage,
            in_mean=in_mean,
            dist=dist,
            missing=missing,
        )


class SVInMean(SV):
    __doc__ = f"""
    The SV in mean model of Koopman and Hol Uspensky (2002).

    The day's own variance enters its mean. The coefficient ``in_mean`` mixes the premium for risk
    with the fall in price that an unexpected rise in volatility brings, so it is often negative.

    Parameters
    ----------
{_ENDOG}
{_EXOG_AND_TREND}
    ar : int, default 1
        The number of own lags in the mean.
    long_run : Midas or list of Midas, optional
        Drivers of the long-run component, each at its own frequency. Without any, it is constant.
{_LEVEL_AND_LEVERAGE}
    in_mean : bool, default True
        Whether the mean has the term ``in_mean * tau * exp(h)``.
{_DIST_AND_MISSING}

{_NOTES_AND_REFERENCES}

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret["2018":]
    >>> results = vx.SVInMean(returns).fit("mle")  # fit() runs MCMC
    >>> results.params[["in_mean"]].round(2).to_dict()
    {{'in_mean': -0.17}}
    """

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        trend: str = "c",
        ar: int = 1,
        long_run: Midas | list[Midas] | None = None,
        level_exog: Data = None,
        leverage: bool = False,
        in_mean: bool = True,
        dist: str = "normal",
        missing: str = "none",
    ) -> None:
        super().__init__(
            endog,
            exog,
            trend=trend,
            ar=ar,
            long_run=long_run,
            level_exog=level_exog,
            leverage=leverage,
            in_mean=in_mean,
            dist=dist,
            missing=missing,
        )
