"""The parameters of a Markov-switching GARCH, and the coordinates in which they fill a box."""

import re
from dataclasses import replace

import numpy as np

from ...numerics.parameters import Space
from ...numerics.types import Array
from ...variance.parts import VarianceParts
from .chain import Chain, switch_names
from .regimes import Regimes


class MarkovSpace(Space):
    """
    The coordinates of the one-regime model ``single`` in each regime, and those of the switches.

    A regime's first switch has the log probability of leaving as its coordinate. With three
    regimes, the second has its own share of that probability.

    Attributes
    ----------
    parts : VarianceParts
        The parts of the model with all its regimes.
    places : ndarray
        For each regime, the positions of the one-regime model's parameters. All regimes share
        those of the mean, the drivers and the shock.
    switches : slice
        The positions of the switches.
    """

    def __init__(self, parts: VarianceParts[Regimes], single: Space) -> None:
        super().__init__(parts.space.parameters)
        self.parts = parts
        self._single = single
        self.count = count = parts.short_run.count
        first = self.names.index(switch_names(count)[0])
        self.switches = slice(first, first + count * (count - 1))
        self._own_names = [*(p.name for p in parts.short_run.recursion.parameters), "m"]
        self.places = np.array(
            [[self.names.index(self._in(k, name)) for name in single.names] for k in range(count)]
        )
        self._blocks = [np.ix_(place, place) for place in self.places]

    def with_fewer_regimes(self) -> "MarkovSpace":
        """The space of the same model with one regime fewer."""
        parts = self.parts
        regimes = Regimes(parts.short_run.recursion, self.count - 1, parts.mean.variance)
        return MarkovSpace(replace(parts, short_run=regimes), self._single)

    def _in(self, regime: int, name: str) -> str:
        """What a parameter of the one-regime model is called in a ``regime``."""
        return f"{name}.{regime}" if name in self._own_names else name

    def chain(self, params: Array) -> Chain:
        """The chain at ``params``."""
        return Chain(params[self.switches], self.count)

    def assemble(self, by_regime: Array, transition: Array) -> Array:
        """All parameters, from a row of the one-regime model's for each regime and a matrix."""
        params = np.empty(len(self.names))
        params[self.places] = by_regime
        params[self.switches] = transition[~np.eye(self.count, dtype=bool)]
        return params

    def to_params(self, x: Array) -> Array:
        params = np.empty(x.size)
        for place in self.places:
            params[place] = self._single.to_params(x[place])
        own = x[self.switches]
        if self.count == 2:
            params[self.switches] = np.exp(own)
        else:
            leaving = np.exp(own[::2])
            params[self.switches][::2] = leaving * (1 - own[1::2])
            params[self.switches][1::2] = leaving * own[1::2]
        return params

    def jacobian(self, x: Array) -> Array:
        matrix = np.zeros((x.size, x.size))
        for place, block in zip(self.places, self._blocks, strict=True):
            matrix[block] = self._single.jacobian(x[place])
        for i in range(self.switches.start, self.switches.stop, self.count - 1):
            leaving = np.exp(x[i])
            if self.count == 2:
                matrix[i, i] = leaving
            else:
                share = x[i + 1]
                matrix[i : i + 2, i : i + 2] = leaving * np.array([[1 - share, -1], [share, 1]])
        return matrix

    def to_working(self, params: Array) -> Array:
        x = np.empty(params.size)
        for place in self.places:
            x[place] = self._single.to_working(params[place])
        switches = params[self.switches].reshape(self.count, -1)
        leaving = np.maximum(switches.sum(axis=1, keepdims=True), 1e-300)
        x[self.switches] = np.hstack([np.log(leaving), switches[:, 1:] / leaving]).ravel()
        return np.clip(x, self.lower, self.upper)

    def bound_at(self, x: Array, i: int) -> tuple[str, list[str]]:
        if self.switches.start <= i < self.switches.stop:
            return self._bound_of_switch(x, i)
        if self.names[i].partition(".")[0] not in set(self._own_names) - {"m"}:
            return super().bound_at(x, i)
        regime, position = np.argwhere(self.places == i)[0]
        meaning, fixed = self._single.bound_at(x[self.places[regime]], position)
        meaning = re.sub(r"\b(alpha|gamma|beta)\b", rf"\1.{regime}", meaning)
        return meaning, [self._in(regime, name) for name in fixed]

    def _bound_of_switch(self, x: Array, i: int) -> tuple[str, list[str]]:
        is_upper = self.upper[i] - x[i] < x[i] - self.lower[i]
        if (i - self.switches.start) % (self.count - 1):  # a share
            name = self.names[i - 1 if is_upper else i]
            return f"{name} is on its lower bound, 0", [name]
        names = self.names[i : i + self.count - 1]
        bound = "upper bound, 1" if is_upper else "lower bound, 0"
        fixed = [] if is_upper and len(names) > 1 else names
        return f"{' + '.join(names)} is on its {bound}", fixed


class StretchedSpace(Space):
    """
    A ``space`` with logarithms of each regime's ARCH share, and of one less its persistence.

    The likelihood has a ridge along which a regime's intercept is constant. These coordinates
    straighten it, so a search from afar takes a third fewer steps.
    """

    def __init__(self, space: MarkovSpace) -> None:
        super().__init__(space.parameters)
        self._space = space
        regimes = range(space.count)
        kinds = ("alpha", "beta")
        self._places = np.array(
            [self.names.index(f"{kind}.{k}") for kind in kinds for k in regimes]
        )
        # Each logarithm is of the distance to a point just outside the box.
        self._origins = np.repeat([-0.01, 1.001], space.count)
        self._signs = np.repeat([1.0, -1.0], space.count)
        self.lower = self._stretched(space.lower)
        self.upper = self._stretched(space.upper)

    def _stretched(self, x: Array) -> Array:
        z = x.copy()
        z[self._places] = self._signs * np.log(np.abs(x[self._places] - self._origins))
        return z

    def _unstretched(self, z: Array) -> tuple[Array, Array]:
        """The coordinates of the plain space, and the derivatives of those that differ."""
        distances = np.exp(self._signs * z[self._places])
        x = z.copy()
        x[self._places] = self._origins + self._signs * distances
        return x, distances

    def to_params(self, x: Array) -> Array:
        return self._space.to_params(self._unstretched(x)[0])

    def jacobian(self, x: Array) -> Array:
        plain, slopes = self._unstretched(x)
        matrix = self._space.jacobian(plain)
        matrix[:, self._places] *= slopes
        return matrix

    def to_working(self, params: Array) -> Array:
        return self._stretched(self._space.to_working(params))
