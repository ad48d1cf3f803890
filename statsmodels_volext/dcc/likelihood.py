"""The likelihood of a DCC model's second step, from its parts. ``reference.py`` has it plainly."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..covariance.distributions import JointDistribution
from ..covariance.likelihood import SCORE_STEP, check_persistence
from ..numerics.layout import Layout
from ..numerics.optimize.local import AnalyticObjective, central_differences
from ..numerics.parameters import Space
from ..numerics.recursion_space import GARCHSpace, scalar_parameters
from ..numerics.types import Array
from ..numerics.workers import Workers
from .asymmetry import AsymmetricDCCSpace, Asymmetry
from .correlation import kernels, recursion
from .correlation.kernels import DCCInputs
from .correlation.pieces import PiecewiseDensity
from .margins.first_step import FirstStep
from .targets.base import EMPTY, CorrelationTarget, TargetAdjoint

FEW_ASSETS = 16  # so many stand for a wide panel where a rough answer serves


class DCCDerivatives(NamedTuple):
    """Each row's log density, and the derivatives of their sum."""

    loglikeobs: Array
    score: Array  # in the parameters
    grad_targets: Array
    grad_negative_moment: Array
    grad_z: Array  # empty unless it was asked for
    grad_index: Array  # in each row's MIDAS index; empty without drivers


@dataclass(frozen=True, eq=False)
class DCCLikelihood:
    """
    The density of the margins' standardized residuals z, given their conditional correlation.

    Attributes
    ----------
    is_dynamic : bool
        Whether a and b are parameters. Otherwise they are zero, and Q equals its target.
    composite : bool
        Whether the log densities of the ``pairs`` of assets stand in for the joint one.
    workers : Workers or None
        Threads that share the passes through a wide panel.
    """

    first_step: FirstStep
    target: CorrelationTarget
    distribution: JointDistribution
    asymmetry: Asymmetry | None = None
    is_dynamic: bool = True
    composite: bool = False
    pairs: str = "all"
    workers: Workers | None = None
    density_type: type[PiecewiseDensity] = PiecewiseDensity

    def at(self, params: Array) -> "DCCLikelihood":
        """The likelihood whose z and targets serve ``params``. Only a copula's depend on them."""
        return self

    def hold(self) -> None:
        """Estimate the sample moments now, so that ``append`` and ``apply`` can keep them."""
        if self.target.uses_moment:
            self.first_step.moment()

    @cached_property
    def layout(self) -> Layout:
        return Layout(
            dynamics=scalar_parameters() if self.is_dynamic else [],
            asymmetry=self.asymmetry.parameters if self.asymmetry else [],
            target=self.target.parameters,
            distribution=self.distribution.parameters,
        )

    @cached_property
    def space(self) -> Space:
        if self.asymmetry:
            return AsymmetricDCCSpace(self.layout, self.asymmetry)
        if self.is_dynamic:
            return GARCHSpace(self.layout.parameters, "a", "b")
        return Space(self.layout.parameters)

    @property
    def nobs(self) -> int:
        return self.first_step.nobs

    def count_held(self) -> int:
        return self.first_step.count_held() + self.target.count_held()

    def starts(self) -> list[Array]:
        """Starting parameters, one set for each of the target's starts. g starts at zero."""
        a = 0.03 / np.sqrt(len(self.first_step.assets) / 2)  # wide panels have a far smaller a
        return [
            self.layout.join(
                dynamics=np.array([a, 0.98 - a]) if self.is_dynamic else EMPTY,
                asymmetry=np.zeros(1) if self.asymmetry else EMPTY,
                target=values,
                distribution=self.distribution.start,
            )
            for values in self.target.starts()
        ]

    def replaced(self, params: Array, **values: Array) -> Array:
        """``params`` with other values of the named parts. g keeps its share of its upper bound."""
        moved = self.layout.replaced(params, **values)
        if isinstance(self.space, AsymmetricDCCSpace) and (most := self.space.most_g(params)):
            moved[self.layout.slices["asymmetry"]] *= self.space.most_g(moved) / most
        return moved

    def weights(self, params: Array) -> tuple[float, float, float]:
        """The weights a, b and g of the recursion. One that the model lacks is zero."""
        values = self.layout.split(params)
        a, b = values["dynamics"].tolist() if self.is_dynamic else (0.0, 0.0)
        g = values["asymmetry"].item() if self.asymmetry else 0.0
        return a, b, g

    def lifted(self, params: Array, targets: Array) -> Array:
        """Targets from beyond the estimation sample, raised where an intercept needs it."""
        return self.asymmetry.lifted(targets, *self.weights(params)) if self.asymmetry else targets

    def inputs(self, params: Array) -> DCCInputs:
        """The inputs of the recursion at ``params``."""
        inputs, _ = self._inputs_and_adjoint(params)
        return inputs

    def _inputs_and_adjoint(self, params: Array) -> tuple[DCCInputs, TargetAdjoint]:
        """The inputs of the recursion, and the chain rule through its targets."""
        values = self.layout.split(params)["target"]
        if self.asymmetry is None:
            targets, adjoint = self.target.evaluate(values)
            negative_moment = np.zeros(len(targets))
        else:
            bound = self.asymmetry.bound(values)  # which has evaluated the targets already
            adjoint = bound.adjoint
            targets = bound.targets
            negative_moment = self.asymmetry.moment
            if self.asymmetry.is_carried:
                targets = self.lifted(params, targets)
        z = np.ascontiguousarray(self.first_step.z[:, -self.nobs :])
        period = np.append(self.target.period, self.target.period[-1])
        targets = np.ascontiguousarray(targets)
        return DCCInputs(*self.weights(params), z, targets, negative_moment, period), adjoint

    def density(self, params: Array, inputs: DCCInputs) -> PiecewiseDensity:
        """The density under these ``inputs``. Only the distribution's ``params`` are read."""
        shape = self.layout.split(params)["distribution"]
        pairs = self.pairs if self.composite else None
        return self.density_type(inputs, self.distribution, shape, pairs, self.workers)

    def q(self, params: Array) -> Array:
        """The packed Q of each row."""
        return recursion.q_path(self.inputs(params), range(len(self.first_step.assets)))

    def loglikeobs(self, params: Array) -> Array:
        """The log density of each row of z."""
        return self.density(params, self.inputs(params)).loglikeobs()

    def derivatives(self, params: Array, with_z: bool = False) -> DCCDerivatives:
        """The gradient, by one pass forward and one back. It is NaN where the density is zero."""
        inputs, adjoint = self._inputs_and_adjoint(params)
        loglikeobs, grad_shape, sums = self.density(params, inputs).derivatives(with_z)
        if not np.isfinite(loglikeobs).all():
            like = params, inputs.targets, inputs.negative_moment, self.first_step.z, loglikeobs
            return DCCDerivatives(loglikeobs, *(np.broadcast_to(np.nan, x.shape) for x in like))
        grad_values, grad_z, grad_index = adjoint(sums.grad_targets, with_z)
        if with_z:
            grad_z[:, -self.nobs :] += sums.grad_z
        if with_z and self.asymmetry:  # z also moves N
            grad_n = kernels.through_products(sums.grad_negative_moment, self.asymmetry.falls())
            grad_z[:, -self.nobs :] += grad_n * (inputs.z < 0) / self.nobs
        grad_a_and_b, grad_g = np.split(sums.grad_weights, [2])
        score = self.layout.join(
            dynamics=grad_a_and_b if self.is_dynamic else EMPTY,
            asymmetry=grad_g if self.asymmetry else EMPTY,
            target=grad_values,
            distribution=grad_shape,
        )
        return DCCDerivatives(
            loglikeobs, score, sums.grad_targets, sums.grad_negative_moment, grad_z, grad_index
        )

    def score_obs(self, params: Array) -> Array:
        """The gradient of each row's log density, by differences."""
        return central_differences(self.loglikeobs, params, self.space.steps(params, SCORE_STEP))

    def rough_score_obs(self, params: Array) -> Array:
        """
        Scores whose outer products are near the curvature, which is all that a search asks of them.

        A wide composite likelihood's own scores are too large, as its pairs share their shocks.
        The scores of a few assets are nearer, and cheaper.
        """
        count = len(self.first_step.assets)
        if not self.composite or count <= FEW_ASSETS:
            return self.score_obs(params)

        def loglikeobs(point: Array) -> Array:
            inputs = recursion.first_assets(self.inputs(point), FEW_ASSETS)
            return self.density(point, inputs).loglikeobs()

        steps = self.space.steps(params, SCORE_STEP)
        return central_differences(loglikeobs, params, steps) * np.sqrt(count / FEW_ASSETS)

    def value_and_score(self, params: Array) -> tuple[float, Array]:
        """The log likelihood and its gradient."""
        derivatives = self.derivatives(params)
        return derivatives.loglikeobs.sum(), derivatives.score

    def objective(self) -> AnalyticObjective:
        """The log likelihood in working coordinates."""
        return AnalyticObjective(self.space, self.value_and_score, self.rough_score_obs)

    def check(self, params: Array) -> None:
        """Refuse parameters at which Q does not revert, or may not be positive definite."""
        values = self.layout.split(params)
        a, b, g = self.weights(params)
        check_persistence(a, b)
        self.distribution.check(values["distribution"])
        if self.asymmetry:
            self.asymmetry.check(a, b, g, values["target"])

    def simulate_z(self, params: Array, shocks: Array) -> Array:
        """Rows of standardized residuals, from rows of uncorrelated ``shocks``."""
        inputs = self.inputs(params)
        simulator = self.target.simulator(self.layout.split(params)["target"])
        # The sample's first rows start the target's blocks. The shocks become z in place.
        warm_up = self.first_step.warm_up
        z = np.ascontiguousarray(np.vstack([self.first_step.z[:, :warm_up].T, shocks]))
        simulated = z[warm_up:]

        def target_at(row: int) -> tuple[Array, int]:
            target, rows = simulator(z, row)
            return self.lifted(params, target[:, None])[:, 0], rows

        row = 0
        target, rows = target_at(row)
        q = target[None].copy()
        while True:
            recursion.correlate(inputs, q, target, simulated[None, row : row + rows])
            row += rows
            if row >= len(simulated):
                return simulated
            # The kernel has made this row's Q with the target of the row before.
            before = target
            target, rows = target_at(row)
            q += (1 - inputs.a - inputs.b) * (target - before)

    def simulate(self, params: Array, shocks: Array) -> Array:
        """Rows of returns, from rows of uncorrelated ``shocks``."""
        return self.first_step.simulate(self.simulate_z(params, shocks))
