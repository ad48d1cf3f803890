"""The GARCH-MIDAS model of Engle, Ghysels and Sohn (2013) and Conrad and Kleen (2020)."""

import numbers
from functools import cached_property

import numpy as np
from scipy import special
from statsmodels.iolib.table import SimpleTable

from ..base.estimate import Estimate
from ..base.fitting import accepts_statsmodels_calls
from ..base.likelihood import estimate_by_likelihood
from ..base.results import LikelihoodResults
from ..data.dates import describe
from ..midas import kernels as midas
from ..midas.driver_results import DriverResults
from ..midas.placebo import Alternative
from ..midas.term import Midas
from ..numerics import distributions
from ..numerics.arguments import check_choice, check_flag
from ..numerics.parameters import Parameter
from ..numerics.recursion_space import GARCHSpace, recursion_parameters
from ..numerics.types import Array, Data, IntArray
from ..variance.model import NU, ComponentModel
from ..variance.results import ComponentResults
from . import kernels
from .search import GARCHSearch


class GARCHMIDAS(ComponentModel):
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

    _hessian_step = 1e-6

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
        self.link = check_choice("link", link, ("log", "linear"))
        if not isinstance(initial_g, numbers.Real) or not 0 < initial_g < np.inf:
            raise ValueError(f"initial_g must be a positive number; got {initial_g!r}.")
        self.initial_g: float = float(initial_g)
        options = {"trend": trend, "ar": ar, "dist": dist, "missing": missing}
        options |= {"asymmetric": self.asymmetric, "link": link, "initial_g": self.initial_g}
        super().__init__(endog, long_run, exog, options)
        self.title = "GJR-GARCH-MIDAS" if asymmetric else "GARCH-MIDAS"

        parameters = self._mean_parameters() + recursion_parameters(self.asymmetric)
        if link == "log":
            parameters += [Parameter("m", offset=np.log(self._variance))]
            parameters += self.sample.drivers.parameters("m")
        else:
            parameters += self._linear_parameters()
        self._declare(GARCHSpace(parameters + [NU] * (dist == "t")), "m")
        self._check_identified()

    def _linear_parameters(self) -> list[Parameter]:
        parameters = self.sample.drivers.parameters("m")
        for j, (term, (center, _)) in enumerate(
            zip(self.sample.drivers.terms, self.sample.drivers.moments(), strict=True)
        ):
            if self.sample.drivers.packed.values[j].min() < 0:
                date = describe((term.x < 0).idxmax())
                cause = "is standardized" if term.standardize else f"is negative at {date}"
                raise ValueError(
                    f"{term.name} {cause}, so the linear link could make the variance negative. "
                    "Use link='log', or a driver such as realized variance."
                )
            i = self.sample.drivers.packed.first[j]
            parameters[i] = Parameter(parameters[i].name, 0, unit=self._variance / center)
        return [Parameter("m", 1e-8, unit=self._variance), *parameters]

    def _recursion(self, params: Array) -> kernels.Recursion:
        alpha, beta = params[self._of_mean.stop], params[self._intercept - 1]
        gamma = params[self._intercept - 2] if self.asymmetric else 0.0
        nu, linear = self._nu(params), self.link == "linear"
        return kernels.Recursion(alpha, gamma, beta, nu, self.initial_g, linear)

    def _tau(self, params: Array, terms: midas.Terms | None = None) -> Array:
        if self.link == "log":
            return super()._tau(params, terms)
        tau = self._index(params, terms)
        if tau.min() <= 0:
            raise ValueError(
                "The long-run variance is not positive. Check m, theta and the drivers."
            )
        return tau

    def starts(self) -> list[Array]:
        recursion = [0.03, 0.08, 0.9] if self.asymmetric else [0.07, 0.9]
        m = self._variance if self.link == "linear" else np.log(self._variance)
        nu = [8.0] if self.dist == "t" else []
        return [np.r_[self._least_squares(), recursion, m, self.sample.drivers.starts(0.0)[0], nu]]

    def alternative(self, j: int, method: str) -> Alternative:
        return GARCHSearch(self).alternative(j)

    def _constant(self, nu: float) -> tuple[float, float]:
        """Logarithm of the shock's density at zero, and its derivative in ``nu``."""
        if self.dist == "normal":
            return -0.5 * np.log(2 * np.pi), 0.0
        slope = special.digamma((nu + 1) / 2) - special.digamma(nu / 2) - 1 / (nu - 2)
        return -special.betaln(nu / 2, 0.5) - 0.5 * np.log(nu - 2), slope / 2

    def _run(
        self, params: Array
    ) -> tuple[Array, Array, tuple[Array, Array, Array, Array, kernels.Recursion]]:
        """Log densities and their slopes in nu, without constants; arguments of the derivatives."""
        residuals, recursion = self._residuals(params), self._recursion(params)
        inverse, g = kernels.short_run(residuals, self._index(params), recursion)
        terms, weight, by_nu = kernels.densities(residuals, inverse, g, recursion.nu)
        return terms, by_nu, (residuals, inverse, g, weight, recursion)

    def loglikeobs(self, params: Data) -> Array:
        """Log density of each return given the earlier ones; -inf at a negative variance."""
        values = self.read_params(params)
        terms = self._run(values)[0] + self._constant(self._nu(values))[0]
        return np.where(np.isnan(terms), -np.inf, terms)

    def _loglike_and_score(self, params: Array) -> tuple[float, Array]:
        terms, by_nu, run = self._run(params)
        by_recursion, by_residual, by_index = kernels.adjoint(*run)
        constant, constant_slope = self._constant(self._nu(params))
        score = np.empty(params.size)
        score[self._of_mean] = -by_residual @ self._x
        score[self._of_mean.stop : self._intercept] = by_recursion[:: 2 - self.asymmetric]
        score[self._intercept] = by_index.sum()
        packed, of_terms = self.sample.drivers.packed, self._of_terms
        score[of_terms] = midas.index_gradient(packed, params[of_terms], by_index)
        score[of_terms.stop :] = by_nu.sum() + self.nobs * constant_slope
        return terms.sum() + self.nobs * constant, score

    def score(self, params: Data) -> Array:
        """Analytic gradient of the log likelihood."""
        return self._loglike_and_score(self.read_params(params))[1]

    def score_obs(self, params: Data) -> Array:
        """Analytic gradient of each row's log density."""
        values = self.read_params(params)
        _, by_nu, run = self._run(values)
        jacobian = midas.index_jacobian(self.sample.drivers.packed, values[self._of_terms])
        scores = kernels.scores(*run, self._x, jacobian)
        if not self.asymmetric:
            scores = np.delete(scores, self._of_mean.stop + 1, axis=1)
        if self.dist == "t":
            scores = np.column_stack([scores, by_nu + self._constant(values[-1])[1]])
        return scores

    @accepts_statsmodels_calls
    def fit(
        self,
        method: str = "mle",
        *,
        start_params: Data = None,
        cov_type: str = "robust",
        maxiter: int = 500,
    ) -> "GARCHMIDASResults":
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
        search = GARCHSearch(self)
        if start_params is None:
            starts, screens = search.starts(), search.screens()
        else:
            starts, screens = [self.read_params(start_params)], []
        return self._report(
            estimate_by_likelihood(
                search.objective, self.space, starts, self.score_obs, cov_type, maxiter, screens
            )
        )

    def _check_positive(self, params: Array) -> kernels.Recursion:
        recursion = self._recursion(params)
        alpha, gamma, beta = recursion[:3]
        if min(alpha, alpha + gamma, beta, 1 - alpha - gamma / 2 - beta) < -1e-12:
            raise ValueError(
                "alpha, alpha + gamma and beta must not be negative, nor alpha + gamma / 2 + beta "
                f"above 1; got alpha={alpha:g}, gamma={gamma:g} and beta={beta:g}."
            )
        return recursion

    def _simulate_short_run(
        self, params: Array, nobs: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        recursion = self._check_positive(params)
        shocks = distributions.draw(recursion.nu, nobs, rng)
        return kernels.simulate(shocks, recursion), shocks

    def results_for(self, estimate: Estimate) -> "GARCHMIDASResults":
        self._check_positive(estimate.params)
        self._tau(estimate.params)
        return GARCHMIDASResults(self, estimate)


class GARCHMIDASResults(ComponentResults, DriverResults, LikelihoodResults):
    """Results of ``GARCHMIDAS``."""

    @cached_property
    def _g(self) -> Array:
        model, params = self.model, self.estimate.params
        residuals, index = model._residuals(params), model._index(params)
        return kernels.short_run(residuals, index, model._recursion(params))[1]

    def _variance(self) -> Array:
        return self._tau * self._g[:-1]

    def _persistence(self) -> float:
        alpha, gamma, beta = self.model._recursion(self.estimate.params)[:3]
        return alpha + gamma / 2 + beta

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        left, right = super()._model_facts()
        ratio = {"Variance ratio": f"{self.variance_ratio():.3f}"}
        return left | {"Link": self.model.link}, right | ratio

    def _parameter_tables(self, alpha: float) -> list[SimpleTable]:
        return [*super()._parameter_tables(alpha), self._placebo_table()]

    def _expected_short_run(self, steps: int) -> Array:
        return 1 + (self._g[-1] - 1) * self._persistence() ** np.arange(steps)[None]

    def _short_run_from(self, model: GARCHMIDAS, ends: IntArray, steps: int) -> Array:
        g = GARCHMIDASResults(model, self.estimate)._g
        return 1 + np.outer(g[ends] - 1, self._persistence() ** np.arange(steps))[None]

    def _draw_short_run(self, rows: IntArray, rng: np.random.Generator) -> Array:
        return np.full(rows.size, self._g[-1])

    def _advance(self, g: Array, shock: Array, params: Array, rng: np.random.Generator) -> Array:
        alpha, gamma, beta = self.model._recursion(self.estimate.params)[:3]
        return 1 - self._persistence() + ((alpha + gamma * (shock < 0)) * shock**2 + beta) * g
