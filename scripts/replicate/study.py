"""What the studies share: their settings, their files and the way they print."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import statsmodels_volext as vx


@dataclass
class Study:
    """The folder of the data, and how to run. ``quick`` shrinks each design to a mere test."""

    folder: Path
    quick: bool = False
    cache: Path | None = None
    n_jobs: int = 1

    def read(self, name):
        return vx.read_data(self.folder / name)

    def sp500(self):
        """Returns in percent, realized variances and two monthly indicators of activity."""
        file, columns = self.folder / "df_mfgarch.csv", ["return", "rv", "dindpro", "nai"]
        return pd.read_csv(file, index_col="date", parse_dates=True)[columns]

    def sample(self, returns):
        """The published sample or, to be quick, its last two years or so."""
        return returns.iloc[-500:] if self.quick else returns

    def backtest(self, models, start, **options):
        return vx.backtest(models, start, cache=self.cache, n_jobs=self.n_jobs, **options)


def show(title, table, digits=4):
    text = table.to_string(float_format=f"{{:.{digits}f}}".format, na_rep="")
    print(f"\n{title}\n\n{text}", flush=True)


def beside(published, results):
    """The ``published`` parameters, and ours with their standard errors."""
    columns = {"published": pd.Series(published), "ours": results.params, "std err": results.bse}
    return pd.concat(columns, axis=1, join="inner")
