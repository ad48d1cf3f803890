"""The models that enter a backtest, and the arguments of their fits."""

import inspect
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from ...base.model import Model
from ...ensemble.model import Ensemble
from ...external import arch_models
from ...external.arch_adapter import ArchModel
from ...garch.selection import DriverSelection
from ...numerics.arguments import check_flag
from ...numerics.types import Data, IntArray, Record
from .selecting import SelectingModel

BacktestModel: TypeAlias = Model | Ensemble | ArchModel | SelectingModel


def read_models(models: Mapping[str, object]) -> dict[str, BacktestModel]:
    """Check a user's models, and wrap those of the arch package in our interface."""
    if not isinstance(models, Mapping) or not models:
        raise TypeError("backtest takes a dict of models by name, such as {'GJR': model, ...}.")
    checked: dict[str, BacktestModel] = {}
    for key, model in models.items():
        name = str(key)
        if isinstance(model, Model | Ensemble):
            checked[name] = model
        elif isinstance(model, DriverSelection):
            checked[name] = SelectingModel(model._search)
        elif arch_models.is_arch_model(model):
            checked[name] = ArchModel.of(model, name)
        else:
            raise TypeError(
                f"{name} must be one of this package's or arch's models, before fit(); got "
                f"{type(model).__name__}."
            )
    if len(checked) < len(models):
        raise ValueError("Two models have the same name. Rename one.")
    return checked


def _is_regularized(model: object, options: Record) -> bool:
    return options.get("method") == "regularized" and hasattr(model, "fit_regularized")


def fit_with(model: Data, options: Record) -> Data:
    """Call ``fit`` or, for the method "regularized", ``fit_regularized``."""
    if _is_regularized(model, options):
        return model.fit_regularized(**{key: options[key] for key in options if key != "method"})
    return model.fit(**options)


def _fit_arguments(model: Data, options: Record) -> set[str]:
    """The names of the arguments that the model's fit accepts, under the method of ``options``."""
    if _is_regularized(model, options):
        return {"method", *inspect.signature(model.fit_regularized).parameters}
    return set(inspect.signature(model.fit).parameters)


def _is_mcmc(model: BacktestModel, options: Record) -> bool:
    return options.get("method", model._default_method()) == "mcmc"


def fit_options(models: dict[str, BacktestModel], given: Record, seed: int) -> dict[str, Record]:
    """
    Each model's arguments of ``fit``, from the user's ``fit_kwargs``.

    A key of ``given`` is a model's name, which holds that model's own arguments, or else an
    argument for every model that accepts it. ``seed`` is the default ``rng`` of MCMC fits.
    """
    arguments = {
        name: _fit_arguments(model, given | given.get(name, {})) for name, model in models.items()
    }
    unknown = set(given) - set(models) - set().union(*arguments.values())
    by_model = {}
    for name, model in models.items():
        accepted = arguments[name]
        options = {key: given[key] for key in given if key in accepted and key not in models}
        options |= given.get(name, {})
        unknown |= set(options) - accepted
        if options.get("method") == "qml":
            raise ValueError(f"The quasi-likelihood of {name} cannot be backtested. Use 'mle'.")
        if "n_jobs" in accepted:  # parallel work is over windows, not within a fit
            options.setdefault("n_jobs", 1)
        if _is_mcmc(model, options):
            options = {"rng": seed, "progress": False} | options
        by_model[name] = options
    if unknown:
        raise ValueError(f"fit_kwargs has {unknown.pop()!r}, which is no model and no argument.")
    return by_model


def uses_warm_start(model: BacktestModel, options: Record, warm_start: bool | None) -> bool:
    """
    Whether the model's fits begin at earlier estimates.

    Unless the user's ``warm_start`` decides, they do where a fit is a single local search.
    """
    if warm_start is None:
        return not _is_mcmc(model, options) and model._has_one_start()
    return check_flag("warm_start", warm_start) and "start_params" in _fit_arguments(model, options)


def check_forecastable(
    name: str, model: BacktestModel, exog_known: bool, wants_risk: bool, edges: IntArray
) -> None:
    """
    Refuse a model that lacks its future regressors, or cannot give the risk that is wanted.

    ``edges`` holds the row at which each target period begins, and then the end of the last.
    """
    needed = model._known_regressors(model._complete_rows()[-1:])
    if needed and not exog_known and (wants_risk or model._forecast_kind != "variance"):
        raise ValueError(
            f"{name} needs its {' and '.join(needed)} on the date that it forecasts. If those "
            "values are known a period ahead, pass exog_known=True; otherwise lag them."
        )
    if needed and exog_known and not model._is_row_by_row():
        raise ValueError(
            f"exog_known needs {name}'s formula to use plain columns. Add them to data."
        )
    if wants_risk and (np.diff(edges).max() > 1 or not model._has_value_at_risk):
        raise ValueError(
            f"{name} gives no value at risk for these periods. Leave value_at_risk out."
        )
