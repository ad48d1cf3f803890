"""What the error of a DCC model's first step adds to that of the second."""

import numpy as np

from ..covariance.likelihood import HESSIAN_STEP
from ..numerics import matrices
from ..numerics.optimize import differences
from ..numerics.types import Array
from .likelihood import DCCLikelihood
from .margin_types import MarginFit
from .targets import Constant


def two_step_scores(likelihood: DCCLikelihood, params: Array) -> Array:
    """Each row's score, plus what its share in the first step's error does to their sum."""
    steps = likelihood.space.steps(params, HESSIAN_STEP)
    by_z = differences(lambda point: likelihood.derivatives(point, to_z=True).by_z, params, steps)
    shares = [likelihood.score_obs(params)]
    if isinstance(likelihood.target, Constant):
        shares.append(_moment_error(likelihood, params, steps))
    shares += map(margin_error, likelihood.first_step.fits.values(), by_z)
    # All end on the same row, and a margin's may begin earlier.
    total = np.zeros((max(map(len, shares)), params.size))
    for share in shares:
        total[len(total) - len(share) :] += share
    return total


def _moment_error(likelihood: DCCLikelihood, params: Array, steps: Array) -> Array:
    """What each row's share in the error of a constant target does to the score."""

    def by_moment(point: Array) -> Array:
        return matrices.unpack_gradient(likelihood.derivatives(point).by_targets[:, 0])

    slopes, z = differences(by_moment, params, steps), likelihood.first_step.z
    shares = np.column_stack([((each @ z) * z).sum(axis=0) for each in slopes.T])
    return (shares - shares.mean(axis=0)) / likelihood.nobs


def margin_error(fit: MarginFit, by_z: Array) -> Array:
    """
    What each row's error in a margin's estimates does to sums over its standardized residuals.

    ``by_z`` has the sums' derivatives in the last residuals, by row and sum.
    """
    if not fit.params.size:
        return np.zeros((1, by_z.shape[1]))
    return fit.influence @ fit.pullback(by_z)
