"""Results of a BEKK model."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from ..base.forecast import MOST_PATHS, Forecast, JointDay, JointForecast, weighted_days
from ..covariance.results import PanelResults
from ..numerics import matrices
from ..numerics.arguments import check_count, check_flag
from ..numerics.types import Array, Data, Seed
from .likelihood import LETTERS, BEKKLikelihood
from .recursion import Recursion


class BEKKResults(PanelResults):
    """Results of ``BEKK``."""

    @property
    def _likelihood(self) -> BEKKLikelihood:
        return self.model.likelihood

    @cached_property
    def _recursion(self) -> Recursion:
        return self._likelihood.recursion(self.estimate.params)

    @cached_property
    def _h(self) -> Array:
        """Packed covariances, up to the row after the last."""
        return self._likelihood.run(self.estimate.params).h[:, : self.nobs + 1]

    def _residuals(self) -> Array:
        fitted = self._likelihood.mean.fitted(self._values["mean"])
        return self._likelihood.returns[-self.nobs :].T - fitted

    def _variances(self) -> Array:
        return self._h[matrices.diagonal(len(self.model.assets)), :-1]

    @cached_property
    def _correlations(self) -> Array:
        return matrices.correlations(self._h[:, :-1])

    def _labelled(self, matrix: Array) -> pd.DataFrame:
        return pd.DataFrame(matrix, self.model.assets, self.model.assets, copy=True)

    @property
    def coefficients(self) -> dict[str, pd.DataFrame]:
        """The matrices "A", "G" if the model is asymmetric, and "B", and the "intercept" C C'."""
        form, values = self._likelihood.form, self._values
        found = {LETTERS[part]: form.matrix(values[part]) for part in self._likelihood.moments}
        found["intercept"] = matrices.unpack(self._recursion.omega)
        return {name: self._labelled(matrix) for name, matrix in found.items()}

    @property
    def persistence(self) -> float:
        """
        The largest modulus of the eigenvalues of ``kron(A, A) + kron(B, B)``.

        An asymmetric model adds G's part in the expected recursion, where forecasts settle.
        """
        return self._recursion.persistence()

    @property
    def is_stationary(self) -> bool:
        """Whether ``persistence`` is below one, so that the returns have a covariance."""
        return self.persistence < 1

    @property
    def unconditional_covariance(self) -> pd.DataFrame:
        """The covariance to which forecasts revert."""
        if not self.is_stationary:
            remedy = "kind='scalar'" if self.model.asymmetric else "targeting=True"
            raise ValueError(
                f"The persistence is {self.persistence:.4f}, so there is no unconditional "
                f"covariance. Use {remedy}, which imposes one."
            )
        return self._labelled(matrices.unpack(self._recursion.unconditional()))

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        left, right = super()._model_facts()
        left["Targeting"] = str(self.model.targeting)
        if self.model.dist != "normal":
            left["Distribution"] = self._likelihood.distribution.title
        return left, right | {"Persistence": f"{self.persistence:.4f}"}

    def _future_covariances(self, steps: int) -> Array:
        return self._recursion.forecast(self._h[:, -1], steps)

    def _last_returns(self) -> Array:
        """The rows on which the next mean depends."""
        returns = self._likelihood.returns
        return returns[len(returns) - self._likelihood.mean.lags :]

    def _future_means(self, steps: int) -> Array:
        no_shocks = np.zeros((steps, len(self.model.assets)))
        return self._likelihood.mean.returns(self._values["mean"], self._last_returns(), no_shocks)

    def forecast(self, steps: int = 1, *, index: Data = None) -> pd.DataFrame:
        """Expected returns."""
        index = self._forecast_index(steps, index)
        return pd.DataFrame(self._future_means(len(index)), index, self.model.assets)

    def forecast_variance(
        self, steps: int = 1, *, index: Data = None, cumulative: bool = False
    ) -> pd.DataFrame:
        """Expected variance of each return; with ``cumulative``, its running sum."""
        index, assets = self._future_rows(steps, index), self.model.assets
        values = self._future_covariances(len(index))[matrices.diagonal(len(assets))]
        variance = pd.DataFrame(values.T, index, assets)
        return variance.cumsum() if check_flag("cumulative", cumulative) else variance

    def forecast_covariance(
        self, steps: int = 1, *, index: Data = None, cumulative: bool = False
    ) -> pd.DataFrame:
        """Expected covariance matrices; with ``cumulative``, their running sum."""
        index = self._future_rows(steps, index)
        return self._future_frame(self._future_covariances(len(index)), index, cumulative)

    def forecast_correlation(self, steps: int = 1, *, index: Data = None) -> pd.DataFrame:
        """The correlations of ``forecast_covariance``."""
        index = self._future_rows(steps, index)
        return self._future_frame(
            matrices.correlations(self._future_covariances(len(index))), index
        )

    def get_forecast(
        self, steps: int = 1, *, index: Data = None, simulations: int = 10_000, rng: Seed = 0
    ) -> JointForecast:
        """
        Forecast each return's distribution, and their covariance.

        Parameters
        ----------
        steps : int
        index : Index, optional
            Dates of the consecutive steps.
        simulations : int
            Paths behind the intervals, value at risk and expected shortfall.
        rng : int or Generator
            Seed of those paths.
        """
        index, model = self._future_rows(steps, index), self.model
        count = check_count(
            "simulations", simulations, 1, 10 * MOST_PATHS // len(model.assets) ** 2
        )
        seed = int(np.random.default_rng(rng).integers(2**63))
        means, days = self._future_means(len(index)), partial(self._days, len(index), count, seed)
        alone = np.eye(len(model.assets))
        own = {
            name: Forecast(
                variance.rename("variance"),
                means[:, i].copy,
                partial(weighted_days, days, np.tile(alone[i], (len(index), 1))),
                model.sample.response[name],
            )
            for i, (name, variance) in enumerate(self.forecast_variance(index=index).items())
        }
        return JointForecast(own, self.forecast_covariance(index=index), days)

    def _days(self, steps: int, paths: int, seed: int) -> Iterator[JointDay]:
        """The distribution of the returns on each day ahead, over simulated paths."""
        mean, distribution = self._likelihood.mean, self._likelihood.distribution
        of_mean, shape = self._values["mean"], self._values["distribution"]
        count, rng = len(self.model.assets), np.random.default_rng(seed)
        past = np.repeat(self._last_returns()[:, None], paths, axis=1)
        h, no_shocks = np.repeat(self._h[:, -1:], paths, axis=1), np.zeros((1, paths, count))
        for step in range(steps):
            expected = mean.returns(of_mean, past, no_shocks)[0]
            distinct = slice(paths if step else 1)
            means = expected[distinct if mean.lags else slice(1)].T
            yield JointDay(means, h[:, distinct], distribution.marginal(shape))
            shocks = distribution.draw(shape, paths, count, rng)
            e = np.linalg.cholesky(matrices.unpack(h)) @ shocks[..., None]
            h = self._recursion.step(e[..., 0].T, h)
            if mean.lags:
                past = np.concatenate([past[1:], [expected + e[..., 0]]])

    def append(
        self, endog: Data, *, refit: bool = False, fit_kwargs: dict[str, Any] | None = None
    ) -> Self:
        """
        Results on the sample followed by the rows ``endog``.

        Without ``refit``, the parameters and the sample covariance S stay as they are. With it,
        ``fit_kwargs`` holds the arguments of ``fit`` that differ from those of the first fit.
        """
        return self.carried_to(
            self.model.with_data(endog, None, None, True, refit), refit, fit_kwargs
        )

    def apply(
        self, endog: Data, *, refit: bool = False, fit_kwargs: dict[str, Any] | None = None
    ) -> Self:
        """Results on another sample. ``append`` describes the arguments."""
        return self.carried_to(
            self.model.with_data(endog, None, None, False, refit), refit, fit_kwargs
        )
