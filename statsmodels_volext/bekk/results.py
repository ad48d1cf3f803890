"""Results of a BEKK model."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..base import residual_tests
from ..base.errors import UnavailableError
from ..base.prediction import MOST_STEPS, Row, index_on_calendar
from ..base.reporting.responses import ImpulseResponses, response_frame
from ..base.updating import takes_new_data
from ..covariance.results import PanelResults
from ..data.dates.index import format_date
from ..data.matrix_series import element_names, lower
from ..forecast.by_asset import read_by_asset
from ..forecast.joint import JointForecast
from ..forecast.joint_residuals import JointResiduals
from ..forecast.paths import MOST_PATHS
from ..forecast.single import Forecast
from ..midas.aligning.sample import DrivenSample
from ..numerics import matrices
from ..numerics.arguments import check_choice, check_count, check_flag, seed_from
from ..numerics.types import Array, Data, Seed
from .forecasting import BEKKSimulation
from .likelihood import BEKKLikelihood
from .recursion import BEKKRecursion
from .responses import DRAWS, VolatilityImpulse, residuals_of
from .spillovers import shift_table, wald_table

if TYPE_CHECKING:
    from .model import BEKK

_USUAL_SHOCK = -2.0  # in standard deviations
# The figures are those of tests/covariance/test_coverage_on_real_shocks.py.
_INTERVALS_NOTE = (
    "Intervals are too narrow on real returns. In a diagonal model with real shocks, the 95% "
    "intervals of A, B and C covered in 72% to 93% of samples. Those of a scalar model with "
    "options (asymmetry, t shocks and a VAR mean) covered in 86% to 98%."
)
_BANDS_NOTE = (
    "Bands are too narrow on real returns. In a diagonal model with real shocks, 95% bands covered "
    "in 70% to 93% of samples."
)


@takes_new_data()
class BEKKResults(PanelResults["BEKK"]):
    """
    Results of a BEKK model: its estimates, conditional covariances, forecasts and tests.

    ``BEKK.fit`` and ``BEKK.fix`` return these. Series of matrices are indexed by date and asset.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> vx.BEKK(returns).fit().forecast_covariance(1).round(1)
                      sp500  oil
    date
    2018-12-31 sp500    2.0  0.6
               oil      0.6  9.4
    """

    @property
    def _likelihood(self) -> BEKKLikelihood:
        return self.model._likelihood

    @cached_property
    def _recursion(self) -> BEKKRecursion:
        return self._likelihood.recursion(self.estimate.params)

    @cached_property
    def _h(self) -> Array:
        """Packed covariances, up to the row after the last."""
        return self._likelihood.path(self.estimate.params).h[:, : self.nobs + 1]

    def _residuals(self) -> Array:
        fitted = self._likelihood.mean.fitted(self._values["mean"])
        return self._likelihood.returns[-self.nobs :].T - fitted

    def _variances(self) -> Array:
        return self._h[matrices.diagonal(len(self.model.assets)), :-1]

    @cached_property
    def _correlations(self) -> Array:
        return matrices.correlations(self._h[:, :-1])

    @property
    def coefficients(self) -> dict[str, pd.DataFrame]:
        """The matrices "A", "G" if the model is asymmetric, and "B", and the "intercept" C C'."""
        form = self._likelihood.form
        found = {letter: form.matrix(self._values[letter]) for letter in self._likelihood.moments}
        found["intercept"] = matrices.unpack(self._recursion.omega)
        return {name: self._labelled(matrix) for name, matrix in found.items()}

    @property
    def persistence(self) -> float:
        """
        The largest modulus of the eigenvalues of ``kron(A, A) + kron(B, B)``.

        An asymmetric model adds G's part in the expected recursion, where forecasts settle.
        """
        return self._recursion.persistence()

    @property
    def is_stationary(self) -> bool:
        """Whether ``persistence`` is below one, so that the returns have a covariance."""
        return self.persistence < 1

    @property
    def unconditional_covariance(self) -> pd.DataFrame:
        """The covariance to which forecasts revert."""
        if not self.is_stationary:
            remedy = "kind='scalar'" if self.model.asymmetric else "targeting=True"
            raise ValueError(
                f"The persistence is {self.persistence:.4f}, so there is no unconditional "
                f"covariance. Use {remedy}, which imposes one."
            )
        return self._labelled(matrices.unpack(self._recursion.unconditional()))

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        left, right = super()._model_facts()
        left["Targeting"] = str(self.model.targeting)
        if self.model.dist != "normal":
            left["Distribution"] = self._likelihood.distribution.title
        return left, right | {"Persistence": f"{self.persistence:.4f}"}

    def _model_notes(self) -> list[str]:
        return [] if self.method == "fixed" else [_INTERVALS_NOTE]

    def residual_tests(self, lags: int = residual_tests.USUAL_LAGS) -> pd.DataFrame:
        """
        Test the standardized residuals for what the model has missed.

        Parameters
        ----------
        lags : int, default 5
            Lags of the Ljung-Box, ARCH-LM and portmanteau tests. The lags of a VAR mean take
            degrees of freedom from the portmanteau test.

        Returns
        -------
        DataFrame
            A row for each asset, with ``ljung_box``, ``arch_lm``, ``ljung_box_squares``,
            ``jarque_bera`` and ``sign_bias``, each followed by its ``<name>_pvalue``. The joint
            ``portmanteau`` and ``portmanteau_squares`` are the same in every row.
        """
        return residual_tests.tabulate(self.resid, self.std_resid, lags, self.model.ar)

    def spillover_tests(self, *, method: str = "shift") -> pd.DataFrame:
        """
        Test, for each ordered pair, that the source's past does not move the target's variance.

        The null hypothesis is that ``A.source.target``, ``B.source.target`` and, in an asymmetric
        model, ``G.source.target`` are zero. It needs ``kind="full"``. The manual's reference
        on several assets has the size and power of both methods.

        Parameters
        ----------
        method : {"shift", "wald"}, default "shift"
            "shift" fits a GARCH with t shocks to the target alone, and takes the score statistic
            of the source's terms. Its p-value is the rank among up to 499 circular shifts of the
            source, and uses neither the full model's estimates nor random numbers. "wald" is the
            Wald test of those estimates. It rejects far too often on real returns.

        Returns
        -------
        DataFrame
            ``statistic``, ``df`` and ``pvalue``, indexed by source and target. ``df`` counts the
            terms that are tested. Its ``summary()`` has notes, and exports to LaTeX.

        Raises
        ------
        ValueError
            If the model is scalar or diagonal, or its parameters were fixed and not estimated.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
        >>> tests = vx.BEKK(returns, kind="full", dist="t").fit().spillover_tests()
        >>> list(tests.index)
        [('sp500', 'oil'), ('oil', 'sp500')]
        """
        check_choice("method", method, ("shift", "wald"))
        if self.model.kind != "full":
            raise ValueError(
                f"A {self.model.kind} BEKK has no spillovers to test. Fit it with kind='full'."
            )
        if self.method == "fixed":
            raise UnavailableError(
                "With fixed parameters the spillovers are given, and there is nothing to test. "
                "Use the results of fit()."
            )
        if method == "wald":
            return wald_table(self._likelihood, self.estimate)
        return shift_table(self._likelihood)

    def impulse_responses(
        self, steps: int, *, date: Row | None = None, shock: Data = None, rng: Seed = 0
    ) -> ImpulseResponses:
        """
        How one day's shock changes the expected variances and covariances of the later days.

        These are the volatility impulse responses of Hafner and Herwartz (2006): the forecast
        that knows the shock, less the forecast of the day before.

        Parameters
        ----------
        steps : int
            Number of days after the shock.
        date : str or date, optional
            The day of the shock, whose covariance H it meets. It is a label of the sample, and
            by default the day after it.
        shock : dict, Series or array_like, optional
            Standardized shocks, which the symmetric root of H turns into returns: by name, with
            zero for the assets left out, or in order. By default, what happened on ``date``.
            Without either, each asset in turn has a shock of -2.
        rng : int or Generator, default 0
            Seed of the 1,000 draws of the parameters behind the bands.

        Returns
        -------
        ImpulseResponses
            Steps from 1, in the squared units of the returns. The response ``"x_x"`` is the
            variance of x, and ``"y_x"`` its covariance with y.

        References
        ----------
        Hafner, C. M. and Herwartz, H. (2006). Volatility impulse responses for multivariate GARCH
        models: an exchange rate illustration. Journal of International Money and Finance.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> results = vx.BEKK(vx.datasets.load_markets()[["sp500", "oil"]]).fit()
        >>> effects = results.impulse_responses(100, date="2008-10-15")
        >>> list(effects.responses["2008-10-15"])
        ['sp500_sp500', 'oil_sp500', 'oil_oil']
        """
        steps = check_count("steps", steps, 1, MOST_STEPS)
        assets = self.model.assets
        if date is None:
            row = self.nobs
            day = "the day after the sample"
        else:
            row = self._row_of(date)
            day = format_date(self.model.sample.response.index[row])
        impulses, residuals, description = self._impulses(row, day, shock)
        elements = matrices.place(*lower(len(assets)))
        experiment = VolatilityImpulse(self._h[:, row], residuals, steps, elements)
        values = experiment.responses(self._recursion)
        frame = response_frame(values, pd.RangeIndex(1, steps + 1), impulses, element_names(assets))
        notes = [f"Changes in the expected covariances after {description} on {day}."]
        draws = None
        if self.method != "fixed":
            draws = partial(experiment.draws, self._likelihood, self.estimate, seed_from(rng))
            notes.append(f"Bands come from {DRAWS:,} normal draws of the parameters.")
            notes.append(_BANDS_NOTE)
        return ImpulseResponses(frame, draws, "Volatility impulse responses", notes)

    def _impulses(self, row: int, day: str, shock: Data) -> tuple[list[str], Array, str]:
        """The names of the impulses on one day, their rows of residuals, and a description."""
        assets = self.model.assets
        h = self._h[:, row]
        if shock is not None:
            shocks = read_by_asset("shock", shock, assets)
            sizes = ", ".join(f"{name} {z:g}" for name, z in zip(assets, shocks, strict=True))
            return ["shock"], residuals_of(shocks[None], h), f"standardized shocks ({sizes})"
        if row < self.nobs:
            return [day], self._residuals()[None, :, row], "the returns"
        residuals = residuals_of(_USUAL_SHOCK * np.eye(len(assets)), h)
        return assets, residuals, f"a standardized shock of {_USUAL_SHOCK:g} to one asset"

    def _future_covariances(self, steps: int) -> Array:
        """Packed expected covariances, with a column for each day after the sample."""
        return self._recursion.forecast(self._h[:, -1], steps)

    def _last_returns(self) -> Array:
        """The rows on which the next mean depends."""
        return self._likelihood.returns[self.nobs :]

    def forecast(
        self, steps: int = 1, *, index: Data = None, calendar: Data = None
    ) -> pd.DataFrame:
        """
        Forecast the returns themselves.

        Parameters
        ----------
        steps : int, default 1
            Number of days ahead.
        index : Index, optional
            Dates of the consecutive steps. By default they continue the sample's calendar.
        calendar : str or ExchangeCalendar, optional
            An exchange's code, such as "XNYS". The steps are then its trading days.

        Returns
        -------
        DataFrame
            The expected return, by date and asset.
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        index = self._forecast_index(steps, index)
        no_shocks = np.zeros((len(index), len(self.model.assets)))
        means = self._likelihood.mean.returns(self._values["mean"], self._last_returns(), no_shocks)
        return pd.DataFrame(means, index, self.model.assets)

    def forecast_variance(
        self, steps: int = 1, *, index: Data = None, calendar: Data = None, cumulative: bool = False
    ) -> pd.DataFrame:
        """
        Forecast each asset's conditional variance.

        Parameters
        ----------
        steps : int, default 1
            Number of days ahead.
        index : Index, optional
            Dates of the consecutive steps. By default they continue the sample's calendar.
        calendar : str or ExchangeCalendar, optional
            An exchange's code, such as "XNYS". The steps are then its trading days.
        cumulative : bool, default False
            Give the running sum over the steps.

        Returns
        -------
        DataFrame
            The expected variance, by date and asset.
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        index = self._future_rows(steps, index)
        assets = self.model.assets
        values = self._future_covariances(len(index))[matrices.diagonal(len(assets))]
        variance = pd.DataFrame(values.T, index, assets)
        return variance.cumsum() if check_flag("cumulative", cumulative) else variance

    def forecast_covariance(
        self, steps: int = 1, *, index: Data = None, calendar: Data = None, cumulative: bool = False
    ) -> pd.DataFrame:
        """
        Forecast the conditional covariance matrix.

        The forecasts are exact in a symmetric model. From the third step on, an asymmetric one
        approximates the expected effect of falls by its value at the expected covariance.

        Parameters
        ----------
        steps : int, default 1
            Number of days ahead.
        index : Index, optional
            Dates of the consecutive steps. By default they continue the sample's calendar.
        calendar : str or ExchangeCalendar, optional
            An exchange's code, such as "XNYS". The steps are then its trading days.
        cumulative : bool, default False
            Give the running sum over the steps.

        Returns
        -------
        DataFrame
            The expected matrices, indexed by date and asset.
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        index = self._future_rows(steps, index)
        return self._future_frame(self._future_covariances(len(index)), index, cumulative)

    def forecast_correlation(
        self, steps: int = 1, *, index: Data = None, calendar: Data = None
    ) -> pd.DataFrame:
        """
        Forecast the correlation matrix, by scaling the expected covariance to a unit diagonal.

        Parameters
        ----------
        steps : int, default 1
            Number of days ahead.
        index : Index, optional
            Dates of the consecutive steps. By default they continue the sample's calendar.
        calendar : str or ExchangeCalendar, optional
            An exchange's code, such as "XNYS". The steps are then its trading days.

        Returns
        -------
        DataFrame
            The matrices, indexed by date and asset.
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        index = self._future_rows(steps, index)
        covariances = self._future_covariances(len(index))
        return self._future_frame(matrices.correlations(covariances), index)

    def get_forecast(
        self,
        steps: int = 1,
        *,
        index: Data = None,
        calendar: Data = None,
        simulations: int = 10_000,
        rng: Seed = 0,
        shocks: str = "model",
    ) -> JointForecast:
        """
        Forecast each return's distribution, and their covariance.

        Parameters
        ----------
        steps : int, default 1
            Number of days ahead.
        index : Index, optional
            Dates of the consecutive steps. By default they continue the sample's calendar.
        calendar : str or ExchangeCalendar, optional
            An exchange's code, such as "XNYS". The steps are then its trading days.
        simulations : int, default 10000
            Paths behind the intervals, value at risk and expected shortfall.
        rng : int or Generator, default 0
            Seed of those paths.
        shocks : {"model", "historical", "evt"}, default "model"
            The source of future shocks. "historical" draws whole rows of the residuals, each
            decorrelated by its own day's matrix. "evt" draws the same paths, and takes each day's
            tails from a generalised Pareto fit to the asset's or the portfolio's own residuals.

        Returns
        -------
        JointForecast
            Means, covariances and intervals. ``forecast[asset]`` and ``portfolio(weights)`` give
            the forecast of one series, with its value at risk and expected shortfall.
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        index = self._future_rows(steps, index)
        return self._forecast_at(self.nobs, index, simulations, rng, self._past_shocks(shocks))

    def _forecast_at(
        self,
        nobs: int,
        index: pd.Index,
        simulations: int,
        rng: Seed,
        residuals: JointResiduals | None,
    ) -> JointForecast:
        """The forecast of the rows ``index``, which follow the likelihood's first ``nobs``."""
        assets = self.model.assets
        steps = len(index)
        likelihood = self._likelihood
        simulation = BEKKSimulation(
            likelihood=likelihood,
            values=self._values,
            recursion=self._recursion,
            first_h=self._h[:, nobs],
            last_returns=likelihood.returns[nobs : nobs + likelihood.mean.lags],
            residuals=residuals,
            steps=steps,
            count=check_count("simulations", simulations, 1, 10 * MOST_PATHS // len(assets) ** 2),
            seed=seed_from(rng),
        )
        paths = simulation.paths()
        means = simulation.expected_returns()
        covariances = self._recursion.forecast(simulation.first_h, steps)
        variances = covariances[matrices.diagonal(len(assets))]
        history = self.model.sample.response.iloc[:nobs]
        forecasts = {}
        for i, asset in enumerate(assets):
            days = paths.of_series(i, steps, len(assets))
            variance = pd.Series(variances[i], index, name="variance")
            forecasts[asset] = Forecast(variance, means[:, i].copy, days, history[asset])
        return JointForecast(forecasts, self._future_frame(covariances, index), paths)

    def _forecasts_from(
        self,
        longest: "BEKK",
        samples: list[DrivenSample],
        indexes: list[pd.Index],
        *,
        simulations: int = 10_000,
        rng: Seed = 0,
        shocks: str = "model",
    ) -> Iterator[JointForecast]:
        """Yield the forecast from the end of each of the ``samples``, filtering the ``longest``."""
        if not self._starts_alike(longest, samples):
            return
        whole = BEKKResults(longest, self.estimate)
        residuals = whole._past_shocks(shocks)
        for sample, index in zip(samples, indexes, strict=True):
            known = residuals and residuals.first(sample.nobs)
            yield whole._forecast_at(sample.nobs, index, simulations, rng, known)
