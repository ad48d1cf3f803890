"""Results without their data: ``remove_data`` and ``save(remove_data=True)``."""

from dataclasses import asdict, dataclass
from types import SimpleNamespace
from typing import TYPE_CHECKING, NoReturn

from ...numerics.types import Record
from ..errors import UnavailableError
from ..estimate import Estimate

if TYPE_CHECKING:
    from ..results import Results

KEPT_ALPHA = 0.05  # of the summary that outlives the data
# What results keep, where they have it. None of these grows with the sample.
_FIGURES = (
    *("nobs", "df_model", "df_resid", "method", "converged", "use_t", "llf", "dic", "scale"),
    *("ssr", "rsquared", "rsquared_adj", "sigma_u", "half_life", "persistence"),
    *("joint_llf", "margin_params", "_tests_zero"),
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
    def _title(self) -> str:
        return self.title

    @property
    def data(self) -> SimpleNamespace:
        """Where statsmodels' ``summary_col`` looks for the names."""
        return SimpleNamespace(param_names=self.param_names)

    def __getattr__(self, name: str) -> NoReturn:
        _refuse()


def state_without_data(results: "Results") -> Record:
    """The saved state of ``results``, with their names, criteria and summary for their model."""
    remains = results._remains
    if remains is None:
        model = results.model
        outline = ModelOutline(
            model._title, model.param_names, model.endog_names, model.exog_names, model.formula
        )
        figures = {name: getattr(results, name) for name in _FIGURES if hasattr(results, name)}
        contents = results._summary_contents(KEPT_ALPHA)
        results._add_tests(contents, KEPT_ALPHA, run=not results.estimate.constraints)
        summary = contents.to_plain()
        remains = {"outline": asdict(outline), "figures": figures, "summary": summary}
    return {"remains": remains, "estimate": vars(results.estimate.without_states())}


def restore_without_data(results: "Results", state: Record) -> None:
    """Replace all that ``results`` hold by a ``state_without_data``."""
    remains = state["remains"]
    vars(results).clear()
    vars(results).update(
        remains["figures"],
        _remains=remains,
        model=ModelOutline(**remains["outline"]),
        estimate=Estimate(**state["estimate"]),
    )


def missing_attribute(results: "Results", name: str) -> object:
    """
    Answer for an attribute that ``results`` lack, or whose property needs the removed data.

    It is a figure that was kept, or else an error that says whether the removal is the cause.
    """
    remains = results._remains
    if remains is not None and name in remains["figures"]:
        return remains["figures"][name]
    try:
        return object.__getattribute__(results, name)  # for its own error
    except AttributeError as error:
        is_private = name.startswith("_") and not name.startswith("__")
        if remains is not None and is_private and not isinstance(error, UnavailableError):
            _refuse()
        raise
