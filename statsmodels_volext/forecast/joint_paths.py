"""
The simulated paths of several series, from which each series and each portfolio is read.

Every path has a covariance matrix of its own on every day. Those of a wide panel do not fit in
memory together, so the paths come in batches, of which only means, scales and returns are kept.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, cached_property, partial
from typing import Self, cast

import numpy as np

from ..distributions.base import Shock
from ..distributions.of_portfolios import SimulatedShock, shock_of_position
from ..numerics import matrices
from ..numerics.types import Array, Record
from .joint_residuals import JointResiduals
from .paths import DaysWithKnownFirst, JointDay, Mixture
from .saved_paths import Replay, plain_shock, shock_from, value_or_refusal, without_repeats
from .sums import returns_of

MOST_SAVED_JOINTLY = 20_000_000
MOST_JOINT_RETURNS = 50_000_000  # paths times steps times series
_CELLS_IN_A_BATCH = 20_000_000
_FEW_RETURNS = 10_000_000  # so many are kept, to spare each series a simulation of its own

Batches = Callable[[], Sequence[Iterable[JointDay]]]
Days = Callable[[], Iterable[Mixture]]

_NO_JOINT_DAYS = {
    "refusal": "This forecast holds each series' distribution but not their joint one, which a "
    "portfolio needs. Make it anew with the results' get_forecast."
}


def batches_of(paths: int, cells: int) -> list[slice]:
    """Divide the ``paths``, of which each needs so many ``cells`` of memory, into batches."""
    size = max(_CELLS_IN_A_BATCH // cells, 1)
    return [slice(start, min(start + size, paths)) for start in range(0, paths, size)]


def check_joint_paths(paths: int, steps: int, assets: int, most: int = MOST_JOINT_RETURNS) -> None:
    """Refuse more joint ``paths`` than can be held, or than a model's own ``most``."""
    most = min(most, MOST_JOINT_RETURNS // (steps * assets))
    if paths > most:
        raise ValueError(
            f"The joint paths of {assets} assets over {steps:,} steps are limited to {most:,}; "
            f"got {paths:,}. Pass simulations={most} to get_forecast, or forecast one step, which "
            "is exact."
        )


class JointPaths:
    """
    The futures of several series, which are the same at every call.

    Parameters
    ----------
    batches : callable
        It gives the batches of paths. Each simulates its days as they are asked for.
    count : int
        The number of paths.
    first : JointDay, optional
        The first day without its returns, if that is known without simulating.
    residuals : JointResiduals, optional
        The past shocks from which the paths are drawn, in place of the model's distribution.
    margins : list of Shock, optional
        Each series' own shock, if a copula joins them. The days' own shock is then not used.
    """

    def __init__(
        self,
        batches: Batches,
        count: int,
        first: JointDay | None = None,
        residuals: JointResiduals | None = None,
        margins: list[Shock] | None = None,
    ) -> None:
        self._batches = batches
        self.count = count
        self._first = first
        self.residuals = residuals
        self.margins = margins
        self._by_series: list[list[Mixture]] = []

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self  # nothing changes the paths

    def through(self, change: Callable[[Iterable[JointDay]], Iterator[JointDay]]) -> "JointPaths":
        """The paths after a ``change`` that goes through each path's days in order."""
        first = self._first and next(change([self._first]))
        return JointPaths(
            lambda: [change(batch) for batch in self._batches()],
            self.count,
            first,
            self.residuals,
            self.margins,
        )

    # Portfolios and single series.

    def of_portfolio(self, weights: Array) -> Days:
        """
        A portfolio's days, given a row of ``weights`` for each.

        Paths that come in batches are slow to simulate, so the portfolio's are then kept.
        """
        kept: list[Mixture] = []

        def simulated() -> Iterable[Mixture]:
            if kept:
                return kept
            batches = [
                (day.weighted(row) for day, row in zip(batch, weights, strict=True))
                for batch in self._batches()
            ]
            if len(batches) == 1:
                return batches[0]
            kept.extend(map(_joined, zip(*map(list, batches), strict=True)))
            return kept

        return self._with_shocks(simulated, weights)

    def of_series(self, position: int, steps: int, series: int) -> Days:
        """The days of one of so many ``series``."""
        weights = np.broadcast_to(np.arange(series) == position, (steps, series))

        def simulated() -> Iterable[Mixture]:
            if not self._by_series:
                batches = self._batches()
                if len(batches) == 1 and self.count * steps * series > _FEW_RETURNS:
                    return (_separated(day)[position] for day in batches[0])
                parts = [[_separated(day) for day in batch] for batch in batches]
                self._by_series = [
                    [_joined([part[step][i] for part in parts]) for step in range(steps)]
                    for i in range(series)
                ]
            return self._by_series[position]

        return self._with_shocks(simulated, weights)

    def _with_shocks(self, simulated: Days, weights: Array) -> Days:
        """The ``simulated`` days of a weighted sum, with the shocks that its ``weights`` have."""

        @cache
        def shock_of(row: tuple[float, ...]) -> Shock:
            assert self.residuals is not None
            return self.residuals.shock(np.array(row, float), self._first_root)

        def with_shock(day: Mixture, row: Array) -> Mixture:
            if self.margins:
                return day._replace(shock=shock_of_position(self.margins, row) or _own_shock(day))
            return day if self.residuals is None else day._replace(shock=shock_of(tuple(row)))

        def days() -> Iterator[Mixture]:
            return map(with_shock, simulated(), weights)

        first = self._first
        row = weights[0].astype(float)
        if first is None or (self.margins and not shock_of_position(self.margins, row)):
            return days
        return cast(Days, DaysWithKnownFirst(lambda: with_shock(first.weighted(row), row), days))

    @cached_property
    def _first_root(self) -> Array:
        assert self._first is not None
        return np.asarray(np.linalg.cholesky(matrices.unpack(self._first.covariance[:, 0])), float)

    # Saving.

    def _plain_days(self, steps: int) -> list[list[object]]:
        """Each day of all paths, as a list that can be saved."""
        batches = self._batches()
        parts: list[list[JointDay]] = [[] for _ in batches]
        for part, batch in zip(parts, batches, strict=True):
            for day in batch:
                _check_saved((day.mean.size + day.covariance.size) * steps * len(batches))
                part.append(day)
        if len(parts) == 1:
            return [_plain_day(day) for day in parts[0]]
        return [_plain_day(_joined_jointly(days)) for days in zip(*parts, strict=True)]

    def to_plain(self, steps: int) -> Record:
        """The fields of a saved forecast that hold these paths."""
        if self.residuals is not None:
            refusal = value_or_refusal(partial(_check_saved, self.residuals.correlations.size))
            if "refusal" in refusal:
                return {"days": refusal}
        return {
            "days": value_or_refusal(lambda: self._plain_days(steps)),
            "paths": self.count,
            "first_day": self._first and _plain_day(self._first),
            "residuals": self.residuals and list(self.residuals),
            "margins": self.margins and list(map(plain_shock, self.margins)),
        }

    @classmethod
    def from_plain(cls, state: Record) -> Self:
        """The inverse of ``to_plain``. Formats 1 and 2 have at most the days, without returns."""
        days = state.get("days", _NO_JOINT_DAYS)
        if "value" in days:
            days = {"value": [[_day_from(day) for day in days["value"]]]}
        first = state.get("first_day")
        residuals = state.get("residuals")
        margins = state.get("margins")
        return cls(
            Replay(days),
            state.get("paths", 1),
            first and _day_from(first),
            residuals and JointResiduals(*residuals),
            margins and list(map(shock_from, margins)),
        )


def _own_shock(day: Mixture) -> Shock:
    """The distribution of a day's standardized returns over all its paths."""
    return SimulatedShock((returns_of(day) - day.mean) / day.scale)


def _separated(day: JointDay) -> list[Mixture]:
    """Each series' own distribution."""
    scales = np.sqrt(day.covariance[matrices.diagonal(len(day.mean))])
    returns = [None] * len(scales) if day.returns is None else day.returns
    return [
        Mixture(without_repeats(mean).copy(), scale, day.shock, own)
        for mean, scale, own in zip(day.mean, scales, returns, strict=True)
    ]


def _side_by_side(values: list[Array], returns: list[Array]) -> Array:
    """The ``values`` of all batches, by path. One column stays one if it serves all paths."""
    if all(each.shape[-1] == 1 and np.array_equal(each, values[0]) for each in values):
        return values[0]
    widened = [
        np.broadcast_to(each, (*each.shape[:-1], own.shape[-1]))
        for each, own in zip(values, returns, strict=True)
    ]
    return np.concatenate(widened, axis=-1)


def _joined(batches: Sequence[Mixture]) -> Mixture:
    """One day of all paths, from that day in each batch."""
    if len(batches) == 1:
        return batches[0]
    means, scales, shocks, returns = map(list, zip(*batches, strict=True))
    mean = _side_by_side(means, returns)
    return Mixture(mean, _side_by_side(scales, returns), shocks[0], np.concatenate(returns))


def _joined_jointly(batches: Sequence[JointDay]) -> JointDay:
    """One day of all paths and all series, from that day in each batch."""
    means, covariances, shocks, returns = map(list, zip(*batches, strict=True))
    mean = _side_by_side(means, returns)
    return JointDay(mean, _side_by_side(covariances, returns), shocks[0], np.hstack(returns))


def _check_saved(values: int) -> None:
    if values > MOST_SAVED_JOINTLY:
        raise ValueError(
            f"This forecast was saved without its joint paths, whose {values:,} values are above "
            f"the limit of {MOST_SAVED_JOINTLY:,}. Save the portfolio's own forecast, or the "
            "results."
        )


def _plain_day(day: JointDay) -> list[object]:
    return [day.mean, day.covariance, plain_shock(day.shock), day.returns]


def _day_from(plain: list[Array]) -> JointDay:
    mean, covariance, shock, *returns = plain
    return JointDay(mean, covariance, shock_from(shock), *returns)
