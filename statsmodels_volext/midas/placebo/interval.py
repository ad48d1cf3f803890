"""
A confidence interval for a driver's theta, by inverting the placebo test.

Hold theta at a value, and fit the other parameters and the weights. If that value is the true one,
what is left of the returns is unrelated to the driver, and the driver ranks like any of its
placebos. The interval holds the values around the estimate at which the test does not reject. It
also reaches over zero whenever the test of the driver does not reject that.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...numerics.optimize.local import maximize_locally
from ...numerics.types import Array
from .driver_test import Placebos

if TYPE_CHECKING:
    from ..search import DriverSearch

# A fit with theta held may fall this far short of its highest log likelihood.
_TOLERANCE = 1e-3
_MAXITER = 100
# The search for an end gives up at this multiple of its first guess of the distance.
_FARTHEST = 8.0
_MOST_REFINEMENTS = 6
# An end is found once the roots of the statistic and of its critical value are this close.
_CLOSE = 0.01


class Interval(NamedTuple):
    """An end is infinite if no theta on that side is rejected. Both are NaN if every theta is."""

    lower: float
    upper: float


class _Trial(NamedTuple):
    """A ``distance`` from the search's start, and the ``ratio`` there, which rejects from 1 on."""

    distance: float
    ratio: float


class InvertedTest:
    """
    The placebo test of each value of the theta of term ``j``, with one set of placebos for all.

    Values of theta are in working coordinates until ``interval`` returns them. The search begins
    at the parameters ``params``. In a term with states, the theta is that of one ``state``.
    """

    def __init__(
        self,
        search: "DriverSearch",
        j: int,
        params: Array,
        placebos: Placebos,
        alpha: float,
        state: int | None = None,
    ) -> None:
        self._search = search
        self._space = space = search.space
        self._j = j
        self._state = state
        self._place = search.of_term(j).start + (state or 0)
        self._is_held = np.arange(len(space.names)) == self._place
        self._rank = placebos.rejecting_rank(alpha)
        drivers = search.long_run
        values = (drivers.driver(j) if state is None else drivers.driver_by_state(j)).values
        self._series = np.column_stack([values, *placebos.like(values)])
        x = space.to_working(params)
        x = maximize_locally(search.objective, x, space.lower, space.upper, _MAXITER, _TOLERANCE)
        self._estimate = float(x[self._place])
        self._fits = {self._estimate: x}

    def _fit_at(self, theta: float) -> Array:
        """The parameters that fit best with ``theta`` held, from the nearest such fit so far."""
        if theta not in self._fits:
            x = self._fits[min(self._fits, key=lambda other: abs(other - theta))].copy()
            x[self._place] = theta
            lower = np.where(self._is_held, x, self._space.lower)
            upper = np.where(self._is_held, x, self._space.upper)
            objective = self._search.objective
            self._fits[theta] = maximize_locally(objective, x, lower, upper, _MAXITER, _TOLERANCE)
        return self._space.to_params(self._fits[theta])

    def _statistics(self, params: Array) -> tuple[float, float]:
        """The driver's statistic on what a fit leaves, and its critical value from the placebos."""
        alternative = self._search.beside(self._j, params, self._state)
        driver, *placebos = np.abs(alternative.statistics(self._series))
        return driver, sorted(placebos)[-self._rank]

    def _ratio(self, theta: float) -> float:
        """The root of the statistic over its critical value, which is nearly linear in theta."""
        params = self._fit_at(theta)
        if not np.isfinite(self._search.objective.value(self._fits[theta])):
            del self._fits[theta]
            return np.inf  # such as a negative variance under the linear link
        statistic, critical = self._statistics(params)
        return float(np.sqrt(statistic / critical))

    def interval(self, near: Array | None) -> Interval:
        """
        The values of theta that are not rejected, in the units of the parameter.

        The fit without the driver starts ``near`` these parameters, if they are given.
        """
        params = self._fit_at(self._estimate)
        statistic, critical = self._statistics(params)
        if not statistic < critical:
            return Interval(np.nan, np.nan)
        unit = self._space.unit[self._place]
        # In a quadratic likelihood, the statistic is the information times the squared distance.
        information = self._search.theta_information(self._j, params, self._state)
        guess = np.sqrt(critical / information) / unit
        center = _Trial(0.0, np.sqrt(statistic / critical))
        ends = {side: self._end(self._estimate, side, center, guess) for side in (-1, 1)}
        towards_zero = -1 if self._estimate > 0 else 1
        excludes_zero = ends[-1] > 0 or ends[1] < 0
        if excludes_zero and not self._search.only_positive(self._j):
            # The fits so far follow the estimate's mode. Without the driver another may be higher,
            # in which a second driver does its work.
            without = self._search.null_fit(self._j, near, self._state)
            statistic, critical = self._statistics(without)
            if statistic < critical:
                self._fits = {0.0: self._space.to_working(without)}
                at_zero = _Trial(0.0, np.sqrt(statistic / critical))
                ends[towards_zero] = self._end(0.0, towards_zero, at_zero, guess)
        return Interval(float(unit * ends[-1]), float(unit * ends[1]))

    def _end(self, start: float, side: int, inside: _Trial, guess: float) -> float:
        """The first theta on one ``side`` of a ``start`` that is rejected, or else its limit."""

        def trial(distance: float) -> _Trial:
            return _Trial(distance, self._ratio(start + side * distance))

        bound = (self._space.upper if side > 0 else self._space.lower)[self._place]
        farthest = min(abs(bound - start), _FARTHEST * guess)
        # Zero is a limit of the model. Any other bound only keeps the search in a box.
        limit = 0.0 if bound == 0 else side * np.inf
        if not farthest > 0:
            return limit
        outside = trial(min(guess, farthest))
        while outside.ratio < 1:
            if outside.distance >= farthest:
                return limit
            inside = outside
            growth = np.clip(1.1 / max(inside.ratio, 0.1), 1.15, 2)
            outside = trial(min(growth * inside.distance, farthest))

        for _ in range(_MOST_REFINEMENTS):  # by false position
            rise = outside.ratio - inside.ratio
            share = (1 - inside.ratio) / rise if np.isfinite(rise) else 0.5
            between = trial(inside.distance + share * (outside.distance - inside.distance))
            if abs(between.ratio - 1) < _CLOSE:
                break
            if between.ratio < 1:
                inside = between
            else:
                outside = between
        return start + side * between.distance
