"""
The fast way through a large text file, in little memory.

A sample of its rows is read cell by cell, which settles the layout, the decimal mark and the
spelling of the dates. The other rows are converted in blocks, by pandas' parser where it can. The
result must equal the sample's on the rows that they share, and its dates must run one way
or have only one reading. Otherwise the whole file is read cell by cell.
"""

import datetime
import io
import re
import sys
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...numerics.types import Array
from ..dates.columns import find_dates, given_dates
from ..dates.context import DateContext
from ..dates.order import check_order
from ..dates.spellings.fields import in_order
from ..dates.spellings.words import folded
from .frame import ReadOptions, note_stacking, to_frame
from .numbers import PLAIN_MISSING, Cell, ParsedColumn
from .survey import Rows, Survey, survey_rows
from .table import CellTable, find_table

LEAST_CHARACTERS = 100_000  # of a text that is worth it
_BLOCK_CELLS = 1_000_000
_BLOCK_ROWS = 20_000
_DAY_ORDERS = ("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%d-%b-%Y")
_CLOCKS = ("", " %H:%M", " %H:%M:%S", "T%H:%M:%S", " %H:%M:%S.%f")
_DIGITS = re.compile(r"\d[\d.,]*")
# Before version 3.1, pandas rounds long numbers correctly only if it is asked to.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_EXACT = {} if _IS_EXACT else {"float_precision": "round_trip"}


class _Irregular(Exception):
    """The sample does not settle how to read the other rows."""


class _SampledRows(NamedTuple):
    """Some rows of a file, read cell by cell."""

    table: CellTable
    frame: pd.DataFrame
    notes: list[str]


def read_in_bulk(
    text: str, separator: str, options: ReadOptions, name: str, notes: list[str]
) -> tuple[pd.DataFrame, str] | None:
    """The table of a large text and the text above it, or None if it must be read cell by cell."""
    survey = survey_rows(text, separator, name) if len(text) >= LEAST_CHARACTERS else None
    if survey is None:
        return None
    try:
        sample = _read_sample(survey, survey.sample, options, name)
        blocks = _BlockReader(survey, sample, options, name)
        frame = blocks.read()
        if blocks.unusual_rows:  # their marks need the checks and the notes that a sample gets
            rows = np.union1d(survey.sample, blocks.unusual_rows)
            sample = _read_sample(survey, rows, options, name)
    except _Irregular:
        return None
    if blocks.is_unordered:  # all dates, and not the sample's, show where their order breaks
        outdated = _order_notes(sample.frame.index, name)
        notes.extend(note for note in sample.notes if note not in outdated)
        notes.extend(_order_notes(frame.index, name))
    else:
        notes.extend(sample.notes)
    note_stacking(frame, notes)
    return frame, sample.table.preamble


def _order_notes(dates: pd.Index, name: str) -> list[str]:
    notes: list[str] = []
    check_order(dates, DateContext(name, None, [], notes))
    return notes


def _read_sample(survey: Survey, rows: Rows, options: ReadOptions, name: str) -> _SampledRows:
    notes: list[str] = []
    try:
        table = find_table(survey.grid(rows, name), name, notes)
        frame = to_frame(table, options, name, notes)
    except ValueError as error:
        faulty = re.match(r"Row (\d+) ", str(error))
        if faulty and not survey.is_regular[int(faulty[1]) - 1]:
            raise  # no other row could mend it
        raise _Irregular from error
    if len(frame) < len(table.lines) or any("other frequencies" in note for note in notes):
        raise _Irregular
    if "column1" in frame and str(frame["column1"].iloc[0]) in ("0.0", "1.0"):
        raise _Irregular  # only all rows can show whether this column numbers them
    return _SampledRows(table, frame, notes)


class _BlockReader:
    """
    Converts the regular rows of a file as its sample was converted.

    Attributes
    ----------
    unusual_rows : list of int
        After ``read``, the first row of each column with each mark, such as % or n/a.
    is_unordered : bool
        After ``read``, whether the dates of some asset run neither forwards nor backwards.
    """

    def __init__(
        self, survey: Survey, sample: _SampledRows, options: ReadOptions, name: str
    ) -> None:
        table = sample.table
        self._survey = survey
        self._sample = sample
        self._name = name
        self._positions = dict(zip(table.names, table.positions, strict=True))
        self._cells = dict(zip(table.names, table.columns, strict=True))
        self._numeric = list(sample.frame.select_dtypes("number"))
        self._text = list(sample.frame.select_dtypes(exclude="number"))
        self._parsed = {
            title: ParsedColumn(title, self._cells[title], table.lines, name)
            for title in self._numeric
        }
        proven = {column.decimal for column in self._parsed.values() if column.decimal}
        if len(proven) > 1:
            raise _Irregular
        self._decimal = options.decimal or next(iter(proven), None)
        self._dayfirst = options.dayfirst
        self._is_stacked = bool(self._text) and options.dates is not False
        self._dated = self._date_columns(options)
        self._date_format = self._find_date_format()
        marks = {mark for column in self._parsed.values() for mark in column.missing_marks}
        self._missing = [*PLAIN_MISSING, *marks]
        self._seen: set[tuple[str, str]] = set()
        self.unusual_rows: list[int] = []
        self.is_unordered = False

    def _date_columns(self, options: ReadOptions) -> list[str]:
        """The titles of the columns that dated the sample."""
        if not isinstance(self._sample.frame.index, pd.DatetimeIndex):
            return []
        if self._sample.frame.index.tz is not None:
            raise _Irregular
        others = [title for title in self._cells if title not in self._parsed]
        if options.dates:
            return [
                next(title for title in others if folded(title) == folded(given))
                for given in options.dates
            ]
        text = pd.DataFrame({title: self._cells[title] for title in others})
        try:
            found = find_dates(text, DateContext(self._name, self._dayfirst, []))
        except ValueError as error:
            raise _Irregular from error
        if found is None:
            raise _Irregular
        return [others[i] for i in found.positions]

    def _find_date_format(self) -> str | None:
        """A format under which pandas gives the sample's dates, if there is one."""
        if not self._dated:
            return None
        labels = _joined(pd.DataFrame({title: self._cells[title] for title in self._dated}))
        for order, mark, clock in product(_DAY_ORDERS, ("-", ".", "/", " ", ""), _CLOCKS):
            form = order.replace("-", mark) + clock
            if _parses(labels[0], form):
                dates = pd.to_datetime(labels, format=form, errors="coerce")
                if (dates == self._sample.frame.index).all():
                    return form
        return None

    def read(self) -> pd.DataFrame:
        """All the rows of the table, in the file's order."""
        known = self._sample.frame
        known_rows = np.array(self._sample.table.lines) - 1
        rows = self._table_rows(known_rows)
        at_known = np.searchsorted(rows, known_rows)
        values = np.empty((len(self._numeric), len(rows)))
        text = np.empty((len(self._text), len(rows)), object)
        dates = np.empty(len(rows), known.index.dtype if self._dated else bool)
        # Rows that are not regular are all in the sample, and keep these values.
        values[:, at_known] = known[self._numeric].to_numpy().T
        text[:, at_known] = known[self._text].to_numpy(object).T
        dates[at_known] = known.index
        size = min(max(_BLOCK_CELLS // self._survey.width, 100), _BLOCK_ROWS)
        regular = np.flatnonzero(self._survey.is_regular[rows])
        for at in np.array_split(regular, len(regular) // size + 1):
            block = self._parse(rows[at])
            values[:, at] = self._values(block, rows[at])
            text[:, at] = _with_none(block[self._text]).to_numpy(object).T
            if self._dated:
                dates[at] = self._dates(block[self._dated])

        index = pd.DatetimeIndex(dates, name=known.index.name) if self._dated else None
        frame = pd.DataFrame(values.T, index, self._numeric, copy=False)
        for title, cells in zip(self._text, text, strict=True):
            column = pd.Series(cells, frame.index, dtype=known[title].dtype)
            frame.insert(list(known).index(title), title, column.array)
        shared = frame.iloc[at_known]
        if not (shared if self._dated else shared.reset_index(drop=True)).equals(known):
            raise _Irregular
        if self._dated:
            self._check_order(frame)
        return frame

    def _table_rows(self, known_rows: Rows) -> Rows:
        """The sample's rows of data, and the regular rows that it left out after each."""
        sample = self._survey.sample
        run_lengths = np.diff(sample, append=len(self._survey.is_regular))
        return np.flatnonzero(np.repeat(np.isin(sample, known_rows), run_lengths))

    def _parse(self, rows: Rows) -> pd.DataFrame:
        """Some regular rows, with floats in the columns that hold only plain numbers."""
        as_written = [*self._dated, *self._text]
        as_written += [title for title, column in self._parsed.items() if column.units]
        titles = {self._positions[title]: title for title in [*as_written, *self._numeric]}
        # An asset may be called NA. Marks by column are slower, so they serve only beside text.
        by_column = {self._positions[title]: self._missing for title in self._numeric}
        if not len(rows) or max(titles) >= self._survey.width:
            raise _Irregular
        try:
            block = pd.read_csv(
                io.BytesIO(self._survey.written(rows)),
                sep=r"\s+" if self._survey.separator == " " else self._survey.separator,
                header=None,
                usecols=list(titles),
                converters={self._positions[title]: str.strip for title in as_written},
                decimal=self._decimal or ".",
                skipinitialspace=True,
                keep_default_na=False,
                na_values=by_column if self._text else self._missing,
                low_memory=False,
                **_EXACT,
            )
        except (ValueError, OverflowError) as error:
            raise _Irregular from error
        block = block.rename(columns=titles)
        if len(block) != len(rows) or block[[*self._dated, *self._text]].isna().any(axis=None):
            raise _Irregular
        return block

    def _values(self, block: pd.DataFrame, rows: Rows) -> Array:
        """The numbers of a block, with a row for each of its columns."""
        kinds = dict(zip(block.columns, (dtype.kind for dtype in block.dtypes), strict=True))
        is_plain = np.array([kinds[title] in "fiu" for title in self._numeric])
        values = np.empty((len(is_plain), len(rows)))
        plain = [title for title in self._numeric if kinds[title] in "fiu"]
        values[is_plain] = block[plain].to_numpy(float).T
        for i in np.flatnonzero(~is_plain):
            values[i] = self._written_values(block[self._numeric[i]], rows)
        if self._decimal is None and np.any(values - np.floor(values) > 0):
            raise _Irregular  # the sample left the decimal mark open
        return values

    def _written_values(self, column: pd.Series, rows: Rows) -> Array:
        """The numbers of a column that pandas could not convert, such as $1,234.50."""
        title = str(column.name)
        cells: list[Cell] = [str(cell).strip() for cell in column.to_numpy(object, na_value="")]
        for row, cell in zip(rows.tolist(), cells, strict=True):
            marks = (title, _DIGITS.sub("9", str(cell)))
            if marks not in self._seen:
                self._seen.add(marks)
                self.unusual_rows.append(row)
        parsed = ParsedColumn(title, cells, (rows + 1).tolist(), self._name)
        try:
            return parsed.values(self._decimal or ".")
        except ValueError as error:
            if self._parsed[title].decimal:  # so it surely holds numbers, with that mark
                raise
            raise _Irregular from error

    def _dates(self, columns: pd.DataFrame) -> pd.Index:
        """The dates of a block, from the ``columns`` that hold them."""
        context = DateContext(self._name, self._dayfirst, [])
        try:
            if self._date_format:
                return pd.to_datetime(_joined(columns), format=self._date_format)
            dates = given_dates(_with_none(columns), list(range(columns.shape[1])), context).dates
        except ValueError as error:
            raise _Irregular from error
        if context.doubts or getattr(dates, "tz", None):
            raise _Irregular
        return dates

    def _check_order(self, frame: pd.DataFrame) -> None:
        """Give up if an asset repeats a date, or if disorder could mean that dates were misread."""
        groups = [np.s_[:]]
        if self._is_stacked:
            groups = list(frame.groupby(self._text[0], dropna=False).indices.values())
        for group in groups:
            dates = frame.index[group]
            if dates.hasnans or not dates.is_unique:
                raise _Irregular
            self.is_unordered |= not in_order(dates)
        if self.is_unordered and not self._have_one_reading(pd.DatetimeIndex(frame.index)):
            raise _Irregular

    def _have_one_reading(self, dates: pd.DatetimeIndex) -> bool:
        """Whether one column spells the dates with full years, and some day cannot be a month."""
        has_full_years = "%Y" in (self._date_format or "")
        return len(self._dated) == 1 and has_full_years and bool((dates.day > 12).any())


def _parses(label: str, form: str) -> bool:
    try:
        datetime.datetime.strptime(label, form)
    except ValueError:
        return False
    return True


def _joined(columns: pd.DataFrame) -> pd.Index:
    """One label for each row, from cells such as a date and a time."""
    cells = (column.tolist() for _, column in columns.items())
    return pd.Index([" ".join(row).strip() for row in zip(*cells, strict=True)], dtype=object)


def _with_none(columns: pd.DataFrame) -> pd.DataFrame:
    """Cells of text, with None for empty ones. Equal cells share their memory."""
    return columns.map(lambda cell: sys.intern(cell) or None)
