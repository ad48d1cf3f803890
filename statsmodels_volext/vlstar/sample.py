"""The aligned data of a vector autoregression, and their likelihood."""

from dataclasses import dataclass

import numpy as np

from ..base.sample import Sample
from ..data.left_out import LeftOut
from ..numerics.types import Array
from .equations import Equations


@dataclass(frozen=True, eq=False)
class AutoregressionSample(Sample):
    """Several responses, and the ``equations`` that explain them."""

    equations: Equations

    def _left_out(self, missing: str) -> LeftOut:
        """The record of the user's rows that are not in the likelihood."""
        return self.equations.system.left_out(missing, forecasts=True)

    def log_densities(self, params: Array, sigma: Array | None) -> Array:
        """Normal log density of each row, at the covariance ``sigma`` or else the residuals'."""
        e = self.equations.residuals(params)
        root = np.linalg.cholesky(e.T @ e / len(e) if sigma is None else sigma)
        squares = (np.linalg.solve(root, e.T) ** 2).sum(axis=0)
        return -squares / 2 - np.log(np.sqrt(2 * np.pi) * np.diag(root)).sum()
