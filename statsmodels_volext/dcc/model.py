"""Dynamic conditional correlation (Engle 2002), estimated in two steps."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from ..base.estimate import Estimate
from ..base.fitting import accepts_statsmodels_calls
from ..base.likelihood import estimate_by_likelihood
from ..covariance import kernels
from ..covariance.model import PanelModel, check_persistence, normal_density, with_spare_column
from ..data.checks import check_independent
from ..data.design import Design
from ..midas.inputs import Inputs
from ..midas.sample import DrivenSample
from ..midas.term import Midas
from ..numerics import matrices
from ..numerics.arguments import check_choice
from ..numerics.optimize import Analytic, differences
from ..numerics.parameters import Parameter
from ..numerics.recursion_space import GARCHSpace, scalar_parameters
from ..numerics.search import Screen
from ..numerics.types import Array, Data, IntArray
from . import margins, targets
from .results import DCCResults
from .screens import recursion_peaks

_MOST_SCREENED = 16


class _Run(NamedTuple):
    """The correlation's part of the log densities, and the derivatives of their sum."""

    terms: Array
    score: Array
    by_target: Array | None = None
    by_z: Array | None = None
    by_index: Array | None = None


def _correlation_density(
    q: Array, z: Array, nobs: int, pairs: bool
) -> tuple[Array, Array, Array, Array]:
    """What the correlation adds to each log density; ``normal_density``'s slopes; Q's scales."""
    with np.errstate(invalid="ignore", divide="ignore"):
        scales = np.sqrt(q[matrices.diagonal(len(z))])
        # The density of z under the correlation of Q is that of z * scales under Q itself.
        terms, by_q, by_u = normal_density(q, z * scales, nobs, pairs)
        terms += np.nan_to_num(np.log(scales) + z**2 / 2).sum(axis=0)[:nobs]
    return terms, by_q, by_u, scales


class TwoStepModel(PanelModel):
    """Margins, and a recursion for the correlation of their residuals around ``_target``."""

    _most_cells = 60_000_000
    _takes_trend = False
    _warm_up = 0  # rows of residuals that the target needs first

    def _prepare(self, endog: Data, long_run: Data, given: Data, options: dict[str, Any]) -> None:
        inputs, mean = self._read_panel(endog, long_run, options["missing"])
        self.options = options | {"margins": margins.read_margins(given, inputs.endog)}
        returns = inputs.endog.where(inputs.endog.notna().all(axis=1), axis=0)
        self._margins = [margins.Margin(self.options["margins"][a], returns[a]) for a in returns]
        self._start_at(inputs, mean, max(margin.start for margin in self._margins) + self._warm_up)

    def _start_at(self, inputs: Inputs, mean: Design, start: int) -> None:
        self.sample = DrivenSample.align(inputs, mean, start)
        self._check_rows(2 * len(self.assets) + 20)
        self._name_parameters(GARCHSpace(scalar_parameters() + self._target_parameters(), "a", "b"))

    def on_common_sample(self, choices: list[list[Midas]]) -> list[Self]:
        models = [self._on_inputs(self.sample.inputs._replace(long_run=terms)) for terms in choices]
        start = max(model.sample.drivers.start for model in models)
        for model in models:
            model._start_at(model.sample.inputs.with_moments_of(None), model.sample.design, start)
        return models

    def options_with(self, margins_drivers: Data, append: bool) -> dict[str, Any]:
        """The options, with new values of the margins' drivers."""
        if margins_drivers is None:
            return self.options
        specs = margins.with_drivers(self.options["margins"], margins_drivers, append)
        return self.options | {"margins": specs}

    @cached_property
    def _fits(self) -> list[Any]:
        """The margins at their estimates."""
        if self._held is None:
            fits = [margin.fit() for margin in self._margins]
            self._held = {"margins": [fit.found for fit in fits]}
            return fits
        return [m.at(found) for m, found in zip(self._margins, self._held["margins"], strict=True)]

    @cached_property
    def _filtered(self) -> tuple[Array, Array]:
        """Residuals and variances by asset and row, from the target's first row."""
        rows = self.nobs + self._warm_up
        parts = [[part[-rows:] for part in fit.filter(fit.params)] for fit in self._fits]
        return np.array([part[0] for part in parts]), np.array([part[1] for part in parts])

    @cached_property
    def _z(self) -> Array:
        return self._filtered[0] / np.sqrt(self._filtered[1])

    def _moment(self) -> Array:
        """The second moment of the standardized residuals in the estimation sample."""
        z = self._z[:, self._warm_up :]
        if "moment" not in self._held:
            check_independent(z.T, self.assets)
            self._held["moment"] = z @ z.T / self.nobs
        return self._held["moment"]

    @cached_property
    def _target(self) -> Any:
        return targets.Constant(self._moment(), self._z)

    def _target_parameters(self) -> list[Parameter]:
        return []

    def count_held(self) -> int:
        return sum(fit.params.size for fit in self._fits)

    def _recursion(
        self, params: Array
    ) -> tuple[tuple[Array, Array, IntArray, float, float], targets.Backward]:
        """The arguments of the recursion's kernels, and the way back from its target."""
        z = with_spare_column(self._z[:, self._warm_up :].T)
        values, backward = self._target.evaluate(params[2:])
        period = np.pad(self._target.period, (0, z.shape[1] - self.nobs), "edge")
        return (z, values, period, params[0], params[1]), backward

    def _q(self, params: Array) -> Array:
        return kernels.dcc_recursion(*self._recursion(params)[0])[:, : self.nobs]

    def _run(self, params: Array, pairs: bool, score: bool = True, to_z: bool = False) -> _Run:
        arguments, backward = self._recursion(params)
        z, places = arguments[0], matrices.diagonal(len(self.assets))
        q = kernels.dcc_recursion(*arguments)
        terms, by_q, by_u, scales = _correlation_density(q, z, self.nobs, pairs)
        if not score or not np.isfinite(terms).all():
            shapes = params.shape, arguments[1].shape, self._z.shape, terms.shape
            return _Run(terms, *(np.broadcast_to(np.nan, shape) for shape in shapes))
        by_q[places, : self.nobs] += ((1 / scales + by_u * z) / (2 * scales))[:, : self.nobs]
        by_a, by_b, by_target, by_past = kernels.dcc_adjoint(*arguments, q, by_q)
        del q, by_q, arguments  # wide panels need the room
        by_params, by_z, by_index = backward(by_target, to_z)
        if by_z is not None:
            by_z[:, -self.nobs :] += (by_past + by_u * scales + z)[:, : self.nobs]
        return _Run(terms, np.r_[by_a, by_b, by_params], by_target, by_z, by_index)

    def _objective(self, pairs: bool) -> Analytic:
        def value_and_score(params: Array) -> tuple[float, Array]:
            run = self._run(params, pairs)
            return run.terms.sum(), run.score

        return Analytic(self.space, value_and_score, lambda params: self._scores(params, pairs))

    def _recursion_screen(self, pairs: bool, params: Array) -> Iterator[Array]:
        """Other a and b, by the likelihood of the first few assets."""
        z, target, period = self._recursion(params)[0][:3]
        z = z[:_MOST_SCREENED]
        target = target[: len(z) * (len(z) + 1) // 2]

        def loglike(a: float, b: float) -> float:
            q = kernels.dcc_recursion(z, target, period, a, b)
            return _correlation_density(q, z, self.nobs, pairs)[0].sum()

        return recursion_peaks(loglike, params)

    def _default_search(self, pairs: bool) -> tuple[list[Array], list[Screen]]:
        """The starts and the screens of a default fit."""
        return self.starts(), [partial(self._recursion_screen, pairs)]

    def loglikeobs(self, params: Data) -> Array:
        """Normal log density of each row of returns, with the margins at their estimates."""
        own = np.log(2 * np.pi * self._filtered[1]) + self._z**2
        terms = self._run(self.read_params(params), False, False).terms
        return terms - own[:, self._warm_up :].sum(axis=0) / 2

    def score(self, params: Data) -> Array:
        """Analytic gradient of the log likelihood."""
        return self._run(self.read_params(params), False).score

    def _scores(self, params: Array, pairs: bool) -> Array:
        steps = self.space.steps(params, self._score_step)
        return differences(lambda p: self._run(p, pairs, False).terms, params, steps)

    def _carried_scores(self, params: Array, pairs: bool) -> Array:
        """Each row's score, plus what its share in the first step's error does to their sum."""
        steps = self.space.steps(params, self._hessian_step)
        by_z = differences(
            lambda p: np.asarray(self._run(p, pairs, True, True).by_z), params, steps
        )
        parts = [self._scores(params, pairs), self._target_error(params, pairs)]
        parts += map(margins.carried_error, self._fits, by_z)
        total = np.zeros((max(map(len, parts)), params.size))
        for part in parts:
            total[len(total) - len(part) :] += part
        return total

    def _target_error(self, params: Array, pairs: bool) -> Array:
        return np.zeros((1, params.size))

    def _target_starts(self) -> list[Array]:
        return [np.empty(0)]

    def starts(self) -> list[Array]:
        # Wide panels have a far smaller a.
        a = 0.03 / np.sqrt(len(self.assets) / 2)
        return [np.r_[a, 0.98 - a, rest] for rest in self._target_starts()]

    @accepts_statsmodels_calls
    def fit(
        self,
        method: str = "mle",
        *,
        start_params: Data = None,
        cov_type: str = "robust",
        maxiter: int = 500,
    ) -> Any:
        """
        Estimate the margins, and then the correlation given their residuals.

        Parameters
        ----------
        method : {"mle", "composite"}
            The normal likelihood of all assets together, or the sum of that of every pair
            (Pakel, Shephard, Sheppard and Engle 2021). From dozens of assets, the second is
            faster and less biased.
        start_params : array_like, Series or dict, optional
            Where to climb from, in place of the search for the highest mode.
        cov_type : {"robust", "hessian", "opg"}
            Only the sandwich, "robust", carries the error of the first step.
        maxiter : int
            Limit on the iterations of each search.
        """
        pairs = check_choice("method", method, ("mle", "composite")) == "composite"
        if pairs and cov_type != "robust":
            raise ValueError(f"A composite likelihood needs cov_type='robust'; got {cov_type!r}.")
        model = self._afresh()
        if start_params is None:
            starts, screens = model._default_search(pairs)
        else:
            starts, screens = [model.read_params(start_params)], []
        scores = model._carried_scores if cov_type == "robust" else model._scores
        estimate = estimate_by_likelihood(
            model._objective(pairs),
            model.space,
            starts,
            lambda p: scores(p, pairs),
            cov_type,
            maxiter,
            screens,
        )
        notes, remarks = [], []
        for name, fit in zip(self.assets, model._fits, strict=True):
            notes += [f"Margin of {name}: {note}" for note in fit.notes]
            remarks += [f"Margin of {name}: {remark}" for remark in fit.remarks]
        return model._report(
            replace(
                estimate,
                method=method,
                converged=estimate.converged and all(fit.converged for fit in model._fits),
                notes=notes + estimate.notes,
                remarks=remarks + estimate.remarks,
            )
        )

    def _check_valid(self, params: Array) -> None:
        check_persistence(*params[:2])
        self._target  # noqa: B018  (results are saved and moved with the first step in place)

    def _simulate(self, params: Array, normals: Array) -> Array:
        z, row = np.vstack([self._z[:, : self._warm_up].T, normals]), 0
        target, (a, b) = self._target.simulator(params[2:]), params[:2]
        value, rows = target(z, 0)
        q, news, memory = value.copy(), np.full((value.size, 1), a), np.full((value.size, 1), b)
        while row < len(normals):
            kernels.simulate(
                q, (1 - a - b) * value, news, memory, z[self._warm_up + row :][:rows], True
            )
            if (row := row + rows) < len(normals):
                before, (value, rows) = value, target(z, row)
                q += (1 - a - b) * (value - before)
        pairs = zip(self._fits, z[self._warm_up :].T.copy(), strict=True)
        return np.column_stack([fit.simulate(shocks, self.nobs) for fit, shocks in pairs])


class DCC(TwoStepModel):
    r"""
    Univariate variance models, joined by a correlation matrix that moves.

    Parameters
    ----------
    endog : DataFrame, dict of Series or array_like
        Returns in any units, with a column for each asset.
    margins : dict, optional
        For any of the columns, an arch model or a ``GARCHMIDAS``, before ``fit``. It is estimated
        on the rows that all assets share. The default is GARCH(1,1) with a constant mean.
    missing : {"none", "drop"}
        Whether days on which an asset has no return are an error or left out for all.

    Notes
    -----
    With :math:`z_t` the margins' standardized residuals and S their second moment,

    .. math::

        Q_t = (1 - a - b) S + a z_{t-1} z_{t-1}' + b Q_{t-1},

    and the correlation is :math:`Q_t` scaled to a unit diagonal. The parameters are a and b.
    """

    title = "DCC"
    _takes = ("endog",)

    def __init__(self, endog: Data, *, margins: Data = None, missing: str = "none") -> None:
        self._prepare(endog, None, margins, {"missing": missing})

    def count_held(self) -> int:
        return super().count_held() + len(self.assets) * (len(self.assets) - 1) // 2

    def _target_error(self, params: Array, pairs: bool) -> Array:
        def by_moment(point: Array) -> Array:
            return matrices.unpack_gradient(np.asarray(self._run(point, pairs).by_target)[:, 0])

        slopes = differences(by_moment, params, self.space.steps(params, self._hessian_step))
        shares = np.column_stack([((each @ self._z) * self._z).sum(axis=0) for each in slopes.T])
        return (shares - shares.mean(axis=0)) / self.nobs

    def results_for(self, estimate: Estimate) -> DCCResults:
        self._check_valid(estimate.params)
        return DCCResults(self, estimate)
