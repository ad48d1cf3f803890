"""The starts and screens of an SV likelihood, and its score in the long-run index."""

import numpy as np

from ...midas.placebo.information import EffectFilter, IndexScore
from ...midas.search import DriverSearch
from ...numerics.optimize.local import NumericalObjective
from ...numerics.optimize.search import Screen
from ...numerics.types import Array
from ...numerics.workers import Workers
from ..arrays import scaled_data
from ..batched import BatchedLikelihood, rough_objective
from ..lattice.states import expectations
from ..likelihood import SVLikelihood
from .screens import PersistenceScreen

# h that decays this many times as fast leaves the slow movements to a driver.
_FASTER = 4


class SVSearch(DriverSearch):
    """
    The search for modes on the lattice of one ``level``, by default the coarsest that serves.

    A ``rough`` search uses single precision. It is faster, and finds modes well enough to start a
    sampler's tuning.
    """

    def __init__(
        self,
        likelihood: SVLikelihood,
        workers: Workers,
        level: int | None = None,
        *,
        rough: bool = False,
    ) -> None:
        space = likelihood.space
        start = likelihood.start()
        self._likelihood = likelihood
        self._workers = workers
        self.level = likelihood.first_level(start) if level is None else level
        loglike = BatchedLikelihood(likelihood, self.level, workers, single=rough)

        def values(points: Array) -> Array:
            return loglike(np.array([*map(space.to_params, points)]))

        objective = rough_objective(values) if rough else NumericalObjective(values)
        super().__init__(objective, space, likelihood.sample.drivers, "mu", [start])

    def plain_screens(self) -> list[Screen]:
        likelihood = self._likelihood
        options = likelihood.dist_options
        return [PersistenceScreen(self.space, likelihood.rough, options, self._workers)]

    def alternative_starts(self, plain: Array) -> list[Array]:
        shorter = plain.copy()
        shorter[self.space.names.index("phi")] **= _FASTER
        return [shorter]

    def index_score(self, params: Array) -> IndexScore:
        """
        The exact score in each row's log tau, and an approximation of its information.

        With the log variance held, a higher log tau is a lower h. So the score is that of the
        density of h, averaged over the smoothed states (Fisher's identity). The information is that
        of a Kalman filter in its steady state.
        """
        likelihood = self._likelihood
        run = likelihood.filtered(params, max(self.level, 1))
        phi, sigma, rho = run.process
        smoothed = run.smoothed
        u, drift = scaled_data(likelihood.arrays, params, run.log_tau)
        h = expectations(smoothed, smoothed.h)
        vol = expectations(smoothed, np.exp(smoothed.h / 2))
        inverse_vol = expectations(smoothed, np.exp(-smoothed.h / 2))
        shocks = u * inverse_vol - drift * vol
        news = (h[1:] - phi * h[:-1] - sigma * rho * shocks[:-1]) / (sigma**2 * (1 - rho**2))
        score = np.r_[h[0] * (1 - phi**2) / sigma**2, news] - phi * np.r_[news, 0]

        parts = likelihood.parts
        nu = parts.distribution.degrees_of_freedom(parts.split(params).shape)
        noise = 2 + 6 / nu  # one over a return's information about its log variance
        variance = run.process.steady_variance(noise)
        gain = variance / (variance + noise)
        root = (variance + noise) ** -0.5
        fields = (root, -root, phi * (1 - gain), phi * gain)
        response = EffectFilter(*(np.full(h.size, value) for value in fields))
        return IndexScore(score, response, response.effects(parts.level.x).T)
