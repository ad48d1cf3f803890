"""The deviance information criterion (Spiegelhalter, Best, Carlin and van der Linde 2002)."""

from typing import NamedTuple

import numpy as np

from ..numerics.types import Array


class Likelihoods(NamedTuple):
    """Log likelihoods of some draws: each row's mean over the draws, and each draw's total."""

    by_row: Array
    by_draw: Array

    @classmethod
    def of(cls, loglikeobs: list[Array]) -> "Likelihoods":
        """From the log densities of each draw."""
        return cls(np.mean(loglikeobs, axis=0), np.sum(loglikeobs, axis=1))


def at_mode(likelihoods: Array, log_priors: Array) -> float:
    """
    The log likelihood of the most probable draw, of those that fit no worse than the average.

    It stands in for the posterior mode, which Celeux, Forbes, Robert and Titterington (2006) put
    in the place of a mean that lies between modes.
    """
    fits_well = likelihoods >= min(likelihoods.mean(), likelihoods.max())  # equal but for rounding
    return float(likelihoods[fits_well][(likelihoods + log_priors)[fits_well].argmax()])
