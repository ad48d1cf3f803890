"""arch's models behind the part of our interface that a backtest uses."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from ..base.estimate import Estimate
from ..base.windows import Windowed
from ..data.checks import as_series, check_varies, complete_rows, warn_if_prices
from ..forecast.single import Forecast
from ..numerics.types import Array, Record, Seed
from . import arch_models
from .arch_fit import ArchFit
from .arch_models import Spec

if TYPE_CHECKING:
    from arch.univariate.mean import HARX


@dataclass
class ArchModel(Windowed):
    """The arch model that ``spec`` describes, on the returns ``y``, as an entry of a backtest."""

    spec: Spec
    y: pd.Series
    param_names: list[str]
    _bound_formula = None

    @classmethod
    def of(cls, model: "HARX", label: str) -> "ArchModel":
        """Copy a user's arch model, which is left as it is. Errors call it by the ``label``."""
        if model.y is None:
            raise ValueError(f"{label} has no returns. Build it on the full sample.")
        spec = arch_models.spec_of(model, label)
        y = as_series(model.y, "y")
        y = y.iloc[complete_rows(y.to_frame(), "none")]
        warn_if_prices(y.to_numpy(), y.name)
        layout = arch_models.layout_of(arch_models.build(spec, y))
        return cls(spec, y, [parameter.name for parameter in layout.parameters])

    def _complete_rows(self) -> pd.Index:
        return self.y.index

    def _responses(self) -> pd.Series:
        return self.y

    def _series_names(self) -> list[str]:
        return [self.y.name]

    def _has_one_start(self) -> bool:
        return True

    def _on_rows(self, first: int, stop: int, fitted: "ArchModel | None") -> "ArchModel":
        return replace(self, y=self.y.iloc[first:stop])

    def fit(
        self, method: str = "mle", *, start_params: Array | None = None, disp: object = None
    ) -> "_ArchResults":
        """Estimate by maximum likelihood, silently whatever ``disp`` is."""
        if method != "mle":
            raise ValueError(f"arch's models are fitted by 'mle'; got method={method!r}.")
        least = 3 * len(self.param_names) + arch_models.rows_held_back(self.spec)
        if len(self.y) < least:
            raise ValueError(f"Too few rows: the model needs {least}, and has {len(self.y)}.")
        check_varies(self.y.to_numpy(), self.y.name, self.y.index)
        return _ArchResults(self, arch_models.estimate(self.spec, self.y, start_params))


class _ArchResults:
    """An ``ArchModel`` at its ``saved`` estimates, with what a backtest asks of results."""

    def __init__(self, model: ArchModel, saved: Record) -> None:
        self.model = model
        self.converged = saved["converged"]
        self._fit = ArchFit(model.spec, model.y, saved)
        self.estimate = Estimate.fixed(self._fit.in_own_units())

    def _transfer_to(self, model: ArchModel, refit: bool, fit_kwargs: None) -> "_ArchResults":
        return _ArchResults(model, self._fit.saved)

    def get_forecast(
        self, index: pd.Index, simulations: int = 10_000, rng: Seed = 0, shocks: str = "model"
    ) -> Forecast:
        return self._fit.get_forecast(index, simulations, rng, shocks)
