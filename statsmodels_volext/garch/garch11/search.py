"""
The highest mode of a GARCH(1,1) likelihood, by Newton's method from eight starts at once.

The returns have unit variance. Each start has a lane of its own. The working coordinates are mu,
omega, alpha and ``beta / (1 - alpha)``, in which arch's permitted region is a box. A step's *gain*
is the rise in log likelihood that a quadratic model predicts for it.

Each element of an array is a set of lanes. The kernels treat all lanes alike, so they choose with
``where_below`` and not with ``if``. Their indices i, j and k are multiples of ``WIDTH``: element i
of a vector starts at i, and element (i, j) of a matrix at ``N_PARAMS * i + j``.
"""

import numpy as np

from ...numerics.alignment import aligned_zeros
from ...numerics.compiled import kernel
from ...numerics.simd import WIDTH, absolute, largest, load, smallest, splat, store, where_below
from ...numerics.types import Array
from .kernels import ALPHA, BETA, MU, N_PARAMS, OMEGA, sum_derivatives

# omega, alpha and beta. A crash can put the highest mode in any corner of the region.
_STARTS = np.array(
    [
        (0.02, 0.06, 0.92),
        (0.002, 0.01, 0.988),
        (1e-4, 0.0, 0.9995),
        (0.1, 0.1, 0.8),
        (0.02, 0.25, 0.74),
        (0.4, 0.15, 0.45),
        (0.1, 0.7, 0.28),
        (0.6, 0.4, 0.0),
    ]
)
# The box, in the working coordinates.
_LOWER = np.repeat([-np.inf, 1e-8, 0.0, 0.0], WIDTH)
_UPPER = np.repeat([np.inf, 10.0, 1.0, 1.0], WIDTH)
# A search ends if its gain for 100 rows is below this,
_LEAST_GAIN = 1e-11
# or its gain is below this share of the best search's lead,
_LEAST_SHARE = 1e-4
# or backtracking has cut its step to this share,
_SHORTEST_STEP = 1e-6
# or its gain is below one, and its step ends this near the best search.
_NEAR = 0.1
_MOST_PASSES = 300
_ROWS_A_CALL = 2_000_000  # so that Ctrl-C need not wait
_RIDGE = 1e-10  # added to a curvature, in proportion to it
_ROUNDING = 1e-14  # a step to a bound may be rounded so far short of it
_TINY = 1e-300

# A search's state is a point, the step from it, the step's gain and the point's log likelihood.
_SIZE = N_PARAMS * WIDTH  # of a vector
_ALPHA = ALPHA * WIDTH
_BETA = BETA * WIDTH
_STEP = _SIZE
_GAIN = _STEP + _SIZE
_LOGLIKE = _GAIN + WIDTH
_STATE_SIZE = _LOGLIKE + WIDTH
# A quadratic model is a matrix of curvatures, with the gradient as one more row.
_GRADIENT = N_PARAMS * _SIZE
_ALPHA_BETA = N_PARAMS * _ALPHA + _BETA
_BETA_ALPHA = N_PARAMS * _BETA + _ALPHA
# The cells of alpha and of beta that the chain rule mixes: in each row, and then in each column.
_CHAIN = (
    *((row + _ALPHA, row + _BETA) for row in range(0, _GRADIENT + 1, _SIZE)),
    *((N_PARAMS * _ALPHA + j, N_PARAMS * _BETA + j) for j in range(0, _SIZE, WIDTH)),
)


@kernel
def _quadratic_model(state: Array, score: Array, lower: Array, sign: float, model: Array) -> None:
    """
    Set ``model`` to the quadratic model at the point of ``state``, in the working coordinates.

    ``lower`` is the triangle of a Hessian if ``sign`` is -1, and of an information if it is 1.
    """
    for i in range(0, _SIZE, WIDTH):
        store(model, _GRADIENT + i, load(score, i))
        for j in range(0, i + 1, WIDTH):
            value = sign * load(lower, N_PARAMS * i + j)
            store(model, N_PARAMS * i + j, value)
            store(model, N_PARAMS * j + i, value)
    for alpha, beta in _CHAIN:
        store(model, alpha, load(model, alpha) - load(state, _BETA) * load(model, beta))
        store(model, beta, (1.0 - load(state, _ALPHA)) * load(model, beta))
    if sign < 0:  # the parameter beta is not linear in the working coordinates
        value = load(model, _ALPHA_BETA) + load(score, _BETA)
        store(model, _ALPHA_BETA, value)
        store(model, _BETA_ALPHA, value)


@kernel
def _plan_step(
    state: Array, model: Array, pending: Array, system: Array, free: Array, step: Array
) -> bool:
    """
    Give ``state`` the step to the top of ``model``, which goes on along each bound that it meets.

    That is done in the lanes where ``pending`` is 1 and the curvature is positive definite
    in the coordinates that can move. They then cease to be pending, and the result says whether
    all have. The other arrays are work space, ``system`` in the shape of ``model``.
    """
    zero = splat(0.0)
    for i in range(0, _SIZE, WIDTH):
        store(step, i, zero)
        bound = where_below(load(model, _GRADIENT + i), 0.0, load(_LOWER, i), load(_UPPER, i))
        store(free, i, where_below(absolute(bound - load(state, i)), _TINY, 0.0, 1.0))
    is_planned = load(pending, 0)
    for _ in range(N_PARAMS):
        # The equations of the rest of the step, one in each column.
        for i in range(0, _SIZE, WIDTH):
            slope = load(model, _GRADIENT + i)
            for j in range(0, _SIZE, WIDTH):
                cell = N_PARAMS * j + i
                slope -= load(model, cell) * load(step, j)
                value = load(free, i) * load(free, j) * load(model, cell)
                if i == j:
                    value += 1.0 - load(free, i) + _RIDGE * (value + 1.0)
                store(system, cell, value)
            store(system, _GRADIENT + i, load(free, i) * slope)
        # Gauss-Jordan elimination, which leaves their solution in the last row.
        for k in range(0, _SIZE, WIDTH):
            pivot = load(system, (N_PARAMS + 1) * k)
            is_planned = where_below(zero, pivot, is_planned, 0.0)
            for row in range(_GRADIENT, N_PARAMS * k, -_SIZE):
                solved = load(system, row + k) / pivot
                for i in range(0, _SIZE, WIDTH):
                    value = load(system, row + i) - solved * load(system, N_PARAMS * k + i)
                    store(system, row + i, value)
                store(system, row + k, solved)
        share = splat(1.0)  # of the rest that fits in the box
        for i in range(0, _SIZE, WIDTH):
            rest = load(system, _GRADIENT + i)
            bound = where_below(rest, 0.0, load(_LOWER, i), load(_UPPER, i))
            reach = (bound - load(state, i) - load(step, i)) / rest
            reach = where_below(absolute(rest), _TINY, 1.0, reach)
            store(system, i, reach)
            share = where_below(reach, share, reach, share)
        gain = zero
        for i in range(0, _SIZE, WIDTH):
            store(step, i, load(step, i) + share * load(system, _GRADIENT + i))
            gain += 0.5 * load(model, _GRADIENT + i) * load(step, i)
            # The coordinate that met its bound is held. If none did, all are: the step is whole.
            is_free = where_below(share, load(system, i), load(free, i), 0.0)
            store(free, i, where_below(share, 1.0, is_free, 0.0))
        store(step, _SIZE, gain)
        if smallest(share) == 1.0:
            break
    for i in range(0, _SIZE + WIDTH, WIDTH):
        store(
            state, _STEP + i, where_below(zero, is_planned, load(step, i), load(state, _STEP + i))
        )
    waiting = where_below(zero, is_planned, 0.0, load(pending, 0))
    store(pending, 0, waiting)
    return largest(waiting) == 0


@kernel
def _advance(kept: Array, trial: Array, lengths: Array, params: Array, least_gain: float) -> bool:
    """
    Keep the trials that raised the likelihood, and say whether all searches have ended.

    It also sets the next ``trial`` points and their ``params``, at the ``lengths`` of the steps.
    """
    before = load(kept, _LOGLIKE)
    after = load(trial, _LOGLIKE)
    for i in range(0, _STATE_SIZE, WIDTH):
        store(kept, i, where_below(before, after, load(trial, i), load(kept, i)))
    length = load(lengths, 0)
    length = where_below(before, after, where_below(length, 0.25, 4.0 * length, 1.0), length / 3.0)
    store(lengths, 0, length)

    loglike = load(kept, _LOGLIKE)
    gain = load(kept, _GAIN)
    top = largest(loglike)
    # A lane is near if its step ends near the best point, relative to that one's room in the box.
    near = where_below(loglike, top, where_below(gain, 1.0, 1.0, 0.0), 0.0)
    for i in range(0, _SIZE, WIDTH):
        point = load(kept, i)
        step = load(kept, _STEP + i)
        lower = load(_LOWER, i)
        upper = load(_UPPER, i)
        best = largest(where_below(loglike, top, lower, point))
        room = where_below(best - lower, upper - best, best - lower, upper - best)
        near = where_below(absolute(point + step - best), _NEAR * room, near, 0.0)
        moved = point + length * step
        moved = where_below(moved, lower + _ROUNDING, lower, moved)
        moved = where_below(upper - _ROUNDING, moved, upper, moved)
        store(trial, i, moved)
        store(params, i, moved)
    store(params, _BETA, load(params, _BETA) * (1.0 - load(params, _ALPHA)))

    going = where_below(_LEAST_SHARE * (top - loglike), gain, 1.0 - near, 0.0)
    going = where_below(gain, least_gain, 0.0, going)
    return largest(going * length) <= _SHORTEST_STEP


@kernel
def newton_passes(
    y: Array,
    backcast: float,
    passes: int,
    kept: Array,
    trial: Array,
    lengths: Array,
    params: Array,
    score: Array,
    hessian: Array,
    information: Array,
    work: Array,
) -> bool:
    """
    Go on for at most so many ``passes`` through y, and say whether all searches have ended.

    ``kept`` is each search's best state so far. The last four arrays are work space.
    """
    loglike = trial[_LOGLIKE:]
    model = work[0]
    pending = work[1]
    for _ in range(passes):
        sum_derivatives(y, backcast, params, loglike, score, hessian, information)
        store(pending, 0, where_below(load(kept, _LOGLIKE), load(loglike, 0), 1.0, 0.0))
        for lower, sign in (
            (hessian, -1.0),
            (information, 1.0),
        ):  # Newton's method, or else Fisher's scoring
            _quadratic_model(trial, score, lower, sign, model)
            if _plan_step(trial, model, pending, work[2], work[3], work[4]):
                break
        if _advance(kept, trial, lengths, params, _LEAST_GAIN * y.size / 100):
            return True
    return False


def highest_mode(y: Array, backcast: float) -> tuple[Array, bool]:
    """The estimates for returns of unit variance, and whether they are at a maximum."""
    params = np.empty((N_PARAMS, WIDTH))
    params[MU] = y.mean()
    params[OMEGA:] = _STARTS.T
    trial = np.zeros(_STATE_SIZE)
    trial[:_SIZE] = params.ravel()
    trial[_BETA:_SIZE] /= 1 - params[ALPHA]
    kept = trial.copy()
    kept[_GAIN:] = -np.inf
    lengths = np.ones(WIDTH)
    space = aligned_zeros(8, _GRADIENT + _SIZE)
    score, hessian, information = space[:3]
    work = space[3:]
    passes = min(_ROWS_A_CALL // y.size + 1, _MOST_PASSES)
    for _ in range(0, _MOST_PASSES, passes):
        if newton_passes(
            y, backcast, passes, kept, trial, lengths, params, score, hessian, information, work
        ):
            break
    best = kept[_LOGLIKE:].argmax()
    estimates = kept[best:_SIZE:WIDTH].copy()
    estimates[BETA] *= 1 - estimates[ALPHA]
    return estimates, bool(abs(kept[_GAIN + best]) < 1e-4)
