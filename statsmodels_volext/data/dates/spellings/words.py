"""What people call months, and the columns that hold dates."""

import re
import unicodedata
from collections.abc import Hashable


def folded(text: Hashable) -> str:
    """Text without case, accents, wide forms or outer spaces, for comparing names."""
    letters = unicodedata.normalize("NFKD", str(text).strip().lower().replace("\u0131", "i"))
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


def has_footnote_mark(text: str) -> bool:
    """Whether text has a raised, lowered or circled digit, which folding makes an ordinary one."""
    return not text.isascii() and any(unicodedata.category(letter) == "No" for letter in text)


def _words(text: str) -> frozenset[str]:
    """The set of folded words in a list that spaces separate."""
    return frozenset(folded(text).split())


_MONTH_NAMES = (
    "january januar jänner janvier enero janeiro gennaio januari ocak январь января",
    "february februar février febrero fevereiro febbraio februari şubat февраль февраля",
    "march märz mrz mars marzo março maart mrt mart март марта",
    "april avril abril aprile nisan апрель апреля",
    "may mai mayo maio maggio mei maj mayis май мая",
    "june juni juin junio junho giugno haziran июнь июня",
    "july juli juillet julio julho luglio temmuz июль июля",
    "august août agosto augustus augusti ağustos август августа",
    "september septembre septiembre setembro settembre eylül сентябрь сентября",
    "october oktober octobre octubre outubro ottobre ekim октябрь октября",
    "november novembre noviembre novembro kasim ноябрь ноября",
    "december dezember décembre diciembre dezembro dicembre aralik декабрь декабря",
)
# A month is known by its first three letters or more, except for the French "jui".
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in _words(names)
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
# Words within a date that add nothing to its numbers.
FILLERS = _words(
    "st nd rd th er of de del at года 年 月 月份 日 号 년 월 일 mon monday tue tues tuesday wed "
    "wednesday thu thur thurs thursday fri friday sat saturday sun sunday"
)

_FIELD_NAMES = {
    "year": _words("year yr yyyy jahr année annee año anno jaar rok yil год 年 年份 年度 년 연도"),
    "quarter": _words("quarter qtr quartal trimestre kwartaal квартал 季度 季 四半期 분기"),
    "month": _words("month mon mm monat mois mes mese maand miesiąc ay месяц 月 月份 월"),
    "day": _words("day dd tag jour dia giorno dag dzień gün день 日 일"),
    "day of year": _words("doy ddd yday jday dayofyear day_of_year") | {"day of year"},
}
# English names of a column of dates, and then those of other languages and of data vendors.
_ENGLISH = r"(?:.*[\W_])?(?:dates?(?:_?\d)?|datetime|time|timestamp)\W*|day|time[ _]period"
DATE_WORDS = _words(
    "datum fecha dato tarih tanggal ngày päivämäärä дата ημερομηνία תאריך تاريخ التاريخ วันที่ "
    "日期 时间 時間 交易日 交易日期 交易时间 日付 年月日 年月 날짜 일자 "
    "sasdate tradedate tradingdate datadate caldt trddt trdmnt yyyymm yyyymmdd yyyyddd"
)
# Names that dates often have, but other columns too.
_HINTS = _words("data period periode periodo zeit time week unix epoch dt").union(
    *_FIELD_NAMES.values()
)
_CLOCK_WORDS = _words("time hhmm hhmmss zeit uhrzeit heure hora ora время 时间 時間 時刻 시간")


def without_copy_number(name: Hashable) -> str:
    """A column's name without the number that tells copies apart, as in "Date.1"."""
    return re.sub(r"\.\d+$", "", str(name))


def named_like_times(name: Hashable) -> bool:
    """Whether a column has a name such as "Time", "<TIME>", "trade_time" or "Uhrzeit"."""
    return not _CLOCK_WORDS.isdisjoint(re.split(r"[\W_]+", folded(name)))


def named_like_dates(name: Hashable) -> bool:
    """Whether a column or an index has a name such as "Date", "observation_date" or "Fecha"."""
    word = folded(without_copy_number(name))
    return word in DATE_WORDS or re.fullmatch(_ENGLISH, word) is not None


def hints_at_dates(name: Hashable) -> bool:
    """Whether a name may be that of dates. "Data" is, in Portuguese, and often is not."""
    return named_like_dates(name) or folded(name) in _HINTS


def date_field_named(name: Hashable) -> str | None:
    """Which of year, quarter, month, day and day of year a column is called, if any."""
    for field, words in _FIELD_NAMES.items():
        if folded(name) in words:
            return field
    return None
