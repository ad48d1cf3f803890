"""
The second step of a copula DCC. ``reference.py`` has it plainly.

Each margin's residual is moved to the shock of a normal or a t that has the same probability. The
DCC recursion runs on those shocks, and the copula's density is their joint density over the
product of their own. A t copula's shocks change with nu, and so do their targets.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from ..covariance.likelihood import SCORE_STEP
from ..covariance.model import Held
from ..distributions.base import Densities
from ..distributions.normal import Normal
from ..distributions.student_t import StudentT
from ..numerics.parameters import Space
from ..numerics.types import Array
from .asymmetry import AsymmetricDCCSpace, Asymmetry
from .correlation.kernels import DCCGradient, DCCInputs
from .correlation.pieces import PiecewiseDensity
from .likelihood import DCCDerivatives, DCCLikelihood
from .margins.copula import CopulaStep, MarginScores
from .margins.first_step import FirstStep

# It makes a likelihood's parts for the residuals of a first step, and keeps moments in the dict.
Assembler = Callable[[FirstStep, Held], DCCLikelihood]


class _CopulaDensity(PiecewiseDensity):
    """The joint log density of the shocks, less each asset's own as often as that is counted."""

    def _counts(self) -> Array:
        """How often the likelihood counts each asset: once, unless the pairs are adjacent."""
        members, weight = self._weighted_sets()
        return weight * np.bincount(members.ravel()).astype(np.float64)

    def _own(self) -> list[Densities]:
        """Each asset's own log densities, and their derivatives."""
        family = StudentT() if self.shape.size else Normal()
        ones = np.ones(self.inputs.z.shape[1])
        return [family.densities(self.shape, z, ones) for z in self.inputs.z]

    def _own_loglikeobs(self) -> Array:
        return self._counts() @ np.array([own.terms for own in self._own()])

    def loglikeobs(self) -> Array:
        return super().loglikeobs() - self._own_loglikeobs()

    def loglike_table(self, weights: Array) -> Array:
        return super().loglike_table(weights) - self._own_loglikeobs().sum()

    def derivatives(self, with_z: bool) -> tuple[Array, Array, DCCGradient]:
        loglikeobs, grad_shape, sums = super().derivatives(with_z)
        for i, (count, own) in enumerate(zip(self._counts(), self._own(), strict=True)):
            loglikeobs -= count * own.terms
            grad_shape -= count * own.grad_shape.sum(axis=1)
            if with_z:
                sums.grad_z[i] -= count * own.grad_residual
        return loglikeobs, grad_shape, sums


@dataclass(frozen=True, eq=False)
class CopulaLikelihood(DCCLikelihood):
    """
    The density of a copula. Add ``scores.log_densities()`` for that of the margins' residuals.

    Its own ``first_step``, ``target`` and ``asymmetry`` are those of the starting nu. Whatever
    depends on nu comes from ``at``.
    """

    scores: MarginScores = field(kw_only=True)
    parts_at: Callable[[tuple[float, ...]], DCCLikelihood] = field(kw_only=True)

    @classmethod
    def of(cls, scores: MarginScores, start: Array, assemble: Assembler) -> Self:
        """The likelihood of a copula whose shape starts at ``start``."""

        @lru_cache(maxsize=3)  # a difference in nu needs three
        def parts_at(shape: tuple[float, ...]) -> DCCLikelihood:
            first_step = CopulaStep(scores, np.array(shape))
            return assemble(first_step, first_step.held)

        parts = parts_at(tuple(start))
        return cls(
            parts.first_step,
            parts.target,
            parts.distribution,
            parts.asymmetry,
            scores=scores,
            parts_at=parts_at,
        )

    def at(self, params: Array) -> DCCLikelihood:
        shape = self.layout.split(params)["distribution"]
        self.distribution.check(shape)
        parts = self.parts_at(tuple(shape))
        likelihood = replace(
            parts,
            asymmetry=parts.asymmetry if self.asymmetry else None,
            composite=self.composite,
            pairs=self.pairs,
            workers=self.workers,
            density_type=_CopulaDensity,
        )
        vars(likelihood)["layout"] = self.layout  # the same at every nu, and slow to make
        return likelihood

    @cached_property
    def space(self) -> Space:
        if self.asymmetry and self.distribution.parameters:
            return _AsymmetricTSpace(self)
        return super().space

    def hold(self) -> None:
        self.scores.hold()

    def inputs(self, params: Array) -> DCCInputs:
        return self.at(params).inputs(params)

    def lifted(self, params: Array, targets: Array) -> Array:
        return self.at(params).lifted(params, targets)

    def density(self, params: Array, inputs: DCCInputs) -> PiecewiseDensity:
        return self.at(params).density(params, inputs)

    def loglikeobs(self, params: Array) -> Array:
        if (self.layout.split(params)["distribution"] <= 2).any():  # no such t has variance one
            return np.full(self.nobs, -np.inf)
        return super().loglikeobs(params)

    def derivatives(self, params: Array, with_z: bool = False) -> DCCDerivatives:
        """The gradient. Its ``grad_z`` is in the normal scores, which nu does not move."""
        if not self.distribution.parameters:
            return self.at(params).derivatives(params, with_z)
        found = self.at(params).derivatives(params, with_z=True)
        nu = self.layout.split(params)["distribution"].item()
        quantiles = self.scores.t_quantiles
        score = found.score.copy()
        score[self.layout.slices["distribution"]] += np.vdot(found.grad_z, quantiles.grad_nu(nu))
        grad_z = found.grad_z * quantiles.grad_scores(nu) if with_z else found.grad_z[:0]
        return found._replace(score=score, grad_z=grad_z)

    def check(self, params: Array) -> None:
        self.at(params).check(params)

    def simulate(self, params: Array, shocks: Array) -> Array:
        return self.at(params).simulate(params, shocks)


class _AsymmetricTSpace(AsymmetricDCCSpace):
    """The working coordinates of an asymmetric t copula, whose bound on g also moves with nu."""

    def __init__(self, likelihood: CopulaLikelihood) -> None:
        assert likelihood.asymmetry
        super().__init__(likelihood.layout, likelihood.asymmetry)
        self._likelihood = likelihood
        self._nu = self.names.index("nu")

    def _asymmetry_at(self, params: Array) -> Asymmetry:
        asymmetry = self._likelihood.at(params).asymmetry
        assert asymmetry
        return asymmetry

    def jacobian(self, x: Array) -> Array:
        matrix = super().jacobian(x)
        if x[self._g]:
            step = np.zeros(x.size)
            step[self._nu] = 100 * SCORE_STEP
            change = self.to_params(x + step) - self.to_params(x - step)
            matrix[self._g, self._nu] = change[self._g] / (2 * step[self._nu])
        return matrix
