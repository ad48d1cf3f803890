"""Results of quasi-maximum likelihood, which join the linear form's to those of the returns."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from operator import attrgetter
from types import SimpleNamespace
from typing import TYPE_CHECKING, NoReturn, Self

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import summary_params
from statsmodels.iolib.table import SimpleTable
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.statespace.mlemodel import MLEResults, MLEResultsWrapper

from ...base.estimate import Estimate
from ...base.reporting.summary import Summary, SummaryContents
from ...data.dates.index import format_date
from ...numerics.arguments import check_count
from ...numerics.process_state import ignoring
from ...numerics.types import Data, Record, Seed
from ..results import SVResults
from .form import LinearForm
from .kalman_settings import write_settings

if TYPE_CHECKING:
    from ..model import SV

_MOST_REPEATED = 500_000_000  # simulated returns
_TITLE = "Stochastic volatility by quasi-maximum likelihood"
_NOT_COMPARABLE = "The quasi-likelihood is not comparable with other fits' llf."
# Members of statsmodels' MLEResults that the results of the linear form answer. The end of this
# file adds them to the class.
_OF_THE_LOG_SQUARES = """
    cov_kwds data filter_results filtered_state filtered_state_cov fittedvalues fixed_params
    forecasts forecasts_error forecasts_error_cov forecasts_error_diffuse_cov
    get_smoothed_decomposition impulse_responses info_criteria k_constant k_diffuse_states llf_obs
    loglikelihood_burn mae mse nobs_diffuse plot_diagnostics predicted_diffuse_state_cov
    predicted_state predicted_state_cov resid scaled_smoothed_estimator
    scaled_smoothed_estimator_cov smoothed_measurement_disturbance
    smoothed_measurement_disturbance_cov smoothed_state smoothed_state_autocov smoothed_state_cov
    smoothed_state_disturbance smoothed_state_disturbance_cov smoother_results smoothing_error sse
    standardized_forecasts_error test_heteroskedasticity test_normality
    test_serial_correlation
"""
_OTHER_COVARIANCES = """
    cov_params_approx cov_params_oim cov_params_opg cov_params_robust cov_params_robust_approx
    cov_params_robust_oim
"""


class SVQMLResults(SVResults, MLEResults):
    """
    Results of an SV model by quasi-maximum likelihood, or of its Kalman filter.

    The Kalman filter runs on the model's linear form, whose response is the log squared residual.
    The likelihood, the criteria, ``resid``, ``fittedvalues``, the states and statsmodels'
    diagnostics are about those log squares. Predictions, forecasts, simulations, variances,
    ``std_resid`` and ``residual_tests`` are about the returns, at these estimates.

    References
    ----------
    Harvey, A., Ruiz, E. and Shephard, N. (1994). Multivariate stochastic variance models. Review of
    Economic Studies.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret["2017":]
    >>> results = vx.SV(returns).fit("qml")
    >>> results.smoothed_state.shape  # h on each day
    (1, 502)
    """

    # statsmodels' criteria, like its aicc, count only the ``nobs_effective`` rows.
    bic = MLEResults.bic
    hqic = MLEResults.hqic
    zvalues = SVResults.tvalues

    def __init__(self, model: "SV", estimate: Estimate) -> None:
        super().__init__(model, estimate)
        model.update(estimate.params)  # as statsmodels' results do
        self.df_model = self.linear_results.df_model
        self.df_resid = self.linear_results.df_resid

    def _new_linear_form(self) -> LinearForm:
        # The estimate holds the settings, since those of the model may change after the fit.
        form = LinearForm(self.model._likelihood, self.estimate.details.get("kalman", {}))
        check_count("loglikelihood_burn", form.loglikelihood_burn, 0, self.nobs - 1)
        return form

    @property
    def notes(self) -> list[str]:
        """Sentences on the problems of the fit, and then on the parameters that lie on a bound."""
        return self.estimate.notes + self.estimate.remarks

    def _summary_notes(self, alpha: float) -> list[str]:
        notes = [_NOT_COMPARABLE, *super()._summary_notes(alpha)]
        if settings := self.estimate.details.get("kalman"):
            notes.append(
                f"The Kalman filter has its own {', '.join(settings)}. Variances and forecasts of "
                "the returns use every row, from the stationary distribution of h."
            )
        return notes

    def _transfer_to(self, model: "SV", refit: bool, fit_kwargs: Record | None) -> Self:
        write_settings(model.ssm, self.estimate.details.get("kalman", {}))
        return super()._transfer_to(model, refit, fit_kwargs)

    @cached_property
    def linear_results(self) -> MLEResultsWrapper:
        """The results of the linear form in statsmodels, where everything is about log squares."""
        custom = {
            "custom_cov_type": self.cov_type,
            "custom_cov_params": np.nan_to_num(self.estimate.cov),
            "custom_description": _NOT_COMPARABLE,
        }

        def wrap(plain: MLEResults) -> MLEResultsWrapper:
            plain.cov_params_default = self.estimate.cov  # the constructor cannot take its NaN
            return MLEResultsWrapper(plain)

        return self._new_linear_form().smooth(
            self.estimate.params, cov_type="custom", cov_kwds=custom, results_wrapper_class=wrap
        )

    @cached_property
    def _given_the_mean(self) -> MLEResultsWrapper:
        """The linear form with the mean held, since the quasi-likelihood did not estimate it."""
        form = self._new_linear_form()
        names = [parameter.name for parameter in self.model.parts.mean.parameters]
        with form.fix_params(self.params[names].to_dict()):
            return form.filter(self.estimate.params, includes_fixed=True, cov_type="none")

    @property
    def states(self) -> SimpleNamespace:
        """Tables of h and its variance. Rows are numbered from 0 if the dates have no frequency."""
        with ignoring(ValueWarning):  # of that numbering, for any trading days
            return self.linear_results.states

    @property
    def param_names(self) -> list[str]:
        """Names of the parameters."""
        return self.model.param_names

    @property
    def cov_params_default(self) -> pd.DataFrame:
        """The covariance of the estimates, as ``cov_params()`` gives it."""
        return self.cov_params()

    @property
    def nobs_effective(self) -> int:
        """Rows in the quasi-likelihood, which leaves out the first ``loglikelihood_burn``."""
        return self.df_resid + self.df_model

    @property
    def llf(self) -> float:
        """The normal log likelihood of the log squares."""
        return float(self.linear_results.llf)

    def simulate(
        self,
        nsimulations: int,
        *shocks: Data,
        anchor: str | None = None,
        repetitions: int | None = None,
        exog: Data = None,
        rng: Seed = None,
        random_state: Seed = None,
        **options: object,
    ) -> pd.Series | pd.DataFrame:
        """
        Simulate returns at these estimates, from the start of the sample.

        Parameters
        ----------
        nsimulations : int
            Number of returns.
        *shocks
            Refused: the simulation draws its own shocks.
        anchor : {"start"}, optional
            Where the simulation begins. ``get_forecast`` covers the days after the sample.
        repetitions : int, optional
            The number of paths, by default one.
        exog : array_like, optional
            Regressors of the mean in the rows beyond the sample.
        rng, random_state : int or Generator, optional
            The seed, under either of statsmodels' names.
        **options
            Refused. ``linear_results.simulate`` takes statsmodels' other arguments.

        Returns
        -------
        Series or DataFrame
            The returns; with ``repetitions``, a column for each path.
        """
        if shocks or options or anchor not in (None, "start"):
            raise NotImplementedError(
                "Simulated returns draw their own shocks, from the start of the sample. Use "
                "get_forecast for the days after it, or linear_results.simulate for log squares "
                "with statsmodels' other arguments."
            )
        generator = np.random.default_rng(random_state if rng is None else rng)
        count = 1 if repetitions is None else check_count("repetitions", repetitions, 1)
        rows = self.nobs if nsimulations is None else check_count("nsimulations", nsimulations, 1)
        if rows * count > _MOST_REPEATED:
            raise ValueError(
                f"nsimulations times repetitions is limited to {_MOST_REPEATED:,}; got "
                f"{rows * count:,}. Simulate fewer in each call, and summarise them as you go."
            )
        paths = [
            self.model.simulate(self.params, nsimulations, rng=generator, exog=exog)
            for _ in range(count)
        ]
        if repetitions is None:
            return paths[0]
        return pd.concat(paths, axis=1, keys=[(self.model.sample.name, i) for i in range(count)])

    def extend(self, *args: object, **options: object) -> NoReturn:
        """
        Not supported: ``append`` gives results on the old and the new rows.

        Parameters
        ----------
        *args
            Not used.
        **options
            Not used.
        """
        raise NotImplementedError(
            "The variances of new returns need the exact filter to run from the first row. Use "
            "append."
        )

    def news(self, *args: object, **options: object) -> NoReturn:
        """
        Not supported: compare the forecasts before and after ``append``.

        Parameters
        ----------
        *args
            Not used.
        **options
            Not used.
        """
        raise NotImplementedError(
            "Forecasts are not linear in the returns, so a revision does not split into news. Use "
            "append, and compare forecast_variance before and after."
        )

    def _preview(self) -> pd.DataFrame:
        return pd.DataFrame({"coef": self.params, "std err": self.bse, "P>|z|": self.pvalues})

    def summary(
        self,
        alpha: float = 0.05,
        *,
        title: str | None = None,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        tests: bool = True,
        **options: object,
    ) -> Summary:
        """
        Tables of the fit. Likelihood, criteria and diagnostics are those of the log squares.

        Parameters
        ----------
        alpha : float, default 0.05
            Intervals have the level ``1 - alpha``.
        title : str, optional
            A title in place of the usual one.
        yname : str, optional
            A name to show for the response.
        xname : list of str, optional
            A name to show for each parameter.
        tests : bool, default True
            Not used, since this summary runs no placebo tests. Call ``test_driver``.
        **options
            Options of statsmodels' state-space summary, such as ``start``, ``model_name`` and
            ``display_params``. They need the data.

        Returns
        -------
        Summary
            It prints as text, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        parameters = self._labelled_parameters(alpha, xname)
        if self._remains and not options:
            contents = SummaryContents.from_plain(self._remains["summary"])
            contents.tables.append(parameters)
            summary = contents.summary()
        else:
            shown = options.pop("display_params", True)
            options = {"model_name": "SV"} | options
            facts, *rest = self.linear_results.summary(
                alpha, title=_TITLE, display_params=False, **options
            ).tables
            # statsmodels prints dates only if they are regular.
            dates = self.model.sample.response.index[[options.get("start") or 0, -1]]
            first = next(i for i, row in enumerate(facts) if row[0].data == "Sample:")
            for row, date in zip(facts[first : first + 2], dates, strict=True):
                row[1].data = format_date(date)
            tables = [facts, parameters, *rest] if shown else [facts, *rest]
            summary = Summary(tables, self._summary_notes(alpha))
        if title is not None:
            summary.tables[0].title = str(title)
        if yname is not None:
            summary.tables[0][0][1].data = str(yname)
        return summary

    def _labelled_parameters(self, alpha: float, xname: Sequence[str] | None) -> SimpleTable:
        """The table of the estimates, in statsmodels' layout."""
        labels = self._parameter_labels(xname)
        columns = (self.params, self.bse, self.tvalues, self.pvalues, self.conf_int(alpha))
        figures = map(np.asarray, columns)
        return summary_params((self, *figures), "", labels, alpha=alpha, use_t=False)

    # What ``remove_data`` keeps of the summary: the facts and the notes, and no table.

    def _summary_contents(self, alpha: float) -> SummaryContents:
        return replace(super()._summary_contents(alpha), title=_TITLE, tables=[])

    def _fit_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        return {"Covariance Type": self.cov_type}, {"HQIC": f"{self.hqic:.3f}"}

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        return {"Dep. Variable": self.linear_results.model.endog_names}, {}

    def _residual_tables(self) -> list[SimpleTable]:
        return []  # they would run the lattice filter


def _forward(names: str, holder: str) -> None:
    """Give ``SVQMLResults`` the MLEResults members ``names``, read from its member ``holder``."""
    for name in names.split():
        doc = getattr(MLEResults, name).__doc__ if hasattr(MLEResults, name) else None
        setattr(SVQMLResults, name, property(attrgetter(f"{holder}.{name}"), doc=doc))


_forward(_OF_THE_LOG_SQUARES, "linear_results")
_forward(_OTHER_COVARIANCES, "_given_the_mean")
