"""
The likelihood of many draws, in batches that go through the filter of ``lanes`` together.

That is several times as fast as one by one. Rounding to single precision moves the log likelihood
of 5,000 days by about 0.0002, a tenth of the lattice's own tolerance. But it cuts the tails of h at
other points than ``grid`` does, so ``BatchedLikelihood`` checks the results before it returns them.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ...distributions.base import LatticeDensity
from ...numerics.types import Array, IntArray, SingleArray
from ..arrays import SVArrays, position_of_mu, process_of, scaled_data
from .grid import LARGEST_H, Resolution, lattice_shape
from .lanes import LANES, LaneLattices, run_filters

# A batch costs about as much as this many draws one by one.
LEAST_BATCH = 4
# Tails of more standard deviations underflow in single precision, which is then the slower one.
LONGEST_REACH = 8.0
# The lanes of a batch share a window, which is wide unless their steps are alike.
_WIDEST_STEP_RATIO = 1.6
# A wider transition is a longer running product, whose rounding errors would add up.
_LARGEST_SIGMA = 1.0
# Beyond these, a batch would overflow.
_LARGEST_SD_OF_H = 5.0
_LARGEST_SHIFT = 10.0
# Beyond these, a batch would keep Ctrl-C waiting for seconds.
_LARGEST_LATTICE = 10_000
_LONGEST_SAMPLE = 150_000


def _lattice_shifts(mean_log_tau: Array, phi: Array, sigma: Array) -> Array:
    """
    How far each lane's filtered h lies above the others'.

    The filter makes up for a higher tau by a lower h, in the share that a Kalman filter would. To
    move each lattice that far keeps all lanes in one narrow window.
    """
    share = sigma**2 / (sigma**2 + 2 * (1 - phi) ** 2)
    gap = np.sort(mean_log_tau)[LANES // 2] - mean_log_tau
    return np.clip(share * gap, -_LARGEST_SHIFT, _LARGEST_SHIFT)


def _by_day(by_lane: Array) -> SingleArray:
    """The transpose in single precision. What overflows makes its batch fail."""
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(by_lane.T, np.float32)


def _stacked(densities: Sequence[LatticeDensity]) -> LatticeDensity:
    """One density whose numbers are arrays over the lanes. Flags are the same in every lane."""
    fields = (
        values[0] if isinstance(values[0], bool) else np.array(values, np.float32)
        for values in zip(*densities, strict=True)
    )
    return type(densities[0])(*fields)


class Batches:
    """
    Rows of parameters with their shocks' ``densities``, sorted into batches of similar lattices.

    ``log_tau`` gives each day's log long-run variance at one row of parameters.

    Attributes
    ----------
    members : list of ndarray
        The rows in each batch. A row is in none if it is extreme, or if too few others are like it.
    """

    def __init__(
        self,
        arrays: SVArrays,
        log_tau: Callable[[Array], Array],
        draws: Array,
        densities: Sequence[LatticeDensity],
        resolution: Resolution,
    ) -> None:
        self._arrays = arrays
        self._log_tau = log_tau
        self._draws = draws
        self._densities = densities
        self._reach = resolution.reach
        largest_steps = np.array([density.largest_step for density in densities])
        process = process_of(arrays, draws.T)
        shapes = lattice_shape(process, resolution, largest_steps)
        self._lattices = np.array(np.broadcast_arrays(*process, *shapes))
        phi, sigma, _, step, size = self._lattices
        largest_sigma = np.minimum(_LARGEST_SD_OF_H * np.sqrt(1 - phi**2), _LARGEST_SIGMA)
        suits = (sigma < largest_sigma) & (size <= _LARGEST_LATTICE)
        order = np.argsort(step, kind="stable")
        order = order[suits[order] & (arrays.y.size <= _LONGEST_SAMPLE)]
        self.members: list[IntArray] = []
        while order.size:
            count = np.count_nonzero(step[order[:LANES]] <= _WIDEST_STEP_RATIO * step[order[0]])
            if count >= LEAST_BATCH:
                self.members.append(order[:count])
            order = order[count:]

    def run(self, members: IntArray, with_variances: bool) -> Array:
        """
        For each draw of a batch, a table with a column for each day.

        Its first row has the log densities, with a NaN if the draw fails. ``with_variances`` adds
        the expected variances given the earlier returns, and given the day's own too.
        """
        lanes = np.resize(members, LANES)  # spare lanes repeat the first
        phi, sigma, rho, step, sizes = self._lattices[:, lanes]
        densities = [self._densities[k] for k in lanes.tolist()]
        draws = self._draws[lanes]
        if self._arrays.terms.lags.size:
            log_tau = np.array([*map(self._log_tau, draws)])
        else:
            log_tau = draws[:, [position_of_mu(self._arrays)]]
        u_by_lane, drift_by_lane = scaled_data(self._arrays, draws, log_tau)
        u = _by_day(u_by_lane)
        drift = _by_day(drift_by_lane) if self._arrays.in_mean else np.zeros_like(u)
        shift = _lattice_shifts(log_tau.mean(axis=1), phi, sigma) / step
        size = int(min((sizes + 2 * np.abs(shift)).max(), 2 * LARGEST_H / step.max()))
        sd = sigma * np.sqrt(1 - rho**2)
        stationary_sd = sigma / np.sqrt(1 - phi**2)
        fields = (step, shift - size // 2, phi, sigma * rho / step, sd / step, stationary_sd / step)
        lattices = LaneLattices(*np.array(fields, np.float32))

        density = _stacked(densities)
        found = run_filters(u, drift, lattices, density, size, self._reach, with_variances)
        tables = np.ascontiguousarray(found.transpose(2, 0, 1), float)
        tables[:, 0] += np.array([[each.log_peak] for each in densities]) - log_tau / 2
        if with_variances:
            tables[:, 1:] *= np.exp(log_tau)[:, None]
        return tables[: members.size]
