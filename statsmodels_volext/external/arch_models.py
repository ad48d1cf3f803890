"""
arch's univariate models as plain data, from which they can be built again and estimated.

A model is estimated on the returns over their standard deviation, which is called its ``scale``.
"""

import inspect
from collections.abc import Iterable
from functools import cache, partial
from types import ModuleType
from typing import TYPE_CHECKING, TypeGuard

import numpy as np
import pandas as pd

from ..garch.garch11.head_start import nearest_mode
from ..numerics.layout import Layout
from ..numerics.parameters import Parameter
from ..numerics.process_state import ignoring, kept_filters
from ..numerics.types import Array, Record

if TYPE_CHECKING:
    from arch.univariate.mean import HARX

# A model without its data, as it is saved. For an arch model, "mean", "volatility" and
# "distribution" each hold the name of a class and the arguments of its constructor.
Spec = Record
_MEANS = ("ZeroMean", "ConstantMean", "ARX", "HARX")
DEFAULT: Spec = {
    "mean": ["ConstantMean", {}],
    "volatility": ["GARCH", {}],
    "distribution": ["Normal", {}],
}


def univariate() -> ModuleType:
    """``arch.univariate``, imported when it is first needed."""
    import arch.univariate  # importing arch loads matplotlib

    return arch.univariate


def is_arch_model(model: object) -> "TypeGuard[HARX]":
    """Whether ``model`` is one of arch's, before fitting."""
    return isinstance(model, univariate().base.ARCHModel)


def _class_and_arguments(part: object, label: str) -> list[str | Record]:
    """The name of the class of a model's part, and the arguments that build it again."""
    name = type(part).__name__
    arguments: Record = {}
    if getattr(univariate(), name, None) is not type(part) or name == "FixedVariance":
        raise ValueError(f"{label} uses {name}, which cannot be built again on other rows.")
    for key in inspect.signature(type(part)).parameters:
        if key not in ("y", "x", "volatility", "distribution", "rescale", "seed"):
            # arch keeps some arguments under private names, and marks those that it estimates.
            value = getattr(part, key if hasattr(part, key) else f"_{key}")
            estimated = getattr(part, f"_est_{key}", False) or getattr(part, f"_estimate_{key}", 0)
            arguments[key] = None if estimated else np.asarray(value).tolist()
    if name == "ARX" and np.ndim(arguments["lags"]) == 2:  # kept as first and last lags
        arguments["lags"] = arguments["lags"][0]
    return [name, arguments]


def spec_of(model: "HARX", label: str) -> Spec:
    """Describe an arch model without its data. Errors call it by the ``label``."""
    if type(model).__name__ not in _MEANS or model.x is not None:
        raise ValueError(
            f"{label} must have a zero, constant, AR or HAR mean without regressors. Remove the "
            "regressors' effect from the returns first."
        )
    parts = {"mean": model, "volatility": model.volatility, "distribution": model.distribution}
    return {key: _class_and_arguments(part, label) for key, part in parts.items()}


def build(spec: Spec, y: Array | pd.Series | None) -> "HARX":
    """The arch model that ``spec`` describes, on the returns ``y``."""
    make = {
        part: partial(getattr(univariate(), name), **arguments)
        for part, (name, arguments) in spec.items()
    }
    with kept_filters:
        return make["mean"](
            y, volatility=make["volatility"](), distribution=make["distribution"](), rescale=False
        )


def is_default(spec: Spec) -> bool:
    """Whether ``spec`` is GARCH(1,1) with a constant mean and normal shocks, however spelled."""
    return spec == DEFAULT or spec == _default_in_full()


@cache
def _default_in_full() -> Spec:
    """``DEFAULT`` with every argument spelled out."""
    return spec_of(build(DEFAULT, None), "")


def rows_held_back(spec: Spec) -> int:
    """The number of first rows that only supply lags."""
    _, options = spec["mean"]
    return int(max(np.max(options.get("lags") or 0), options.get("hold_back") or 0))


def estimate(spec: Spec, y: pd.Series, start: Array | None = None) -> Record:
    """
    Fit a model to ``y`` over its standard deviation, so that the units do not matter.

    ``start`` is in the units of ``y``. The result is plain data, in the scaled units.
    """
    scale = float(y.std())
    model = build(spec, y.to_numpy() / scale)
    if start is not None:
        start = rescaled(model, start, 1 / scale)
    elif is_default(spec):
        start = _head_start(model)
    with ignoring(Warning):  # trial points may warn, and the flag tells how the search ended
        fit = model.fit(disp="off", tol=1e-9, starting_values=start, options={"maxiter": 500})
        if fit.convergence_flag:
            fit = model.fit(disp="off")
    return {
        "scale": scale,
        "params": fit.params.to_numpy(),
        "backcast": model.volatility.backcast(model.resids(model.starting_values())),
        "converged": not fit.convergence_flag and bool(np.isfinite(fit.loglikelihood)),
    }


def _head_start(model: "HARX") -> Array:
    """The maximum of a plain GARCH(1,1) that is nearest to arch's own starting values."""
    y = np.asarray(model.y)
    residuals = y - y.mean()
    start = model.volatility.starting_values(residuals)
    vars(model.volatility)["starting_values"] = lambda _: start  # or fit searches its grid again
    return nearest_mode(y, float(model.volatility.backcast(residuals)), np.r_[y.mean(), start])


def layout_of(model: "HARX") -> Layout:
    """The parameters of a model's mean, volatility and distribution, in arch's order."""
    return Layout(
        mean=list(map(Parameter, model.parameter_names())),
        volatility=list(map(Parameter, model.volatility.parameter_names())),
        distribution=list(map(Parameter, model.distribution.parameter_names())),
    )


def rescaled(model: "HARX", params: Array, factor: float) -> Array:
    """The parameters for returns that are ``factor`` times as large."""
    layout = layout_of(model)
    volatility = model.volatility
    values = layout.split(params.copy())
    if model.constant:
        values["mean"][0] *= factor
    by_name = dict(zip(volatility.parameter_names(), values["volatility"], strict=True))
    if type(volatility).__name__ == "EGARCH":
        memory = sum(value for name, value in by_name.items() if name.startswith("beta"))
        by_name["omega"] += (1 - memory) * np.log(factor**2)
    else:
        # The intercept has the units of the power of the volatility that the model describes.
        power = by_name.get("delta", getattr(volatility, "power", getattr(volatility, "delta", 2)))
        for intercept in by_name.keys() & {"omega", "sigma2"}:
            by_name[intercept] *= factor**power
    values["volatility"][:] = list(by_name.values())
    return layout.join(**values)


def bound_remarks(names: Iterable[str], saved: Record) -> list[str]:
    """A remark on each estimate that is on a bound, and so has no ``saved`` standard error."""
    return [
        f"{name} is on its permitted bound; standard errors treat this as known."
        for name, error in zip(names, saved.get("errors", ()), strict=False)
        if np.isnan(error)
    ]
