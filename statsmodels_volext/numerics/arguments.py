"""Checks of the plain arguments that users pass."""

import numbers
from collections.abc import Collection, Iterable
from itertools import islice

import numpy as np

from .types import Data, Seed


def check_choice(name: str, value: Data, choices: Collection[str]) -> str:
    """Return the argument ``name``'s ``value``, or refuse it unless it is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")
    return value


def check_count(name: str, value: Data, least: int, most: int | None = None) -> int:
    """Return ``value``, or refuse it unless it is a whole number from ``least`` to ``most``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}; got {value!r}.")
    if most is not None and int(value) > most:
        raise ValueError(f"{name} is limited to {most:,}; got {value:,}. Ask for fewer.")
    return int(value)


def check_list(name: str, values: Iterable[Data], most: int) -> list[Data]:
    """The ``values`` as a list, or a refusal of more than ``most``, before the rest are read."""
    listed = list(islice(values, most + 1))
    if len(listed) > most:
        raise ValueError(f"{name} is limited to {most:,} values; got more. List fewer.")
    return listed


def check_flag(name: str, value: Data) -> bool:
    """Return ``value``, or refuse it unless it is True or False. "False" would count as true."""
    if not isinstance(value, numbers.Integral | np.bool_) or value not in (0, 1):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def check_probability(name: str, value: Data) -> float:
    """Return ``value``, or refuse it unless it lies strictly between 0 and 1."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must lie between 0 and 1, such as 0.05; got {value!r}.")
    return float(value)


def check_tail(name: str, value: Data) -> float:
    """Return a tail's probability, or refuse one above 0.5, which must be a confidence level."""
    if (tail := check_probability(name, value)) > 0.5:
        raise ValueError(f"{name} is the probability of the tail. Pass {1 - tail:g} for {tail:g}.")
    return tail


def seed_from(rng: Seed) -> int:
    """A seed from a user's ``rng``, for draws that must be the same whenever they are made."""
    return int(np.random.default_rng(rng).integers(2**63))
