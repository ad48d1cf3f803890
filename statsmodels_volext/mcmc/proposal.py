"""Mixtures of multivariate t distributions, and their fit to weighted points."""

from functools import cached_property

import numpy as np
from scipy.special import gammaln

from ..numerics.types import Array, IntArray


class Proposal:
    """A mixture with one of ``weights``, ``means``, ``scales`` and ``df`` for each component."""

    def __init__(self, weights: Array, means: Array, scales: Array, df: Array | float) -> None:
        self.weights, self.means, self.scales = weights / weights.sum(), means, scales
        self.df = np.broadcast_to(df, weights.shape)
        self._roots = np.linalg.cholesky(scales)
        self._whiteners = np.linalg.inv(self._roots).transpose(0, 2, 1).copy()
        d = means.shape[1]
        self._constants = (
            np.log(self.weights)
            - np.log(np.diagonal(self._roots, axis1=1, axis2=2)).sum(axis=1)
            + gammaln((self.df + d) / 2)
            - gammaln(self.df / 2)
            - d / 2 * np.log(np.pi * self.df)
        )

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Random points."""
        k = rng.choice(self.weights.size, size, p=self.weights)
        normal = np.einsum(
            "nij,nj->ni", self._roots[k], rng.standard_normal((size, len(self.means.T)))
        )
        return self.means[k] + normal * np.sqrt(self.df[k] / rng.chisquare(self.df[k]))[:, None]

    def distances(self, z: Array) -> Array:
        """Squared Mahalanobis distances, by component and row."""
        return (((z - self.means[:, None]) @ self._whiteners) ** 2).sum(axis=2)

    def log_terms(self, distances: Array) -> Array:
        """Logarithms of each component's weight times its density, at those ``distances``."""
        df = self.df[:, None]
        return self._constants[:, None] - (df + len(self.means.T)) / 2 * np.log1p(distances / df)

    def logpdf(self, z: Array) -> Array:
        """Log density of each row."""
        return np.logaddexp.reduce(self.log_terms(self.distances(z)), axis=0)

    def likeliest(self, z: Array) -> IntArray:
        """The component that each row most likely comes from."""
        return self.log_terms(self.distances(z)).argmax(axis=0)

    def marginal(self, columns: IntArray) -> "Proposal":
        """The distribution of some coordinates."""
        scales = self.scales[:, columns][:, :, columns]
        return Proposal(self.weights, self.means[:, columns], scales, self.df)

    @cached_property
    def step_root(self) -> Array:
        """Cholesky factor of a random-walk step (Roberts, Gelman and Gilks 1997)."""
        within = np.einsum("k,kij->ij", self.weights, self.scales)
        return np.linalg.cholesky(within) * 2.38 / np.sqrt(len(within))

    @cached_property
    def _standard(self) -> tuple[Array, Array]:
        center = self.weights @ self.means
        apart = self.means - center
        spread = np.tensordot(self.weights, self.scales, 1) + apart.T * self.weights @ apart
        return center, np.linalg.inv(np.linalg.cholesky(spread)).T

    def standardized(self, z: Array) -> Array:
        """Rows in uncorrelated units of about one standard deviation from the mean."""
        center, whitener = self._standard
        return (z - center) @ whitener

    def defended(self, share: float) -> "Proposal":
        """With a wide, heavy-tailed twin of each component, which bounds the weights."""
        return Proposal(
            np.r_[
                (1 - share) * self.weights, np.full(self.weights.size, share / self.weights.size)
            ],
            np.vstack([self.means, self.means]),
            np.vstack([self.scales, 2.5 * self.scales]),
            np.r_[self.df, np.full(self.df.size, 3.0)],
        )

    def fitted(self, z: Array, counts: Array, iterations: int) -> "Proposal":
        """
        EM steps toward points of which each stands for ``counts`` independent draws.

        Each component is shrunk toward where it was by a few imaginary draws, so that one with
        few points cannot collapse.
        """
        d = z.shape[1]
        prior, fit = d / 2 + 2, self
        for _ in range(iterations):
            distances = fit.distances(z)
            terms = fit.log_terms(distances)
            shares = np.exp(terms - np.logaddexp.reduce(terms, axis=0)) * counts
            pulls = shares * (self.df[:, None] + d) / (self.df[:, None] + distances)
            sizes = shares.sum(axis=1)
            means = (pulls @ z + self.means) / (pulls.sum(axis=1) + 1)[:, None]
            centered = z - means[:, None]
            scatter = (centered * pulls[:, :, None]).transpose(0, 2, 1) @ centered
            scales = (scatter + prior * self.scales) / (sizes + prior)[:, None, None]
            fit = Proposal(sizes + 0.01 * counts.sum(), means, scales, self.df)
        return fit
