"""Bringing a model's drivers into its fit, by a screen of their score over the weights' shapes."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from ..base.optimize import Objective
from ..base.parameters import Space
from ..base.search import MOST_PEAKS, Screen, find_modes, peaks
from ..base.types import Array
from .information import IndexScore, Information
from .long_run import LongRun
from .placebo import Alternative
from .weights import NEIGHBOURS

# What the quadratic model may miss: this much log likelihood, beyond half of the highest gain.
_MARGIN = 2.0
_MAXITER = 500


@dataclass(frozen=True)
class DriverSearch:
    """
    The starts, screens and null fits of a likelihood with MIDAS terms.

    Attributes
    ----------
    intercept : int
        Position of the index's intercept among the parameters. The terms' own follow it.
    index_score : callable
        From parameters to the likelihood's ``IndexScore``.
    plain_starts : list of ndarray
        Starts whose thetas are zero.
    plain_screens : list of Screen
        Screens of the parameters outside the terms.
    viewpoints : Screen
        From the fit without drivers to other short-run parts, beside which a driver may do more.
        One with a shorter memory, for example, leaves it the slow movements to explain.
    term_screen : callable, optional
        More starts for one term, from its number and the fit without drivers.
    """

    objective: Objective
    space: Space
    long_run: LongRun
    intercept: int
    index_score: Callable[[Array], IndexScore]
    plain_starts: Sequence[Array]
    plain_screens: Sequence[Screen]
    viewpoints: Screen
    term_screen: Callable[[int, Array], Iterable[Array]] = lambda j, params: ()

    def _of_term(self, j: int) -> slice:
        first = self.intercept + 1 + self.long_run.packed.first
        return slice(first[j], first[j + 1])

    def _included(self, without: Collection[int]) -> list[int]:
        return [j for j in range(len(self.long_run.terms)) if j not in without]

    def _only_positive(self, j: int) -> bool:
        return bool(self.space.lower[self._of_term(j).start] == 0)

    def screens(self, without: Collection[int] = ()) -> list[Screen]:
        """All screens, but for those of the terms that are left out."""
        drivers = [partial(self._screen, j, without) for j in self._included(without)]
        return [*drivers, *self.plain_screens]

    def starts(self, without: Collection[int] = ()) -> list[Array]:
        """Starts around the fit without drivers. Some lie above it, so no fit ends below it."""
        if not (included := self._included(without)):
            return list(self.plain_starts)
        everything = range(len(self.long_run.terms))
        plain = self.fit_without(everything)
        starts = [start for j in included for start in self._screen(j, everything, plain)]
        starts = starts or [plain]
        for viewpoint in self.viewpoints(plain):
            for j in included:
                starts += islice(self._screen(j, everything, viewpoint), 1)
        return starts + [start for j in included for start in self.term_screen(j, plain)]

    def fit_without(self, terms: Collection[int]) -> Array:
        """The parameters of the highest mode at which the thetas of ``terms`` are zero."""
        held = np.zeros(len(self.space.names), bool)
        for j in terms:
            held[self._of_term(j)] = True
        space = self.space.holding(held, self.plain_starts[0])
        modes = find_modes(self.objective, space, self.starts(terms), self.screens(terms), _MAXITER)
        return space.to_params(modes[0].x)

    def alternative(self, j: int) -> Alternative:
        """Term ``j`` as an addition to the fit without it."""
        weights = self.long_run.terms[j]._family.distinct_weights()
        information = self._information(j, (), self.fit_without([j]))
        return Alternative(self.long_run.driver(j), information, weights, self._only_positive(j))

    def _information(self, j: int, without: Collection[int], params: Array) -> Information:
        """That of term ``j``, given the intercept and the other terms that are included."""
        others = [i for i in self._included(without) if i != j]
        slopes = self.long_run.slopes(params[self.intercept + 1 :], others)
        fitted = np.column_stack([np.ones(len(slopes)), slopes])
        return Information(self.index_score(params), self.long_run.packed.period[j], fitted)

    def _screen(self, j: int, without: Collection[int], params: Array) -> Iterator[Array]:
        """``params`` with term ``j`` at each peak of a quadratic model of the likelihood."""
        family, (theta, *own_shapes) = self.long_run.terms[j]._family, params[self._of_term(j)]
        shapes = np.vstack([own_shapes, family.grid()])  # row 0 is where the term is now
        weights, information = family.weights(shapes), self._information(j, without, params)
        z = self.long_run.driver(j).weighted_lags(weights)[:, : len(weights), 0].copy()
        scores = information.scores(z) + information.products(z, theta * z[:, :1])[:, 0]
        thetas = scores / information.variances(z)
        if self._only_positive(j):
            thetas = np.maximum(thetas, 0)
        gains = thetas * scores / 2
        if theta == 0:
            gains[0] = 0
        floor = max(gains.max() / 2 - _MARGIN, 0)
        places = np.sign(thetas)[:, None] * weights
        for i in peaks(places, gains, radius=NEIGHBOURS, floor=floor)[:MOST_PEAKS]:
            if i > 0:
                yield self._moved(params, self._of_term(j), np.r_[thetas[i], shapes[i]])

    def _moved(self, params: Array, term: slice, values: Array) -> Array:
        """``params`` with other values of a term. A theta that overshoots is halved."""
        x, moved = self.space.to_working(params), params.copy()
        moved[term] = values
        x[term] = self.space.to_working(moved)[term]  # the index keeps its mean
        height = self.objective.value(x)
        for _ in range(20):
            nearer = x.copy()
            nearer[term.start] /= 2
            if (nearer_height := self.objective.value(nearer)) <= height:
                break
            x, height = nearer, nearer_height
        return self.space.to_params(x)
