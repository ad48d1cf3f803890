"""The short form of a summary's notes, which is printed wherever their p-value is."""

import textwrap
from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

_WIDTH = 78


def brief_caveat(notes: Sequence[str]) -> str:
    """The first sentence of each of the ``notes``, which must therefore stand alone."""
    sentences = [note.partition(". ")[0].removesuffix(".") for note in notes]
    return f"Note: {'. '.join(sentences)}. See summary()."


def dataclass_text(record: "DataclassInstance") -> str:
    """What the ``repr`` of a dataclass is by default."""
    shown = [f"{each.name}={getattr(record, each.name)!r}" for each in fields(record) if each.repr]
    return f"{type(record).__name__}({', '.join(shown)})"


def with_caveat(text: str, notes: Sequence[str]) -> str:
    """An object's ``text`` at a prompt, with the brief form of any ``notes`` below it."""
    return f"{text}\n{textwrap.fill(brief_caveat(notes), _WIDTH)}" if notes else text
