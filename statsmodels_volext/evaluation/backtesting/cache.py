"""Finished windows on disk, under a digest of all that they depend on."""

import hashlib
import io
import os
import zipfile
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TypeAlias

import joblib
import numpy as np

from ...base.saving import write_atomically
from ...mcmc.priors import to_plain
from ...numerics.types import Array
from .contestant import Contestant, Outcome

Folder: TypeAlias = str | os.PathLike[str]


@cache
def _software() -> str:
    """A digest of this package's source, and of the versions of the libraries that fit."""
    digest = hashlib.sha256(str([version(p) for p in ("arch", "numpy", "scipy")]).encode())
    for path in sorted(Path(__file__).parents[2].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


class Store:
    """One contestant's windows in a ``folder``, or nowhere if that is None."""

    def __init__(self, folder: Folder | None, contestant: Contestant) -> None:
        self._folder = None if folder is None else Path(folder)
        if self._folder is not None:
            # A formula's functions show in the model's data. Frozen priors hold a random state.
            options = dict(contestant.fit_kwargs)
            options["priors"] = to_plain(options.get("priors") or {})
            settings = vars(replace(contestant, fit_kwargs=options, variables={}))
            self._folder /= joblib.hash([_software(), settings], "sha1")
            self._folder.mkdir(parents=True, exist_ok=True)

    def _path(self, origins: range, start: Array | None) -> Path:
        assert self._folder is not None
        warmth = "" if start is None else "-" + hashlib.sha256(start.tobytes()).hexdigest()[:16]
        return self._folder / f"{origins.start}-{origins.stop}{warmth}.npz"

    def read(self, origins: range, start: Array | None) -> Outcome | None:
        """A window, unless it is absent or damaged."""
        if self._folder is None:
            return None
        try:
            with np.load(io.BytesIO(self._path(origins, start).read_bytes())) as arrays:
                return Outcome(**arrays)
        except (OSError, ValueError, EOFError, TypeError, zipfile.BadZipFile):
            return None

    def write(self, origins: range, start: Array | None, outcome: Outcome) -> None:
        """Keep a window. One that failed is tried again next time."""
        if self._folder is not None and not any(outcome.causes):
            data = io.BytesIO()
            np.savez(data, **outcome._asdict())
            write_atomically(self._path(origins, start), data.getvalue())
