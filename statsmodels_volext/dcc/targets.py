"""
The long-run correlations to which a DCC recursion reverts.

Each target is a function of its parameters and of the standardized residuals ``z``, by asset and
row. Its ``period`` gives the column of its values for each row of the likelihood.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..midas import kernels as midas
from ..midas.weights import Family
from ..numerics import matrices
from ..numerics.types import Array, IntArray


class Slopes(NamedTuple):
    """Derivatives in a target's parameters; if asked for, in z; and in each row's index, if any."""

    by_params: Array
    by_z: Array | None
    by_index: Array | None = None


# From a derivative in a target's values, and whether to go on to z.
Backward = Callable[[Array, bool], Slopes]


class Constant:
    """The second ``moment`` of z."""

    warm_up = 0

    def __init__(self, moment: Array, z: Array) -> None:
        self._moment, self._z = moment, z
        self.period = np.zeros(z.shape[1], np.int64)

    def evaluate(self, params: Array) -> tuple[Array, Backward]:
        """The packed values, and the way back from them."""

        def backward(slopes: Array, to_z: bool) -> Slopes:
            by_moment = matrices.unpack_gradient(slopes[:, 0])
            return Slopes(np.empty(0), 2 * by_moment @ self._z / self.period.size if to_z else None)

        return matrices.pack(self._moment)[:, None], backward

    def future(self, params: Array, terms: midas.Terms) -> Array:
        """The values on the rows after the sample that ``terms`` has."""
        return np.repeat(self.evaluate(params)[0], terms.period.shape[1], axis=1)

    def simulator(self, params: Array) -> Callable[[Array, int], tuple[Array, int]]:
        """A map from the residuals so far and a row to its value, and the rows that this lasts."""
        return lambda z, row: (matrices.pack(self._moment), len(z))


class PastBlocks:
    """A weighted mean of the correlations of past blocks, which start every ``stride`` rows."""

    def __init__(self, z: Array, window: int, stride: int, family: Family) -> None:
        self._z, self._window, self._stride, self.family = z, window, stride, family
        self.warm_up = window + stride * (family.basis.shape[1] - 1)
        self.period = np.arange(z.shape[1] - self.warm_up) // stride
        pairs = zip(*np.tril_indices(len(z)), strict=True)
        sums = np.array([self._sums(z[i] * z[j]) for i, j in pairs])
        sums[matrices.diagonal(len(z))] += 1e-100  # an asset that stood still is uncorrelated
        self._squares, self._blocks = sums[matrices.diagonal(len(z))], matrices.correlations(sums)

    def _sums(self, products: Array) -> Array:
        return np.convolve(products, np.ones(self._window), "valid")[:: self._stride].copy()

    def evaluate(self, params: Array) -> tuple[Array, Backward]:
        """The packed values, and the way back from them."""
        weights, by_shape = self.family.with_slopes(params)
        values = np.empty((len(self._blocks), self._blocks.shape[1] + 1 - weights.size))
        for row, blocks in zip(values, self._blocks, strict=True):
            row[:] = np.convolve(blocks, weights, "valid")

        def backward(slopes: Array, to_z: bool) -> Slopes:
            by_weight = sum(map(np.correlate, self._blocks, slopes))[::-1]  # type: ignore[index]
            return Slopes(by_shape @ by_weight, self._to_z(slopes, weights) if to_z else None)

        return values, backward

    def _to_z(self, slopes: Array, weights: Array) -> Array:
        z, by_blocks = self._z, np.empty_like(self._blocks)
        for row, own in zip(by_blocks, slopes, strict=True):
            row[:] = np.convolve(own, weights[::-1])
        by_sums = matrices.through_correlations(by_blocks, self._blocks, self._squares)
        by_z, starts = np.zeros_like(z), np.zeros(z.shape[1] + 1 - self._window)
        for i, j, row in zip(*np.tril_indices(len(z)), by_sums, strict=True):
            starts[:: self._stride] = row
            by_products = np.convolve(starts, np.ones(self._window))
            by_z[i] += by_products * z[j]
            by_z[j] += by_products * z[i]
        return by_z

    def future(self, params: Array, terms: midas.Terms) -> Array:
        """The last known value, held."""
        return np.repeat(self.evaluate(params)[0][:, -1:], terms.period.shape[1], axis=1)

    def simulator(self, params: Array) -> Callable[[Array, int], tuple[Array, int]]:
        """A map from the residuals so far and a row to its value, and the rows that this lasts."""
        weights = self.family.weights(params)[::-1]
        rows = self._stride * np.arange(weights.size)[:, None] + np.arange(self._window)

        def value(z: Array, row: int) -> tuple[Array, int]:
            blocks = z[row - row % self._stride + rows]
            blocks /= np.sqrt((blocks**2).sum(axis=1, keepdims=True) + 1e-100)
            mean = np.tensordot(weights, blocks.mT @ blocks, 1)
            np.fill_diagonal(mean, 1)
            return matrices.pack(mean), self._stride - row % self._stride

        return value


class Driven:
    """
    Past blocks and drivers, added on the scale of the matrix logarithm.

    With J the matrix of ones off the diagonal, the value is the correlation matrix of
    ``expm(theta logm(blocks) + (1 - theta) D + (m + drivers) J)``. D is the logarithm of the
    sample correlation less its mean off the diagonal, which keeps each pair's own level without
    a parameter for it. For two assets this is ``tanh(theta atanh(blocks) + m + drivers)``.
    The parameters are the blocks' shapes, theta, m and the drivers'.
    """

    def __init__(self, blocks: PastBlocks, terms: midas.Terms, moment: Array) -> None:
        self._blocks, self._terms, self.warm_up = blocks, terms, blocks.warm_up
        self._theta, self._ones = len(blocks.family.shapes), 1 - np.eye(len(moment))
        logs = matrices.logm(matrices.unpack(matrices.correlations(matrices.pack(moment))))[0]
        self.level = float(logs[self._ones > 0].mean())
        self._own_levels = logs - self.level * self._ones
        changes = np.diff(np.vstack([blocks.period, terms.period]), prepend=-1).any(axis=0)
        self.period, self._firsts = np.cumsum(changes) - 1, np.flatnonzero(changes)

    def _index(self, params: Array, terms: midas.Terms) -> Array:
        return midas.long_run_index(terms, params[self._theta + 2 :], params[self._theta + 1])

    def _exponential(
        self, logs: Array, theta: float, index: Array
    ) -> tuple[Array, matrices.Pullback]:
        total = theta * logs + (1 - theta) * self._own_levels + index[:, None, None] * self._ones
        stack, pullback = matrices.expm(total)
        return matrices.pack(stack), pullback

    def evaluate(self, params: Array) -> tuple[Array, Backward]:
        """The packed values, and the way back from them."""
        theta, block = params[self._theta], self._blocks.period[self._firsts]
        means, to_blocks = self._blocks.evaluate(params[: self._theta])
        logs, to_means = matrices.logm(matrices.unpack(means))
        index = self._index(params, self._terms)[self._firsts]
        exponentials, to_total = self._exponential(logs[block], theta, index)
        values = matrices.correlations(exponentials)

        def backward(slopes: Array, to_z: bool) -> Slopes:
            variances = exponentials[matrices.diagonal(len(self._ones))]
            slopes = matrices.through_correlations(slopes, values, variances)
            by_total = to_total(matrices.unpack_gradient(slopes))
            by_index, by_logs = np.zeros(self.period.size), np.zeros_like(logs)
            by_index[self._firsts] = (by_total * self._ones).sum(axis=(1, 2))
            np.add.at(by_logs, block, by_total)
            by_shapes, by_z, _ = to_blocks(matrices.pack_gradient(to_means(theta * by_logs)), to_z)
            by_terms = midas.index_gradient(self._terms, params[self._theta + 2 :], by_index)
            by_theta = np.sum(by_logs * (logs - self._own_levels))
            return Slopes(np.r_[by_shapes, by_theta, by_index.sum(), by_terms], by_z, by_index)

        return values, backward

    def _with_index(self, params: Array, means: Array, index: Array) -> Array:
        logs = matrices.logm(matrices.unpack(means))[0]
        return matrices.correlations(self._exponential(logs, params[self._theta], index)[0])

    def future(self, params: Array, terms: midas.Terms) -> Array:
        """The values on the rows of ``terms``, with the last known blocks held."""
        means = self._blocks.evaluate(params[: self._theta])[0][:, -1]
        index, rows = np.unique(self._index(params, terms), return_inverse=True)
        return self._with_index(params, means, index)[:, rows]

    def simulator(self, params: Array) -> Callable[[Array, int], tuple[Array, int]]:
        """A map from the residuals so far and a row to its value, and the rows that this lasts."""
        of_blocks, index = (
            self._blocks.simulator(params[: self._theta]),
            self._index(params, self._terms),
        )
        changes: IntArray = np.r_[self._firsts, np.iinfo(np.int64).max]

        def value(z: Array, row: int) -> tuple[Array, int]:
            means, rows = of_blocks(z, row)
            until = changes[np.searchsorted(changes, row, "right")]
            now = index[[min(row, index.size - 1)]]
            return self._with_index(params, means, now)[:, 0], min(rows, until - row)

        return value
