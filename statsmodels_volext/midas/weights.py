"""
Families of lag weights.

Every family is ``softmax(basis @ c)``, where ``c`` is a simple function of its shape parameters.
That one form serves all kernels, and cannot overflow.
"""

from typing import NamedTuple

import numpy as np

from ..base.parameters import EXP, Parameter
from ..base.types import Array

FAMILIES = ("beta", "beta2", "exp", "almon", "flat", "free")
# How shape parameters w become the coefficients c.
AS_IS, MINUS_ONE, LOGARITHM = 0, 1, 2


class Family(NamedTuple):
    """
    Lag weights for one number of lags.

    ``basis`` has a row for each of ``shapes``. ``starts`` are values of them for slowly and for
    quickly decaying weights.
    """

    shapes: list[Parameter]
    basis: Array
    form: int
    starts: tuple[list[float], list[float]]


def family(kind: str, count: int, degree: int) -> Family:
    """The family ``kind`` on ``count`` lags. A single lag has no shape to estimate."""
    k = np.arange(1.0, count + 1)
    if kind == "flat" or count == 1:
        return Family([], np.empty((0, count)), AS_IS, ([], []))
    if kind == "exp":
        shapes = [Parameter("w", 1e-6, 1.0, EXP)]
        return Family(shapes, k[None], LOGARITHM, ([np.exp(-2.5 / count)], [np.exp(-30 / count)]))
    if kind == "almon":
        powers = range(1, degree + 1)
        # At these bounds, as at w2 = 300, the weights vary by a factor of e**300 over the lags.
        shapes = [Parameter(f"w{j}", -300, 300, unit=float(count) ** -j) for j in powers]
        rest = [0.0] * (degree - 1)
        starts = ([-2.5 / count, *rest], [-30 / count, *rest])
        return Family(shapes, np.array([k**j for j in powers]), AS_IS, starts)
    # The grid k / (K + 1) gives the last lag a positive weight, which k / K does not.
    basis = np.log([k / (count + 1), 1 - k / (count + 1)])
    w1, w2 = (Parameter(name, 1.0, 300.0, EXP) for name in ("w1", "w2"))
    if kind == "beta":
        return Family([w2], basis[1:], MINUS_ONE, ([3.0], [30.0]))
    return Family([w1, w2], basis, MINUS_ONE, ([1.5, 3.0], [1.5, 30.0]))
