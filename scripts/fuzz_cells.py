"""
Fuzz the parser of dates or of numbers, which may neither hang nor raise any error but its own.

    pip install atheris
    python scripts/fuzz_cells.py dates -max_total_time=120 -timeout=5

The first argument is "dates", "numbers" or "labels" (single dates, which is far faster), and the
others go to libFuzzer. An input is a column, with one cell to a line. Each fault is printed once,
on a line that starts with FAULT.
"""

import sys
import tempfile
import traceback
import warnings
from contextlib import suppress
from pathlib import Path

import atheris
import pandas as pd

from statsmodels_volext.data.dates import columns, context, reader
from statsmodels_volext.data.files import numbers

SEEDS = {
    "dates": """2008-10-15 2008-10-15T09:30:00.5 15.10.2008 10/15/08 15-Oct-08 20081015 200810
        20081015_0930 2008-W42 2008m1 Oct-08 2008.1 2008:1 Q1-2008 2008-281 2008281 H21.4.1 39731
        1224028801 平成21年10月15日 2008年第1季度 1/1/26_4:00pm+01:00 15102008 200810150931 2001""",
    "numbers": "1,234.5 1.234,5 1'234 $12 12€ (12) 1.5% 1e5 31.9K 1.2bn 3.1\u00a0p 1万 n/a -inf ~",
}
# Pieces that the fuzzer may insert. It cannot see into regular expressions to find them.
PIECES = """00 99 31 366 1500 2250 9999 99999999999999999999 e308 e999 inf nan - / . , : ( ) % $ bn
    Feb Q W M T pm 23:59:59 +14:00 R 元 年 民國 ² ① ٣ \u2212"""
TITLES = (None, "date", "quarter", "time")
faults: set[tuple[str, int | None]] = set()


def parse_dates(cells: list[str], choice: int) -> None:
    """Read the cells as labels, or as the columns of a table, in text or as numbers."""
    labels = pd.Series(cells, name=TITLES[choice % 4])
    if choice & 4:
        with suppress(ValueError):
            labels = labels.astype(float)
    setting = context.DateContext("x", (None, None, True, False)[choice >> 3 & 3], [])
    half = len(cells) // 2
    if choice < 192 or not half:
        reader.read_dates(pd.Index(labels), setting)
        return
    titles = (["date", "time"], ["year", "day"], ["year", "month"], ["date", "date.1"])[choice % 4]
    table = pd.DataFrame(labels.to_numpy()[: 2 * half].reshape(half, 2), columns=titles)
    if choice & 32:
        columns.given_dates(table, [0, 1], setting)
    else:
        columns.find_dates(table, setting)


def parse_numbers(cells: list[str], choice: int) -> None:
    """Read the cells as a column of a file."""
    column = numbers.ParsedColumn("x", list(cells), list(range(len(cells))), "x")
    column.ambiguous_cell()
    column.values(".,"[choice % 2])


def parse_labels(cells: list[str], choice: int) -> None:
    """Split each cell into the fields of a date."""
    for cell in cells:
        numbers.is_date(cell)


PARSERS = {"dates": parse_dates, "numbers": parse_numbers, "labels": parse_labels}


def run(data: bytes) -> None:
    """Parse one input, whose first byte chooses the options, and print a new fault."""
    cells = data[1:].decode(errors="ignore").split("\n")
    try:
        PARSERS[target](cells, data[0] if data else 0)
    except Exception as error:
        stack = traceback.extract_tb(error.__traceback__)
        last = [frame for frame in stack if "statsmodels_volext" in frame.filename][-1]
        is_ours = type(error) is ValueError and str(last.line).startswith("raise")
        if not is_ours and (last.filename, last.lineno) not in faults:
            faults.add((last.filename, last.lineno))
            print(f"FAULT {error!r} in {last.name}:{last.lineno} on {data[0]} {cells}", flush=True)


if __name__ == "__main__":
    target = sys.argv[1]
    for name, module in list(sys.modules.items()):
        if name.startswith(("statsmodels_volext.data.dates.", numbers.__name__)):
            for owner in (module, numbers.ParsedColumn):
                for function in list(vars(owner).values()):
                    if hasattr(function, "__code__") and function.__module__ == name:
                        atheris.instrument_func(function)
    warnings.simplefilter("error")
    corpus = Path(tempfile.mkdtemp())
    for i, cell in enumerate(SEEDS.get(target, SEEDS["dates"]).split()):
        cells = [digit.join(cell.rsplit("1", 1)) for digit in "1324"]
        for choice in (1, 5, 192 + i):
            (corpus / f"{i}-{choice}").write_bytes(bytes([choice]) + "\n".join(cells).encode())
    escaped = ("".join(f"\\x{byte:02x}" for byte in piece.encode()) for piece in PIECES.split())
    (corpus / "pieces").write_text("".join(f'"{piece}"\n' for piece in escaped))
    options = [f"-dict={corpus / 'pieces'}", "-max_len=400", *sys.argv[2:]]
    atheris.Setup([sys.argv[0], str(corpus), *options], run)
    atheris.Fuzz()
