"""The base of the models of several assets' returns."""

from collections.abc import Hashable
from typing import Self

import numpy as np
import pandas as pd

from ..base.model import MOST_SIMULATED, ResultsT
from ..data.checks import check_independent, check_varies, quietly, warn_if_prices
from ..data.dates.index import format_date
from ..data.design import MeanDesign
from ..data.future import continued
from ..data.left_out import MissingRowsWarning, check_same_days
from ..midas.aligning.inputs import Inputs
from ..midas.driven import DrivenModel
from ..numerics.arguments import check_count
from ..numerics.types import Data, Record, Seed
from .likelihood import HESSIAN_STEP, SCORE_STEP, PanelLikelihood

# What a model estimates apart from its parameters, as it is saved: the sample "moment", a DCC's
# "margins" and the like, and "carried" if they come from another sample.
Held = Record


class PanelModel(DrivenModel[ResultsT]):
    """
    A model of several assets' returns, with a conditional covariance matrix.

    Some quantities, such as the sample covariance, are estimated apart from the parameters.
    ``held`` keeps them as plain data, which is saved and carried to new samples. A constructor
    calls ``_hold``, which makes the ``_likelihood`` from the parts that ``_assemble`` chooses.
    """

    _is_multivariate = True
    _forecast_kind = "covariance"
    _score_step = SCORE_STEP
    _hessian_step = HESSIAN_STEP
    _most_cells: int  # limit on the variances and covariances of all rows
    _if_too_wide = "Use fewer assets or days, or DCC, which serves the widest panels."
    held: Held
    _likelihood: PanelLikelihood

    def _read_panel(self, endog: Data, long_run: Data, missing: str) -> tuple[Inputs, MeanDesign]:
        """Read and check the returns, and set ``assets``."""
        inputs = Inputs.read(endog, long_run, None, missing, several=True)
        self.assets: list[str] = list(inputs.endog)
        count = len(self.assets)
        name = type(self).__name__
        if count < 2:
            raise ValueError(f"{name} needs two or more columns of returns; got {self.assets[0]}.")
        if missing == "none":
            check_same_days(inputs.endog)
        design = MeanDesign(inputs.endog, None, "n", 0, missing)
        returns = design.endog
        if len(returns) < 2 * count + 20:
            raise ValueError(
                f"Too few rows: {count} assets need {2 * count + 20} in common, and there are "
                f"{len(returns)} up to {format_date(returns.index[-1])}. Give each asset a column "
                "and each day a row, and use a longer sample."
            )
        cells = len(returns) * count * (count + 1) // 2
        if cells > self._most_cells:
            raise ValueError(
                f"{count} assets on {len(returns):,} days have {cells:,} variances and "
                f"covariances, above the limit of {self._most_cells:,} for {name}. "
                f"{self._if_too_wide}"
            )
        for asset, column in returns.items():
            check_varies(column.to_numpy(), asset, returns.index)
            warn_if_prices(column.to_numpy(), asset)
        check_independent((returns - returns.mean()).to_numpy(), self.assets)
        return inputs, design

    def _hold(self, held: Held) -> None:
        """Set ``held``, and make the parts anew, since they cache what they derive from it."""
        self.held = held
        self._likelihood = self._assemble()

    def _assemble(self) -> PanelLikelihood:
        """Build the likelihood from the sample and from ``held``."""
        raise NotImplementedError

    def _count_held(self) -> int:
        return self._likelihood.count_held()

    def _state(self) -> Record:
        return super()._state() | {"held": self.held or None}

    def _restore(self, state: Record) -> None:
        super()._restore(state)
        self._hold(state["held"] or {})

    def _with_data(self, endog: Data, *args: Data, refit: bool, **kwargs: Data) -> Self:
        model = super()._with_data(endog, *args, refit=refit, **kwargs)
        if not refit:
            model._hold(self.held | {"carried": True})
        return model

    def _within(
        self, first: Hashable, last: Hashable, fitted: Self | None, omitted: list[str]
    ) -> Self:
        model = super()._within(first, last, fitted, omitted)
        if fitted is not None:
            model._hold(fitted.held | {"carried": True})
        return model

    def _is_carried(self) -> bool:
        """Whether ``held`` was estimated on another sample."""
        return self.held.get("carried", False)

    def _without_carried(self) -> Self:
        """The model to fit: this one, or a copy that estimates ``held`` on its own sample."""
        if not self._is_carried():
            return self
        with quietly(MissingRowsWarning):
            model = self._on_inputs(self.sample.inputs.with_moments_of(None))
        model._skipped = self._skipped
        model._bound_formula = self._bound_formula
        return model

    def simulate(self, params: Data, nobs: int | None = None, *, rng: Seed = None) -> pd.DataFrame:
        """
        Simulate returns with the model's shocks, on the dates and the drivers of the sample.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.
        nobs : int, optional
            Number of rows, by default as many as the likelihood has. Beyond the sample, the
            drivers' last effect is held.
        rng : int or Generator, optional
            Seed of the shocks.

        Returns
        -------
        DataFrame
            The returns, with a column for each asset.
        """
        likelihood = self._likelihood
        values = self._read_params(params)
        likelihood.check(values)
        count = len(self.assets)
        nobs = self.nobs if nobs is None else check_count("nobs", nobs, 1, MOST_SIMULATED // count)
        shape = likelihood.layout.split(values)["distribution"]
        shocks = likelihood.distribution.draw(shape, nobs, count, np.random.default_rng(rng))
        returns = likelihood.simulate(values, shocks)
        return pd.DataFrame(returns, continued(self.sample.response.index, nobs), self.assets)
