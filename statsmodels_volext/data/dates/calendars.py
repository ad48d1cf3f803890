"""Finding further columns of dates, which show that series stand side by side."""

import re
from collections.abc import Iterator

import pandas as pd

from .context import DateContext
from .index import is_dated, wall_clock
from .reader import as_labels, read_dates
from .spellings.fields import in_order
from .spellings.text import split_date
from .spellings.words import hints_at_dates, without_copy_number

_HEAD = 10  # rows that decide whether a column is worth reading as dates
# Digits that start as a year does, or that could be a spreadsheet's serial number or a Unix time.
_COULD_BE_DATE = re.compile(
    r"(?:1[89]|20)\d\d(?:[.,]?\d{1,4}|\d{8}|\d{10})|[1-4]\d{4}|\d{9,10}(?:000)*"
)


def other_date_columns(
    frame: pd.DataFrame, dates: pd.Index, used: list[int], context: DateContext
) -> Iterator[int]:
    """The positions of columns that give rows other dates than the columns ``used`` gave them."""
    titles = {str(frame.columns[i]): i for i in used}
    for i, (title, column) in enumerate(frame.items()):
        if i in used:
            continue
        stem = without_copy_number(title)
        is_twin = stem in titles and hints_at_dates(stem)  # Date.1 beside Date
        if not (is_twin or hints_at_dates(stem) or _starts_like_dates(column)):
            continue
        is_filled = column.notna().to_numpy()
        labels = pd.Index(column[is_filled], name=stem)
        if is_twin and labels.equals(pd.Index(frame.iloc[is_filled, titles[stem]])):
            continue
        if not is_twin and (len(labels) < 2 or not labels.is_unique):
            continue
        try:
            own = read_dates(labels, context.trial())
        except ValueError:  # they are dates, but which is not clear
            differ = is_twin or split_date(str(labels[0])) is not None
        else:
            differ = not _agree(own, dates[is_filled]) if is_dated(own) else is_twin
        if differ:
            yield i


def _starts_like_dates(column: pd.Series) -> bool:
    """Whether the first cells could be dates. Digits alone must also run one way."""
    cells = column.array[:_HEAD]
    if pd.isna(cells[0]):
        cells = column.dropna().array[:_HEAD]
    if not len(cells):
        return False
    first = f"{cells[0]:.15g}" if isinstance(cells[0], float) else str(cells[0])
    if column.dtype.kind in "OM" and split_date(first):
        return True
    if not _COULD_BE_DATE.fullmatch(first):
        return False
    return in_order(pd.Index([label for label in as_labels(pd.Index(cells)) if label]))


def _agree(first: pd.Index, second: pd.Index) -> bool:
    """Whether two sets of dates are equal, or one gives the days, months or years of the other."""
    first = wall_clock(first).as_unit("us")
    second = wall_clock(second).as_unit("us")
    return first.equals(second) or any(
        fine.to_period(period).start_time.as_unit("us").equals(coarse)
        for fine, coarse in ((first, second), (second, first))
        for period in "DMQY"
    )
