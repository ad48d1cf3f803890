"""What the tests of files share."""

import io
import warnings

import numpy as np
import openpyxl
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_volext as vx


def read(content, **options):
    """The frame of some text or bytes, and what its warning said."""
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ValueWarning)
        frame = vx.read_data(file, **options)
    return frame, " ".join(str(warning.message) for warning in caught)


def assert_holds(frame, dates, columns):
    assert list(frame.index) == [pd.Timestamp(date) for date in dates]
    assert list(frame) == list(columns)
    assert (frame.dtypes == "float64").all()
    np.testing.assert_allclose(frame.to_numpy().T, list(columns.values()), rtol=1e-15)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()
