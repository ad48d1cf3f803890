"""The base class of samplers, and running several Markov chains in threads."""

import threading
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.arguments import check_count
from ..numerics.types import Array
from ..numerics.workers import Workers

MOST_STORED = 100_000_000
MOST_CHAIN_STEPS = 100_000_000


class Sampler:
    """
    One Markov chain with its own random numbers. A subclass implements ``advance``.

    Attributes
    ----------
    chunk : int
        Steps between updates of the progress bar. It is fixed, so draws do not depend on timing.
    steps : int
        Steps taken so far, burn-in included. ``run_chains`` counts them.
    tried, accepted : Counter
        Numbers of proposals, by the name of their Metropolis-Hastings step.
    divergences : int
        Hamiltonian trajectories that broke down.
    """

    chunk = 100
    steps = 0
    divergences = 0

    def __init__(self) -> None:
        self.tried: Counter[str] = Counter()
        self.accepted: Counter[str] = Counter()

    def count(self, step: str, accepted: np.ndarray) -> None:
        """Record proposals of the named ``step``, from a mask of those that were accepted."""
        self.tried[step] += accepted.size
        self.accepted[step] += int(accepted.sum())

    def advance(self, count: int) -> Array:
        """Take ``count`` steps, and return a row of parameters for each."""
        raise NotImplementedError


class ChainLengths(NamedTuple):
    """Kept draws per chain, discarded first steps, number of chains, and steps per kept draw."""

    draws: int
    burn: int
    chains: int
    thin: int

    def checked(self, n_params: int) -> "ChainLengths":
        """The lengths as plain integers, if they are valid and the draws fit in memory."""
        draws = check_count("draws", self.draws, 4)
        burn = check_count("burn", self.burn, 0)
        chains = check_count("chains", self.chains, 1, 1000)
        thin = check_count("thin", self.thin, 1)
        if draws * chains * n_params > MOST_STORED:
            longer = ", and run longer with thin=" if thin == 1 else ""
            raise ValueError(
                f"{chains} chains of {draws:,} draws exceed the limit of "
                f"{MOST_STORED:,} stored values. Keep fewer draws{longer}."
            )
        lengths = ChainLengths(draws, burn, chains, thin)
        if lengths.steps > MOST_CHAIN_STEPS:
            raise ValueError(
                f"burn + draws * thin is {lengths.steps:,} steps of each chain, above the limit of "
                f"{MOST_CHAIN_STEPS:,}. {lengths._shorter()}"
            )
        return lengths

    def _shorter(self) -> str:
        """Advice on ``burn`` and ``thin`` that brings a chain within its limit."""
        if self.burn + self.draws <= MOST_CHAIN_STEPS:
            return f"Pass thin={(MOST_CHAIN_STEPS - self.burn) // self.draws} or less."
        thin = min(self.thin, MOST_CHAIN_STEPS // (2 * self.draws) or 1)
        also = "" if thin == self.thin else f", with thin={thin}"
        return f"Pass burn={MOST_CHAIN_STEPS - self.draws * thin} or less{also}."

    @property
    def steps(self) -> int:
        """Steps of one chain, burn-in included."""
        return self.burn + self.draws * self.thin


def run_chains(
    samplers: Sequence[Sampler],
    lengths: ChainLengths,
    workers: Workers,
    report_steps: Callable[[int], object],
) -> Array:
    """
    Advance every sampler, and return the kept draws by chain, draw and parameter.

    ``report_steps`` receives the number of new steps after each chunk, from one thread at a time.
    """
    lock = threading.Lock()

    def run(sampler: Sampler) -> Array:
        kept = []
        for done in range(0, lengths.steps, sampler.chunk):
            workers.check()
            count = min(sampler.chunk, lengths.steps - done)
            path = sampler.advance(count)
            sampler.steps += count
            after_burn = done + 1 + np.arange(count) - lengths.burn
            kept.append(path[(after_burn > 0) & (after_burn % lengths.thin == 0)])
            with lock:
                report_steps(count)
        return np.vstack(kept)

    return np.array(workers.map(run, samplers))
