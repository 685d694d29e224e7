"""``--each``, ``--table`` and ``compare``, against closed forms."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import legacyfit
from legacyfit._cli.fit import plate

X = np.arange(1.0, 7.0)
WIGGLE = np.array([0.1, -0.2, 0.15, 0.05, -0.1, 0.02])
WELLS = {"A1": 1 + 2 * X + WIGGLE, "=B2": 3 - X + 5 * WIGGLE}


def table(wells=WELLS):
    rows = (f"{well},{x},{y}\n" for well in wells for x, y in zip(X, wells[well], strict=True))
    return "well,x,y\n" + "".join(rows)


def written(path="out.csv"):
    rows = csv.DictReader(Path(path).read_text(encoding="utf-8-sig").splitlines())
    return {(row["group"], row["name"]): row for row in rows}


def numbers(row):
    return [float(row[key]) for key in ("estimate", "stderr", "lower", "upper")]


@pytest.mark.parametrize("command", ["nonlin fit", "odrpack95 fit --sx 0"])
def test_each_label_has_its_own_scatter_and_verdict(command, run):
    options = "--model line --each well --table out.csv --derive half=slope/2 --invert 2"
    status, out, _ = run(f"{command} data.csv {options}", table() + "C3,1,5\nD4,1,\n")
    assert (status, "2 of 4 fits converged" in out) == (1, True)
    rows = written()
    for label, y in zip(["A1", "'=B2"], WELLS.values(), strict=True):
        line = stats.linregress(X, y)
        reach = stats.t.ppf(0.975, 4) * line.stderr
        right = np.array([line.slope, line.stderr, line.slope - reach, line.slope + reach])
        assert numbers(rows[label, "slope"]) == pytest.approx(right)
        assert numbers(rows[label, "half"]) == pytest.approx(right / 2)
        x = numbers(rows[label, "x at y = 2"])[0]
        assert x == pytest.approx((2 - line.intercept) / line.slope)
        assert rows[label, "slope"]["converged"] == "True"
    for label in ("C3", "D4"):
        assert (rows[label, "half"]["estimate"], rows[label, "slope"]["converged"]) == ("", "False")


def test_each_as_json_and_as_curves(run):
    result = run("nonlin fit data.csv --model line --each well --json --curve curve.csv", table())
    fits = {fit["group"]: fit["params"][::-1] for fit in result.json["fits"]}
    curves = legacyfit.read_table("curve.csv")
    for label, cell in zip(WELLS, ["A1", "'=B2"], strict=True):
        assert fits[label] == pytest.approx(np.polyfit(X, WELLS[label], 1))
        own = curves["group"] == cell
        assert own.any()
        assert curves["fit"][own] == pytest.approx(np.polyval(fits[label], curves["x"][own]))


def test_a_global_fit_for_each_label(run):
    rows = (
        f"{k},{g},{x},{a + k * x}\n" for k in (1, 2) for g, a in (("p", 5), ("q", 7)) for x in X
    )
    options = "--model y=a+b*x --start a=1,b=1 --each k --group g --local a --table out.csv"
    assert run(f"nonlin fit data.csv {options}", "k,g,x,y\n" + "".join(rows)).status == 0
    found = {key: numbers(row)[0] for key, row in written().items()}
    assert [found["2", name] for name in ("a[p]", "a[q]", "b")] == pytest.approx([5, 7, 2])


def test_each_subject_with_its_own_doses(run):
    subjects = {"ann": (10, 0.3), "bob": (20, 0.5)}
    rows = (f"{g},{t},{d * math.exp(-k * t)}\n" for g, (d, k) in subjects.items() for t in X)
    options = """--ode "s' = -k*s" --initial s=0 --start k=1 --each id --doses doses.csv --json"""
    doses = "id,t,amount\nann,0,10\nbob,0,20\n"
    result = run(f"odeparest fit data.csv {options}", "id,t,s\n" + "".join(rows), doses=doses)
    assert [fit["params"][0] for fit in result.json["fits"]] == pytest.approx([0.3, 0.5])


def test_doses_whose_labels_have_no_heading_are_not_for_all(run):
    rows = "".join(f"{g},{t},{10 * math.exp(-0.3 * t)}\n" for g in ("ann", "bob") for t in X)
    line = """odeparest fit data.csv --ode "s' = -k*s" --initial s=0 --start k=1 --group id"""
    line += " --doses doses.csv --json"
    status, _, err = run(line, "id,t,s\n" + rows, doses=",t,amount\nann,0,10\nbob,0,10\n")
    assert (status, "column 1 may hold the groups" in err) == (2, True)
    numbered = run(line, "id,t,s\n" + rows, doses=",t,amount\n0,0,10\n")
    assert numbered.json["params"] == pytest.approx([0.3])


def test_a_level_that_one_label_never_reaches_is_only_a_notice(run):
    wells = {"A1": 4 * X / (2 + X), "A2": X / (2 + X)}
    line = "nonlin fit data.csv --model michaelis_menten --each well --invert 2 --table out.csv"
    status, _, err = run(line, table(wells))
    assert (status, "A2: no x gives" in err) == (0, True)
    assert numbers(written()["A1", "x at y = 2"])[0] == pytest.approx(2)
    assert written()["A2", "x at y = 2"]["estimate"] == ""


def test_a_mistake_that_all_share_is_bad_input(run):
    line = "nonlin fit data.csv --model line --each well"
    for options, message in {"--fixed slop": "'slope'?", "--save f.json": "--table"}.items():
        status, out, err = run(f"{line} {options}", table())
        assert (status, out, message in err) == (2, "", True)


def test_wells_keep_their_places_in_the_plot(run, monkeypatch):
    figures = []
    monkeypatch.setattr(plate, "save", lambda figure, *_: figures.append(figure))
    wells = {"B02": X + WIGGLE, "A01": X - WIGGLE, "A02": 2 * X + WIGGLE}
    run("nonlin fit data.csv --model line --each well --plot p.png", table(wells) + "B01,1,1\n")
    boxes = {axes.get_title("right"): axes.get_position() for axes in figures[0].axes}
    assert boxes["A01"].x0 == boxes["B01"].x0 < boxes["A02"].x0 == boxes["B02"].x0
    assert boxes["A01"].y0 == boxes["A02"].y0 > boxes["B01"].y0 == boxes["B02"].y0


def test_the_table_of_a_global_fit(run):
    options = "--model y=a+b*x --start a=1,b=1 --group well --local a --derive=-a --table out.csv"
    run(f"nonlin fit data.csv {options}", table())
    assert list(written()) == [
        ("A1", "a"),
        ("'=B2", "a"),
        ("", "b"),
        ("A1", "'-a"),
        ("'=B2", "'-a"),
    ]
    assert numbers(written()["", "b"])[0] == pytest.approx(
        np.polyfit(X, sum(WELLS.values()), 1)[0] / 2
    )


@pytest.mark.parametrize("command", ["odrpack95", "nonlin", "chloe", "odeparest"])
def test_compare_makes_the_f_test(command, run):
    fit = "nonlin fit data.csv --where well=A1 --model"
    run(f"{fit} y=b*x --start b=1 --save a.json", table())
    run(f"{fit} line --save b.json")
    line = stats.linregress(X, WELLS["A1"])
    right = 2 * stats.t.sf(line.intercept / line.intercept_stderr, 4)
    assert run(f"{command} compare a.json b.json --json").json["p_value"][1] == pytest.approx(right)
    assert "b.json" in run(f"{command} compare a.json b.json").out


def test_compare_refuses_other_data_and_other_files(run):
    for name, well in ("a", "A1"), ("b", "=B2"):
        run(f"nonlin fit data.csv --model line --where well=={well} --save {name}.json", table())
    for other, message in {"b.json": "different data", "data.csv": "data.csv"}.items():
        status, out, err = run(f"nonlin compare a.json {other}")
        assert (status, out, err.count("\n"), message in err) == (2, "", 1, True)


def test_a_dead_well_is_drawn_on_the_scale_of_the_others(run, monkeypatch):
    figures = []
    monkeypatch.setattr(plate, "save", lambda figure, *_: figures.append(figure))
    wells = {"A1": X + WIGGLE, "A2": WIGGLE / 100}
    run("nonlin fit data.csv --model line --each well --plot p.png", table(wells))
    alive, dead = (axes.get_ylim() for axes in figures[0].axes)
    assert alive == dead and dead[0] < 0 and dead[1] > 6


def test_messages_name_the_options_of_the_command(run):
    rows = (f"{g},{t0 + t},{math.exp(-t)}\n" for g, t0 in (("a", 0), ("b", 1990)) for t in X)
    options = """--ode "s' = -k*s" --initial s=1 --start k=2 --each id"""
    _, out, err = run(f"odeparest fit data.csv {options}", "ID,t,s\n" + "".join(rows))
    assert "not fitted" in out and "--t0 1991" in out and "t0=" not in out
    assert "--each is read from" in err and "--group" not in err
