"""
Quasi-maximum likelihood on statsmodels' Kalman filter (Harvey, Ruiz and Shephard 1994).

The log squared residual is log tau + h + log(shock**2). The last term is treated as normal.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.statespace.mlemodel import MLEModel, MLEResults, MLEResultsWrapper

from ..base.estimate import Estimate
from ..base.likelihood import estimate_by_likelihood
from ..base.saving import SavedToFile
from ..base.summary import Summary
from ..data.dates import describe
from ..numerics.optimize import Numerical, differences
from ..numerics.parameters import Space
from ..numerics.sandwich import loadings
from ..numerics.search import Screen
from ..numerics.types import Array, Data
from ..variance.model import VarianceModel
from .likelihood import SVLikelihood
from .results import SVResults

_TITLE = "Stochastic volatility by quasi-maximum likelihood"
_OF_THE_RETURNS = frozenset(
    """
    append apply conditional_variance conditional_volatility filtered_variance forecast
    forecast_variance get_forecast half_life lag_weights long_run_variance plot_components
    plot_weights short_run_variance smoothed_variance std_resid t_test test_driver
    variance_bands variance_ratio wald_test
    """.split()  # noqa: SIM905
)


class LinearForm(MLEModel):
    """The state space of an SV model's log squared least-squares residuals."""

    def __init__(self, likelihood: SVLikelihood) -> None:
        if likelihood.parts.short_run.leverage:
            raise ValueError(
                "Squaring the returns loses their sign, so the linear form that 'qml' and the "
                "Kalman filter use cannot hold leverage. Use method='mle' or 'mcmc'."
            )
        if likelihood.parts.mean.in_mean:
            raise ValueError(
                "With the variance in the mean, log squared residuals are not linear in h, as "
                "'qml' and the Kalman filter need. Use method='mle' or 'mcmc'."
            )
        self._likelihood, self._parts, sample = likelihood, likelihood.parts, likelihood.sample
        self._observed = self._log_squares(self._parts.mean.least_squares())
        endog = pd.Series(self._observed, sample.response.index, name=f"log {sample.name}^2")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ValueWarning)  # trading days have no pandas frequency
            super().__init__(endog, k_states=1, initialization="stationary")
        self["design", 0, 0] = self["selection", 0, 0] = 1.0
        self.data.param_names = self.param_names

    @property
    def param_names(self) -> list[str]:
        return list(self._parts.space.names)

    @property
    def start_params(self) -> Array:
        return self._likelihood.start()

    def _log_squares(self, of_mean: Array) -> Array:
        # Without a floor, a zero return would be minus infinity.
        mean = self._parts.mean
        return np.log(np.maximum(mean.residuals(of_mean) ** 2, 1e-5 * mean.variance))

    def update(self, params: Data, *args: Any, **options: Any) -> Array:
        params = self._parts.space.read(params)
        values = self._parts.split(params)
        self._parts.short_run.check(values.short_run)
        self._parts.distribution.check(values.shape)
        (phi, sigma), nu = (
            values.short_run,
            self._parts.distribution.degrees_of_freedom(values.shape),
        )
        mean, variance = special.digamma(0.5) + np.log(2), np.pi**2 / 2
        if np.isfinite(nu):
            mean += np.log(nu / 2 - 1) - special.digamma(nu / 2)
            variance += special.polygamma(1, nu / 2)
        # This is zero at the least-squares mean.
        shift = self._observed - self._log_squares(values.mean)
        intercept = self._parts.long_run.index(values.long_run) + mean + shift
        self["obs_intercept"], self["obs_cov", 0, 0] = intercept[None], variance
        self["transition", 0, 0], self["state_cov", 0, 0] = phi, sigma**2
        return params

    def quasi_loglike(self, params: Array) -> float:
        """The normal log likelihood of the log squares."""
        return float(self.loglike(params))

    def estimate(
        self, starts: list[Array], screens: Sequence[Screen], cov_type: str, maxiter: int
    ) -> Estimate:
        """Least squares for the mean, with White's covariance; then the quasi-likelihood."""
        mean = self._parts.mean.least_squares()
        space = Space(self._parts.space.parameters[mean.size :])

        def terms(params: Array) -> Array:
            return self.loglikeobs(np.r_[mean, params])

        def values(points: Array) -> Array:
            return np.array([terms(space.to_params(x)).sum() for x in points])

        def without_mean(screen: Screen) -> Screen:
            return lambda params: [found[mean.size :] for found in screen(np.r_[mean, params])]

        rest = estimate_by_likelihood(
            Numerical(values),
            space,
            [start[mean.size :] for start in starts],
            lambda params: differences(terms, params, space.steps(params, 1e-4)),
            cov_type,
            maxiter,
            [without_mean(screen) for screen in screens],
        )
        influence = loadings(self._parts.mean.x).T * self._parts.mean.residuals(mean)
        cov = linalg.block_diag(influence @ influence.T, rest.cov)
        return replace(rest, method="qml", params=np.r_[mean, rest.params], cov=cov)


class _QuasiResults(MLEResults):
    notes: list[str]

    def summary(self, alpha: float = 0.05, **options: Any) -> Any:
        """Tables of the fit. Likelihood and criteria are those of the log squared residuals."""
        table = super().summary(alpha, **({"title": _TITLE, "model_name": "SV"} | options))
        for row, label in zip(table.tables[0][4:6], self.data.row_labels[[0, -1]], strict=True):
            row[1].data = describe(label)  # statsmodels prints dates only if they are regular
        return Summary(table.tables, [self.cov_kwds["description"], *self.notes])


class SVQMLResults(SavedToFile, MLEResultsWrapper):
    """
    statsmodels' ``MLEResults`` of the linear form, whose response is the log squared residual.

    Its likelihood, ``resid``, ``fittedvalues`` and states are those of that form. Variances,
    ``std_resid`` and forecasts are of the returns, by the exact filter at these estimates.
    """

    def __init__(self, model: VarianceModel, estimate: Estimate) -> None:
        exact = SVResults(model, estimate)
        custom = {
            "custom_cov_type": estimate.cov_type,
            "custom_cov_params": np.nan_to_num(estimate.cov),
            "custom_description": "The quasi-likelihood is not comparable with other fits' llf.",
        }
        results = LinearForm(model.likelihood).smooth(
            estimate.params,
            cov_type="custom",
            cov_kwds=custom,
            results_class=_QuasiResults,
            results_wrapper_class=lambda plain: plain,
        )
        results.cov_params_default, results.notes = estimate.cov, exact._summary_notes(0.05)
        MLEResultsWrapper.__init__(self, results)
        self._source, self.estimate, self.converged = model, estimate, estimate.converged
        self._exact = exact

    def _state(self) -> dict[str, Any]:
        return {"model": self._source, "estimate": vars(self.estimate)}

    def _restore(self, state: dict[str, Any]) -> None:
        SVQMLResults.__init__(self, state["model"], Estimate(**state["estimate"]))

    def __getattribute__(self, name: str) -> Any:
        if name in _OF_THE_RETURNS:
            return getattr(self._exact, name)
        return super().__getattribute__(name)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *_OF_THE_RETURNS})
