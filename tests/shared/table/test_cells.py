"""Tables as people save them are read alike; what could be misread is refused at its place."""

import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from legacyfit import InputError

PLAIN = "time,rate\n1,0.001\n2.5,-3.25\n4,1200\n"
VALUES = {"time": [1, 2.5, 4], "rate": [0.001, -3.25, 1200]}
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
ROWS = PLAIN.removeprefix("time,rate\n")


@pytest.fixture
def read(read):
    return lambda *arguments, **keywords: read(*arguments, **keywords).columns


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.rstrip(),
        EUROPEAN,
        "sep=;\n" + EUROPEAN,
        PLAIN.replace(",", ";"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "\t\t"),
        PLAIN.replace(",", " , "),
        PLAIN.replace(",", "   ").replace("\n", " \n  "),
        EUROPEAN.replace(";", "\t"),
        EUROPEAN.replace(";", " "),
        '"time","rate"\n"1","0,001"\n"2,5","-3,25"\n"4","1200"\n',
        "| time | rate |\n|---|---|\n| 1 | .001 |\n| 2.5 | -3.25 |\n| 4 | 1200 |\n",
        "time rate\n---- ----\n" + ROWS.replace(",", " "),
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace("\n", "\r").encode(),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        ("Meßreihe bei 20 °C\n" + EUROPEAN).encode("cp1252"),
        ("Ѓ Скорость\n" + EUROPEAN).encode("cp1251"),
        "rate against time\n\n" + PLAIN,
        "rate against time\n" + PLAIN.replace(",", " "),
        "Growth; time, rate, and more\nDate,2024-03-01\nRuns,3\n,\n" + PLAIN,
        '# time, rate\n# "quoted\n% more\n' + PLAIN + "# the end\n",
        "# Growth\n# time rate\n" + ROWS.replace(",", " "),
        PLAIN.replace("\n", ",,\n\n,,,\n"),
        PLAIN.replace("1200", "1200 # checked").replace(",", " "),
        " Time , RATE\n" + ROWS,
        "Time (s),rate [1/s]\n" + ROWS,
        "time (s) rate (1/s)\n" + ROWS.replace(",", " "),
        "time  rate  run number\n1 .001 7\n2.5 -3.25 8\n4 1200 9\n",
        "time,rate\n1.,1.0D-3\n+2.5e0,−325d-2\n4\xa0,1.2E+03\n",
        ',rate,note,time\n0,.001,"a, b",1\n1,-3.25,"two\nlines",2.5\n2,1200,NA,4\n',
        "time,rate,note\n1,.001\n2.5,-3.25,odd\n4,1200\n",
        "#,time,rate\n1,1,.001\n2,2.5,-3.25\n3,4,1200\n",
    ],
)
def test_ways_to_save_one_table(content, read):
    assert read(content) == VALUES


@pytest.mark.parametrize("delimiter", ",;\t")
def test_an_empty_cell_is_not_measured(delimiter, read):
    found = read("time,x,rate\n,1,2\n3,,4\n5,6,\n".replace(",", delimiter))
    np.testing.assert_equal(found, {"time": [math.nan, 3, 5], "rate": [2, 4, math.nan]})


def test_the_closest_heading_goes_to_each_name(read):
    content = "t,T (K),Reaction Rate,S\n1,2,3,4\n"
    found = read(content, ["T", "t", "reaction_rate"], optional=["s", "S"])
    assert found == {"t": [1], "T": [2], "reaction_rate": [3], "S": [4]}


def test_what_the_user_says_about_a_table(read):
    for rows in (ROWS, ROWS.replace(",", ", "), ROWS.replace(",", " ").replace(".", ",")):
        assert read("A title\n" + rows, header=("time", "rate")) == VALUES
    assert read("time;rate\n1.250;2\n", decimal=".")["time"] == [1.25]
    assert read("time\trate\n1,250\t2\n", decimal=",")["time"] == [1.25]
    assert math.isnan(read("time rate\n1 -999\n", missing=("-999",))["rate"][0])
    russian = ("время,v\n" + ROWS).encode("cp1251")
    assert read(russian, headings={"time": "Время", "rate": "v"}, encoding="cp1251") == VALUES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (" \n", "data.csv: the file is empty"),
        ("time,rate\n", "line 1: no rows of numbers were found"),
        (ROWS, "line 1: the table has no header"),
        ("A title\nt,r\n" + ROWS, "line 2: there is no column 'time' among 't', 'r'"),
        ("time,rate,RATE ,rate\n1,2,3,4\n", "line 1, column 2 ('rate'): 'rate' could mean this or"),
        (PLAIN.replace("2.5", "#####"), "line 3, column 1 ('time'): '#####' is not a number"),
        (PLAIN.replace("1200", "1_200"), "line 4, column 2 ('rate'): '1_200' is not a plain"),
        (PLAIN.replace("1200", "12%"), "line 4, column 2 ('rate'): this is a percentage, but"),
        (PLAIN.replace("1200", "1e999"), "line 4, column 2 ('rate'): '1e999' is too large"),
        (PLAIN.replace("1200", "1,200"), "line 4, column 3: '200' lies beyond the 2 columns"),
        (PLAIN.replace("1200", '"1,200"'), "line 4, column 2 ('rate'): '1,200' has a comma, but"),
        (EUROPEAN.replace("1200", "1.200"), "line 4, column 2 ('rate'): '1.200' has a point, but"),
        ("time;rate\n1;1.200\n2;950\n", "line 2, column 2 ('rate'): '1.200' is ambiguous"),
        ("time\trate\n1\t1,200\n", "line 2, column 2 ('rate'): '1,200' is ambiguous"),
        ("time\trate\tz\n1\t1.200\t0,5\n", "line 2, column 2 ('rate'): '1.200' is ambiguous"),
        ("time rate z\n1 2 3\n4   6\n", "line 3, column 3 ('z'): the row ends after 2 of the 3"),
        (PLAIN + "5\n", "line 5, column 2 ('rate'): the row ends after 1 of the 2"),
        (PLAIN + PLAIN, "line 5: a second table starts here"),
        (ROWS + PLAIN, "line 1: these numbers stand above the header on line 4"),
        ("id,time,rate\n#1,1,2\nb,2,3\n", "line 2, column 1 ('id'): '#1' could be a label or"),
        ('time,rate,note\n1,2,"\n2,3,"\n3,4,\n', "line 2, column 3 ('note'): a quotation mark"),
        ('id,time,rate\n",1,2\n",2,3\n', "line 2, column 1 ('id'): a quotation mark"),
        ('time,rate\n1,2\n1,"2"3\n', "line 3: this row cannot be split into cells"),
        pytest.param(
            "time,rate" + ",x" * 6000 + "\n1,2" + ",3" * 6000,
            "the limit of 5,000 columns",
            id="wide",
        ),
        pytest.param("x," * 1_000_000, "longer than the limit of 1,000,000", id="long line"),
    ],
)
def test_refusals_name_the_place(content, message, read):
    with pytest.raises(InputError) as refusal:
        read(content)
    assert "data.csv" in str(refusal.value)
    assert message in str(refusal.value)


NUMBERS = st.floats(allow_nan=False, allow_infinity=False)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1, max_size=5),
    st.sampled_from([",.", ";,", "\t.", "\t,", " .", " ,"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["", "Time and rate, µs\n", "# time rate\n\n"]),
)
def test_numbers_come_back_to_the_last_bit(read, rows, marks, encoding, title):
    lines = ["time rate", *(f"{time:.17e} {rate:.17E}" for time, rate in rows)]
    text = "\n".join(lines).replace(".", marks[1]).replace(" ", marks[0])
    found = read((title + text).encode(encoding), keep_codes=True, keep_summary_rows=True)
    assert list(zip(found["time"], found["rate"], strict=True)) == rows
