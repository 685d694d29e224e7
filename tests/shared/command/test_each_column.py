"""``--each-column``, against NumPy's lines."""

import numpy as np
import pytest

X = np.arange(1.0, 7.0)
WIGGLE = np.array([0.1, -0.2, 0.15, 0.05, -0.1, 0.02])
WELLS = [1 + 2 * X + WIGGLE, 3 - X + 5 * WIGGLE, 0.5 * X - WIGGLE]
UNUSED = np.full(X.size, np.nan)


def table(header="Time,Temp,A1,A2,A3", wells=WELLS):
    rows = np.column_stack([X, 37 + WIGGLE, *wells])
    lines = [header, *(",".join(map(str, row)).replace("nan", "") for row in rows)]
    return "Plate 1\n\n" + "\n".join(lines) + "\n"


def lines_of(result):
    assert result.status == 0, result.err
    return {fit["group"]: fit["params"][::-1] for fit in result.json["fits"]}


@pytest.mark.parametrize(
    "options",
    [
        "--model line --column x=time --each-column A1:A3",
        "--model line --column x=1 --each-column 3:5",
        "--model od=a+b*time --start a=1,b=1 --each-column A3:A2,a1",
    ],
)
@pytest.mark.parametrize("command", ["nonlin fit", "odrpack95 fit --sx 0"])
def test_each_column_has_its_line(command, options, run):
    found = lines_of(run(f"{command} data.csv {options} --json", table()))
    assert list(found) == ["A1", "A2", "A3"]
    for line, y in zip(found.values(), WELLS, strict=True):
        assert line == pytest.approx(np.polyfit(X, y, 1))


def test_a_gap_costs_only_its_own_well_and_an_unused_well_nothing(run):
    wells = [np.where(X == 3, np.nan, WELLS[0]), UNUSED, WELLS[2]]
    options = "--model line --column x=time --each-column A1:A3 --json"
    result = run(f"nonlin fit data.csv {options}", table(wells=wells))
    assert lines_of(result) == {
        "A1": pytest.approx(np.polyfit(X[X != 3], WELLS[0][X != 3], 1)),
        "A3": pytest.approx(np.polyfit(X, WELLS[2], 1)),
    }
    assert "empty columns 'A2'" in result.err and "(line 6)" in result.err


def test_columns_with_one_heading_are_replicates(run):
    options = "--model line --column x=time --each-column 3:5 --json"
    found = lines_of(run(f"nonlin fit data.csv {options}", table("Time,Temp,wt,ko,wt")))
    assert found["wt"] == pytest.approx(np.polyfit(np.r_[X, X], np.r_[WELLS[0], WELLS[2]], 1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--each well", "--each-column FIRST:LAST"),
        ("", "--each-column FIRST:LAST"),
        ("--each-column A1:A3", "choose x, as in --column x=1"),
        ("--each-column A1:A4", "no column 'A4'"),
        ("--each-column A1:", "such as A1:H12"),
        ("--each-column Time:A3 --column x=Time", "cannot also be a data set"),
        ("--each-column A1:A3 --each Temp", "neither --each"),
        ("--each-column A1:A3 --column x=1 --save f.json", "--table"),
    ],
)
def test_a_mistake_is_named(options, message, run):
    status, out, err = run(f"nonlin fit data.csv --model line {options}", table())
    assert (status, out, message in err) == (2, "", True), err
