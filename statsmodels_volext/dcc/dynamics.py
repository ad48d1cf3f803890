"""The recursion that moves a correlation around its target."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ..covariance import kernels
from ..covariance.likelihood import check_persistence
from ..numerics import matrices
from ..numerics.recursion_space import scalar_parameters
from ..numerics.types import Array, IntArray
from .targets import Simulator


class Feed(NamedTuple):
    """What enters a recursion: residuals ``z``, packed targets, and the target of each column."""

    z: Array
    targets: Array
    period: IntArray

    def of_first(self, count: int) -> "Feed":
        """That of the first ``count`` assets."""
        z = self.z[:count]
        return Feed(z, self.targets[: len(z) * (len(z) + 1) // 2], self.period)


class ScalarDynamics:
    """``Q' = (1 - a - b) target + a z z' + b Q``. Methods receive the ``values`` of a and b."""

    def __init__(self, count: int) -> None:
        self.parameters = scalar_parameters()
        a = 0.03 / np.sqrt(count / 2)  # wide panels have a far smaller a
        self.start = np.array([a, 0.98 - a])

    def check(self, values: Array) -> None:
        """Refuse values at which Q does not revert to its target."""
        check_persistence(*values)

    def persistence(self, values: Array) -> float:
        """The factor by which a shock to Q decays each row."""
        return float(values.sum())

    def filter(self, values: Array, feed: Feed) -> Array:
        """The packed Q of each column."""
        a, b = values
        return kernels.dcc_recursion(*feed, a, b)

    def adjoint(
        self, values: Array, feed: Feed, q: Array, by_q: Array
    ) -> tuple[Array, Array, Array]:
        """A derivative in Q as those in ``values``, in the targets and in z."""
        a, b = values
        by_a, by_b, by_targets, by_z = kernels.dcc_adjoint(*feed, a, b, q, by_q)
        return np.array([by_a, by_b]), by_targets, by_z

    def forecast(self, values: Array, targets: Array, z: Array, q: Array) -> Array:
        """
        The correlations of the rows with these ``targets``, after one with ``z`` and ``q``.

        The first is exact, and the later ones follow Engle and Sheppard (2001).
        """
        (a, b), rate = values, self.persistence(values)
        next_q = (1 - rate) * targets[:, 0] + a * matrices.pack(np.outer(z, z)) + b * q
        inputs = (1 - rate) * matrices.correlations(targets)
        inputs[:, 0] = matrices.correlations(next_q)
        return lfilter([1], [1, -rate], inputs)

    def simulate(self, values: Array, target_at: Simulator, past: Array, shocks: Array) -> Array:
        """Rows of z from uncorrelated ``shocks``, after the rows ``past`` that the target needs."""
        a, b = values
        z = np.vstack([past, shocks])
        new, row = z[len(past) :], 0
        target, rows = target_at(z, row)
        q, news, memory = target.copy(), np.full((target.size, 1), a), np.full((target.size, 1), b)
        while True:
            kernels.simulate(q, (1 - a - b) * target, news, memory, new[row:][:rows], True)
            row += rows
            if row >= len(new):
                return new
            # The kernel has made this row's Q with the target of the row before.
            before = target
            target, rows = target_at(z, row)
            q += (1 - a - b) * (target - before)
