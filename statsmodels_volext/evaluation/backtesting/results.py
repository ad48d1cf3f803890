"""Scoring the forecasts of a backtest."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from ...base.reporting.summary import Summary, format_number, text_table
from ...base.reporting.summary_frame import SummaryFrame
from ...data.checks import as_panel, order_notes
from ...data.dates.index import format_date
from ...data.matrix_series import MatrixSeries
from ...graphics.nowcasts import plot_nowcast_errors
from ...graphics.series import plot_backtest
from ...numerics.arguments import check_choice, check_count
from ...numerics.types import Array, Axes, Data, Figure
from .. import cautions, losses
from ..accuracy import diebold_mariano
from ..confidence_set import model_confidence_set
from ..docstrings import with_shared_entries
from ..horizons import running_sums, variances_in, warn_of_scale
from ..matching import matrices_at, values_at
from .delays import delay_notes
from .forecasts import count_unconverged
from .hedging import BacktestHedging
from .named_losses import Loss, by_label, known_name, label_of, score, title_of
from .nowcasts import nowcast_notes
from .risk import BacktestRisk

_HEADERS = {"ratio": "ratio", "dm_pvalue": "P(DM)", "mcs_pvalue": "P(MCS)"}


def _horizons(h: int | Sequence[int]) -> list[int]:
    """The distinct horizons in a user's ``h``, which is one or a list."""
    listed = np.ravel(np.array(h, dtype=object))
    if not listed.size:
        raise ValueError("h is empty. List at least one horizon, such as [1, 5].")
    return list(dict.fromkeys(check_count("h", each, 1) for each in listed))


class BacktestResults(BacktestHedging, BacktestRisk):
    """
    Out-of-sample forecasts of several models, by the date that they are for.

    A forecast of horizon ``h`` was made h periods before that date. With ``cumulative``, it is
    the sum over those h periods. Forecasts are scored against a proxy of what happened, such as
    squared returns. A proxy holds single periods, and is summed in the same way.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> models = {"GARCH": vx.GARCH(returns, asymmetric=False), "GJR": vx.GARCH(returns)}
    >>> race = vx.backtest(models, "2018", window=1000, refit_every="Y")
    >>> race.variance().tail(2).round(2)
                GARCH   GJR
    date
    2018-12-28   5.24  3.60
    2018-12-31   3.86  2.76
    """

    def _actual_and_forecasts(
        self, name: str, proxy: Data, h: int, cumulative: bool
    ) -> tuple[Array, Array]:
        """What happened, and a model's forecasts of it: matrices, or a column for each series."""
        record = self._records[name]
        values = self._values(name, h, cumulative)
        dates = self._targets[0 if cumulative else h - 1 :]
        if MatrixSeries.is_held_in(proxy):
            if record.kind != "covariance":
                raise ValueError(f"{name} forecasts one series, and the proxy holds matrices.")
            actual = matrices_at(dates, record.series, proxy, "proxy", self._freq)
        else:
            given = list(as_panel(proxy, "proxy"))
            used = [each for each in record.series if each in given]
            if len(record.series) == len(given) == 1:
                used = given
            elif len(used) not in (len(given), len(record.series)):
                raise ValueError(
                    f"{name} forecasts {', '.join(record.series)}, and the proxy holds "
                    f"{', '.join(given)}. Name its columns after the series, or pass matrices."
                )
            actual = values_at(dates, proxy, "proxy", self._freq)[used].to_numpy()
            values = variances_in(values)
            if len(record.series) > 1:
                values = values[:, [record.series.index(each) for each in used]]
        if cumulative:
            actual = running_sums(actual, h)
        return actual, values.reshape(actual.shape)

    @with_shared_entries
    def losses(
        self, proxy: Data, loss: Loss = "qlike", *, h: int = 1, cumulative: bool = False
    ) -> pd.DataFrame:
        """
        The loss of each model's forecast on each date.

        Parameters
        ----------
        %(proxy)s
        loss : str or callable, default "qlike"
            One of "qlike", "mse" and "mae"; "mse_sd" and "mae_sd", on standard deviations; and
            "r2log", the squared error of logarithms. For matrices, one of "qlike", "frobenius"
            and "euclidean". A function takes the arrays ``(proxy, forecast)`` of one series or of
            matrices, and returns the loss on each date.
        %(h)s
        %(cumulative)s

        Returns
        -------
        DataFrame
            Losses by target date and model. Lower is better. A forecast that failed has NaN.
            The tests of ``vx.evaluation`` read the horizon from the table's ``attrs``.

        References
        ----------
        %(patton)s

        Hansen, P. R. and Lunde, A. (2005). A forecast comparison of volatility models: Does
        anything beat a GARCH(1,1)? Journal of Applied Econometrics.
        """
        columns = {}
        for name, record in self._records.items():
            actual, values = self._actual_and_forecasts(name, proxy, h, cumulative)
            dates = self._targets[h - 1 :]
            if record.kind != "mean":
                losses.check_variances(actual, dates)
            warn_of_scale(actual, values, self._marks(h, cumulative))
            columns[name] = score(loss, actual, values, dates)
        marks = self._marks(h, cumulative)._replace(loss=known_name(loss))
        return marks.put_on(pd.DataFrame(columns, dates))

    def _default_losses(self, proxy: Data) -> list[str]:
        """The losses that suit what is forecast: matrices, means or variances."""
        if MatrixSeries.is_held_in(proxy):
            return ["qlike", "frobenius"]
        means = any(record.kind == "mean" for record in self._records.values())
        return ["mse", "mae"] if means else ["qlike", "mse"]

    def _model_of(self, name: str) -> str:
        """The user's name for the model that made the column ``name``."""
        return self._nowcasts[name].model if name in self._nowcasts else name

    def _benchmark(self, name: str | None) -> str:
        """The checked name of the user's benchmark, or else that of the first model."""
        default = next(iter(self._records))
        return check_choice("benchmark", default if name is None else str(name), self._records)

    @with_shared_entries
    def compare(
        self,
        proxy: Data,
        benchmark: str | None = None,
        *,
        loss: Loss | Sequence[Loss] | None = None,
        h: int | Sequence[int] = 1,
        cumulative: bool = False,
    ) -> pd.DataFrame:
        """
        Mean losses and tests of their differences, on the dates that every model forecast.

        Parameters
        ----------
        %(proxy)s
        %(benchmark)s
        %(loss_list)s
        %(h_list)s
        %(cumulative)s

        Returns
        -------
        DataFrame
            By model, and for each loss: its ``mean``, its ``ratio`` to the benchmark's, the
            ``dm_pvalue`` of Diebold and Mariano's test against the benchmark, and the
            ``mcs_pvalue`` of the model confidence set. A low ``mcs_pvalue`` says that the model is
            worse than the best. With fewer than ``10 + h`` dates, the p-values are NaN.
            A note below the table says how far to trust them.

        References
        ----------
        %(diebold_mariano)s

        %(hansen_lunde_nason)s
        """
        benchmark = self._benchmark(benchmark)
        chosen = by_label(self._default_losses(proxy) if loss is None else loss)
        by_horizon = {}
        for horizon in _horizons(h):
            by_loss = {}
            for label, each in chosen.items():
                scores = self.losses(proxy, each, h=horizon, cumulative=cumulative)
                by_loss[label] = _compare_losses(scores, benchmark, horizon)
            by_horizon[horizon] = pd.concat(by_loss, axis=1)
        table = pd.concat(by_horizon, names=["h", "model"])
        if np.ndim(h) == 0:
            (table,) = by_horizon.values()
        notes = []
        if table.xs("mcs_pvalue", axis=1, level=1).notna().any(axis=None):
            notes += cautions.on_losses([known_name(each) for each in chosen.values()])
            notes += [*cautions.on_overlap(max(by_horizon)), cautions.NESTED]
        return SummaryFrame._with_notes(table, "Out-of-sample losses", notes)

    @with_shared_entries
    def summary(
        self,
        proxy: Data,
        benchmark: str | None = None,
        *,
        loss: Loss | Sequence[Loss] | None = None,
        h: int | Sequence[int] = 1,
        cumulative: bool = False,
    ) -> Summary:
        """
        A printable table of mean losses, their ratios to the benchmark's, and p-values.

        Parameters
        ----------
        %(proxy)s
        %(benchmark)s
        %(loss_list)s
        %(h_list)s
        %(cumulative)s

        Returns
        -------
        Summary
            A row for each model, with ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``. A
            ratio below 1 beats the benchmark, and P(DM) is the p-value of that difference. A low
            P(MCS) puts the model outside the model confidence set. The notes say how far to trust
            those p-values, and which publication delay was assumed for each driver.

        References
        ----------
        %(diebold_mariano)s

        %(hansen_lunde_nason)s
        """
        table = self.compare(proxy, benchmark, loss=loss, h=h, cumulative=cumulative)
        cells = table.map(lambda value: "" if np.isnan(value) else f"{value:.3f}")
        for name in table.columns.unique(0):
            cells[name, "mean"] = table[name, "mean"].map(format_number)
        cells.columns = [_HEADERS.get(figure) or title_of(name) for name, figure in table.columns]
        horizons = _horizons(h)
        is_list = np.ndim(h) > 0
        if is_list:
            cells.index = [f"h={horizon} {name}" for horizon, name in table.index]
        made = self.variance(min(horizons), cumulative).notna().all(axis=1)
        at_horizon = f" at h={min(horizons)}" if is_list else ""
        fits = "one fit" if self._refits.size == 1 else f"{self._refits.size} fits"
        windows = f"windows of {self._window} periods" if self._window else "expanding windows"
        notes = [
            f"{made.sum()} forecasts{at_horizon}, {format_date(made.index[0])} to "
            f"{format_date(made.index[-1])}, from {fits} to {windows}.",
            f"Ratios and Diebold-Mariano (DM) tests are against {self._benchmark(benchmark)}. A "
            "low P(MCS) puts a model outside the model confidence set.",
        ]
        notes += table.notes
        notes += nowcast_notes(self._nowcasts)
        by_model = {self._model_of(name): record for name, record in self._records.items()}
        notes += delay_notes({name: record.drivers for name, record in by_model.items()})
        for name, record in by_model.items():
            notes += [f"In {name}, {note}" for note in record.row_notes]
        if not made.all():
            notes.append(f"{(~made).sum()} dates are left out for all; see failures.")
        if np.isinf(table.to_numpy()).any():
            notes.append("A forecast that is not positive definite has an infinite QLIKE.")
        if counts := count_unconverged(self._records):
            notes.append(f"Some fits did not converge: {counts}.")
        horizon = "cumulative horizon" if cumulative else "horizon"
        plural = "s" if len(horizons) > 1 else ""
        title = f"Out-of-sample losses, {horizon}{plural} {', '.join(map(str, horizons))}"
        return Summary([text_table(cells, title)], notes + order_notes(made.index))

    @with_shared_entries
    def plot(
        self,
        proxy: Data = None,
        benchmark: str | None = None,
        *,
        loss: Loss | None = None,
        h: int = 1,
        cumulative: bool = False,
        asset: Hashable = None,
        fig: Figure | None = None,
    ) -> Figure:
        """
        Plot the forecasts and, given a proxy, each model's cumulative loss less the benchmark's.

        Parameters
        ----------
        proxy : Series or DataFrame, optional
            What happened in each single period: a squared return, a realized variance or a
            covariance matrix. Without it, only the forecasts are drawn.
        %(benchmark)s
        loss : str or callable, optional
            As in ``losses``. The default is QLIKE, or MSE if any model forecasts a mean.
        %(h)s
        %(cumulative)s
        asset : str, optional
            Of several series, the one whose forecasts are drawn, by default the first.
        fig : Figure, optional
            An empty figure on which to draw, by default a new one.

        Returns
        -------
        Figure
            In the lower panel, a line falls while its model beats the benchmark.
        """
        benchmark = self._benchmark(benchmark)
        series = max((record.series for record in self._records.values()), key=len)
        asset = series[0] if asset is None else str(asset)
        forecasts = self.variance(h, cumulative, asset=asset)
        if proxy is None:
            return plot_backtest(forecasts, None, None, asset, fig)
        loss = loss or self._default_losses(proxy)[0]
        table = self.losses(proxy, loss, h=h, cumulative=cumulative).dropna()
        gaps = table.sub(table[benchmark], axis=0).cumsum()
        gaps.columns.name = f"{title_of(label_of(loss))} less that of {benchmark}"
        actual, _ = self._actual_and_forecasts(benchmark, proxy, h, cumulative)
        actual = variances_in(actual)
        names = self._records[benchmark].series
        column = names.index(asset) if actual.shape[1] == len(names) > 1 else 0
        observed = pd.Series(actual[:, column], forecasts.index)
        return plot_backtest(forecasts, observed, gaps, asset, fig)

    @with_shared_entries
    def plot_nowcasts(
        self, proxy: Data, *, loss: Loss | None = None, h: int = 1, ax: Axes | None = None
    ) -> Figure:
        """
        Plot each model's error against the number of fast periods that it knew.

        Parameters
        ----------
        proxy : Series
            What happened, which is usually the response itself.
        loss : str or callable, optional
            As in ``losses``, to plot its mean. By default, the root mean squared error is plotted.
        %(h)s
        ax : Axes, optional
            Matplotlib axes to draw in, by default those of a new figure.

        Returns
        -------
        Figure
            A line for each model, over the dates that all of them predicted. That of a model
            without faster series, such as an autoregression, is flat and dashed.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> macro = vx.datasets.load_macro()[:"2017"]
        >>> quarterly = macro.inflation.groupby(macro.index.asfreq("Q")).mean()
        >>> months = vx.Midas(macro.inflation, range(3), "free", delay=1, name="monthly")
        >>> models = {"MIDAS": vx.MIDASRegression(quarterly, months)}
        >>> race = vx.backtest(models, "2016", nowcast=[1, 2, 3])
        >>> figure = race.plot_nowcasts(quarterly)
        """
        counts = sorted({each.known for each in self._nowcasts.values()})
        if len(counts) < 2:
            raise ValueError(
                "The plot compares several nowcasts. Backtest with a list, as in nowcast=[0, 1, 2]."
            )
        means = _on_common_dates(self.losses(proxy, loss or "mse", h=h)).mean()
        label = f"Mean {title_of(label_of(loss))}" if loss else "Root mean squared error"
        if loss is None:
            means = np.sqrt(means)
        errors = pd.DataFrame(index=counts)
        for name, nowcast in self._nowcasts.items():
            errors.loc[nowcast.known, nowcast.model] = means[name]
        errors.index.name = nowcast.unit
        return plot_nowcast_errors(errors, means.drop(list(self._nowcasts)), label, ax)


def _on_common_dates(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of a ``table`` of losses on which every model has one."""
    table = table.dropna()
    if table.empty:
        raise ValueError("No date has a forecast from every model. See failures.")
    return table


def _compare_losses(table: pd.DataFrame, benchmark: str, h: int) -> pd.DataFrame:
    """Each model's mean, ratio and p-values, from a ``table`` of one loss by date and model."""
    table = _on_common_dates(table)
    means = table.mean()
    figures = pd.DataFrame({"mean": means, "ratio": means / means[benchmark]})
    if means[benchmark] < 0:  # a ratio below 1 would then mean a worse forecast
        figures["ratio"] = np.nan
    figures[["dm_pvalue", "mcs_pvalue"]] = np.nan
    finite = table.loc[:, np.isfinite(table).all()]
    if finite.shape[1] > 1 and len(finite) >= 10 + h:
        figures["mcs_pvalue"] = model_confidence_set(finite, reps=2000, horizon=h).pvalues
        for name, own in finite.items():
            if benchmark in finite and not own.equals(finite[benchmark]):
                test = diebold_mariano(own, finite[benchmark], horizon=h)
                figures.loc[name, "dm_pvalue"] = test.pvalue
    return figures
