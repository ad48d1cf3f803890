"""What every short-run component g answers. The GARCH and SV families each have their own."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np

from ..distributions.base import Distribution, Shock
from ..numerics.parameters import Parameter, Space
from ..numerics.types import Array


class ShortRun(ABC):
    """
    The law of the unitless factor g by which the variance departs from its long-run part.

    On a simulated path, its *state* is all that the next row depends on. By default that is g.

    Attributes
    ----------
    parameters : list of Parameter
    start : ndarray
        Typical values, from which a search begins.
    has_kink : bool
        Whether the next g depends on the absolute value of the shock.
    """

    parameters: list[Parameter]
    start: Array
    has_kink = False

    def space(self, parameters: Sequence[Parameter], distribution: Distribution) -> Space:
        """The search's coordinates for a model's ``parameters``, this part's among them."""
        return Space(parameters)

    def with_distribution(self, distribution: Distribution, shape: Array) -> Self:
        """This law under the shock of one ``shape``, or of one for each row of values."""
        return self

    def with_exog(self, excess: Array) -> Self:
        """This law on other rows of the variance's regressors, given as ``x / mean(x) - 1``."""
        return self

    @abstractmethod
    def check(self, values: Array) -> None:
        """Refuse values at which g is not positive, or explodes."""

    @abstractmethod
    def persistence(self, values: Array) -> Array:
        """The sum of the state's autoregressive coefficients. ``values`` may have leading axes."""

    def decay_rate(self, values: Array) -> Array:
        """The factor by which a shock decays each row. With one lag it is the persistence."""
        return self.persistence(values)

    def factor(self, values: Array, state: Array) -> Array:
        """g, the variance over tau, at the ``state`` of each of some paths."""
        return state

    def shock_at(self, values: Array, state: Array, shock: Shock) -> Shock:
        """The standardized return at each path's ``state``. Without regimes it is ``shock``."""
        return shock

    def is_linear_in_state(self, values: Array, state: Array) -> bool:
        """
        Whether g is proportional to a state of this shape, as in GARCH but not in EGARCH.

        The answer is found by trial, since it may depend on ``values``, such as APARCH's power.
        """
        return np.allclose(self.factor(values, np.full(state.shape, 2.0)), 2)

    @abstractmethod
    def advance(
        self, values: Array, state: Array, shocks: Array, rng: np.random.Generator
    ) -> Array:
        """The next day's state on each of some paths, each with its own row of ``values``."""

    def simulate(self, values: Array, shocks: Array, rng: np.random.Generator) -> Array:
        """One path of g under standardized ``shocks``. Subclasses may compile it, for speed."""
        path = np.ones(shocks.size)
        for t in range(1, shocks.size):
            path[t] = self.advance(values[None], path[t - 1 : t], shocks[t - 1 : t], rng)[0]
        return path
