"""
Particle filter of the level-shift model (Qu and Perron 2012, section 5.1).

A particle holds the log variance, and the normal distribution of the level given its path. A
level that was sampled instead would collapse to one value between rare shifts.
"""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.compiled import kernel
from ...numerics.interrupts import checkpoint
from ...numerics.simd import exp_in_place
from ...numerics.types import Array, IntArray
from .linear import Dynamics

# At least this share of the particles tries a shift each day, so that a crash finds some.
_LEAST_TRYING = 0.04
# Their shifts are this much wider than the model's, so that an outlier finds some too.
_STRETCH = 2.5
BIN_WIDTH = 0.08
# Particles times rows in one call of the kernel, during which Ctrl-C must wait.
_AT_ONCE = 2_000_000


class Filtered(NamedTuple):
    """
    ``rows`` has, by quantity and row: the log density; the predicted mean and variance of the log
    variance, its exponential's mean, and the level's mean; the filtered mean of the variance; and
    the effective number of particles. ``last`` has draws of h and of the level on the last row.
    ``kept`` has, after chosen rows, the particles' three values and their weights.
    """

    rows: Array
    last: Array
    kept: Array


@kernel
def _resample(particles: Array, weights: Array, rng: np.random.Generator) -> Array:
    """Systematic resampling, by ``weights`` that sum to one."""
    count, chosen = weights.size, np.empty_like(particles)
    source, below = 0, weights[0] * count - rng.random()
    for i in range(count):
        while below <= i and source < count - 1:
            source += 1
            below += weights[source] * count
        for k in range(3):
            chosen[k, i] = particles[k, source]
    for i in range(count):
        weights[i] = 1 / count
    return chosen


@kernel
def _move(
    particles: Array, weights: Array, noise: Array, dynamics: Dynamics, rng: np.random.Generator
) -> None:
    phi, sigma, sigma_shift, p, _, _ = dynamics
    total, mean, spread, jump = particles[0], particles[1], particles[2], np.zeros(weights.size)
    trying = max(p, _LEAST_TRYING) if p > 0 else 0.0
    gap = -1 / math.log1p(-trying) if trying else math.inf  # geometric gaps between those who try
    place = gap * rng.standard_exponential()
    while place < weights.size:
        i = int(place)
        jump[i] = sigma_shift**2
        weights[i] *= p / trying * (1 - trying) / (1 - p)  # the rest is normalised away
        weights[i] *= _STRETCH * math.exp(0.5 * (1 - _STRETCH**2) * noise[i] ** 2)
        noise[i] *= _STRETCH
        place = i + 1 + gap * rng.standard_exponential()
    for i in range(weights.size):
        shared = (1 - phi) * spread[i] + jump[i]
        inverse_sd = 1 / math.sqrt((1 - phi) ** 2 * spread[i] + jump[i] + sigma * sigma)
        total[i] = phi * total[i] + (1 - phi) * mean[i] + noise[i] / inverse_sd
        mean[i] += shared * inverse_sd * noise[i]
        spread[i] = max(spread[i] + jump[i] - (shared * inverse_sd) ** 2, 0.0)


@kernel
def _tally(total: Array, weights: Array, lowest: float, counts: Array) -> None:
    for i in range(total.size):
        counts[int(min(max((total[i] - lowest) / BIN_WIDTH, 0.0), counts.size - 1.0))] += weights[i]


def run_filter(
    y: Array,
    dynamics: Dynamics,
    sigma_noise: float,
    count: int,
    rng: np.random.Generator,
    lowest: Array,
    histograms: Array,
    after_update: bool,
    ends: IntArray,
) -> Filtered:
    """
    Filter residual returns or, if ``sigma_noise`` is positive, log variances.

    Unless it is empty, each row of ``histograms`` receives the distribution of the log variance in
    bins from ``lowest``: the filtered one if ``after_update``, or else the predicted one. ``ends``
    lists, in order, the row counts after which the particles are kept.
    """
    out = Filtered(np.empty((7, y.size)), np.empty((2, count)), np.empty((ends.size, 4, count)))
    particles, weights = np.empty((3, count)), np.full(count, 1 / count)
    tally, step = (lowest, histograms, after_update), max(_AT_ONCE // count, 1)
    for first in range(0, y.size, step):
        checkpoint()
        span = first, min(first + step, y.size)
        particles = filter_rows(
            y, span, dynamics, sigma_noise, particles, weights, rng, tally, ends, out.rows, out.kept
        )
    total, mean, spread = particles
    out.last[1] = mean + np.sqrt(spread) * rng.standard_normal(count)
    out.last[0] = total - out.last[1]
    return out


@kernel
def filter_rows(
    y: Array,
    span: tuple[int, int],
    dynamics: Dynamics,
    sigma_noise: float,
    particles: Array,
    weights: Array,
    rng: np.random.Generator,
    tally: tuple[Array, Array, bool],
    ends: IntArray,
    rows: Array,
    kept: Array,
) -> Array:
    """The particles after a ``span`` of rows. It updates ``weights``, ``rows`` and ``kept``."""
    (lowest, histograms, after_update), count = tally, weights.size
    noise, variance, density = np.empty(count), np.empty(count), np.empty(count)
    prior, stationary = dynamics.first_variance, dynamics.sigma**2 / (1 - dynamics.phi**2)
    used = 0
    while used < ends.size and ends[used] <= span[0]:
        used += 1
    for t in range(span[0], span[1]):
        for i in range(0, count, 2):  # antithetic pairs
            noise[i] = rng.standard_normal()
            noise[min(i + 1, count - 1)] = -noise[i]
        if t:
            _move(particles, weights, noise, dynamics, rng)
        for i in range(0 if t else count):
            surprise, share = math.sqrt(prior + stationary) * noise[i], prior / (prior + stationary)
            particles[0, i], particles[1, i] = (
                dynamics.first_mean + surprise,
                dynamics.first_mean + share * surprise,
            )
            particles[2, i] = share * stationary
        total, level = particles[0], particles[1]
        for i in range(count):
            variance[i] = total[i]
        exp_in_place(variance)
        if sigma_noise:
            for i in range(count):
                density[i] = -0.5 * ((y[t] - total[i]) / sigma_noise) ** 2 - math.log(sigma_noise)
        else:
            for i in range(count):
                density[i] = -0.5 * (total[i] - dynamics.first_mean + y[t] ** 2 / variance[i])
        exp_in_place(density)

        mass = mean = square = predicted = mean_level = evidence = filtered = crowding = 0.0
        for i in range(count):
            w, joint = weights[i], weights[i] * density[i]
            mass, mean, square = mass + w, mean + w * total[i], square + w * total[i] ** 2
            predicted, mean_level = predicted + w * variance[i], mean_level + w * level[i]
            evidence, filtered = evidence + joint, filtered + joint * variance[i]
            density[i] = joint
        offset = math.log(2 * math.pi) + (0.0 if sigma_noise else dynamics.first_mean)
        rows[0, t], rows[1, t] = math.log(evidence / mass) - offset / 2, mean / mass
        rows[2, t], rows[3, t] = square / mass - (mean / mass) ** 2, predicted / mass
        rows[4, t], rows[5, t] = mean_level / mass, filtered / evidence
        if histograms.size:
            _tally(total, density if after_update else weights, lowest[t], histograms[t])
        for i in range(count):
            weights[i] = density[i] * (1 / evidence)
            crowding += weights[i] ** 2
        rows[6, t] = 1 / crowding if evidence > 1e-250 else 1.0  # underflow makes all look alike
        if used < ends.size and ends[used] == t + 1:
            for i in range(count):
                for k in range(4):
                    kept[used, k, i] = particles[k, i] if k < 3 else weights[i]
            used += 1
        if crowding * count > 1.7 or t == y.size - 1:
            particles = _resample(particles, weights, rng)
    return particles


def expected_variances(kept: Array, dynamics: Array, steps: int) -> Array:
    """The variance at each step after the ``kept`` particles, under phi, sigma, sigma_shift, p."""
    (phi, sigma, jump, p), ahead = dynamics, np.arange(1, steps + 1)
    total, mean, spread, weights = np.moveaxis(kept, -2, 0)
    now = [
        (weights * np.exp(d * total + (1 - d) * mean + (1 - d) ** 2 * spread / 2)).sum(axis=-1)
        for d in phi**ahead
    ]
    news = sigma**2 * (1 - phi ** (2 * ahead)) / (1 - phi**2) / 2
    return np.stack(now, axis=-1) * np.exp(news + ahead * np.log1p(p * np.expm1(jump**2 / 2)))
