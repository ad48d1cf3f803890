"""The base of the models whose variance is a long-run times a short-run component."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..base.model import MOST_SIMULATED, ResultsT
from ..data.anomalies import check_squares
from ..data.checks import check_varies, warn_if_prices
from ..data.dates.index import format_date, is_dated, positions_in
from ..data.design import MeanDesign, future_regressors
from ..data.future import continued
from ..data.realized_measure import check_measure
from ..midas.aligning import formula_data
from ..midas.aligning.inputs import Inputs
from ..midas.aligning.sample import DrivenSample
from ..midas.driven import DrivenModel
from ..midas.kernels import Terms
from ..numerics.arguments import check_count
from ..numerics.types import Array, Data, Seed
from .level import Level
from .long_run import LongRun
from .parts import VarianceParts
from .short_run import ShortRun


class VarianceModel(DrivenModel[ResultsT]):
    """
    A model of one series of returns, ``mean + sqrt(tau * g) * shock``.

    tau is the long-run and g the short-run component of the variance. A constructor calls
    ``_align``, makes the ``parts`` from the sample, and calls ``_assemble``. The family adds the
    likelihood, ``fit`` and ``_results_for``.
    """

    parts: VarianceParts[ShortRun]
    _needs_terms: ClassVar[bool] = False  # whether it is an error to have no MIDAS term
    _centres_drivers: ClassVar[bool] = False  # whether each driver's mean is subtracted

    def _align(
        self,
        endog: Data,
        long_run: Data,
        exog: Data,
        variance_data: dict[str, Data] | None = None,
        lead: int = 0,
        **options: Any,
    ) -> DrivenSample:
        """
        Check and align the data, and set ``sample``, ``options`` and ``dist``.

        ``variance_data`` has the constructor's ``variance_exog``, ``level_exog`` and ``realized``,
        and ``options`` its arguments that are not data. The first ``lead`` rows only supply lags.
        """
        self.options = options
        self.dist: str = options.get("dist", "normal")
        missing = options.get("missing", "none")
        inputs = Inputs.read(endog, long_run, exog, missing, **variance_data or {})
        if self._needs_terms and not inputs.long_run:
            raise ValueError(
                f"{type(self).__name__} needs a long-run term: Midas(x, lags), or midas(x, lags) "
                "in a formula."
            )
        if inputs.realized is not None:
            check_measure(inputs.realized.iloc[:, 0], inputs.endog, missing)
        self._level_rows = inputs.level_rows(missing)
        variance_exog = None if inputs.variance_exog is None else inputs.variance_exog.frame
        design = MeanDesign(
            inputs.endog,
            inputs.exog,
            options.get("trend", "c"),
            options.get("ar", 0),
            missing,
            [variance_exog, self._level_rows, inputs.realized],
        )
        lead = max(lead, design.ar)
        self.sample = sample = DrivenSample.align(inputs, design, lead, self._centres_drivers)

        n_slopes = len(design.names) + sample.drivers.packed.first[-1] + len(inputs.level_names)
        self._check_rows(3 * (n_slopes + 3))
        returns = sample.response.to_numpy()
        check_squares(sample.response)
        check_varies(returns, sample.name, sample.response.index)
        if self._response_is_returns:
            warn_if_prices(returns, sample.name)
        self._warn_of_non_trading()
        return sample

    def _level_part(self, long_run: LongRun) -> Level:
        """The part for the regressors of the level, of which there may be none."""
        x = np.empty((0, self.nobs))
        if self._level_rows is not None:
            x = self._level_rows.to_numpy()[self.sample.likelihood_rows].T.copy()
        return Level(x, self.sample.inputs.level_names, long_run.log_intercept)

    def _assemble(self, parts: VarianceParts[ShortRun]) -> None:
        """Take the ``parts``, name their parameters, and refuse data that cannot identify them."""
        self.parts = parts
        self._name_parameters(parts.space)
        self._name_regressors(parts.mean.x, parts.mean.design.names)
        parts.mean.check_identified()
        parts.long_run.drivers.check_identified()
        parts.level.check_identified()

    @property
    def in_mean(self) -> bool:
        """Whether the mean has the term ``in_mean * variance``."""
        return self.parts.mean.in_mean

    def _forecast_returns(self) -> pd.Series | None:
        return self.sample.design.endog if self._response_is_returns else None

    def _starts(self) -> list[Array]:
        return [self.parts.start()]

    def _read_params(self, params: Data) -> Array:
        checked = super()._read_params(params)
        values = self.parts.split(checked)
        self.parts.long_run.check(values.long_run)
        self.parts.distribution.check(values.shape)
        return checked

    def _tau(
        self,
        params: Array,
        terms: Terms | None = None,
        index: pd.Index | None = None,
        level: Array | None = None,
    ) -> Array:
        """
        The long-run variance tau, with the factor of the level's regressors.

        It is the sample's, unless the MIDAS ``terms`` and the regressors ``level`` of some other
        rows ``index`` are given.
        """
        values = self.parts.split(params)
        tau = self.parts.long_run.variance(values.long_run, terms)
        if np.isnan(tau).any():
            date = (self.sample.response.index if index is None else index)[np.isnan(tau).argmax()]
            raise ValueError(
                f"The long-run variance is not positive at {format_date(date)}. Check m, theta and "
                "the drivers, or use link='log', which keeps it positive for any of them."
            )
        return self.parts.level.multiply(values.level, tau, level)

    # The regressors on the future rows ``index``, from what the user passed.

    def _through_formula(
        self, values: Data, index: pd.Index, names: list[str], argument: str
    ) -> Data:
        """The user's ``values`` for ``argument``, after the model's formula if it has one."""
        if self._bound_formula is None or values is None or not names:
            return values
        return formula_data.regressors(self._bound_formula, values, index, names, argument)

    def _future_design(self, exog: Data, index: pd.Index) -> Array:
        """Future regressors of the mean, with zeros in place of the own lags."""
        design = self.sample.design
        exog = self._through_formula(exog, index, design.exog_names, "exog")
        return design.future_design(exog, index)

    def _future_excess(self, variance_exog: Data, index: pd.Index) -> Array:
        """Future regressors of the variance as ``x / mean(x) - 1``: the user's, or forecasts."""
        if variance_exog is None:
            return self.sample.excess_after(self.nobs, len(index))
        names = self.sample.inputs.variance_names
        variance_exog = self._through_formula(variance_exog, index, names, "variance_exog")
        values = future_regressors(variance_exog, names, index, "variance_exog")
        regressors = self.sample.inputs.variance_exog
        assert regressors is not None  # or the values would have been refused
        return regressors.excess_of(values)

    def _future_level(self, level_exog: Data, index: pd.Index) -> Array:
        """Future regressors of the level, by regressor and row: the user's, or the model's own."""
        names = self.sample.inputs.level_names
        if level_exog is not None:
            level_exog = self._through_formula(level_exog, index, names, "level_exog")
            return np.asarray(future_regressors(level_exog, names, index, "level_exog")).T
        known = self.sample.inputs.level_exog
        if known is None:
            return np.empty((0, len(index)))
        are_dated = is_dated(index) and is_dated(known.index)
        rows = positions_in(known.index, index) if are_dated else known.index.get_indexer(index)
        values = known.to_numpy()[rows]
        is_unknown = (rows < 0) | np.isnan(values).any(axis=1)
        if is_unknown.any():
            raise ValueError(
                f"The variance's level depends on {', '.join(names)}, which the model lacks at "
                f"{format_date(index[is_unknown.argmax()])}. Pass their {len(index)} future "
                "values as level_exog=."
            )
        return values.T

    def simulate(
        self, params: Data, nobs: int | None = None, *, rng: Seed = None, exog: Data = None
    ) -> pd.Series:
        """
        Simulate returns on the dates and the drivers of the sample.

        Parameters
        ----------
        params : array_like, Series or dict
            The parameters, by name or in the order of ``param_names``.
        nobs : int, optional
            Number of returns, by default as many as the likelihood has. Beyond the sample, the
            last long-run variance is held, and regressors of the variance return to their means.
        rng : int or Generator, optional
            Seed of the shocks. By default each call gives another path.
        exog : array_like, optional
            Regressors of the mean in the rows beyond the sample.

        Returns
        -------
        Series
            The simulated returns. Their index is the sample's, cut or continued to ``nobs`` rows.
        """
        params = self._read_params(params)
        nobs = self.nobs if nobs is None else check_count("nobs", nobs, 1, MOST_SIMULATED)
        index = continued(self.sample.response.index, nobs)
        mean = self.parts.mean
        x = mean.x[:nobs]
        if nobs > self.nobs:
            x = np.vstack([x, self._future_design(exog, index[self.nobs :])])
        residuals = self._simulate_residuals(params, nobs, np.random.default_rng(rng))
        returns = mean.path(self.parts.split(params).mean, x, residuals, mean.past_in(0))
        return pd.Series(returns, index, name=self.sample.response.name)

    def _simulate_residuals(self, params: Array, nobs: int, rng: np.random.Generator) -> Array:
        """A path of ``nobs`` residuals, each with any premium for its variance."""
        shocks = self.parts.distribution.shock(self.parts.split(params).shape).draw(nobs, rng)
        return self._residuals_from(params, shocks, 0, rng)

    def _residuals_from(
        self, params: Array, shocks: Array, first_row: int, rng: np.random.Generator
    ) -> Array:
        """Residuals plus any premium from ``first_row`` on, given standardized ``shocks``."""
        values = self.parts.split(params)
        short_run = self.parts.short_run_at(values)
        short_run.check(values.short_run)
        observed = self.sample.excess[first_row : first_row + shocks.size]
        expected = self.sample.excess_after(self.nobs, shocks.size - len(observed))
        short_run = short_run.with_exog(np.vstack([observed, expected]))
        rows = np.minimum(first_row + np.arange(shocks.size), self.nobs - 1)
        variance = self._tau(params)[rows] * short_run.simulate(values.short_run, shocks, rng)
        return self.parts.mean.premium(values.mean) * variance + np.sqrt(variance) * shocks
