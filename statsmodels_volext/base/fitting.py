"""The ways of calling ``fit`` that statsmodels' users have by habit."""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..data.checks import warn
from ..numerics.arguments import check_flag
from ..numerics.compile_notice import compile_notice
from ..numerics.interrupts import reraise_lost_interrupts
from ..numerics.types import Data, Record
from .model import OPTIMISERS, Model
from .results import Results

Fitted = TypeVar("Fitted", bound=Results)
_DISP = """
disp : bool, optional
    True prints the outcome, and False hides any progress bar."""
_NOTES = """\
As in statsmodels, starting values may come first, in ``fit(params)`` or ``fit(params, "mle")``.
``method`` may also name one of its optimisers, such as "bfgs" or "nm". That asks for the model's
point estimate, and this package's own search runs whatever the name. ``cov_type`` may be "HC0"
or "HC1". Under a likelihood both mean "robust". Under least squares "HC1" does, and in a
regression of one series "HC0" leaves out its correction for degrees of freedom."""


def accepts_statsmodels_calls(fit: Callable[..., Fitted]) -> Callable[..., Fitted]:
    """
    Let ``fit(self, method, *, start_params, ...)`` take the calls that ``_NOTES`` describes.

    Its docstring gains those notes, and its signature gains ``disp``.
    """
    signature = inspect.signature(fit)
    has_bar = "progress" in signature.parameters

    @functools.wraps(fit)
    def wrapper(self: Model, *first: Data, disp: bool | None = None, **options: Data) -> Fitted:
        options = _by_keyword(first, options)
        if isinstance(options.get("method"), str) and options["method"] in OPTIMISERS:
            options["method"] = _method_for(self, options["method"])
        # A regression's own rule reads these names, since its HC0 and HC1 differ.
        if options.get("cov_type") in ("HC0", "HC1") and "cov_kwds" not in signature.parameters:
            options["cov_type"] = "robust"
        if disp is not None:
            disp = read_disp(disp)
            if not disp and options.get("method", self._default_method()) == "mcmc" and has_bar:
                options.setdefault("progress", False)
        with reraise_lost_interrupts, compile_notice.fitting(self._title):
            results = _unconverged_unless_finite(fit(self, **options))
        if disp:
            outcome = "converged" if results.converged else "did not converge"
            print(f"{self._title} {outcome}. Log likelihood: {results.llf:.3f}")
        return results

    disp = inspect.Parameter(
        "disp", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=bool | None
    )
    vars(wrapper)["__signature__"] = signature.replace(
        parameters=[*signature.parameters.values(), disp]
    )
    wrapper.__doc__ = _with_notes(inspect.cleandoc(fit.__doc__ or ""))
    return wrapper


def _unconverged_unless_finite(results: Fitted) -> Fitted:
    """The ``results``, or others that have not converged if their likelihood is not finite."""
    # These two never compute the likelihood at their estimates, which can cost more than the fit.
    if not results.converged or results.method in ("mcmc", "composite"):
        return results
    if np.isfinite(results.llf):
        return results
    note = (
        f"The log likelihood is {results.llf} at the estimates. Check the data for extreme values, "
        "and for a regressor that explains the response exactly."
    )
    warn(note, ConvergenceWarning)
    estimate = replace(results.estimate, converged=False, notes=[*results.estimate.notes, note])
    return type(results)(results.model, estimate)


def _with_notes(docstring: str) -> str:
    """Add ``disp`` to a numpydoc text's parameters, unless it is there, and ``_NOTES``."""
    sections = re.split(r"\n\n(?=\w+\n---)", docstring)
    by_title = {text.partition("\n")[0]: text for text in sections}
    if "Parameters" in by_title and "\ndisp :" not in docstring:
        by_title["Parameters"] += _DISP
    notes = by_title.pop("Notes") + "\n" if "Notes" in by_title else "Notes\n-----"
    last = [by_title.pop(title) for title in ("References", "Examples") if title in by_title]
    return "\n".join(["", "\n\n".join([*by_title.values(), f"{notes}\n{_NOTES}", *last]), ""])


def _by_keyword(first: tuple[Data, ...], options: Record) -> Record:
    """``options`` and the positional arguments, which are the method or start with the values."""
    names = ["method"] if first and isinstance(first[0], str) else ["start_params", "method"]
    if len(first) > len(names):
        raise TypeError(
            "fit takes the method, or starting values and then the method, by position. Name "
            "the other arguments, as in fit('mle', maxiter=1000)."
        )
    given = dict(zip(names, first, strict=False))
    for name in given.keys() & options.keys():
        raise TypeError(f"fit got {name} both by position and by name. Pass it once.")
    return given | options


def _method_for(model: Model, optimiser: str) -> str:
    if model._point_method == "mcmc":
        raise ValueError(
            f"{type(model).__name__} is estimated only by MCMC, so {optimiser!r} has nothing to "
            "maximise. Use method='mcmc'."
        )
    return model._point_method


def read_disp(disp: bool | int | str) -> bool:
    """Whether to print. statsmodels also takes levels such as 5 and -1, and arch takes words."""
    if disp in ("off", "final"):
        return disp == "final"
    return disp > 0 if isinstance(disp, int) else check_flag("disp", disp)
