"""Conditional means of several assets' returns."""

from typing import Protocol

import numpy as np

from ..numerics.parameters import Parameter
from ..numerics.types import Array


class ResidualSlopes(Protocol):
    """The derivative of a likelihood in its residuals, which is cheaper summed than by row."""

    def __call__(self, regressor: Array | None = None) -> Array:
        """Each asset's sum over the rows, each times its value of ``regressor`` if there is one."""


class Mean(Protocol):
    """
    A mean that is linear in its parameters. Each method receives their ``values``.

    Attributes
    ----------
    lags : int
        The first rows of returns, which only supply lags and are not in the likelihood.
    start : ndarray
        The least-squares estimates.
    """

    parameters: list[Parameter]
    lags: int
    start: Array

    def fitted(self, values: Array) -> Array:
        """The mean by asset and row of the likelihood, or one column for all rows."""

    def gradient(self, by_residuals: ResidualSlopes) -> Array:
        """A derivative in the residuals as one in the parameters."""

    def returns(self, values: Array, past: Array, shocks: Array) -> Array:
        """
        The returns with these ``shocks`` that follow the ``lags`` returns in ``past``.

        Rows are on the first axis and assets on the last. An axis between them holds paths.
        """


class ZeroMean:
    """The ``Mean`` of returns that are their own residuals."""

    lags = 0

    def __init__(self, assets: list[str], returns: Array) -> None:
        self.parameters: list[Parameter] = []
        self.start: Array = np.empty(0)
        self._count = len(assets)

    def fitted(self, values: Array) -> Array:
        return np.zeros((self._count, 1))

    def gradient(self, by_residuals: ResidualSlopes) -> Array:
        return np.empty(0)

    def returns(self, values: Array, past: Array, shocks: Array) -> Array:
        return shocks


class ConstantMean:
    """The ``Mean`` with a constant for each asset."""

    lags = 0

    def __init__(self, assets: list[str], returns: Array) -> None:
        self.start: Array = returns.mean(axis=0)
        self.parameters = [
            Parameter(f"const.{asset}", offset=mean, unit=scale)
            for asset, mean, scale in zip(assets, self.start, returns.std(axis=0), strict=True)
        ]

    def fitted(self, values: Array) -> Array:
        return values[:, None]

    def gradient(self, by_residuals: ResidualSlopes) -> Array:
        return -by_residuals()

    def returns(self, values: Array, past: Array, shocks: Array) -> Array:
        return values + shocks
