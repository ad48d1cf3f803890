"""Where the search of a BEKK likelihood begins."""

from dataclasses import replace

import numpy as np

from ..numerics.optimize import climb
from ..numerics.types import Array
from .barrier import climb_inside, is_near_the_edge, shrunk
from .forms import Diagonal, Form, Full
from .likelihood import BEKKLikelihood


def default_starts(likelihood: BEKKLikelihood) -> list[Array]:
    """Slow dynamics and, for the kinds whose likelihood often has another mode, quick ones."""
    form = likelihood.form
    if isinstance(form, Full):
        return [_nested_start(likelihood, form.simpler()), _scalar_start(likelihood, 0.15, 0.8)]
    if isinstance(form, Diagonal):
        return [_nested_start(likelihood, form.simpler())]
    return [_scalar_start(likelihood, 0.05, 0.93), _scalar_start(likelihood, 0.15, 0.6)]


def _scalar_start(likelihood: BEKKLikelihood, a: float, b: float) -> Array:
    """The scalar model that reverts to the sample covariance."""
    identity = np.eye(len(likelihood.moment))
    return likelihood.layout.join(
        mean=likelihood.mean.start,
        intercept=likelihood.intercept.values((1 - a - b) * likelihood.moment),
        news=likelihood.form.values(np.sqrt(a) * identity),
        memory=likelihood.form.values(np.sqrt(b) * identity),
        distribution=likelihood.distribution.start,
    )


def _nested_start(likelihood: BEKKLikelihood, form: Form) -> Array:
    """Rough estimates under a simpler ``form``."""
    simpler = replace(likelihood, form=form)
    space, objective = simpler.space, simpler.objective()
    with np.errstate(all="ignore"):
        starts = map(space.to_working, default_starts(simpler))
        peaks = [climb(objective, x, space.lower, space.upper, 100, 1e-2) for x in starts]
        x = max(peaks, key=objective.value)
        if is_near_the_edge(simpler, x):
            x = climb_inside(simpler, x, 200)
    values = simpler.layout.split(space.to_params(x))
    for part in ("news", "memory"):
        # At zero a coefficient has no slope, so the search could not leave it.
        nonzero = np.where(np.abs(values[part]) < 1e-4, 1e-4, values[part])
        values[part] = likelihood.form.values(form.matrix(nonzero))
    start = likelihood.layout.join(**values)
    return start if likelihood.has_valid_intercept(start) else shrunk(likelihood, start)
