"""
Standard errors of a DCC model's second step that include the error of the first.

Each estimate's error is, to first order, a sum of one share for each row. A row's share in the
error of the margins and of the sample moments moves the second step's score. Added to the row's own
score, it gives the scores whose outer products fill the sandwich.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.optimize.local import AnalyticObjective, central_differences
from ...numerics.types import Array
from ..correlation.kernels import through_products
from ..likelihood import DCCLikelihood
from ..margins.copula import CopulaStep
from ..margins.first_step import FirstStep
from ..margins.interface import MarginFit
from ..targets.constant import MomentTarget

_STEP = 5e-7  # in the working coordinates


class _MixedDerivatives(NamedTuple):
    """Derivatives of the log likelihood, each with a last axis for the parameters."""

    score_obs: Array  # of each row's log density
    z: Array  # of the gradient in the flattened standardized residuals
    moment: Array  # of the gradient in their packed second moment
    negative_moment: Array  # of the gradient in the packed N


class TwoStepObjective(AnalyticObjective):
    """
    A likelihood's objective, whose Hessian also gathers what two-step standard errors need.

    Both are differences of the derivatives around the maximum, so one set of passes serves both.
    """

    _mixed: _MixedDerivatives  # at the point of the latest ``hessian``

    def __init__(self, likelihood: DCCLikelihood) -> None:
        super().__init__(likelihood.space, likelihood.value_and_score, likelihood.rough_score_obs)
        self._likelihood = likelihood

    def hessian(self, x: Array) -> Array:
        space = self._likelihood.space
        sizes: list[int] = []

        def joined(point: Array) -> Array:
            found = self._likelihood.derivatives(space.to_params(point), with_z=True)
            parts = [
                found.score @ space.jacobian(point),
                found.loglikeobs,
                found.grad_z.ravel(),
                found.grad_targets[:, 0],
                found.grad_negative_moment,
            ]
            sizes[:] = map(len, parts)
            return np.concatenate(parts)

        jacobian = central_differences(joined, x, np.full(x.size, _STEP))
        matrix, *others = np.split(jacobian, np.cumsum(sizes[:-1]))
        to_params = np.linalg.pinv(space.jacobian(x))  # which some bounds make singular
        self._mixed = _MixedDerivatives(*(each @ to_params for each in others))
        return (matrix + matrix.T) / 2

    def two_step_scores(self, params: Array) -> Array:
        """
        Each row's score, plus what its share in the first step's error does to their sum.

        ``params`` must be the point of the latest ``hessian``, where a search has ended.
        """
        likelihood = self._likelihood.at(params)
        mixed = self._mixed
        z = likelihood.first_step.z
        shares = [mixed.score_obs]
        if isinstance(likelihood.target, MomentTarget):
            shares.append(_moment_error(mixed.moment, z))
        if likelihood.asymmetry:
            shares.append(_moment_error(mixed.negative_moment, likelihood.asymmetry.falls()))
        by_asset = mixed.z.reshape(*z.shape, -1)
        if isinstance(likelihood.first_step, CopulaStep):
            shares += likelihood.first_step.scores.errors(by_asset)
        else:
            shares += map(margin_error, likelihood.first_step.fits.values(), by_asset)
        # All end on the same row, and a margin's may begin earlier.
        total = np.zeros((max(map(len, shares)), params.size))
        for share in shares:
            total[len(total) - len(share) :] += share
        return total


def correlation_errors(first_step: FirstStep, correlations: Array) -> Array:
    """Each row's share in the error of the sample ``correlations`` of z, by row and pair."""
    nobs = first_step.nobs
    scales = np.sqrt(first_step.moment().diagonal())
    x = first_step.z.T / scales
    earlier, later = np.triu_indices(scales.size, 1)
    # The error of a sample correlation of known residuals, by the delta method.
    own = x[:, earlier] * x[:, later] - correlations * (x[:, earlier] ** 2 + x[:, later] ** 2) / 2
    total = own / nobs
    for i, fit in enumerate(first_step.fits.values()):
        pairs = np.flatnonzero((earlier == i) | (later == i))
        others = x[:, earlier[pairs] + later[pairs] - i]  # each pair's other asset
        grad_z = (others - correlations[pairs] * x[:, [i]]) / (scales[i] * nobs)
        share = margin_error(fit, grad_z)
        if len(share) > len(total):  # a margin's rows may begin earlier
            total = np.pad(total, ((len(share) - len(total), 0), (0, 0)))
        total[-len(share) :, pairs] += share
    return total


def _moment_error(grad_moment: Array, x: Array) -> Array:
    """
    What each row's share in the error of the second moment of x does to the score.

    ``grad_moment`` has the score's derivatives in the packed moment, by element and parameter.
    """
    halves = [(through_products(each.copy(), x) * x).sum(axis=0) / 2 for each in grad_moment.T]
    shares = np.column_stack(halves)
    return (shares - shares.mean(axis=0)) / len(shares)


def margin_error(fit: MarginFit, grad_z: Array) -> Array:
    """
    What each row's error in a margin's estimates does to sums over its standardized residuals.

    ``grad_z`` has the sums' derivatives in the last residuals, by row and sum.
    """
    if not fit.params.size:
        return np.zeros((1, grad_z.shape[1]))
    return fit.influence @ fit.grad_params(grad_z)
