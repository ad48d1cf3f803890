"""Reading files: the time against pandas', and its growth with the rows."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from harness import row, table, timed

import statsmodels_volext as vx


def prices(rows: int) -> pd.DataFrame:
    steps = np.random.default_rng(0).normal(0, 1e-4, (rows, 4))
    minutes = pd.date_range("2015-01-01", periods=rows, freq="min", name="date")
    values = (2000 * np.exp(steps.cumsum(axis=0))).round(2)
    return pd.DataFrame(values, minutes, ["open", "high", "low", "close"])


def clean(path: Path, rows: int) -> None:
    prices(rows).to_csv(path)


def german(path: Path, rows: int) -> None:
    """A title, semicolons, decimal commas and day-first dates, newest first."""
    text = prices(rows)[::-1].to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
    path.write_text(f"Kurse\n\n{text}")


def reading() -> None:
    table("File", "rows", "read_data", "pd.read_csv", "ratio", "growth from a tenth of the rows")
    by_hand = {"sep": ";", "decimal": ",", "skiprows": 2, "date_format": "%d.%m.%Y %H:%M"}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Read prices.csv")
        path = Path(folder, "prices.csv")
        for write, rows, options in [(clean, 1_000_000, {}), (german, 200_000, by_hand)]:
            write(path, rows // 10)
            tenth, _ = timed(lambda: vx.read_data(path), 3)
            write(path, rows)
            ours, frame = timed(lambda: vx.read_data(path), 3)
            theirs, expected = timed(
                lambda options=options: pd.read_csv(path, index_col=0, parse_dates=True, **options),
                3,
            )
            expected = expected.sort_index()
            assert frame.index.equals(expected.index)
            np.testing.assert_allclose(frame, expected, rtol=1e-14)
            times = (f"{ours:.2f} s", f"{theirs:.2f} s", f"{ours / theirs:.1f}x")
            row(write.__name__, f"{rows:,}", *times, f"{ours / tenth:.1f}x")
