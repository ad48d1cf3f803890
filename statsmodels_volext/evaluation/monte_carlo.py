"""Monte Carlo p-values, which are exact even for a statistic with few values (Dufour 2006)."""

import hashlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.reporting.hypothesis import HypothesisTest
from ..numerics.types import Array, Seed

# A note gives the range of a p-value, if breaking ties can move it by more than this.
_WIDE_TIE = 0.01


@dataclass(frozen=True, kw_only=True)
class SimulatedTest(HypothesisTest):
    """
    A test whose ``pvalue`` comes from simulating its statistic under the null.

    Attributes
    ----------
    asymptotic_pvalue : float
        The large-sample p-value, which papers and other programs report.
    """

    asymptotic_pvalue: float


class Rank(NamedTuple):
    """A Monte Carlo p-value, and the least and most that it could be as ties are broken."""

    pvalue: float
    least: float
    most: float

    def notes(self, name: str) -> tuple[str, ...]:
        """A note on the test ``name``, if chance has a say in its verdict."""
        if self.most - self.least <= _WIDE_TIE or self.least > 0.1:
            return ()
        return (
            f"Ties are broken at random, so the p-value of {name} is a draw from between "
            f"{self.least:.3f} and {self.most:.3f}. The cautious reading is the larger.",
        )


def generator_for(returns: Array, rng: Seed) -> np.random.Generator:
    """
    The user's generator, or else one that is seeded by the rises and falls of ``returns``.

    A fixed seed would break every sample's tie the same way, and so miss the level. This one
    differs between samples. It is the same in any units, and for rival forecasts of one sample.
    """
    if rng is not None:
        return np.random.default_rng(rng)
    digest = hashlib.sha256((np.diff(returns) > 0).tobytes()).digest()
    return np.random.default_rng(int.from_bytes(digest, "big"))


def rank_among(statistic: float, simulated: Array, generator: np.random.Generator) -> Rank:
    """The share of statistics that are at least ``statistic``, with its place among ties drawn."""
    is_tied = np.isclose(simulated, statistic, rtol=1e-7, atol=1e-9)
    tied = int(is_tied.sum())
    above = int(np.sum((simulated > statistic) & ~is_tied))
    tied_above = int(generator.random() * (tied + 1))
    total = len(simulated) + 1
    return Rank((1 + above + tied_above) / total, (1 + above) / total, (1 + above + tied) / total)
