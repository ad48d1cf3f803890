"""The nowcasts of a backtest: which models make them, and at which moments."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...numerics.arguments import check_count
from ...numerics.types import Data, IntArray
from ...regression.cutoffs import Clock, faster_series
from ...regression.lags import Moment
from ...regression.model import MIDASRegression
from .entries import BacktestModel

_UNITS = {"Q": "quarters", "M": "months", "W": "weeks", "D": "days", "h": "hours", "m": "minutes"}


class Nowcast(NamedTuple):
    """
    How much of each target period a model knows. The field names are part of the saved format.

    ``model`` is the user's name for the model. The first ``known`` fast periods are over, and
    ``unit`` says what those are, such as "months".
    """

    model: str
    known: int
    unit: str


class Entry(NamedTuple):
    """
    One column of a backtest's forecasts, which the user's ``model`` makes.

    ``moments`` says when in each target it is made, and is None if before the target begins.
    """

    model: str
    nowcast: Nowcast | None = None
    moments: list[Moment] | None = None


def plan_entries(
    models: dict[str, BacktestModel], edges: dict[str, IntArray], nowcast: int | Sequence[int]
) -> dict[str, Entry]:
    """
    The columns of a backtest by name: one for each model, or for each model and ``nowcast``.

    ``edges`` holds each model's row at which each target begins, and then the end of the last.
    """
    is_list = isinstance(nowcast, range | list | tuple) or np.ndim(nowcast) > 0
    if not is_list and check_count("nowcast", nowcast, 0) == 0:
        return {name: Entry(name) for name in models}
    regressions = {name: _check_nowcasts(name, each, edges[name]) for name, each in models.items()}
    clock = Clock.slowest([(each.sample, edges[name][:-1]) for name, each in regressions.items()])
    if clock is None:
        raise ValueError(
            "No model has a series that is faster than its response, so nothing arrives within a "
            "period. Add such a Midas term, or leave nowcast out."
        )
    unit = _unit_of(clock)
    counts = _read_counts(nowcast if is_list else [nowcast], clock.most, unit)
    moments = {count: clock.moments(count) if count else None for count in counts}
    entries = []
    for name, model in regressions.items():
        if not faster_series(model.sample):  # its forecast is the same all through the period
            entries.append((name, Entry(name)))
            continue
        for count in counts:
            label = f"{name}, k={count}" if is_list else name
            entries.append((label, Entry(name, Nowcast(name, count, unit), moments[count])))
    if len(dict(entries)) < len(entries):
        raise ValueError("A model has the name of another's nowcast. Rename it.")
    return dict(entries)


def _check_nowcasts(name: str, model: BacktestModel, edges: IntArray) -> MIDASRegression:
    """Refuse a model that cannot take part in a backtest of nowcasts."""
    if not isinstance(model, MIDASRegression):
        raise ValueError(
            f"{name} cannot nowcast: only a MIDASRegression reads data from within its target "
            "period. Backtest it without nowcast, or use MIDASRegression(y, [], ar=1) as a "
            "benchmark."
        )
    if np.diff(edges).max() > 1:
        raise ValueError(
            f"The response of {name} is faster than the periods of the backtest, and a nowcast "
            "cannot be summed. Give all responses one frequency, and leave freq out."
        )
    if not model._is_row_by_row() and not all(x.freq for x in faster_series(model.sample)):
        raise ValueError(
            f"nowcast needs dates to evaluate the formula of {name} within a period. Index the "
            "data by date, or add the transformed series to them as plain columns."
        )
    return model


def _unit_of(clock: Clock) -> str:
    """What a nowcast counts, in the plural. Days and rows differ by series, so those name it."""
    series = clock.series
    unit = _UNITS[series.freq[0]] if series.freq else "rows"
    return unit if unit in ("quarters", "months") else f"{unit} of {series.name}"


def _read_counts(given: Data, most: int, unit: str) -> list[int]:
    """The distinct numbers of fast periods in a user's ``nowcast``, in increasing order."""
    counts = set()
    for each in given:
        count = check_count("nowcast", each, 0)
        if count > most:
            raise ValueError(
                f"nowcast counts the {unit} of a target period that are over, so it must be from 0 "
                f"to {most}; got {count}."
            )
        counts.add(count)
    if not counts:
        raise ValueError(f"nowcast is empty. List numbers of {unit}, such as [0, 1].")
    return sorted(counts)


def nowcast_notes(nowcasts: dict[str, Nowcast]) -> list[str]:
    """The note of a summary that says what the columns that are ``nowcasts`` knew."""
    if not nowcasts:
        return []
    label, first = next(iter(nowcasts.items()))
    number = f", with k={first.known}" if label == first.model else ""
    return [
        f"Each nowcast is made when the first k {first.unit} of the period are over{number}. It "
        "knows each faster series up to then, less its delay, and the response up to the period "
        "before."
    ]
