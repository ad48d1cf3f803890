"""
The term ``g (n n' - N)`` of Cappiello, Engle and Sheppard (2006), and the upper bound of g.

n is ``min(z, 0)`` and N its second moment. Q stays positive definite if every intercept
``(1 - a - b) target - g N`` is. That holds while g is below ``1 - a - b`` times the smallest
eigenvalue of ``N^-1 target``. In this module, a target's *eigenvalue* always means that one.
"""

from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ..covariance.model import Held
from ..data.checks import CollinearError, check_independent
from ..numerics import matrices
from ..numerics.layout import Layout
from ..numerics.parameters import Parameter
from ..numerics.recursion_space import MOST_PERSISTENT, GARCHSpace
from ..numerics.types import Array
from .correlation import kernels
from .margins.first_step import FirstStep
from .targets.base import CorrelationTarget, TargetAdjoint

_TRIED_AT_ONCE = 16  # targets that are decomposed, in the search for the least eigenvalue


class _AsymmetryBound(NamedTuple):
    """The targets at some values of their parameters, and the one that bounds g."""

    values: bytes
    targets: Array
    adjoint: TargetAdjoint
    eigenvalue: float  # the least among the targets
    column: int  # of the target that has it
    vector: Array


class Asymmetry:
    """The parameter g, its bound, and N, which is kept in ``held`` with the margins' estimates."""

    def __init__(self, first_step: FirstStep, target: CorrelationTarget, held: Held) -> None:
        self.parameters = [Parameter("g", 0, MOST_PERSISTENT)]
        self._first_step = first_step
        self._target = target
        self._held = held
        self._latest: _AsymmetryBound | None = None

    @property
    def is_carried(self) -> bool:
        """Whether g was chosen for the targets of another sample."""
        return self._held.get("carried", False)

    def falls(self) -> Array:
        """The negative part n of the standardized residuals, by asset and row of the likelihood."""
        return np.minimum(self._first_step.z[:, -self._first_step.nobs :], 0)

    @cached_property
    def moment(self) -> Array:
        """The packed N of the estimation sample."""
        if "negative_moment" not in self._held:
            falls = self.falls()
            try:
                check_independent(falls.T, self._first_step.assets)
            except CollinearError as error:
                raise ValueError(
                    f"{error.column} has no negative residuals of its own, which asymmetric=True "
                    "needs. Check that the column holds returns."
                ) from None
            self._held["negative_moment"] = falls @ falls.T / falls.shape[1]
        return matrices.pack(self._held["negative_moment"])

    @cached_property
    def _whitener(self) -> Array:
        """The inverse of the Cholesky factor of N."""
        root = np.linalg.cholesky(matrices.unpack(self.moment))
        return solve_triangular(root, np.eye(len(root)), lower=True)

    def _eigenvalues(self, targets: Array) -> tuple[Array, Array]:
        """The eigenvalue of each packed target, and the eigenvector that belongs to it."""
        whitener = self._whitener
        roots, vectors = np.linalg.eigh(whitener @ matrices.unpack(targets) @ whitener.T)
        return roots[:, 0], vectors[..., 0] @ whitener

    def _at_most(self, targets: Array, eigenvalue: float) -> np.ndarray:
        """The columns of the targets whose eigenvalue is no larger than this one."""
        count = len(self._whitener)
        return np.flatnonzero(~kernels.exceed(targets, eigenvalue * self.moment, count))

    def bound(self, values: Array) -> _AsymmetryBound:
        """Evaluate the targets at these ``values``, and find the one with the least eigenvalue."""
        latest = self._latest  # a search asks for the same values several times in a row
        if latest and latest.values == values.tobytes():
            return latest
        targets, adjoint = self._target.evaluate(values)
        columns = np.arange(targets.shape[1])  # the candidates
        eigenvalue = np.inf
        column = 0
        vector = np.empty(0)
        # Testing a matrix costs far less than decomposing it, and each round leaves few to test.
        while columns.size and eigenvalue > 0:
            step = ceil(columns.size / _TRIED_AT_ONCE)
            tried = columns[::step]
            columns = np.delete(columns, np.s_[::step])
            eigenvalues, vectors = self._eigenvalues(np.nan_to_num(targets[:, tried]))
            least = eigenvalues.argmin()
            if eigenvalues[least] < eigenvalue:
                eigenvalue = eigenvalues[least]
                column = tried[least]
                vector = vectors[least]
            columns = columns[self._at_most(targets.take(columns, axis=1), eigenvalue)]
        bound = _AsymmetryBound(
            values.tobytes(), targets, adjoint, max(eigenvalue, 0.0), column, vector
        )
        self._latest = bound
        return bound

    def grad_eigenvalue(self, values: Array) -> Array:
        """The derivative of the least eigenvalue in the ``values`` of the target's parameters."""
        bound = self.bound(values)
        if not values.size or not bound.eigenvalue:
            return np.zeros(values.size)
        grad_targets = np.zeros(bound.targets.shape)
        grad_targets[:, bound.column] = matrices.pack_gradient(np.outer(bound.vector, bound.vector))
        return bound.adjoint(grad_targets, False).grad_values

    def check(self, a: float, b: float, g: float, values: Array) -> None:
        """Refuse a g at which an intercept of the estimation sample is not positive definite."""
        if g < 0:
            raise ValueError(f"g must not be negative; got {g:g}.")
        most = (1 - a - b) * self.bound(values).eigenvalue
        if g > most and not self.is_carried:
            raise ValueError(
                f"g must be at most {most:.6g} beside a={a:g} and b={b:g}, or the recursion's "
                f"intercept is not positive definite; got {g:g}. Lower g, a or b."
            )

    def lifted(self, targets: Array, a: float, b: float, g: float) -> Array:
        """
        The targets, with as much of N added as keeps their intercepts positive definite.

        The targets of the estimation sample need none, but later or simulated blocks may.
        """
        if g <= 0 or a + b >= 1:
            return targets
        needed = g / (1 - a - b)
        targets = np.array(targets, order="C")
        for column in self._at_most(targets, needed):
            (eigenvalue,), _ = self._eigenvalues(targets[:, [column]])
            targets[:, column] += (needed / MOST_PERSISTENT - eigenvalue) * self.moment
        return targets


class AsymmetricDCCSpace(GARCHSpace):
    """Working coordinates in which g is a share of its upper bound, so the region is a box."""

    def __init__(self, layout: Layout, asymmetry: Asymmetry) -> None:
        super().__init__(layout.parameters, "a", "b")
        self._asymmetry = asymmetry
        self._g = self.names.index("g")
        self._dynamics = layout.slices["dynamics"]
        self._target = layout.slices["target"]

    def _asymmetry_at(self, params: Array) -> Asymmetry:
        return self._asymmetry

    def most_g(self, params: Array) -> float:
        """The upper bound of g, given the other ``params``."""
        eigenvalue = self._asymmetry_at(params).bound(params[self._target]).eigenvalue
        return (1 - params[self._dynamics].sum()) * eigenvalue

    def to_params(self, x: Array) -> Array:
        params = super().to_params(x)
        params[self._g] *= self.most_g(params)
        return params

    def to_working(self, params: Array) -> Array:
        with_share = params.copy()
        most = self.most_g(params)
        with_share[self._g] = params[self._g] / most if most > 0 else 0.0
        return super().to_working(with_share)

    def jacobian(self, x: Array) -> Array:
        matrix = super().jacobian(x)
        params = super().to_params(x)
        share = x[self._g]
        # The derivatives of g = share * (1 - a - b) * eigenvalue.
        grad_g = np.zeros(x.size)
        grad_g[self._g] = self.most_g(params)
        if share:
            asymmetry = self._asymmetry_at(params)
            values = params[self._target]
            slack = 1 - params[self._dynamics].sum()
            grad_g[self._dynamics] = -share * asymmetry.bound(values).eigenvalue
            grad_g[self._target] = share * slack * asymmetry.grad_eigenvalue(values)
        matrix[self._g] = grad_g @ matrix
        return matrix

    def bound_at(self, x: Array, i: int) -> tuple[str, list[str]]:
        if i == self._g and x[i] > 0.5:
            return "g is on its upper bound, where an intercept of the recursion is singular", []
        return super().bound_at(x, i)
