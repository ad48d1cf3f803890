"""The standardized shock of a weighted sum of returns whose margins have their own shocks."""

from collections.abc import Sequence

import numpy as np

from ..numerics.types import Array
from .base import Shock
from .empirical import HistoricalShock
from .skewed_t import SkewedTShock


def mirrored(shock: Shock) -> Shock:
    """The distribution of minus a model's ``shock``. Only the skewed t is not symmetric."""
    return SkewedTShock(shock._t.nu, -shock._skew) if isinstance(shock, SkewedTShock) else shock


def shock_of_position(margins: Sequence[Shock], weights: Array) -> Shock | None:
    """The shock of a long or a short position in one asset. That of several has no closed form."""
    if np.count_nonzero(weights) > 1:
        return None
    held = int(np.abs(weights).argmax())
    return mirrored(margins[held]) if weights[held] < 0 else margins[held]


class SimulatedShock(HistoricalShock):
    """A portfolio's standardized shocks on the simulated paths, each as likely as any other."""

    def _describe_shortage(self, tail: float) -> str:
        return (
            f"Under a copula, a portfolio's tail of {tail:g} comes from the simulated paths, and "
            f"{self.residuals.size:,} do not reach it. Pass simulations={np.ceil(10 / tail):.0f} "
            "to get_forecast."
        )
