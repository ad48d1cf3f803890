"""The members of statsmodels' MLEModel, as the SV models have them."""

from dataclasses import replace
from typing import NoReturn, Self

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.kalman_filter import FilterResults
from statsmodels.tsa.statespace.mlemodel import MLEModel, MLEResults
from statsmodels.tsa.statespace.simulation_smoother import SimulationSmoother

from ...base.errors import UnavailableError
from ...base.estimate import Estimate
from ...base.model import MOST_SIMULATED, ResultsT
from ...midas.term import Midas
from ...numerics.arguments import check_count
from ...numerics.types import Array, Data, Record, Seed
from ...variance.model import VarianceModel
from .form import LinearForm
from .kalman_settings import (
    KEEPS_EVERY_ROW,
    MATRICES_ARE_GIVEN,
    KalmanSettings,
    read_settings,
    write_settings,
)


class StateSpaceModel(VarianceModel[ResultsT], MLEModel):
    """
    A model whose state-space members go to its linear form, or say that it has none.

    The members that MLEModel passes on to ``ssm``, such as ``initialize_known``, need no code here.
    What they set is carried on to wherever the Kalman filter runs, and refused elsewhere.
    """

    _form: LinearForm | None = None  # built on first use

    def _new_linear_form(self) -> LinearForm:
        raise UnavailableError(
            f"{type(self).__name__} has no linear form for the Kalman filter. Use fit() or fix()."
        )

    def _linear_form(self) -> LinearForm:
        if self._form is None:
            self._form = self._new_linear_form()
        return self._form

    @property
    def ssm(self) -> SimulationSmoother:
        """The state space of the log squared residuals."""
        return self._linear_form().ssm

    def kalman_settings(self) -> KalmanSettings:
        """
        The settings of the Kalman filter that differ from their defaults.

        Returns
        -------
        dict
            Each changed setting, such as ``loglikelihood_burn``, under its name in ``ssm``.
        """
        return {} if self._form is None else read_settings(self.ssm)

    def _refuse_kalman_settings(self, subject: str) -> None:
        """Raise if the filter has been given settings, which ``subject`` would ignore."""
        if settings := self.kalman_settings():
            raise ValueError(
                f"{subject} does not use the Kalman filter, and would ignore its "
                f"{', '.join(settings)}. Use fit('qml') or smooth(params), or call "
                "initialize_statespace() to restore the defaults."
            )

    def _state(self) -> Record:
        return super()._state() | {"kalman": self.kalman_settings()}

    def _restore(self, state: Record) -> None:
        super()._restore(state)
        if settings := state.get("kalman"):  # absent from older files
            write_settings(self.ssm, settings)

    def initialize_statespace(self, **options: object) -> None:
        """
        Build ``ssm`` anew, with the Kalman filter's default settings.

        Parameters
        ----------
        **options
            Refused, since the linear form has a fixed shape.
        """
        if options:
            raise ValueError(
                f"The linear form has a fixed shape, and takes no {', '.join(options)} here. Use "
                "initialize_known, loglikelihood_burn or the set_ methods afterwards."
            )
        self._form = self._new_linear_form()

    def prepare_data(self) -> tuple[Array, None]:
        """
        The data of the linear form.

        Returns
        -------
        endog : ndarray
            The log squared least-squares residuals, as a column.
        exog : None
            The linear form has no regressors.
        """
        return self._linear_form().prepare_data()

    def clone(
        self, endog: Data, exog: Data = None, *, long_run: Data = None, **options: object
    ) -> Self:
        """
        Build the same model, with the same Kalman settings, on other data.

        Parameters
        ----------
        endog : Series or array_like
            The new returns.
        exog : DataFrame or array_like, optional
            Their regressors of the mean.
        long_run : Series, array_like or dict, optional
            Values of the drivers, in a dict by name if there are several. By default the drivers
            are those that the model holds.
        **options
            Options of the constructor to change, such as ``dist``.

        Returns
        -------
        Model
            A model of this class, not yet fitted.
        """
        model = self._with_data(
            endog, long_run, exog, append=False, refit=True, options=self.options | options
        )
        if settings := self.kalman_settings():
            write_settings(model.ssm, settings)
        return model

    def transform_params(self, unconstrained: Array) -> Array:
        """
        Turn the optimiser's unconstrained coordinates into parameters.

        Parameters
        ----------
        unconstrained : ndarray
            A coordinate for each parameter, such as arctanh(phi) and log(sigma).

        Returns
        -------
        ndarray
            The parameters, in the order of ``param_names``.
        """
        return self.space.to_params(np.asarray(unconstrained, np.float64))

    def untransform_params(self, constrained: Data) -> Array:
        """
        Turn parameters into the optimiser's unconstrained coordinates.

        Parameters
        ----------
        constrained : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.

        Returns
        -------
        ndarray
            A coordinate for each parameter, such as arctanh(phi) and log(sigma).
        """
        return self.space.to_working(self._read_params(constrained))

    def handle_params(
        self,
        params: Data,
        transformed: bool = True,
        includes_fixed: bool = False,
        return_jacobian: bool = False,
    ) -> Array | tuple[Array, Array]:
        """
        Check parameters, and put them in an array.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.
        transformed : bool, default True
            False if ``params`` are the optimiser's unconstrained coordinates.
        includes_fixed : bool, default False
            Has no effect. ``params`` are always all the parameters, since none can be fixed.
        return_jacobian : bool, default False
            Whether to return the derivatives of the parameters in ``params`` as well.

        Returns
        -------
        ndarray or tuple of ndarray
            The parameters, followed by the Jacobian if it was asked for.
        """
        given = self.space.read(params)
        checked = self._read_params(given if transformed else self.space.to_params(given))
        if not return_jacobian:
            return checked
        jacobian = np.eye(given.size) if transformed else self.space.jacobian(given)
        return checked, jacobian

    def update(self, params: Data, transformed: bool = True, includes_fixed: bool = False) -> Array:
        """
        Write parameters into the system matrices of ``ssm``.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.
        transformed : bool, default True
            False if ``params`` are the optimiser's unconstrained coordinates.
        includes_fixed : bool, default False
            Has no effect. ``params`` are always all the parameters, since none can be fixed.

        Returns
        -------
        ndarray
            The parameters that were written.
        """
        return self._linear_form().update(self.handle_params(params, transformed))

    def filter(
        self,
        params: Data,
        transformed: bool = True,
        includes_fixed: bool = False,
        *,
        return_ssm: bool = False,
        **options: object,
    ) -> MLEResults | FilterResults:
        """
        Run the Kalman filter on the log squared residuals, at given parameters.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.
        transformed : bool, default True
            False if ``params`` are the optimiser's unconstrained coordinates.
        includes_fixed : bool, default False
            Has no effect. ``params`` are always all the parameters, since none can be fixed.
        return_ssm : bool, default False
            Whether to return statsmodels' raw output of the filter.
        **options
            With ``return_ssm``, statsmodels' options for this one run.

        Returns
        -------
        SVQMLResults or FilterResults
            Results with filtered and smoothed states but no standard errors, or the raw output.
        """
        if not return_ssm:
            return self.smooth(params, transformed, includes_fixed, return_ssm=False, **options)
        form = self._linear_form()
        return form.filter(self.handle_params(params, transformed), return_ssm=True, **options)

    def smooth(
        self,
        params: Data,
        transformed: bool = True,
        includes_fixed: bool = False,
        *,
        return_ssm: bool = False,
        **options: object,
    ) -> MLEResults | FilterResults:
        """
        Run the Kalman filter and smoother on the log squared residuals, at given parameters.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.
        transformed : bool, default True
            False if ``params`` are the optimiser's unconstrained coordinates.
        includes_fixed : bool, default False
            Has no effect. ``params`` are always all the parameters, since none can be fixed.
        return_ssm : bool, default False
            Whether to return statsmodels' raw output of the smoother.
        **options
            With ``return_ssm``, statsmodels' options for this one run.

        Returns
        -------
        SVQMLResults or SmootherResults
            Results with filtered and smoothed states but no standard errors, or the raw output.
        """
        form = self._linear_form()
        params = self.handle_params(params, transformed)
        if return_ssm:
            return form.smooth(params, return_ssm=True, **options)
        if options.get("cov_type") in (None, "none"):
            options.pop("cov_type", None)
        if options:
            raise ValueError(
                f"Results at given parameters take no {', '.join(options)}. Use return_ssm=True "
                "for the filter's options, and fit('qml') or cov_params_opg for a covariance."
            )
        details = {"kalman": self.kalman_settings()}
        return self._results_for(replace(Estimate.fixed(params, "qml"), details=details))

    def impulse_responses(
        self,
        params: Data,
        steps: int = 1,
        *args: object,
        transformed: bool = True,
        **options: object,
    ) -> pd.Series:
        """
        Response of the log squared residual to a shock to h.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.
        steps : int, default 1
            The number of rows after the shock.
        *args
            The options ``impulse``, ``orthogonalized`` and ``cumulative``, in that order.
        transformed : bool, default True
            False if ``params`` are the optimiser's unconstrained coordinates.
        **options
            The same arguments by name. ``orthogonalized=True`` makes the shock one standard
            deviation in place of one unit, and ``cumulative=True`` sums the responses.

        Returns
        -------
        Series
            The response in the row of the shock, and in each of the ``steps`` rows after it.
        """
        steps = check_count("steps", steps, 0, MOST_SIMULATED)
        form = self._linear_form()
        return form.impulse_responses(
            self.handle_params(params, transformed), steps, *args, **options
        )

    def observed_information_matrix(self, params: Data, *args: object, **options: object) -> Array:
        """
        The observed information of the linear form, by Harvey's method, averaged over the rows.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.
        *args
            The options ``transformed`` and ``includes_fixed``, in that order.
        **options
            Options of the numerical derivatives, such as ``approx_complex_step``.

        Returns
        -------
        ndarray
            A row and a column for each parameter.
        """
        form = self._linear_form()
        return form.observed_information_matrix(self.space.read(params), *args, **options).real

    def opg_information_matrix(self, params: Data, *args: object, **options: object) -> Array:
        """
        The outer product of the linear form's scores, averaged over the rows.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.
        *args
            The options ``transformed`` and ``includes_fixed``, in that order.
        **options
            Options of the numerical derivatives, such as ``approx_complex_step``.

        Returns
        -------
        ndarray
            A row and a column for each parameter.
        """
        return self._linear_form().opg_information_matrix(self.space.read(params), *args, **options)

    def fix(self, params: Data) -> ResultsT:
        """
        Results at given parameters, without estimating. They have no standard errors.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.

        Returns
        -------
        Results
            With the series and forecasts that a fit's results have.
        """
        self._refuse_kalman_settings("fix")
        return super().fix(params)

    def simulate(
        self, params: Data, nobs: int | None = None, *, rng: Seed = None, exog: Data = None
    ) -> pd.Series:
        """
        Simulate returns on the dates and the drivers of the sample.

        Parameters
        ----------
        params : array_like, Series or dict
            A value for each of ``param_names``, in that order or by name.
        nobs : int, optional
            Number of returns, by default as many as the likelihood has. Beyond the sample, the
            last long-run variance is held.
        rng : int or Generator, optional
            The seed of the shocks.
        exog : array_like, optional
            Regressors of the mean in the rows beyond the sample.

        Returns
        -------
        Series
            The simulated returns. Their first h is drawn from its stationary distribution.
        """
        if "initialization" in self.kalman_settings():
            raise ValueError(
                "Simulated returns start from the stationary distribution of h, and would ignore "
                "the initialization. Call initialize_stationary(), or use ssm.simulate for log "
                "squares."
            )
        return super().simulate(params, nobs, rng=rng, exog=exog)

    def _on_rows(self, first: int, stop: int, fitted: Self | None) -> Self:
        self._refuse_kalman_settings("A backtest")
        return super()._on_rows(first, stop, fitted)

    def _on_common_sample(self, choices: list[list[Midas]]) -> list[Self]:
        self._refuse_kalman_settings("A comparison of lags")
        return super()._on_common_sample(choices)

    def __setitem__(self, key: object, value: object) -> NoReturn:
        raise NotImplementedError(MATRICES_ARE_GIVEN)

    def set_conserve_memory(self, conserve_memory: int | None = None, **options: bool) -> NoReturn:
        """
        Not supported: ``filter`` takes ``low_memory`` together with ``return_ssm``.

        Parameters
        ----------
        conserve_memory : int, optional
            Not used.
        **options
            Not used.
        """
        raise NotImplementedError(KEEPS_EVERY_ROW)

    def fix_params(self, params: Data) -> NoReturn:
        """
        Not supported: ``fix`` holds all parameters, and a tight prior holds one.

        Parameters
        ----------
        params : dict
            Not used.
        """
        raise NotImplementedError(
            "SV models have no fix_params. Use fit_constrained({name: value}) to hold some "
            "parameters, or fix(params) for all of them."
        )
