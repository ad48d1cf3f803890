"""What the error of a DCC model's first step adds to that of the second."""

import numpy as np

from ..covariance.likelihood import HESSIAN_STEP
from ..numerics.optimize import differences
from ..numerics.types import Array
from .kernels import through_products
from .likelihood import DCCLikelihood
from .margin_types import MarginFit
from .targets import Constant


def two_step_scores(likelihood: DCCLikelihood, params: Array) -> Array:
    """Each row's score, plus what its share in the first step's error does to their sum."""
    steps = likelihood.space.steps(params, HESSIAN_STEP)
    by_z, by_moment, by_negative = _slopes_of_score(likelihood, params, steps)
    shares = [likelihood.score_obs(params)]
    if isinstance(likelihood.target, Constant):
        shares.append(_moment_error(by_moment, likelihood.first_step.z))
    if likelihood.asymmetry:
        shares.append(_moment_error(by_negative, likelihood.asymmetry.falls()))
    shares += map(margin_error, likelihood.first_step.fits.values(), by_z)
    return summed(shares)


def summed(shares: list[Array]) -> Array:
    """The sum of several shares in an error, each by row and parameter."""
    # All end on the same row, and a margin's may begin earlier.
    total = np.zeros((max(map(len, shares)), shares[0].shape[1]))
    for share in shares:
        total[len(total) - len(share) :] += share
    return total


def _slopes_of_score(likelihood: DCCLikelihood, params: Array, steps: Array) -> list[Array]:
    """The score's derivatives in z, the first target and N, with the parameters on the last axis."""
    z = likelihood.first_step.z

    def joined(point: Array) -> Array:
        found = likelihood.derivatives(point, to_z=True)
        return np.concatenate([found.by_z.ravel(), found.by_targets[:, 0], found.by_negative])

    by_z, by_moments = np.split(differences(joined, params, steps), [z.size])
    return [by_z.reshape(*z.shape, -1), *np.split(by_moments, 2)]


def _moment_error(slopes: Array, x: Array) -> Array:
    """What each row's share in the error of the second moment of x does to the score."""
    halves = [(through_products(each.copy(), x) * x).sum(axis=0) / 2 for each in slopes.T]
    shares = np.column_stack(halves)
    return (shares - shares.mean(axis=0)) / len(shares)


def margin_error(fit: MarginFit, by_z: Array) -> Array:
    """
    What each row's error in a margin's estimates does to sums over its standardized residuals.

    ``by_z`` has the sums' derivatives in the last residuals, by row and sum.
    """
    if not fit.params.size:
        return np.zeros((1, by_z.shape[1]))
    return fit.influence @ fit.pullback(by_z)
