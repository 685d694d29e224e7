"""No output of a command replaces an input, and one that fails loses nothing else."""

import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import legacyfit

TABLE = "x,y\n1,1\n2,1.5\n3,1.8\n6,2.25\n"  # 3*x/(2 + x)
FIT = "nonlin fit data.csv --model michaelis_menten"


def command(words, **options):
    line = [sys.executable, "-m", "nonlin_py", "fit", "--model", "line", *words.split()]
    return subprocess.run(line, capture_output=True, text=True, **options)


@pytest.mark.parametrize("option", ["--table", "--curve", "--save", "--plot"])
def test_another_name_of_the_input_is_refused(option, run):
    Path("data.csv").write_text(TABLE)
    os.link("data.csv", "other.png")
    assert run(f"{FIT} {option} other.png").status == 2
    assert Path("other.png").read_text() == TABLE


def test_the_file_on_standard_input_is_refused(tmp_path):
    path = tmp_path / "data.csv"
    path.write_text(TABLE)
    with path.open() as stream:
        done = command("- --table data.csv", stdin=stream, cwd=tmp_path)
    assert (done.returncode, path.read_text()) == (2, TABLE)


@pytest.mark.skipif(sys.platform == "win32", reason="there is no /dev/stdout")
def test_files_may_go_to_standard_output():
    done = command("- --table /dev/stdout --curve /dev/stdout", input=TABLE)
    starts = [done.stdout.index(text) for text in ("std. error", '"converged"', '"fit"')]
    assert (done.returncode, starts) == (0, sorted(starts))


def test_an_unknown_beyond_the_curve_leaves_the_others(run):
    result = run(f"{FIT} --invert 1.2,3.5,2 --json", TABLE)
    values = [one["value"] for one in result.json["inverted"]]
    assert values == [pytest.approx(4 / 3), None, pytest.approx(4)]
    assert (result.status, "y = 3.5" in result.err) == (2, True)


def test_negative_values_are_not_taken_for_options(run):
    found = run(f"{FIT} --invert -1e0,-3 --within -1.5:0 --json", TABLE).json
    assert [one["value"] for one in found["inverted"]] == pytest.approx([-0.5, -1])


def test_a_column_that_is_constant_in_each_group(run):
    rows = (f"{dose},{t},{dose * np.exp(-0.5 * t)}\n" for dose in (2, 4) for t in range(5))
    options = "--model c=dose*exp(-k*t) --start k=1 --group dose --invert 1 --curve c.csv --json"
    result = run(f"nonlin fit data.csv {options}", "dose,t,c\n" + "".join(rows))
    found = {(one["name"], one["group"]): one["value"] for one in result.json["inverted"]}
    right = {("t at c = 1", "2"): 2 * np.log(2), ("t at c = 1", "4"): 2 * np.log(4)}
    assert found == pytest.approx(right)
    curve = legacyfit.read_table("c.csv")
    assert curve["fit"] == pytest.approx(curve["group"] * np.exp(-0.5 * curve["t"]))


def test_a_function_on_the_left_leaves_the_outputs_in_the_units_of_y(run):
    table = "x,y\n" + "".join(f"{x},{8 * 0.5**x}\n" for x in range(5))
    options = "--model log(y)=a-k*x --start a=1,k=1 --invert 2 --curve c.csv --json"
    assert run(f"nonlin fit data.csv {options}", table).json["inverted"][0][
        "value"
    ] == pytest.approx(2)
    curve = legacyfit.read_table("c.csv")
    assert curve["fit"] == pytest.approx(8 * 0.5 ** curve["x"])


def test_the_summary_names_the_columns_that_were_read(run):
    out = run(FIT, TABLE.replace("x,y", "Dose (mg),Effect")).out
    assert "Effect against Dose (mg)" in out


def test_a_deprecation_in_another_library_is_no_notice(run, monkeypatch):
    class OldName(UserWarning, DeprecationWarning):
        pass

    def plot(*arguments, **options):
        warnings.warn("oneOf is deprecated", OldName, stacklevel=1)
        warnings.warn("a glyph is missing", stacklevel=1)

    monkeypatch.setattr(legacyfit.FitResult, "plot", plot)
    assert run(f"{FIT} --plot fit.png", TABLE).err == "nonlin: a glyph is missing\n"
