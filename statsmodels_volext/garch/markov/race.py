"""Local searches from many starts, each of which gives up once it cannot catch the leader."""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ...base.likelihood import NEARLY_AS_HIGH
from ...numerics.optimize.local import Mode, ObjectiveWithInformation, maximize_locally
from ...numerics.parameters import Space
from ...numerics.types import Array
from .likelihood import MarkovLikelihood

# A search gives up if so many times the gain of its latest trials would leave it below the leader.
_PATIENCE = 4
_LATEST = 8
_MAXITER = 150
_TOLERANCE = 1e-3  # of log likelihood; the leaders are refined afterwards
_SAME_HEIGHT = 0.05


class _GaveUp(Exception):
    """A local search rises too slowly to reach its target."""


class _Chase(ObjectiveWithInformation):
    """The log likelihood for one local search, which it stops once ``target`` is out of reach."""

    def __init__(self, likelihood: MarkovLikelihood, space: Space, x: Array, target: float) -> None:
        super().__init__(space, likelihood.value_and_score, likelihood.score_obs)
        self._target = target
        self._heights: list[float] = []
        self.highest = Mode(x, -math.inf)

    def value(self, x: Array) -> float:
        value = super().value(x)
        if value > self.highest.value:
            self.highest = Mode(x, value)
        height = self.highest.value
        self._heights.append(height)
        if len(self._heights) > _LATEST:
            gain = height - self._heights[-1 - _LATEST]
            if height + _PATIENCE * gain < self._target:
                raise _GaveUp
        return value


class Race:
    """
    The ends of local searches of a ``likelihood``, in the coordinates and the box of a ``space``.

    Attributes
    ----------
    collapsed : float
        The highest log likelihood of the ends that do not count, since a regime has collapsed.
    """

    def __init__(self, likelihood: MarkovLikelihood, space: Space) -> None:
        self._likelihood = likelihood
        self._space = space
        self._ends: list[Mode] = []  # highest first
        self.collapsed = -math.inf

    @property
    def height(self) -> float:
        """The leader's log likelihood."""
        return self._ends[0].value if self._ends else -math.inf

    def enter(self, starts: Iterable[Array]) -> None:
        """Search from each of the parameters ``starts``."""
        space = self._space
        box = space.lower, space.upper
        for params in starts:
            x = space.to_working(params).clip(*box)
            chase = _Chase(self._likelihood, space, x, self.height)
            with suppress(_GaveUp):
                maximize_locally(chase, x, *box, _MAXITER, _TOLERANCE, self._ends[:1])
            end = chase.highest
            if not math.isfinite(end.value):
                continue
            if self._likelihood.has_collapsed(space.to_params(end.x)):
                self.collapsed = max(self.collapsed, end.value)
            else:
                self._ends.append(end)
                self._ends.sort(key=lambda mode: -mode.value)

    def leaders(self, most: int, margin: float = NEARLY_AS_HIGH) -> list[Array]:
        """Parameters of the ``most`` highest ends that differ, within ``margin`` of the best."""
        values = np.array([end.value for end in self._ends])
        is_new = np.diff(values, prepend=np.inf) < -_SAME_HEIGHT
        (chosen,) = np.nonzero(is_new & (values > self.height - margin))
        return [self._space.to_params(self._ends[i].x) for i in chosen[:most]]
