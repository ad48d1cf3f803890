"""The search for the highest mode of a DCC or DCC-MIDAS likelihood."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...covariance.distributions import MultivariateNormal
from ...covariance.likelihood import SCORE_STEP
from ...midas.aligning.aligned_terms import AlignedTerms
from ...midas.placebo.information import EffectFilter, IndexScore
from ...midas.search import DriverSearch
from ...numerics import matrices
from ...numerics.optimize.local import central_differences
from ...numerics.optimize.search import Screen, find_modes
from ...numerics.types import Array
from ..asymmetry import AsymmetricDCCSpace
from ..correlation import recursion
from ..likelihood import FEW_ASSETS, DCCLikelihood
from ..targets.midas import MidasTarget
from .screens import block_peaks, recursion_grid, recursion_peaks

_MOST_NESTED = 3  # modes without asymmetry from which a fit with it starts
_ASYMMETRIC_SHARE = 0.9  # of the weight on news that an asymmetric table gives to falls


class RecursionTable:
    """
    The likelihood of the first few assets over a and b, with the rest as in ``params``.

    With asymmetry, the table's first axis is the whole weight on news, and nearly all of it goes to
    g. The fit without asymmetry has searched the other end, where g is zero.
    """

    def __init__(self, likelihood: DCCLikelihood, params: Array) -> None:
        self._likelihood = likelihood
        self._params = params
        self._inputs = inputs = recursion.first_assets(likelihood.inputs(params), FEW_ASSETS)
        self._g_unit = 0.0  # the g that takes up as much of the intercept as a = 1
        if isinstance(likelihood.space, AsymmetricDCCSpace):
            self._g_unit = likelihood.space.most_g(params) / (1 - inputs.a - inputs.b)
        self._weights = recursion_grid()
        if likelihood.asymmetry is None and isinstance(likelihood.distribution, MultivariateNormal):
            self._loglikes = likelihood.density(params, inputs).loglike_table(self._weights)
        else:
            points = map(self._params_at, self._weights)
            self._loglikes = np.array([self._loglike(point) for point in points])

    def _params_at(self, weights: Array) -> Array:
        """The parameters at one point of the table."""
        layout = self._likelihood.layout
        if not self._g_unit:
            return layout.replaced(self._params, dynamics=weights)
        news, b = weights
        a = (1 - _ASYMMETRIC_SHARE) * news
        g = _ASYMMETRIC_SHARE * news * self._g_unit
        return layout.replaced(self._params, dynamics=np.array([a, b]), asymmetry=np.array([g]))

    def _loglike(self, params: Array) -> float:
        a, b, g = self._likelihood.weights(params)
        inputs = self._inputs._replace(a=a, b=b, g=g)
        return self._likelihood.density(params, inputs).loglikeobs().sum()

    def highest(self) -> Array:
        """The parameters of the highest point."""
        return self._params_at(self._weights[self._loglikes.argmax()])

    def peaks(self, mode: Array) -> list[Array]:
        """The parameters of the peaks, apart from a ``mode`` that differs in a, b and g alone."""
        a, b, g = self._likelihood.weights(mode)
        here = np.array([a + g / self._g_unit if self._g_unit else a, b])
        peaks = recursion_peaks(self._loglikes, here, self._loglike(mode))
        return [self._params_at(peak) for peak in peaks]


def recursion_screen(likelihood: DCCLikelihood, params: Array) -> list[Array]:
    """Starts that differ from the mode ``params`` in a, b and g, at the peaks of a table."""
    return RecursionTable(likelihood, params).peaks(params)


class DCCSearch:
    """The starts and the screens of a fit with a constant target."""

    def __init__(self, likelihood: DCCLikelihood) -> None:
        self._likelihood = likelihood
        self._table = None
        (start,) = likelihood.starts()
        if start.size == 2:  # with a and b alone, one table serves the whole search
            self._table = RecursionTable(likelihood, start)

    def starts(self) -> list[Array]:
        return [self._table.highest()] if self._table else self._likelihood.starts()

    def screens(self) -> list[Screen]:
        return [self._table.peaks if self._table else partial(recursion_screen, self._likelihood)]


def nested_starts(
    likelihood: DCCLikelihood,
    search_of: Callable[[DCCLikelihood], DCCSearch | DriverSearch],
    maxiter: int,
) -> list[Array]:
    """The highest modes without asymmetry, so that a fit with it never ends below them."""
    symmetric = replace(likelihood, asymmetry=None)
    search = search_of(symmetric)
    space = symmetric.space
    modes = find_modes(symmetric.objective(), space, search.starts(), search.screens(), maxiter)
    g = likelihood.space.names.index("g")
    return [np.insert(space.to_params(mode.x), g, 0) for mode in modes[:_MOST_NESTED]]


class DCCMIDASSearch(DriverSearch):
    """Screens of a and b, of the blocks' weights and of the ``drivers``."""

    def __init__(self, likelihood: DCCLikelihood, drivers: AlignedTerms) -> None:
        assert isinstance(likelihood.target, MidasTarget)
        self._likelihood = likelihood
        self._layout = likelihood.layout
        self._target = likelihood.target
        starts = likelihood.starts()
        if not drivers.terms:  # other weights may peak only at another b
            for point in self.alternative_starts(starts[0]):
                starts += self._block_screen(point)[:1]
        super().__init__(likelihood.objective(), likelihood.space, drivers, "m", starts)

    def plain_screens(self) -> list[Screen]:
        return [partial(recursion_screen, self._likelihood), self._block_screen]

    def alternative_starts(self, plain: Array) -> list[Array]:
        """A correlation that follows its target more closely, and one that is far slower."""
        a, b = self._layout.split(plain)["dynamics"]
        others = np.array([[a, 0.9 * b], [0.001, 0.997]])
        return [self._likelihood.replaced(plain, dynamics=each) for each in others]

    def _block_screen(self, params: Array) -> list[Array]:
        """Starts that differ from the mode ``params`` in the shape of the blocks' weights."""
        target = self._target
        values = self._layout.split(params)["target"]

        def moved(shapes: Array) -> Array:
            reshaped = target.layout.replaced(values, blocks=shapes)
            return self._likelihood.replaced(params, target=reshaped)

        def loglike(shapes: Array) -> float:
            return self._likelihood.loglikeobs(moved(shapes)).sum()

        here = target.layout.split(values)["blocks"]
        return [moved(peak) for peak in block_peaks(loglike, target.family, here)]

    def index_score(self, params: Array) -> IndexScore:
        """
        The exact score in each row's MIDAS index, and an approximation of its information.

        The approximation follows one correlation, the mean of all pairs on the scale of atanh. It
        is scaled so that the information in the intercept m equals its sum of squared scores.
        """
        likelihood = self._likelihood
        m = self.intercept
        diagonal = matrices.diagonal(len(likelihood.first_step.assets))

        def mean_correlation(before_m: Array) -> Array:
            correlations = matrices.correlations(likelihood.q(np.r_[before_m, params[m:]]))
            return np.arctanh(np.delete(correlations, diagonal, axis=0).mean(axis=0))

        steps = self.space.steps(params, SCORE_STEP)
        score_norm = np.linalg.norm(likelihood.score_obs(params)[:, m])
        scale = float(score_norm / np.linalg.norm(self._effects_of_m(params)))
        return IndexScore(
            likelihood.derivatives(params).grad_index,
            self._response(params, scale),
            central_differences(mean_correlation, params[:m], steps[:m]),
        )

    def tested_score(self, params: Array) -> IndexScore:
        """
        The score in each row's index, with the sum of the rows' squared scores as its information.

        A row's score grows with its correlation, which a strong driver moves. A test that ignored
        that would reject too often. The screens find more modes with the smoother information.
        """
        m = self.intercept
        scores = self._likelihood.score_obs(params)
        return IndexScore(
            self._likelihood.derivatives(params).grad_index,
            self._response(params, scores[:, m] / self._effects_of_m(params)),
            scores[:, :m],
        )

    def _response(self, params: Array, scale: Array | float) -> EffectFilter:
        """A change in the target moves the correlation by 1 - a - b, and then decays at rate b."""
        a, b = self._layout.split(params)["dynamics"]
        decay = np.full(self._likelihood.nobs, b)
        impact = np.full(self._likelihood.nobs, 1 - a - b)
        return EffectFilter(scale * impact, scale * decay, decay, impact)

    def _effects_of_m(self, params: Array) -> Array:
        """How far a rise of one in the intercept has moved the correlation, by row."""
        return self._response(params, 1.0).effects(np.ones((1, self._likelihood.nobs)))[0]
