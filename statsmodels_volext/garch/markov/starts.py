"""
Starts for a Markov-switching GARCH: regimes of set kinds, drawn ones, and changes to a mode.

Regimes may last for years or for a day, and may differ in their level or in how fast they react.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...numerics.parameters import Space
from ...numerics.types import Array
from .space import MarkovSpace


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
    tilt : float, optional
        gamma over twice ``arch``. By default it is that of the smaller fit.
    """

    level: float
    arch: float
    persistence: float
    duration: float
    tilt: float | None = None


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
# Ranges of the log duration, for regimes that last about a day, some weeks, and a year or more.
_SHORT = (0.1, 1.5)
_MEDIUM = (1.5, 4.0)
_LONG = (4.0, 7.0)


class Starts:
    """
    Starts in a ``space``, whose every regime has the parameters of the space ``single``.

    Methods take the one-regime parameters ``shared``, for the mean, the drivers and the shock.
    The draws have a fixed ``seed``, so a fit is repeatable.
    """

    def __init__(self, space: MarkovSpace, single: Space, seed: int = 0) -> None:
        self._space = space
        self._single = single
        self._rng = np.random.default_rng(seed)

    def _restarted(self, shared: Array, regime: RegimeStart) -> Array:
        """The one-regime parameters ``shared``, with the level and dynamics of a ``regime``."""
        names = self._single.names
        x = self._single.to_working(shared)
        x[names.index("alpha")] = regime.arch / regime.persistence
        x[names.index("beta")] = regime.persistence
        x[names.index("m")] = regime.level
        if regime.tilt is not None and "gamma" in names:
            x[names.index("gamma")] = regime.tilt
        return self._single.to_params(x)

    def _draw(self, log_durations: tuple[float, float]) -> RegimeStart:
        rng = self._rng
        persistence = 1 - np.exp(rng.uniform(-6.5, -0.7))
        return RegimeStart(
            level=rng.normal(0, 1),
            arch=persistence * np.exp(rng.uniform(-5, -0.5)),
            persistence=persistence,
            duration=np.exp(rng.uniform(*log_durations)),
            tilt=rng.uniform(-0.9, 0.9) if rng.random() < 0.5 else None,
        )

    def _switches(self, regimes: Sequence[RegimeStart]) -> Array:
        """A matrix in which each regime leaves at its own rate, for any other alike."""
        count = len(regimes)
        return np.array([[1 / regime.duration / (count - 1)] * count for regime in regimes])

    def _of_kinds(self, shared: Array, regimes: Sequence[RegimeStart]) -> Array:
        rows = np.array([self._restarted(shared, regime) for regime in regimes])
        return self._space.assemble(rows, self._switches(regimes))

    def _joined(self, by_regime: Array, transition: Array, regime: RegimeStart) -> Array:
        """Two regimes and their ``transition`` matrix, with a third."""
        rows = np.vstack([by_regime, self._restarted(by_regime[0], regime)])
        entering = _NEW_SHARE / regime.duration
        larger = np.full((3, 3), entering)
        larger[:2, :2] = (1 - entering) * transition
        larger[2] = 0.5 / regime.duration
        return self._space.assemble(rows, larger)

    def of_set_kinds(self, by_regime: Array, transition: Array) -> list[Array]:
        """A start of each kind, from the regimes and the transitions of a smaller fit."""
        if self._space.count == 2:
            return [self._of_kinds(by_regime[0], pair) for pair in _PAIRS]
        return [self._joined(by_regime, transition, regime) for regime in _THIRDS]

    def drawn(self, shared: Array, number: int) -> list[Array]:
        """Starts whose regimes are all drawn, with long, short and mixed durations in turn."""
        turns = [(_LONG, _LONG, _LONG), (_SHORT, _SHORT, _SHORT), (_MEDIUM, _SHORT, _LONG)]
        durations = [turns[i % len(turns)][: self._space.count] for i in range(number)]
        return [self._of_kinds(shared, list(map(self._draw, each))) for each in durations]

    def around(self, params: Array) -> list[Array]:
        """``params`` with each regime drawn anew in turn, then with long and short durations."""
        space = self._space
        by_regime = params[space.places]
        transition = space.chain(params).transition
        starts = []
        for k in range(space.count):
            rows = by_regime.copy()
            rows[k] = self._restarted(rows[k], self._draw(_MEDIUM))
            starts.append(space.assemble(rows, transition))
        for durations in (_LONG, _SHORT):
            regimes = [self._draw(durations) for _ in by_regime]
            starts.append(space.assemble(by_regime, self._switches(regimes)))
        return starts
