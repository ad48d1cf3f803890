"""The BEKK model of Engle and Kroner (1995)."""

import numpy as np

from ..base.estimate import Estimate
from ..base.fitting import accepts_statsmodels_calls
from ..base.likelihood import COV_TYPES
from ..covariance.distributions import MultivariateNormal
from ..covariance.means import ConstantMean, Mean, ZeroMean
from ..covariance.model import PanelModel
from ..midas.sample import DrivenSample
from ..numerics.arguments import check_choice, check_count, check_flag
from ..numerics.types import Array, Data
from .estimation import estimate_at
from .forms import KINDS, form_of
from .intercepts import FreeIntercept, TargetedIntercept
from .likelihood import EXPLODES, BEKKLikelihood
from .results import BEKKResults
from .search import default_screens, search
from .starts import default_starts

MOST_PARAMETERS = 300


class BEKK(PanelModel[BEKKResults]):
    r"""
    A GARCH model of the covariance matrix that is positive definite by construction.

    Parameters
    ----------
    endog : DataFrame, dict of Series or array_like
        Returns in any units, with a column for each asset.
    kind : {"diagonal", "scalar", "full"}
        Form of A and B. The scalar model's parameters are a and b, with
        :math:`A = \sqrt{a} I` and :math:`B = \sqrt{b} I`.
    trend : {"c", "n"}
        Whether each return has a constant mean.
    targeting : bool
        Whether the intercept makes the sample covariance S the unconditional one, in place of
        being estimated.
    missing : {"none", "drop"}
        Whether days on which an asset has no return are an error or left out for all.

    Notes
    -----
    With :math:`e_t` the returns minus their mean, a lower triangular C, and :math:`H_1 = S`,

    .. math::

        H_t = C C' + A' e_{t-1} e_{t-1}' A + B' H_{t-1} B
    """

    likelihood: BEKKLikelihood
    _takes = ("endog",)
    _most_cells = 15_000_000

    def __init__(
        self,
        endog: Data,
        *,
        kind: str = "diagonal",
        trend: str = "c",
        targeting: bool = False,
        missing: str = "none",
    ) -> None:
        self.kind = check_choice("kind", kind, KINDS)
        self.targeting = check_flag("targeting", targeting)
        check_choice("trend", trend, ("c", "n"))
        self.options = {
            "kind": kind,
            "trend": trend,
            "targeting": self.targeting,
            "missing": missing,
        }
        self.title = f"{kind.capitalize()} BEKK"
        inputs, design = self._read_panel(endog, None, missing)
        self._returns = design.endog.to_numpy(copy=True)
        mean = ConstantMean if trend == "c" else ZeroMean
        self._mean: Mean = mean(self.assets, self._returns)
        self.sample = DrivenSample.align(inputs, design, self._mean.lags)
        residuals = self._returns[self._mean.lags :] - self._mean.fitted(self._mean.start).T
        self.hold({"moment": residuals.T @ residuals / self.nobs})
        self._check_size()
        self._name_parameters(self.likelihood.space)

    def _assemble(self) -> BEKKLikelihood:
        moment, scales = self.held["moment"], self._returns.std(axis=0)
        return BEKKLikelihood(
            self._returns,
            moment,
            self._mean,
            TargetedIntercept(moment) if self.targeting else FreeIntercept(self.assets, scales),
            form_of(self.kind, self.assets, scales),
            MultivariateNormal(),
        )

    def _check_size(self) -> None:
        size, count = len(self.likelihood.layout.parameters), len(self.assets)
        if size > MOST_PARAMETERS:
            raise ValueError(
                f"A {self.kind} BEKK of {count} assets has {size:,} parameters, above the limit "
                f"of {MOST_PARAMETERS}. Use targeting=True with a simpler kind, or DCC."
            )
        self._check_rows(max(size, 3 * size // count))

    def loglikeobs(self, params: Data) -> Array:
        """Normal log density of each row of returns, given the earlier ones."""
        return self.likelihood.run(self.read_params(params)).density.terms

    def score(self, params: Data) -> Array:
        """Analytic gradient of the log likelihood."""
        return self.likelihood.derivatives(self.read_params(params)).score

    def score_obs(self, params: Data) -> Array:
        """Analytic gradient of each row's log density."""
        return self.likelihood.score_obs(self.read_params(params))

    def starts(self) -> list[Array]:
        return default_starts(self.likelihood)

    def has_one_start(self) -> bool:
        return self.kind == "diagonal"

    @accepts_statsmodels_calls
    def fit(
        self,
        method: str = "mle",
        *,
        start_params: Data = None,
        cov_type: str = "robust",
        maxiter: int = 1000,
    ) -> BEKKResults:
        """
        Estimate by maximum likelihood.

        Parameters
        ----------
        method : {"mle"}
        start_params : array_like, Series or dict, optional
            Where to search from. By default each kind starts at the next simpler one's estimates,
            and the full one also at less persistent values and at reflections of A and B.
        cov_type : {"robust", "hessian", "opg"}
            Only the sandwich, "robust", carries the error of a targeted covariance.
        maxiter : int
            Limit on the iterations of the search.
        """
        check_choice("method", method, ("mle",))
        check_choice("cov_type", cov_type, COV_TYPES)
        maxiter = check_count("maxiter", maxiter, 1)
        if self._is_carried():
            return self._afresh().fit(start_params=start_params, cov_type=cov_type, maxiter=maxiter)
        screens = default_screens(self.likelihood, maxiter) if start_params is None else []
        maximum = search(self.likelihood, self._search_starts(start_params), maxiter, screens)
        estimate = estimate_at(self.likelihood, maximum, cov_type)
        estimate.options.update(cov_type=cov_type, maxiter=maxiter)
        return self._report(estimate)

    def results_for(self, estimate: Estimate) -> BEKKResults:
        self.likelihood.check(estimate.params)
        results = BEKKResults(self, estimate)
        if not np.isfinite(results.llf):
            raise ValueError(EXPLODES)
        return results
