"""GARCH, and GARCH-MIDAS (Engle, Ghysels and Sohn 2013; Conrad and Kleen 2020)."""

import numbers
from typing import Any

import numpy as np
import pandas as pd

from ..data.variance_exog import VarianceExog
from ..midas.term import Midas
from ..numerics.arguments import check_choice, check_flag
from ..numerics.types import Data
from ..variance.distributions import DISTRIBUTIONS
from ..variance.long_run import LINKS
from ..variance.mean import Mean
from ..variance.parts import Parts
from .egarch import EGARCH
from .gjr import GJR
from .likelihood import RecursiveLikelihood
from .normal_gjr import NormalGJRLikelihood
from .recursive_model import RecursiveModel
from .results import GARCHMIDASResults

# The choices of short_run=.
RECURSIONS: dict[str, type[GJR | EGARCH]] = {"garch": GJR, "egarch": EGARCH}


class GARCH(RecursiveModel):
    r"""
    GARCH, GJR or EGARCH, with regressors in the variance and a long-run component if wanted.

    Parameters
    ----------
    endog : Series or array_like
        Returns, in any unit.
    exog : DataFrame or array_like, optional
        Regressors of the mean.
    long_run : Midas or list of Midas, optional
        Drivers of the long-run component, each at its own frequency.
    variance_exog : Series, DataFrame or array_like, optional
        Regressors of the variance that are never negative, such as realized variance. Give each
        value its own date: the model lets it move the variance of the next row.
    short_run : {"garch", "egarch"}
        The recursion of the short-run component.
    trend : {"c", "n"}
        Whether the mean has a constant.
    ar : int
        Own lags in the mean.
    asymmetric : bool
        Whether falls move the variance differently from rises, by ``gamma``.
    link : {"log", "linear"}
        Whether the terms sum to log tau or to tau. Under the linear link, the ``theta`` of a
        driver that is never negative is not negative either.
    dist : {"normal", "t", "skewt", "ged"}
        Distribution of the unit-variance shock: normal, Student t, Hansen's (1994) skewed t, or
        generalized error.
    initial_g : float
        The short-run component in the first row of the likelihood.
    missing : {"none", "drop"}
        Whether rows with NaN inside the sample are an error or left out.

    Notes
    -----
    With :math:`e_t` the return minus its mean, and :math:`v_t` a regressor over its mean,

    .. math::

        e_t &= \sqrt{\tau_t g_t}\, z_t, \qquad \log \tau_t = m + \text{MIDAS terms} \\
        \text{garch:} \quad g_{t+1} &= 1 - \alpha - \kappa \gamma - \beta
            + (\alpha + \gamma 1[e_t < 0]) e_t^2 / \tau_t + \beta g_t + \delta (v_t - 1) \\
        \text{egarch:} \quad \log g_{t+1} &= \alpha (|z_t| - \sqrt{2 / \pi}) + \gamma z_t
            + \beta \log g_t + \delta (v_t - 1)

    where :math:`\kappa = E[z^2; z < 0]` is 1/2 unless the shock is skewed.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> results = vx.GARCH(returns, short_run="egarch", dist="skewt").fit()
    >>> results.params.index.tolist()
    ['const', 'alpha', 'gamma', 'beta', 'm', 'nu', 'skew']
    """

    _takes = ("endog", "long_run", "exog", "variance_exog")

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        long_run: Midas | list[Midas] | None = None,
        variance_exog: Data = None,
        short_run: str = "garch",
        trend: str = "c",
        ar: int = 0,
        asymmetric: bool = True,
        link: str = "log",
        dist: str = "normal",
        initial_g: float = 1.0,
        missing: str = "none",
    ) -> None:
        self.short_run = check_choice("short_run", short_run, RECURSIONS)
        self.asymmetric = check_flag("asymmetric", asymmetric)
        self.link = check_choice("link", link, LINKS)
        if not isinstance(initial_g, numbers.Real) or not 0 < initial_g < np.inf:
            raise ValueError(f"initial_g must be a positive number; got {initial_g!r}.")
        self.initial_g: float = float(initial_g)
        distribution = DISTRIBUTIONS[check_choice("dist", dist, DISTRIBUTIONS)]
        sample = self._align(
            endog,
            long_run,
            exog,
            variance_exog,
            short_run=short_run,
            trend=trend,
            ar=ar,
            dist=dist,
            missing=missing,
            asymmetric=self.asymmetric,
            link=link,
            initial_g=self.initial_g,
        )
        mean, names = Mean(sample), sample.inputs.variance_names
        excess = pd.DataFrame(sample.excess, columns=names) if names else None
        recursion = RECURSIONS[short_run](self.asymmetric, self.initial_g, excess)
        tau = LINKS[link](sample.drivers, mean.variance)
        self._assemble(Parts(mean, tau, recursion, distribution, short_run_first=True))
        self.title = recursion.title
        if self.terms:
            self.title += "-MIDAS"
        if names:
            self.title += "-X"

    @property
    def likelihood(self) -> RecursiveLikelihood:
        is_default = self.short_run == "garch" and self.dist == "normal"
        if is_default and not self.sample.inputs.variance_names:
            return NormalGJRLikelihood(self.parts)
        return super().likelihood

    def _arguments(self) -> dict[str, Any]:
        regressors = self.sample.inputs.variance_exog
        return super()._arguments() | {"variance_exog": regressors and vars(regressors)}

    def _restore(self, state: dict[str, Any]) -> None:
        if regressors := state["inputs"].get("variance_exog"):
            state["inputs"]["variance_exog"] = VarianceExog(**regressors)
        super()._restore(state)


class GARCHMIDAS(GARCH):
    r"""
    GARCH with a long-run component that slower series drive.

    It is ``GARCH`` with ``long_run`` required, as the second argument. That class describes the
    arguments and the other choices of short run.

    Notes
    -----
    With :math:`e_t` the return minus its mean, and :math:`p(t)` the driver's period of day t, the
    default is

    .. math::

        e_t &= \sqrt{\tau_t g_t}\, z_t \\
        g_t &= 1 - \alpha - \gamma/2 - \beta
               + (\alpha + \gamma 1[e_{t-1} < 0]) e_{t-1}^2 / \tau_{t-1} + \beta g_{t-1} \\
        \log \tau_t &= m + \theta \sum_k \varphi_k x_{p(t) - k}

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns, macro = vx.datasets.load_sp500().ret, vx.datasets.load_macro()
    >>> results = vx.GARCHMIDAS(returns, vx.Midas(macro.default_spread, 12)).fit()
    >>> bool(results.params["theta.default_spread"] > 0)
    True
    """

    _needs_terms = True
    _results = GARCHMIDASResults

    def __init__(
        self,
        endog: Data,
        long_run: Midas | list[Midas],
        exog: Data = None,
        *,
        variance_exog: Data = None,
        short_run: str = "garch",
        trend: str = "c",
        ar: int = 0,
        asymmetric: bool = True,
        link: str = "log",
        dist: str = "normal",
        initial_g: float = 1.0,
        missing: str = "none",
    ) -> None:
        super().__init__(
            endog,
            exog,
            long_run=long_run,
            variance_exog=variance_exog,
            short_run=short_run,
            trend=trend,
            ar=ar,
            asymmetric=asymmetric,
            link=link,
            dist=dist,
            initial_g=initial_g,
            missing=missing,
        )
