"""
The search for the highest mode of a Markov-switching GARCH.

The modes lie far apart. Regimes may last for years or for a day, and may differ in their level or
in how fast they react. So the search fits the model with one regime fewer, and starts from that
with regimes of each of these kinds.
"""

from collections.abc import Collection
from functools import partial
from typing import NamedTuple

import numpy as np

from ...midas.placebo.information import IndexScore
from ...midas.search import DriverSearch
from ...numerics.optimize.search import Screen
from ...numerics.types import Array
from ..normal_gjr import NormalGJRLikelihood
from ..search import GARCHSearch
from .likelihood import MarkovLikelihood


class RegimeStart(NamedTuple):
    """
    Where the search starts one regime.

    Attributes
    ----------
    level : float
        Its m, less the log of the returns' variance.
    arch, persistence : float
        alpha + gamma / 2, and that plus beta.
    duration : float
        The expected rows of one stay.
    """

    level: float
    arch: float
    persistence: float
    duration: float


# Out of 50 pairs, each of these found the most maxima that the ones before it missed, on 26 real
# series. They are other series than those of the tests.
_PAIRS = [
    (RegimeStart(-1.2, 0.01, 0.995, 20), RegimeStart(0.8, 0.2, 0.9, 1.5)),
    (RegimeStart(-1.2, 0.05, 0.8, 100), RegimeStart(1.5, 0.03, 0.99, 20)),
    (RegimeStart(-1.2, 0.2, 0.9, 3), RegimeStart(1.5, 0.03, 0.99, 1.5)),
    (RegimeStart(-0.3, 0.2, 0.9, 20), RegimeStart(1.5, 0.25, 0.99, 1.5)),
    (RegimeStart(-0.7, 0.05, 0.8, 1.5), RegimeStart(0.8, 0.2, 0.9, 1.5)),
    (RegimeStart(-0.3, 0.07, 0.97, 300), RegimeStart(0.3, 0.2, 0.9, 50)),
    (RegimeStart(-0.3, 0.2, 0.9, 3), RegimeStart(1.5, 0.05, 0.8, 1.5)),
    (RegimeStart(-0.7, 0.05, 0.8, 3), RegimeStart(0.3, 0.01, 0.995, 1.5)),
    (RegimeStart(-1.2, 0.01, 0.995, 1000), RegimeStart(1.5, 0.25, 0.99, 1000)),
]
# Regimes that join a fit of two.
_THIRDS = [
    RegimeStart(1.5, 0.25, 0.99, 1.5),
    RegimeStart(-1.2, 0.05, 0.8, 200),
    RegimeStart(-1.2, 0.01, 0.995, 1.5),
    RegimeStart(0.5, 0.03, 0.99, 200),
    RegimeStart(-0.3, 0.2, 0.9, 10),
]
_NEW_SHARE = 0.2  # a joining regime's rows, over those of the others
_KINDS_WITH_DRIVERS = 2  # so many of the kinds start again, from the smaller fit with its drivers


class MarkovSearch(DriverSearch):
    """Starts with regimes of several kinds, and the screens of the drivers."""

    def __init__(self, likelihood: MarkovLikelihood) -> None:
        self._likelihood = likelihood
        self._space = likelihood.space
        self._parts = parts = likelihood.single.parts
        self._smaller: DriverSearch
        if self._space.count > 2:
            self._smaller = MarkovSearch(MarkovLikelihood(parts, self._space.with_fewer_regimes()))
        elif NormalGJRLikelihood.serves(parts):
            self._smaller = GARCHSearch(NormalGJRLikelihood(parts))
        else:
            self._smaller = GARCHSearch(likelihood.single)
        self._smaller_fits: dict[frozenset[int], Array] = {}
        starts = self._with_more_regimes(self._smaller.plain_fit)
        super().__init__(likelihood.objective(), self._space, parts.long_run.drivers, None, starts)

    def _smaller_fit(self, without: Collection[int]) -> Array:
        """The fit with one regime fewer, and without the terms ``without``."""
        if not self._included(without):
            return self._smaller.plain_fit
        key = frozenset(without)
        if key not in self._smaller_fits:
            self._smaller_fits[key] = self._smaller.fit_without(without)
        return self._smaller_fits[key]

    def _regimes_of(self, smaller: Array) -> tuple[Array, Array]:
        """The one-regime parameters of each regime of a ``smaller`` fit, and its transitions."""
        if not isinstance(self._smaller, MarkovSearch):
            return smaller[None], np.ones((1, 1))
        space = self._smaller._space
        return smaller[space.places], space.chain(smaller).transition

    def _restarted(self, single: Array, regime: RegimeStart) -> Array:
        """The one-regime parameters ``single``, with the level and dynamics of a ``regime``."""
        space = self._parts.space
        x = space.to_working(single)
        x[space.names.index("alpha")] = regime.arch / regime.persistence
        x[space.names.index("beta")] = regime.persistence
        x[space.names.index("m")] = regime.level
        return space.to_params(x)

    def _with_more_regimes(self, smaller: Array) -> list[Array]:
        """A start of each kind, from the parameters of a ``smaller`` fit."""
        by_regime, transition = self._regimes_of(smaller)
        starts = []
        if self._space.count == 2:
            for pair in _PAIRS:
                rows = np.array([self._restarted(by_regime[0], regime) for regime in pair])
                leaving = np.array([[1 / regime.duration] * 2 for regime in pair])
                starts.append(self._space.assemble(rows, leaving))
            return starts
        for regime in _THIRDS:
            rows = np.vstack([by_regime, self._restarted(by_regime[0], regime)])
            entering = _NEW_SHARE / regime.duration
            larger = np.full((3, 3), entering)
            larger[:2, :2] = (1 - entering) * transition
            larger[2] = 0.5 / regime.duration
            starts.append(self._space.assemble(rows, larger))
        return starts

    def starts(self, without: Collection[int] = ()) -> list[Array]:
        """With drivers, more starts: a driver may do the work of a slow regime, and free it."""
        starts = super().starts(without)
        if self._included(without):
            starts += self._with_more_regimes(self._smaller_fit(without))[:_KINDS_WITH_DRIVERS]
        return starts

    def screens(self, without: Collection[int] = ()) -> list[Screen]:
        return [*super().screens(without), partial(self._smaller_screen, without)]

    def _smaller_screen(self, without: Collection[int], params: Array) -> list[Array]:
        """The smaller fit with one of its regimes held twice, if ``params`` are below that."""
        by_regime, transition = self._regimes_of(self._smaller_fit(without))
        order = [*range(len(by_regime)), 0]
        larger = transition[np.ix_(order, order)]
        larger[:, [0, -1]] /= 2
        nested = self._space.assemble(by_regime[order], larger)
        return [nested] if self.objective_at(nested) > self.objective_at(params) else []

    def index_score(self, params: Array) -> IndexScore:
        return self._likelihood.index_score(params)

    def plain_screens(self) -> list[Screen]:
        return []

    def alternative_starts(self, plain: Array) -> list[Array]:
        return []
