"""Maps from covariance matrices to the unrestricted vectors that an autoregression models."""

from collections.abc import Callable

import numpy as np

from ..data.matrix_series import filled, lower, triangles
from ..numerics import matrices
from ..numerics.types import Array


class Identity:
    """The variances and covariances themselves."""

    prefix = ""

    def forward(self, stack: Array) -> Array:
        """The matrices whose lower triangles are modelled."""
        return stack

    def inverse(self, y: Array) -> Array:
        """The matrices of rows of elements."""
        return filled(y)

    def log_jacobian(self, y: Array) -> Array:
        """The logarithm of the factor by which ``inverse`` stretches volume at each row."""
        return np.zeros(len(y))

    def expected(self, mean: Array, covariance: Array, draws: Callable[[], Array]) -> Array:
        """The expected matrix, if the elements have these moments and equally likely ``draws``."""
        return filled(mean)


class Cholesky(Identity):
    """The lower triangular factor."""

    prefix = "Chol"

    def forward(self, stack: Array) -> Array:
        return np.asarray(np.linalg.cholesky(stack), float)

    def inverse(self, y: Array) -> Array:
        factor = filled(y, symmetric=False)
        return factor @ factor.mT

    def log_jacobian(self, y: Array) -> Array:
        diagonal = np.diagonal(filled(y), axis1=1, axis2=2)
        count = diagonal.shape[1]
        return count * np.log(2) + np.log(diagonal) @ np.arange(count, 0, -1)

    def expected(self, mean: Array, covariance: Array, draws: Callable[[], Array]) -> Array:
        """Element (i, j) of LL' gains the covariance of L[i, k] and L[j, k], for each k."""
        total = self.inverse(mean)
        columns = lower(len(total))[1]
        for k in range(len(total)):
            total[k:, k:] += covariance[np.ix_(columns == k, columns == k)]
        return total


class Logarithm(Identity):
    """The matrix logarithm (Bauer and Vorkink 2011)."""

    prefix = "log"

    def forward(self, stack: Array) -> Array:
        return matrices.logm(stack)[0]

    def inverse(self, y: Array) -> Array:
        stack = matrices.expm(filled(y))[0]
        return (stack + stack.mT) / 2

    def log_jacobian(self, y: Array) -> Array:
        slopes = matrices.divided_exponentials(np.linalg.eigvalsh(filled(y)).astype(float))
        return np.log(triangles(slopes)).sum(axis=1)

    def expected(self, mean: Array, covariance: Array, draws: Callable[[], Array]) -> Array:
        return self.inverse(draws()).mean(axis=0)


TRANSFORMS = {"cholesky": Cholesky(), "log": Logarithm(), "none": Identity()}
