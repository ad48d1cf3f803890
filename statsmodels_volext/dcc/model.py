"""Dynamic conditional correlation (Engle 2002), estimated in two steps."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..base.estimate import Estimate
from ..base.fitting import accepts_statsmodels_calls
from ..base.likelihood import estimate_by_likelihood
from ..covariance.distributions import MultivariateNormal
from ..covariance.model import PanelModel
from ..data.design import Design
from ..midas.inputs import Inputs
from ..midas.sample import DrivenSample
from ..numerics.arguments import check_choice
from ..numerics.search import Screen
from ..numerics.types import Array, Data
from .dynamics import ScalarDynamics
from .errors import two_step_scores
from .first_step import FirstStep
from .likelihood import DCCLikelihood
from .margins import Margins
from .results import DCCResults
from .search import recursion_screen
from .targets import Constant, Target


class TwoStepModel(PanelModel[DCCResults]):
    """Margins, and a recursion for the correlation of their residuals around a ``_target``."""

    likelihood: DCCLikelihood
    _most_cells = 60_000_000
    _takes_trend = False
    _warm_up = 0  # rows of residuals that the target needs first
    _results_class: type[DCCResults] = DCCResults

    def _prepare(self, endog: Data, long_run: Data, margins: Data, options: dict[str, Any]) -> None:
        inputs, design = self._read_panel(endog, long_run, options["missing"])
        self._margins = Margins.read(margins, inputs.endog, options.get("ar", 0))
        self.options = options | {"margins": self._margins.specs}
        self.sample = self._align(inputs, design)
        self._check_rows(2 * len(self.assets) + 20)
        self.hold({})
        self._name_parameters(self.likelihood.space)

    def _align(self, inputs: Inputs, design: Design) -> DrivenSample:
        return DrivenSample.align(inputs, design, self._margins.start)

    def _assemble(self) -> DCCLikelihood:
        first_step = FirstStep(self._margins, self.held, self.nobs, self._warm_up)
        dynamics = ScalarDynamics(len(self.assets))
        return DCCLikelihood(first_step, dynamics, self._target(first_step), MultivariateNormal())

    def _target(self, first_step: FirstStep) -> Target:
        raise NotImplementedError

    def loglikeobs(self, params: Data) -> Array:
        """Normal log density of each row of returns, with the margins at their estimates."""
        of_z = self.likelihood.loglikeobs(self.read_params(params))
        variances = self.likelihood.first_step.variances[:, -self.nobs :]
        return of_z - np.log(variances).sum(axis=0) / 2

    def score(self, params: Data) -> Array:
        """Analytic gradient of the log likelihood."""
        return self.likelihood.derivatives(self.read_params(params)).score

    def starts(self) -> list[Array]:
        return self.likelihood.starts()

    def _default_search(self, likelihood: DCCLikelihood) -> tuple[list[Array], list[Screen]]:
        """The starts and the screens of a default fit."""
        return likelihood.starts(), [partial(recursion_screen, likelihood)]

    @accepts_statsmodels_calls
    def fit(
        self,
        method: str = "mle",
        *,
        start_params: Data = None,
        cov_type: str = "robust",
        maxiter: int = 500,
    ) -> DCCResults:
        """
        Estimate the margins, and then the correlation given their residuals.

        Parameters
        ----------
        method : {"mle", "composite"}
            The normal likelihood of all assets together, or the sum of that of every pair
            (Pakel, Shephard, Sheppard and Engle 2021). From dozens of assets, the second is
            faster and less biased.
        start_params : array_like, Series or dict, optional
            Where to climb from, in place of the search for the highest mode.
        cov_type : {"robust", "hessian", "opg"}
            Only the sandwich, "robust", carries the error of the first step.
        maxiter : int
            Limit on the iterations of each search.
        """
        composite = check_choice("method", method, ("mle", "composite")) == "composite"
        if composite and cov_type != "robust":
            raise ValueError(f"A composite likelihood needs cov_type='robust'; got {cov_type!r}.")
        if self._is_carried():
            return self._afresh().fit(
                method, start_params=start_params, cov_type=cov_type, maxiter=maxiter
            )
        likelihood = replace(self.likelihood, composite=composite)
        if start_params is None:
            starts, screens = self._default_search(likelihood)
        else:
            starts, screens = [self.read_params(start_params)], []
        robust = cov_type == "robust"
        scores = partial(two_step_scores, likelihood) if robust else likelihood.score_obs
        estimate = estimate_by_likelihood(
            likelihood.objective(), self.space, starts, scores, cov_type, maxiter, screens
        )
        return self._report(self._with_margins(replace(estimate, method=method)))

    def _with_margins(self, estimate: Estimate) -> Estimate:
        """The second step's estimate, with what the margins have to report."""
        fits, notes, remarks = self.likelihood.first_step.fits, [], []
        for asset, fit in fits.items():
            notes += [f"Margin of {asset}: {note}" for note in fit.notes]
            remarks += [f"Margin of {asset}: {remark}" for remark in fit.remarks]
        return replace(
            estimate,
            converged=estimate.converged and all(fit.converged for fit in fits.values()),
            notes=notes + estimate.notes,
            remarks=remarks + estimate.remarks,
        )

    def results_for(self, estimate: Estimate) -> DCCResults:
        self.likelihood.check(estimate.params)
        if self.likelihood.target.uses_moment:
            self.likelihood.first_step.moment()  # results take this sample's to other samples
        return self._results_class(self, estimate)


class DCC(TwoStepModel):
    r"""
    Univariate variance models, joined by a correlation matrix that moves.

    Parameters
    ----------
    endog : DataFrame, dict of Series or array_like
        Returns in any units, with a column for each asset.
    margins : dict or callable, optional
        For any of the columns, an arch model, a ``GARCH`` or a ``GARCHMIDAS``, before ``fit``; or
        a function that makes one from each column. It is estimated on the rows that all assets
        share. The default is GARCH(1,1) with a constant mean.
    ar : int
        Lags of a VAR mean, which is fitted by least squares. The margins are of its residuals.
    missing : {"none", "drop"}
        Whether days on which an asset has no return are an error or left out for all.

    Notes
    -----
    With :math:`z_t` the margins' standardized residuals and S their second moment,

    .. math::

        Q_t = (1 - a - b) S + a z_{t-1} z_{t-1}' + b Q_{t-1},

    and the correlation is :math:`Q_t` scaled to a unit diagonal. The parameters are a and b.
    """

    title = "DCC"
    _takes = ("endog",)

    def __init__(
        self, endog: Data, *, margins: Data = None, ar: int = 0, missing: str = "none"
    ) -> None:
        self._prepare(endog, None, margins, {"ar": ar, "missing": missing})

    def _target(self, first_step: FirstStep) -> Constant:
        return Constant(first_step)
