"""Return shocks of unit variance: Student t with ``nu`` degrees of freedom, normal if infinite."""

import numpy as np
from scipy import special, stats

from .types import Array


def _is_normal(nu: Array | float) -> bool:
    return bool(np.isinf(nu).all())


def draw(nu: Array | float, size: int, rng: np.random.Generator) -> Array:
    """Random shocks."""
    if _is_normal(nu):
        return rng.standard_normal(size)
    return rng.standard_t(nu, size) * np.sqrt(1 - 2 / nu)


def pdf(z: Array, nu: Array | float) -> Array:
    """Density."""
    if _is_normal(nu):
        return np.exp(-0.5 * z**2) / np.sqrt(2 * np.pi)
    return stats.t.pdf(z, nu, scale=np.sqrt(1 - 2 / nu))


def cdf(z: Array, nu: Array | float) -> Array:
    """Distribution function."""
    return special.ndtr(z) if _is_normal(nu) else special.stdtr(nu, z / np.sqrt(1 - 2 / nu))


def ppf(p: Array | float, nu: Array | float) -> Array:
    """Quantile function."""
    return special.ndtri(p) if _is_normal(nu) else special.stdtrit(nu, p) * np.sqrt(1 - 2 / nu)


def partial_mean(z: Array, nu: Array | float) -> Array:
    """The integral of the shock times its density, up to ``z``."""
    return -pdf(z, nu) * (1 if _is_normal(nu) else (nu - 2 + z**2) / (nu - 1))
