"""The parts of a model of one series' variance, taken together."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..distributions.base import Distribution
from ..numerics.layout import Layout
from ..numerics.parameters import Space
from ..numerics.types import Array
from .level import Level
from .long_run import LongRun
from .mean import Mean
from .short_run import ShortRun

ShortRunT = TypeVar("ShortRunT", bound=ShortRun, covariant=True)


class PartValues(NamedTuple):
    """The parameters of each part. ``shape`` holds those of the shock's distribution."""

    mean: Array
    long_run: Array
    short_run: Array
    shape: Array
    level: Array = np.empty(0)


@dataclass(frozen=True)
class VarianceParts(Generic[ShortRunT]):
    """
    Returns that are ``mean + sqrt(tau * g) * shock``.

    Each part declares its parameters and receives only its own values. tau is the ``long_run``
    times the ``level``, and g is the ``short_run``. The parameters of tau come before those of g,
    unless ``short_run_first`` asks for the order of GARCH papers.
    """

    mean: Mean
    long_run: LongRun
    short_run: ShortRunT
    distribution: Distribution
    level: Level
    short_run_first: bool = False

    @cached_property
    def _layout(self) -> Layout:
        of_tau = {"long_run": self.long_run.parameters, "level": self.level.parameters}
        of_g = {"short_run": self.short_run.parameters}
        components = of_g | of_tau if self.short_run_first else of_tau | of_g
        return Layout(mean=self.mean.parameters, **components, shape=self.distribution.parameters)

    @cached_property
    def space(self) -> Space:
        """All parameters, and the coordinates in which they are searched."""
        return self.short_run.space(self._layout.parameters, self.distribution)

    def short_run_at(self, values: PartValues) -> ShortRunT:
        """The short run, under the shock that ``values`` give."""
        return self.short_run.with_distribution(self.distribution, values.shape)

    def positions(self, part: str) -> slice:
        """Where the parameters of one ``part``, such as "mean", are among all."""
        return self._layout.slices[part]

    @cached_property
    def _positions(self) -> list[slice]:
        return [self.positions(part) for part in PartValues._fields]

    def split(self, params: Array) -> PartValues:
        """Each part's values, from one vector of parameters or from rows of them."""
        return PartValues(*[params[..., own] for own in self._positions])

    def join(self, values: PartValues) -> Array:
        """One vector from each part's values. It also joins gradients, and scores by row."""
        return self._layout.join(**values._asdict())

    def replaced(self, params: Array, **values: Array) -> Array:
        """``params`` with other values for the parts that are named."""
        return self._layout.replaced(params, **values)

    def start(self, variance: float | None = None) -> Array:
        """Each part's own start, with a long run of ``variance`` or else the sample's."""
        long_run = self.long_run.start(self.mean.variance if variance is None else variance)
        shape = np.array(self.distribution.start, float)
        level = np.zeros(len(self.level.parameters))
        values = PartValues(self.mean.start(), long_run, self.short_run.start, shape, level)
        return self.join(values)

    def kink_spans(self) -> Array:
        """
        For each coordinate, a numerical step that spans many kinks of the likelihood, or else 0.

        An absolute value of the shock puts a kink in the mean's parameters at every residual.
        """
        spans = np.zeros(len(self._layout.parameters))
        if self.distribution.has_kink or self.short_run.has_kink:
            # In standard deviations of the returns. The rate is that of a histogram's bins.
            self.split(spans).mean[:] = 0.5 * self.mean.y.size ** (-1 / 3)
        return spans
