"""The base of the models of several assets' returns."""

from typing import Any, Self

import numpy as np
import pandas as pd

from ..base.model import MOST_SIMULATED
from ..data.checks import check_independent, check_varies, warn_if_prices
from ..data.dates import continued, describe, is_dated
from ..data.design import Design
from ..midas.driven import DrivenModel
from ..midas.inputs import Inputs
from ..numerics.arguments import check_count
from ..numerics.simd import WIDTH
from ..numerics.types import Array, Data, Seed
from . import kernels


def _check_same_days(returns: pd.DataFrame) -> None:
    absent = returns.isna().to_numpy()
    complete = np.flatnonzero(~absent.any(axis=1))
    inside = slice(complete[0], complete[-1]) if complete.size else slice(0)
    some = absent[inside] & ~absent[inside].all(axis=1, keepdims=True)
    if some.any() and is_dated(returns.index):
        column = np.argwhere(some)[0, 1]
        dates = [describe(date) for date in returns.index[inside][some[:, column]]]
        listed = ", ".join(dates[:5]) + f" and {len(dates) - 5} more days" * (len(dates) > 5)
        raise ValueError(
            f"{returns.columns[column]} is missing (NaN) on {listed}, when other assets have "
            "returns. If their holidays differ, take returns between the days that all share, "
            "with log_returns(prices.dropna()), or pass missing='drop' to leave those days out."
        )


def with_spare_column(rows: Array) -> Array:
    """Rows of periods as the kernels' columns, with zeros for at least one period more."""
    columns = np.zeros((rows.shape[1], (len(rows) // WIDTH + 1) * WIDTH))
    columns[:, : len(rows)] = rows.T
    return columns


def normal_density(q: Array, u: Array, nobs: int, pairs: bool) -> tuple[Array, Array, Array]:
    """Log densities without constants, and their derivatives in ``q`` and ``u``."""
    terms, by_q, by_u = np.zeros(u.shape[1]), np.zeros(q.shape), np.zeros(u.shape)
    if not (kernels.pair_density if pairs else kernels.joint_density)(q, u, terms, by_q, by_u):
        terms[:] = -np.inf
    by_q[:, nobs:] = by_u[:, nobs:] = 0
    return np.fmax(terms[:nobs], -np.inf), by_q, by_u  # NaN counts as impossible


class PanelModel(DrivenModel):
    """
    Returns with a conditional covariance matrix.

    Some quantities, such as the sample covariance, are estimated apart from the parameters.
    ``_held`` keeps them as plain data, which is saved and carried to new samples.
    """

    _several = True
    forecast_kind = "covariance"
    _score_step, _hessian_step = 1e-6, 1e-5
    _most_cells: int
    _held: Any = None

    def _read_panel(self, endog: Data, long_run: Data, missing: str) -> tuple[Inputs, Design]:
        inputs = Inputs.read(endog, long_run, None, missing, several=True)
        self.assets: list[str] = list(inputs.endog)
        count, name = len(self.assets), type(self).__name__
        if count < 2:
            raise ValueError(f"{name} needs two or more columns of returns; got {self.assets[0]}.")
        if missing == "none":
            _check_same_days(inputs.endog)
        mean = Design(inputs.endog, None, "n", 0, missing)
        returns, cells = mean.endog, len(mean.endog) * count * (count + 1) // 2
        if len(returns) < 2 * count + 20:
            raise ValueError(
                f"Too few rows: {count} assets need {2 * count + 20} in common, and there are "
                f"{len(returns)} up to {describe(returns.index[-1])}. Give each asset a column "
                "and each day a row, and use a longer sample."
            )
        if cells > self._most_cells:
            raise ValueError(
                f"{count} assets on {len(returns):,} days have {cells:,} variances and "
                f"covariances, above the limit of {self._most_cells:,} for {name}. Use fewer "
                "assets or days; DCC with fit(method='composite') serves the widest panels."
            )
        for asset, column in returns.items():
            check_varies(column.to_numpy(), asset, returns.index)
            warn_if_prices(column.to_numpy(), asset)
        check_independent((returns - returns.mean()).to_numpy(), self.assets)
        return inputs, mean

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"held": self._held}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self._held = state["held"]

    def with_data(
        self,
        endog: Data,
        long_run: Data,
        exog: Data,
        append: bool,
        refit: bool,
        options: dict[str, Any] | None = None,
    ) -> Self:
        model = super().with_data(endog, long_run, exog, append, refit, options)
        if not refit:
            model._held = self._held | {"carried": True}
        return model

    def _within(self, first: Any, last: Any, fitted: Any, omitted: list[str]) -> Self:
        model = super()._within(first, last, fitted, omitted)
        if fitted is not None:
            model._held = fitted._held | {"carried": True}
        return model

    def _afresh(self) -> Self:
        """This model, or a copy without what it holds from another sample."""
        if not self._held or not self._held.get("carried"):
            return self
        model = self._on_inputs(self.sample.inputs.with_moments_of(None))
        model.bound_formula = self.bound_formula
        return model

    def simulate(self, params: Data, nobs: int | None = None, *, rng: Seed = None) -> pd.DataFrame:
        """
        Simulate returns with normal shocks, on the dates and the drivers of the sample.

        Parameters
        ----------
        params : array_like, Series or dict
        nobs : int, optional
            Number of rows, by default as many as the likelihood has. Beyond the sample, the
            drivers' last effect is held.
        rng : int or Generator, optional
        """
        values, count = self.read_params(params), len(self.assets)
        self._check_valid(values)
        nobs = self.nobs if nobs is None else check_count("nobs", nobs, 1, MOST_SIMULATED // count)
        returns = self._simulate(values, np.random.default_rng(rng).standard_normal((nobs, count)))
        return pd.DataFrame(returns, continued(self.sample.response.index, nobs), self.assets)

    def _check_valid(self, params: Array) -> None:
        """Refuse parameters that do not keep every covariance positive definite."""
        raise NotImplementedError

    def _simulate(self, params: Array, normals: Array) -> Array:
        raise NotImplementedError


def check_persistence(a: float, b: float) -> None:
    """Refuse the weights of a scalar recursion unless it reverts to its target."""
    if min(a, b) < 0 or a + b >= 1:
        raise ValueError(f"a and b must not be negative, and sum below 1; got a={a:g}, b={b:g}.")
