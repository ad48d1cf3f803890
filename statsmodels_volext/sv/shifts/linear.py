"""
Kalman recursions of the linear model ``observed = level + h + noise``, given the shift days.

``shifts[t]`` says whether the level moves between rows t - 1 and t. The filter is in information
form: what some rows say about one row's states (h, level) is kept as a precision matrix and its
product with the mean. Both states look the same in reverse, so one recursion carries information
forward or backward.

The kernels share one table, with a column for each row of the data. It holds the observation and
the precision of its noise, and what the earlier and the later rows say about the states.

The recursion holds the precision of h as a fraction, ``hh / scale``. No step then waits for the
division of the step before.
"""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.compiled import kernel
from ...numerics.simd import WIDTH, load, log, padded, splat, store
from ...numerics.types import Array

# The rows of the table. PAST and FUTURE each begin a row for every field of StateInformation, and
# ODDS is room for the scan.
OBSERVED, PRECISION, PAST, FUTURE, ODDS = 0, 1, 2, 7, 12
# The scale starts again from 1 long before it could overflow: at this size or, in lanes, after
# so many rows.
_LARGEST_SCALE = 1e100
_RESCALE_EVERY = 16


class StateParams(NamedTuple):
    """Parameters of h and of the shifts, and the normal prior of the first row's level."""

    phi: float
    sigma: float
    sigma_shift: float
    p: float
    first_mean: float
    first_variance: float


class StateInformation(NamedTuple):
    """
    A normal density of (h, level) in information form. The fields are numbers, or lanes.

    The precision matrix is ``[[hh, hl], [hl, ll]]``, and its product with the mean ``[h, level]``.
    """

    hh: float
    hl: float
    ll: float
    h: float
    level: float


@kernel
def _observe(
    info: StateInformation, scale: float, observed: float, precision: float
) -> StateInformation:
    """Add the information in one observation of level + h."""
    hh, hl, ll, h, level = info
    weighted = precision * observed
    return StateInformation(
        hh + precision * scale, hl + precision, ll + precision, h + weighted, level + weighted
    )


@kernel
def _across_shock(
    info: StateInformation, scale: float, phi: float, variance: float
) -> tuple[StateInformation, float, float]:
    """
    Carry information to the h of the neighbouring row, across a shock with ``variance``.

    The results are that information, its scale, and the sum of squares that the step explains.
    """
    hh, hl, ll, h, level = info
    new_scale = scale + variance * hh
    kept = scale * (1.0 / new_scale)  # `carry` shares this division
    decay = phi * kept
    lost = variance * kept
    moved = StateInformation(
        phi * phi * hh, decay * hl, ll - lost * hl * hl, decay * h, level - lost * hl * h
    )
    return moved, new_scale, lost * h * h


@kernel
def _across_shift(
    info: StateInformation, scale: float, variance: float
) -> tuple[StateInformation, float, float]:
    """
    Carry information to the level of the neighbouring row, across a shift with ``variance``.

    The results are that information, its scale, and the sum of squares that the step explains.
    """
    hh, hl, ll, h, level = info
    growth = 1.0 + variance * ll
    kept = 1.0 / growth
    lost = variance * kept
    hh = (hh - lost * hl * hl * scale) * growth
    moved = StateInformation(hh, kept * hl, kept * ll, h - lost * hl * level, kept * level)
    return moved, scale * growth, lost * level * level


def new_table(count: int, first_mean: float, first_variance: float) -> Array:
    """The table for ``count`` rows. All that precedes row 0 is the normal prior of its level."""
    table = np.zeros((ODDS + 1, padded(count) + WIDTH))
    prior = StateInformation(0, 0, 1 / first_variance, 0, first_mean / first_variance)
    table[PAST:FUTURE, 0] = prior
    return table


@kernel
def carry(table: Array, shifts: np.ndarray, dynamics: StateParams, start: int, end: int) -> None:
    """
    Filter from column ``start`` to column ``end``: forward in ``PAST``, or backward in ``FUTURE``.

    Each column receives what the rows before it on that way say about its states.
    """
    step = 1 if end > start else -1
    i = PAST if end > start else FUTURE
    here = np.uint64(start)  # numba indexes faster by unsigned numbers
    info = StateInformation(
        table[i, here],
        table[i + 1, here],
        table[i + 2, here],
        table[i + 3, here],
        table[i + 4, here],
    )
    scale = 1.0
    while here != np.uint64(end):
        there = here + np.uint64(step)
        info = _observe(info, scale, table[OBSERVED, here], table[PRECISION, here])
        info, scale, _ = _across_shock(info, scale, dynamics.phi, dynamics.sigma * dynamics.sigma)
        hh = info.hh * (1.0 / scale)
        shift = shifts[there if step > 0 else here]
        if shift or scale > _LARGEST_SCALE:  # one rare branch, so that no other row waits for it
            variance = shift * dynamics.sigma_shift * dynamics.sigma_shift
            info, scale, _ = _across_shift(info, scale, variance)
            hh = info.hh / scale
            info = StateInformation(hh, info.hl, info.ll, info.h, info.level)
            scale = 1.0
        table[i, there] = hh
        table[i + 1, there] = info.hl
        table[i + 2, there] = info.ll
        table[i + 3, there] = info.h
        table[i + 4, there] = info.level
        here = there


@kernel
def add_loglikes(
    table: Array,
    shifts: np.ndarray,
    lanes: Array,
    first_mean: float,
    first_variance: float,
    sums: Array,
) -> None:
    """
    Add to ``sums`` the log likelihoods with both states integrated out, up to a constant.

    ``lanes`` has a column for each set of parameters. Its rows are phi, sigma, sigma_shift, p and
    any sigma_noise, which multiplies the noise. The first level has a normal prior.
    """
    phi = load(lanes, 0)
    sigma = load(lanes, WIDTH)
    sigma_shift = load(lanes, 2 * WIDTH)
    factor = load(lanes, 4 * WIDTH) if len(lanes) > 4 else splat(1.0)
    # Variances are in units of the factor's square, so that all lanes share the rows' precisions.
    unit = factor * factor
    shock_variance = sigma * sigma / unit
    shift_variance = sigma_shift * sigma_shift / unit
    zero = explained = log_determinant = splat(0.0)
    info = StateInformation(zero, zero, zero, zero, zero)
    scale = splat(1.0)
    squares = 0.0
    for row in range(len(shifts) - 1, -1, -1):
        t = np.uint64(row)
        if row == 0:  # the first states come from their priors
            shock_variance = shock_variance / (1.0 - phi * phi)
            shift_variance = first_variance / unit
        observed = table[OBSERVED, t] - first_mean
        squares += table[PRECISION, t] * observed * observed
        info = _observe(info, scale, observed, table[PRECISION, t])
        info, scale, gain = _across_shock(info, scale, phi, shock_variance)
        explained += gain
        if shifts[t] or row == 0:
            info, scale, gain = _across_shift(info, scale, shift_variance)
            explained += gain
        if row % _RESCALE_EVERY == 0:
            log_determinant += log(scale)
            info = StateInformation(info.hh / scale, info.hl, info.ll, info.h, info.level)
            scale = splat(1.0)
    log_determinant += len(shifts) * log(unit)
    store(sums, 0, load(sums, 0) - 0.5 * (log_determinant + (squares - explained) / unit))


@kernel
def draw_states(
    table: Array,
    shifts: np.ndarray,
    dynamics: StateParams,
    normals: Array,
    log_variances: Array,
    levels: Array,
) -> None:
    """
    Draw the paths of level + h and of the level, each row given the last and the table's future.

    ``normals`` has a standard normal draw for each row's h, and then one for each level.
    """
    phi, sigma, sigma_shift, _, level, shift_variance = dynamics
    # The first states come from their priors.
    expected_h = 0.0
    shock_variance = sigma * sigma / (1 - phi * phi)
    unused = len(shifts)  # the position of the next level's normal draw
    for t in range(len(shifts)):
        later = StateInformation(
            table[FUTURE, t],
            table[FUTURE + 1, t],
            table[FUTURE + 2, t],
            table[FUTURE + 3, t],
            table[FUTURE + 4, t],
        )
        info = _observe(later, 1.0, table[OBSERVED, t], table[PRECISION, t])
        if t == 0 or shifts[t]:  # a new level, with this row's shock to h integrated out
            before, _, _ = _across_shock(info, 1.0, 1.0, shock_variance)
            variance = 1 / (1 / shift_variance + before.ll)
            level += variance * (before.level - before.hl * expected_h - before.ll * level)
            level += math.sqrt(variance) * normals[unused]
            unused += 1
        variance = shock_variance / (1 + shock_variance * info.hh)
        news = variance * (info.h - info.hl * level) + math.sqrt(variance) * normals[t]
        log_variances[t] = level + news + (1 - variance * info.hh) * expected_h
        levels[t] = level
        expected_h = phi * (1 - variance * info.hh) * expected_h + phi * news
        shock_variance = sigma * sigma
        shift_variance = sigma_shift * sigma_shift
