"""Turn the three fields of dates into days, in any order of day, month and year."""

import numpy as np

from legacyfit._checks import Floats, Ints

ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_FIELD = 10_000  # above any field of a date
_LEAST_FULL_YEAR = 1_000
_FIRST_OLD_YEAR = 69  # POSIX puts the years 69 to 99 in the twentieth century
_EPOCH = 1970  # NumPy's


def packed(first: Ints, second: Ints, third: Ints, year_is_first: bool = False) -> Ints:
    """Return each date as one number, which is never 0. A leading year gets four digits."""
    if year_is_first:
        first = _with_century(first)
    return 1 + (first * _FIELD + second) * _FIELD + third


def days_of(dates: Ints, order: str) -> Floats:
    """Return the days since 1970 of `packed` dates; NaN where there is no such date."""
    rest, third = np.divmod(dates - 1, _FIELD)
    first, second = np.divmod(rest, _FIELD)
    fields = dict(zip(order, (first, second, third), strict=True))
    is_year_first = first >= _LEAST_FULL_YEAR
    year = _with_century(np.where(is_year_first, first, fields["y"]))
    month = np.where(is_year_first, second, fields["m"])
    day = np.where(is_year_first, third, fields["d"])

    months = (12 * (year - _EPOCH) + month - 1).astype("datetime64[M]")
    start = months.astype("datetime64[D]").astype(np.int64)
    end = (months + np.timedelta64(1, "M")).astype("datetime64[D]").astype(np.int64)
    is_valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start)
    return np.where(is_valid, start + day - 1, np.nan)


def _with_century(years: Ints) -> Ints:
    is_short = years < 100
    return years + is_short * np.where(years >= _FIRST_OLD_YEAR, 1900, 2000)
