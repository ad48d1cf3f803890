"""
The linear model ``observed = level + h + noise``, given the days on which the level shifts.

``shifts[t]`` says whether the level moves between rows t - 1 and t. What the rows from t on say
about (h, level) at t is kept as information: a precision matrix and its product with the mean.
"""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.compiled import kernel
from ...numerics.simd import WIDTH, exp_in_place, load, log, splat, store
from ...numerics.types import Array

# Precision (hh, h-level, level-level) and weighted mean (h, level).
Information = tuple[float, float, float, float, float]
# Mean (h, level) and covariance (hh, h-level, level-level).
Moments = tuple[float, float, float, float, float]


class Dynamics(NamedTuple):
    """Parameters of the states, and the normal prior of the first row's level."""

    phi: float
    sigma: float
    sigma_shift: float
    p: float
    first_mean: float
    first_variance: float


@kernel
def _observe(info: Information, observed: float, variance: float) -> Information:
    w = 1 / variance
    return info[0] + w, info[1] + w, info[2] + w, info[3] + w * observed, info[4] + w * observed


@kernel
def _past_shock(info: Information, variance: float) -> Information:
    """Information on the state before a shock to h."""
    hh, hl, ll, h, level = info
    kept = 1 / (1 + variance * hh)
    return (
        hh * kept,
        hl * kept,
        ll - variance * kept * hl * hl,
        h * kept,
        level - variance * kept * hl * h,
    )


@kernel
def _step_back(info: Information, dynamics: Dynamics, shift: bool) -> Information:
    hh, hl, ll, h, level = _past_shock(info, dynamics.sigma**2)
    if shift:
        ll, hl, hh, level, h = _past_shock((ll, hl, hh, level, h), dynamics.sigma_shift**2)
    return dynamics.phi**2 * hh, dynamics.phi * hl, ll, dynamics.phi * h, level


@kernel
def _predict(state: Moments, dynamics: Dynamics, shift: bool) -> Moments:
    h, level, hh, hl, ll = state
    phi = dynamics.phi
    return (
        phi * h,
        level,
        phi * phi * hh + dynamics.sigma**2,
        phi * hl,
        ll + shift * dynamics.sigma_shift**2,
    )


@kernel
def _update(state: Moments, observed: float, variance: float) -> Moments:
    h, level, hh, hl, ll = state
    a, b = hh + hl, hl + ll
    precision = 1 / (a + b + variance)
    error = (observed - h - level) * precision
    return (
        h + a * error,
        level + b * error,
        hh - a * a * precision,
        hl - a * b * precision,
        ll - b * b * precision,
    )


@kernel
def _shift_evidence(state: Moments, info: Information, size: float) -> tuple[float, float]:
    """The Bayes factor of a shift with variance ``size``, as exponent and factor."""
    h, level, p_hh, p_hl, p_ll = state
    hh, hl, ll, for_h, for_level = info
    # The second row of (I + precision @ covariance)^-1 integrates the predicted state out.
    a, b = 1 + hh * p_hh + hl * p_hl, hh * p_hl + hl * p_ll
    c, d = hl * p_hh + ll * p_hl, 1 + hl * p_hl + ll * p_ll
    inverse = 1 / (a * d - b * c)
    pull = (a * (for_level - hl * h - ll * level) - c * (for_h - hh * h - hl * level)) * inverse
    kept = 1 / (1 + size * (a * ll - c * hl) * inverse)
    return 0.5 * size * kept * pull * pull, math.sqrt(kept)


@kernel
def look_back(
    observed: Array, variance: Array, shifts: np.ndarray, dynamics: Dynamics, last: Information
) -> Array:
    """Each row's information, given ``last`` on the last row's state."""
    table, info = np.empty((observed.size, 5)), last
    for t in range(observed.size - 1, -1, -1):
        info = _observe(info, observed[t], variance[t])
        table[t, 0], table[t, 1], table[t, 2], table[t, 3], table[t, 4] = info
        info = _step_back(info, dynamics, shifts[t])
    return table


@kernel
def scan(
    observed: Array,
    variance: Array,
    shifts: np.ndarray,
    dynamics: Dynamics,
    length: int,
    backward: bool,
    rng: np.random.Generator,
) -> None:
    """
    Draw the shifts with both states integrated out, in O(rows) (Gerlach, Carter and Kohn 2000).

    Rows go in blocks of ``length``. In each, one shift may slide to any free day, and vanish if it
    is alone; an empty block may gain one. With ``backward``, the arrays run from the last row to
    the first, and the first level's prior is information on their end.
    """
    count, stationary = observed.size, dynamics.sigma**2 / (1 - dynamics.phi**2)
    weight = backward / dynamics.first_variance
    table = look_back(
        observed, variance, shifts, dynamics, (0.0, 0.0, weight, 0.0, weight * dynamics.first_mean)
    )
    state = (0.0, observed[0], stationary, -stationary, stationary + variance[0])  # a flat prior
    if not backward:
        prior = (0.0, dynamics.first_mean, stationary, 0.0, dynamics.first_variance)
        state = _update(prior, observed[0], variance[0])
    odds, factors = np.empty(length), np.empty(length)
    start, stop = 1, min(2 + int(rng.random() * length), count)
    while start < count:
        present = 0
        for t in range(start, stop):
            present += shifts[t]
        if present:  # lift one shift out, and mend the information before it
            t, skipped = start - 1, int(rng.random() * present)
            while skipped >= 0:
                t += 1
                skipped -= shifts[t]
            shifts[t] = False
            info = (table[t, 0], table[t, 1], table[t, 2], table[t, 3], table[t, 4])
            for k in range(t - 1, start - 1, -1):
                info = _observe(_step_back(info, dynamics, shifts[k + 1]), observed[k], variance[k])
                table[k, 0], table[k, 1], table[k, 2], table[k, 3], table[k, 4] = info
        entry, peak = state, 0.0
        for t in range(start, stop):
            state = _predict(state, dynamics, shifts[t])
            info = (table[t, 0], table[t, 1], table[t, 2], table[t, 3], table[t, 4])
            exponent, factor = _shift_evidence(state, info, dynamics.sigma_shift**2)
            odds[t - start], factors[t - start] = (
                (-math.inf, 0.0) if shifts[t] else (exponent, factor)
            )
            peak = max(peak, odds[t - start])
            state = _update(state, observed[t], variance[t])
        total = 0.0 if present > 1 else math.exp(-peak) * (1 - dynamics.p) / dynamics.p
        none = total
        for k in range(stop - start):
            odds[k] -= peak
        exp_in_place(odds[: stop - start])
        for k in range(stop - start):
            total += odds[k] * factors[k]
            odds[k] = total
        threshold, k = rng.random() * total, 0
        if threshold >= none:
            while odds[k] <= threshold and k < stop - start - 1:
                k += 1
            shifts[start + k], state = True, entry
            for t in range(start, stop):
                state = _update(_predict(state, dynamics, shifts[t]), observed[t], variance[t])
        start, stop = stop, min(stop + length, count)


@kernel
def loglikes(
    observed: Array, variance: Array, shifts: np.ndarray, lanes: Array, dynamics: Dynamics
) -> Array:
    """
    Log likelihoods, up to a constant, with both states integrated out.

    ``lanes`` has rows phi, sigma, sigma_shift, and a factor on the noise's standard deviation.
    """
    phi, sigma, jump, noise = (
        load(lanes, 0),
        load(lanes, WIDTH),
        load(lanes, 2 * WIDTH),
        load(lanes, 3 * WIDTH),
    )
    h, level, hl = splat(0.0), splat(dynamics.first_mean), splat(0.0)
    hh, ll = sigma * sigma / (1.0 - phi * phi), splat(dynamics.first_variance)
    twice, determinant = splat(0.0), splat(1.0)
    for t in range(observed.size):
        if shifts[t]:
            ll += jump * jump
        a, b = hh + hl, hl + ll
        total = a + b + noise * noise * variance[t]
        precision, error = 1.0 / total, observed[t] - h - level
        h, level = phi * (h + a * precision * error), level + b * precision * error
        hh = phi * phi * (hh - a * a * precision) + sigma * sigma
        hl, ll = phi * (hl - a * b * precision), ll - b * b * precision
        twice += error * error * precision
        determinant *= total
        if t % 16 == 15:
            twice, determinant = twice + log(determinant), splat(1.0)
    result = np.empty(WIDTH)
    store(result, 0, -0.5 * (twice + log(determinant)))
    return result


@kernel
def draw_states(
    observed: Array,
    variance: Array,
    shifts: np.ndarray,
    dynamics: Dynamics,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Paths of h and of the level, sampled forward on the information."""
    table = look_back(observed, variance, shifts, dynamics, (0.0, 0.0, 0.0, 0.0, 0.0))
    h, levels = np.empty(observed.size), np.empty(observed.size)
    mean, level = 0.0, dynamics.first_mean
    shock, jump = dynamics.sigma**2 / (1 - dynamics.phi**2), dynamics.first_variance
    for t in range(h.size):
        info = (table[t, 0], table[t, 1], table[t, 2], table[t, 3], table[t, 4])
        if t == 0 or shifts[t]:
            _, hl, ll, _, for_level = _past_shock(info, shock)
            spread = 1 / (1 / jump + ll)
            level += (
                spread * (for_level - hl * mean - ll * level)
                + math.sqrt(spread) * rng.standard_normal()
            )
        spread = shock / (1 + shock * info[0])
        noise = spread * (info[3] - info[1] * level) + math.sqrt(spread) * rng.standard_normal()
        h[t], levels[t] = (1 - spread * info[0]) * mean + noise, level
        mean, shock, jump = dynamics.phi * h[t], dynamics.sigma**2, dynamics.sigma_shift**2
    return h, levels
