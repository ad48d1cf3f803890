"""The likelihood of a DCC model's second step, from its parts."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..covariance.distributions import Density, Distribution
from ..covariance.likelihood import SCORE_STEP, with_spare_column
from ..numerics import matrices
from ..numerics.layout import Layout
from ..numerics.optimize import Analytic, differences
from ..numerics.parameters import Space
from ..numerics.recursion_space import GARCHSpace
from ..numerics.types import Array
from .dynamics import Feed, ScalarDynamics
from .first_step import FirstStep
from .targets import Backward, Target


class Run(NamedTuple):
    """
    The packed Q, the roots of its diagonal, and the log density of each row of z.

    ``density`` is that of ``z * scales`` with covariance Q, from which ``terms`` follow.
    """

    q: Array
    scales: Array
    density: Density
    terms: Array


class Derivatives(NamedTuple):
    """
    A log likelihood, and its derivatives in the parameters and in the packed targets.

    That in z is empty unless asked for, and that in each row's index unless there are drivers.
    """

    value: float
    score: Array
    by_targets: Array
    by_z: Array
    by_index: Array


@dataclass(frozen=True, eq=False)
class DCCLikelihood:
    """
    The density of the margins' standardized residuals z, under a correlation that moves.

    If it is ``composite``, the log densities of all pairs of assets stand in for the joint one.
    """

    first_step: FirstStep
    dynamics: ScalarDynamics
    target: Target
    distribution: Distribution
    composite: bool = False

    @cached_property
    def layout(self) -> Layout:
        return Layout(
            dynamics=self.dynamics.parameters,
            target=self.target.parameters,
            distribution=self.distribution.parameters,
        )

    @cached_property
    def space(self) -> Space:
        return GARCHSpace(self.layout.parameters, "a", "b")

    @property
    def nobs(self) -> int:
        return self.first_step.nobs

    def count_held(self) -> int:
        return self.first_step.count_held() + self.target.count_held()

    def starts(self) -> list[Array]:
        """A start for each of the target's."""
        dynamics, shape = self.dynamics.start, self.distribution.start
        return [
            self.layout.join(dynamics=dynamics, target=target, distribution=shape)
            for target in self.target.starts()
        ]

    def feed(self, params: Array) -> tuple[Feed, Backward]:
        """What enters the recursion, and the way back from its targets."""
        targets, backward = self.target.evaluate(self.layout.split(params)["target"])
        z = with_spare_column(self.first_step.z[:, -self.nobs :].T)
        period = np.pad(self.target.period, (0, z.shape[1] - self.nobs), "edge")
        return Feed(z, targets, period), backward

    def run(self, params: Array, feed: Feed) -> Run:
        """One pass through ``feed``, which has the targets already."""
        values = self.layout.split(params)
        density_of = self.distribution.pair_density if self.composite else self.distribution.density
        q = self.dynamics.filter(values["dynamics"], feed)
        with np.errstate(invalid="ignore", divide="ignore"):
            scales = np.sqrt(q[matrices.diagonal(len(feed.z))])
            # If z has the correlation of Q, then z * scales has the covariance Q itself.
            density = density_of(values["distribution"], q, feed.z * scales, self.nobs)
            terms = density.terms + np.nan_to_num(np.log(scales[:, : self.nobs])).sum(axis=0)
        return Run(q, scales, density, terms)

    def q(self, params: Array) -> Array:
        """The packed Q of each row."""
        feed, _ = self.feed(params)
        return self.dynamics.filter(self.layout.split(params)["dynamics"], feed)[:, : self.nobs]

    def loglikeobs(self, params: Array) -> Array:
        """The log density of each row of z."""
        feed, _ = self.feed(params)
        return self.run(params, feed).terms

    def derivatives(self, params: Array, to_z: bool = False) -> Derivatives:
        """The gradient, by one pass forward and one back. It is NaN where the density is zero."""
        feed, backward = self.feed(params)
        q, scales, (_, by_q, by_u, by_shape), terms = self.run(params, feed)
        if not np.isfinite(terms).all():
            shapes = params.shape, feed.targets.shape, self.first_step.z.shape, terms.shape
            return Derivatives(terms.sum(), *(np.broadcast_to(np.nan, each) for each in shapes))
        by_diagonal = (1 / scales + by_u * feed.z) / (2 * scales)
        by_q[matrices.diagonal(len(scales)), : self.nobs] += by_diagonal[:, : self.nobs]
        dynamics = self.layout.split(params)["dynamics"]
        by_dynamics, by_targets, by_earlier_z = self.dynamics.adjoint(dynamics, feed, q, by_q)
        del q, by_q, feed  # wide panels need the room
        by_values, by_z, by_index = backward(by_targets, to_z)
        if to_z:
            by_z[:, -self.nobs :] += (by_earlier_z + by_u * scales)[:, : self.nobs]
        score = self.layout.join(
            dynamics=by_dynamics, target=by_values, distribution=by_shape.sum(axis=0)
        )
        return Derivatives(terms.sum(), score, by_targets, by_z, by_index)

    def score_obs(self, params: Array) -> Array:
        """The gradient of each row's log density, by differences."""
        return differences(self.loglikeobs, params, self.space.steps(params, SCORE_STEP))

    def objective(self) -> Analytic:
        """The log likelihood in working coordinates."""

        def value_and_score(params: Array) -> tuple[float, Array]:
            found = self.derivatives(params)
            return found.value, found.score

        return Analytic(self.space, value_and_score, self.score_obs)

    def check(self, params: Array) -> None:
        self.dynamics.check(self.layout.split(params)["dynamics"])

    def simulate_z(self, params: Array, shocks: Array) -> Array:
        """Rows of standardized residuals, from rows of uncorrelated ``shocks``."""
        values, past = self.layout.split(params), self.first_step.z[:, : self.first_step.warm_up].T
        target_at = self.target.simulator(values["target"])
        return self.dynamics.simulate(values["dynamics"], target_at, past, shocks)

    def simulate(self, params: Array, shocks: Array) -> Array:
        return self.first_step.returns(self.simulate_z(params, shocks))
