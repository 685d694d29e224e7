"""A header matches its rows cell for cell or is refused, whether or not columns are named."""

import json
import shlex

import numpy as np
import pytest

from legacyfit import InputError, read_table
from nonlin_py.__main__ import main

pytestmark = pytest.mark.filterwarnings("ignore")

T = [0.5, 1.1, 1.5, 2.5, 4.0, 6.0]
V = [5.02, 3.68, 2.77, 2.01, 1.53, 1.09]


def rows(form):
    """Return a line for each point; k counts from 1, and w is another quantity."""
    points = enumerate(zip(T, V, strict=True), 1)
    return "".join(form.format(k=k, t=t, v=v, w=round(9 - v, 2)) + "\n" for k, (t, v) in points)


@pytest.fixture
def table(tmp_path):
    def columns(content, *names, **options):
        (tmp_path / "data").write_text(content, encoding="utf-8")
        found = read_table(tmp_path / "data", *names, **options)
        return {name: column.tolist() for name, column in found.items()}

    return columns


@pytest.mark.parametrize(
    "content",
    [
        "#\tt\tv\n" + rows("{t}\t{v}"),
        "#\tt\tv\n" + rows("{k}\t{t}\t{v}"),
        "#,t,v\n" + rows("{t},{v}"),
        "#,t,v,note\n" + rows("{k},{t},{v},"),
        "t,v,w\n" + rows("{t},{v},{w},"),
        "t,v,w,\n" + rows("{t},{v},{w}"),
        "t,v,Comment\n" + rows("{t},{v}"),
        "t\tv\n" + rows("\t{t}\t{v}"),
        "#           t      v\n" + rows(" 2001 {t:7.1f} {v:6.2f}"),
        '"t" "v"\n' + rows('"car {k}" {t} {v}'),
        "t,v\nSecond,Volt\n" + rows("{t},{v}"),
        "t v\nMinuten Kilogramm\n" + rows("{t} {v}"),
        "t,v\ns,V\nfirst run,blue\n" + rows("{t},{v}"),
        "Sample,water\nt,v\n" + rows("{t},{v}"),
        "Operator;Smith\n# t;v\n" + rows("{t};{v}").replace(".", ","),
        "Sample,water\nTemperature,25.0\nt,v\n" + rows("{t},{v}"),
        "# t  v\n" + rows("{t}  {v}"),
        "# v, t\nt,v\n" + rows("{t},{v}"),
        "Axis\tTime\tLevel\nX0\t0\t0\n***End***\nX\tt\tv\n" + rows("\t{t}\t{v}"),
        "Samples\t6\t6\nX0\t0\t0\n***End***\t\t\nX\tt\tv\n" + rows("\t{t}\t{v}"),
    ],
)
def test_the_evidence_settles_a_header(content, table):
    assert table(content, ["t", "v"]) == {"t": T, "v": V}
    assert {name: table(content)[name] for name in "tv"} == {"t": T, "v": V}


@pytest.mark.parametrize("names", [None, ["t", "v"]])
@pytest.mark.parametrize(
    "content",
    [
        "# t v\n" + rows("{k} {t} {v}"),
        "% t v\n" + rows("{w} {t} {v}"),
        "#\tt\tv\n" + rows("{w}\t{t}\t{v}"),
        "Run,t,v\n" + rows("{k},{t},{v},0.1"),
        "t v\n" + rows("{k} {t} {v}"),
        '"Monat","t","v"\n' + rows('"2019-0{k}",{t},{v},0.1'),
        '"Month" "t" "v"\n' + rows('"2019-0{k}" {t} {v} 0.1'),
        "id,t,v,w\n" + rows("{t},{v},{w}"),
        ",t,v\n" + rows("{t},{v}"),
        "t,v,\n" + rows("{k},{t},{v},"),
        "Operator,Smith,lab\nt,v\n" + rows("{k},{t},{v}"),
    ],
)
def test_a_header_that_does_not_match_is_refused(content, names, table):
    with pytest.raises(InputError, match=r"the header has . names, but .* header="):
        table(content, names)


def test_the_advice_settles_a_short_header(table):
    content = "t v\n" + rows("{k} {t} {v}")
    with pytest.raises(InputError, match="header='row,t,v'"):
        table(content)
    assert table(content, ["t", "v"], header="row,t,v") == {"t": T, "v": V}
    assert table(content, {"t": 2, "v": 3}) == {"t": T, "v": V}


@pytest.mark.parametrize(
    "above",
    [
        "# Values may be revised\n# without notice.\n#",
        "Mode: fast",
        "Sample: tap water",
        "# Gain = high",
        "Spectrum export",
        "# see readme",
        '@ title "a"\n@TYPE xy',
        "Gain 10",
    ],
)
def test_a_sentence_or_a_setting_is_no_header(above, table):
    assert table(f"{above}\n" + rows("{t} {v}")) == {"column1": T, "column2": V}


def test_a_name_for_each_column_goes_before_row_numbers(table):
    content = "x y\n" + "".join(f"{k} {k / 2}\n" for k in range(6))
    assert list(table(content)) == ["x", "y"]


def test_headings_that_are_also_units(table):
    assert table("Operator,Smith\nT,V\n" + rows("{t},{v}")) == {"T": T, "V": V}


@pytest.mark.parametrize(
    ("content", "heading"),
    [
        (",0,1\n" + rows("{k},{t},{v}"), "1"),
        ("sample,400,450\n" + rows("s{k},{t},{v}"), "450"),
        ("nm,2,1\n" + rows("{t},{w},{v}"), "1"),
    ],
)
def test_numbers_as_headings(content, heading, table):
    assert table(content)[heading] == table(content, {"y": heading})["y"] == V


@pytest.mark.parametrize(
    "content",
    ["0,1\n" + rows("{t},{v}"), "1,2,3\n" + rows("{t},{v},{w}"), ",400\n" + rows("{t},{v}")],
)
def test_numbers_that_could_be_a_header_or_a_row_are_refused(content, table):
    with pytest.raises(InputError, match=r"the header or the first row.*lines='2:'.*header="):
        table(content)
    assert table(content, {"v": 2}, lines="2:")["v"] == V
    assert table(content, ["v"], header="t,v,w")["v"][1:] == V


def test_a_column_number_is_a_number(read):
    numbers = {"t": "1", "v": "2"}
    content = "Scans: 1\nWidth: 2\n" + rows("{t}\t{v}")
    assert read(content, "tv", headings=numbers).columns == {"t": T, "v": V}
    content = "x-axis,1,2\nsecond,Volt,Volt\n" + rows("{t},{v},{w}")
    with pytest.raises(InputError, match="as in --column t=#1"):
        read(content, "tv", headings=numbers)
    assert read(content, "tv", headings={"t": "#1", "v": "#2"}).columns == {"t": T, "v": V}


def test_replicates_under_one_heading_are_not_read_in_part(table):
    content = "t,Control,,Treated\n" + rows("{t},{v},{w},{v}")
    with pytest.raises(InputError, match=r"could mean this or column 3.*'Control': 3"):
        table(content, ["t", "Control"])
    assert table(content, ["t", "Treated"])["Treated"] == V


def test_a_name_may_be_sent_to_the_column_of_another(read):
    found = read("t,v\n" + rows("{t},{v}"), ["x", "t"], headings={"x": "t"})
    assert found.columns == {"x": T, "t": T}


@pytest.mark.parametrize(
    "content",
    [
        "##XYDATA=(X++(Y..Y))\n" + rows("{t} {v} {w}"),
        "##YFACTOR=0.001\n##XYPOINTS=(XY..XY)\n" + rows("{t}, {v}"),
        "##PEAK TABLE=(XY..XY)\n" + rows("{t},{v} {k},{w}"),
        "##XYDATA=(X++(Y..Y))\n400A1J2%K\n404B3j1T\n",
    ],
)
def test_a_packed_spectrum_is_refused(content, table):
    with pytest.raises(InputError, match="JCAMP-DX"):
        table(f"##TITLE=a\n{content}##END=\n")


def test_a_first_row_without_a_number_is_no_row_of_units(table):
    with pytest.raises(InputError, match=r"line 2, column 2 .*'OVER' is not a number"):
        table("id,v\ns0,OVER\n" + rows("s{k},{v}"), ["v"])


def test_the_advice_for_numbers_as_headings_fits_the_first_two_columns(tmp_path, capsys):
    lines = rows("{t:+.3E},{v:+.3E},{w:+.3E}")
    (path := tmp_path / "scope.csv").write_text("x-axis,1,2\nsecond,Volt,Volt\n" + lines)
    command = ["fit", str(path), "--model", "line", "--json"]
    assert main(command) == 2
    advice = shlex.split(capsys.readouterr().err.split("as in ")[-1])
    assert main([*command, *advice]) == 0
    assert json.loads(capsys.readouterr().out)["params"] == pytest.approx(np.polyfit(T, V, 1)[::-1])


def test_the_size_of_a_table_is_not_its_first_row(read):
    content = "6 2\n" + rows("{t}5 {v}")
    with pytest.raises(InputError, match="could be the header or the first row"):
        read(content, "tv", headings={"t": "#1", "v": "#2"})


def test_runs_below_one_commented_header_are_not_joined(table):
    content = "# t v\n# run 1\n" + rows("{t} {v}") + "\n\n# run 2\n" + rows("{t} {w}")
    with pytest.raises(InputError, match="a second table starts here"):
        table(content, ["t", "v"])


def test_a_notice_of_rights_is_no_header(table):
    content = "% all rights reserved\n" + rows("{t} {v} {w}")
    assert list(table(content)) == ["column1", "column2", "column3"]
