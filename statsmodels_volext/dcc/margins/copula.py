"""The first step as a copula sees it: each margin's residuals, moved to the copula's own shocks."""

import copy
from functools import cached_property

import numpy as np

from ...covariance.model import Held
from ...distributions.base import Shock
from ...distributions.student_t import NORMAL, StudentTShock
from ...external.arch_fit import ArchFit
from ...numerics.types import Array
from .chosen import NativeFit
from .first_step import FilteredMargins, FirstStep
from .interface import MarginFit
from .transforms import LARGEST_SCORE, ShockMap, TQuantiles, normal_scores, quantiles_at
from .var_mean import FitAfterVAR


def shock_at(fit: MarginFit, params: Array) -> Shock:
    """The distribution of a margin's standardized residuals, at its own or other ``params``."""
    if isinstance(fit, FitAfterVAR):
        return shock_at(fit.inner, params[params.size - fit.inner.params.size :])
    if isinstance(fit, NativeFit):
        parts = fit._model.parts
        return parts.distribution.shock(parts.split(params).shape)
    if isinstance(fit, ArchFit):
        moved = copy.copy(fit)
        moved._values = fit._layout.split(params)
        return moved._shock()
    return NORMAL


class MarginScores:
    """
    The normal scores of the margins' residuals, which do not depend on the copula.

    The sample moments of a t copula's shocks change with its nu. So ``held`` keeps the estimation
    sample's scores, from which a model on another sample finds those moments at any nu.
    """

    def __init__(self, first_step: FirstStep, held: Held) -> None:
        self.first_step = first_step
        self._held = held

    @cached_property
    def shocks(self) -> list[Shock]:
        """Each margin's own distribution."""
        return [shock_at(fit, fit.params) for fit in self.first_step.fits.values()]

    @cached_property
    def values(self) -> Array:
        """The normal scores, by asset and row."""
        return np.array(list(map(normal_scores, self.shocks, self.first_step.z)))

    @cached_property
    def t_quantiles(self) -> TQuantiles:
        """The shocks of any t copula."""
        return TQuantiles(self.values)

    def hold(self) -> None:
        """Keep the scores of the likelihood's rows, unless those of another sample are kept."""
        self._held.setdefault("normal_scores", self.values[:, self.first_step.warm_up :])

    def held_at(self, shape: Array) -> Held:
        """What a copula of this ``shape`` carries over from another sample, if anything."""
        if not self._held.get("carried"):
            return {}
        scores = self._held["normal_scores"]
        x = TQuantiles(scores).at(shape.item()) if shape.size else scores
        falls = np.minimum(x, 0)
        rows = x.shape[1]
        return {
            "carried": True,
            "moment": x @ x.T / rows,
            "negative_moment": falls @ falls.T / rows,
        }

    def log_densities(self) -> Array:
        """The sum of the margins' log densities of z, on each row of the likelihood."""
        total = np.zeros(self.first_step.nobs)
        for shock, z in zip(self.shocks, self.first_step.z[:, -total.size :], strict=True):
            if shock is NORMAL:  # whose density underflows
                total -= (np.log(2 * np.pi) + z**2) / 2
            else:
                total += np.log(np.maximum(shock.pdf(z), 1e-300))
        return total

    def too_extreme(self) -> dict[str, int]:
        """The assets that have scores beyond what a t copula tells apart, and how many."""
        counts = (np.abs(self.values) > LARGEST_SCORE).sum(axis=1)
        return {x: int(n) for x, n in zip(self.first_step.assets, counts, strict=True) if n}

    def errors(self, grad_scores: Array) -> list[Array]:
        """
        What each row's error in each margin's estimates does to sums over the normal scores.

        ``grad_scores`` has the sums' derivatives by asset, row and sum.
        """
        fits = self.first_step.fits.values()
        return list(map(_error, fits, self.first_step.z, self.values, grad_scores))


def _error(fit: MarginFit, z: Array, scores: Array, grad_scores: Array) -> Array:
    """One margin's part of ``errors``. Its estimates move both z and the distribution of z."""
    if not fit.params.size:
        return np.zeros((1, grad_scores.shape[1]))
    shock = shock_at(fit, fit.params)
    if shock is NORMAL:
        return fit.influence @ fit.grad_params(grad_scores)
    slopes = shock.pdf(z) / NORMAL.pdf(scores)
    grad_params = fit.grad_params(slopes[:, None] * grad_scores)
    steps = 1e-5 * np.maximum(np.abs(fit.params), 1)
    for i, step in enumerate(np.diag(steps)):
        moved = shock_at(fit, fit.params + step)
        if moved.arguments != shock.arguments:  # a parameter of the distribution
            grad_params[i] += (normal_scores(moved, z) - scores) @ grad_scores / steps[i]
    return fit.influence @ grad_params


class CopulaStep(FirstStep):
    """
    A first step whose ``z`` are the shocks of a copula: a t if ``shape`` holds nu, or a normal.

    They have the same probabilities as the margins' standardized residuals. ``held`` keeps their
    moments.
    """

    def __init__(self, scores: MarginScores, shape: Array) -> None:
        inner = scores.first_step
        self.held = scores.held_at(shape)
        super().__init__(inner._margins, self.held, inner.nobs, inner.warm_up)
        self.scores = scores
        self.shock = StudentTShock(shape.item()) if shape.size else NORMAL
        self._shape = shape.copy()

    def estimate(self, n_jobs: int | None = 1) -> dict[str, MarginFit]:
        return self.scores.first_step.estimate(n_jobs)

    @cached_property
    def filtered(self) -> FilteredMargins:
        return self.scores.first_step.filtered

    @cached_property
    def z(self) -> Array:
        if not self._shape.size:
            return self.scores.values
        return self.scores.t_quantiles.at(self._shape.item())

    @cached_property
    def shock_map(self) -> ShockMap:
        """The map from this copula's shocks to the margins' own."""
        return ShockMap(self.shock, self.scores.shocks)

    def simulate(self, z: Array) -> Array:
        """Returns whose copula has the shocks ``z``, from the likelihood's first row on."""
        own = map(quantiles_at, self.scores.shocks, normal_scores(self.shock, z.T))
        return super().simulate(np.column_stack(list(own)))
