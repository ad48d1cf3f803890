"""
Kalman filter and simulation smoother of the mixture's linear model.

With leverage, tomorrow's h depends on today's measurement noise. Writing that noise as
observed - log tau - h gives h' = (phi - c / 2) h + c (1 + (observed - log tau) / 2) + a shock
that is independent of it, where c = sigma rho size.
"""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.compiled import kernel
from ...numerics.simd import WIDTH, load, log, splat, store
from ...numerics.types import Array, IntArray
from ..lattice.grid import Process
from .mixture import Linear


@kernel
def cross_products(
    model: Linear, processes: Array, sums: Array, period: IntArray
) -> tuple[Array, Array]:
    """
    Filter a constant, the drivers and the observations at once (de Jong 1991), in each lane.

    ``processes`` has rows phi, sigma and rho; ``sums`` is by driver, period and lane. Returns the
    lower triangle of the weighted cross products of the innovations, by row, column and lane;
    and the sum of the logarithms of their variances.
    """
    observed, variance, size = model
    phi, sigma, rho = load(processes, 0), load(processes, WIDTH), load(processes, 2 * WIDTH)
    n, periods = len(sums) + 2, sums.shape[1]
    products, predicted = np.zeros((n, n, WIDTH)), np.zeros(n * WIDTH)
    innovations, log_determinant = np.empty(n * WIDTH), np.zeros(WIDTH)
    uncertainty, determinant = sigma * sigma / (1.0 - phi * phi), splat(1.0)
    pull, shock_variance = 0.5 * sigma * rho, sigma * sigma * (1.0 - rho * rho)
    for t in range(observed.size):
        total = uncertainty + variance[t]
        precision, half = 1.0 / total, pull * size[t]
        decay, gain = phi - half, uncertainty * precision
        for i in range(n):
            value, drift = splat(1.0), splat(0.0)
            if i == n - 1:
                value, drift = splat(observed[t]), half + half
            elif i:
                value = load(sums, ((i - 1) * periods + period[i - 1, t]) * WIDTH)
            state = load(predicted, i * WIDTH)
            innovation = value - state
            store(innovations, i * WIDTH, innovation)
            store(predicted, i * WIDTH, decay * (state + gain * innovation) + half * value + drift)
            for j in range(i + 1):
                place = (i * n + j) * WIDTH
                term = innovation * precision * load(innovations, j * WIDTH)
                store(products, place, load(products, place) + term)
        uncertainty = decay * decay * variance[t] * gain + shock_variance
        determinant *= total
        if t % 16 == 15 or t == observed.size - 1:
            store(log_determinant, 0, load(log_determinant, 0) + log(determinant))
            determinant = splat(1.0)
    return products, log_determinant


class Backward(NamedTuple):
    """The posterior of h: ``h[t] = offset[t] + slope[t] * h[t + 1] + sd[t] * noise[t]``."""

    offset: Array
    slope: Array
    sd: Array


@kernel
def filter_states(model: Linear, log_tau: Array, process: Process) -> Backward:
    """The forward pass of Carter and Kohn (1994)."""
    observed, variance, size = model
    phi, sigma, rho = process
    shock_variance, count = sigma * sigma * (1 - rho * rho), observed.size
    offset, slope, sd = np.empty(count), np.zeros(count), np.empty(count)
    state, uncertainty = 0.0, sigma * sigma / (1 - phi * phi)
    for t in range(count):
        value, half = observed[t] - log_tau[t], 0.5 * sigma * rho * size[t]
        gain, decay = uncertainty / (uncertainty + variance[t]), phi - half
        mean, spread = state + gain * (value - state), gain * variance[t]
        state = decay * mean + half * (2 + value)
        uncertainty = decay * decay * spread + shock_variance
        if t < count - 1:
            share = spread / uncertainty
            slope[t] = decay * share
            mean, spread = mean - slope[t] * state, share * shock_variance
        offset[t], sd[t] = mean, math.sqrt(spread)
    return Backward(offset, slope, sd)


@kernel
def states_from(posterior: Backward, noise: Array) -> Array:
    """The path of h that standard normal ``noise`` gives."""
    offset, slope, sd = posterior
    h, later = np.empty(noise.size), 0.0
    for t in range(h.size - 1, -1, -1):
        later = h[t] = offset[t] + sd[t] * noise[t] + slope[t] * later
    return h


@kernel
def noise_from(posterior: Backward, h: Array) -> Array:
    """The inverse of ``states_from``."""
    offset, slope, sd = posterior
    noise = np.empty(h.size)
    for t in range(h.size):
        noise[t] = (h[t] - offset[t] - slope[t] * h[min(t + 1, h.size - 1)]) / sd[t]
    return noise
