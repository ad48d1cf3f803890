"""Least squares and maximum likelihood for ``Equations``, with standard errors."""

import numpy as np
from scipy.linalg import solve_triangular

from ...base.estimate import NOT_CONVERGED, Estimate
from ...base.sandwich import CovarianceRule, project
from ...base.types import Array
from .equations import Equations
from .search import Found, Search

_MOST_SWEEPS = 500


def _independent(columns: Array) -> np.ndarray:
    """Whether each column adds to those before it."""
    lengths = np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    kept = np.ones(lengths.size, bool)
    while True:
        small = np.abs(np.diag(np.linalg.qr((columns / lengths)[:, kept], mode="r"))) < 1e-7
        if not small.any():
            return kept
        kept[np.flatnonzero(kept)[small.argmax()]] = False


class Fitter:
    """One estimation. Equations that share their transitions form a group."""

    def __init__(self, equations: Equations, trim: float, maxiter: int) -> None:
        self._equations, self._system, self._maxiter = equations, equations.system, maxiter
        system, n = self._system, len(equations.linear)
        self._groups = [list(range(n))] if equations.common else [[i] for i in range(n)]
        self._groups *= equations.regimes > 1
        self._center, self._spread = system.s.mean(axis=0), system.s.std(axis=0)
        self._least = least_rows(len(system.y), len(system.names), trim)
        self._found: list[Found] = []
        self._settled = True

    def _variable(self, group: list[int]) -> int:
        return self._equations.variable[group[0]]

    def _search(self, j: int, determinant: bool = False) -> Search:
        s = (self._system.s[:, j] - self._center[j]) / self._spread[j]
        limits = threshold_limits(s, self._least)
        rows = int(self._least)
        return Search(self._system.z, s, rows, limits, self._maxiter, determinant)

    def _transitions(self, points: list[Array]) -> Array:
        """Parameters with the transitions at ``points``, and coefficients of zero."""
        params = np.zeros(len(self._equations.names))
        for group, point in zip(self._groups, points, strict=True):
            center, spread = (
                self._center[self._variable(group)],
                self._spread[self._variable(group)],
            )
            places = self._equations.nonlinear[group[0]]
            params[places[:, 0]] = np.exp(point[:, 0]) / spread
            params[places[:, 1]] = center + spread * point[:, 1]
        return params

    def _designs(self, params: Array) -> list[Array]:
        return [x[:, : self._equations.linear[0].size] for x in self._equations.slopes(params)]

    def _with_coefficients(self, points: list[Array], precision: np.ndarray | None = None) -> Array:
        """All parameters: by least squares, or generalised for errors of that ``precision``."""
        params, y = self._transitions(points), self._system.y
        designs = self._designs(params)
        kept = [_independent(x) for x in designs]
        factors = [np.linalg.qr(x[:, own]) for x, own in zip(designs, kept, strict=True)]
        q = np.hstack([factor.Q for factor in factors])
        owner = np.repeat(np.arange(len(kept)), [own.sum() for own in kept])
        fits = (q * (y if precision is None else y @ precision)[:, owner]).sum(axis=0)
        if precision is not None:
            unit = np.diag(precision)[owner] ** -0.5
            normal = q.T @ q * precision[np.ix_(owner, owner)] * np.outer(unit, unit)
            fits = unit * np.linalg.solve(normal, unit * fits)
        for i, (factor, own) in enumerate(zip(factors, kept, strict=True)):
            places = self._equations.linear[i].ravel()[own]
            params[places] = solve_triangular(factor.R, fits[owner == i])
        return params

    def _points(self) -> list[Array]:
        return [found.point for found in self._found]

    def start(self) -> Array:
        """Least squares at transitions of moderate slope between regimes of equal size."""
        count = self._equations.regimes - 1
        return self._with_coefficients(
            [self._search(self._variable(group)).even(count) for group in self._groups]
        )

    def least_squares(self, start: Array | None) -> Array:
        """The estimates from the grid, or from the transitions of ``start``."""
        y = self._system.y
        found: dict[int, Found] = {}
        for j in {self._variable(group) for group in self._groups}:
            search = self._search(j)
            groups = [group for group in self._groups if self._variable(group) == j]
            if start is None:
                results = search.best(y, groups, self._equations.regimes - 1)
            else:
                results = [
                    search.refine(y[:, g], [self._point(start, g)], y[:, :0]) for g in groups
                ]
            found |= {group[0]: each for group, each in zip(groups, results, strict=True)}
        self._found = [found[group[0]] for group in self._groups]
        return self._with_coefficients(self._points())

    def _point(self, params: Array, group: list[int]) -> Array:
        gamma, threshold = params[self._equations.nonlinear[group[0]]].T
        center, spread = self._center[self._variable(group)], self._spread[self._variable(group)]
        return np.column_stack([np.log(gamma * spread), (threshold - center) / spread])

    def likelihood(self, params: Array, grid: bool) -> Array:
        """
        The maximum of the likelihood, from the least squares ``params``.

        Given the other equations' residuals, the likelihood in one group's parameters is that of
        a regression with those residuals as further regressors. Sweeps over the groups alternate
        with generalised least squares, and end when the ``grid`` offers nothing better.
        """
        y, on_grid, lowest = self._system.y, grid, np.inf
        searches = [self._search(self._variable(group), True) for group in self._groups]
        for _ in range(min(_MOST_SWEEPS, self._maxiter)):
            e = self._equations.residuals(params)
            size = len(e) / 2 * np.linalg.slogdet(e.T @ e)[1]
            stalled, lowest = size > lowest - 1e-7, size
            if stalled and (on_grid or not grid):
                return params
            on_grid = stalled
            for g, (group, search) in enumerate(zip(self._groups, searches, strict=True)):
                others = np.delete(e, group, axis=1)
                found = search.refine(y[:, group], [self._found[g].point], others)
                self._found[g] = search.revised(y[:, group], found, others) if on_grid else found
                x = self._designs(self._transitions(self._points()))[group[0]]
                effects = project(np.hstack([x, others]), y[:, group])[0]
                e[:, group] = y[:, group] - x @ effects[: x.shape[1]]
            params = self._with_coefficients(self._points(), np.linalg.inv(e.T @ e))
        self._settled = False
        return params

    def _on_bounds(self, params: Array) -> dict[str, list[int]]:
        """The bounds that are reached, in words, and the positions of their parameters."""
        held: dict[str, list[int]] = {}
        for group, found in zip(self._groups, self._found, strict=True):
            for side, bound in (("lower", found.lower), ("upper", found.upper)):
                for r, kind in np.argwhere(np.abs(found.point - bound) < 1e-7):
                    i = self._equations.nonlinear[group[0], r, kind]
                    step = ", a step" * bool(kind == 0 and side == "upper")
                    text = f"{('gamma', 'c')[kind]} is on its {side} bound, {params[i]:.6g}{step}"
                    held.setdefault(text, []).append(i)
        return held

    def estimate(self, method: str, params: Array, rule: CovarianceRule) -> Estimate:
        """The estimate at ``params``. Those on a bound, or not identified, count as known."""
        equations, bounds = self._equations, self._on_bounds(params)
        known, slopes, remarks = np.zeros(params.size, bool), [], []
        for text, held in bounds.items():
            known[held], names = True, ", ".join(equations.names[i] for i in held)
            remarks.append(f"{text}; standard errors treat this as known ({names}).")
        identified = known.copy()
        for i, x in enumerate(equations.slopes(params)):
            places = equations.places(i)
            free = np.flatnonzero(~known[places])
            identified[places[free[_independent(x[:, free])]]] = True
            slopes.append(x)
        if not identified.all():
            names = ", ".join(np.array(equations.names)[~identified])
            remarks.append(f"The data do not identify {names}; there is no standard error.")
        converged = self._settled and all(found.converged for found in self._found)
        notes = [] if converged else [NOT_CONVERGED]
        e = equations.residuals(params)
        cov = _covariance(equations, slopes, e, identified & ~known, method == "mle", rule)
        df = len(e) - len(equations.places(0))
        details = {"sigma": e.T @ e / len(e), "sigma_u": e.T @ e / df}
        notes += self._thin(params)
        return Estimate(
            method, params, cov, rule.kind, converged, notes, details=details, remarks=remarks
        )

    def _thin(self, params: Array) -> list[str]:
        """A note on the regimes that have fewer than two rows for each coefficient."""
        system, thresholds = self._system, self._equations.split(params).threshold
        count, thin = len(system.names), []
        for group in self._groups:
            regime = (system.s[:, [self._variable(group)]] > thresholds[group[0]]).sum(axis=1)
            rows = np.bincount(regime, minlength=self._equations.regimes)
            owner = "" if self._equations.common else f" of {system.equations[group[0]]}"
            thin += [
                f"regime {r + 1}{owner} has {rows[r]}" for r in np.flatnonzero(rows < 2 * count)
            ]
        remedy = "Raise trim, or use fewer regressors."
        return [f"Few rows for {count} coefficients: {', '.join(thin)}. {remedy}"] * bool(thin)


def least_rows(nobs: int, count: int, trim: float) -> float:
    """The rows that a regime must hold: its share, and more than its ``count`` coefficients."""
    return max(trim * (nobs - 1), count + 1)


def threshold_limits(s: Array, least: float) -> Array:
    """The lowest and the highest threshold, kept off the ends of a variable with ties."""
    share, values = least / (len(s) - 1), np.unique(s)
    return np.clip(np.quantile(s, [share, 1 - share]), values[:2].mean(), values[-2:].mean())


def _covariance(
    equations: Equations,
    slopes: list[Array],
    e: Array,
    free: np.ndarray,
    weighted: bool,
    rule: CovarianceRule,
) -> Array:
    """The sandwich from the Jacobian of all equations, ``weighted`` by the errors' precision."""
    n, rows = len(slopes), len(e)
    places = np.concatenate([equations.places(i) for i in range(n)])
    owner = np.repeat(np.arange(n), places.size // n)[free[places]]
    x, places = np.hstack(slopes)[:, free[places]], places[free[places]]
    columns = np.unique(places, return_inverse=True)[1]
    sigma = e.T @ e / rows
    weights = np.linalg.inv(sigma) if weighted else np.eye(n)

    def merged(matrix: Array) -> Array:
        """Columns of the same parameter, which is common to equations, summed."""
        total = np.zeros((columns.max() + 1, len(matrix)))
        np.add.at(total, columns, matrix.T)
        return total.T

    def information(between: np.ndarray) -> Array:
        return merged(merged(x.T @ x * between[np.ix_(owner, owner)]).T)

    normal = information(weights)
    unit = np.outer(*[np.diag(normal) ** -0.5] * 2)
    bread = np.linalg.inv(normal * unit) * unit
    if rule.kind == "nonrobust":
        meat = information(weights @ sigma @ weights)
    else:
        meat = rule.of_sum(merged(x * (e @ weights)[:, owner]))
    cov = np.full((free.size, free.size), np.nan)
    cov[np.ix_(free, free)] = bread @ meat @ bread * rows / (rows - len(equations.places(0)))
    return cov
