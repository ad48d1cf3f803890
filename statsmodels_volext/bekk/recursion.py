"""The recursion of a BEKK covariance, on packed matrices."""

from typing import NamedTuple

import numpy as np

from ..covariance import kernels
from ..numerics.types import Array
from .forms import transposed, weigh


class Recursion(NamedTuple):
    """
    The covariance h starts at ``first``, and goes on as omega + news e e' + memory h.

    ``news`` and ``memory`` are weights, as a ``Form`` makes them. ``products`` are the packed e e'.
    """

    omega: Array
    news: Array
    memory: Array
    first: Array

    def inputs(self, products: Array) -> Array:
        """All that enters each covariance but the one before."""
        inputs = np.empty_like(products)
        inputs[:, 0] = self.first
        np.add(self.omega[:, None], weigh(self.news, products[:, :-1]), out=inputs[:, 1:])
        return inputs

    def accumulate(self, inputs: Array) -> Array:
        """The covariances that have these ``inputs``, in their place."""
        kernels.accumulate(inputs, self.memory, False)
        return inputs

    def adjoint(self, by_h: Array) -> Array:
        """A derivative in the covariances as one in their inputs, in its place."""
        kernels.accumulate(by_h, transposed(self.memory), True)
        return by_h

    def step(self, products: Array, h: Array) -> Array:
        """The next covariance on each of several paths."""
        return self.omega[:, None] + weigh(self.news, products) + weigh(self.memory, h)

    def forecast(self, h: Array, steps: int) -> Array:
        """Expected covariances, of which ``h`` is the first."""
        expected = np.repeat(self.omega[:, None], steps, axis=1)
        expected[:, 0] = h
        kernels.accumulate(expected, self.news + self.memory, False)
        return expected

    def simulate(self, shocks: Array) -> Array:
        """Residuals in place of rows of uncorrelated ``shocks``."""
        h = self.unconditional() if self.persistence() < 1 else self.first.copy()
        kernels.simulate(h, self.omega, self.news, self.memory, shocks, False)
        return shocks

    def persistence(self) -> float:
        """The largest eigenvalue of the expected recursion."""
        total = self.news + self.memory
        return float(np.abs(total if total.shape[1] == 1 else np.linalg.eigvals(total)).max())

    def in_the_long_run(self, inputs: Array) -> Array:
        """The levels at which the expected recursion settles, for each column as its intercept."""
        total = self.news + self.memory
        if total.shape[1] == 1:
            return inputs / (1 - total)
        return np.asarray(np.linalg.solve(np.eye(len(total)) - total, inputs), float)

    def unconditional(self) -> Array:
        """The packed covariance of a stationary model."""
        return self.in_the_long_run(self.omega[:, None])[:, 0]
