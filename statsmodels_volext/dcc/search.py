"""The search for the highest mode of a DCC or DCC-MIDAS likelihood."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from ..covariance.likelihood import SCORE_STEP
from ..midas.aligned_terms import AlignedTerms
from ..midas.information import IndexScore, Response, effects_of
from ..midas.search import DriverSearch
from ..numerics import matrices
from ..numerics.optimize import differences
from ..numerics.search import Screen, find_modes
from ..numerics.types import Array
from . import recursion
from .asymmetry import AsymmetricSpace
from .likelihood import DCCLikelihood
from .midas_targets import MidasTarget
from .screens import block_peaks, recursion_peaks

_MOST_SCREENED = 16
_MOST_NESTED = 3  # modes without asymmetry from which a fit with it climbs
_ASYMMETRIC_SHARE = 0.9


class Search(Protocol):
    """Where a default fit climbs from."""

    def starts(self) -> list[Array]: ...
    def screens(self) -> list[Screen]: ...


def recursion_screen(likelihood: DCCLikelihood, params: Array) -> list[Array]:
    """
    ``params`` with other weights, chosen by the likelihood of the first few assets.

    With asymmetry, nearly all of the weight on news is that of falls. The fit without it has
    looked at the other end.
    """
    (whole, _), layout, space = likelihood.feed(params), likelihood.layout, likelihood.space
    feed = recursion.of_first(whole, _MOST_SCREENED)
    room = space.most_g(params) / (1 - feed.a - feed.b) if isinstance(space, AsymmetricSpace) else 0
    here = np.array([feed.a + (feed.g / room if room else 0), feed.b])

    def moved(weights: Array) -> Array:
        if not room:
            return layout.replaced(params, dynamics=weights)
        (news, b), share = weights, _ASYMMETRIC_SHARE
        g = np.array([share * news * room])
        return layout.replaced(params, dynamics=np.array([(1 - share) * news, b]), asymmetry=g)

    def loglike(point: Array) -> float:
        a, b, g = likelihood.weights(point)
        return likelihood.through(params, feed._replace(a=a, b=b, g=g)).terms().sum()

    found = recursion_peaks(lambda weights: loglike(moved(weights)), here, loglike(params))
    return [moved(peak) for peak in found]


class DCCSearch:
    """The ``Search`` around a constant target."""

    def __init__(self, likelihood: DCCLikelihood) -> None:
        self._likelihood = likelihood

    def starts(self) -> list[Array]:
        return self._likelihood.starts()

    def screens(self) -> list[Screen]:
        return [partial(recursion_screen, self._likelihood)]


def nested_starts(
    likelihood: DCCLikelihood, search_of: Callable[[DCCLikelihood], Search], maxiter: int
) -> list[Array]:
    """The highest modes without asymmetry, so that a fit with it never ends below them."""
    plain = replace(likelihood, asymmetry=None)
    search, space = search_of(plain), plain.space
    modes = find_modes(plain.objective(), space, search.starts(), search.screens(), maxiter)
    parts = [plain.layout.split(space.to_params(mode.x)) for mode in modes[:_MOST_NESTED]]
    return [likelihood.layout.join(**(own | {"asymmetry": np.zeros(1)})) for own in parts]


class DCCMIDASSearch(DriverSearch):
    """Screens of a and b, of the blocks' weights and of the ``drivers``."""

    def __init__(self, likelihood: DCCLikelihood, drivers: AlignedTerms) -> None:
        assert isinstance(likelihood.target, MidasTarget)
        self._likelihood, self._layout = likelihood, likelihood.layout
        self._target = likelihood.target
        starts = likelihood.starts()
        if not drivers.terms:  # other weights may peak only beside another memory
            for point in self.viewpoints(starts[0]):
                starts += self._block_screen(point)[:1]
        super().__init__(likelihood.objective(), likelihood.space, drivers, "m", starts)

    def plain_screens(self) -> list[Screen]:
        return [partial(recursion_screen, self._likelihood), self._block_screen]

    def viewpoints(self, plain: Array) -> list[Array]:
        """A correlation that follows its target more closely, and one that is far slower."""
        a, b = self._layout.split(plain)["dynamics"]
        others = np.array([[a, 0.9 * b], [0.001, 0.997]])
        return [self._likelihood.replaced(plain, dynamics=each) for each in others]

    def _block_screen(self, params: Array) -> list[Array]:
        target, values = self._target, self._layout.split(params)["target"]

        def moved(shapes: Array) -> Array:
            reshaped = target.layout.replaced(values, blocks=shapes)
            return self._likelihood.replaced(params, target=reshaped)

        def loglike(shapes: Array) -> float:
            return self._likelihood.loglikeobs(moved(shapes)).sum()

        here = target.layout.split(values)["blocks"]
        return [moved(peak) for peak in block_peaks(loglike, target.family, here)]

    def index_score(self, params: Array) -> IndexScore:
        """The exact score, with the information of one pair's correlation scaled up to all."""
        likelihood, m = self._likelihood, self.intercept
        a, b = self._layout.split(params)["dynamics"]
        diagonal = matrices.diagonal(len(likelihood.first_step.assets))

        def mean_correlation(before_m: Array) -> Array:
            correlations = matrices.correlations(likelihood.q(np.r_[before_m, params[m:]]))
            return np.arctanh(np.delete(correlations, diagonal, axis=0).mean(axis=0))

        decay, feed = np.full(likelihood.nobs, b), np.full(likelihood.nobs, 1 - a - b)
        of_level = effects_of(np.ones((likelihood.nobs, 1)), Response(feed, decay, decay, feed))
        scale = np.linalg.norm(likelihood.score_obs(params)[:, m]) / np.linalg.norm(of_level)
        return IndexScore(
            likelihood.derivatives(params).by_index,
            Response(scale * feed, scale * decay, decay, feed),
            differences(mean_correlation, params[:m], self.space.steps(params, SCORE_STEP)[:m]),
        )
