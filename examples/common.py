"""What the five studies share: their options, reading a file, and saving figures."""

import argparse
import sys
from pathlib import Path

import pandas as pd

import statsmodels_volext as vx

# The tables are wide.
pd.set_option("display.width", 160, "display.max_columns", 30)
pd.set_option("display.float_format", "{:.4f}".format)


class Study:
    """
    A study's data: the shipped series, or any dated file that ``vx.read_data`` opens.

    The arguments may also come from the command line; run a study with ``--help``.

    Attributes
    ----------
    returns : DataFrame
        Daily log returns in percent.
    drivers : DataFrame
        Monthly macro series.
    data : DataFrame
        All daily columns.
    published : bool
        Whether the file is mfGARCH's df_mfgarch.csv, which covers the US papers' samples.
    """

    def __init__(self, name, csv=None, *, returns=None, prices=None, drivers=None, assets=1):
        parser = argparse.ArgumentParser(description=f"The study {name}, on shipped or own data.")
        parser.add_argument("--csv", default=csv, help="a CSV, Excel or Stata file with dates")
        for option, value, text in [
            ("--returns", returns, "its columns of daily log returns in percent"),
            ("--prices", prices, "or its columns of daily prices"),
            ("--drivers", drivers, "its monthly columns, repeated or given once a month"),
        ]:
            parser.add_argument(option, default=value, nargs="+", metavar="COLUMN", help=text)
        options = parser.parse_args([] if "ipykernel" in sys.modules else None)
        self._name = name
        self.published = Path(options.csv or "").name == "df_mfgarch.csv"
        if self.published and not options.returns:
            options.returns, options.drivers = ["return"], ["dindpro", "dhousing", "nai"]
        if options.csv:
            self._read(options)
        else:
            self.data = vx.datasets.load_sp500()[:"2018-11"]
            self.drivers = vx.datasets.load_macro()
            one = self.data.ret.to_frame("sp500")
            self.returns = one if assets == 1 else vx.datasets.load_markets()[:"2018-11"]

    def _read(self, options):
        self.data = data = vx.read_data(options.csv)
        if not isinstance(data.index, pd.DatetimeIndex):
            raise SystemExit(f"{options.csv} has no dates. Add a column of them.")
        columns, drivers = options.returns or options.prices, options.drivers or []
        if not columns or not {*columns, *drivers} <= set(data):
            raise SystemExit(f"Name returns or prices, and any drivers, among: {', '.join(data)}.")
        # Rows in which every market is closed are holidays.
        values = data[columns].dropna(how="all")
        self.returns = values if options.returns else vx.log_returns(values.dropna())
        months = data[drivers].groupby(data.index.to_period("M"))
        for name in months.nunique().loc[:, lambda counts: counts.max() > 1]:
            raise SystemExit(f"{name} changes within a month. Drivers must be monthly here.")
        self.drivers = months.last()

    def save(self, figure, title):
        """Write a figure to the folder ``figures``."""
        Path("figures").mkdir(exist_ok=True)
        figure.savefig(f"figures/{self._name}_{title}.png", dpi=110)


def show(title, table):
    """Print a table or a summary under a title."""
    print(f"\n{title}\n\n{table}", flush=True)


def intervals(results):
    """Estimates with their 95% intervals, as the papers print them."""
    rows = zip(results.params, results.conf_int().to_numpy(), strict=True)
    cells = [f"{value:.3f} [{low:.3f}, {high:.3f}]" for value, (low, high) in rows]
    return pd.Series(cells, results.params.index)
