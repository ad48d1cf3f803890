"""Results of vector autoregressions with transitions."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..forecast.joint import JointForecast
from ..forecast.joint_paths import JointPaths
from ..forecast.paths import weighted_days
from ..forecast.single import Forecast
from ..graphics import series
from ..numerics.matrices import matrix_frame
from ..numerics.types import Data, Figure, IntArray, Seed, Table
from .autoregression_results import AutoregressionT
from .docstrings import with_shared_entries
from .spillovers import SpilloverResults

if TYPE_CHECKING:
    from .model import VLSTAR  # noqa: F401

_MOST_SHOWN = 12


class TransitionResults(SpilloverResults[AutoregressionT]):
    """Slopes, thresholds and weights. Beyond two regimes, each has a column for each shift."""

    def _by_equation(self, places: IntArray, name: str) -> Table:
        """The estimates at ``places``, which run by equation and transition."""
        values = self.estimate.params[places]
        if self.model.regimes == 2:
            return pd.Series(values[:, 0], self._names, name=name)
        regimes = pd.RangeIndex(2, self.model.regimes + 1, name="regime")
        return pd.DataFrame(values, self._names, regimes)

    @property
    def gamma(self) -> Table:
        """Each equation's slope, per unit of its transition variable."""
        return self._by_equation(self._equations.gamma, "gamma")

    @property
    def threshold(self) -> Table:
        """The value of the transition variable at which each equation is half way."""
        return self._by_equation(self._equations.threshold, "c")

    @property
    def transition_weights(self) -> pd.DataFrame:
        """The logistic function on each date: 0 in the lower regime, and 1 in the upper."""
        weights = self._equations.weights(self.estimate.params, self._system.s)
        if weights.shape[2] == 1:
            return self._frame(weights[..., 0])
        shifts = {r + 2: self._frame(weights[..., r]) for r in range(weights.shape[2])}
        return pd.concat(shifts, axis=1, names=["regime", "equation"])

    def plot_transition(self, equations: Data = None, *, fig: Figure | None = None) -> Figure:
        """
        Plot the weights against the transition variable, and against time.

        Parameters
        ----------
        equations : str or list, optional
            Up to twelve. By default all, or one if the transitions are common.
        fig : Figure, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        Figure
            The figure that holds the plots.
        """
        shared = self._equations.common
        if equations is None:
            equations = self._names[0] if shared else self._names
        names = np.ravel(equations)
        if not 0 < len(names) <= _MOST_SHOWN:
            raise ValueError(f"A plot holds 1 to {_MOST_SHOWN} equations. Choose them by name.")
        system = self._system
        panels = {}
        for name in map(self._equation, names):
            i = self._names.index(name)
            j = self._equations.s_columns[i]
            s = pd.Series(system.s[:, j], self.model.sample.response.index)
            s.name = system.transition_names[j]
            grid = np.union1d(np.linspace(s.min(), s.max(), 400), s)
            rows = np.tile(grid[:, None], system.s.shape[1])
            curves = pd.DataFrame(self._equations.weights(self.estimate.params, rows)[:, i], grid)
            panels["All equations" if shared else name] = s, curves
        return series.plot_transitions(panels, fig)


class VLSTARResults(TransitionResults["VLSTAR"]):
    """
    Results of a VLSTAR model: its coefficients by regime, transitions, forecasts and responses.

    ``VLSTAR.fit`` and ``VLSTAR.fix`` return these. Frames have a column for each equation.

    Examples
    --------
    >>> import numpy as np
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> rv = np.log(vx.realized_variance(returns, "M"))
    >>> results = vx.VLSTAR(rv, "sp500", common=True).fit()
    >>> results.params.filter(regex="^c$|^c[.]").round(1).to_dict()  # the threshold
    {'c': 1.7}
    """

    @with_shared_entries
    def get_forecast(
        self,
        steps: int = 1,
        *,
        exog: Data = None,
        transition: Data = None,
        index: Data = None,
        method: str = "simulation",
        simulations: int = 10_000,
        rng: Seed = 0,
    ) -> JointForecast:
        """
        Forecast each response's distribution, with the parameters taken as known.

        Parameters
        ----------
        %(steps)s
        %(future_data)s
        %(paths)s

        Returns
        -------
        JointForecast
            Means, intervals, and the covariances of the forecast errors. ``forecast[name]`` gives
            the forecast of one response.
        """
        index = self._forecast_index(steps, index)
        ahead = self._predictive_distribution(index, exog, transition, method, simulations, rng)
        mean, covariance = ahead.moments
        forecasts = {}
        for i, name in enumerate(self._names):
            only_i = np.tile(np.eye(len(self._names))[i], (len(index), 1))  # as a portfolio
            forecasts[name] = Forecast(
                pd.Series(covariance[:, i, i], index, name="variance"),
                mean[:, i].copy,
                partial(weighted_days, ahead.days, only_i),
                self.model.sample.response[name],
                error_variance=covariance[:, i, i].copy,
                variance_in="nowhere",
            )
        errors = matrix_frame(covariance, index, self._names)
        paths = JointPaths(lambda: [ahead.days()], ahead.simulations)
        return JointForecast(forecasts, errors, paths, of_errors=True)

    @with_shared_entries
    def forecast(self, steps: int = 1, **options: Data) -> pd.DataFrame:
        """
        Forecast the responses.

        Parameters
        ----------
        %(steps)s
        %(forecast_options)s

        Returns
        -------
        DataFrame
            The expected responses, by date and equation.
        """
        return self.get_forecast(steps, **options).predicted_mean

    @with_shared_entries
    def forecast_covariance(self, steps: int = 1, **options: Data) -> pd.DataFrame:
        """
        Covariance matrices of the forecast errors.

        Parameters
        ----------
        %(steps)s
        %(forecast_options)s

        Returns
        -------
        DataFrame
            The matrices, indexed by date and equation.
        """
        return self.get_forecast(steps, **options).covariance
