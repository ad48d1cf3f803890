"""Results of a Markov-switching GARCH."""

from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...base.prediction import OneStep
from ...distributions.scale_mixture import ScaleMixture
from ...graphics.series import plot_probabilities
from ...midas.driver_results import DriverResults
from ...numerics.arguments import check_flag
from ...numerics.types import Array, Axes, Figure, IntArray
from ...variance.forecasting import StateSampler
from ...variance.results import VarianceResults
from ...variance.rolling import cache_latest_states
from ..results import _states_of_paths
from .likelihood import TINY_VARIANCE, MarkovPath
from .regimes import Regimes

if TYPE_CHECKING:
    from .model import MarkovGARCH

_FEWEST_ROWS = 10  # a regime that expects fewer rows of the sample counts as empty
_SHORTEST_STAY = 2  # rows
_POOLED_SCALES = 16


class MarkovGARCHResults(VarianceResults["MarkovGARCH"], DriverResults["MarkovGARCH"]):
    """
    Results of ``MarkovGARCH``.

    ``conditional_variance`` averages the regimes' variances, by their probabilities given the
    earlier returns. ``long_run_variance`` is the unconditional variance, times the drivers' factor.
    ``persistence`` and ``half_life`` are those of the recursions together. A chain whose regimes
    last longer than that adds a slower decay of its own.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> results = vx.MarkovGARCH(vx.datasets.load_sp500().ret["2010":], dist="t").fit()
    >>> results.smoothed_marginal_probabilities.columns.tolist()
    [0, 1]
    """

    _knows_next_variance = True

    @cached_property
    def _path(self) -> MarkovPath:
        return self.model._likelihood.run(self.estimate.params)

    @property
    def _regimes(self) -> Regimes:
        return self.model.parts.short_run_at(self._estimates)

    @property
    def _labels(self) -> pd.Index:
        return pd.RangeIndex(self.model.space.count, name="regime")

    def _by_regime(self, table: Array) -> pd.DataFrame:
        """A table by regime and row of the likelihood, with the index of the response."""
        columns = [self._series(row, "regime") for row in table]
        return pd.concat(columns, axis=1).set_axis(self._labels, axis=1)

    @property
    def filtered_marginal_probabilities(self) -> pd.DataFrame:
        """Each regime's probability, given the returns up to and including each row."""
        return self._by_regime(self._path.output.filtered)

    @property
    def smoothed_marginal_probabilities(self) -> pd.DataFrame:
        """Each regime's probability in each row, given the whole sample."""
        return self._by_regime(self._path.smoothed)

    @property
    def expected_durations(self) -> pd.Series:
        """The expected number of rows in one stay in each regime."""
        durations = self.model.space.chain(self.estimate.params).durations
        return pd.Series(durations, self._labels, name="expected_durations")

    def plot_probabilities(self, *, smoothed: bool = True, ax: Axes | None = None) -> Figure:
        """
        Plot the regimes' probabilities through time, stacked from the most turbulent up.

        Parameters
        ----------
        smoothed : bool, default True
            Whether they are given the whole sample, or only the returns up to each row.
        ax : Axes, optional
            Axes to draw on, by default those of a new figure.

        Returns
        -------
        Figure
            The figure that holds the plot.
        """
        name = self.model.sample.name
        if check_flag("smoothed", smoothed):
            title = f"Smoothed regimes of {name}"
            return plot_probabilities(self.smoothed_marginal_probabilities, title, ax)
        title = f"Filtered regimes of {name}"
        return plot_probabilities(self.filtered_marginal_probabilities, title, ax)

    def _variance(self) -> Array:
        return (self._path.output.predicted[:, :-1] * self._path.variances).sum(axis=0)

    @cached_property
    def _tau(self) -> Array:
        level = self._regimes.mean_factor(self._estimates.short_run)
        return level * self.model._tau(self.estimate.params)

    def _shocks_by_row(self) -> ScaleMixture:
        """The distribution of each row's standardized residual, given the earlier rows."""
        values = self._estimates
        shock = self._parts.distribution.shock(values.shape)
        return self._regimes.shock_at(values.short_run, self._path.states[:-1], shock)

    @property
    def _estimated_shock(self) -> ScaleMixture:
        """The distribution of all the standardized residuals, with similar scales merged."""
        by_row = self._shocks_by_row()
        logs = np.log(by_row.scales)
        masses, edges = np.histogram(logs, _POOLED_SCALES, weights=by_row.probabilities)
        squares, _ = np.histogram(logs, edges, weights=by_row.probabilities * by_row.scales**2)
        is_used = masses > 1e-9
        scales = np.sqrt(np.abs(squares[is_used]) / masses[is_used])
        return ScaleMixture(by_row.shock, masses[is_used, None] / self.nobs, scales[:, None])

    def _one_step(self) -> OneStep:
        by_row = self._shocks_by_row()
        # Rows outside the likelihood have no variance, so any shock serves there.
        probabilities = self._by_regime(by_row.probabilities).fillna(1 / self._labels.size)
        scales = self._by_regime(by_row.scales).fillna(1.0)
        shocks = ScaleMixture(by_row.shock, probabilities.to_numpy().T, scales.to_numpy().T)
        return OneStep(self.fittedvalues, self.conditional_variance, shocks.ppf)

    # Forecasts.

    def _expected_short_run(self, excess: Array) -> Array:
        return self._regimes.expected(self._estimates.short_run, self._next_state, len(excess))

    @cached_property
    def _next_state(self) -> Array:
        return self._path.states[-1:].copy()

    def _draw_short_run(self, rows: IntArray, rng: np.random.Generator) -> Array:
        return _states_of_paths(self._next_state, rows, rng)

    @cache_latest_states
    def _states_after(self, model: "MarkovGARCH", ends: IntArray) -> Array:
        """The state after each of the row counts ``ends`` of a longer ``model``."""
        return model._likelihood.run(self.estimate.params).states[ends]

    def _short_run_from(self, model: "MarkovGARCH", ends: IntArray, steps: int) -> Array:
        states = self._states_after(model, ends)
        return self._regimes.expected(self._estimates.short_run, states, steps)[None]

    def _state_samplers(self, model: "MarkovGARCH", ends: IntArray) -> list[StateSampler]:
        return [partial(_states_of_paths, state[None]) for state in self._states_after(model, ends)]

    # The summary.

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        left, right = super()._model_facts()
        left["Regimes"] = str(self.model.space.count)
        right["Persistence"] = f"{self.persistence:.4f}"
        if self.model._terms:
            right["Variance ratio"] = f"{self.variance_ratio():.3f}"
        return left, right

    def _model_notes(self) -> list[str]:
        notes = super()._model_notes()
        smoothed = self._path.smoothed
        rows = smoothed.sum(axis=1)
        variances = self._path.typical_variances
        for regime, duration in enumerate(self._path.chain.durations):
            notes.append(
                f"Regime {regime} has {rows[regime] / self.nobs:.0%} of the rows, a volatility of "
                f"{np.sqrt(variances[regime]):.3g} and an expected duration of {duration:,.1f}."
            )
            notes += self._doubts(regime, smoothed[regime], duration)
        return notes

    def _doubts(self, regime: int, smoothed: Array, duration: float) -> list[str]:
        """Notes on a ``regime`` that marks no period, given its ``smoothed`` probabilities."""
        doubts = []
        rows = smoothed.sum()
        if rows < _FEWEST_ROWS:
            doubts.append(
                f"Regime {regime} is nearly empty: it has {rows:.1f} rows, too few to estimate its "
                "parameters. Use fewer regimes, or GARCH."
            )
        if duration < _SHORTEST_STAY:
            remedy = "dist='t'" if self.model.dist == "normal" else "a GARCH with dist='skewt'"
            doubts.append(
                f"Regime {regime} lasts about one row. It shapes the distribution of single "
                f"returns, and marks no period. Compare {remedy}."
            )
        is_tiny = self._path.variances[regime] < TINY_VARIANCE * self._parts.mean.variance
        if smoothed[is_tiny].sum() > rows / 2:
            doubts.append(
                f"Regime {regime} has almost no variance on most of its rows, as under a peg or "
                "stale prices. To leave zero returns out, use returns.mask(returns == 0) with "
                "missing='drop'."
            )
        return doubts
