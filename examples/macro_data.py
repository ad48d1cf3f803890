"""The options and the data of a study of quarterly GDP and monthly indicators."""

import argparse

import pandas as pd
from arch.data import core_cpi, default, frenchdata
from common import SavesFigures, parse, read_dated, say, select
from statsmodels.datasets import macrodata

LEAST_QUARTERS = 60


def read_options(name, defaults):
    """The options of a study of GDP."""
    parser = argparse.ArgumentParser(description=f"The study {name}, on shipped or own data.")
    parser.add_argument("--csv", metavar="FILE", help="a dated file of monthly indicators")
    parser.add_argument("--gdp", metavar="COLUMN", help="the level of GDP, one value a quarter")
    parser.add_argument("--gdp-csv", metavar="FILE", help="a second file that holds GDP")
    for option, text in {
        "--indicators": "the monthly columns to use, by default all",
        "--rates": "those in percent, such as unemployment, which enter as changes",
    }.items():
        parser.add_argument(option, nargs="+", default=[], metavar="COLUMN", help=text)
    parser.add_argument("--as-of", metavar="MONTH", help="when the file was made, such as 2017-01")
    parser.add_argument("--quick", action="store_true", help="a race of only four quarters")
    options = parse(parser, defaults)
    of_file = (options.gdp, options.gdp_csv, options.indicators, options.rates, options.as_of)
    if any(of_file) and not options.csv:
        parser.error("Those options describe a file. Add --csv.")
    return options


def shipped_levels():
    """US GDP from statsmodels and five indicators from arch, as far as August 2009 knew them."""
    gdp = macrodata.load_pandas().data.realgdp.rename("gdp")
    gdp.index = pd.period_range("1959Q1", periods=len(gdp), freq="Q")
    yields = default.load()
    factors = frenchdata.load()
    columns = {
        "stocks": (1 + (factors["Mkt-RF"] + factors.RF) / 100).cumprod(),
        "core_cpi": core_cpi.load().CPILFESL[:"2009-07"],
        "default_spread": yields.BAA - yields.AAA,
        "aaa_yield": yields.AAA,
        "bill_rate": 12 * factors.RF,
    }
    return gdp[:"2009Q2"], pd.DataFrame(columns).to_period("M")["1957":"2009-08"]


def by_period(columns, freq, remedy):
    """The one value that each of the ``columns`` has in each period, or else NaN."""
    periods = columns.groupby(columns.index.to_period(freq))
    for name, counts in periods.nunique().items():
        if counts.max() > 1:
            raise SystemExit(f"{name} changes within {counts.idxmax()}. {remedy}")
    values = periods.last().dropna(how="all")
    return values.reindex(pd.period_range(values.index[0], values.index[-1]))


def own_levels(options):
    """GDP and the indicators in the user's files."""
    data = read_dated(options.csv)
    source = read_dated(options.gdp_csv) if options.gdp_csv else data
    column = select(source, [options.gdp] if options.gdp else [], "--gdp")
    gdp = by_period(column, "Q", "Name a quarterly column with --gdp.")[options.gdp]
    if not (gdp > 0).all():
        raise SystemExit(
            f"{options.gdp} is missing or not positive in {(gdp > 0).idxmin()}. Give the level of "
            "GDP in every quarter, and not its growth."
        )
    if len(gdp) < LEAST_QUARTERS:
        raise SystemExit(f"{options.gdp} has {len(gdp)} quarters. Give {LEAST_QUARTERS} or more.")
    names = dict.fromkeys([*(options.indicators or data.select_dtypes("number")), *options.rates])
    names.pop(options.gdp, None)
    columns = select(data, list(names), "--indicators and --rates")
    return gdp, by_period(columns, "M", "Name monthly columns with --indicators.")


class MacroStudy(SavesFigures):
    """
    A study's GDP and indicators: the shipped ones, or those of any file that ``read_data`` opens.

    The options come from the command line; run the study with ``--help``. In a notebook they are
    keywords, as in ``MacroStudy("name", "file.csv", gdp="GDPC1", as_of="2017-01")``.

    Attributes
    ----------
    gdp : Series
        The level of GDP in each quarter.
    levels : DataFrame
        The monthly indicators as they are published, each up to its newest value.
    rates : list of str
        The indicators that are in percent.
    as_of : Period
        The month in which the data were gathered.
    quick : bool
        Whether to run a short race.
    """

    def __init__(self, name, csv=None, **defaults):
        options = read_options(name, defaults | {"csv": csv})
        self.name = name
        self.quick = options.quick
        if not options.csv:
            self.gdp, self.levels = shipped_levels()
            self.rates = ["default_spread", "aaa_yield", "bill_rate"]
            self.as_of = self.levels.index[-1]
            return
        self.gdp, self.levels = own_levels(options)
        self.rates = options.rates
        newest = self.levels.index[-1]
        self.as_of = pd.Period(options.as_of, "M") if options.as_of else newest + 1
        if self.as_of < newest:
            raise SystemExit(f"The file has values for {newest}, so --as-of cannot be earlier.")
        if not options.as_of:
            say(
                f"The file is taken to date from {self.as_of}, the month after its newest value. "
                "If it does not, pass --as-of, since the publication delays follow from that."
            )
