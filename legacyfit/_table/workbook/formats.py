"""What a stored number means under its format: a percentage, a date, a clock time or a duration.

Times are handed on in ISO 8601, and durations with their days, which have only one reading.
"""

import datetime
import enum
import functools
import re
from decimal import Decimal

from legacyfit._table.cells import StoredNumber
from legacyfit._table.workbook.book import Cell

# In a format: text, escaped and padding characters, and colours, conditions and locales.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|(?i:\[(?!h+\]|m+\]|s+\])[^\]]*\]|general|am/pm|e[-+])')
_DAY = 86_400
_LONGEST_CLOCK = 366  # days; beyond that, a cell that shows only its time holds a date too
_LAST_DAY = 2_957_003  # of the year 9999, in the count from 1904
_EPOCH_1900 = datetime.datetime(1899, 12, 30)  # for the days after Excel's 29 February 1900
_EPOCH_1904 = datetime.datetime(1904, 1, 1)


class Meaning(enum.Enum):
    NUMBER = enum.auto()
    PERCENTAGE = enum.auto()
    DATE = enum.auto()
    CLOCK = enum.auto()
    DURATION = enum.auto()


@functools.lru_cache(maxsize=256)
def meaning_of(code: str) -> Meaning:
    """Read one of Excel's number formats (ECMA-376, part 1, section 18.8.31)."""
    letters = _LITERAL.sub("", code).partition(";")[0].lower()
    if "%" in letters:
        return Meaning.PERCENTAGE
    if "d" in letters or "y" in letters:
        return Meaning.DATE
    if "[" in letters or ("s" in letters and "h" not in letters):
        return Meaning.DURATION
    if "h" in letters:
        return Meaning.CLOCK
    if "m" in letters:
        return Meaning.DATE
    return Meaning.NUMBER


def excel_cell(number: float, code: str, counts_from_1904: bool) -> Cell:
    meaning = meaning_of(code)
    if meaning is Meaning.NUMBER or (meaning is not Meaning.PERCENTAGE and number > _LAST_DAY):
        return number
    if meaning is Meaning.PERCENTAGE:
        return percentage(number)
    if meaning is not Meaning.DURATION and number > _LONGEST_CLOCK:
        epoch = _EPOCH_1904 if counts_from_1904 else _EPOCH_1900
        return date(epoch + datetime.timedelta(milliseconds=round(1000 * _DAY * number)))
    return time(_DAY * number, is_duration=meaning is Meaning.DURATION)


def percentage(fraction: float) -> Cell:
    """A cell that shows 5% stores 0.05. Moving the point keeps the digits that were typed."""
    return StoredNumber(f"{Decimal(repr(fraction)).scaleb(2):f}%")


def date(moment: datetime.datetime) -> Cell:
    return moment.isoformat(" ").removesuffix(" 00:00:00")


def time(seconds: float, is_duration: bool) -> Cell:
    """Spreadsheets keep milliseconds; the further digits of a stored time are rounding errors."""
    whole, milliseconds = divmod(round(1000 * abs(seconds)), 1000)
    days, whole = divmod(whole, _DAY)
    clock = f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"
    if milliseconds:
        clock += f".{milliseconds:03}"
    if seconds < 0:
        return f"-{days} days {clock}"
    if days or is_duration:
        return f"{days} days {clock}"
    return clock
