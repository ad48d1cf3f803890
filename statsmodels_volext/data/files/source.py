"""The bytes of a file, within a limit on its size, and the text that they encode."""

import codecs
import gzip
import io
import os
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO, TypeAlias

from ..dates.spellings.words import DATE_WORDS, folded
from .foreign import refuse_other_programs

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

MOST_BYTES = 250_000_000

# The bytes with which such files start.
_GZIP = b"\x1f\x8b"
ZIP = b"PK\x03\x04"
_UNPACKING_ERRORS = (
    *(OSError, EOFError, RuntimeError, OverflowError, UnicodeError),
    *(zipfile.BadZipFile, zlib.error),
)

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_LATIN = ("gb18030", "cp950", "cp932", "cp949", "cp1251", "cp1253", "cp1255", "cp1256", "cp874")
# Words that often head a table. An encoding under which one appears is probably right.
_TELLING_WORDS = [word for word in DATE_WORDS if not word.isascii()] + ["指标名称", "年份", "月份"]


def name_of(source: Source) -> str:
    """The name by which messages call a file."""
    path = _path_of(source)
    return "the file" if path is None else Path(path).name


def _path_of(source: Source) -> str | os.PathLike[str] | None:
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return path if isinstance(path, str | os.PathLike) else None


def load(source: Source, name: str) -> bytes | str:
    """The contents of a path or an open file, unpacked if it is one compressed file."""
    if isinstance(source, str | os.PathLike):
        if re.match(r"\w\w+://", str(source)):
            raise ValueError(f"read_data opens local files only. Download {source} first.")
        path = Path(source).expanduser()
        _check_size(path.stat().st_size, name)
        with path.open("rb") as file:
            content: bytes | str = file.read(MOST_BYTES + 1)
    elif hasattr(source, "read"):
        content = source.read(MOST_BYTES + 1)
    else:
        raise TypeError(f"path must be a path or an open file; got {type(source).__name__}.")
    _check_size(len(content), name)
    if isinstance(content, str):
        return content
    try:
        content = _unpacked(content, name)
    except _UNPACKING_ERRORS as error:
        raise ValueError(f"{name} cannot be unpacked ({error}). Download it again.") from error
    refuse_other_programs(content, _path_of(source), name)
    return content


def _check_size(size: int, name: str, verb: str = "has") -> None:
    """Refuse a file of more than ``MOST_BYTES``. ``verb`` is the message's verb."""
    if size > MOST_BYTES:
        raise ValueError(
            f"{name} {verb} more than {MOST_BYTES / 1e6:g} MB, the limit of read_data. Export "
            "fewer rows or columns, or read it in parts with pd.read_csv(usecols=, chunksize=)."
        )


def _unpacked(content: bytes, name: str) -> bytes:
    """The one file in a .gz or a .zip. A workbook, and any other file, comes back unchanged."""
    if content.startswith(_GZIP):
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
        _check_size(len(content), name, "unpacks to")
    if not content.startswith(ZIP):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()), name, "unpacks to")
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if {"[Content_Types].xml", "mimetype", "xl/workbook.xml"} & set(names):  # .xlsx or .ods
            return content
        if len(names) != 1 or names[0].lower().endswith((".zip", ".gz", ".xlsx", ".ods")):
            raise ValueError(f"{name} holds {', '.join(names[:5])}. Unpack it, and read one file.")
        with archive.open(names[0]) as file:
            inner = file.read(MOST_BYTES)
    if inner.startswith(ZIP):
        raise ValueError(f"{name} holds another archive, {names[0]}. Unpack it, and read that.")
    return inner


def decode(content: bytes | str, encoding: str | None, name: str, notes: list[str]) -> str:
    """The text of a file. An encoding that had to be inferred is noted."""
    if isinstance(content, str):
        return content
    encoding = encoding or _evident_encoding(content)
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"encoding must be one such as 'gb18030'; got {encoding!r}.") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(
                f"{name} is not in {encoding}, from byte {error.start}. Pass another encoding=."
            ) from None
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        notes.append(f"Took the encoding as {encoding}; if the names look wrong, pass encoding=.")
        return text
    raise ValueError(f"{name} is not text in a known encoding. Pass encoding=, or save it as CSV.")


def _evident_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4:
            return encoding
    return None


def _likely_encodings(content: bytes) -> list[str]:
    """Encodings to try, likeliest first. A table has too few letters for statistics alone."""
    import charset_normalizer

    lines = b"\n".join(line for line in content[:100_000].splitlines() if not line.isascii())
    telling = []
    for encoding in _NOT_LATIN:
        text = folded(lines.decode(encoding, "ignore"))
        if any(word in text for word in _TELLING_WORDS) or re.search(r"\d[年년] ?\d+[月월]", text):
            telling.append(encoding)
    # Accents come one or two at a time, and other scripts in longer runs.
    western = [] if re.search(rb"[\x80-\xff]{3}", lines) else ["cp1252"]
    matches = charset_normalizer.from_bytes(lines, cp_isolation=[*_NOT_LATIN, "cp1252", "cp1250"])
    return [*telling, *western, *(match.encoding for match in matches), "gb18030", "cp1252"]
