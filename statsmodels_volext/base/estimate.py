"""What a fit found, as plain data."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..numerics.types import Array, Record

NOT_CONVERGED = "The optimiser did not converge. Raise maxiter."


@dataclass(frozen=True)
class Estimate:
    """
    Everything that results cannot recompute from their model.

    The field names are part of the saved format.

    Attributes
    ----------
    method : str
        The method of ``fit``, or "fixed".
    notes : list of str
        Problems of the fit, which are warned of and printed under the summary.
    options : dict
        Arguments of ``fit`` that a refit repeats.
    draws : ndarray or None
        Posterior draws by chain, draw and parameter.
    details : dict
        Figures particular to the method, such as acceptance rates. Any that has a value for each
        row is under "states".
    reused : bool
        Whether the estimate comes from another sample than its model's.
    remarks : list of str
        Ordinary outcomes, such as a parameter on its bound. They are printed but not warned of.
    constraints : dict
        The values at which ``fit_constrained`` fixed some parameters, by name.
    """

    method: str
    params: Array
    cov: Array
    cov_type: str
    converged: bool
    notes: list[str] = field(default_factory=list)
    options: Record = field(default_factory=dict)
    draws: Array | None = None
    details: Record = field(default_factory=dict)
    reused: bool = False
    remarks: list[str] = field(default_factory=list)  # absent from format 1
    constraints: dict[str, float] = field(default_factory=dict)  # absent from formats 1 and 2

    def without_states(self) -> "Estimate":
        """
        The estimate without what grows with the sample.

        Returns
        -------
        Estimate
            A copy whose ``details`` lack "states".
        """
        kept = {name: value for name, value in self.details.items() if name != "states"}
        return replace(self, details=kept)

    @classmethod
    def fixed(cls, params: Array, method: str = "fixed") -> "Estimate":
        """
        An estimate without a covariance, at parameters that the user chose.

        Parameters
        ----------
        params : ndarray
            The parameters.
        method : str, default "fixed"
            The method that results report.

        Returns
        -------
        Estimate
            Its covariance is NaN.
        """
        return cls(method, params, np.full((params.size, params.size), np.nan), "none", True)
