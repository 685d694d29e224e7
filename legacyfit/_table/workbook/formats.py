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
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|(?i:\[(?!h+\]|m+\]|s+\])[^\]]*\]|general|e[-+])')
_DAY = 86_400
LONGEST_CLOCK = 366  # days; beyond that, a cell that shows only its time holds a date too
_FIRST_DAY = -693_593  # of the year 1; LibreOffice counts back from 1900
_LAST_DAY = 2_957_003  # of the year 9999, in the count from 1904
_EPOCH_1900 = datetime.datetime(1899, 12, 30)  # for the days after Excel's 29 February 1900
_EPOCH_1904 = datetime.datetime(1904, 1, 1)
DAY_ZERO = datetime.datetime(1899, 12, 31)  # for the days before it
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_SECONDS_IN = (_DAY, 3_600, 60, 1)


class Meaning(enum.Enum):
    NUMBER = enum.auto()
    PERCENTAGE = enum.auto()
    DATE = enum.auto()
    CLOCK = enum.auto()
    TIME_OF_DAY = enum.auto()  # with AM or PM
    DURATION = enum.auto()


# The formats that a workbook need not spell out, with those of East Asia and Thailand.
_BUILT_IN = {
    **dict.fromkeys([9, 10, 67, 68], Meaning.PERCENTAGE),
    **dict.fromkeys([*range(14, 18), 22, *range(27, 37), *range(50, 59)], Meaning.DATE),
    **dict.fromkeys([*range(71, 75), 77, 81], Meaning.DATE),
    **dict.fromkeys([18, 19], Meaning.TIME_OF_DAY),
    **dict.fromkeys([20, 21, 75, 76], Meaning.CLOCK),
    **dict.fromkeys([45, 46, 47, 78, 79, 80], Meaning.DURATION),
}


@functools.lru_cache(maxsize=256)
def meaning_of(number: int, code: str | None) -> Meaning:
    """Read one of Excel's number formats (ECMA-376, part 1, sections 18.8.30 and 18.8.31)."""
    if code is None:
        return _BUILT_IN.get(number, Meaning.NUMBER)
    letters = _LITERAL.sub("", code).partition(";")[0].lower()
    if "%" in letters:
        return Meaning.PERCENTAGE
    if "d" in letters or "y" in letters:
        return Meaning.DATE
    if "[" in letters or ("s" in letters and "h" not in letters):
        return Meaning.DURATION
    if "am/pm" in letters or "a/p" in letters:
        return Meaning.TIME_OF_DAY
    if "h" in letters:
        return Meaning.CLOCK
    if "m" in letters:
        return Meaning.DATE
    return Meaning.NUMBER


def excel_cell(number: float, meaning: Meaning, counts_from_1904: bool) -> Cell:
    if meaning is Meaning.PERCENTAGE:
        return percentage(number)
    if meaning is Meaning.NUMBER or not _FIRST_DAY <= number <= _LAST_DAY:
        return number
    if meaning is not Meaning.DURATION and abs(number) > LONGEST_CLOCK:
        epoch = _EPOCH_1904 if counts_from_1904 else _EPOCH_1900
        return date(epoch + datetime.timedelta(milliseconds=round(1000 * _DAY * number)))
    return time(_DAY * number, meaning)


def percentage(fraction: float) -> Cell:
    """A cell that shows 5% stores 0.05. Moving the point keeps the digits that were typed."""
    return StoredNumber(f"{Decimal(repr(fraction)).scaleb(2):f}%")


def date(moment: datetime.datetime) -> Cell:
    return moment.isoformat(" ").removesuffix(" 00:00:00")


def time(seconds: float, meaning: Meaning) -> Cell:
    """Spreadsheets keep milliseconds; the further digits of a stored time are rounding errors."""
    whole, milliseconds = divmod(round(1000 * abs(seconds)), 1000)
    days, whole = divmod(whole, _DAY)
    hours = whole // 3600
    past_the_hour = f"{whole // 60 % 60:02}:{whole % 60:02}"
    if milliseconds:
        past_the_hour += f".{milliseconds:03}"
    clock = f"{hours:02}:{past_the_hour}"
    if seconds < 0:
        return f"-{days} days {clock}"
    if days or meaning is Meaning.DURATION:
        return f"{days} days {clock}"
    if meaning is Meaning.TIME_OF_DAY:
        half = "AM" if hours < 12 else "PM"
        return f"{hours % 12 or 12}:{past_the_hour} {half}"
    return clock


def seconds_in(duration: str) -> float:
    """Read a duration in ISO 8601, such as PT36H15M."""
    match = _DURATION.fullmatch(duration)
    if match is None:
        raise ValueError(f"{duration!r} is no duration")
    minus, *fields = match.groups("0")
    seconds = sum(float(field) * size for field, size in zip(fields, _SECONDS_IN, strict=True))
    if minus:
        return -seconds
    return seconds
