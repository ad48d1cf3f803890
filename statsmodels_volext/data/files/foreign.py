"""Knowing the data files of MATLAB and R, so as to say how to convert them."""

import bz2
import io
import lzma
import os
import re
from contextlib import suppress
from pathlib import Path


def refuse_other_programs(content: bytes, path: str | os.PathLike[str] | None, name: str) -> None:
    """Refuse a MATLAB or R data file, with the line that converts it to CSV."""
    start = _unpacked_start(content)
    file = Path(path or "FILE").expanduser()
    source = repr(file.as_posix())
    target = repr(f"{file.as_posix()}.csv")  # with_suffix could name a file that the user has
    if re.match(rb"MATLAB \d\.\d MAT-file", start):
        raise ValueError(f"{name} is a MATLAB file. {_matlab_advice(content, source, target)}")
    if re.match(rb"RD[ABX][23]\n", start):
        table = f"get(load({source})[1])"
    elif start.startswith((b"X\n\0\0\0\2", b"X\n\0\0\0\3")):
        table = f"readRDS({source})"
    elif content.startswith(b"\xfd7zXZ\0") or re.match(rb"BZh\d1AY&SY", content):
        raise ValueError(f"{name} is compressed as .bz2 or .xz. Unpack it, and read that file.")
    else:
        return
    raise ValueError(
        f"{name} is an R data file. Save it as CSV in R, after loading any package that its class "
        f"needs, such as xts: write.csv(as.data.frame({table}), {target})"
    )


def _unpacked_start(content: bytes) -> bytes:
    """The first bytes of a file, from within the bzip2 or xz in which R may have packed it."""
    for decompressor in (bz2.BZ2Decompressor(), lzma.LZMADecompressor(lzma.FORMAT_XZ)):
        with suppress(OSError, lzma.LZMAError):
            if start := decompressor.decompress(content[:2_000_000], 32):
                return start
    return content[:32]


def _matlab_advice(content: bytes, source: str, target: str) -> str:
    """How to convert the largest numeric array: by scipy where that can, and else in MATLAB."""
    from scipy.io import whosmat

    sizes = {}
    with suppress(Exception):  # version 7.3, or a damaged file
        for variable, shape, kind in whosmat(io.BytesIO(content)):
            if len(shape) == 2 and re.fullmatch(r"double|single|u?int\d+", kind):
                sizes[variable] = shape[0] * shape[1]
    largest = max(sizes, key=sizes.__getitem__, default="")
    if not sizes.get(largest, 0) > 1:
        return (
            f"Save its table as CSV in MATLAB: load({source}), and then writetable(x, {target}) "
            "for a table x, or writematrix for an array."
        )
    return (
        f"Its arrays are {', '.join(sizes)}. Import scipy.io, and save one as CSV: "
        f"pd.DataFrame(scipy.io.loadmat({source}, squeeze_me=True)[{largest!r}])"
        f".add_prefix({largest!r}).to_csv({target}, index=False)"
    )
