"""arch's univariate models, fitted in units of their own and described by plain data."""

import inspect
import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag, null_space

from ..base.forecast import Forecast, Mixture
from ..numerics.distributions import NORMAL, GeneralizedError, Shock, SkewedT, StudentT
from ..numerics.optimize import Numerical, differences
from ..numerics.types import Array
from .head_start import head_start

Spec = dict[str, Any]
_MEANS = ("ZeroMean", "ConstantMean", "ARX", "HARX")
_MOST_CELLS = 20_000_000
_MOST_SKEW = 1 - 1e-6  # arch's bounds allow 1, and its density then uses this
_STEP = 1e-4
DEFAULT: Spec = {
    "mean": ["ConstantMean", {}],
    "volatility": ["GARCH", {}],
    "distribution": ["Normal", {}],
}


def _univariate() -> Any:
    import arch.univariate  # importing arch loads matplotlib

    return arch.univariate


def is_arch_model(model: Any) -> bool:
    """Whether ``model`` is one of arch's, before fitting."""
    return isinstance(model, _univariate().base.ARCHModel)


def _described(part: Any, label: str) -> list[Any]:
    """The class of a model's part, and the arguments that build it again."""
    name = type(part).__name__
    arguments: dict[str, Any] = {}
    if getattr(_univariate(), name, None) is not type(part) or name == "FixedVariance":
        raise ValueError(f"{label} uses {name}, which cannot be built again on other rows.")
    for key in inspect.signature(type(part)).parameters:
        if key not in ("y", "x", "volatility", "distribution", "rescale", "seed"):
            value = getattr(part, key if hasattr(part, key) else f"_{key}")
            estimated = getattr(part, f"_est_{key}", False) or getattr(part, f"_estimate_{key}", 0)
            arguments[key] = None if estimated else np.asarray(value).tolist()
    if name == "ARX" and np.ndim(arguments["lags"]) == 2:  # kept as first and last lags
        arguments["lags"] = arguments["lags"][0]
    return [name, arguments]


def spec_of(model: Any, label: str) -> Spec:
    """An arch model without its data."""
    if type(model).__name__ not in _MEANS or model.x is not None:
        raise ValueError(
            f"{label} must have a zero, constant, AR or HAR mean without regressors. Remove the "
            "regressors' effect from the returns first."
        )
    parts = {"mean": model, "volatility": model.volatility, "distribution": model.distribution}
    return {key: _described(part, label) for key, part in parts.items()}


def build(spec: Spec, y: Any, **replaced: Any) -> Any:
    """The arch model that ``spec`` describes, on ``y``."""
    made = {key: getattr(_univariate(), name) for key, (name, _) in spec.items()}
    parts = {key: made[key](**spec[key][1]) for key in ("volatility", "distribution")}
    return made["mean"](y, **spec["mean"][1], **(parts | replaced), rescale=False)


def rows_held_back(spec: Spec) -> int:
    """The number of first rows that only supply lags."""
    options = spec["mean"][1]
    return int(max(np.max(options.get("lags") or 0), options.get("hold_back") or 0))


def estimate(spec: Spec, y: pd.Series, start: Spec | None = None) -> Spec:
    """arch's fit to ``y`` over its standard deviation, so that its units do not matter."""
    scale = float(y.std())
    model = build(spec, y.to_numpy() / scale)
    first = None if start is None else _rescaled(model, start["params"], start["scale"] / scale)
    if first is None and spec_of(model, "") == spec_of(build(DEFAULT, None), ""):
        first = head_start(model)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of trial points; the flag tells how it ended
        fit = model.fit(disp="off", tol=1e-9, starting_values=first, options={"maxiter": 500})
        if fit.convergence_flag:
            fit = model.fit(disp="off")
    backcast = model.volatility.backcast(model.resids(model.starting_values()))
    converged, params = not fit.convergence_flag, fit.params.to_numpy()
    return {"scale": scale, "params": params, "backcast": backcast, "converged": converged}


def _rescaled(model: Any, params: Array, factor: float) -> Array:
    """The parameters for returns that are ``factor`` times as large."""
    volatility, params = model.volatility, params.copy()
    own = {name: model.num_params + i for i, name in enumerate(volatility.parameter_names())}
    params[: int(model.constant)] *= factor
    if type(volatility).__name__ == "EGARCH":
        memory = sum(params[i] for name, i in own.items() if name.startswith("beta"))
        params[own["omega"]] += (1 - memory) * np.log(factor**2)
    elif "omega" in own or "sigma2" in own:
        power = getattr(volatility, "power", getattr(volatility, "delta", 2))
        params[model.num_params] *= factor ** (params[own["delta"]] if "delta" in own else power)
    return params


class ArchFit:
    """An arch model on ``y``, at what ``estimate`` found on this or another sample."""

    def __init__(self, spec: Spec, y: pd.Series, found: Spec) -> None:
        self._spec, self._y, self.found = spec, y, found
        self.params, self._scale = found["params"], found["scale"]
        self._model = model = build(spec, y.to_numpy() / self._scale)
        self.names = list(model.fix(self.params).params.index)  # this also sets arch's sample
        self._splits = np.cumsum([model.num_params, model.volatility.num_params])
        self._bounds = model.volatility.variance_bounds(model.resids(self._parts(self.params)[0]))
        self.converged, self.title = found["converged"], model.volatility.name

    @property
    def notes(self) -> list[str]:
        """What went wrong in the estimation."""
        return [] if self.converged else ["arch's optimiser did not converge."]

    @property
    def remarks(self) -> list[str]:
        """The estimates that are on a bound."""
        return [
            f"{name} is on its permitted bound; standard errors treat this as known."
            for name, error in zip(self.names, self.found.get("errors", ()), strict=False)
            if np.isnan(error)
        ]

    def _parts(self, params: Array) -> list[Array]:
        return np.split(params, self._splits)

    def _run(self, params: Array) -> tuple[Array, Array]:
        mean, volatility, _ = self._parts(params)
        residuals = self._model.resids(mean)
        variance = self._model.volatility.compute_variance(
            volatility, residuals, np.zeros(residuals.size), self.found["backcast"], self._bounds
        )
        return residuals, variance

    def filter(self, params: Array) -> tuple[Array, Array]:
        """Residuals and their variances, on the rows that have their lags."""
        residuals, variance = self._run(params)
        return residuals * self._scale, variance * self._scale**2

    def _loglikeobs(self, params: Array) -> Array:
        return self._model.distribution.loglikelihood(
            params[self._splits[1] :], *self._run(params), True
        )

    @cached_property
    def influence(self) -> Array:
        """Each row's share in the error of the estimates. Binding constraints count as known."""
        model, values = self._model, self._parts(self.params)
        binding = [np.zeros((0, self.params.size))]
        for i, part in enumerate((model.volatility, model.distribution)):
            if values[i + 1].size:
                normals, limits = part.constraints()
                rows = normals[normals @ values[i + 1] - limits < 1e-7]
                after = self.params.size - self._splits[i] - rows.shape[1]
                binding.append(np.pad(rows, ((0, 0), (self._splits[i], after))))
        sizes = np.maximum(np.abs(self.params), 0.01)
        axes = sizes[:, None] * null_space(
            np.vstack([*binding, np.eye(model.num_params, sizes.size)]) * sizes
        )
        # Absolute shocks put kinks in the mean's likelihood, and the maximum often lies on one.
        # A step of about one standard error measures the curvature across them.
        wide = np.eye(model.num_params) / _STEP / np.sqrt(len(self._y))
        axes = block_diag(wide, axes[model.num_params :])
        origin = np.zeros(axes.shape[1])
        if not origin.size:
            return np.zeros((len(self._bounds), self.params.size))

        def terms(x: Array) -> Array:
            return self._loglikeobs(self.params + axes @ x)

        hessian = Numerical(lambda xs: np.array([terms(x).sum() for x in xs]), _STEP).hessian(
            origin
        )
        scores = differences(terms, origin, origin + 1e-6)
        unit = np.maximum(np.abs(np.diag(hessian)), 1e-8) ** -0.5
        inverse = np.linalg.pinv(-hessian * np.outer(unit, unit), 1e-10, hermitian=True)
        return (scores * unit) @ inverse @ (axes * unit).T

    def steps(self) -> Array:
        """Steps for numerical derivatives in ``params``."""
        return 1e-6 * np.maximum(np.abs(self.params), 0.01)

    def in_own_units(self) -> Array:
        """The estimates for ``y`` as it is."""
        return _rescaled(self._model, self.params, self._scale)

    def table(self) -> pd.DataFrame:
        """Estimates in the units of ``y``, and their robust standard errors."""
        params = self.in_own_units()
        errors = self.found["errors"] if "errors" in self.found else self.errors()
        return pd.DataFrame({"coef": params, "std_error": errors}, self.names)

    def errors(self) -> Array:
        """Robust standard errors in the units of ``y``, or NaN on a bound."""
        if not self.params.size:
            return self.params
        slopes = differences(
            lambda params: _rescaled(self._model, params, self._scale), self.params, self.steps()
        )
        errors = np.linalg.norm(self.influence @ slopes.T, axis=0)
        return np.where(np.linalg.norm(self.influence, axis=0) > 1e-12, errors, np.nan)

    def results(self) -> Any:
        """arch's own results, in the units of ``y``."""
        return build(self._spec, self._y).fix(self.in_own_units())

    def _shock(self) -> Shock:
        name, shape = self._spec["distribution"][0], self._parts(self.params)[2]
        if name == "Normal":
            return NORMAL
        if name == "StudentsT":
            return StudentT(shape[0])
        if name == "SkewStudent":
            return SkewedT(shape[0], np.clip(shape[1], -_MOST_SKEW, _MOST_SKEW))
        if name == "GeneralizedError":
            return GeneralizedError(shape[0])
        raise ValueError(f"The quantiles of arch's {name} are unknown. Use another distribution.")

    def _paths(self, steps: int, simulations: int, seed: int) -> Any:
        if steps * simulations > _MOST_CELLS:
            raise ValueError(
                f"arch would hold {simulations:,} paths of {steps:,} steps, above the limit of "
                f"{_MOST_CELLS:,} values. Ask for fewer steps or simulations."
            )
        shocks = type(self._model.distribution)(seed=seed).simulate(self._parts(self.params)[2])
        return self._model.forecast(
            self.params, steps, method="simulation", simulations=simulations, rng=shocks
        )

    def get_forecast(self, index: pd.Index, simulations: int = 10_000, seed: Any = 0) -> Forecast:
        """The forecast of the rows ``index``, by simulation where arch has no closed form."""
        steps, scale = len(index), self._scale
        try:
            moments = self._model.forecast(self.params, steps)
        except ValueError:
            moments = self._paths(steps, simulations, seed)

        mean = scale * moments.mean.to_numpy()[-1]
        variance = scale**2 * moments.residual_variance.to_numpy()[-1]

        def days() -> Iterator[Mixture]:
            shock = self._shock()
            yield Mixture(mean[:1], np.sqrt(variance[:1]), shock)  # known at the origin
            if steps > 1:
                paths = self._paths(steps, simulations, seed).simulations
                means = scale * (paths.values[-1] - paths.residuals[-1])
                spreads = scale * np.sqrt(paths.residual_variances[-1])
                for step in range(1, steps):
                    yield Mixture(means[:, step], spreads[:, step], shock)

        return Forecast(pd.Series(variance, index, name="variance"), lambda: mean, days, self._y)

    def simulate(self, shocks: Array, rows: int) -> Array:
        """Returns whose standardized residuals are ``shocks``, in place of the last ``rows``."""
        spare = 1 + rows_held_back(self._spec)  # arch starts the mean on rows without a shock
        given = _univariate().Normal()
        given.simulate = lambda _: lambda size: np.r_[np.zeros(size - shocks.size), shocks]
        model = build(self._spec, None, distribution=given)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # an integrated variance starts at its intercept
            frame = model.simulate(self.params[: self._splits[1]], shocks.size, burn=spare)
        return self._scale * frame["data"].to_numpy()
