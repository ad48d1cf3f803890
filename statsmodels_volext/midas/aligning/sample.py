"""Returns, regressors and drivers on one set of rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ...base.sample import Sample, name_of
from ...data.design import MeanDesign
from ...data.left_out import LeftOut
from ...numerics.types import Array, IntArray
from .aligned_terms import AlignedTerms
from .inputs import Inputs


@dataclass(frozen=True, eq=False)
class DrivenSample(Sample):
    """
    The aligned data of a model of returns.

    Attributes
    ----------
    inputs : Inputs
        The data as the constructor took them, from which a model is built again.
    design : MeanDesign
        The complete rows, and the regressors of the mean.
    drivers : AlignedTerms
        The MIDAS terms.
    lead : int
        Complete rows that come before the likelihood whatever the drivers need.
    later : int
        Last rows of ``response`` that lie after a backtest's origin. Cutting them off for each
        origin would take longer than the forecast.
    """

    inputs: Inputs
    design: MeanDesign
    drivers: AlignedTerms
    lead: int
    later: int = 0

    @property
    def nobs(self) -> int:
        """The number of rows in the likelihood."""
        return len(self.response) - self.later

    @classmethod
    def align(cls, inputs: Inputs, design: MeanDesign, lead: int, centred: bool = False) -> Self:
        """
        Put the drivers on the complete rows of the response.

        Parameters
        ----------
        inputs : Inputs
            The checked data.
        design : MeanDesign
            The complete rows, and the regressors of the mean.
        lead : int
            The likelihood begins after so many complete rows, or later if the drivers need it.
        centred : bool, default False
            Whether to subtract each driver's mean.

        Returns
        -------
        DrivenSample
            The sample. Its inputs hold the constants that scale the drivers and regressors.
        """
        drivers = AlignedTerms(inputs.long_run, inputs.endog.index, design.rows, lead, centred)
        response = design.endog.iloc[drivers.start :] if drivers.start else design.endog
        regressors = inputs.variance_exog
        if regressors is not None:
            regressors = regressors.measured_on(design.rows[drivers.start :])
        inputs = inputs._replace(long_run=drivers.terms, variance_exog=regressors)
        return cls(response, design.endog.index, name_of(response), inputs, design, drivers, lead)

    @property
    def likelihood_rows(self) -> IntArray:
        """Where the rows of the likelihood are among those of ``inputs.endog``."""
        return self.design.rows[self.drivers.start :][: self.nobs]

    def _left_out(self, missing: str) -> LeftOut:
        """The record of the user's rows that are not in the likelihood."""
        inputs = self.inputs
        used = self.design.rows[self.drivers.start :]
        regressors = []
        if self.design.rows.size < len(inputs.endog):
            variance_exog = None if inputs.variance_exog is None else inputs.variance_exog.frame
            regressors = [inputs.exog, variance_exog, inputs.level_rows(missing), inputs.realized]
        return LeftOut(
            inputs.endog,
            used,
            missing,
            regressors,
            own_lags=self.lead,
            are_returns=True,
            may_start_late=inputs.realized is not None,
            may_end_blank=inputs.level_exog is not None,
        )

    @cached_property
    def excess(self) -> Array:
        """``x / mean(x) - 1`` of the variance's regressors x, on the rows of the likelihood."""
        regressors = self.inputs.variance_exog
        if regressors is None:
            return np.empty((self.nobs, 0))
        return regressors.excess_of(regressors.frame.iloc[self.likelihood_rows])

    def excess_after(self, ends: IntArray | int, steps: int) -> Array:
        """
        Forecast ``x / mean(x) - 1`` of the variance's regressors x.

        Parameters
        ----------
        ends : int or ndarray
            For each origin, the number of the likelihood's rows that are known.
        steps : int
            The number of rows to forecast.

        Returns
        -------
        ndarray
            The expected values, by origin (if ``ends`` is an array), step and regressor.
        """
        regressors = self.inputs.variance_exog
        if regressors is None:
            return np.empty((*np.shape(ends), steps, 0))
        return regressors.expected_after(self.excess, ends, steps)

    def without_last_rows(self, count: int) -> Self:
        """
        The sample as forecasts see it from an earlier origin.

        Parameters
        ----------
        count : int
            The number of last rows to disregard.

        Returns
        -------
        DrivenSample
            A sample with a smaller ``nobs``. It shares this one's arrays, which are not cut.
        """
        # A backtest calls this for every origin, and ``replace`` takes four times as long.
        earlier = object.__new__(type(self))
        vars(earlier).update(vars(self), later=self.later + count)
        vars(earlier).pop("excess", None)
        return earlier
