"""From a regression's sample to its penalized estimate."""

import numbers

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ...base.estimate import Estimate
from ...data.checks import check_independent, warn
from ...midas.linear_weights import LinearFamily
from ...numerics.arguments import check_flag
from ...numerics.interrupts import reraise_lost_interrupts
from ...numerics.types import Array
from ..design import SPARE_ROWS
from ..sample import RegressionSample, scaling_of
from . import terms
from .path import GroupedDesign, PenalizedFit, Penalty, fit_path

METHOD = "regularized"
NOT_CONVERGED = "The lasso did not converge. Raise alpha, or leave out near copies of a series."


def read_penalty(alpha: float | None, l1_ratio: float, standardize: bool) -> Penalty:
    """Check the arguments of ``fit_regularized``."""
    if alpha is not None and not (_is_number(alpha) and 0 <= alpha < np.inf):
        raise ValueError(
            f"alpha must be a number from 0 up, or None to choose it by validation; got {alpha!r}."
        )
    if not (_is_number(l1_ratio) and 0 <= l1_ratio <= 1):
        raise ValueError(
            f"l1_ratio must be from 0, the group lasso, to 1, the lasso; got {l1_ratio!r}."
        )
    given = None if alpha is None else float(alpha)
    return Penalty(given, float(l1_ratio), check_flag("standardize", standardize))


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def estimate(whole: RegressionSample, penalty: Penalty) -> Estimate:
    """Fit the sparse-group lasso, after warning of the terms that it has to skip."""
    terms.check_size(whole.inputs.terms)
    skipped = terms.too_short(whole)
    sample = terms.without(whole, skipped)
    if sample.nobs < terms.least_rows(sample):
        raise ValueError(
            f"Too few rows: {sample.name} has {sample.nobs} with all their lags, and "
            f"fit_regularized needs at least {terms.least_rows(sample)}. Use a longer sample or "
            "fewer lags."
        )
    skipped |= terms.constant_or_repeated(sample)
    remarks = [f"{name} {cause}, so it is skipped." for name, cause in skipped.items()]
    if len(skipped) == len(whole.inputs.terms):
        advice = "There is no term to penalize. Add one that varies, or use fit() without terms."
        raise ValueError(" ".join([*remarks, advice]))
    if remarks:
        warn(" ".join(remarks))
    sample = terms.without(whole, skipped)
    design = GroupedDesign.of(sample, sample.observed_regressors(), sample.used)
    names = terms.coefficient_names(sample)
    if penalty.alpha == 0:
        _check_least_squares(design, names)
    with reraise_lost_interrupts:
        fit = fit_path(design, penalty)
    if not fit.converged:
        warn(NOT_CONVERGED, ConvergenceWarning)
    coefficients = fit.path[fit.chosen]
    if penalty.alpha is None and fit.chosen == fit.alphas.size - 1:
        remarks.append("The smallest penalty on the path did best. Try a smaller alpha, or fit().")
    is_kept = np.logical_or.reduceat(
        coefficients[len(sample.plain_names) :] != 0, design.edges[:-1]
    )
    validated = sample.response.index[-len(fit.errors) :]
    details = {
        "names": names,
        "coefficients": coefficients,
        "selected": [sample.series[j].name for j in np.flatnonzero(is_kept)],
        "skipped": list(skipped),
        "chosen": fit.chosen,
        "path": _path_columns(design, fit),
        "states": {"errors": fit.errors[:, fit.chosen], "periods": validated},
    }
    params = _as_model_params(whole, dict(zip(names, coefficients, strict=True)))
    return Estimate(
        METHOD,
        params,
        np.empty((0, 0)),
        "none",
        fit.converged,
        notes=[] if fit.converged else [NOT_CONVERGED],
        options=penalty._asdict(),
        details=details,
        remarks=remarks,
    )


def _check_least_squares(design: GroupedDesign, names: list[str]) -> None:
    """Refuse a design whose coefficients only a penalty would identify."""
    if design.y.size < len(names) + SPARE_ROWS:
        raise ValueError(
            f"alpha=0 is least squares, and {design.y.size} rows cannot estimate {len(names)} "
            "coefficients. Pass a positive alpha, or None."
        )
    check_independent(design.x, names)


def _path_columns(design: GroupedDesign, fit: PenalizedFit) -> dict[str, Array]:
    """For each penalty, its validation error and how much it keeps."""
    is_kept = fit.path[:, design.plain.shape[1] :] != 0
    return {
        "alpha": fit.alphas,
        "rmse": np.sqrt(np.mean(fit.errors**2, axis=0)),
        "series": np.logical_or.reduceat(is_kept, design.edges[:-1], axis=1).sum(axis=1),
        "coefficients": is_kept.sum(axis=1),
    }


def _as_model_params(whole: RegressionSample, found: dict[str, float]) -> Array:
    """
    The coefficients ``found`` as the model's own parameters, which a backtest records.

    A theta is the sum of its term's lag coefficients. Shapes and skipped terms have NaN.
    """
    params = [found[name] for name in whole.plain_names]
    for term in whole.terms:
        family = terms.penalized_family(term)
        values = np.array([found.get(f"{term.name}.{label}", np.nan) for label in family.labels])
        by_lag = family.coefficients(values) * scaling_of(term)[1]
        if isinstance(term.family, LinearFamily):
            params += list(by_lag @ np.linalg.pinv(term.family.basis))
        else:
            params += [by_lag.sum()] + [np.nan] * len(term.family.shapes)
    return np.array(params)
