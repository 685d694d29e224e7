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
_UNEVENNESS = 1.5  # how much longer than the longest other step that over midnight may be
_ELAPSED = re.compile(r"(?i)elapsed|duration|dauer|laufzeit|since|after|post|run ?time|\brel")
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
