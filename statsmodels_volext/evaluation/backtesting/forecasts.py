"""What a backtest keeps: forecasts, estimates and failures."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
import pandas as pd

from ...base.saving.files import SavedToFile
from ...numerics.arguments import check_choice, check_count, check_flag
from ...numerics.matrices import matrix_frame
from ...numerics.types import Array, IntArray, Record
from ..docstrings import with_shared_entries
from ..horizons import Marks, variances_in
from .delays import describe_drivers
from .nowcasts import Nowcast
from .risk_request import RiskLayout
from .runner import BacktestWindow, WindowOutcome, WindowRunner


@dataclass
class ForecastRecord:
    """
    One model's outcomes in all windows. The field names are part of the saved format.

    Attributes
    ----------
    kind : {"variance", "covariance", "mean", "realized"}
        What the model forecasts.
    series, param_names : list of str
        The names of the responses and of the parameters.
    forecasts : ndarray
        By origin and horizon, and then by series if there are several.
    risk : ndarray
        By origin, and then as the backtest's ``RiskLayout`` says. Formats 1 and 2 kept only the
        one-step value at risk, by origin and series.
    causes : list of str
        By origin: why there is no forecast, or "".
    params, converged : ndarray
        By fit. The parameters of a fit that failed are NaN.
    drivers : list of dict
        Each MIDAS term's ``name``, ``freq``, ``delay`` and ``first_lag``. Formats 1 and 2 did not
        keep them.
    row_notes : list of str
        Which of the model's rows were left out, and why. Formats 1 and 2 did not keep them.
    of_portfolio : bool
        Whether ``risk`` is that of a portfolio of the series.
    """

    kind: str
    series: list[str]
    param_names: list[str]
    forecasts: Array
    risk: Array
    causes: list[str]
    params: Array
    converged: np.ndarray
    drivers: list[Record] = field(default_factory=list)
    row_notes: list[str] = field(default_factory=list)
    of_portfolio: bool = False

    @classmethod
    def blank(cls, runner: WindowRunner, n_fits: int) -> "ForecastRecord":
        """A record with room for all of a model's forecasts, and for ``n_fits`` estimates."""
        model = runner.model
        n_origins = len(runner.window_starts)
        shape = model._forecast_shape()
        return cls(
            kind=model._forecast_kind,
            series=model._series_names(),
            param_names=model.param_names,
            forecasts=np.full((n_origins, runner.horizon, *shape), np.nan),
            risk=runner.blank_risk(n_origins),
            causes=[""] * n_origins,
            params=np.full((n_fits, len(model.param_names)), np.nan),
            converged=np.zeros(n_fits, bool),
            drivers=describe_drivers(model),
            row_notes=model._unscored_notes(),
            of_portfolio=runner.risk is not None and runner.risk.weights is not None,
        )

    def add(self, window: BacktestWindow, outcome: WindowOutcome) -> None:
        """Enter the estimates and forecasts of one window."""
        rows = slice(window.origins.start, window.origins.stop)
        self.forecasts[rows] = outcome.forecasts
        self.risk[rows] = outcome.risk
        self.causes[rows] = outcome.causes.tolist()
        self.converged[window.number] = outcome.converged
        if outcome.params.size:
            self.params[window.number] = outcome.params


def _widen_older_risk(record: ForecastRecord, layout: RiskLayout) -> None:
    """Put the value at risk of formats 1 and 2 in its place among the figures that they lack."""
    origins = len(record.risk)
    risk = np.full((origins, 1, len(record.series), len(layout.figures)), np.nan)
    risk[:, 0, :, 0] = record.risk.reshape(origins, -1)
    record.risk = risk


def count_unconverged(records: dict[str, ForecastRecord]) -> str:
    """How many fits of each model did not converge, in words. It is empty if all did."""
    counts = {
        name: np.sum(~each.converged & np.isfinite(each.params).any(axis=1))
        for name, each in records.items()
    }
    return ", ".join(f"{count} of {name}" for name, count in counts.items() if count)


class BacktestForecasts(SavedToFile):
    """
    The forecasts and estimates of all models, as tables.

    ``targets`` labels the periods that were forecast, and ``freq`` is their frequency. ``refits``
    holds the origins of the fits. ``window`` is None if it expanded, and ``risk_layout`` is
    None if no risk was kept. ``nowcasts`` describes those of the ``records`` that are nowcasts.
    """

    def __init__(
        self,
        targets: pd.Index,
        freq: str | None,
        refits: IntArray,
        records: dict[str, ForecastRecord],
        window: int | None,
        risk_layout: RiskLayout | None,
        nowcasts: dict[str, Nowcast],
    ) -> None:
        self._targets = targets
        self._freq = freq
        self._refits = refits
        self._records = records
        self._window = window
        self._risk_layout = risk_layout
        self._nowcasts = nowcasts

    def _state(self) -> Record:
        return {
            "targets": self._targets,
            "freq": self._freq,
            "refits": self._refits,
            "records": {name: vars(each) for name, each in self._records.items()},
            "window": self._window,
            "risk_layout": self._risk_layout and [list(axis) for axis in self._risk_layout],
            "nowcasts": {name: each._asdict() for name, each in self._nowcasts.items()},
        }

    def _restore(self, state: Record) -> None:
        state["records"] = {name: ForecastRecord(**each) for name, each in state["records"].items()}
        nowcasts = state.get("nowcasts", {})  # formats 1 and 2 had none
        state["nowcasts"] = {name: Nowcast(**each) for name, each in nowcasts.items()}
        layout = None
        if axes := state.pop("risk_layout", None):
            layout = RiskLayout(*map(tuple, axes))
        if alpha := state.pop("alpha", None):  # formats 1 and 2
            layout = RiskLayout((alpha,), (1,))
            for record in state["records"].values():
                _widen_older_risk(record, layout)
        BacktestForecasts.__init__(self, **state, risk_layout=layout)

    def _record(self, name: Hashable) -> ForecastRecord:
        return self._records[check_choice("The model", str(name), self._records)]

    def _values(self, name: Hashable, h: int, cumulative: bool) -> Array:
        """One model's forecasts at horizon ``h``, for the targets from number ``h - 1`` on."""
        forecasts = self._record(name).forecasts
        if check_count("h", h, 1) > forecasts.shape[1]:
            raise ValueError(f"h={h} is beyond the backtest's horizon={forecasts.shape[1]}.")
        first = 0 if check_flag("cumulative", cumulative) else h - 1
        return forecasts[: len(forecasts) - h + 1, first:h].sum(axis=1)

    def _marks(self, h: int, cumulative: bool) -> Marks:
        """What a table of these forecasts tells the losses and tests that it is passed to."""
        return Marks(int(h), bool(cumulative) and bool(h > 1), self._freq)

    @staticmethod
    def _columns(frames: dict[str, pd.DataFrame], asset: Hashable) -> pd.DataFrame:
        """A column for each model or, unless an ``asset`` is chosen, for each of its series."""
        chosen = dict(frames)
        for name, frame in frames.items():
            if asset is not None and frame.shape[1] > 1:
                chosen[name] = frame[[check_choice("asset", str(asset), list(frame))]]
        table = pd.concat(chosen, axis=1)
        return table.droplevel(1, axis=1) if table.shape[1] == len(frames) else table

    @with_shared_entries
    def variance(
        self, h: int = 1, cumulative: bool = False, *, asset: Hashable = None
    ) -> pd.DataFrame:
        """
        Variance forecasts, by target date and model.

        A HAR, a regression or a VLSTAR gives the forecast of its response, such as a realized
        variance.

        Parameters
        ----------
        %(h)s
        %(cumulative)s
        %(asset)s

        Returns
        -------
        DataFrame
            A row for each date that was forecast, and a column for each model. A forecast that
            failed is NaN. Its ``attrs`` carry the horizon, and whether these are sums, into the
            losses and tests of ``vx.evaluation``.
        """
        frames = {}
        for name, record in self._records.items():
            values = variances_in(self._values(name, h, cumulative))
            frames[name] = pd.DataFrame(values.copy(), self._targets[h - 1 :], record.series)
        return self._marks(h, cumulative).put_on(self._columns(frames, asset))

    @with_shared_entries
    def covariance(self, name: str, h: int = 1, cumulative: bool = False) -> pd.DataFrame:
        """
        One model's forecasts of the covariance matrix.

        Parameters
        ----------
        name : str
            The name of a model of several assets, such as a DCC or a BEKK.
        %(h)s
        %(cumulative)s

        Returns
        -------
        DataFrame
            Indexed by target date and asset, so that ``.loc[date]`` is one matrix.
        """
        record = self._record(name)
        values = self._values(name, h, cumulative)
        if record.kind != "covariance":
            raise ValueError(f"{name} forecasts no covariance matrix. Use variance().")
        table = matrix_frame(values, self._targets[h - 1 :], record.series)
        return self._marks(h, cumulative).put_on(table)

    def estimates(self, name: str) -> pd.DataFrame:
        """
        One model's estimates in each window.

        Parameters
        ----------
        name : str
            The model's name.

        Returns
        -------
        DataFrame
            The parameters and ``converged``, by the first date that each fit forecast. A regressor
            that a window does not identify, such as the dummy of an event outside it, is left out
            of that fit and has NaN. So has a candidate driver that the window did not select. A
            regression's are those of the model as it was given, and not of the direct regression
            that stands in when its first lags are not yet known.
        """
        record = self._record(name)
        table = pd.DataFrame(record.params.copy(), self._targets[self._refits], record.param_names)
        converged = pd.Series(record.converged, table.index, name="converged")
        return pd.concat([table, converged], axis=1)

    @property
    def failures(self) -> pd.DataFrame:
        """Each run of missing forecasts: its ``model``, ``start``, ``periods`` and ``cause``."""
        fit_numbers = np.searchsorted(self._refits, range(len(self._targets)), "right")
        rows = []
        for name, record in self._records.items():
            origin = 0
            for (_, cause), run in groupby(zip(fit_numbers, record.causes, strict=True)):
                count = len(list(run))
                if cause:
                    rows.append((name, self._targets[origin], count, cause))
                origin += count
        return pd.DataFrame(rows, columns=["model", "start", "periods", "cause"])
