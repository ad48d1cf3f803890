"""What the regressions share: their likelihood, their windows and their simulated errors."""

import numbers
from collections.abc import Hashable

import numpy as np
import pandas as pd

from ..base.model import Model, ResultsT
from ..data.anomalies import check_squares
from ..data.rows import drop_regressors, mask_outside
from ..numerics.types import Array, Data, Record, Seed
from .sample import RegressionInputs, RegressionSample


class LeastSquaresModel(Model[ResultsT]):
    """The base of ``MIDASRegression`` and ``HAR``, whose sample is a ``RegressionSample``."""

    sample: RegressionSample
    _score_step = 1e-6
    _hessian_step = 1e-4

    def _set_sample(self, sample: RegressionSample, options: Record) -> None:
        """Take ``sample``, or refuse it if it does not identify the parameters."""
        self.sample = sample
        self.options = options
        self._check_rows(sample.least_rows)
        check_squares(sample.response)
        sample.check_identified()
        self._name_parameters(sample.design.space)
        self._name_regressors(sample.design.x, sample.plain_names + sample.lag_names)

    def loglikeobs(self, params: Data) -> Array:
        """
        Log density of each row, given normal errors whose variance is the mean squared residual.

        Parameters
        ----------
        params : array_like, Series or dict
            The parameters, by name or in the order of ``param_names``.

        Returns
        -------
        ndarray
            One value for each period that has all its lags.
        """
        return self.sample.design.log_densities(self._read_params(params))

    def _inputs_within(
        self, first: Hashable, last: Hashable, omitted: list[str]
    ) -> RegressionInputs:
        """The inputs with the response from ``first`` to ``last``, less ``omitted`` regressors."""
        endog, terms, exog = self.sample.inputs
        endog = mask_outside(self.sample.periods.by_period(endog), first, last)
        return RegressionInputs(endog, terms, drop_regressors(exog, omitted))

    def _optional_regressors(self) -> dict[str, str]:
        return {name: name for name in self.sample.inputs.exog_names}

    def _known_regressors(self, index: pd.Index) -> Record:
        exog = self.sample.inputs.exog
        if exog is None:
            return {}
        return {"exog": exog if self.sample.periods.freq else exog.loc[index]}


def normal_errors(scale: float, nobs: int, rng: Seed) -> Array:
    """Draw ``nobs`` normal errors, after checking the user's variance ``scale``."""
    if not isinstance(scale, numbers.Real) or not 0 <= scale < np.inf:
        raise ValueError(f"scale is the variance of the errors; got {scale!r}.")
    return np.sqrt(scale) * np.random.default_rng(rng).standard_normal(nobs)
