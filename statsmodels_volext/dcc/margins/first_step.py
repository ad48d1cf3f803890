"""The first step of a DCC model: the margins at their estimates, and their residuals."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...covariance.model import Held
from ...data.checks import check_independent
from ...forecast.joint import JointForecast
from ...numerics.types import Array
from ...numerics.workers import Workers
from .collection import Margins
from .interface import MarginFit

# Below so many rows, a margin's fit is mostly Python, for which threads would only queue.
_THREADED_ROWS = 1000
_THREADED_RETURNS = 20_000  # in a panel; fewer do not repay starting the threads


class FilteredMargins(NamedTuple):
    """Returns less their conditional mean, and their conditional variances, by asset and row."""

    residuals: Array
    variances: Array


class FirstStep:
    """
    The mean and the variance of each asset, estimated when they are first needed.

    Parameters
    ----------
    margins : Margins
        Each asset's model.
    held : dict
        Estimates to use as they are, such as saved ones. New estimates are added to it.
    nobs : int
        Rows of the correlation's likelihood.
    warm_up : int
        Earlier rows whose residuals the target needs. The arrays of this class include them.
    """

    def __init__(self, margins: Margins, held: Held, nobs: int, warm_up: int) -> None:
        self._margins = margins
        self._held = held
        self.assets = list(margins.models)
        self.nobs = nobs
        self.warm_up = warm_up
        self._fits: dict[str, MarginFit] = {}

    def estimate(self, n_jobs: int | None = 1) -> dict[str, MarginFit]:
        """Fit the margins unless they are held, the default ones in ``n_jobs`` threads."""
        if self._fits:
            return self._fits
        margins = list(self._margins.models.values())
        if "margins" in self._held:
            pairs = zip(margins, self._held["margins"], strict=True)
            fits = [margin.at(saved) for margin, saved in pairs]
        else:
            is_large = self.nobs >= max(_THREADED_ROWS, _THREADED_RETURNS / len(margins))
            with Workers(n_jobs if self._margins.are_compiled and is_large else 1) as workers:
                fits = workers.map(lambda margin: margin.fit(), margins)
            self._held["margins"] = [fit.saved for fit in fits]
        self._fits = dict(zip(self.assets, fits, strict=True))
        return self._fits

    @property
    def fits(self) -> dict[str, MarginFit]:
        """Each asset's margin at its estimates."""
        return self.estimate()

    @cached_property
    def filtered(self) -> FilteredMargins:
        """The margins' residuals and variances."""
        rows = self.warm_up + self.nobs
        paths = [fit.filter() for fit in self.fits.values()]
        return FilteredMargins(
            residuals=np.array([e[-rows:] for e, _ in paths]),
            variances=np.array([h[-rows:] for _, h in paths]),
        )

    @cached_property
    def z(self) -> Array:
        """Standardized residuals, by asset and row."""
        return self.filtered.residuals / np.sqrt(self.filtered.variances)

    def moment(self) -> Array:
        """The mean of z z' over the likelihood's rows in the estimation sample."""
        if "moment" not in self._held:
            z = self.z[:, self.warm_up :]
            check_independent(z.T, self.assets)
            self._held["moment"] = z @ z.T / self.nobs
        return self._held["moment"]

    def count_held(self) -> int:
        """The number of the margins' parameters."""
        return sum(fit.params.size for fit in self.fits.values())

    def simulate(self, z: Array) -> Array:
        """Returns whose standardized residuals are ``z``, from the likelihood's first row on."""
        columns = zip(self.fits.values(), z.T.copy(), strict=True)
        simulated = np.column_stack([fit.simulate(shocks, self.nobs) for fit, shocks in columns])
        var = self._margins.var
        return var.returns_from(self._var_coefficients, simulated, self.nobs) if var else simulated

    def expected_returns(self, means: Array) -> Array:
        """Expected returns after the sample, from the margins' ``means`` by step and asset."""
        var = self._margins.var
        return var.returns_from(self._var_coefficients, means) if var else means

    def forecast(self, of_margins: JointForecast, later: int = 0) -> JointForecast:
        """The margins' forecast with any VAR mean added, from before the ``later`` last rows."""
        var = self._margins.var
        return var.forecast(self._var_coefficients, of_margins, later) if var else of_margins

    @property
    def _var_coefficients(self) -> Array:
        return np.column_stack([fit.saved["var"] for fit in self.fits.values()])
