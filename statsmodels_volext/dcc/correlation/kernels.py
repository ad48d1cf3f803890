"""
The DCC recursion, its adjoint and its simulation.

The filter runs on several sets of assets at once: all assets as one set for the joint likelihood,
or many pairs for a composite one. ``AssetSets`` describes them.

Its arrays have a row for each packed element of a set's Q, or for each member's residual u. Their
columns are the days of one set after those of another, each padded to whole lanes, so that a
density takes all in one call. A *path* is one element of one set on those days.
``grad_x`` is the derivative of the log likelihood in x.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...covariance.cholesky import cholesky
from ...numerics.compiled import kernel
from ...numerics.matrices import place, triangle
from ...numerics.simd import WIDTH, load, padded, sqrt, store
from ...numerics.types import Array, IntArray

Paths = NDArray[np.uint32]  # unsigned indices spare numba's test for negative ones


class DCCInputs(NamedTuple):
    """
    The inputs of ``next Q = (1 - a - b) target + a z z' + g (n n' - N) + b Q``.

    Attributes
    ----------
    z : ndarray
        Standardized residuals by asset and row. n is their negative part, ``min(z, 0)``.
    targets : ndarray
        The packed matrices to which Q reverts, one in each column.
    negative_moment : ndarray
        The packed N, which is the mean of n n'.
    period : ndarray
        The column of the targets for each row, and for one row more.
    """

    a: float
    b: float
    g: float
    z: Array
    targets: Array
    negative_moment: Array
    period: IntArray


class DCCGradient(NamedTuple):
    """Derivatives in the fields of ``DCCInputs``."""

    grad_weights: Array  # a, b and g
    grad_z: Array  # without rows if it is not wanted
    grad_targets: Array
    grad_negative_moment: Array


class AssetSets:
    """
    Sets of assets of one size, each a column of ``members`` in increasing order.

    ``paths`` has a row for each path: its two assets, its element in the packed Q of all assets,
    and the position of its first asset's residuals among those of all sets.
    """

    def __init__(self, members: IntArray) -> None:
        self.size, self.count = members.shape
        i, j = triangle(self.size)
        positions = np.arange(members.size).reshape(members.shape)
        columns = members[i], members[j], place(members[i], members[j]), positions[i]
        self.paths = np.stack(columns, axis=-1).reshape(-1, len(columns)).astype(np.uint32)


def filter_sets(
    inputs: DCCInputs, sets: AssetSets, first: int, stop: int, start: Array
) -> tuple[Array, Array]:
    """Each set's Q and residuals on the rows ``first:stop``, from ``start``, the first row's Q."""
    width = padded(stop - first)
    q = np.empty((len(sets.paths), width))
    u = np.empty((sets.size * sets.count, width))
    run_forward(*inputs, sets.paths, first, stop, start, q, u)
    return q.reshape(-1, sets.count * width), u.reshape(sets.size, -1)


@kernel
def run_forward(
    a: float,
    b: float,
    g: float,
    z: Array,
    targets: Array,
    negative_moment: Array,
    period: IntArray,
    paths: Paths,
    first: int,
    stop: int,
    start: Array,
    q: Array,
    u: Array,
) -> None:
    """Fill the arrays of ``filter_sets``, with a row of q for each path. The inputs come singly."""
    width = q.shape[1]
    for path in range(len(paths)):
        i = paths[path, 0]
        j = paths[path, 1]
        element = paths[path, 2]
        position = paths[path, 3]
        # The padding holds identity matrices, and residuals of zero.
        store(q, (path + 1) * width - WIDTH, i == j)
        store(u, (position + 1) * width - WIDTH, 0.0)
        q_ij = start[element]
        offset = g * negative_moment[element]
        for t in range(stop - first):
            row = np.uint64(first + t)
            z_i = z[i, row]
            z_j = z[j, row]
            q[path, t] = q_ij
            u[position, t] = z_i
            target = targets[element, np.uint64(period[np.uint64(first + t + 1)])]
            news = (1.0 - a - b) * target + a * z_i * z_j
            if g:
                news += g * (z_i if z_i < 0.0 else 0.0) * (z_j if z_j < 0.0 else 0.0) - offset
            q_ij = news + b * q_ij


def standardize(q: Array, count: int) -> tuple[Array, Array]:
    """The correlations of ``q``, and the scales ``1 / sqrt(q_ii)`` of its ``count`` members."""
    r = np.empty(q.shape)
    scales = np.empty((count, q.shape[1]))
    fill_correlations(q, r, scales)
    return r, scales


@kernel
def fill_correlations(q: Array, r: Array, scales: Array) -> None:
    """Fill the arrays of ``standardize``."""
    count, size = scales.shape
    for i in range(count):
        ii = place(i, i) * size
        for t in range(0, size, WIDTH):
            scale = 1.0 / sqrt(load(q, ii + t))
            store(scales, i * size + t, scale)
            store(r, ii + t, 1.0)
            for j in range(i):
                cell = ii - (i - j) * size + t
                store(r, cell, load(q, cell) * (scale * load(scales, j * size + t)))


@kernel
def through_standardize(grad: Array, r: Array, scales: Array) -> None:
    """Turn ``grad``, in place, from a derivative in the correlations ``r`` into one in Q."""
    count, size = scales.shape
    for i in range(count):
        for j in range(i, -1, -1):  # the diagonal comes first, since the others add to it
            ii = place(i, i) * size
            ij = place(i, j) * size
            jj = place(j, j) * size
            for t in range(0, size, WIDTH):
                if i == j:
                    store(grad, ii + t, 0.0)
                    continue
                scale_i = load(scales, i * size + t)
                scale_j = load(scales, j * size + t)
                grad_r = load(grad, ij + t)
                half = 0.5 * grad_r * load(r, ij + t)
                store(grad, ii + t, load(grad, ii + t) - half * scale_i * scale_i)
                store(grad, jj + t, load(grad, jj + t) - half * scale_j * scale_j)
                store(grad, ij + t, grad_r * scale_i * scale_j)


def adjoint(
    inputs: DCCInputs,
    sets: AssetSets,
    first: int,
    stop: int,
    q: Array,
    grad_q: Array,
    grad_u: Array,
    carried: Array,
    sums: DCCGradient,
) -> None:
    """
    Run ``filter_sets`` backward, adding to ``sums`` what follows from derivatives in its q and u.

    ``grad_q`` is each row's partial derivative in its own Q. ``carried``, by path, comes as the
    total derivative in the Q of row ``stop`` and leaves as that in the Q of row ``first``.
    """
    q, grad_q, grad_u = (x.reshape(-1, padded(stop - first)) for x in (q, grad_q, grad_u))
    run_backward(*inputs, sets.paths, first, stop, q, grad_q, grad_u, carried, *sums)


@kernel
def run_backward(
    a: float,
    b: float,
    g: float,
    z: Array,
    targets: Array,
    negative_moment: Array,
    period: IntArray,
    paths: Paths,
    first: int,
    stop: int,
    q: Array,
    grad_q: Array,
    grad_u: Array,
    carried: Array,
    grad_weights: Array,
    grad_z: Array,
    grad_targets: Array,
    grad_negative_moment: Array,
) -> None:
    """The work of ``adjoint``, on the rows of ``run_forward``. Inputs and sums come singly."""
    with_z = grad_z.size > 0
    grad_a = grad_b = grad_g = 0.0
    grad_share = 0.0  # in the target's share, 1 - a - b
    for path in range(len(paths)):
        i = paths[path, 0]
        j = paths[path, 1]
        element = paths[path, 2]
        position = paths[path, 3]
        grad_next = carried[path]  # the total derivative in the next row's Q
        grad_intercept = 0.0
        in_period = 0.0  # the sum of grad_next over the rows that share a target
        for t in range(stop - first - 1, -1, -1):
            column = np.uint64(t)
            row = np.uint64(first + t)
            z_i = z[i, row]
            z_j = z[j, row]
            n_i = z_i if z_i < 0.0 else 0.0
            n_j = z_j if z_j < 0.0 else 0.0
            grad_a += grad_next * (z_i * z_j)
            grad_b += grad_next * q[path, column]
            grad_g += grad_next * (n_i * n_j)
            if with_z:
                own = grad_u[position, column] if i == j else 0.0
                grad_z[i, row] += grad_next * (a * z_j + g * (n_j if z_i < 0.0 else 0.0)) + own
                grad_z[j, row] += grad_next * (a * z_i + g * (n_i if z_j < 0.0 else 0.0))
            in_period += grad_next
            next_period = period[np.uint64(first + t + 1)]
            if t == 0 or next_period != period[row]:
                grad_targets[element, next_period] += (1.0 - a - b) * in_period
                grad_share += targets[element, next_period] * in_period
                grad_intercept += in_period
                in_period = 0.0
            grad_next = grad_q[path, column] + b * grad_next
        grad_g -= grad_intercept * negative_moment[element]
        grad_negative_moment[element] -= g * grad_intercept
        carried[path] = grad_next
        if first == 0:  # Q starts at its target
            grad_targets[element, period[0]] += grad_next
    grad_weights[0] += grad_a - grad_share
    grad_weights[1] += grad_b - grad_share
    grad_weights[2] += grad_g


@kernel
def _add_multiple(total: Array, factor: float, x: Array) -> None:
    for t in range(total.size):
        total[t] += factor * x[t]


@kernel
def through_products(grad_products: Array, x: Array) -> Array:
    """Carry a derivative in the packed ``x @ x.T`` to one in x."""
    grad_x = np.zeros(x.shape)
    for i in range(len(x)):
        for j in range(i + 1):
            grad_ij = grad_products[place(i, j)]
            if grad_ij != 0:  # with adjacent pairs, most are zero
                _add_multiple(grad_x[i], grad_ij, x[j])
                _add_multiple(grad_x[j], grad_ij, x[i])
    return grad_x


@kernel
def exceed(series: Array, floor: Array, count: int) -> np.ndarray:
    """Whether each matrix of a packed series, less the packed ``floor``, is positive definite."""
    is_definite = np.empty(series.shape[1], np.bool_)
    difference = np.empty(floor.size)
    root = np.empty((count, count))
    for t in range(is_definite.size):
        for element in range(floor.size):
            difference[element] = series[element, t] - floor[element]
        is_definite[t] = cholesky(difference, root)
    return is_definite


@kernel
def simulate(q: Array, intercept: Array, a: float, b: float, g: float, shocks: Array) -> None:
    """
    Give the uncorrelated ``shocks``, by path, row and asset, the correlation of their path's Q.

    ``q`` has a packed row for each path, and moves on after each row. Both change in place.
    """
    paths, rows, count = shocks.shape
    root = np.empty((count, count))
    for path in range(paths):
        q_now = q[path]
        for t in range(rows):
            z = shocks[path, t]
            is_definite = cholesky(q_now, root)
            for i in range(count - 1, -1, -1):  # backward, as z[i] needs the shocks before it
                value = 0.0 if is_definite else np.nan
                for j in range(i + 1):
                    value += root[i, j] * z[j]
                z[i] = value / math.sqrt(q_now[place(i, i)])
            for i in range(count):
                for j in range(i + 1):
                    ij = place(i, j)
                    news = a * z[i] * z[j] + g * min(z[i], 0.0) * min(z[j], 0.0)
                    q_now[ij] = intercept[ij] + news + b * q_now[ij]
