"""
Series of symmetric matrices.

A packed series has one row for each element on or below the diagonal, in the order of
``np.tril_indices``, and time on its last axis. A stack has time on its first axis.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TypeVar

import numpy as np
import pandas as pd

from .compiled import jitable
from .types import Array, IntArray

Index = TypeVar("Index", int, IntArray)
Pullback = Callable[[Array], Array]


def order(packed: Array) -> int:
    """The number of rows of the matrices."""
    return math.isqrt(2 * len(packed))


@jitable
def place(i: Index, j: Index) -> Index:
    """The row of a packed series that holds the element (i, j), where i >= j."""
    return i * (i + 1) // 2 + j


def diagonal(count: int) -> IntArray:
    """The rows of a packed series that hold the diagonal."""
    return np.arange(1, count + 1).cumsum() - 1


@lru_cache(8)
def triangle(count: int) -> tuple[IntArray, IntArray]:
    """The row and the column of each packed element. Callers share these arrays."""
    return np.tril_indices(count)


@lru_cache(8)
def _places(count: int) -> IntArray:
    """The packed element in each row and column."""
    rows, columns = np.indices((count, count))
    return diagonal(count)[np.maximum(rows, columns)] - np.abs(rows - columns)


def pack(stack: Array) -> Array:
    """A matrix or a stack, packed."""
    rows, columns = triangle(stack.shape[-1])
    return np.ascontiguousarray(stack[..., rows, columns].T)


def unpack(packed: Array) -> Array:
    """The matrix or the stack that ``packed`` holds."""
    return packed.T[..., _places(order(packed))]


def pack_gradient(stack: Array) -> Array:
    """Turn a gradient in symmetric matrices into the gradient in their packed elements."""
    return pack(stack * (2 - np.eye(stack.shape[-1])))


def unpack_gradient(packed: Array) -> Array:
    """The inverse of ``pack_gradient``."""
    return unpack(packed) / (2 - np.eye(order(packed)))


def scaled(packed: Array, scales: Array) -> Array:
    """Each element times the ``scales`` of its row and of its column."""
    result = np.empty_like(packed)
    for i, last in enumerate(diagonal(len(scales))):
        result[last - i : last + 1] = packed[last - i : last + 1] * scales[i] * scales[: i + 1]
    return result


def correlations(packed: Array) -> Array:
    """Packed matrices scaled to a unit diagonal."""
    places = diagonal(order(packed))
    result = scaled(packed, packed[places] ** -0.5)
    result[places] = 1 + 0 * result[places]
    return result


def submatrix(matrix: Array, kept: np.ndarray) -> Array:
    """A copy of the rows and columns where ``kept`` is true, several times as quick as ``ix_``."""
    return matrix.compress(kept, axis=0).compress(kept, axis=1)


def finite(values: Array) -> Array:
    """``np.nan_to_num``, without its cost where all ``values`` are finite."""
    return values if np.isfinite(values).all() else np.nan_to_num(values)


def unit_diagonal(stack: Array) -> Array:
    """A stack of matrices scaled to a unit diagonal. A variance that is not positive gives NaN."""
    variances = np.diagonal(stack, axis1=-2, axis2=-1)
    scales = np.sqrt(np.where(variances > 0, variances, np.nan))
    return stack / scales[..., None] / scales[..., None, :]


def through_correlations(slopes: Array, result: Array, variances: Array) -> Array:
    """A derivative in ``result = correlations(x)`` as one in x, whose diagonal is ``variances``."""
    grad_x = scaled(slopes, variances**-0.5)
    places = diagonal(len(variances))
    for i, last in enumerate(places):
        halves = slopes[last - i : last + 1] * result[last - i : last + 1] / 2
        grad_x[last] -= halves.sum(axis=0) / variances[i]
        grad_x[places[: i + 1]] -= halves / variances[: i + 1]
    return grad_x


def divided_exponentials(logs: Array) -> Array:
    """The divided differences of exp between every two of the ``logs``."""
    half = np.maximum(np.abs(logs[..., :, None] - logs[..., None, :]) / 2, 1e-10)
    return np.exp((logs[..., :, None] + logs[..., None, :]) / 2) * np.sinh(half) / half


def _in_basis(axes: Array, values: Array, slopes: Callable[[], Array]) -> tuple[Array, Pullback]:
    """A function of matrices, and its derivative by the theorem of Daleckii and Krein."""
    return (axes * values[..., None, :]) @ axes.mT, (
        lambda grad_result: axes @ (slopes() * (axes.mT @ grad_result @ axes)) @ axes.mT
    )


def expm(stack: Array) -> tuple[Array, Pullback]:
    """Matrix exponentials, and a map from a derivative in them to the one in ``stack``."""
    logs, axes = np.linalg.eigh(stack)
    return _in_basis(axes, np.exp(logs), lambda: divided_exponentials(logs))


def logm(stack: Array) -> tuple[Array, Pullback]:
    """
    Matrix logarithms, and a map from a gradient in them to the gradient in ``stack``.

    Eigenvalues count as at least 1e-14 of the largest.
    """
    values, axes = np.linalg.eigh(stack)
    logs = np.log(np.maximum(values, 1e-14 * values[..., -1:]))
    return _in_basis(axes, logs, lambda: 1 / divided_exponentials(logs))


def matrix_frame(stack: Array, index: pd.Index, names: Sequence[str]) -> pd.DataFrame:
    """A stack indexed by date and asset, as pandas' rolling ``cov`` gives it."""
    rows = pd.MultiIndex.from_product([index, names], names=[index.name, None])
    return pd.DataFrame(stack.reshape(-1, len(names)), rows, list(names), copy=False)
