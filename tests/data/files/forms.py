"""A known table, written as a file in a random ordinary form."""

import csv
import io
import random

import numpy as np
import pandas as pd

from .reading import workbook

DAYS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y"),
    *("%m/%d/%y", "%y/%m/%d", "%d-%b-%y", "%b %d, %Y", "%d%b%Y", "%Y年%m月%d日", "%Y. %m. %d."),
    *("%y-%b-%d", "%d %B %Y", "%a, %d %b %Y", "%d-%m-%Y", "%Y-%m-%d 00:00:00", "%Y-%j"),
]
MONTHS = ["%Y-%m", "%Y%m", "%Ym%m", "%Y %b", "%b-%y", "%Y.%m", "%m/%Y", "%Y年%m月", "%Y:%m"]
# %q stands for the quarter.
QUARTERS = ["%YQ%q", "%Y-Q%q", "%Y:Q%q", "Q%q %Y", "%Y:%q", "%Y-%q", "%Y.%q", "%Y-%m-%d"]
HOURS = ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M", "%b %d, %Y %I:%M %p"]
HOURS += ["%Y%m%d %H%M%S"]
SPELLINGS = {"B": DAYS, "D": DAYS, "MS": DAYS + MONTHS, "QS": QUARTERS, "h": HOURS}
# The decimal mark, the thousands mark and the separators that go with them.
LOCALES = [(".", "", ",;\t|"), (".", ",", ",\t"), (",", "", ";\t,"), (",", ".", ";\t")]
LOCALES += [(",", "\N{NO-BREAK SPACE}", ";"), (".", "'", ";")]
UNITS = ["{}", "{}", "${}", "{} €", "{}%"]
NO_VALUE = ["-", ".", ":", "", "NA", "#N/A", "~"]
TITLES = [[], [], [["Prices, 1965 to 2020"], []], [["As of", "2024-01-31"]]]
TITLES += [[["Closing prices.\nRevised each year, and not adjusted."], []]]


def random_table(choose, freq, rows, places):
    """Two series with a few values missing, and now and then a date."""
    rng = np.random.default_rng(choose.randrange(2**32))
    start = pd.Timestamp("1965") + pd.Timedelta(days=choose.randrange(45 * 365))
    dates = pd.date_range(start, periods=rows, freq=freq)
    scale = choose.choice([1, 100, 2000, 1e6])
    values = rng.normal(choose.choice([0, 5 * scale]), scale, (rows, 2)).round(places)
    values[1:-1][rng.random((rows - 2, 2)) < 0.05] = np.nan
    table = pd.DataFrame(values, dates, ["close", "open"])
    if rows > 20 and choose.random() < 0.3:
        return table.drop(dates[choose.randrange(1, rows - 1)])
    return table


def random_file(seed, least_rows, decimals):
    """The contents of a file, and the table that it was written from."""
    choose = random.Random(seed)
    freq = choose.choice(list(SPELLINGS))
    places = choose.choice(decimals)
    table = random_table(choose, freq, choose.randint(least_rows, 60), places)
    spelling = choose.choice(SPELLINGS[freq])
    decimal, thousands, separators = choose.choice(LOCALES)
    marks = str.maketrans({".": decimal, ",": thousands})
    unit = choose.choice(UNITS)
    no_value = choose.choice(NO_VALUE)

    def cell(value):
        if np.isnan(value):
            return no_value
        return unit.format(f"{value:,.{places}f}".translate(marks))

    body = [
        [date.strftime(spelling.replace("%q", str(date.quarter))), *map(cell, values)]
        for date, values in zip(table.index, table.to_numpy(), strict=True)
    ]
    rows = [[choose.choice(["Date", "Fecha", "日期", "Data", "", "Zeitpunkt"]), *table]]
    rows += choose.choice([[], [["unit", "USD", "USD"]]])
    rows += choose.choice([body, body[::-1]])
    rows += choose.choice([[], [["Total", "12", "34"]]])
    if choose.random() < 0.5:  # the dates come last
        rows = [[*row[1:], row[0]] for row in rows]
    margin = choose.choice([[], [""]])
    rows = choose.choice(TITLES) + [margin + row for row in rows]
    rows += choose.choice([[], [[], ["Source: a bank, 2024"]]])
    if choose.random() < 0.1:
        return workbook(data=rows), table
    return as_text(choose, rows, separators), table


def as_text(choose, rows, separators):
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=choose.choice(separators),
        quoting=choose.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=choose.choice(["\n", "\r\n"]),
    )
    writer.writerows(rows)
    return text.getvalue().encode(choose.choice(["utf-8", "utf-8-sig", "utf-16"]))
