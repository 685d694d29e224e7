"""Tell what times without a date mean: durations, or the times of one day or of several."""

import re

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._table.moments import DAY

_HOUR = 3_600.0
_NEARLY_AN_HOUR = 55 * 60.0
# Without other evidence, a series that starts within an hour of 0:00 is a stopwatch's, and one that
# lies wholly after six in the morning is a clock's. One between is refused.
_LATEST_ELAPSED_START = _HOUR
_EARLIEST_TIME_OF_DAY = 6 * _HOUR
# So is one whose samples lie this far apart, in time or as a share of the first: a schedule such as
# 6:00, 8:00, 12:00 may well count from a dose.
_STEP_OF_SCHEDULE = _HOUR
_SHARE_OF_SCHEDULE = 1 / 16
_UNEVENNESS = 1.5  # how much longer than the longest other step that over midnight may be
_ELAPSED = re.compile(
    r"(?i)elapsed|duration|dauer|laufzeit|since|after|post|\brel|stopwatch|timer\b"
    r"|(?:run|test|step|total|incubation|exposure|reaction|retention|kinetic)[ _]?time"
)
_TIME_OF_DAY = re.compile(r"(?i)clock|uhrzeit|stamp|of.?day|local|\butc\b|\bgmt\b")
_MINUTES = re.compile(r"(?i)(?<![h:])\b(?:mm?|min):s|\bmin(?:ute)?s?\b(?<!:min)")
_HOURS = re.compile(r"(?i)\bhh?:m|\b(?:h|hrs?|hours?)\b")


def unit_in_heading(heading: str) -> str | None:
    """Return what a heading says of times like 12:30."""
    if _HOURS.search(heading):
        return "h:m"
    if _MINUTES.search(heading):
        return "m:s"
    return None


def says_elapsed(heading: str) -> bool:
    return _ELAPSED.search(heading) is not None and not says_time_of_day(heading)


def says_time_of_day(heading: str) -> bool:
    return _TIME_OF_DAY.search(heading) is not None


def looks_elapsed(seconds: Floats) -> bool:
    if seconds.max() > DAY:
        return True
    if seconds.min() >= _LATEST_ELAPSED_START:
        return False
    return bool(seconds[0] == 0 or not _jumps_back(seconds))


def looks_like_time_of_day(seconds: Floats) -> bool:
    if seconds.max() > DAY:
        return False
    is_daytime = seconds.min() >= _EARLIEST_TIME_OF_DAY and seconds.max() < DAY
    return bool(is_daytime or _passes_midnight(seconds))


def may_be_schedule(seconds: Floats) -> bool:
    """Whether times that suit a clock are so sparse that they may count from a zero."""
    distinct = np.unique(seconds)
    step = np.ptp(distinct) / max(distinct.size - 1, 1)
    return bool(step >= min(_STEP_OF_SCHEDULE, _SHARE_OF_SCHEDULE * distinct[0]))


def passes_the_hour(seconds: Floats) -> bool:
    """A spreadsheet saves time stamps as it shows them, which may be as 59:58.5."""
    return bool(seconds.max() < _HOUR and (np.diff(seconds) < -_NEARLY_AN_HOUR).any())


def _jumps_back(seconds: Floats) -> bool:
    return bool((np.diff(seconds) < -DAY / 2).any())


def _passes_midnight(seconds: Floats) -> bool:
    days = days_passed(seconds)
    return days is not None and bool(days.any())


def days_passed(seconds: Floats) -> Ints | None:
    """Return the midnights before each time, if the clock runs on evenly, forwards or backwards."""
    steps = np.diff(seconds)
    if (steps >= 0).all():
        return np.zeros(seconds.size, np.int64)
    for direction in (1, -1):
        is_midnight = direction * steps < 0
        lengths = direction * steps + DAY * is_midnight
        longest = lengths.max(where=~is_midnight, initial=0)
        is_even = (lengths[is_midnight] <= _UNEVENNESS * longest).all() and longest < DAY / 2
        is_one_night = lengths.sum() < DAY / 2
        if is_even or is_one_night:
            return direction * np.concatenate([[0], np.cumsum(is_midnight)])
    return None


def days_of_each_step_back(seconds: Floats) -> Ints:
    return np.concatenate([[0], np.cumsum(np.diff(seconds) < 0)])
