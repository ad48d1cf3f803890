"""
The long-run index and its derivatives, compiled.

The *index* of a row is an intercept plus the sum of the MIDAS terms. Sums are taken once a period,
and no matrix of lags is ever formed. ``params`` holds, for each term in turn, its thetas and then
its shape parameters, or else the parameters of its linear family.

The kernels that take ``Terms`` need seconds to compile, and suit a likelihood that is compiled as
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
    All MIDAS terms of a model in padded arrays, with the term on the first axis.

    Lag k of period p of term j is ``values[j, p + offsets[j, k]]``. Its theta is
    ``params[first[j] + state[j, p]]``.
    """

    values: Array
    offsets: IntArray
    basis: Array  # of each term's family, by term, row of the basis and lag
    period: IntArray  # of each row of the response, counted from 0
    periods: IntArray  # the number of each term's periods
    lags: IntArray  # the number of each term's lags
    forms: IntArray  # the ``form`` of each term's family
    first: IntArray  # position of each term in params, and then the number of params
    state: IntArray  # of each period, counted from 0; always 0 in a term without states
    states: IntArray  # the number of each term's states, which is 1 in a term without


def linear_places(terms: Terms) -> tuple[IntArray, IntArray]:
    """The positions of the params in which the index is linear, and the term of each."""
    term = np.repeat(np.arange(terms.lags.size), np.diff(terms.first))
    is_theta = np.arange(term.size) < (terms.first[:-1] + terms.states)[term]
    is_linear = is_theta | (terms.forms[term] == LINEAR)
    return np.flatnonzero(is_linear), term[is_linear]


@kernel
def _lag_weights(terms: Terms, j: int, params: Array) -> Array:
    """The lag weights of term ``j``. In a linear family, they are its lag coefficients."""
    form = terms.forms[j]
    first = terms.first[j]
    n_params = terms.first[j + 1] - first
    n_lags = terms.lags[j]
    weights = np.zeros(n_lags)
    if form == LINEAR:
        for i in range(n_params):
            for k in range(n_lags):
                weights[k] += params[first + i] * terms.basis[j, i, k]
        return weights

    # softmax(c @ basis), as the module ``weights`` defines it.
    for i in range(n_params - terms.states[j]):
        w = params[first + terms.states[j] + i]
        c = math.log(w) if form == LOGARITHM else w - (form == MINUS_ONE)
        for k in range(n_lags):
            weights[k] += c * terms.basis[j, i, k]
    peak = -math.inf
    for k in range(n_lags):
        peak = max(peak, weights[k])
    mass = 0.0
    for k in range(n_lags):
        weights[k] = math.exp(weights[k] - peak)
        mass += weights[k]
    for k in range(n_lags):
        weights[k] /= mass
    return weights


@kernel
def _grad_coefficients(terms: Terms, j: int, params: Array) -> Array:
    """The derivatives of term ``j``'s lag coefficients if theta is one, by parameter and lag."""
    weights = _lag_weights(terms, j, params)
    first = terms.first[j]
    n_params = terms.first[j + 1] - first
    n_lags = weights.size
    grad = np.empty((n_params, n_lags))
    if terms.forms[j] == LINEAR:
        for i in range(n_params):
            for k in range(n_lags):
                grad[i, k] = terms.basis[j, i, k]
        return grad

    n_thetas = terms.states[j]
    for i in range(n_thetas):
        for k in range(n_lags):
            grad[i, k] = weights[k]
    for i in range(n_thetas, n_params):
        mean = 0.0
        for k in range(n_lags):
            mean += weights[k] * terms.basis[j, i - n_thetas, k]
        grad_c = 1 / params[first + i] if terms.forms[j] == LOGARITHM else 1.0
        for k in range(n_lags):
            grad[i, k] = grad_c * weights[k] * (terms.basis[j, i - n_thetas, k] - mean)
    return grad


@kernel
def _regressor(terms: Terms, j: int, i: int, params: Array, grad_coefficients: Array) -> Array:
    """The index's derivative in parameter ``i`` of term ``j``, by period."""
    sums = _period_sums(terms, j, grad_coefficients[i])
    if terms.forms[j] != LINEAR:
        for p in range(terms.periods[j]):
            state = terms.state[j, p]
            if i >= terms.states[j]:  # a shape acts through the period's theta
                sums[p] *= params[terms.first[j] + state]
            elif i != state:
                sums[p] = 0.0
    return sums


@kernel
def sum_lags(values: Array, offsets: IntArray, weights: Array, sums: Array) -> None:
    """Fill ``sums``, whose length is a whole number of lanes, with each period's weighted lags."""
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
        grad_coefficients = _grad_coefficients(terms, j, params)
        n_linear = len(grad_coefficients) if terms.forms[j] == LINEAR else terms.states[j]
        for i in range(n_linear):
            regressor = _regressor(terms, j, i, params, grad_coefficients)
            for p in range(terms.periods[j]):
                sums[row, p] = regressor[p]
            row += 1


@kernel
def long_run_index(terms: Terms, params: Array, intercept: float) -> Array:
    """The intercept plus all terms, for each row."""
    index = np.full(terms.period.shape[1], intercept)
    for j in range(terms.lags.size):
        sums = _period_sums(terms, j, _lag_weights(terms, j, params))
        period = terms.period[j]
        if terms.forms[j] != LINEAR:
            for p in range(terms.periods[j]):
                sums[p] *= params[terms.first[j] + terms.state[j, p]]
        for t in range(index.size):
            index[t] += sums[np.uint64(period[t])]
    return index


@kernel
def index_jacobian(terms: Terms, params: Array) -> Array:
    """The derivatives of the long-run index, by parameter and row."""
    jacobian = np.empty((params.size, terms.period.shape[1]))
    for j in range(terms.lags.size):
        grad_coefficients = _grad_coefficients(terms, j, params)
        period = terms.period[j]
        for i in range(len(grad_coefficients)):
            sums = _regressor(terms, j, i, params, grad_coefficients)
            row = jacobian[terms.first[j] + i]
            for t in range(row.size):
                row[t] = sums[np.uint64(period[t])]
    return jacobian


@kernel
def index_gradient(terms: Terms, params: Array, sensitivity: Array) -> Array:
    """
    The gradient in ``params`` of a function whose derivative in each row's index is given.

    It equals ``index_jacobian(terms, params) @ sensitivity``, without forming the Jacobian.
    """
    gradient = np.zeros(params.size)
    for j in range(terms.lags.size):
        values = terms.values[j]
        period = terms.period[j]
        first = terms.first[j]
        grad_period = np.zeros(terms.periods[j])
        for t in range(sensitivity.size):
            grad_period[np.uint64(period[t])] += sensitivity[t]
        grad_coefficients = _grad_coefficients(terms, j, params)
        in_state = np.zeros(padded(terms.periods[j]))
        for state in range(terms.states[j]):
            for p in range(grad_period.size):
                in_state[p] = grad_period[p] if terms.state[j, p] == state else 0.0
            for k in range(terms.lags[j]):
                lanes = splat(0.0)
                offset = terms.offsets[j, k]
                for p in range(0, in_state.size, WIDTH):
                    lanes += load(in_state, p) * load(values, p + offset)
                for i in range(len(grad_coefficients)):
                    change = grad_coefficients[i, k] * total(lanes)
                    if terms.forms[j] == LINEAR or i == state:
                        gradient[first + i] += change
                    elif i >= terms.states[j]:
                        gradient[first + i] += params[first + state] * change
    return gradient
