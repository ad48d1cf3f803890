"""The default margin: arch's GARCH(1,1) with a constant mean, computed by our own kernels."""

import copy
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...distributions.base import Shock
from ...distributions.student_t import NORMAL
from ...external import arch_models
from ...forecast.paths import Mixture
from ...forecast.single import Forecast
from ...garch.garch11.filtering import GARCH11Filter, backcast_of
from ...garch.garch11.paths import GARCHDays
from ...garch.garch11.search import highest_mode
from ...numerics.types import Array, Record
from .column import AssetReturns
from .interface import MarginAhead, MarginFit, MarginResults, with_std_errors

_NAMES = pd.Index(["mu", "omega", "alpha[1]", "beta[1]"])


class DefaultMargin:
    """The ``Margin`` of a ``column`` for which the user chose none."""

    start = 0

    def __init__(self, column: AssetReturns) -> None:
        self._column = column

    def fit(self) -> MarginFit:
        """Fit the returns over their standard deviation, so that their units do not matter."""
        scale = float(self._column.values.std(ddof=1))
        y = self._column.values / scale
        backcast = backcast_of(y)
        params, converged = highest_mode(y, backcast)
        saved = {"scale": scale, "params": params, "backcast": backcast, "converged": converged}
        return with_std_errors(self.at(saved))

    def at(self, saved: Record) -> MarginFit:
        return DefaultFit(self._column, saved)


class DefaultFit(GARCH11Filter):
    """The default margin as a ``MarginFit``. ``params`` are for the scaled returns."""

    title = "GARCH"

    def __init__(self, column: AssetReturns, saved: Record) -> None:
        super().__init__(column.values, saved["scale"], float(saved["backcast"]), saved["params"])
        self._column = column
        self._units = np.array([self.scale, self.scale**2, 1, 1])  # of the parameters
        self._coef = self.params * self._units  # for the returns as the user gave them
        self.saved = saved
        self.converged = saved["converged"]
        self.notes = [] if self.converged else ["The optimiser did not converge."]

    @property
    def remarks(self) -> list[str]:
        return arch_models.bound_remarks(_NAMES, self.saved)

    def std_errors(self, influence: Array) -> Array:
        errors = np.linalg.norm(influence, axis=0)
        return np.where(errors > 1e-12, errors * self._units, np.nan)  # NaN on a bound

    def table(self) -> pd.DataFrame:
        errors = self.saved["errors"] if "errors" in self.saved else self.std_errors(self.influence)
        return pd.DataFrame({"coef": self._coef, "std_error": errors}, _NAMES)

    def results(self) -> MarginResults:
        return arch_models.build(arch_models.DEFAULT, self._column.series()).fix(self._coef)

    def without_last_rows(self, count: int) -> MarginAhead:
        """The margin as forecasts see it from an earlier origin, without filtering again."""
        earlier = copy.copy(self)
        earlier._column = self._column.without_last_rows(count)
        earlier.next_h = self.h[-count]
        return earlier

    def _days(self, steps: int, simulations: int, seed: int, shock: Shock) -> GARCHDays:
        mu, omega, alpha, beta = self._coef
        first_variance = self.next_h * self.scale**2
        return GARCHDays(mu, omega, alpha, beta, first_variance, steps, simulations, seed, shock)

    def get_forecast(
        self, index: pd.Index, simulations: int, seed: int, shock: Shock = NORMAL
    ) -> Forecast:
        days = self._days(len(index), simulations, seed, shock)
        variance = days.expected_variance()
        return Forecast(
            pd.Series(variance, index, name="variance"),
            np.full(days.steps, days.mean).copy,
            days,
            self._column.series(),
            variance.copy,
        )

    def later_days(self, index: pd.Index, shocks: Array) -> Iterator[Mixture]:
        steps, simulations = shocks.shape
        return self._days(steps, simulations, seed=0, shock=NORMAL).after(shocks)
