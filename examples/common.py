"""What the studies share: their options, their data, and how they print and save."""

import argparse
import sys
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import statsmodels_volext as vx

LEAST_YEARS = 6


def parse(parser, defaults):
    """The options of the command line, which override the ``defaults`` of a notebook."""
    if unknown := set(defaults) - set(vars(parser.parse_args([]))):
        raise TypeError(f"Study has no option {unknown.pop()}.")
    parser.set_defaults(**defaults)
    return parser.parse_args([] if "ipykernel" in sys.modules else None)


def read_options(name, defaults):
    """The options of a study of daily returns."""
    parser = argparse.ArgumentParser(description=f"The study {name}, on shipped or own data.")
    parser.add_argument("--csv", metavar="FILE", help="a CSV, Excel or Stata file with dates")
    for option, text in {
        "--prices": "its columns of daily prices",
        "--returns": "or its columns of daily log returns in percent",
        "--drivers": "monthly columns, repeated on each day or given once a month",
        "--growth": "monthly columns of levels, whose growth in percent is a driver",
    }.items():
        parser.add_argument(option, nargs="+", default=[], metavar="COLUMN", help=text)
    parser.add_argument("--drivers-csv", metavar="FILE", help="a second file that holds those")
    parser.add_argument("--start", metavar="DATE", help="the first return, such as 1994-01")
    parser.add_argument("--end", metavar="DATE", help="the last return")
    parser.add_argument("--quick", action="store_true", help="short chains and few refits")
    options = parse(parser, defaults)
    if options.prices and options.returns:
        parser.error("Name either --prices or --returns, not both.")
    if not options.csv and (options.prices or options.returns):
        parser.error("--prices and --returns name columns of a file. Add --csv.")
    if options.drivers_csv and not (options.drivers or options.growth):
        parser.error("Name the columns of --drivers-csv, with --drivers or --growth.")
    return options


def read_dated(path):
    """A user's file, indexed by date."""
    data = vx.read_data(path)
    if not isinstance(data.index, pd.DatetimeIndex):
        raise SystemExit(f"{path} has no dates. Add a column of them.")
    return data


def select(data, columns, options):
    """Some ``columns`` of a file, which the user names with ``options``."""
    if not columns or not set(columns) <= set(data):
        raise SystemExit(f"Name columns with {options}, among: {', '.join(data)}.")
    return data[columns]


def daily_returns(data, options):
    """Log returns in percent, on the days on which every market traded."""
    values = select(data, options.returns or options.prices, "--prices or --returns")
    return values.dropna() if options.returns else pd.DataFrame(vx.log_returns(values.dropna()))


def whole_months(returns):
    """Without a first or last month that lacks over a week, since its variance would be too low."""
    months, (first, last) = returns.index.to_period("M"), returns.index[[0, -1]]
    missed = [(months[0], first.day - 1), (months[-1], last.days_in_month - last.day)]
    partial = [month for month, days in missed if days > 7]
    for month in partial:
        say(f"{month} is left out, since the returns cover only part of it.")
    return returns[~months.isin(partial)]


def monthly_drivers(data, options):
    """A column for each driver that the user named, on a PeriodIndex."""
    columns = select(data, [*options.drivers, *options.growth], "--drivers or --growth")
    months = columns.loc[:, ~columns.columns.duplicated()].groupby(data.index.to_period("M"))
    for name, counts in months.nunique().items():
        if counts.max() > 1:
            raise SystemExit(f"{name} changes within {counts.idxmax()}. Drivers must be monthly.")
    levels = months.last()
    growth = {f"{name}_growth": vx.log_returns(levels[name]) for name in options.growth}
    return levels[options.drivers].assign(**growth)


class SavesFigures:
    """What every study has: a name, under which it saves its figures."""

    name: str

    def save(self, figure, title):
        """Write a figure to the folder ``figures``."""
        Path("figures").mkdir(exist_ok=True)
        figure.savefig(f"figures/{self.name}_{title}.png", dpi=110)
        if "ipykernel" not in sys.modules:  # a notebook shows it too
            plt.close(figure)


class Study(SavesFigures):
    """
    A study's data: the shipped series, or any dated file that ``vx.read_data`` opens.

    The options come from the command line; run a study with ``--help``. In a notebook they are
    keywords, as in ``Study("name", "file.csv", prices=["Close"], quick=True)``.

    Attributes
    ----------
    returns : DataFrame
        Daily log returns in percent.
    drivers : DataFrame
        Monthly macro series. It has no columns if the user named none.
    data : DataFrame
        All daily columns, with their names in lower case.
    published : bool
        Whether this is all of mfGARCH's df_mfgarch.csv, which covers the US papers' samples.
    quick : bool
        Whether to run short chains and few refits.
    mcmc : dict
        Arguments of ``fit`` for MCMC.
    n_jobs : int
        Processes of a backtest.
    """

    def __init__(self, name, csv=None, *, assets=1, **defaults):
        options = read_options(name, defaults | {"csv": csv})
        is_mfgarch = Path(options.csv or "").name == "df_mfgarch.csv"
        if is_mfgarch and not (options.returns or options.prices):
            options.returns = ["return"]
            options.drivers = options.drivers or ["dindpro", "dhousing", "nai"]
        if options.csv:
            data = read_dated(options.csv)
            returns, self.drivers = daily_returns(data, options), pd.DataFrame()
        else:
            data, self.drivers = vx.datasets.load_sp500(), vx.datasets.load_macro()
            returns = data.ret.to_frame("sp500") if assets == 1 else vx.datasets.load_markets()
            returns = returns[:"2018-11"]  # the last month of the drivers
        if options.drivers or options.growth:
            source = read_dated(options.drivers_csv) if options.drivers_csv else data
            self.drivers = monthly_drivers(source, options)

        returns = returns.loc[options.start : options.end]
        if (months := returns.index.to_period("M").nunique()) < 12 * LEAST_YEARS:
            raise SystemExit(
                f"The returns cover {months} months. Give {LEAST_YEARS} years or more."
            )
        self.returns = whole_months(returns)
        self.data = data.loc[self.returns.index].rename(columns=str.lower)
        self.published = is_mfgarch and not (options.start or options.end)
        self.name, self.quick = name, options.quick
        self.mcmc = {"rng": 0, "chains": 2, "draws": 250} if self.quick else {"rng": 0}
        self.n_jobs = 1 if self.quick else -1
        if self.quick:
            say("This is a quick run. Its chains are too short to converge, so quote none of it.")


def show(title, table):
    """Print a table or a summary under a title."""
    if isinstance(table, pd.DataFrame | pd.Series):
        table = table.to_string(float_format="{:.4f}".format)
    print(f"\n{title}\n\n{table}", flush=True)


def say(text):
    """Print a paragraph."""
    print(f"\n{textwrap.fill(text, 78)}", flush=True)
