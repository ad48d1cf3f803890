"""The likelihood of the returns, with h integrated out on a lattice that is fine enough."""

from dataclasses import replace

import numpy as np

from ..distributions.base import LatticeDensity
from ..distributions.registry import sv_distribution, sv_options
from ..midas.aligning.sample import DrivenSample
from ..numerics.optimize.local import central_differences
from ..numerics.types import Array
from ..variance.mean import Mean
from ..variance.parts import VarianceParts
from .arrays import SVArrays, position_of_mu, position_of_phi, process_of, scaled_data
from .lattice.batches import Batches
from .lattice.grid import RESOLUTIONS, lattice, run_filter
from .lattice.states import LatticeFilter
from .short_run import Autoregressive

# A resolution is fine enough when the next one moves the log likelihood by less than this.
TOLERANCE = 2e-3
_MOST_POINTS = 200_000
_SCORE_STEP = 1e-4
_ROWS_IN_A_MONTH = 20


class SVLikelihood:
    """
    The likelihood of a model's parts on a sample.

    A ``level`` is a position in ``RESOLUTIONS``: 0 is the coarsest and fastest lattice.

    Attributes
    ----------
    arrays : SVArrays
        The data and the options as the kernels take them.
    dist : str
        The name of the return shock's distribution.
    dist_options : SVOptions
        That distribution's density on the lattice, starting shape and priors.
    """

    def __init__(
        self, parts: VarianceParts[Autoregressive], sample: DrivenSample, dist: str
    ) -> None:
        self.parts = parts
        self.sample = sample
        self.space = parts.space
        self.dist = dist
        self.dist_options = sv_options(dist)
        self.arrays = SVArrays(
            parts.mean.y,
            parts.mean.x,
            parts.level.appended_to(sample.drivers.packed),
            parts.short_run.leverage,
            dist == "t",
            parts.mean.in_mean,
        )

    def start(self) -> Array:
        """Starting values, at the variance of the median month, which outliers do not move."""
        squares = self.parts.mean.residuals(self.parts.mean.start()) ** 2
        sums = np.add.reduceat(squares, np.arange(0, squares.size, _ROWS_IN_A_MONTH))
        months = sums / min(_ROWS_IN_A_MONTH, squares.size)
        start = self.parts.start(float(np.median(months[months > 0])))
        return self.parts.replaced(start, shape=np.array(self.dist_options.start))

    def nested(self) -> list["SVLikelihood"]:
        """The likelihood without each of its options in turn, with the simpler shock last."""
        parts = self.parts
        simpler = []
        if parts.short_run.leverage:
            simpler.append((replace(parts, short_run=Autoregressive(leverage=False)), self.dist))
        if parts.mean.in_mean:
            simpler.append((replace(parts, mean=Mean(self.sample)), self.dist))
        if dist := self.dist_options.nests:
            simpler.append((replace(parts, distribution=sv_distribution(dist)), dist))
        return [SVLikelihood(each, self.sample, dist) for each, dist in simpler]

    def _density(self, params: Array) -> LatticeDensity:
        return self.dist_options.density(*self.parts.split(params).shape)

    def densities(self, draws: Array) -> list[LatticeDensity]:
        """The density of the return shock at each row of parameters."""
        shapes = self.parts.split(draws).shape.tolist()
        return [self.dist_options.density(*shape) for shape in shapes]

    def log_tau(self, params: Array) -> Array:
        """Each row's log long-run variance: mu, plus the MIDAS terms, plus the level."""
        mu = position_of_mu(self.arrays)
        level = self.parts.level
        stop = position_of_phi(self.arrays)
        first = stop - len(level.parameters)
        with np.errstate(all="ignore"):
            log_tau = self.sample.drivers.index(params[mu + 1 : first], params[mu])
            return log_tau + params[first:stop] @ level.x if level.parameters else log_tau

    def batches(self, draws: Array, level: int) -> Batches:
        """Rows of parameters, sorted for the filter in single precision."""
        return Batches(self.arrays, self.log_tau, draws, self.densities(draws), RESOLUTIONS[level])

    def at_level(self, params: Array, level: int) -> Array:
        """Each row's log density on one lattice. All are -inf if one underflows."""
        resolution = RESOLUTIONS[level]
        process = process_of(self.arrays, params)
        density = self._density(params)
        h = lattice(process, resolution, density.largest_step, _MOST_POINTS)
        log_tau = self.log_tau(params)
        u, drift = scaled_data(self.arrays, params, log_tau)
        loglike = np.empty(u.size)
        windows = np.empty((u.size + 1, 2), np.int64)
        if run_filter(u, drift, process, density, h, resolution.reach, loglike, windows):
            return loglike - 0.5 * log_tau
        return np.full(u.size, -np.inf)

    def filtered(self, params: Array, level: int, first: int = 0) -> LatticeFilter:
        """The distributions of h, from a filter that starts in the row ``first``."""
        density = self._density(params)
        return LatticeFilter(self.arrays, params, self.log_tau(params), density, level, first)

    def refined(self, params: Array, level: int = 0) -> tuple[int, Array]:
        """The first level from ``level`` that is fine enough, and the log densities at the next."""
        coarse = self.at_level(params, level)
        while level + 1 < len(RESOLUTIONS):
            fine = self.at_level(params, level + 1)
            if np.isfinite(coarse[0]) and abs(fine.sum() - coarse.sum()) < TOLERANCE:
                return level, fine
            level += 1
            coarse = fine
        return level, coarse

    def level_needed(self, params: Array, least: int = 0) -> int:
        """The first level from ``least`` that is fine enough at ``params``."""
        return self.refined(params, least)[0]

    def loglikeobs(self, params: Array) -> Array:
        """Each row's log density, on a lattice that is fine enough."""
        return self.refined(params)[1]

    def score_obs(self, params: Array) -> Array:
        """The gradient of each row's log density, by central differences on one lattice."""
        level = min(self.level_needed(params) + 1, len(RESOLUTIONS) - 1)
        steps = self.space.steps(params, _SCORE_STEP)
        return central_differences(lambda point: self.at_level(point, level), params, steps)

    def first_level(self, params: Array) -> int:
        """The coarsest level that gives every return a density at ``params``, or else 0."""
        for level in range(len(RESOLUTIONS)):
            if np.isfinite(self.at_level(params, level)[0]):
                return level
        return 0

    def rough(self, params: Array) -> float:
        """The log likelihood on the coarsest lattice that gives every return a density."""
        for level in range(len(RESOLUTIONS)):
            if np.isfinite(value := self.at_level(params, level).sum()):
                break
        return value
