"""The rows that a model or a test leaves out: how many, which and why, as notes and warnings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ..numerics.types import IntArray, Table
from .checks import absent_cells, warn
from .dates.index import format_date, is_dated, shared_keys
from .frequency import calendar, ordinals

_MOST_LISTED = 5
# Lags, differences and moving averages make regressors start late. That is worth a warning only if
# it costs more than this share of the rows.
_ORDINARY_LATE_START = 0.1
_SAME_DAYS = (
    "If their holidays differ, take returns between the days that all share, with "
    "log_returns(prices, common=True)."
)
_MISPAIRED = (
    "After a day without a price, an asset's next return spans two days, and is then paired with "
    f"the others' returns of one day. That lowers correlations. {_SAME_DAYS}"
)
_ENDS_EARLY = (
    "So the sample ends at {}, and nothing later reaches an estimate or a forecast. Supply the "
    "values, leave out any series that has stopped, or cut the data there."
)
_STARTS_LATE = (
    "To keep those rows, leave out what starts late. To accept the shorter sample, cut the data "
    "to it or pass missing='drop'."
)


class MissingRowsWarning(ValueWarning):
    """Rows are left out. Having its own class lets ``quietly`` hold back this warning alone."""


def _listed(names: Sequence[str], noun: str) -> str:
    """The first few ``names``, and how many more there are."""
    text = ", ".join(names[:_MOST_LISTED])
    more = len(names) - _MOST_LISTED
    return f"{text} and {more:,} more {noun}" if more > 0 else text


def describe_rows(labels: pd.Index) -> str:
    """The count and the dates of some rows, such as "90 rows (2008-10-01 to 2009-02-09)"."""
    if len(labels) > _MOST_LISTED:
        dates = f"between {format_date(labels[0])} and {format_date(labels[-1])}"
    else:
        dates = ", ".join(map(format_date, labels))
    return f"{len(labels):,} row{'s' * (len(labels) != 1)} ({dates})"


class Omission(NamedTuple):
    """
    Rows that are left out for one ``reason``.

    ``advice`` says what follows and what to do. It is empty if a summary's note is enough.
    """

    labels: pd.Index
    reason: str
    advice: str = ""

    def note(self) -> str:
        """One sentence with the count, the dates and the reason."""
        verb = "is" if len(self.labels) == 1 else "are"
        return f"{describe_rows(self.labels)} {verb} left out {self.reason}."

    def warn(self) -> None:
        """Warn if there are such rows, and they call for advice."""
        if self.advice and len(self.labels):
            warn(f"{self.note()} {self.advice}", MissingRowsWarning)


@dataclass(frozen=True, eq=False)
class LeftOut:
    """
    The user's rows, and those among them that are used.

    Attributes
    ----------
    responses : Series or DataFrame
        The responses on all the user's rows.
    used : ndarray
        The positions of the rows that are used.
    missing : {"none", "drop"}
        The user's option. "drop" asks for rows to be left out, so fewer get a warning.
    regressors : sequence of DataFrame or None
        Other tables on the same rows, in which a row needs values too.
    own_lags : int
        The first rows that the model uses up whatever the data. On their own they get no note.
    are_returns : bool
        Whether the responses are returns, which must span the same days in all assets.
    may_start_late : bool
        Whether regressors are expected to have a shorter history, as a realized measure is.
    may_end_blank : bool
        Whether last rows without any response are ordinary. They are if nothing is forecast, or if
        they may hold other series' values for a forecast.
    skipped : Index or None
        Incomplete last rows of an earlier sample, which ``append`` has since passed over.
    """

    responses: Table
    used: IntArray
    missing: str
    regressors: Sequence[pd.DataFrame | None] = ()
    own_lags: int = 0
    are_returns: bool = False
    may_start_late: bool = False
    may_end_blank: bool = False
    skipped: pd.Index | None = None

    def notes(self) -> list[str]:
        """The summary's notes. They account for every row that is not used."""
        omissions = self._omissions(0)
        if self.skipped is not None:
            omissions.append(_passed_over(self.skipped, "drop"))
        if sum(len(each.labels) for each in omissions) <= self.own_lags:
            return []
        return [each.note() for each in omissions if len(each.labels)]

    def later_notes(self) -> list[str]:
        """The notes on the rows after the first that is used, which a backtest cannot score."""
        return [each.note() for each in self._omissions(self.used[0])]

    def warn(self) -> Self:
        """Warn of the rows whose loss the user may not expect, and return this record."""
        for omission in self._omissions(0, only_warnings=True):
            omission.warn()
        return self

    def appended_to(self, earlier: Self) -> Self:
        """Warn only of what ``append`` added to the ``earlier`` rows, and recall those it skips."""
        known = earlier.used[-1] + 1
        rows = self.responses.index
        skipped = earlier.skipped
        unused = earlier.responses.index[known:]
        if len(unused) and is_dated(rows):  # without dates, new rows take the place of these
            freq = calendar(rows)
            keys, earlier_keys = _keys_of(freq, rows, earlier.responses.index)
            unused_keys = earlier_keys[known:]
            unused = unused[(unused_keys < keys[self.used[-1]]) & ~unused_keys.isin(keys)]
            _passed_over(unused, self.missing).warn()
            skipped = unused if skipped is None else skipped.append(unused)
        for omission in self._omissions(known, only_warnings=True):
            omission.warn()
        return replace(self, skipped=skipped if skipped is not None and len(skipped) else None)

    def _omissions(self, start: int, only_warnings: bool = False) -> list[Omission]:
        """The unused rows from the position ``start`` on, grouped by their place and reason."""
        labels = self.responses.index
        if len(self.used) == len(labels):
            return []
        tables = [self.responses, *(table for table in self.regressors if table is not None)]
        absent = absent_cells(*tables)
        if only_warnings and self.used[-1] == len(labels) - 1 and not absent.any():
            return []  # only lags are wanting, which calls for no warning before the end
        is_unused = np.ones(len(labels), bool)
        is_unused[self.used] = False
        is_unused[:start] = False
        n_responses = 1 if self.responses.ndim == 1 else self.responses.shape[1]
        last_complete = np.flatnonzero(~absent.any(axis=0))[-1]
        # From here on, arrays hold only the unused rows.
        (positions,) = np.nonzero(is_unused)
        absent = absent.take(positions, axis=1)
        has_nan = absent.any(axis=0)
        is_blank = np.asarray(absent[:n_responses].all(axis=0))
        is_partial = absent[:n_responses].any(axis=0) & ~is_blank

        def omission(rows: np.ndarray, place: str, advice: str) -> Omission:
            # A regressor is not to blame for a row that has no response.
            lacking = (absent & rows & ~is_blank).any(axis=1)
            lacking[:n_responses] |= is_blank[rows].any()
            reason = "for want of lagged values"
            if lacking.any():
                names = compress([name for table in tables for name in _names_in(table)], lacking)
                verb = "is" if lacking.sum() == 1 else "are"
                reason = f"since {_listed(list(names), 'series')} {verb} missing (NaN)"
            return Omission(labels[positions[rows]], f"{place}, {reason}", advice)

        first = has_nan & (positions < self.used[0])
        last = positions > last_complete
        inside = has_nan & ~first & ~last
        is_listed_late = (first & is_partial).sum() > 1  # one row is what differencing costs
        is_costly = (first & ~is_blank).sum() > max(1, _ORDINARY_LATE_START * len(labels))
        is_unexpected = is_listed_late or (is_costly and not self.may_start_late)
        starts_late = self.missing == "none" and is_unexpected
        mispairs = self.are_returns and (inside & is_partial).any()
        # One blank last row is a day that has not closed yet, unless it was appended as news.
        may_end_blank = self.may_end_blank or (last.sum() == 1 and start == 0)
        ends_early = last.any() and not (may_end_blank and is_blank[last].all())
        end_advice = _ENDS_EARLY.format(format_date(labels[last_complete])) if ends_early else ""

        lacks_lag = ~has_nan
        first_lags = lacks_lag & (positions < self.used[0])
        last_lags = lacks_lag & (positions > self.used[-1])
        groups = [
            (first, "at the start", _STARTS_LATE if starts_late else ""),
            (first_lags, "at the start", ""),
            (inside, "inside the sample", _MISPAIRED if mispairs else ""),
            (lacks_lag & ~first_lags & ~last_lags, "inside the sample", ""),
            (last_lags, "at the end", "Supply those, for the estimates to use every row."),
            (last, "at the end", end_advice),
        ]
        return [
            omission(rows, place, advice)
            for rows, place, advice in groups
            if (advice or not only_warnings) and rows.any()
        ]


def _names_in(table: Table) -> list[str]:
    """The names of a table's series, as text."""
    return [str(name) for name in pd.DataFrame(table)]


def _keys_of(freq: str | None, *indexes: pd.Index) -> list[pd.Index]:
    """The periods of weekly or slower rows, wherever they are stamped, or else their dates."""
    return [pd.Index(ordinals(rows, freq)) for rows in indexes] if freq else shared_keys(*indexes)


def _passed_over(labels: pd.Index, missing: str) -> Omission:
    """The incomplete last rows of a sample, when ``append`` goes on after them."""
    advice = "The new rows follow a gap. If those days have values, append them too."
    reason = "before appended rows, since values were missing (NaN)"
    return Omission(labels, reason, advice if missing == "none" else "")


def check_same_days(returns: pd.DataFrame) -> None:
    """Refuse days inside the sample on which some assets have a return and others have none."""
    absent = returns.isna().to_numpy()
    complete = np.flatnonzero(~absent.any(axis=1))
    inside = slice(complete[0], complete[-1]) if complete.size else slice(0)
    is_gap = absent[inside] & ~absent[inside].all(axis=1, keepdims=True)
    if is_gap.any():
        column = np.argwhere(is_gap)[0, 1]
        dates = [format_date(date) for date in returns.index[inside][is_gap[:, column]]]
        raise ValueError(
            f"{returns.columns[column]} is missing (NaN) on {_listed(dates, 'days')}, when other "
            f"assets have returns. {_SAME_DAYS} Otherwise fill in the returns."
        )
