"""
Families of lag weights that sum to one.

Every family is ``softmax(c @ basis)``, where the vector c is a simple function of the *shape*
parameters w. That one form serves all kernels, and cannot overflow. A term's parameters are theta
and then w, and its lag coefficients are theta times the weights. A term with states has a theta for
each of them, and one w for all.
"""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..numerics.parameters import EXP, Parameter
from ..numerics.types import Array
from .states import named

SHAPED_FAMILIES = ("beta", "beta2", "exp", "almon", "flat")

# A family's ``form`` tells the kernels how c follows from w.
AS_IS = 0  # c = w
MINUS_ONE = 1  # c = w - 1
LOGARITHM = 2  # c = log(w)
LINEAR = 3  # a LinearFamily, which has neither c nor w

# Distances between two sets of weights, as the sum of their absolute differences.
_ALIKE = 0.4  # closer weights give nearly the same series
NEIGHBOURS = 0.8  # closer weights lie on the same peak of a likelihood


class WeightFamily(NamedTuple):
    """
    A family of lag weights, for one number of lags.

    Attributes
    ----------
    shapes : list of Parameter
        The shape parameters w.
    basis : ndarray
        A row for each shape parameter, and a column for each lag.
    form : int
        ``AS_IS``, ``MINUS_ONE`` or ``LOGARITHM``.
    starts : tuple of list
        Values of w at which the weights decay slowly, and values at which they decay quickly.
    states : tuple of str
        The states that have a theta each. There are none without ``by``.
    """

    shapes: list[Parameter]
    basis: Array
    form: int
    starts: tuple[list[float], list[float]]
    states: tuple[str, ...] = ()

    @property
    def n_thetas(self) -> int:
        """The number of a term's thetas, which come before its shapes."""
        return len(self.states) or 1

    @property
    def size(self) -> int:
        """The number of a term's parameters: the thetas and the shapes."""
        return self.n_thetas + len(self.shapes)

    def parameters(self, name: str, slope: Parameter) -> list[Parameter]:
        """Theta and the shapes of the term ``name``. Theta has the units of ``slope``."""
        drivers = [named(name, state) for state in self.states] or [name]
        thetas = [slope._replace(name=f"theta.{driver}") for driver in drivers]
        return thetas + [shape._replace(name=f"{shape.name}.{name}") for shape in self.shapes]

    def values(self, theta: float, start: list[float]) -> Array:
        """A term's parameters, from one theta for all states and one of the ``starts``."""
        return np.array([theta] * self.n_thetas + list(start))

    def weights(self, shapes: Array) -> Array:
        """The lag weights at one vector of shapes, or at each row of a matrix of them."""
        c = np.log(shapes) if self.form == LOGARITHM else shapes - (self.form == MINUS_ONE)
        logs = c.dot(self.basis)
        unscaled = np.exp(logs - logs.max(axis=-1, keepdims=True))
        return unscaled / unscaled.sum(axis=-1, keepdims=True)

    def weights_and_gradient(self, shapes: Array) -> tuple[Array, Array]:
        """The lag weights, and their derivatives by shape parameter and lag."""
        weights = self.weights(shapes)
        grad_weights = weights * (self.basis - self.basis.dot(weights)[:, None])
        if self.form == LOGARITHM:
            grad_weights /= shapes[:, None]
        return weights, grad_weights

    def coefficients(self, values: Array) -> Array:
        """The coefficient of each lag, at one theta and the shapes."""
        return values[0] * self.weights(values[1:])

    def grad_coefficients(self, values: Array) -> Array:
        """The derivatives of the lag coefficients, by parameter and lag."""
        weights, grad_weights = self.weights_and_gradient(values[1:])
        return np.concatenate([weights[None], values[0] * grad_weights])

    def grid(self) -> Array:
        """Rows of shapes whose weights fall, rise or peak at every speed that the bounds allow."""
        n_shapes, n_lags = self.basis.shape
        speeds = np.geomspace(1, 200, 13)
        if not n_shapes:
            return np.empty((1, 0))
        if self.form == LOGARITHM:
            return np.exp(-np.r_[0.1, 0.5, speeds] / n_lags).clip(1e-6)[:, None]
        if self.form == MINUS_ONE:
            return _beta_grid(speeds, n_shapes)
        return _almon_grid(speeds, n_shapes, n_lags) * [shape.unit for shape in self.shapes]

    def distinct_shapes(self) -> Array:
        """The rows of the ``grid``, less any whose weights nearly repeat an earlier row's."""
        shapes = self.grid()
        weights = self.weights(shapes)
        is_kept = np.zeros(len(shapes), bool)
        for i, is_near in enumerate(cdist(weights, weights, "cityblock") < _ALIKE):
            is_kept[i] = not (is_near & is_kept).any()
        return shapes[is_kept]

    def distinct_weights(self) -> Array:
        """The rows of weights over which the placebo test maximises its statistic."""
        return self.weights(self.distinct_shapes())


def _beta_grid(speeds: Array, n_shapes: int) -> Array:
    """Rows of w2, or of (w1, w2), for beta weights."""
    grid = np.array(list(product(speeds, repeat=n_shapes)))
    if n_shapes == 1:
        return grid
    places = np.linspace(0, 1, 41)[:, None]  # narrow humps would fall between the grid's rows
    humps = [1 + speed * np.hstack([places, 1 - places]) for speed in (30, 100, 290)]
    return np.vstack([grid, *humps])


def _almon_grid(speeds: Array, degree: int, n_lags: int) -> Array:
    """Rows of coefficients of the log weights, as a polynomial in ``k / n_lags``."""
    rows = [(slope, 0.0, 0.0) for slope in np.r_[-speeds, 0, speeds]]
    if degree > 1:  # humps and troughs, by their curvature and their place
        bends = product((-300, -150, -60, -25, -10, -4, 4, 15), np.linspace(0, 1, 25))
        rows += [(-2 * bend * place, bend, 0.0) for bend, place in bends if bend * place > -151]
        # Deep troughs leave weight on both ends only if they are nearly in the middle.
        tilts = product((15, 60, 250), range(-2, 3))
        rows += [(tilt - bend * (1 + 1 / n_lags), bend, 0.0) for bend, tilt in tilts]
    if degree > 2:  # a hump and a trough, at the places a and b
        turns = product((-280, -100, -30, 30, 100, 280), combinations(np.linspace(0, 1, 9), 2))
        rows += [(size * a * b, -size * (a + b) / 2, size / 3) for size, (a, b) in turns]
    return np.pad(rows, ((0, 0), (0, degree)))[:, :degree]


def family(kind: str, count: int, degree: int) -> WeightFamily:
    """The family of weights ``kind`` on ``count`` lags. A single lag has no shape to estimate."""
    k = np.arange(1.0, count + 1)
    slow = -2.5 / count  # change of the log weight from one lag to the next
    quick = -30 / count
    if kind == "flat" or count == 1:
        return WeightFamily([], np.empty((0, count)), AS_IS, ([], []))
    if kind == "exp":
        w = Parameter("w", 1e-6, 1.0, EXP)
        return WeightFamily([w], k[None], LOGARITHM, ([np.exp(slow)], [np.exp(quick)]))
    if kind == "almon":
        powers = range(1, degree + 1)
        # At these bounds, as at w2 = 300, the weights vary by a factor of e**300 over the lags.
        shapes = [Parameter(f"w{j}", -300, 300, unit=float(count) ** -j) for j in powers]
        zeros = [0.0] * (degree - 1)
        basis = np.array([k**j for j in powers])
        return WeightFamily(shapes, basis, AS_IS, ([slow, *zeros], [quick, *zeros]))
    # The points k / (K + 1) give the last lag a positive weight, which k / K would not.
    points = k / (count + 1)
    basis = np.log([points, 1 - points])
    w1, w2 = (Parameter(name, 1.0, 300.0, EXP) for name in ("w1", "w2"))
    if kind == "beta":
        return WeightFamily([w2], basis[1:], MINUS_ONE, ([3.0], [30.0]))
    return WeightFamily([w1, w2], basis, MINUS_ONE, ([1.5, 3.0], [1.5, 30.0]))
