"""The first step of a DCC model: the margins at their estimates, and their residuals."""

from functools import cached_property

import numpy as np

from ..covariance.model import Held
from ..data.checks import check_independent
from ..numerics.types import Array
from .margins import MarginFit, Margins


class FirstStep:
    """
    The mean and the variance of each asset, estimated when they are first needed.

    Parameters
    ----------
    margins : Margins
    held : dict
        Estimates that are used as they are. Those that it lacks are added to it.
    nobs : int
        Rows of the correlation's likelihood.
    warm_up : int
        Rows before those, whose residuals the target needs. Arrays include them.
    """

    def __init__(self, margins: Margins, held: Held, nobs: int, warm_up: int) -> None:
        self._margins, self._held = margins.models, held
        self.assets, self.nobs, self.warm_up = list(margins.models), nobs, warm_up

    @cached_property
    def fits(self) -> dict[str, MarginFit]:
        """Each asset's margin at its estimates."""
        if "margins" in self._held:
            saved = zip(self._margins.items(), self._held["margins"], strict=True)
            return {asset: margin.at(found) for (asset, margin), found in saved}
        fits = {asset: margin.fit() for asset, margin in self._margins.items()}
        self._held["margins"] = [fit.found for fit in fits.values()]
        return fits

    @cached_property
    def _filtered(self) -> tuple[Array, Array]:
        rows = self.warm_up + self.nobs
        paths = [fit.filter(fit.params) for fit in self.fits.values()]
        residuals = np.array([own[-rows:] for own, _ in paths])
        return residuals, np.array([own[-rows:] for _, own in paths])

    @property
    def residuals(self) -> Array:
        """Returns less their conditional mean, by asset and row."""
        return self._filtered[0]

    @property
    def variances(self) -> Array:
        """Conditional variances, by asset and row."""
        return self._filtered[1]

    @cached_property
    def z(self) -> Array:
        """Standardized residuals, by asset and row."""
        return self.residuals / np.sqrt(self.variances)

    def moment(self) -> Array:
        """The second moment of z in the likelihood of the estimation sample."""
        if "moment" not in self._held:
            z = self.z[:, self.warm_up :]
            check_independent(z.T, self.assets)
            self._held["moment"] = z @ z.T / self.nobs
        return self._held["moment"]

    def count_held(self) -> int:
        """The number of the margins' parameters."""
        return sum(fit.params.size for fit in self.fits.values())

    def returns(self, z: Array) -> Array:
        """Returns with the rows of standardized residuals ``z``, from the likelihood's first."""
        columns = zip(self.fits.values(), z.T.copy(), strict=True)
        return np.column_stack([fit.simulate(own, self.nobs) for fit, own in columns])
