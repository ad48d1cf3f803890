"""The likelihood of a BEKK model, from its parts."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..covariance.distributions import Density, Distribution
from ..covariance.likelihood import check_persistence, with_spare_column
from ..covariance.means import Mean
from ..numerics import matrices
from ..numerics.layout import Layout
from ..numerics.optimize import Analytic
from ..numerics.parameters import Space
from ..numerics.recursion_space import GARCHSpace
from ..numerics.types import Array
from .forms import Form, Scalar, transposed, weigh
from .intercepts import Intercept, TargetedIntercept
from .recursion import Recursion

EXPLODES = "The covariance explodes or is singular. Check C, A and B."


class Run(NamedTuple):
    """Residuals e by asset and row, their packed products and covariances h, and their density."""

    recursion: Recursion
    e: Array
    products: Array
    h: Array
    density: Density


class Derivatives(NamedTuple):
    """A log likelihood, and its derivatives in the parameters, the first covariance and omega."""

    value: float
    score: Array
    by_first: Array
    by_omega: Array


@dataclass(frozen=True, eq=False)
class BEKKLikelihood:
    """
    The parts of a BEKK model, on a sample.

    Attributes
    ----------
    returns : ndarray
        By row and asset, with the first rows that only supply the mean's lags.
    moment : ndarray
        The sample covariance S, at which the recursion starts.
    form : Form
        The form of A and of B, whose values are called "news" and "memory".
    """

    returns: Array
    moment: Array
    mean: Mean
    intercept: Intercept
    form: Form
    distribution: Distribution

    @cached_property
    def layout(self) -> Layout:
        return Layout(
            mean=self.mean.parameters,
            intercept=self.intercept.parameters,
            news=self.form.parameters("A"),
            memory=self.form.parameters("B"),
            distribution=self.distribution.parameters,
        )

    @cached_property
    def space(self) -> Space:
        if isinstance(self.form, Scalar):
            return GARCHSpace(self.layout.parameters, "a", "b")
        return Space(self.layout.parameters)

    @property
    def nobs(self) -> int:
        return len(self.returns) - self.mean.lags

    @property
    def is_targeted(self) -> bool:
        return isinstance(self.intercept, TargetedIntercept)

    def count_held(self) -> int:
        return matrices.pack(self.moment).size if self.is_targeted else 0

    def recursion(self, params: Array) -> Recursion:
        """The coefficients that C, A and B amount to."""
        values = self.layout.split(params)
        news, memory = self.form.weights(values["news"]), self.form.weights(values["memory"])
        omega = self.intercept.omega(values["intercept"], news, memory)
        return Recursion(omega, news, memory, matrices.pack(self.moment))

    def run(self, params: Array) -> Run:
        """One pass through the sample. The covariances go on to the row after the last."""
        values, recursion = self.layout.split(params), self.recursion(params)
        e = with_spare_column(self.returns[self.mean.lags :])
        e[:, : self.nobs] -= self.mean.fitted(values["mean"])
        products = _products(e)
        h = recursion.accumulate(recursion.inputs(products))
        density = self.distribution.density(values["distribution"], h, e, self.nobs)
        return Run(recursion, e, products, h, density)

    def loglike(self, params: Array) -> float:
        return self.run(params).density.terms.sum()

    def derivatives(self, params: Array) -> Derivatives:
        """The gradient, by one pass forward and one back."""
        values = self.layout.split(params)
        recursion, e, products, h, density = self.run(params)
        by_inputs = recursion.adjoint(density.by_q)
        by_next = by_inputs[:, 1:]  # what each row's products and covariance feed
        by_omega = by_next.sum(axis=1)

        def by_residuals(regressor: Array | None = None) -> Array:
            by_own_row, earlier = density.by_u, e
            if regressor is not None:
                weights = with_spare_column(regressor[:, None])
                by_own_row, earlier = by_own_row * weights, earlier * weights
            # Summed first, since A is the same in every row.
            by_products = weigh(transposed(recursion.news), by_next @ earlier[:, :-1].T)
            by_later_rows = 2 * np.einsum("jij->i", matrices.unpack_gradient(by_products))
            return by_own_row.sum(axis=1) + by_later_rows

        score = self.layout.join(
            mean=self.mean.gradient(by_residuals),
            intercept=self.intercept.gradient(values["intercept"], by_omega),
            news=self.form.gradient(values["news"], by_next, self.intercept.net(products[:, :-1])),
            memory=self.form.gradient(values["memory"], by_next, self.intercept.net(h[:, :-1])),
            distribution=density.by_shape.sum(axis=0),
        )
        return Derivatives(density.terms.sum(), score, by_inputs[:, 0].copy(), by_omega)

    def value_and_score(self, params: Array) -> tuple[float, Array]:
        found = self.derivatives(params)
        return found.value, found.score

    def score_obs(self, params: Array) -> Array:
        """The gradient of each row's log density, by one pass forward for each parameter."""
        run, scores = self.run(params), np.empty((self.nobs, params.size))
        columns = self.layout.split(scores)
        for k, direction in enumerate(np.eye(len(self.mean.parameters))):
            columns["mean"][:, k] = self._along_mean(run, self.mean.fitted(direction))
        for part in ("intercept", "news", "memory"):
            for k, shift in enumerate(np.diag(self.space.unit)[self.layout.slices[part]]):
                columns[part][:, k] = self._along_recursion(run, params, shift)
        columns["distribution"][:] = run.density.by_shape
        return scores

    def _along_mean(self, run: Run, slope: Array) -> Array:
        """Each row's derivative in a parameter, in which the fitted mean has this ``slope``."""
        e, by_e = run.e[:, : self.nobs], run.density.by_u[:, : self.nobs]
        i, j = matrices.triangle(len(e))
        inputs = np.zeros_like(run.h)
        inputs[:, 1 : self.nobs + 1] -= weigh(run.recursion.news, slope[i] * e[j] + slope[j] * e[i])
        return self._along_inputs(run, inputs) - (slope * by_e).sum(axis=0)

    def _along_recursion(self, run: Run, params: Array, shift: Array) -> Array:
        """Each row's derivative in the one parameter that ``shift`` moves."""
        # The coefficients are quadratic in the parameters, so this difference is exact.
        sides = zip(self.recursion(params + shift), self.recursion(params - shift), strict=True)
        slope = Recursion(*((above - below) / (2 * shift.sum()) for above, below in sides))
        inputs = slope.inputs(run.products)
        inputs[:, 1:] += weigh(slope.memory, run.h[:, :-1])
        return self._along_inputs(run, inputs)

    def _along_inputs(self, run: Run, inputs: Array) -> Array:
        """Each row's derivative in a parameter, given that of the recursion's ``inputs``."""
        slope_of_h = run.recursion.accumulate(inputs)
        return np.einsum("et,et->t", run.density.by_q, slope_of_h)[: self.nobs]

    def objective(self) -> Analytic:
        """The log likelihood in working coordinates, and -inf where the intercept is not valid."""

        def value_and_score(params: Array) -> tuple[float, Array]:
            if not self.has_valid_intercept(params):
                return -np.inf, np.full(params.size, np.nan)
            return self.value_and_score(params)

        return Analytic(self.space, value_and_score, self.score_obs)

    def relative_intercept(self, params: Array) -> Array:
        """The intercept of returns with unit variances."""
        scales = np.diag(self.moment) ** -0.5
        return matrices.unpack(matrices.scaled(self.recursion(params).omega, scales))

    def has_valid_intercept(self, params: Array) -> bool:
        """Whether a targeted intercept is positive definite. C C' needs no check."""
        if not self.is_targeted:
            return True
        return bool(np.linalg.eigvalsh(self.relative_intercept(params))[0] > 0)

    def check(self, params: Array) -> None:
        if isinstance(self.form, Scalar):
            values = self.layout.split(params)
            check_persistence(values["news"].item(), values["memory"].item())
        if not self.has_valid_intercept(params):
            raise ValueError(
                "With targeting, S - A'SA - B'SB must be positive definite. Use smaller A and B, "
                "or targeting=False."
            )

    def simulate(self, params: Array, shocks: Array) -> Array:
        residuals = self.recursion(params).simulate(shocks)
        if not np.isfinite(residuals).all():
            raise ValueError(EXPLODES)
        past = self.returns[: self.mean.lags]
        return self.mean.returns(self.layout.split(params)["mean"], past, residuals)


def _products(e: Array) -> Array:
    """The packed e e' of each column."""
    places = matrices.diagonal(len(e))
    products = np.empty((places[-1] + 1, e.shape[1]))
    for i, last in enumerate(places):
        np.multiply(e[i], e[: i + 1], out=products[last - i : last + 1])
    return products
