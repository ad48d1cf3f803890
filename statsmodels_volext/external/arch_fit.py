"""One of arch's models at given estimates: its errors, forecasts and simulations."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from ..distributions.base import Shock
from ..distributions.ged import GeneralizedErrorShock
from ..distributions.skewed_t import SkewedTShock
from ..distributions.student_t import NORMAL, StudentTShock
from ..forecast.paths import DaysWithKnownFirst, Mixture
from ..forecast.saved_paths import check_paths
from ..forecast.single import Forecast
from ..numerics.optimize.local import NumericalObjective, central_differences
from ..numerics.process_state import ignoring
from ..numerics.types import Array, Record, Seed
from ..variance.forecasting import past_shock
from .arch_models import Spec, bound_remarks, build, layout_of, rescaled, rows_held_back, univariate

if TYPE_CHECKING:
    from arch.univariate.base import ARCHModelFixedResult, ARCHModelForecast

_MOST_SKEW = 1 - 1e-6  # arch's bounds allow 1, and its density then uses this
_STEP = 1e-4  # of the numerical Hessian


class ArchFit:
    """
    An arch model on the returns ``y``, at estimates from this or another sample.

    ``saved`` is what ``arch_models.estimate`` returned. ``params`` are for the scaled returns.
    """

    def __init__(self, spec: Spec, y: pd.Series, saved: Record) -> None:
        self._spec = spec
        self._y = y
        self.saved = saved
        self.params = saved["params"]
        self._scale = saved["scale"]
        self._model = model = build(spec, y.to_numpy() / self._scale)
        self.names = list(model.fix(self.params).params.index)  # this also sets arch's sample
        self._sizes = np.maximum(np.abs(self.params), 0.01)  # for the steps of derivatives
        self._layout = layout_of(model)
        self._values = self._layout.split(self.params)
        self._bounds = model.volatility.variance_bounds(self._residuals(self._values["mean"]))
        self.converged = saved["converged"]
        self.title = model.volatility.name
        self.notes = [] if self.converged else ["arch's optimiser did not converge."]

    @property
    def remarks(self) -> list[str]:
        """A remark on each estimate that is on a bound."""
        return bound_remarks(self.names, self.saved)

    def _residuals(self, mean: Array) -> Array:
        return np.asarray(self._model.resids(mean))

    def _filter_at(self, params: Array) -> tuple[Array, Array]:
        """The residuals and variances of the scaled returns at ``params``."""
        values = self._layout.split(params)
        residuals = self._residuals(values["mean"])
        variance = self._model.volatility.compute_variance(
            values["volatility"],
            residuals,
            np.zeros(residuals.size),
            self.saved["backcast"],
            self._bounds,
        )
        return residuals, variance

    def filter(self) -> tuple[Array, Array]:
        """Residuals and their variances, on the rows that have their lags."""
        residuals, variance = self._filter_at(self.params)
        return residuals * self._scale, variance * self._scale**2

    def _jacobian(self, function: Callable[[Array], Array]) -> Array:
        """The numerical derivatives of a ``function`` of the parameters, at the estimates."""
        return central_differences(function, self.params, 1e-6 * self._sizes)

    def grad_params(self, grad_z: Array) -> Array:
        """Carry derivatives in the last standardized residuals, by row and sum, to ``params``."""

        def standardized(params: Array) -> Array:
            residuals, variance = self._filter_at(params)
            return (residuals / np.sqrt(variance))[-len(grad_z) :]

        return self._jacobian(standardized).T @ grad_z

    def _binding_constraints(self) -> list[Array]:
        """The rows of A, in arch's constraints ``A @ params >= b``, that hold with equality."""
        binding = []
        identity = np.eye(self.params.size)
        for name in ("volatility", "distribution"):
            if self._values[name].size:
                normals, limits = getattr(self._model, name).constraints()
                rows = normals[normals @ self._values[name] - limits < 1e-7]
                binding.append(rows @ identity[self._layout.slices[name]])
        return binding

    def _free_axes(self) -> Array:
        """Directions in which the estimates can move, as columns. The mean's come first."""
        sizes = self._sizes
        of_mean = np.eye(sizes.size)[self._layout.slices["mean"]]
        pinned = np.vstack([*self._binding_constraints(), of_mean])
        others = sizes[:, None] * null_space(pinned * sizes)
        others[self._layout.slices["mean"]] = 0
        # Absolute shocks put kinks in the mean's likelihood, and the maximum often lies on one.
        # A step of about one standard error measures the curvature across them.
        return np.hstack([of_mean.T / _STEP / np.sqrt(len(self._y)), others])

    @cached_property
    def influence(self) -> Array:
        """Each row's share in the error of the estimates. Binding constraints count as known."""
        axes = self._free_axes()
        origin = np.zeros(axes.shape[1])
        if not origin.size:
            return np.zeros((len(self._bounds), self.params.size))

        def loglikeobs(x: Array) -> Array:
            params = self.params + axes @ x
            shape = self._layout.split(params)["distribution"]
            distribution = self._model.distribution
            return np.asarray(distribution.loglikelihood(shape, *self._filter_at(params), True))

        objective = NumericalObjective(
            lambda xs: np.array([loglikeobs(x).sum() for x in xs]), _STEP
        )
        hessian = objective.hessian(origin)
        scores = central_differences(loglikeobs, origin, origin + 1e-6)
        # A pseudo-inverse, on a scale at which each direction has unit curvature.
        unit = np.maximum(np.abs(np.diag(hessian)), 1e-8) ** -0.5
        inverse = np.linalg.pinv(-hessian * np.outer(unit, unit), 1e-10, hermitian=True)
        return (scores * unit) @ inverse @ (axes * unit).T

    def in_own_units(self) -> Array:
        """The estimates in the units of ``y``."""
        return rescaled(self._model, self.params, self._scale)

    def table(self) -> pd.DataFrame:
        """Estimates in the units of ``y``, and their robust standard errors."""
        errors = self.saved["errors"] if "errors" in self.saved else self.std_errors(self.influence)
        return pd.DataFrame({"coef": self.in_own_units(), "std_error": errors}, self.names)

    def std_errors(self, influence: Array) -> Array:
        """The standard errors that follow from an ``influence``, in the units of ``y``."""
        if not self.params.size:
            return self.params
        jacobian = self._jacobian(lambda params: rescaled(self._model, params, self._scale))
        errors = np.linalg.norm(influence @ jacobian.T, axis=0)
        # An estimate on a bound has no influence, and no standard error.
        return np.where(np.linalg.norm(influence, axis=0) > 1e-12, errors, np.nan)

    def results(self) -> "ARCHModelFixedResult":
        """arch's own results, in the units of ``y``."""
        return build(self._spec, self._y).fix(self.in_own_units())

    def _shock(self) -> Shock:
        """This package's version of the model's distribution, for quantiles and tail means."""
        name, _ = self._spec["distribution"]
        shape = self._values["distribution"]
        if name == "Normal":
            return NORMAL
        if name == "StudentsT":
            return StudentTShock(shape[0])
        if name == "SkewStudent":
            return SkewedTShock(shape[0], np.clip(shape[1], -_MOST_SKEW, _MOST_SKEW))
        if name == "GeneralizedError":
            return GeneralizedErrorShock(shape[0])
        raise ValueError(f"The quantiles of arch's {name} are unknown. Use another distribution.")

    def _paths(
        self, steps: int, simulations: int, seed: Seed, shock: Shock | None
    ) -> "ARCHModelForecast":
        """arch's forecast by simulation, from a ``shock`` or else the model's own distribution."""
        check_paths(steps, simulations)
        if shock is None:
            name, _ = self._spec["distribution"]
            draw = getattr(univariate(), name)(seed=seed).simulate(self._values["distribution"])
        else:
            draws = shock.draw(simulations * steps, np.random.default_rng(seed))
            draw = draws.reshape  # arch calls it with the shape that it needs
        return self._model.forecast(
            self.params, steps, method="simulation", simulations=simulations, rng=draw
        )

    def get_forecast(
        self, index: pd.Index, simulations: int = 10_000, seed: Seed = 0, shocks: str = "model"
    ) -> Forecast:
        """The forecast of the rows ``index``, by simulation where arch has no closed form."""
        steps = len(index)
        try:
            moments = self._model.forecast(self.params, steps)
        except ValueError:
            moments = self._paths(steps, simulations, seed, None)
        mean = self._scale * moments.mean.to_numpy()[-1]
        variance = self._scale**2 * moments.residual_variance.to_numpy()[-1]
        from_residuals = past_shock(shocks, self._std_resid)

        def first_day() -> Mixture:
            return Mixture(mean[:1], np.sqrt(variance[:1]), from_residuals or self._shock())

        def simulated() -> Iterator[Mixture]:
            first = first_day()
            forecast = self._paths(steps, simulations, seed, from_residuals)
            returns = self._scale * np.asarray(forecast.simulations.values)[-1].T
            days = chain([first], self._later_days(forecast, first.shock))
            return (day._replace(returns=own) for day, own in zip(days, returns, strict=True))

        days = DaysWithKnownFirst(first_day, simulated)
        return Forecast(pd.Series(variance, index, name="variance"), lambda: mean, days, self._y)

    def _std_resid(self) -> Array:
        residuals, variance = self.filter()
        return residuals / np.sqrt(variance)

    def _later_days(self, forecast: "ARCHModelForecast", shock: Shock) -> Iterator[Mixture]:
        """The days after the first, from the simulated paths of one of arch's forecasts."""
        paths = forecast.simulations
        means = self._scale * (np.asarray(paths.values)[-1] - np.asarray(paths.residuals)[-1])
        volatilities = self._scale * np.sqrt(np.asarray(paths.residual_variances)[-1])
        for step in range(1, means.shape[1]):
            yield Mixture(means[:, step], volatilities[:, step], shock)

    def later_days(self, index: pd.Index, shocks: Array) -> Iterator[Mixture]:
        """The returns of all rows of ``index`` but the first, given ``shocks`` by step and path."""
        steps, count = shocks.shape
        forecast = self._model.forecast(
            self.params,
            steps,
            method="simulation",
            simulations=count,
            rng=lambda _: shocks.T.copy(),
        )
        return self._later_days(forecast, self._shock())

    def simulate(self, shocks: Array, rows: int) -> Array:
        """Returns whose standardized residuals are ``shocks``, in place of the last ``rows``."""
        spare = 1 + rows_held_back(self._spec)  # arch starts the mean on rows without a shock
        # arch simulates only from a distribution, so it gets one whose draws are the shocks.
        given = univariate().Normal()
        given.simulate = lambda _: lambda size: np.r_[np.zeros(size - shocks.size), shocks]
        model = build(self._spec, None)
        model.distribution = given
        params = np.r_[self._values["mean"], self._values["volatility"]]
        with ignoring(Warning):  # an integrated variance starts at its intercept
            frame = model.simulate(params, shocks.size, burn=spare)
        return self._scale * frame["data"].to_numpy()
