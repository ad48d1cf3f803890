"""
The likelihood of a Markov-switching GARCH, and its derivatives.

Every regime runs its recursion on every row (Haas, Mittnik and Paolella 2004). So each regime's
densities are those of the one-regime model at that regime's parameters, and Hamilton's filter mixes
them exactly. The score is the sum of the regimes' own, with each row weighted by its smoothed
probability.
"""

from typing import NamedTuple

import numpy as np

from ...distributions.base import Densities
from ...midas.placebo.information import EffectFilter, IndexScore
from ...numerics.optimize.local import ObjectiveWithInformation
from ...numerics.types import Array
from ...variance.parts import VarianceParts
from ..likelihood import RecursiveLikelihood
from ..recursion import Recursion, VariancePath
from .chain import Chain, HamiltonPass
from .gradient import ValueAndScore
from .space import MarkovSpace

TINY_VARIANCE = 0.01  # of the returns' variance
_LEAST_GAIN = 3.0  # of log likelihood; a spike that gains less decides little


class MarkovPath(NamedTuple):
    """A filtered sample: each regime's own path and densities, and the pass that mixes them."""

    paths: list[VariancePath]
    densities: list[Densities]
    chain: Chain
    output: HamiltonPass

    @property
    def variances(self) -> Array:
        """The variance by regime and row."""
        return np.array([path.variance for path in self.paths])

    @property
    def states(self) -> Array:
        """The state of ``Regimes`` in each row, up to the row after the last."""
        h = [np.exp(path.values.long_run[0]) * path.states for path in self.paths]
        return np.array([h, self.output.predicted]).transpose(2, 0, 1)

    @property
    def smoothed(self) -> Array:
        """The probabilities given all rows, by regime and row."""
        return self.chain.smooth(self.output)[0]

    @property
    def typical_variances(self) -> Array:
        """Each regime's mean variance, with rows weighted by its smoothed probability."""
        return np.average(self.variances, axis=1, weights=self.smoothed + 1e-300)


def _weighted(densities: Densities, weights: Array) -> Densities:
    """``densities`` whose derivatives count for each row's weight."""
    return Densities(densities.terms, *(weights * each for each in densities[1:]))


class MarkovLikelihood:
    """The likelihood on a ``space``, in whose every regime the model has the parts ``single``."""

    def __init__(self, single: VarianceParts[Recursion], space: MarkovSpace) -> None:
        self.single = RecursiveLikelihood(single)
        self.space = space
        self.value_and_score = ValueAndScore(space.parts)

    def run(self, params: Array) -> MarkovPath:
        """Filter the sample."""
        paths = [self.single.run(own) for own in params[self.space.places]]
        densities = [self.single._return_densities(path) for path in paths]
        chain = self.space.chain(params)
        output = chain.filter(np.array([each.terms for each in densities]))
        return MarkovPath(paths, densities, chain, output)

    def loglikeobs(self, params: Array) -> Array:
        """Each row's log density; -inf at a negative variance."""
        terms = self.run(params).output.terms
        return np.where(np.isnan(terms), -np.inf, terms)

    def score_obs(self, params: Array) -> Array:
        """The gradient of each row's log density, by row and parameter."""
        paths, densities, chain, output = self.run(params)
        regime_scores = np.zeros((len(paths), params.size, output.terms.size))
        for k, place in enumerate(self.space.places):
            regime_scores[k, place] = self.single._scores(paths[k], densities[k]).T
        return chain.scores(output, regime_scores, self.space.switches)

    def objective(self) -> ObjectiveWithInformation:
        """The log likelihood in the working coordinates."""
        return ObjectiveWithInformation(self.space, self.value_and_score, self.score_obs)

    def has_collapsed(self, params: Array) -> bool:
        """
        Whether a regime has shrunk onto returns of exactly zero.

        The likelihood rises without bound as it shrinks further, so this is no estimate. Such a
        regime's density is a spike, higher than a normal one of tiny variance, and the spike gains
        more on the zeros than on all other rows. Under a peg it gains on small returns too.
        """
        mean = self.single.parts.mean
        is_zero = mean.y == 0
        if not is_zero.any():
            return False
        path = self.run(params)
        peak = -0.5 * np.log(2 * np.pi * TINY_VARIANCE * mean.variance)
        gains = path.smoothed * [np.maximum(each.terms - peak, 0) for each in path.densities]
        on_zeros = gains[:, is_zero].sum(axis=1)
        return bool(np.any(on_zeros > np.maximum(gains.sum(axis=1) / 2, _LEAST_GAIN)))

    def calmest_first(self, params: Array) -> Array:
        """``params`` with the regimes renumbered in the order of their typical variances."""
        path = self.run(params)
        order = np.argsort(path.typical_variances, kind="stable")
        transition = path.chain.transition[np.ix_(order, order)]
        return self.space.assemble(params[self.space.places[order]], transition)

    def index_score(self, params: Array) -> IndexScore:
        """
        The score and the information in each row's long-run index, for tests of drivers.

        The score is exact. The information is that of known regimes, with their filters averaged
        into one. It only scales a statistic that is then ranked among placebos.
        """
        path = self.run(params)
        score = np.zeros(path.output.terms.size)
        response = np.zeros((4, score.size))
        others = []
        for own, densities, weights in zip(path.paths, path.densities, path.smoothed, strict=True):
            regime = self.single._index_score(own, _weighted(densities, weights))
            score += regime.score
            # Filters can be averaged once their states have one unit, that of a change in log g.
            direct, through, decay, feed = regime.response
            g = own.states[:-1]
            next_g = own.states[1:]
            response += weights * np.array([direct, through * g, decay * g / next_g, feed / next_g])
            effects_of_m = regime.response.effects(np.ones((1, score.size))).T
            others.append(weights[:, None] * np.hstack([regime.others, effects_of_m]))
        return IndexScore(score, EffectFilter(*response), np.hstack(others))
