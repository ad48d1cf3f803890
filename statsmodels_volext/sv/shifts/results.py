"""Results of the level-shift model."""

from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from ...mcmc.deviance import Likelihoods
from ...mcmc.results import MCMCResults
from ...numerics.decay import half_life
from ..coverage import LEVEL_SHIFT_NOTE
from ..durations import durations_of_draws
from .forecasting import ShiftForecasts

if TYPE_CHECKING:
    from .model import SVLevelShift  # noqa: F401


class SVLevelShiftResults(ShiftForecasts):
    """
    Results of ``SVLevelShift`` at fixed parameters.

    Filtered series and forecasts come from a seeded particle filter. The ``level`` and the other
    series that are given all rows come from a seeded run of the sampler at these parameters.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret["2008":"2008"]
    >>> values = {"const": 0.0, "phi": 0.95, "sigma": 0.15, "sigma_shift": 1.7, "p": 0.005}
    >>> results = vx.SVLevelShift(returns).fix(values)
    >>> round(float(results.half_life), 1)
    13.5
    """


class SVLevelShiftMCMCResults(MCMCResults["SVLevelShift"], ShiftForecasts):
    """
    Results of ``SVLevelShift`` by MCMC.

    ``level``, ``components`` and ``shift_dates()`` summarise the chains' draws of the states.
    Filtered series, forecasts and DIC average a particle filter over 16 draws of the parameters.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret["2007":"2008"]
    >>> results = vx.SVLevelShift(returns).fit(rng=0)
    >>> results.components.columns.tolist()
    ['level', 'ar', 'total']
    >>> results.durations().index.tolist()
    ['half_life', 'regime_length']
    """

    _averaged = 16  # each takes a particle filter

    @cached_property
    def _likelihoods(self) -> Likelihoods:
        return Likelihoods.of([run.rows.loglike for run in self._filters])

    def durations(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        How many rows a short-run shock and a level last.

        Parameters
        ----------
        alpha : float, default 0.05
            Each interval has posterior probability ``1 - alpha``.

        Returns
        -------
        DataFrame
            The row ``half_life`` is the time in which half of a shock to h decays, and
            ``regime_length`` the mean time between shifts, ``1 / p``. The columns are the
            posterior median ``estimate``, and ``lower`` and ``upper``.
        """
        phi, p = self.posterior[["phi", "p"]].to_numpy().T
        return durations_of_draws({"half_life": half_life(phi), "regime_length": 1 / p}, alpha)

    def _summary_notes(self, alpha: float) -> list[str]:
        notes = super()._summary_notes(alpha)
        return [*notes, LEVEL_SHIFT_NOTE] if self.model._response_is_returns else notes

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        left, right = super()._model_facts()
        right["Regime length"] = f"{self.durations().loc['regime_length', 'estimate']:.0f}"
        right["Level's share"] = f"{self.variance_ratio():.3f}"
        return left, right
