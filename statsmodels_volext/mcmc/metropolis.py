"""Metropolis-Hastings with independent draws from a tuned proposal, and some random-walk steps."""

import numpy as np

from ..numerics.types import Array
from .chains import Sampler
from .target import LogPosterior
from .tuning import TunedProposal

# One step in so many is a random walk: often if the proposal fits poorly, and otherwise rarely.
_OFTEN = 4
_RARELY = 257


class Metropolis(Sampler):
    """
    One chain on the posterior ``target``, in its unbounded coordinates z.

    Most steps try a fresh draw from the proposal, which can lie in any mode. These candidates do
    not depend on the chain, so the likelihood takes a whole chunk of them at once. Random-walk
    steps lead out of places that the proposal covers too thinly.
    """

    # Two random-walk steps and 512 candidates, which fill the SV likelihood's batches of 16.
    chunk = 2 * _RARELY

    def __init__(
        self, target: LogPosterior, tuned: TunedProposal, rng: np.random.Generator
    ) -> None:
        super().__init__()
        self._target = target
        self._proposal = tuned.sharp or tuned.proposal
        self._rng = rng
        self._walk_every = _RARELY if tuned.efficiency > 0.4 else _OFTEN
        self.start_at(self._proposal.draw(1, rng)[0])

    def start_at(self, z: Array) -> None:
        """Put the chain at the coordinates ``z``."""
        self._move_to(z, self._target(z[None])[0])

    def _move_to(self, z: Array, log_posterior: float) -> None:
        """Make ``z`` the current point. Its weight is its posterior over its proposal density."""
        self._z = z
        self._log_posterior = log_posterior
        self._log_weight = log_posterior - self._proposal.logpdf(z[None])[0]

    def _walk(self, log_uniform: float) -> bool:
        """Try a random-walk step, and say whether it was accepted."""
        z = self._z + self._proposal.step_root @ self._rng.standard_normal(self._z.size)
        log_posterior = self._target(z[None])[0]
        if accepted := log_posterior > log_uniform + self._log_posterior:
            self._move_to(z, log_posterior)
        return accepted

    def advance(self, count: int) -> Array:
        """Take ``count`` steps, and return a row of parameters for each."""
        is_walk = (self.steps + 1 + np.arange(count)) % self._walk_every == 0
        points = self._proposal.draw(count - is_walk.sum(), self._rng)
        log_posteriors = self._target(points)
        log_weights = log_posteriors - self._proposal.logpdf(points)
        candidates = zip(points, log_posteriors, log_weights, strict=True)
        path = np.empty((count, self._z.size))
        accepted = np.zeros(count, bool)
        for i, log_uniform in enumerate(-self._rng.standard_exponential(count)):
            if is_walk[i]:
                accepted[i] = self._walk(log_uniform)
            else:
                z, log_posterior, log_weight = next(candidates)
                if log_weight > log_uniform + self._log_weight:
                    accepted[i] = True
                    self._z = z
                    self._log_posterior = log_posterior
                    self._log_weight = log_weight
            path[i] = self._z
        self.count("parameters", accepted)
        return self._target.transform.to_params(path)
