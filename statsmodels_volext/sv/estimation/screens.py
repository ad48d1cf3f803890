"""
A screen for the modes of an SV likelihood in the persistence of h.

A persistent h explains clusters of large returns, and a short-lived one explains fat tails. Data
that have both can have a mode for each, with a valley between them that no local search crosses.
"""

from collections.abc import Callable

import numpy as np

from ...distributions.base import SVOptions
from ...numerics.optimize.search import peaks
from ...numerics.parameters import Space
from ...numerics.types import Array
from ...numerics.workers import Workers

# The profile's values of arctanh(phi), for phi from -0.995 to 0.9993.
_SPACING = 0.5
_PERSISTENCES = np.arange(-3, 4.1, _SPACING)
_MOST_STEPS = 6
# Where h barely varies or rho is near 1, the likelihood is too flat to walk back.
_LEAST_SD_OF_H = 0.15
_LARGEST_RHO = 0.9
# The profile is rough, so a peak this far below the best mode still starts a local search.
_LARGEST_SHORTFALL = 20.0
# At a phi that loses this much log likelihood, only sigma is fitted.
_HOPELESS_SHORTFALL = 100.0


class PersistenceScreen:
    """
    The peaks of a rough profile likelihood of phi.

    From the best mode it walks to either end of the range of phi. At each stop it fits sigma, mu,
    nu and rho in turn, each by a parabola from the previous stop's value. ``loglike`` takes one
    vector of the parameters of ``space``, and ``x`` is a point in its working coordinates.
    ``workers`` take one of the two walks each.
    """

    def __init__(
        self,
        space: Space,
        loglike: Callable[[Array], float],
        options: SVOptions,
        workers: Workers | None = None,
    ) -> None:
        self._workers = workers or Workers(1)
        self._space = space
        self._loglike = loglike
        self._phi = space.names.index("phi")
        self._sigma = space.names.index("sigma")
        # The parameters that are fitted anew at each phi, with steps in their working coordinates.
        steps = {"sigma": 0.3, "mu": 0.15, "nu": options.nu_step, "rho": 0.3}
        self._steps = {space.names.index(k): step for k, step in steps.items() if k in space.names}
        self._lower = space.lower.copy()
        self._upper = space.upper.copy()
        for i, parameter in enumerate(space.parameters):
            if parameter.name == "nu":
                self._upper[i] = parameter.link.inverse(options.largest_nu)
            elif parameter.name == "rho":
                self._upper[i] = np.arctanh(_LARGEST_RHO)
                self._lower[i] = -self._upper[i]

    def __call__(self, params: Array) -> list[Array]:
        """Parameters at the profile's peaks, apart from the one at ``params``."""
        best = self._space.to_working(params)
        top = self._loglike(params)
        ahead = _PERSISTENCES - best[self._phi]
        ways = [_PERSISTENCES[ahead < -_SPACING / 2][::-1], _PERSISTENCES[ahead > _SPACING / 2]]
        downward, upward = self._workers.map(lambda way: self._walk(best, way, top), ways)
        points, heights = zip(*downward[::-1], (best, top), *upward, strict=True)
        stops = np.arange(len(points), dtype=float)[:, None]
        found = peaks(stops, np.array(heights), radius=1, floor=top - _LARGEST_SHORTFALL)
        return [self._space.to_params(points[i]) for i in found if points[i] is not best]

    def _walk(self, x: Array, persistences: Array, top: float) -> list[tuple[Array, float]]:
        """The best point that is found at each of the ``persistences``, and its log likelihood."""
        profile = []
        for persistence in persistences:
            x = self._with_persistence(x, persistence)
            height = self._height(x)
            for i, step in self._steps.items():
                x, height = self._line_search(x, height, i, step)
                if height < top - _HOPELESS_SHORTFALL:
                    break
            profile.append((x, height))
        return profile

    def _with_persistence(self, x: Array, persistence: float) -> Array:
        """``x`` at another phi. h keeps its standard deviation, sigma * cosh(arctanh(phi))."""
        sd = max(np.exp(x[self._sigma]) * np.cosh(x[self._phi]), _LEAST_SD_OF_H)
        moved = x.copy()
        moved[self._phi] = persistence
        moved[self._sigma] = np.log(sd / np.cosh(persistence))
        return np.clip(moved, self._lower, self._upper)

    def _height(self, x: Array) -> float:
        """The log likelihood at ``x``, or -inf if it is not finite."""
        self._workers.check()
        height = self._loglike(self._space.to_params(x))
        return height if np.isfinite(height) else -np.inf

    def _line_search(self, x: Array, height: float, i: int, step: float) -> tuple[Array, float]:
        """Step uphill in coordinate ``i`` until the top is passed, and try a parabola's vertex."""
        heights: dict[float, float] = {0: height}  # by the number of steps; the first wins a tie

        def shifted(steps: float) -> Array:
            point = x.copy()
            point[i] = np.clip(x[i] + steps * step, self._lower[i], self._upper[i])
            return point

        def best_after_trying(steps: float) -> float:
            heights[steps] = self._height(shifted(steps))
            return max(heights, key=heights.__getitem__)

        best_after_trying(-1)
        best = best_after_trying(1)
        while 0 < abs(best) < _MOST_STEPS:
            further = best + np.sign(best)
            if best_after_trying(further) != further:
                break
            best = further
        left, right = (heights[best] - heights.get(best + side, -np.inf) for side in (-1, 1))
        if 0 < left + right < np.inf:
            best = best_after_trying(best + (left - right) / (2 * (left + right)))
        return shifted(best), heights[best]
