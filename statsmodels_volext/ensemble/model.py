"""The ensemble of variance forecasts."""

import copy
from typing import Self

import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..base.fitting import read_disp
from ..base.reporting.display import Displayed, describe_span
from ..base.saving.state import Saved
from ..base.windows import Windowed
from ..data.anomalies import ZeroRun, dominant_return
from ..data.checks import quietly, warn
from ..data.formulas.formula import Formula
from ..data.formulas.inputs import with_realized_term
from ..data.left_out import LeftOut
from ..midas.aligning.sample import DrivenSample
from ..midas.term import Midas
from ..numerics.arguments import check_choice
from ..numerics.interrupts import reraise_lost_interrupts
from ..numerics.types import Data, Record
from ..variance.model import VarianceModel
from .data import EnsembleData
from .default_members import default_names, fit_default
from .members import driver_data, left_out, measure_data
from .results import EnsembleResults
from .user_members import fit_user_members, read_members


class Ensemble(Displayed, Saved, Windowed):
    """
    The weighted mean of several models' forecasts, for the best forecast of the variance.

    The default members were chosen for daily returns, and have equal weights: a GJR with t
    shocks, a slowly moving GJR, and an MF2-GARCH. The last two have typical parameters, and take
    their level and asymmetry from the sample.

    Parameters
    ----------
    endog : Series or array_like
        Returns, in any unit.
    long_run : Midas or list of Midas, optional
        Drivers. If one passes its placebo test at 5%, over the number of drivers, each member
        shares its weight with a twin that has it. Otherwise it has no weight.
    realized : Series or array_like, optional
        A positive measure of each day's variance, on that day's own date. A GJR with it as a
        regressor and a Realized GARCH then share the estimated GJR's weight.
    members : dict or list, optional
        Up to 50 models in place of the default ones, with equal weights. Each is a GARCH or SV
        model of the same returns, before ``fit``, or a function from the returns to one. They
        bring their own drivers and measures.
    missing : {"none", "drop"}, default "none"
        Whether rows with NaN inside the sample are an error or left out.

    See Also
    --------
    backtest : Compares its forecasts with other models' on your own series.

    References
    ----------
    Bates, J. M. and Granger, C. W. J. (1969). The combination of forecasts. Operational Research
    Quarterly.

    Conrad, C. and Engle, R. F. (2025). Modelling volatility cycles: the MF2-GARCH model. Journal
    of Applied Econometrics.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> results = vx.Ensemble(vx.datasets.load_sp500().ret).fit()
    >>> results.weights.round(2).to_dict()
    {'GJR': 0.33, 'slow GJR': 0.33, 'typical MF2': 0.33}
    """

    _title = "Ensemble"

    def __init__(
        self,
        endog: Data,
        *,
        long_run: Midas | list[Midas] | None = None,
        realized: Data = None,
        members: Data = None,
        missing: str = "none",
    ) -> None:
        data = EnsembleData(endog, long_run=long_run, realized=realized, missing=missing)
        self._set_up(data, members)

    def _set_up(self, data: EnsembleData, members: Data) -> None:
        self._data = data
        self._user_members: dict[str, VarianceModel] | None = None
        self._build_notes: list[str] = []  # notes on members that a function failed to build
        if members is not None:
            inputs = data.sample.inputs
            if inputs.long_run or inputs.realized is not None:
                raise ValueError(
                    "Drivers and a realized measure serve the default members. With members=, "
                    "give them to the members themselves."
                )
            self._user_members, self._build_notes = read_members(members, inputs.endog)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Data,
        *,
        subset: Data = None,
        realized: Data = None,
        members: Data = None,
        missing: str = "none",
    ) -> Self:
        """
        Build the ensemble from a formula such as ``"ret ~ midas(cpi, 12) + realized(rv)"``.

        A formula runs code, so it must come from a trusted source.

        Parameters
        ----------
        formula : str
            The returns, and any ``midas(...)`` terms and ``realized(...)`` term.
        data : DataFrame or dict of Series
            The columns that the formula names. Series in a dict keep their own frequencies.
        subset : array_like or slice, optional
            Use only ``data.loc[subset]``.
        realized : str or Series, optional
            The realized measure or its column, if the formula does not name it.
        members : dict or list, optional
            Up to 50 GARCH or SV models of the same returns, or functions from the returns to one,
            in place of the default members. The formula is then ``"ret ~ 1"``.
        missing : {"none", "drop"}, default "none"
            Whether rows with NaN inside the sample are an error or left out.

        Returns
        -------
        Ensemble
            The ensemble, ready for ``fit``.
        """
        formula, data = with_realized_term(formula, data, realized)
        ensemble = cls.__new__(cls)
        own = EnsembleData.from_formula(formula, data, subset=subset, missing=missing)
        ensemble._set_up(own, members)
        return ensemble

    @property
    def formula(self) -> str | None:
        """The formula that the ensemble was built from, if any."""
        return self._data.formula

    def fit(self, method: str = "mle", *, disp: bool | int | str | None = None) -> EnsembleResults:
        """
        Fit the members. One that fails is left out, with a warning.

        Parameters
        ----------
        method : {"mle"}, default "mle"
            The members are estimated by maximum likelihood, which is the only method.
        disp : bool, optional
            Whether to print the weights.

        Returns
        -------
        EnsembleResults
            The members' results and weights, and their joint forecasts.

        Raises
        ------
        ValueError
            If every member fails.
        """
        check_choice("method", method, ("mle",))
        with reraise_lost_interrupts:
            if self._user_members is None:
                members = fit_default(self.sample.inputs, self._data.options["missing"])
            else:
                members = fit_user_members(self._user_members, self._build_notes)
        if not any(members.shares.values()):
            raise ValueError(f"Every member has failed. {' '.join(members.notes)}")
        returns = self.sample.design.endog
        if outlier := dominant_return(returns):
            warn(outlier)
            members.remarks.append(outlier)
        if (zeros := ZeroRun.find(returns)) and (remark := zeros.remark()):
            members.remarks.append(remark)
        for note in members.notes:
            warn(note, ConvergenceWarning)
        results = EnsembleResults(self, members)
        if disp is not None and read_disp(disp):
            print(results.weights.round(3).to_string())
        return results

    def _headline(self) -> str:
        return f"{self.sample.name}, {describe_span(self.sample.rows)}"

    def _preview(self) -> pd.DataFrame:
        return pd.DataFrame({"member": self.param_names})

    def _state(self) -> Record:
        return {
            "data": self._data._state(),
            "given": self._user_members,
            "unbuilt": self._build_notes,
        }

    def _restore(self, state: Record) -> None:
        self._data = EnsembleData.__new__(EnsembleData)
        self._data._restore(state["data"])
        self._user_members = state["given"]
        self._build_notes = state["unbuilt"]

    def __copy__(self) -> Self:
        """A copy that shares the data, where the default would rebuild them from their state."""
        twin = type(self).__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def _with_parts(self, data: EnsembleData, given: dict[str, VarianceModel] | None) -> Self:
        """A copy of this ensemble with other ``data``, and the user's members on those."""
        ensemble = copy.copy(self)
        ensemble._data = data
        ensemble._user_members = given
        return ensemble

    def _with_data(self, endog: Data, long_run: Data, realized: Data, **options: Data) -> Self:
        """This ensemble on new data. The ``options`` are ``append`` and ``refit``."""
        if self._user_members is None:
            data = self._data._with_data(endog, long_run, realized=realized, **options)
            return self._with_parts(data, None)
        data = self._data._with_data(endog, **options)
        drivers = driver_data(self._user_members, long_run)
        with quietly():
            given = {
                name: model._with_data(
                    endog, drivers[name], **measure_data(model, realized), **options
                )
                for name, model in self._user_members.items()
            }
        return self._with_parts(data, given)

    def _left_out(self) -> LeftOut:
        return self._data._left_out()

    def _unscored_notes(self) -> list[str]:
        return self._data._unscored_notes()

    def _report_rows(self, earlier: Self | None) -> None:
        self._data._report_rows(None if earlier is None else earlier._data)

    def _member_like(self, name: str, fitted: VarianceModel) -> VarianceModel:
        """The member ``name`` on this ensemble's rows, with the constants of the ``fitted`` one."""
        if self._user_members is not None:
            return self._user_members[name]
        inputs = self.sample.inputs
        own = {term.name for term in fitted._terms}
        drivers = {term.name: term for term in inputs.long_run if term.name in own} or None
        measure = measure_data(fitted, inputs.realized)
        with quietly():
            return fitted._with_data(inputs.endog, drivers, append=False, refit=False, **measure)

    # What a backtest asks of a model. It reports the weights as the ensemble's estimates.

    @property
    def sample(self) -> DrivenSample:
        """The returns, aligned with any drivers and realized measure."""
        return self._data.sample

    @property
    def param_names(self) -> list[str]:
        """The names of the members that may get weight."""
        if self._user_members is None:
            return default_names(self.sample.inputs)
        return list(self._user_members)

    @property
    def _bound_formula(self) -> Formula | None:
        return self._data._bound_formula

    @_bound_formula.setter
    def _bound_formula(self, formula: Formula | None) -> None:
        self._data._bound_formula = formula

    def _complete_rows(self) -> pd.Index:
        return self._data._complete_rows()

    def _series_names(self) -> list[str]:
        return self._data._series_names()

    def _forecast_returns(self) -> pd.Series | None:
        return self._data._forecast_returns()

    def _is_row_by_row(self) -> bool:
        members = self._user_members or {}
        return all(model._is_row_by_row() for model in [self._data, *members.values()])

    def _on_rows(self, first: int, stop: int, fitted: Self | None) -> Self:
        """This ensemble on a backtest's window. A member that fails on it is left out."""
        data = self._data._on_rows(first, stop, None if fitted is None else fitted._data)
        if self._user_members is None:
            return self._with_parts(data, None)
        earlier = {} if fitted is None else fitted._user_members or {}
        given = {}
        notes = list(self._build_notes)
        for name, model in self._user_members.items():
            if fitted is not None and name not in earlier:
                continue
            # A member may begin later than the ensemble, by so many rows.
            lacking = len(self._complete_rows()) - len(model._complete_rows())
            try:
                if stop <= lacking:
                    raise ValueError("Its data begin after the window.")
                rows = max(first - lacking, 0), stop - lacking
                given[name] = model._on_rows(*rows, earlier.get(name))
            except ValueError as error:
                if fitted is not None:
                    raise
                notes.append(left_out(name, error))
        window = self._with_parts(data, given)
        window._build_notes = notes
        return window
