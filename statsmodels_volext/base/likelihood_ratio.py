"""The likelihood ratio test of two fits, and the checks that it applies to them."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import stats

from ..data.checks import quietly, warn
from ..numerics.types import Array

if TYPE_CHECKING:
    from .model import Model
    from .results import Results

# The value at which a parameter that the smaller model lacks has no effect, unless that is zero.
_SWITCHED_OFF = {"power": 2.0, "w1": 1.0, "w2": 1.0}
_WEIGHT_SHAPES = ("w", "w1", "w2", "w3")
# The smaller distributions within each, and whether they lie on a bound, at an infinite nu.
_NESTED_SHOCKS = {
    ("t", "normal"): True,
    ("skewt", "normal"): True,
    ("skewt", "t"): False,
    ("ged", "normal"): False,
}
# Two log densities are the same if they differ by less than the ripples of a lattice.
_SAME_DENSITY = 1e-4
_USE_CONSTRAINED = "Get the restricted fit from the larger model, by fit_constrained({name: 0})."


def likelihood_ratio(full: "Results", restricted: "Results") -> tuple[float, float, int]:
    """The statistic, its chi-square p-value and its degrees of freedom."""
    _check_maximum(full)
    _check_maximum(restricted)
    tested = [name for name in _estimated(full) if name not in _estimated(restricted)]
    _refuse_drivers(full.model, restricted.model, tested)
    _check_same_rows(full.model, restricted.model)
    df = full.df_model - restricted.df_model
    if df <= 0:
        raise ValueError(
            f"The restricted fit must estimate fewer parameters, but has {restricted.df_model} "
            f"against {full.df_model}. Call larger.compare_lr_test(smaller), or use compare() for "
            "models that are not nested."
        )
    if _null_is_on_bound(full, restricted, tested):
        warn(
            "The null hypothesis lies on a bound of the parameters, where the statistic is not "
            "chi-square. With one restriction, the p-value is about twice what it should be."
        )
    statistic = 2 * (_maximum(full) - _maximum(restricted))
    if statistic < -0.01 or not (full.converged and restricted.converged):
        warn(
            "A fit has not converged, or the larger model has the lower likelihood, so the test "
            "may not compare two maxima. Fit again with other start_params."
        )
    _warn_of_size(full, tested)
    statistic = max(statistic, 0.0)
    return statistic, float(stats.chi2.sf(statistic, df)), df


def _maximum(results: "Results") -> float:
    """The log likelihood that the fit maximised, which includes that of a realized measure."""
    return float(getattr(results, "joint_llf", results.llf))


def _estimated(results: "Results") -> list[str]:
    return [name for name in results.model.param_names if name not in results.estimate.constraints]


def _check_maximum(results: "Results") -> None:
    """Refuse results that are not the maximum of the likelihood of one series."""
    if results.model.sample.response.ndim > 1:
        raise ValueError(
            "compare_lr_test is for models of one series. In a system, estimation in steps or "
            "parameters that the null leaves unidentified keep the statistic from being "
            "chi-square. Use wald_test, or compare() for the criteria."
        )
    if results.method not in ("mle", "ols", "nls"):
        raise ValueError(
            f"compare_lr_test needs two maxima of a likelihood, and method {results.method!r} "
            "gives none. Use the results of fit('mle'), or of least squares without weights."
        )
    if results.estimate.reused:
        raise ValueError(
            "compare_lr_test needs two maxima of a likelihood, but one fit was estimated on "
            "another sample. Pass refit=True to append or apply."
        )


def _driver_names(model: "Model") -> list[str]:
    return [term.name for term in getattr(model, "_terms", [])]


def _is_weight_shape(name: str, model: "Model") -> bool:
    kind, _, driver = name.partition(".")
    return kind in _WEIGHT_SHAPES and driver in _driver_names(model)


def _refuse_drivers(full: "Model", restricted: "Model", tested: list[str]) -> None:
    slopes = [name for name in tested if not _is_weight_shape(name, full)]
    for driver in _driver_names(full):
        by_state = any(name.startswith(f"theta.{driver}[") for name in slopes)
        is_tested = by_state or any(f".{driver}." in f".{name}." for name in slopes)
        if is_tested or driver not in _driver_names(restricted):
            raise ValueError(
                f"The chi-square distribution does not hold for the driver {driver}: its weights "
                "are not identified without it, and a persistent series fits by chance. Use "
                f"test_driver({driver!r}) on the larger fit"
                + (", with equal=True to compare its states." if by_state else ".")
            )


def _check_same_rows(full: "Model", restricted: "Model") -> None:
    own = full.sample.response
    other = restricted.sample.response
    if not own.index.equals(other.index):
        raise ValueError(
            f"The fits have different rows in their likelihoods, {len(own)} and {len(other)}. Use "
            f"the same data. If lags cost one model its first rows: {_USE_CONSTRAINED}"
        )
    if not np.allclose(own, other, rtol=1e-10, atol=0):
        raise ValueError("The fits explain different data. Use the same series, in the same unit.")


def _null_is_on_bound(full: "Results", restricted: "Results", tested: list[str]) -> bool:
    """Whether the restricted fit lies on a bound of the larger model, which must contain it."""
    model = full.model
    shocks = model.options.get("dist"), restricted.model.options.get("dist")
    if shocks in _NESTED_SHOCKS:
        with quietly():
            model = type(model)(**model._arguments(), **model.options | {"dist": shocks[1]})
    params = _restricted_params_in(model, restricted)
    is_nested = (
        params is not None
        and hasattr(full, "joint_llf") == hasattr(restricted, "joint_llf")
        and set(_estimated(restricted)) <= set(_estimated(full))
        and all(
            dict(zip(model.param_names, params, strict=True)).get(name) == value
            for name, value in full.estimate.constraints.items()
        )
    )
    if params is None or not is_nested:
        raise ValueError(
            "The fits are not nested: with its further parameters switched off, the larger model "
            f"does not give the restricted fit. {_USE_CONSTRAINED} Or use compare() for criteria."
        )
    on_bound = (_is_on_bound(model, params, name) for name in tested if name in model.param_names)
    return _NESTED_SHOCKS.get(shocks, False) or any(on_bound)


def _restricted_params_in(model: "Model", restricted: "Results") -> Array | None:
    """The parameters at which ``model`` has the restricted fit's density in each row, if any."""
    known = restricted.params
    off = {name: _SWITCHED_OFF.get(name.partition(".")[0], 0.0) for name in model.param_names}
    params = np.array([known.get(name, value) for name, value in off.items()])
    try:
        with np.errstate(all="ignore"):
            differences = model.loglikeobs(params) - restricted.llf_obs
    except ValueError:  # the model is not defined there
        return None
    return params if np.abs(differences).max() < _SAME_DENSITY else None


def _is_on_bound(model: "Model", params: Array, name: str) -> bool:
    """Whether a small step in one parameter leaves the region that a fit searches."""
    space = model.space
    step = 1e-5 * space.unit * (np.array(space.names) == name)
    for moved in (params - step, params + step):
        allowed = space.to_params(space.to_working(moved))
        if (np.abs(allowed - moved) > 1e-7 * space.unit).any():
            return True
    return False


def _warn_of_size(full: "Results", tested: list[str]) -> None:
    """Say how far the p-value can be trusted. tests/base/test_likelihood_ratio.py measures it."""
    if any(_is_weight_shape(name, full.model) for name in tested):
        warn(
            "The data say little about the shape of a driver's weights, so this p-value is only a "
            "rough guide. Compare the forecasts too."
        )
    if full.method != "mle":
        warn(
            "The likelihood ratio of a regression assumes errors of constant variance, which "
            "volatility seldom has. Use wald_test after fit(cov_type='HC3')."
        )
    else:
        warn(
            "The likelihood ratio needs the right distribution of the shocks. On real shocks, a 5% "
            "test in a GARCH rejected 17 to 31% of true nulls with dist='normal', and 7 to 10% "
            "with dist='t'. Distrust a marginal p-value, and compare wald_test with robust errors."
        )
