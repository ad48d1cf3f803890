"""
A hidden Markov chain of regimes, and Hamilton's (1989) filter.

The chain's parameters are its *switches*: the off-diagonal entries of the transition matrix, row by
row. Entry (i, j) of that matrix is the probability that regime j follows regime i.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv

from ...numerics.compiled import kernel
from ...numerics.simd import exp_in_place, log_in_place
from ...numerics.types import Array, IntArray


def switch_names(count: int) -> list[str]:
    """The names of the switches between ``count`` regimes, such as p.0to1."""
    return [f"p.{i}to{j}" for i in range(count) for j in range(count) if i != j]


@cache
def _transition_slopes(count: int) -> Array:
    """The derivative of the transition matrix in each switch."""
    origins, targets = np.nonzero(1 - np.eye(count))
    slopes = np.zeros((origins.size, count, count))
    slopes[np.arange(origins.size), origins, targets] = 1
    slopes[np.arange(origins.size), origins, origins] = -1
    return slopes


@cache
def _other_regimes(count: int) -> IntArray:
    """A row for each regime, which lists the others."""
    return np.nonzero(1 - np.eye(count))[1].reshape(count, -1)


class HamiltonPass(NamedTuple):
    """
    A pass of Hamilton's filter. Tables are by regime and row.

    Attributes
    ----------
    terms : ndarray
        Each row's log density.
    predicted : ndarray
        The probabilities given the earlier rows, up to the row after the last.
    ratios : ndarray
        Each regime's density over the mixture's.
    """

    terms: Array
    predicted: Array
    ratios: Array

    @property
    def filtered(self) -> Array:
        """The probabilities given the rows up to and including each."""
        return self.predicted[:, :-1] * self.ratios


class Chain:
    """
    The chain of ``count`` regimes that has these ``switches``.

    Attributes
    ----------
    transition : ndarray
        The transition matrix.
    stationary : ndarray
        The long-run share of each regime, which is also its probability in the first row.
    """

    def __init__(self, switches: Array, count: int) -> None:
        self._slopes = _transition_slopes(count)
        self._outflow = -switches.dot(self._slopes.reshape(switches.size, -1)).reshape(count, count)
        self.transition = np.eye(count) - self._outflow
        # The shares are proportional to these minors, which stay accurate if switches are rare.
        others = _other_regimes(count)
        minors = np.linalg.det(self._outflow[others[:, :, None], others[:, None, :]])
        self.stationary = minors / minors.sum()
        self._first = tuple(self.stationary.tolist())

    @property
    def durations(self) -> Array:
        """The expected rows of one stay in each regime."""
        return 1 / np.diag(self._outflow)

    def _stationary_slopes(self) -> Array:
        """The derivatives of ``stationary``, by switch and regime."""
        changes = self.stationary.dot(self._slopes)
        return dgesv((self._outflow + self.stationary).T, changes.T)[2].T  # quicker than numpy's

    def filter(self, log_densities: Array) -> HamiltonPass:
        """Hamilton's filter, from the ``log_densities`` by regime and row."""
        count, rows = log_densities.shape
        output = HamiltonPass(np.empty(rows), np.empty((count, rows + 1)), np.empty((count, rows)))
        filter_forward(self._first, self.transition, log_densities, *output, np.empty(rows))
        return output

    def smooth(self, output: HamiltonPass) -> tuple[Array, Array]:
        """
        The probabilities given all rows, and the log likelihood's gradient in the switches.

        The first are also its derivatives in the log densities, by regime and row.
        """
        count = len(self._first)
        smoothed = np.empty(output.ratios.shape)
        grad_first = np.empty(count)
        grad_transition = np.zeros((count, count))
        pass_back(self._first, self.transition, *output[1:], smoothed, grad_first, grad_transition)
        gradient = self._slopes.reshape(-1, count * count).dot(grad_transition.ravel())
        return smoothed, gradient + self._stationary_slopes().dot(grad_first)

    def scores(self, output: HamiltonPass, regime_scores: Array, switches: slice) -> Array:
        """
        The gradient of each row's log density, by row and parameter.

        ``regime_scores`` has each regime's own, by regime, parameter and row. ``switches`` are the
        chain's positions among the parameters.
        """
        count, size, rows = regime_scores.shape
        grad_predicted = np.zeros((size, count))
        grad_predicted[switches] = self._stationary_slopes()
        grad_transition = np.zeros((size, count, count))
        grad_transition[switches] = self._slopes
        scores = np.empty((rows, size))
        differentiate_forward(
            self._first,
            self.transition,
            output.filtered,
            output.ratios,
            regime_scores,
            grad_transition,
            grad_predicted,
            scores,
        )
        return scores


# The kernels take ``first``, the first row's probabilities, as a tuple. Its length is then known
# when they are compiled, and the loops over the regimes unroll.


@kernel
def filter_forward(
    first: tuple[float, ...],
    transition: Array,
    log_densities: Array,
    terms: Array,
    predicted: Array,
    ratios: Array,
    mixture: Array,
) -> None:
    """Fill in the fields of ``HamiltonPass``. ``mixture`` is room to work in."""
    count = len(first)
    # Densities are taken over the row's highest, and floored so that no probability underflows.
    for row in range(terms.size):
        highest = log_densities[0, row]
        for i in range(1, count):
            highest = log_densities[i, row] if log_densities[i, row] > highest else highest
        terms[row] = highest
    for i in range(count):
        for row in range(terms.size):
            gap = log_densities[i, row] - terms[row]
            ratios[i, row] = -700.0 if gap < -700 else gap
        exp_in_place(ratios[i])

    for i in range(count):
        predicted[i, 0] = first[i]
    for row in range(terms.size):
        t = np.uint64(row)
        total = 0.0
        for i in range(count):
            total += predicted[i, t] * ratios[i, t]
        mixture[t] = total
        inverse = 1 / total
        for j in range(count):
            joint = 0.0
            for i in range(count):
                joint += predicted[i, t] * ratios[i, t] * transition[i, j]
            predicted[j, t + np.uint64(1)] = joint * inverse
        for i in range(count):
            ratios[i, t] *= inverse

    log_in_place(mixture)
    for row in range(terms.size):
        terms[row] += mixture[row]


@kernel
def pass_back(
    first: tuple[float, ...],
    transition: Array,
    predicted: Array,
    ratios: Array,
    smoothed: Array,
    grad_first: Array,
    grad_transition: Array,
) -> None:
    """Fill in ``smoothed``, and the likelihood's derivatives in ``first`` and ``transition``."""
    count = len(first)
    last = ratios.shape[1] - 1
    # Until the last loop, this is the later rows' derivative in each predicted probability.
    grad_predicted = smoothed
    for i in range(count):
        grad_predicted[i, last] = ratios[i, last]
    for row in range(last - 1, -1, -1):
        t = np.uint64(row)
        for i in range(count):
            filtered = predicted[i, t] * ratios[i, t]
            grad_filtered = 0.0
            for j in range(count):
                later = grad_predicted[j, t + np.uint64(1)]
                grad_filtered += transition[i, j] * later
                grad_transition[i, j] += filtered * later
            grad_predicted[i, t] = ratios[i, t] * grad_filtered
    for i in range(count):
        grad_first[i] = grad_predicted[i, 0]
        for row in range(last + 1):
            smoothed[i, row] = predicted[i, row] * grad_predicted[i, row]


@kernel
def differentiate_forward(
    first: tuple[float, ...],
    transition: Array,
    filtered: Array,
    ratios: Array,
    regime_scores: Array,
    grad_transition: Array,
    grad_predicted: Array,
    scores: Array,
) -> None:
    """Fill in ``scores``, and carry ``grad_predicted``, by parameter and regime, along the rows."""
    count = len(first)
    grad_joint = np.empty(count)
    for t in range(len(scores)):
        for n in range(scores.shape[1]):
            score = 0.0
            for i in range(count):
                own = filtered[i, t] * regime_scores[i, n, t]
                grad_joint[i] = own + ratios[i, t] * grad_predicted[n, i]
                score += grad_joint[i]
            scores[t, n] = score
            for j in range(count):
                change = 0.0
                for i in range(count):
                    change += (grad_joint[i] - filtered[i, t] * score) * transition[i, j]
                    change += filtered[i, t] * grad_transition[n, i, j]
                grad_predicted[n, j] = change
