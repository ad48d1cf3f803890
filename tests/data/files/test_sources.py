"""Small imitations of what each source writes, with made-up values."""

import io
from datetime import datetime

import pandas as pd
import pytest
from numpy import nan

from .reading import assert_holds, read, workbook

DAYS, MONTHS = ["2024-01-30", "2024-01-31"], ["2023-11", "2023-12", "2024-01"]
D1, D2 = datetime(2024, 1, 30), datetime(2024, 1, 31)
M1, M2, M3 = datetime(2023, 11, 1), datetime(2023, 12, 1), datetime(2024, 1, 1)
FRED_MD = pd.date_range("1959-01", periods=26, freq="MS")

# The contents; the dates and columns that they hold; and a part of the warning, or none.
SOURCES = {
    "FRED": (
        "DATE,DGS10\n2024-01-30,.\n2024-01-31,3.99\n",
        (DAYS, {"DGS10": [nan, 3.99]}),
        "Took '.' as missing",
    ),
    "FRED's workbook": (
        lambda: workbook(
            README=[["FRED Graph Observations"], ["DGS10", "Yield", "Updated: 2024-02-01"]],
            Daily=[["observation_date", "DGS10"], [D1, 4.125], [D2, 3.99]],
        ),
        (DAYS, {"DGS10": [4.125, 3.99]}),
        "sheet 'Daily'; for 'README', pass sheet=",
    ),
    "FRED-MD": (
        "sasdate,RPI,S&P 500\nTransform:,5,5\n"
        + "".join(f"{d.month}/1/{d.year},{i}.5,{i}\n" for i, d in enumerate(FRED_MD))
        + ",,\n",
        (FRED_MD, {"RPI": [i + 0.5 for i in range(26)], "S&P 500": list(range(26))}),
        "Skipped row 2 ('Transform:')",
    ),
    "Yahoo": (
        "Date,Adj Close,Volume\n2024-01-30,null,null\n2024-01-31,4845.649902,4696120000",
        (DAYS, {"Adj Close": [nan, 4845.649902], "Volume": [nan, 4696120000]}),
        "'null'",
    ),
    "yfinance": (
        "Price,Close,Volume\nTicker,SPY,SPY\nDate,,\n2024-01-30,490.5,5\n2024-01-31,482.8,12\n",
        (DAYS, {"Close": [490.5, 482.8], "Volume": [5, 12]}),
        "Skipped rows 2 ('Ticker')",
    ),
    "yfinance, one column": (
        "Price,Close\nTicker,SPY\nDate,\n2024-01-30 00:00:00-05:00,1.5\n"
        "2024-01-31 00:00:00-05:00,2.5\n",
        (DAYS, {"Close": [1.5, 2.5]}),
        "Ticker",
    ),
    "yfinance, two tickers": (
        "Price,Close,Close,Low,Low\nTicker,A,B,A,B\nDate,,,,\n2024-01-30,1,2,3,4\n2024-01-31,5,6,7,8",
        (DAYS, {"Close A": [1, 5], "Close B": [2, 6], "Low A": [3, 7], "Low B": [4, 8]}),
        "Skipped row 3",
    ),
    "Investing.com": (
        '\ufeff"Date","Price","Vol.","Change %"\n"01/31/2024","4,845.65","","-1.61%"\n'
        '"01/30/2024","4,924.97","3.84B","0.06%"',
        (DAYS, {"Price": [4924.97, 4845.65], "Vol.": [3.84e9, nan], "Change %": [0.06, -1.61]}),
        "Change % in percent",
    ),
    "Investing.com, Brazil": (
        '"Data","Último","Vol."\n"31.01.2024","127.752","9,50M"\n"30.01.2024","127.402","30,94K"',
        (DAYS, {"Último": [127402, 127752], "Vol.": [30940, 9.5e6]}),
        "",
    ),
    "Nasdaq": (
        "Date,Close/Last,Volume\n01/31/2024,$184.40,55467800\n01/30/2024,$188.04,N/A\n",
        (DAYS, {"Close/Last": [188.04, 184.4], "Volume": [nan, 55467800]}),
        "'N/A'",
    ),
    "Ken French": (
        "This file was created using the 202401 database, in 2024.\n"
        "Missing data are indicated by -99.99 or -999.\n\n  Returns -- Monthly\n,Mkt-RF,RF\n"
        "202311,   8.84,  0.44\n202312, -99.99,  0.43\n202401,   0.71,  0.47\n\n"
        " Annual Factors: January-December \n,Mkt-RF,RF\n  2023,  21.69,  4.95\n\nCopyright 2024\n",
        (MONTHS, {"Mkt-RF": [8.84, nan, 0.71], "RF": [0.44, 0.43, 0.47]}),
        "second table, from row 10",
    ),
    "Ken French, as text": (
        "This file was created from a database.\n\n        Mkt-RF     RF\n"
        "20240130   -0.21  0.022\n20240131   -1.74  0.022\n\nCopyright 2024 A. N. Author\n",
        (DAYS, {"Mkt-RF": [-0.21, -1.74], "RF": [0.022, 0.022]}),
        "Copyright",
    ),
    "ECB portal": (
        '"DATE","TIME PERIOD","US dollar/Euro"\n"2024-01-30","30 Jan 2024","1.0846"\n'
        '"2024-01-31","31 Jan 2024","1.0837"',
        (DAYS, {"US dollar/Euro": [1.0846, 1.0837]}),
        "Left out the text in TIME PERIOD",
    ),
    "ECB reference rates": (
        "Date,USD,CYP,\n2024-01-31,1.0837,N/A,\n2024-01-30,1.0846,N/A,\n",
        (DAYS, {"USD": [1.0846, 1.0837], "CYP": [nan, nan]}),
        "'N/A'",
    ),
    "Eurostat, SDMX": (
        "DATAFLOW,LAST UPDATE,geo,TIME_PERIOD,OBS_VALUE\n"
        + "".join(f"ESTAT:X(1.0),02/03/24 11:00:00,DE,{m},{i}.5\n" for i, m in enumerate(MONTHS)),
        (MONTHS, {"OBS_VALUE": [0.5, 1.5, 2.5]}),
        "Left out the text in DATAFLOW, LAST UPDATE, geo",
    ),
    "Eurostat, dates across": (
        "freq,geo\\TIME_PERIOD\t2023-11 \t2023-12 \t2024-01 \nM,DE\t2.3 \t3.8 \t3.1 p\n"
        "M,FR\t: \t4.1 \t3.4 \n",
        (MONTHS, {"M,DE": [2.3, 3.8, 3.1], "M,FR": [nan, 4.1, 3.4]}),
        "flag values in M,DE",
    ),
    "World Bank": (
        '"Data Source","WDI",\n\n"Last Updated Date","2024-06-28",\n\n'
        '"Country Name","Indicator","2021","2022","2023",\n"Chile","GDP","1.5","2.5","",\n'
        '"Peru","GDP","3.5","4.5","5.5",\n',
        (["2021", "2022", "2023"], {"Chile": [1.5, 2.5, nan], "Peru": [3.5, 4.5, 5.5]}),
        "dates from row 5",
    ),
    "ONS": (
        "Title,CPI\nCDID,D7BT\nRelease date,14-02-2024\n2022,9\n2023,7\n2023 Q3,6\n2023 Q4,4\n"
        "2023 NOV,3.9\n2023 DEC,4.0\n2024 JAN,4.1\n",
        (MONTHS, {"D7BT": [3.9, 4.0, 4.1]}),
        "4 rows of other frequencies",
    ),
    "Wind": (
        "国家,中国,中国\n指标名称,CPI:当月同比,M2\n频率,月,月\n单位,%,亿元\n更新时间,2024-02-08,2024-02-09\n"
        '2023-11,-0.5,"2,912,014.22"\n2023-12,-0.3,--\n2024-01,-0.8,"2,976,250.20"\n\n数据来源:Wind\n'.encode(
            "gbk"
        ),
        (MONTHS, {"CPI:当月同比": [-0.5, -0.3, -0.8], "M2": [2912014.22, nan, 2976250.2]}),
        "encoding as gb18030",
    ),
    "CSMAR": (
        lambda: workbook(
            sheet1=[
                ["Stkcd", "Trddt", "Clsprc"],
                ["证券代码", "交易日期", "日收盘价"],
                ["没有单位", "没有单位", "元/股"],
                ["000001", "2024-01-30", 9.5],
                ["000001", "2024-01-31", 9.46],
            ]
        ),
        (DAYS, {"Stkcd": [1, 1], "Clsprc": [9.5, 9.46]}),
        "Skipped rows 2",
    ),
    "Tushare": (
        ",ts_code,trade_date,close\n0,000001.SZ,20240131,9.46\n1,000001.SZ,20240130,9.5\n",
        (DAYS, {"close": [9.5, 9.46]}),
        "ts_code",
    ),
    "policy uncertainty": (
        lambda: workbook(
            Main=[
                ["Year", "Month", "News_Based_Policy_Uncert_Index"],
                *[["2024", 1, 119.25], ["2023", 12, 148.5], ["2023", 11, 127.125]],
                ["Source: 'Measuring Economic Policy Uncertainty' (2016)"],
            ]
        ),
        (MONTHS, {"News_Based_Policy_Uncert_Index": [127.125, 148.5, 119.25]}),
        "Skipped row 5",
    ),
    "geopolitical risk": (
        lambda: workbook(
            Sheet1=[
                ["month", "GPR", "GPRH", "var_name", "var_label"],
                [M1, None, 87.5, "month", "Date (year/month)"],
                [M2, 142.25, 86.5, "GPR", "Recent GPR (Index: 1985:2019=100)"],
                [M3, 160.5, 71.5],
            ]
        ),
        (MONTHS, {"GPR": [nan, 142.25, 160.5], "GPRH": [87.5, 86.5, 71.5]}),
        "var_name, var_label",
    ),
    "R": (
        '"date" "x"\n"1" "2024-01-30" 1.5\n"2" "2024-01-31" NA\n',
        (DAYS, {"x": [1.5, nan]}),
        "",
    ),
    "dates and times": (
        "<TIME>;<DATE>;<CLOSE>\n09:30;20240130;1,5\n16:00;20240130;2,5\n",
        (["2024-01-30 09:30", "2024-01-30 16:00"], {"<CLOSE>": [1.5, 2.5]}),
        "",
    ),
    "Unix times": (
        "t,close\n1706659200000,2.5\n1706572800000,1.5\n1706486400000,1\n1706400000000,2\n",
        (["2024-01-28", "2024-01-29", *DAYS], {"close": [2, 1, 1.5, 2.5]}),
        "Unix times, in UTC",
    ),
    "digits last, under any name": (
        "x;Päev\n2;20240131\n1;20240130\n",
        (DAYS, {"x": [1, 2]}),
        "",
    ),
    "no header": ("2024-01-30,1\n2024-01-31,2\n", (DAYS, {"column2": [1, 2]}), ""),
    "a title and no header": (
        "Prices\n2024-01-30,1,3\n2024-01-31,2,4\n",
        (DAYS, {"column2": [1, 2], "column3": [3, 4]}),
        "Prices",
    ),
    "codes as names": (
        ",600000,000001\n2024-01-30,1,2\n2024-01-31,3,4\n",
        (DAYS, {"600000": [1, 3], "000001": [2, 4]}),
        "",
    ),
    "details above two columns": (
        "Source,Bank\nDate,2024-02-01\nUnit,USD\nday,rate\n2024-01-30,1\n2024-01-31,2\n",
        (DAYS, {"rate": [1, 2]}),
        "Source",
    ),
    "rows of zeros": (
        ",gdp\n2023-11,1\n2023-12,2\n2024-01,3\n" + "0,0\n" * 1000,
        (MONTHS, {"gdp": [1, 2, 3]}),
        "995 more",
    ),
    "pasted together": (
        "date,x\n2024-01-30,1\ndate,x\n2024-01-30,1\nSubtotal,1\n2024-01-31,2\nTotal,3",
        (DAYS, {"x": [1, 2]}),
        "1 copies",
    ),
    "an accountant's": (
        "date\tx\ty\n2024-01-30\t($1,234.50)\t1'234.5\n2024-01-31\t$2.00\t\u22122.5e1\n",
        (DAYS, {"x": [-1234.5, 2], "y": [1234.5, -25]}),
        "",
    ),
}


@pytest.mark.parametrize("source", SOURCES)
def test_a_file_is_read_as_its_source_wrote_it(source):
    content, expected, note = SOURCES[source]
    frame, said = read(content() if callable(content) else content)
    assert_holds(frame, *expected)
    assert note in said if note else not said


@pytest.mark.parametrize(
    ("form", "sign"), [("{} €", 1), ("₹{}", 1), ("({})", -1), ("\N{MINUS SIGN}{}", -1)]
)
def test_amounts_whose_decimals_look_like_years_are_not_dates(form, sign):
    amounts = [("1,5", "2,5"), ("0,2136", "1,2015"), ("3,5", "4,5")]
    rows = [[f"2024-01-{29 + i}", *map(form.format, row)] for i, row in enumerate(amounts)]
    frame, _ = read("\n".join(";" + ";".join(row) for row in [["Date", "a", "b"], *rows]))
    expected = {"a": [1.5, 0.2136, 3.5], "b": [2.5, 1.2015, 4.5]}
    assert_holds(sign * frame, ["2024-01-29", *DAYS], expected)


@pytest.mark.parametrize("version", [114, 118])
def test_stata_dates_follow_their_display_format(version):
    file = io.BytesIO()
    table = pd.DataFrame({"x": [1.5, nan, 2.25], "mdate": pd.to_datetime(MONTHS, format="%Y-%m")})
    table.to_stata(file, convert_dates={"mdate": "tm"}, write_index=False, version=version)
    assert_holds(read(file.getvalue())[0], MONTHS, {"x": [1.5, nan, 2.25]})


@pytest.mark.parametrize(
    ("encoding", "dates", "close"),
    [
        ("utf-16", "Date", "Clôture"),
        ("utf-16-le", "Date", "Close"),
        ("cp1252", "Data", "Último preço"),
        ("gbk", "日期", "收盘价"),
        ("big5", "日期", "收盤價"),
        ("shift_jis", "日付", "終値"),
        ("euc_kr", "날짜", "종가"),
        ("cp1251", "Дата", "Цена"),
    ],
)
def test_the_encoding_is_found(encoding, dates, close):
    frame, _ = read(f"{dates},{close}\n2024-01-30,1\n2024-01-31,2".encode(encoding))
    assert_holds(frame, DAYS, {close: [1, 2]})


@pytest.mark.parametrize("code", ["000001", "PAB"])
def test_stacked_assets_are_named_with_a_pivot_that_works(code):
    rows = [f"{name},{day},{i}.5,7" for i, name in enumerate([code, "600000"]) for day in DAYS]
    frame, said = read("\n".join(["code,date,close,vol", *rows]))
    assert "stacks 2 assets" in said
    assert ".pivot(columns='code', values='close')" in said
    wide = frame.pivot(columns="code", values="close")[[code, "600000"]]
    assert_holds(wide, DAYS, {code: [0.5, 0.5], "600000": [1.5, 1.5]})


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("y\n1,5\n-2,25", [1.5, -2.25]),
        ("y\nNA\n3.5\n2\n", [nan, 3.5, 2]),
        ("y,z\n,1\n3.5,2\n,3\n", [nan, 3.5, nan]),
    ],
)
def test_a_file_without_dates_keeps_every_row(text, values):
    frame, said = read(text)
    pd.testing.assert_series_equal(frame.y, pd.Series(values, name="y"))
    assert "oldest first" in said


@pytest.mark.parametrize("name", ["df_financial.csv", "crypto.csv", "realized_covariances.csv"])
def test_real_files_equal_pandas_reading(shared, name):
    expected = shared(name).select_dtypes("number")
    frame, _ = read("A title\n" + shared(name).to_csv())
    pd.testing.assert_frame_equal(frame, expected, check_index_type=False, rtol=1e-15)


def test_columns_of_one_name_keep_their_values_where_the_dates_have_no_name():
    frame, _ = read("close close\n2024-01-30 1.5 20.5\n2024-01-31 1.6 20.6\n")
    columns = {"close": [1.5, 1.6], "close.1": [20.5, 20.6]}
    assert_holds(frame, ["2024-01-30", "2024-01-31"], columns)
