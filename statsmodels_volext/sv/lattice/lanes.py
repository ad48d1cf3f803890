"""
The lattice filter for many sets of parameters at once, one in each lane, in single precision.

It is the recursion of ``grid``, but keeps no distributions. Each lane has its own lattice, and all
share one window of points. Places on a lattice are counted in its steps. An array that has lanes
for each point or day holds those of number i from ``i * LANES``.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32

from ...distributions.base import LatticeDensity, below_peak
from ...numerics.compiled import kernel
from ...numerics.simd import SINGLE_WIDTH as LANES
from ...numerics.simd import (
    exp,
    largest,
    load,
    load_fields,
    log,
    smallest,
    splat,
    store,
    total,
    unclipped_exp,
    where_below,
)
from ...numerics.types import IntArray, SingleArray
from .grid import aligned_empty, point_at

# Probabilities sum to the square of this, so that their far tails do not underflow.
_ROOT_MASS = 2.0**40
# A running product overflows or underflows unless its logarithm stays within this of zero.
_LARGEST_LOG = 55.0
# No density counts as less than the exponential of this.
_LOG_FLOOR = -87.0


class LaneLattices(NamedTuple):
    """
    For each lane: its lattice's ``step``, the place of its ``first`` point, and the process of h.

    Tomorrow's h has the mean ``phi * h + leverage * shock`` and the standard deviation ``sd``.
    All but ``step`` and ``phi`` are in steps.
    """

    step: SingleArray
    first: SingleArray
    phi: SingleArray
    leverage: SingleArray
    sd: SingleArray
    stationary_sd: SingleArray


def run_filters(
    u: SingleArray,
    drift: SingleArray,
    lattices: LaneLattices,
    densities: LatticeDensity,
    size: int,
    reach: float,
    with_means: bool,
) -> SingleArray:
    """
    Filter each lane on a lattice of about ``size`` points, and return tables by day and lane.

    The first table has the log density of each ``u`` given the earlier ones, less ``log_peak``.
    ``with_means`` adds the predicted and the filtered mean of exp(h). If a lane overflows or loses
    all its mass, every lane is NaN from that day on. The fields of ``densities`` are arrays.

    The floor under the densities lends probability to points that a return has ruled out, and later
    returns can multiply it. So a log density is also NaN unless that share is as small as the tails
    past ``reach``.
    """
    pairs = (size + 1) // 2
    work = aligned_empty(10, 2 * pairs * LANES, float32)
    covered = np.empty(2 * pairs, np.int64)
    tables = np.empty((3 if with_means else 1, len(u), LANES), float32)
    days = fill_tables(u, drift, lattices, densities, reach, with_means, tables, covered, *work)
    tables[:, days:] = np.nan
    return tables


@kernel
def fill_tables(
    u: SingleArray,
    drift: SingleArray,
    lattices: LaneLattices,
    densities: LatticeDensity,
    reach: float,
    with_means: bool,
    tables: SingleArray,
    covered: IntArray,
    log_vol: SingleArray,
    vol: SingleArray,
    inverse_vol: SingleArray,
    predicted: SingleArray,
    filtered: SingleArray,
    reversion: SingleArray,
    move: SingleArray,
    bell: SingleArray,
    first_tilt: SingleArray,
    ratio: SingleArray,
) -> int:
    """
    Fill the ``tables`` of ``run_filters``, and return the number of days that succeeded.

    The later arrays are working space, with an entry or with lanes for each point.

    From each point, tomorrow's h has a normal curve. Its mean lies a ``move`` above the lower point
    of a pair of neighbours: the ``reversion`` to the mean, plus the effect of leverage. The pair
    shares a range of ``covered`` points. Each curve is one ``bell`` around the range's middle,
    times a tilt that grows from point to point by a constant ``ratio`` (Greengard and Lee 2004).
    """
    step, first_place, phi, leverage, sd, stationary_sd = load_fields(lattices)
    density = load_fields(densities)
    size = covered.size
    zero = splat(float32(0))
    margin = reach * largest(sd)
    negligible = math.exp(-0.5 * reach * reach)
    least_log_evidence = _LOG_FLOOR + 0.5 * reach * reach
    has_leverage = largest(leverage * leverage) > 0
    stride = 1 / sd
    # A range that is wider than this has lanes whose tilts are too steep.
    widest = margin + math.sqrt(margin * margin + 4 * _LARGEST_LOG * smallest(sd * sd)) - 1
    middle = size // 2

    for j in range(size):
        i = j * LANES
        place = first_place + j
        store(log_vol, i, 0.5 * step * place)
        store(vol, i, exp(load(log_vol, i)))
        store(inverse_vol, i, exp(zero - load(log_vol, i)))
        z = place / stationary_sd
        store(predicted, i, _ROOT_MASS * _ROOT_MASS * exp(-0.5 * z * z))
        store(reversion, i, (phi - 1) * place + (j & 1))
        z = (j - middle) * stride
        store(bell, i, _ROOT_MASS * exp(-0.5 * z * z))

    first = 0
    stop = size
    for t in range(0, u.size, LANES):
        # Update. Dividing by the predicted mass keeps its rounding errors out of the likelihood.
        todays_u = load(u, t)
        todays_drift = load(drift, t)
        mass = predicted_mass = zero
        for i in range(first * LANES, stop * LANES, LANES):
            shock = todays_u * load(inverse_vol, i) - todays_drift * load(vol, i)
            log_density = below_peak(density, shock) - load(log_vol, i)
            store(filtered, i, where_below(log_density, _LOG_FLOOR, _LOG_FLOOR, log_density))
        for i in range(first * LANES, stop * LANES, LANES):
            probability = load(predicted, i)
            joint = probability * unclipped_exp(load(filtered, i))
            mass += joint
            predicted_mass += probability
            store(filtered, i, joint)
            if not with_means:
                store(predicted, i, zero)
        evidence = mass / predicted_mass
        if not (smallest(evidence) > 0 and total(evidence) < math.inf):
            return t // LANES
        log_evidence = log(evidence)
        store(tables, t, where_below(log_evidence, least_log_evidence, math.nan, log_evidence))
        if with_means:
            predicted_mean = filtered_mean = zero
            for i in range(first * LANES, stop * LANES, LANES):
                variance = load(vol, i) * load(vol, i)
                predicted_mean += load(predicted, i) / predicted_mass * variance
                filtered_mean += load(filtered, i) / mass * variance
                store(predicted, i, zero)
            store(tables, u.size + t, predicted_mean)
            store(tables, 2 * u.size + t, filtered_mean)

        # Drop the points at either end that hold next to nothing in any lane, and keep whole pairs.
        while largest(load(filtered, first * LANES) - negligible * mass) < 0:
            first += 1
        while largest(load(filtered, (stop - 1) * LANES) - negligible * mass) < 0:
            stop -= 1
        if first & 1:
            first -= 1
            store(filtered, first * LANES, zero)
        if stop & 1:
            store(filtered, stop * LANES, zero)
            stop += 1

        # Place the curves. Without leverage they stay where they are on the first day.
        # Short loops let the processor overlap more of their work than a long one.
        if has_leverage or t == 0:
            begin = first if has_leverage else 0
            end = stop if has_leverage else size
            for j in range(begin, end):
                i = j * LANES
                shock = todays_u * load(inverse_vol, i) - todays_drift * load(vol, i)
                store(move, i, load(reversion, i) + leverage * shock)
            for j in range(begin, end, 2):
                one = load(move, j * LANES)
                other = load(move, (j + 1) * LANES)
                least = smallest(where_below(one, other, one, other))
                most = largest(where_below(one, other, other, one))
                covered[np.uint64(j)] = point_at(j + least - margin + 1, 0, size - 1)
                covered[np.uint64(j + 1)] = point_at(j + most + margin + 1, 1, size)
            for j in range(begin, end, 2):
                low = covered[np.uint64(j)]
                half = (covered[np.uint64(j + 1)] - low) >> 1
                for i in range(j * LANES, (j + 2) * LANES, LANES):
                    z = ((low + half - j) - load(move, i)) * stride
                    store(first_tilt, i, z * (half * stride - 0.5 * z))
                    store(ratio, i, (zero - stride) * z)
            for i in range(begin * LANES, end * LANES, LANES):
                store(first_tilt, i, unclipped_exp(load(first_tilt, i)))
                store(ratio, i, unclipped_exp(load(ratio, i)))

        # Predict: spread each pair's probabilities along their curves.
        low = size
        high = 0
        scale = 1 / mass
        for j in range(first, stop, 2):
            begin = covered[np.uint64(j)]
            end = covered[np.uint64(j + 1)]
            low = begin if begin < low else low
            high = end if end > high else high
            here = j * LANES
            one = load(filtered, here) * scale * _ROOT_MASS
            other = load(filtered, here + LANES) * scale * _ROOT_MASS
            if end - begin < widest and begin > 0 and end < size:
                one *= load(first_tilt, here)
                other *= load(first_tilt, here + LANES)
                one_ratio = load(ratio, here)
                other_ratio = load(ratio, here + LANES)
                to_bell = (middle - begin - ((end - begin) >> 1)) * LANES
                for i in range(begin * LANES, end * LANES, LANES):
                    height = (one + other) * load(bell, i + to_bell)
                    store(predicted, i, load(predicted, i) + height)
                    one *= one_ratio
                    other *= other_ratio
            else:
                for k in range(begin, end):
                    z = ((k - j) - load(move, here)) * stride
                    height = one * exp(-0.5 * z * z)
                    z = ((k - j) - load(move, here + LANES)) * stride
                    height += other * exp(-0.5 * z * z)
                    store(predicted, k * LANES, load(predicted, k * LANES) + _ROOT_MASS * height)
        first = low
        stop = high
    return len(u)
