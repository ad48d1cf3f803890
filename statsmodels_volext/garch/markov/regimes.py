"""
The short run of a Markov-switching GARCH, as forecasts and simulations need it.

Each regime has a variance h, in units of tau, which is exp(m) times the g of its own GJR. The
regime is never observed, so the *state* of a path is what its past returns reveal: a row with each
regime's h, and a row with each regime's probability.
"""

import copy
from typing import Self

import numpy as np

from ...distributions.base import Distribution, Shock
from ...distributions.normal import Normal
from ...distributions.scale_mixture import ScaleMixture
from ...numerics.compiled import kernel
from ...numerics.parameters import EXP, Parameter
from ...numerics.types import Array
from ...variance.short_run import ShortRun
from ..recursions.gjr import GJR, arch_weight
from ..recursions.lag_state import shared_row
from .chain import Chain, switch_names

RAREST_SWITCH = 1e-6
# Times the returns' variance. Without a floor, equal returns would make the likelihood infinite.
LOWEST_LEVEL = 1e-4


class Regimes(ShortRun):
    """
    A ``recursion`` in each of ``count`` regimes, for returns that have this ``variance``.

    The values are each regime's coefficients and its m, and then the chain's switches. All paths
    share one row of them.
    """

    _distribution: Distribution = Normal()
    _shape: Array = np.empty(0)

    def __init__(self, recursion: GJR, count: int, variance: float) -> None:
        self.recursion = recursion
        self.count = count
        level = Parameter("m", np.log(LOWEST_LEVEL), offset=np.log(variance))
        own = [*recursion.parameters, level]
        self._width = len(own)
        self.parameters = [p._replace(name=f"{p.name}.{k}") for k in range(count) for p in own]
        # These bounds are those of the coordinates in ``MarkovSpace``.
        for position, name in enumerate(switch_names(count)):
            switch = Parameter(name, RAREST_SWITCH, 1 - RAREST_SWITCH)
            is_first_of_row = position % (count - 1) == 0
            self.parameters.append(switch._replace(link=EXP) if is_first_of_row else switch)
        levels = np.log(variance) + np.linspace(-0.5, 0.5, count)
        table = np.column_stack([np.tile(recursion.start, (count, 1)), levels])
        self.start = np.r_[table.ravel(), np.full(count * (count - 1), 0.01)]

    def with_distribution(self, distribution: Distribution, shape: Array) -> Self:
        regimes = copy.copy(self)
        regimes._distribution = distribution
        regimes._shape = shared_row(shape)
        regimes.recursion = self.recursion.with_distribution(distribution, regimes._shape)
        return regimes

    def _unpack(self, values: Array) -> tuple[Array, Array, Chain]:
        """The recursion's values by regime, each regime's exp(m), and the chain."""
        own, switches = np.split(shared_row(values), [self.count * self._width])
        table = own.reshape(self.count, -1)
        return table[:, :-1], np.exp(table[:, -1]), Chain(switches, self.count)

    def check_switches(self, values: Array) -> None:
        """Refuse switches that are not probabilities, or that cut a regime off."""
        switches = values[self.count * self._width :]
        if switches.min() <= 0 or switches.reshape(self.count, -1).sum(axis=1).max() > 1:
            pairs = zip(switch_names(self.count), switches, strict=True)
            raise ValueError(
                "The probabilities of switching must be positive, and those out of one regime must "
                f"sum to at most 1; got {', '.join(f'{name}={p:g}' for name, p in pairs)}."
            )

    def check(self, values: Array) -> None:
        self.check_switches(values)
        for regime, own in enumerate(self._unpack(values)[0]):
            try:
                self.recursion.check(own)
            except ValueError as error:
                raise ValueError(f"In regime {regime}, {error}") from None

    def _coefficients(self, values: Array) -> tuple[Array, Array, Array, Array]:
        """Each regime's omega, alpha, gamma and beta, for a recursion in h."""
        own, levels, _ = self._unpack(values)
        alpha, gamma, beta = (each[:, 0].copy() for each in self.recursion.coefficients(own))
        return levels * (1 - self.recursion.persistence(own)), alpha, gamma, beta

    def _moment_recursion(self, values: Array) -> tuple[Array, Array]:
        """
        The linear recursion of E[h[k]; regime j], flattened by j and k.

        The next moments are the first matrix times today's, plus the second times today's
        probabilities. They need the pairs, since regime j's returns feed every regime's h.
        """
        omega, alpha, gamma, beta = self._coefficients(values)
        arch = alpha + gamma * self.recursion.downside
        transition = self._unpack(values)[2].transition
        decay = np.kron(transition.T, np.diag(beta))
        decay[:, :: self.count + 1] += np.kron(transition.T, arch[:, None])
        return decay, np.kron(transition.T, omega[:, None])

    def persistence(self, values: Array) -> Array:
        """The spectral radius of the moments' recursion. Below 1, the variance has a mean."""
        decay, _ = self._moment_recursion(values)
        return np.abs(np.linalg.eigvals(decay)).max()

    def mean_factor(self, values: Array) -> float:
        """The unconditional mean of g or, if that is infinite, the regimes' mean exp(m)."""
        _, levels, chain = self._unpack(values)
        if self.persistence(values) >= 1:
            return float(chain.stationary @ levels)
        decay, feed = self._moment_recursion(values)
        moments = np.linalg.solve(np.eye(len(decay)) - decay, feed @ chain.stationary)
        return float(moments[:: self.count + 1].sum())

    def expected(self, values: Array, state: Array, steps: int) -> Array:
        """The expected g from each ``state``, with the steps on a new last axis."""
        decay, feed = self._moment_recursion(values)
        transition = self._unpack(values)[2].transition
        h, probabilities = state.swapaxes(0, 1)
        moments = (probabilities[:, :, None] * h[:, None, :]).reshape(len(state), -1)
        g = np.empty((len(state), steps))
        for step in range(steps):
            g[:, step] = moments[:, :: self.count + 1].sum(axis=1)
            moments = moments @ decay.T + probabilities @ feed.T
            probabilities = probabilities @ transition
        return g

    def factor(self, values: Array, state: Array) -> Array:
        return np.einsum("nk,nk->n", state[:, 0], state[:, 1])

    def shock_at(self, values: Array, state: Array, shock: Shock) -> ScaleMixture:
        h, probabilities = state.transpose(1, 2, 0)
        return ScaleMixture(shock, probabilities.copy(), np.sqrt(h / self.factor(values, state)))

    def advance(
        self, values: Array, state: Array, shocks: Array, rng: np.random.Generator
    ) -> Array:
        own, levels, chain = self._unpack(values)
        h, probabilities = state.swapaxes(0, 1)
        residuals = np.sqrt(self.factor(values, state)) * shocks
        z = residuals[:, None] / np.sqrt(h)
        g = self.recursion.advance(own, (h / levels)[..., None], z, rng)[..., 0]
        densities = np.maximum(self._distribution.shock(self._shape).pdf(z), 1e-300) / np.sqrt(h)
        joint = probabilities * densities
        filtered = joint / joint.sum(axis=1, keepdims=True)
        return np.stack([levels * g, filtered @ chain.transition], axis=1)

    def simulate(self, values: Array, shocks: Array, rng: np.random.Generator) -> Array:
        """The h of each row's regime, along a path of regimes that ``rng`` draws."""
        _, levels, chain = self._unpack(values)
        regime = rng.choice(self.count, p=chain.stationary)
        thresholds = chain.transition.cumsum(axis=1)
        path = rng.random(shocks.size)
        simulate_h(shocks, regime, thresholds, *self._coefficients(values), levels, path)
        return path


@kernel
def simulate_h(
    shocks: Array,
    regime: int,
    thresholds: Array,
    omega: Array,
    alpha: Array,
    gamma: Array,
    beta: Array,
    h: Array,
    path: Array,
) -> None:
    """Fill ``path`` with the h of each row's regime. It comes in as the chain's uniform draws."""
    for t in range(shocks.size):
        uniform = path[t]
        path[t] = h[regime]
        square = path[t] * shocks[t] ** 2
        for k in range(h.size):
            h[k] = omega[k] + arch_weight(alpha[k], gamma[k], shocks[t]) * square + beta[k] * h[k]
        following = 0
        while following < h.size - 1 and uniform > thresholds[regime, following]:
            following += 1
        regime = following
