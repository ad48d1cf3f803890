"""Results without their data: ``remove_data`` and ``save(remove_data=True)``."""

from dataclasses import asdict, dataclass
from types import SimpleNamespace
from typing import Any, NoReturn

from .errors import UnavailableError
from .estimate import Estimate
from .saving import SavedToFile, read_state, versioned
from .summary import Contents

KEPT_ALPHA = 0.05  # of the summary that outlives the data
# What results keep, where they have it. None of these grows with the sample.
_FIGURES = (
    *("nobs", "df_model", "df_resid", "method", "converged", "use_t", "llf", "dic", "scale"),
    *("ssr", "rsquared", "rsquared_adj", "sigma_u", "half_life", "persistence"),
    *("joint_llf", "margin_params"),
)


def _refuse() -> NoReturn:
    raise UnavailableError(
        "This needs the data, which remove_data has dropped. Use results that were saved "
        "with their data, or build the model again and call model.fix(results.params)."
    )


@dataclass(frozen=True)
class ModelOutline:
    """The names of a model, which stand in for it once the data are removed."""

    title: str
    param_names: list[str]
    endog_names: str | list[str]
    exog_names: list[str] | None
    formula: str | None

    @property
    def data(self) -> SimpleNamespace:
        """Where statsmodels' ``summary_col`` looks for the names."""
        return SimpleNamespace(param_names=self.param_names)

    def __getattr__(self, name: str) -> NoReturn:
        _refuse()


class Removable(SavedToFile):
    """Results that can drop their model and all that they have computed from it."""

    model: Any
    estimate: Estimate
    # Plain data that take the model's place, or None while the results have it.
    _remains: dict[str, Any] | None = None

    def _summary_contents(self, alpha: float) -> Contents:
        raise NotImplementedError

    def _state(self) -> dict[str, Any]:
        return {"model": self.model, "estimate": vars(self.estimate)}

    def _state_without_data(self) -> dict[str, Any]:
        remains, model = self._remains, self.model
        if remains is None:
            names = model.param_names, model.endog_names, model.exog_names
            remains = {
                "outline": asdict(ModelOutline(model.title, *names, model.formula)),
                "figures": {name: getattr(self, name) for name in _FIGURES if hasattr(self, name)},
                "summary": self._summary_contents(KEPT_ALPHA).to_plain(),
            }
        return {"remains": remains, "estimate": vars(self.estimate.without_states())}

    def _restore_without_data(self, state: dict[str, Any]) -> None:
        vars(self).clear()
        self._remains = state["remains"]
        self.model = ModelOutline(**state["remains"]["outline"])
        self.estimate = Estimate(**state["estimate"])
        vars(self).update(state["remains"]["figures"])

    def remove_data(self) -> None:
        """
        Drop the data, and every series that was computed from them.

        The estimates, their errors and tests, the criteria, any draws and the summary remain.
        ``model`` keeps only its names here, and the model that was fitted is left as it is.
        """
        self._restore_without_data(self._state_without_data())

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """
        Write a pickle to a path or an open binary file. A failed write keeps the old file.

        With ``remove_data``, the file holds what ``remove_data()`` leaves, and these results keep
        their data.
        """
        saved = self
        if remove_data:
            saved = object.__new__(type(self))
            saved._restore_without_data(self._state_without_data())
        SavedToFile.save(saved, fname)

    def __getstate__(self) -> dict[str, Any]:
        return versioned(self._state_without_data() if self._remains else self._state())

    def __setstate__(self, saved: dict[str, Any]) -> None:
        state = read_state(saved)
        if "remains" in state:
            self._restore_without_data(state)
        else:
            self._restore(state)

    def __getattr__(self, name: str) -> Any:
        # Python comes here also when a property fails for want of the model's data.
        if self._remains is not None and name in self._remains["figures"]:
            return self._remains["figures"][name]
        try:
            return object.__getattribute__(self, name)  # for its own error
        except AttributeError as error:
            is_private = name.startswith("_") and not name.startswith("__")
            if self._remains is not None and is_private and not isinstance(error, UnavailableError):
                _refuse()
            raise
