"""From the cells of a table to dated columns of floats."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import pandas as pd

from ..dates.calendars import other_date_columns
from ..dates.columns import DateColumns, asset_column, first_dates, given_dates
from ..dates.context import DateContext
from ..dates.index import format_date
from ..dates.spellings.words import folded, without_copy_number
from .numbers import PLAIN_MISSING, ParsedColumn, as_text, is_date
from .table import CellTable


class ReadOptions(NamedTuple):
    """The arguments of ``read_data`` that decide how cells are read. None leaves one open."""

    dates: Sequence[str] | Literal[False] | None
    dayfirst: bool | None
    decimal: str | None


def to_frame(table: CellTable, options: ReadOptions, name: str, notes: list[str]) -> pd.DataFrame:
    """The table's numbers under its dates, in the file's order."""
    titled = list(zip(table.names, table.columns, strict=True))
    text = pd.DataFrame({title: [as_text(c) or None for c in cells] for title, cells in titled})
    # Where 1.234 is a thousand, people avoid commas between cells, and write 31.12.2018.
    is_continental = table.separator not in (",", " ") and len(titled) > 1
    assets = None  # the name of the column that tells stacked assets apart
    found = _dates_of(text, table.lines, options, name, notes)
    if found:
        first_label = str(text.iat[0, found.positions[0]])
        is_continental |= bool(re.match(r"\d+\.\d+\.\d+", first_label))
        is_long_number = re.fullmatch(r"-?\d{9,}(\.\d+)?", first_label)
        if is_long_number and not first_label.startswith(f"{found.dates[0]:%Y%m%d}"):
            notes.append("Took the dates as Unix times, in UTC.")
        titled = [column for i, column in enumerate(titled) if i not in found.positions]
        if not found.dates.is_unique:
            assets = _find_assets(found.other_columns(text), found.dates)

    columns = [ParsedColumn(title, cells, table.lines, name) for title, cells in titled]
    numeric = [column for column in columns if not column.is_text and column.title != assets]
    if not numeric:
        raise ValueError(f"{name} has no column of numbers; it has {', '.join(table.names)}.")
    values = {}
    for column in numeric:
        decimal = options.decimal or column.decimal
        decimal = decimal or _infer_decimal(column, numeric, is_continental, name, notes)
        values[column.title] = column.values(decimal)
    _note_marks(numeric, notes)

    kept = {}
    left_out = []
    for title, _ in titled:
        if title in values:
            kept[title] = values[title]
        elif options.dates is False or title == assets:
            kept[title] = text[title]
        else:
            left_out.append(title)
    if left_out:
        notes.append(f"Left out the text in {', '.join(left_out)}.")
    frame = pd.DataFrame(kept)
    if found is None:
        return frame

    is_unnamed = re.fullmatch(r"column\d+", str(found.dates.name))
    frame.index = found.dates.rename("date") if is_unnamed else found.dates
    if assets is None:
        return _without_repeats(frame, table.lines, name, notes)
    return frame


def note_stacking(frame: pd.DataFrame, notes: list[str]) -> None:
    """Say how to unstack a table from ``to_frame``, where text under dates names the assets."""
    text = frame.select_dtypes(exclude="number")
    if text.empty or isinstance(frame.index, pd.RangeIndex):
        return
    assets = text.columns[0]
    numeric = [title for title in frame.columns if title != assets]
    prices = [
        title for title in numeric if re.search("close|clsprc|clsindex|value|收盘", folded(title))
    ]
    example = prices[0] if prices else numeric[-1]
    notes.append(
        f"It stacks {frame[assets].nunique()} assets, named in {assets}. Give each a column with "
        f".pivot(columns={assets!r}, values={example!r})."
    )


def _dates_of(
    text: pd.DataFrame, lines: list[int], options: ReadOptions, name: str, notes: list[str]
) -> DateColumns | None:
    """The date of every row, or None if there are no dates. A doubtful reading is refused."""
    if options.dates is False:
        return None
    context = DateContext(name, options.dayfirst, [], [])
    try:
        if options.dates is None:
            found = first_dates(text, context)
        else:
            positions = [_position_of(title, list(text), name) for title in options.dates]
            found = given_dates(text, positions, context)
        if context.doubts:
            raise ValueError(context.doubts[0])
    except ValueError as error:
        raise ValueError(_for_a_file(str(error))) from None
    notes.extend(map(_for_a_file, context.notes or []))
    if found is None:
        notes.append(
            "Found no dates, so the rows keep their order, which must be oldest first. If a "
            "column holds dates, name it in dates=."
        )
    elif found.dates.hasnans:
        line = lines[found.dates.isna().argmax()]
        raise ValueError(f"Row {line} of {name} has values without a date. Date it or remove it.")
    elif options.dates is None:
        _check_one_calendar(text, found, context, notes)
    return found


def _for_a_file(message: str) -> str:
    """A message on dates. To convert labels as it may advise, the user must first get at them."""
    if "pd.to_datetime(" in message:
        return f"{message} With dates=False, read_data leaves them as they are."
    return message


def _position_of(title: str, titles: list[str], name: str) -> int:
    """The position of a column, known by its exact title or else without case and accents."""
    if title in titles:
        return titles.index(title)
    for i, other in enumerate(titles):
        if folded(other) == folded(title):
            return i
    raise ValueError(f"{name} has no column {title!r}. Name one of {', '.join(titles)} in dates=.")


def _check_one_calendar(
    text: pd.DataFrame, found: DateColumns, context: DateContext, notes: list[str]
) -> None:
    """Refuse series side by side with different dates, and note other columns of dates."""
    for i in other_date_columns(text, *found, context):
        title = text.columns[i]
        message = (
            f"{context.name} has different dates in {found.dates.name!r} and {title!r}. If one of "
            "them dates every column, name it in dates=. If each series has its own, read them "
            "with dates=False and index each by its dates."
        )
        # A second series' dates come after the first's values, and before its own.
        is_between = max(found.positions) + 1 < i < text.shape[1] - 1
        is_copy = without_copy_number(title) in text.columns[found.positions]
        if is_between and (is_copy or is_date(text[title].dropna().iloc[0])):
            raise ValueError(message)
        notes.append(f"Took the dates from {found.dates.name!r}, but {message}")


def _find_assets(text: pd.DataFrame, dates: pd.Index) -> str | None:
    """The name of the column that names stacked assets. Unlike a price, it has no decimals."""
    could_be_names = [not re.fullmatch(r"-?\d*[.,]\d+", str(cell)) for cell in text.iloc[0]]
    return asset_column(text.loc[:, could_be_names], dates)


def _infer_decimal(
    column: ParsedColumn,
    numeric: list[ParsedColumn],
    is_continental: bool,
    name: str,
    notes: list[str],
) -> str:
    """The decimal mark of a column that does not prove its own, from the other ``numeric`` ones."""
    cell = column.ambiguous_cell()
    if cell is None:
        return "."
    proven = {other.decimal for other in numeric if other.decimal}
    if len(proven) == 1:
        return proven.pop()
    if proven or is_continental or "," in cell:
        raise ValueError(
            f"The column {column.title!r} of {name} has {cell!r}, whose mark could set off "
            "decimals or thousands. Pass the decimal mark: decimal='.' or decimal=','."
        )
    notes.append(f"Took the point in {cell} as a decimal mark; if it is not, pass decimal=','.")
    return "."


def _note_marks(numeric: list[ParsedColumn], notes: list[str]) -> None:
    """Say what became of unusual marks for no value, of percent signs and of other marks."""
    if marks := {mark for column in numeric for mark in column.missing_marks} - {*PLAIN_MISSING}:
        notes.append(f"Took {', '.join(map(repr, sorted(marks)))} as missing.")
    if percent := [column.title for column in numeric if "%" in column.units]:
        notes.append(f"Kept {', '.join(percent)} in percent, so 1.5% is 1.5.")
    if flagged := [column.title for column in numeric if column.flags]:
        flags = sorted({flag for column in numeric for flag in column.flags})
        notes.append(
            f"Dropped the letters {', '.join(map(repr, flags))}, taken to flag values in "
            f"{', '.join(flagged)}."
        )
    for column in numeric:
        notes.extend(column.doubts)


def _without_repeats(
    frame: pd.DataFrame, lines: list[int], name: str, notes: list[str]
) -> pd.DataFrame:
    """Drop exact copies of earlier rows, and refuse a date that comes back with other values."""
    if frame.index.is_unique:
        return frame
    is_copy = frame.set_index(list(frame), append=True).index.duplicated()
    conflicts = frame.index.duplicated() & ~is_copy
    if conflicts.any():
        row = conflicts.argmax()
        raise ValueError(
            f"Row {lines[row]} of {name} repeats the date {format_date(frame.index[row])} with "
            "other values. Remove one of them. If the file stacks several assets, add a column "
            "that names them; dates=False reads all rows as they are."
        )
    notes.append(
        f"Skipped {is_copy.sum()} copies of earlier rows, first row {lines[is_copy.argmax()]}."
    )
    return frame[~is_copy]
