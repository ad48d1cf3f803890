"""
A hidden Markov chain of regimes, and Hamilton's (1989) filter.

The chain's parameters are its *switches*: the off-diagonal entries of the transition matrix, row by
row. Entry (i, j) of that matrix is the probability that regime j follows regime i.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...numerics.compiled import kernel
from ...numerics.simd import exp_in_place, log_of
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

    @property
    def durations(self) -> Array:
        """The expected rows of one stay in each regime."""
        return 1 / np.diag(self._outflow)

    def _stationary_slopes(self) -> Array:
        """The derivatives of ``stationary``, by switch and regime."""
        return self.stationary @ self._slopes @ np.linalg.inv(self._outflow + self.stationary)

    def filter(self, log_densities: Array) -> HamiltonPass:
        """Hamilton's filter, from the ``log_densities`` by regime and row."""
        count, rows = log_densities.shape
        highest = log_densities.max(axis=0)
        ratios = log_densities - highest
        np.maximum(ratios, -700, out=ratios)  # so that no probability underflows to zero
        exp_in_place(ratios.reshape(-1))
        predicted = np.empty((count, rows + 1))
        mixture = np.empty(rows)
        filter_forward(tuple(self.stationary), self.transition, ratios, predicted, mixture)
        return HamiltonPass(highest + log_of(mixture), predicted, ratios)

    def smooth(self, output: HamiltonPass) -> tuple[Array, Array]:
        """
        The probabilities given all rows, and the log likelihood's gradient in the switches.

        The first are also its derivatives in the log densities, by regime and row.
        """
        grad_predicted = np.empty(output.ratios.shape)
        pass_back(tuple(self.stationary), self.transition, output.ratios, grad_predicted)
        grad_transition = output.filtered[:, :-1] @ grad_predicted[:, 1:].T
        gradient = self._slopes.reshape(len(self._slopes), -1) @ grad_transition.ravel()
        gradient += self._stationary_slopes() @ grad_predicted[:, 0]
        return output.predicted[:, :-1] * grad_predicted, gradient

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
            tuple(self.stationary),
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
    first: tuple[float, ...], transition: Array, ratios: Array, predicted: Array, mixture: Array
) -> None:
    """Fill in ``predicted`` and the ``mixture``'s density. ``ratios`` come in as the densities."""
    count = len(first)
    for i in range(count):
        predicted[i, 0] = first[i]
    for row in range(mixture.size):
        t = np.uint64(row)
        total = 0.0
        for i in range(count):
            total += predicted[i, t] * ratios[i, t]
        mixture[t] = total
        for j in range(count):
            joint = 0.0
            for i in range(count):
                joint += predicted[i, t] * ratios[i, t] * transition[i, j]
            predicted[j, t + np.uint64(1)] = joint / total
        for i in range(count):
            ratios[i, t] /= total


@kernel
def pass_back(
    first: tuple[float, ...], transition: Array, ratios: Array, grad_predicted: Array
) -> None:
    """Fill in the derivative of the later rows' log likelihood in each predicted probability."""
    count = len(first)
    last = ratios.shape[1] - 1
    for i in range(count):
        grad_predicted[i, last] = ratios[i, last]
    for row in range(last - 1, -1, -1):
        t = np.uint64(row)
        for i in range(count):
            later = 0.0
            for j in range(count):
                later += transition[i, j] * grad_predicted[j, t + np.uint64(1)]
            grad_predicted[i, t] = ratios[i, t] * later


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
