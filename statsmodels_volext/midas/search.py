"""
Finding the highest mode of a likelihood that has MIDAS terms.

The likelihood often has several modes in the shapes of the weights. So the model is first fitted
without drivers. A quadratic approximation in theta then shows what each shape on a grid would gain,
and the peaks of that gain become the starts of the optimiser.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ..numerics.optimize.local import Objective
from ..numerics.optimize.search import MOST_PEAKS, Screen, find_modes, peaks
from ..numerics.parameters import Space
from ..numerics.types import Array
from .aligning.aligned_terms import AlignedTerms
from .kernels import linear_places
from .placebo.by_state import StateAlternative
from .placebo.driver_test import Alternative
from .placebo.information import IndexScore, Information, best_slopes
from .weights import NEIGHBOURS, WeightFamily

# A peak is tried if its gain in log likelihood is at most this far below half of the highest gain.
_MARGIN = 2.0
# An alternative start is dropped if its log likelihood is this far below the fit without drivers.
_HOPELESS = 150.0
_MAXITER = 500


class DriverSearch(ABC):
    """
    The starts, screens and restricted fits of a likelihood that may have MIDAS terms.

    *Plain* means without drivers, and ``without`` lists the terms whose theta is held at zero. In
    a term with states, ``state`` numbers one of its thetas, and None stands for them all.

    Parameters
    ----------
    objective : Objective
        The log likelihood in working coordinates.
    space : Space
        The model's parameters.
    long_run : AlignedTerms
        The model's MIDAS terms.
    intercept : str or None
        The name of the long-run index's intercept, if it has one.
    plain_starts : list of ndarray
        Starts whose thetas are zero.
    """

    def __init__(
        self,
        objective: Objective,
        space: Space,
        long_run: AlignedTerms,
        intercept: str | None,
        plain_starts: Sequence[Array],
    ) -> None:
        self.objective = objective
        self.space = space
        self.long_run = long_run
        self.plain_starts = plain_starts
        self._intercept_name = intercept
        self._all_terms = range(len(long_run.terms))
        # For each term: its grid of shapes, and its lags summed under each of them.
        self._grids: dict[int, tuple[Array, Array]] = {}

    @abstractmethod
    def index_score(self, params: Array) -> IndexScore:
        """The likelihood's slope and curvature in the long-run index of each row."""

    def tested_score(self, params: Array) -> IndexScore:
        """The score in the index, with the information by which a placebo test divides it."""
        return self.index_score(params)

    @abstractmethod
    def plain_screens(self) -> list[Screen]:
        """Screens of the parameters that belong to no term."""

    @abstractmethod
    def alternative_starts(self, plain: Array) -> list[Array]:
        """
        The ``plain`` fit with other short-run parameters, beside which a driver may do more.

        A shorter memory, for example, leaves the slow movements for the driver to explain.
        """

    def more_starts(self, j: int, plain: Array) -> Iterable[Array]:
        """Starts for term ``j`` that the quadratic approximation at the ``plain`` fit misses."""
        return ()

    @property
    def intercept(self) -> int:
        """The position of the long-run index's intercept among the parameters."""
        assert self._intercept_name is not None
        return self.space.names.index(self._intercept_name)

    @cached_property
    def _first(self) -> int:
        """The position of the first term's first parameter."""
        return self.space.names.index(self.long_run.parameters(None)[0].name)

    def of_term(self, j: int) -> slice:
        """The positions of the parameters of term ``j``."""
        place = self.long_run.places[j]
        return slice(self._first + place.start, self._first + place.stop)

    def _included(self, without: Collection[int]) -> list[int]:
        return [j for j in self._all_terms if j not in without]

    def objective_at(self, params: Array) -> float:
        """The log likelihood at ``params``."""
        return self.objective.value(self.space.to_working(params))

    def only_positive(self, j: int) -> bool:
        """Whether the model keeps the effect of term ``j`` from being negative."""
        return bool(self.space.lower[self.of_term(j).start] == 0)

    def screens(self, without: Collection[int] = ()) -> list[Screen]:
        """A screen for each term that is included, and then the plain screens."""
        of_terms = [partial(self._screen, j, without) for j in self._included(without)]
        return of_terms + self.plain_screens()

    @cached_property
    def plain_fit(self) -> Array:
        """The parameters of the highest mode without drivers."""
        return self.fit_without(self._all_terms)

    def starts(self, without: Collection[int] = ()) -> list[Array]:
        """Starts around the plain fit. Some lie above it, so that no fit ends below it."""
        included = self._included(without)
        if not included:
            return list(self.plain_starts)
        plain = self.plain_fit
        floor = self.objective_at(plain) - _HOPELESS
        starts = []
        for j in included:
            starts += self._screen(j, self._all_terms, plain)
            # At a bound of zero the approximation sees too little, and more_starts goes further.
            if not self.only_positive(j):
                for other in self.alternative_starts(plain):
                    best = self._screen(j, self._all_terms, other, most=1)
                    starts += [start for start in best if self.objective_at(start) > floor]
            starts += self.more_starts(j, plain)
        return starts or [plain]

    def fit_without(self, terms: Collection[int], near: Array | None = None) -> Array:
        """
        The parameters of the highest mode at which the thetas of ``terms`` are zero.

        With ``near``, they are those of the first mode that is reached from these parameters.
        """
        is_held = np.zeros(len(self.space.names), bool)
        for j in terms:
            is_held[self.of_term(j)] = True
        space = self.space.holding(is_held, self.plain_starts[0])
        starts = self.starts(terms) if near is None else [near]
        screens = self.screens(terms) if near is None else []
        modes = find_modes(self.objective, space, starts, screens, _MAXITER)
        return space.to_params(modes[0].x)

    def null_fit(self, j: int, near: Array | None, state: int | None = None) -> Array:
        """The fit without term ``j``, or without its effect in one ``state``."""
        if state is None:
            return self.fit_without([j], near)
        is_held = np.arange(len(self.space.names)) == self.of_term(j).start + state
        space = self.space.holding(is_held, self.plain_starts[0])
        # The fit without the term is a start, since clipping another may leave tau negative.
        starts = [self.fit_without([j], near), *(self.starts() if near is None else [near])]
        screens = self.screens() if near is None else []
        return space.to_params(find_modes(self.objective, space, starts, screens, _MAXITER)[0].x)

    def alternative(
        self, j: int, near: Array | None = None, state: int | None = None
    ) -> Alternative:
        """Term ``j`` as an addition to the fit without it, which may start ``near`` an estimate."""
        alternative = self.beside(j, self.null_fit(j, near, state), state)
        return replace(alternative, only_positive=self.only_positive(j))

    def beside(self, j: int, params: Array, state: int | None = None) -> Alternative:
        """More of term ``j``, of any sign and shape, as an addition to a fit at ``params``."""
        family = self.long_run.terms[j].family
        information = self._information(j, (), params, self.tested_score(params))
        if not family.states:
            return Alternative(self.long_run.driver(j), information, family)
        each_theta = np.eye(len(family.states))
        is_tested = np.ones(len(each_theta), bool) if state is None else each_theta[state] > 0
        return StateAlternative(
            self.long_run.driver_by_state(j),
            information,
            family,
            state=self.long_run.state_of_periods(j),
            null=each_theta[:, ~is_tested],
            contrast=is_tested.astype(float),
        )

    def _weights(self, j: int, params: Array) -> Array:
        """The lag weights of term ``j``, which must have a theta."""
        family = self.long_run.terms[j].family
        assert isinstance(family, WeightFamily)
        return family.weights(params[self.of_term(j)][family.n_thetas :])

    def _theta_regressors(self, j: int, params: Array) -> Array:
        """What the thetas of a term ``j`` with states multiply, by period and state."""
        sums = self.long_run.driver_by_state(j).weighted_lags(self._weights(j, params)[None])
        return sums * self.long_run.in_state(j)

    def weighted_driver(self, j: int, params: Array) -> Array:
        """The weighted lags of term ``j`` that its theta multiplies, by period, less their mean."""
        return self.long_run.weighted_lags(j, self._weights(j, params))

    def theta_information(self, j: int, params: Array, state: int | None = None) -> float:
        """The information about the theta of term ``j``, given the shape of its weights."""
        information = self.beside(j, params).information
        if state is None:
            return float(information.variances(self.weighted_driver(j, params)[:, None])[0])
        z = self._theta_regressors(j, params)
        return float(1 / np.linalg.pinv(information.products(z, z))[state, state])

    def _information(
        self, j: int, without: Collection[int], params: Array, score: IndexScore
    ) -> Information:
        """The information about term ``j``, given the intercept and the other included terms."""
        fitted = self.fitted_regressors([*without, j], params)
        return Information(score, self.long_run.packed.period[j], fitted)

    def fitted_regressors(self, without: Collection[int], params: Array) -> Array:
        """The index's derivatives in the intercept and the included terms, by row and parameter."""
        fitted = [np.ones(self.long_run.packed.period.shape[1])]
        if included := self._included(without):
            jacobian = self.long_run.jacobian(params[self._first :])
            for i in included:
                fitted.extend(jacobian[self.long_run.places[i]])
        return np.column_stack(fitted)

    def _screen(
        self, j: int, without: Collection[int], params: Array, most: int = MOST_PEAKS
    ) -> list[Array]:
        """``params`` with term ``j`` at each other peak of the approximation, the highest first."""
        family = self.long_run.terms[j].family
        if isinstance(family, WeightFamily):
            find = self._peaks_by_state if family.states else self._peaks_over_shapes
            found = find(j, family, without, params)
            return [self._start_at(params, j, values) for values in found[:most]]
        if params[self.of_term(j)].any():  # a linear term has one peak, and the fit has reached it
            return []
        z = self.long_run.driver(j).weighted_lags(family.basis)
        information = self._information(j, without, params, self.index_score(params))
        scores = information.scores(z)
        matrix = information.products(z, z)
        (values,) = best_slopes(scores[None], matrix[None], self.only_positive(j))
        return [self._start_at(params, j, values)] if values.any() else []

    def _peaks_over_shapes(
        self, j: int, family: WeightFamily, without: Collection[int], params: Array
    ) -> list[Array]:
        """Theta and the shapes of term ``j`` at each other peak of the approximate gain."""
        if j not in self._grids:
            grid = family.grid()
            self._grids[j] = grid, self.long_run.driver(j).weighted_lags(family.weights(grid))
        grid, lags_on_grid = self._grids[j]
        theta, *current_shapes = params[self.of_term(j)]
        shapes = np.vstack([current_shapes, grid])
        weights = family.weights(shapes)

        # Column i of z is the lags summed under row i of the shapes. It would replace the current
        # term, which is column 0, so the scores are taken as they would be without that term.
        z = np.column_stack([self.long_run.weighted_lags(j, weights[0]), lags_on_grid])
        information = self._information(j, without, params, self.index_score(params))
        scores = information.scores(z) + information.products(z, theta * z[:, :1])[:, 0]
        thetas = scores / information.variances(z)
        if self.only_positive(j):
            thetas = np.maximum(thetas, 0)
        gains = thetas * scores / 2
        if theta == 0:
            gains[0] = 0

        floor = max(gains.max() / 2 - _MARGIN, 0)
        signed_weights = np.sign(thetas)[:, None] * weights
        found = peaks(signed_weights, gains, radius=NEIGHBOURS, floor=floor)
        return [np.r_[thetas[i], shapes[i]] for i in found if i > 0]

    def _peaks_by_state(
        self, j: int, family: WeightFamily, without: Collection[int], params: Array
    ) -> list[Array]:
        """The thetas and the shapes of a term ``j`` with states, at each other peak of the gain."""
        if j not in self._grids:
            grid = family.grid()
            driver = self.long_run.driver_by_state(j)
            self._grids[j] = grid, driver.weighted_lags(family.weights(grid))
        grid, lags_on_grid = self._grids[j]
        current_thetas, current_shapes = np.split(params[self.of_term(j)], [family.n_thetas])
        shapes = np.vstack([current_shapes, grid])

        # As in ``_peaks_over_shapes``, but z is by period, row of the shapes and state.
        current = self._theta_regressors(j, params)
        on_grid = lags_on_grid[:, :, None] * self.long_run.in_state(j)[:, None]
        z = np.concatenate([current[:, None], on_grid], axis=1)
        z -= z.mean(axis=0)
        columns = z.reshape(len(z), -1)
        information = self._information(j, without, params, self.index_score(params))
        of_current = information.products(columns, current @ current_thetas[:, None])[:, 0]
        scores = (information.scores(columns) + of_current).reshape(z.shape[1:])
        thetas = best_slopes(scores, information.matrices(z), self.only_positive(j))
        gains = (thetas * scores).sum(axis=1) / 2
        if not current_thetas.any():
            gains[0] = 0

        floor = max(gains.max() / 2 - _MARGIN, 0)
        shares = thetas / np.maximum(np.abs(thetas).sum(axis=1, keepdims=True), 1e-300)
        signed_weights = shares[:, :, None] * family.weights(shapes)[:, None]
        found = peaks(
            signed_weights.reshape(len(shapes), -1), gains, radius=NEIGHBOURS, floor=floor
        )
        return [np.r_[thetas[i], shapes[i]] for i in found if i > 0]

    def _start_at(self, params: Array, j: int, values: Array) -> Array:
        """``params`` with other ``values`` for term ``j``, its effect halved while that helps."""
        term = self.of_term(j)
        changed = params.copy()
        changed[term] = values
        x = self.space.to_working(params)
        x[term] = self.space.to_working(changed)[term]  # so the index keeps its mean
        places, owners = linear_places(self.long_run.packed)
        slopes = self._first + places[owners == j]
        loglike = self.objective.value(x)
        for _ in range(20):
            halved = x.copy()
            halved[slopes] /= 2
            halved_loglike = self.objective.value(halved)
            if halved_loglike <= loglike:
                break
            x = halved
            loglike = halved_loglike
        return self.space.to_params(x)
