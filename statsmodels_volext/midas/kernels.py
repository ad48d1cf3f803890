"""
The sum of the MIDAS terms and its derivatives.

Sums are taken once a period, and no matrix of lags is ever formed. ``params`` holds, for each
term in turn, theta and then its shape parameters, or else the values of its linear family.

The kernels that take ``Terms`` take seconds to compile, and suit a likelihood that is compiled as
a whole. ``AlignedTerms`` gives Python the same index and Jacobian with only ``sum_lags``.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import kernel
from ..numerics.simd import WIDTH, load, padded, splat, store, total
from ..numerics.types import Array, IntArray
from .weights import LINEAR, LOGARITHM, MINUS_ONE


class Terms(NamedTuple):
    """
    All terms in padded arrays, with the term on the first axis.

    Lag k of period p of term j is ``values[j, p + offsets[j, k]]``.
    """

    values: Array
    offsets: IntArray
    basis: Array  # term, shape parameter or linear value, lag
    period: IntArray  # of each row
    periods: IntArray
    lags: IntArray
    forms: IntArray
    first: IntArray  # position of each term in params, then the number of params


def linear_places(terms: Terms) -> tuple[IntArray, IntArray]:
    """The positions of the params in which the index is linear, and the term of each."""
    term = np.repeat(np.arange(terms.lags.size), np.diff(terms.first))
    is_linear = terms.forms[term] == LINEAR
    is_linear[terms.first[:-1]] = True
    return np.flatnonzero(is_linear), term[is_linear]


@kernel
def _lag_weights(terms: Terms, j: int, params: Array) -> Array:
    """Weights of term ``j``; in a linear family, its coefficients."""
    weights = np.zeros(terms.lags[j])
    if terms.forms[j] == LINEAR:
        for i in range(terms.first[j + 1] - terms.first[j]):
            for k in range(weights.size):
                weights[k] += params[terms.first[j] + i] * terms.basis[j, i, k]
        return weights
    for i in range(terms.first[j + 1] - terms.first[j] - 1):
        w = params[terms.first[j] + 1 + i]
        c = math.log(w) if terms.forms[j] == LOGARITHM else w - (terms.forms[j] == MINUS_ONE)
        for k in range(weights.size):
            weights[k] += c * terms.basis[j, i, k]
    peak, mass = -math.inf, 0.0
    for k in range(weights.size):
        peak = max(peak, weights[k])
    for k in range(weights.size):
        weights[k] = math.exp(weights[k] - peak)
        mass += weights[k]
    for k in range(weights.size):
        weights[k] /= mass
    return weights


@kernel
def _coefficient_slopes(terms: Terms, j: int, params: Array) -> Array:
    """Derivatives of the lags' coefficients: a row for each of the term's parameters."""
    weights, first = _lag_weights(terms, j, params), terms.first[j]
    slopes = np.empty((terms.first[j + 1] - first, weights.size))
    if terms.forms[j] == LINEAR:
        for i in range(len(slopes)):
            for k in range(weights.size):
                slopes[i, k] = terms.basis[j, i, k]
        return slopes
    for k in range(weights.size):
        slopes[0, k] = weights[k]
    for i in range(1, len(slopes)):
        mean = 0.0
        for k in range(weights.size):
            mean += weights[k] * terms.basis[j, i - 1, k]
        factor = params[first] / (params[first + i] if terms.forms[j] == LOGARITHM else 1.0)
        for k in range(weights.size):
            slopes[i, k] = factor * weights[k] * (terms.basis[j, i - 1, k] - mean)
    return slopes


@kernel
def sum_lags(values: Array, offsets: IntArray, weights: Array, sums: Array) -> None:
    """Fill ``sums``, which are whole lanes of periods, with each period's weighted lags."""
    for p in range(0, sums.size, WIDTH):
        lanes = splat(0.0)
        for k in range(weights.size):
            lanes += weights[k] * load(values, p + offsets[k])
        store(sums, p, lanes)


@kernel
def _period_sums(terms: Terms, j: int, weights: Array) -> Array:
    """The lags of term ``j`` in each period, summed with ``weights``."""
    sums = np.empty(padded(terms.periods[j]))
    sum_lags(terms.values[j], terms.offsets[j], weights, sums)
    return sums


@kernel
def linear_sums(terms: Terms, params: Array, sums: Array) -> None:
    """Write the regressor of each of the ``linear_places`` into its row of ``sums``, by period."""
    row = 0
    for j in range(terms.lags.size):
        slopes = _coefficient_slopes(terms, j, params)
        for i in range(len(slopes) if terms.forms[j] == LINEAR else 1):
            own = _period_sums(terms, j, slopes[i])
            for p in range(terms.periods[j]):
                sums[row, p] = own[p]
            row += 1


@kernel
def long_run_index(terms: Terms, params: Array, intercept: float) -> Array:
    """The intercept plus all terms, for each row."""
    index = np.full(terms.period.shape[1], intercept)
    for j in range(terms.lags.size):
        sums, period = _period_sums(terms, j, _lag_weights(terms, j, params)), terms.period[j]
        theta = 1.0 if terms.forms[j] == LINEAR else params[terms.first[j]]
        for t in range(index.size):
            index[t] += theta * sums[np.uint64(period[t])]
    return index


@kernel
def index_jacobian(terms: Terms, params: Array) -> Array:
    """Derivatives of the index, by parameter and row."""
    jacobian = np.empty((params.size, terms.period.shape[1]))
    for j in range(terms.lags.size):
        slopes, period = _coefficient_slopes(terms, j, params), terms.period[j]
        for i in range(len(slopes)):
            sums, row = _period_sums(terms, j, slopes[i]), jacobian[terms.first[j] + i]
            for t in range(row.size):
                row[t] = sums[np.uint64(period[t])]
    return jacobian


@kernel
def index_gradient(terms: Terms, params: Array, sensitivity: Array) -> Array:
    """``index_jacobian(terms, params) @ sensitivity``, without forming the Jacobian."""
    gradient = np.zeros(params.size)
    for j in range(terms.lags.size):
        values, period = terms.values[j], terms.period[j]
        by_period = np.zeros(padded(terms.periods[j]))
        for t in range(sensitivity.size):
            by_period[np.uint64(period[t])] += sensitivity[t]
        slopes = _coefficient_slopes(terms, j, params)
        for k in range(terms.lags[j]):
            lanes, offset = splat(0.0), terms.offsets[j, k]
            for p in range(0, by_period.size, WIDTH):
                lanes += load(by_period, p) * load(values, p + offset)
            for i in range(len(slopes)):
                gradient[terms.first[j] + i] += slopes[i, k] * total(lanes)
    return gradient
