"""The normal likelihood of a symmetric DCC at many a and b, eight of which share each pass."""

import math

import numpy as np

from ...numerics.alignment import aligned_zeros
from ...numerics.compiled import kernel
from ...numerics.interrupts import checkpoint
from ...numerics.simd import WIDTH, load, log, splat, sqrt, store
from ...numerics.types import Array, IntArray
from .kernels import AssetSets, DCCInputs, Paths

# Pivots that share one logarithm. The product of more could overflow.
_FACTORS = 16


def log_likelihoods(inputs: DCCInputs, members: IntArray, a: Array, b: Array) -> Array:
    """
    Normal DCC log likelihood at each pair (a, b), added over sets of assets.

    Each set is a column of ``members``. The number of pairs must be a multiple of ``WIDTH``.
    """
    sets = AssetSets(members)
    count = sets.size
    q, lower, scaled = aligned_zeros(3, count * count * WIDTH)
    nobs = inputs.z.shape[1]
    total = np.full(a.size, -0.5 * nobs * members.size * math.log(2 * math.pi))
    block = max(_FACTORS // count, 1)
    data = inputs.z, inputs.targets, inputs.period
    for k in range(sets.count):
        checkpoint()
        paths = sets.paths[k :: sets.count].copy()
        add_log_likelihoods(*data, paths, count, block, a, b, q, lower, scaled, total)
    return total


@kernel
def add_log_likelihoods(
    z: Array,
    targets: Array,
    period: IntArray,
    paths: Paths,
    count: int,
    block: int,
    all_a: Array,
    all_b: Array,
    q: Array,
    lower: Array,
    scaled: Array,
    total: Array,
) -> None:
    """
    Add to ``total`` the log likelihoods of one set of ``count`` assets, without their constant.

    Each row's Q is factored as L D L', and moved on to the next row in the same loop. So many rows
    as ``block`` share a logarithm. The work space ``q`` is packed. ``lower`` holds L with 1 / D on
    its diagonal, and ``scaled`` holds L D with L^-1 times the residuals on its diagonal.
    """
    nobs = z.shape[1]
    row = count * WIDTH  # element (i, j) of a matrix is at i * row + j * WIDTH
    for lane in range(0, all_a.size, WIDTH):
        a = load(all_a, lane)
        b = load(all_b, lane)
        for path in range(len(paths)):
            store(q, path * WIDTH, targets[paths[path, 2], period[0]])
        deviance = splat(0.0)
        determinants = splat(1.0)  # the product of 1 / det R that the deviance still lacks
        for t in range(nobs):
            path = 0
            for i in range(count):
                z_i = z[paths[path, 0], t]
                variance = load(q, (path + i) * WIDTH)
                # If z has the correlation of Q, then z * sqrt(variance) has the covariance Q.
                rest = z_i * sqrt(variance)
                for j in range(i + 1):
                    cell = i * row + j * WIDTH
                    diagonal = j * (row + WIDTH)
                    element = value = load(q, path * WIDTH)
                    for k in range(0, j * WIDTH, WIDTH):
                        value -= load(scaled, i * row + k) * load(lower, j * row + k)
                    if j < i:
                        factor = value * load(lower, diagonal)
                        store(scaled, cell, value)
                        store(lower, cell, factor)
                        rest -= factor * load(scaled, diagonal)
                    else:
                        inverse = 1.0 / value
                        store(lower, diagonal, inverse)
                        store(scaled, diagonal, rest)
                        deviance += rest * rest * inverse
                        determinants *= variance * inverse
                    target = targets[paths[path, 2], period[t + 1]]
                    shock = z_i * z[paths[path, 1], t] - target
                    store(q, path * WIDTH, target + a * shock + b * (element - target))
                    path += 1
            if t % block == 0 or t == nobs - 1:
                deviance -= log(determinants)
                determinants = splat(1.0)
        store(total, lane, load(total, lane) - 0.5 * deviance)
