"""
What a fitted model would gain from one more series in its long-run index.

Adding ``theta * z`` to the index changes the log likelihood by about
``theta s'z - theta**2 z'Iz / 2``, for the score s and the information I. In every model here,
``z'Iz`` is the sum of squares of a linear filter of z with one state, so I is never formed.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from ..numerics.compiled import kernel
from ..numerics.types import Array, IntArray


class Response(NamedTuple):
    """
    The filter from z to its effects, whose squares sum to the information.

    The effect in row t is ``direct * z + through * state``. The state starts at zero, and then
    becomes ``decay * state + feed * z``. Each field has a value for each row.
    """

    direct: Array
    through: Array
    decay: Array
    feed: Array


class IndexScore(NamedTuple):
    """
    A likelihood's slope and curvature in the index of each row.

    ``others`` has a column of effects for each parameter that acts outside the index.
    """

    score: Array
    response: Response
    others: Array


@kernel
def effects_of(z: Array, response: Response) -> Array:
    """The effects of each column of ``z``."""
    effects, state = np.empty(z.shape), np.zeros(z.shape[1])
    for t in range(len(z)):
        direct, through = response.direct[t], response.through[t]
        decay, feed = response.decay[t], response.feed[t]
        for i in range(state.size):
            effects[t, i] = direct * z[t, i] + through * state[i]
            state[i] = decay * state[i] + feed * z[t, i]
    return effects


@kernel
def squared_effects(z: Array, response: Response) -> Array:
    """The sum of the squared effects of each column of ``z``, without keeping them."""
    total, state = np.zeros(z.shape[1]), np.zeros(z.shape[1])
    for t in range(len(z)):
        direct, through = response.direct[t], response.through[t]
        decay, feed = response.decay[t], response.feed[t]
        for i in range(state.size):
            total[i] += (direct * z[t, i] + through * state[i]) ** 2
            state[i] = decay * state[i] + feed * z[t, i]
    return total


@kernel
def transposed(effects: Array, response: Response, period: IntArray) -> Array:
    """The cross products of the columns of ``effects`` with the effect of each period's z."""
    products, later = np.zeros((period[-1] + 1, effects.shape[1])), np.zeros(effects.shape[1])
    for t in range(len(effects) - 1, -1, -1):
        for i in range(later.size):
            products[period[t], i] += response.direct[t] * effects[t, i]
            products[period[t], i] += response.feed[t] * later[i]
            later[i] = response.through[t] * effects[t, i] + response.decay[t] * later[i]
    return products


@kernel
def by_period(response: Response, period: IntArray) -> Response:
    """
    A filter with a row for each period and the same information, for z that is constant in each.

    The squared effects from a period on are a quadratic form in its z and its first state.
    Completing that square, from the last period back, leaves one effect for each.
    """
    count = period[-1] + 1
    zz, zs, ss = np.zeros(count), np.zeros(count), np.zeros(count)
    decay, feed = np.ones(count), np.zeros(count)
    for t in range(period.size):
        p = period[t]
        of_z = response.direct[t] + response.through[t] * feed[p]
        of_state = response.through[t] * decay[p]
        zz[p] += of_z * of_z
        zs[p] += of_z * of_state
        ss[p] += of_state * of_state
        feed[p] = response.decay[t] * feed[p] + response.feed[t]
        decay[p] *= response.decay[t]
    direct, through, left_over = np.zeros(count), np.zeros(count), 0.0
    for p in range(count - 1, -1, -1):
        direct[p] = math.sqrt(zz[p] + left_over * feed[p] ** 2)
        if direct[p] > 0:
            through[p] = (zs[p] + left_over * feed[p] * decay[p]) / direct[p]
        left_over = max(ss[p] + left_over * decay[p] ** 2 - through[p] ** 2, 0.0)
    return Response(direct, through, decay, feed)


class Information:
    """
    The score and the information of series that have one value for each period.

    Parameters
    ----------
    rows : IndexScore
    period : ndarray
        The period of each row, counted from 0.
    fitted : ndarray
        The index's derivatives in the fitted parameters, by row. They are partialled out, as are
        ``rows.others``.
    """

    def __init__(self, rows: IndexScore, period: IntArray, fitted: Array) -> None:
        self._score = np.bincount(period, rows.score)
        self._response = by_period(rows.response, period)
        known = np.hstack([effects_of(np.ascontiguousarray(fitted), rows.response), rows.others])
        products = known.T @ known
        lengths = np.sqrt(np.maximum(np.diag(products), 1e-300))
        sizes, axes = np.linalg.eigh(products / np.outer(lengths, lengths))
        kept = sizes > 1e-10
        orthonormal = axes[:, kept] / np.sqrt(sizes[kept]) / lengths[:, None]
        self._loadings = (transposed(known, rows.response, period) @ orthonormal).T

    def scores(self, z: Array) -> Array:
        """``s'z`` for each column of ``z``."""
        return self._score @ z

    def variances(self, z: Array) -> Array:
        """``z'Iz`` for each column; infinite for one that the fitted parameters reproduce."""
        total, explained = squared_effects(z, self._response), self._loadings @ z
        rest = total - np.einsum("ij,ij->j", explained, explained)
        return np.where(rest > 1e-9 * total, rest, np.inf)

    def products(self, z: Array, other: Array) -> Array:
        """The matrix ``z'I other``."""
        whole = effects_of(z, self._response).T @ effects_of(other, self._response)
        return whole - (self._loadings @ z).T @ (self._loadings @ other)

    def matrices(self, z: Array) -> Array:
        """``z'Iz`` for each set of regressors in ``z``, which is by period, set and regressor."""
        columns = z.reshape(len(z), -1)
        effects, explained = (
            each.reshape(-1, *z.shape[1:]).swapaxes(0, 1)
            for each in (effects_of(columns, self._response), self._loadings @ columns)
        )
        return effects.mT @ effects - explained.mT @ explained


def best_slopes(scores: Array, matrices: Array, only_positive: bool) -> Array:
    """
    The b that maximises ``s'b - b'Ib / 2``, for each row of ``scores`` and each of ``matrices``.

    Scores count for nothing in a direction that has no information.
    """
    sizes, axes = np.linalg.eigh(matrices)
    roots = np.sqrt(np.where(sizes > 1e-10 * np.abs(sizes[:, -1:]), sizes, np.inf))
    whitened = np.einsum("nij,ni->nj", axes, scores) / roots
    if not only_positive:
        return np.einsum("nij,nj->ni", axes, whitened / roots)
    factors = np.nan_to_num(roots, posinf=0)[:, :, None] * axes.mT
    most = 50 * scores.shape[1]
    return np.array([nnls(*pair, maxiter=most)[0] for pair in zip(factors, whitened, strict=True)])
