"""Missing values, marks between thousands, dates and clock times, and the selection of rows."""

import datetime
import math

import numpy as np
import pytest

from legacyfit import InputError, read_table


def times(*cells, heading="time"):
    return f"{heading};rate\n" + "".join(f"{cell};{k}\n" for k, cell in enumerate(cells))


@pytest.mark.parametrize("word", ["NA", "NaN", "#N/A", "nan", "#DIV/0!", "--", "NULL", "."])
@pytest.mark.parametrize("delimiter", ", ")
def test_words_for_not_measured(word, delimiter, read):
    found = read(f"time,rate\n{word},1.5\n2,{word}\n3,4\n".replace(",", delimiter))
    np.testing.assert_equal(found.columns, {"time": [math.nan, 2, 3], "rate": [1.5, math.nan, 4]})
    assert f"{word!r} is taken as not measured" in found.notices


@pytest.mark.parametrize("code", ["-999", "-999,00", "-9,99E+02"])
def test_a_missing_code_is_matched_by_value(code, read):
    content = f"time;rate\n1;{code}\n2;0,5\n"
    np.testing.assert_equal(read(content, missing="-999").columns["rate"], [math.nan, 0.5])
    with pytest.raises(InputError, match="give --missing=-999, or else --keep-codes"):
        read(content)
    assert read(content, keep_codes=True).columns["rate"] == [-999, 0.5]


@pytest.mark.parametrize(
    "code", ["-99.99", "9999", "999.9", "-999.25", "9.9E+37", "-1e34", "-32768"]
)
def test_a_code_far_from_the_values_is_refused(code, read):
    with pytest.raises(InputError, match=r"line 3, column 1 .* lies far from the other values"):
        read(times("12.5", code, "-3", "40"))


@pytest.mark.parametrize(
    "cells", [("-1200", "-999", "-40"), ("997", "999", "998"), ("1e18", "1e20"), ("5", "99.9")]
)
def test_a_code_among_its_like_is_a_value(cells, read):
    assert read(times(*cells)).columns["time"] == list(map(float, cells))


@pytest.mark.parametrize(
    ("cells", "decimal"),
    [
        (("1,234.5", "12,000", "983"), None),
        (("1.234,5", "12.000", "983"), None),
        (("1 234,5", "12\xa0000", "983"), None),
        (("1'234.5", "12'000", "983"), None),
        (("1234,5", "12.000", "983"), "comma"),
    ],
)
def test_marks_between_thousands(cells, decimal, read):
    assert read(times(*cells), decimal=decimal).columns["time"] == [1234.5, 12000, 983]


@pytest.mark.parametrize("first", ["0", "0.5"])
def test_a_point_that_could_mark_thousands_is_refused(first, read):
    content = f"time\trate\n{first}\t12.450\n1\t620\n"
    with pytest.raises(InputError, match=r"'12\.450' is ambiguous beside '620'.* --decimal comma"):
        read(content)
    assert read(content, decimal="point").columns["rate"] == [12.45, 620]
    assert read(content + "2\t0.125\n").columns["rate"] == [12.45, 620, 0.125]


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (("2024-02-28", "2024-03-01"), 172800),
        (("2024-03-01T23:59:59.25", "2024-03-02 00:00:01"), 1.75),
        (("2024-03-31T01:59:00+01:00", "2024-03-31T03:01:00+0200"), 120),
        (("2024-03-01T10:00:00Z", "2024-03-01T10:00:00-01:30"), 5400),
        (("2024/03/01 9:00", "2024/03/01 10:30"), 5400),
        (("01.03.2024 10:00:00,5", "02.03.2024 10:00:01"), 86400.5),
        (("12/03/2024", "13/03/2024"), 86400),
        (("3/12/24 11:30 PM", "3/13/24 12:30 AM"), 3600),
        (("01/02/2024 10:00", "01/02/2024 11:00"), 3600),  # the same either way
        (("31-Dec-99", "01-Jan-00"), 86400),
        (("Mar 1, 2024 10:00", "March 2, 2024 10:00"), 86400),
        (("1. März 2024", "1. Mai 2024"), 61 * 86400),
        (("23:59:30", "00:00:30"), 60),
        (("10:00", "10:30"), 1800),
    ],
)
def test_dates_and_clock_times_are_seconds_from_the_first_row(cells, seconds, read):
    found = read(times(*cells))
    assert found.columns["time"] == [0, seconds]
    assert f"is read as seconds from {cells[0]!r}" in found.notices


def test_what_settles_a_date_or_a_clock(read):
    swappable, short = times("01/02/2024", "01/03/2024"), ("10:00", "10:30")
    with pytest.raises(InputError, match="ambiguous; give --dates dmy or --dates mdy"):
        read(swappable)
    assert read(swappable, dates="dmy").columns["time"] == [0, 29 * 86400]
    assert read(swappable, dates="mdy").columns["time"] == [0, 86400]
    assert read(times(*short), clock="m:s").columns["time"] == [600, 630]
    assert read(times(*short, heading="time (mm:ss)")).columns["time"] == [600, 630]
    assert read(times("0:30", "2:00", heading="time (h)")).columns["time"] == [1800, 7200]


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (("0:15:00", "2:00:00"), [900, 7200]),
        (("8:00:00", "100:00:00"), [28800, 360000]),
        (("23:00:00", "1.01:00:00"), [82800, 90000]),
        (("0 days 23:00:00", "1 days 01:00:00"), [82800, 90000]),
        (("-0:15:00", "0:30:00"), [-900, 1800]),
        (("10:00.0", "10:30.5"), [600, 630.5]),
        (("59:30", "1:00:00"), [3570, 3600]),
        (("0:15:00", "2:00:00", "0:15:00"), [900, 7200, 900]),
    ],
)
def test_elapsed_times_keep_their_zero(cells, seconds, read):
    assert read(times(*cells)).columns["time"] == seconds


@pytest.mark.parametrize(
    ("cells", "option", "hours"),
    [
        (("0:00", "10:00", "45:00"), {"clock": "m:s"}, [0, 1 / 6, 0.75]),
        (("0:00", "10:00", "45:00"), {"clock": "h:m"}, [0, 10, 45]),
        (("1:00:00", "4:00:00"), {"clock_kind": "elapsed"}, [1, 4]),
        (("1:00:00", "4:00:00"), {"clock_kind": "same-day"}, [0, 3]),
        (("6:00:00", "8:00:00", "12:00:00"), {"clock_kind": "elapsed"}, [6, 8, 12]),
        (("6:00:00", "6:30:00", "7:00:00"), {"clock_kind": "elapsed"}, [6, 6.5, 7]),
        (("20:00", "21:00", "22:00"), {"clock_kind": "same-day"}, [0, 1, 2]),
        (("08:00", "14:00", "21:00", "08:00"), {"clock_kind": "same-day"}, [0, 6, 13, 0]),
        (("08:00", "14:00", "21:00", "08:00"), {"clock_kind": "overnight"}, [0, 6, 13, 24]),
        (("57:00.0", "00:00.0"), {"clock_kind": "elapsed"}, [0.95, 0]),
        (("17.05.23", "18.05.23"), {"dates": "dmy"}, [0, 24]),
        (("23/05/17", "23/05/18"), {"dates": "ymd"}, [0, 24]),
        (("23-May-17", "23-May-18"), {"dates": "ymd"}, [0, 24]),
    ],
)
def test_times_with_two_readings_need_an_option(cells, option, hours, read):
    with pytest.raises(InputError, match="give --" + next(iter(option)).replace("_", "-")):
        read(times(*cells))
    assert read(times(*cells), **option).columns["time"] == pytest.approx(3600 * np.array(hours))


@pytest.mark.parametrize(
    "form", ["%y/%m/%d", "%d/%m/%y", "%m/%d/%y", "%y.%m.%d", "%y-%b-%d", "%d %b %Y"]
)
@pytest.mark.parametrize("start", [(2023, 5, 17), (2011, 2, 3), (2023, 12, 31), (2024, 2, 28)])
def test_a_log_that_runs_over_midnight_shows_the_order_of_its_dates(form, start, read):
    steps = [datetime.timedelta(hours=21, minutes=30 * k) for k in range(12)]
    cells = [(datetime.datetime(*start) + step).strftime(f"{form} %H:%M") for step in steps]
    assert read(times(*cells)).columns["time"] == [1800 * k for k in range(12)]


def test_a_log_of_several_days_passes_each_midnight(read):
    cells = [f"{hour % 24:02}:00:00" for hour in range(0, 72, 3)]
    assert read(times(*cells)).columns["time"] == [3600 * hour for hour in range(0, 72, 3)]
    assert read(times("00:01:00", "00:00:00", "23:59:00")).columns["time"] == [0, -60, -120]


@pytest.mark.parametrize("hours", [(8, 14, 21), (22, 23, 25), (0, 6, 12, 18)])
def test_each_group_has_its_own_clock(hours, read):
    rows = [f"{label},{hour % 24:02}:00:00\n" for label in "AB" for hour in hours]
    content = "id,time (local)\n" + "".join(rows)
    found = read(content, ["id", "time"], text=["id"]).columns["time"]
    assert found == [3600 * (hour - hours[0]) for hour in hours] * 2
    with pytest.raises(InputError, match="--clock-kind"):
        read(content, ["time"])


def test_a_date_counts_without_its_clock_time_unless_the_day_has_other_rows(read):
    content = "date,time\n2024-03-01,06:00\n2024-03-02,\n2024-03-03,\n2024-03-03,06:00\n"
    np.testing.assert_equal(read(content, ["date"]).columns["date"], [0, 64800, math.nan, 172800])


def test_short_times_that_are_said_to_be_elapsed_are_not_taken_for_hours(read):
    with pytest.raises(InputError, match="give --clock h:m or --clock m:s"):
        read(times("10:00", "10:30"), clock_kind="elapsed")


def test_a_stopwatch_that_starts_anew_has_not_passed_midnight(read):
    assert read(times("0:00:00", "20:00:00", "0:00:00")).columns["time"] == [0, 72000, 0]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (("13/01/2024", "01/13/2024"), "line 3, .* is not a date in the order of the others"),
        (("2024-02-28", "2024-02-30"), "line 3, .* is not a date"),
        (("2024-02-28 10:00", "11:00"), "line 3, .* this time has no date"),
        (("10:00:00", "5", "10:00:02"), "line 3, .* is not a date or a clock time"),
    ],
)
def test_faulty_times(cells, message, read):
    with pytest.raises(InputError, match=message):
        read(times(*cells))


STATES = "state,dose,time,rate\nnone,1.0,0,bad\ntreated,1.0,1,2\ntreated,2,2,3\nother,2,3,4\n"


@pytest.mark.parametrize(
    ("where", "rates"),
    [
        ("state=treated", [2, 3]),
        ("State == 'treated'", [2, 3]),
        ("state!=none", [2, 3, 4]),
        ("1=treated,other", [2, 3, 4]),
        ("dose=2.00", [3, 4]),
        (["state!=none", "time<=2", "time>1"], [3]),
    ],
)
def test_where_selects_rows(where, rates, read):
    found = read(STATES, where=where)
    assert found.columns["rate"] == rates
    assert f"--where selects {len(rates)} of the 4 rows" in found.notices


@pytest.mark.parametrize(
    ("content", "where", "message"),
    [
        (STATES, "state=treatde", "no row meets .* did you mean 'treated'"),
        (STATES, "stat=treated", "there is no column 'stat' .* did you mean 'state'"),
        (STATES, "state", "must have the form"),
        (STATES + "state,dose,time,mass\ntreated,1,0,70\n", "state=treated", "interrupts the rows"),
    ],
)
def test_faulty_selections(content, where, message, read):
    with pytest.raises(InputError, match=message):
        read(content, where=where)


@pytest.mark.parametrize("word", ["inf", "Inf", "∞"])
def test_infinity_is_read_only_where_it_has_a_meaning(word, read, tmp_path):
    content = f"time,inf\n{word},1\n0.5,2\n1,4\n2,3\n{word},2.5\n"
    with pytest.raises(InputError, match=r"line 2, column 1 .* is not a number"):
        read(content, ["time", "inf"])
    assert read_table(tmp_path / "data.csv")["time"].tolist() == [math.inf, 0.5, 1, 2, math.inf]


@pytest.mark.parametrize("cells", [(10, 7.408, 5.488), (100, 74.082, 54.881), (2, 4.125, 9, 5.875)])
@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), ("\t", "."), (";", ",")])
def test_a_whole_number_among_decimals_has_only_lost_its_zeros(cells, delimiter, mark, read):
    lines = [f"{k}{delimiter}{cell}\n".replace(".", mark) for k, cell in enumerate(cells)]
    assert read(f"time{delimiter}rate\n" + "".join(lines)).columns["rate"] == list(cells)


@pytest.mark.parametrize(
    "cells",
    [
        ("12.451", "4.583", "62"),
        ("80", "1.253", "48.417"),
        ("10", "7.408", "5.480"),
        ("9", "7,408"),
    ],
    ids=["above the others", "no gap", "last zero", "unusual mark"],
)
def test_a_whole_number_that_suits_thousands_is_refused(cells, read):
    with pytest.raises(InputError, match="is ambiguous beside"):
        read("time\trate\n" + "".join(f"{k}\t{cell}\n" for k, cell in enumerate(cells)))


@pytest.mark.parametrize("code", ["65535", "-7999", "-888", "2147483647"])
def test_the_codes_of_loggers_and_archives_are_refused(code, read):
    with pytest.raises(InputError, match=f"--missing.{code}"):
        read(f"time,rate\n1,2.5\n2,{code}\n3,4.5\n")


def test_dates_without_marks_are_numbers_with_a_notice(read):
    found = read("date,rate\n20240229,2.5\n20240301,4.5\n", ["date"])
    assert found.columns["date"] == [20240229, 20240301]
    assert "is read as plain numbers" in found.notices
