"""Cells, and numbers as people write them: 1.234,5, $12, (0.3), 1.5%, 6.6M or n/a."""

import re
import unicodedata
from collections import Counter
from typing import NamedTuple, TypeAlias

import numpy as np

from ...numerics.types import Array
from ..dates.spellings.text import split_date
from ..dates.spellings.words import has_footnote_mark

# A workbook's numbers arrive as floats, and have no marks to read.
Cell: TypeAlias = str | float

# Marks for no value that are too usual to be worth a note.
PLAIN_MISSING = ("", "NA", "NaN", "nan")
_MISSING = re.compile(
    r"(?i)|[-.\u2013\u2014…*?/~\u301c\uff5e]+|:(?: [a-z]+)?|\.[a-z]|n[./]? ?[ad]\.?"
    r"|nan|nat|null|none|nil|<na>|missing|#n/a.*|#[a-z/0]+[!?]?|k\.a\.|\\n|无|空|缺失"
)
# Suffixes, and the powers of ten that they stand for.
_SCALES = {"K": 3, "k": 3, "M": 6, "B": 9, "T": 12, "万": 4, "萬": 4, "亿": 8, "億": 8}
_SCALES |= {"mn": 6, "Mn": 6, "mln": 6, "bn": 9, "Bn": 9, "bln": 9, "tn": 12, "Tn": 12}
_UNIT = (
    r"(?:[A-Z]{0,2}\$|[€£¥₩₹₽₺元円원%]|zł|kr\.?|USD|EUR|GBP|JPY|CNY|RMB|CHF|BRL|CAD|AUD|HKD|INR)"
)
# Most cells need no closer look: whole numbers, and those whose mark cannot set off thousands.
_PLAIN = re.compile(r"(-?)(\d+(?:([.,])(?:\d\d?|\d{4,}))?)", re.ASCII)
# A flag is a statistical office's letter after a value, such as p for provisional.
_WRITTEN = re.compile(
    rf"(?P<sign>[+-]?) ?(?P<before>{_UNIT})? ?(?P<inner>[+-]?)"
    r"(?P<digits>\d(?:[\d.,]|[ '](?=\d{3}))*|[.,]\d+)(?:[eE](?P<power>[+-]?\d{1,3}))?"
    rf" ?(?P<scale>{'|'.join(_SCALES)})? ?(?P<after>{_UNIT})?(?P<flag> [bcdefnprsuz]{{1,3}})?"
)
# For each decimal mark, the translation of digits into the form that Python reads.
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_TO_ASCII = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})


def _digit_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """Digits with these marks. Groups have three digits, or two before the last as in India."""
    grouped = (
        rf"[1-9]\d{{0,2}}(?:(?:[{thousands} ']\d{{3}})+|(?:[{thousands}]\d\d)+[{thousands}]\d{{3}})"
    )
    return re.compile(rf"(?:\d*|{grouped})(?:[{decimal}]\d*)?")


_DIGIT_PATTERNS = {".": _digit_pattern(".", ","), ",": _digit_pattern(",", ".")}


class WrittenNumber(NamedTuple):
    """A number whose decimal mark is still open."""

    digits: str
    marks: str  # the decimal marks under which the digits are a number
    sign: int = 1
    power: int = 0  # of ten
    unit: str = ""
    scale: str = ""  # the suffix that is part of the power
    flag: str = ""
    is_bracketed: bool = False

    def value(self, decimal: str) -> float:
        """The number, given its decimal mark."""
        digits = self.digits.translate(_TO_PYTHON[decimal])
        return self.sign * float(f"{digits}e{self.power}")


def _parse_number(cell: Cell) -> WrittenNumber | float | None:
    """The number in a cell, as a float if no decimal mark can change it; or None."""
    if isinstance(cell, float):
        return cell
    if plain := _PLAIN.fullmatch(cell):
        minus, digits, mark = plain.groups()
        return WrittenNumber(digits, mark or ".,", -1 if minus else 1)
    if has_footnote_mark(cell):
        return None
    text = unicodedata.normalize("NFKC", cell).translate(_TO_ASCII).removeprefix("=").strip("\"' ")
    if re.fullmatch(r"(?i)[+-]?inf(inity)?", text):
        return float(text)
    if bracketed := re.fullmatch(r"(\D{0,3})\((.+)\)", text):  # an accountant's minus
        text = f"-{bracketed[1]}{bracketed[2]}"
    match = _WRITTEN.fullmatch(text)
    if match is None or (match["sign"] and match["inner"]):
        return None
    if match["before"] and match["after"] and "%" in match.group("before", "after"):
        return None
    digits = match["digits"]
    marks = "".join(mark for mark in ".," if _DIGIT_PATTERNS[mark].fullmatch(digits))
    if not marks:
        return None
    return WrittenNumber(
        digits,
        marks,
        sign=-1 if "-" in match.group("sign", "inner") else 1,
        power=int(match["power"] or 0) + _SCALES.get(match["scale"], 0),
        unit=match["before"] or match["after"] or "",
        scale=match["scale"] or "",
        flag=(match["flag"] or "").strip(),
        is_bracketed=bool(bracketed),
    )


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return _parse_number(cell) is not None


def is_date(cell: Cell) -> bool:
    """Whether a cell spells a date in text. A bare number such as 20081015 does not."""
    return isinstance(cell, str) and split_date(cell) is not None


def is_missing(cell: Cell) -> bool:
    """Whether a cell is empty, or holds a mark for no value."""
    return isinstance(cell, str) and _MISSING.fullmatch(cell) is not None


def as_text(cell: Cell) -> str:
    """A cell as a spreadsheet shows it."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


class ParsedColumn:
    """
    The cells of a column, sorted into numbers, missing values and other text.

    ``lines`` has each cell's row number in the file ``name``, for messages.

    Attributes
    ----------
    is_text : bool
        Whether the column holds words, and not numbers with a few mistakes.
    decimal : str or None
        The decimal mark that most of the cells prove, if any does.
    missing_marks, units, flags : set of str
        The marks for no value, the currencies or percent signs, and the flags that occur.
    doubts : list of str
        What ``values`` assumed of marks that the other cells make doubtful.
    """

    def __init__(self, title: str, cells: list[Cell], lines: list[int], name: str) -> None:
        self.title = title
        self._cells = cells
        self._lines = lines
        self._name = name
        self._parsed = list(map(_parse_number, cells))
        others = [i for i, number in enumerate(self._parsed) if number is None]
        self._text_rows = [i for i in others if not is_missing(cells[i])]
        self.is_text = len(self._text_rows) > len(cells) - len(others)
        self.missing_marks = {str(cells[i]) for i in others if is_missing(cells[i])}

        written = {i: n for i, n in enumerate(self._parsed) if isinstance(n, WrittenNumber)}
        # By row, the numbers that have more than digits and a sign.
        self._adorned = {
            i: n for i, n in written.items() if n.unit or n.scale or n.flag or n.is_bracketed
        }
        self.units = {number.unit for number in self._adorned.values()} - {""}
        self.flags = {number.flag for number in self._adorned.values()} - {""}
        self.doubts: list[str] = []
        # By row, the numbers that have a decimal or a thousands mark.
        self._marked = {i: number for i, number in written.items() if not number.digits.isdigit()}
        proofs = Counter(number.marks for number in self._marked.values() if number.marks != ".,")
        self.decimal = proofs.most_common(1)[0][0] if proofs else None

    def ambiguous_cell(self) -> str | None:
        """The first cell such as 1,234, whose value depends on the decimal mark."""
        for i, number in self._marked.items():
            if number.marks == ".," and re.search("[.,]", number.digits):
                return str(self._cells[i])
        return None

    def values(self, decimal: str) -> Array:
        """The numbers under a ``decimal`` mark, with NaN for missing ones."""
        if self._text_rows:
            fault = "which is not a number. Correct it, or empty the cell if the value is missing."
            raise self._error(self._text_rows[0], fault)
        for i, number in self._marked.items():
            if decimal not in number.marks:
                fault = f"but {decimal!r} as its decimal mark. Correct the cell, or decimal=."
                raise self._error(i, fault)
        values = [n.value(decimal) if isinstance(n, WrittenNumber) else n for n in self._parsed]
        if len(self.units) > 1 or "%" in self.units:
            self._check_one_unit(values)
        numbers = np.array(values, float)
        if self._adorned:
            self._check_scales(numbers)
            self._check_brackets(numbers)
        return numbers

    def _check_scales(self, values: Array) -> None:
        """Refuse or doubt letters that could be either a power of ten or a flag."""
        scaled = [i for i, number in self._adorned.items() if number.scale]
        if not scaled:
            return
        fault = "whose letters could be a power of ten or a flag. Write the number in full."
        for i, number in self._adorned.items():
            if number.flag == "b" and not number.scale:
                raise self._error(i, fault)
        sizes = np.nan_to_num(abs(values))
        smallest = min(scaled, key=lambda i: sizes[i] or np.inf)
        # Among true amounts, those without a suffix come near to those with one.
        if 0 < np.delete(sizes, scaled).max(initial=0) < sizes[smallest] / 10_000:
            if self._adorned[smallest].scale == "bn":  # these are also two of Eurostat's flags
                raise self._error(smallest, fault)
            self._doubt(smallest, values, "if its letter marks a footnote, remove it.")

    def _check_brackets(self, values: Array) -> None:
        """Doubt that brackets stand for a minus in a column that also has minus signs."""
        bracketed = [i for i, number in self._adorned.items() if number.is_bracketed]
        if bracketed and np.any(np.delete(values, bracketed) < 0):
            self._doubt(bracketed[0], values, "if its brackets are no minus sign, remove them.")

    def _doubt(self, i: int, values: Array, remedy: str) -> None:
        self.doubts.append(
            f"Took {self._cells[i]!r} in row {self._lines[i]} of {self.title} as "
            f"{values[i]:.15g}; {remedy}"
        )

    def _check_one_unit(self, values: list[float | None]) -> None:
        """Refuse a cell whose unit is not the commonest. A zero is the same in every unit."""
        rows = [i for i, value in enumerate(values) if value]
        units = {i: getattr(self._parsed[i], "unit", "") for i in rows}  # a float has none
        counts = Counter(units.values())
        if len(counts) > 1:
            [(commonest, _)] = counts.most_common(1)
            odd = next(i for i in units if units[i] != commonest)
            raise self._error(odd, "and other units elsewhere. Give all its cells one unit.")

    def _error(self, i: int, fault: str) -> ValueError:
        """The error for cell ``i``, whose message ends with the ``fault`` and its remedy."""
        return ValueError(
            f"The column {self.title!r} of {self._name} has {self._cells[i]!r} in row "
            f"{self._lines[i]}, {fault}"
        )
