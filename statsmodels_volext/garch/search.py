"""The search for the highest mode of a GARCH-MIDAS likelihood."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..midas.information import IndexScore, Response, effects_of
from ..midas.search import DriverSearch
from ..numerics.optimize import Analytic
from ..numerics.search import Screen
from ..numerics.types import Array
from . import kernels
from .screens import joint_peaks, recursion_peaks

if TYPE_CHECKING:
    from .model import GARCHMIDAS

# An outlier's squared standardized residual has this share of their sum.
_OUTLIER = 0.03
# In standard deviations of the driver.
_THETAS = (-7.0, -4.0, -2.0, -1.0, -0.4, 0.4, 1.0, 2.0, 4.0, 7.0)


class GARCHSearch(DriverSearch):
    """Screens of the drivers and of the recursion and, if there is an outlier, of both together."""

    def __init__(self, model: "GARCHMIDAS") -> None:
        objective = Analytic(model.space, model._loglike_and_score, model.score_obs)
        super().__init__(objective, model.space, model.sample.drivers, "m", model.starts())
        self._model = model

    def plain_screens(self) -> list[Screen]:
        return [self._recursion_screen]

    def viewpoints(self, plain: Array) -> list[Array]:
        """A short memory, around the sample's own variance."""
        values = dict(zip(self.space.names, self.space.to_working(plain), strict=True))
        # These are the coordinates of GARCHSpace: a share, and the persistence.
        values |= {"alpha": 0.12, "beta": 0.85, "m": 0.0 if self._model.link == "log" else 1.0}
        return [self.space.to_params(np.array(list(values.values())))]

    def index_score(self, params: Array) -> IndexScore:
        run, rows = self._model._run(params)[2], self._model.nobs
        residuals, inverse, g, _, (alpha, gamma, beta, nu, _, linear) = run
        g, negative, squares = g[:-1], residuals < 0, residuals**2 * inverse
        by_index = inverse if linear else np.ones(rows)  # of log tau
        # The root of one return's information about its log variance.
        root = np.sqrt(0.5 if np.isinf(nu) else nu / (2 * nu + 6))
        feed = -(alpha + gamma * negative) * squares * by_index
        response = Response(root * by_index, root / g, np.full(rows, beta), feed)
        news = [squares - 1, g - 1]  # to the next g, from alpha and beta
        if self._model.asymmetric:
            news.append(squares * negative - 0.5)
        through_g = response._replace(direct=np.zeros(rows), feed=np.ones(rows))
        others = effects_of(np.column_stack(news), through_g)
        return IndexScore(kernels.adjoint(*run)[2], response, others)

    def _with_recursion(self, params: Array, row: Array) -> Array:
        """``params`` with the alpha, gamma, beta and the factor on tau of a screen's ``row``."""
        alpha, gamma, beta, level = row
        values = dict(zip(self.space.names, params, strict=True), alpha=alpha, beta=beta)
        if self._model.asymmetric:
            values["gamma"] = gamma
        if self._model.link == "log":
            values["m"] += np.log(level)
        else:
            for name in ["m", *(f"theta.{name}" for name in self.long_run.names)]:
                values[name] *= level
        return np.array(list(values.values()))

    def _has_outlier(self, params: Array) -> bool:
        residuals, inverse, g = self._model._run(params)[2][:3]
        return bool((residuals**2 * inverse / g[:-1]).max() > _OUTLIER * residuals.size)

    def _recursion_screen(self, params: Array) -> list[Array]:
        model = self._model
        residuals, recursion = model._residuals(params), model._recursion(params)
        tau, rugged = model._tau(params), self._has_outlier(params)
        rows = recursion_peaks(residuals, tau, recursion, model.asymmetric, rugged)
        return [self._with_recursion(params, row) for row in rows]

    def more_starts(self, j: int, plain: Array) -> Iterator[Array]:
        """
        The peaks over the theta of term ``j`` and the recursion together.

        A normal likelihood gains more from a large variance under an outlier than any quadratic
        model of it foresees. Without outliers, this screen is not worth its time.
        """
        model = self._model
        if not (model.dist == "normal" and model.link == "log" and self._has_outlier(plain)):
            return
        residuals, recursion = model._residuals(plain), model._recursion(plain)
        for shapes in self.long_run.terms[j].family.starts:
            points = [self._with_term(plain, j, theta, shapes) for theta in _THETAS]
            taus = [model._tau(point) for point in points]
            for i, row in joint_peaks(residuals, taus, recursion, model.asymmetric):
                yield self._with_recursion(points[i], row)

    def _with_term(self, params: Array, j: int, theta: float, shapes: list[float]) -> Array:
        """``params`` with term ``j`` around the sample's variance, at a ``theta`` without units."""
        params, term = params.copy(), self.of_term(j)
        params[term][1:] = shapes
        x = self.space.to_working(params)
        x[self.intercept], x[term.start] = 0, theta
        return self.space.to_params(x)
