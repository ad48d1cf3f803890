"""The GARCH in mean model of Engle, Lilien and Robins (1987)."""

from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy import stats

from ..base.estimate import Estimate
from ..base.fitting import accepts_statsmodels_calls
from ..base.likelihood import estimate_by_likelihood
from ..base.results import LikelihoodResults
from ..data.dates import describe
from ..mcmc.fitting import Run, Settings
from ..mcmc.metropolis import Metropolis
from ..mcmc.modes import Basins, find_posterior_modes
from ..mcmc.priors import diffuse_priors
from ..mcmc.results import MCMCResults
from ..mcmc.target import Target, Transform
from ..mcmc.tuning import laplace, tune
from ..midas.kernels import Terms
from ..numerics.arguments import check_choice
from ..numerics.optimize import Numerical
from ..numerics.parameters import EXP, Parameter, Space
from ..numerics.recursion_space import GARCHSpace, recursion_parameters
from ..numerics.search import peaks
from ..numerics.types import Array, Data, IntArray, Seed
from ..numerics.workers import Workers
from ..variance.model import ComponentModel
from ..variance.results import ComponentResults
from . import kernels

# The screen's alpha + beta, alpha's share in it, and unconditional variance over the sample's.
_PERSISTENCES = (0.3, 0.6, 0.8, 0.9, 0.96, 0.99, 0.997, 0.9995)
_SHARES = (0.0, 0.02, 0.07, 0.2, 0.5, 0.9)
_LEVELS = (0.1, 1.0, 10.0)
# What a climb may gain on a point of the screen, whose mean is held.
_MOST_GAIN = 30.0


class _Stationary(Transform):
    """A transform that shrinks the range of beta, the last parameter, to end by 1 - alpha."""

    def _shrinkage(self, params: Array) -> Array:
        lower, upper = self._lower[-1], self._upper[-1]
        return np.clip((1 - params[:, -2] - lower) / (upper - lower), 1e-300, 1)

    def to_params(self, z: Array) -> Array:
        params, lower = super().to_params(z), self._lower[-1]
        params[:, -1] = lower + (params[:, -1] - lower) * self._shrinkage(params)
        return params

    def log_jacobian(self, z: Array) -> Array:
        terms = super().log_jacobian(z)
        terms[:, -1] += np.log(self._shrinkage(super().to_params(z)))
        return terms

    def to_unbounded(self, params: Array) -> Array:
        beta = self._lower[-1] + (params[:, -1] - self._lower[-1]) / self._shrinkage(params)
        return super().to_unbounded(np.c_[params[:, :-1], beta])


class GARCHInMean(ComponentModel):
    r"""
    GARCH(1, 1) with normal errors and the variance in the mean.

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
    missing : {"none", "drop"}
        Whether rows with NaN inside the sample are an error or left out.

    Notes
    -----
    .. math::

        y_t &= x_t' b + \lambda v_t + e_t, \quad e_t = \sqrt{v_t}\, \varepsilon_t \\
        v_t &= \omega + \alpha e_{t-1}^2 + \beta v_{t-1}

    :math:`\lambda` is ``in_mean``. As in arch, the recursion starts from an exponentially
    weighted mean of the first 75 squared residuals.
    """

    _needs_terms = False
    _takes = ("endog", "exog")
    title = "GARCH in mean"
    _score_step, _hessian_step = 1e-5, 1e-4
    in_mean = True

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        trend: str = "c",
        ar: int = 1,
        missing: str = "none",
    ) -> None:
        super().__init__(endog, None, exog, {"trend": trend, "ar": ar, "missing": missing})
        omega = Parameter("omega", 1e-10, link=EXP, unit=self._variance)
        self._declare(
            GARCHSpace([*self._mean_parameters(), omega, *recursion_parameters(False)]), "omega"
        )
        self._check_identified()
        decay = 0.94 ** np.arange(min(75, self.nobs))
        self._backcast_weights = decay / decay.sum()

    def _run(self, params: Array) -> tuple[Array, Array]:
        premium, omega, alpha, beta = params[-4:]
        residuals, weights = self._residuals(params), self._backcast_weights
        first = omega + (alpha + beta) * (weights @ residuals[: weights.size] ** 2)
        return kernels.in_mean(residuals, premium, omega, alpha, beta, first)

    def loglikeobs(self, params: Data) -> Array:
        """Log density of each return given the earlier ones; -inf at a negative variance."""
        return self._run(self.read_params(params))[0]

    def _loglike_of_rows(self, rows: Any) -> Array:
        return np.array([self._run(params)[0].sum() for params in rows])

    def _tau(self, params: Array, terms: Terms | None = None) -> Array:
        omega, alpha, beta = params[-3:]
        if not (omega > 0 and min(alpha, beta) >= 0 and alpha + beta < 1):
            raise ValueError(
                "omega must be positive, alpha and beta not negative, and their sum below 1; got "
                f"omega={omega:g}, alpha={alpha:g} and beta={beta:g}."
            )
        return self._index(params, terms) / (1 - alpha - beta)

    def starts(self) -> list[Array]:
        recursions = [(0.02, 0.08, 0.9), (0.3, 0.2, 0.5)]
        return [np.r_[self._least_squares(), 0, w * self._variance, a, b] for w, a, b in recursions]

    def _screen(self, params: Array) -> Array:
        """
        Peaks of a grid of recursions. An outlier can make a quick and a slow one both fit.

        The mean is that of least squares, since the one in ``params`` favours their own mode.
        """
        axes = _PERSISTENCES, _SHARES, _LEVELS
        persistence, share, level = np.array(list(product(*axes))).T
        points = np.tile(self.starts()[0], (persistence.size, 1))
        points[:, -3] = (1 - persistence) * level * self._variance
        points[:, -2:] = np.column_stack([share, 1 - share]) * persistence[:, None]
        places = np.array(list(np.ndindex(*map(len, axes))), float)
        floor = self._run(params)[0].sum() - _MOST_GAIN
        return points[peaks(places, self._loglike_of_rows(points), radius=2, floor=floor)[:3]]

    def _simulate_short_run(
        self, params: Array, nobs: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        recursion = kernels.Recursion(params[-2], 0.0, params[-1], np.inf, 1.0, False)
        shocks = rng.standard_normal(nobs)
        return kernels.simulate(shocks, recursion), shocks

    @accepts_statsmodels_calls
    def fit(
        self,
        method: str = "mle",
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
        Estimate by maximum likelihood ("mle") or by Metropolis-Hastings ("mcmc").

        ``SV.fit`` describes the arguments. Here ``cov_type`` is "robust" by default, and the one
        sampler is "marginal".

        Returns
        -------
        GARCHInMeanResults or GARCHInMeanMCMCResults
        """
        check_choice("method", method, ("mle", "mcmc"))
        settings = Settings(draws, burn, chains, thin, priors, sampler, rng, progress)
        settings.check_used_by(method, cov_type)
        starts, space = self._search_starts(start_params), self.space
        self._tau(starts[0])
        if method == "mcmc":
            with Workers(n_jobs) as workers:
                return self._report(self._sample_posterior(starts, settings, workers))
        objective = Numerical(lambda x: self._loglike_of_rows(map(space.to_params, x)), 2e-5)
        screens = [self._screen] if start_params is None else []
        start = starts[:1]  # the screen covers the others
        return self._report(
            estimate_by_likelihood(
                objective, space, start, self.score_obs, cov_type or "robust", maxiter, screens
            )
        )

    def _sample_posterior(
        self, starts: list[Array], settings: Settings, workers: Workers
    ) -> Estimate:
        flat = stats.uniform(0, 1)
        defaults = diffuse_priors(self.space) | {"alpha": flat, "beta": flat}
        defaults["omega"] = stats.lognorm(3, scale=0.05 * self._variance)
        if self.sample.design.ar == 1:
            defaults["ar.L1"] = stats.uniform(-1, 2)
        with Run(settings, {"marginal": 2000}, self.param_names, defaults, workers) as run:
            *_, alpha, beta = self.space.parameters
            room = 1 - max(run.prior.support()[0][-1], 0)
            bounded = [*self.space.parameters[:-2], alpha._replace(upper=room), beta]
            transform = _Stationary(Space(bounded), run.prior)
            target = Target(self._loglike_of_rows, run.prior, transform)
            points = np.array([*starts, np.r_[starts[0][:-2], run.prior.quantiles(0.3)[-2:]]])
            found = find_posterior_modes(target, transform.to_unbounded(points), [self._screen])
            modes = laplace(target, found)
            tuned = tune(target, modes, run.rng, run.bar.refresh)
            basins = Basins(transform, modes, tuned.masses)
            return run.sample(lambda _, rng: Metropolis(target, tuned, rng), basins)

    def results_for(self, estimate: Estimate) -> Any:
        self._tau(estimate.params)
        kind = GARCHInMeanMCMCResults if estimate.method == "mcmc" else GARCHInMeanResults
        return kind(self, estimate)


class _InMeanResults(ComponentResults):
    """The long-run component is the unconditional variance."""

    @cached_property
    def _variances(self) -> tuple[Array, Array]:
        """The mean over the draws, and each draw's g on the day after the sample."""
        total, next_g = np.zeros(self.nobs), []
        for params in self._draws:
            variance = self.model._run(params)[1]
            if not variance.max() < 1e100 * self.model._variance:
                row = min(np.argmin(variance < 1e6 * self.model._variance), self.nobs - 1)
                raise ValueError(
                    f"The variance explodes from {describe(self.model.sample.response.index[row])}: at "
                    "these parameters in_mean * variance feeds the next residual. Estimate them "
                    "on a sample that includes that date, with refit=True."
                )
            total += variance[:-1]
            next_g.append(variance[-1] / self.model._tau(params)[0])
        return total / len(next_g), np.array(next_g)

    def _variance(self) -> Array:
        return self._variances[0]

    def _persistence(self) -> float:
        return self.estimate.params[-2:].sum()

    def _expected_short_run(self, steps: int) -> Array:
        decay = self._draws[:, -2:].sum(axis=1, keepdims=True) ** np.arange(steps)
        return 1 + (self._variances[1][:, None] - 1) * decay

    def _short_run_from(self, model: GARCHInMean, ends: IntArray, steps: int) -> Array:
        variances = np.array([model._run(params)[1][ends] for params in self._draws])
        if not variances.max() < 1e100 * self.model._variance:
            raise ValueError("The variance explodes.")
        g = variances / [model._tau(params)[:1] for params in self._draws]
        decay = self._draws[:, -2:].sum(axis=1, keepdims=True) ** np.arange(steps)
        return 1 + (g[..., None] - 1) * decay[:, None]

    def _draw_short_run(self, rows: IntArray, rng: np.random.Generator) -> Array:
        return self._variances[1][rows]

    def _advance(self, g: Array, shock: Array, params: Array, rng: np.random.Generator) -> Array:
        alpha, beta = params[:, -2:].T
        return 1 - alpha - beta + (alpha * shock**2 + beta) * g


class GARCHInMeanResults(_InMeanResults, LikelihoodResults):
    """Results of ``GARCHInMean`` by maximum likelihood, or at fixed parameters."""


class GARCHInMeanMCMCResults(MCMCResults, _InMeanResults):
    """Results of ``GARCHInMean`` by MCMC. Series and forecasts average over the posterior."""

    def _persistence(self) -> float:
        return (self.posterior["alpha"] + self.posterior["beta"]).median()
