"""``append`` and ``apply``, which carry results to new data. Every family shares them."""

import inspect
from collections.abc import Callable, Sequence
from typing import Protocol, Self, TypeVar

from ..data.checks import quietly
from ..data.left_out import MissingRowsWarning
from ..numerics.types import Data, Record

# The numpydoc entry of each kind of data that some model takes.
_ENTRIES = {
    "endog": """endog : Series, DataFrame or dict
    The new rows, in the form that the constructor took. A model from a formula takes all its new
    data here, as raw columns to which it applies the formula.""",
    "long_run": """long_run : Series, Midas, list or dict, optional
    New values of the drivers, if these end too early for the new rows. Pass a realized measure
    again for a period that the old sample cut short.""",
    "terms": """terms : Series, Midas, list or dict, optional
    New values of the faster series, if these end too early.""",
    "exog": """exog : array_like, optional
    Regressors of the mean in the new rows.""",
    "variance_exog": """variance_exog : array_like, optional
    Regressors of the variance in the new rows.""",
    "level_exog": """level_exog : array_like, optional
    Regressors of the level in the new rows, unless the model's own reach so far.""",
    "realized": """realized : Series or array_like, optional
    The realized measure of the new rows.""",
    "transition": """transition : Series or list, optional
    New values of transition variables that are series of their own, if these end too early.""",
    "margins": """margins : dict or callable, optional
    New values of the drivers of ``GARCHMIDAS`` margins: for each such column, the ``long_run`` of
    ``GARCHMIDASResults.append``. A column's dict may also have the keys "realized" and
    "level_exog". Or the function that made the margins, which then gets the old and new rows of
    each column together.""",
}
_DOCSTRING = """
{purpose}

Parameters
----------
{entries}
refit : bool, default False
    Estimate again. Otherwise all that was estimated stays as it is: the parameters, their
    covariance, any weights and sample moments, and the constants that scale drivers and regressors.
fit_kwargs : dict, optional
    Arguments of ``fit``, where they differ from those of the first fit.

Returns
-------
Results
    New results of the same class. These results are left as they are.
"""


class _Rebuildable(Protocol):
    """A model that can be built again with new data, which ``_with_data`` takes by keyword."""

    @property
    def _with_data(self) -> Callable[..., "_Rebuildable"]: ...
    @property
    def _report_rows(self) -> Callable[..., None]: ...


class _Updatable(Protocol):
    """Results that can be carried to such a model."""

    @property
    def model(self) -> _Rebuildable: ...
    @property
    def _transfer_to(self) -> Callable[..., Self]: ...


ResultsClass = TypeVar("ResultsClass", bound=type[_Updatable])


def takes_new_data(
    *positional: str, keywords: Sequence[str] = ()
) -> Callable[[ResultsClass], ResultsClass]:
    """
    Give a class of results its ``append`` and ``apply``.

    They take ``endog``, then the ``positional`` data, and the other ``keywords``. The model's
    ``_with_data`` gets these under the same names.
    """
    signature = _signature(positional, keywords)
    entries = "\n".join(_ENTRIES[name] for name in ("endog", *positional, *keywords))

    def method(cls: type, name: str, purpose: str) -> Callable[..., _Updatable]:
        def update(self: _Updatable, *args: Data, **kwargs: Data) -> _Updatable:
            try:
                data = signature.bind(self, *args, **kwargs)
            except TypeError as error:
                raise TypeError(f"{name}() {error}. Its arguments are {signature}.") from None
            data.apply_defaults()
            return _updated(name == "append", **data.arguments)

        update.__name__ = name
        update.__qualname__ = f"{cls.__name__}.{name}"
        update.__doc__ = _DOCSTRING.format(purpose=purpose, entries=entries)
        vars(update)["__signature__"] = signature
        return update

    def decorate(cls: ResultsClass) -> ResultsClass:
        for name, purpose in [
            ("append", "Results on the sample followed by new rows."),
            ("apply", "Results on another sample."),
        ]:
            setattr(cls, name, method(cls, name, purpose))
        return cls

    return decorate


def _updated(
    append: bool, self: _Updatable, refit: bool, fit_kwargs: Record | None, **data: Data
) -> _Updatable:
    """Build the model on new ``data``, after its own rows or in their place, and get results."""
    with quietly(MissingRowsWarning):  # the old rows have had their warning
        model = self.model._with_data(append=append, refit=refit, **data)
    model._report_rows(self.model if append else None)
    return self._transfer_to(model, refit, fit_kwargs)


def _signature(positional: Sequence[str], keywords: Sequence[str]) -> inspect.Signature:
    """``(self, endog, *positional, *, *keywords, refit, fit_kwargs)``, with their defaults."""
    parameter = inspect.Parameter
    first = [parameter(name, parameter.POSITIONAL_OR_KEYWORD) for name in ("self", "endog")]
    then = [parameter(name, parameter.POSITIONAL_OR_KEYWORD, default=None) for name in positional]
    defaults = dict.fromkeys(keywords) | {"refit": False, "fit_kwargs": None}
    last = [parameter(name, parameter.KEYWORD_ONLY, default=defaults[name]) for name in defaults]
    return inspect.Signature(first + then + last)
