"""The tail risk that a backtest forecast, as tables and as a plot."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from ...graphics.breaches import plot_breaches
from ...numerics.arguments import check_count, check_flag, check_probability, check_tail
from ...numerics.types import Array, Figure
from ..docstrings import with_shared_entries
from .forecasts import BacktestForecasts
from .risk_request import PORTFOLIO, RiskLayout, Span
from .risk_scores import RiskForecasts, RiskTable, risk_table


class BacktestRisk(BacktestForecasts):
    """The value at risk, shortfall and probability transforms of a backtest."""

    def _layout(self) -> RiskLayout:
        if self._risk_layout is None:
            raise ValueError("Run the backtest with value_at_risk=0.05, or another probability.")
        return self._risk_layout

    def _level(self, alpha: float | None) -> float:
        """The level that was kept for the user's ``alpha``, by default the first."""
        levels = self._layout().levels
        if alpha is None:
            return levels[0]
        check_probability("alpha", alpha)
        for level in levels:
            if np.isclose(level, alpha, rtol=1e-9, atol=0):  # 1 - 0.99 is not quite 0.01
                return level
        raise ValueError(
            f"alpha is the probability of the tail, and the backtest kept "
            f"{', '.join(f'{level:g}' for level in levels)}; got {alpha:g}. Choose one of those, "
            "or run it with more levels in value_at_risk."
        )

    def _span(self, h: int, cumulative: bool) -> Span:
        """The user's horizon, if risk was kept there."""
        layout = self._layout()
        if check_count("h", h, 1) not in layout.horizons:
            raise ValueError(
                f"The backtest kept risk at h={', '.join(map(str, layout.horizons))}; got {h}. "
                f"Run it with {h} in horizon and with a list of levels, such as "
                f"horizon=[1, {h}], value_at_risk={list(layout.levels)}."
            )
        return Span(int(h), check_flag("cumulative", cumulative) and bool(h > 1))

    def _risk_values(self, name: str, figure: str, alpha: float | None, span: Span) -> Array:
        """One figure of one model, by series and for the targets from number ``h - 1`` on."""
        layout = self._layout()
        risk = self._records[name].risk
        origins = risk[: len(risk) - span.h + 1]
        return origins[:, layout.spans.index(span), :, layout.figures.index((figure, alpha))]

    def _risk_frames(self, figure: str, alpha: float | None, span: Span) -> dict[str, pd.DataFrame]:
        """One figure of each model, by target date and series."""
        dates = self._targets[span.h - 1 :]
        return {
            name: pd.DataFrame(
                self._risk_values(name, figure, alpha, span).copy(),
                dates,
                [PORTFOLIO] if record.of_portfolio else record.series,
            )
            for name, record in self._records.items()
        }

    def _risk_table(
        self, figure: str, alpha: float | None, span: Span, asset: Hashable
    ) -> pd.DataFrame:
        """One figure by target date, with a column for each model and series."""
        if asset is not None and any(record.of_portfolio for record in self._records.values()):
            raise ValueError(
                "The backtest kept the risk of the portfolio alone. Leave asset out, or run it "
                "without portfolio."
            )
        table = self._columns(self._risk_frames(figure, alpha, span), asset)
        return self._marks(*span).put_on(table)

    def _has_only_value_at_risk(self) -> bool:
        """Whether these results were saved in format 1 or 2, which kept no other figure."""
        first = Span(1, False)
        outcomes = [self._risk_values(name, "return", None, first) for name in self._records]
        has_forecasts = any(not all(record.causes) for record in self._records.values())
        return has_forecasts and all(np.isnan(values).all() for values in outcomes)

    def _check_has_distributions(self) -> None:
        if self._has_only_value_at_risk():
            raise ValueError(
                "This backtest was saved by an earlier release, which kept only the value at "
                "risk. Run it again, or test that with vx.evaluation.var_coverage."
            )

    @with_shared_entries
    def value_at_risk(
        self,
        alpha: float | None = None,
        *,
        h: int = 1,
        cumulative: bool = False,
        asset: Hashable = None,
    ) -> pd.DataFrame:
        """
        Forecasts of the value at risk, by target date and model.

        Parameters
        ----------
        alpha : float, optional
            One of the tail probabilities that were passed to ``backtest``, by default the first.
        %(h)s
        %(cumulative)s
        %(asset)s

        Returns
        -------
        DataFrame
            The loss that is exceeded with probability ``alpha``. Losses are positive. If the
            backtest had a ``portfolio``, they are the portfolio's.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> models = {"GJR": vx.GARCH(vx.datasets.load_sp500().ret)}
        >>> race = vx.backtest(models, "2018-12", refit_every="Y", value_at_risk=[0.01, 0.025])
        >>> race.value_at_risk(0.025).GJR.tail(2).round(1).tolist()
        [3.8, 3.6]
        """
        level = self._level(alpha)
        return self._risk_table("value_at_risk", level, self._span(h, cumulative), asset)

    @with_shared_entries
    def expected_shortfall(
        self,
        alpha: float | None = None,
        *,
        h: int = 1,
        cumulative: bool = False,
        asset: Hashable = None,
    ) -> pd.DataFrame:
        """
        Forecasts of the expected shortfall, by target date and model.

        Parameters
        ----------
        alpha : float, optional
            One of the tail probabilities that were passed to ``backtest``, by default the first.
        %(h)s
        %(cumulative)s
        %(asset)s

        Returns
        -------
        DataFrame
            The mean loss beyond the value at risk. Losses are positive. If the backtest had a
            ``portfolio``, they are the portfolio's.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> models = {"GJR": vx.GARCH(vx.datasets.load_sp500().ret)}
        >>> race = vx.backtest(models, "2018-12", refit_every="Y", value_at_risk=[0.01, 0.025])
        >>> race.expected_shortfall(0.025).GJR.tail(2).round(1).tolist()
        [4.5, 4.3]
        """
        level = self._level(alpha)
        self._check_has_distributions()
        return self._risk_table("expected_shortfall", level, self._span(h, cumulative), asset)

    @with_shared_entries
    def pit(self, *, h: int = 1, cumulative: bool = False, asset: Hashable = None) -> pd.DataFrame:
        """
        Probability integral transforms: each forecast's probability of a return below the real one.

        Parameters
        ----------
        %(h)s
        %(cumulative)s
        %(asset)s

        Returns
        -------
        DataFrame
            By target date and model. Those of correct forecasts are uniform between 0 and 1, and
            one step ahead they are independent too.

        References
        ----------
        Diebold, F. X., Gunther, T. A. and Tay, A. S. (1998). Evaluating density forecasts with
        applications to financial risk management. International Economic Review.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> models = {"GJR": vx.GARCH(vx.datasets.load_sp500().ret)}
        >>> race = vx.backtest(models, "2018-12", refit_every="Y", value_at_risk=0.01)
        >>> race.pit().GJR.tail(2).round(2).tolist()
        [0.47, 0.67]
        """
        self._check_has_distributions()
        return self._risk_table("pit", None, self._span(h, cumulative), asset)

    def _risk_forecasts(self, alpha: float, span: Span, asset: Hashable) -> RiskForecasts:
        """The tables that are scored and plotted, with one name for each model and series."""
        self._check_has_distributions()

        def table(figure: str, level: float | None = None) -> pd.DataFrame:
            figures = self._risk_table(figure, level, span, asset)
            if figures.columns.nlevels > 1:
                figures.columns = [f"{name}: {series}" for name, series in figures.columns]
            figures.attrs = {}  # the outcomes are summed already
            return figures

        return RiskForecasts(
            table("return"),
            table("value_at_risk", alpha),
            table("expected_shortfall", alpha),
            table("log_score"),
        )

    @with_shared_entries
    def risk_summary(
        self,
        alpha: float | None = None,
        *,
        h: int = 1,
        cumulative: bool = False,
        asset: Hashable = None,
    ) -> RiskTable:
        """
        Tests and losses of each model's tail risk, on the dates that every model forecast.

        Each model is scored against its own returns, or against those of the ``portfolio``.

        Parameters
        ----------
        alpha : float, optional
            One of the tail probabilities that were passed to ``backtest``. By default all.
        %(h)s
        %(cumulative)s
        %(asset)s

        Returns
        -------
        DataFrame
            By level and model: the ``breaches`` of the value at risk, the number ``expected``,
            and the ``zone`` of Basel's traffic light; the p-values ``kupiec``, ``christoffersen``,
            ``dynamic_quantile`` and ``shortfall``; the mean ``tick_loss`` and ``fz_loss``, with
            their p-values in the model confidence set, ``tick_mcs`` and ``fz_mcs``; and the
            ``log_score``, which is the mean log density of the returns. It prints with notes, and
            its ``summary()`` exports to LaTeX.

        Notes
        -----
        The zone is yellow if a correct model has at most as many breaches with probability 95%%,
        and red from 99.99%%. At 1%% on 250 days, that is from 5 breaches and from 10.

        Beyond one step the forecasts overlap, so the breaches and tests use one date in ``h``.

        References
        ----------
        Basel Committee on Banking Supervision (1996). Supervisory framework for the use of
        backtesting in conjunction with the internal models approach to market risk capital
        requirements. Bank for International Settlements.

        %(hansen_lunde_nason)s

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> models = {"GJR": vx.GARCH(vx.datasets.load_sp500().ret)}
        >>> race = vx.backtest(models, "2018", refit_every="Y", value_at_risk=0.01)
        >>> race.risk_summary().loc[0.01, ["breaches", "expected", "zone"]]
               breaches  expected    zone
        model
        GJR           6      2.51  yellow
        """
        levels = self._layout().levels if alpha is None else [self._level(alpha)]
        span = self._span(h, cumulative)
        by_level = {
            check_tail("value_at_risk", level): self._risk_forecasts(level, span, asset)
            for level in levels
        }
        return risk_table(by_level, *span)

    @with_shared_entries
    def plot_value_at_risk(
        self,
        alpha: float | None = None,
        *,
        h: int = 1,
        cumulative: bool = False,
        asset: Hashable = None,
        fig: Figure | None = None,
    ) -> Figure:
        """
        Plot the returns, the limit that the value at risk set on them, and its breaches.

        Parameters
        ----------
        alpha : float, optional
            One of the tail probabilities that were passed to ``backtest``, by default the first.
        %(h)s
        %(cumulative)s
        asset : str, optional
            Of several series without a portfolio, the one that is drawn, by default the first.
        fig : Figure, optional
            An empty figure on which to draw, by default a new one.

        Returns
        -------
        Figure
            A panel for each model, whose title counts its breaches.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> models = {"GJR": vx.GARCH(vx.datasets.load_sp500().ret)}
        >>> race = vx.backtest(models, "2018", refit_every="Y", value_at_risk=0.01)
        >>> figure = race.plot_value_at_risk()
        """
        level = self._level(alpha)
        span = self._span(h, cumulative)
        widest = max(self._records.values(), key=lambda record: len(record.series))
        if asset is None and not widest.of_portfolio:
            asset = widest.series[0]
        forecasts = self._risk_forecasts(level, span, asset)
        label = PORTFOLIO if asset is None else str(asset)
        if span.cumulative:
            label += f", sum of {span.h}"
        return plot_breaches(forecasts.returns, forecasts.value_at_risk, level, label, fig)
