"""The aligned data of a vector autoregression, and their likelihood."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..base.sample import Sample
from ..numerics.types import Array
from .equations import Equations
from .system import System
from .transforms import Identity


@dataclass(frozen=True, eq=False)
class AutoregressionSample(Sample):
    """Several responses, and the ``equations`` that explain them."""

    equations: Equations

    @property
    def system(self) -> System:
        """The rows, regressors and transition variables of the equations."""
        return self.equations.system

    def log_densities(self, params: Array, sigma: Array | None) -> Array:
        """Normal log density of each row. Without ``sigma``, the covariance is at its maximum."""
        e = self.equations.residuals(params)
        root = np.linalg.cholesky(e.T @ e / len(e) if sigma is None else sigma)
        squares = (np.linalg.solve(root, e.T) ** 2).sum(axis=0)
        return -squares / 2 - np.log(np.sqrt(2 * np.pi) * np.diag(root)).sum()


@dataclass(frozen=True, eq=False)
class RealizedSample(AutoregressionSample):
    """
    Realized covariance matrices, whose ``transform`` the equations explain.

    Attributes
    ----------
    transform : Identity
    elements : DataFrame
        The lower triangles of all matrices. ``response`` has those in the likelihood.
    """

    transform: Identity
    elements: pd.DataFrame

    def log_densities(self, params: Array, sigma: Array | None) -> Array:
        """Log density of the matrices themselves, which compares across transforms."""
        return super().log_densities(params, sigma) - self.transform.log_jacobian(self.system.y)
