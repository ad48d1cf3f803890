"""The function that opens users' files."""

from collections.abc import Sequence
from typing import Literal

import pandas as pd

from ...numerics.arguments import check_choice, check_flag
from ..checks import warn
from .bulk import read_in_bulk
from .clean import read_clean
from .frame import ReadOptions, note_stacking, to_frame
from .grids import CellGrid, is_stata, is_workbook, stata_grid, with_value_labels, workbook_grids
from .source import Source, decode, load, name_of
from .table import find_table, sheet_rank
from .text import find_separator, text_grid

_MISSING_CODES = (-99.99, -999, -9999)


def read_data(
    path: Source,
    *,
    sheet: str | int | None = None,
    dates: str | Sequence[str] | Literal[False] | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """
    Read a CSV, text, Excel or Stata file as its source wrote it.

    The encoding, the separator, the header, the dates and the spelling of numbers are found from
    the contents. One warning lists whatever was skipped or assumed. An option is needed only
    where the file leaves two readings, and the error then names it.

    Parameters
    ----------
    path : str, path or open file
        A local file of up to 250 MB. It may be compressed as .gz, or alone in a .zip.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0. The default is the first with dates.
    dates : str, list of str or False, optional
        The column of dates; those of the date and the time; or those of the year, the month and
        perhaps the day. False reads no dates, and keeps the order of rows and all text columns.
    dayfirst : bool, optional
        Whether 01/02/2024 is 1 February. By default, the other dates decide.
    decimal : {".", ","}, optional
        The decimal mark, which says whether 1,234 is about one or over a thousand. By default,
        the other numbers decide.
    encoding : str, optional
        The encoding of a text file, such as "gb18030". By default it is inferred.

    Returns
    -------
    DataFrame
        Floats under a DatetimeIndex, oldest first. Months, quarters and years are dated by their
        first day. Stacked assets keep the column that names them, and a file without dates has
        numbered rows.

    Raises
    ------
    ValueError
        If the file has two possible readings, or a cell that cannot be read. The message names
        the place and a remedy.

    Examples
    --------
    >>> import io
    >>> import statsmodels_volext as vx
    >>> file = io.StringIO("Datum;Kurs\\n31.01.2024;1.234,5\\n30.01.2024;1.230,0")
    >>> vx.read_data(file).Kurs.to_list()
    [1230.0, 1234.5]
    """
    titles = [dates] if isinstance(dates, str) else dates
    if titles not in (None, False) and not (isinstance(titles, Sequence) and 0 < len(titles) < 4):
        raise ValueError(f"dates must name one to three columns, or be False; got {dates!r}.")
    options = ReadOptions(
        titles,
        None if dayfirst is None else check_flag("dayfirst", dayfirst),
        None if decimal is None else check_choice("decimal", decimal, (".", ",")),
    )
    name = name_of(path)
    notes: list[str] = []
    frame, preamble = _read(load(path, name), sheet, encoding, options, name, notes)
    frame = _mask_missing_codes(frame, preamble, notes).sort_index(kind="stable")
    if notes:
        warn(" ".join([f"Read {name}.", *dict.fromkeys(notes)]))
    return frame


def _read(
    content: bytes | str,
    sheet: str | int | None,
    encoding: str | None,
    options: ReadOptions,
    name: str,
    notes: list[str],
) -> tuple[pd.DataFrame, str]:
    """The table of a file of any kind, in the file's order, and the text above it."""
    if is_workbook(content):
        return _read_best_sheet(workbook_grids(content, sheet, name), options, name, notes)
    if sheet is not None:
        raise ValueError(f"{name} is not a workbook, so it has no sheets. Leave sheet= out.")
    if is_stata(content):
        frame, preamble = _read_grid(stata_grid(content, name), options, name, notes)
        return with_value_labels(frame, content), preamble
    text = decode(content, encoding, name, notes).removeprefix("\ufeff")
    del content  # it may be large
    may_be_clean = options.dates is None and options.decimal != ","
    if may_be_clean and (clean := read_clean(text, name, notes)) is not None:
        return clean, ""
    separator = find_separator(text, name)
    if bulk := read_in_bulk(text, separator, options, name, notes):
        return bulk
    return _read_grid(text_grid(text, separator, name), options, name, notes)


def _read_grid(
    grid: CellGrid, options: ReadOptions, name: str, notes: list[str]
) -> tuple[pd.DataFrame, str]:
    table = find_table(grid, name, notes)
    frame = to_frame(table, options, name, notes)
    note_stacking(frame, notes)
    return frame, table.preamble


def _read_best_sheet(
    grids: list[CellGrid], options: ReadOptions, name: str, notes: list[str]
) -> tuple[pd.DataFrame, str]:
    """Read the first sheet with dates and numbers, or else the first with numbers."""
    if len(grids) == 1:
        return _read_grid(grids[0], options, name, notes)
    titles = {grid.sheet for grid in grids}
    best = max(grids, key=lambda grid: sheet_rank(grid, titles), default=CellGrid([]))
    others = [repr(grid.sheet) for grid in grids if grid is not best and grid.rows]
    if not others:
        return _read_grid(best, options, name, notes)
    choice = f"Took the sheet {best.sheet!r}; for {' or '.join(others)}, pass sheet=."
    notes.append(choice)
    try:
        return _read_grid(best, options, name, notes)
    except ValueError as error:
        raise ValueError(f"{error} {choice}") from None


def _mask_missing_codes(frame: pd.DataFrame, preamble: str, notes: list[str]) -> pd.DataFrame:
    """Replace numbers such as -99.99 by NaN, if the text above the table mentions them."""
    for code in _MISSING_CODES:
        coded = frame == code
        if not coded.any(axis=None):
            continue
        if str(code) in preamble:
            frame = frame.mask(coded)
            notes.append(f"Took {code} as missing.")
        else:
            notes.append(f"Kept {code} as a number; if it means missing, replace it by NaN.")
    return frame
