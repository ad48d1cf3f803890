"""Returns, regressors and drivers on one set of rows."""

from dataclasses import dataclass, replace
from typing import Self

from ..base.sample import Sample, name_of
from ..data.design import Design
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
    design : Design
        The complete rows, and the regressors of the mean.
    drivers : AlignedTerms
    lead : int
        Complete rows that come before the likelihood whatever the drivers need.
    """

    inputs: Inputs
    design: Design
    drivers: AlignedTerms
    lead: int

    @classmethod
    def align(cls, inputs: Inputs, design: Design, lead: int) -> Self:
        """The likelihood begins after ``lead`` rows, or later if the drivers need it."""
        drivers = AlignedTerms(inputs.long_run, inputs.endog.index, design.rows, lead)
        response = design.endog.iloc[drivers.start :]
        inputs = inputs._replace(long_run=drivers.terms)
        return cls(response, design.endog.index, name_of(response), inputs, design, drivers, lead)

    def as_it_stood(self, count: int) -> Self:
        """The response and the drivers' outlook ``count`` rows before the end, for forecasts."""
        response = self.response.iloc[: self.nobs - count]
        return replace(self, response=response, drivers=self.drivers.shortened(count))
