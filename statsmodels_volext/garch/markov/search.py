"""
The search for the highest mode of a Markov-switching GARCH.

The modes lie far apart. So the search fits the model with one regime fewer, and races starts that
have regimes of many kinds. More starts then join the race, each a partial change to the leader.
"""

from collections.abc import Collection
from functools import partial

import numpy as np

from ...midas.placebo.information import IndexScore
from ...midas.search import DriverSearch
from ...numerics.optimize.local import Mode
from ...numerics.optimize.search import Screen, find_modes
from ...numerics.types import Array
from ..normal_gjr import NormalGJRLikelihood
from ..search import GARCHSearch
from .likelihood import MarkovLikelihood
from .race import Race
from .space import StretchedSpace
from .starts import Starts

# Starts whose regimes are all drawn, without drivers and with them. Normal shocks need fewer, since
# the returns' fat tails then decide what the regimes are.
_DRAWS = (18, 6)
_NORMAL_DRAWS = (3, 0)
_MOST_ROUNDS = 2  # of changes to the leader
_FINALISTS = 3
# With drivers, so many modes without them start again, and so many of the set kinds.
_PLAIN_MODES = 4
_KINDS_WITH_DRIVERS = 2


class MarkovSearch(DriverSearch):
    """A race between starts with regimes of many kinds, and the screens of the drivers."""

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
        self._races: dict[frozenset[int], Race] = {}
        starts = Starts(self._space, parts.space).of_set_kinds(
            *self._regimes_of(self._smaller.plain_fit)
        )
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

    def race(self, without: Collection[int] = ()) -> Race:
        """The finished race of the model without the terms ``without``."""
        key = frozenset(without)
        if key not in self._races:
            self._races[key] = self._run_race(without)
        return self._races[key]

    def _run_race(self, without: Collection[int]) -> Race:
        is_held = np.zeros(len(self.space.names), bool)
        for j in without:
            is_held[self.of_term(j)] = True
        space = StretchedSpace(self._space).holding(is_held, self.plain_starts[0])
        race = Race(self._likelihood, space)
        included = self._included(without)
        starts = Starts(self._space, self._parts.space, seed=len(included))
        by_regime, transition = self._regimes_of(self._smaller_fit(without))
        kinds = starts.of_set_kinds(by_regime, transition)
        draws = _DRAWS if self._parts.distribution.parameters else _NORMAL_DRAWS
        if included:
            race.enter(super().starts(without))
            # A driver may favour another mode, or do the work of a slow regime and free it.
            for plain in self.race(self._all_terms).leaders(_PLAIN_MODES, np.inf)[1:]:
                for j in included:
                    race.enter(self._screen(j, self._all_terms, plain, most=1))
            kinds = kinds[:_KINDS_WITH_DRIVERS]
        race.enter(kinds)
        race.enter(starts.drawn(by_regime[0], draws[bool(included)]))
        for _ in range(_MOST_ROUNDS):
            height = race.height
            for leader in race.leaders(1):
                race.enter(starts.around(leader))
            if not race.height > height + 0.1:
                break
        return race

    def starts(self, without: Collection[int] = ()) -> list[Array]:
        """The leaders of the race or, if every search collapsed, the smaller fit."""
        return self.race(without).leaders(_FINALISTS) or [self._nested(without)]

    def screens(self, without: Collection[int] = ()) -> list[Screen]:
        return [*super().screens(without), partial(self._smaller_screen, without)]

    def modes(self, maxiter: int) -> tuple[list[Mode], float]:
        """The modes without a collapsed regime, highest first, and the height of any with one."""
        space = self.space
        modes = find_modes(self.objective, space, self.starts(), self.screens(), maxiter)
        collapsed = self.race().collapsed
        sound = []
        for mode in modes:
            if self._likelihood.has_collapsed(space.to_params(mode.x)):
                collapsed = max(collapsed, mode.value)
            else:
                sound.append(mode)
        nested = space.to_working(self._nested(()))
        floor = Mode(nested, self.objective.value(nested))
        return (sound if sound and sound[0].value >= floor.value else [floor]), collapsed

    def _nested(self, without: Collection[int]) -> Array:
        """The smaller fit with one of its regimes held twice."""
        by_regime, transition = self._regimes_of(self._smaller_fit(without))
        order = [*range(len(by_regime)), 0]
        larger = transition[np.ix_(order, order)]
        larger[:, [0, -1]] /= 2
        return self._space.assemble(by_regime[order], larger)

    def _smaller_screen(self, without: Collection[int], params: Array) -> list[Array]:
        """The smaller fit, if ``params`` are below that."""
        nested = self._nested(without)
        return [nested] if self.objective_at(nested) > self.objective_at(params) else []

    def index_score(self, params: Array) -> IndexScore:
        return self._likelihood.index_score(params)

    def plain_screens(self) -> list[Screen]:
        return []

    def alternative_starts(self, plain: Array) -> list[Array]:
        return []
