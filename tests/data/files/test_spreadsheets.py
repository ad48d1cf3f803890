"""The kinds of workbook other than .xlsx."""

from datetime import date
from pathlib import Path

import pandas as pd
import pytest
import statsmodels
from numpy import nan

import statsmodels_volext as vx

from .reading import assert_holds, read

# No maintained library writes .xls. statsmodels ships one of Excel's own, and its export as text.
NOWCAST = Path(statsmodels.__file__).parent.joinpath(
    "tsa/statespace/tests/results/frbny_nowcast/Nowcasting/data/US/2016-06-29.xls"
)


@pytest.mark.skipif(not NOWCAST.exists(), reason="statsmodels is installed without its tests")
def test_an_xls_file_equals_its_export_as_text():
    expected = pd.read_csv(NOWCAST.with_suffix(".csv"), index_col=0)
    dates = pd.to_datetime(expected.index, format="%m/%d/%y")
    assert_holds(vx.read_data(NOWCAST), dates, expected.to_dict("list"))


def test_an_ods_file_is_read_from_the_sheet_with_data(tmp_path):
    odfdo = pytest.importorskip("odfdo")
    days = [date(2024, 1, 29), date(2024, 1, 30), date(2024, 1, 31)]
    columns = [days, [4927.93, None, 4845.65], [-3, 5, 12]]
    sheets = {
        "Notes": [["Source", "a bank"]],
        "Daily": [["Date", "Clôture", "Change"], *zip(*columns, strict=True)],
    }
    document = odfdo.Document("spreadsheet")
    document.body.clear()
    for title, rows in sheets.items():
        table = odfdo.Table(title)
        table.set_values(rows)
        document.body.append(table)
    document.save(tmp_path / "prices.ods")

    frame, said = read((tmp_path / "prices.ods").read_bytes())
    assert_holds(frame, days, {"Clôture": [4927.93, nan, 4845.65], "Change": [-3, 5, 12]})
    assert "sheet 'Daily'" in said
