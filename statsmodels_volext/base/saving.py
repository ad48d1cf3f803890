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

from .encoding import decode, encode

FORMAT_VERSION = 3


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
        target = Path(fname).expanduser().resolve()
        if not target.parent.is_dir():
            raise FileNotFoundError(f"The folder {target.parent} does not exist. Create it.")
        write_atomically(target, data)

    @classmethod
    def load(cls, fname: Any) -> Self:
        """Read what ``save`` wrote. A pickle can run code: load only files that you trust."""
        data = fname.read() if hasattr(fname, "read") else Path(fname).expanduser().read_bytes()
        try:
            return pickle.loads(data)
        except (pickle.UnpicklingError, EOFError) as error:
            raise ValueError(f"{fname} is cut short or was not written by save().") from error
