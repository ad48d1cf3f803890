"""The joint distribution of a BEKK model's future returns, by simulation beyond the first day."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..forecast.joint_paths import JointPaths, batches_of, check_joint_paths
from ..forecast.joint_residuals import JointResiduals
from ..forecast.paths import JointDay, check_path_steps
from ..numerics import matrices
from ..numerics.types import Array
from .likelihood import BEKKLikelihood
from .recursion import BEKKRecursion

_MATRICES_IN_A_STEP = 4  # that each path needs at once


@dataclass(frozen=True)
class BEKKSimulation:
    """
    Simulated futures of all assets, which are the same at every call.

    Attributes
    ----------
    values : dict
        The estimates of each part of the ``likelihood``.
    first_h : ndarray
        The packed covariance of the first step.
    last_returns : ndarray
        The rows on which the first step's mean depends.
    residuals : JointResiduals or None
        Past shocks, which are drawn in place of the model's.
    count : int
        The number of paths.
    """

    likelihood: BEKKLikelihood
    values: dict[str, Array]
    recursion: BEKKRecursion
    first_h: Array
    last_returns: Array
    residuals: JointResiduals | None
    steps: int
    count: int
    seed: int

    @property
    def _assets(self) -> int:
        return matrices.order(self.first_h)

    def expected_returns(self) -> Array:
        """The expected returns, by step and asset."""
        no_shocks = np.zeros((self.steps, self._assets))
        return self.likelihood.mean.returns(self.values["mean"], self.last_returns, no_shocks)

    def paths(self) -> JointPaths:
        """The joint paths, which are simulated only when they are asked for."""
        shock = self.likelihood.distribution.marginal(self.values["distribution"])
        first = JointDay(self.expected_returns()[:1].T, self.first_h[:, None], shock)
        return JointPaths(self._batches, self.count, first, self.residuals)

    def _batches(self) -> list[Iterator[JointDay]]:
        """The days of each batch. Several draw all shocks first, so that they change no path."""
        check_path_steps(self.steps, self.count)
        rng = np.random.default_rng(self.seed)
        draws = (self._draw(rng) for _ in range(self.steps))
        batches = batches_of(self.count, _MATRICES_IN_A_STEP * self._assets**2)
        if len(batches) == 1:
            return [self._days(draws)]
        check_joint_paths(self.count, self.steps, self._assets)
        shocks = np.array(list(draws))
        return [self._days(shocks[:, paths]) for paths in batches]

    def _draw(self, rng: np.random.Generator) -> Array:
        """One day's uncorrelated shocks, by path and asset."""
        if self.residuals is not None:
            return self.residuals.draw(self.count, rng)
        shape = self.values["distribution"]
        return self.likelihood.distribution.draw(shape, self.count, self._assets, rng)

    def _days(self, draws: Iterable[Array]) -> Iterator[JointDay]:
        """Each day's returns on the paths whose uncorrelated shocks are the ``draws``."""
        mean = self.likelihood.mean
        shock = self.likelihood.distribution.marginal(self.values["distribution"])
        # One column serves where all paths agree: on the first day, and in a mean without lags.
        past = self.last_returns[:, None]
        h = self.first_h[:, None]
        for step, shocks in enumerate(draws, 1):
            no_shocks = np.zeros((1, *past.shape[1:]))
            (expected,) = mean.returns(self.values["mean"], past, no_shocks)
            roots = np.linalg.cholesky(matrices.unpack(h))
            e = (roots @ shocks[..., None])[..., 0]
            returns = expected + e
            yield JointDay(expected.T, h, shock, returns.T)
            if step == self.steps:
                return
            h = self.recursion.step(e.T, np.broadcast_to(h, (len(h), len(e))))
            if mean.lags:
                older = np.broadcast_to(past[1:], (mean.lags - 1, *returns.shape))
                past = np.concatenate([older, [returns]])
