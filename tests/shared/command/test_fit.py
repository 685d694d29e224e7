"""The ``fit`` subcommand of the four commands, against closed forms and published answers."""

import math
import shlex
from pathlib import Path

import numpy as np
import pytest

COMMANDS = ["odrpack95", "nonlin", "chloe", "odeparest"]

X = np.arange(1.0, 7.0)
Y = np.array([2.1, 3.9, 6.2, 7.7, 10.3, 11.8])
DY = np.array([0.1, 0.1, 0.2, 0.2, 0.4, 0.4])
LINE = "Time (s),rate,dy\n" + "".join(f"{x},{y},{dy}\n" for x, y, dy in zip(X, Y, DY, strict=True))
LINE_OPTIONS = {
    "odrpack95": '--model "rate = a + b*time" --start a=1,b=1 --sx 0',
    "nonlin": '--model "rate = a + b*time" --start a=1,b=1',
    "chloe": """--time time --ode "rate' = b" --initial rate=a --start a=1,b=1""",
    "odeparest": '--time time --ode "d rate/dt = b" --initial rate=a --start a=1 --start b=1',
}


@pytest.fixture
def run(run):
    Path("data.csv").write_text(LINE)
    return run


def fit_line(command, options=""):
    return f"{command} fit data.csv {LINE_OPTIONS[command]} {options}"


@pytest.mark.parametrize("command", COMMANDS)
def test_the_examples_in_the_help_work(command, run):
    lines = [line.strip() for line in run(f"{command} fit --help").out.splitlines()]
    [(_, table, _, name)] = [shlex.split(line) for line in lines if line.startswith("printf")]
    Path(name).write_text(table.replace("\\n", "\n"))
    results = [run(line) for line in lines if line.startswith(f"{command} fit")]
    assert [(result.status, "std. error" in result.out) for result in results] == [(0, True)] * 2


@pytest.mark.parametrize("command", COMMANDS)
def test_a_weighted_line_has_its_closed_form(command, run):
    found = run(fit_line(command, "--sy dy --absolute-sigma --level 0.9 --json")).json
    params, covariance = np.polyfit(X, Y, 1, w=1 / DY, cov="unscaled")
    errors = np.sqrt(np.diag(covariance))[::-1]
    assert found["names"] == ["a", "b"]
    assert found["params"] == pytest.approx(params[::-1], rel=1e-6)
    assert found["stderr"] == pytest.approx(errors, rel=1e-6)
    assert np.diff(found["interval"]).ravel() == pytest.approx(2 * 1.6448536 * errors, rel=1e-6)
    assert (found["converged"], found["rows_left_out"]) == (True, 0)


@pytest.mark.parametrize("command", COMMANDS)
def test_rows_with_an_empty_cell_are_left_out_and_counted(command, run):
    result = run(fit_line(command, "--sy dy --json"), LINE + "7,,1\n\n,9,1\n8,9,\n")
    assert result.json["params"] == pytest.approx(np.polyfit(X, Y, 1, w=1 / DY)[::-1], rel=1e-6)
    assert (result.json["rows_left_out"], result.json["points"]) == (3, 6)
    notice = "data.csv: 3 rows left out for an empty cell (lines 8, 10, 11)"
    assert result.err.splitlines()[-1] == f"{command}: {notice}"


@pytest.mark.parametrize(
    ("command", "options", "a"),
    [
        *((command, "--fixed a", 1) for command in COMMANDS),
        ("odrpack95", "--bounds a=0.5:,b=-inf:1D3", 0.5),
        ("chloe", "--bounds a=0.5:2", 0.5),
        ("odeparest", "--bounds a=3:3", 3),
        *(("nonlin", f'--constraint "2*a = 1" --method {way}', 0.5) for way in ("gauss", "spiral")),
    ],
)
def test_held_parameters(command, options, a, run):
    found = run(fit_line(command, f"{options} --json")).json
    assert found["params"] == pytest.approx([a, X @ (Y - a) / (X @ X)], rel=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        '--model "rate = a + b*time"',
        '--model "rate = a + b*time" --sx time=0.5 --sy 0.5',
        '--model "a + b*x" --column x="Time (s)" --column y=rate',
        '--model "rate - a - b*time = 0" --sx dy',
        '--model "y - a - b*x = 0" --sx 2 --sy 2 --column x=time --column y=rate',
    ],
)
def test_equal_errors_in_both_columns_give_the_principal_axis(options, run):
    table = "Time (s),rate,dy\n" + "".join(f"{x},{y},0.1\n" for x, y in zip(X, Y, strict=True))
    axis = np.linalg.eigh(np.cov(X, Y))[1][:, 1]
    slope = axis[1] / axis[0]
    found = run(f"odrpack95 fit data.csv {options} --start a=1,b=1 --json", table).json
    assert found["params"] == pytest.approx([Y.mean() - slope * X.mean(), slope], rel=1e-5)


def test_a_circle(run):
    table = "x,y\n" + "".join(f"{2 + 3 * math.cos(k)},{3 * math.sin(k) - 1}\n" for k in range(7))
    line = 'odrpack95 fit data.csv --model "(x-a)^2 + (y-b)^2 = r^2" --start a=1,b=0,r=2 --json'
    assert run(line, table).json["params"] == pytest.approx([2, -1, 3])


def test_a_constant_and_several_variables(run):
    mean = run('nonlin fit data.csv --model "rate = a" --start a=1 --json').json
    assert mean["params"] == pytest.approx([Y.mean()])
    plane = run('nonlin fit data.csv --model "rate = a*time + b*dy" --start a=1,b=1 --json').json
    assert plane["params"] == pytest.approx(np.linalg.lstsq(np.column_stack([X, DY]), Y)[0])


@pytest.mark.parametrize("time", ["t", "time"])
def test_states_with_gaps_or_without_a_column(time, run):
    rows = [f"{x},{2 * math.exp(-0.3 * (x - 1))},{(x * x - 1) / 4}" for x in X]
    table = "\n".join(["time,S,u", *rows, "7,,12"])
    odes = f"--ode \"s' = -k*s; p' = k*s\" --ode \"u' = c*{time}\" --initial 's=max(a, 1),p=0,u=0'"
    options = "--time time --t0 1 --start k=1,a=3,c=1 --sy s=0.1,u=1 --json"
    result = run(f"odeparest fit data.csv {odes} {options}", table)
    assert result.json["params"] == pytest.approx([0.3, 2, 0.5], rel=1e-6)
    assert "no values of p: taken as not measured" in result.err
    assert "lack 1 of their values" in result.err


def test_json_is_strict_where_an_error_is_infinite(run):
    found = run('nonlin fit data.csv --model "rate = a*b*time" --start a=1,b=1 --json').json
    assert found["stderr"] == [None, None]


def test_a_parameter_with_the_name_of_a_column_is_noticed(run):
    result = run('nonlin fit data.csv --model "rate = dy*time" --start dy=1 --json')
    assert result.json["params"] == pytest.approx([X @ Y / (X @ X)])
    assert "'dy' is a parameter" in result.err


def test_no_convergence_is_status_1(run):
    result = run('nonlin fit data.csv --model "rate = 20 + exp(-a*time)" --start a=1 --json')
    assert (result.status, result.json["converged"]) == (1, False)
    assert "not converged" in result.err


@pytest.mark.parametrize("command", ["nonlin", "chloe"])
def test_a_plot(command, run):
    pytest.importorskip("matplotlib")
    assert run(fit_line(command, "--sy dy --plot fit.png")).status == 0
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")
    lost = run(fit_line(command, "--plot nowhere/fit.png"))
    assert (lost.status, "std. error" in lost.out, "nowhere/fit.png" in lost.err) == (2, True, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("nonlin fit data.csv --start a=1", "required: --model"),
        (fit_line("nonlin").replace("data", "lost"), "lost.csv: No such file"),
        (fit_line("nonlin", "--start a=2"), "--start: 'a' is given twice"),
        (fit_line("nonlin", "--start c=1,5"), "'5' must have the form name=value; decimals take"),
        (fit_line("nonlin", "--start c=nan"), "--start c: 'nan' is not a finite number"),
        (fit_line("nonlin", "--start c=1"), "'c', which the model does not use"),
        (fit_line("nonlin", "--model rate=a+b*time+c"), "line 1: there is no column 'c' among"),
        (fit_line("nonlin", "--model rate=a+b*time+"), "--model, column 15 of"),
        (fit_line("nonlin", "--model rate=a*time+b*TIME"), "this suits both"),
        (fit_line("nonlin", "--model rate*time=a+b"), "odrpack95 fit takes"),
        (fit_line("nonlin", "--model 'rate = a + b/(time - 2)'"), "line 3"),
        (fit_line("nonlin", "--sy sigma"), "there is no column 'sigma'"),
        (fit_line("nonlin", "--sy 0"), "sy must be finite and positive"),
        (fit_line("nonlin", "--sy dy"), "line 8, column 3 ('dy'): a standard deviation must be"),
        (fit_line("nonlin", "--column z=dy"), "--column: the fit reads no column named 'z'"),
        (fit_line("nonlin", "--levle 0.9"), "--levle 0.9; did you mean '--level'?"),
        ("nonlin fit data.csv --modle a --start a=1", "did you mean '--model'?"),
        ("nonlin fti data.csv", "did you mean 'fit'?"),
        (fit_line("nonlin", "--model rate=a+b*tmie"), "did you mean 'Time'?"),
        (fit_line("nonlin", "--level 95"), "--level must lie between 0 and 1"),
        (fit_line("nonlin", "--plot ./data.csv"), "is the table"),
        (fit_line("nonlin", "--encoding klingon"), "no text encoding named 'klingon'"),
        (fit_line("odrpack95", "--bounds a=1"), "--bounds a: '1' must have the form lower:upper"),
        (fit_line("odrpack95", "--sy time=dy"), "--sy: 'time' is not one of rate"),
        (fit_line("chloe", "--ode u=1"), "--ode: 'u' must be a first derivative"),
        (fit_line("chloe", "--ode drate/dt=1"), "--ode: 'rate' has two equations"),
        (fit_line("chloe", "--ode du/dt=1"), "no value for the state 'u'"),
        (fit_line("chloe", "--ode ,"), "the list ',' is empty"),
        (fit_line("chloe", "--time t"), "(--time names the time"),
        (fit_line("chloe", "--time rate"), "--time: 'rate' is a state"),
        (fit_line("chloe").replace("rate", "u"), "there is no column 'u' among"),
    ],
)
def test_bad_input_is_status_2_and_one_line(line, message, run):
    status, out, err = run(line, LINE + "7,14,0\n")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_table_with_no_complete_row(run):
    result = run(fit_line("nonlin"), "time,rate\n1,\n2,\n")
    assert "data.csv, line 2, column 2 ('rate'): this cell is empty" in result.err


def test_running_out_of_memory_is_status_2_and_one_line(run, monkeypatch):
    monkeypatch.setattr("legacyfit._table.opening.read_bytes", lambda path: np.empty(2**59))
    assert run(fit_line("nonlin")) == (2, "", "nonlin: there is not enough memory for this\n")
