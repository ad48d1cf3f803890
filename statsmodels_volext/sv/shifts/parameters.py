"""
The steps of the level-shift sampler that move parameters.

A vector of parameters holds const (if any), phi, sigma, sigma_shift, p and sigma_noise (if any).
Each step changes ``params`` in place.
"""

import math
from typing import NamedTuple

import numpy as np

from ...mcmc.densities import PriorTable, log_prior, to_coordinate, to_parameter
from ...numerics.compiled import jitable, kernel
from ...numerics.simd import WIDTH, exp, largest, load, log, splat, store, where_below
from ...numerics.types import Array
from .linear import StateParams, add_loglikes

# Positions of the parameters, counted from phi.
_PHI, _SIGMA, _SIGMA_SHIFT, _P, _SIGMA_NOISE = range(5)
# The parameters that move with both states integrated out, in the order of their directions.
LINE_OFFSETS = (_SIGMA, _PHI, _SIGMA_NOISE)
# The lanes' spacing for sigma_shift and p, in standard deviations given the level.
_SPACING = 0.8


class ShiftLayout(NamedTuple):
    """
    What kernels must know of a level-shift model, beside its parameters.

    Attributes
    ----------
    phi_position : int
        1 if const comes first among the parameters, and otherwise 0.
    has_noise : bool
        Whether the data are log variances, so that sigma_noise is a parameter.
    first_mean, first_variance : float
        The normal prior of the first row's level.
    """

    phi_position: int
    has_noise: bool
    first_mean: float
    first_variance: float


@jitable
def dynamics_of(layout: ShiftLayout, params: Array) -> StateParams:
    """Pick the parameters of the states out of ``params``."""
    i = layout.phi_position
    return StateParams(
        params[i],
        params[i + _SIGMA],
        params[i + _SIGMA_SHIFT],
        params[i + _P],
        layout.first_mean,
        layout.first_variance,
    )


@kernel
def _fill_lanes(
    priors: PriorTable, params: Array, step: Array, stretch: float, current: int, room: Array
) -> None:
    """
    Put evenly spaced points into the lanes of ``room``, and their log priors into its last row.

    The ``current`` lane is ``params``. The spacing is about ``step``, by the uniform ``stretch``.
    """
    last = len(params)
    store(room, last * WIDTH, 0.0)
    for i in range(len(params)):
        store(room, i * WIDTH, params[i])
        if step[i]:
            here = to_coordinate(priors, i, params[i])
            for lane in range(WIDTH):
                z = here + (lane - current) * (0.7 + 0.6 * stretch) * step[i]
                room[last, lane] += log_prior(priors, i, z)[0]
                if lane != current:
                    room[i, lane] = to_parameter(priors, i, z)[0]


@kernel
def _overrelax(weights: Array, current: int, uniform: float) -> int:
    """
    The lane whose quantile is u, if that of the ``current`` one is 1 - u.

    The ``weights`` come as logarithms, and are overwritten. NaN counts as no weight.
    """
    logs = where_below(splat(-math.inf), load(weights, 0), load(weights, 0), -math.inf)
    store(weights, 0, where_below(splat(-math.inf), logs, exp(logs - largest(logs)), 0.0))
    above = uniform * weights[current]
    for lane in range(current + 1, WIDTH):
        above += weights[lane]
    for lane in range(WIDTH):
        above -= weights[lane]
        if above < 0:
            return lane
    return current


@kernel
def move_along(
    direction: Array,
    given_level: bool,
    table: Array,
    shifts: np.ndarray,
    sizes: Array,
    layout: ShiftLayout,
    priors: PriorTable,
    params: Array,
    uniforms: Array,
    room: Array,
) -> None:
    """
    Move the parameters along a line, by three ``uniforms``.

    The lanes are evenly spaced points on the line, and the current one has a random place among
    them. So the posterior alone weighs them. Crossing to its other side, by ordered overrelaxation
    (Neal 1998), is reversible and travels further than a fresh draw would.

    The likelihood is that of the ``table``, with both states integrated out, but sigma_shift and p
    move ``given_level``, whose shifts have the ``sizes``. ``room`` has a row of lanes for each
    parameter, and one for the log posterior.
    """
    phi = layout.phi_position
    current = int(uniforms[0] * WIDTH)
    _fill_lanes(priors, params, direction, uniforms[1], current, room)
    weights = room[len(params)]
    if given_level:
        count = len(sizes)
        squares = 0.0
        for i in range(count):
            squares += sizes[i] * sizes[i]
        size = load(room, (phi + _SIGMA_SHIFT) * WIDTH)
        p = load(room, (phi + _P) * WIDTH)
        loglike = count * log(p / size) + (len(shifts) - 1 - count) * log(1.0 - p)
        store(weights, 0, load(weights, 0) + loglike - 0.5 * squares / (size * size))
    else:
        lanes = room[phi : len(params)]
        add_loglikes(table, shifts, lanes, layout.first_mean, layout.first_variance, weights)
    chosen = _overrelax(weights, current, uniforms[2])
    for i in range(len(params)):
        params[i] = room[i, chosen]


def shift_directions(count: int, layout: ShiftLayout, priors: PriorTable) -> Array:
    """The lines of sigma_shift and of p, given a level with ``count`` shifts."""
    directions = np.zeros((2, priors.precision.size))
    for row, (offset, information) in enumerate([(_SIGMA_SHIFT, 2 * count), (_P, count)]):
        i = layout.phi_position + offset
        directions[row, i] = _SPACING / math.sqrt(priors.precision[i] + information)
    return directions


def draw_constant(
    y: Array, precisions: Array, priors: PriorTable, params: Array, rng: np.random.Generator
) -> None:
    """
    Draw the mean return ``params[0]``, given one over each return's variance.

    Two Metropolis-Hastings steps suit any prior. The first proposes from the likelihood, and the
    second is a random walk about as wide as the posterior.
    """
    precision = precisions.sum()
    mean = (precisions * y).sum() / precision
    for is_walk in (False, True):
        old = params[0]
        new = mean + rng.standard_normal() / math.sqrt(precision)
        log_ratio = 0.0
        if is_walk:
            step_size = 2.4 / math.sqrt(precision + priors.precision[0] / priors.unit[0] ** 2)
            new = old + step_size * rng.standard_normal()
            log_ratio = 0.5 * precision * ((old - mean) ** 2 - (new - mean) ** 2)
        if priors.lower[0] < new < priors.upper[0]:
            old_z = to_coordinate(priors, 0, old)
            new_z = to_coordinate(priors, 0, new)
            log_ratio += log_prior(priors, 0, new_z)[0] - log_prior(priors, 0, old_z)[0]
            # Those are densities of z, so their Jacobians must come out again.
            log_ratio += math.log(
                to_parameter(priors, 0, old_z)[1] / to_parameter(priors, 0, new_z)[1]
            )
            if math.log(rng.random()) < log_ratio:
                params[0] = new
