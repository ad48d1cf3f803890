"""Reading files: the time against pandas', and the peak memory against the file's size."""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from harness import peak_megabytes, row, table

import statsmodels_volext as vx

GERMAN = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"}


def prices(rows: int, columns: int) -> pd.DataFrame:
    steps = np.random.default_rng(0).normal(0, 1e-4, (rows, columns))
    hours = pd.date_range("1905-01-01", periods=rows, freq="h", name="date")
    return pd.DataFrame((2000 * np.exp(steps.cumsum(axis=0))).round(2), hours).add_prefix("s")


def clean(frame: pd.DataFrame) -> str:
    return frame.to_csv()


def german(frame: pd.DataFrame) -> str:
    """A title, semicolons, decimal commas and day-first dates, newest first."""
    return f"Kurse\n\n{frame[::-1].to_csv(**GERMAN)}"


def dollars(frame: pd.DataFrame) -> str:
    """Cells such as "$2,000.50", which pandas leaves as text."""
    return frame.to_csv(float_format="${:,.2f}".format)


def shuffled(frame: pd.DataFrame) -> str:
    """As ``german``, but with its rows in no order."""
    return german(frame.sample(frac=1, random_state=0))


def stacked(frame: pd.DataFrame) -> str:
    """As ``german``, but with one asset below another, and a column of tickers."""
    return german(frame.melt(var_name="ticker", value_name="close", ignore_index=False))


# How each file is written, its rows and columns, and the options that pandas needs for it.
FILES = [
    (clean, 1_000_000, 4, {}),
    (german, 1_000_000, 1, GERMAN | {"skiprows": 2}),
    (german, 500_000, 4, GERMAN | {"skiprows": 2}),
    (german, 20_000, 500, GERMAN | {"skiprows": 2}),
    (dollars, 200_000, 4, {}),
    (stacked, 5_000, 100, GERMAN | {"skiprows": 2}),
    (shuffled, 100_000, 4, GERMAN | {"skiprows": 2}),
]


def probe(path: str, options: str) -> None:
    """In a new process, print the CPU seconds of both readers and the memory that ours adds."""
    warnings.filterwarnings("ignore", "Read prices.csv")
    before = peak_megabytes()
    start = time.process_time()
    frame = vx.read_data(path)
    ours = time.process_time() - start
    added = peak_megabytes() - before
    start = time.process_time()
    pd.read_csv(path, index_col=0, parse_dates=True, **json.loads(options))
    theirs = time.process_time() - start
    if "ticker" in frame:
        frame = frame.pivot(columns="ticker", values="close")
        frame = frame[[f"s{i}" for i in range(frame.shape[1])]]
    expected = prices(*frame.shape)
    assert frame.index.equals(expected.index)
    np.testing.assert_allclose(frame, expected, rtol=1e-14)
    print(json.dumps([ours, theirs, added]))


def reading() -> None:
    """``VOLEXT_READING_SCALE=0.2`` shortens the files to a fifth."""
    scale = float(os.environ.get("VOLEXT_READING_SCALE", "1"))
    table("File", "shape", "size", "read_data", "pd.read_csv", "time ratio", "memory over size")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "prices.csv")
        for write, full_rows, columns, options in FILES:
            rows = int(scale * full_rows)
            path.write_text(write(prices(rows, columns)))
            command = [sys.executable, __file__, path, json.dumps(options)]
            ours, theirs, added = json.loads(subprocess.check_output(command))
            size = path.stat().st_size / 2**20
            times = (f"{ours:.2f} s", f"{theirs:.2f} s", f"{ours / theirs:.1f}x")
            shape = f"{rows:,} x {columns}"
            row(write.__name__, shape, f"{size:.0f} MB", *times, f"{added / size:.1f}x")


if __name__ == "__main__":
    probe(*sys.argv[1:])
