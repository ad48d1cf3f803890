"""The joint distribution of a DCC model's future returns, by simulation beyond the first day."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..covariance.distributions import JointDistribution
from ..distributions.base import Shock
from ..distributions.student_t import NORMAL
from ..forecast.joint_paths import JointPaths, batches_of, check_joint_paths
from ..forecast.joint_residuals import JointResiduals
from ..forecast.paths import JointDay, Mixture
from ..forecast.saved_paths import check_paths
from ..forecast.single import Forecast
from ..numerics import matrices
from ..numerics.types import Array
from .correlation import recursion
from .correlation.kernels import DCCInputs
from .margins.default import DefaultFit
from .margins.interface import MarginAhead
from .margins.transforms import ShockMap

_MOST_CELLS = 400_000_000  # paths times assets squared, which bounds the time of a step


@dataclass(frozen=True)
class DCCSimulation:
    """
    Simulated futures of all assets, which are the same at every call.

    Attributes
    ----------
    fits, forecasts : dict
        Each asset's margin, and that margin's forecast.
    inputs : DCCInputs
        The recursion's weights.
    first_q, targets : ndarray
        The packed Q of the first future step, and the packed target of each.
    shape : ndarray
        The parameters of the ``distribution``.
    residuals : JointResiduals or None
        Past shocks, which are drawn in place of the ``distribution``'s.
    count : int
        The number of paths.
    copula : ShockMap or None
        The map to the margins' own shocks, if the ``distribution`` is only their copula.
    """

    fits: Mapping[str, MarginAhead]
    forecasts: dict[str, Forecast]
    inputs: DCCInputs
    first_q: Array
    targets: Array
    distribution: JointDistribution
    shape: Array
    residuals: JointResiduals | None
    count: int
    seed: int
    copula: ShockMap | None

    @property
    def _index(self) -> pd.Index:
        return next(iter(self.forecasts.values())).variance.index

    def paths(self) -> JointPaths:
        """The joint paths, which are simulated only when they are asked for."""
        first = self._joint_day(self._first_days(), matrices.correlations(self.first_q[:, None]))
        margins = self.copula.margins if self.copula and self.residuals is None else None
        return JointPaths(self._batches, self.count, first, self.residuals, margins)

    def _first_days(self) -> list[Mixture]:
        return [_first_day(forecast, NORMAL) for forecast in self.forecasts.values()]

    def _joint_day(
        self, margins: Sequence[Mixture], correlations: Array, z: Array | None = None
    ) -> JointDay:
        """One day of all assets. ``z`` has the margins' shocks on it, by asset and path."""
        means = np.array(np.broadcast_arrays(*(day.mean for day in margins)))
        scales = np.array([day.scale for day in margins])
        returns = None if z is None else means + scales * z
        shock = self.distribution.marginal(self.shape)
        return JointDay(means, matrices.scaled(correlations, scales), shock, returns)

    def _batches(self) -> list[Iterator[JointDay]]:
        """The days of each batch. All shocks are drawn first, so the batches change no path."""
        assets = len(self.fits)
        steps = len(self._index)
        check_joint_paths(
            self.count, steps, assets, _MOST_CELLS // assets**2 if steps > 1 else self.count
        )
        rng = np.random.default_rng(self.seed)
        shocks = np.empty((steps, self.count, assets))
        for day in shocks:
            day[:] = self._draw(rng)
        cells = self.first_q.size * steps if steps > 1 else assets
        return [self._days(shocks[:, paths]) for paths in batches_of(self.count, cells)]

    def _draw(self, rng: np.random.Generator) -> Array:
        """One day's uncorrelated shocks, by path and asset."""
        if self.residuals is not None:
            return self.residuals.draw(self.count, rng)
        return self.distribution.draw(self.shape, self.count, len(self.fits), rng)

    def _correlated(self, shocks: Array) -> tuple[Array, list[Array]]:
        """Run the recursion on ``shocks``: z by asset, step and path, and each step's R by path."""
        correlations = [matrices.correlations(self.first_q[:, None])]
        steps, paths, _ = shocks.shape
        if steps == 1:  # all paths have one matrix
            root = np.linalg.cholesky(matrices.unpack(correlations[0][:, 0]))
            return (root @ shocks[0].T)[:, None], correlations
        z = shocks.copy()
        q = np.tile(self.first_q, (paths, 1))
        for step in range(steps):
            if step:
                correlations.append(matrices.correlations(np.ascontiguousarray(q.T)))
            next_target = self.targets[:, min(step + 1, steps - 1)]
            recursion.correlate(self.inputs, q, next_target, z[step].reshape(paths, 1, -1))
            if self.copula and self.residuals is not None:
                # Past residuals are the margins' shocks, but it is the copula's that move Q.
                q += recursion.news(self.inputs, self.copula.to_copula(z[step].T)).T
                q -= recursion.news(self.inputs, z[step].T).T
        return np.ascontiguousarray(z.transpose(2, 0, 1)), correlations

    def _days(self, shocks: Array) -> Iterator[JointDay]:
        """Each day's returns on the paths whose uncorrelated ``shocks`` are given."""
        # Step 1. The correlations, which do not depend on the margins.
        z, correlations = self._correlated(shocks)
        # Step 2. Each margin's shocks, which differ from the draws only if those are a copula's.
        of_margins = self.copula.to_margins(z) if self.copula and self.residuals is None else z
        # Step 3. Each margin's means and variances along its shocks.
        yield self._joint_day(self._first_days(), correlations[0], of_margins[:, 0])
        if len(shocks) == 1:
            return
        pairs = zip(self.fits.values(), of_margins, strict=True)
        later = zip(*(fit.later_days(self._index, own) for fit, own in pairs), strict=True)
        for step, margins in enumerate(later, 1):
            yield self._joint_day(margins, correlations[step], of_margins[:, step])

    def has_other_shocks(self, name: str) -> bool:
        """Whether a margin was given a distribution that the joint paths do not use."""
        if self.copula or self.residuals is not None:
            return False
        return next(self.forecasts[name]._each_day()).shock is not NORMAL

    def of_asset(self, name: str) -> Forecast:
        """A margin's forecast, with the shocks of the joint distribution in place of its own."""
        forecast = self.forecasts[name]
        fit = self.fits[name]
        shock = self.distribution.marginal(self.shape)
        # The forecast keeps these alone, and not the other assets' margins.
        index = self._index
        count = self.count
        seed = self.seed
        if isinstance(fit, DefaultFit):  # whose forecast pickles without its paths
            return fit.get_forecast(index, count, seed, shock)

        def days() -> Iterator[Mixture]:
            yield _first_day(forecast, shock)
            if len(index) > 1:
                check_paths(len(index), count)
                shocks = shock.draw(len(index) * count, np.random.default_rng(seed))
                for day in fit.later_days(index, shocks.reshape(-1, count)):
                    yield day._replace(shock=shock)

        return Forecast(
            forecast.variance,
            lambda: forecast.predicted_mean.to_numpy(),
            days,
            forecast.history,
            lambda: forecast.se_mean.to_numpy() ** 2,
        )


def _first_day(forecast: Forecast, shock: Shock) -> Mixture:
    """The first day's return, whose mean and variance are known at the origin."""
    mean = forecast.predicted_mean.to_numpy()[:1]
    return Mixture(mean, np.sqrt(forecast.variance.to_numpy()[:1]), shock)
