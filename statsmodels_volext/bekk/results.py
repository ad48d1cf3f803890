"""Results of a BEKK model."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ..base.forecast import MOST_PATHS, Forecast, JointForecast, Mixture
from ..covariance import kernels
from ..covariance.results import PanelResults
from ..numerics import matrices
from ..numerics.arguments import check_count, check_flag
from ..numerics.types import Array, Data, Seed
from .forms import weigh


class Recursion(NamedTuple):
    """The packed covariance starts at ``first``, and goes on as omega + news e e' + memory h."""

    mean: Array
    omega: Array
    news: Array
    memory: Array
    first: Array

    def persistence(self) -> float:
        """The largest eigenvalue of the expected recursion."""
        total = self.news + self.memory
        return float(np.abs(total if total.shape[1] == 1 else np.linalg.eigvals(total)).max())

    def in_the_long_run(self, inputs: Array) -> Array:
        """The levels at which the expected recursion settles, for each column as its intercept."""
        total = self.news + self.memory
        if total.shape[1] == 1:
            return inputs / (1 - total)
        return np.asarray(np.linalg.solve(np.eye(len(total)) - total, inputs), float)

    def unconditional(self) -> Array:
        """The packed covariance of a stationary model."""
        return self.in_the_long_run(self.omega[:, None])[:, 0]


class BEKKResults(PanelResults):
    """Results of ``BEKK``."""

    @cached_property
    def _recursion(self) -> Recursion:
        return self.model._recursion(self.estimate.params)

    @cached_property
    def _h(self) -> Array:
        """Packed covariances, up to the row after the last."""
        return self.model._run(self.estimate.params).h[:, : self.nobs + 1]

    def _residuals(self) -> Array:
        return (self.model._y - self._recursion.mean).T

    def _variances(self) -> Array:
        return self._h[matrices.diagonal(len(self.model.assets)), :-1]

    @cached_property
    def _correlations(self) -> Array:
        return matrices.correlations(self._h[:, :-1])

    def _labelled(self, matrix: Array) -> pd.DataFrame:
        return pd.DataFrame(matrix, self.model.assets, self.model.assets, copy=True)

    @property
    def coefficients(self) -> dict[str, pd.DataFrame]:
        """The matrices "A" and "B", and the "intercept" C C'."""
        values = self.model._parts(self.estimate.params)[2:]
        a, b = (self._labelled(self.model._form.matrix(each)) for each in values)
        return {"A": a, "B": b, "intercept": self._labelled(matrices.unpack(self._recursion.omega))}

    @property
    def persistence(self) -> float:
        """The largest modulus of the eigenvalues of ``kron(A, A) + kron(B, B)``."""
        return self._recursion.persistence()

    @property
    def is_stationary(self) -> bool:
        """Whether ``persistence`` is below one, so that the returns have a covariance."""
        return self.persistence < 1

    @property
    def unconditional_covariance(self) -> pd.DataFrame:
        """The covariance to which forecasts revert."""
        if not self.is_stationary:
            raise ValueError(
                f"The persistence is {self.persistence:.4f}, so there is no unconditional "
                "covariance. Use targeting=True, which imposes one."
            )
        return self._labelled(matrices.unpack(self._recursion.unconditional()))

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        left, right = super()._model_facts()
        left["Targeting"] = str(self.model.targeting)
        return left, right | {"Persistence": f"{self.persistence:.4f}"}

    def _future_covariances(self, steps: int) -> Array:
        h = np.repeat(self._recursion.omega[:, None], steps, axis=1)
        h[:, 0] = self._h[:, -1]
        kernels.accumulate(h, self._recursion.news + self._recursion.memory, False)
        return h

    def forecast(self, steps: int = 1, *, index: Data = None) -> pd.DataFrame:
        """Expected returns."""
        index = self._forecast_index(steps, index)
        return pd.DataFrame(
            np.tile(self._recursion.mean, (len(index), 1)), index, self.model.assets
        )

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
        own = {
            name: Forecast(
                variance.rename("variance"),
                partial(np.full, len(index), self._recursion.mean[i]),
                partial(self._days, i, len(index), count, seed),
                model.sample.response[name],
            )
            for i, (name, variance) in enumerate(self.forecast_variance(index=index).items())
        }
        return JointForecast(own, self.forecast_covariance(index=index))

    def _days(self, i: int, steps: int, paths: int, seed: int) -> Iterator[Mixture]:
        mean, omega, news, memory, _ = self._recursion
        h, rng = np.repeat(self._h[:, -1:], paths, axis=1), np.random.default_rng(seed)
        for _ in range(steps):
            yield Mixture(np.full(paths, mean[i]), np.sqrt(h[i * (i + 3) // 2]))
            e = np.linalg.cholesky(matrices.unpack(h)) @ rng.standard_normal((paths, mean.size, 1))
            h = omega[:, None] + weigh(news, matrices.pack(e * e.mT)) + weigh(memory, h)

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
