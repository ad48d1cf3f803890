"""Estimates, their errors, tests and criteria: statsmodels' ``LikelihoodModelResults``."""

from collections.abc import Sequence
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING, Generic, NoReturn, TypeVar

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import ContrastResults, WaldTestResults

from ..numerics.arguments import check_probability
from ..numerics.types import Array, Data
from .errors import UnavailableError
from .estimate import Estimate

if TYPE_CHECKING:
    from .model import Model

ModelT = TypeVar("ModelT", bound="Model")

# pandas takes five times as long to make an index if it must infer this type.
_TEXT = pd.Index([""]).dtype


class Contrasts(LikelihoodModelResults):
    """statsmodels' tests, with the parameters that have no standard error taken as known."""

    def __init__(self, names: list[str], estimate: Estimate, use_t: bool, df_resid: int) -> None:
        # Without exog_names, wald_test_terms tests only the constraints that it is given.
        model = SimpleNamespace(data=SimpleNamespace(cov_names=names), exog_names=[])
        super().__init__(model, estimate.params, estimate.cov, use_t=use_t)
        self.df_resid = df_resid

    def cov_params(self, r_matrix: Array, cov_p: Data = None) -> Array:
        cov = np.nan_to_num(np.asarray(self.normalized_cov_params if cov_p is None else cov_p))
        if not np.abs(r_matrix @ cov).sum(axis=1).all():
            raise ValueError(
                "A restriction involves only parameters without a standard error, because they "
                "are fixed or on a bound. Leave it out, or use the results of fit()."
            )
        return r_matrix @ cov @ r_matrix.T


class Inference(LikelihoodModelResults, Generic[ModelT]):
    """The estimates, and the errors, tests and criteria that follow from them."""

    use_t = False

    def __init__(self, model: ModelT, estimate: Estimate) -> None:
        # statsmodels' constructor would assign what the properties here derive from the estimate.
        self.model = model
        self.estimate = estimate
        self.nobs: int = model.nobs
        self.method = estimate.method
        self.converged = estimate.converged
        self.df_model = estimate.params.size - len(estimate.constraints) + model._count_held()
        self.df_resid = self.nobs - self.df_model

    def initialize(self, model: object, params: Data, **kwargs: object) -> NoReturn:
        """
        Not supported: ``model.fix(params)`` gives results at other parameters.

        Parameters
        ----------
        model, params, **kwargs : object
            Unused. They are statsmodels' arguments.
        """
        raise NotImplementedError(
            "Results keep the estimate that their series were computed from. Use "
            "model.fix(params) for results at other parameters."
        )

    def _by_name(self, values: Array) -> pd.Series:
        return pd.Series(values, pd.Index(self.model.param_names, _TEXT), copy=True)

    @property
    def params(self) -> pd.Series:
        """The estimates; for MCMC, the posterior means."""
        return self._by_name(self.estimate.params)

    @property
    def bse(self) -> pd.Series:
        """Standard errors; for MCMC, posterior standard deviations."""
        return self._by_name(np.sqrt(self.estimate.cov.diagonal()))

    @property
    def tvalues(self) -> pd.Series:
        """``params / bse``."""
        return self.params / self.bse

    def _reference(self) -> stats.distributions.rv_frozen:
        """The distribution to which ``tvalues`` are referred: Student's t or the normal."""
        return stats.t(self.df_resid) if self.use_t else stats.norm()

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values of ``tvalues``."""
        return self._by_name(2 * self._reference().sf(np.abs(self.tvalues)))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        Confidence intervals of the parameters.

        Parameters
        ----------
        alpha : float, default 0.05
            Probability outside the interval, half of it on either side.

        Returns
        -------
        DataFrame
            A row for each parameter, with the lower bound in column 0 and the upper in column
            1.
        """
        margin = self._reference().isf(check_probability("alpha", alpha) / 2) * self.bse
        return pd.concat([self.params - margin, self.params + margin], axis=1)

    @property
    def cov_type(self) -> str:
        """How ``cov_params`` was estimated."""
        return self.estimate.cov_type

    @property
    def k_constant(self) -> int:
        """1 if the model's regressors include a constant, and otherwise 0."""
        return self.model.k_constant

    @property
    def scale(self) -> float:
        """The factor from ``normalized_cov_params`` to ``cov_params()``."""
        return 1.0

    @property
    def normalized_cov_params(self) -> pd.DataFrame:
        """``cov_params() / scale``."""
        return self.cov_params() / self.scale

    def cov_params(
        self,
        r_matrix: Data = None,
        column: int | str | Sequence[int | str] | None = None,
        scale: float | None = None,
        cov_p: Data = None,
        other: Data = None,
    ) -> pd.DataFrame | Array | float:
        """
        Covariance of the estimates; for MCMC, of the posterior.

        Parameters
        ----------
        r_matrix : array_like, optional
            Give the covariance of ``r_matrix @ params``. Parameters without a standard error
            count as known, and a combination of only those gets NaN.
        column : int, str or list, optional
            Give only these parameters, by position or by name.
        scale : float, optional
            Multiplies ``normalized_cov_params``, in place of the results' own ``scale``.
        cov_p : array_like, optional
            A covariance to use in place of the estimated one.
        other : array_like, optional
            Give the covariance between ``r_matrix @ params`` and ``other @ params``.

        Returns
        -------
        DataFrame, ndarray or float
            A table by parameter, an array with ``r_matrix``, or the variance of one ``column``.
        """
        if column is not None and (r_matrix is not None or other is not None):
            raise ValueError("column cannot be combined with r_matrix or other. Pass one of them.")
        if other is not None and r_matrix is None:
            raise ValueError("other needs an r_matrix. Pass both.")
        if cov_p is None:
            cov_p = self.estimate.cov if scale is None else self.normalized_cov_params * scale
        names = self.model.param_names
        cov = pd.DataFrame(np.asarray(cov_p, float), names, names, copy=True)
        if r_matrix is not None:
            return _combined(cov.to_numpy(), r_matrix, r_matrix if other is None else other)
        if column is None:
            return cov
        if np.ndim(column) == 0:
            name = _parameter_at(column, names)
            return float(cov.loc[name, name])
        chosen = [_parameter_at(each, names) for each in np.asarray(column, object)]
        return cov.loc[chosen, chosen]

    def _contrasts(self) -> Contrasts:
        return Contrasts(self.model.param_names, self.estimate, self.use_t, self.df_resid)

    def t_test(
        self, r_matrix: Data, cov_p: Data = None, use_t: bool | None = None
    ) -> ContrastResults:
        """
        Test linear restrictions one by one, such as ``"alpha + beta = 1"``.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            The restrictions: text in the parameters' names; a matrix R, for ``R @ params = 0``;
            or ``(R, q)``, for ``R @ params = q``.
        cov_p : array_like, optional
            A covariance of the estimates to use in place of ``cov_params()``.
        use_t : bool, optional
            Take p-values from Student's t, and not from the normal. By default only least
            squares does.

        Returns
        -------
        ContrastResults
            A table of each restriction's ``effect``, ``sd``, ``tvalue`` and
            ``pvalue``.
        """
        return self._contrasts().t_test(r_matrix, cov_p=cov_p, use_t=use_t)

    def wald_test(
        self,
        r_matrix: Data,
        cov_p: Data = None,
        invcov: Data = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> ContrastResults:
        """
        Test linear restrictions jointly, such as ``"gamma = 0, theta.cpi = 0"``.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            The restrictions: text in the parameters' names; a matrix R, for ``R @ params = 0``;
            or ``(R, q)``, for ``R @ params = q``.
        cov_p : array_like, optional
            A covariance of the estimates to use in place of ``cov_params()``.
        invcov : array_like, optional
            The inverse covariance of ``R @ params``, if it is known already.
        use_f : bool, optional
            Use the F distribution, and not the chi-square. By default it follows ``use_t``, so
            only least squares does.
        df_constraints : int, optional
            The number of restrictions, by default the rank of their covariance.
        scalar : bool, default True
            Give the statistic as a number, and not as an array.

        Returns
        -------
        ContrastResults
            The outcome of the test, with ``statistic`` and ``pvalue``.
        """
        return self._contrasts().wald_test(r_matrix, cov_p, invcov, use_f, df_constraints, scalar)

    def f_test(self, r_matrix: Data, cov_p: Data = None, invcov: Data = None) -> ContrastResults:
        """
        Test linear restrictions jointly, by the F distribution with ``df_resid``.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            The restrictions: text in the parameters' names; a matrix R, for ``R @ params = 0``;
            or ``(R, q)``, for ``R @ params = q``.
        cov_p : array_like, optional
            A covariance of the estimates to use in place of ``cov_params()``.
        invcov : array_like, optional
            The inverse covariance of ``R @ params``, if it is known already.

        Returns
        -------
        ContrastResults
            The outcome of the test, with ``statistic`` and ``pvalue``.
        """
        return self.wald_test(r_matrix, cov_p, invcov, use_f=True)

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Data]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """
        A table of Wald tests that each parameter with a standard error is zero.

        Parameters
        ----------
        skip_single : bool, default False
            Leave out the tests of single parameters.
        extra_constraints : list of (str, restrictions), optional
            More rows, each with a label and an argument of ``wald_test``.
        combine_terms : list of str, optional
            For each text, a joint test of the parameters whose names contain it.
        scalar : bool, default True
            Give each statistic as a number, and not as an array.

        Returns
        -------
        WaldTestResults
            Results whose ``table`` has a row for each test.
        """
        contrasts = self._contrasts()
        names = self.model.param_names
        rows = pd.DataFrame(np.eye(len(names)), names)[self.bse.notna()]
        tests = [] if skip_single else [(name, row.to_numpy()) for name, row in rows.iterrows()]
        for text in combine_terms or []:
            if (chosen := rows.filter(like=text, axis=0)).empty:
                raise ValueError(
                    f"No parameter with a standard error has {text!r} in its name. Leave it out."
                )
            tests.append((text, chosen.to_numpy()))
        tests += extra_constraints or []
        if not tests:
            raise ValueError(
                "There is nothing to test. Use the results of fit(), and with skip_single, pass "
                "combine_terms or extra_constraints."
            )
        return contrasts.wald_test_terms(extra_constraints=tests, scalar=scalar)

    def t_test_pairwise(self, term_name: str, *args: object, **kwargs: object) -> NoReturn:
        """
        Not supported: ``t_test`` compares two coefficients.

        Parameters
        ----------
        term_name, *args, **kwargs : object
            Unused. They are statsmodels' arguments.
        """
        raise NotImplementedError(
            "The model does not record which regressors are the levels of one category. Use "
            "t_test('a = b') for each pair, and statsmodels' multipletests on the p-values."
        )

    @cached_property
    def llf_obs(self) -> Array:
        """Log density of each row in the likelihood, given the earlier ones."""
        return self.model.loglikeobs(self.estimate.params)

    @property
    def llf(self) -> float:
        """Log likelihood of the response at ``params``, with all constants."""
        return float(self.llf_obs.sum())

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.df_model - 2 * self.llf

    @property
    def bic(self) -> float:
        """Schwarz's information criterion."""
        return float(np.log(self.nobs) * self.df_model - 2 * self.llf)

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's information criterion."""
        return float(2 * np.log(np.log(self.nobs)) * self.df_model - 2 * self.llf)

    @property
    def mle_retvals(self) -> dict[str, bool | float]:
        """Whether the search ``converged``, and ``fopt``, which is ``-llf / nobs``."""
        if self.method in ("fixed", "mcmc"):
            raise UnavailableError(
                f"No optimiser made these results, whose method is {self.method!r}. Use "
                "converged and, for MCMC, diagnostics."
            )
        return {"converged": self.converged, "fopt": -self.llf / self.nobs}


def _parameter_at(key: Data, names: list[str]) -> str:
    if isinstance(key, int | np.integer) and -len(names) <= key < len(names):
        return names[key]
    if key not in names:
        raise ValueError(f"column takes positions or names among {', '.join(names)}; got {key!r}.")
    return key


def _combined(cov: Array, left: Data, right: Data) -> Array:
    """``left @ cov @ right.T``, with NaN only where a combination has no standard error at all."""

    def read(weights: Data) -> Array:
        weights = np.asarray(weights, float)
        if weights.ndim not in (1, 2) or weights.shape[-1] != len(cov):
            raise ValueError(f"r_matrix and other need {len(cov)} columns, one for each parameter.")
        involved = weights != 0
        is_known = np.isnan(np.diag(cov))
        only_known = involved.any(axis=-1) & ~(involved & ~is_known).any(axis=-1)
        return np.where(only_known[..., None], np.nan, weights)

    return read(left) @ np.nan_to_num(cov) @ read(right).T
