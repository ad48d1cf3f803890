"""Dynamic conditional correlation (Engle 2002), estimated in two steps."""

from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from ..base.estimate import Estimate
from ..base.fitting import accepts_statsmodels_calls
from ..base.likelihood import COV_TYPES, estimate_by_likelihood
from ..covariance.distributions import JOINT_DISTRIBUTIONS
from ..covariance.model import Held, PanelModel
from ..data.design import MeanDesign
from ..midas.aligning.inputs import Inputs
from ..midas.aligning.sample import DrivenSample
from ..numerics.arguments import check_choice, check_count, check_flag
from ..numerics.types import Array, Data, Record
from ..numerics.workers import Workers
from .asymmetry import Asymmetry
from .copula import CopulaLikelihood
from .correlation.pieces import PAIRS
from .docstrings import with_shared_entries
from .estimation.search import DCCMIDASSearch, DCCSearch, nested_starts
from .estimation.standard_errors import TwoStepObjective
from .likelihood import DCCLikelihood
from .margins.collection import Margins
from .margins.copula import MarginScores
from .margins.first_step import FirstStep
from .margins.new_drivers import with_drivers
from .results import DCCResults
from .targets.base import CorrelationTarget
from .targets.constant import MomentTarget

# Days times variances and covariances. The joint likelihood inverts a matrix for each day.
_MOST_JOINT = 60_000_000


def correlation_options(asymmetric: bool, dist: str, copula: bool) -> Record:
    """Check the options of the second step that DCC and DCC-MIDAS share."""
    return {
        "asymmetric": check_flag("asymmetric", asymmetric),
        "dist": check_choice("dist", dist, JOINT_DISTRIBUTIONS),
        "copula": check_flag("copula", copula),
    }


class TwoStepModel(PanelModel[DCCResults]):
    """A variance model for each asset, and a model of the correlation of their residuals."""

    _likelihood: DCCLikelihood
    _most_cells = 60_000_000
    _takes_trend = False
    _warm_up = 0  # rows of residuals that the target needs first
    _results_class: ClassVar[type[DCCResults]] = DCCResults

    def _prepare(self, endog: Data, long_run: Data, margins: Data, options: Record) -> None:
        """Read the data and build the parts, as each constructor must."""
        inputs, design = self._read_panel(endog, long_run, options["missing"])
        self._margins = Margins.read(margins, inputs.endog, options.get("ar", 0))
        self.options = options | {"margins": self._margins.specs}
        self.sample = self._align(inputs, design)
        self._check_rows(2 * len(self.assets) + 20)
        self._hold({})
        self._name_parameters(self._likelihood.space)

    def _align(self, inputs: Inputs, design: MeanDesign) -> DrivenSample:
        """The sample, whose likelihood starts where every part has the rows that it needs."""
        return DrivenSample.align(inputs, design, self._margins.start)

    def _with_data(
        self, endog: Data, *args: Data, refit: bool, margins: Data = None, **kwargs: Data
    ) -> Self:
        """Build the model on new data. ``margins`` holds new values of the margins' drivers."""
        options = self.options
        if margins is not None:
            renewed = with_drivers(options["margins"], margins, kwargs["append"])
            options = options | {"margins": renewed}
        return super()._with_data(endog, *args, refit=refit, options=options, **kwargs)

    def _hold(self, held: Held) -> None:
        super()._hold(held)
        self.space = self._likelihood.space  # the bounds of g depend on what is held

    def _assemble(self) -> DCCLikelihood:
        first_step = FirstStep(self._margins, self.held, self.nobs, self._warm_up)
        return self._second_step(first_step)

    def _second_step(self, first_step: FirstStep) -> DCCLikelihood:
        """The likelihood of the standardized residuals of the ``first_step``."""
        raise NotImplementedError

    @with_shared_entries
    def loglikeobs(self, params: Data) -> Array:
        """
        Log density of each row of returns, with the margins at their estimates.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        ndarray
            One value for each row in the likelihood, given the rows before it.
        """
        return self._loglikeobs_under(self._likelihood, self._read_params(params))

    def _loglikeobs_under(self, likelihood: DCCLikelihood, params: Array) -> Array:
        """Log density of each row of returns, from the ``likelihood`` of their residuals."""
        of_z = likelihood.loglikeobs(params)
        if isinstance(likelihood, CopulaLikelihood):
            of_z += likelihood.scores.log_densities()
        variances = likelihood.first_step.filtered.variances[:, -self.nobs :]
        return of_z - np.log(variances).sum(axis=0) / 2

    @with_shared_entries
    def score(self, params: Data) -> Array:
        """
        Gradient of the log likelihood, with the margins at their estimates.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        ndarray
            One derivative for each parameter.
        """
        if (self._likelihood.asymmetry or self.options.get("copula")) and self._is_carried():
            # The analytic gradient does not pass through lifted targets, or another sample's nu.
            return self.score_obs(params).sum(axis=0)
        return self._likelihood.derivatives(self._read_params(params)).score

    def _starts(self) -> list[Array]:
        return self._likelihood.starts()

    def _with_margins(self, estimate: Estimate) -> Estimate:
        """The second step's estimate, with the margins' convergence, notes and remarks added."""
        fits = self._likelihood.first_step.fits
        notes = []
        remarks = []
        for asset, fit in fits.items():
            notes += [f"Margin of {asset}: {note}" for note in fit.notes]
            remarks += [f"Margin of {asset}: {remark}" for remark in fit.remarks]
        return replace(
            estimate,
            converged=estimate.converged and all(fit.converged for fit in fits.values()),
            notes=notes + estimate.notes,
            remarks=remarks + estimate.remarks,
        )

    def _results_for(self, estimate: Estimate) -> DCCResults:
        self._likelihood.check(estimate.params)
        self._likelihood.hold()
        return self._results_class(self, estimate)


class DynamicModel(TwoStepModel):
    """A correlation that follows the DCC recursion around a target, which a subclass gives."""

    def _second_step(self, first_step: FirstStep) -> DCCLikelihood:
        if not self.options["copula"]:
            return self._likelihood_of(first_step, self.held)
        start = JOINT_DISTRIBUTIONS[self.options["dist"]].start
        return CopulaLikelihood.of(MarginScores(first_step, self.held), start, self._likelihood_of)

    def _likelihood_of(self, first_step: FirstStep, held: Held) -> DCCLikelihood:
        """The joint density of the z of a ``first_step``, whose moments are kept in ``held``."""
        target = self._target(first_step)
        distribution = JOINT_DISTRIBUTIONS[self.options["dist"]]
        asymmetry = Asymmetry(first_step, target, held) if self.options["asymmetric"] else None
        return DCCLikelihood(first_step, target, distribution, asymmetry)

    def _target(self, first_step: FirstStep) -> CorrelationTarget:
        """The matrix to which the recursion reverts."""
        raise NotImplementedError

    def _search(self, likelihood: DCCLikelihood) -> DCCSearch | DCCMIDASSearch:
        """The starts and the screens of a default fit."""
        return DCCSearch(likelihood)

    @accepts_statsmodels_calls
    @with_shared_entries
    def fit(
        self,
        method: str = "mle",
        *,
        pairs: str = "all",
        start_params: Data = None,
        cov_type: str = "robust",
        maxiter: int = 500,
        n_jobs: int | None = None,
    ) -> DCCResults:
        """
        Estimate the margins, and then the correlation given their residuals.

        Parameters
        ----------
        method : {"mle", "composite"}, default "mle"
            Maximise the joint likelihood of all assets, or the sum of the likelihoods of pairs.
            From dozens of assets, the composite likelihood is faster and less biased.
        pairs : {"all", "adjacent"}, default "all"
            The pairs in a composite likelihood. Pairing each column with the next is far faster and
            a little less precise, and depends on the order of the columns.
        start_params : array_like, Series or dict, optional
            The start of one local search, in place of the search for the highest mode.
        cov_type : {"robust", "hessian", "opg"}, default "robust"
            The covariance of the estimates: the sandwich, the inverse of minus the Hessian, or the
            inverse of the scores' outer products. Only the sandwich includes the error of the first
            step, and only it is valid for a composite likelihood.
        maxiter : int, default 500
            Limit on the iterations of each search.
        n_jobs : int, optional
            Threads for a wide panel, by default one for each core. They do not change the result.

        Returns
        -------
        DCCResults
            The estimates, the conditional correlations and covariances, and forecasts. ``DCCMIDAS``
            gives ``DCCMIDASResults``, which add the long-run correlation.

        References
        ----------
        %(engle_sheppard)s

        Pakel, C., Shephard, N., Sheppard, K. and Engle, R. F. (2021). Fitting vast dimensional
        time-varying covariance models. Journal of Business and Economic Statistics.
        """
        composite = check_choice("method", method, ("mle", "composite")) == "composite"
        self._check_fit(composite, pairs, cov_type)
        maxiter = check_count("maxiter", maxiter, 1)
        model = self._without_carried()
        with Workers(n_jobs) as workers:
            model._likelihood.first_step.estimate(n_jobs)
            likelihood = replace(
                model._likelihood,
                composite=composite,
                pairs=pairs,
                workers=None if n_jobs == 1 else workers,
            )
            estimate = model._estimate(likelihood, start_params, cov_type, maxiter)
        if composite:
            estimate.options["pairs"] = pairs
        return model._report(model._with_margins(replace(estimate, method=method)))

    def _check_fit(self, composite: bool, pairs: str, cov_type: str) -> None:
        """Refuse options that do not go together, and a joint likelihood that is too large."""
        check_choice("cov_type", cov_type, COV_TYPES)
        if composite and cov_type != "robust":
            raise ValueError(f"A composite likelihood needs cov_type='robust'; got {cov_type!r}.")
        if check_choice("pairs", pairs, PAIRS) != "all" and not composite:
            raise ValueError(
                f"pairs={pairs!r} is for a composite likelihood. Use fit('composite', "
                f"pairs={pairs!r})."
            )
        count = len(self.assets)
        cells = self.nobs * count * (count + 1) // 2
        if not composite and cells > _MOST_JOINT:
            raise ValueError(
                f"{count} assets on {self.nobs:,} days have {cells:,} variances and covariances, "
                f"above the limit of {_MOST_JOINT:,} for their joint likelihood. Use "
                "fit('composite', pairs='adjacent'), or fit('composite') for all pairs."
            )

    def _estimate(
        self, likelihood: DCCLikelihood, start_params: Data, cov_type: str, maxiter: int
    ) -> Estimate:
        """Maximise the second step's likelihood, and find the covariance of the estimates."""
        if start_params is None:
            search = self._search(likelihood)
            screens = search.screens()
            if likelihood.asymmetry:
                starts = nested_starts(likelihood, self._search, maxiter)
            else:
                starts = search.starts()
        else:
            screens = []
            starts = [self._read_params(start_params)]
        objective = likelihood.objective()
        scores = likelihood.score_obs
        if cov_type == "robust":
            objective = TwoStepObjective(likelihood)
            scores = objective.two_step_scores
        return estimate_by_likelihood(
            objective, likelihood.space, starts, scores, cov_type, maxiter, screens
        )


@with_shared_entries
class DCC(DynamicModel):
    r"""
    Dynamic conditional correlation: a variance model for each asset, and correlations that move.

    Parameters
    ----------
    %(endog)s
    %(margins)s
    %(asymmetric_and_dist)s
    %(ar_and_missing)s

    Notes
    -----
    With :math:`z_t` the margins' standardized residuals and S their second moment,

    .. math::

        Q_t = (1 - a - b) S + a z_{t-1} z_{t-1}' + b Q_{t-1},

    and the correlation is :math:`Q_t` scaled to a unit diagonal. The parameters are a and b.
    Asymmetry adds :math:`g (n_{t-1} n_{t-1}' - N)`, where :math:`n_t = \min(z_t, 0)` has the second
    moment N.

    The weight a says how much one day's returns move the correlation, and b how much of it carries
    over to the next day. The model is estimated in two steps: first each margin, and then the
    correlation, given the margins' residuals.

    References
    ----------
    %(engle)s

    %(cappiello)s

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> results = vx.DCC(vx.datasets.load_markets(), asymmetric=True, dist="t").fit()
    >>> list(results.params.index)
    ['a', 'b', 'g', 'nu']
    """

    _title = "DCC"
    _takes = ("endog",)
    _most_cells = 2_000_000_000
    _if_too_wide = "Use fewer assets or days."

    def __init__(
        self,
        endog: Data,
        *,
        margins: Data = None,
        asymmetric: bool = False,
        dist: str = "normal",
        copula: bool = False,
        ar: int = 0,
        missing: str = "none",
    ) -> None:
        options = correlation_options(asymmetric, dist, copula) | {"ar": ar, "missing": missing}
        self._prepare(endog, None, margins, options)

    def _target(self, first_step: FirstStep) -> MomentTarget:
        return MomentTarget(first_step)
