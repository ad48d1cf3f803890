"""
Dated indexes: their local times, their labels in messages, and matching or joining them.

Daily and slower rows match by their local date. Intraday rows match by the instant if all have a
time zone, and otherwise by the clock.
"""

import datetime
from collections.abc import Hashable

import numpy as np
import pandas as pd
from pandas.tseries.offsets import Tick

from ...numerics.types import IntArray, Table


def is_dated(index: pd.Index) -> bool:
    """Whether the labels are points or periods of time."""
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def has_slow_periods(index: pd.Index) -> bool:
    """Whether the index is a PeriodIndex of weeks, months, quarters or years."""
    return isinstance(index, pd.PeriodIndex) and index.freqstr[0] in "WMQY"


def wall_clock(index: pd.Index) -> pd.DatetimeIndex:
    """
    Local times without a zone, so that Tokyo's 1 March stays in March.

    A week or a longer period is dated by its last day, and a shorter one by its start.
    """
    if has_slow_periods(index):
        return index.to_timestamp(how="end").normalize()
    if isinstance(index, pd.PeriodIndex):
        return index.start_time
    return index if index.tz is None else index.tz_localize(None)


def zone_of(index: pd.Index) -> datetime.tzinfo | None:
    """The time zone of an index of any type, or None."""
    return getattr(index, "tz", None)


def match_by_time(*indexes: pd.Index) -> bool:
    """Whether dated indexes are matched by their times of day, as when one has two rows a day."""
    if any(not wall_clock(index).normalize().is_unique for index in indexes):
        return True
    # One or two rows cannot show their spacing. Those that share an instant belong together.
    are_short_and_zoned = all(len(index) <= 2 and zone_of(index) for index in indexes)
    return are_short_and_zoned and all(index.isin(indexes[0]).any() for index in indexes)


def in_zone_of(index: pd.Index, reference: pd.Index) -> pd.Index:
    """Intraday times with a zone, converted to that of ``reference``. Other labels stay."""
    if zone_of(index) and zone_of(reference) and match_by_time(reference, index):
        return index.tz_convert(reference.tz)
    return index


def localized(index: pd.Index, zone: datetime.tzinfo | None) -> pd.DatetimeIndex:
    """The local times of ``index``, as times in ``zone``. One that occurs twice is the first."""
    times = wall_clock(index)
    is_summer_time = np.ones(len(times), bool)
    return times.tz_localize(zone, ambiguous=is_summer_time, nonexistent="shift_forward")


def shared_keys(*indexes: pd.Index) -> list[pd.DatetimeIndex]:
    """For each dated index, labels that are equal where their rows belong together."""
    if not match_by_time(*indexes):
        return _joinable([wall_clock(index).as_unit("us").normalize() for index in indexes])
    zones = [zone for zone in map(zone_of, indexes) if zone]
    converted = [index.tz_convert(zones[0]) if zone_of(index) else index for index in indexes]
    if len(zones) < len(indexes):
        converted = list(map(_without_zone, converted))
    return _joinable([index.as_unit("us") for index in converted])


def _joinable(indexes: list[pd.Index]) -> list[pd.Index]:
    """
    Indexes with their labels kept, in a form that every pandas joins correctly.

    pandas 2 loses nearly all rows of unequal indexes that have a fixed ``freq``, such as "D" or
    "h", unless their unit is the nanosecond.
    """
    is_at_risk = any(
        isinstance(index, pd.DatetimeIndex) and isinstance(index.freq, Tick) for index in indexes
    )
    if not is_at_risk or all(index.equals(indexes[0]) for index in indexes):
        return indexes
    return [pd.DatetimeIndex(index, freq=None) for index in indexes]


def on_shared_keys(tables: list[Table]) -> list[Table]:
    """Dated ``tables``, indexed by the ``shared_keys`` on which they match each other."""
    keys = shared_keys(*(table.index for table in tables))
    return [table.set_axis(labels) for table, labels in zip(tables, keys, strict=True)]


def on_common_rows(columns: list[pd.Series]) -> pd.DataFrame:
    """Series with labels of one kind side by side, on the rows that all of them have."""
    indexes = _joinable([column.index for column in columns])
    relabelled = [column.set_axis(index) for column, index in zip(columns, indexes, strict=True)]
    return pd.concat(relabelled, axis=1, join="inner")


def positions_in(index: pd.Index, wanted: pd.Index) -> IntArray:
    """The row of the dated ``index`` that matches each ``wanted`` date, or -1 if none does."""
    wanted_keys, keys = shared_keys(wanted, index)
    return keys.get_indexer(wanted_keys)


def _without_zone(index: pd.Index) -> pd.DatetimeIndex:
    """Local times, to be matched with rows that have no zone. None may occur twice."""
    times = wall_clock(index)
    if zone_of(index) and not times.is_unique:
        raise ValueError(
            f"{times[times.duplicated()][0]} occurs twice in {index.tz}, where the clocks went "
            "back, and is matched with times that have no zone. Give those theirs with tz_localize."
        )
    return times


def format_date(label: Hashable) -> str:
    """A row label as messages print it, such as "2008-10-15", "2008-10" or "row 7"."""
    if not isinstance(label, pd.Timestamp):
        return str(label) if isinstance(label, pd.Period) else f"row {label}"
    time = label.tz_localize(None)
    if time == time.normalize():
        return str(time.date())
    # Only the offset tells the two passes of the autumn's repeated hour apart.
    is_repeated = time.tz_localize(label.tz, ambiguous="NaT") is pd.NaT
    return str(label if is_repeated else time)


def labelled_like(new: pd.Index, old: pd.Index, name: str) -> pd.Index:
    """The ``new`` dates of the series ``name``, in the type and the time zone of its ``old``."""
    if isinstance(old, pd.PeriodIndex):
        return _without_zone(new).to_period(old.freq)
    if new.dtype == old.dtype:
        return new
    if old.tz is None:
        return _without_zone(new)
    if not match_by_time(old, new):
        return localized(new, old.tz)
    if zone_of(new):
        return new.tz_convert(old.tz)
    times = wall_clock(new).tz_localize(old.tz, ambiguous="NaT", nonexistent="NaT")
    if times.hasnans:
        raise ValueError(
            f"{name} has {format_date(new[times.isna()][0])} without a zone, and in {old.tz} the "
            "clocks skip or repeat that time. Give the new rows their zone with tz_localize."
        )
    return times


def extended(old: Table, new: Table, name: str, overlap: bool) -> Table:
    """The rows of ``old`` and then ``new``. With ``overlap``, new rows may replace old ones."""
    if is_dated(old.index) != is_dated(new.index):
        have = "have" if is_dated(old.index) else "have no"
        raise ValueError(f"The rows of {name} so far {have} dates. Pass the new ones likewise.")
    if not is_dated(old.index):
        are_numbered = new.index.dtype.kind == old.index.dtype.kind == "i"
        follows = are_numbered and new.index[0] > old.index[-1]
        return pd.concat([old, new], ignore_index=not follows)
    new = new.set_axis(labelled_like(new.index, old.index, name))
    if not overlap and new.index[0] <= old.index[-1]:
        raise ValueError(
            f"The new rows of {name} start at {format_date(new.index[0])}, but the sample runs to "
            f"{format_date(old.index[-1])}. Pass only later rows, or use apply() for a new sample."
        )
    if (continuation := _continuation(old.index, len(new))).equals(new.index):
        return pd.concat([old, new.set_axis(continuation)])  # which keeps the index's freq
    return pd.concat([old[~old.index.isin(new.index)], new]).sort_index()


def _continuation(index: pd.Index, steps: int) -> pd.Index:
    """The next labels under the index's own ``freq``, such as a holiday calendar; else none."""
    if not isinstance(index, pd.DatetimeIndex) or index.freq is None:
        return index[:0]
    following = pd.date_range(index[-1], periods=steps + 1, freq=index.freq, name=index.name)
    return following[1:].as_unit(index.unit)
