"""The rows of a large text, held compactly, and a sample of them that shows its layout."""

from array import array
from collections import Counter
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .across import with_dates_down
from .grids import CellGrid, check_cells
from .numbers import Cell
from .table import KeyColumn, find_key_column
from .text import long_cells, split

Rows = NDArray[np.int64]  # positions of rows in the file, from 0

_SAMPLE_CELLS = 4000
_DIGITS_TO_NINE = bytes.maketrans(b"012345678", b"999999999")


class Survey(NamedTuple):
    """
    What one pass over a text found.

    Attributes
    ----------
    content, offsets : bytearray, ndarray
        The text in UTF-8. Row i runs from ``offsets[i]`` to ``offsets[i + 1]``.
    is_regular : ndarray of bool
        Whether each row has the usual ``width``, and a label that marks it as data.
    sample : ndarray
        All other rows, the ends of each run of regular ones, and some spread over the file.
    """

    content: bytearray
    offsets: Rows
    is_regular: NDArray[np.bool_]
    sample: Rows
    width: int
    separator: str

    def written(self, rows: Rows) -> bytes:
        """Some rows, in rising order, as they are written."""
        runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
        spans = (slice(self.offsets[run[0]], self.offsets[run[-1] + 1]) for run in runs)
        return b"".join(self.content[span] for span in spans)

    def grid(self, rows: Rows, name: str) -> CellGrid:
        """The cells of some rows, under their numbers in the file."""
        check_cells(len(rows) * self.width, name)
        with long_cells():
            parsed = list(split(self.written(rows).decode(), self.separator, name))
        return CellGrid(
            [[cell.strip() for cell in row] for row, _ in parsed],
            self.separator,
            spaced_lines=[line for _, line in parsed] if self.separator == " " else (),
            lines=(rows + 1).tolist(),
        )


def survey_rows(text: str, separator: str, name: str) -> Survey | None:
    """Pass once over a text; or return None if its first rows show no table that runs down."""
    with long_cells():
        head: list[list[Cell]] = []
        for row, _ in islice(split(text, separator, name), 300):
            head.append([cell.strip() for cell in row])
            if len(head) > 15 and len(head) * len(row) > _SAMPLE_CELLS:
                break
        key = find_key_column(head)
        if key is None or with_dates_down(CellGrid(head), name, []) is not head:
            return None
        data = [row for row in head if len(row) > key.position and key.accepts(row[key.position])]
        [(width, _)] = Counter(map(len, data)).most_common(1)
        return _survey(text, separator, key, width, name)


def _survey(text: str, separator: str, key: KeyColumn, width: int, name: str) -> Survey:
    content = bytearray()
    offsets = array("q", [0])
    label_hashes = array("q")
    is_regular = bytearray()
    # Labels that differ only in their digits are of one kind, and the first stands for all.
    accepted: dict[bytes, bool] = {}
    new_kinds = []
    for row, written in split(text, separator, name):
        label = row[key.position].strip() if len(row) == width else ""
        kind = label.encode().translate(_DIGITS_TO_NINE)
        if kind not in accepted:
            accepted[kind] = key.accepts(label) and not (key.has_dates and label == "0")
            new_kinds.append(len(is_regular))
        content += written.encode()
        offsets.append(len(content))
        label_hashes.append(hash(label))
        is_regular.append(accepted[kind])

    regular = np.frombuffer(is_regular, bool)
    is_sampled = ~regular
    is_sampled[[0, -1, *new_kinds]] = True
    for _ in range(2):  # and their neighbours
        is_sampled[1:] |= is_sampled[:-1].copy()
        is_sampled[:-1] |= is_sampled[1:].copy()
    count = min(max(_SAMPLE_CELLS // width, 12), 300)
    is_sampled[_spread(len(regular), count)] = True
    if key.has_dates:
        is_sampled |= _whole_days(np.frombuffer(label_hashes, np.int64), regular, count)
    starts = np.frombuffer(offsets, np.int64)
    return Survey(content, starts, regular, np.flatnonzero(is_sampled), width, separator)


def _spread(size: int, count: int) -> Rows:
    return np.linspace(0, size - 1, count).astype(np.int64)


def _whole_days(labels: Rows, is_regular: NDArray[np.bool_], count: int) -> NDArray[np.bool_]:
    """A mask of all the rows of some dates, about ``count`` in all, which shows stacked assets."""
    dated = labels[is_regular]
    repeats = int(np.count_nonzero(dated == dated[len(dated) // 2]))
    if repeats == 1:
        return np.isin(labels, dated[[0, -1]])
    return np.isin(labels, dated[_spread(len(dated), max(4, count // repeats))])
