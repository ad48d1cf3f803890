"""An ensemble's returns, drivers and realized measure."""

from ..midas.term import Midas
from ..numerics.types import Data
from ..variance.model import VarianceModel


class EnsembleData(VarianceModel):
    """
    The data that the members share. It has no parameters, and is never fitted.

    As a model, it checks and aligns them, and serves formulas, new rows and backtests' windows.
    """

    _takes = ("endog", "long_run", "realized")
    _takes_trend = False

    def __init__(
        self,
        endog: Data,
        *,
        long_run: Midas | list[Midas] | None = None,
        realized: Data = None,
        missing: str = "none",
    ) -> None:
        self._align(endog, long_run, None, {"realized": realized}, missing=missing)
