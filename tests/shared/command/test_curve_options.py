"""The options of the curve fits and of the output, against closed forms and SciPy."""

import csv
import io
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import legacyfit

X = np.arange(1.0, 9.0)
Y = np.array([2.1, 3.9, 6.2, 7.7, 10.3, 11.8, 14.1, 15.8])
LINE = '--model "y = a + b*x" --start a=1,b=1'
DESIGN = np.column_stack([np.ones(X.size), X])
(A, B), (SQUARES,), *_ = np.linalg.lstsq(DESIGN, Y)
COVARIANCE = np.linalg.inv(DESIGN.T @ DESIGN) * SQUARES / (X.size - 2)


def table(header, *columns):
    return (
        header
        + "\n"
        + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
    )


XY = table("x,y", X, Y)
RUNS = table("run,x,y", ["hot"] * 8 + ["=cold"] * 8, [*X, *X], [*Y, *(Y + 3)])


@pytest.fixture(params=["nonlin fit data.csv", "odrpack95 fit data.csv --sx 0"])
def fit(request, run):
    return lambda options, *tables, **others: run(f"{request.param} {options}", *tables, **others)


@pytest.mark.parametrize(
    ("header", "options"),
    [("Energy (eV),counts", ""), ("", ""), ("x,y", "--start offset=1 --fixed offset")],
)
def test_a_named_model_is_a_whole_command(header, options, fit):
    x = np.linspace(0, 10, 30)
    peak = table(header, x, 4 * np.exp(-0.5 * ((x - 6) / 0.7) ** 2) + 1)
    found = fit(f"--model gaussian --json {options}", peak).json
    expected = {"height": 4, "center": 6, "sigma": 0.7, "offset": 1}
    assert dict(zip(found["names"], found["params"], strict=True)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (table("y,x", Y, X), ""),
        (table(",t,v", range(8), X, Y), ""),
        (table("t,dv,v", X, [2] * 8, Y), "--sy dv --where t<9"),
        (table("v,w,t", Y, Y * Y, X), "--column x=t --column y=1"),
    ],
)
def test_the_columns_of_a_named_model(content, options, fit):
    assert fit(f"--model line --json {options}", content).json["params"] == pytest.approx([A, B])


def test_the_help_lists_the_named_models(run):
    assert "michaelis_menten  vmax*x/(km + x)" in run("nonlin fit --help").out


def test_groups_share_a_parameter(fit):
    result = fit(f"{LINE} --group Run --local a --json", RUNS + ",9,1\nlost,9,\n")
    assert result.json["names"] == ["a[hot]", "a[=cold]", "b"]
    assert result.json["params"] == pytest.approx([A, A + 3, B])
    assert "2 rows left out" in result.err


def test_a_robust_loss(fit):
    y = Y + 9 * (X == 4)
    tight = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14}
    right = optimize.least_squares(
        lambda p: DESIGN @ p - y, [0, 2], loss="huber", f_scale=0.3, **tight
    )
    found = fit(f"{LINE} --loss huber --loss-scale 0.3 --json", table("x,y", X, y)).json
    assert found["params"] == pytest.approx(right.x, rel=1e-5)


def test_further_starts(fit):
    x = np.linspace(0, 10, 60)
    options = '--model "y = sin(w*x)" --start w=1 --bounds w=0.5:6 --json'
    wave = table("x,y", x, np.sin(4.3 * x))
    assert fit(f"{options} --starts 30", wave).json["params"] == pytest.approx([4.3])


def test_bounds_with_a_constraint(fit):
    found = fit(f'{LINE} --bounds b=:1.5 --constraint "a + b = 2" --json', XY).json
    assert found["params"] == pytest.approx([0.5, 1.5])


@pytest.mark.parametrize("correlation", ["0.6", "rho"])
def test_correlated_errors_of_x_and_y(correlation, run):
    def distances(p):
        return (Y - DESIGN @ p) / math.sqrt(0.04 + (0.3 * p[1]) ** 2 - 2 * 0.6 * 0.2 * 0.3 * p[1])

    options = f"--sx 0.3 --sy 0.2 --correlation {correlation} --json"
    found = run(f"odrpack95 fit data.csv {LINE} {options}", table("x,y,rho", X, Y, [0.6] * 8)).json
    assert found["sum_square"] == pytest.approx(2 * optimize.least_squares(distances, [0, 2]).cost)


@pytest.mark.parametrize("has_labels", [False, True])
def test_a_covariance_matrix(has_labels, run):
    matrix = 0.6 ** abs(np.subtract.outer(X, X))
    labelled = table("," + ",".join(map(str, range(8))), range(8), *matrix)
    weighted = np.linalg.solve(matrix, DESIGN).T
    line = f"nonlin fit data.csv {LINE} --cov-y cov.csv --json"
    found = run(line, XY, cov=labelled if has_labels else table("", *matrix)).json
    assert found["params"] == pytest.approx(np.linalg.solve(weighted @ DESIGN, weighted @ Y))


@pytest.mark.parametrize(("options", "weights"), [("", None), ("--sy 0.1", Y)])
def test_a_function_of_the_response(options, weights, run):
    line = f'nonlin fit data.csv --model "log(y) = a + b*x" --start a=1,b=1 --json {options}'
    assert run(line, XY).json["params"] == pytest.approx(
        np.polyfit(X, np.log(Y), 1, w=weights)[::-1]
    )
    assert "y is 0 at line 10, but must be where log(y) has" in run(line, XY + "9,0\n").err


def test_errors_of_y_alone_get_no_notice(run):
    lines = run(f"odrpack95 fit data.csv {LINE} --sy 0.1", XY).err.splitlines()
    assert lines == []


def test_profile_intervals(fit):
    """With b = exp(c), the profile interval of c is the logarithm of the exact one of b."""
    reach = stats.t.ppf(0.95, 6) * COVARIANCE[1, 1] ** 0.5
    found = fit('--model "y = a + exp(c)*x" --start a=1,c=1 --profile --level 0.9 --json', XY).json
    assert found["interval"][1] == pytest.approx(np.log([B - reach, B + reach]), rel=1e-5)


def test_derived_and_inverted_values(fit):
    result = fit(f"{LINE} --derive end=a+10*b --invert 9,30 --json", XY)
    [end], [inside, _] = result.json["derived"], result.json["inverted"]
    error = np.dot([1, 10], COVARIANCE @ [1, 10]) ** 0.5
    assert (end["name"], end["value"], end["stderr"]) == (
        "end",
        pytest.approx(A + 10 * B),
        pytest.approx(error),
    )
    assert np.ptp(end["interval"]) == pytest.approx(2 * stats.t.ppf(0.975, 6) * error)
    assert (inside["name"], inside["value"]) == ("x at y = 9", pytest.approx((9 - A) / B))
    assert result.err.count("\n") == result.err.count("extrapolation") == 1


def test_estimates_for_each_group(run):
    out = run(
        f"nonlin fit data.csv {LINE} --group run --local a --derive 2*a,1/b --invert 9", RUNS
    ).out
    rows = [line.split("  ")[0] for line in out.splitlines()[-5:]]
    assert rows == ["2*a [hot]", "2*a [=cold]", "1/b", "x at y = 9 [hot]", "x at y = 9 [=cold]"]
    assert f"{(6 - A) / B:.6g}" in out.splitlines()[-1]


def test_a_failed_option_loses_nothing_else(run):
    line = 'nonlin fit data.csv --model "y = a*(x-4)^2" --start a=1 --invert 1 --save fit.json'
    parabola = table("x,y", X, (X - 4) ** 2)
    status, out, err = run(line, parabola)
    assert (status, "std. error" in out, "--within" in err) == (2, True, True)
    assert legacyfit.load("fit.json").predict(6.0) == pytest.approx(4)
    assert run(f"{line} --within 4:8 --json").json["inverted"][0]["value"] == pytest.approx(5)


def test_the_curve_as_a_table(fit):
    assert fit(f"{LINE} --curve curve.tsv --level 0.9", XY).status == 0
    x, curve, lower, upper = legacyfit.read_table("curve.tsv").values()
    rows = np.column_stack([np.ones(x.size), x])
    reach = stats.t.ppf(0.95, 6) * np.einsum("ni,ij,nj->n", rows, COVARIANCE, rows) ** 0.5
    assert np.allclose([curve, upper - curve, curve - lower], [A + B * x, reach, reach])


def test_clock_times_are_labelled_as_seconds(run):
    clocks = table("Time (h:m:s),y", [f"0:00:0{x:g}" for x in X], Y)
    run("nonlin fit data.csv --model line --curve curve.csv", clocks)
    assert legacyfit.read_table("curve.csv")["Time (s)"][-1] == X[-1]


def test_text_in_the_curve_stays_text(run):
    options = "--group run --local a --column x=2 --curve curve.csv"
    run(f"nonlin fit data.csv {LINE} {options}", RUNS.replace(",x,", ",@x (µm),"))
    header, *rows = csv.reader(io.StringIO(Path("curve.csv").read_text(encoding="utf-8-sig")))
    assert (header[1], {row[0] for row in rows}) == ("'@x (µm)", {"hot", "'=cold"})


def test_the_plot_has_the_units_the_level_and_the_scales(run, monkeypatch):
    pytest.importorskip("matplotlib")
    figures, plot = [], legacyfit.FitResult.plot
    monkeypatch.setattr(legacyfit.FitResult, "plot", lambda *a, **k: figures.append(plot(*a, **k)))
    options = "--model line --plot fit.svg --level 0.9 --yscale log"
    run(f"nonlin fit data.csv {options}", table("Time,Signal\ns,mV", X, Y))
    above, below = figures[0].axes
    assert (below.get_xlabel(), above.get_ylabel()) == ("Time (s)", "Signal (mV)")
    assert (above.get_xscale(), above.get_yscale()) == ("linear", "log")
    assert "90% confidence" in Path("fit.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--model gausian", "did you mean 'gaussian'?"),
        ("--model y=a*x", "a formula needs --start"),
        ("--model line --start slop=1", "did you mean 'slope'?"),
        ("--model line --column x=dy --column z=y", "the fit reads no column named 'z'"),
        (f"{LINE} --local a", "--local needs --group"),
        (f"{LINE} --group rnu", "did you mean 'run'?"),
        (f"{LINE} --group run --local c", "'c', which is not a parameter"),
        (f"{LINE} --loss hubert", "did you mean 'huber'?"),
        (f"{LINE} --starts a=1", "did you mean --start?"),
        (f"{LINE} --cov-y data.csv", "16 by 2 numbers, but the data have 16 rows"),
        (f"{LINE} --cov-y data.csv --sy 1", "--cov-y takes the place of --sy"),
        (f"{LINE} --curve data.csv", "is the table that is read"),
        (f"{LINE} --curve out --save out", "also given to --save"),
        (f"{LINE} --within 1:2", "--within takes both ends"),
    ],
)
def test_bad_input_is_status_2_and_one_line(options, message, run):
    status, out, err = run(f"nonlin fit data.csv {options}", RUNS)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_named_model_does_not_guess_among_three_columns(run):
    assert "choose x and y" in run("nonlin fit data.csv --model line", table("a,b,c", X, Y, Y)).err


def test_an_implicit_model_is_told_how_to_get_its_curve(run):
    line = "odrpack95 fit examples/fit/growth.csv --start a=1,b=0.1 --sx 0.1 --sy 0.2 --json"
    implicit = run(f"{line} --model log(rate)=a+b*time --invert 20")
    assert (implicit.status, "y = exp(...)" in implicit.err) == (2, True)
    solved = run(f"{line} --model rate=exp(a+b*time) --invert 20")
    assert solved.status == 0
    assert solved.json["params"] == pytest.approx(implicit.json["params"], rel=1e-5)
