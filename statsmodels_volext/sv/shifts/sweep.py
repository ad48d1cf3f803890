"""One sweep of the collapsed sampler. Parameters run: const, phi, sigma, sigma_shift, p, noise."""

import math
from typing import NamedTuple

import numpy as np

from ...mcmc.densities import PriorTable, bounded, log_prior, unbounded
from ...mcmc.kernels import choose
from ...numerics.compiled import kernel
from ...numerics.simd import WIDTH
from ...numerics.types import Array
from . import linear
from .linear import Dynamics

_MOVES_OF_DYNAMICS = 2


class Layout(NamedTuple):
    """Where phi is, whether sigma_noise is a parameter, and the prior of the first level."""

    phi: int
    noisy: bool
    first_mean: float
    first_variance: float


@kernel
def dynamics_of(layout: Layout, params: Array) -> Dynamics:
    """The parameters of the states."""
    i = layout.phi
    return Dynamics(
        params[i],
        params[i + 1],
        params[i + 2],
        params[i + 3],
        layout.first_mean,
        layout.first_variance,
    )


@kernel
def _candidates(
    layout: Layout, table: PriorTable, params: Array, root: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """
    Lanes of phi, sigma, sigma_shift and sigma_noise, and their log priors.

    Lane 0 is the current point. All lanes scatter alike around one centre, so the posterior alone
    weighs them (Tjelmeland 2004). ``root`` is the Cholesky factor of that scatter.
    """
    lanes, log_priors, noise = np.ones((4, WIDTH)), np.zeros(WIDTH), np.empty((4, WIDTH))
    for j in range(len(root)):
        i = layout.phi + j + (j == 3)
        current = unbounded(table, i, params[i])
        for lane in range(WIDTH):
            z, noise[j, lane] = current, rng.standard_normal()
            for k in range(j + 1):
                z += root[j, k] * (noise[k, lane] - noise[k, 0])
            lanes[j, lane] = bounded(table, i, z)[0]
            log_priors[lane] += log_prior(table, i, z)[0]
    return lanes, log_priors


@kernel
def _draw_dynamics(
    observed: Array,
    variance: Array,
    shifts: np.ndarray,
    layout: Layout,
    table: PriorTable,
    params: Array,
    root: Array,
    rng: np.random.Generator,
) -> None:
    """Move phi and the three sigmas with both states integrated out."""
    lanes, log_weights = _candidates(layout, table, params, root, rng)
    loglikes = linear.loglikes(observed, variance, shifts, lanes, dynamics_of(layout, params))
    for lane in range(WIDTH):
        log_weights[lane] += loglikes[lane]
    lane = choose(log_weights, rng)
    for j in range(len(root) if lane else 0):
        params[layout.phi + j + (j == 3)] = lanes[j, lane]


@kernel
def draw_probability(
    count: int, days: int, table: PriorTable, i: int, params: Array, rng: np.random.Generator
) -> None:
    """p given ``count`` shifts in ``days``, by Metropolis steps, which suit any prior."""
    z, density = unbounded(table, i, params[i]), -math.inf
    for step in range(9):
        trial = z + (step > 0) * 2.4 / math.sqrt(count + 1) * rng.standard_normal()
        p = bounded(table, i, trial)[0]
        value = (
            count * math.log(p) + (days - count) * math.log1p(-p) + log_prior(table, i, trial)[0]
        )
        if math.log(rng.random()) < value - density:
            z, density, params[i] = trial, value, p


@kernel
def draw_constant(
    y: Array, inverse_vol: Array, table: PriorTable, params: Array, rng: np.random.Generator
) -> None:
    """The mean return: proposed from its likelihood, then by a step the size of its posterior."""
    precision = weighted = 0.0
    for t in range(y.size):
        precision, weighted = precision + inverse_vol[t] ** 2, weighted + inverse_vol[t] ** 2 * y[t]
    mean = weighted / precision
    for walk in range(2):
        old, z = params[0], unbounded(table, 0, params[0])
        slope = bounded(table, 0, z)[1]
        new, log_odds = mean + rng.standard_normal() / math.sqrt(precision), 0.0
        if walk:
            spread = 2.4 / math.sqrt(precision + table.precision[0] / table.unit[0] ** 2)
            new = old + spread * rng.standard_normal()
            log_odds = 0.5 * precision * ((old - mean) ** 2 - (new - mean) ** 2)
        if table.lower[0] < new < table.upper[0]:
            moved = unbounded(table, 0, new)
            log_odds += log_prior(table, 0, moved)[0] - log_prior(table, 0, z)[0]
            if math.log(rng.random()) < log_odds + math.log(slope / bounded(table, 0, moved)[1]):
                params[0] = new


@kernel
def propose(
    observed: Array,
    variance: Array,
    shifts: np.ndarray,
    layout: Layout,
    table: PriorTable,
    params: Array,
    root: Array,
    length: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, Array, Array, Array]:
    """
    New shifts, parameters, h and level in the linear model; with an empty ``root``, only states.

    The correction needs a reversible move. So a coin decides between a forward scan followed by
    the parameters, and the mirror image of that.
    """
    count, new, params = observed.size, shifts.copy(), params.copy()
    backward, tries = rng.random() < 0.5, _MOVES_OF_DYNAMICS if root.size else 0
    for _ in range(tries if backward else 0):
        _draw_dynamics(observed, variance, new, layout, table, params, root, rng)
    dynamics, noise = dynamics_of(layout, params), params[-1] ** 2 if layout.noisy else 1.0
    ordered, spread = np.empty(count), np.empty(count)
    for t in range(count):
        k = count - 1 - t if backward else t
        ordered[t], spread[t], new[t] = (
            observed[k],
            variance[k] * noise,
            t > 0 and shifts[k + backward],
        )
    if dynamics.p > 0:
        linear.scan(ordered, spread, new, dynamics, length, backward, rng)
    for t in range(1, (count + 1) // 2 if backward else 0):
        new[t], new[count - t] = new[count - t], new[t]
    for _ in range(0 if backward else tries):
        _draw_dynamics(observed, variance, new, layout, table, params, root, rng)
    for t in range(count):
        spread[t] = variance[t] * (params[-1] ** 2 if layout.noisy else 1.0)
    h, level = linear.draw_states(observed, spread, new, dynamics_of(layout, params), rng)
    return new, params, h, level
