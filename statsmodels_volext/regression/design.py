"""A linear regression whose coefficients come in blocks, each free or a weighted sum."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..midas.weights import Family
from ..numerics.parameters import Parameter, Space
from ..numerics.types import Array

# Rows beyond the parameters, without which the t distribution of a forecast has no variance.
SPARE_ROWS = 3


class Block(NamedTuple):
    """Regressors with a free coefficient each or, given a ``family``, theta times its weights."""

    parameters: list[Parameter]
    columns: Array
    family: Family | None


class Design:
    """
    The response ``y`` and the columns ``x`` of all blocks.

    ``places`` has each block's slice of the columns and of the parameters, and ``linear`` marks
    the parameters that are not shapes of weights.
    """

    def __init__(self, y: Array, blocks: list[Block]) -> None:
        self.y, self.blocks = y, blocks
        self.x = np.hstack([block.columns for block in blocks])
        self.space = Space([p for block in blocks for p in block.parameters])
        self.places, self.linear = [], np.ones(len(self.space.names), bool)
        column = parameter = 0
        for block in blocks:
            width, count = block.columns.shape[1], len(block.parameters)
            self.places.append((slice(column, column + width), slice(parameter, parameter + count)))
            self.linear[parameter + 1 : parameter + count] = block.family is None
            column, parameter = column + width, parameter + count

    def jacobian(self, params: Array) -> Array:
        """Derivatives of the columns' coefficients in the parameters."""
        matrix = np.zeros((self.x.shape[1], params.size))
        for block, (columns, own) in zip(self.blocks, self.places, strict=True):
            if block.family is None:
                np.fill_diagonal(matrix[columns, own], 1)
                continue
            weights, slopes = block.family.with_slopes(params[own][1:])
            matrix[columns, own] = np.vstack([weights, params[own.start] * slopes]).T
        return matrix

    def coefficients(self, params: Array) -> Array:
        """The coefficient of each column."""
        return self.jacobian(params)[:, self.linear] @ params[self.linear]

    def residuals(self, params: Array) -> Array:
        """The response minus its fit."""
        return self.y - self.x @ self.coefficients(params)

    @cached_property
    def compressed(self) -> tuple[Array, Array]:
        """``x`` and ``y`` in no more rows than keep all their cross products."""
        triangle = np.asarray(np.linalg.qr(np.column_stack([self.x, self.y]), mode="r"))
        return triangle[:, :-1], triangle[:, -1]
