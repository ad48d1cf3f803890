"""The recursion of Q at given weights: single rows of it, forecasts and simulations."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter

from ...numerics import matrices
from ...numerics.types import Array
from . import kernels
from .kernels import AssetSets, DCCInputs


def first_assets(inputs: DCCInputs, count: int) -> DCCInputs:
    """The inputs of the first ``count`` assets, whose elements come first in a packed matrix."""
    z = inputs.z[:count]
    size = len(z) * (len(z) + 1) // 2
    return inputs._replace(
        z=z, targets=inputs.targets[:size], negative_moment=inputs.negative_moment[:size]
    )


def first_q(inputs: DCCInputs) -> Array:
    """The packed Q of the first row, which is its target."""
    return inputs.targets[:, inputs.period[0]].copy()


def advanced(inputs: DCCInputs, q: Array, first: int, stop: int) -> Array:
    """
    The packed Q of row ``stop`` from the ``q`` of row ``first``, without the rows between.

    The recursion is linear, so Q is a sum of each row's term, discounted by a power of b.
    """
    a, b, g, z, targets, negative_moment, period = inputs
    z = z[:, first:stop]
    decay = b ** np.arange(stop - first)[::-1]
    decay[decay < 1e-100] = 0  # subnormal numbers are slow
    shares = np.bincount(period[first + 1 : stop + 1] - period[first], decay)  # of each target
    discounted_targets = targets[:, period[first] :][:, : shares.size] @ shares
    products = (a * decay * z) @ z.T
    if g:
        falls = np.minimum(z, 0)
        products += (g * decay * falls) @ falls.T
    intercepts = (1 - a - b) * discounted_targets - g * decay.sum() * negative_moment
    return intercepts + matrices.pack(products) + b ** (stop - first) * q


def q_on(inputs: DCCInputs, row: int) -> Array:
    """The packed Q of one row."""
    return advanced(inputs, first_q(inputs), 0, row)


def q_path(inputs: DCCInputs, assets: Sequence[int]) -> Array:
    """The packed Q of some ``assets``, in increasing order, on every row."""
    sets = AssetSets(np.array(assets).reshape(-1, 1))
    rows = inputs.z.shape[1]
    q, _ = kernels.filter_sets(inputs, sets, 0, rows, first_q(inputs))
    return q[:, :rows]


def intercept(inputs: DCCInputs, target: Array) -> Array:
    """The part of the next Q that depends neither on z nor on Q."""
    return (1 - inputs.a - inputs.b) * target - inputs.g * inputs.negative_moment


def news(inputs: DCCInputs, z: Array) -> Array:
    """The packed part of the next Q that depends on z, for each column of ``z``."""
    i, j = matrices.triangle(len(z))
    falls = np.minimum(z, 0)
    return inputs.a * z[i] * z[j] + inputs.g * falls[i] * falls[j]


def next_q(inputs: DCCInputs, target: Array, last_q: Array | None = None) -> Array:
    """The packed Q of the row after the last, whose target is given. ``last_q`` spares a pass."""
    if last_q is None:
        last_q = q_on(inputs, inputs.z.shape[1] - 1)
    return intercept(inputs, target) + news(inputs, inputs.z[:, -1]) + inputs.b * last_q


def expected_correlations(inputs: DCCInputs, targets: Array, q: Array | None = None) -> Array:
    """
    The correlations of the rows after the last, which have these ``targets``.

    The first is exact, and the later ones follow Engle and Sheppard (2001). The asymmetric term
    is taken to have the mean zero that it has in the long run. ``q`` is the first row's Q, if
    that is at hand.
    """
    # R[t] = (1 - persistence) * target[t] + persistence * R[t-1]
    persistence = inputs.a + inputs.b
    intercepts = (1 - persistence) * matrices.correlations(targets)
    intercepts[:, 0] = matrices.correlations(next_q(inputs, targets[:, 0]) if q is None else q)
    return lfilter([1], [1, -persistence], intercepts)


def correlate(inputs: DCCInputs, q: Array, target: Array, shocks: Array) -> None:
    """Turn ``shocks`` by path, row and asset into z, and move each path's ``q`` past them."""
    kernels.simulate(q, intercept(inputs, target), inputs.a, inputs.b, inputs.g, shocks)
