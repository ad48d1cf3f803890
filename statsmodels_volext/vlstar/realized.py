"""Autoregressions of realized covariance matrices (Bucci, Palomba and Rossi 2019)."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from ..base.estimate import Estimate
from ..base.sample import Sample
from ..data.formula import Formula
from ..data.matrix_series import MatrixSeries, element_names
from ..numerics.arguments import check_choice, check_count
from ..numerics.types import Array, Data
from ..realized import realized_covariance
from .autoregression import Autoregression
from .realized_results import RealizedVARResults, RealizedVLSTARResults
from .transforms import TRANSFORMS


class RealizedModel(Autoregression):
    """An autoregression of the transformed matrices, with the likelihood of the matrices."""

    forecast_kind, has_value_at_risk = "covariance", False
    _freq: Any = None  # of the periods, if a formula takes daily returns

    def _transform(self, rcov: Data, transition: Data, exog: Data, options: dict[str, Any]) -> None:
        self._map = TRANSFORMS[check_choice("transform", options["transform"], TRANSFORMS)]
        series = MatrixSeries.read(rcov, "rcov")
        self.assets, self._elements = series.names, series.elements()
        factors = series.mapped(self._map.forward).elements()
        if (given := MatrixSeries.given_rows(rcov)) is not None and not series.rows.equals(given):
            factors = factors.reindex(given)  # undated regressors follow the user's order
        if isinstance(transition, str) and transition in self.assets:
            transition = f"{transition}_{transition}"
        self._prepare(
            factors, factors.columns[0] if transition is None else transition, exog, options
        )
        elements = self._elements.iloc[self._system.rows]
        self.sample = Sample(elements, self.sample.rows, ", ".join(self.assets))
        self.title = self._map.prefix + self.title + "X" * (exog is not None)

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | {"endog": self._elements}

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"freq": self._freq}

    def _restore(self, state: dict[str, Any]) -> None:
        inputs = dict(state["inputs"])
        inputs["rcov"] = MatrixSeries.from_elements(inputs.pop("endog")).frame()
        super()._restore(state | {"inputs": inputs})
        self._freq = state["freq"]

    @classmethod
    def from_formula(cls, formula: str, data: Data, *, freq: Any = "M", **options: Any) -> Self:
        """
        Build the model from a formula such as ``"sp500 + oil ~ spread"``.

        A formula runs code, so it must come from a trusted source.

        Parameters
        ----------
        formula : str
            The assets, and then the regressors.
        data : DataFrame or dict
            Daily returns and the regressors. In place of returns it may be, or hold, a series of
            matrices; the left side may then be that entry's key.
        freq : str or int
            The periods over which daily returns are summed.
        **options
            Keyword arguments of the constructor.
        """
        entries = data if isinstance(data, Mapping) else {"": data}
        key = next((key for key in entries if MatrixSeries.is_held_in(entries[key])), None)
        if key is None or not isinstance(formula, str):
            return super().from_formula(formula, data, **options, freq=freq)
        series, (left, _, right) = MatrixSeries.read(entries[key], "data"), formula.partition("~")
        names = series.names if left.strip() == key else [x.strip(" `") for x in left.split("+")]
        names = [check_choice("Each response", name, series.names) for name in names]
        columns = {name: values for name, values in entries.items() if name != key}
        left = " + ".join(f"`{name}`" for name in element_names(names))
        columns |= dict(series.picked(names).elements().items())
        return super().from_formula(f"{left} ~{right}", columns, **options)

    @classmethod
    def _from_parts(cls, endog: pd.DataFrame, exog: Data, options: dict[str, Any]) -> Self:
        options = dict(options)
        if (freq := options.pop("freq", None)) is None:
            rcov = MatrixSeries.from_elements(endog).frame()
        else:
            rcov = realized_covariance(endog, freq, missing=options.get("missing", "none"))
        model = cls(rcov, exog=exog, **options)
        model._freq = getattr(freq, "freqstr", freq)
        return model

    def series_names(self) -> list[str]:
        return self.assets

    def _rebuilding_options(self) -> dict[str, Any]:
        return self.options | {"freq": self._freq}

    def _read_new(self, endog: Data) -> pd.DataFrame:
        series = MatrixSeries.read(endog, "endog")
        if np.ndim(endog) == 3 and len(series.names) == len(self.assets):
            series = series._replace(names=self.assets)
        return series.picked(self.assets).elements()

    def _given_rows(self, endog: Data, checked: pd.DataFrame) -> pd.Index:
        rows = MatrixSeries.given_rows(endog)
        return checked.index if rows is None else rows

    def _formula_columns(self, formula: Formula, endog: Data, exog: Data, append: bool) -> Any:
        if self._freq is None:
            entries = endog if isinstance(endog, Mapping) else {"": endog}
            endog = {
                key: values
                for key, values in entries.items()
                if not MatrixSeries.is_held_in(values)
            }
            for values in filter(MatrixSeries.is_held_in, entries.values()):
                endog |= dict(self._read_new(values).items())
        return super()._formula_columns(formula, endog, exog, append)

    def _log_densities(self, params: Array, sigma: Array | None) -> Array:
        return super()._log_densities(params, sigma) - self._map.log_jacobian(self._system.y)

    def _as_endog(self, y: Array, index: pd.Index) -> pd.DataFrame:
        return MatrixSeries(self._map.inverse(y), index, self.assets).frame()


class RealizedVAR(RealizedModel):
    """
    A vector autoregression of transformed realized covariance matrices.

    Parameters
    ----------
    rcov : DataFrame or array_like
        Positive definite matrices, as ``realized_covariance`` gives them.
    exog : DataFrame, Series or array_like, optional
        Regressors, matched by period if they are dated.
    transform : {"cholesky", "log", "none"}
        The equations are the lower triangle of the Cholesky factor, of the matrix logarithm or of
        the matrix itself. Only the first two keep forecasts positive definite.
    lags : int
    exog_lag : int
        Periods by which the regressors precede the matrices.
    trend : {"c", "n"}
    missing : {"none", "drop"}
        Whether a missing value is an error, or the periods that need it are left out.
    """

    title = "VAR"

    def __init__(
        self,
        rcov: Data,
        exog: Data = None,
        *,
        transform: str = "cholesky",
        lags: int = 1,
        exog_lag: int = 1,
        trend: str = "c",
        missing: str = "none",
    ) -> None:
        options = {"transform": transform, "lags": lags, "exog_lag": exog_lag, "trend": trend}
        self._transform(rcov, None, exog, options | {"missing": missing})

    def results_for(self, estimate: Estimate) -> RealizedVARResults:
        return RealizedVARResults(self, estimate)


class RealizedVLSTAR(RealizedModel):
    """
    ``VLSTAR`` for transformed realized covariance matrices.

    Parameters
    ----------
    rcov, exog, transform, lags, exog_lag, trend, missing
        As in ``RealizedVAR``.
    transition : str, Series or list, optional
        As in ``VLSTAR``, where the equations are named ``<row>_<column>``. An asset's name
        stands for its diagonal element. The default is the lag of the first element.
    regimes, common, trim
        As in ``VLSTAR``.
    """

    title = "VLSTAR"

    def __init__(
        self,
        rcov: Data,
        transition: Data = None,
        exog: Data = None,
        *,
        transform: str = "cholesky",
        lags: int = 1,
        exog_lag: int = 1,
        regimes: int = 2,
        common: bool = False,
        trend: str = "c",
        trim: float = 0.1,
        missing: str = "none",
    ) -> None:
        options = {"transform": transform, "lags": lags, "exog_lag": exog_lag, "trend": trend}
        options |= {"regimes": check_count("regimes", regimes, 2), "common": common, "trim": trim}
        self._transform(rcov, transition, exog, options | {"missing": missing})

    def results_for(self, estimate: Estimate) -> RealizedVLSTARResults:
        return RealizedVLSTARResults(self, estimate)
