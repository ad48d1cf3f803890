"""
The saved format.

A pickle names its classes as the package root exports them, never by their modules. Their state is
made of dicts, lists, strings, numbers and bytes, so it outlives changes to our modules, to numpy
and to pandas.
"""

import os
import pickle
import sys
import uuid
from pathlib import Path
from typing import Any, Self, SupportsIndex

import numpy as np
import pandas as pd

FORMAT_VERSION = 2
_KIND = "__kind__"


def encode(value: Any) -> Any:
    """``value`` with its numpy and pandas objects replaced by tagged dicts."""
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [encode(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        if value.dtype.kind not in "biufM":
            return _tagged("objects", items=[_plain_label(item) for item in value])
        return _tagged("array", dtype=value.dtype.str, shape=value.shape, data=value.tobytes())
    if isinstance(value, pd.Index):
        return _encode_index(value)
    if isinstance(value, pd.Series):
        name = _plain_label(value.name)
        return _tagged("series", values=pd.Index(value.array), index=value.index, name=name)
    if isinstance(value, pd.DataFrame):
        return _tagged("frame", columns=[column for _, column in value.items()])
    return value


def _tagged(kind: str, **fields: Any) -> dict[str, Any]:
    return {_KIND: kind, **encode(fields)}


def _plain_label(label: Any) -> Any:
    if isinstance(label, str | int | float | np.number | np.bool_):
        return label
    return None if pd.isna(label) is True else str(label)


def _encode_index(index: pd.Index) -> dict[str, Any]:
    name = _plain_label(index.name)
    if isinstance(index, pd.PeriodIndex):
        return _tagged("periods", ordinals=index.asi8, freq=index.freqstr, name=name)
    if isinstance(index, pd.RangeIndex):
        return _tagged("range", start=index.start, stop=index.stop, step=index.step, name=name)
    if isinstance(index, pd.CategoricalIndex):
        return _tagged("categories", codes=index.codes, levels=index.categories, name=name)
    if not isinstance(index, pd.DatetimeIndex):
        return _tagged("labels", labels=index.to_numpy(), name=name)
    freq: Any = index.freqstr
    if isinstance(index.freq, pd.offsets.CustomBusinessDay):
        holidays = [str(day) for day in index.freq.holidays]
        freq = {"n": index.freq.n, "weekmask": index.freq.weekmask, "holidays": holidays}
    elif type(index.freq) is pd.DateOffset:
        freq = None
    zone: Any = None if index.tz is None else str(index.tz)
    if zone and zone.startswith("tz"):  # dateutil's zones have no name to be found by
        zone = index.tz
    utc = index if zone is None else index.tz_convert(None)
    return _tagged("dates", utc=utc.to_numpy(), zone=zone, freq=freq, name=name)


def _decode_dates(utc: np.ndarray, zone: Any, freq: Any, name: Any) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(utc, name=name)
    if zone is not None:
        index = index.tz_localize("UTC").tz_convert(zone)
    return pd.DatetimeIndex(
        index, freq=pd.offsets.CustomBusinessDay(**freq) if isinstance(freq, dict) else freq
    )


_DECODERS: dict[str, Any] = {
    "array": lambda dtype, shape, data: np.frombuffer(data, dtype).reshape(shape).copy(),
    "objects": lambda items: np.array(items, dtype=object),
    "labels": lambda labels, name: pd.Index(labels, name=name),
    "range": pd.RangeIndex,
    "dates": _decode_dates,
    "periods": lambda ordinals, **rest: pd.PeriodIndex.from_ordinals(ordinals, **rest),
    "categories": lambda codes, levels, name: pd.CategoricalIndex(
        pd.Categorical.from_codes(codes, levels), name=name
    ),
    "series": lambda values, index, name: pd.Series(values.array, index, name=name),
    "frame": lambda columns: pd.concat(columns, axis=1),
}


def decode(value: Any) -> Any:
    """The inverse of ``encode``. Tuples come back as lists."""
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    fields = {key: decode(item) for key, item in value.items() if key != _KIND}
    return _DECODERS[value[_KIND]](**fields) if _KIND in value else fields


def write_atomically(target: Path, data: bytes) -> None:
    """Replace ``target`` only once all of ``data`` is on disk."""
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def versioned(state: dict[str, Any]) -> dict[str, Any]:
    """``state`` as a pickle holds it."""
    return {"format": FORMAT_VERSION, "state": encode(state)}


def read_state(saved: dict[str, Any]) -> dict[str, Any]:
    """The inverse of ``versioned``."""
    if saved["format"] > FORMAT_VERSION:
        raise ValueError(
            f"This file has format version {saved['format']}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade statsmodels-volext."
        )
    return decode(saved["state"])


class Saved:
    """An object that pickles as the versioned, plain form of ``_state()``."""

    def _state(self) -> dict[str, Any]:
        raise NotImplementedError

    def _restore(self, state: dict[str, Any]) -> None:
        raise NotImplementedError

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        root, name = sys.modules[__name__.partition(".")[0]], type(self).__name__
        if getattr(root, name, None) is not type(self):  # a user's own subclass
            return super().__reduce_ex__(protocol)
        return vars(root)["_blank"], (name,), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        return versioned(self._state())

    def __setstate__(self, saved: dict[str, Any]) -> None:
        self._restore(read_state(saved))


class SavedToFile(Saved):
    """Adds ``save`` and ``load``."""

    def save(self, fname: Any) -> None:
        """Write a pickle to a path or an open binary file. A failed write keeps the old file."""
        data = pickle.dumps(self, protocol=4)
        if hasattr(fname, "write"):
            fname.write(data)
            return
        target = Path(fname).resolve()
        if not target.parent.is_dir():
            raise FileNotFoundError(f"The folder {target.parent} does not exist. Create it.")
        write_atomically(target, data)

    @classmethod
    def load(cls, fname: Any) -> Self:
        """Read what ``save`` wrote. A pickle can run code: load only files that you trust."""
        data = fname.read() if hasattr(fname, "read") else Path(fname).read_bytes()
        try:
            return pickle.loads(data)
        except (pickle.UnpicklingError, EOFError) as error:
            raise ValueError(f"{fname} is cut short or was not written by save().") from error
