"""From the modes of a likelihood to an estimate, its covariance, and what a reader should know."""

from collections.abc import Callable, Sequence

import numpy as np

from ..numerics.arguments import check_choice, check_count
from ..numerics.matrices import finite, submatrix
from ..numerics.optimize.kinks import polish_with_kinks
from ..numerics.optimize.local import Objective, Optimum, polish, refine
from ..numerics.optimize.search import Screen, find_modes
from ..numerics.parameters import Space
from ..numerics.types import Array
from .estimate import NOT_CONVERGED, Estimate

COV_TYPES = ("robust", "hessian", "opg")
# A likelihood ratio test with two degrees of freedom would not reject a mode this much lower.
NEARLY_AS_HIGH = 3.0


def estimate_at(
    optimum: Optimum, space: Space, score_obs: Callable[[Array], Array], cov_type: str
) -> Estimate:
    """The estimate at ``optimum``. Parameters on a bound count as known, and get NaN errors."""
    x = optimum.x
    free = optimum.free.copy()
    notes = [] if optimum.converged else [NOT_CONVERGED]
    remarks = []
    undefined = []
    for i in np.flatnonzero(~free):
        meaning, fixed = space.bound_at(x, int(i))
        remarks.append(f"{meaning}; standard errors treat this as known.")
        undefined += fixed

    # A coordinate without curvature, such as the lag weights when theta is zero, is held too.
    information = finite(-optimum.hessian)
    while free.any():
        curvatures, axes = np.linalg.eigh(submatrix(information, free))
        if curvatures[0] > max(1e-6, 1e-15 * curvatures[-1]):  # or it is lost in rounding
            break
        flat = np.flatnonzero(free)[np.abs(axes[:, 0]).argmax()]
        free[flat] = False
        undefined.append(space.names[flat])
        cause = "The data do not identify" if optimum.converged else "The search stopped short in"
        remarks.append(f"{cause} {space.names[flat]}; it has no standard error.")

    cov = np.linalg.inv(submatrix(information, free))
    params = space.to_params(x)
    jacobian = space.jacobian(x).compress(free, axis=1)
    if cov_type != "hessian":
        scores = score_obs(params) @ jacobian
        outer = scores.T @ scores
        cov = cov @ outer @ cov if cov_type == "robust" else np.linalg.pinv(outer, hermitian=True)
    cov = jacobian @ cov @ jacobian.T
    for place, name in enumerate(space.names):
        if name in undefined:
            cov[place, :] = cov[:, place] = np.nan
    return Estimate("mle", params, cov, cov_type, optimum.converged, notes, remarks=remarks)


def why_no_error(estimate: Estimate, name: str) -> str:
    """What a summary shows for a parameter that has no standard error. Its notes say more."""
    if estimate.method == "fixed" or name in estimate.constraints:
        return "fixed"
    said = estimate.notes + estimate.remarks
    is_flat = any(f" {name}; it has no standard error" in note for note in said)
    return "on bound" if not is_flat and any("bound" in note for note in said) else "unknown"


def rival_remarks(
    estimate: Estimate, names: Sequence[str], rivals: Sequence[tuple[float, Array]]
) -> list[str]:
    """
    A remark on the highest of the other modes that is nearly as high and says something else.

    Each of the ``rivals`` is a loss of log likelihood and the parameters of a mode. It says
    something else if a theta changes sign, or a parameter moves by over two standard errors.
    """
    is_theta = np.array([name.partition(".")[0] == "theta" for name in names])
    errors = np.sqrt(np.diag(estimate.cov))
    for loss, params in sorted(rivals, key=lambda rival: rival[0]):
        moved = np.abs(params - estimate.params) > 2 * errors
        differs = moved | (is_theta & (params * estimate.params < 0))
        if loss < NEARLY_AS_HIGH and differs.any():
            values = ", ".join(f"{names[i]} = {params[i]:.4g}" for i in np.flatnonzero(differs)[:6])
            return [
                f"Another mode is only {max(loss, 0):.2f} lower in log likelihood, with {values}. "
                "The standard errors ignore it."
            ]
    return []


def estimate_by_likelihood(
    objective: Objective,
    space: Space,
    starts: Sequence[Array],
    score_obs: Callable[[Array], Array],
    cov_type: str,
    maxiter: int,
    screens: Sequence[Screen] = (),
    spans: Array | None = None,
    exact: bool = False,
) -> Estimate:
    """
    Find the highest mode of ``objective`` from the parameters ``starts``, and its covariance.

    ``screens`` propose other starts. Where the likelihood has kinks, ``spans`` gives each
    coordinate a step that crosses many of them, over which its curvature is measured. With
    ``exact``, Newton's steps go on until the gradient is lost in rounding.
    """
    check_choice("cov_type", cov_type, COV_TYPES)
    maxiter = check_count("maxiter", maxiter, 1)
    best, *others = find_modes(objective, space, starts, screens, maxiter)
    box = space.lower, space.upper
    with np.errstate(all="ignore"):  # trial points may overflow
        if spans is not None and spans.any():
            optimum = polish_with_kinks(objective, best.x, *box, maxiter // 10, spans)
            optimum = refine(objective, optimum, *box) if exact else optimum
        else:
            optimum = polish(objective, best.x, *box, maxiter // 10)
            if exact:
                optimum = refine(objective, optimum, *box)
                optimum = optimum._replace(hessian=objective.hessian(optimum.x))
    estimate = estimate_at(optimum, space, score_obs, cov_type)
    if optimum.converged and others:
        rivals = [(optimum.value - mode.value, space.to_params(mode.x)) for mode in others]
        estimate.remarks.extend(rival_remarks(estimate, space.names, rivals))
    estimate.options.update(cov_type=cov_type, maxiter=maxiter)
    return estimate
