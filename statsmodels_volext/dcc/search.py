"""The search for the highest mode of a DCC-MIDAS likelihood."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from ..midas.information import IndexScore, Response, effects_of
from ..midas.search import DriverSearch
from ..numerics import matrices
from ..numerics.optimize import differences
from ..numerics.search import Screen
from ..numerics.types import Array
from .screens import block_peaks

if TYPE_CHECKING:
    from .midas_model import DCCMIDAS


class DCCMIDASSearch(DriverSearch):
    """Screens of a and b, of the blocks' weights and of the drivers; by ``pairs``, if composite."""

    def __init__(self, model: "DCCMIDAS", pairs: bool) -> None:
        self._model, self._pairs = model, pairs
        starts = model.starts()
        if not model.terms:  # other weights may peak only beside another memory
            for point in self.viewpoints(starts[0]):
                starts += islice(self._block_screen(point), 1)
        super().__init__(model._objective(pairs), model.space, model.sample.drivers, "m", starts)

    def plain_screens(self) -> list[Screen]:
        return [partial(self._model._recursion_screen, self._pairs), self._block_screen]

    def viewpoints(self, plain: Array) -> list[Array]:
        """A correlation that follows its target more closely, and one that is far slower."""
        a, b, *rest = plain
        return [np.r_[a, 0.9 * b, rest], np.r_[0.001, 0.997, rest]]

    def _block_screen(self, params: Array) -> Iterator[Array]:
        def loglike(point: Array) -> float:
            return self._model._run(point, self._pairs, score=False).terms.sum()

        return block_peaks(loglike, self._model.family, params)

    def index_score(self, params: Array) -> IndexScore:
        """The exact score, with the information of one pair's correlation scaled up to all."""
        model, (a, b), m = self._model, params[:2], self.intercept
        diagonal = matrices.diagonal(len(model.assets))

        def mean_correlation(before_m: Array) -> Array:
            correlations = matrices.correlations(model._q(np.r_[before_m, params[m:]]))
            return np.arctanh(np.delete(correlations, diagonal, axis=0).mean(axis=0))

        decay, feed = np.full(model.nobs, b), np.full(model.nobs, 1 - a - b)
        of_level = effects_of(np.ones((model.nobs, 1)), Response(feed, decay, decay, feed))
        scale = np.linalg.norm(model._scores(params, self._pairs)[:, m]) / np.linalg.norm(of_level)
        return IndexScore(
            np.asarray(model._run(params, self._pairs).by_index),
            Response(scale * feed, scale * decay, decay, feed),
            differences(mean_correlation, params[:m], self.space.steps(params, 1e-6)[:m]),
        )
