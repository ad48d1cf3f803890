"""The targets of DCC-MIDAS: the correlations of past blocks, alone or with drivers."""

from functools import cache, cached_property
from math import comb

import numpy as np
import pandas as pd

from ...midas import kernels as midas
from ...midas.aligning.aligned_terms import AlignedTerms
from ...midas.weights import LOGARITHM, WeightFamily
from ...numerics import matrices
from ...numerics.layout import Layout
from ...numerics.parameters import Parameter
from ...numerics.types import Array
from ..correlation.kernels import through_products
from ..margins.copula import CopulaStep
from ..margins.first_step import FirstStep
from .base import EMPTY, CorrelationTarget, TargetAdjoint, TargetGradient, TargetSimulator
from .blocks import Blocks

# Bounds on the slopes, a driver's in its standard deviations, and on the level. Without them, a
# target that hardly matters can become a step between correlations of -1 and 1.
_MOST_THETA = 3.0
_MOST_M = 15.0
# Added to a block's sum of squares, so that an asset which stood still is uncorrelated.
_TINY = 1e-100


class BlockTarget(CorrelationTarget):
    """
    A weighted mean of the correlations in past blocks of rows (Colacito, Engle and Ghysels 2011).

    The parameters shape the weights of a ``family``.
    """

    def __init__(self, first_step: FirstStep, blocks: Blocks, family: WeightFamily) -> None:
        self._first_step = first_step
        self._schedule = blocks
        self._spans = blocks.spans(first_step.nobs)
        self.family = family
        self.parameters = family.shapes
        self.layout = Layout(blocks=self.parameters)
        self.period = self._spans.period

    def starts(self) -> list[Array]:
        slow, _ = self.family.starts
        return [np.array(slow)]

    def check(self, values: Array) -> None:
        if self.family.form == LOGARITHM and (values <= 0).any():
            raise ValueError(f"w must be positive; got {values.item():g}.")

    def lag_weights(self, values: Array) -> dict[str, pd.Series]:
        """The weights by lag, under the name "correlation"."""
        weights = self.family.weights(values)
        lags = pd.RangeIndex(1, weights.size + 1, name="lag")
        return {"correlation": pd.Series(weights, lags, name="correlation")}

    @cached_property
    def _block_moments(self) -> tuple[Array, Array]:
        """Each block's packed correlations, and its sums of squares."""
        z = self._first_step.z
        sums = np.vstack([self._spans.sums(z[i] * z[: i + 1]) for i in range(len(z))])
        diagonal = matrices.diagonal(len(z))
        sums[diagonal] += _TINY
        return matrices.correlations(sums), sums[diagonal]

    def evaluate(self, values: Array) -> tuple[Array, TargetAdjoint]:
        blocks, _ = self._block_moments
        weights, jacobian = self.family.weights_and_gradient(values)
        targets = np.empty((len(blocks), blocks.shape[1] + 1 - weights.size))
        for element, path in enumerate(blocks):
            targets[element] = np.convolve(path, weights, "valid")

        def adjoint(grad_targets: Array, with_z: bool) -> TargetGradient:
            of_elements = map(np.correlate, blocks, grad_targets)
            grad_weights = sum(of_elements, np.zeros(weights.size))[::-1]
            grad_z = self._grad_z(grad_targets, weights) if with_z else EMPTY
            return TargetGradient(jacobian @ grad_weights, grad_z)

        return targets, adjoint

    def _grad_z(self, grad_targets: Array, weights: Array) -> Array:
        """Carry a derivative in the targets to z, through each block's sums of products."""
        z = self._first_step.z
        blocks, squares = self._block_moments
        grad_blocks = np.empty_like(blocks)
        for element, grad_path in enumerate(grad_targets):
            grad_blocks[element] = np.convolve(grad_path, weights[::-1])
        grad_sums = matrices.through_correlations(grad_blocks, blocks, squares)
        grad_z = np.zeros_like(z)
        for i, last in enumerate(matrices.diagonal(len(z))):
            grad_products = self._spans.through_sums(grad_sums[last - i : last + 1], z.shape[1])
            grad_z[i] += (grad_products * z[: i + 1]).sum(axis=0)
            grad_z[: i + 1] += grad_products * z[i]
        return grad_z

    def latest(self, values: Array, index: pd.Index) -> Array:
        """The last target that the sample determines, which holds on the first of ``index``."""
        weights = self.family.weights(values)[::-1]  # oldest first
        blocks, _ = self._block_moments
        oldest = self._schedule.period_after(self._first_step.nobs, index)
        return blocks[:, oldest : oldest + weights.size] @ weights

    def future(self, values: Array, terms: midas.Terms, index: pd.Index) -> Array:
        return np.repeat(self.latest(values, index)[:, None], len(index), axis=1)

    def simulator(self, values: Array) -> TargetSimulator:
        weights = self.family.weights(values)[::-1]  # oldest first
        spans_of = cache(self._schedule.spans)

        def target_at(z: Array, row: int) -> tuple[Array, int]:
            starts, stops, period = spans_of(len(z) - self._schedule.warm_up + 1)
            used = slice(period[row], period[row] + weights.size)
            # Stack the rows of the used blocks, and scale each block's columns to unit length.
            # One weighted cross product is then the weighted mean of the blocks' correlations.
            sizes = stops[used] - starts[used]
            firsts = sizes.cumsum() - sizes
            rows = z[np.arange(sizes.sum()) + np.repeat(starts[used] - firsts, sizes)]
            rows /= np.repeat(np.sqrt(np.add.reduceat(rows**2, firsts) + _TINY), sizes, axis=0)
            mean = (rows.T * np.repeat(weights, sizes)) @ rows
            np.fill_diagonal(mean, 1)
            next_change = int(np.searchsorted(period, period[row], "right"))
            return matrices.pack(mean), next_change - row

        return target_at


class DrivenTarget(CorrelationTarget):
    """
    Past blocks and drivers, added on the scale of the matrix logarithm (Archakov and Hansen 2021).

    With J the matrix of ones off the diagonal, the target is the correlation matrix of
    ``expm(theta logm(blocks) + (1 - theta) D + index J)``, where the MIDAS index is m plus the
    drivers' effects. D is the logarithm of the sample correlation less its mean off the diagonal,
    which keeps each pair's own level without a parameter for it. For two assets the correlation is
    ``tanh(theta atanh(blocks) + index)``.
    """

    uses_moment = True

    def __init__(self, first_step: FirstStep, blocks: BlockTarget, drivers: AlignedTerms) -> None:
        self._first_step = first_step
        self._blocks = blocks
        self._drivers = drivers
        count = len(first_step.assets)
        self.family = blocks.family
        self._ones = 1 - np.eye(count)  # J
        # A rise in every element of the logarithm raises one eigenvalue by the number of assets.
        unit = 2 / count
        self.layout = Layout(
            blocks=blocks.parameters,
            theta=[Parameter("theta", -_MOST_THETA, _MOST_THETA)],
            m=[Parameter("m", -_MOST_M / unit, _MOST_M / unit, unit=unit)],
            # Only a driver's slopes name an intercept. The shapes of its weights do not.
            drivers=[_bounded(p, unit) if p.intercept else p for p in drivers.parameters("m")],
        )
        self.parameters = self.layout.parameters
        # The target changes on the rows where a block ends or a driver has a new value.
        periods = np.vstack([blocks.period, drivers.packed.period])
        changes = np.diff(periods, prepend=-1).any(axis=0)
        self.period = np.cumsum(changes) - 1
        self._firsts = np.flatnonzero(changes)

    def count_held(self) -> int:
        return comb(len(self._ones), 2) - 1  # m is the pairs' mean level

    @cached_property
    def _levels(self) -> tuple[float, Array]:
        """The logarithm of the sample correlation, as its mean off the diagonal and D."""
        correlation = matrices.correlations(matrices.pack(self._first_step.moment()))
        logs, _ = matrices.logm(matrices.unpack(correlation))
        level = float(logs[self._ones > 0].mean())
        return level, logs - level * self._ones

    def _through_levels(self, grad_deviations: Array) -> Array:
        """Carry a derivative in D to the z of the likelihood's rows."""
        z = self._first_step.z[:, self._first_step.warm_up :]
        moment = matrices.pack(self._first_step.moment())[:, None]
        correlation = matrices.correlations(moment)
        _, through_logm = matrices.logm(matrices.unpack(correlation))
        grad_logs = grad_deviations - grad_deviations[self._ones > 0].mean() * self._ones
        grad_correlation = matrices.pack_gradient(through_logm(grad_logs[None]))
        variances = moment[matrices.diagonal(len(z))]
        grad_moment = matrices.through_correlations(grad_correlation, correlation, variances)
        return through_products(grad_moment[:, 0] / z.shape[1], np.ascontiguousarray(z))

    def starts(self) -> list[Array]:
        """The two models that this one nests: past blocks alone, and a constant target."""
        (shapes,) = self._blocks.starts()
        drivers = self._drivers.start_values()
        level, _ = self._levels
        return [
            self.layout.join(blocks=shapes, theta=np.r_[theta], m=np.r_[m], drivers=drivers)
            for theta, m in ((1.0, 0.0), (0.0, level))
        ]

    def check(self, values: Array) -> None:
        parts = self.layout.split(values)
        self._blocks.check(parts["blocks"])
        self._drivers.check_shapes(parts["drivers"])

    def lag_weights(self, values: Array) -> dict[str, pd.Series]:
        """The weights of the blocks and of each driver, by lag."""
        parts = self.layout.split(values)
        return self._blocks.lag_weights(parts["blocks"]) | self._drivers.weights(parts["drivers"])

    def _exponential(
        self, logs: Array, theta: float, index: Array
    ) -> tuple[Array, matrices.Pullback]:
        """The packed matrix exponentials, from the ``logs`` of the blocks' means."""
        _, deviations = self._levels
        total = theta * logs + (1 - theta) * deviations + index[:, None, None] * self._ones
        stack, through_expm = matrices.expm(total)
        return matrices.pack(stack), through_expm

    def evaluate(self, values: Array) -> tuple[Array, TargetAdjoint]:
        parts = self.layout.split(values)
        terms = self._drivers.packed
        theta = parts["theta"].item()
        block = self._blocks.period[self._firsts]  # the mean of blocks that each target uses
        means, through_blocks = self._blocks.evaluate(parts["blocks"])
        logs, through_logm = matrices.logm(matrices.unpack(means))
        index = _index(parts, terms)[self._firsts]
        exponentials, through_expm = self._exponential(logs[block], theta, index)
        targets = matrices.correlations(exponentials)

        def adjoint(grad_targets: Array, with_z: bool) -> TargetGradient:
            variances = exponentials[matrices.diagonal(len(self._ones))]
            grad_exponentials = matrices.through_correlations(grad_targets, targets, variances)
            grad_total = through_expm(matrices.unpack_gradient(grad_exponentials))
            grad_index = np.zeros(self.period.size)
            grad_index[self._firsts] = (grad_total * self._ones).sum(axis=(1, 2))
            grad_logs = np.zeros_like(logs)  # in theta * logs
            np.add.at(grad_logs, block, grad_total)
            grad_means = matrices.pack_gradient(through_logm(theta * grad_logs))
            grad_shapes, grad_z, _ = through_blocks(grad_means, with_z)
            if with_z and isinstance(self._first_step, CopulaStep):  # whose nu moves D through z
                grad_deviations = (1 - theta) * grad_total.sum(axis=0)
                grad_z[:, self._first_step.warm_up :] += self._through_levels(grad_deviations)
            _, deviations = self._levels
            grad_values = self.layout.join(
                blocks=grad_shapes,
                theta=np.array([np.sum(grad_logs * (logs - deviations))]),
                m=grad_index.sum(keepdims=True),
                drivers=midas.index_gradient(terms, parts["drivers"], grad_index),
            )
            return TargetGradient(grad_values, grad_z, grad_index)

        return targets, adjoint

    def _with_index(self, means: Array, theta: float, index: Array) -> Array:
        """The targets of one mean of blocks, at each value of ``index``."""
        logs, _ = matrices.logm(matrices.unpack(means))
        exponentials, _ = self._exponential(logs, theta, index)
        return matrices.correlations(exponentials)

    def future(self, values: Array, terms: midas.Terms, index: pd.Index) -> Array:
        parts = self.layout.split(values)
        levels, rows = np.unique(_index(parts, terms), return_inverse=True)
        means = self._blocks.latest(parts["blocks"], index)
        return self._with_index(means, parts["theta"].item(), levels)[:, rows]

    def simulator(self, values: Array) -> TargetSimulator:
        parts = self.layout.split(values)
        means_at = self._blocks.simulator(parts["blocks"])
        index = _index(parts, self._drivers.packed)
        changes = np.r_[self._firsts, np.iinfo(np.int64).max]

        def target_at(z: Array, row: int) -> tuple[Array, int]:
            means, rows = means_at(z, row)
            until = changes[np.searchsorted(changes, row, "right")]
            now = index[[min(row, index.size - 1)]]  # beyond the sample, the last is held
            (target,) = self._with_index(means, parts["theta"].item(), now).T
            return target, min(rows, until - row)

        return target_at


def _index(parts: dict[str, Array], terms: midas.Terms) -> Array:
    """The MIDAS index, m plus the drivers' effects, on each row of ``terms``."""
    return midas.long_run_index(terms, parts["drivers"], parts["m"].item())


def _bounded(slope: Parameter, unit: float) -> Parameter:
    """A driver's slope with its bounds, in a ``unit`` that suits the number of assets."""
    return slope._replace(lower=-_MOST_THETA, upper=_MOST_THETA, unit=slope.unit * unit)


MidasTarget = BlockTarget | DrivenTarget
