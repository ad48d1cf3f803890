"""Maximum likelihood with some parameters fixed, for ``fit_constrained``."""

import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..numerics.optimize.constrained import ConstrainedObjective, ConstrainedSpace, Constraints
from ..numerics.optimize.kinks import polish_with_kinks
from ..numerics.optimize.local import Objective, polish
from ..numerics.optimize.search import Screen
from ..numerics.parameters import Space
from ..numerics.types import Array, Data
from .estimate import Estimate
from .likelihood import estimate_at


class LikelihoodProblem(NamedTuple):
    """
    What a model offers a constrained search, as it would to ``estimate_by_likelihood``.

    An objective that approximates the likelihood says at which parameters it ``is_accurate``.
    """

    objective: Objective
    score_obs: Callable[[Array], Array]
    spans: Array
    starts: Sequence[Array]
    screens: Sequence[Screen] = ()
    is_accurate: Callable[[Array], bool] = lambda params: True


def read_constraints(constraints: Data, space: Space) -> Constraints:
    """A user's fixed values, checked against the model's parameters."""
    if isinstance(constraints, pd.Series):
        constraints = constraints.to_dict()
    if not isinstance(constraints, Mapping) or not constraints:
        raise ValueError(
            f"constraints must be a dict of values by name, such as {{{space.names[0]!r}: 0}}; got "
            f"{constraints!r}. To test a combination of parameters, use wald_test."
        )
    for name, value in constraints.items():
        if name not in space.names:
            raise ValueError(f"{name!r} is no parameter. Use any of {', '.join(space.names)}.")
        if not isinstance(value, numbers.Real) or not np.isfinite(float(value)):
            raise ValueError(f"{name} must be fixed at a finite number; got {value!r}.")
    if len(constraints) == len(space.names):
        raise ValueError("The constraints leave nothing to estimate. Use fix(params).")
    fixed = {name: float(constraints[name]) for name in space.names if name in constraints}
    return Constraints(space, fixed)


def with_fixed(start_params: Data, constraints: Constraints) -> Data:
    """A user's starting values with the fixed parameters, which statsmodels' users leave out."""
    if isinstance(start_params, pd.Series) and start_params.index.inferred_type == "string":
        start_params = start_params.to_dict()
    if isinstance(start_params, Mapping):
        return {**start_params, **constraints.fixed}
    free = [name for name in constraints.space.names if name not in constraints.fixed]
    if np.shape(start_params) == (len(free),):
        return dict(zip(free, start_params, strict=True)) | constraints.fixed
    return start_params


def estimate_under(
    constraints: Constraints, problem: LikelihoodProblem, cov_type: str, maxiter: int
) -> Estimate:
    """The highest mode on the ``constraints`` that the problem's starts and screens lead to."""
    objective = problem.objective

    def modes_from(starts: Iterable[Array]) -> list[Array]:
        points = (x for x in map(constraints.point_near, starts) if x is not None)
        usable = (x for x in points if np.isfinite(objective.value(x)))
        return [constraints.climb(objective, x, maxiter) for x in usable]

    with np.errstate(all="ignore"):  # trial points may overflow
        modes = modes_from(problem.starts)
        if not modes:
            raise ValueError(
                f"The model allows no parameters with {constraints.fixed}. Use values within "
                "their bounds, at which the variance is positive and stationary."
            )
        for screen in problem.screens:
            highest = max(modes, key=objective.value)
            modes += modes_from(screen(constraints.space.to_params(highest)))
        space = ConstrainedSpace(constraints, max(modes, key=objective.value))
        along = ConstrainedObjective(objective, space)
        search = along, space.center, space.lower, space.upper, maxiter // 10
        spans = np.where(space.lower < space.upper, problem.spans, 0)
        optimum = polish_with_kinks(*search, spans) if spans.any() else polish(*search)
    estimate = estimate_at(optimum, space, problem.score_obs, cov_type)
    # A coordinate may lose its effect once the parameter whose name it bears is fixed.
    misleading = tuple(f" {name}; it has no standard error." for name in constraints.fixed)
    remarks = [text for text in dict.fromkeys(estimate.remarks) if not text.endswith(misleading)]
    return replace(
        estimate,
        options={"cov_type": cov_type, "maxiter": maxiter},
        remarks=remarks,
        constraints=constraints.fixed,
    )
