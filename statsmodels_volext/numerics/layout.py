"""Where each part of a model has its values in the vector of parameters."""

from collections.abc import Sequence

import numpy as np

from .parameters import Parameter
from .types import Array


class Layout:
    """
    The parameters of some named parts, end to end in the order given.

    Attributes
    ----------
    parameters : list of Parameter
    slices : dict
        Each part's positions.
    """

    def __init__(self, **parts: Sequence[Parameter]) -> None:
        self.parameters: list[Parameter] = []
        self.slices: dict[str, slice] = {}
        for name, own in parts.items():
            self.slices[name] = slice(len(self.parameters), len(self.parameters) + len(own))
            self.parameters += own

    def split(self, params: Array) -> dict[str, Array]:
        """Each part's values, as views. The parameters run along the last axis."""
        return {name: params[..., own] for name, own in self.slices.items()}

    def join(self, **values: Array) -> Array:
        """The inverse of ``split``. It also serves gradients, and scores by row."""
        return np.concatenate([values[name] for name in self.slices], axis=-1)

    def replaced(self, params: Array, **values: Array) -> Array:
        """A copy of ``params`` in which the named parts have other values."""
        return self.join(**(self.split(params) | values))
