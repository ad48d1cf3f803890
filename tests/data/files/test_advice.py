"""Following the advice of an error on a file's structure gives the right result."""

import bz2
import gzip
import io
import lzma
import shutil
import subprocess
import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.io

import statsmodels_volext as vx
from statsmodels_volext.data.files import grids, source

from .reading import assert_holds, read, workbook

DAYS = ["2024-01-15", "2024-01-16", "2024-01-17"]
VALUES = [998.5, 999.5, 1000.5]
GOOD = "Date,x\n2024-01-15,998.5\n2024-01-16,999.5\n2024-01-17,1000.5\n"
ROWS = [["Date", "x"], *zip(DAYS, VALUES, strict=True)]


def advice(path):
    with pytest.raises(ValueError, match=r"MATLAB file|R data file") as error:
        vx.read_data(path)
    return str(error.value)


@pytest.mark.parametrize(
    ("text", "remedy", "before", "after"),
    [
        (GOOD.replace("1000", "1,000"), "in quotation marks", "1,000.5", '"1,000.5"'),
        (
            GOOD.replace("1000", "1,000").replace("x", "x,"),
            *("Row 4 .* in quotation marks", "1,000.5", '"1,000.5"'),
        ),
        (
            GOOD.replace("1000", "1,000").replace("\n", ",\n"),
            *("Row 4 .* in quotation marks", "1,000.5", '"1,000.5"'),
        ),
        (GOOD.replace("999.5", "999.5,revised"), "name every column", "x\n", "x,note\n"),
        (GOOD.replace(",998", ',"998'), "Row 2 .* Remove it", '"', ""),
        (GOOD.replace(",998", ',"998').replace("999.5", '999.5"'), "Row 2 .* Remove it", '"', ""),
        (GOOD + '2024-01-18,"1,0', "row 5.* remove that row", '2024-01-18,"1,0', ""),
    ],
)
def test_the_advised_edit_mends_the_file(text, remedy, before, after):
    with pytest.raises(ValueError, match=remedy):
        read(text)
    assert_holds(read(text.replace(before, after))[0], DAYS, {"x": VALUES})


def test_a_fault_in_the_sheet_that_was_taken_names_the_others():
    book = workbook(Log=[["Date", "n"], [DAYS[0], 1], [DAYS[1], 2], [DAYS[1], 3]], Daily=ROWS)
    with pytest.raises(ValueError, match="Took the sheet 'Log'; for 'Daily', pass sheet="):
        read(book)
    assert_holds(read(book, sheet="Daily")[0], DAYS, {"x": VALUES})


def test_the_advised_encoding_gives_the_names():
    content = GOOD.replace("x", "Závěr").encode("cp1250")
    with pytest.raises(ValueError, match="Pass another encoding="):
        read(content, encoding="utf-8")
    assert_holds(read(content, encoding="cp1250")[0], DAYS, {"Závěr": VALUES})


@pytest.mark.parametrize("module", [bz2, lzma])
def test_a_file_that_we_cannot_unpack_is_read_once_unpacked(module):
    content = module.compress(GOOD.encode())
    with pytest.raises(ValueError, match="Unpack it"):
        read(content)
    assert_holds(read(module.decompress(content))[0], DAYS, {"x": VALUES})


def test_an_archive_of_several_files_is_read_once_unpacked():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("x.csv", GOOD)
        archive.writestr("readme.txt", "Prices")
    with pytest.raises(ValueError, match="Unpack it, and read one file"):
        read(file.getvalue())
    assert_holds(read(zipfile.ZipFile(file).read("x.csv"))[0], DAYS, {"x": VALUES})


@pytest.mark.parametrize(("module", "limit"), [(source, "MOST_BYTES"), (grids, "MOST_CELLS")])
def test_fewer_rows_come_within_a_limit(module, limit, monkeypatch):
    text = GOOD.replace(",", ";")
    monkeypatch.setattr(module, limit, len(text) if module is source else 8)
    with pytest.raises(ValueError, match="fewer rows"):
        read(text + "2024-01-18;1\n")
    assert_holds(read(text)[0], DAYS, {"x": VALUES})


@pytest.mark.parametrize("shape", [(6, 1), (1, 6), (3, 2)])
def test_the_line_for_a_matlab_file_converts_it(shape, tmp_path):
    values = np.arange(1.25, 7).reshape(shape)
    scipy.io.savemat(tmp_path / "a.mat", {"n": 6, "r": values}, do_compression=True)
    exec(advice(tmp_path / "a.mat").split("as CSV: ")[1], {"pd": pd, "scipy": scipy})
    frame, _ = read((tmp_path / "a.mat.csv").read_bytes())
    np.testing.assert_array_equal(frame.squeeze(), values.squeeze())


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize(("start", "call"), [(b"RDX3\n", "load"), (b"", "readRDS")])
def test_an_r_file_is_named(pack, start, call):
    assert f"{call}(" in advice(io.BytesIO(pack(start + b"X\n\0\0\0\3\0\4\3\1")))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
@pytest.mark.parametrize("save", ["save", "saveRDS"])
def test_the_line_for_an_r_file_converts_it(save, tmp_path):
    table = "data.frame(Date = as.Date('2024-01-15') + 0:2, x = 998.5 + 0:2)"
    make = f"d <- {table}; {save}(d, file = 'a')"
    subprocess.run(["Rscript", "-e", make], cwd=tmp_path, check=True)
    subprocess.run(["Rscript", "-e", advice(tmp_path / "a").split("xts: ")[1]], check=True)
    assert_holds(read((tmp_path / "a.csv").read_bytes())[0], DAYS, {"x": VALUES})


def test_a_damaged_workbook_gives_the_truth_or_our_error():
    book = workbook(Daily=ROWS)
    outcomes = set()
    for position in range(0, len(book), 23):
        damaged = bytearray(book)
        damaged[position] ^= 0xFF
        try:
            frame, _ = read(bytes(damaged))
        except ValueError as error:
            outcomes.add(str(error)[:8])
        else:
            assert_holds(frame, DAYS, {"x": VALUES})
    assert outcomes == {"the file"}
