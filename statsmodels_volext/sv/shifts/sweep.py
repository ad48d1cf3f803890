"""
The sweep of the level-shift sampler, which ``Sweeper.sweep`` lists step by step.

It is a collapsed Gibbs sampler: phi, sigma and the shifts move with the level and h integrated out.
Python calls its steps and makes their arrays, which leaves numba less to compile.
"""

from typing import NamedTuple, cast

import numpy as np

from ...mcmc.densities import PriorTable
from ...numerics.compiled import kernel
from ...numerics.simd import WIDTH
from ...numerics.types import Array, IntArray
from .components import Components
from .linear import OBSERVED, PRECISION, carry, draw_states, new_table
from .parameters import ShiftLayout, dynamics_of, move_along, shift_directions
from .scan import scan, uniforms_of_scan
from .streams import normals, seed_streams, uniforms

# Short blocks add and remove many shifts, and long ones slide them far.
_BLOCK_LENGTHS = (16, 32, 64, 64, 128)
# The first direction, a ridge on which sigma rises as phi falls, mixes slowest. For returns, only
# this share of the sweeps takes the second too.
_SHARE_WITH_BOTH = 0.2
# For returns, the components hold the chain back more than the shifts do. So only this share of
# the sweeps moves the shifts and their parameters.
_SHARE_WITH_SHIFTS = 0.75
_NO_SIZES = np.empty(0)
# For a plain False or 0, numba would compile the callee once more.
_NO = cast(bool, np.False_)
_FIRST_ROW = cast(int, np.intp(0))


class ShiftState(NamedTuple):
    """Where a chain stands. ``log_variance`` is level + h, padded with zeros to whole lanes."""

    params: Array
    shifts: np.ndarray
    log_variance: Array
    level: Array


@kernel
def propose(
    params: Array,
    shifts: np.ndarray,
    log_variance: Array,
    level: Array,
    table: Array,
    layout: ShiftLayout,
    priors: PriorTable,
    directions: Array,
    outliers: IntArray,
    block_length: int,
    uniforms: Array,
    normals: Array,
    room: Array,
) -> None:
    """
    Move the parameters and the shifts in the linear model of the ``table``, and draw its states.

    The shifts stay if ``block_length`` is 0. The correction for returns needs a reversible move.
    So a coin decides between the parameters followed by a backward scan, and the mirror image.
    """
    backward = uniforms[0] < 0.5
    lines = len(directions)
    last = len(shifts) - 1
    for turn in range(lines + 1):
        j = turn if backward else lines - turn
        draws = uniforms[1 + 3 * j :]
        if j < lines:
            move_along(
                directions[j], _NO, table, shifts, level, layout, priors, params, draws, room
            )
        elif block_length:  # fill the half of the table that lies ahead, and scan
            dynamics = dynamics_of(layout, params)
            start = 0 if backward else last
            carry(table, shifts, dynamics, start, last - start)
            scan(table, shifts, dynamics, outliers, block_length, backward, draws)
    dynamics = dynamics_of(layout, params)
    if not (backward and block_length):  # that scan leaves what the later rows say
        carry(table, shifts, dynamics, last, _FIRST_ROW)
    draw_states(table, shifts, dynamics, normals, log_variance, level)


class Sweeper:
    """The sweeps of one chain on ``nobs`` rows. Scans try pairs of shifts at the ``outliers``."""

    def __init__(
        self,
        nobs: int,
        layout: ShiftLayout,
        priors: PriorTable,
        outliers: IntArray,
        rng: np.random.Generator,
    ) -> None:
        self._nobs = nobs
        self._layout = layout
        self._priors = priors
        self._outliers = outliers
        self._rng = rng
        self._room = np.empty((priors.precision.size + 1, WIDTH))
        self._streams = seed_streams(rng)
        self._table = new_table(nobs, layout.first_mean, layout.first_variance)

    def start_at(self, state: ShiftState, residuals: Array, floor: Array) -> None:
        """Go on from ``state``. ``floor`` keeps the logs of the squared ``residuals`` finite."""
        self.state = state
        if self._layout.has_noise:
            self._table[OBSERVED, : self._nobs] = residuals
        else:
            self._components = Components(residuals, floor, state.log_variance)

    def sweep(self, directions: Array, log_uniform: float) -> bool:
        """
        Move the ``state`` by one sweep, and say whether its proposal was accepted.

        Without ``directions`` the parameters stay fixed. ``log_uniform`` decides the correction.
        """
        params, shifts, _, level = self.state
        with_shifts = self._layout.has_noise or self._rng.random() < _SHARE_WITH_SHIFTS
        # Step 1. sigma_shift and p, given the level and its shifts (for p, Qu and Perron 2012).
        if with_shifts and len(directions):
            days = shifts.nonzero()[0]
            lines = shift_directions(days.size, self._layout, self._priors)
            self._move_along(lines, shifts, params, level[days] - level[days - 1])

        if self._layout.has_noise:  # log variances, whose model is linear as it stands
            # Step 2. sigma, phi and sigma_noise, given the shifts alone.
            self._table[PRECISION, : self._nobs] = 1.0
            self._move_along(directions, shifts, params)
            # Step 3. The shifts (Gerlach, Carter and Kohn 2000), and then the level and h.
            self._table[PRECISION, : self._nobs] = params[-1] ** -2  # the last is sigma_noise
            self.state = self._propose(directions[:0], with_shifts)
            return True

        # Step 2. Mixture components, given the states (Kim, Shephard and Chib 1998).
        self._components.draw(uniforms(self._streams, self._nobs), self._table)
        # Step 3. sigma, phi and the shifts (Gerlach, Carter and Kohn 2000); the level and h.
        chosen = directions[: 2 if self._rng.random() < _SHARE_WITH_BOTH else 1]
        new = self._propose(chosen, with_shifts)
        # Step 4. A Metropolis-Hastings test, which removes the error of the mixture.
        accepted = self._components.accept(new.log_variance, self._table, log_uniform)
        if accepted:
            self.state = new
        return accepted

    def _move_along(
        self, directions: Array, shifts: np.ndarray, params: Array, sizes: Array | None = None
    ) -> None:
        """Move along each direction, given any ``sizes`` of the shifts or else without states."""
        for i in range(len(directions)):
            move_along(
                directions[i],
                sizes is not None,
                self._table,
                shifts,
                _NO_SIZES if sizes is None else sizes,
                self._layout,
                self._priors,
                params,
                self._rng.random(3),
                self._room,
            )

    def _propose(self, directions: Array, with_shifts: bool) -> ShiftState:
        """Draw the random numbers of ``propose``, and return its new state."""
        params, shifts, log_variance, _ = self.state
        new = ShiftState(
            params.copy(), shifts.copy(), np.zeros(log_variance.size), np.empty(self._nobs)
        )
        length = _BLOCK_LENGTHS[int(self._rng.random() * len(_BLOCK_LENGTHS))]
        for_scan = uniforms_of_scan(self._nobs, length, self._outliers)
        most_levels = int(np.count_nonzero(shifts)) + for_scan  # a new shift takes a uniform
        propose(
            *new,
            self._table,
            self._layout,
            self._priors,
            directions,
            self._outliers,
            length if with_shifts else 0,
            self._rng.random(1 + 3 * len(directions) + for_scan),
            normals(self._streams, self._nobs + most_levels),
            self._room,
        )
        return new
