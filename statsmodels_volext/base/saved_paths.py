"""
The simulated paths of a forecast, as plain data.

A forecast simulates when it is asked, through functions that cannot be pickled. So a pickle holds
what they give, and answers any later question alike without the model.
"""

import pickle
from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

from ..numerics import distributions
from ..numerics.distributions import Shock
from ..numerics.types import Array

Value = TypeVar("Value")
MOST_SAVED = 100_000_000
_MOST_HELD = 20_000_000


def check_saved(values: int) -> None:
    """Refuse to pickle paths of so many ``values``."""
    if values > MOST_SAVED:
        raise pickle.PicklingError(
            f"The forecast's paths have {values:,} values, above the limit of {MOST_SAVED:,} for "
            "a pickle. Ask for fewer steps or simulations, or save the results instead."
        )


def check_paths(steps: int, simulations: int) -> None:
    """Refuse to simulate more than fits in memory at once."""
    if steps * simulations > _MOST_HELD:
        raise ValueError(
            f"The forecast would hold {simulations:,} paths of {steps:,} steps, above the limit "
            f"of {_MOST_HELD:,} values. Ask for fewer steps, or pass "
            f"simulations={_MOST_HELD // steps}."
        )


def outcome_of(compute: Callable[[], object]) -> dict[str, Any]:
    """What ``compute`` gives, or why it cannot, as when a mean lacks its future regressors."""
    try:
        return {"value": compute()}
    except ValueError as error:
        return {"refusal": str(error)}


class Replay(Generic[Value]):
    """A function that repeats an ``outcome_of`` another."""

    def __init__(self, outcome: dict[str, Any]) -> None:
        self._outcome = outcome

    def __call__(self) -> Value:
        if "refusal" in self._outcome:
            raise ValueError(self._outcome["refusal"])
        return self._outcome["value"]


def without_repeats(values: Array) -> Array:
    """One value in place of many equal ones, such as the mean on every path."""
    return values[:1] if (values == values[0]).all() else values


def plain_shock(shock: Shock) -> Shock | list[Any]:
    """One of our distributions by its name and arguments. Any other is pickled as it is."""
    name = type(shock).__name__
    arguments: Iterable[Array | float] | None = getattr(shock, "arguments", None)
    if arguments is None or getattr(distributions, name, None) is not type(shock):
        return shock
    if isinstance(shock, distributions.Blend):
        return [name, shock.sizes, *map(plain_shock, shock.shocks)]
    return [name, *arguments]


def shock_from(plain: Shock | list[Any]) -> Shock:
    """The inverse of ``plain_shock``."""
    if not isinstance(plain, list):
        return plain
    name, *arguments = plain
    if name == "Blend":
        return distributions.Blend(arguments[0], *map(shock_from, arguments[1:]))
    return getattr(distributions, name)(*arguments)
