"""The search for the highest mode of a DCC or DCC-MIDAS likelihood."""

from functools import partial

import numpy as np

from ..covariance.likelihood import SCORE_STEP
from ..midas.aligned_terms import AlignedTerms
from ..midas.information import IndexScore, Response, effects_of
from ..midas.search import DriverSearch
from ..numerics import matrices
from ..numerics.optimize import differences
from ..numerics.search import Screen
from ..numerics.types import Array
from .likelihood import DCCLikelihood
from .midas_targets import MidasTarget
from .screens import block_peaks, recursion_peaks

_MOST_SCREENED = 16


def recursion_screen(likelihood: DCCLikelihood, params: Array) -> list[Array]:
    """``params`` with other a and b, chosen by the likelihood of the first few assets."""
    feed = likelihood.feed(params)[0].of_first(_MOST_SCREENED)

    def moved(dynamics: Array) -> Array:
        return likelihood.layout.replaced(params, dynamics=dynamics)

    def loglike(dynamics: Array) -> float:
        return likelihood.run(moved(dynamics), feed).terms.sum()

    here = likelihood.layout.split(params)["dynamics"]
    return [moved(peak) for peak in recursion_peaks(loglike, here)]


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
        return [self._layout.replaced(plain, dynamics=each) for each in others]

    def _block_screen(self, params: Array) -> list[Array]:
        target, values = self._target, self._layout.split(params)["target"]

        def moved(shapes: Array) -> Array:
            reshaped = target.layout.replaced(values, blocks=shapes)
            return self._layout.replaced(params, target=reshaped)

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
