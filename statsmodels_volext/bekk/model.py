"""The BEKK model of Engle and Kroner (1995)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base.estimate import Estimate
from ..base.fitting import accepts_statsmodels_calls
from ..base.likelihood import COV_TYPES, rival_remarks, summarize
from ..covariance import kernels
from ..covariance.model import PanelModel, check_persistence, normal_density, with_spare_column
from ..data.checks import quietly
from ..midas.sample import DrivenSample
from ..numerics import matrices
from ..numerics.arguments import check_choice, check_count, check_flag
from ..numerics.optimize import Analytic, climb, differences
from ..numerics.parameters import Parameter, Space
from ..numerics.recursion_space import GARCHSpace
from ..numerics.search import Mode, Screen
from ..numerics.types import Array, Data
from .forms import FORMS, transposed, weigh
from .results import BEKKResults, Recursion
from .screens import reflections
from .search import climb_inside, is_near_the_edge, search, shrunk

MOST_PARAMETERS = 300


class _Run(NamedTuple):
    """Residuals u, their products and covariances h; log densities, and their derivatives."""

    recursion: Recursion
    u: Array
    products: Array
    h: Array
    terms: Array
    by_h: Array
    by_u: Array


class BEKK(PanelModel):
    r"""
    A GARCH model of the covariance matrix that is positive definite by construction.

    Parameters
    ----------
    endog : DataFrame, dict of Series or array_like
        Returns in any units, with a column for each asset.
    kind : {"diagonal", "scalar", "full"}
        Form of A and B. The scalar model's parameters are a and b, with
        :math:`A = \sqrt{a} I` and :math:`B = \sqrt{b} I`.
    trend : {"c", "n"}
        Whether each return has a constant mean.
    targeting : bool
        Whether the intercept makes the sample covariance S the unconditional one, in place of
        being estimated.
    missing : {"none", "drop"}
        Whether days on which an asset has no return are an error or left out for all.

    Notes
    -----
    With :math:`e_t` the returns minus their mean, a lower triangular C, and :math:`H_1 = S`,

    .. math::

        H_t = C C' + A' e_{t-1} e_{t-1}' A + B' H_{t-1} B
    """

    _takes = ("endog",)
    _most_cells = 15_000_000

    def __init__(
        self,
        endog: Data,
        *,
        kind: str = "diagonal",
        trend: str = "c",
        targeting: bool = False,
        missing: str = "none",
    ) -> None:
        self.kind, self.targeting = (
            check_choice("kind", kind, FORMS),
            check_flag("targeting", targeting),
        )
        self._constant = check_choice("trend", trend, ("c", "n")) == "c"
        self.options = {
            "kind": kind,
            "trend": trend,
            "targeting": self.targeting,
            "missing": missing,
        }
        self.title = f"{kind.capitalize()} BEKK"
        self.sample = DrivenSample.align(*self._read_panel(endog, None, missing), 0)
        self._y, count = self.sample.response.to_numpy(copy=True), len(self.assets)
        self._elements = count * (count + 1) // 2
        each = count ** list(FORMS).index(kind)
        sizes = [count * self._constant, self._elements * (not targeting), each, each]
        if sum(sizes) > MOST_PARAMETERS:
            raise ValueError(
                f"A {kind} BEKK of {count} assets has {sum(sizes):,} parameters, above the limit "
                f"of {MOST_PARAMETERS}. Use targeting=True with a simpler kind, or DCC."
            )
        self._check_rows(max(sum(sizes), 3 * sum(sizes) // count))
        self._splits = np.cumsum(sizes)[:-1]
        centered = self._y - self._constant * self._y.mean(axis=0)
        self._held = {"moment": centered.T @ centered / self.nobs}
        self._form = FORMS[kind](self.assets, centered.std(axis=0))
        self._name_parameters(self._make_space())

    def _make_space(self) -> Space:
        names, means, scales = self.assets, self._y.mean(axis=0), self._y.std(axis=0)
        parameters = [
            Parameter(f"const.{name}", offset=means[i], unit=scales[i])
            for i, name in enumerate(names * self._constant)
        ]
        for i, j in zip(*matrices.triangle(len(names) * (not self.targeting)), strict=True):
            parameters.append(Parameter(f"C.{names[i]}.{names[j]}", unit=scales[i]))
        parameters += self._form.parameters("A") + self._form.parameters("B")
        return GARCHSpace(parameters, "a", "b") if self.kind == "scalar" else Space(parameters)

    def count_held(self) -> int:
        return self._elements * self.targeting

    def _parts(self, params: Array) -> list[Array]:
        """The values of the mean, C, A and B."""
        i, j, k = self._splits
        return [params[:i], params[i:j], params[j:k], params[k:]]

    def _triangle(self, values: Array) -> Array:
        root = np.zeros((len(self.assets),) * 2)
        root[matrices.triangle(len(root))] = values
        return root

    def _recursion(self, params: Array) -> Recursion:
        mean, root, *rest = self._parts(params)
        news, memory = map(self._form.weights, rest)
        first = matrices.pack(self._held["moment"])
        if self.targeting:
            omega = first - weigh(news + memory, first[:, None])[:, 0]
        else:
            omega = matrices.pack(self._triangle(root) @ self._triangle(root).T)
        return Recursion(
            mean if mean.size else np.zeros(len(self.assets)), omega, news, memory, first
        )

    def _inputs_of(self, recursion: Recursion, products: Array) -> Array:
        """All that enters each covariance but the one before."""
        inputs = np.empty_like(products)
        inputs[:, 0] = recursion.first
        np.add(recursion.omega[:, None], weigh(recursion.news, products[:, :-1]), out=inputs[:, 1:])
        return inputs

    def _shocks(self, mean: Array) -> tuple[Array, Array]:
        """Residuals by asset and row, and their packed products."""
        u = with_spare_column(self._y)
        u[:, : self.nobs] -= mean[:, None]
        products = np.empty((self._elements, u.shape[1]))
        for i, last in enumerate(matrices.diagonal(len(u))):
            np.multiply(u[i], u[: i + 1], out=products[last - i : last + 1])
        return u, products

    def _run(self, params: Array) -> _Run:
        recursion = self._recursion(params)
        u, products = self._shocks(recursion.mean)
        h = self._inputs_of(recursion, products)
        kernels.accumulate(h, recursion.memory, False)
        terms, by_h, by_u = normal_density(h, u, self.nobs, False)
        terms -= len(u) * np.log(2 * np.pi) / 2
        return _Run(recursion, u, products, h, terms, by_h, by_u)

    def _derivatives(self, params: Array) -> tuple[float, Array, Array]:
        """The log likelihood, its gradient, and the one in the packed sample covariance."""
        (_, _, news, memory, first), u, products, h, terms, slopes, by_u = self._run(params)
        kernels.accumulate(slopes, transposed(memory), True)
        _, root, *rest = self._parts(params)
        later, by_omega, score = slopes[:, 1:], slopes[:, 1:].sum(axis=1), []
        if self._constant:
            # Summed first, since the weights are the same in every row.
            by_products = matrices.unpack_gradient(weigh(transposed(news), later @ u[:, :-1].T))
            score.append(-by_u.sum(axis=1) - 2 * np.einsum("jij->i", by_products))
        if not self.targeting:
            score.append(
                matrices.pack(2 * matrices.unpack_gradient(by_omega) @ self._triangle(root))
            )
        for values, past in zip(rest, (products, h), strict=True):
            past = past[:, :-1] - first[:, None] if self.targeting else past[:, :-1]
            score.append(self._form.gradient(values, later, past))
        by_moment = by_omega - weigh(transposed(news + memory), by_omega[:, None])[:, 0]
        return terms.sum(), np.concatenate(score), slopes[:, 0] + self.targeting * by_moment

    def loglikeobs(self, params: Data) -> Array:
        """Normal log density of each row of returns, given the earlier ones."""
        return self._run(self.read_params(params)).terms

    def score(self, params: Data) -> Array:
        """Analytic gradient of the log likelihood."""
        return self._derivatives(self.read_params(params))[1]

    def score_obs(self, params: Data) -> Array:
        """Analytic gradient of each row's log density."""
        values = self.read_params(params)
        run, scores = self._run(values), np.empty((self.nobs, values.size))
        rows, columns = matrices.triangle(len(run.u))
        for k, shift in enumerate(np.diag(self.space.unit)):
            # The coefficients are quadratic in the parameters, so this difference is exact.
            sides = zip(
                self._recursion(values + shift), self._recursion(values - shift), strict=True
            )
            slope = Recursion(*((above - below) / (2 * shift[k]) for above, below in sides))
            tangent = self._inputs_of(slope, run.products)
            tangent[:, 1:] += weigh(slope.memory, run.h[:, :-1])
            if slope.mean.any():
                moved = (
                    slope.mean[rows, None] * run.u[columns]
                    + slope.mean[columns, None] * run.u[rows]
                )
                tangent[:, 1:] -= weigh(run.recursion.news, moved[:, :-1])
            kernels.accumulate(tangent, run.recursion.memory, False)
            scores[:, k] = (np.einsum("et,et->t", run.by_h, tangent) - slope.mean @ run.by_u)[
                : self.nobs
            ]
        return scores

    def _carried_scores(self, params: Array) -> Array:
        """Scores with each row's share in the target's error (Pedersen and Rahbek 2014)."""
        steps = self.space.steps(params, self._hessian_step)
        by_moment = differences(lambda point: self._derivatives(point)[2], params, steps)
        run = self._run(params)
        surprises = (run.products - run.h)[:, : self.nobs]
        errors = run.recursion.in_the_long_run(surprises - weigh(run.recursion.memory, surprises))
        return self.score_obs(params) + errors.T @ by_moment / self.nobs

    def _objective(self) -> Analytic:
        def value_and_score(params: Array) -> tuple[float, Array]:
            if not self._has_valid_intercept(params):
                return -np.inf, np.full(params.size, np.nan)
            return self._derivatives(params)[:2]

        return Analytic(self.space, value_and_score, self.score_obs)

    def starts(self) -> list[Array]:
        """Slow dynamics and, for the kinds whose likelihood often has another mode, quick ones."""
        if self.kind == "scalar":
            return [self._scalar_start(0.05, 0.93), self._scalar_start(0.15, 0.6)]
        if self.kind == "diagonal":
            return [self._nested_start()]
        return [self._nested_start(), self._scalar_start(0.15, 0.8)]

    def _reflections(self, params: Array) -> list[Array]:
        with np.errstate(all="ignore"):
            return reflections(params, self._held["moment"], lambda p: self._run(p).terms.sum())

    def _screens(self, maxiter: int) -> list[Screen]:
        """
        The full kind's reflections. If they leave the mode in doubt, a free intercept also starts
        at the targeted estimates, whose own search may have been luckier.
        """
        if self.kind != "full":
            return []
        if self.targeting:
            return [self._reflections]
        has_targeted = False

        def screen(params: Array) -> list[Array]:
            nonlocal has_targeted
            starts = self._reflections(params)
            if starts and not has_targeted:
                starts.append(self._targeted_start(maxiter))
                has_targeted = True
            return starts

        return [screen]

    def _targeted_start(self, maxiter: int) -> Array:
        """The estimates under targeting, with the C of their intercept."""
        with quietly():
            model = BEKK(
                self.sample.response, kind=self.kind, trend=self.options["trend"], targeting=True
            )
        found = search(model, model.starts(), maxiter, model._screens(maxiter))
        params = model.space.to_params(found.optimum.x)
        intercept = matrices.unpack(model._recursion(params).omega) + 1e-12 * self._held["moment"]
        return np.insert(params, self._splits[0], matrices.pack(np.linalg.cholesky(intercept)))

    def has_one_start(self) -> bool:
        return self.kind == "diagonal"

    def _scalar_start(self, a: float, b: float) -> Array:
        root = matrices.pack(np.linalg.cholesky((1 - a - b) * self._held["moment"]))
        means = self._y.mean(axis=0)[: self._splits[0]]
        rest = [self._form.values(np.sqrt(w) * np.eye(len(self.assets))) for w in (a, b)]
        return np.concatenate([means, root[: self._elements * (not self.targeting)], *rest])

    def _nested_start(self) -> Array:
        """Rough estimates of the next simpler kind."""
        kind = list(FORMS)[list(FORMS).index(self.kind) - 1]
        with quietly():
            simpler = BEKK(
                self.sample.response,
                kind=kind,
                trend=self.options["trend"],
                targeting=self.targeting,
            )
        space, objective = simpler.space, simpler._objective()
        with np.errstate(all="ignore"):
            starts = map(space.to_working, simpler.starts())
            peaks = [climb(objective, x, space.lower, space.upper, 100, 1e-2) for x in starts]
            x = max(peaks, key=objective.value)
            if is_near_the_edge(simpler, x):
                x = climb_inside(simpler, x, 200)
        mean, root, *rest = simpler._parts(space.to_params(x))
        # At zero a coefficient has no slope, so the search could not leave it.
        coefficients = [simpler._form.matrix(np.where(np.abs(v) < 1e-4, 1e-4, v)) for v in rest]
        start = np.concatenate([mean, root, *map(self._form.values, coefficients)])
        return start if self._has_valid_intercept(start) else shrunk(self, start)

    def _note_singular_root(self, found: Estimate) -> None:
        """A diagonal element of C that could as well be zero is on a bound, but for its sign."""
        llf = self.loglike(found.params)
        for i in self._splits[0] + matrices.diagonal(len(self.assets) * (not self.targeting)):
            without = np.where(np.arange(found.params.size) == i, 0, found.params)
            # Beside a column of C that is nearly zero, the element to its left can stand in.
            traded = without.copy()
            traded[i - 1] = np.copysign(np.hypot(*found.params[[i - 1, i]]), found.params[i - 1])
            if max(self.loglike(without), self.loglike(traded)) > llf - 1e-5:
                found.cov[i, :] = found.cov[:, i] = np.nan
                found.remarks.append(
                    f"{self.space.names[i]} is on its lower bound, 0, so the intercept is "
                    "singular; standard errors treat this as known."
                )

    @accepts_statsmodels_calls
    def fit(
        self,
        method: str = "mle",
        *,
        start_params: Data = None,
        cov_type: str = "robust",
        maxiter: int = 1000,
    ) -> BEKKResults:
        """
        Estimate by maximum likelihood.

        Parameters
        ----------
        method : {"mle"}
        start_params : array_like, Series or dict, optional
            Where to search from. By default each kind starts at the next simpler one's estimates,
            and the full one also at less persistent values and at reflections of A and B.
        cov_type : {"robust", "hessian", "opg"}
            Only the sandwich, "robust", carries the error of a targeted covariance.
        maxiter : int
            Limit on the iterations of the search.
        """
        check_choice("method", method, ("mle",))
        check_choice("cov_type", cov_type, COV_TYPES)
        model, maxiter = self._afresh(), check_count("maxiter", maxiter, 1)
        starts = model._search_starts(start_params)
        screens = model._screens(maxiter) if start_params is None else []
        optimum, barrier, others = search(model, starts, maxiter, screens)

        def scores(params: Array) -> Array:
            if self.targeting and cov_type == "robust":
                return model._carried_scores(params)
            across = [barrier.stiffness(optimum.x) / model.space.unit] if barrier else []
            return np.vstack([model.score_obs(params), *across])

        found = summarize(optimum, model.space, scores, cov_type)
        found.options.update(cov_type=cov_type, maxiter=maxiter)
        model._note_singular_root(found)
        if barrier:
            found.remarks.append(
                "The intercept S - A'SA - B'SB is on its bound, a singular matrix; standard errors "
                "treat this as known. Consider targeting=False."
            )
        signs = self._signs(found.params)
        if (rate := model._recursion(found.params).persistence()) >= 1:
            found.notes.append(
                f"The estimates are not stationary: their persistence is {rate:.4f}."
            )
        found = replace(found, params=signs * found.params, cov=np.outer(signs, signs) * found.cov)
        if found.converged:
            found.remarks.extend(model._rival_remarks(found, others))
        return model._report(found)

    def _rival_remarks(self, found: Estimate, others: list[Mode]) -> list[str]:
        """A remark on another mode's A and B. C is left out: a singular intercept has many."""
        if not others:
            return []
        own, rivals = slice(self._splits[1], None), []
        llf = self.loglike(found.params)
        for mode in others:
            params = self.space.to_params(mode.x)
            rivals.append((llf - mode.value, (self._signs(params) * params)[own]))
        dynamics = replace(found, params=found.params[own], cov=found.cov[own, own])
        return rival_remarks(dynamics, self.space.names[own], rivals)

    def _signs(self, params: Array) -> Array:
        """Signs that leave the model as it is, and make A, B and C start with positive entries."""
        mean, root, *rest = self._parts(np.where(params < 0, -1.0, 1.0))
        count = len(self.assets) * (not self.targeting)
        of_root = root[matrices.diagonal(count)][matrices.triangle(count)[1]]
        return np.concatenate([np.ones(mean.size), of_root, *(np.full(v.size, v[0]) for v in rest)])

    def _relative_intercept(self, params: Array) -> Array:
        """The intercept of returns with unit variances."""
        scales = np.diag(self._held["moment"]) ** -0.5
        return matrices.unpack(matrices.scaled(self._recursion(params).omega, scales))

    def _has_valid_intercept(self, params: Array) -> bool:
        if not self.targeting:
            return True
        return bool(np.linalg.eigvalsh(self._relative_intercept(params))[0] > 0)

    def _check_valid(self, params: Array) -> None:
        if self.kind == "scalar":
            check_persistence(*params[-2:])
        if not self._has_valid_intercept(params):
            raise ValueError(
                "With targeting, S - A'SA - B'SB must be positive definite. Use smaller A and B, "
                "or targeting=False."
            )

    def _simulate(self, params: Array, normals: Array) -> Array:
        recursion = self._recursion(params)
        h = recursion.unconditional() if recursion.persistence() < 1 else recursion.first.copy()
        kernels.simulate(h, recursion.omega, recursion.news, recursion.memory, normals, False)
        if not np.isfinite(normals).all():
            raise ValueError("The covariance explodes or is singular. Check C, A and B.")
        return recursion.mean + normals

    def results_for(self, estimate: Estimate) -> BEKKResults:
        self._check_valid(estimate.params)
        results = BEKKResults(self, estimate)
        if not np.isfinite(results.llf):
            raise ValueError("The covariance explodes or is singular. Check C, A and B.")
        return results
