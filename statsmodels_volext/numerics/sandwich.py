"""Least squares in any units, and the covariance of its estimates."""

import numbers

import numpy as np
from statsmodels.stats.sandwich_covariance import S_hac_simple

from .arguments import check_choice, check_count
from .hac import long_run_covariance
from .types import Array, Record

_USUAL_KINDS = ("nonrobust", "robust", "HAC")
# For callers of ``CovarianceRule.of``. "HC3" needs the regressors, which ``of_sum`` does not see.
REGRESSION_KINDS = (*_USUAL_KINDS, "HC3")
# "HC0" is "robust" with these options, which a refit repeats.
UNCORRECTED = {"use_correction": False}


def project(x: Array, y: Array) -> tuple[Array, Array]:
    """Coefficients and residuals of ``y`` on ``x``, whatever the units of its columns."""
    scale = np.maximum(np.linalg.norm(x, axis=0), 1e-300)
    scaled = x / scale
    coefficients = np.linalg.lstsq(scaled, y)[0]
    return (coefficients.T / scale).T, y - scaled @ coefficients


def loadings(x: Array) -> Array:
    """``x (x'x)^-1``: how each row's error moves the coefficients."""
    scale = np.linalg.norm(x, axis=0)
    return np.linalg.pinv(x / scale).T / scale


class CovarianceRule:
    """The ``cov_type`` of a regression, which must be among ``kinds``, with its ``cov_kwds``."""

    def __init__(
        self, kind: str, options: Record | None = None, *, kinds: tuple[str, ...] = _USUAL_KINDS
    ) -> None:
        kind = "HAC" if kind == "hac" else kind
        if kind == "HC0" and kinds != REGRESSION_KINDS:
            raise ValueError(
                "These robust errors always correct for degrees of freedom, so there is no "
                "cov_type='HC0'. Use 'HC1'."
            )
        if kind == "HC0" and not options:
            options = UNCORRECTED
        kind = "robust" if kind in ("HC0", "HC1") else kind
        self.kind = check_choice("cov_type", kind, kinds)
        self.options = dict(options or {})
        allowed = [[], ["maxlags"], ["bandwidth"]] if kind == "HAC" else [[]]
        may_be_uncorrected = kind == "robust" and kinds == REGRESSION_KINDS
        self._is_corrected = not (may_be_uncorrected and self.options == UNCORRECTED)
        if self._is_corrected and list(self.options) not in allowed:
            raise ValueError(
                "cov_kwds is for cov_type='HAC', and holds either maxlags or bandwidth; got "
                f"{options!r}."
            )
        check_count("maxlags", self.options.get("maxlags", 0), 0)
        bandwidth = self.options.get("bandwidth", 1)
        if not isinstance(bandwidth, numbers.Real) or not 0 < float(bandwidth) < np.inf:
            raise ValueError(f"bandwidth must be a positive number; got {bandwidth!r}.")

    def of_sum(self, scores: Array) -> Array:
        """The covariance of the sum of the rows, robust or HAC."""
        if self.kind != "HAC":
            return scores.T @ scores
        if "maxlags" in self.options:
            return S_hac_simple(scores, min(self.options["maxlags"], len(scores) - 1))
        prewhiten = len(scores) > 4 * scores.shape[1]  # or its VAR would fit the noise
        return long_run_covariance(scores, prewhiten, bandwidth=self.options.get("bandwidth"))

    def of(self, slopes: Array, residuals: Array) -> Array:
        """Covariance of the coefficients of ``slopes``, corrected for degrees of freedom."""
        rows, count = slopes.shape
        effects = loadings(slopes)
        bread = effects.T @ effects
        if self.kind == "nonrobust":
            return bread * (residuals @ residuals) / (rows - count)
        if self.kind == "HC3":
            # Each row's error when the fit leaves it out. An event's dummy leaves its row none.
            leverage = np.sum(effects * slopes, axis=1)
            left_out = residuals / np.maximum(1 - leverage, 1e-8)
            return self.of_sum(effects * left_out[:, None])
        sandwich = bread @ self.of_sum(slopes * residuals[:, None]) @ bread
        return sandwich * rows / (rows - count) if self._is_corrected else sandwich
