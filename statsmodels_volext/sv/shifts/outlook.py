"""What a cloud of particles implies for later rows, under phi, sigma, sigma_shift and p."""

from collections.abc import Iterator

import numpy as np

from ...numerics.types import Array


def expected_log_variances(cloud: Array, dynamics: Array, steps: int) -> Array:
    """The log variance at each step. Shifts have mean zero, so they do not matter."""
    log_variance, level = cloud[:2] @ cloud[3]
    return level + (log_variance - level) * dynamics[0] ** np.arange(1, steps + 1)


def expected_variances(clouds: Array, dynamics: Array, steps: int) -> Array:
    """The variance at each step after one cloud, or after each of several."""
    (phi, sigma, jump, p), ahead = dynamics, np.arange(1, steps + 1)
    total, mean, spread, weights = np.moveaxis(clouds, -2, 0)
    now = [
        (weights * np.exp(d * total + (1 - d) * mean + (1 - d) ** 2 * spread / 2)).sum(axis=-1)
        for d in phi**ahead
    ]
    news = sigma**2 * (1 - phi ** (2 * ahead)) / (1 - phi**2) / 2
    return np.stack(now, axis=-1) * np.exp(news + ahead * np.log1p(p * np.expm1(jump**2 / 2)))


def simulate_log_variances(
    cloud: Array, dynamics: Array, paths: int, rng: np.random.Generator
) -> Iterator[Array]:
    """The log variance on each of some ``paths``, step after step without end."""
    phi, sigma, jump, p = dynamics
    cumulative = cloud[3].cumsum()
    places = (np.arange(paths) + rng.random(paths)) / paths * cumulative[-1]
    total, mean, spread, _ = cloud[:, cumulative.searchsorted(places)]
    level = mean + np.sqrt(spread) * rng.standard_normal(paths)
    h = total - level
    while True:
        h = phi * h + sigma * rng.standard_normal(paths)
        if p:
            level = level + jump * rng.standard_normal(paths) * (rng.random(paths) < p)
        yield level + h
